//! A ground state, and all that is computed from it.

use std::cell::LazyCell;
use std::time::Instant;

use super::calculation::Calculation;
use super::checkpoint::Checkpoint;
use super::levels::{filled_bands, scf_points};
use super::observer::{Event, Observer};
use super::plan::Plan;
use super::properties::bands::BandSolver;
use super::properties::forces::forces_and_stress;
use super::properties::slice::slice;
use super::properties::{gap, makov_payne, moments, shells, volumes};
use super::results::{Results, ScfSummary, Setup, Structure, Timing};
use super::{saving, soundness, spectra};
use crate::Result;
use crate::hamiltonian::Hamiltonian;
use crate::planewave::Basis;
use crate::scf::{self, GroundState, LEAST_TOLERANCE, Start, Trail, band_tolerances};
use crate::system::crystal::PathPoint;
use crate::system::pseudo::FormFactors;

/// A calculation whose SCF has ended.
pub(crate) struct Solved {
    pub hamiltonian: Hamiltonian,
    pub ground: GroundState,
    trail: Trail,
    path: Vec<PathPoint>,
    structure: Structure,
    setup: Setup,
    /// When the work began, and the seconds until the SCF did.
    begun: Instant,
    setup_seconds: f64,
}

impl Solved {
    /// Runs the SCF, from the state of a nearby geometry if there is one, and else from free atoms.
    pub fn new(calculation: &Calculation, nearby: Option<Self>, observer: &dyn Observer) -> Result<Self> {
        let Calculation { model, scf: options, storage, ranks, .. } = calculation;
        model.require_kohn_sham()?;
        // Time and traffic count from here.
        let begun = Instant::now();
        ranks.take_traffic();
        let Plan { grids, path, structure, mut setup } = Plan::affordable(calculation, observer)?;
        observer.notify(Event::Setup(&setup, &structure));
        let hamiltonian = Hamiltonian::new(calculation.basis(grids));
        let basis = &hamiltonian.basis;
        soundness::check_overlap(basis)?;
        // A file may have been exchanged for another of the same name.
        let has_projectors = |nearby: &Self| {
            let count = |form: &FormFactors| form.projectors.len();
            nearby.hamiltonian.basis.forms.iter().map(count).eq(basis.forms.iter().map(count))
        };
        let mut trail = Trail::default();
        let start = match (nearby.filter(has_projectors), &storage.resume) {
            (Some(nearby), _) => {
                trail = nearby.trail;
                Start::moved(&nearby.hamiltonian.basis, nearby.ground, &mut trail, &hamiltonian, options)
            }
            (None, Some(saved)) => {
                let (state, error) = saved.resumed(basis)?;
                Start::from_state(&hamiltonian, options, setup.bands, state, error)
            }
            (None, None) => saving::start(calculation, &hamiltonian, setup.bands)?,
        };
        let setup_seconds = begun.elapsed().as_secs_f64();
        let ground = scf::solve(&hamiltonian, options, start, &|cycle, state| {
            let may_end = cycle.exact_exchange || model.exact_exchange.is_none();
            let converged = may_end && cycle.error_ha < options.tolerance.max(LEAST_TOLERANCE);
            let is_last = converged || cycle.cycle == options.max_cycles;
            storage.record(|| Checkpoint::of_scf(basis, state, cycle.error_ha, converged), is_last, observer);
            observer.notify(Event::Cycle(cycle));
        })?;
        setup.bands = ground.orbitals.bands;
        if !ground.converged {
            observer.notify(Event::Warning(
                "the SCF did not converge; raise scf.max_cycles, lower scf.beta, or give a metal smearing",
            ));
        }
        soundness::review(basis, &ground, observer);
        Ok(Self { hamiltonian, ground, trail, path, structure, setup, begun, setup_seconds })
    }

    /// The results that need no further work: the levels of the SCF grid, their gap and the moments.
    pub fn levels(&self) -> Results {
        let (basis, quiet) = (&self.hamiltonian.basis, |_: Event<'_>| {});
        let mut results = Results::empty(self.structure.clone(), self.setup.clone());
        add_levels(&mut results, basis, &self.ground);
        let known = spectra::known(&results, basis, filled_bands(basis, &self.ground.occupations));
        let gap = gap::find(basis, &known, None, &quiet);
        spectra::add_gap(&mut results, gap);
        moments::add(&mut results, basis, &self.ground.output.density);
        Results { converged: self.ground.converged, ..results }
    }

    /// Computes all else that the calculation asks for.
    pub fn results(&mut self, calculation: &Calculation, observer: &dyn Observer) -> Result<Results> {
        let Self { hamiltonian, ground, path, structure, setup, begun, setup_seconds, .. } = self;
        let (basis, wanted, density) = (&hamiltonian.basis, &calculation.properties, &ground.output.density);
        let (forces, stress) =
            (wanted.forces || wanted.stress).then(|| forces_and_stress(hamiltonian, ground, wanted.stress)).unzip();
        let isolated = setup.dimensions == 0;
        let mut results = Results {
            converged: ground.converged,
            energy_ha: Some(ground.energies.clone()),
            makov_payne_ha: makov_payne::correction(basis, density),
            forces_ha_bohr: forces.filter(|_| wanted.forces).into_iter().flatten().map(Into::into).collect(),
            stress_ha_bohr3: stress.flatten().map(Into::into),
            scf: Some(ScfSummary {
                cycles: ground.history.len(),
                h_applications: ground.history.iter().map(|cycle| cycle.h_applications).sum(),
                history: ground.history.clone(),
            }),
            slice: slice(basis.crystal(), &basis.fields, density, setup.fft_grid, isolated),
            volumes: if wanted.density { volumes::densities(&basis.fields, density) } else { Vec::new() },
            ..Results::empty(structure.clone(), setup.clone())
        };
        moments::add(&mut results, basis, density);
        results.hubbard = shells::occupations(basis, &ground.output);
        let potential = LazyCell::new(|| hamiltonian.potential(&ground.next));
        let solver = || BandSolver::new(basis, &potential, &calculation.scf);
        if spectra::are_wanted(calculation) {
            // The levels of the SCF grid move to the same potential, so that gap and Fermi level fit the bands.
            let solver = solver();
            let tolerances = band_tolerances(basis, ground.orbitals.bands, Some(&ground.occupations), solver.accuracy);
            ground.orbitals.refine(basis, solver.potential, solver.solver, &tolerances, scf::Drafting::Steps);
            ground.occupations = ground.orbitals.occupations(basis);
            spectra::add(&mut results, calculation, &solver, path.clone(), observer);
        }
        add_levels(&mut results, basis, ground);
        let known = spectra::known(&results, basis, filled_bands(basis, &ground.occupations));
        let searcher = (wanted.gap && ground.converged && !known.is_metal()).then(solver);
        let gap = gap::find(basis, &known, searcher.as_ref(), observer);
        spectra::add_gap(&mut results, gap);
        if wanted.masses {
            spectra::add_masses(&mut results, calculation, &solver(), observer);
        }
        let filling = (filled_bands(basis, &ground.occupations), Some(ground.occupations.fermi.clone()));
        spectra::add_responses(&mut results, calculation, (hamiltonian, &ground.next), solver, filling, observer);
        saving::save(calculation, basis, ground)?;
        results.timing_s =
            Some(Timing::new(&basis.timers, &basis.ranks, *setup_seconds, begun.elapsed().as_secs_f64()));
        Ok(results)
    }
}

/// Adds the levels of the SCF grid.
fn add_levels(results: &mut Results, basis: &Basis, ground: &GroundState) {
    results.kpoints = scf_points(basis, &ground.orbitals.energies(), &ground.occupations);
    results.fermi_ha = Some(ground.occupations.stated_fermi(&ground.orbitals.energies(), basis));
}
