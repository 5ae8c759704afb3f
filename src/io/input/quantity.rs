//! Numbers as people write them, with and without units.

use crate::error::{Error, Result};
use crate::io::formats::text;
use crate::io::formats::text::has_decimal_comma;
use crate::system::units::{
    ANGSTROM_PER_BOHR, EV_PER_HARTREE, GPA_PER_ATOMIC_UNIT, KELVIN_PER_HARTREE, RYDBERG_PER_HARTREE,
};

/// A kind of physical quantity.
pub(super) struct Dimension {
    pub name: &'static str,
    example: &'static str,
    /// Whether a value may be zero or negative.
    signed: bool,
    /// Its units, the two that are most often confused first.
    units: &'static [Unit],
}

/// The spellings of a unit, the usual one first, and how many of it make the atomic unit.
struct Unit(&'static [&'static str], f64);

const RYDBERG: Unit = Unit(&["Ry", "ryd", "rydberg", "rydbergs"], RYDBERG_PER_HARTREE);
const HARTREE: Unit = Unit(&["Ha", "hartree", "hartrees"], 1.0);
const EV: Unit = Unit(&["eV"], EV_PER_HARTREE);
const MEV: Unit = Unit(&["meV"], 1e3 * EV_PER_HARTREE);

pub(super) const ENERGY: Dimension =
    Dimension { name: "an energy", example: "15 Ha", signed: false, units: &[RYDBERG, HARTREE, EV, MEV] };

pub(super) const WIDTH: Dimension = Dimension {
    name: "an energy or a temperature",
    example: "0.1 eV",
    signed: false,
    units: &[RYDBERG, HARTREE, EV, MEV, Unit(&["K", "kelvin"], KELVIN_PER_HARTREE)],
};

pub(super) const LENGTH: Dimension = Dimension {
    name: "a length",
    example: "5.431 angstrom",
    signed: false,
    units: &[
        Unit(&["angstrom", "angstroms", "ångström", "Å", "ang", "A"], ANGSTROM_PER_BOHR),
        Unit(&["bohr", "bohrs"], 1.0),
        Unit(&["nm"], 0.1 * ANGSTROM_PER_BOHR),
    ],
};

pub(super) const INVERSE_LENGTH: Dimension = Dimension {
    name: "an inverse length",
    example: "0.05 1/angstrom",
    signed: false,
    units: &[
        Unit(&["1/angstrom", "/angstrom", "angstrom^-1", "1/Å", "/Å", "Å^-1"], 1.0 / ANGSTROM_PER_BOHR),
        Unit(&["1/bohr", "/bohr", "bohr^-1"], 1.0),
        Unit(&["1/nm", "/nm", "nm^-1"], 10.0 / ANGSTROM_PER_BOHR),
    ],
};

pub(super) const FIELD: Dimension = Dimension {
    name: "an electric field",
    example: "0.1 V/angstrom",
    signed: true,
    units: &[
        Unit(&["V/angstrom", "V/Å", "V/ang"], EV_PER_HARTREE / ANGSTROM_PER_BOHR),
        Unit(&["Ha/bohr", "au"], 1.0),
        Unit(&["V/nm"], 10.0 * EV_PER_HARTREE / ANGSTROM_PER_BOHR),
    ],
};

pub(super) const FORCE: Dimension = Dimension {
    name: "a force",
    example: "0.01 eV/angstrom",
    signed: false,
    units: &[
        Unit(&["eV/angstrom", "eV/Å", "eV/ang", "eV/A"], EV_PER_HARTREE / ANGSTROM_PER_BOHR),
        Unit(&["Ha/bohr", "hartree/bohr"], 1.0),
        Unit(&["Ry/bohr", "rydberg/bohr"], RYDBERG_PER_HARTREE),
        Unit(&["meV/angstrom", "meV/Å", "meV/ang", "meV/A"], 1e3 * EV_PER_HARTREE / ANGSTROM_PER_BOHR),
    ],
};

pub(super) const STRESS: Dimension = Dimension {
    name: "a stress",
    example: "0.1 GPa",
    signed: false,
    units: &[
        Unit(&["GPa"], GPA_PER_ATOMIC_UNIT),
        Unit(&["kbar"], 10.0 * GPA_PER_ATOMIC_UNIT),
        Unit(&["MPa"], 1e3 * GPA_PER_ATOMIC_UNIT),
        Unit(&["Ha/bohr^3"], 1.0),
    ],
};

/// An energy of either sign.
pub(super) const POTENTIAL: Dimension = Dimension { example: "-0.21 Ry", signed: true, ..ENERGY };

pub(super) const PRESSURE: Dimension = Dimension { name: "a pressure", signed: true, ..STRESS };

/// No number needs more characters, and the search for where one ends stops here.
const LONGEST_NUMBER: usize = 64;

impl Dimension {
    /// Every spelling of every unit.
    pub fn spellings(&self) -> impl Iterator<Item = &'static str> {
        self.units.iter().flat_map(|unit| unit.0).copied()
    }

    /// A quantity such as `30Ry`: its value in atomic units, and its usual spelling.
    pub fn parse(&self, written: &str) -> Result<(f64, String)> {
        let written = written.trim();
        refuse_decimal_comma(written)?;
        let leading_number = |end: usize| Some((number(written.get(..end)?)?, written[end..].trim()));
        let Some((value, unit)) = (1..=written.len().min(LONGEST_NUMBER)).rev().find_map(leading_number) else {
            return Err(Error::new(format!("{written:?} does not start with a finite number"))
                .remedy(format!("write {}, such as \"{}\"", self.name, self.example)));
        };
        if value <= 0.0 && !self.signed {
            return Err(Error::new(format!("{written} is not positive")).remedy("write a value above zero"));
        }
        let spelled = |Unit(names, _): &Unit| format!("{value:?} {}", names[0]).replace(".0 ", " ");
        if unit.is_empty() {
            let [first, second] = [0, 1].map(|i| spelled(&self.units[i]));
            return Err(
                Error::new(format!("{written} has no unit")).remedy(format!("write \"{first}\" or \"{second}\""))
            );
        }
        let folded: String = unit.to_lowercase().split_whitespace().collect();
        let Some(known) = self.units.iter().find(|known| known.0.iter().any(|name| name.to_lowercase() == folded))
        else {
            let usual: Vec<&str> = self.units.iter().map(|known| known.0[0]).collect();
            return Err(Error::new(format!("{unit:?} is not a unit of {}", self.name))
                .remedy(format!("use one of {}", usual.join(", "))));
        };
        let atomic = value / known.1;
        if value != 0.0 && !atomic.is_normal() {
            return Err(Error::new(format!("{written} is out of range")).remedy("check the exponent"));
        }
        Ok((atomic, spelled(known)))
    }
}

/// Whether a sign follows a digit or a point. Fortran reads `1.25-1` as 0.125, and a person as 0.25.
fn has_inner_sign(written: &str) -> bool {
    written.as_bytes().windows(2).any(|two| matches!(two, [b'0'..=b'9' | b'.', b'+' | b'-']))
}

fn number(written: &str) -> Option<f64> {
    text::number(written).filter(|_| !has_inner_sign(written))
}

/// A finite number or a fraction such as `1/3`.
pub(super) fn fraction(written: &str) -> Option<f64> {
    text::fraction(written).filter(|_| !has_inner_sign(written))
}

/// A comma may mark decimals or thousands, so it is never guessed at.
pub(super) fn refuse_decimal_comma(written: &str) -> Result<()> {
    if has_decimal_comma(written) {
        return Err(Error::new(format!("{written:?} has a decimal comma")).remedy("write a decimal point, as in 0.25"));
    }
    Ok(())
}
