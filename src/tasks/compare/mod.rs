//! Band energies against another run's: match them, align the zero, and measure what is left.

mod causes;
mod geometry;
mod matching;
mod spectrum;
mod spinors;

use serde::Serialize;

pub(crate) use causes::Difference;
pub(crate) use geometry::Relation;
use matching::{Order, Pair};
pub(crate) use spectrum::{Grid, Levels, Spectrum, Stated};
pub(crate) use spinors::{has_kramers_pairs, refuse_other_orbitals};

use crate::error::{Error, Result};
use crate::numerics::rounding::rounded;
use crate::numerics::sorting::SortByNumber;
use crate::system::units::EV_PER_HARTREE;

/// Beyond this strain, or this displacement in bohr, a comparison fails whatever the tolerance.
const SAME_STRAIN: f64 = 0.01;
const SAME_PLACE: f64 = 0.1;
/// The number of worst places that are listed.
const WORST: usize = 5;

/// How the two zeros of energy are brought together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Align {
    /// By the shift that gives the least RMS error.
    Fit,
    /// At the valence maximum, or at the Fermi level of a metal.
    Edge,
    None,
}

/// What a comparison found. The fields are those of `compare --json`, and each pair is ours, then the reference's.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Comparison {
    pub format: u32,
    pub passed: bool,
    /// Whether our run converged.
    pub converged: bool,
    pub same_geometry: bool,
    pub tolerance_mev: f64,
    #[serde(flatten)]
    pub errors: Errors,
    pub align: Align,
    /// What is added to the reference's energies.
    pub shift_ev: f64,
    pub points: usize,
    /// Per spin.
    pub bands: usize,
    pub spins: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filled: Option<Errors>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub empty: Option<Errors>,
    /// Over the compared points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gaps_ev: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_energies_ha: Option<[f64; 2]>,
    pub worst: Vec<Place>,
    pub differences: Vec<Difference>,
    /// What was matched, and what was left out.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub source: &'static str,
    /// Our valence maximum or Fermi level.
    #[serde(skip)]
    pub zero_ev: Option<f64>,
    #[serde(skip)]
    pub compared: Vec<Compared>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Errors {
    pub max_error_mev: f64,
    pub rms_error_mev: f64,
}

/// One state. Its point counts from 1 as in the reference, its band from 1 as in our run, and its spin from 0.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Place {
    pub point: usize,
    pub k: [f64; 3],
    pub spin: usize,
    pub band: usize,
    /// Ours less the reference's.
    pub error_mev: f64,
}

/// A compared k-point.
#[derive(Clone, Debug)]
pub(crate) struct Compared {
    pub label: Option<String>,
    /// The distance from the point before, in 1/bohr.
    pub step: f64,
    /// Our energy and the shifted reference's, as `[spin][band]`.
    pub energies_ev: Vec<Vec<[f64; 2]>>,
}

/// A state that both sides have, before alignment.
struct State {
    place: Place,
    energies: [f64; 2],
    filled: Option<bool>,
}

/// Compares `ours`, which states its crystal, with a reference. `tolerance` bounds the largest error.
pub(crate) fn compare(ours: &Spectrum, reference: &Spectrum, align: Align, tolerance: f64) -> Result<Comparison> {
    let crystal = ours.crystal.as_ref().ok_or_else(|| Error::new("our results have a flat cell"))?;
    let relation = Relation::between(crystal, reference)?;
    refuse_other_orbitals(ours.has_spinors(), reference)?;
    let pairs = matching::pair_points(crystal, ours, reference, &relation)?;
    let order = Order::find(&pairs, ours, reference);
    // One shift fits any one level. Where no structure vouches for the reference, two are too few as well.
    let (levels, least) = (order.distinct_levels(&pairs), if reference.crystal.is_some() { 2 } else { 3 });
    if levels < least {
        return Err(Error::new(format!(
            "the two runs have too little in common to compare: {} of the reference's {} k-points, and {levels} distinct levels",
            pairs.len(),
            reference.points.len()
        ))
        .remedy("give our input in place of its results, so that bands are computed at the reference's k-points, or use a reference with more bands"));
    }

    let mut states: Vec<State> = pairs.iter().flat_map(|pair| states_at(pair, &order, ours)).collect();
    let extreme = |filled: bool, pick: fn(f64, f64) -> f64| -> Option<[f64; 2]> {
        let energies = states.iter().filter(|state| state.filled == Some(filled)).map(|state| state.energies);
        energies.reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])]).filter(|_| ours.filled.is_some())
    };
    let (valence, conduction) = (extreme(true, f64::max), extreme(false, f64::min));
    let shift = match (align, valence.or(ours.fermi.zip(reference.fermi).map(Into::into))) {
        (Align::Fit, _) => states.iter().map(|s| s.energies[0] - s.energies[1]).sum::<f64>() / states.len() as f64,
        (Align::Edge, _) if valence.is_none() && ours.has_fixed_moment && reference.fermi_is_of_down_spin => {
            return Err(Error::new(
                "with a fixed moment each spin has its own Fermi level, and ABINIT states only one",
            )
            .remedy("use --align fit"));
        }
        (Align::Edge, Some([own, other])) => own - other,
        (Align::Edge, None) => {
            return Err(Error::new(
                "there is no valence maximum to align at, and the two do not both state a Fermi level",
            )
            .remedy("use --align fit"));
        }
        (Align::None, _) => 0.0,
    };
    states.iter_mut().for_each(|state| state.place.error_mev = mev(state.energies[0] - state.energies[1] - shift));
    states.sort_by_number(|own| -own.place.error_mev.abs());

    let errors = Errors::of(states.iter()).expect("some levels are in common");
    let same_geometry = relation.strain < SAME_STRAIN && relation.displacement < SAME_PLACE;
    let compared = pairs.iter().enumerate().map(|(i, pair)| {
        let before = pairs[i.saturating_sub(1)].k;
        let in_ev = |[own, other]: [f64; 2]| [own * EV_PER_HARTREE, (other + shift) * EV_PER_HARTREE];
        Compared {
            label: pair.label.clone(),
            step: (crystal.lattice.momentum(pair.k) - crystal.lattice.momentum(before)).norm(),
            energies_ev: order.energies(pair).into_iter().map(|spin| spin.into_iter().map(in_ev).collect()).collect(),
        }
    });
    let top = states.iter().map(|state| state.place.band).max().unwrap_or(0);
    let mut notes = notes(reference, &relation, &pairs, &order, top - order.ours_below);
    notes.extend(spinors::doubt(ours, reference));
    if errors.max_error_mev > mev(tolerance) {
        notes.extend(doubts(reference, &states, top, tolerance));
    }
    Ok(Comparison {
        format: 1,
        passed: errors.max_error_mev <= mev(tolerance) && same_geometry && !ours.unconverged,
        converged: !ours.unconverged,
        same_geometry,
        tolerance_mev: rounded(mev(tolerance), 9),
        errors,
        align,
        shift_ev: shift * EV_PER_HARTREE,
        points: pairs.len(),
        bands: top - order.ours_below,
        spins: ours.spins().max(reference.spins()),
        filled: Errors::of(states.iter().filter(|state| state.filled == Some(true))),
        empty: Errors::of(states.iter().filter(|state| state.filled == Some(false))),
        gaps_ev: valence.zip(conduction).map(|(v, c)| [0, 1].map(|side| (c[side] - v[side]).max(0.0) * EV_PER_HARTREE)),
        total_energies_ha: causes::total_energies(ours, reference),
        worst: states.iter().take(WORST).map(|state| state.place.clone()).collect(),
        differences: causes::differences(ours, reference, &relation),
        notes,
        source: reference.source,
        zero_ev: valence.map(|edges| edges[0]).or(ours.fermi).map(|zero| zero * EV_PER_HARTREE),
        compared: compared.collect(),
    })
}

fn mev(energy: f64) -> f64 {
    1e3 * EV_PER_HARTREE * energy
}

impl Errors {
    fn of<'a>(states: impl Iterator<Item = &'a State>) -> Option<Self> {
        let errors: Vec<f64> = states.map(|state| state.place.error_mev.abs()).collect();
        let rms_error_mev = (errors.iter().map(|x| x * x).sum::<f64>() / errors.len() as f64).sqrt();
        Some(Self { max_error_mev: errors.into_iter().reduce(f64::max)?, rms_error_mev })
    }
}

fn states_at(pair: &Pair, order: &Order, ours: &Spectrum) -> Vec<State> {
    let mut states = Vec::new();
    for (spin, bands) in order.energies(pair).into_iter().enumerate() {
        for (band, energies) in (order.ours_below + 1..).zip(bands) {
            let filled = match &ours.filled {
                Some(counts) => Some(band <= counts[spin % counts.len()]),
                None => ours.fermi.map(|fermi| energies[0] <= fermi),
            };
            let place = Place { point: pair.number, k: pair.k.0, spin, band, error_mev: 0.0 };
            states.push(State { place, energies, filled });
        }
    }
    states
}

/// What was matched and how, and what was left out.
fn notes(reference: &Spectrum, relation: &Relation, pairs: &[Pair], order: &Order, bands: usize) -> Vec<String> {
    let missing = reference.points.len() - pairs.len();
    let by_symmetry = pairs.iter().filter(|pair| pair.by_symmetry).count();
    let above = reference.bands().saturating_sub(order.theirs_below + bands);
    let notes = [
        (
            reference.crystal.is_none(),
            "The reference states no structure: its k-points are taken as fractions of our reciprocal vectors.".into(),
        ),
        (
            relation.changes_cell(),
            "The reference has another choice of cell or orientation: its k-points were mapped into ours.".into(),
        ),
        (
            relation.is_turned && reference.stated.noncollinear == Some(true),
            "The reference is turned against our crystal, and its moments are taken to be turned with it.".into(),
        ),
        (by_symmetry > 0, format!("K-points matched by symmetry or a reciprocal vector: {by_symmetry}.")),
        (
            missing > 0,
            format!(
                "K-points of the reference left out, since our results lack them: {missing}. Give our input in place of its results to compare them all."
            ),
        ),
        (
            order.ours_below > 0,
            format!("Our lowest bands left out, since the reference lacks them: {}.", order.ours_below),
        ),
        (
            order.theirs_below > 0,
            format!("Lowest (semicore) bands of the reference left out, since we lack them: {}.", order.theirs_below),
        ),
        (above > 0, format!("Top bands of the reference left out, since our results lack them: {above}.")),
        (order.swapped, "The reference is magnetised the other way: its spins were exchanged.".into()),
    ];
    let own = reference.warnings.iter().map(|text| format!("Warning: {text}.")).chain(reference.notes.iter().cloned());
    own.chain(notes.into_iter().filter(|note| note.0).map(|note| note.1)).collect()
}

/// Reasons why the reference itself may be at fault.
fn doubts(reference: &Spectrum, states: &[State], top: usize, tolerance: f64) -> Vec<String> {
    let mut doubts = Vec::new();
    if reference.energy_rounding > tolerance / 2.0 {
        doubts
            .push(format!("The reference's energies are rounded by up to {:.2} meV.", mev(reference.energy_rounding)));
    }
    if reference.k_rounding > 1e-5 && states[0].place.error_mev.abs() < 5.0 {
        doubts.push("The reference's k-points have few digits, which can move a steep band by 1 meV.".into());
    }
    let lower = states.iter().filter(|state| state.place.band + 2 <= top || state.filled == Some(true));
    let range = lower.map(|state| [state.place.error_mev; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    if range.is_some_and(|[low, high]| high - low < mev(tolerance) && states[0].place.band + 2 > top) {
        doubts.push("All but the top empty bands agree up to a shift. Codes converge those loosely unless told not to (diago_full_acc, nbdbuf).".into());
    }
    doubts
}
