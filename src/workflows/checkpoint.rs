//! A density that outlives its run, with what it belongs to.

use std::fmt::Debug;
use std::sync::Arc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::basis::{Field, FieldBasis};
use crate::density::Density;
use crate::fft::Sticks;
use crate::model::Spin;
use crate::terms::Terms;
use crate::{Error, Result};

/// Somewhere to put checkpoints.
pub(crate) trait Keeper: Debug + Send + Sync {
    /// Makes sure that they can be kept, before there are any.
    fn prepare(&self) -> Result<()>;
    fn keep(&self, checkpoint: &Checkpoint) -> Result<()>;
}

/// Which densities a calculation takes from earlier ones, and leaves for later ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    /// The density to use in place of an SCF.
    pub frozen: Option<Arc<Checkpoint>>,
    /// Takes the converged density.
    pub save: Option<Arc<dyn Keeper>>,
}

/// A density on its own plane waves.
#[derive(Clone, Debug)]
pub(crate) struct Checkpoint {
    pub header: Header,
    pub sticks: Sticks,
    pub density: Density,
}

/// What a checkpoint says besides the density.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The physics and the cutoff, each under the name that a message uses for it.
    pub subject: Map<String, Value>,
    /// The Fermi level.
    pub fermi_ha: f64,
    /// The bands of each spin that its electrons fill, unless they leave one partly filled.
    pub filled: Option<Vec<usize>>,
}

/// What a density belongs to. A pseudopotential is known by some values of its form factors.
fn subject(terms: &Terms) -> Map<String, Value> {
    let (model, atoms) = (&terms.model, &terms.model.crystal.atoms);
    let probe: f64 = 0.25 * terms.basis.density_radius();
    let pseudopotentials = terms.forms.iter().zip(&model.pseudopotentials).map(|(form, pseudopotential)| {
        let nonlocal: f64 = form.projectors.iter().map(|p| p.strength * p.shape.value(probe).powi(2)).sum();
        [pseudopotential.valence, form.local(probe), nonlocal, form.core.as_ref().map_or(0.0, |core| core.value(probe))]
    });
    let facets: [(&str, Value); 7] = [
        ("cell", json!(model.crystal.lattice.rows())),
        ("set of atoms", atoms.iter().map(|atom| json!([atom.element.symbol(), atom.position.0])).collect()),
        ("cutoff", json!(terms.basis.ecut)),
        ("functional", json!(model.functional.name())),
        ("pseudopotential", pseudopotentials.map(|values| json!(values)).collect()),
        ("charge", json!(model.charge)),
        ("spin treatment", json!(model.spin != Spin::None)),
    ];
    facets.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// Equal but for the digits that get lost when a structure is copied by hand.
fn agree(a: &Value, b: &Value) -> bool {
    match (a, b, a.as_f64().zip(b.as_f64())) {
        (Value::Array(a), Value::Array(b), _) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b)),
        (_, _, Some((a, b))) => (a - b).abs() <= 1e-6 * a.abs().max(1.0),
        _ => a == b,
    }
}

impl Checkpoint {
    pub fn new(terms: &Terms, density: Density, fermi_ha: f64, filled: Option<Vec<usize>>) -> Self {
        Self {
            header: Header { subject: subject(terms), fermi_ha, filled },
            sticks: terms.basis.fields.sticks.clone(),
            density,
        }
    }

    /// The density, if it belongs to this model and cutoff.
    pub fn density_for(&self, terms: &Terms) -> Result<Density> {
        let differs =
            |(name, value): &(String, Value)| !self.header.subject.get(name).is_some_and(|saved| agree(saved, value));
        let spins_differ = || (self.density.spins.len() != terms.model.spins()).then(|| "spin treatment".to_owned());
        match subject(terms).into_iter().find(differs).map(|(name, _)| name).or_else(spins_differ) {
            Some(name) => {
                Err(Error::new(format!("the saved density belongs to another calculation: it has another {name}")))
            }
            None => Ok(self.density_on(&terms.basis.fields)),
        }
    }

    fn density_on(&self, fields: &FieldBasis) -> Density {
        let rows: Vec<Option<usize>> = fields.sticks.millers().map(|miller| self.sticks.find(miller)).collect();
        let moved = |spin: &Field| Field(rows.iter().map(|row| row.map_or(Complex64::ZERO, |row| spin[row])).collect());
        Density { spins: self.density.spins.iter().map(moved).collect() }
    }
}
