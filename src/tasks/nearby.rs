//! Whether one geometry's ground state is a good start for another's.

use super::properties::moments;
use super::review::NO_MOMENT;
use super::solved::Solved;
use crate::system::crystal::{Atom, Crystal, Fractional, Tensor};

/// Free atoms are the better start once an atom has moved by this many bohr, or the cell by this strain.
const FARTHEST_MOVE: f64 = 1.0;
const LARGEST_STRAIN: f64 = 0.15;

/// Whether `solved` has the atoms of `crystal`, and near their places.
pub(crate) fn is_nearby(Solved { hamiltonian, ground, .. }: &Solved, crystal: &Crystal) -> bool {
    let (old, nearest) = (hamiltonian.basis.crystal(), crystal.lattice.nearest_image());
    let has_stayed = |(old, new): (&Atom, &Atom)| {
        let shift = Fractional([0, 1, 2].map(|axis| new.position.0[axis] - old.position.0[axis]));
        old.element == new.element
            && old.is_like(new)
            && nearest(crystal.lattice.position(shift)).norm() < FARTHEST_MOVE
    };
    // A state without moments stays one, even where a magnet would be lower.
    let has_lost_moments = || {
        crystal.atoms.iter().any(|atom| atom.moment != 0.0)
            && moments::largest(&hamiltonian.basis, &ground.output.density) < 10.0 * NO_MOMENT
    };
    ground.converged
        && old.atoms.len() == crystal.atoms.len()
        && (old.lattice.deformation_to(&crystal.lattice) - Tensor::identity()).amax() < LARGEST_STRAIN
        && old.atoms.iter().zip(&crystal.atoms).all(has_stayed)
        && !has_lost_moments()
}
