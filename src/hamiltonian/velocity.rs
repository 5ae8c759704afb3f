//! The velocity ∂H/∂k = (k+G) + ∂V_nl/∂k between orbitals. Its diagonal is the gradient of each band (Hellmann and
//! Feynman), and the rest couples the bands as k moves.

use super::hubbard;
use super::potential::EffectivePotential;
use crate::numerics::linalg::{Block, Matrix, Panel, hermitian_overlaps, overlaps};
use crate::planewave::{AtomMatrices, Basis, PlaneWaves, Projectors};
use crate::system::crystal::Cartesian;
use crate::system::spin::Felt;

/// Some eigenstates at one k-point and spin.
pub(crate) struct Eigenstates<'a> {
    pub waves: &'a PlaneWaves,
    pub projectors: &'a Projectors<f64>,
    pub spin: usize,
    /// Their coefficients ψ(G).
    pub psi: &'a Block<f64>,
    pub energies: &'a [f64],
}

impl Eigenstates<'_> {
    /// ⟨m| ∂H/∂k - ½ (ε_m + ε_n) ∂S/∂k |n⟩ along a `direction`.
    pub fn velocity(&self, basis: &Basis, potential: &EffectivePotential, direction: Cartesian) -> Matrix {
        let slopes = Projectors::sloped(&basis.ions(), self.waves, direction);
        let momenta: Vec<_> = self.waves.momenta().map(|q| q.dot(&direction)).collect();
        let momenta = momenta.repeat(self.waves.components());
        // One half of each operator, whose adjoint is the other: ½ (k+G) + |∂β⟩ D ⟨β|, or |∂β⟩ q ⟨β|.
        let half = |share: f64, matrices: Felt<AtomMatrices>| {
            let images = self.psi.panels.iter().map(|psi| {
                let mut image = Panel::from_fn(psi.shape(), psi.columns(), |g, n| share * momenta[g] * psi.get(g, n));
                slopes.add_coupled(matrices, &self.projectors.project(psi), &mut image);
                image
            });
            overlaps(&self.psi.view(), &Block { panels: images.collect() }.view())
        };
        let (h, s) = (
            half(0.5, potential.couplings.felt_by(self.spin)),
            basis.overlaps.as_ref().map(|q| half(0.0, Felt::Scalar(q))),
        );
        let velocity = Matrix::from_fn(h.nrows(), h.ncols(), |m, n| {
            let whole = |half: &Matrix| half[(m, n)] + half[(n, m)].conj();
            whole(&h) - 0.5 * (self.energies[m] + self.energies[n]) * s.as_ref().map(whole).unwrap_or_default()
        });
        self.additions(basis, potential, direction).fold(velocity, |sum, part| sum + part)
    }

    /// The parts that a meta-GGA, a Hubbard U or a hybrid adds.
    fn additions(
        &self,
        basis: &Basis,
        potential: &EffectivePotential,
        direction: Cartesian,
    ) -> impl Iterator<Item = Matrix> {
        const STEP: f64 = 1e-5;
        let Self { waves, spin, psi, .. } = *self;
        let meta = potential.tau_on_grid.as_ref().map(|v| {
            let images =
                Block { panels: psi.panels.iter().map(|psi| v.felt_by(spin).apply(&waves.fft, psi)).collect() };
            let momenta =
                waves.momenta().map(|q| 0.5 * q.dot(&direction)).collect::<Vec<_>>().repeat(waves.components());
            let slopes = Block::from_fn(psi.panels[0].shape(), psi.columns(), |g, n| momenta[g] * psi.get(g, n));
            let half = overlaps(&slopes.view(), &images.view());
            &half + half.adjoint()
        });
        let shells = |step: f64| {
            let k = basis.lattice().wave_vector(basis.lattice().momentum(waves.k) + step * direction);
            hubbard::elements(basis, &basis.waves_near(waves.k, k), &potential.fields, spin, psi)
        };
        let hubbard = basis.shells.as_ref().and_then(|_| Some((shells(STEP)? - shells(-STEP)?) * (0.5 / STEP)));
        let exchange = potential.fock(basis).map(|fock| fock.draft()).map(|fock| {
            let psi = Block::<f32>::packed(psi.panels[0].shape(), &psi.view(), psi.columns());
            hermitian_overlaps(
                &psi.view(),
                &fock.apply_expanded(waves, spin, &fock.sloped(waves.k, direction), &psi).view(),
            )
        });
        [meta, hubbard, exchange].into_iter().flatten()
    }
}
