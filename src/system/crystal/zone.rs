//! The Brillouin zone with its symmetry: which wave vectors are the same, and how well some of them cover it.

use std::f64::consts::TAU;

use super::{Cartesian, Fractional, KPoint, Lattice, Periodicity, Symmetry, Tensor, integer_box};
use crate::numerics::sorting::SortByNumber;

/// Wave vectors here are Cartesian, in 1/bohr.
pub(crate) struct BrillouinZone {
    pub periodicity: Periodicity,
    /// The lattice whose reciprocal vectors are as short as they can be.
    lattice: Lattice,
    /// The maps of k that leave the bands as they are.
    rotations: Vec<Tensor>,
}

impl BrillouinZone {
    pub fn new(lattice: &Lattice, symmetry: &Symmetry, periodicity: Periodicity) -> Self {
        let shortest = Lattice::from_columns(*lattice.reciprocal()).map(|reciprocal| reciprocal.reduced());
        let reduced = shortest.and_then(|reciprocal| Lattice::from_columns(*reciprocal.reciprocal()));
        let mut rotations = Vec::new();
        for map in symmetry.maps_of_k().flatten() {
            if !rotations.contains(&map) {
                rotations.push(map);
            }
        }
        let cartesian = |map: &Tensor| lattice.reciprocal() * map * lattice.direct().transpose() / TAU;
        let rotations = rotations.iter().map(cartesian).collect();
        Self { periodicity, lattice: reduced.unwrap_or_else(|| lattice.clone()), rotations }
    }

    /// The steps from `from` to the nearby copy of each image of `to`.
    pub fn steps(&self, from: Cartesian, to: Cartesian) -> impl Iterator<Item = Cartesian> {
        self.rotations.iter().map(move |rotation| {
            let mut step = self.lattice.wave_vector(rotation * to - from);
            step.0.iter_mut().for_each(|x| *x -= x.round());
            self.periodicity.project(self.lattice.momentum(step))
        })
    }

    /// The shortest of those steps.
    pub fn step(&self, from: Cartesian, to: Cartesian) -> Cartesian {
        self.steps(from, to).min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).unwrap_or(to - from)
    }

    /// A grid through Γ and the zone's boundary, with steps of at most `spacing` unless that takes more than `most`
    /// points along an axis. Returns its points, and its longest step.
    pub fn grid(&self, spacing: f64, most: usize) -> (Vec<Cartesian>, f64) {
        let vectors = [0, 1, 2].map(|axis| self.periodicity.project(self.lattice.reciprocal().column(axis).into()));
        let sizes = vectors.map(|b| ((b.norm() / spacing - 1e-3).ceil() as usize).next_multiple_of(2).clamp(1, most));
        let steps = [0, 1, 2].map(|axis| vectors[axis] / sizes[axis] as f64);
        let indices = integer_box(sizes.map(|n| n as i64 / 2 - n as i64 + 1..=n as i64 / 2));
        let points = indices.map(|n| (0..3).map(|axis| n[axis] as f64 * steps[axis]).sum());
        (points.collect(), steps.iter().map(Cartesian::norm).fold(0.0, f64::max))
    }

    /// The shortest period R, up to `limit`, for which the `points` of `lattice` miss the mean of exp(ik·R) over the
    /// zone, which is zero (Chadi and Cohen, Phys. Rev. B 8, 5747, 1973). They treat atoms that far apart as one.
    pub fn first_alias(&self, lattice: &Lattice, points: &[KPoint], limit: f64) -> Option<f64> {
        /// A point on the zone's boundary may stand for a few of the images of R only.
        const MISS: f64 = 0.25;
        let short = lattice.reduced();
        let reach = [0, 1, 2].map(|axis| (limit / short.thickness(axis)).min(12.0) as i64);
        let periods = integer_box(reach.map(|n| -n..=n)).filter(|n| *n > [0; 3]);
        let mut periods: Vec<_> = periods.map(|n| short.position(Fractional(n.map(|n| n as f64)))).collect();
        periods.retain(|r| r.norm() < limit && (self.periodicity.project(*r) - r).norm() < 1e-3);
        periods.sort_by_number(|own| own.norm());
        periods.dedup_by(|a, b| self.rotations.iter().any(|rotation| (rotation * *a - *b).norm() < 1e-3));
        let mean = |r: &Cartesian| {
            let images: Vec<_> = self.rotations.iter().map(|rotation| rotation * r).collect();
            let star = |k: Cartesian| images.iter().map(|r| k.dot(r).cos()).sum::<f64>() / images.len() as f64;
            points.iter().map(|point| point.weight * star(lattice.momentum(point.k))).sum::<f64>()
        };
        periods.into_iter().find(|r| mean(r).abs() > MISS).map(|r| r.norm())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::crystal::KGrid;
    use crate::system::crystal::samples::{disguised, silicon};

    #[test]
    fn a_grid_first_fails_at_the_period_of_its_supercell_and_later_if_it_is_shifted() {
        let period = silicon().lattice.direct().column(0).norm();
        let cases = [(disguised(&silicon(), 1), 1, 0.0, 1.0), (disguised(&silicon(), 2), 3, 0.0, 3.0)];
        for (cell, n, shift, periods) in cases.into_iter().chain([(silicon(), 2, 0.5, 8.0_f64.sqrt())]) {
            let symmetry = Symmetry::of(&cell).unwrap();
            let points = KGrid { size: [n; 3], shift: [shift; 3] }.reduce(&symmetry).points;
            let zone = BrillouinZone::new(&cell.lattice, &symmetry, Periodicity::of(&cell));
            let expected = periods * period;
            let found = zone.first_alias(&cell.lattice, &points, 40.0).unwrap();
            assert!((found - expected).abs() < 1e-9, "{found} {expected}");
        }
    }
}
