//! Where the self-consistent cycle starts.

use super::bands::{Drafting, single_precision_limit};
use super::ground_state::GroundState;
use super::options::ScfOptions;
use super::orbitals::Orbitals;
use super::schedule::{Schedule, band_tolerances};
use super::trail::{Forecast, Trail};
use super::{guess, shells};
use crate::hamiltonian::Hamiltonian;
use crate::planewave::{Basis, State};

pub(crate) struct Start {
    pub state: State,
    pub orbitals: Orbitals,
    /// A guess at the error of that state.
    pub error: f64,
}

impl Start {
    pub fn from_atoms(basis: &Basis, bands: usize) -> Self {
        Self { state: guess::state(basis), orbitals: Orbitals::new(basis, bands), error: f64::INFINITY }
    }

    /// The same, with the occupations of the Hubbard shells set as the model asks, if it does. Their orbitals are those
    /// that a first sweep finds.
    pub fn steered(hamiltonian: &Hamiltonian, options: &ScfOptions, bands: usize) -> Self {
        let basis = &hamiltonian.basis;
        let mut start = Self::from_atoms(basis, bands);
        if basis.model.hubbard.as_ref().is_some_and(|hubbard| hubbard.start.iter().any(|own| !own.is_empty())) {
            let tolerances = band_tolerances(basis, bands, None, 1e-2);
            start.orbitals.refine(
                basis,
                &hamiltonian.potential(&start.state),
                &options.solver,
                &tolerances,
                Drafting::Sweep,
            );
            start.state.shells = start.orbitals.state(basis, &start.orbitals.occupations(basis)).shells;
            start.state.shells.iter_mut().for_each(|matrices| shells::steer(basis, matrices));
            start.state.symmetrise_matrices(basis);
        }
        start
    }

    /// From a state that is known to within `error`. One sweep from atomic orbitals would spoil it,
    /// so the orbitals are first solved for as well as it deserves.
    pub fn from_state(hamiltonian: &Hamiltonian, options: &ScfOptions, bands: usize, state: State, error: f64) -> Self {
        Self::solved_in(hamiltonian, options, Self { state, orbitals: Orbitals::new(&hamiltonian.basis, bands), error })
    }

    fn solved_in(hamiltonian: &Hamiltonian, options: &ScfOptions, Self { state, mut orbitals, error }: Self) -> Self {
        const MOST_STEPS: usize = 100;
        let (basis, potential) = (&hamiltonian.basis, hamiltonian.potential(&state));
        let accuracy = Schedule::new(basis, options, error).accuracy();
        let bands = orbitals.bands;
        let mut tolerances = band_tolerances(basis, bands, None, accuracy.max(1e-2));
        for _ in 0..MOST_STEPS.div_ceil(options.solver.n_max) {
            orbitals.refine(basis, &potential, &options.solver, &tolerances, Drafting::Steps);
            let occupations = orbitals.occupations(basis);
            if orbitals.unsolved(basis, &occupations) < basis.model.electrons() * accuracy.powi(2) {
                break;
            }
            let aim = 0.5 * accuracy.max(2.0 * single_precision_limit(basis));
            tolerances = band_tolerances(basis, bands, Some(&occupations), aim);
        }
        Self { state, orbitals, error }
    }

    /// From the ground state of a nearby geometry, and the `trail` of those before it.
    pub fn moved(from: &Basis, ground: GroundState, trail: &mut Trail, to: &Hamiltonian, options: &ScfOptions) -> Self {
        let forecast = trail.forecast(from, ground.next, &to.basis);
        let orbitals = ground.orbitals.moved(from, &to.basis, &forecast);
        let Forecast { state, novelty, .. } = forecast;
        // In Ha and bohr, this is about the error one cycle before the start would have had.
        let start = Self { state, orbitals, error: 10.0 * novelty.powi(2) + 1e-6 };
        if start.orbitals.exist() { start } else { Self::solved_in(to, options, start) }
    }
}
