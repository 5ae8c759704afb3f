//! Monkhorst-Pack grids and lists of k-points, and their reduction by symmetry.

use std::collections::HashMap;

use nalgebra::Vector3;

use super::{Operation, Symmetry, WaveVector, integer_box};
use crate::numerics::rounding::is_whole;

/// A Monkhorst-Pack grid: k = (n + shift) / size.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct KGrid {
    pub size: [usize; 3],
    pub shift: [f64; 3],
}

/// A wave vector, and the share of the Brillouin zone that it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KPoint {
    pub k: WaveVector,
    pub weight: f64,
}

/// The points of a grid that symmetry does not relate to each other.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct IrreducibleGrid {
    /// Those of a grid have coordinates in (-1/2, 1/2]. The weights sum to 1.
    pub points: Vec<KPoint>,
    /// For each point of the whole grid, with the last index running fastest, the one that stands for it.
    pub owners: Vec<usize>,
    /// False if some rotation leads off the grid, even with time reversal. Symmetrising the density
    /// then amounts to sampling the whole star of each point.
    pub has_full_symmetry: bool,
}

/// The k-points that stand for the Brillouin zone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sampling {
    Grid(KGrid),
    /// Each point stands for its star. Only the ratios of the weights count.
    List(Vec<KPoint>),
}

impl Sampling {
    /// The number of points before their reduction.
    pub fn count(&self) -> f64 {
        match self {
            Self::Grid(grid) => grid.size.iter().map(|&n| n as f64).product(),
            Self::List(points) => points.len() as f64,
        }
    }

    /// Merges the points that symmetry relates. The first of each kind in a list stays as it was given.
    pub fn reduce(&self, symmetry: &Symmetry) -> IrreducibleGrid {
        let list = match self {
            Self::Grid(grid) => return grid.reduce(symmetry),
            Self::List(list) => list,
        };
        let total: f64 = list.iter().map(|point| point.weight).sum();
        let mut reduced = IrreducibleGrid { points: Vec::new(), owners: Vec::new(), has_full_symmetry: true };
        let (mut owners, maps) = (HashMap::new(), symmetry.maps_of_k().flatten().collect::<Vec<_>>());
        for point in list {
            let owner = owners.get(&fingerprint(point.k.0.into())).copied().unwrap_or(reduced.points.len());
            if owner == reduced.points.len() {
                reduced.points.push(KPoint { k: point.k, weight: 0.0 });
                owners.extend(maps.iter().map(|map| (fingerprint(map * Vector3::from(point.k.0)), owner)));
            }
            reduced.points[owner].weight += point.weight / total;
            reduced.owners.push(owner);
        }
        reduced
    }
}

/// The images of each point, without those that time reversal alone makes, with its weight shared among them.
pub(crate) fn stars(points: &[KPoint], symmetry: &Symmetry) -> Vec<KPoint> {
    let star = |point: &KPoint| {
        let mut members = Vec::new();
        for k in images(point.k, symmetry) {
            let are_whole = |g: Vector3<f64>| g.iter().all(|&x| is_whole(x, 1e-10));
            if !members.iter().any(|known| are_whole(known - k) || (symmetry.has_time_reversal && are_whole(known + k)))
            {
                members.push(k);
            }
        }
        let weight = point.weight / members.len() as f64;
        members.into_iter().map(move |k| KPoint { k: WaveVector(k.into()), weight })
    };
    points.iter().flat_map(star).collect()
}

fn images(k: WaveVector, symmetry: &Symmetry) -> impl Iterator<Item = Vector3<f64>> {
    symmetry.maps_of_k().map(move |maps| maps[0] * Vector3::from(k.0))
}

/// The same for points that differ by a reciprocal lattice vector, or in the seventh digit. The
/// steps are such that simple fractions and short decimals lie in the middle of one.
pub(crate) fn fingerprint(k: Vector3<f64>) -> [i64; 3] {
    const STEPS: i64 = 630_000;
    [0, 1, 2].map(|i| ((k[i] * STEPS as f64).round() as i64).rem_euclid(STEPS))
}

impl KGrid {
    /// Merges the points that a rotation relates, alone or with time reversal: k' = ±Rᵀk.
    pub fn reduce(&self, symmetry: &Symmetry) -> IrreducibleGrid {
        const NO_OWNER: usize = usize::MAX;
        let maps: Vec<_> = symmetry.maps_of_k().collect();
        let total: usize = self.size.iter().product();
        let mut grid = IrreducibleGrid { points: Vec::new(), owners: vec![NO_OWNER; total], has_full_symmetry: true };
        for (index, n) in integer_box(self.size.map(|n| 0..=n as i64 - 1)).enumerate() {
            if grid.owners[index] != NO_OWNER {
                continue;
            }
            let k = self.point(n);
            let mut members = 0;
            for maps in &maps {
                let mut images = maps.iter().filter_map(|map| self.index_of(map * k)).peekable();
                grid.has_full_symmetry &= images.peek().is_some();
                for member in images {
                    if grid.owners[member] == NO_OWNER {
                        grid.owners[member] = grid.points.len();
                        members += 1;
                    }
                }
            }
            grid.points.push(KPoint { k: WaveVector(k.into()), weight: members as f64 / total as f64 });
        }
        grid
    }

    /// Whether `operation` would map the grid onto itself if that had no shift.
    pub fn keeps_its_steps(&self, operation: &Operation) -> bool {
        let size = self.size.map(|n| n as i64);
        (0..3).all(|i| (0..3).all(|j| i64::from(operation.rotation[(i, j)]) * size[j] % size[i] == 0))
    }

    /// All points, with the last index running fastest.
    pub fn points(&self) -> Vec<WaveVector> {
        integer_box(self.size.map(|n| 0..=n as i64 - 1)).map(|n| WaveVector(self.point(n).into())).collect()
    }

    /// The shift without whole steps, which only renumber the points.
    fn offset(&self, axis: usize) -> f64 {
        self.shift[axis].fract()
    }

    fn point(&self, n: [i64; 3]) -> Vector3<f64> {
        Vector3::from_fn(|i, _| {
            let (steps, size) = (n[i] as f64 + self.offset(i), self.size[i] as f64);
            (steps - size * (steps / size - 0.5).ceil()) / size
        })
    }

    /// The place of `k` in the grid, up to a reciprocal lattice vector, if it has one.
    fn index_of(&self, k: Vector3<f64>) -> Option<usize> {
        (0..3).try_fold(0, |index, i| {
            let n = k[i] * self.size[i] as f64 - self.offset(i);
            let wrapped = (n.round() as i64).rem_euclid(self.size[i] as i64);
            (is_whole(n, 1e-8)).then_some(index * self.size[i] + wrapped as usize)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::system::crystal::samples::{crystal, cube, disguised, fcc, silicon};

    #[test]
    fn the_numbers_of_special_points_are_the_known_ones() {
        let zincblende = crystal(fcc(10.0), &[(0, [0.0; 3]), (1, [0.25; 3])]);
        let cubic = crystal(cube(5.0), &[(0, [0.0; 3])]);
        for (cell, n, shift, count, has_full_symmetry) in [
            (silicon(), 4, 0.0, 8, true),
            (disguised(&silicon(), 1), 8, 0.0, 29, true),
            (zincblende, 4, 0.0, 8, true),
            (silicon(), 2, 0.5, 2, false),
            (silicon(), 4, 0.5, 10, false),
            (cubic, 4, 0.5, 4, true),
        ] {
            let grid = KGrid { size: [n; 3], shift: [shift; 3] }.reduce(&Symmetry::of(&cell).unwrap());
            assert_eq!((grid.points.len(), grid.has_full_symmetry), (count, has_full_symmetry));
            assert_eq!(grid.points[0].k == WaveVector([0.0; 3]), shift == 0.0);
        }
    }

    #[test]
    fn a_symmetric_function_has_the_same_mean_on_the_reduced_grid() {
        let symmetry = Symmetry::of(&disguised(&silicon(), 2)).unwrap();
        let band = |k: Vector3<f64>| -> f64 {
            let star = symmetry.operations.iter().map(|op| (op.rotation * Vector3::new(1, 2, -1)).cast::<f64>());
            star.map(|r| (TAU * k.dot(&r)).cos().exp()).sum()
        };
        for (size, shift) in [([4, 4, 4], [0.0; 3]), ([2, 3, 4], [0.5, 0.0, -1.5]), ([3, 3, 1], [0.25, 0.1, 7.0])] {
            let full: Vec<f64> = integer_box(size.map(|n| 1..=n as i64))
                .map(|n| band(Vector3::from_fn(|i, _| (n[i] as f64 + shift[i]) / size[i] as f64)))
                .collect();
            let points = KGrid { size, shift }.reduce(&symmetry).points;
            let mean: f64 = points.iter().map(|point| point.weight * band(point.k.0.into())).sum();
            assert!((mean - full.iter().sum::<f64>() / full.len() as f64).abs() < 1e-9);
            assert!(points.iter().flat_map(|point| point.k.0).all(|x| -0.5 < x && x <= 0.5));
        }
    }
}
