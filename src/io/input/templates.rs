//! Commented inputs to start from: for textbook crystals, and for any structure.

mod cell;
mod crystals;
mod estimate;
mod library;

use std::fmt::Write;
use std::path::Path;

use toml_writer::ToTomlValue;

pub(crate) use crystals::{built_in, built_in_names};
pub(crate) use estimate::for_structure;
use library::Library;

use crate::error::{Error, Result};
use crate::io::tables::Table;
use crate::numerics::rounding::rounded;
use crate::tasks::observer::Observer;

/// The input for `what`, a built-in crystal or a structure file, with the potentials of a `library` or the built-in ones.
pub(crate) fn for_anything(
    what: &Path,
    library: Option<&str>,
    keep_cell: bool,
    observer: &dyn Observer,
) -> Result<String> {
    let table = library.map(Table::open).transpose()?;
    // A name wins over a file, which `pwmini init Si > Si` has just made. `./Si` means the file.
    match what.to_str().and_then(|name| built_in(name, table.as_ref())) {
        Some(text) => text,
        None if what.exists() => for_structure(what, table.as_ref(), keep_cell, observer),
        None => Err(Error::new(format!("{what:?} is neither a built-in crystal nor a file"))
            .remedy(format!("name a structure file, or one of {}", built_in_names()))),
    }
}

/// An input, before it is put into words.
struct Draft {
    title: String,
    /// Comment lines on the crystal.
    about: String,
    /// In ångströms.
    scale: f64,
    cell: [[f64; 3]; 3],
    atoms: Vec<Site>,
    /// Further lines of `[structure]`.
    requests: Vec<&'static str>,
    xc: &'static str,
    ecut: f64,
    /// Without one, the potentials are the built-in ones.
    library: Option<Library>,
    kgrid: [usize; 3],
    filling: Filling,
    bands: Option<Bands>,
}

struct Site {
    element: &'static str,
    position: [f64; 3],
    moment: f64,
    fixed: [bool; 3],
}

impl Site {
    fn new(element: &'static str, position: [f64; 3], moment: f64) -> Self {
        Self { element, position, moment, fixed: [false; 3] }
    }
}

/// How the bands are filled.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Gap,
    Metal,
    /// A metal whose moment, and with it the splitting of its bands, is sensitive to the smearing.
    Magnet,
    /// The bands touch, or all but do.
    Touching,
    Unknown,
}

struct Bands {
    path: &'static str,
    /// The step along the path in 1/bohr, where the default would take too long.
    spacing: Option<f64>,
    count: Option<usize>,
}

impl Draft {
    fn text(&self) -> String {
        let mut text = String::new();
        self.write(&mut text).expect("a string takes any text");
        text.trim_end().to_owned()
    }

    fn write(&self, out: &mut String) -> std::fmt::Result {
        writeln!(out, "# Save this as crystal.toml, then:  pwmini run crystal.toml")?;
        writeln!(out, "# Every key is described in docs/input.md.")?;
        writeln!(out, "title = {}\n", self.title.to_toml_value())?;
        self.write_structure(out)?;

        match &self.library {
            Some(Library { name, is_recommended, .. }) => {
                let whose =
                    if *is_recommended { "it recommends" } else { "its files suggest: it lists none of its own" };
                writeln!(out, "# An installed table. The cutoffs below are those that {whose}.")?;
                writeln!(out, "[pseudopotentials]\nlibrary = {}\n", name.to_toml_value())?;
            }
            None => writeln!(out, "# No pseudopotential file is named, so the built-in GTH potentials are used.")?,
        }
        if self.filling == Filling::Gap {
            writeln!(
                out,
                "# Expect a gap well below the measured one: that is the theory's fault, not the numerics'."
            )?;
        }
        writeln!(out, "[model]\nxc = \"{}\"", self.xc)?;
        let spin_orbit = self.library.as_ref().is_some_and(|library| library.spin_orbit);
        if spin_orbit {
            writeln!(out, "spin_orbit = true   # the table is fully relativistic")?;
        }
        if self.atoms.iter().any(|atom| atom.moment != 0.0) {
            let spin = if spin_orbit { "noncollinear" } else { "collinear" };
            writeln!(out, "spin = \"{spin}\"   # each `moment` above is only a start: the SCF finds the true one")?;
        }

        let density_cutoff = self.library.as_ref().and_then(|library| library.density_cutoff);
        let these = if density_cutoff.is_some() { "These" } else { "These two" };
        writeln!(out, "\n# {these} set the accuracy and the cost. `pwmini converge` shows what raising them changes.")?;
        writeln!(out, "[basis]\necut = \"{} Ha\"   # the highest kinetic energy of a plane wave", self.ecut)?;
        if let Some(cutoff) = density_cutoff {
            writeln!(out, "density_cutoff = \"{cutoff} Ha\"   # the same for the density; raise it along with `ecut`")?;
        }
        writeln!(out, "kgrid = {:?}   # the points at which the Brillouin zone is sampled\n", self.kgrid)?;

        if let Some((why, shape, width)) = self.filling.smearing() {
            writeln!(out, "# {why}\n[electrons]\nsmearing = \"{shape}\"\nwidth = \"{width} Ha\"\n")?;
        }
        if let Some(bands) = &self.bands {
            bands.write(out, spin_orbit)?;
        }
        if self.filling == Filling::Gap {
            writeln!(out, "[properties]\nmasses = true   # the effective masses at the band edges")?;
        }
        Ok(())
    }

    fn write_structure(&self, out: &mut String) -> std::fmt::Result {
        // A control character in a file's name or notes would end the comment, or break the TOML.
        self.about.lines().try_for_each(|line| writeln!(out, "# {}", line.replace(char::is_control, " ")))?;
        writeln!(out, "[structure]\nscale = \"{} angstrom\"   # every quantity carries its unit", self.scale)?;
        writeln!(out, "cell = [   # one lattice vector a row, in units of `scale`")?;
        self.cell.iter().try_for_each(|&row| writeln!(out, "  {},", vector(row)))?;
        writeln!(out, "]\natoms = [   # positions in fractions of the lattice vectors")?;
        for &Site { element, position, moment, fixed } in &self.atoms {
            let moment = if moment == 0.0 { String::new() } else { format!(", moment = {moment}") };
            let fixed = if fixed.contains(&true) { format!(", fixed = {fixed:?}") } else { String::new() };
            writeln!(out, "  {{ element = \"{element}\", position = {}{moment}{fixed} }},", vector(position))?;
        }
        writeln!(out, "]")?;
        self.requests.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        writeln!(out)
    }
}

impl Filling {
    /// The reason for smearing, its shape, and its width in hartree.
    fn smearing(self) -> Option<(&'static str, &'static str, f64)> {
        match self {
            Self::Gap => None,
            Self::Metal => Some((
                "Smearing softens the step at the Fermi level, so that a finite grid can sample it.",
                "cold",
                0.02,
            )),
            Self::Magnet => Some(("A metal needs smearing, but a wide one would change the moment.", "cold", 0.01)),
            Self::Touching => {
                Some(("Where bands touch, a narrow smearing shares the electrons among them.", "gaussian", 0.002))
            }
            Self::Unknown => {
                Some(("A metal needs smearing. If the run shows a gap, this table can go.", "gaussian", 0.01))
            }
        }
    }
}

impl Bands {
    fn write(&self, out: &mut String, are_spinors: bool) -> std::fmt::Result {
        let other = match self.path {
            "auto" => "the standard path of this lattice, or labels such as \"G X\"",
            _ => "G stands for Γ; \"auto\" gives the whole standard path",
        };
        writeln!(out, "# Once the density has converged, the bands are computed along a path.")?;
        writeln!(out, "[bands]\npath = \"{}\"   # {other}", self.path)?;
        if let Some(spacing) = self.spacing {
            writeln!(out, "spacing = \"{spacing} 1/bohr\"   # the step along it; a smaller one gives smoother curves")?;
        }
        if let Some(count) = self.count.map(|count| if are_spinors { 2 * count } else { count }) {
            writeln!(out, "count = {count}   # bands at each point")?;
        }
        writeln!(out, "character = true   # colours each band by its atomic orbitals\n")
    }
}

/// Three numbers to twelve decimals, with thirds as fractions.
fn vector(x: [f64; 3]) -> String {
    let number = |x: f64| match (3.0 * x).round() {
        thirds if thirds % 3.0 != 0.0 && (3.0 * x - thirds).abs() < 1e-12 => format!("\"{thirds}/3\""),
        _ => rounded(x, 12).to_string(),
    };
    format!("[{}]", x.map(number).join(", "))
}
