//! The input's side of jobs that solve many ground states: `[relax]`, `[converge]`, and the input of a new structure.

use serde_json::{Value, json};

use super::{Resolved, pseudopotentials, write};
use crate::crystal::Atom;
use crate::error::Result;
use crate::results::Structure;
use crate::workflows::{ConvergeOptions, RelaxOptions};

impl Resolved {
    /// The `[relax]` table, for a relaxation of the atoms, or of the `cell` too.
    pub fn relax_options(&mut self, cell: bool) -> Result<RelaxOptions> {
        Ok(RelaxOptions {
            cell,
            force_tolerance: self.settings.quantity("relax.force_tolerance")?,
            stress_tolerance: self.settings.quantity("relax.stress_tolerance")?,
            pressure: self.settings.quantity("relax.pressure")?,
            max_steps: self.settings.get("relax.max_steps")?,
        })
    }

    /// The `[converge]` table.
    pub fn converge_options(&mut self) -> Result<ConvergeOptions> {
        Ok(ConvergeOptions {
            energy_per_atom: self.settings.quantity("converge.energy_per_atom")?,
            gap: self.settings.quantity("converge.gap")?,
            max_steps: self.settings.get("converge.max_steps")?,
        })
    }

    /// `structure.scale` in bohr, if the input has it.
    pub fn scale(&mut self) -> Result<Option<f64>> {
        self.settings.has("structure.scale").then(|| self.settings.quantity("structure.scale")).transpose()
    }

    /// This input as TOML, with its cell and atoms moved to `structure`. It runs from any folder.
    pub fn moved_to(&self, structure: &Structure) -> Result<String> {
        let mut settings = self.settings.clone();
        if !settings.has("structure.scale") {
            settings.put("structure.scale", "1 angstrom");
        }
        let scale: f64 = settings.quantity("structure.scale")?;
        let atoms = self.calculation.model.crystal.atoms.iter().zip(&structure.fractional).enumerate().map(
            |(index, (atom, position))| {
                let mut entry: Value = atom_entry(atom, *position);
                if let Some(key) = pseudopotentials::own_key(&self.settings, index) {
                    entry["pseudopotential"] = json!(self.settings.given::<String>(&key));
                }
                entry
            },
        );
        let table: Value = json!({
            "scale": settings.get::<String>("structure.scale")?,
            "cell": structure.cell_bohr.map(|row| row.map(|x| tidy(x / scale))),
            "atoms": atoms.collect::<Value>(),
        });
        settings.put("structure", table);
        settings.remove("relax.moves");
        Ok(write::document(&settings.filled_in()?))
    }
}

/// An item of `structure.atoms`, for `atom` at the fractional `position`.
pub(super) fn atom_entry(atom: &Atom, position: [f64; 3]) -> Value {
    let mut entry: Value = json!({ "element": atom.element.symbol(), "position": position.map(tidy) });
    if atom.moment != 0.0 {
        entry["moment"] = atom.moment.into();
    }
    if atom.fixed.contains(&true) {
        entry["fixed"] = if atom.fixed.contains(&false) { json!(atom.fixed) } else { json!(true) };
    }
    entry
}

/// Rounding errors would turn 0.5 into 0.49999999999999994.
pub(super) fn tidy(x: f64) -> f64 {
    (x * 1e14).round() / 1e14 + 0.0
}
