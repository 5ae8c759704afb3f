//! The results that follow from a fixed potential: bands, the gap, the density of states, orbitals.

use super::Calculation;
use crate::crystal::{PathPoint, WaveVector};
use crate::observer::Observer;
use crate::properties::bands::BandSolver;
use crate::properties::dos::dos;
use crate::properties::gap::{self, Gap};
use crate::properties::volumes;
use crate::results::{BandPoint, Results};
use crate::timing::Phase;
use crate::units::EV_PER_HARTREE;

/// Whether a calculation asks for any of them.
pub(super) fn are_wanted(calculation: &Calculation) -> bool {
    calculation.bands.is_some() || calculation.properties.dos.is_some() || !calculation.properties.orbitals.is_empty()
}

/// Adds those that the calculation asks for.
pub(super) fn add(
    results: &mut Results,
    calculation: &Calculation,
    solver: &BandSolver,
    path: Vec<PathPoint>,
    observer: &dyn Observer,
) {
    let _timer = solver.terms.timers.start(Phase::Bands);
    if let Some(request) = &calculation.bands {
        let points: Vec<WaveVector> = path.iter().map(|point| point.k).collect();
        let (energies, converged) = solver
            .map(&points, request.count, "bands", observer, |_, states| states.energies[..request.count].to_vec());
        let points = path.into_iter().zip(energies).map(|(PathPoint { k, label, distance }, energies_ha)| BandPoint {
            k: k.0,
            label,
            distance_per_bohr: distance,
            energies_ha,
        });
        results.bands = points.collect();
        results.converged &= converged;
    }
    if let Some(request) = &calculation.properties.dos {
        let (dos, converged) = dos(solver, request, observer);
        results.dos = Some(dos);
        results.converged &= converged;
    }
    let (orbitals, converged) = volumes::orbitals(solver, &calculation.properties.orbitals, observer);
    results.volumes.extend(orbitals);
    results.converged &= converged;
}

/// Adds the gap above the `filled` bands of each spin, over all k-points of the results. If there is
/// none, returns by how much the bands overlap.
pub(super) fn add_gap(results: &mut Results, filled: Option<&[usize]>) -> Option<f64> {
    match filled.map_or(Gap::Closed(0.0), |filled| gap::find(filled, &results.bands, &results.kpoints)) {
        Gap::Unknown => None,
        Gap::Closed(overlap) => Some(overlap),
        Gap::Open(edges) => {
            results.gap_ev = Some((edges.conduction.energy_ha - edges.valence.energy_ha) * EV_PER_HARTREE);
            results.band_edges = Some(edges);
            None
        }
    }
}
