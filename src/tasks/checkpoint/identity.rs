//! Which calculation a saved state belongs to, and whether the present one is the same.

use serde_json::{Map, Value, json};

use crate::planewave::Basis;
use crate::system::boundary::Boundary;
use crate::system::crystal::Atom;
use crate::system::model::Model;
use crate::system::smearing::{Broadening, Filling};
use crate::system::spin::Spin;
use crate::system::xc::Divergence;
use crate::{Error, Result};

pub(super) fn spin_treatment(model: &Model) -> Value {
    match model.spin {
        Spin::None | Spin::Collinear { .. } => json!(model.spin.is_magnetic()),
        Spin::Kramers | Spin::Noncollinear => {
            json!({ "magnetic": model.spin.is_magnetic(), "spin_orbit": model.spin_orbit })
        }
    }
}

/// The refusal of `what`, which was saved with another `spin_treatment` than is wanted.
pub(super) fn other_spin(what: &str, saved: &Value, wanted: &Value) -> Error {
    let [saved, wanted] = [saved, wanted].map(|treatment| match treatment {
        Value::Bool(false) => "no spin",
        Value::Bool(true) => "collinear spin",
        _ => match (treatment["magnetic"] == true, treatment["spin_orbit"] == true) {
            (false, false) => "spinors without moments or spin-orbit coupling",
            (false, true) => "spin-orbit coupling without moments",
            (true, false) => "noncollinear moments without spin-orbit coupling",
            (true, true) => "noncollinear moments with spin-orbit coupling",
        },
    });
    Error::new(format!("the {what} has another spin treatment: {saved}, where this run has {wanted}"))
}

const EXACT: &str = "treatment of exact exchange";
const HUBBARD: &str = "Hubbard U";
const BOUNDARY: &str = "boundary of its own";
const DISPERSION: &str = "dispersion correction";
const FILLING: &str = "rule for its occupations";
const FIELD: &str = "sawtooth potential";

/// What a density belongs to. A pseudopotential is known by some values of its form factors.
pub(super) fn subject(basis: &Basis) -> Map<String, Value> {
    let (model, atoms) = (&basis.model, &basis.model.crystal.atoms);
    let probe = 0.5 * (2.0 * basis.ecut).sqrt();
    let pseudopotentials = basis.forms.iter().zip(&model.pseudopotentials).map(|(form, pseudopotential)| {
        let nonlocal: f64 = form.projectors.iter().map(|p| p.strength * p.shape.value(probe).powi(2)).sum();
        [pseudopotential.valence, form.local(probe), nonlocal, form.core(probe)]
    });
    let facets = [
        ("cell", json!(model.crystal.lattice.rows())),
        ("set of atoms", atoms.iter().map(|atom| json!([atom.element.symbol(), atom.position.0])).collect()),
        ("cutoff", json!(basis.ecut)),
        ("functional", json!(model.functional.name())),
        ("pseudopotential", pseudopotentials.map(|values| json!(values)).collect()),
        ("charge", json!(model.charge)),
        ("spin treatment", spin_treatment(model)),
    ];
    // The density of norm-conserving atoms ends at 4 ecut, whatever its own cutoff.
    let augmented = basis.overlaps.as_ref().map(|_| ("density cutoff", json!(basis.density_cutoff())));
    let exact = model.exact_exchange.map(|exact| {
        let divergence = Divergence::NAMED.iter().find(|known| known.1 == exact.divergence).map(|known| known.0);
        (
            EXACT,
            json!([
                exact.fraction,
                exact.screening,
                divergence,
                exact.extrapolation,
                basis.exchange.map(|own| own.cutoff)
            ]),
        )
    });
    let is_open = !matches!(model.boundary, Boundary::Periodic | Boundary::MakovPayne);
    let boundary = is_open.then(|| (BOUNDARY, json!(model.boundary.name())));
    let field = model.sawtooth.map(|own| (FIELD, json!([own.axis, own.start, own.width, 1e3 * own.strength])));
    let hubbard = model.hubbard.as_ref().map(|hubbard| {
        let site =
            |atom: &Atom| json!([hubbard.shells[atom.species].as_ref().map(|shell| &shell.label), atom.hubbard_u]);
        (HUBBARD, json!([hubbard.is_orthogonalised, atoms.iter().map(site).collect::<Value>()]))
    });
    facets
        .into_iter()
        .chain(augmented)
        .chain(exact)
        .chain(hubbard)
        .chain(boundary)
        .chain(field)
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// What a restart must share beyond the subject. Tolerances, solver and properties are free to change.
pub(super) fn job(basis: &Basis, command: &Value) -> Map<String, Value> {
    let (model, kpoints) = (&basis.model, &basis.kpoints);
    let moments: [f64; 3] =
        [0, 1, 2].map(|axis| kpoints.iter().map(|point| point.weight * point.k.0[axis].powi(2)).sum());
    let fixed = if let Spin::Collinear { magnetization } = model.spin { magnetization } else { None };
    let start = |atom: &Atom| match model.spin {
        Spin::Noncollinear => json!(atom.moment_vector().as_slice()),
        _ => json!(atom.moment),
    };
    let facets = [
        ("command", command.clone()),
        ("set of k-points", json!([kpoints.len(), moments])),
        ("smearing", json!(model.smearing.map(|Broadening { shape: smearing, width }| (smearing.name(), width)))),
        ("magnetic start", json!([fixed, model.crystal.atoms.iter().map(start).collect::<Value>()])),
    ];
    let qgrid = basis.exchange.map(|grids| ("q-grid", json!(grids.qgrid)));
    let dispersion = model.dispersion.map(|own| (DISPERSION, json!(own.name())));
    let filling = model.filling.as_ref().map(|filling| match filling {
        Filling::Tetrahedra(interpolant) => (FILLING, json!(interpolant.espresso_name())),
        Filling::Given(spins) => (FILLING, json!(spins)),
    });
    facets
        .into_iter()
        .chain(qgrid)
        .chain(dispersion)
        .chain(filling)
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// Refuses what was `saved` if it lacks one of the `wanted` facets.
pub(super) fn compare(saved: &Map<String, Value>, wanted: &Map<String, Value>, what: &str) -> Result<()> {
    // This comes first, since spin-orbit coupling changes the pseudopotentials too.
    if let (Some(saved), Some(wanted)) = (saved.get("spin treatment"), wanted.get("spin treatment"))
        && saved != wanted
    {
        return Err(other_spin(what, saved, wanted));
    }
    let optional = [HUBBARD, BOUNDARY, FIELD, DISPERSION, FILLING];
    if let Some(name) = optional.into_iter().find(|&name| saved.contains_key(name) && !wanted.contains_key(name)) {
        return Err(Error::new(format!("the {what} has a {name}, and this run has none")));
    }
    match wanted.iter().find(|(name, value)| !saved.get(*name).is_some_and(|saved| agree(saved, value))) {
        Some((name, _)) => Err(Error::new(format!("the {what} belongs to another calculation: it has another {name}"))),
        None => Ok(()),
    }
}

/// Equal but for the digits that get lost when a structure is copied by hand.
fn agree(a: &Value, b: &Value) -> bool {
    match (a, b, a.as_f64().zip(b.as_f64())) {
        (Value::Array(a), Value::Array(b), _) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b)),
        (_, _, Some((a, b))) => (a - b).abs() <= 1e-6 * a.abs().max(1.0),
        _ => a == b,
    }
}
