//! The pseudopotential of each species, and the functional that goes with them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::keys::name_of;
use super::settings::Settings;
use crate::crystal::Element;
use crate::error::{Error, Result};
use crate::formats::{text, upf};
use crate::pseudo::Pseudopotential;
use crate::xc::Functional;

/// A pseudopotential for each of `elements`, and the functional. Paths start from `folder`.
pub(super) fn load(
    settings: &mut Settings,
    elements: &[Element],
    folder: &Path,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Arc<Pseudopotential>>, Functional)> {
    let named: Map<String, Value> = settings.given("pseudopotentials").unwrap_or_default();
    for unused in named.keys().filter_map(|name| Element::from_symbol(name)).filter(|e| !elements.contains(e)) {
        warnings.push(format!("{} is not used: the structure has no {unused}", key_of(unused)));
    }
    let files: Vec<Option<Pseudopotential>> =
        elements.iter().map(|&element| from_file(settings, element, folder)).collect::<Result<_>>()?;
    let functional: Functional = functional(settings, files.iter().flatten().collect(), warnings)?;
    let or_built_in = |(file, &element): (Option<Pseudopotential>, &Element)| {
        let pseudopotential = file.map_or_else(|| Pseudopotential::built_in(element, functional), Ok);
        pseudopotential.map(Arc::new).map_err(|error| error.key(key_of(element)))
    };
    Ok((files.into_iter().zip(elements).map(or_built_in).collect::<Result<_>>()?, functional))
}

fn key_of(element: Element) -> String {
    format!("pseudopotentials.{element}")
}

fn from_file(settings: &mut Settings, element: Element, folder: &Path) -> Result<Option<Pseudopotential>> {
    let key: String = key_of(element);
    let Some(name) = settings.given::<String>(&key) else { return Ok(None) };
    let path: PathBuf = folder.join(name);
    let Ok(absolute) = path.canonicalize() else {
        return Err(Error::new(format!("there is no file {}", path.display()))
            .remedy("a path starts from the folder of the input file; without this key a built-in potential is used")
            .key(key));
    };
    let pseudopotential: Pseudopotential =
        text::read(&path).and_then(|text| upf::parse(&text)).map_err(|error| error.key(&key).in_file(&path))?;
    if pseudopotential.element != element {
        return Err(Error::new(format!("{} is for {}, not {element}", path.display(), pseudopotential.element))
            .remedy(format!("name a file for {element}"))
            .key(key));
    }
    // The filled-in input has to run from any folder.
    settings.put(&key, absolute.to_string_lossy());
    Ok(Some(pseudopotential))
}

/// The functional that was asked for, or else the one that all `files` were made for.
fn functional(settings: &mut Settings, files: Vec<&Pseudopotential>, warnings: &mut Vec<String>) -> Result<Functional> {
    let name = |functional: Functional| name_of(Functional::NAMED, functional);
    let made_for = |file: &Pseudopotential| {
        let unsupported = || format!("{:?}, which pwmini does not have", file.functional_name);
        let own: String = file.functional.map_or_else(unsupported, |own| name(own).to_owned());
        format!("the file for {} was made for {own}", file.element)
    };
    if !settings.has("model.xc") {
        let first: Option<Functional> = files.first().map_or(Some(Functional::Lda), |file| file.functional);
        let common: Functional =
            first.filter(|_| files.iter().all(|file| file.functional == first)).ok_or_else(|| {
                Error::new(files.iter().map(|file| made_for(file)).collect::<Vec<String>>().join(", and "))
                    .remedy("use files made for one supported functional, or choose one with `xc` under [model]")
                    .key("pseudopotentials")
            })?;
        settings.put("model.xc", name(common));
    }
    let chosen: Functional = settings.choice("model.xc", Functional::NAMED)?;
    for file in files.iter().filter(|file| file.functional != Some(chosen)) {
        warnings.push(format!("model.xc is {}, but {}", name(chosen), made_for(file)));
    }
    Ok(chosen)
}
