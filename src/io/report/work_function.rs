//! The work function in words, and the potential behind it as a plot and a table.

use super::decimal;
use super::plot::{Axis, BLACK, Figure, PALETTE, Panel, Series, Style};
use super::window::View;
use crate::system::crystal::Lattice;
use crate::system::units::{ANGSTROM_PER_BOHR, EV_PER_HARTREE};
use crate::tasks::results::{PlaneAverage, Results};

/// What `fermi_ha` is.
fn zero_name(results: &Results) -> &'static str {
    match (results.is_smeared() || results.kpoints.is_empty(), results.gap_ev.is_some()) {
        (true, false) => "Fermi level",
        (true, true) => "Fermi level, which may lie anywhere in the gap",
        (false, _) => "highest filled level of the k-grid",
    }
}

pub(super) fn words(results: &Results) -> Option<String> {
    let [below, above] = results.work_function_ev?.map(|value| decimal(value, 2));
    let sides = if below == above {
        format!("{below} eV on both sides")
    } else {
        format!("{below} eV below the slab, {above} eV above")
    };
    Some(format!("{sides}, from the {}", zero_name(results)))
}

/// In Å and in eV from the Fermi level.
fn curve(results: &Results, average: &PlaneAverage) -> Vec<[f64; 2]> {
    let points = average.heights_bohr.iter().zip(&average.potential_ha);
    points.map(|(z, v)| [z * ANGSTROM_PER_BOHR, (v - results.fermi_ha.unwrap_or(0.0)) * EV_PER_HARTREE]).collect()
}

pub(super) fn figure(results: &Results, average: &PlaneAverage, title: &str, view: &View) -> Figure {
    let points = curve(results, average);
    let [low, high] = points.iter().fold([0.0, 0.0], |[low, high], point| [point[1].min(low), point[1].max(high)]);
    let mut panel = Panel::new(Axis::linear("Height (Å)"), Axis::linear("Electrostatic energy (eV)"));
    panel.y.range = Some(view.range([low - 0.05 * (high - low), high + 0.05 * (high - low)]));
    panel.x.range = points.first().zip(points.last()).map(|(first, last)| [first[0], last[0]]);
    panel.horizontals.push((0.0, String::new()));
    panel.series.push(Series { name: "mean over each plane".into(), points, colour: PALETTE[0], style: Style::Line });
    let levels = average.vacuum_bohr.into_iter().zip(results.work_function_ev.unwrap_or_default());
    let levels = levels.map(|(z, level)| [z * ANGSTROM_PER_BOHR, level]).collect();
    panel.series.push(Series { name: "vacuum level".into(), points: levels, colour: PALETTE[1], style: Style::Rings });
    if let (Some(lattice), Some([start, _])) = (Lattice::new(results.structure.cell_bohr), panel.x.range) {
        let axis = average.axis.min(2);
        let length = lattice.thickness(axis) * ANGSTROM_PER_BOHR;
        let atoms =
            results.structure.fractional.iter().map(|x| [start + (x[axis] * length - start).rem_euclid(length), 0.0]);
        panel.series.push(Series { name: "atoms".into(), points: atoms.collect(), colour: BLACK, style: Style::Dots });
    }
    let mut notes = Vec::from_iter(words(results).map(|words| format!("Work function: {words}.")));
    notes.extend((!results.converged).then(|| "NOT CONVERGED: this potential is not to be trusted.".into()));
    Figure { title: title.to_owned(), notes, panels: vec![panel] }
}

pub(crate) fn csv(results: &Results, average: &PlaneAverage) -> String {
    let rows = curve(results, average).into_iter().map(|[z, v]| format!("{},{}\n", decimal(z, 5), decimal(v, 5)));
    "height_angstrom,potential_minus_fermi_ev\n".to_owned() + &rows.collect::<String>()
}
