//! The eigenpairs of a small matrix whose eigenvalues differ by many orders of magnitude.
//!
//! The usual dense solver errs by ε times the largest eigenvalue. Jacobi's rotations err by ε times each one, in a
//! matrix that is nearly diagonal (Demmel and Veselić, SIAM J. Matrix Anal. Appl. 13, 1204, 1992).

use num_complex::Complex64;

use crate::numerics::linalg::{Eigenpairs, Matrix, lowest_eigenpairs, orthonormaliser};
use crate::numerics::sorting::SortByNumber;

/// The usual solver serves while the diagonal spans less than this.
const WIDEST: f64 = 1e4;
const MOST_SWEEPS: usize = 30;

/// As [`lowest_eigenpairs`], with each eigenvalue as accurate as the entries that make it.
pub(super) fn graded_eigenpairs(h: &Matrix, s: &Matrix, count: usize, dependent: f64) -> Eigenpairs {
    let quotients = || (0..h.nrows()).map(|i| (h[(i, i)].re / s[(i, i)].re).abs());
    let largest = quotients().fold(0.0, f64::max);
    if !h.is_all_finite() || quotients().all(|quotient| WIDEST * quotient >= largest) {
        return lowest_eigenpairs(h, Some(s), count, dependent);
    }
    let mut vectors = orthonormaliser(s, dependent);
    let reduced = vectors.adjoint() * h * &vectors;
    let size = reduced.nrows();
    let mut h = Matrix::from_fn(size, size, |i, j| 0.5 * (reduced[(i, j)] + reduced[(j, i)].conj()));
    for _ in 0..MOST_SWEEPS {
        let places = (0..size).flat_map(|p| (p + 1..size).map(move |q| (p, q)));
        if places.filter(|&(p, q)| rotate(&mut h, &mut vectors, p, q)).count() == 0 {
            break;
        }
    }
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_number(|&i| h[(i, i)].re);
    order.truncate(count);
    Eigenpairs {
        values: order.iter().map(|&i| h[(i, i)].re).collect(),
        vectors: Matrix::from_fn(vectors.nrows(), order.len(), |i, j| vectors[(i, order[j])]),
    }
}

/// Turns vectors `p` and `q` so that H does not couple them. Returns whether there was any need.
fn rotate(h: &mut Matrix, vectors: &mut Matrix, p: usize, q: usize) -> bool {
    let (a, b, coupling) = (h[(p, p)].re, h[(q, q)].re, h[(p, q)].norm());
    if coupling <= (4.0 * f64::EPSILON * a.abs().min(b.abs())).max(1e-290) {
        return false;
    }
    let half_gap = 0.5 * (b - a);
    let tan = coupling / (half_gap + half_gap.hypot(coupling).copysign(half_gap));
    let cos = tan.hypot(1.0).recip();
    let sin = h[(p, q)] / coupling * (cos * tan);
    for matrix in [&mut *h, vectors] {
        let (first, second) = matrix.as_mut().two_cols_mut(p, q);
        for (x, y) in first.iter_mut().zip(second.iter_mut()) {
            (*x, *y) = (cos * *x - sin.conj() * *y, cos * *y + sin * *x);
        }
    }
    for k in 0..h.nrows() {
        (h[(p, k)], h[(q, k)]) = (h[(k, p)].conj(), h[(k, q)].conj());
    }
    (h[(p, p)], h[(q, q)]) = ((a - tan * coupling).into(), (b + tan * coupling).into());
    (h[(p, q)], h[(q, p)]) = (Complex64::ZERO, Complex64::ZERO);
    true
}
