//! Norm-conserving pseudopotentials in the Unified Pseudopotential Format, version 2. Its energies are in rydberg.

mod tags;
#[cfg(test)]
pub(crate) mod tests;

use super::text;
use crate::crystal::Element;
use crate::error::{Error, Result};
use crate::pseudo::{Channel, MAX_L, Mesh, Pseudopotential, Shell, Tabulated};
use crate::units::RYDBERG_PER_HARTREE;
use crate::xc::Functional;
use tags::{FETCH_AGAIN, Tag};

/// Published tables have a dozen projectors at most.
const MAX_PROJECTORS: usize = 64;
const TABLES_THAT_WORK: &str = "use a norm-conserving, scalar-relativistic file, such as those of PseudoDojo (NC SR) \
                                or SG15, or name no file and get the built-in GTH potential";

/// Reads the text of a UPF file.
pub(crate) fn parse(text: &str) -> Result<Pseudopotential> {
    let file = File(tags::scan(text));
    file.check_format(text)?;
    let header: &Tag = file.one("PP_HEADER")?;
    check_kind(header)?;
    let element: Element = header.required("element", "a chemical symbol", Element::from_symbol)?;
    let charge = |value: &str| text::number(value).filter(|&z| z > 1e-3 && z <= element.number() as f64 + 1.0);
    let valence: f64 = header.required("z_valence", &format!("a charge that an ion of {element} can have"), charge)?;

    let mesh: Mesh = file.mesh()?;
    let size: usize = mesh.r.len();
    let local: Vec<f64> = if header.flag("is_coulomb")? == Some(true) {
        mesh.r.iter().map(|&r| -valence / r.max(1e-12)).collect()
    } else {
        file.one("PP_LOCAL")?.exactly(size)?.iter().map(|v| v / RYDBERG_PER_HARTREE).collect()
    };
    let channels: Vec<Channel> = file.channels(header, size)?;
    let has_core: bool = header.flag("core_correction")?.unwrap_or(file.all("PP_NLCC").next().is_some());
    let table = Tabulated {
        core: has_core.then(|| file.one("PP_NLCC")?.exactly(size)).transpose()?,
        density: file.all("PP_RHOATOM").next().map(|tag| tag.exactly(size)).transpose()?,
        shells: file.shells(size)?,
        // PseudoDojo's files do not name their table. They are the output of ONCVPSP on a mesh that goes on
        // beyond the usual 6 bohr, for the sake of the orbitals.
        noisy_tail: text.contains("ONCVPSP") && mesh.r[size - 1] > 6.5,
        ..Tabulated::bare(valence, mesh, local, channels)
    };
    let words: Vec<&str> = header.attribute("functional").unwrap_or("unnamed").split_whitespace().collect();
    let name: String = words.join(" ");
    Ok(Pseudopotential::tabulated(element, table, functional(&name), &name, "UPF 2"))
}

/// Refuses the kinds of potential that need more than norm-conserving projectors without spin.
fn check_kind(header: &Tag) -> Result<()> {
    let kind: String = header.attribute("pseudo_type").unwrap_or("").to_ascii_uppercase();
    let what: &str = if header.flag("is_paw")? == Some(true) || kind == "PAW" {
        "a PAW data set"
    } else if header.flag("is_ultrasoft")? == Some(true) || kind.starts_with("US") {
        "an ultrasoft pseudopotential"
    } else if header.flag("has_so")? == Some(true) {
        "a fully relativistic pseudopotential (with spin-orbit coupling)"
    } else {
        return Ok(());
    };
    Err(Error::new(format!("this is {what}, which pwmini cannot use")).remedy(TABLES_THAT_WORK))
}

/// The functional with this short name, list of parts, or pair of libxc numbers.
fn functional(name: &str) -> Option<Functional> {
    let name: String = name.to_ascii_uppercase();
    let parts: Vec<&str> = (name.split(|c: char| !c.is_ascii_alphanumeric()))
        // libxc numbers come as `101 130`, `XC-000I-000I-101L-130L-000I-000I` or, from ABINIT, `-101130`.
        .flat_map(|word| match word.len() {
            4..=6 if word.bytes().all(|b| b.is_ascii_digit()) => <[&str; 2]>::from(word.split_at(word.len() - 3)),
            _ => [word, ""],
        })
        .map(|word| word.trim_start_matches('0'))
        .map(|word| word.strip_suffix('L').filter(|number| number.parse::<u32>().is_ok()).unwrap_or(word))
        .filter(|word| !["", "I", "XC", "NOGX", "NOGC", "NONLC"].contains(word))
        .collect();
    match parts.as_slice() {
        ["PW"] | ["SLA", "PW"] | ["1", "12"] => Some(Functional::Lda),
        // To Quantum ESPRESSO, LDA means Perdew and Zunger's.
        ["PZ" | "LDA"] | ["SLA", "PZ"] | ["1", "9"] => Some(Functional::LdaPz),
        ["PBE"] | ["SLA", "PW", "PBX" | "PBE", "PBC" | "PBE"] | ["101", "130"] => Some(Functional::Pbe),
        ["PBESOL"] | ["PBE", "SOL"] | ["SLA", "PW", "PSX", "PSC"] | ["116", "133"] => Some(Functional::PbeSol),
        _ => None,
    }
}

struct File<'a>(Vec<Tag<'a>>);

impl<'a> File<'a> {
    fn all(&self, name: &'static str) -> impl Iterator<Item = &Tag<'a>> {
        self.0.iter().filter(move |tag| tag.name == name)
    }

    fn one(&self, name: &'static str) -> Result<&Tag<'a>> {
        self.all(name).next().ok_or_else(|| Error::new(format!("the file has no {name}")).remedy(FETCH_AGAIN))
    }

    /// Refuses anything but a whole UPF 2 file.
    fn check_format(&self, text: &str) -> Result<()> {
        let is_html = |tag: &Tag| ["html", "head", "body"].iter().any(|name| tag.name.eq_ignore_ascii_case(name));
        let (cause, remedy) = if self.0.iter().any(is_html) {
            (
                "this is a web page, not a pseudopotential",
                "download the file itself, by the page's raw or download link",
            )
        } else if self.one("UPF").is_ok() {
            if text.contains("</UPF") {
                return Ok(());
            }
            ("the file is cut short: it ends before </UPF>", "download or copy it again")
        } else if self.one("PP_QIJ").is_ok() {
            ("this is an ultrasoft pseudopotential, which pwmini cannot use", TABLES_THAT_WORK)
        } else if self.one("PP_HEADER").is_ok() {
            ("this file is in version 1 of UPF, which pwmini cannot read", "convert it with `upfconv.x -u`")
        } else {
            ("this is not a UPF pseudopotential: it has no <UPF> tag", TABLES_THAT_WORK)
        };
        Err(Error::new(cause).remedy(remedy))
    }

    fn mesh(&self) -> Result<Mesh> {
        let (radii, steps) = (self.one("PP_R")?, self.one("PP_RAB")?);
        let r: Vec<f64> = radii.numbers()?;
        if r.len() < 3 || r[0] < 0.0 || !r.is_sorted_by(|a, b| a < b) {
            return Err(radii.error("PP_R should hold three or more increasing radii, none of them negative"));
        }
        let dr: Vec<f64> = steps.exactly(r.len())?;
        if dr[0] < 0.0 || dr[1..].iter().any(|&step| step <= 0.0) {
            return Err(steps.error("the steps in PP_RAB should be positive"));
        }
        Ok(Mesh { r, dr })
    }

    /// The projectors, grouped by l.
    fn channels(&self, header: &Tag, size: usize) -> Result<Vec<Channel>> {
        let tags: Vec<&Tag> = self.all("PP_BETA").collect();
        let count: usize = header.count("number_of_proj")?.unwrap_or(tags.len());
        if count != tags.len() {
            return Err(header.error(format!("number_of_proj is {count}, but the file has {} PP_BETA", tags.len())));
        } else if count > MAX_PROJECTORS {
            let cause: String = format!("the file has {count} projectors, and the limit is {MAX_PROJECTORS}");
            return Err(Error::new(cause).remedy(TABLES_THAT_WORK));
        } else if count == 0 {
            return Ok(Vec::new());
        }
        let (mut ls, mut betas): (Vec<usize>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
        // Like pw.x, take all projectors as far as the widest one reaches.
        let mut reach: usize = 3;
        for tag in tags {
            let l = tag.required("angular_momentum", "0 to 3", |value| value.parse().ok().filter(|&l| l <= MAX_L));
            ls.push(l.map_err(|error| error.remedy("use a file whose projectors go no higher than f"))?);
            let end: usize = tag.count("cutoff_radius_index")?.filter(|&end| end > 0).map_or(size, |end| end.min(size));
            // A projector may stop at its cutoff radius.
            betas.push(tag.exactly(size).or_else(|error| tag.exactly(end).map_err(|_| error))?);
            reach = reach.max(end);
        }
        betas.iter_mut().for_each(|beta| beta.resize(reach, 0.0));
        let d: Vec<f64> = self.one("PP_DIJ")?.exactly(count * count)?;
        let coupling = |i: usize, j: usize| 0.5 * (d[i * count + j] + d[j * count + i]) / RYDBERG_PER_HARTREE;
        let channel = |l: usize| {
            let members: Vec<usize> = (0..count).filter(|&i| ls[i] == l).collect();
            Channel {
                l,
                projectors: members.iter().map(|&i| betas[i].clone()).collect(),
                coupling: members.iter().map(|&i| members.iter().map(|&j| coupling(i, j)).collect()).collect(),
            }
        };
        Ok((0..=MAX_L).filter(|l| ls.contains(l)).map(channel).collect())
    }

    /// The bound orbitals: by energy if the file gives every energy, else in its own order with the empty ones last.
    fn shells(&self, size: usize) -> Result<Vec<Shell>> {
        let mut levels: Vec<(f64, Shell)> = Vec::new();
        for tag in self.all("PP_CHI") {
            let l: usize = tag.required("l", "a whole number", |value| value.parse().ok())?;
            let occupation: f64 = tag.optional("occupation", "a number", text::number)?.unwrap_or(0.0);
            // A negative occupation marks an unbound state.
            if l <= MAX_L && occupation >= 0.0 {
                let label: &str = tag.attribute("label").filter(|label| !label.is_empty()).unwrap_or(&"spdf"[l..=l]);
                let shell = Shell { l, label: label.to_lowercase(), occupation, values: tag.exactly(size)? };
                levels.push((tag.attribute("pseudo_energy").and_then(text::number).unwrap_or(0.0), shell));
            }
        }
        if levels.iter().all(|level| level.0 != 0.0) {
            levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        } else {
            levels.sort_by_key(|level| level.1.occupation == 0.0);
        }
        Ok(levels.into_iter().map(|level| level.1).collect())
    }
}
