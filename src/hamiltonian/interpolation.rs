//! The interaction of exact exchange between the points of its lattice, for bands off the k-grid.
//!
//! The SCF's v(Q) is no smooth function: Q = 0 has a number of its own, and the weights of its neighbours alternate. But it is
//! the Fourier series of an interaction with the period of the supercell that the k-grid stands for. Cut off at that cell's
//! Wigner-Seitz boundary, the interaction has a smooth transform, which has the crystal's symmetry and equals v on the lattice.
//! So the bands pass through the SCF's levels. It is the truncation of Sundararaman and Arias, Phys. Rev. B 87, 165122 (2013),
//! applied to the interaction that the SCF used.
//!
//! Only the long range needs that treatment, so the grids here are small.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;
use ndarray::{Array1, Array2, Array3, Axis};
use num_complex::Complex64;

use super::coulomb::{Coulomb, short_range};
use crate::planewave::sphere::momentum;
use crate::system::crystal::{Fractional, Lattice, WaveVector, integer_box};

/// The long range, 4π exp(-Q²/4a²)/Q², is faded out between these multiples of a, where it is below 1e-5 of the whole.
const FADE: [f64; 2] = [7.0, 13.0];
/// a times the shortest period. The short range has then fallen to 4e-4 at the boundary.
const SHARPNESS: f64 = 5.0;
/// The most indices on either side of 0.
const MOST_REACH: f64 = 24.0;

/// v(Q) = weight(Q) × short range(Q) + long range(Q).
pub(super) struct Interpolation {
    /// The a that divides the two ranges, and the one that the fading is measured in.
    division: f64,
    scale: f64,
    weights: Periodic,
    long_range: Periodic,
}

impl Interpolation {
    /// On the lattice of the `kgrid`, which may be finer than that of the q.
    pub fn new(coulomb: &Coulomb, lattice: &Lattice, kgrid: [usize; 3]) -> Self {
        let supercell = lattice.supercell(kgrid).expect("the plan has checked this cell");
        let lengths = |cell: &Lattice| Vector3::from_fn(|axis, _| cell.direct().column(axis).norm());
        let (shortest, longest) = (lengths(&supercell.reduced()).min(), lengths(&supercell).max());
        let reach = (FADE[1] * SHARPNESS * longest / (TAU * shortest)).ceil().min(MOST_REACH);
        let scale = reach * TAU / (FADE[1] * longest);
        let division = coulomb.exact.screening.map_or(scale, |omega| omega.max(scale));

        // A point of the finer lattice counts more if it is one of the q, and else not at all.
        let ratios = [0, 1, 2].map(|axis| (kgrid[axis] / coulomb.qgrid[axis]) as i32);
        let coarse = |n: [i32; 3]| (0..3).all(|i| n[i] % ratios[i] == 0).then(|| [0, 1, 2].map(|i| n[i] / ratios[i]));
        let density = f64::from(ratios.iter().product::<i32>());
        let long_range = Periodic::new(&supercell, [2 * reach as usize + 1; 3], |n| {
            let square = momentum(&supercell, WaveVector([0.0; 3]), n).norm_squared();
            coarse(n).map_or(0.0, |n| {
                density * (coulomb.at(n, square) - coulomb.weight(n) * smooth(coulomb, division, square))
            })
        });
        let periods = ratios.map(|ratio| 2 * ratio as usize);
        let weights = Periodic::new(&supercell, periods, |n| coarse(n).map_or(0.0, |n| density * coulomb.weight(n)));
        Self { division, scale, weights, long_range }
    }

    /// v at the points that lie an `offset` away from those of the lattice, as a function of their indices and of Q².
    pub fn shifted<'a>(
        &'a self,
        coulomb: &'a Coulomb,
        offset: Vector3<f64>,
    ) -> impl Fn([i32; 3], f64) -> f64 + Sync + 'a {
        let (weights, long_range) = (self.weights.shifted(offset), self.long_range.shifted(offset));
        let entry = |table: &Array3<f64>, n: [i32; 3]| {
            table[[0, 1, 2].map(|i| n[i].rem_euclid(table.shape()[i] as i32) as usize)]
        };
        let [start, end] = FADE.map(|multiple| multiple * self.scale);
        move |indices, square| {
            let short = entry(&weights, indices) * smooth(coulomb, self.division, square);
            if square >= end * end {
                return short;
            }
            let faded = ((square.sqrt() - start) / (end - start)).max(0.0);
            short + (0.5 * PI * faded).cos().powi(2) * entry(&long_range, indices)
        }
    }
}

/// The short range. An interaction that ends at a radius has no other.
#[inline]
fn smooth(coulomb: &Coulomb, division: f64, square: f64) -> f64 {
    if coulomb.radius.is_some() { coulomb.plain(square) } else { short_range(square, division) }
}

/// An even function on a box of the reciprocal lattice, held as its transform at the points of a grid in the supercell.
struct Periodic {
    values: Array3<Complex64>,
    /// The copies of each point that lie nearest to the origin, in fractions of the supercell.
    places: Array3<Vec<Vector3<f64>>>,
}

impl Periodic {
    fn new(supercell: &Lattice, size: [usize; 3], value: impl Fn([i32; 3]) -> f64) -> Self {
        let centred = |index: usize, length: usize| index as i32 - if 2 * index > length { length as i32 } else { 0 };
        let table = Array3::from_shape_fn(size, |(h, k, l)| {
            value([centred(h, size[0]), centred(k, size[1]), centred(l, size[2])]).into()
        });
        let (reduced, nearest_image) = (supercell.reduced(), supercell.nearest_image());
        let shifts: Vec<_> =
            integer_box([-1..=1, -1..=1, -1..=1]).map(|n| reduced.position(Fractional(n.map(|n| n as f64)))).collect();
        let places = Array3::from_shape_fn(size, |index| {
            let index: [usize; 3] = index.into();
            let nearest =
                nearest_image(supercell.position(Fractional([0, 1, 2].map(|i| index[i] as f64 / size[i] as f64))));
            let copies = shifts.iter().map(|shift| nearest + shift).filter(|r| r.norm() < nearest.norm() + 1e-4);
            copies.map(|r| supercell.fractional(r).0.into()).collect()
        });
        Self { values: transformed(table, 1.0) / Complex64::from(places.len() as f64), places }
    }

    /// The function at the indices of the box plus `offset`.
    fn shifted(&self, offset: Vector3<f64>) -> Array3<f64> {
        let phases = self.places.map(|copies| {
            copies.iter().map(|x| Complex64::cis(-TAU * offset.dot(x))).sum::<Complex64>() / copies.len() as f64
        });
        transformed(phases * &self.values, -1.0).map(|value| value.re)
    }
}

/// Σ_n table(n) exp(sign × 2πi n·j / size), axis by axis.
fn transformed(mut table: Array3<Complex64>, sign: f64) -> Array3<Complex64> {
    for axis in (0..3).map(Axis) {
        let length = table.len_of(axis);
        let phases = Array2::from_shape_fn((length, length), |(j, n)| {
            Complex64::cis(sign * TAU * (j * n % length) as f64 / length as f64)
        });
        for mut line in table.lanes_mut(axis) {
            let values: Array1<Complex64> = phases.dot(&line.to_owned());
            line.assign(&values);
        }
    }
    table
}
