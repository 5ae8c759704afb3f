//! The Unified Pseudopotential Format: norm-conserving, ultrasoft and PAW. Its energies are in rydberg.

mod augmentation;
mod spin_orbit;
mod tags;
#[cfg(test)]
pub(crate) mod tests;
mod version1;

use std::collections::BTreeSet;

use super::{FETCH_AGAIN, MAX_PROJECTORS, TABLES_THAT_WORK, is_valence, unusable};
use crate::numerics::sorting::SortByNumber;

use crate::error::{Error, Result};
use crate::io::formats::functionals::functional;
use crate::io::formats::text;
use crate::system::crystal::Element;
use crate::system::pseudo::{Channel, DOJO_RADIUS, Format, J, MAX_L, Mesh, Pseudopotential, Shell, Tabulated};
use crate::system::units::RYDBERG_PER_HARTREE;
use tags::Tag;

/// Reads the text of a UPF file.
pub(super) fn parse(text: &str) -> Result<Pseudopotential> {
    let file = File(tags::scan(text));
    let is_version_2 = file.one("UPF").is_ok();
    let last = if is_version_2 { "</UPF" } else { "</PP_RHOATOM" };
    if !text.contains(last) {
        let cause = format!("the file is cut short: it ends before {last}>");
        return Err(Error::new(cause).remedy("download or copy it again"));
    }
    if is_version_2 { version_2(&file, text) } else { version1::parse(&file) }
}

fn version_2(file: &File, text: &str) -> Result<Pseudopotential> {
    let header = file.one("PP_HEADER")?;
    let kind = match (header.flag("is_paw")?, header.flag("is_ultrasoft")?) {
        (Some(true), _) => "PAW",
        (_, Some(true)) => "US",
        _ => header.attribute("pseudo_type").unwrap_or(""),
    };
    let (kind, has_j) = (Kind::named(kind), header.flag("has_so")? == Some(true));
    if file.one("PP_VNL").is_ok() && file.one("PP_BETA").is_err() {
        return Err(unusable("a semilocal pseudopotential without projectors"));
    }
    let element = header.required("element", "a chemical symbol", Element::from_symbol)?;
    let charge = |value: &str| text::number(value).filter(|&z| is_valence(z, element));
    let valence = header.required("z_valence", &format!("a charge that an ion of {element} can have"), charge)?;

    let mesh = file.mesh()?;
    let size = mesh.r.len();
    let local = if header.flag("is_coulomb")? == Some(true) {
        mesh.r.iter().map(|&r| -valence / r.max(1e-12)).collect()
    } else {
        file.one("PP_LOCAL")?.exactly(size)?.iter().map(|v| v / RYDBERG_PER_HARTREE).collect()
    };
    let sphere = if kind == Kind::Paw { augmentation::sphere(file, size)? } else { 0 };
    let mut projectors = file.projectors(header, size, sphere)?;
    if has_j {
        projectors.js = spin_orbit::of_projectors(file, &projectors.ls)?;
    }
    let has_core = header.flag("core_correction")?.unwrap_or(file.all("PP_NLCC").next().is_some());
    let table = Tabulated {
        core: has_core.then(|| file.one("PP_NLCC")?.exactly(size)).transpose()?,
        density: file.all("PP_RHOATOM").next().map(|tag| tag.exactly(size)).transpose()?,
        shells: file.shells(size, has_j)?,
        // PseudoDojo's files do not name their table. They are the output of ONCVPSP on a mesh that goes on
        // beyond the usual 6 bohr, for the sake of the orbitals.
        end: (text.contains("ONCVPSP") && mesh.r[size - 1] > 6.5).then_some(DOJO_RADIUS),
        ..Tabulated::bare(valence, mesh, local, projectors.channels())
    };
    let (table, cutoffs) = match kind {
        Kind::NormConserving => (table, [None; 2]),
        _ => (
            augmentation::version_2(file, &projectors, &table, kind == Kind::Paw)?,
            ["wfc_cutoff", "rho_cutoff"].map(|key| header.attribute(key).and_then(stated_cutoff)),
        ),
    };
    let words: Vec<&str> = header.attribute("functional").unwrap_or("unnamed").split_whitespace().collect();
    let name = words.join(" ");
    let mut pseudopotential = Pseudopotential::tabulated(element, table, functional(&name), &name, Format::Upf2);
    pseudopotential.stated_cutoffs = cutoffs;
    Ok(pseudopotential)
}

/// A suggested cutoff in hartree. Zero stands for none.
fn stated_cutoff(word: &str) -> Option<f64> {
    text::number(word).filter(|cutoff| (1e-3..1e5).contains(cutoff)).map(|cutoff| cutoff / RYDBERG_PER_HARTREE)
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    NormConserving,
    Ultrasoft,
    Paw,
}

impl Kind {
    fn named(name: &str) -> Self {
        match name.to_ascii_uppercase().as_str() {
            "PAW" => Self::Paw,
            name if name.starts_with("US") => Self::Ultrasoft,
            _ => Self::NormConserving,
        }
    }
}

/// The projectors in the order of the file.
#[derive(Default)]
struct Projectors {
    ls: Vec<usize>,
    js: Vec<Option<J>>,
    betas: Vec<Vec<f64>>,
    /// Like pw.x, pwmini takes all of them over as many points as the widest one has.
    reach: usize,
    /// The whole matrix D in rydberg, row by row.
    d: Vec<f64>,
}

impl Projectors {
    /// The same, grouped by l and j.
    fn channels(&self) -> Vec<Channel> {
        let Self { ls, betas, reach, d, .. } = self;
        let count = ls.len();
        let padded = |i: usize| betas[i].iter().copied().chain(std::iter::repeat(0.0)).take(*reach).collect();
        let coupling = |i: usize, j: usize| 0.5 * (d[i * count + j] + d[j * count + i]) / RYDBERG_PER_HARTREE;
        let channel = |(l, j): (usize, Option<J>)| {
            let members: Vec<usize> = (0..count).filter(|&i| self.channel(i) == (l, j)).collect();
            Channel {
                l,
                j,
                projectors: members.iter().map(|&i| padded(i)).collect(),
                coupling: members.iter().map(|&i| members.iter().map(|&j| coupling(i, j)).collect()).collect(),
            }
        };
        (0..count).map(|i| self.channel(i)).collect::<BTreeSet<_>>().into_iter().map(channel).collect()
    }

    /// The l and j of a projector.
    fn channel(&self, index: usize) -> (usize, Option<J>) {
        (self.ls[index], self.js[index])
    }

    /// The place of a projector among those of all channels.
    fn place(&self, index: usize) -> usize {
        (0..self.ls.len()).filter(|&other| (self.channel(other), other) < (self.channel(index), index)).count()
    }
}

struct File<'a>(Vec<Tag<'a>>);

impl<'a> File<'a> {
    fn all(&self, name: &'static str) -> impl Iterator<Item = &Tag<'a>> {
        self.0.iter().filter(move |tag| tag.name == name)
    }

    /// The tags from the first of this name on.
    fn from(&self, name: &'static str) -> impl Iterator<Item = &Tag<'a>> {
        self.0.iter().skip_while(move |tag| tag.name != name)
    }

    fn one(&self, name: &'static str) -> Result<&Tag<'a>> {
        self.all(name).next().ok_or_else(|| Error::new(format!("the file has no {name}")).remedy(FETCH_AGAIN))
    }

    fn mesh(&self) -> Result<Mesh> {
        let (radii, steps) = (self.one("PP_R")?, self.one("PP_RAB")?);
        let r = radii.numbers()?;
        if r.len() < 3 || r[0] < 0.0 || !r.is_sorted_by(|a, b| a < b) {
            return Err(radii.error("PP_R should hold three or more increasing radii, none of them negative"));
        }
        let dr = steps.exactly(r.len())?;
        if dr[0] < 0.0 || dr[1..].iter().any(|&step| step <= 0.0) {
            return Err(steps.error("the steps in PP_RAB should be positive"));
        }
        Ok(Mesh { r, dr })
    }

    /// The tags of the projectors, which must be as many as the header has `declared`.
    fn betas(&self, declared: Option<usize>) -> Result<Vec<&Tag<'a>>> {
        let tags: Vec<&Tag> = self.all("PP_BETA").collect();
        let count = declared.unwrap_or(tags.len());
        if count != tags.len() {
            let cause = format!("the header counts {count} projectors, but the file has {} PP_BETA", tags.len());
            return Err(self.one("PP_HEADER")?.error(cause));
        } else if count > MAX_PROJECTORS {
            let cause = format!("the file has {count} projectors, and the limit is {MAX_PROJECTORS}");
            return Err(Error::new(cause).remedy(TABLES_THAT_WORK));
        }
        Ok(tags)
    }

    /// The projectors, over at least `least` points.
    fn projectors(&self, header: &Tag, size: usize, least: usize) -> Result<Projectors> {
        let tags = self.betas(header.count("number_of_proj")?)?;
        let count = tags.len();
        if count == 0 {
            return Ok(Projectors::default());
        }
        let (mut ls, mut betas) = (Vec::new(), Vec::new());
        let mut reach = least.max(3);
        for tag in tags {
            let l = tag.required("angular_momentum", "0 to 3", |value| value.parse().ok().filter(|&l| l <= MAX_L));
            ls.push(l.map_err(|error| error.remedy("use a file whose projectors go no higher than f"))?);
            let end = tag.count("cutoff_radius_index")?.filter(|&end| end > 0).map_or(size, |end| end.min(size));
            // A projector may stop at its cutoff radius.
            betas.push(tag.exactly(size).or_else(|error| tag.exactly(end).map_err(|_| error))?);
            reach = reach.max(end);
        }
        Ok(Projectors { ls, js: vec![None; count], betas, reach, d: self.one("PP_DIJ")?.exactly(count * count)? })
    }

    /// The bound orbitals: by energy if the file gives every energy, else in its own order with the empty ones last.
    fn shells(&self, size: usize, has_j: bool) -> Result<Vec<Shell>> {
        let l_of = |tag: &Tag| tag.required("l", "a whole number", |value| value.parse().ok());
        let ls: Vec<usize> = self.all("PP_CHI").map(l_of).collect::<Result<_>>()?;
        let js = if has_j { spin_orbit::of_orbitals(self, &ls)? } else { vec![None; ls.len()] };
        let mut levels = Vec::new();
        for ((tag, l), j) in self.all("PP_CHI").zip(ls).zip(js) {
            let occupation = tag.optional("occupation", "a number", text::number)?.unwrap_or(0.0);
            // A negative occupation marks an unbound state.
            if l <= MAX_L && occupation >= 0.0 {
                let label = tag.attribute("label").filter(|label| !label.is_empty()).unwrap_or(&"spdf"[l..=l]);
                let shell = Shell { l, label: label.to_lowercase(), occupation, values: tag.exactly(size)? };
                levels.push(((tag.attribute("pseudo_energy").and_then(text::number).unwrap_or(0.0), shell), j));
            }
        }
        let mut levels = spin_orbit::paired(levels);
        if levels.iter().all(|level| level.0 != 0.0) {
            levels.sort_by_number(|own| own.0);
        } else {
            levels.sort_by_number(|level| f64::from(level.1.occupation == 0.0));
        }
        Ok(levels.into_iter().map(|level| level.1).collect())
    }
}
