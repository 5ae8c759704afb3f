//! The bands of a supercell in the zone of its primitive cell (Popescu and Zunger, Phys. Rev. B 85, 085201, 2012).
//!
//! A state of the supercell at k is a sum of plane waves k + G. Those whose G belongs to the primitive cell's reciprocal lattice
//! have the wave vector k there too, and their share of the norm is the state's weight.

use num_complex::Complex64;

use super::bands::{coefficients, levels};
use crate::numerics::linalg::{Matrix, lowest_eigenpairs};
use crate::numerics::rounding::is_whole;
use crate::planewave::{Basis, Overlap, PlaneWaves};
use crate::scf::Bands;
use crate::system::crystal::{Host, Lattice, WaveVector};
use crate::tasks::results::Results;

/// The weights of the lowest `count` bands. The solver leaves degenerate states mixed at random, so theirs are the eigenvalues
/// of the projector among them.
pub(crate) fn weights(basis: &Basis, host: &Host, waves: &PlaneWaves, bands: &Bands, count: usize) -> Vec<f64> {
    let levels = levels(bands, count);
    let psi = coefficients(basis, waves, bands, levels.last().map_or(0, |last| last.end));
    let (s_psi, in_primitive) = (Overlap::apply_to_all(basis, waves, &psi), host.in_primitive());
    let is_own =
        |miller: [i32; 3]| in_primitive(WaveVector(miller.map(f64::from))).0.iter().all(|&x| is_whole(x, 1e-9));
    let own = waves.sticks().millers().map(is_own).collect::<Vec<_>>().repeat(waves.components());
    let rows: Vec<usize> = (0..own.len()).filter(|&row| own[row]).collect();
    let element =
        |m: usize, n: usize| rows.iter().map(|&row| s_psi.get(row, m).conj() * psi.get(row, n)).sum::<Complex64>();
    let weights = levels.into_iter().flat_map(|level| {
        let (first, size) = (level.start, level.len());
        let projector = Matrix::from_fn(size, size, |m, n| {
            0.5 * (element(first + m, first + n) + element(first + n, first + m).conj())
        });
        lowest_eigenpairs(&projector, None, size, 0.0).values.into_iter().rev()
    });
    weights.take(count).map(|weight| weight.clamp(0.0, 1.0)).collect()
}

/// Refers the points of the path to the primitive cell. All that needs those of the supercell must be done.
pub(crate) fn refer_to(host: &Host, supercell: &Lattice, results: &mut Results) {
    let in_primitive = host.in_primitive();
    results.bands.iter_mut().for_each(|point| point.k = in_primitive(WaveVector(point.k)).0);
    results.primitive_cell_bohr = Some(host.lattice(supercell).rows());
}
