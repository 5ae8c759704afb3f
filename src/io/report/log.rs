//! The log of a run. Its text has no final line break. The report borrows some of its phrases.

use super::{
    converge, counted, decimal, eos, fermi_surface, gap, levels as corners, optics, relax, row, short, spin_label,
    volume, work_function,
};
use crate::system::units::{EV_PER_HARTREE, GPA_PER_ATOMIC_UNIT};
use crate::tasks::observer::Event;
use crate::tasks::results::{Cycle, Energies, Exchange, Gapless, HubbardShell, Results, Searched, Setup, Structure};

/// Of more atoms than this, only the first are listed.
const MOST_LINES: usize = 24;

/// The crystal and the size of the problem, when it is shared among so many `ranks`.
pub(crate) fn setup(setup: &Setup, structure: &Structure, ranks: usize) -> String {
    let volume = volume(structure);
    let atoms = counted(structure.elements.len(), "atom");
    let Structure { space_group, space_group_symbol: symbol, .. } = structure;
    let operations = counted(setup.symmetry_operations, "operation");
    let (electrons, bands) = (short(setup.electrons, 6), counted(setup.bands, "band"));
    let each = match setup {
        Setup { spinors: true, .. } => " of spinors",
        Setup { spins: 2, .. } => " per spin",
        _ => "",
    };
    let [a, b, c] = setup.fft_grid;
    let memory = if setup.memory_mb < 1000.0 {
        format!("{:.0} MB", setup.memory_mb.ceil())
    } else {
        format!("{:.1} GB", setup.memory_mb / 1000.0)
    };
    let shared = match (ranks, setup.kpoints * setup.spins) {
        (1, _) => String::new(),
        _ if setup.shares_bands => format!(", with the bands shared among {ranks} ranks"),
        (_, channels) if channels < ranks => {
            format!(", which keep only {channels} of the {ranks} ranks busy in the SCF")
        }
        _ => format!(", shared among {ranks} ranks"),
    };
    [
        row("Crystal", format!("{}, {atoms} in {volume:.3} Å³", formula(&structure.elements))),
        row("Symmetry", format!("{symbol} (number {space_group}), {operations} in use")),
        row("Electrons", format!("{electrons} in {bands}{}", each)),
        row("k-points", format!("{} irreducible{shared}", setup.kpoints)),
        row("Basis", format!("{}, density on {a} × {b} × {c} points", counted(setup.plane_waves, "plane wave"))),
        row("Memory", format!("about {memory}{}", if ranks > 1 { " for each rank" } else { "" })),
    ]
    .into_iter()
    .chain(setup.exchange_seconds.map(exchange_cost))
    .collect::<Vec<_>>()
    .join("\n")
}

fn exchange_cost(seconds: [f64; 2]) -> String {
    let time = |seconds: f64| match seconds {
        ..100.0 => format!("{:.0} s", seconds.ceil()),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.0} h", seconds / 3600.0),
    };
    let parts = seconds.into_iter().zip(["in the SCF", "for the bands"]).filter(|part| part.0 > 0.0);
    let parts: Vec<_> = parts.map(|(seconds, what)| format!("{} {what}", time(seconds))).collect();
    row("Exact exchange", format!("roughly {} on one core", parts.join(" and ")))
}

/// What the log says of a step of the work.
pub(crate) fn event(event: Event<'_>, ranks: usize) -> Option<String> {
    match event {
        Event::Setup(size, structure) => Some(setup(size, structure, ranks) + "\n"),
        Event::Cycle(record) => Some(cycle(record).trim_end().to_owned()),
        Event::Step(step) => Some(relax::line(step)),
        Event::Volume(number, point) => Some(eos::line(number, point)),
        Event::Trial(number, trial) => Some(converge::line(number, trial)),
        Event::Progress { .. } | Event::Note(_) | Event::Warning(_) => None,
    }
}

/// One cycle, under the heading of the table if it is the first.
pub(crate) fn cycle(cycle: &Cycle) -> String {
    let Cycle { cycle, energy_ha, error_ha, h_applications, seconds, exact_exchange } = cycle;
    let kind = if *exact_exchange { "   exact exchange" } else { "" };
    let heading = if *cycle == 1 { "cycle      energy (Ha)   error (Ha)        H·ψ   time (s)\n" } else { "" };
    format!("{heading}{cycle:>5} {energy_ha:>16.6} {error_ha:>12.1e} {h_applications:>10} {seconds:>10.2}{kind}")
}

/// Whether the run converged, its energy, its Fermi level and its gap.
pub(crate) fn summary(results: &Results) -> String {
    let cycles = results.scf.as_ref().map(|scf| counted(scf.cycles, "cycle"));
    let verdict = match (results.converged, cycles) {
        (true, cycles) => cycles.map(|cycles| format!("Converged in {cycles}.")),
        (false, cycles) => {
            let after: String = cycles.map(|cycles| format!(" after {cycles}")).unwrap_or_default();
            Some(format!("NOT CONVERGED{after}: the figures below are not to be trusted."))
        }
    };
    let verdict = match (&results.relax, &results.eos) {
        (Some(relaxation), _) => Some(relax::summary(relaxation, results.converged)),
        (_, Some(curve)) => Some(eos::summary(curve, results.converged)),
        _ => results.convergence.as_ref().map(converge::summary).or(verdict),
    };
    let alone = results.makov_payne_ha.zip(results.energy_ha.as_ref()).map(|(correction, energies)| {
        row(
            "Makov-Payne",
            format!(
                "{:.8} Ha without the copies of the molecule, which is {correction:+.8} Ha",
                energies.total + correction
            ),
        )
    });
    let mut levels = Vec::from_iter(alone);
    // With fixed occupations that is only the highest filled level of the k-grid, which the edges supersede.
    let has_edges =
        results.band_edges.is_some() || results.no_gap.as_ref().is_some_and(|no_gap| no_gap.valence.is_some());
    let name = if results.is_smeared() || results.kpoints.is_empty() { "Fermi level" } else { "Highest filled" };
    let fermi = results.fermi_ha.filter(|_| results.is_smeared() || !has_edges);
    levels.extend(fermi.map(|fermi| row(name, format!("{} eV", ev(fermi)))));
    levels.extend(band_gap(results));
    levels.extend(masses(results));
    let as_vector = results.magnetization_vector.map_or(String::new(), |m| format!(": {}", vector(m, 3)));
    levels.extend(
        results
            .magnetization
            .map(|moment| row("Magnetization", format!("{} μB per cell{as_vector}", decimal(moment, 3)))),
    );
    let levels = Some(levels.join("\n")).filter(|text| !text.is_empty());
    [
        verdict,
        results.energy_ha.as_ref().map(energies),
        levels,
        corners::summary(results),
        work_function::words(results).map(|words| row("Work function", words)),
        results.fermi_surface.as_ref().map(|surface| fermi_surface::summary(results, surface)),
        results.optics.as_ref().map(|own| optics::summary(results, own)),
        atoms(results),
        hubbard(results),
        results.stress_ha_bohr3.map(stress),
    ]
    .into_iter()
    .flatten()
    .collect::<Vec<_>>()
    .join("\n\n")
}

/// The wall time of each phase, and the applications of H.
pub(crate) fn timing(results: &Results) -> Option<String> {
    let t = results.timing_s.as_ref()?;
    let line = |name: &str, seconds: f64| row(name, format!("{seconds:>8.3} s {:>3.0}%", 100.0 * seconds / t.total));
    let phases = [
        ("set-up", t.setup),
        ("potential", t.potential),
        ("solver", t.solver),
        ("exchange", t.exact_exchange),
        ("density", t.density),
        ("mixing", t.mixing),
        ("energy", t.energy),
        ("forces", t.forces),
        ("bands", t.bands),
    ];
    let mut lines = vec![format!("{} on {}, {}", line("Time", t.total), counted(t.threads, "thread"), t.simd)];
    lines.extend(
        phases.iter().filter(|phase| phase.1 > 0.0).map(|(name, seconds)| line(&format!("  {name}"), *seconds)),
    );
    let applications = results.scf.as_ref().map_or(0, |scf| scf.h_applications);
    let (local, nonlocal) = (t.local_all_threads, t.nonlocal_all_threads);
    lines.push(row(
        "H·ψ",
        format!("{applications} in the SCF; over all threads {local:.3} s in FFTs, {nonlocal:.3} s in projectors"),
    ));
    lines.extend(t.mpi.iter().map(|Exchange { ranks, messages, bytes, waiting }| {
        let megabytes = *bytes as f64 / 1e6;
        row(
            "MPI",
            format!("{ranks} ranks; {messages} messages of {megabytes:.2} MB in all, {waiting:.3} s with the waiting"),
        )
    }));
    Some(lines.join("\n"))
}

/// The moment of each atom and the force on it, if either is known.
fn atoms(results: &Results) -> Option<String> {
    let Results { moments, forces_ha_bohr: forces, structure, .. } = results;
    let width = if results.moment_vectors.is_empty() { 11 } else { 30 };
    let line = |name: String, moment: Option<String>, force: Option<String>| {
        row(
            &name,
            moment.map(|moment| format!("{moment:>width$}")).unwrap_or_default()
                + &force.map(|force| format!("{force:>30}")).unwrap_or_default(),
        )
    };
    let heading = line(
        "Atoms".into(),
        moments.first().map(|_| "moment (μB)".into()),
        forces.first().map(|_| "force (Ha/bohr)".into()),
    );
    let lines = structure.elements.iter().enumerate().take(MOST_LINES).map(|(i, element)| {
        let force = forces.get(i).map(|force| force.map(|f| format!("{:>10}", decimal(f, 4))).concat());
        line(format!("  {} {element}", i + 1), moment(results, i), force)
    });
    let more = (structure.elements.len() > MOST_LINES).then(|| "  and the others in results.json".to_owned());
    (!moments.is_empty() || !forces.is_empty())
        .then(|| std::iter::once(heading).chain(lines).chain(more).collect::<Vec<_>>().join("\n"))
}

/// The electrons in each shell that has a U, and in each of its own orbitals.
fn hubbard(results: &Results) -> Option<String> {
    let heading = row("Hubbard shells", "electrons   occupations of their orbitals");
    let lines = results.hubbard.iter().take(MOST_LINES).flat_map(|own| {
        let [name, electrons, occupations] = shell(results, own);
        let mut lead = Some((format!("  {name}"), electrons));
        let line = |text: &str| {
            let (name, electrons) = lead.take().unwrap_or_default();
            row(&name, format!("{electrons:>9}   {text}"))
        };
        occupations.split("; ").map(line).collect::<Vec<_>>()
    });
    let more = (results.hubbard.len() > MOST_LINES).then(|| "  and the others in results.json".to_owned());
    (!results.hubbard.is_empty())
        .then(|| std::iter::once(heading).chain(lines).chain(more).collect::<Vec<_>>().join("\n"))
}

/// The name of a shell, its electrons, and the occupations of each spin.
pub(super) fn shell(results: &Results, shell: &HubbardShell) -> [String; 3] {
    let element = results.structure.elements.get(shell.atom).map_or("", String::as_str);
    let spins = shell.eigenvalues.iter().enumerate().map(|(spin, values)| {
        let values: Vec<_> = values.iter().map(|&value| decimal(value, 2)).collect();
        values.join(" ") + &spin_label(" ", spin, shell.eigenvalues.len())
    });
    [
        format!("{} {element} {}", shell.atom + 1, shell.shell),
        decimal(shell.electrons, 3),
        spins.collect::<Vec<_>>().join("; "),
    ]
}

/// The moment of an atom: a number, or a length and a vector.
pub(super) fn moment(results: &Results, atom: usize) -> Option<String> {
    let size = decimal(*results.moments.get(atom)?, 2);
    Some(results.moment_vectors.get(atom).map_or(size.clone(), |&m| format!("{size}: {}", vector(m, 2))))
}

pub(super) fn vector(components: [f64; 3], decimals: usize) -> String {
    format!("({})", components.map(|x| decimal(x, decimals)).join(", "))
}

fn stress(stress: [[f64; 3]; 3]) -> String {
    let gpa = |value: f64| decimal(value * GPA_PER_ATOMIC_UNIT, 1);
    let pressure = -(stress[0][0] + stress[1][1] + stress[2][2]) / 3.0;
    let rows = stress
        .iter()
        .zip(["Stress (GPa)", "", ""])
        .map(|(line, name)| row(name, line.map(|x| format!("{:>8}", gpa(x))).concat()));
    rows.chain([row("Pressure", format!("{} GPa", gpa(pressure)))]).collect::<Vec<_>>().join("\n")
}

fn energies(energies: &Energies) -> String {
    let Energies { total, kinetic, local, nonlocal, hartree, xc, ewald, smearing, ref others } = *energies;
    let terms = [
        ("kinetic", kinetic),
        ("local", local),
        ("nonlocal", nonlocal),
        ("Hartree", hartree),
        ("xc", xc),
        ("Ewald", ewald),
    ];
    let terms = terms
        .into_iter()
        .chain(others.iter().map(|(name, &value)| (name.as_str(), value)))
        .chain((smearing != 0.0).then_some(("-TS", smearing)));
    let width = terms.clone().map(|term| decimal(term.1, 8).len()).fold(decimal(total, 8).len(), usize::max);
    let mut lines = vec![row("Total energy", format!("{total:>width$.8} Ha  ({:.6} eV)", total * EV_PER_HARTREE))];
    // The total is second order in the error of the density, but each term is first order.
    let width = width - 4;
    lines.extend(terms.map(|(name, value)| {
        row(
            &format!("  {}", name.replace("exact_exchange", "Fock").replace("hubbard", "Hubbard").replace('_', "-")),
            format!("{:>width$}", decimal(value, 4)),
        )
    }));
    lines.join("\n")
}

fn band_gap(results: &Results) -> Vec<String> {
    let is_molecule = results.setup.dimensions == 0;
    let (verdict, searched, edges) = match (results.gap_ev.zip(results.band_edges.as_ref()), &results.no_gap) {
        (Some((width, edges)), _) => {
            let direct = gap::width(edges.direct_gap_ev, edges, 3);
            let verdict = match (gap::width(width, edges, 3), edges.direct, edges.searched) {
                _ if is_molecule => format!("{width:.3} eV"),
                (width, true, Searched::Zone) => format!("{width}, direct"),
                (width, false, Searched::Zone) => format!("{width}, indirect (the smallest direct gap is {direct})"),
                (width, ..) => width,
            };
            let within = if results.has_fixed_moment() { ", within one spin" } else { "" };
            (verdict + within, edges.searched, Some([&edges.valence, &edges.conduction]))
        }
        (None, Some(no_gap)) => {
            let overlaps = no_gap.kind == Gapless::Semimetal;
            let edges = no_gap.valence.as_ref().zip(no_gap.conduction.as_ref()).filter(|_| overlaps);
            let is_settled = no_gap.kind == Gapless::Metal || results.setup.suggested_kgrid.is_some();
            let searched = if is_settled { Searched::Zone } else { no_gap.searched };
            (gap::lack(no_gap, results), searched, edges.map(Into::into))
        }
        (None, None) => return Vec::new(),
    };
    let names =
        if is_molecule { ["HOMO-LUMO gap", "  HOMO", "  LUMO"] } else { ["Band gap", "  valence", "  conduction"] };
    let mut lines = vec![row(names[0], verdict)];
    lines.extend(
        names[1..].iter().zip(edges.into_iter().flatten()).map(|(name, edge)| row(name, gap::edge(edge, results))),
    );
    let lead = if results.gap_ev.is_some() { "  upper bound" } else { "" };
    lines.extend(gap::caveat(searched).filter(|_| !is_molecule).map(|caveat| row(lead, caveat)));
    lines
}

/// A line for each band at an edge of the gap, with its mass along each direction.
fn masses(results: &Results) -> impl Iterator<Item = String> {
    let lines = carriers(results).map(|[carrier, masses]| format!("{carrier}: {masses}"));
    lines.enumerate().map(|(index, text)| row(if index == 0 { "Masses (mₑ)" } else { "" }, text))
}

/// The carrier of each such band, and its masses.
pub(super) fn carriers(results: &Results) -> impl Iterator<Item = [String; 2]> {
    results.masses.chunk_by(|a, b| (&a.edge, a.band) == (&b.edge, b.band)).map(|band| {
        let along = band.iter().map(|mass| {
            let largest = mass.direction.iter().fold(0.0, |largest, x| x.abs().max(largest));
            format!(
                "{} along [{}]",
                decimal(mass.mass, if mass.mass < 0.1 { 3 } else { 2 }),
                mass.direction.map(|x| short(x / largest, 1)).join(" ")
            )
        });
        let carrier = if band[0].edge == "valence" { "hole" } else { "electron" };
        [format!("{carrier} in band {}", band[0].band + 1), along.collect::<Vec<String>>().join(", ")]
    })
}

/// Levels shift more with the error of the density than gaps do, so they get a digit less.
fn ev(energy_ha: f64) -> String {
    decimal(energy_ha * EV_PER_HARTREE, 2)
}

/// The elements in the order in which they first appear, each with its count: `SrTiO3`.
pub(super) fn formula(elements: &[String]) -> String {
    let mut counts: Vec<(&str, usize)> = Vec::new();
    for element in elements {
        match counts.iter_mut().find(|(symbol, _)| symbol == element) {
            Some((_, count)) => *count += 1,
            None => counts.push((element, 1)),
        }
    }
    counts.iter().map(|&(symbol, n)| if n == 1 { symbol.to_owned() } else { format!("{symbol}{n}") }).collect()
}
