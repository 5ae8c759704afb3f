//! What the potential depends on, and so what the self-consistent cycle mixes.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::ArrayView1;

use super::atom_matrices::AtomMatrices;
use super::basis::Basis;
use super::density::{Density, NO_CHARGE};
use super::density_matrix::DensityMatrix;
use super::field::Field;
use crate::system::spin::PerSpin;

/// The electrons as the Hamiltonian sees them. States form a vector space. The LDA and the GGAs need only the density.
#[derive(Clone, Debug)]
pub(crate) struct State {
    pub density: Density,
    /// ρ_ij = Σ weight ⟨ψ|β_i⟩⟨β_j|ψ⟩ of each atom, if any is ultrasoft or PAW. `density` holds their charge too.
    pub matrices: Option<PerSpin<AtomMatrices>>,
    /// The kinetic energy density, for a meta-GGA.
    pub tau: Option<PerSpin<Field>>,
    /// The occupation matrices of the shells that have a Hubbard U.
    pub shells: Option<PerSpin<AtomMatrices>>,
    /// The orbitals that a hybrid's exact exchange is made from, once there are any. They are not mixed.
    pub orbitals: Option<Arc<DensityMatrix>>,
}

impl From<Density> for State {
    fn from(density: Density) -> Self {
        Self { density, matrices: None, tau: None, shells: None, orbitals: None }
    }
}

impl State {
    /// No electrons.
    pub fn empty(basis: &Basis) -> Self {
        let spins = || basis.model.spin.each(|_| Field::zero(basis.fields.len()));
        Self {
            matrices: basis.zero_matrices(),
            tau: basis.model.functional.is_meta().then(spins),
            shells: basis.shells.as_ref().map(|shells| shells.zeros()),
            ..Density { spins: spins() }.into()
        }
    }

    /// self ← self + factor × other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.density.add(factor, &other.density);
        each(&mut self.tau).zip(parts(&other.tau)).for_each(|(own, other)| own.add(factor, other));
        for (own, other) in [(&mut self.matrices, &other.matrices), (&mut self.shells, &other.shells)] {
            each(own).zip(parts(other)).for_each(|(own, other)| own.add(factor, other));
        }
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.add(-1.0, other);
        self
    }

    pub fn scale(&mut self, factor: f64) {
        self.density.spins.iter_mut().chain(each(&mut self.tau)).for_each(|spin| spin.scale(factor));
        each(&mut self.matrices).chain(each(&mut self.shells)).for_each(|spin| spin.scale(factor));
    }

    /// Averages the matrices of the atoms over the symmetry operations.
    pub fn symmetrise_matrices(&mut self, basis: &Basis) {
        self.matrices.iter_mut().for_each(|matrices| basis.symmetrise_matrices(matrices));
        self.shells
            .iter_mut()
            .zip(&basis.shells)
            .for_each(|(matrices, shells)| shells.symmetrise(basis.crystal(), &basis.symmetry, matrices));
    }

    /// The inner product that measures a change of state by the energy that it costs. ρ_ij counts through its charge,
    /// and τ is weighted like the magnetization.
    pub fn product(&self, other: &Self, basis: &Basis) -> f64 {
        self.dual(basis)
            .numbers()
            .zip(other.numbers())
            .map(|(a, b)| ArrayView1::from(a).dot(&ArrayView1::from(b)))
            .sum()
    }

    /// ⟨self|: the factor that each of the [numbers](Self::numbers) of another state has in that product.
    pub fn dual(&self, basis: &Basis) -> Self {
        let mut dual = Self {
            matrices: basis.zero_matrices(),
            tau: self.tau.clone(),
            shells: basis.shells.as_ref().zip(self.shells.as_ref()).map(|(own, matrices)| own.dual(matrices)),
            ..Density { spins: self.density.potential(&basis.fields) }.into()
        };
        each(&mut dual.tau).for_each(|tau| tau.scale(NO_CHARGE));
        // In an integral each plane wave but G = 0 stands for two.
        for field in dual.density.spins.iter_mut().chain(each(&mut dual.tau)) {
            field.update(|g, value| value * basis.fields.volume * if g == 0 { 1.0 } else { 2.0 });
        }
        dual
    }

    /// All that is mixed, as lists of real numbers.
    pub fn numbers(&self) -> impl Iterator<Item = &[f64]> {
        let fields = self.density.spins.iter().chain(parts(&self.tau)).map(|field| cast_slice(field));
        let matrices = parts(&self.shells).chain(parts(&self.matrices)).flat_map(|all| &all.0);
        fields.chain(matrices.map(|matrix| matrix.as_slice().expect("rows are contiguous")))
    }

    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let fields = self.density.spins.iter_mut().chain(each(&mut self.tau)).map(|field| cast_slice_mut(field));
        let matrices = each(&mut self.shells).chain(each(&mut self.matrices)).flat_map(|all| &mut all.0);
        fields.chain(matrices.map(|matrix| matrix.as_slice_mut().expect("rows are contiguous")))
    }
}

/// The spins of a quantity that only some states have.
pub(crate) fn parts<T>(quantity: &Option<PerSpin<T>>) -> impl Iterator<Item = &T> {
    quantity.as_deref().unwrap_or_default().iter()
}

fn each<T>(quantity: &mut Option<PerSpin<T>>) -> impl Iterator<Item = &mut T> {
    quantity.as_deref_mut().unwrap_or_default().iter_mut()
}
