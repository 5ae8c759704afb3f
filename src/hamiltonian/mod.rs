//! The Kohn-Sham energy as a sum of terms, a file each (Martin, eq. 13.1), and the operator that follows from it.

mod attraction;
mod coulomb;
mod d2;
mod d3;
mod draft;
mod empirical;
mod energies;
mod ewald;
mod fock;
mod hartree;
mod hubbard;
mod interpolation;
mod isolated;
mod kinetic;
mod local;
mod local_frame;
mod meta_gga;
mod nonlocal;
mod operator;
mod paw;
mod potential;
mod sawtooth;
mod semilocal;
mod separable;
mod term;
#[cfg(test)]
mod tests;
mod through_state;
mod ultrasoft;
mod velocity;
mod xc;

pub(crate) use draft::Draft;
pub use energies::Energies;
pub(crate) use ewald::energy as ewald_energy;
pub(crate) use fock::{Fock, Interaction};
pub(crate) use operator::BlochHamiltonian;
pub(crate) use potential::{DraftPotential, EffectivePotential, Potential};
pub(crate) use separable::Separable;
pub(crate) use term::{Derivatives, Term};
pub(crate) use through_state::ThroughState;
pub(crate) use velocity::Eigenstates;

use crate::numerics::timing::Phase;
use crate::planewave::{Basis, Field, State};
use crate::system::dispersion::Dispersion;
use crate::system::model::Theory;

/// The terms of a model.
fn terms(basis: &Basis) -> Vec<Box<dyn Term>> {
    let mut terms: Vec<Box<dyn Term>> = vec![Box::new(kinetic::Kinetic)];
    if let Theory::Empirical(shells) = &basis.model.theory {
        terms.push(Box::new(empirical::Empirical::new(basis, shells)));
        return terms;
    }
    terms.push(Box::new(local::Local::new(basis)));
    terms.push(Box::new(nonlocal::Nonlocal));
    terms.push(Box::new(hartree::Hartree));
    terms.push(Box::new(xc::ExchangeCorrelation::new(basis)));
    terms.push(Box::new(ewald::Ewald::new(basis)));
    // Those that only some models have.
    terms.extend(paw::OneCentre::new(basis).map(boxed));
    terms.extend(meta_gga::MetaGga::new(basis).map(boxed));
    terms.extend(basis.shells.as_ref().map(|_| boxed(hubbard::Hubbard)));
    terms.extend(isolated::Isolated::new(basis).map(boxed));
    terms.extend(sawtooth::ElectricField::new(basis).map(boxed));
    terms.extend(basis.model.dispersion.map(|dispersion| match dispersion {
        Dispersion::D2 { scale, reach } => boxed(d2::correction(basis.crystal(), scale, reach)),
        Dispersion::D3 { damping, s8, three_body } => boxed(d3::correction(basis.crystal(), damping, s8, three_body)),
    }));
    terms
}

fn boxed(term: impl Term + 'static) -> Box<dyn Term> {
    Box::new(term)
}

/// The terms of a model in a basis.
pub(crate) struct Hamiltonian {
    pub basis: Basis,
    pub terms: Vec<Box<dyn Term>>,
}

impl Hamiltonian {
    pub fn new(basis: Basis) -> Self {
        Self { terms: terms(&basis), basis }
    }

    /// The potential that the orbitals feel while the electrons are in `state`: V = δE/δρ, summed over the terms.
    pub fn potential(&self, state: &State) -> EffectivePotential {
        let (energies, potential) = self.energies_and_potential(state);
        let double_counting = potential.expectation(state, &self.basis) - energies.iter().sum::<f64>();
        EffectivePotential::new(&self.basis, potential, double_counting, state.orbitals.clone())
    }

    /// The electrostatic part of that potential: of the ions, the electrons and whatever lies beyond the cell.
    pub fn electrostatic_potential(&self, state: &State) -> Field {
        let mut potential = Potential::zero(&self.basis);
        for term in self.terms.iter().filter(|term| ["local", "hartree", "boundary", "field"].contains(&term.name())) {
            term.energy(&self.basis, state, &mut potential);
        }
        potential.common()
    }

    /// The exact exchange of a hybrid, once the `state` has orbitals.
    pub fn fock(&self, state: &State) -> Option<Fock> {
        state.orbitals.as_ref().map(|orbitals| Fock::new(&self.basis, orbitals.clone()))
    }

    /// The energy that each term has through the state, and the derivative of their sum.
    pub fn energies_and_potential(&self, state: &State) -> (Vec<f64>, Potential) {
        let _timer = self.basis.timers.start(Phase::Potential);
        let mut potential = Potential::zero(&self.basis);
        let energies = self.terms.iter().map(|term| term.energy(&self.basis, state, &mut potential)).collect();
        (energies, potential)
    }
}
