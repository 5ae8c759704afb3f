//! Integrals over directions: harmonics up to twice the l of an f orbital, their products and their rotations.
//!
//! A harmonic (l, m) has the index l² + l + m.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};
use ndarray::{Array2, Array3};

/// The highest l in a product of two f orbitals, and the number of harmonics up to it.
pub(crate) const MOST_L: usize = 6;
const COUNT: usize = (MOST_L + 1) * (MOST_L + 1);

/// The indices of the harmonics of one l.
pub(crate) fn of_degree(l: usize) -> Range<usize> {
    l * l..(l + 1) * (l + 1)
}

/// The two factors that take each harmonic from those of lower l, by the recurrences in Helgaker, Jørgensen and
/// Olsen, Molecular Electronic-Structure Theory, section 6.4, with the normalisation of Yₗₘ.
static FACTORS: LazyLock<[[f64; 2]; COUNT]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let l = index.isqrt() as f64;
        let m = (index as f64 - l * l - l).abs();
        if m == l {
            return [if l == 1.0 { 3.0 } else { (2.0 * l + 1.0) / (2.0 * l) }.sqrt(), 0.0];
        }
        let common = (2.0 * l + 1.0) / (l * l - m * m);
        [(common * (2.0 * l - 1.0)).sqrt(), (common * ((l - 1.0).powi(2) - m * m) / (2.0 * l - 3.0)).abs().sqrt()]
    })
});

/// The real solid harmonics |v|ˡ Yₗₘ of all l up to `top`. The places beyond are zero.
#[inline]
pub(crate) fn harmonics(top: usize, v: Vector3<f64>) -> [f64; COUNT] {
    harmonics_of_many(top, &[v]).map(|[y]| y)
}

/// The same for several vectors side by side, which makes vector code.
#[inline(always)]
pub(crate) fn harmonics_of_many<const N: usize>(top: usize, vectors: &[Vector3<f64>; N]) -> [[f64; N]; COUNT] {
    let (factors, square) = (&*FACTORS, vectors.map(|v| v.norm_squared()));
    let [x, y, z] = [0, 1, 2].map(|axis| vectors.map(|v| v[axis]));
    let mut all = [[0.0; N]; COUNT];
    all[0] = [(0.25 / PI).sqrt(); N];
    for l in 1..=top {
        let (own, below) = (of_degree(l), of_degree(l - 1));
        let (sine, cosine) = (if l > 1 { all[below.start] } else { [0.0; N] }, all[below.end - 1]);
        let factor = factors[own.start][0];
        all[own.start] = from_fn(|i| factor * (y[i] * cosine[i] + x[i] * sine[i]));
        all[own.end - 1] = from_fn(|i| factor * (x[i] * cosine[i] - y[i] * sine[i]));
        for index in own.start + 1..own.end - 1 {
            let ([first, second], one, two) =
                (factors[index], all[index - 2 * l], all[(index + 2).saturating_sub(4 * l)]);
            all[index] = from_fn(|i| first * z[i] * one[i] - second * square[i] * two[i]);
        }
    }
    all
}

/// Their derivatives along `direction`. This stencil is exact, at any step, up to the sixth degree.
pub(crate) fn harmonic_slopes(top: usize, v: Vector3<f64>, direction: Vector3<f64>) -> [f64; COUNT] {
    let step = 0.25 * v.norm().max(1.0);
    let mut slopes = [0.0; COUNT];
    for (t, weight) in [(1.0, 45.0), (2.0, -9.0), (3.0, 1.0)] {
        let [ahead, behind] = [t, -t].map(|t| harmonics(top, v + t * step * direction));
        (0..of_degree(top).end).for_each(|i| slopes[i] += weight / (60.0 * step) * (ahead[i] - behind[i]));
    }
    slopes
}

/// A point of a quadrature on the unit sphere.
pub(crate) struct Direction {
    pub outward: Vector3<f64>,
    /// The unit vectors of rising θ and φ.
    pub tangents: [Vector3<f64>; 2],
    pub weight: f64,
}

/// Gauss-Legendre points in cos θ times equally spaced φ, which integrate harmonics up to `degree` exactly.
pub(crate) fn directions(degree: usize) -> Vec<Direction> {
    let angles = degree + 1 + degree % 2;
    let points = gauss_legendre(degree / 2 + 1).flat_map(|(z, weight)| {
        (0..angles).map(move |i| {
            let ((sin, cos), across) = ((TAU * i as f64 / angles as f64).sin_cos(), (1.0 - z * z).sqrt());
            Direction {
                outward: Vector3::new(across * cos, across * sin, z),
                tangents: [Vector3::new(z * cos, z * sin, -across), Vector3::new(-sin, cos, 0.0)],
                weight: weight * TAU / angles as f64,
            }
        })
    });
    points.collect()
}

/// The roots of the Legendre polynomial Pₙ, by Newton's method, and their weights.
fn gauss_legendre(n: usize) -> impl Iterator<Item = (f64, f64)> {
    let order = n as f64;
    let value_and_slope = move |z: f64| {
        let (lower, p) = (0..n)
            .map(|k| k as f64)
            .fold((0.0, 1.0), |(lower, p), k| (p, ((2.0 * k + 1.0) * z * p - k * lower) / (k + 1.0)));
        (p, order * (z * p - lower) / (z * z - 1.0))
    };
    (0..n).map(move |root| {
        let mut z = (PI * (root as f64 + 0.75) / (order + 0.5)).cos();
        for _ in 0..8 {
            let (p, slope) = value_and_slope(z);
            z -= p / slope;
        }
        (z, 2.0 / ((1.0 - z * z) * value_and_slope(z).1.powi(2)))
    })
}

/// The Gaunt coefficients ∫ Y_i Y_j Y_k dΩ, for i and j up to f.
pub(crate) static GAUNT: LazyLock<Array3<f64>> = LazyLock::new(|| {
    let mut gaunt = Array3::zeros((16, 16, COUNT));
    for Direction { outward, weight, .. } in directions(2 * MOST_L) {
        let y = harmonics(MOST_L, outward);
        let pairs = gaunt.rows_mut().into_iter().zip((0..16).flat_map(|i| (0..16).map(move |j| weight * y[i] * y[j])));
        pairs.for_each(|(mut sums, pair)| sums.iter_mut().zip(y).for_each(|(sum, y)| *sum += pair * y));
    }
    gaunt.mapv(|value: f64| if value.abs() < 1e-12 { 0.0 } else { value })
});

/// The real, antisymmetric A of the angular momentum L = -i r × ∇ = i A along an axis, between the harmonics of one l.
pub(crate) fn angular_momentum(l: usize, axis: usize) -> Array2<f64> {
    let (first, mut matrix) = (of_degree(l).start, Array2::zeros((2 * l + 1, 2 * l + 1)));
    for Direction { outward, weight, .. } in directions(2 * l) {
        let (y, slopes) = (harmonics(l, outward), harmonic_slopes(l, outward, Vector3::ith(axis, 1.0).cross(&outward)));
        matrix.indexed_iter_mut().for_each(|((m, n), entry)| *entry -= weight * y[first + m] * slopes[first + n]);
    }
    matrix
}

/// The matrix with Y_i(R v) = Σ_j matrix[i, j] Y_j(v), up to f. It mixes only the m of each l.
pub(crate) fn rotation_of_harmonics(rotation: &Matrix3<f64>) -> Array2<f64> {
    let mut matrix = Array2::zeros((16, 16));
    for Direction { outward, weight, .. } in directions(6) {
        let (turned, y) = (harmonics(3, rotation * outward), harmonics(3, outward));
        (0..16).for_each(|i: usize| of_degree(i.isqrt()).for_each(|j| matrix[[i, j]] += weight * turned[i] * y[j]));
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::harmonics::solid_harmonics;

    const V: Vector3<f64> = Vector3::new(0.3, -1.2, 0.7);

    #[test]
    fn harmonics_are_orthonormal_and_those_of_the_projectors() {
        let rule = directions(2 * MOST_L);
        let table: Vec<_> = rule.iter().map(|point| harmonics(MOST_L, point.outward)).collect();
        for (i, j) in (0..COUNT).flat_map(|i| (0..COUNT).map(move |j| (i, j))) {
            let overlap: f64 = rule.iter().zip(&table).map(|(point, y)| point.weight * y[i] * y[j]).sum();
            assert!((overlap - f64::from(i == j)).abs() < 1e-13, "{i}, {j}: {overlap}");
        }
        for l in 0..4 {
            let pairs = harmonics(3, V)[of_degree(l)].to_vec().into_iter().zip(solid_harmonics(l, V.into()));
            pairs.for_each(|(a, b)| assert!((a - b).abs() < 1e-14, "l = {l}"));
        }
    }

    #[test]
    fn slopes_products_and_rotations_agree_with_the_values() {
        let (direction, y) = (Vector3::new(0.48, -0.6, 0.64), harmonics(MOST_L, V.normalize()));
        let [ahead, behind] = [1e-6, -1e-6].map(|step| harmonics(MOST_L, V + step * direction));
        for (i, slope) in harmonic_slopes(MOST_L, V, direction).into_iter().enumerate() {
            assert!((slope - (ahead[i] - behind[i]) / 2e-6).abs() < 1e-7);
        }
        let mirror = -nalgebra::Rotation3::new(direction).into_inner();
        let (matrix, turned) = (rotation_of_harmonics(&mirror), harmonics(3, mirror * V.normalize()));
        for i in 0..16 {
            assert!((turned[i] - (0..16).map(|j| matrix[[i, j]] * y[j]).sum::<f64>()).abs() < 1e-13);
            for j in 0..16 {
                assert!((y[i] * y[j] - (0..COUNT).map(|k| GAUNT[[i, j, k]] * y[k]).sum::<f64>()).abs() < 1e-13);
            }
        }
    }
}
