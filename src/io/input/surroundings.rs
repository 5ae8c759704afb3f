//! The keys `dispersion`, `boundary` and `field` of `[model]`: what the atoms feel from afar.

use super::settings::Settings;
use crate::error::{Error, Result};
use crate::system::boundary::{Boundary, Sawtooth};
use crate::system::crystal::{Crystal, Symmetry, widest_opening};
use crate::system::dispersion::Dispersion;
use crate::system::xc::Functional;

const DISPERSION: &str = "model.dispersion";
const BOUNDARY: &str = "model.boundary";
const FIELD: &str = "model.field";

pub(super) fn dispersion(
    settings: &mut Settings,
    crystal: &Crystal,
    functional: Functional,
) -> Result<Option<Dispersion>> {
    let name = settings.given(DISPERSION).unwrap_or_else(|| "none".to_owned());
    let [scale, reach, three_body] = ["scale", "reach", "three_body"].map(|own| format!("{DISPERSION}_{own}"));
    let owners = [(&scale, "d2"), (&reach, "d2"), (&three_body, "d3")];
    if let Some((key, owner)) = owners.into_iter().find(|(key, owner)| settings.has(key) && !name.starts_with(owner)) {
        return Err(Error::new(format!("this belongs to {owner}, and {DISPERSION} is {name}"))
            .remedy("remove it")
            .key(key));
    }
    let dispersion = match name.as_str() {
        "none" => return Ok(None),
        "d2" => {
            let length = if settings.has(&reach) { settings.quantity(&reach)? } else { 200.0 };
            if length > 1000.0 {
                return Err(Error::new("pairs beyond 1000 bohr add nothing but time").remedy("give less").key(reach));
            }
            settings
                .given(&scale)
                .or(Dispersion::d2_scale(functional))
                .map(|scale| Dispersion::D2 { scale, reach: length })
        }
        _ => Dispersion::d3(functional, name == "d3bj", settings.given(&three_body).unwrap_or(true)),
    };
    let dispersion = dispersion.ok_or_else(|| {
        let own = if name == "d2" { format!(", or give {scale}") } else { String::new() };
        Error::new(format!("pwmini has no parameters of {name} for {}", functional.name()))
            .remedy(format!("set model.xc = \"pbe\"{own}"))
            .key(DISPERSION)
    })?;
    match crystal.atoms.iter().find(|atom| !dispersion.covers(atom.element)) {
        Some(atom) => Err(Error::new(format!("{name} has no coefficients for {}", atom.element))
            .remedy("D2 covers H to Rn, and D3 H to Pu")
            .key(DISPERSION)),
        None => Ok(Some(dispersion)),
    }
}

/// The boundary, and the sawtooth of any field or dipole correction.
pub(super) fn boundary(settings: &mut Settings, crystal: &Crystal) -> Result<(Boundary, Option<Sawtooth>)> {
    let boundary =
        if settings.has(BOUNDARY) { settings.choice(BOUNDARY, Boundary::NAMED)? } else { Boundary::Periodic };
    let refuse = |cause: &str, remedy: &str| Err(Error::new(cause).remedy(remedy).key(BOUNDARY));
    let lattice = &crystal.lattice;
    match boundary {
        Boundary::Sheet if lattice.direct().column(2).angle(&lattice.reciprocal().column(2)) > 1e-5 => {
            return refuse(
                "the third lattice vector is not normal to the sheet",
                "make it so, with the vacuum along it",
            );
        }
        Boundary::MakovPayne if Symmetry::of_lattice(lattice)?.order() != 48 => {
            return refuse("this correction holds for cubic lattices only", "use \"molecule\"");
        }
        Boundary::Slab if settings.given("model.charge").is_some_and(|charge: f64| charge != 0.0) => {
            return refuse("a charged slab has no dipole of its own", "use \"sheet\"");
        }
        _ => {}
    }
    if boundary != Boundary::Slab && !settings.has(FIELD) {
        return Ok((boundary, None));
    }

    let places = |axis: usize| crystal.atoms.iter().map(move |atom| atom.position.0[axis]);
    let vacuum = |axis: usize| widest_opening(places(axis)) * lattice.thickness(axis);
    let [strength, axis, jump, width] = ["strength", "axis", "jump", "width"].map(|own| format!("{FIELD}.{own}"));
    let widest = (0..3).max_by(|&a, &b| (vacuum(a) - 1e-6).total_cmp(&vacuum(b))).unwrap_or(2);
    let chosen = settings.given::<usize>(&axis).map_or(widest, |number| number - 1);
    // The vacuum starts at the atom that has no other for longest.
    let room = |x: f64| {
        places(chosen).map(|other| (other - x).rem_euclid(1.0)).filter(|&ahead| ahead > 1e-9).fold(1.0, f64::min)
    };
    let surface = places(chosen).max_by(|&a, &b| room(a).total_cmp(&room(b))).unwrap_or(0.0);
    let across = settings.given(&width).unwrap_or(0.1 * room(surface));
    let start = settings.given(&jump).unwrap_or((surface + 0.5 * (room(surface) - across)).rem_euclid(1.0));
    settings.put(&axis, chosen + 1);
    settings.put(&jump, start);
    settings.put(&width, across);
    let sawtooth = Sawtooth { axis: chosen, start, width: across, strength: settings.quantity(&strength)? };
    Ok((boundary, Some(sawtooth)))
}
