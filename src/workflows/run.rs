//! The main job: the ground state, then the bands.

use std::sync::Mutex;

use super::plan::Plan;
use super::{Calculation, Properties};
use crate::Result;
use crate::basis::Basis;
use crate::crystal::{PathPoint, WaveVector};
use crate::linalg::Buffer;
use crate::observer::{Event, Observer};
use crate::properties::bands::{BandSolver, accuracy_for};
use crate::properties::dos::dos;
use crate::properties::forces::forces_and_stress;
use crate::properties::gap::{self, Gap};
use crate::properties::moments::moments;
use crate::properties::volumes;
use crate::results::{BandPoint, Results, ScfPoint, ScfSummary, Setup, Structure};
use crate::scf::{self, GroundState, NEGLIGIBLE_OCCUPATION, Start, top_occupation};
use crate::terms::{GridPotential, Terms};
use crate::units::EV_PER_HARTREE;

/// Runs a calculation. The results' `input` is left for the caller to fill in.
pub(crate) fn run(calculation: &Calculation, observer: &dyn Observer) -> Result<Results> {
    keeping_warnings(observer, |observer| Solved::new(calculation, None, observer)?.results(calculation, observer))
}

/// Runs a job, and puts each of its warnings into its results once.
pub(super) fn keeping_warnings(
    observer: &dyn Observer,
    job: impl FnOnce(&dyn Observer) -> Result<Results> + Send,
) -> Result<Results> {
    let warnings: Mutex<Vec<String>> = Mutex::default();
    let keeping = |event: Event<'_>| {
        if let (Event::Warning(text), Ok(mut warnings)) = (event, warnings.lock()) {
            if warnings.iter().any(|known| known == text) {
                return;
            }
            warnings.push(text.to_owned());
        }
        observer.notify(event);
    };
    // On a thread of the pool, parallel loops start without a hand-over.
    let results: Results = rayon::scope(|_| job(&keeping))?;
    Buffer::release_spares();
    Ok(Results { warnings: warnings.into_inner().unwrap_or_default(), ..results })
}

/// A calculation whose SCF has ended.
pub(super) struct Solved {
    pub terms: Terms,
    pub state: GroundState,
    path: Vec<PathPoint>,
    structure: Structure,
    setup: Setup,
}

impl Solved {
    /// Runs the SCF, from the state of a nearby geometry if there is one, and else from free atoms.
    pub fn new(calculation: &Calculation, nearby: Option<Self>, observer: &dyn Observer) -> Result<Self> {
        let Plan { outline, path, structure, mut setup } = Plan::of(calculation, observer)?;
        observer.notify(Event::Setup(&setup, &structure));
        let basis = Basis::new(&calculation.model.crystal, outline);
        let terms = Terms::new(calculation.model.clone(), basis, calculation.discretisation.radial_cutoff);
        let start: Start = match nearby {
            Some(nearby) => Start::moved(&nearby.terms, nearby.state, &terms),
            None => Start::from_atoms(&terms, setup.bands),
        };
        let state: GroundState = scf::solve(&terms, &calculation.scf, start, observer);
        setup.bands = state.orbitals.bands;
        if !state.converged {
            observer.notify(Event::Warning(
                "the SCF did not converge; raise scf.max_cycles, lower scf.beta, or give a metal smearing",
            ));
        }
        Ok(Self { terms, state, path, structure, setup })
    }

    /// Warns if the occupations do not suit the levels of the SCF grid.
    pub fn check_occupations(&self, observer: &dyn Observer) {
        let gap: Gap = gap_of(&self.terms, &[], &scf_points(&self.terms, &self.state));
        warn_of_occupations(&self.terms, &self.state, &gap, observer);
    }

    /// Computes all else that the calculation asks for.
    pub fn results(self, calculation: &Calculation, observer: &dyn Observer) -> Result<Results> {
        let Self { terms, mut state, path, structure, setup } = self;
        let wanted: &Properties = &calculation.properties;
        let (forces, stress) =
            (wanted.forces || wanted.stress).then(|| forces_and_stress(&terms, &state, wanted.stress)).unzip();
        let (magnetization, moments) = moments(&terms, &state.output).unzip();

        let more_bands: bool = calculation.bands.is_some() || wanted.dos.is_some() || !wanted.orbitals.is_empty();
        let potentials: Vec<GridPotential> =
            if more_bands { terms.grid_potentials(&terms.interaction(&state.density)) } else { Vec::new() };
        let solver = BandSolver {
            terms: &terms,
            potentials: &potentials,
            solver: &calculation.scf.solver,
            accuracy: accuracy_for(calculation.scf.tolerance),
        };
        if more_bands {
            // The levels of the SCF grid move to the same potential, so that gap and Fermi level fit the bands.
            let tolerances: Vec<Vec<f64>> = state.orbitals.tolerances(&terms, Some(&state.filling), solver.accuracy);
            state.orbitals.refine(&terms, &potentials, solver.solver, &tolerances);
            state.filling = state.orbitals.filling(&terms);
        }
        let (bands, bands_converged) = bands(calculation, &solver, path, observer);
        let (dos, dos_converged) = wanted.dos.as_ref().map(|request| dos(&solver, request, observer)).unzip();
        let (orbitals, orbitals_converged) = volumes::orbitals(&solver, &wanted.orbitals, observer);
        let densities = wanted.density.then(|| volumes::densities(&terms.basis.fields, &state.output));

        let kpoints: Vec<ScfPoint> = scf_points(&terms, &state);
        let gap: Gap = gap_of(&terms, &bands, &kpoints);
        warn_of_occupations(&terms, &state, &gap, observer);
        let band_edges = if let Gap::Open(edges) = gap { Some(edges) } else { None };
        Ok(Results {
            converged: state.converged && bands_converged && dos_converged != Some(false) && orbitals_converged,
            energy_ha: Some(state.energies),
            fermi_ha: state.filling.fermi.iter().copied().reduce(f64::max),
            magnetization,
            moments: moments.unwrap_or_default(),
            gap_ev: band_edges
                .as_ref()
                .map(|edges| (edges.conduction.energy_ha - edges.valence.energy_ha) * EV_PER_HARTREE),
            band_edges,
            forces_ha_bohr: forces.filter(|_| wanted.forces).into_iter().flatten().map(Into::into).collect(),
            stress_ha_bohr3: stress.flatten().map(Into::into),
            scf: Some(ScfSummary {
                cycles: state.history.len(),
                h_applications: state.history.iter().map(|cycle| cycle.h_applications).sum(),
                history: state.history,
            }),
            kpoints,
            bands,
            dos,
            volumes: densities.into_iter().flatten().chain(orbitals).collect(),
            ..Results::empty(structure, setup)
        })
    }
}

fn gap_of(terms: &Terms, bands: &[BandPoint], kpoints: &[ScfPoint]) -> Gap {
    filled_bands(terms, kpoints).map_or(Gap::Closed(0.0), |filled| gap::find(&filled, bands, kpoints))
}

fn scf_points(terms: &Terms, state: &GroundState) -> Vec<ScfPoint> {
    let spins: usize = terms.model.spins();
    let channels = state.orbitals.channels.chunks(spins).zip(state.filling.occupations.chunks(spins));
    let points = terms.basis.kpoints.iter().zip(channels).map(|(point, (channels, occupations))| ScfPoint {
        k: point.k.0,
        weight: point.weight,
        energies_ha: channels.iter().map(|channel| channel.states.energies[..state.orbitals.bands].to_vec()).collect(),
        occupations: occupations.to_vec(),
    });
    points.collect()
}

/// The bands that the input asks for, and whether all converged.
fn bands(
    calculation: &Calculation,
    solver: &BandSolver,
    path: Vec<PathPoint>,
    observer: &dyn Observer,
) -> (Vec<BandPoint>, bool) {
    let Some(request) = &calculation.bands else { return (Vec::new(), true) };
    let points: Vec<WaveVector> = path.iter().map(|point| point.k).collect();
    let (energies, converged) =
        solver.map(&points, request.count, "bands", observer, |_, states| states.energies[..request.count].to_vec());
    let points = path.into_iter().zip(energies).map(|(PathPoint { k, label, distance }, energies_ha)| BandPoint {
        k: k.0,
        label,
        distance_per_bohr: distance,
        energies_ha,
    });
    (points.collect(), converged)
}

/// The bands of each spin that its electrons fill, unless they leave one partly filled.
fn filled_bands(terms: &Terms, kpoints: &[ScfPoint]) -> Option<Vec<usize>> {
    let spins: usize = terms.model.spins();
    let counts = (0..spins).map(|spin| {
        let electrons: f64 =
            kpoints.iter().map(|point| point.weight * point.occupations[spin].iter().sum::<f64>()).sum();
        let bands: f64 = electrons * spins as f64 / 2.0;
        ((bands - bands.round()).abs() < 1e-3).then_some(bands.round() as usize)
    });
    counts.collect()
}

fn warn_of_occupations(terms: &Terms, state: &GroundState, gap: &Gap, observer: &dyn Observer) {
    let top: f64 = top_occupation(&state.filling);
    let text: String = match (terms.model.smearing, gap) {
        (None, Gap::Closed(overlap)) => format!(
            "the filled and empty bands touch or overlap (by {:.3} eV), so this is a metal and fixed occupations are wrong; \
             set electrons.smearing and electrons.width",
            overlap * EV_PER_HARTREE
        ),
        (Some(_), _) if top > NEGLIGIBLE_OCCUPATION => {
            format!("the top band holds {top:.1e} electrons, so the smearing is cut off; raise electrons.bands")
        }
        _ => return,
    };
    observer.notify(Event::Warning(&text));
}
