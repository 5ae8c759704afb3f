//! The self-consistency of a hybrid functional, in two loops (Lin, J. Chem. Theory Comput. 12, 2242, 2016).
//!
//! Exact exchange depends on the orbitals, and costs far more than all else. So the inner loop is the usual cycle, in which it
//! stays as it is. The outer loop makes it anew from the orbitals that the cycle has ended with, until it no longer changes.

use std::sync::Arc;
use std::sync::Mutex;
use std::time::Instant;

use ndarray::{Array2, Array3, s};

use super::bands::Drafting;
use super::cycle;
use super::ground_state::GroundState;
use super::history::Cycle;
use super::occupations::Occupations;
use super::options::ScfOptions;
use super::orbitals::Orbitals;
use super::schedule::{LEAST_TOLERANCE, band_tolerances};
use super::start::Start;
use crate::error::Result;
use crate::hamiltonian::Hamiltonian;
use crate::numerics::timing::Phase;
use crate::planewave::sphere::sphere;
use crate::planewave::{Basis, DensityMatrix, Filled, State};

/// Bands above the last empty one that get the exchange too. Without it they lie too high, and could never take its place.
const SPARE_BANDS: usize = 2;
/// The most updates that use a draft of the operator. They are the first ones.
const MOST_DRAFTS: usize = 5;
/// An orbital that is less full than this is no partner.
const LEAST_SHARE: f64 = 1e-9;

/// The SCF of any functional. `report` gets the record of each cycle and of each update, and the next state.
pub(crate) fn solve(
    hamiltonian: &Hamiltonian,
    options: &ScfOptions,
    mut start: Start,
    report: &dyn Fn(&Cycle, &State),
) -> Result<GroundState> {
    let basis = &hamiltonian.basis;
    if basis.exchange.is_none() {
        return cycle::solve(hamiltonian, options, start, report);
    }
    let (history, electrons) = (Mutex::new(Vec::new()), basis.model.electrons());
    let done = || history.lock().map_or(0, |history| history.len());
    let record = |cycle: Cycle, state: &State| {
        let cycle = Cycle { cycle: done() + 1, ..cycle };
        report(&cycle, state);
        history.lock().into_iter().for_each(|mut history| history.push(cycle.clone()));
    };
    // Without orbitals to start from, the first round is that of the functional without exact exchange.
    let mut update = start.orbitals.exist().then(|| resume(hamiltonian, options, &mut start));
    let mut drafts = if update.is_none() { MOST_DRAFTS + 1 } else { 0 };
    loop {
        let expected = update.as_ref().map_or(1e-6 * electrons, |update| (3e-3 * update.error).min(1e-7 * electrons));
        let max_cycles = options.max_cycles.saturating_sub(done() + 1).max(1);
        let inner = ScfOptions { tolerance: expected.max(options.tolerance), max_cycles, ..options.clone() };
        // The band energies count the exchange of each pair twice.
        let counted = update.as_ref().map_or(0.0, |update| update.energy);
        let bands = start.orbitals.bands;
        let mut ground = cycle::solve(hamiltonian, &inner, start, &|cycle, state| {
            record(Cycle { energy_ha: cycle.energy_ha - counted, ..cycle.clone() }, state);
        })?;

        let begun = Instant::now();
        // While the exchange is far from settled, a draft of the operator will do.
        drafts =
            if update.as_ref().is_none_or(|last| last.error > 1e-7 * electrons) { drafts.saturating_sub(1) } else { 0 };
        let new = Update::of(hamiltonian, &mut ground.next, &mut ground.orbitals, &ground.occupations, drafts > 0);
        // The other terms are those of the new orbitals, but the first round has counted the whole semilocal exchange.
        let of_state = |state: &State| hamiltonian.energies_and_potential(state).0.iter().sum::<f64>();
        if update.is_none() {
            let whole = of_state(&ground.output);
            ground.output.orbitals = ground.next.orbitals.clone();
            let surplus = whole - of_state(&ground.output);
            (ground.energies.xc, ground.energies.total) =
                (ground.energies.xc - surplus, ground.energies.total - surplus);
        }
        ground.energies.total += new.energy;
        ground.energies.others.insert("exact_exchange".into(), new.energy);
        let (energy_ha, seconds) = (ground.energies.total, begun.elapsed().as_secs_f64());
        let h_applications = new.orbitals;
        record(
            Cycle { cycle: 0, energy_ha, error_ha: new.error, h_applications, seconds, exact_exchange: true },
            &ground.next,
        );

        let is_settled =
            drafts == 0 && new.error < options.tolerance.max(LEAST_TOLERANCE) && bands == ground.orbitals.bands;
        ground.converged &= is_settled
            && ground.history.last().is_some_and(|last| last.error_ha < options.tolerance.max(LEAST_TOLERANCE));
        if ground.converged || done() + 2 > options.max_cycles || !new.error.is_finite() {
            return Ok(GroundState { history: history.into_inner().unwrap_or_default(), ..ground });
        }
        start = Start { state: ground.next, orbitals: ground.orbitals, error: new.error.min(1e-4 * electrons) };
        update = Some(new);
    }
}

/// The first update, for orbitals that come from another geometry or have been solved for in a saved density.
fn resume(hamiltonian: &Hamiltonian, options: &ScfOptions, Start { state, orbitals, error }: &mut Start) -> Update {
    let basis = &hamiltonian.basis;
    if state.orbitals.is_some() {
        // The saved exchange is better than any that these orbitals could make yet.
        let (potential, accuracy) = (hamiltonian.potential(state), (0.01 * *error / basis.model.electrons()).sqrt());
        for _ in 0..8 {
            let occupations = orbitals.occupations(basis);
            if Update::applied(hamiltonian, state, orbitals, &occupations, false).error < *error {
                break;
            }
            let tolerances = band_tolerances(basis, orbitals.bands, Some(&occupations), accuracy);
            (0..4).for_each(|_| _ = orbitals.refine(basis, &potential, &options.solver, &tolerances, Drafting::Sweep));
        }
    }
    let occupations = orbitals.occupations(basis);
    let update = Update::of(hamiltonian, state, orbitals, &occupations, false);
    *error = update.error.min(1e-4 * basis.model.electrons()).max(*error);
    update
}

/// What an update of the exchange has found.
struct Update {
    /// ½ Σ weight ⟨ψ|V|ψ⟩.
    energy: f64,
    /// Σ weight |(V - V_before) ψ|², which is about the error of the total energy.
    error: f64,
    /// How many orbitals V was applied to.
    orbitals: usize,
}

impl Update {
    /// Puts the occupied `orbitals` into the `state`, and gives them the exchange that they make.
    fn of(
        hamiltonian: &Hamiltonian,
        state: &mut State,
        orbitals: &mut Orbitals,
        occupations: &Occupations,
        is_draft: bool,
    ) -> Self {
        state.orbitals = Some(Arc::new(density_matrix(&hamiltonian.basis, orbitals, occupations)));
        Self::applied(hamiltonian, state, orbitals, occupations, is_draft)
    }

    /// Gives the `orbitals` the exchange of the `state`.
    fn applied(
        hamiltonian: &Hamiltonian,
        state: &State,
        orbitals: &mut Orbitals,
        occupations: &Occupations,
        is_draft: bool,
    ) -> Self {
        let basis = &hamiltonian.basis;
        let _timer = basis.timers.start(Phase::Exchange);
        let fock = hamiltonian.fock(state).expect("the state has its orbitals");
        let fock = if is_draft { fock.draft() } else { &fock };
        let has_empty =
            occupations.electrons.slice(s![.., .., -1]).iter().any(|&f| f < 0.5 * basis.model.spin.capacity());
        let count = orbitals.bands + if has_empty { SPARE_BANDS } else { 0 };
        let figures = orbitals.distribution.map(orbitals.channels.indexed_iter_mut(), |((k, spin), bands)| {
            let waves = basis.waves(k);
            match bands.is_single() {
                true => bands.update_exchange((waves, spin), fock, &fock.on_grid::<f32>(waves.k), count),
                false => bands.update_exchange((waves, spin), fock, &fock.on_grid::<f64>(waves.k), count),
            }
        });
        let shape = occupations.electrons.dim();
        let sum = |figure: fn((f64, f64)) -> f64| {
            occupations
                .sum(basis, &Array3::from_shape_fn(shape, |(k, spin, band)| figure(figures[k * shape.1 + spin][band])))
        };
        Self {
            energy: 0.5 * sum(|own| own.0),
            error: sum(|own| own.1).abs(),
            orbitals: figures.iter().map(Vec::len).sum(),
        }
    }
}

/// The occupied orbitals of all ranks.
fn density_matrix(basis: &Basis, orbitals: &Orbitals, occupations: &Occupations) -> DensityMatrix {
    let _timer = basis.timers.start(Phase::Exchange);
    let shares = |k: usize, spin: usize| {
        let mut shares = (&occupations.electrons.slice(s![k, spin, ..]) / basis.model.spin.capacity()).to_vec();
        shares.truncate(shares.iter().rposition(|share| share.abs() > LEAST_SHARE).map_or(0, |last| last + 1));
        shares
    };
    let all = orbitals.distribution.map(orbitals.channels.indexed_iter(), |((k, spin), bands)| {
        let (waves, count) = (basis.waves(k), shares(k, spin).len());
        let psi = waves.coefficients(&bands.exact(waves, None, count));
        (0..count * waves.len()).map(|index| psi.get(index % waves.len(), index / waves.len())).collect::<Vec<_>>()
    });
    let mut all = all.into_iter();
    let points = basis.kpoints.iter().enumerate().map(|(index, point)| {
        let spins = all.by_ref().take(basis.model.spins()).enumerate().map(|(spin, numbers)| {
            let (shares, sticks) = (shares(index, spin), sphere(basis.lattice(), point.k, (2.0 * basis.ecut).sqrt()));
            let coefficients =
                Array2::from_shape_vec((shares.len(), sticks.waves()), numbers).expect("each orbital is whole");
            Filled { k: point.k, sticks, shares, coefficients }
        });
        spins.collect()
    });
    DensityMatrix::new(basis, points.collect())
}
