//! The `[structure]` table to a crystal.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::keys::COORDINATES;
use super::settings::Settings;
use super::tree;
use crate::crystal::{Atom, Cartesian, Crystal, Element, Fractional, LEAST_DISTANCE, Lattice, MOST_ATOMS};
use crate::error::{Error, Result};

/// The crystal, with a species for each element.
pub(super) fn crystal(settings: &mut Settings) -> Result<Crystal> {
    let scale: f64 = settings.quantity("structure.scale")?;
    let rows: [[f64; 3]; 3] = settings.get("structure.cell")?;
    let lattice: Lattice = Lattice::new(rows.map(|row| row.map(|x| scale * x))).ok_or_else(|| {
        Error::new("the cell is flat: its vectors span no volume")
            .remedy("give three vectors that do not lie in a plane; a layer needs a third one across the vacuum")
            .key("structure.cell")
    })?;

    let count: usize = settings.get::<Vec<IgnoredAny>>("structure.atoms")?.len();
    let repeat: [usize; 3] = settings.get("structure.repeat")?;
    let total: usize = repeat.iter().fold(count, |atoms, &copies| atoms.saturating_mul(copies));
    if total > MOST_ATOMS {
        return Err(Error::new(format!("the cell would hold {total} atoms, and the limit is {MOST_ATOMS}"))
            .remedy("use a smaller cell")
            .key(if total > count { "structure.repeat" } else { "structure.atoms" }));
    }

    let cartesian: bool = settings.choice("structure.coordinates", COORDINATES)?;
    let mut elements: Vec<Element> = Vec::new();
    let mut atoms: Vec<Atom> = Vec::new();
    for path in (0..count).map(|index| tree::item("structure.atoms", index)) {
        let symbol: String = settings.get(&tree::child(&path, "element"))?;
        let element: Element = Element::from_symbol(&symbol).expect("the symbol has been checked");
        let x: [f64; 3] = settings.get(&tree::child(&path, "position"))?;
        let position: Fractional =
            if cartesian { lattice.fractional(scale * Cartesian::from(x)) } else { Fractional(x) };
        let species: usize = elements.iter().position(|&known| known == element).unwrap_or_else(|| {
            elements.push(element);
            elements.len() - 1
        });
        let moment: f64 = settings.given(&tree::child(&path, "moment")).unwrap_or(0.0);
        let fixed: Value = settings.given(&tree::child(&path, "fixed")).unwrap_or_default();
        let fixed: [bool; 3] = [0, 1, 2].map(|axis| fixed.get(axis).unwrap_or(&fixed) == true);
        atoms.push(Atom { element, species, position, moment, fixed });
    }

    let crystal = Crystal { lattice, atoms };
    refuse_overlap(&crystal)?;
    Ok(crystal.repeated(repeat))
}

pub(super) fn refuse_overlap(crystal: &Crystal) -> Result<()> {
    let Some((i, j, distance)) = crystal.closest_pair().filter(|pair| pair.2 < LEAST_DISTANCE) else { return Ok(()) };
    if i == j {
        return Err(Error::new(format!("each atom lies only {distance:.3} bohr from its image in the next cell"))
            .remedy("check `cell`, `scale` and its unit")
            .key("structure.cell"));
    }
    let [first, second] = [i.min(j), i.max(j)].map(|atom| format!("{} ({})", atom + 1, crystal.atoms[atom].element));
    Err(Error::new(format!("atoms {first} and {second} lie on top of each other, {distance:.3} bohr apart"))
        .remedy("list each atom of the cell once (a coordinate of 1 is the same as 0), and check `scale`")
        .key(tree::item("structure.atoms", i.max(j))))
}
