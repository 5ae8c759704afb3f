//! Bands in a density that an earlier run saved, with no SCF.

use super::plan::Plan;
use super::run::filled_bands;
use super::{Calculation, Checkpoint, spectra};
use crate::Result;
use crate::basis::Basis;
use crate::crystal::WaveVector;
use crate::density::Density;
use crate::observer::{Event, Observer};
use crate::properties::bands::{BandSolver, accuracy_for};
use crate::properties::volumes;
use crate::results::{Results, ScfPoint};
use crate::scf::{Filling, Levels};
use crate::terms::{GridPotential, Terms};

/// The `[bands]` of the calculation or, if it has none, the levels and their filling on its k-grid.
pub(super) fn run(calculation: &Calculation, saved: &Checkpoint, observer: &dyn Observer) -> Result<Results> {
    let Plan { outline, path, structure, setup } = Plan::of(calculation, observer)?;
    let basis = Basis::new(&calculation.model.crystal, outline);
    let terms = Terms::new(calculation.model.clone(), basis, calculation.discretisation.radial_cutoff);
    let density: Density = saved
        .density_for(&terms)
        .map_err(|error| error.key("scf.frozen").remedy("run the SCF of this crystal first, with the same settings"))?;
    observer.notify(Event::Setup(&setup, &structure));
    let potentials: Vec<GridPotential> = terms.grid_potentials(&terms.interaction(&density));
    let solver = BandSolver {
        terms: &terms,
        potentials: &potentials,
        solver: &calculation.scf.solver,
        accuracy: accuracy_for(calculation.scf.tolerance),
    };

    let mut results =
        Results { converged: true, fermi_ha: Some(saved.header.fermi_ha), ..Results::empty(structure, setup) };
    let mut filled: Option<Vec<usize>> =
        saved.header.filled.clone().filter(|filled| filled.len() == terms.model.spins());
    if calculation.bands.is_none() {
        fill_grid(&mut results, &solver, observer);
        filled = filled_bands(&terms, &results.kpoints);
    }
    if calculation.properties.density {
        results.volumes.extend(volumes::densities(&terms.basis.fields, &density));
    }
    spectra::add(&mut results, calculation, &solver, path, observer);
    spectra::add_gap(&mut results, filled.as_deref());
    Ok(results)
}

/// Solves and fills the levels on the k-grid.
pub(super) fn fill_grid(results: &mut Results, solver: &BandSolver, observer: &dyn Observer) {
    let (grid, count) = (&solver.terms.basis.kpoints, results.setup.bands);
    let points: Vec<WaveVector> = grid.iter().map(|point| point.k).collect();
    let (energies, converged) =
        solver.map(&points, count, "levels", observer, |_, states| states.energies[..count].to_vec());
    let levels = grid.iter().zip(&energies).flat_map(|(point, spins)| {
        spins.iter().enumerate().map(|(spin, energies)| Levels { spin, weight: point.weight, energies })
    });
    let filling = Filling::of(&levels.collect::<Vec<Levels>>(), &solver.terms.model);
    let occupations = filling.occupations.chunks(results.setup.spins);
    let points = grid.iter().zip(energies).zip(occupations).map(|((point, energies_ha), occupations)| ScfPoint {
        k: point.k.0,
        weight: point.weight,
        energies_ha,
        occupations: occupations.to_vec(),
    });
    results.kpoints = points.collect();
    results.fermi_ha = filling.fermi.into_iter().reduce(f64::max);
    results.converged &= converged;
}
