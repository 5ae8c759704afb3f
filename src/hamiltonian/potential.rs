//! The potential: as the terms add to it, and as the orbitals feel it.

use std::sync::{Arc, OnceLock};

use super::fock::Fock;
use crate::numerics::fft::SphereFft;
use crate::numerics::linalg::Panel;
use crate::numerics::simd::Real;
use crate::numerics::timing::Phase;
use crate::planewave::{AtomMatrices, Basis, DensityMatrix, Field, State, parts};
use crate::system::spin::{Felt, PerSpin};

/// The derivative of an energy by the state.
#[derive(Clone)]
pub(crate) struct Potential {
    /// δE/δρ(r) of each spin.
    pub local: PerSpin<Field>,
    /// ∂E/∂ρ_ij at a fixed density, if the state has such matrices.
    pub matrices: Option<PerSpin<AtomMatrices>>,
    /// δE/δτ(r), for a meta-GGA.
    pub tau: Option<PerSpin<Field>>,
    /// ∂E/∂n of the shells that have a Hubbard U.
    pub shells: Option<PerSpin<AtomMatrices>>,
}

impl Potential {
    pub fn zero(basis: &Basis) -> Self {
        let State { density, matrices, tau, shells, .. } = State::empty(basis);
        Self { local: density.spins, matrices, tau, shells }
    }

    /// Adds a potential that is the same for both spins.
    pub fn add_common(&mut self, potential: &Field) {
        self.local.charged_mut().iter_mut().for_each(|spin| spin.add(1.0, potential));
    }

    /// What a charge without magnetization feels.
    pub fn common(&self) -> Field {
        self.local.common()
    }

    /// The energy of electrons in this potential, were it fixed: Σ ∫ V ρ over the spins, and the like for the matrices.
    pub fn expectation(&self, state: &State, basis: &Basis) -> f64 {
        let fields = self.local.iter().zip(state.density.spins.iter()).chain(parts(&self.tau).zip(parts(&state.tau)));
        let matrices = parts(&self.matrices).zip(parts(&state.matrices));
        let matrices = matrices.chain(parts(&self.shells).zip(parts(&state.shells)));
        fields.map(|(v, rho)| basis.fields.integral(v, rho)).chain(matrices.map(|(d, rho)| d.dot(rho))).sum()
    }

    /// The whole derivative by each ρ_ij: that at a fixed density, and ∫ V Q_ij through the augmentation charge.
    pub fn screening(&self, basis: &Basis) -> Option<PerSpin<AtomMatrices>> {
        let mut matrices = self.matrices.clone()?;
        basis.augmentation().add_integrals(&self.local, &mut matrices);
        Some(matrices)
    }
}

impl PerSpin<Field> {
    /// What a charge without magnetization feels of this potential.
    pub(super) fn common(&self) -> Field {
        match self {
            Self::Unpolarised(both) | Self::Noncollinear([both, ..]) => both.clone(),
            Self::Collinear([up, down]) => Field(up.iter().zip(down.iter()).map(|(a, b)| 0.5 * (a + b)).collect()),
        }
    }
}

/// The Kohn-Sham potential, ready to act on orbitals.
pub(crate) struct EffectivePotential {
    pub fields: Potential,
    /// What the sum of the band energies has beyond the total energy.
    pub double_counting: f64,
    /// The D of Σ |β⟩ D ⟨β|.
    pub(super) couplings: PerSpin<AtomMatrices>,
    pub(super) on_grid: PerSpin<GridPotential>,
    pub on_draft_grid: Option<DraftPotential>,
    pub(super) tau_on_grid: Option<PerSpin<GridPotential>>,
    /// What a hybrid's exact exchange is made from, and that operator once it has been needed.
    orbitals: Option<Arc<DensityMatrix>>,
    fock: OnceLock<Fock>,
}

impl EffectivePotential {
    pub(super) fn new(
        basis: &Basis,
        mut fields: Potential,
        double_counting: f64,
        orbitals: Option<Arc<DensityMatrix>>,
    ) -> Self {
        let _timer = basis.timers.start(Phase::Potential);
        // The grid on which exchange and correlation are summed need not have the crystal's symmetry.
        basis.symmetrise(&mut fields.local);
        fields.matrices.iter_mut().for_each(|matrices| basis.symmetrise_matrices(matrices));
        let mut couplings = fields.screening(basis).unwrap_or_else(|| basis.model.spin.each(|_| basis.zeros()));
        couplings.charged_mut().iter_mut().for_each(|screening| screening.add(1.0, &basis.couplings()));
        fields.tau.iter_mut().for_each(|tau| basis.symmetrise(tau));
        let on_grid = |spins: &PerSpin<Field>| spins.map(|spin| GridPotential::new(basis, spin));
        let (on_grid, tau_on_grid) = (on_grid(&fields.local), fields.tau.as_ref().map(on_grid));
        let on_draft_grid = basis
            .draft_grid()
            .map(|grid| DraftPotential(fields.local.map(|spin| GridPotential::of(grid.values(spin)))));
        Self {
            fields,
            double_counting,
            couplings,
            on_grid,
            on_draft_grid,
            tau_on_grid,
            orbitals,
            fock: OnceLock::new(),
        }
    }

    /// Lets go of the grids.
    pub fn into_fields(self) -> Potential {
        self.fields
    }

    /// The exact exchange, if there is any.
    pub fn fock(&self, basis: &Basis) -> Option<&Fock> {
        self.orbitals.as_ref().map(|orbitals| self.fock.get_or_init(|| Fock::new(basis, orbitals.clone())))
    }
}

/// The local potential on the grid of the draft of H, or a change in it.
#[derive(Clone)]
pub(crate) struct DraftPotential(pub(super) PerSpin<GridPotential>);

impl DraftPotential {
    pub fn minus(&self, mut other: Self) -> Self {
        for (other, own) in other.0.iter_mut().zip(self.0.iter()) {
            *other = GridPotential::scaled(own.double.iter().zip(&other.double).map(|(a, b)| a - b).collect());
        }
        other
    }
}

/// A local potential on a grid in both precisions, divided by the number of points.
#[derive(Clone)]
pub(super) struct GridPotential {
    single: Vec<f32>,
    double: Vec<f64>,
}

impl GridPotential {
    pub fn new(basis: &Basis, potential: &Field) -> Self {
        Self::of(basis.on_orbital_grid(potential))
    }

    fn of(values: Vec<f64>) -> Self {
        let scale = 1.0 / values.len() as f64;
        Self::scaled(values.into_iter().map(|value| scale * value).collect())
    }

    fn scaled(double: Vec<f64>) -> Self {
        Self { single: double.iter().map(|&value| value as f32).collect(), double }
    }

    pub fn values<T: Real>(&self) -> &[T] {
        if T::SINGLE { bytemuck::cast_slice(&self.single) } else { bytemuck::cast_slice(&self.double) }
    }
}

impl Felt<'_, GridPotential> {
    /// V ψ: to the grid, multiply, and back.
    pub(super) fn apply<T: Real>(self, fft: &SphereFft, psi: &Panel<T>) -> Panel<T> {
        let (mut out, waves) = (psi.like(), fft.sticks().waves());
        match self {
            Self::Scalar(potential) => {
                for (component, out) in psi.rows().chunks(waves).zip(out.rows_mut().chunks_mut(waves)) {
                    fft.multiply(component, psi.lanes(), potential.values::<T>(), out);
                }
            }
            Self::Pauli(parts) => {
                let factors = parts.each_ref().map(GridPotential::values::<T>);
                fft.multiply_spinors(psi.rows(), psi.lanes(), factors, out.rows_mut());
            }
        }
        out
    }
}
