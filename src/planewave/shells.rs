//! The shells that have a Hubbard U: their occupation matrices on the projectors w are
//! n_mm' = Σ weight ⟨w_m|ψ⟩⟨ψ|w_m'⟩ (Cococcioni and de Gironcoli, Phys. Rev. B 71, 035105, 2005).
//!
//! With spinors n is a matrix in spin too, n = ½ (n₀ + n₁ σx + n₂ σy + n₃ σz), and has four parts even without a moment.

use std::ops::Range;

use ndarray::Array2;
use num_complex::Complex64;

use super::atom_matrices::{AtomMatrices, AtomSymmetry};
use super::pauli::PAULI;
use super::waves::PlaneWaves;
use crate::numerics::linalg::{Block, Matrix, overlaps};
use crate::numerics::simd::Real;
use crate::system::crystal::{Crystal, Symmetry};
use crate::system::model::Model;
use crate::system::pseudo::FormFactors;
use crate::system::spin::{PerSpin, Spin};

/// The shells of all atoms.
pub(crate) struct Shells {
    /// For each atom, where the orbitals of its shell are among its own. That is nowhere if it has none.
    pub(super) places: Vec<Range<usize>>,
    /// The U of each atom.
    pub u: Vec<f64>,
    /// What the parts of a matrix are.
    spin: Spin,
    pub(super) is_orthogonalised: bool,
    symmetry: AtomSymmetry,
}

impl Shells {
    pub(super) fn new(model: &Model, forms: &[FormFactors], symmetry: &Symmetry) -> Option<Self> {
        let (hubbard, atoms) = (model.hubbard.as_ref()?, &model.crystal.atoms);
        let place = |species: usize| {
            let (shell, orbitals) = (hubbard.shells[species].as_ref()?, &forms[species].orbitals);
            let index = orbitals.iter().position(|own| (&own.label, own.l) == (&shell.label, shell.l))?;
            let first = orbitals[..index].iter().map(|own| 2 * own.l + 1).sum();
            Some(first..first + shell.size())
        };
        let degrees = (0..forms.len()).map(|species| place(species).iter().map(|own| own.len() / 2).collect());
        Some(Self {
            places: atoms.iter().map(|atom| place(atom.species).unwrap_or_default()).collect(),
            u: atoms.iter().map(|atom| atom.hubbard_u).collect(),
            spin: if model.spin == Spin::Kramers { Spin::Noncollinear } else { model.spin },
            is_orthogonalised: hubbard.is_orthogonalised,
            symmetry: AtomSymmetry::new(&model.crystal, degrees, symmetry),
        })
    }

    pub fn zeros(&self) -> PerSpin<AtomMatrices> {
        self.spin.each(|_| AtomMatrices(self.places.iter().map(|own| Array2::zeros((own.len(), own.len()))).collect()))
    }

    /// Tr n² over both spins is this times Σ Tr n_i² over the parts.
    pub fn weight_of_parts(&self) -> f64 {
        if self.spin.channels() == 2 { 1.0 } else { 0.5 }
    }

    /// The factor of each entry of b in the inner product Σ U/2 Tr(a b), over the atoms and the spins.
    pub(super) fn dual(&self, a: &PerSpin<AtomMatrices>) -> PerSpin<AtomMatrices> {
        let half = 0.5 * self.weight_of_parts();
        a.map(|all| AtomMatrices(all.0.iter().zip(&self.u).map(|(a, u)| half * u.abs() * a).collect()))
    }

    /// Averages over the symmetry operations, and over time reversal where it holds.
    pub fn symmetrise(&self, crystal: &Crystal, symmetry: &Symmetry, matrices: &mut PerSpin<AtomMatrices>) {
        self.symmetry.symmetrise(crystal, symmetry, matrices);
        let charged = matrices.charged().len();
        for (part, matrices) in matrices.iter_mut().enumerate().filter(|_| symmetry.has_time_reversal) {
            let sign = if part < charged { 0.5 } else { -0.5 };
            matrices.0.iter_mut().for_each(|matrix| *matrix = 0.5 * &*matrix + sign * &matrix.t());
        }
    }

    /// For each atom, where its orbitals are among those of all shells.
    fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        self.places.iter().scan(0, |end, own| {
            *end += own.len();
            Some(*end - own.len()..*end)
        })
    }

    fn count(&self) -> usize {
        self.places.iter().map(Range::len).sum()
    }

    /// What `orbitals` add to the entries of all atoms: for one spin, or for all four parts.
    pub(super) fn occupations<T: Real>(
        &self,
        waves: &PlaneWaves,
        projectors: &Block<T>,
        orbitals: &Block<T>,
        weights: &[f64],
    ) -> Vec<Vec<f64>> {
        let (amplitudes, copies) =
            (overlaps(&projectors.view(), &orbitals.view()), projectors.columns() / self.count());
        let product = |i: usize, j: usize| -> Complex64 {
            let bands = amplitudes.row(i).iter().zip(amplitudes.row(j).iter()).zip(weights);
            bands.map(|((a, b), weight)| weight * a * b.conj()).sum()
        };
        let part = |pauli: &[[Complex64; 2]; 2]| {
            let pairs = self.blocks().flat_map(|own| own.clone().flat_map(move |m| own.clone().map(move |n| (m, n))));
            let entries = pairs.map(|(m, n)| {
                let spins = (0..copies * copies).map(|st| (st / copies, st % copies));
                let entry: Complex64 = spins.map(|(s, t)| pauli[t][s] * product(copies * m + s, copies * n + t)).sum();
                entry.re + entry.im
            });
            entries.collect()
        };
        PAULI[..waves.components().pow(2)].iter().map(part).collect()
    }

    /// The matrix V of Σ |w⟩ V ⟨w| that the orbitals of one `spin` feel, between so many `columns` of projectors.
    pub fn operator(&self, potential: &PerSpin<AtomMatrices>, spin: usize, columns: usize) -> Matrix {
        let parts = if potential.len() == 4 { &potential[..] } else { &potential[spin..=spin] };
        let (mut operator, copies) = (Matrix::zeros(columns, columns), columns / self.count());
        for (part, pauli) in parts.iter().zip(PAULI) {
            for (matrix, own) in part.0.iter().zip(self.blocks()) {
                for ((m, n), entry) in matrix.indexed_iter() {
                    let entry = 0.5 * Complex64::new(entry + matrix[[n, m]], entry - matrix[[n, m]]);
                    for (s, t) in (0..copies * copies).map(|st| (st / copies, st % copies)) {
                        operator[(copies * (own.start + m) + s, copies * (own.start + n) + t)] += entry * pauli[s][t];
                    }
                }
            }
        }
        operator
    }
}
