//! The functional, the occupations and the cutoffs.

use serde_json::json;

use super::structure::Cell;
use super::{Task, Translation, missing, symmetry};
use crate::error::Result;
use crate::io::formats::functionals::functional;
use crate::io::formats::pw_input::SMEARINGS;
use crate::numerics::rounding::is_whole;
use crate::system::pseudo::{Format, PW_RADIAL_CUTOFF};
use crate::system::smearing::{Broadening, Smearing};
use crate::system::spin::Spin;
use crate::system::xc::Functional;
use crate::tasks::SavedRun;

/// `input_dft`.
pub(super) fn chosen_functional(pw: &mut Translation) -> Result<Option<Functional>> {
    let name = pw.text("input_dft")?.filter(|name| !name.eq_ignore_ascii_case("none"));
    let unsupported = |name| {
        pw.error(
            "input_dft",
            format!("'{name}' is not supported"),
            "there are no nonlocal van der Waals functionals, for which vdw_corr may do; use PZ (or LDA), PW, PBE, PBEsol, revPBE, PW91, BLYP, SCAN, r2SCAN, PBE0, HSE or B3LYP",
        )
    };
    name.map(|name| functional(&name).ok_or_else(|| unsupported(name))).transpose()
}

/// Without a `chosen` one, the files decide. To pw.x, the LDA of a GTH file is Perdew and Zunger's.
pub(super) fn put_functional(pw: &mut Translation, cell: &Cell, chosen: Option<Functional>) {
    let ions = || cell.crystal.atoms.iter().map(|atom| &cell.ions[atom.species]);
    let is_pz = ions().any(|ion| matches!(ion.source.format, Format::GthAbinit | Format::GthCp2k))
        && ions().all(|ion| ion.functional == Some(Functional::LdaPz));
    if let Some(functional) = chosen.or(is_pz.then_some(Functional::LdaPz)) {
        pw.put("model.xc", functional.name(), "input_dft");
    }
}

/// The charge, the smearing and the number of bands.
pub(super) fn occupations(
    pw: &mut Translation,
    cell: &Cell,
    task: Task,
    spin: Spin,
    earlier: Option<&SavedRun>,
) -> Result<()> {
    let charge = pw.number("tot_charge")?.unwrap_or(0.0);
    pw.put("model.charge", charge, "tot_charge");
    let electrons = cell.crystal.atoms.iter().map(|atom| cell.ions[atom.species].valence).sum::<f64>() - charge;
    let (magnetization, fills_bands) = match spin {
        Spin::None | Spin::Kramers => (None, electrons % 2.0 == 0.0),
        Spin::Noncollinear => (None, electrons.fract() == 0.0),
        Spin::Collinear { magnetization } => {
            (magnetization, magnetization.is_some_and(|excess| (electrons + excess) % 2.0 == 0.0))
        }
    };

    let rule = pw.choice("occupations", RULES)?.unwrap_or(Rule::Fixed);
    let mut smeared = !matches!(rule, Rule::Fixed | Rule::FromInput);
    let bands = pw.integer("nbnd")?.filter(|&bands| bands != 0);
    let room = bands.map(|bands| f64::from(bands) * spin.capacity() * spin.channels() as f64);
    // With no SCF, pw.x accepts a metal without smearing.
    match (task, earlier.and_then(|run| run.smearing)) {
        _ if smeared && task != Task::Bands && fills_bands && room == Some(electrons) => {
            pw.tree.warnings.push("nbnd leaves no band empty, so all are full, whatever the occupations".into());
            pw.put("electrons.smearing", "none", "occupations");
        }
        _ if task != Task::Bands && (rule == Rule::FromInput || matches!(rule, Rule::Tetrahedra(_))) => {
            pw.put("electrons.smearing", if let Rule::Tetrahedra(name) = rule { name } else { "none" }, "occupations");
        }
        _ if rule == Rule::Smearing => {
            let shape = pw.choice("smearing", SMEARINGS)?.unwrap_or(Smearing::Gaussian);
            pw.put("electrons.smearing", shape.name(), "smearing");
            if pw.quantity("electrons.width", "degauss", 0.0, "Ry")? <= 0.0 {
                return Err(pw.error("occupations", "smearing needs a width", "set degauss, in Ry"));
            }
        }
        (Task::Bands, _) if !fills_bands => pw.put("electrons.smearing", Smearing::Gaussian.name(), "occupations"),
        (Task::Nscf, Some(Broadening { shape, width })) if !fills_bands => {
            pw.note("fixed occupations cannot hold these electrons, so the smearing is that of the saved run");
            pw.put("electrons.smearing", shape.name(), "occupations");
            pw.put("electrons.width", format!("{width:?} Ha"), "occupations");
            smeared = true;
        }
        _ => pw.put("electrons.smearing", "none", "occupations"),
    }

    let bands = bands.unwrap_or_else(|| default_bands(electrons, magnetization, smeared) * spin.components() as i32);
    pw.put(if task == Task::Bands { "bands.count" } else { "electrons.bands" }, bands, "nbnd");
    if rule == Rule::FromInput && task != Task::Bands {
        given_occupations(pw, bands.max(1) as usize, spin.channels())?;
    }
    Ok(())
}

/// The values of `occupations`.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Fixed,
    Smearing,
    FromInput,
    /// With its name in TOML.
    Tetrahedra(&'static str),
}

const RULES: &[(&str, Rule)] = &[
    ("fixed", Rule::Fixed),
    ("smearing", Rule::Smearing),
    ("from_input", Rule::FromInput),
    ("tetrahedra", Rule::Tetrahedra("tetrahedra")),
    ("tetrahedra_lin", Rule::Tetrahedra("tetrahedra-linear")),
    ("tetrahedra-lin", Rule::Tetrahedra("tetrahedra-linear")),
    ("tetrahedra_opt", Rule::Tetrahedra("tetrahedra-optimized")),
    ("tetrahedra-opt", Rule::Tetrahedra("tetrahedra-optimized")),
];

/// The card OCCUPATIONS. Each spin starts on a line of its own, and goes on over as many as it needs.
fn given_occupations(pw: &mut Translation, bands: usize, spins: usize) -> Result<()> {
    let card =
        pw.card("OCCUPATIONS").ok_or_else(|| missing("OCCUPATIONS", "add the card, with a number for each band"))?;
    let (mut rows, mut all) = (card.rows.iter(), Vec::new());
    for _ in 0..spins {
        let mut own = Vec::new();
        while own.len() < bands {
            let row = rows
                .next()
                .ok_or_else(|| card.error("there are too few numbers", format!("give nbnd = {bands} for each spin")))?;
            for word in 0..row.words.len().min(bands - own.len()) {
                own.extend(row.numbers::<1>(word, "the electrons in each band")?);
            }
        }
        all.push(own);
    }
    pw.input.strays.extend(rows.cloned());
    pw.put("electrons.occupations", json!(all), card.name);
    Ok(())
}

/// What bands.x, dos.x and projwfc.x would make of this run.
pub(super) fn spectra(pw: &mut Translation, task: Task, kgrid: [usize; 3]) {
    match task {
        Task::Bands => pw.put("bands.character", true, "calculation"),
        Task::Nscf if kgrid != [1; 3] => pw.put("dos.kgrid", json!(kgrid), "K_POINTS"),
        _ => {}
    }
}

/// pw.x's `nbnd`: the bands of the fuller spin, and with smearing a fifth more, but at least four. Unless the
/// magnetization is fixed, an odd electron counts wholly for one spin.
fn default_bands(electrons: f64, magnetization: Option<f64>, smeared: bool) -> i32 {
    let is_odd = is_whole(electrons, 1e-8) && electrons.round() % 2.0 == 1.0;
    let fuller = match magnetization {
        None if is_odd => (electrons.round() + 1.0) / 2.0,
        _ => (electrons + magnetization.unwrap_or(0.0).abs()) / 2.0,
    };
    let bands = if smeared { (1.2 * fuller).round().max(fuller.round() + 4.0) } else { fuller.round() };
    bands.max(1.0) as i32
}

/// The cutoffs, and the grid of the density.
pub(super) fn cutoffs(pw: &mut Translation, cell: &Cell, symmetric: bool) -> Result<()> {
    let ecut = pw.number("ecutwfc")?.ok_or_else(|| missing("ecutwfc", "add it to &system, in Ry"))?;
    pw.put("basis.ecut", format!("{ecut:?} Ry"), "ecutwfc");
    pw.put("basis.radial_cutoff", format!("{PW_RADIAL_CUTOFF} bohr"), "ATOMIC_SPECIES");
    let unconstrained = pw.flag("force_symmorphic")? | pw.flag("use_all_frac")? | !symmetric;
    let factors = if unconstrained { [1; 3] } else { symmetry::fft_factors(&cell.crystal) };
    pw.put("basis.fft_factors", json!(factors), "");

    // pw.x takes 4 ecutwfc by default, whatever the potentials.
    let augmented = cell.ions.iter().any(|ion| ion.ultrasoft().is_some());
    if let Some(rho) = pw.number("ecutrho")?.filter(|&rho| rho > 0.0).or(augmented.then_some(4.0 * ecut)) {
        pw.put("basis.density_cutoff", format!("{rho:?} Ry"), "ecutrho");
    }
    let sizes = [pw.integer("nr1")?, pw.integer("nr2")?, pw.integer("nr3")?].map(|size| size.unwrap_or(0));
    match sizes.iter().position(|&size| size != 0).map(|axis| ["nr1", "nr2", "nr3"][axis]) {
        Some(name) if sizes.contains(&0) => {
            pw.note(format!("{name} is passed over: as in pw.x, nr1, nr2 and nr3 count only together"));
        }
        Some(name) => pw.put("basis.fft_grid", json!(sizes), name),
        None => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::default_bands;

    /// The numbers are those that pw.x 6.7 prints.
    #[test]
    fn the_default_number_of_bands_is_that_of_pw_x() {
        for (electrons, bands) in [(9.0, 9), (27.0, 18), (43.0, 26), (45.0, 28), (47.0, 29)] {
            assert_eq!(default_bands(electrons, None, true), bands, "{electrons}");
        }
        assert_eq!((default_bands(8.0, None, false), default_bands(8.0, Some(2.0), false)), (4, 5));
    }
}
