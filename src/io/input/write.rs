//! Atoms to values, and checked values to TOML text.

use serde_json::{Value, json};
use toml_writer::ToTomlValue;

use crate::numerics::rounding::rounded;
use crate::system::crystal::{Atom, Cartesian};

/// An input as TOML. Its keys are those of the table of keys, so none needs quotes.
pub(crate) fn document(root: &Value) -> String {
    let lines = |table: &Value| -> String {
        entries(table).filter(|entry| !entry.1.is_object()).map(|(key, value)| line(key, value)).collect()
    };
    let tables = entries(root).filter(|entry| entry.1.is_object());
    tables.fold(lines(root), |text, (name, table)| format!("{text}\n[{name}]\n{}", lines(table)))
}

fn entries(table: &Value) -> impl Iterator<Item = (&String, &Value)> {
    table.as_object().into_iter().flatten()
}

/// A list of rows or tables gets a line for each.
fn line(key: &str, value: &Value) -> String {
    match value.as_array().filter(|items| items.iter().any(|item| item.is_array() || item.is_object())) {
        Some(items) => {
            format!("{key} = [\n{}]\n", items.iter().map(|item| format!("  {},\n", inline(item))).collect::<String>())
        }
        None => format!("{key} = {}\n", inline(value)),
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => text.to_toml_value(),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<String>>().join(", ")),
        Value::Object(_) => {
            let pairs: Vec<String> = entries(value).map(|(key, value)| format!("{key} = {}", inline(value))).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        number_or_flag => number_or_flag.to_string(),
    }
}

/// An item of `structure.atoms`, for `atom` at the fractional `position`.
pub(super) fn atom_entry(atom: &Atom, position: [f64; 3]) -> Value {
    let mut entry = json!({ "element": atom.element.symbol(), "position": position.map(tidy) });
    if atom.moment != 0.0 {
        entry["moment"] = if atom.axis == Cartesian::z() {
            json!(atom.moment)
        } else {
            json!(atom.moment_vector().map(tidy).as_slice())
        };
    }
    if atom.fixed.contains(&true) {
        entry["fixed"] = if atom.fixed.contains(&false) { json!(atom.fixed) } else { json!(true) };
    }
    entry
}

/// Rounding errors would turn 0.5 into 0.49999999999999994.
pub(super) fn tidy(x: f64) -> f64 {
    rounded(x, 14)
}
