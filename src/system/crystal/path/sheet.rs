//! The path of a sheet, a wire or a molecule, whose bands are flat across the vacuum.

use std::f64::consts::TAU;

use super::SpecialPoint;
use super::tables::Zone;
use crate::error::Result;
use crate::numerics::rounding::rounded;
use crate::system::crystal::{Cartesian, Crystal, Fractional, Lattice, Periodicity, WaveVector, integer_box};

/// Lengths and cosines that differ by less than this share count as equal.
const ALIKE: f64 = 1e-3;

/// The start of a standard path, if that goes once around the plane of a sheet, as Γ M K Γ does.
pub(super) fn loop_within(
    stretch: &[SpecialPoint],
    lattice: &Lattice,
    periodicity: &Periodicity,
) -> Option<Vec<SpecialPoint>> {
    let is_within = |point: &&SpecialPoint| lies_within(lattice.momentum(WaveVector(point.1)), periodicity);
    let start: Vec<SpecialPoint> = stretch.iter().take_while(is_within).copied().collect();
    (start.len() > 3 && start.last() == start.first()).then_some(start)
}

/// The zone of the lattice within the periodic directions, whatever the symmetry of the atoms.
pub(super) fn zone_of(crystal: &Crystal, periodicity: &Periodicity) -> Result<Zone> {
    let lattice = crystal.primitive()?.0.lattice.reduced();
    let periods = integer_box([-2..=2, -2..=2, -2..=2]).map(|n| lattice.position(Fractional(n.map(|n| n as f64))));
    let mut periods: Vec<_> = periods.filter(|&a| a.norm() > 0.0 && lies_within(a, periodicity)).collect();
    // Of equally long ones, the nearest to the cell's first vector goes first.
    periods
        .sort_by_key(|a| [a.norm(), a.angle(&crystal.lattice.direct().column(0))].map(|x| (x / ALIKE).round() as i64));
    let zone = |path, points: &[(&'static str, Cartesian)]| {
        let fractions = |k: Cartesian| crystal.lattice.wave_vector(k).0.map(|x| rounded(x, 13));
        Zone { path, points: points.iter().map(|&(name, k)| (name, fractions(k))).chain([("Γ", [0.0; 3])]).collect() }
    };
    let Some(&a) = periods.first() else { return Ok(zone("Γ", &[])) };
    let Some(&b) = periods.iter().find(|b| b.cross(&a).norm() > ALIKE && b.dot(&a) <= ALIKE) else {
        return Ok(zone("Γ X", &[("X", 0.5 * TAU * a / a.norm_squared())]));
    };
    // The centres of two neighbouring edges of the zone, and the corner between them.
    let normal = a.cross(&b) / a.cross(&b).norm_squared();
    let [x, y] = [b.cross(&normal), normal.cross(&a)].map(|dual| 0.5 * TAU * dual);
    let corner = (x.norm_squared() * a + y.norm_squared() * b) * 2.0 / TAU;
    let (cosine, is_even) = (a.normalize().dot(&b.normalize()), b.norm() < (1.0 + ALIKE) * a.norm());
    Ok(match (is_even, cosine > -ALIKE) {
        (true, true) => zone("Γ X M Γ", &[("X", x), ("M", corner)]),
        (true, false) if cosine < ALIKE - 0.5 => zone("Γ M K Γ", &[("M", x), ("K", corner)]),
        (false, true) => zone("Γ X S Y Γ", &[("X", x), ("S", corner), ("Y", y)]),
        _ => zone("Γ X H Y Γ", &[("X", x), ("H", corner), ("Y", y)]),
    })
}

fn lies_within(vector: Cartesian, periodicity: &Periodicity) -> bool {
    (periodicity.project(vector) - vector).norm() < 1e-4
}
