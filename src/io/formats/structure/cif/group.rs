//! The symmetry operations of a CIF: as listed, or from the name of the space group.

use std::collections::HashMap;

use moyo::base::Operation;
use moyo::data::{HallSymbol, HallSymbolEntry, hall_symbol_entry};
use nalgebra::{Matrix3, Vector3};

use super::syntax::Block;
use crate::error::Result;
use crate::io::formats::structure::{Line, Notes, names};
use crate::io::formats::text;
use crate::numerics::rounding::is_whole;
use crate::system::crystal::{Lattice, Tensor};

const LISTED: &[&str] = &["_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"];
const HALL: &[&str] = &["_space_group_name_hall", "_symmetry_space_group_name_hall"];
const SYMBOL: &[&str] = &["_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full"];
const NUMBER: &[&str] = &["_space_group_it_number", "_symmetry_int_tables_number"];
/// Symbols from before the double glide plane e had its letter.
const RENAMED: [(&str, &str); 5] =
    [("abm2", "aem2"), ("aba2", "aea2"), ("cmca", "cmce"), ("cmma", "cmme"), ("ccca", "ccce")];
/// Hall symbols that are also written with another shift of the origin.
const RESHIFTED: [(&str, &str); 5] = [
    ("p 31 2c (0 0 1)", "p 31 2 (0 0 4)"),
    ("p 32 2c (0 0 -1)", "p 32 2 (0 0 2)"),
    ("p 61 2 (0 0 -1)", "p 61 2 (0 0 5)"),
    ("p 62 2c (0 0 1)", "p 62 2 (0 0 4)"),
    ("p 64 2c (0 0 -1)", "p 64 2 (0 0 2)"),
];
/// The misfit that a poor measurement of the cell can explain.
const LARGEST_MISFIT: f64 = 0.01;
/// A longer list is not checked for being a group, which takes up to the cube of its length. The tables end at 192.
const MOST_CHECKED: usize = 400;

/// The operations, with the identity first.
pub(super) fn operations(block: &Block, lattice: &Lattice, notes: &mut Notes) -> Result<Vec<Operation>> {
    let Some(listed) = block.column(LISTED) else { return from_name(block, lattice, notes) };
    let mut operations = vec![(Operation::identity(), listed[0])];
    for &line in listed {
        let shown = names::shown(line.text);
        let operation = triplet(line.text).ok_or_else(|| {
            line.error(format!("{shown} is not a symmetry operation"), "write it as in '-y, x-y, z+1/2'")
        })?;
        if misfit(&operation, lattice) >= LARGEST_MISFIT {
            return Err(line.error(format!("the cell lacks the symmetry {shown}"), "check its lengths and angles"));
        }
        if operation.rotation != Matrix3::identity() || operation.translation != Vector3::zeros() {
            operations.push((operation, line));
        }
    }
    if let Some([first, second]) = unlisted_product(&operations) {
        let [a, b] = [first, second].map(|line| names::shown(line.text));
        return Err(second.error(
            format!("the symmetry operations are no group, so atoms would be missing: {a} after {b} is not among them"),
            "look for one that is mistyped, repeated or left out; or remove the list, and name the space group",
        ));
    }
    Ok(operations.into_iter().map(|listed| listed.0).collect())
}

/// The operations of the group that the block names, if it names one that fits the cell.
pub(super) fn named(block: &Block, lattice: &Lattice) -> Option<Vec<Operation>> {
    from_name(block, lattice, &mut Notes::default()).ok()
}

/// Two operations whose product is not in the list, up to a lattice vector.
fn unlisted_product<'a>(listed: &[(Operation, Line<'a>)]) -> Option<[Line<'a>; 2]> {
    if listed.len() > MOST_CHECKED {
        return None;
    }
    let mut translations: HashMap<Matrix3<i64>, Vec<Vector3<f64>>> = HashMap::new();
    listed.iter().for_each(|(op, _)| translations.entry(op.rotation.cast()).or_default().push(op.translation));
    let is_listed = |a: &Operation, b: &Operation| {
        let shift = a.rotation.cast::<f64>() * b.translation + a.translation;
        let is_same = |other: &Vector3<f64>| (0..3).map(|i| shift[i] - other[i]).all(|x| is_whole(x, 0.02));
        translations
            .get(&(a.rotation.cast::<i64>() * b.rotation.cast::<i64>()))
            .is_some_and(|all| all.iter().any(is_same))
    };
    let mut pairs = listed.iter().flat_map(|a| listed.iter().map(move |b| (a, b)));
    pairs.find(|(a, b)| !is_listed(&a.0, &b.0)).map(|(a, b)| [a.1, b.1])
}

/// An operation written as `-y, x-y, 1/2+Z`.
fn triplet(text: &str) -> Option<Operation> {
    let (rotation, translation) = text::triplet(text)?;
    // The translations of the tables are twenty-fourths, however few digits they are written with.
    let exact = |t: f64| Some((24.0 * t).round() / 24.0).filter(|near| (near - t).abs() < 1e-3).unwrap_or(t);
    ((rotation.determinant().abs() - 1.0).abs() < 1e-6 && translation.iter().all(|t| t.is_finite()))
        .then(|| Operation::new(rotation.map(|r| r as i32), translation.map(|t| exact(t.rem_euclid(1.0)))))
}

/// How far the operation is from keeping the lengths and angles of this cell.
fn misfit(operation: &Operation, lattice: &Lattice) -> f64 {
    let r = lattice.rotation(&operation.rotation);
    (r.tr_mul(&r) - Tensor::identity()).amax()
}

fn from_name(block: &Block, lattice: &Lattice, notes: &mut Notes) -> Result<Vec<Operation>> {
    let (hall, symbol, number) = (block.value(HALL), block.value(SYMBOL), block.value(NUMBER));
    let Some(line) = symbol.or(hall).or(number) else {
        notes.choices.push("it names no space group, so its sites are taken to be all the atoms of the cell".into());
        return Ok(vec![Operation::identity()]);
    };
    let refuse = |cause: &str, remedy: &str| {
        let cause = format!("the space group {} {cause}", names::shown(line.text));
        line.error(cause, format!("{remedy}, or list the operations under {}", LISTED[0]))
    };
    let mut settings: Vec<HallSymbolEntry> = (1..=530).filter_map(hall_symbol_entry).collect();
    let hall_words = hall.map(|hall| plain_hall(hall.text));
    if let Some(entry) = settings.iter().find(|entry| Some(plain_hall(entry.hall_symbol)) == hall_words) {
        settings = vec![entry.clone()];
    } else if hall.is_some_and(|hall| hall.text.contains('(') || symbol.is_none()) {
        return Err(refuse("has a Hall symbol that is not in the tables", "use a standard setting"));
    } else {
        let (name, choice): (Option<String>, Option<String>) = symbol.map(name_and_choice).unzip();
        let code = block.value(&["_space_group_it_coordinate_system_code"]).map(|code| bare(code.text));
        let choice = choice.filter(|choice| !choice.is_empty()).or(code).unwrap_or_default().replace("abc", "");
        settings.retain(|entry| {
            name.as_ref().is_none_or(|name| spellings(entry).contains(name))
                && (entry.setting.is_empty() || entry.setting.to_lowercase().starts_with(&choice))
        });
    }
    settings.retain(|entry| number.is_none_or(|number| number.text.parse() == Ok(entry.number)));
    if settings.is_empty() {
        return Err(refuse("is not in the tables, or has another number", "write it as in 'P 63/m m c'"));
    }
    // The cell tells hexagonal from rhombohedral axes, and the unique axis of a monoclinic group.
    let worst = |entry: &HallSymbolEntry| tabulated(entry).iter().map(|op| misfit(op, lattice)).fold(0.0, f64::max);
    let least = settings.iter().map(worst).fold(f64::INFINITY, f64::min);
    let is_monoclinic = (3..=15).contains(&settings[0].number);
    let limit = if is_monoclinic { LARGEST_MISFIT.min(least + 1e-9) } else { LARGEST_MISFIT };
    settings.retain(|entry| worst(entry) < limit);
    let entry = settings.first().ok_or_else(|| refuse("does not fit the cell", "check the lengths and angles"))?;
    if ['1', '2'].iter().all(|&origin| settings.iter().any(|entry| entry.setting.starts_with(origin))) {
        let name = entry.hm_short.replace('_', "");
        return Err(refuse(
            "has two origin choices, which give different crystals, and the file names neither",
            &format!("write {} as '{name} :1', or as '{name} :2' if the origin is a centre of inversion", SYMBOL[0]),
        ));
    }
    let axis = |entry: &HallSymbolEntry| entry.setting.trim_start_matches('-').chars().next();
    if let Some(other) = settings.iter().find(|other| is_monoclinic && axis(other) != axis(entry)) {
        let [taken, other] = [entry, other].map(|entry| entry.hm_full.replace('_', ""));
        notes.warnings.push(format!(
            "neither the space group {} nor the cell singles out the unique axis, so it is taken as '{taken}'. \
             '{other}' would give another crystal: write the full symbol that is meant",
            names::shown(line.text)
        ));
    }
    let setting = if entry.setting.is_empty() { String::new() } else { format!(", setting {}", entry.setting) };
    notes.choices.push(format!(
        "it lists no symmetry operations, so those of {} (number {}{setting}) are used",
        entry.hm_full.replace('_', ""),
        entry.number
    ));
    Ok(tabulated(entry))
}

fn tabulated(entry: &HallSymbolEntry) -> Vec<Operation> {
    let symbol = HallSymbol::from_hall_number(entry.hall_number).expect("the tables hold valid symbols");
    let cosets = symbol.traverse();
    let centred = |t: Vector3<f64>| cosets.iter().map(move |op| Operation::new(op.rotation, op.translation + t));
    symbol.centering.lattice_points().into_iter().flat_map(centred).collect()
}

/// A Hall symbol as the tables spell it, where `=` stands for the `"` of a diagonal axis.
fn plain_hall(symbol: &str) -> String {
    let symbol =
        symbol.to_lowercase().replace('_', " ").replace('\\', "").replace("''", "=").replace(['"', '”', '″'], "=");
    let symbol = symbol.split_whitespace().collect::<Vec<&str>>().join(" ");
    RESHIFTED.iter().find(|pair| pair.0 == symbol).map_or(symbol, |pair| pair.1.to_owned())
}

/// A symbol without regard to spaces, subscripts or letter case.
fn bare(symbol: &str) -> String {
    symbol.to_lowercase().replace(|c: char| c.is_whitespace() || "_()".contains(c), "")
}

/// Splits `F d -3 m :2`, or ICSD's `F d -3 m Z`, into the symbol and the choice of origin or axes.
fn name_and_choice(symbol: Line) -> (String, String) {
    let whole = bare(symbol.text);
    let marks = [('s', "1"), ('z', "2"), ('h', "h"), ('r', "r")];
    let marked = || marks.iter().find_map(|&(mark, choice)| Some((whole.strip_suffix(mark)?, choice)));
    let (name, choice) = whole.split_once(':').or_else(marked).unwrap_or((&whole, ""));
    (RENAMED.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1).to_owned(), choice.to_owned())
}

/// The Hermann-Mauguin symbols of a setting: the full one and the short one.
fn spellings(entry: &HallSymbolEntry) -> [String; 3] {
    let parts = entry.hm_full.split(' ');
    let short = bare(&match entry.number {
        3..=15 => parts.filter(|&part| part != "1").collect(),
        16..=74 => parts.filter_map(|part| part.rsplit('/').next()).collect(),
        _ => entry.hm_short.to_owned(),
    });
    // Cubic groups were once written without the bar, as in Fm3m.
    let old = if entry.number >= 200 { short.replace("-3", "3") } else { short.clone() };
    [bare(entry.hm_full), short, old]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_of_a_shifted_hall_symbol_are_one_group() {
        let key = |op: &Operation| (op.rotation, op.translation.map(|t| ((12.0 * t).round() as i32).rem_euclid(12)));
        for (old, new) in RESHIFTED {
            let entry = (1..=530).filter_map(hall_symbol_entry).find(|entry| plain_hall(entry.hall_symbol) == new);
            let tabulated: Vec<_> = tabulated(&entry.expect(new)).iter().map(key).collect();
            let own = HallSymbol::new(&old.replacen('p', "P", 1)).expect(old).traverse();
            assert!(own.len() == tabulated.len() && own.iter().all(|op| tabulated.contains(&key(op))), "{old}");
        }
    }
}
