//! What has no translation. As far as pw.x passes over it, so does pwmini, and says so.

use super::keys::KEYS;
use super::{Task, Translation};
use crate::error::Result;
use crate::io::formats::pw_input::{CARDS, Namelist, Row};
use crate::numerics::sorting::SortByNumber;

/// The cards that would change the result. The others are translated, or serve only what is refused anyway.
const REFUSED_CARDS: [&str; 3] = ["CONSTRAINTS", "ATOMIC_FORCES", "TOTAL_CHARGE"];
/// The most lines that a note quotes.
const MOST_QUOTED: usize = 4;

/// Whether `word` is `name` but for a slip of the pen.
fn resembles(word: &str, name: &str) -> bool {
    word.len() <= 2 * name.len() && strsim::osa_distance(word, name) <= name.len().div_ceil(5)
}

/// Takes in the keys of the namelist `name`, and refuses those that are unknown or not supported.
pub(super) fn read_namelist(pw: &mut Translation, name: &str) -> Result<()> {
    let namelists = &mut pw.input.namelists;
    let Some(index) = namelists.iter().position(|namelist| namelist.name == name) else {
        let misspelt = namelists.iter().find(|namelist| resembles(&namelist.name, name));
        let refuse =
            |other: &Namelist| other.place.error(format!("there is no &{}", other.name), format!("write &{name}"));
        return misspelt.map_or(Ok(()), |other| Err(refuse(other)));
    };
    let entries = namelists.remove(index).entries?;
    let keys = KEYS.iter().find(|keys| keys.namelist == name).expect("only pw.x's namelists are read");
    entries.iter().try_for_each(|entry| keys.check(entry))?;
    pw.entries.extend(entries);
    for second in namelists.extract_if(.., |namelist| namelist.name == name) {
        let line = second.place.line;
        pw.tree.warnings.push(format!("&{name} is given again on line {line}; as in pw.x, only the first is read"));
    }
    Ok(())
}

/// pw.x reads &ions and &cell if they move, and else takes only `ion_positions` for an SCF.
pub(super) fn read_motion(pw: &mut Translation, task: Task) -> Result<()> {
    match task {
        Task::Relax => read_namelist(pw, "ions"),
        Task::CellRelax => read_namelist(pw, "ions").and_then(|()| read_namelist(pw, "cell")),
        Task::Scf => {
            let ions = pw.input.namelists.iter_mut().find(|namelist| namelist.name == "ions");
            if let Some(Ok(entries)) = ions.map(|namelist| &mut namelist.entries) {
                pw.entries.extend(entries.extract_if(.., |entry| entry.name == "ion_positions"));
            }
            Ok(())
        }
        Task::Nscf | Task::Bands => Ok(()),
    }
}

/// Refuses the cards that are not supported, and those whose name is misspelt: without its K_POINTS, pw.x takes Γ.
pub(super) fn check_cards(pw: &Translation) -> Result<()> {
    let cards = &pw.input.cards;
    if let Some(card) = cards.iter().find(|card| REFUSED_CARDS.contains(&card.name)) {
        return Err(card.error("this card is not supported", "remove it, if the calculation can do without"));
    }
    let absent: Vec<&str> = CARDS.split(' ').filter(|name| cards.iter().all(|card| card.name != *name)).collect();
    let rows = pw.input.strays.iter().chain(cards.iter().flat_map(|card| &card.rows));
    for row in rows.filter(|row| !row.has_number(0) && !row.has_number(1) && key_of(row).is_none()) {
        let head = row.words[0].split(['(', '{']).next().unwrap_or("");
        if let Some(name) = absent.iter().find(|name| resembles(&head.to_uppercase(), name)) {
            return Err(row.place.error(format!("there is no card {head}"), format!("write {name}")));
        }
    }
    Ok(())
}

/// The key of pw.x that a line outside the namelists tries to set.
fn key_of(row: &Row) -> Option<&'static str> {
    let name = row.text.split_once('=')?.0.split('(').next()?.trim();
    KEYS.iter().flat_map(|keys| keys.names()).find(|key| key.eq_ignore_ascii_case(name))
}

/// Tells of all that is left once the translation is done.
pub(super) fn report(pw: &mut Translation) {
    // Among these are keys that have no part in this calculation, as `degauss` has none with fixed occupations.
    let mut keys: Vec<&str> = pw.entries.iter().map(|entry| entry.name.as_str()).collect();
    keys.sort_unstable();
    keys.dedup();
    if !keys.is_empty() {
        pw.tree.notes.push(format!("ignored, as they do not change the result: {}", keys.join(", ")));
    }

    pw.input.strays.sort_by_number(|row| row.place.line as f64);
    let (lost, lines): (Vec<&Row>, Vec<&Row>) = pw.input.strays.iter().partition(|row| key_of(row).is_some());
    if !lost.is_empty() {
        pw.tree.warnings.push(format!(
            "as in pw.x, a key outside the namelists has no effect: {}. Move it before the / that ends its own",
            quoted(&lost)
        ));
    }
    let namelists = pw.input.namelists.iter().filter(|namelist| !namelist.entries.as_ref().is_ok_and(Vec::is_empty));
    let parts: Vec<String> = (namelists.map(|namelist| format!("&{}", namelist.name)))
        .chain(pw.input.cards.iter().map(|card| card.name.to_owned()))
        .chain((!lines.is_empty()).then(|| quoted(&lines)))
        .collect();
    if !parts.is_empty() {
        pw.tree.notes.push(format!("passed over, as pw.x does in this calculation: {}", parts.join(", ")));
    }
}

/// The first of `rows`, each with its number.
pub(super) fn quoted(rows: &[&Row]) -> String {
    let shown = |row: &&Row| format!("line {} ({:?})", row.place.line, row.text.chars().take(40).collect::<String>());
    let more = (rows.len() > MOST_QUOTED).then(|| format!("and {} more", rows.len() - MOST_QUOTED));
    rows.iter().take(MOST_QUOTED).map(shown).chain(more).collect::<Vec<_>>().join(", ")
}
