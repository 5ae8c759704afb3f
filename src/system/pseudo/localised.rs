//! Projectors for a coarse real-space grid: short-ranged functions that the plane waves of an orbital hardly tell from
//! the true ones (after King-Smith, Payne and Lin, Phys. Rev. B 44, 13063, 1991).
//!
//! A sum over a grid sees a function's transform at q + K as if it lay at q, for each vector K of the grid's reciprocal
//! lattice. So a function that ends at a radius R is fitted by least squares: to β(q) within the orbitals' sphere, and to
//! zero wherever a K leads back into it. An error at q counts less the more kinetic energy that plane wave has.

use std::f64::consts::PI;

use ndarray::{Array1, Array2};

use super::form_factors::{FormFactors, Projector};
use super::radial::REDUCED_BESSELS;
use crate::numerics::harmonics::solid_harmonics;
use crate::numerics::linalg::{Matrix, orthonormaliser};
use crate::system::crystal::Cartesian;

/// The weight of an error at q is 1 / (q²/2 + this energy).
const GAP: f64 = 0.3;
/// The samples of q within the sphere, how many times as far they go on beyond it, and those of r.
const SAMPLES: usize = 32;
const BEYOND: usize = 5;
const RADII: usize = 64;

/// The projectors of one species, each a polynomial within one radius and zero beyond it.
pub(crate) struct Localised {
    pub radius: f64,
    /// For each radial function, its l and the coefficients of [`shapes`].
    functions: Vec<(usize, Array1<f64>)>,
    /// An estimate of the largest error of Σ |β⟩ D ⟨β|, relative to the kinetic energy plus [`GAP`].
    pub error: f64,
}

/// The samples of q that a fit looks at.
pub(crate) struct Spectrum {
    /// The radius of the orbitals' sphere.
    sphere: f64,
    /// Each q, and the weights of the two errors there: of missing β, and of being seen within the sphere.
    samples: Vec<[f64; 3]>,
}

impl Spectrum {
    /// For a grid whose shortest K have these lengths.
    pub fn new(sphere: f64, aliases: &[f64]) -> Self {
        let (step, energy) = (sphere / SAMPLES as f64, |q: f64| 0.5 * q * q + GAP);
        let samples = (0..BEYOND * SAMPLES).map(|i| {
            let (q, volume) = ((i as f64 + 0.5) * step, ((i as f64 + 0.5) * step).powi(2) * step / (2.0 * PI).powi(3));
            // The mean over the directions of q of the weight at q - K.
            let seen = aliases.iter().filter(|&k| (q - k).abs() < sphere);
            let seen = seen.map(|k| (energy(sphere) / energy(q - k)).ln() / (2.0 * q * k)).sum::<f64>();
            [q, if q < sphere { volume / energy(q) } else { 0.0 }, volume * seen]
        });
        Self { sphere, samples: samples.collect() }
    }
}

/// (1 - x²) T₂ₙ(x) for n = 0, 1, ..., with Chebyshev's polynomials T.
fn shapes(square: f64) -> impl Iterator<Item = f64> {
    let y = 2.0 * square - 1.0;
    std::iter::successors(Some((1.0, y)), move |&(t, next)| Some((next, 2.0 * y * next - t)))
        .map(move |t| (1.0 - square) * t.0)
}

impl Localised {
    pub fn fitted(form: &FormFactors, spectrum: &Spectrum, radius: f64) -> Self {
        let size = (0.7 * spectrum.sphere * radius) as usize + 3;
        let r: Vec<f64> = (0..RADII).map(|i| (i as f64 + 0.5) * radius / RADII as f64).collect();
        let values = r.iter().flat_map(|r| shapes((r / radius).powi(2)).take(size)).collect();
        let values = Array2::from_shape_vec((RADII, size), values).expect("each radius has all shapes");
        let waves: Vec<(Vec<f64>, Vec<f64>)> =
            spectrum.samples.iter().map(|[q, ..]| r.iter().map(|r| (q * r).sin_cos()).unzip()).collect();
        let [within, aliased] = [1, 2].map(|i| Array1::from_iter(spectrum.samples.iter().map(|sample| sample[i])));

        let mut fit = Self { radius, functions: Vec::new(), error: 0.0 };
        for channel in form.projectors.chunk_by(|a, b| a.l == b.l) {
            // 4π ∫ r² rˡ shape(r) jₗ(qr) dr, as `[q, shape]`.
            let l = channel[0].l;
            let mut bessel = Array2::zeros((waves.len(), RADII));
            for ((mut row, &[q, ..]), (sin, cos)) in bessel.outer_iter_mut().zip(&spectrum.samples).zip(&waves) {
                REDUCED_BESSELS[l](q, &r, sin, cos, row.as_slice_mut().expect("rows are contiguous"));
                let weight = |r: f64| 4.0 * PI * r * r * (q * r * r).powi(l as i32) * radius / RADII as f64;
                row.iter_mut().zip(&r).for_each(|(value, &r)| *value *= weight(r));
            }
            let transforms = bessel.dot(&values);
            let normal = (&transforms.t() * &(&within + &aliased)).dot(&transforms);
            let root = orthonormaliser(&Matrix::from_fn(size, size, |i, j| normal[(i, j)].into()), 1e-11);
            let root = Array2::from_shape_fn((size, root.ncols()), |(i, j)| root[(i, j)].re);

            let mut error = 0.0;
            for Projector { shape, strength, .. } in channel {
                let beta =
                    |&[q, ..]: &[f64; 3]| if q < spectrum.sphere { q.powi(l as i32) * shape.value(q) } else { 0.0 };
                let beta = Array1::from_iter(spectrum.samples.iter().map(beta));
                let coefficients = root.dot(&root.t().dot(&transforms.t().dot(&(&within * &beta))));
                let fitted = transforms.dot(&coefficients);
                let missed = within.dot(&(&fitted - &beta).pow2()) + aliased.dot(&fitted.pow2());
                error += strength.abs() * (missed * within.dot(&beta.pow2())).sqrt();
                fit.functions.push((l, coefficients));
            }
            fit.error = fit.error.max(error);
        }
        fit
    }

    /// β(r) Yₗₘ(r) of each projector, for a point within the radius.
    pub fn at(&self, r: Cartesian) -> impl Iterator<Item = f64> {
        let square = r.norm_squared() / self.radius.powi(2);
        self.functions.iter().flat_map(move |(l, coefficients)| {
            let radial: f64 = coefficients.iter().zip(shapes(square)).map(|(c, shape)| c * shape).sum();
            solid_harmonics(*l, r.into()).into_iter().take(2 * l + 1).map(move |harmonic| radial * harmonic)
        })
    }
}
