//! The self-consistent cycle of Kohn and Sham, Phys. Rev. 140, A1133 (1965).

use super::ground_state::GroundState;
use super::history::{Cycle, History};
use super::mixing::Mixer;
use super::options::ScfOptions;
use super::schedule::Schedule;
use super::start::Start;
use crate::error::{Error, Result};
use crate::hamiltonian::Hamiltonian;
use crate::planewave::State;

/// Iterates density → potential → orbitals → density, until the density stays the same.
/// After each cycle, `report` gets its record and the next state. Not to converge is no error, but a NaN is.
pub(crate) fn solve(
    hamiltonian: &Hamiltonian,
    options: &ScfOptions,
    Start { mut state, mut orbitals, error }: Start,
    report: &dyn Fn(&Cycle, &State),
) -> Result<GroundState> {
    let basis = &hamiltonian.basis;
    let mut mixer = Mixer::new(basis, options);
    let mut schedule = Schedule::new(basis, options, error);
    let mut history = History::new();
    loop {
        let potential = hamiltonian.potential(&state);
        // At most N_max steps a band, then a subspace rotation.
        let tolerances = schedule.tolerances(&orbitals);
        let mut applications = orbitals.refine(basis, &potential, &options.solver, &tolerances, schedule.drafting());
        let mut occupations = orbitals.occupations(basis);
        let residual = orbitals.state(basis, &occupations).minus(&state);
        let error = residual.product(&residual, basis);
        if schedule.needs_true_levels(error) {
            applications += orbitals.measure(basis, &potential, &options.solver);
            occupations = orbitals.occupations(basis);
        }

        // The Harris-Foulkes energy (Martin, eq. 13.2) is wrong only to second order in the residual.
        let energy =
            orbitals.band_energy(basis, &occupations) - potential.double_counting + occupations.smearing_energy;
        require_finite(energy + error)?;

        state = mixer.next(state, residual, &orbitals, &occupations);
        report(history.add(energy, error, applications), &state);
        if let Some(converged) = schedule.verdict(error, &mut orbitals, &occupations) {
            drop(mixer);
            let potential = potential.into_fields();
            let ground = GroundState::new(hamiltonian, converged, potential, orbitals, occupations, state, history);
            return require_finite(ground.energies.total).map(|()| ground);
        }
    }
}

/// A NaN in any level, occupation or orbital reaches the energy or the density's error, and does so on every rank.
fn require_finite(number: f64) -> Result<()> {
    number.is_finite().then_some(()).ok_or_else(|| {
        Error::breakdown("the SCF broke down: its energy or density is not a finite number").remedy(
            "check the pseudopotentials and the distances between the atoms; if the cycles diverged, lower scf.beta",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Input;
    use crate::numerics::linalg::{Block, Panel};
    use crate::planewave::{Grids, StateSum};

    #[test]
    fn a_nan_never_passes_for_a_number() {
        let mut input = Input::read("inputs/lessons/coarse.toml").unwrap();
        [("basis.ecut", "2 Ha"), ("basis.kgrid", "[1, 1, 1]")].iter().for_each(|(key, to)| input.set(key, to).unwrap());
        let calculation = input.resolve().unwrap().calculation;
        let grids = Grids::new(&calculation.model, &calculation.discretisation).unwrap();
        let hamiltonian = Hamiltonian::new(calculation.basis(grids));
        let (basis, waves) = (&hamiltonian.basis, hamiltonian.basis.waves(0));

        let mut start = Start::from_atoms(basis, 5);
        start.state.density.spins.iter_mut().for_each(|spin| spin[3].re = f64::NAN);
        let failure = solve(&hamiltonian, &calculation.scf, start, &|_, _| panic!("no cycle is worth reporting"));
        let failure = failure.err().unwrap();
        assert!(failure.to_string().contains("not a finite number") && failure.kind() == crate::ErrorKind::Breakdown);

        for (entry, is_finite) in [(0.1, true), (f64::NAN, false), (f64::INFINITY, false)] {
            let orbital: Panel<f32> = Panel::from_fn(waves.shape(), 1, |i, _| if i == 2 { entry } else { 0.1 }.into());
            let sum = StateSum::new(basis);
            sum.add(0, waves, None, &Block { panels: vec![orbital] }, &[2.0]);
            assert_eq!(sum.finish().density.total()[0].is_finite(), is_finite, "{entry}");
        }
    }
}
