//! H ψ, carried from one cycle to the next.
//!
//! Where only the local potential changes, the new H ψ is the old one plus ΔV ψ, and the draft of H is good enough for that
//! small term. Its errors then add up, so the schedule calls for the true H ψ whenever the bands must be better than before
//! by enough to show them.

use crate::hamiltonian::{Draft, DraftPotential};
use crate::numerics::linalg::Block;
use crate::numerics::parallel;
use crate::numerics::simd::Real;
use crate::planewave::Basis;

/// The most memory for H ψ, over all k-points. One k-point needs none beyond what its solver has.
pub(crate) const CARRIED_BYTES: usize = 256 << 20;

/// What one refinement does about it. By default, nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Carry<'a> {
    /// The change of the potential since the H ψ that it begins with.
    pub(super) change: Option<&'a DraftPotential>,
    /// Whether it keeps H ψ for the next.
    pub(super) keeps: bool,
}

impl Carry<'_> {
    /// Whether the model allows it, and there is room for so many `bands`.
    pub(super) fn is_possible(basis: &Basis, bands: usize) -> bool {
        let is_local = basis.overlaps.is_none()
            && basis.shells.is_none()
            && basis.exchange.is_none()
            && !basis.model.functional.is_meta();
        is_local && (basis.kpoints.len() == 1 || basis.orbital_bytes(bands) <= CARRIED_BYTES)
    }

    /// The present H `x`, from the old `images`, if there are any to go on from.
    pub(super) fn renewed<T: Real>(
        self,
        draft: Option<&Draft<T>>,
        spin: usize,
        x: &Block<T>,
        images: Option<Block<T>>,
    ) -> Option<Block<T>> {
        let (draft, change, mut images) = (draft?, self.change?, images.filter(|images| !images.panels.is_empty())?);
        parallel::map(x.panels.iter().zip(&mut images.panels), |(x, h_x)| draft.add_change(change, spin, x, h_x));
        Some(images)
    }
}
