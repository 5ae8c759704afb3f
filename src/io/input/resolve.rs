//! A tree of keys to a calculation, table by table.

use std::path::Path;
use std::sync::Arc;

use super::keys::{MIXINGS, PRECONDITIONERS, ROTATIONS};
use super::settings::Settings;
use super::tree::Tree;
use super::{
    bands, density_cutoff, functional, hubbard, kpoints, occupations, plausibility, potential, properties,
    pseudopotentials, spin, storage, structure, surroundings,
};
use crate::error::{Error, Result};
use crate::numerics::eigen::Method;
use crate::numerics::ranks::Ranks;
use crate::planewave::{Discretisation, Rotations};
use crate::scf::ScfOptions;
use crate::system::model::{Model, Theory};
use crate::tasks::Calculation;

/// What an input asks for.
#[derive(Debug)]
pub(crate) struct Resolved {
    pub calculation: Calculation,
    pub settings: Settings,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

pub(super) fn resolve(tree: &Tree) -> Result<Resolved> {
    let mut settings = Settings::new(&tree.root)?;
    let mut warnings = tree.warnings.clone();
    let folder = tree.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));

    let mut notes = tree.notes.clone();
    let mut crystal = structure::crystal(&mut settings, folder, &mut notes, &mut warnings)?;
    let species = pseudopotentials::species(&mut settings, &mut crystal, folder);
    let theory = potential::potential(&mut settings, &crystal)?;
    let (mut pseudopotentials, functional) = pseudopotentials::load(&mut settings, &species, folder, &mut warnings)?;
    if theory != Theory::KohnSham {
        potential::keep_outer_electrons(&mut pseudopotentials);
    }
    let (smearing, filling) = occupations::rule(&mut settings)?;
    let ((spin, spin_orbit), charge) = (spin::treatment(&mut settings, &crystal)?, settings.get("model.charge")?);
    if theory == Theory::KohnSham || !spin_orbit {
        pseudopotentials::match_spin_orbit(&mut pseudopotentials, &species, spin_orbit, &mut notes, &mut warnings)?;
    }
    let dispersion = surroundings::dispersion(&mut settings, &crystal, functional)?;
    let (boundary, sawtooth) = surroundings::boundary(&mut settings, &crystal)?;
    let (exact_exchange, hubbard) = (None, None);
    let mut model = Model {
        crystal,
        pseudopotentials,
        theory,
        functional,
        exact_exchange,
        hubbard,
        spin,
        spin_orbit,
        charge,
        smearing,
        filling,
        dispersion,
        boundary,
        sawtooth,
    };
    functional::check(&model)?;
    model.exact_exchange = functional::exact_exchange(&mut settings, &model)?;
    model.hubbard = hubbard::shells(&mut settings, &model)?;
    spin::check_moments(&model, &settings, &mut warnings)?;
    let calculation = Calculation {
        discretisation: discretisation(&mut settings, tree, &model)?,
        scf: scf_options(&mut settings, model.hubbard.is_some())?,
        bands: settings.has("bands").then(|| bands::request(&mut settings, tree, &model)).transpose()?,
        properties: properties::properties(&mut settings, &model)?,
        storage: storage::storage(&mut settings, folder, tree.alat, &mut warnings)?,
        ranks: Ranks::alone(),
        model,
    };
    occupations::check(&calculation.model, &calculation.discretisation.sampling)?;
    plausibility::check_cutoff(&calculation.model, &calculation.discretisation, &mut warnings);
    warnings.extend(plausibility::swapped_units(&calculation.model.crystal));
    let host = calculation.bands.as_ref().map(|request| request.host.as_ref());
    warnings.extend(structure::warnings(&calculation.model.crystal, matches!(host, Some(None))));
    warnings.extend(host.flatten().filter(|host| host.cells() == 1).map(|_| {
        "bands.unfold finds no smaller cell in this one, so every weight is 1; bands.primitive_cell can name one".into()
    }));
    Ok(Resolved { calculation, settings, warnings, notes })
}

/// The cutoff of the density over that of the orbitals.
fn dual(settings: &mut Settings, ecut: f64, model: &Model) -> Result<f64> {
    const KEY: &str = "basis.density_cutoff";
    if !settings.has(KEY) {
        let ions: Vec<_> = model.pseudopotentials.iter().map(Arc::as_ref).collect();
        match density_cutoff::default_for(&ions, ecut) {
            Some(cutoff) if model.theory == Theory::KohnSham => settings.put(KEY, format!("{cutoff:?} Ha")),
            _ => return Ok(4.0),
        }
    }
    match settings.quantity(KEY)? / ecut {
        dual if (dual - 4.0).abs() < 1e-7 => Ok(4.0),
        dual if dual > 4.0 => Ok(dual),
        _ => Err(Error::new("this is below 4 times the cutoff of the orbitals, which their products reach")
            .remedy(format!("give at least {0} Ha ({1} Ry), or leave the key out", 4.0 * ecut, 8.0 * ecut))
            .key(KEY)),
    }
}

fn discretisation(settings: &mut Settings, tree: &Tree, model: &Model) -> Result<Discretisation> {
    let sampling = kpoints::sampling(settings, tree, model)?;
    let radial = "basis.radial_cutoff";
    let ecut = settings.quantity("basis.ecut")?;
    Ok(Discretisation {
        ecut,
        dual: dual(settings, ecut, model)?,
        exchange: functional::grids(settings, model, &sampling, ecut)?,
        sampling,
        fft_factors: settings.given("basis.fft_factors"),
        fft_grid: settings.given("basis.fft_grid"),
        radial_cutoff: settings.has(radial).then(|| settings.quantity(radial)).transpose()?,
        symmetry: settings.get("basis.symmetry")?,
        rotations: if settings.has("basis.rotations") {
            settings.choice("basis.rotations", ROTATIONS)?
        } else {
            Rotations::All
        },
    })
}

fn scf_options(settings: &mut Settings, has_hubbard: bool) -> Result<ScfOptions> {
    // The preconditioner of the mixing does not know how a shell answers to its U.
    if has_hubbard && !settings.has("scf.beta") {
        settings.put("scf.beta", 0.5);
    }
    let mut options = ScfOptions {
        bands: settings.given("electrons.bands"),
        tolerance: settings.quantity("scf.tolerance")?,
        max_cycles: settings.get("scf.max_cycles")?,
        mixing: settings.choice("scf.mixing", MIXINGS)?,
        beta: settings.get("scf.beta")?,
        ..ScfOptions::default()
    };
    options.solver.method = settings.choice("solver.method", Method::NAMED)?;
    options.solver.n_max = settings.get("solver.n_max")?;
    options.solver.subspace = settings.get("solver.subspace")?;
    options.solver.precondition = settings.choice("solver.preconditioner", PRECONDITIONERS)?;
    options.solver.draft = settings.get("solver.draft")?;
    Ok(options)
}
