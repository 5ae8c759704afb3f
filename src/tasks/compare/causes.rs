//! The settings in which two runs differ, the likeliest cause of a difference in the bands first.

use std::collections::BTreeSet;

use serde::Serialize;

use super::geometry::lattice_in_words;
use super::{Grid, Relation, Spectrum};
use crate::numerics::rounding::rounded;
use crate::numerics::sorting::SortByNumber;

/// A setting that both runs state, with its two values.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Difference {
    pub setting: &'static str,
    pub ours: String,
    pub reference: String,
}

/// Each setting is ranked by a rough guess, in eV, at how far such a difference moves bands.
pub(super) fn differences(ours: &Spectrum, reference: &Spectrum, relation: &Relation) -> Vec<Difference> {
    let mut found = Vec::new();
    let mut add = |effect: f64, setting: &'static str, [ours, reference]: [String; 2]| {
        if ours != reference {
            found.push((effect, Difference { setting, ours, reference }));
        }
    };
    let (a, b) = (&ours.stated, &reference.stated);
    if let (Some(x), Some(y)) = (a.electrons, b.electrons) {
        add(1.0, "electron count", [x, y].map(|count| printed(count, 2)));
    }
    add(0.5, "spin", [ours, reference].map(|side| if side.spins() == 2 { "collinear" } else { "none" }.into()));
    if let (Some(x), Some(y)) = (a.noncollinear, b.noncollinear) {
        add(0.5, "spin", [x, y].map(|is_magnetic| if is_magnetic { "noncollinear" } else { "none" }.into()));
    }
    if let (Some(x), Some(y)) = (a.spin_orbit, b.spin_orbit) {
        add(0.4, "spin-orbit coupling", [x, y].map(|is_on| if is_on { "on" } else { "off" }.into()));
    }
    if let (Some(x), Some(y)) = (&a.functional, &b.functional) {
        let both_lda = x.starts_with("lda") && y.starts_with("lda");
        add(if both_lda { 0.005 } else { 0.3 }, "functional", [x.clone(), y.clone()]);
    }
    if let (Some(x), Some(y)) = (&a.hubbard, &b.hubbard) {
        add(1.0, "Hubbard U", [x, y].map(|values| listed_u(values)));
    }
    if let (Some(x), Some(y)) = (a.exact_fraction, b.exact_fraction) {
        add(4.0 * (x - y).abs(), "share of exact exchange", [x, y].map(|share| printed(share, 2)));
    }
    if let (Some(x), Some(y)) = (a.ecut, b.ecut) {
        let values = [x, y].map(|ecut| format!("{} Ha ({} Ry)", printed(ecut, 3), printed(2.0 * ecut, 3)));
        add(3.0 * (x / y).ln().abs(), "cutoff (basis.ecut)", values);
    }
    if let Some(own) = ours.crystal.as_ref().filter(|_| relation.strain > 1e-5) {
        let values = match &reference.crystal {
            Some(other) => {
                let strained = format!("{}, strained by {:.3}%", lattice_in_words(other), 100.0 * relation.strain);
                [lattice_in_words(own), strained]
            }
            None => [own.lattice.volume(), b.size.map_or(0.0, |size| size.1)].map(|v| format!("{v:.3} bohr³")),
        };
        add(25.0 * relation.strain, "lattice", values);
    }
    if relation.displacement > 1e-4 {
        let moved = format!("up to {:.4} bohr away", relation.displacement);
        add(3.0 * relation.displacement, "atomic positions", ["as given".into(), moved]);
    }
    match (&a.kgrid, &b.kgrid, a.kpoints.zip(b.kpoints)) {
        // Another cell lists the same divisions in another order.
        (Some(x), Some(y), _) if x.shifted == y.shifted && x.count() == y.count() && relation.changes_cell() => {}
        (Some(x), Some(y), _) => add(0.05, "k-grid", [x, y].map(Grid::in_words)),
        (_, _, Some((x, y))) => add(0.05, "k-grid", [x, y].map(|count| format!("{count} irreducible points"))),
        _ => {}
    }
    if let (Some(x), Some(y)) = (&a.smearing, &b.smearing) {
        let words = |(name, width): &(String, f64)| {
            if *width == 0.0 { name.clone() } else { format!("{name}, {} Ha", printed(*width, 4)) }
        };
        if x.0 != y.0 || (x.1 - y.1).abs() > 3e-5 {
            add(0.02, "smearing", [x, y].map(words));
        }
    }
    if let (Some(x), Some(y)) = (a.radial_cutoff, b.radial_cutoff) {
        let words = |end: Option<f64>| end.map_or("the default".into(), |end| format!("{} bohr", printed(end, 3)));
        add(0.003, "radial cutoff (basis.radial_cutoff)", [x, y].map(words));
    }
    if let (Some(x), Some(y)) = (a.fft_grid, b.fft_grid) {
        add(0.0005, "FFT grid (basis.fft_grid)", [x, y].map(|size| product(&size)));
    }
    found.sort_by_number(|own| -own.0);
    found.into_iter().map(|ranked| ranked.1).collect()
}

fn listed_u(values: &[f64]) -> String {
    let values: BTreeSet<_> = values.iter().filter(|u| u.abs() > 5e-4).map(|&u| printed(u, 3) + " eV").collect();
    if values.is_empty() { "none".into() } else { Vec::from_iter(values).join(", ") }
}

/// Total energies share a zero only with the same valence electrons and functional.
pub(super) fn total_energies(ours: &Spectrum, reference: &Spectrum) -> Option<[f64; 2]> {
    let (a, b) = (&ours.stated, &reference.stated);
    let alike = (a.electrons? - b.electrons?).abs() < 0.006 && a.functional.as_ref()? == b.functional.as_ref()?;
    alike.then_some([ours.total_energy?, reference.total_energy?])
}

impl Grid {
    fn count(&self) -> f64 {
        self.size.iter().map(|&n| n as f64).product()
    }

    fn in_words(&self) -> String {
        let noun = if self.size.len() == 1 { " points" } else { "" };
        format!("{}{noun}{}", product(&self.size), if self.shifted { ", shifted" } else { "" })
    }
}

fn product(size: &[usize]) -> String {
    size.iter().map(usize::to_string).collect::<Vec<String>>().join("×")
}

fn printed(value: f64, decimals: i32) -> String {
    rounded(value, decimals).to_string()
}
