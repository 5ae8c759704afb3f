//! The dispersion correction D2 (S. Grimme, J. Comput. Chem. 27, 1787, 2006): E = -s₆ Σ f(r) C₆/r⁶ over the pairs of atoms.
//!
//! No semilocal functional has the attraction between distant electron clouds. It is added here by hand, and the electrons
//! do not feel it.

use super::attraction::Attraction;
use crate::numerics::parallel;
use crate::system::crystal::{Crystal, Neighbours};
use crate::system::dispersion::d2_element;

/// How steeply f rises from 0 to 1 at the sum of the two radii.
const STEEPNESS: f64 = 20.0;

/// Over the pairs within `reach`.
pub(super) fn correction(crystal: &Crystal, scale: f64, reach: f64) -> Attraction {
    let (neighbours, mut sum) = (Neighbours::of(crystal), Attraction::zero(crystal));
    let elements: Vec<_> =
        crystal.atoms.iter().map(|atom| d2_element(atom.element)).map(|[c6, radius]| [c6.sqrt(), radius]).collect();
    let parts = parallel::map(crystal.atoms.iter().enumerate(), |(i, atom)| {
        let mut own = Attraction::zero(crystal);
        neighbours.around(i, crystal.lattice.position(atom.position), reach, |j, separation| {
            let (square, radius) = (separation.norm_squared(), elements[i][1] + elements[j][1]);
            // Each pair is met from both ends.
            let bare = -0.5 * scale * elements[i][0] * elements[j][0] / square.powi(3);
            let (mut f, mut log_slope) = (1.0, -6.0);
            if square < 9.0 * radius * radius {
                let x = square.sqrt() / radius;
                f = (1.0 + (-STEEPNESS * (x - 1.0)).exp()).recip();
                log_slope += STEEPNESS * x * (1.0 - f);
            }
            own.energy += f * bare;
            own.add_slope([i, j], separation, f * bare * log_slope / square);
        });
        own
    });
    parts.iter().for_each(|part| sum.add(part));
    sum
}
