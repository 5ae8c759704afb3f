//! The energy and the structure, as tables.

use std::collections::BTreeMap;

use super::is_molecule;
use super::markup::{Html, figure, html, section, table};
use crate::io::input::crystal_of;
use crate::io::report::{cell, lengths_and_angles, log, number, short, volume};
use crate::numerics::sorting::SortByNumber;
use crate::system::crystal::{Cartesian, Neighbours};
use crate::system::units::{ANGSTROM_PER_BOHR, EV_PER_HARTREE, GPA_PER_ATOMIC_UNIT};
use crate::tasks::results::{Energies, Results};

pub(super) fn energies(energies: &Energies) -> Html {
    let terms = [
        ("Kinetic", energies.kinetic, "motion of the electrons"),
        ("Local", energies.local, "electrons in the field of the ions"),
        ("Nonlocal", energies.nonlocal, "the part of that field that depends on angular momentum"),
        ("Hartree", energies.hartree, "classical repulsion of the electrons"),
        ("Exchange-correlation", energies.xc, "the rest of their interaction"),
        ("Ewald", energies.ewald, "repulsion of the ions"),
    ];
    let others = energies.others.iter().map(|(name, &value)| match name.as_str() {
        "exact_exchange" => ("Exact exchange", value, "the hybrid's share of Fock's exchange"),
        "hubbard" => ("Hubbard", value, "the price of partly filled orbitals in the shells with a U"),
        "dispersion" => ("Dispersion", value, "the attraction of distant atoms, added by hand"),
        "boundary" => ("Boundary", value, "less the interaction with the copies across the vacuum"),
        "field" => ("Field", value, "the dipole in the applied field, and its correction"),
        "one_centre" => ("One-centre", value, "what PAW adds within the atoms' spheres"),
        name => (name, value, ""),
    });
    let last = [("−TS", energies.smearing, "entropy of the smearing"), ("Total", energies.total, "")];
    let terms: Vec<_> = terms.into_iter().chain(others).chain(last).collect();
    let largest = terms.iter().map(|term| term.1.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let rows = terms.into_iter().filter(|term| term.1 != 0.0).map(|(name, value, meaning)| {
        let length = 50.0 * value.abs() / largest;
        let (class, start) = if value < 0.0 { ("lowers", 50.0 - length) } else { ("raises", 50.0) };
        let bar = html!("<div class=\"{}\" style=\"margin-left:{}%;width:{}%\"></div>", class, start, length);
        html!(
            "<tr><td>{} <small>{}</small></td><td>{}</td><td>{}</td></tr>\n",
            name.replace('_', "-"),
            meaning,
            number(value, 4),
            bar
        )
    });
    let body = html!(
        "<figure><table class=\"terms\"><thead><tr><th>Term</th><th>Ha per cell</th><th></th></tr></thead>{}</table>\
         <figcaption>Bars to the left lower the energy, and bars to the right raise it. The total, {} Ha or {} eV, \
         means something only beside another that has the same pseudopotentials and cutoff.</figcaption></figure>",
        rows.collect::<Html>(),
        number(energies.total, 8),
        number(energies.total * EV_PER_HARTREE, 5),
    );
    section("energy", "Energy terms", body)
}

pub(super) fn hubbard(results: &Results) -> Option<Html> {
    let reading = "The eigenvalues of each shell's occupation matrix say how full its own orbitals are. The U lowers \
        those that are more than half full, and raises the others.";
    let rows = results.hubbard.iter().map(|shell| log::shell(results, shell).into());
    let table = table(&["Shell", "Electrons", "Occupations"], rows);
    (!results.hubbard.is_empty()).then(|| section("hubbard", "Hubbard shells", figure(table, reading)))
}

pub(super) fn masses(results: &Results) -> Option<Html> {
    let reading = "Near the edge of the gap a carrier moves like a free particle of this mass, given in electron \
        masses along Cartesian directions. The more sharply its band curves, the lighter it is.";
    let rows = log::carriers(results).map(Vec::from);
    (!results.masses.is_empty()).then(|| section("masses", "Effective masses", figure(table(&[], rows), reading)))
}

/// The cell, the size of the problem, and the atoms with their moments and forces.
pub(super) fn structure(results: &Results) -> Html {
    let Results { structure, setup, moments, forces_ha_bohr: forces, .. } = results;
    let [lengths, angles] = lengths_and_angles(structure);
    let pressure = results.stress_ha_bohr3.map(|s| -(s[0][0] + s[1][1] + s[2][2]) / 3.0 * GPA_PER_ATOMIC_UNIT);
    let facts = [
        ("Cell lengths", Some(lengths)),
        ("Cell angles", Some(angles)),
        ("Volume", Some(format!("{:.3} Å³", volume(structure)))),
        ("Space group", Some(format!("{} (number {})", structure.space_group_symbol, structure.space_group))),
        ("Pressure", pressure.map(|pressure| format!("{} GPa", number(pressure, 2)))),
        ("Valence electrons", Some(short(setup.electrons, 6))),
        ("Plane waves", Some(setup.plane_waves.to_string())),
        ("Irreducible k-points", Some(setup.kpoints.to_string())),
    ];
    let facts = facts.into_iter().filter_map(|(name, value)| Some(vec![name.to_owned(), value?]));

    let mut headings = vec!["Atom", "x (Å)", "y (Å)", "z (Å)"];
    headings.extend(moments.first().map(|_| "Moment (μB)"));
    headings.extend(forces.first().map(|_| "Force (Ha/bohr)"));
    let atoms = structure.elements.iter().zip(&structure.fractional).enumerate().map(|(i, (element, x))| {
        let position = cell(structure) * Cartesian::from(*x);
        let mut row = vec![format!("{} {element}", i + 1)];
        row.extend(position.iter().map(|&x| number(x, 4)));
        row.extend(log::moment(results, i).map(|moment| moment.replace('-', "−")));
        row.extend(forces.get(i).map(|&force| number(Cartesian::from(force).norm(), 4)));
        row
    });
    let heading = match results {
        Results { relax: Some(_), converged: true, .. } => "Relaxed structure",
        Results { relax: Some(_), .. } => "Last structure",
        Results { eos: Some(_), .. } => "Given structure",
        _ => "Structure",
    };
    section("structure", heading, html!("<div class=\"pair\">{}{}</div>", table(&[], facts), table(&headings, atoms)))
}

/// The name, value and unit of the shortest bond of each kind, and of a molecule's first bond angle.
pub(super) fn bonds(results: &Results) -> Vec<[String; 3]> {
    /// Distances up to this many times the shortest count as bonds.
    const REACH: f64 = 1.5;
    let Some(crystal) = crystal_of(results) else { return Vec::new() };
    let Some((_, _, shortest)) = crystal.closest_pair() else { return Vec::new() };
    let neighbours = Neighbours::of(&crystal);
    let symbol = |atom: usize| -> &str { crystal.atoms[atom].element.symbol() };
    let mut lengths = BTreeMap::new();
    let mut angle = None;
    for (i, atom) in crystal.atoms.iter().enumerate() {
        let mut bonded = Vec::new();
        neighbours.around(i, crystal.lattice.position(atom.position), REACH * shortest, |j, r| bonded.push((j, r)));
        bonded.sort_by_number(|own| own.1.norm());
        for (j, r) in bonded.iter().filter(|(j, _)| symbol(i) >= symbol(*j)) {
            let length = lengths.entry([symbol(i), symbol(*j)]).or_insert(f64::INFINITY);
            *length = length.min(r.norm());
        }
        if let ([(j, r), (k, s), ..], None, true) = (&bonded[..], &angle, is_molecule(results)) {
            let name = format!("{}–{}–{} angle", symbol(*j), symbol(i), symbol(*k));
            angle = Some([name, number(r.angle(s).to_degrees(), 1), "°".into()]);
        }
    }
    let lengths = lengths.into_iter().map(|([a, b], length)| {
        [format!("shortest {a}–{b} distance"), number(length * ANGSTROM_PER_BOHR, 3), "Å".into()]
    });
    lengths.chain(angle).collect()
}
