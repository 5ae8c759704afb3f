//! Settings for a structure of which nothing else is known.

use std::path::Path;

use super::cell::{Cell, starting_moment};
use super::library::{LEAST_CUTOFF, Library};
use super::{Bands, Draft, Filling, Site};
use crate::error::Result;
use crate::io::formats::structure::{self, Parsed};
use crate::io::input::Input;
use crate::io::input::plausibility::rounded_up;
use crate::io::tables::Table;
use crate::system::crystal::{Atom, Crystal, Element, widest_opening};

use crate::system::pseudo::Pseudopotential;
use crate::system::units::ANGSTROM_PER_BOHR;
use crate::system::xc::Functional;
use crate::tasks::observer::{Event, Observer};

const FUNCTIONAL: Functional = Functional::Pbe;
/// The largest step of the k-grid, 0.2/Å.
const K_SPACING: f64 = 0.2 * ANGSTROM_PER_BOHR;
/// A layer without atoms that is thicker than this, 6 Å, is vacuum.
const VACUUM: f64 = 6.0 / ANGSTROM_PER_BOHR;

/// An input for the structure in a file, with the built-in potentials or those of `table`. With `keep_cell`, it has the
/// file's own cell. The observer hears the warnings, which the input also holds.
pub(crate) fn for_structure(
    path: &Path,
    table: Option<&Table>,
    keep_cell: bool,
    observer: &dyn Observer,
) -> Result<String> {
    let Parsed { crystal: given, notes } = structure::read(path)?;
    let Cell { listed: crystal, computed, requests, about: on_cell, warning } =
        Cell::choose(&given, keep_cell).map_err(|error| error.in_file(path))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let warnings: Vec<String> = notes.warnings.into_iter().chain(warning).collect();
    let mut about = vec![format!("The structure is that of {name}.")];
    about.extend(notes.choices.iter().map(|note| format!("A note on that file: {note}.")));
    about.extend(warnings.iter().map(|warning| format!("Warning: {warning}.")));
    about.extend(on_cell);
    about.push("The settings further down are estimates, made for no material in particular.".into());

    let atoms: Vec<Element> = crystal.atoms.iter().map(|atom| atom.element).collect();
    let library = table.map(|table| Library::new(table, &atoms)).transpose()?;
    let (functional, ecut) = match &library {
        Some(library) => (library.functional, library.ecut),
        None => (FUNCTIONAL, built_in_cutoff(atoms).map_err(|error| error.in_file(path))?),
    };
    let is_molecule = (0..3).all(|axis| has_vacuum(&crystal, axis));
    let moment = |atom: &Atom| starting_moment(atom.element).unwrap_or(0.0);
    let draft = Draft {
        title: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        about: about.join("\n"),
        scale: 1.0,
        cell: crystal.lattice.rows().map(|row| row.map(|x| x * ANGSTROM_PER_BOHR)),
        atoms: (crystal.atoms.iter())
            .map(|atom| Site { fixed: atom.fixed, ..Site::new(atom.element.symbol(), atom.position.0, moment(atom)) })
            .collect(),
        requests,
        xc: functional.name(),
        ecut,
        library,
        kgrid: [0, 1, 2].map(|axis| divisions(&computed, axis)),
        filling: Filling::Unknown,
        bands: (!is_molecule).then_some(Bands { path: "auto", spacing: None, count: None }),
    };
    let text = draft.text();
    // Overlapping atoms and the like are refused now, not at the first run.
    Input::parse(&text)?.resolve().map_err(|error| error.in_file(path))?;
    warnings.iter().for_each(|warning| observer.notify(Event::Warning(&format!("{name}: {warning}"))));
    Ok(text)
}

/// The cutoff for the hardest of the built-in potentials of `elements`.
fn built_in_cutoff(mut elements: Vec<Element>) -> Result<f64> {
    elements.sort();
    elements.dedup();
    let mut ecut = LEAST_CUTOFF;
    for element in elements {
        let potential = Pseudopotential::built_in(element, FUNCTIONAL).map_err(|error| {
            error.remedy(
                "use --library, or write an input with structure.file, and name a file under [pseudopotentials]",
            )
        })?;
        ecut = ecut.max(potential.suggested_cutoff());
    }
    Ok(f64::from(rounded_up(ecut)))
}

/// The points of the k-grid along one reciprocal vector.
fn divisions(crystal: &Crystal, axis: usize) -> usize {
    if has_vacuum(crystal, axis) { 1 } else { (reciprocal_length(crystal, axis) / K_SPACING).ceil() as usize }
}

/// Whether an empty layer lies across this lattice vector.
fn has_vacuum(crystal: &Crystal, axis: usize) -> bool {
    let opening = widest_opening(crystal.atoms.iter().map(|atom| atom.position.0[axis]));
    opening * crystal.lattice.thickness(axis) > VACUUM
}

fn reciprocal_length(crystal: &Crystal, axis: usize) -> f64 {
    crystal.lattice.reciprocal().column(axis).norm()
}
