//! Bands coloured by what their states are: by the kind of atomic orbital that weighs most in them, or by their spin.

use super::plot::{Colour, GREY, PALETTE, Series};
use crate::numerics::sorting::SortByNumber;
use crate::tasks::results::{BandPoint, Results};

/// A state with less than this on all atomic orbitals is more like a free electron.
const LEAST_WEIGHT: f64 = 0.5;

/// The kind that weighs most in a state, unless all together weigh little or two weigh the same.
fn dominant(point: &BandPoint, spin: usize, band: usize) -> Option<usize> {
    let weights = point.character.get(spin)?.get(band)?;
    let first = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]))?;
    // Between atoms that symmetry makes alike, rounding would choose.
    let is_tied = weights.iter().filter(|&&weight| weight > 0.999 * weights[first]).count() > 1;
    (weights.iter().sum::<f64>() >= LEAST_WEIGHT && !is_tied).then_some(first)
}

/// Cuts the line of each band, given spin by spin, into pieces whose states are of one kind, in the order of the kinds.
/// Only those that show within `window` are kept.
fn pieces(
    results: &Results,
    bands: &[Series],
    window: [f64; 2],
    kind_of: impl Fn(&BandPoint, usize, usize) -> Option<usize>,
) -> Vec<(Option<usize>, Series)> {
    let count = (bands.len() / results.setup.spins.max(1)).max(1);
    let mut pieces: Vec<(Option<usize>, Series)> = Vec::new();
    for (index, band) in bands.iter().enumerate() {
        let mut kinds = results.bands.iter().map(|point| kind_of(point, index / count, index % count));
        let (mut last, is_line): (Option<[f64; 2]>, bool) = (None, band.style.has_line());
        for &point in &band.points {
            let Some(kind) = point[0].is_finite().then(|| kinds.next()).flatten() else {
                last = None;
                continue;
            };
            match (last, pieces.last_mut()) {
                (Some(_), Some((known, piece))) if *known == kind => piece.points.push(point),
                (_, before) => {
                    // Two pieces of a line meet halfway.
                    let middle = last.filter(|_| is_line).map(|last| [0, 1].map(|i| 0.5 * (last[i] + point[i])));
                    before.into_iter().for_each(|(_, piece)| piece.points.extend(middle));
                    pieces.push((
                        kind,
                        Series { name: String::new(), points: middle.into_iter().chain([point]).collect(), ..*band },
                    ));
                }
            }
            last = Some(point);
        }
    }
    pieces.retain(|(_, piece)| shows(piece, window));
    pieces.sort_by_number(|(kind, _)| kind.map_or(f64::INFINITY, |kind| kind as f64));
    pieces
}

fn shows(piece: &Series, [low, high]: [f64; 2]) -> bool {
    piece.points.iter().any(|point| point[1] >= low) && piece.points.iter().any(|point| point[1] <= high)
}

/// The bands within `kept`, in a colour for each kind of orbital. Those that show in `window` get theirs first.
pub(super) fn by_orbital(results: &Results, bands: &[Series], window: [f64; 2], kept: [f64; 2]) -> Vec<Series> {
    let (pieces, mut kinds) = (pieces(results, bands, kept, dominant), Vec::new());
    for kind in pieces.iter().filter(|(_, piece)| shows(piece, window)).chain(&pieces).filter_map(|piece| piece.0) {
        if !kinds.contains(&kind) {
            kinds.push(kind);
        }
    }
    let look = |kind: Option<usize>| -> Option<(String, Colour)> {
        Some((
            results.orbitals.get(kind?)?.clone(),
            *PALETTE.get(kinds.iter().position(|&known| Some(known) == kind)?)?,
        ))
    };
    let named = pieces.into_iter().map(|(kind, piece)| {
        let (name, colour) = look(kind).unwrap_or_else(|| ("other".into(), GREY));
        Series { name, colour, ..piece }
    });
    named.collect()
}

/// Bands of spinors in colours for ⟨σ⟩ along the axis on which it is largest, and the name of that axis. `None` if no
/// state has a spin to speak of, as with Kramers pairs.
pub(super) fn by_spin(results: &Results, bands: &[Series], window: [f64; 2]) -> Option<(Vec<Series>, &'static str)> {
    /// From the least ⟨σ⟩ of each class, highest first.
    const CLASSES: [(f64, &str, Colour); 5] = [
        (0.6, "spin up", PALETTE[0]),
        (0.2, "partly up", PALETTE[5]),
        (-0.2, "neither", GREY),
        (-0.6, "partly down", PALETTE[4]),
        (f64::MIN, "spin down", PALETTE[1]),
    ];
    let along = |axis: usize| results.bands.iter().flat_map(|point| &point.spin).map(move |spin| spin[axis].abs());
    // Of axes that symmetry makes alike, the last counts: z.
    let axis = (0..3).max_by_key(|&axis| along(axis).sum::<f64>().round() as i64)?;
    along(axis).any(|spin| spin > CLASSES[1].0).then_some(())?;
    let class = |point: &BandPoint, _, band: usize| {
        point.spin.get(band).and_then(|spin| CLASSES.iter().position(|class| spin[axis] >= class.0))
    };
    let named = pieces(results, bands, window, class).into_iter().map(|(class, piece)| {
        let (_, name, colour) = CLASSES[class.unwrap_or(2)];
        Series { name: name.into(), colour, ..piece }
    });
    Some((named.collect(), ["x", "y", "z"][axis]))
}
