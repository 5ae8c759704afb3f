//! The levels on the k-grid, as the results hold them.

use ndarray::{Array3, ArrayView2};

use super::results::ScfPoint;
use crate::numerics::rounding::is_whole;
use crate::planewave::Basis;
use crate::scf::Occupations;

/// From energies as `[k-point, spin, band]`, and their occupations.
pub(super) fn scf_points(basis: &Basis, energies: &Array3<f64>, occupations: &Occupations) -> Vec<ScfPoint> {
    let lists = |table: ArrayView2<f64>| table.outer_iter().map(|bands| bands.to_vec()).collect();
    let levels = energies.outer_iter().zip(occupations.electrons.outer_iter());
    let points = basis.kpoints.iter().zip(levels).map(|(point, (energies, electrons))| ScfPoint {
        k: point.k.0,
        weight: point.weight,
        energies_ha: lists(energies),
        occupations: lists(electrons),
    });
    points.collect()
}

/// The bands of each spin that its electrons would fill if there were a gap, unless they must leave one partly filled.
pub(super) fn filled_bands(basis: &Basis, occupations: &Occupations) -> Option<Vec<usize>> {
    /// The electrons that smearing may carry from one spin to the other across a gap.
    const LEAK: f64 = 0.1;
    let bands = |spin: usize| {
        let points = basis.kpoints.iter().zip(occupations.electrons.outer_iter());
        let electrons: f64 = points.map(|(point, electrons)| point.weight * electrons.row(spin).sum()).sum();
        electrons / basis.model.spin.capacity()
    };
    let per_level = if basis.model.spin.is_magnetic() { 1.0 } else { 2.0 };
    let reservoirs = basis.model.spin.reservoirs(basis.model.electrons());
    let fill_whole_bands = reservoirs.iter().all(|own| is_whole(own.electrons / per_level, 1e-6));
    let counts = (0..basis.model.spins()).map(bands);
    counts.map(|bands| (fill_whole_bands && is_whole(bands, LEAK)).then_some(bands.round() as usize)).collect()
}
