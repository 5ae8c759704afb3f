//! What a tutor would say of a calculation, before it runs and after. Each remark names the key that mends it.
//!
//! The remarks are warnings, so `check`, the terminal, `results.json` and the report all have the same ones.

use std::sync::Arc;

use super::calculation::Calculation;
use super::observer::{Event, Observer};
use super::results::{Gapless, Results, Setup};
use crate::planewave::Grids;
use crate::scf::NEGLIGIBLE_OCCUPATION;
use crate::system::boundary::{Boundary, Sawtooth};
use crate::system::crystal::{BrillouinZone, Crystal, Element, Sampling, widest_opening};
use crate::system::model::{Model, Theory};
use crate::system::pseudo::Pseudopotential;
use crate::system::smearing::{Filling, Interpolant};
use crate::{Error, Result};

/// K-points are far too few if they take atoms less than this many bohr apart for one and the same. Silicon's
/// 2 × 2 × 2 grid just passes.
const LEAST_PERIOD: f64 = 14.0;
/// The period that a suggested grid reaches, without smearing and with it.
const GOOD_PERIODS: [f64; 2] = [30.0, 50.0];
/// Moments below this many μB count as none.
pub(crate) const NO_MOMENT: f64 = 0.02;
/// A molecule whose HOMO and LUMO are closer than this many eV has an open shell in all but name.
const LEAST_MOLECULAR_GAP: f64 = 0.3;

/// Remarks on the input.
pub(super) fn before(calculation: &Calculation, setup: &Setup, observer: &dyn Observer) {
    let model = &calculation.model;
    if model.theory == Theory::KohnSham {
        let remarks = [
            too_few_kpoints(setup),
            molecule_as_crystal(calculation, setup),
            open_shell(model, setup),
            magnetic_elements(model, setup),
            vacuum_in_stress(calculation, setup),
            core_without_tau(model),
            crowded_vacuum(model),
            forces_by_bloechl(calculation),
            spin_orbit(model, |z| matches!(z, 49..=54 | 58..=78 | 80..)),
        ];
        remarks.into_iter().flatten().for_each(|remark| observer.notify(Event::Warning(&remark)));
    }
}

/// Remarks on the results.
pub(super) fn after(calculation: &Calculation, results: &Results, observer: &dyn Observer) {
    let model = &calculation.model;
    if model.theory == Theory::KohnSham && calculation.storage.frozen.is_none() {
        let remarks = [
            occupations(model, results),
            top_band(model, results),
            collapsed_moment(model, results),
            // In these lighter elements, and in gold, the coupling moves a gap by a tenth of an eV or so.
            results.gap_ev.and_then(|_| spin_orbit(model, |z| matches!(z, 34 | 35 | 42 | 79))),
        ];
        remarks.into_iter().flatten().for_each(|remark| observer.notify(Event::Warning(&remark)));
    }
}

/// A k-grid for the SCF, if its own k-points are far too few.
pub(super) fn better_kgrid(calculation: &Calculation, grids: &Grids) -> Option<[usize; 3]> {
    let (model, lattice) = (&calculation.model, &calculation.model.crystal.lattice);
    (model.theory == Theory::KohnSham && calculation.storage.frozen.is_none()).then_some(())?;
    let zone = BrillouinZone::new(lattice, &grids.symmetry, model.periodicity());
    zone.first_alias(lattice, &grids.kpoints.points, LEAST_PERIOD)?;
    let period = GOOD_PERIODS[usize::from(model.has_fermi_level())];
    Some([0, 1, 2].map(|axis| {
        let b = zone.periodicity.project(lattice.reciprocal().column(axis).into());
        ((period * b.norm() / std::f64::consts::TAU).round() as usize).max(1)
    }))
}

/// Refuses an equation of state where part of the volume is vacuum.
pub(super) fn needs_bulk(setup: &Setup) -> Result<()> {
    let remedy = match setup.dimensions {
        3 => return Ok(()),
        0 => "`pwmini relax` finds its geometry",
        _ => "`pwmini relax --cell` finds its lattice constants",
    };
    let cause = format!(
        "this cell holds {} and vacuum, so it has no bulk modulus: the figure would depend on the vacuum",
        shape(setup)
    );
    Err(Error::new(cause).key("structure.cell").remedy(remedy))
}

fn shape(setup: &Setup) -> &'static str {
    ["an atom or a molecule", "a wire", "a sheet", "a crystal"][setup.dimensions]
}

fn too_few_kpoints(setup: &Setup) -> Option<String> {
    let grid = setup.suggested_kgrid?;
    let (subject, molecule) = match setup.kpoints {
        1 => ("one k-point is".to_owned(), ", or enlarge the cell if this is meant to be a molecule"),
        count => (format!("{count} irreducible k-points are"), ""),
    };
    Some(format!(
        "{subject} far too few for a cell this small, so the density and all that follows from it are wrong; \
         set basis.kgrid = {grid:?}{molecule}"
    ))
}

fn molecule_as_crystal(calculation: &Calculation, setup: &Setup) -> Option<String> {
    let (model, sampling) = (&calculation.model, &calculation.discretisation.sampling);
    let has_path = calculation.bands.as_ref().is_some_and(|request| !request.points.is_single());
    match (setup.dimensions, sampling) {
        (0, _) if sampling.count() > 1.0 => Some(
            "vacuum lies on every side, so this is an atom or a molecule, and more k-points than one only cost time; \
             remove basis.kgrid, and enlarge the cell if the result then changes"
                .into(),
        ),
        (0, _) if has_path || calculation.properties.masses => Some(format!(
            "vacuum lies on every side, so this is an atom or a molecule, which has levels and no bands: any \
             dispersion comes from its copies in the next cells; remove {}",
            if has_path { "[bands]" } else { "properties.masses" }
        )),
        (1 | 2, Sampling::Grid(grid)) => {
            let periodicity = model.periodicity();
            let needed =
                [0, 1, 2].map(|i| if periodicity.disperses(&model.crystal.lattice, i) { grid.size[i] } else { 1 });
            (needed != grid.size).then(|| {
                format!(
                    "this is {}, and k-points across its vacuum only cost time; set basis.kgrid = {needed:?}",
                    shape(setup)
                )
            })
        }
        _ => None,
    }
}

/// An odd number of electrons, or one neutral atom whose last shell is not full.
fn has_open_shell(model: &Model) -> bool {
    let closed = [2, 4, 10, 12, 18, 20, 30, 36, 38, 46, 48, 54, 56, 70, 80, 86, 88];
    let is_open_atom =
        matches!(&model.crystal.atoms[..], [atom] if model.charge == 0.0 && !closed.contains(&atom.element.number()));
    is_open_atom || model.electrons() % 2.0 == 1.0
}

fn needs_spin(model: &Model) -> String {
    let what = if model.crystal.atoms.len() == 1 { "atom" } else { "molecule" };
    let remedy = match model.spin.components() {
        1 => "\"collinear\", and model.magnetization to the number of unpaired electrons",
        _ => "\"noncollinear\", and give an atom a `moment`",
    };
    format!(
        "this {what} has an open shell, and without spin its energy is too high by up to a few eV; set model.spin = {remedy}"
    )
}

fn open_shell(model: &Model, setup: &Setup) -> Option<String> {
    (setup.dimensions == 0 && !model.spin.is_magnetic() && has_open_shell(model)).then(|| needs_spin(model))
}

fn magnetic_elements(model: &Model, setup: &Setup) -> Option<String> {
    (!model.spin.is_magnetic() && open_shell(model, setup).is_none()).then_some(())?;
    let elements = named(model, |z| matches!(z, 24..=28 | 63 | 64))?;
    let spin = if model.spin.components() == 2 { "noncollinear" } else { "collinear" };
    Some(format!(
        "the open shells of {elements} usually carry a moment, and without spin they cannot; \
         set model.spin = {spin:?}, and give those atoms a `moment`"
    ))
}

fn vacuum_in_stress(calculation: &Calculation, setup: &Setup) -> Option<String> {
    (calculation.properties.stress && setup.dimensions < 3).then(|| {
        format!(
            "this is {}, so its stress in GPa is a mean over the vacuum too, and falls as structure.cell grows; {}",
            shape(setup),
            match setup.dimensions {
                0 => "remove properties.stress",
                1 => "multiply it by the cell's cross section for a force",
                _ => "multiply it by the cell's height for a tension in N/m",
            }
        )
    })
}

/// Whether the vacuum is wide enough for an open boundary, and holds the jump of a field's potential.
fn crowded_vacuum(model: &Model) -> Option<String> {
    /// How far beyond the outermost atoms the electrons count, in bohr.
    const TAIL: f64 = 2.0;
    let Crystal { lattice, atoms } = &model.crystal;
    let height = |axis: usize| lattice.thickness(axis);
    let is_crowded =
        |axis: usize| widest_opening(atoms.iter().map(|atom| atom.position.0[axis])) < 0.5 + 2.0 * TAIL / height(axis);
    let axes = match model.boundary {
        Boundary::Sheet => 2..3,
        Boundary::Molecule => 0..3,
        _ => 0..0,
    };
    if axes.into_iter().any(is_crowded) {
        return Some(format!(
            "model.boundary = {:?} holds only if the atoms and their electrons fill under half of the cell across the vacuum; \
             enlarge structure.cell",
            model.boundary.name()
        ));
    }
    let field = model.sawtooth?;
    let margin = 2.0 * TAIL / height(field.axis);
    let wider = Sawtooth { start: field.start - margin, width: field.width + 2.0 * margin, ..field };
    atoms.iter().any(|atom| wider.is_in_jump(atom.position)).then(|| {
        "the potential of the field jumps back within 4 bohr of an atom, where the electrons feel that; \
         move model.field.jump to the middle of the vacuum, or enlarge structure.cell"
            .into()
    })
}

fn forces_by_bloechl(Calculation { model, properties, .. }: &Calculation) -> Option<String> {
    (model.filling == Some(Filling::Tetrahedra(Interpolant::Bloechl)) && (properties.forces || properties.stress)).then(
        || {
            "with Blöchl's correction the forces and the stress of a metal are not the derivatives of its energy; \
         set electrons.smearing = \"tetrahedra-optimized\""
                .into()
        },
    )
}

fn core_without_tau(model: &Model) -> Option<String> {
    let has_core = |ion: &&Arc<Pseudopotential>| ion.radial_table().is_some_and(|table| table.core.is_some());
    let ion = model.pseudopotentials.iter().find(has_core).filter(|_| model.functional.is_meta())?;
    Some(format!(
        "the potential of {0} has a core charge but no kinetic energy density for it, so {1} is misled near its nucleus; \
         remove pseudopotentials.{0} for the built-in one, or name a file without a core correction",
        ion.element,
        model.functional.name()
    ))
}

fn spin_orbit(model: &Model, is_heavy: impl Fn(usize) -> bool) -> Option<String> {
    let elements = named(model, is_heavy).filter(|_| !model.spin_orbit)?;
    let is_built_in = model.pseudopotentials.iter().all(|ion| ion.source.path.is_none());
    let needs = match (model.spin.channels() == 2, is_built_in) {
        (false, true) => "",
        (true, true) => " and model.spin = \"noncollinear\"",
        (false, false) => ", with fully relativistic potentials",
        (true, false) => " and model.spin = \"noncollinear\", with fully relativistic potentials",
    };
    Some(format!(
        "spin-orbit coupling is left out, and in {elements} it moves bands and gaps by tenths of an eV or more; \
         set model.spin_orbit = true{needs}"
    ))
}

/// The elements of the model whose atomic number passes the `test`, if there are any.
fn named(model: &Model, test: impl Fn(usize) -> bool) -> Option<String> {
    let mut elements: Vec<_> =
        model.crystal.atoms.iter().map(|atom| atom.element).filter(|e| test(e.number())).collect();
    elements.sort();
    elements.dedup();
    let symbols: Vec<_> = elements.into_iter().map(Element::symbol).collect();
    let (last, others) = symbols.split_last()?;
    Some(if others.is_empty() { (*last).to_owned() } else { format!("{} and {last}", others.join(", ")) })
}

/// Whether the occupations suit the levels.
fn occupations(model: &Model, results: &Results) -> Option<String> {
    let kind = results.no_gap.as_ref().map(|no_gap| no_gap.kind);
    let is_open = kind == Some(Gapless::OpenShell)
        || (results.setup.dimensions == 0 && results.gap_ev.is_some_and(|gap| gap < LEAST_MOLECULAR_GAP));
    if is_open && !model.spin.is_magnetic() {
        return (!has_open_shell(model)).then(|| needs_spin(model));
    }
    (model.smearing.is_none()
        && model.filling.is_none()
        && results.converged
        && results.setup.suggested_kgrid.is_none())
    .then_some(())?;
    let cause = match kind? {
        Gapless::OpenShell => {
            "the highest shell is partly filled, and fixed occupations fill some of its orbitals at will"
        }
        Gapless::Touching => "the filled and the empty bands touch, and fixed occupations fail if a k-point lies there",
        Gapless::Metal => "the filled and the empty bands overlap, so this is a metal and fixed occupations are wrong",
        Gapless::Semimetal | Gapless::Undecided => {
            "the filled and the empty bands overlap, so fixed occupations are wrong"
        }
    };
    Some(format!("{cause}; set electrons.smearing and electrons.width"))
}

fn top_band(model: &Model, results: &Results) -> Option<String> {
    let tops = results.kpoints.iter().flat_map(|point| &point.occupations).filter_map(|bands| bands.last());
    let top = tops.fold(0.0, |most, electrons| electrons.abs().max(most));
    (model.has_fermi_level() && top > NEGLIGIBLE_OCCUPATION)
        .then(|| format!("the top band holds {top:.1e} electrons, so the smearing is cut off; raise electrons.bands"))
}

fn collapsed_moment(model: &Model, results: &Results) -> Option<String> {
    let started = model.crystal.atoms.iter().any(|atom| atom.moment.abs() > NO_MOMENT);
    let vanished = !results.moments.is_empty() && results.moments.iter().all(|moment| moment.abs() < NO_MOMENT);
    (started && vanished && results.converged).then(|| {
        "the starting moments have collapsed to zero; if this should be magnetic, raise each `moment` in \
         structure.atoms, lower electrons.width, raise basis.kgrid, or fix model.magnetization"
            .into()
    })
}
