//! The levels at the corners of the path, with their degeneracy and their symmetry.

use super::zero::Zero;
use super::{decimal, row, short, spin_label, typeset};
use crate::numerics::sorting::SortByNumber;
use crate::tasks::results::{BandPoint, Results};

/// Without symmetry labels, bands closer than this (0.8 meV) count as one level.
const DEGENERATE: f64 = 3e-5;
/// The levels that are listed at a point: those nearest to the zero.
const MOST_LEVELS: usize = 12;
const LINE: usize = 100;

struct Level<'a> {
    energy_ev: f64,
    degeneracy: usize,
    /// Mulliken's symbol, a parity, or nothing.
    symbol: &'a str,
}

/// The highest is left out, unless it is known to be whole.
fn levels<'a>(point: &'a BandPoint, spin: usize, zero: &Zero) -> Vec<Level<'a>> {
    let (energies, mut levels, mut band) = (point.energies_ha.get(spin).map_or(&[][..], Vec::as_slice), Vec::new(), 0);
    while band < energies.len() {
        let size = energies[band..].chunk_by(|a, b| b - a < DEGENERATE).next().map_or(1, <[f64]>::len);
        let labelled =
            || Some((*point.degeneracies.get(spin)?.get(band)?, point.irreps.get(spin)?.get(band)?.as_str()));
        let Some((degeneracy, name)) = labelled().or((band + size < energies.len()).then_some((size, ""))) else {
            break;
        };
        levels.push(Level {
            energy_ev: zero.ev(energies[band]),
            degeneracy,
            symbol: name.trim_start_matches(char::is_numeric),
        });
        band = band.saturating_add(degeneracy.max(1));
    }
    levels
}

/// Each named point once.
fn corners(results: &Results) -> Vec<(String, &BandPoint)> {
    let mut corners: Vec<(String, &BandPoint)> = Vec::new();
    for point in results.bands.iter().filter(|point| point.weights.is_empty()) {
        if let Some(label) = point.label.as_deref().filter(|_| corners.iter().all(|(_, known)| known.k != point.k)) {
            corners.push((typeset(label), point));
        }
    }
    corners
}

/// The name of each corner and spin, and its levels in words.
pub(super) fn rows(results: &Results) -> Vec<(String, Vec<String>)> {
    let (zero, spins) = (Zero::of(results), results.setup.spins.min(2));
    let of = |name: &str, point: &BandPoint, spin: usize| {
        let mut levels = levels(point, spin, &zero);
        levels.sort_by_number(|own| own.energy_ev.abs());
        levels.truncate(MOST_LEVELS);
        levels.sort_by_number(|own| own.energy_ev);
        let words = levels.iter().map(|Level { energy_ev, degeneracy, symbol }| {
            let times = if *degeneracy > 1 { format!(" ×{degeneracy}") } else { String::new() };
            format!("{} {symbol}", decimal(*energy_ev, 2)).trim_end().to_owned() + &times
        });
        let group = point
            .symmetry
            .as_ref()
            .and_then(|own| own.group.as_ref())
            .map_or(String::new(), |group| format!(" ({group})"));
        (format!("{name}{}{group}", spin_label(" ", spin, spins)), words.collect::<Vec<_>>())
    };
    let corners = corners(results);
    let rows =
        corners.iter().flat_map(|(name, point)| (0..spins).map(|spin| of(name, point, spin)).collect::<Vec<_>>());
    rows.filter(|(_, words)| !words.is_empty()).collect()
}

/// What the symbols refer to, in sentences.
pub(super) fn frames(results: &Results) -> Vec<String> {
    let mut sentences: Vec<(String, Vec<String>)> = Vec::new();
    for (name, point) in corners(results) {
        let Some(frame) = &point.symmetry else { continue };
        let place = |x: [f64; 3]| format!("({})", x.map(|x| short(x, 4)).join(", "));
        let has_b = point.irreps.iter().flatten().any(|symbol| ["B1", "B2", "B3"].iter().any(|b| symbol.contains(b)));
        let axes = frame
            .axes
            .filter(|_| has_b)
            .map_or(String::new(), |[x, z]| format!(", with x along {} and z along {}", place(x), place(z)));
        let sentence = match (&frame.group, frame.origin) {
            (Some(_), origin) => {
                format!("symbols refer to the origin {} of the cell{axes}", place(origin.unwrap_or_default()))
            }
            (None, Some(origin)) => format!("no Mulliken symbols apply; g and u are parities about {}", place(origin)),
            (None, None) => "no Mulliken symbols apply".into(),
        };
        match sentences.iter_mut().find(|(known, _)| *known == sentence) {
            Some((_, names)) => names.push(name),
            None => sentences.push((sentence, vec![name])),
        }
    }
    sentences.into_iter().map(|(sentence, names)| format!("at {}: {sentence}", names.join(", "))).collect()
}

/// For the terminal.
pub(super) fn summary(results: &Results) -> Option<String> {
    let rows = Some(rows(results)).filter(|rows| !rows.is_empty())?;
    let mut lines = vec![row("Levels (eV)", format!("from the {}; ×n is the degeneracy", Zero::of(results).name))];
    for (name, words) in rows {
        let mut line = row(&format!("  {name}"), "");
        for word in words {
            if line.chars().count() + word.chars().count() > LINE {
                lines.push(std::mem::replace(&mut line, row("", "")).trim_end().to_owned());
            }
            line += &format!("{word},  ");
        }
        lines.push(line.trim_end_matches([',', ' ']).to_owned());
    }
    lines.extend(frames(results).into_iter().map(|sentence| row("", sentence)));
    Some(lines.join("\n"))
}

/// The symbols beside the levels of a plot whose points lie at `x`, the nearest to the zero first.
pub(super) fn labels(results: &Results, zero: &Zero, x: &[f64]) -> Vec<([f64; 2], bool, String)> {
    let lowered = |c: char| c.to_digit(10).and_then(|digit| char::from_u32(0x2080 + digit)).unwrap_or(c);
    let mut labels: Vec<([f64; 2], bool, String)> = Vec::new();
    for (index, point) in results.bands.iter().enumerate() {
        let ends_a_stretch = x.get(index + 1).is_none_or(|&next| next == x[index]);
        let all = (0..point.irreps.len()).flat_map(|spin| levels(point, spin, zero));
        let named = all.filter(|level| (1..9).contains(&level.symbol.len()));
        labels.extend(
            named.map(|level| {
                ([x[index], level.energy_ev], ends_a_stretch, level.symbol.chars().map(lowered).collect())
            }),
        );
    }
    labels.sort_by_number(|own| own.0[1].abs());
    labels
}
