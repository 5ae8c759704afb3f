//! The ways in which ultrasoft and PAW potentials fail, and norm-conserving ones do not.

use num_complex::Complex64;

use super::observer::{Event, Observer};
use super::properties::projections::{Grouping, Projections};
use crate::numerics::eigen::{Goal, Method, Problem, Settings, refine};
use crate::numerics::linalg::{Block, Panel, PerColumn, Shape};
use crate::numerics::random::Random;
use crate::planewave::{Basis, Overlap, PlaneWaves};
use crate::scf::{Bands, GroundState};
use crate::system::units::EV_PER_HARTREE;
use crate::{Error, Result};

/// An atom whose own S has no eigenvalue below this leaves room for those of its neighbours.
const SAFE_OVERLAP: f64 = 0.8;
/// A ghost state has less than this weight on the atoms' orbitals, and more than that on their projectors.
const GHOST_ORBITAL_WEIGHT: f64 = 0.3;
const GHOST_CORE_WEIGHT: f64 = 0.5;
/// The share of the electrons that a negative density may amount to. SSSP's platinum has 1% by design.
const MOST_NEGATIVE: f64 = 0.03;

/// The eigenproblem of S itself.
struct OverlapProblem<'a>(Overlap<'a, f32>, Shape);

impl Problem<f32> for OverlapProblem<'_> {
    fn shape(&self) -> Shape {
        self.1
    }

    fn apply(&self, x: &Panel<f32>) -> Panel<f32> {
        self.0.apply(x)
    }

    fn precondition(&self, gradient: &Panel<f32>, _: &Panel<f32>, _: &PerColumn) -> Panel<f32> {
        gradient.clone()
    }
}

/// Refuses a crystal in which a search at the first k-point finds an orbital with a negative norm. Each atom's S
/// is positive definite, but where their spheres overlap the sum need not be.
pub(super) fn check_overlap(basis: &Basis) -> Result<()> {
    let mut tables = basis.model.pseudopotentials.iter().filter_map(|pseudopotential| pseudopotential.radial_table());
    if basis.overlaps.is_none() || tables.all(|table| table.least_overlap() > SAFE_OVERLAP) {
        return Ok(());
    }
    let (waves, projectors) = (basis.waves(0), basis.kept_projectors(0));
    let Some(overlap) = Overlap::new(basis, waves, &projectors) else { return Ok(()) };
    let (count, mut random) = (waves.len().min(4), Random::new(0));
    let noise = Panel::from_fn(waves.shape(), count, |_, _| Complex64::new(random.signed(), random.signed()));
    let solver = Settings { method: Method::McgBlock, n_max: 10, subspace: 3, precondition: false, draft: false };
    let (problem, tolerances) = (OverlapProblem(overlap, waves.shape()), vec![1e-3; count]);
    let least = refine(&problem, Block { panels: vec![noise] }, &solver, &Goal::new(&tolerances, 1)).values[0];
    if least > 0.0 {
        return Ok(());
    }
    Err(Error::new(format!(
        "the overlap S is not positive definite: it has an eigenvalue of {least:.3} or less, because the augmentation \
         spheres of the atoms reach too far into each other"
    ))
    .remedy("check the distances and the units of the structure, or use potentials with smaller cores")
    .key("pseudopotentials"))
}

/// Warns of a ghost state and of a large negative density.
pub(super) fn review(basis: &Basis, ground: &GroundState, observer: &dyn Observer) {
    if basis.overlaps.is_none() || !ground.energies.total.is_finite() {
        return;
    }
    let values = basis.fields.to_grid(&ground.output.density.total());
    let negative = -values.iter().map(|rho| rho.min(0.0)).sum::<f64>() * basis.fields.volume / values.len() as f64;
    if negative > MOST_NEGATIVE * basis.model.electrons() {
        observer.notify(Event::Warning(&format!(
            "the density is negative in places, by {negative:.2} electrons in all; raise basis.density_cutoff, \
             and if that does not help use other potentials"
        )));
    }
    let ghosts = ground.orbitals.map_first(|spin, bands| {
        let electrons = ground.occupations.electrons.slice(ndarray::s![0, spin, ..]);
        ghosts(
            basis,
            basis.waves(0),
            bands,
            electrons.iter().filter(|&&f| f > 0.5 * basis.model.spin.capacity()).count(),
        )
    });
    if let Some((band, energy)) = ghosts.into_iter().flatten().next() {
        observer.notify(Event::Warning(&format!(
            "band {} at {:.2} eV looks like a ghost state: it is occupied and lies in the cores, but resembles no \
             orbital of the atoms; it would be an artefact of a potential, so compare with another one",
            band + 1,
            energy * EV_PER_HARTREE
        )));
    }
}

/// The number and the energy of each ghost among the lowest `count` bands.
fn ghosts(basis: &Basis, waves: &PlaneWaves, bands: &Bands, count: usize) -> Vec<(usize, f64)> {
    if count == 0 || basis.forms.iter().any(|form| form.orbitals.is_empty()) {
        return Vec::new();
    }
    let weights = Projections::new(basis, Grouping::Shell).weights(waves, bands, count);
    let strangers: Vec<_> =
        (0..count).filter(|&band| weights[band].iter().sum::<f64>() < GHOST_ORBITAL_WEIGHT).collect();
    if strangers.is_empty() {
        return Vec::new();
    }
    // The projectors of an augmented atom are orthonormal.
    let (projectors, psi) = (basis.projectors::<f64>(waves), waves.coefficients(&bands.exact(waves, None, count)));
    let width = psi.panels[0].columns();
    let in_cores = |&band: &usize| {
        let (panel, column) = (&psi.panels[band / width], band % width);
        let weight: f64 = projectors.project(panel).iter().map(|row| row.parts::<Complex64>()[column].norm_sqr()).sum();
        weight > GHOST_CORE_WEIGHT * panel.dot(panel)[column]
    };
    strangers.into_iter().filter(in_cores).map(|band| (band, bands.energies[band])).collect()
}
