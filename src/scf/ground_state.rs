//! The end of the self-consistent cycle, and its energy.

use super::history::{Cycle, History};
use super::occupations::Occupations;
use super::orbitals::Orbitals;
use crate::hamiltonian::{Energies, Hamiltonian, Potential};
use crate::numerics::timing::Phase;
use crate::planewave::{State, StateSum};

/// The end of an SCF, converged or not.
pub(crate) struct GroundState {
    pub converged: bool,
    pub orbitals: Orbitals,
    pub occupations: Occupations,
    pub energies: Energies,
    /// The potential that the orbitals were solved in.
    pub input_potential: Potential,
    /// The state that they make, and its potential.
    pub output: State,
    pub output_potential: Potential,
    /// The best estimate of the self-consistent state: the one that the next cycle would start from.
    pub next: State,
    pub history: Vec<Cycle>,
}

impl GroundState {
    /// Evaluates the Kohn-Sham energy of the last orbitals, term by term and in double precision.
    pub(super) fn new(
        hamiltonian: &Hamiltonian,
        converged: bool,
        input_potential: Potential,
        orbitals: Orbitals,
        occupations: Occupations,
        next: State,
        history: History,
    ) -> Self {
        let Hamiltonian { basis, terms } = hamiltonian;
        let timer = basis.timers.start(Phase::Energy);
        let sum = StateSum::new(basis);
        let channels = orbitals.map_occupied(basis, &occupations, |occupied| {
            sum.add(occupied.spin, occupied.waves, Some(occupied.projectors), occupied.block, occupied.weights);
            terms.iter().map(|term| term.orbital_energy(basis, occupied)).collect::<Vec<f64>>()
        });
        let output = State { orbitals: next.orbitals.clone(), ..sum.finish() };
        drop(timer);

        let (of_state, output_potential) = hamiltonian.energies_and_potential(&output);
        let energy = |term: usize| of_state[term] + channels.iter().map(|of_orbitals| of_orbitals[term]).sum::<f64>();
        let named = terms.iter().enumerate().map(|(index, term)| (term.name(), energy(index)));
        Self {
            energies: Energies::of(named, occupations.smearing_energy),
            input_potential,
            history: history.cycles,
            converged,
            orbitals,
            occupations,
            output,
            output_potential,
            next,
        }
    }
}
