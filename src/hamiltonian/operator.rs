//! The Kohn-Sham Hamiltonian at one k-point and spin (Martin, eqs. 12.9 and 12.10). It is applied, never stored.

use std::borrow::Cow;

use super::kinetic::KineticOperator;
use super::potential::{EffectivePotential, GridPotential};
use super::separable::{Addition, Separable};
use super::{hubbard, meta_gga};
use crate::numerics::eigen::Problem;
use crate::numerics::linalg::{Panel, PerColumn, Shape};
use crate::numerics::simd::Real;
use crate::numerics::timing::{Phase, Timers};
use crate::planewave::{AtomMatrices, Basis, Overlap, PlaneWaves, Projectors};
use crate::system::spin::Felt;

/// H = -½∇² + V(r) + Σ |β⟩ D ⟨β|, in precision `T`.
pub(crate) struct BlochHamiltonian<'a, T> {
    pub(super) waves: &'a PlaneWaves,
    kinetic: KineticOperator<T>,
    local: Felt<'a, GridPotential>,
    projectors: &'a Projectors<T>,
    couplings: Felt<'a, AtomMatrices>,
    /// S, unless it is 1 as it is for norm-conserving atoms.
    overlap: Option<Overlap<'a, T>>,
    /// What a meta-GGA, a Hubbard U or a hybrid adds.
    additions: Vec<Box<dyn Addition<T> + 'a>>,
    pub(super) timers: &'a Timers,
}

impl<'a, T: Real> BlochHamiltonian<'a, T> {
    pub fn new(
        basis: &'a Basis,
        waves: &'a PlaneWaves,
        projectors: &'a Projectors<T>,
        potential: &'a EffectivePotential,
        spin: usize,
    ) -> Self {
        let (local, couplings) = (potential.on_grid.felt_by(spin), potential.couplings.felt_by(spin));
        let overlap = Overlap::new(basis, waves, projectors);
        let additions = [meta_gga::operator(waves, potential, spin), hubbard::operator(basis, waves, potential, spin)];
        Self {
            waves,
            kinetic: KineticOperator::new(waves),
            local,
            projectors,
            couplings,
            overlap,
            additions: additions.into_iter().flatten().collect(),
            timers: &basis.timers,
        }
    }

    /// With the compressed exact `exchange` too, if there is any.
    pub fn with_exchange(mut self, exchange: Option<&Separable<f64>>) -> Self {
        self.additions.extend(exchange.map(|exchange| Box::new(exchange.converted()) as _));
        self
    }

    /// Adds Σ |β⟩ D ⟨β|ψ⟩: two matrix products, with the small matrix of each atom between them. Returns S x, which
    /// shares the first.
    pub(super) fn add_nonlocal(&self, psi: Cow<Panel<T>>, h_psi: &mut Panel<T>) -> Option<Panel<T>> {
        let _timer = self.timers.start(Phase::Nonlocal);
        let overlaps = self.projectors.project(&psi);
        self.projectors.add_coupled(self.couplings, &overlaps, h_psi);
        self.overlap.as_ref().map(|s| self.waves.contract(s.with_overlaps(psi.into_owned(), &overlaps)))
    }

    /// H x, from its part that has the local and nonlocal potentials.
    pub(super) fn completed(&self, x: &Panel<T>, mut h_x: Panel<T>) -> Panel<T> {
        // ½|k+G|² ψ(G) is a product in reciprocal space.
        self.kinetic.add_applied(x, &mut h_x);
        self.additions.iter().for_each(|addition| addition.add_applied(x, &mut h_x));
        h_x
    }
}

impl<T: Real> Problem<T> for BlochHamiltonian<'_, T> {
    fn shape(&self) -> Shape {
        self.waves.shape()
    }

    fn apply_both(&self, x: &Panel<T>) -> (Panel<T>, Option<Panel<T>>) {
        let psi = self.waves.expand(x);
        // V(r) ψ(r) is a product in real space, between two FFTs.
        let mut h_psi = self.timers.measure(Phase::Local, || self.local.apply(&self.waves.fft, &psi));
        let s_psi = self.add_nonlocal(psi, &mut h_psi);
        (self.completed(x, self.waves.contract(h_psi)), s_psi)
    }

    fn apply(&self, x: &Panel<T>) -> Panel<T> {
        self.apply_both(x).0
    }

    fn overlap(&self, x: &Panel<T>) -> Option<Panel<T>> {
        self.overlap.as_ref().map(|s| s.apply(x))
    }

    fn precondition(&self, gradient: &Panel<T>, x: &Panel<T>, _: &PerColumn) -> Panel<T> {
        self.kinetic.precondition(gradient, x)
    }
}
