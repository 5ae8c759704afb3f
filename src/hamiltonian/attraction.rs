//! What the dispersion corrections share: an energy that the electrons do not feel.

use super::potential::Potential;
use super::term::{Derivatives, Term};
use crate::planewave::{Basis, State};
use crate::system::crystal::{Cartesian, Crystal, Tensor};

/// An energy of the atoms alone, with its derivatives.
pub(super) struct Attraction {
    pub energy: f64,
    pub forces: Vec<Cartesian>,
    pub virial: Tensor,
}

impl Attraction {
    pub fn zero(crystal: &Crystal) -> Self {
        Self { energy: 0.0, forces: vec![Cartesian::zeros(); crystal.atoms.len()], virial: Tensor::zeros() }
    }

    /// Adds the derivatives of an energy that changes by `slope` × r dr with the `separation` from atom i to atom j.
    #[inline]
    pub fn add_slope(&mut self, [i, j]: [usize; 2], separation: Cartesian, slope: f64) {
        let pull = slope * separation;
        self.forces[i] += pull;
        self.forces[j] -= pull;
        self.virial += pull * separation.transpose();
    }

    pub fn add(&mut self, other: &Self) {
        (self.energy, self.virial) = (self.energy + other.energy, self.virial + other.virial);
        self.forces.iter_mut().zip(&other.forces).for_each(|(sum, force)| *sum += force);
    }
}

impl Term for Attraction {
    fn name(&self) -> &'static str {
        "dispersion"
    }

    fn energy(&self, _: &Basis, _: &State, _: &mut Potential) -> f64 {
        self.energy
    }

    fn add_derivatives(&self, _: &Basis, _: &State, sum: &mut Derivatives) {
        sum.add_forces(self.forces.iter().copied());
        sum.add_virial(|| self.virial);
    }
}
