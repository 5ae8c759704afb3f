//! Bands, or a molecule's levels, beside the density of states on one axis of energy.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use super::is_molecule;
use super::markup::{Html, figure, html, section};
use crate::io::report::plot::{Axis, BLACK, Colour, PALETTE, Panel, Series, Style};
use crate::io::report::zero::Zero;
use crate::io::report::{View, bands, dos, has_path, spin_name, typeset};
use crate::numerics::rounding::rounded;
use crate::tasks::results::{BandPoint, Results};

/// The standard deviation in eV of the Gaussian that stands in for a level.
const BROADENING: f64 = 0.3;
/// Levels closer than this many eV are drawn side by side.
const DEGENERATE: f64 = 0.02;
/// The plot has no room for more k-points of a grid, and each would take many times the memory of its levels.
const MOST_COLUMNS: usize = 500;

pub(super) fn spectrum(results: &Results) -> Option<Html> {
    let (zero, molecule) = (Zero::of(results), is_molecule(results));
    let on_grid = results.bands.is_empty().then(|| with_grid_as_bands(results));
    let shown = on_grid.as_ref().unwrap_or(results);
    let first = shown.bands.first()?;
    let (mut left, notes) = bands::panel(shown, &zero, &View { is_zoomable: true, ..View::default() });
    let filled = match (results.fermi_ha.is_some() || results.band_edges.is_some()) && !results.has_fixed_moment() {
        true => " States below zero are filled.",
        false => "",
    };
    let mut reading = if molecule {
        left = levels(results, first, &zero, left);
        "Each dash is one orbital, and dashes side by side are degenerate. Electrons fill them from the bottom up to \
         the HOMO, which is the zero of energy. Broken dashes are empty."
            .into()
    } else if results.primitive_cell_bohr.is_some() {
        format!(
            "The states of the supercell, each at the wave vectors of the primitive cell that it is made of.{filled} {}",
            notes.join(" ")
        )
    } else if has_path(results) {
        let how = "Each line is a band: the energy of an electron as its wave vector follows the path through \
            the Brillouin zone. Flat bands are heavy electrons and steep ones light.";
        format!("{how}{filled} {}", notes.join(" "))
    } else {
        let how = "Each column of dots is the levels at one k-point.";
        let thinned = on_grid.is_some() && shown.bands.len() < results.kpoints.len();
        let how = if thinned { format!("{how} {} of them are shown.", shown.bands.len()) } else { how.into() };
        format!("{how}{filled} A path in [bands] would join them into bands. {}", notes.join(" "))
    };
    let window = left.y.range?;

    let right = states(results, &zero, extent(shown, &zero, window)).map(|(series, source)| {
        reading += &format!(" On the right, how many states there are at each energy{source}");
        if results.setup.spins > 1 {
            reading += " Spin up goes to the right, and spin down to the left.";
        }
        beside(&left, series)
    });
    let data = hover_data(shown, &zero, &left, right.as_ref(), molecule);
    // Text would be too small if one drawing were shrunk to a phone, so there are two.
    let [wide, narrow] = [("wide", [560.0, 260.0]), ("narrow", [270.0, 70.0])].map(|(class, widths)| {
        let sized = [Some(&left), right.as_ref()].into_iter().flatten().zip(widths);
        let plot: Html = Html::plot(class, sized.map(|(panel, width)| Panel { width, ..panel.clone() }).collect());
        html!("<div class=\"{}\">{}</div>", class, plot)
    });
    let hint = html!("<p class=\"hint\">Point at the plot, or tap it, to read values.</p>");
    let [low, high] = extent(shown, &zero, window);
    let zoom = html!(
        "<form class=\"zoom\" hidden><label>From <input type=\"number\" step=\"any\" value=\"{}\"></label> \
         <label>to <input type=\"number\" step=\"any\" value=\"{}\"> eV</label> <button data-range=\"{}\">Close up</button> \
         <button data-range=\"{}\">Default</button> <button data-range=\"{}\">All</button></form>",
        window[0],
        window[1],
        json!([-3.0, rounded(results.gap_ev.unwrap_or(0.0) + 3.0, 1)]),
        json!(window),
        json!([low.floor(), high.ceil()]),
    );
    let plots = html!("<div data-spectrum=\"{}\">{}{}</div>{}{}", data, wide, narrow, zoom, hint);
    let heading =
        format!("{}{}", if molecule { "Levels" } else { "Bands" }, right.map_or("", |_| " and density of states"));
    Some(section("spectrum", &heading, figure(plots, &reading)))
}

/// The `window`, widened to hold every band.
fn extent(results: &Results, zero: &Zero, window: [f64; 2]) -> [f64; 2] {
    let energies = results.bands.iter().flat_map(|point| &point.energies_ha).flatten().map(|&energy| zero.ev(energy));
    energies.fold(window, |[low, high], energy| [low.min(energy - 0.5), high.max(energy)])
}

/// The results as if the k-points of the SCF had been asked for in `[bands]`.
fn with_grid_as_bands(results: &Results) -> Results {
    let points = results
        .kpoints
        .iter()
        .step_by(results.kpoints.len().div_ceil(MOST_COLUMNS).max(1))
        .map(|point| BandPoint { k: point.k, energies_ha: point.energies_ha.clone(), ..BandPoint::default() });
    Results {
        bands: points.collect(),
        converged: results.converged,
        fermi_ha: results.fermi_ha,
        gap_ev: results.gap_ev,
        band_edges: results.band_edges.clone(),
        no_gap: results.no_gap.clone(),
        ..Results::empty(results.structure.clone(), results.setup.clone())
    }
}

/// A ladder of levels with a column for each spin, on the energy axis of `bands`.
fn levels(results: &Results, point: &BandPoint, zero: &Zero, bands: Panel) -> Panel {
    let spins = point.energies_ha.len();
    let names = (0..spins).filter(|_| spins > 1).map(|spin| (spin as f64 + 0.5, format!("spin {}", spin_name(spin))));
    let x = Axis { range: Some([0.0, spins as f64]), ticks: Some(names.collect()), ..Axis::default() };
    let mut panel = Panel { shaded: bands.shaded, is_zoomable: true, ..Panel::new(x, bands.y) };
    panel.horizontals.push((0.0, "HOMO".into()));
    panel.horizontals.extend(results.gap_ev.map(|gap| (gap, "LUMO".into())));
    for (spin, energies) in point.energies_ha.iter().enumerate() {
        let energies: Vec<f64> = energies.iter().map(|&energy| zero.ev(energy)).collect();
        let mut electrons = results.kpoints.first().and_then(|point| point.occupations.get(spin)).map(|all| all.iter());
        for group in energies.chunk_by(|a, b| b - a < DEGENERATE) {
            let room = 0.56 / group.len() as f64;
            for (place, &energy) in group.iter().enumerate() {
                let start = spin as f64 + 0.22 + room * place as f64;
                let points = vec![[start + 0.08 * room, energy], [start + 0.92 * room, energy]];
                let is_filled =
                    electrons.as_mut().map_or(energy < DEGENERATE, |all| all.next().is_some_and(|&f| f > 0.01));
                let style = if is_filled { Style::Line } else { Style::Dashed };
                panel.series.push(Series { name: String::new(), points, colour: PALETTE[spin.min(1)], style });
            }
        }
    }
    panel
}

/// The density of states as curves of (energy, states) with the totals first, and words on where it came from.
fn states(results: &Results, zero: &Zero, [low, high]: [f64; 2]) -> Option<(Vec<Series>, String)> {
    if let Some(dos) = &results.dos {
        return Some((
            dos::figure(results, dos, "", &View { is_zoomable: true, ..View::default() }).panels.swap_remove(0).series,
            ".".into(),
        ));
    }
    let spins = results.kpoints.first()?.energies_ha.len();
    let step = (BROADENING / 4.0).max((high - low) / 2000.0);
    let height = results.setup.capacity() / (BROADENING * TAU.sqrt());
    // The tails would otherwise fill a small gap between bands.
    let gap = results.gap_ev.filter(|_| !is_molecule(results)).unwrap_or(0.0);
    let curves = [1.0, -1.0].into_iter().take(spins).enumerate().map(|(spin, sign)| {
        let mut points: Vec<[f64; 2]> =
            (0..=((high - low) / step) as usize).map(|i| [low + step * i as f64, 0.0]).collect();
        for point in &results.kpoints {
            for level in point.energies_ha.get(spin).into_iter().flatten().map(|&energy| zero.ev(energy)) {
                let [from, to] = [-4.5, 4.5].map(|reach| ((level + reach * BROADENING - low) / step) as usize);
                for [energy, value] in points.iter_mut().take(to).skip(from) {
                    *value += sign * point.weight * height * (-0.5 * ((*energy - level) / BROADENING).powi(2)).exp();
                }
            }
        }
        points.iter_mut().filter(|point| 0.0 < point[0] && point[0] < gap).for_each(|point| point[1] = 0.0);
        let style = [Style::Line, Style::Dashed][spin];
        Series { name: String::new(), points, colour: PALETTE[spin], style }
    });
    let source = match is_molecule(results) {
        true => format!(", with each level of the SCF broadened by {BROADENING} eV."),
        false => format!(
            ". This is only a sketch: the levels of the k-grid, each broadened by {BROADENING} eV{}, up to the {} \
             bands that were computed there. Set properties.dos for the real curve.",
            if gap > 0.0 { " and cut off at the gap" } else { "" },
            results.setup.bands
        ),
    };
    Some((curves.collect(), source))
}

/// The curves turned upright, to share the energy axis of `bands`.
fn beside(bands: &Panel, mut series: Vec<Series>) -> Panel {
    let [low, high] = bands.y.range.unwrap_or_default();
    series.iter_mut().flat_map(|curve| &mut curve.points).for_each(|point| point.swap(0, 1));
    recolour(bands, &mut series);
    let values = series
        .iter()
        .flat_map(|curve| &curve.points)
        .filter(|point| (low..=high).contains(&point[1]))
        .map(|point| 1.08 * point[0]);
    let range = values.fold([0.0, 1e-3], |[least, most], x| [x.min(least), x.max(most)]);
    let x = Axis { range: Some(range), ..Axis::linear("States/eV") };
    let y = Axis { range: bands.y.range, ticks: Some(Vec::new()), ..Axis::default() };
    let guides = vec![(0.0, String::new())];
    Panel {
        series,
        shaded: bands.shaded,
        verticals: guides.clone(),
        horizontals: guides,
        is_zoomable: true,
        ..Panel::new(x, y)
    }
}

/// Under one legend a colour has one meaning: a curve takes that of its namesake among the bands, or else a free one.
fn recolour(bands: &Panel, curves: &mut [Series]) {
    let lines = || bands.series.iter().filter(|band| band.style != Style::Rings);
    let mut looks: Vec<(String, Colour, Style)> = Vec::new();
    let free = PALETTE.into_iter().filter(|&colour| colour != BLACK && lines().all(|band| band.colour != colour));
    let mut free =
        [Style::Line, Style::Dashed, Style::Thin].into_iter().flat_map(|s| free.clone().map(move |c| (c, s)));
    let by_orbital = lines().any(|band| !band.name.is_empty() && !band.name.starts_with("spin"));
    for curve in curves.iter_mut().filter(|curve| curve.colour != BLACK) {
        if curve.name.is_empty() {
            curve.colour = if by_orbital { BLACK } else { curve.colour };
        } else if let Some(look) = looks.iter().find(|look| look.0 == curve.name) {
            (curve.colour, curve.style) = (look.1, look.2);
        } else {
            let namesake = lines().find(|band| band.name == curve.name).map(|band| (band.colour, Style::Line));
            (curve.colour, curve.style) = namesake.or_else(|| free.next()).unwrap_or((BLACK, Style::Thin));
            looks.push((curve.name.clone(), curve.colour, curve.style));
        }
    }
}

/// What the script needs to name the state under the pointer. Its lengths are those of the axes.
fn hover_data(results: &Results, zero: &Zero, left: &Panel, right: Option<&Panel>, molecule: bool) -> Value {
    let path = has_path(results);
    let points = results.bands.iter().enumerate().map(|(i, point)| {
        let spins = point.energies_ha.iter().map(|spin| spin.iter().map(|&e| rounded(zero.ev(e), 3)).collect());
        let x = if path { rounded(point.distance_per_bohr, 5) } else { (i + 1) as f64 };
        json!([
            x,
            point.label.as_deref().map(typeset),
            point.k.map(|k| rounded(k, 3)),
            spins.collect::<Vec<Vec<f64>>>()
        ])
    });
    let totals = right.iter().flat_map(|panel| panel.series.iter().take(results.setup.spins));
    let totals = totals.map(|curve| curve.points.iter().map(|point| point.map(|x| rounded(x, 3))).collect());
    json!({
        "molecule": molecule,
        "energies": left.y.range,
        "across": [left.x.range, right.and_then(|panel| panel.x.range)],
        "points": points.collect::<Value>(),
        "states": totals.collect::<Vec<Vec<[f64; 2]>>>(),
    })
}
