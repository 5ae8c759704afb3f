//! Pseudopotentials, and their form factors in reciprocal space.

mod atom;
mod augmentation;
mod configuration;
mod cutoff;
mod form_factors;
mod gth;
mod localised;
mod mesh;
mod portable;
mod radial;
mod relativistic;
mod source;
mod spin_orbit;
mod tabulated;
#[cfg(test)]
pub(crate) mod tests;
mod ultrasoft;

pub(crate) use augmentation::AugmentationCharges;
pub(crate) use form_factors::{FormFactors, Orbital};
pub(crate) use gth::{GaussianChannel, Gth};
pub(crate) use localised::{Localised, Spectrum};
pub(crate) use mesh::Mesh;
pub(crate) use radial::Radial;
pub(crate) use source::{Format, Source};
pub(crate) use spin_orbit::J;
pub(crate) use tabulated::{Channel, DOJO_RADIUS, PW_RADIAL_CUTOFF, PartialWaves, Shell, Tabulated, Ultrasoft};
pub(crate) use ultrasoft::{AngularPart, multipoles};

use std::path::Path;

use crate::error::{Error, Result};
use crate::system::crystal::Element;
use crate::system::hubbard;
use crate::system::xc::Functional;

/// The highest angular momentum of a projector or an orbital: f.
pub(crate) const MAX_L: usize = 3;

/// A cutoff below this share of the one that a file states is taken for a mistake.
pub(crate) const LEAST_SHARE_OF_STATED: f64 = 0.5;

/// A pseudopotential: norm-conserving, ultrasoft, or a PAW data set.
#[derive(Clone, Debug)]
pub(crate) struct Pseudopotential {
    pub element: Element,
    /// The charge of the ion.
    pub valence: f64,
    /// The functional that it was made for, if that is one of ours.
    pub functional: Option<Functional>,
    /// That functional as its source spells it, for messages.
    pub functional_name: String,
    pub source: Source,
    /// The cutoffs of the orbitals and of the density that an ultrasoft or PAW file suggests, where it does.
    pub stated_cutoffs: [Option<f64>; 2],
    pub recommended: Option<Recommendation>,
    form: Form,
}

/// The cutoffs that the table of a potential recommends for it. They win over those that its file states.
#[derive(Clone, Debug)]
pub(crate) struct Recommendation {
    /// The name of the table.
    pub table: String,
    pub ecut: f64,
    pub density_cutoff: Option<f64>,
}

#[derive(Clone, Debug)]
enum Form {
    Analytic(Gth),
    Tabulated(Box<Tabulated>),
}

impl Pseudopotential {
    /// The shells that [`FormFactors::orbitals`] will have.
    pub fn shells(&self) -> Vec<hubbard::Shell> {
        let listed = |table: &Tabulated| {
            let shells = table.shells.iter().filter(|shell| shell.values.iter().any(|&value| value != 0.0));
            shells.map(|own| hubbard::Shell { label: own.label.clone(), l: own.l, electrons: own.occupation }).collect()
        };
        let own: Vec<_> = self.radial_table().map(listed).unwrap_or_default();
        if own.is_empty() && self.ultrasoft().is_none() { listed(&self.atom().table) } else { own }
    }

    /// The default GTH potential: the LDA set for either LDA, and the PBE set for all other functionals.
    pub fn built_in(element: Element, functional: Functional) -> Result<Self> {
        Self::all_built_in(element, functional).into_iter().next().ok_or_else(|| {
            Error::new(format!("there is no built-in pseudopotential for {element}: the GTH tables cover H to Rn"))
                .remedy(format!("name a file under [pseudopotentials]: {element} = \"{element}.upf\""))
        })
    }

    /// The built-in potential that `name` stands for: `gth-q1` is the one with one valence electron.
    pub fn built_in_named(element: Element, functional: Functional, name: &str) -> Result<Self> {
        let default = Self::built_in(element, functional)?;
        let name_of = |ion: &Self| format!("gth-q{}", ion.valence);
        let named = |functional: Functional| {
            Self::all_built_in(element, functional).into_iter().find(|ion| name_of(ion).eq_ignore_ascii_case(name))
        };
        named(functional).ok_or_else(|| {
            let names: Vec<_> = Self::all_built_in(element, functional).iter().map(name_of).collect();
            let elsewhere = [Functional::Lda, Functional::Pbe].into_iter().find(|&other| named(other).is_some());
            let hint = elsewhere.map_or(String::new(), |other| format!("; {name} exists for xc = {:?}", other.name()));
            Error::new(format!("{name:?} is neither a file nor a {} potential of {element}", default.functional_name))
                .remedy(format!("the built-in ones are \"{}\"{hint}", names.join("\", \"")))
        })
    }

    /// The valences of the built-in potentials of `element`, with the default first.
    pub fn built_in_valences(element: Element, functional: Functional) -> Vec<f64> {
        Self::all_built_in(element, functional).iter().map(|ion| ion.valence).collect()
    }

    fn all_built_in(element: Element, functional: Functional) -> Vec<Self> {
        let (tables, name, made_for) = match functional {
            // The set was made with a Padé fit that stands for either parametrisation.
            Functional::Lda | Functional::LdaPz => ([gth::LDA_TABLE, gth::LDA_OTHERS], "GTH-LDA", functional),
            _ => ([gth::PBE_TABLE, gth::PBE_OTHERS], "GTH-PBE", Functional::Pbe),
        };
        let potential = |gth: Gth| Self::analytic(element, gth, Some(made_for), name, Format::BuiltIn);
        Gth::look_up(tables, element).into_iter().map(potential).collect()
    }

    /// A GTH potential, made for the `functional` that its source calls `name`.
    pub fn analytic(element: Element, gth: Gth, functional: Option<Functional>, name: &str, format: Format) -> Self {
        Self::new(element, gth.valence(), Form::Analytic(gth), functional, name, format)
    }

    /// The same for a potential on a mesh.
    pub fn tabulated(
        element: Element,
        table: Tabulated,
        functional: Option<Functional>,
        name: &str,
        format: Format,
    ) -> Self {
        Self::new(element, table.valence, Form::Tabulated(table.into()), functional, name, format)
    }

    fn new(
        element: Element,
        valence: f64,
        form: Form,
        functional: Option<Functional>,
        name: &str,
        format: Format,
    ) -> Self {
        let (functional_name, source) = (name.to_owned(), Source { format, path: None });
        Self {
            element,
            valence,
            functional,
            functional_name,
            source,
            stated_cutoffs: [None; 2],
            recommended: None,
            form,
        }
    }

    /// Records the file that it was read from.
    pub fn read_from(mut self, path: &Path) -> Self {
        self.source.path = Some(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        self
    }

    /// A line for the log.
    pub fn description(&self) -> String {
        let Self { element, valence, functional_name, source, .. } = self;
        let kind = self.ultrasoft().map_or("", |own| if own.paw.is_some() { "PAW, " } else { "ultrasoft, " });
        let coupling = if self.has_spin_orbit() { "spin-orbit coupling, " } else { "" };
        format!("{element}: {kind}valence {valence}, {functional_name}, {coupling}{source}")
    }

    /// The parameters of an analytic potential.
    pub fn gth(&self) -> Option<&Gth> {
        match &self.form {
            Form::Analytic(gth) => Some(gth),
            Form::Tabulated(_) => None,
        }
    }

    /// The table of a potential that is given on a mesh.
    pub fn radial_table(&self) -> Option<&Tabulated> {
        match &self.form {
            Form::Analytic(_) => None,
            Form::Tabulated(table) => Some(table),
        }
    }

    /// The augmentation data of an ultrasoft potential or a PAW data set.
    pub fn ultrasoft(&self) -> Option<&Ultrasoft> {
        self.radial_table()?.ultrasoft.as_ref()
    }

    /// The least `radial_cutoff` that leaves the potential whole. An analytic one is never cut.
    pub fn least_radial_cutoff(&self) -> f64 {
        match &self.form {
            Form::Analytic(_) => 0.0,
            Form::Tabulated(table) => table.reach(),
        }
    }

    /// The local potential and the projectors on `mesh`.
    fn on_mesh(&self, mesh: Mesh) -> Tabulated {
        match &self.form {
            Form::Analytic(gth) => gth.on_mesh(mesh),
            Form::Tabulated(table) => table.on_mesh(mesh),
        }
    }

    /// The electrons of the outer s and p shells, without any semicore ones.
    pub fn outer_electrons(&self) -> f64 {
        match self.analytic_electrons() {
            Some([s, p, ..]) if s > 2.0 => s - 2.0 + (p - 6.0).max(0.0),
            Some([s, p, ..]) => s + p,
            None => self.valence,
        }
    }

    fn analytic_electrons(&self) -> Option<[f64; MAX_L + 1]> {
        self.gth().map(|gth| gth.electrons)
    }

    /// Solves the neutral atom in this potential, which must be norm-conserving.
    fn atom(&self) -> atom::Atom {
        let mut configuration = configuration::Configuration::by_aufbau(self.element, self.valence);
        configuration.electrons = self.analytic_electrons().unwrap_or(configuration.electrons);
        atom::solve(self.on_mesh(atom::mesh()), &configuration)
    }
}
