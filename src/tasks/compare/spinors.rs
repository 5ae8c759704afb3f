//! Whether a reference has spinors. Their bands hold one electron, so they match no others.

use super::{Levels, Spectrum};
use crate::error::{Error, Result};
use crate::numerics::rounding::is_whole;

/// Refuses a reference that is known to differ from our run, which `has_spinors` or not.
pub(crate) fn refuse_other_orbitals(has_spinors: bool, reference: &Spectrum) -> Result<()> {
    match (has_spinors, reference.stated.spinors) {
        (false, Some(true)) => Err(Error::new(
            "the reference has spinors (spin-orbit coupling or noncollinear spin), and our run has none",
        )
        .remedy("run ours with model.spin_orbit = true or model.spin = \"noncollinear\", as the reference has it")),
        (true, Some(false)) => Err(Error::new(
            "our run has spinors (spin-orbit coupling or noncollinear spin), and the reference has none",
        )
        .remedy("run ours without model.spin_orbit and noncollinear spin, or give a reference with spinors")),
        _ => Ok(()),
    }
}

/// A note if the reference does not say what its orbitals are, and its levels do not look like ours.
pub(super) fn doubt(ours: &Spectrum, reference: &Spectrum) -> Option<String> {
    let note = match (ours.has_spinors(), has_kramers_pairs(&reference.points)) {
        _ if reference.stated.spinors.is_some() => return None,
        (false, true) => {
            "Warning: the reference's levels come in pairs, as with spin-orbit coupling, and our run has no spinors."
        }
        (true, false) if has_kramers_pairs(&ours.points) => {
            "Warning: our levels come in pairs, as those of spinors do, and the reference's do not. Its run may have had no spinors."
        }
        (true, false) => {
            "The reference does not show whether its run had spinors, and is taken to have them, as ours has."
        }
        _ => return None,
    };
    Some(note.into())
}

/// Whether the levels come in Kramers' pairs, as those of spinors do at Γ, and at every k if there is a centre of
/// inversion. Without spin that happens only on parts of the zone's surface, such as X in diamond.
pub(crate) fn has_kramers_pairs(points: &[Levels]) -> bool {
    let is_paired = |point: &Levels| match &point.energies[..] {
        // The top pair may be loosely converged.
        [levels] if levels.len() >= 6 => {
            levels[..levels.len() - 2].as_chunks().0.iter().all(|[a, b]: &[f64; 2]| (a - b).abs() < 2e-5)
        }
        _ => false,
    };
    let is_inside = |point: &Levels| point.k.0.iter().all(|&x| is_whole(x, 0.3));
    match points.iter().find(|point| point.k.0.iter().all(|&x| is_whole(x, 1e-6))) {
        Some(gamma) => is_paired(gamma),
        None => points.iter().any(is_inside) && points.iter().all(is_paired),
    }
}
