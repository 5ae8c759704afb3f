//! The memory that a calculation will take.

use super::calculation::Calculation;
use super::results::Setup;
use crate::numerics::eigen::Method;
use crate::numerics::ranks::MOST_SHARE;
use crate::planewave::KEPT_PROJECTOR_BYTES;
use crate::scf::{CARRIED_BYTES, HISTORY};
use crate::system::crystal::{KGrid, Sampling};
use crate::system::model::Theory;

/// The program itself, and the buffers of MPI.
const PROGRAM: f64 = 2e7;
const MPI: f64 = 1e8;
/// The radial tables of an ultrasoft or PAW species, and the text of its file.
const AUGMENTED_SPECIES: f64 = 1.5e7;
/// What a k-point takes besides its levels: its coordinates, its lists, and their text.
const POINT: f64 = 1e3;

/// The peak memory of a rank in bytes: roughly, and rather too much than too little.
pub(super) fn peak_bytes(calculation: &Calculation, setup: &Setup, path_points: usize, dos_points: usize) -> f64 {
    let Calculation { model, discretisation, scf, properties, ranks, .. } = calculation;
    let (waves, spins) = (setup.plane_waves as f64, setup.spins as f64);
    let points = count(setup.fft_grid);
    let threads = rayon::current_num_threads() as f64;
    let path_bands = calculation.bands.as_ref().map_or(0, |path| path.count);
    let later_bands = properties.dos.as_ref().map_or(0, |dos| dos.bands).max(path_bands);
    let later_bands = properties.optics.as_ref().map_or(0, |optics| optics.bands).max(later_bands);

    // A fast rank takes on more than its even share.
    let (share, mpi) = if ranks.count > 1 { (MOST_SHARE, MPI) } else { (1.0, 0.0) };
    let own = |items: usize| (share * items.div_ceil(ranks.count) as f64).floor();
    let (kpoints, channels, bands) = match setup.shares_bands {
        // A rank also sees the slow plane waves of all bands, and a segment of the others.
        true => {
            (setup.kpoints as f64, (setup.kpoints * setup.spins) as f64, setup.bands / ranks.count + setup.bands / 8)
        }
        false => (own(setup.kpoints), own(setup.kpoints * setup.spins), setup.bands),
    };

    // The orbitals of one channel, with spare ones, and the projectors of one k-point.
    let rows = model.spin.components() as f64 * waves;
    let is_real = !setup.spinors && discretisation.sampling == Sampling::Grid(KGrid { size: [1; 3], shift: [0.0; 3] });
    let coefficient = if scf.tolerance < 1e-9 { 8.0 } else { 4.0 };
    let block = |bands: usize, is_real: bool| rows * coefficient * if is_real { 1.0 } else { 2.0 } * (bands + 8) as f64;
    let projectors = waves * 8.0 * (model.crystal.atoms.len() + 10 * model.pseudopotentials.len()) as f64;
    let shells = model
        .hubbard
        .iter()
        .flat_map(|own| model.crystal.atoms.iter().filter_map(|atom| own.shells[atom.species].as_ref()));
    let shells = 16.0 * rows * (model.spin.components() * shells.map(|shell| shell.size()).sum::<usize>()) as f64;
    // Only an SCF comes back to a k-point. Elsewhere, nothing is kept of one but its levels.
    let stored = if calculation.storage.frozen.is_none() && model.theory == Theory::KohnSham {
        // With several k-points, H ψ may be kept beside the orbitals.
        let orbitals = channels * block(bands, is_real);
        orbitals
            + if setup.kpoints > 1 { orbitals.min(CARRIED_BYTES as f64) } else { 0.0 }
            + kpoints * (40.0 * waves + shells)
            + (kpoints * projectors).min(KEPT_PROJECTOR_BYTES as f64)
    } else {
        0.0
    };

    // The solver holds six blocks for each channel that it works on, or nine with S ψ. Each thread has its FFTs.
    let augmented = model.pseudopotentials.iter().filter(|ion| ion.ultrasoft().is_some()).count() as f64;
    let blocks = if augmented > 0.0 { 9.0 } else { 6.0 };
    let matrix = if scf.solver.method == Method::Dense { 128.0 * rows * rows } else { 0.0 };
    let at_once = |channels: f64, block: f64| threads.min(channels) * (blocks * block + 2.0 * projectors + matrix);
    let later_channels = own(path_points.max(dos_points) * setup.spins);
    let solving = at_once(channels, block(bands, is_real)).max(at_once(later_channels, block(later_bands, false)))
        + threads * (800.0 * waves + 16.0 * points);

    // A field has four coefficients for each plane wave of an orbital, and more with a higher cutoff of its own.
    // The mixer keeps two for each cycle.
    let field = 64.0 * waves * (discretisation.dual / 4.0).powf(1.5);
    let kinds = if model.functional.is_meta() { 2.0 } else { 1.0 };
    let fields = kinds * model.spin.parts() as f64 * (field * (2.0 * HISTORY as f64 + 16.0) + 64.0 * points);

    // Every rank has the energies, residuals and occupations of all channels, and the results hold them as text.
    // Those of a path may come with their projections, and those of a density of states with their tetrahedra too.
    let per_level = if calculation.bands.as_ref().is_some_and(|path| path.character) { 1000.0 } else { 200.0 };
    let levels = spins * (200.0 * (setup.kpoints * setup.bands) as f64 + per_level * (path_points * path_bands) as f64)
        + POINT * (setup.kpoints + path_points) as f64;
    let dos = (properties.dos.as_ref())
        .map_or(0.0, |dos| 500.0 * count(dos.kgrid.size) + 1500.0 * dos_points as f64 * spins * dos.bands as f64);
    let surface = properties.fermi_surface.as_ref().map_or(0.0, |grid| 700.0 * count(grid.size));
    // Each transition of a filled band keeps its energy and six strengths.
    let transitions = (properties.optics.as_ref())
        .map_or(0.0, |optics| 120.0 * dos_points as f64 * spins * (setup.bands * optics.bands) as f64);
    surface + transitions + PROGRAM + mpi + augmented * AUGMENTED_SPECIES + stored + solving + fields + levels + dos
}

fn count(grid: [usize; 3]) -> f64 {
    grid.iter().map(|&n| n as f64).product()
}
