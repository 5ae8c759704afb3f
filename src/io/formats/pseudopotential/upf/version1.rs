//! Version 1 of UPF, whose tags have no attributes: each value has its line in the body.

use super::{File, Kind, Projectors, augmentation, spin_orbit, stated_cutoff};
use crate::error::Result;
use crate::io::formats::functionals::functional;
use crate::io::formats::pseudopotential::unusable;
use crate::io::formats::text;
use crate::numerics::sorting::SortByNumber;
use crate::system::crystal::Element;
use crate::system::pseudo::{Format, J, MAX_L, Pseudopotential, Shell, Tabulated};
use crate::system::units::RYDBERG_PER_HARTREE;

pub(super) fn parse(file: &File) -> Result<Pseudopotential> {
    let mut header = file.one("PP_HEADER")?.lines();
    header.next("the version")?;
    let line = header.next("the element")?;
    let element = Element::from_symbol(line.word(0)).ok_or_else(|| line.expected("a chemical symbol"))?;
    let kind = Kind::named(header.next("the kind of potential")?.word(0));
    if kind == Kind::Paw {
        return Err(unusable("a PAW data set in version 1 of UPF"));
    }
    let line = header.next("the core correction")?;
    let has_core =
        text::logical_by_letter(line.word(0)).ok_or_else(|| line.expected("T or F for the core correction"))?;
    // Up to four parts, which a short name and a comment may follow.
    let parts = header.next("the functional")?.words().flat_map(|word| word.split('-'));
    let parts: Vec<&str> = parts.take(4).take_while(|part| !part.eq_ignore_ascii_case("exchange")).collect();
    let valence = header.next("the valence")?.valence(0, element)?;
    header.next("the energy")?;
    let cutoffs = header.next("the suggested cutoffs")?;
    for skipped in ["the highest l", "the size of the mesh"] {
        header.next(skipped)?;
    }
    let counts = header.next("the counts of orbitals and projectors")?;

    let mesh = file.mesh()?;
    let size = mesh.r.len();
    let local: Vec<f64> = file.one("PP_LOCAL")?.exactly(size)?.iter().map(|v| v / RYDBERG_PER_HARTREE).collect();
    let mut projectors = projectors(file, counts.count(1, 0..=1000, "the count of projectors")?, size)?;
    let orbitals = orbitals(file, counts.count(0, 0..=1000, "the count of orbitals")?, size)?;
    let ls: Vec<usize> = orbitals.iter().map(|orbital| orbital.l).collect();
    let [of_orbitals, of_projectors] = spin_orbit::version_1(file, &ls, &projectors.ls)?;
    projectors.js = of_projectors;
    let table = Tabulated {
        core: has_core.then(|| file.one("PP_NLCC")?.exactly(size)).transpose()?,
        density: Some(file.one("PP_RHOATOM")?.exactly(size)?),
        shells: shells(orbitals, of_orbitals),
        ..Tabulated::bare(valence, mesh, local, projectors.channels())
    };
    let (table, cutoffs) = match kind {
        Kind::NormConserving => (table, [None; 2]),
        _ => (
            augmentation::version_1(file, &projectors, &table)?,
            [0, 1].map(|place| stated_cutoff(cutoffs.word(place))),
        ),
    };
    let name = parts.join(" ");
    let mut pseudopotential = Pseudopotential::tabulated(element, table, functional(&name), &name, Format::Upf1);
    pseudopotential.stated_cutoffs = cutoffs;
    Ok(pseudopotential)
}

fn projectors(file: &File, count: usize, size: usize) -> Result<Projectors> {
    let (mut ls, mut betas) = (Vec::new(), Vec::new());
    for tag in file.betas(Some(count))? {
        let mut lines = tag.lines();
        ls.push(lines.next("a projector")?.count(1, 0..=MAX_L, "the projector's l")?);
        let end = lines.next("a projector")?.count(0, 1..=size, "the projector's count of points")?;
        betas.push(lines.values(end, "a value of the projector")?);
    }
    let Some(reach) = betas.iter().map(Vec::len).max() else { return Ok(Projectors::default()) };
    let mut lines = file.one("PP_DIJ")?.lines();
    let mut d = vec![0.0; count * count];
    for _ in 0..lines.next("the matrix D")?.count(0, 0..=count * count, "the count of elements of D")? {
        let line = lines.next("an element of D")?;
        let index = |place: usize| line.count(place, 1..=count, "the index of a projector");
        let (i, j, value) = (index(0)? - 1, index(1)? - 1, line.number(2, "an element of D")?);
        (d[i * count + j], d[j * count + i]) = (value, value);
    }
    Ok(Projectors { ls, js: vec![None; count], betas, reach: reach.max(3), d })
}

fn orbitals(file: &File, count: usize, size: usize) -> Result<Vec<Shell>> {
    let mut shells = Vec::new();
    if count > 0 {
        let mut lines = file.one("PP_PSWFC")?.lines();
        for _ in 0..count {
            let line = lines.next("an orbital")?;
            let (l, occupation) = (line.count(1, 0..=9, "the orbital's l")?, line.number(2, "an occupation")?);
            let values = lines.values(size, "a value of the orbital")?;
            shells.push(Shell { l, label: line.word(0).to_lowercase(), occupation, values });
        }
    }
    Ok(shells)
}

/// The bound orbitals in the file's order, with the empty ones last.
fn shells(orbitals: Vec<Shell>, js: Vec<Option<J>>) -> Vec<Shell> {
    let bound = orbitals.into_iter().zip(js).filter(|(shell, _)| shell.l <= MAX_L && shell.occupation >= 0.0);
    let mut shells = spin_orbit::paired(bound.map(|(shell, j)| (((), shell), j)));
    shells.sort_by_number(|(_, shell)| f64::from(shell.occupation == 0.0));
    shells.into_iter().map(|(_, shell)| shell).collect()
}
