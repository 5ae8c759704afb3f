//! The augmentation charge of a crystal, ρ(G) = (1/Ω) Σ ρ_ij Q_ij(G) exp(-iG·τ) over the atoms, and what it feels of
//! a potential (Laasonen, Pasquarello, Car, Lee and Vanderbilt, Phys. Rev. B 47, 10142, 1993).
//!
//! A table of the multipoles is made for a few hundred plane waves at a time. Its products with all atoms and spins
//! of a species are then matrix products.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView1, Axis, s};
use num_complex::Complex64;

use super::atom_matrices::AtomMatrices;
use super::field::{Field, FieldBasis};
use super::sphere::Phases;
use crate::numerics::fft::Stick;
use crate::numerics::parallel;
use crate::system::crystal::{Cartesian, Crystal, Tensor};
use crate::system::pseudo::{AugmentationCharges, FormFactors};
use crate::system::spin::PerSpin;

/// The sticks of one table, and the tasks that the tables are shared among. Both are fixed, so that the threads do
/// not change the order of any sum.
const STICKS: usize = 16;
const TASKS: usize = 16;

/// The augmented atoms of a crystal.
pub(crate) struct Augmentation<'a> {
    fields: &'a FieldBasis,
    crystal: &'a Crystal,
    species: Vec<Species<'a>>,
}

struct Species<'a> {
    charges: &'a AugmentationCharges,
    /// The number of each of its atoms, and exp(-iG·τ).
    atoms: Vec<(usize, Phases)>,
}

/// Neighbouring plane waves.
struct Piece<'a> {
    sticks: &'a [Stick],
    rows: Range<usize>,
}

/// Complex numbers as `[atom and spin, plane wave]`.
struct Parts {
    re: Array2<f64>,
    im: Array2<f64>,
}

impl<'a> Augmentation<'a> {
    pub(super) fn new(crystal: &'a Crystal, forms: &'a [FormFactors], fields: &'a FieldBasis) -> Self {
        let species = forms.iter().enumerate().filter_map(|(species, form)| {
            let atoms = crystal.atoms.iter().enumerate().filter(|(_, atom)| atom.species == species);
            let atoms = atoms.map(|(index, atom)| (index, Phases::new(&fields.sticks, atom.position)));
            Some(Species { charges: form.augmentation.as_ref()?, atoms: atoms.collect() })
        });
        Self { fields, crystal, species: species.collect() }
    }

    /// Adds the charge that these density matrices ρ_ij stand for.
    pub fn add_charge(&self, matrices: &PerSpin<AtomMatrices>, density: &mut PerSpin<Field>) {
        let (spins, amounts) = (density.len(), self.amounts(matrices));
        let tasks = parallel::map(self.tasks(), |pieces| {
            let mut sums = vec![Vec::new(); spins];
            for piece in pieces {
                let start = sums[0].len();
                sums.iter_mut().for_each(|sum| sum.resize(start + piece.rows.len(), Complex64::ZERO));
                for (species, amounts) in self.species.iter().zip(&amounts) {
                    let charges = species.combined(amounts, &self.table(species, &piece, None));
                    for (column, (re, im)) in charges.re.outer_iter().zip(charges.im.outer_iter()).enumerate() {
                        let (sum, [re, im]) = (
                            &mut sums[column % spins][start..],
                            [re, im].map(|row| row.to_slice().expect("rows are contiguous")),
                        );
                        species.atoms[column / spins].1.for_each(piece.sticks, |row, phase| {
                            let g = row - piece.rows.start;
                            sum[g] += Complex64::new(re[g], im[g]) * phase;
                        });
                    }
                }
            }
            sums
        });
        for (spin, rho) in density.iter_mut().enumerate() {
            let charge = tasks.iter().flat_map(|sums| &sums[spin]);
            rho.iter_mut().zip(charge).for_each(|(rho, charge)| *rho += charge / self.fields.volume);
        }
    }

    /// Adds ∫ V(r) Q_ij(r - τ) dr to the matrix of each atom and spin. That is the derivative of ∫ V ρ by ρ_ij.
    pub fn add_integrals(&self, potential: &PerSpin<Field>, matrices: &mut PerSpin<AtomMatrices>) {
        let spins = potential.len();
        for species in &self.species {
            let AugmentationCharges { real, expansion, .. } = species.charges;
            let zero = || Array2::<f64>::zeros((species.atoms.len() * spins, expansion.ncols()));
            let tasks = parallel::map(self.tasks(), |pieces| {
                let mut sums = zero();
                for piece in pieces {
                    let (felt, table) = (species.felt(potential, &piece), self.table(species, &piece, None));
                    let (even, odd) = table.view().split_at(Axis(1), *real);
                    sums.slice_mut(s![.., ..*real]).scaled_add(1.0, &felt.re.dot(&even));
                    sums.slice_mut(s![.., *real..]).scaled_add(-1.0, &felt.im.dot(&odd));
                }
                sums
            });
            let integrals = tasks.into_iter().fold(zero(), |sum, task| sum + task).dot(&expansion.t());
            for (column, integrals) in integrals.outer_iter().enumerate() {
                let matrix = &mut matrices[column % spins].0[species.atoms[column / spins].0];
                matrix.iter_mut().zip(integrals).for_each(|(entry, integral)| *entry += integral);
            }
        }
    }

    /// The force on each atom from ∫ V ρ, as its charge moves with it.
    pub fn forces(&self, potential: &PerSpin<Field>, matrices: &PerSpin<AtomMatrices>) -> Vec<Cartesian> {
        self.first_moments(potential, matrices, None, |term| -term.im)
    }

    /// The derivative of ∫ V ρ by a strain ε, which moves each G by -ε G within Q(G).
    pub fn virial(&self, potential: &PerSpin<Field>, matrices: &PerSpin<AtomMatrices>) -> Tensor {
        let column = |axis| self.first_moments(potential, matrices, Some(axis), |term| -term.re).into_iter().sum();
        Tensor::from_columns(&[0, 1, 2].map::<_, Cartesian>(column))
    }

    /// For each atom, Σ_G G part(V*(G) ρ_ij Q_ij(G) exp(-iG·τ)), or the same with the slope of Q along an axis.
    fn first_moments(
        &self,
        potential: &PerSpin<Field>,
        matrices: &PerSpin<AtomMatrices>,
        slope: Option<usize>,
        part: fn(Complex64) -> f64,
    ) -> Vec<Cartesian> {
        let (amounts, count) = (self.amounts(matrices), self.crystal.atoms.len());
        let tasks = parallel::map(self.tasks(), |pieces| {
            let mut sums = vec![Cartesian::zeros(); count];
            for piece in pieces {
                for (species, amounts) in self.species.iter().zip(&amounts) {
                    let felt = species.felt(potential, &piece);
                    let charges = species.combined(amounts, &self.table(species, &piece, slope));
                    for (at, &re) in felt.re.indexed_iter() {
                        let term = Complex64::new(re, felt.im[at]) * Complex64::new(charges.re[at], charges.im[at]);
                        let (atom, g) = (species.atoms[at.0 / potential.len()].0, piece.rows.start + at.1);
                        sums[atom] += part(term) * self.fields.vectors[g];
                    }
                }
            }
            sums
        });
        (0..count).map(|atom| tasks.iter().map(|sums| sums[atom]).sum()).collect()
    }

    /// For each species, how much of each multipole an atom has, as `[atom and spin, multipole]`.
    fn amounts(&self, matrices: &PerSpin<AtomMatrices>) -> Vec<Array2<f64>> {
        let species = self.species.iter().map(|Species { charges, atoms }| {
            let mut flat = Array2::zeros((atoms.len() * matrices.len(), charges.expansion.nrows()));
            let own = atoms.iter().flat_map(|(atom, _)| matrices.iter().map(|spin| &spin.0[*atom]));
            for (mut row, matrix) in flat.outer_iter_mut().zip(own) {
                row.assign(&ArrayView1::from(matrix.as_slice().expect("rows are contiguous")));
            }
            flat.dot(&charges.expansion)
        });
        species.collect()
    }

    /// The multipoles, or their slopes along an axis, as `[plane wave, multipole]`.
    fn table(&self, Species { charges, .. }: &Species, piece: &Piece, slope: Option<usize>) -> Array2<f64> {
        let vectors = &self.fields.vectors[piece.rows.clone()];
        slope.map_or_else(|| charges.multipoles(vectors), |axis| charges.multipole_slopes(vectors, axis))
    }

    fn tasks(&self) -> impl Iterator<Item = impl Iterator<Item = Piece<'_>> + Send> {
        let all = self.fields.sticks.all();
        all.chunks(all.len().div_ceil(TASKS)).map(|task| {
            task.chunks(STICKS)
                .map(|sticks| Piece { sticks, rows: sticks[0].rows.start..sticks[sticks.len() - 1].rows.end })
        })
    }
}

impl Species<'_> {
    /// Σ_ij ρ_ij Q_ij(G), from the amounts of the multipoles and their table.
    fn combined(&self, amounts: &Array2<f64>, table: &Array2<f64>) -> Parts {
        let (amounts, table) =
            (amounts.view().split_at(Axis(1), self.charges.real), table.view().split_at(Axis(1), self.charges.real));
        let [re, im] = [(amounts.0, table.0), (amounts.1, table.1)].map(|(amounts, table)| {
            let mut product = Array2::zeros((amounts.nrows(), table.nrows()));
            general_mat_mul(1.0, &amounts, &table.t(), 0.0, &mut product);
            product
        });
        Parts { re, im }
    }

    /// V*(G) exp(-iG·τ), counted twice where G stands for -G too.
    fn felt(&self, potential: &PerSpin<Field>, piece: &Piece) -> Parts {
        let zero = || Array2::zeros((self.atoms.len() * potential.len(), piece.rows.len()));
        let mut felt = Parts { re: zero(), im: zero() };
        for (column, (re, im)) in felt.re.outer_iter_mut().zip(felt.im.outer_iter_mut()).enumerate() {
            let v: &[Complex64] = &potential[column % potential.len()];
            let [re, im] = [re, im].map(|row| row.into_slice().expect("rows are contiguous"));
            self.atoms[column / potential.len()].1.for_each(piece.sticks, |row, phase| {
                let term = if row == 0 { 1.0 } else { 2.0 } * v[row].conj() * phase;
                (re[row - piece.rows.start], im[row - piece.rows.start]) = (term.re, term.im);
            });
        }
        felt
    }
}
