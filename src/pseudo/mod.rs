//! Norm-conserving pseudopotentials, and their form factors in reciprocal space.

mod atom;
mod configuration;
mod form_factors;
mod gth;
mod jacobi;
mod mesh;
mod radial;
mod tabulated;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use form_factors::{FormFactors, Orbital, Projector};
pub(crate) use mesh::Mesh;
pub(crate) use radial::Radial;
pub(crate) use tabulated::{Channel, Shell, Tabulated};

use crate::crystal::Element;
use crate::error::{Error, Result};
use crate::xc::Functional;
use gth::Gth;

/// The highest angular momentum of a projector or an orbital: f.
pub(crate) const MAX_L: usize = 3;

/// A norm-conserving pseudopotential.
#[derive(Clone, Debug)]
pub(crate) struct Pseudopotential {
    pub element: Element,
    /// The charge of the ion.
    pub valence: f64,
    /// The functional that it was made for, if that is one of ours.
    pub functional: Option<Functional>,
    /// That functional as its source spells it, for messages.
    pub functional_name: String,
    /// Where it comes from, for the log.
    pub source: String,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Analytic(Gth),
    Tabulated(Tabulated),
}

impl Pseudopotential {
    /// The built-in GTH potential: the LDA set for either LDA, and the PBE set for PBE and PBEsol.
    pub fn built_in(element: Element, functional: Functional) -> Result<Self> {
        let (table, name, made_for) = match functional {
            // The set was made with a Padé fit that stands for either parametrisation.
            Functional::Lda | Functional::LdaPz => (gth::LDA_TABLE, "LDA", functional),
            Functional::Pbe | Functional::PbeSol => (gth::PBE_TABLE, "PBE", Functional::Pbe),
        };
        let gth: Gth = Gth::look_up(table, element).ok_or_else(|| {
            Error::new(format!("there is no built-in pseudopotential for {element}: the GTH tables cover H to Rn"))
                .remedy(format!("name a norm-conserving file under [pseudopotentials]: {element} = \"{element}.upf\""))
        })?;
        Ok(Self {
            element,
            valence: gth.valence(),
            functional: Some(made_for),
            functional_name: name.to_owned(),
            source: format!("built-in GTH-{name}-q{}", gth.valence()),
            form: Form::Analytic(gth),
        })
    }

    /// A potential that a file of the kind `source` tabulates.
    pub fn tabulated(
        element: Element,
        table: Tabulated,
        functional: Option<Functional>,
        functional_name: &str,
        source: &str,
    ) -> Self {
        Self {
            element,
            valence: table.valence,
            functional,
            functional_name: functional_name.to_owned(),
            source: source.to_owned(),
            form: Form::Tabulated(table),
        }
    }

    /// The local potential and the projectors on `mesh`.
    fn on_mesh(&self, mesh: Mesh) -> Tabulated {
        match &self.form {
            Form::Analytic(gth) => gth.on_mesh(mesh),
            Form::Tabulated(table) => table.on_mesh(mesh),
        }
    }

    /// Solves the neutral atom in this potential.
    fn atom(&self) -> atom::Atom {
        let mut configuration = configuration::Configuration::by_aufbau(self.element, self.valence);
        if let Form::Analytic(gth) = &self.form {
            configuration.electrons = gth.electrons;
        }
        atom::solve(self.on_mesh(atom::mesh()), &configuration)
    }
}
