//! Whether the k-points of a hybrid suit its exact exchange, and what that will cost.

use nalgebra::Matrix3;

use super::calculation::Calculation;
use super::results::Setup;
use crate::hamiltonian::Fock;
use crate::planewave::{Grids, Image};
use crate::scf::filled_bands;
use crate::system::crystal::Sampling;
use crate::{Error, Result};

/// The seconds that a pair of orbitals takes for each point of its grid, on one core with AVX-512.
const PACE: f64 = 4e-9;
/// About how many updates an SCF takes, with each draft at its share, and a point of a band structure; and how many points the search for the gap
/// visits, counting their velocities.
const UPDATES: [f64; 2] = [2.5, 1.5];
const SEARCHED_POINTS: usize = 60;
/// The most points that the k-grid of a hybrid may have.
const MOST_POINTS: f64 = 40_000.0;

/// The price of exact exchange.
pub(super) struct ExchangeCost {
    /// For one core, in the SCF and after it.
    pub seconds: [f64; 2],
    pub bytes: f64,
}

/// `None` without exact exchange. Bands are wanted at so many `later_points` after the SCF.
pub(super) fn of(
    calculation: &Calculation,
    grids: &Grids,
    setup: &Setup,
    later_points: usize,
) -> Result<Option<ExchangeCost>> {
    let Calculation { model, discretisation, storage, .. } = calculation;
    let Some(exchange) = discretisation.exchange else { return Ok(None) };
    let saved = storage.frozen.as_ref().and_then(|saved| saved.state.orbitals.as_ref());
    let (kgrid, qgrid) = match (saved, &discretisation.sampling) {
        (Some(saved), _) => (saved.kgrid, saved.qgrid),
        (None, Sampling::Grid(grid)) => (grid.size, exchange.qgrid),
        (None, Sampling::List(_)) => (exchange.qgrid, exchange.qgrid),
    };
    let count = |grid: [usize; 3]| grid.iter().map(|&n| n as f64).product::<f64>();
    if count(kgrid) > MOST_POINTS || model.crystal.lattice.supercell(kgrid).is_none() {
        let cause = format!("a grid of {kgrid:?} is too large for exact exchange");
        return Err(Error::new(cause).key("basis.kgrid").remedy("choose a coarser one"));
    }
    if storage.frozen.is_none() {
        let points: Vec<_> = grids.kpoints.points.iter().map(|point| point.k).collect();
        let divides = (0..3).all(|axis| kgrid[axis] % qgrid[axis] == 0);
        if !divides || Image::all(&points, &grids.symmetry, &points, qgrid).is_none() {
            return Err(Error::new(format!("with q on a grid of {qgrid:?}, some k + q are not among the k-points"))
                .key("basis.qgrid")
                .remedy("give a grid of k-points, and for the q sizes that divide its own"));
        }
    }

    let points = count(Fock::grid(&model.crystal.lattice, discretisation.ecut, exchange.cutoff).size());
    let (filled, waves) = (filled_bands(model) as f64, setup.plane_waves as f64);
    // With a centre of inversion, and at Γ, two orbitals go as one.
    let share = if grids.symmetry.has(&-Matrix3::identity()) || count(kgrid) == 1.0 { 0.5 } else { 1.0 };
    let update = |partners: f64, bands: usize| {
        PACE * points * setup.spins as f64 * partners * filled * (share * (bands + 2) as f64 + 0.5)
    };
    let later_bands = calculation.bands.as_ref().map_or(setup.bands, |request| request.count);
    let searched = if calculation.properties.gap && setup.dimensions > 0 && !model.has_fermi_level() {
        SEARCHED_POINTS
    } else {
        0
    };
    let on_grid = if storage.frozen.is_some() && calculation.fills_grid() { setup.kpoints } else { 0 };
    let seconds = [
        if storage.frozen.is_some() {
            0.0
        } else {
            UPDATES[0] * setup.kpoints as f64 * update(count(qgrid), setup.bands)
        },
        UPDATES[1] * (later_points + searched + on_grid) as f64 * update(count(kgrid), later_bands),
    ];
    // The orbitals of the irreducible points with their compressed exchange, the partners, and what each thread works on.
    let orbitals =
        16.0 * waves * setup.spins as f64 * (setup.kpoints as f64 * (3.0 * filled + 8.0) + 2.0 * count(kgrid) * filled);
    let bytes = orbitals + rayon::current_num_threads() as f64 * points * (8.0 * count(kgrid) + 400.0);
    Ok(Some(ExchangeCost { seconds, bytes }))
}
