//! Fourier-Bessel transforms of radial functions, tabulated for fast look-up.

use super::mesh::dot;
use std::array::from_fn;
use std::f64::consts::PI;

/// The spacing of the samples in q. What lies at the radius r is interpolated to about 1e-3 (r STEP)^ORDER.
const STEP: f64 = 1.0 / 32.0;
/// The number of samples that each polynomial passes through.
const ORDER: usize = 8;
/// How many of them lie below its interval's lower end.
const BELOW: usize = ORDER / 2 - 1;

/// F(q) = 4π ∫ r² f(r) j_l(qr) dr / q^l, which is smooth and even, as a piecewise polynomial.
#[derive(Clone, Debug)]
pub(crate) struct Radial {
    /// For each interval, the coefficients of the powers of the position t in it, 0 <= t < 1.
    pieces: Vec<[f64; ORDER]>,
}

impl Radial {
    /// F(q), for q from zero to the end of the range that the table was made for.
    #[inline]
    pub fn value(&self, q: f64) -> f64 {
        let (c, t) = self.piece(q);
        (0..ORDER - 1).rev().fold(c[ORDER - 1], |sum, n| sum * t + c[n])
    }

    /// dF/dq.
    #[inline]
    pub fn slope(&self, q: f64) -> f64 {
        let (c, t) = self.piece(q);
        (1..ORDER).rev().fold(0.0, |sum, n| sum * t + n as f64 * c[n]) / STEP
    }

    #[inline]
    fn piece(&self, q: f64) -> (&[f64; ORDER], f64) {
        let index = (q / STEP) as u32;
        (&self.pieces[index as usize], q / STEP - f64::from(index))
    }

    /// Tabulates a transform that is known in closed form.
    pub(super) fn from_fn(q_max: f64, transform: impl Fn(f64) -> f64) -> Self {
        Self::through(&(0..sample_count(q_max)).map(|i| transform(i as f64 * STEP)).collect::<Vec<f64>>())
    }

    /// Transforms functions of one l, each given as the terms w r² f(r) of a quadrature at the first radii of `r`.
    pub(super) fn transforms(l: usize, r: &[f64], functions: &[Vec<f64>], q_max: f64) -> Vec<Self> {
        let r = &r[..functions.iter().map(Vec::len).max().unwrap_or(0)];
        // j_l(qr) / q^l = r^l b_l(qr), where b_l(x) = j_l(x) / x^l.
        let terms: Vec<Vec<f64>> = functions
            .iter()
            .map(|function| function.iter().zip(r).map(|(f, r)| 4.0 * PI * f * r.powi(l as i32)).collect())
            .collect();
        let fill = REDUCED_BESSELS[l];
        let (step_sin, step_cos): (Vec<f64>, Vec<f64>) = r.iter().map(|r| (STEP * r).sin_cos()).unzip();
        let (mut sin, mut cos, mut bessel) = (vec![0.0; r.len()], vec![1.0; r.len()], vec![0.0; r.len()]);
        let mut samples = vec![Vec::new(); functions.len()];
        for i in 0..sample_count(q_max) {
            fill(i as f64 * STEP, r, &sin, &cos, &mut bessel);
            samples.iter_mut().zip(&terms).for_each(|(samples, terms)| samples.push(dot(terms, &bessel)));
            // The angle-sum formulas take sin qr and cos qr to the next q.
            for ((sin, cos), (s, c)) in sin.iter_mut().zip(&mut cos).zip(step_sin.iter().zip(&step_cos)) {
                (*sin, *cos) = (*sin * c + *cos * s, *cos * c - *sin * s);
            }
        }
        samples.iter().map(|samples| Self::through(samples)).collect()
    }

    /// Transforms one spherical function.
    pub(super) fn spherical(r: &[f64], terms: Vec<f64>, q_max: f64) -> Self {
        Self::transforms(0, r, &[terms], q_max).remove(0)
    }

    /// Lagrange interpolation through samples at q = 0, STEP, ..., continued to negative q as an even function.
    fn through(samples: &[f64]) -> Self {
        let cardinal: [[f64; ORDER]; ORDER] = from_fn(cardinal_polynomial);
        let piece = |start: usize| -> [f64; ORDER] {
            let near: [f64; ORDER] = from_fn(|j| samples[(start + j).abs_diff(BELOW)]);
            from_fn(|n| (0..ORDER).map(|j| near[j] * cardinal[j][n]).sum())
        };
        Self { pieces: (0..samples.len() - ORDER / 2).map(piece).collect() }
    }
}

fn sample_count(q_max: f64) -> usize {
    (q_max / STEP) as usize + ORDER
}

/// The coefficients of the polynomial that is 1 at node `j` and 0 at the others. Node k lies at t = k - BELOW.
fn cardinal_polynomial(j: usize) -> [f64; ORDER] {
    (0..ORDER).filter(|&k| k != j).fold(from_fn(|n| f64::from(n == 0)), |c: [f64; ORDER], k| {
        let node = k as f64 - BELOW as f64;
        from_fn(|n| (if n > 0 { c[n - 1] } else { 0.0 } - node * c[n]) / (j as f64 - k as f64))
    })
}

/// Writes a function of x = q r from q, the r, and sin x and cos x.
type Fill = fn(f64, &[f64], &[f64], &[f64], &mut [f64]);

/// [`reduced_bessel`] for each l.
pub(super) const REDUCED_BESSELS: [Fill; 7] = [
    reduced_bessel::<0>,
    reduced_bessel::<1>,
    reduced_bessel::<2>,
    reduced_bessel::<3>,
    reduced_bessel::<4>,
    reduced_bessel::<5>,
    reduced_bessel::<6>,
];

/// b_L(x) = j_L(x) / x^L at every x = q r, given sin x and cos x.
fn reduced_bessel<const L: usize>(q: f64, r: &[f64], sin: &[f64], cos: &[f64], out: &mut [f64]) {
    // Below x = 1 the recurrence loses digits, so use b_l = Σ_n (-x²/2)^n / (n! (2l + 2n + 1)!!).
    let mut series = [1.0 / (0..=L).map(|k| (2 * k + 1) as f64).product::<f64>(); 9];
    for n in 1..series.len() {
        series[n] = -series[n - 1] / (2 * n * (2 * L + 2 * n + 1)) as f64;
    }
    let near = r.partition_point(|r| q * r < 1.0);
    for (out, r) in out[..near].iter_mut().zip(r) {
        *out = series.iter().rev().fold(0.0, |sum, c| sum * (q * r).powi(2) + c);
    }
    // b_(l+1) = ((2l + 1) b_l - b_(l-1)) / x², from b_(-1) = cos x and b_0 = sin x / x.
    for ((out, r), (sin, cos)) in out[near..].iter_mut().zip(&r[near..]).zip(sin[near..].iter().zip(&cos[near..])) {
        let inverse = 1.0 / (q * r);
        let (mut lower, mut b) = (*cos, sin * inverse);
        for l in 0..L {
            (lower, b) = (b, ((2 * l + 1) as f64 * b - lower) * (inverse * inverse));
        }
        *out = b;
    }
}
