//! Elementary functions without branches, tables or calls, so that a loop over points compiles to vector instructions.
//! Each is right to a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this to a number rounds it to a whole one, which then stands in the last bits.
const SHIFT: f64 = (3_u64 << 51) as f64;

/// Σ coefficient(n) xⁿ for n < N, with the even and the odd powers apart to shorten the chain.
#[inline(always)]
fn series<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sums = [0.0; 2];
    for n in (0..N).rev() {
        sums[n % 2] = sums[n % 2] * (x * x) + coefficients[n];
    }
    sums[0] + x * sums[1]
}

/// x^(-1/3) for a positive, normal x.
#[inline(always)]
pub(super) fn inverse_cbrt(x: f64) -> f64 {
    // The bits of a float are nearly its logarithm, so this is right to 4%.
    let third = ((x.to_bits() >> 32) * 0x5555_5556) >> 32;
    let mut y = f64::from_bits(0x553e_f0ff_u64.wrapping_sub(third) << 32);
    // x^(-1/3) = y (1 - e)^(-1/3) exactly. Five terms of the series take the error to its fifth power.
    for _ in 0..2 {
        let e = 1.0 - (x * y) * (y * y);
        y += (y * e) * ((1.0 / 3.0 + 2.0 / 9.0 * e) + (e * e) * (14.0 / 81.0 + 35.0 / 243.0 * e));
    }
    y
}

/// ln x for a positive, normal x. With x = 2ⁿ m and m near 1, it is n ln 2 + 2 artanh((m - 1) / (m + 1)).
#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    let biased = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let (n, s) = (f64::from_bits(SHIFT.to_bits() + biased) - (SHIFT + 1023.0), (m - 1.0) / (m + 1.0));
    let odd = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0, 17.0, 19.0].map(|n| 2.0 / n);
    // The last term keeps a NaN.
    n * LN_2 + s * series(s * s, odd) + 0.0 * x
}

/// exp x, which is 2ⁿ exp(x - n ln 2). Beyond ±700 it stays at its value there.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    /// ln 2 in two parts, of which the first has an exact product with any n.
    const PARTS: [f64; 2] = [2_977_044_471.0 / (1_u64 << 32) as f64, 1.908_214_929_270_587_7e-10];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut n) = ([1.0; 14], 1);
        while n < terms.len() {
            terms[n] = terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * LOG2_E + SHIFT;
    let rest = x - (shifted - SHIFT) * PARTS[0] - (shifted - SHIFT) * PARTS[1];
    series(rest, TAYLOR) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        let close = |own: f64, theirs: f64| (own - theirs).abs() <= 4.0 * f64::EPSILON * theirs.abs();
        for t in (-70_000..=70_000).map(|i| f64::from(i) * 0.009_973) {
            for x in [t.exp(), 1.0 + t * 1e-3, 1.0 + t * 1e-12] {
                assert!(close(ln(x), x.ln()) && close(inverse_cbrt(x), x.cbrt().recip()), "{x}");
            }
            assert!(close(exp(t), t.exp()) && close(exp(1e-3 * t), (1e-3 * t).exp()), "{t}");
        }
        assert!(ln(f64::NAN).is_nan() && exp(f64::NAN).is_nan() && exp(-1e9) < 1e-300);
    }
}
