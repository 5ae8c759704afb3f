//! What lies beyond the cell, and any field from outside.

use std::f64::consts::TAU;

use crate::numerics::rounding::is_whole;
use crate::system::crystal::{Cartesian, Fractional, Lattice, Operation};

/// How far the copies of the cell act on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Boundary {
    /// All do.
    Periodic,
    /// Those across the vacuum along the third lattice vector do not.
    Sheet,
    /// Those across a vacuum act, but not through their dipole.
    Slab,
    /// None does.
    Molecule,
    /// All do, and what that adds to the energy of a molecule is estimated afterwards.
    MakovPayne,
}

impl Boundary {
    pub const NAMED: &[(&str, Self)] = &[
        ("periodic", Self::Periodic),
        ("sheet", Self::Sheet),
        ("slab", Self::Slab),
        ("molecule", Self::Molecule),
        ("makov-payne", Self::MakovPayne),
    ];

    /// The name that inputs use.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|known| known.1 == self).map_or("", |known| known.0)
    }
}

/// A uniform field along a reciprocal vector. Its potential has to be periodic, so it jumps back in the vacuum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sawtooth {
    pub axis: usize,
    /// Where the jump starts and how wide it is, in fractions of the cell.
    pub start: f64,
    pub width: f64,
    /// The field from outside, which may be zero.
    pub strength: f64,
}

impl Sawtooth {
    /// Whether a place lies within the jump.
    pub fn is_in_jump(&self, place: Fractional) -> bool {
        (place.0[self.axis] - self.start).rem_euclid(1.0) < self.width
    }

    /// The distance along the field from the middle of the ramp, at a fraction `x` of the cell; and its gradient.
    pub fn height(&self, lattice: &Lattice, x: f64) -> (f64, Cartesian) {
        let (b, past): (Cartesian, _) =
            (lattice.reciprocal().column(self.axis).into(), (x - self.start).rem_euclid(1.0));
        let ramp = 1.0 - self.width;
        let (fraction, slope) = if past < self.width {
            (ramp * (0.5 - past / self.width), -ramp / self.width)
        } else {
            (past - self.width - 0.5 * ramp, 1.0)
        };
        (fraction * TAU / b.norm(), slope * b.normalize())
    }

    /// Whether an operation leaves the potential as it is.
    pub fn allows(&self, operation: &Operation) -> bool {
        let shift = operation.translation[self.axis];
        (0..3).all(|j| operation.rotation[(self.axis, j)] == i32::from(j == self.axis)) && is_whole(shift, 1e-8)
    }
}
