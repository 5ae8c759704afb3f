//! Real periodic functions, such as densities and potentials, in reciprocal and in real space.

use std::ops::{Deref, DerefMut};

use num_complex::Complex64;

use super::sphere::{for_each_phase, momentum};
use super::stars::Stars;
use crate::crystal::{Cartesian, Crystal, Lattice, Symmetry, WaveVector};
use crate::fft::{FieldFft, Sticks};
use crate::parallel;

/// The coefficients of f(r) = Σ_G f(G) exp(iG·r), for G = 0 and then one of each pair ±G.
#[derive(Clone, Debug)]
pub(crate) struct Field(pub Vec<Complex64>);

impl Field {
    pub fn zero(length: usize) -> Self {
        Self(vec![Complex64::ZERO; length])
    }

    /// self ← self + factor × other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a += factor * b);
    }
}

impl Deref for Field {
    type Target = [Complex64];

    fn deref(&self) -> &[Complex64] {
        &self.0
    }
}

impl DerefMut for Field {
    fn deref_mut(&mut self) -> &mut [Complex64] {
        &mut self.0
    }
}

/// The plane waves of the density, |G|²/2 <= 4 ecut, and the grid that holds them.
pub(crate) struct FieldBasis {
    pub sticks: Sticks,
    pub vectors: Vec<Cartesian>,
    /// |G|².
    pub squares: Vec<f64>,
    pub volume: f64,
    pub fft: FieldFft,
    stars: Stars,
}

impl FieldBasis {
    pub(super) fn new(lattice: &Lattice, sticks: Sticks, grid: [usize; 3], symmetry: &Symmetry) -> Self {
        let vectors: Vec<Cartesian> = sticks.millers().map(|m| momentum(lattice, WaveVector([0.0; 3]), m)).collect();
        Self {
            squares: vectors.iter().map(Cartesian::norm_squared).collect(),
            vectors,
            volume: lattice.volume(),
            fft: FieldFft::new(grid, sticks.clone()),
            stars: Stars::new(&sticks, symmetry),
            sticks,
        }
    }

    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    pub fn to_grid(&self, field: &Field) -> Vec<f64> {
        self.fft.to_grid(|row| field[row])
    }

    pub fn to_field(&self, values: &[f64]) -> Field {
        Field(self.fft.to_coefficients(values))
    }

    /// Averages over the symmetry operations.
    pub fn symmetrise(&self, field: &mut Field) {
        self.stars.symmetrise(field);
    }

    /// ∫ a(r) b(r) dr over the cell.
    pub fn integral(&self, a: &Field, b: &Field) -> f64 {
        let half: f64 = a.iter().zip(b.iter()).map(|(a, b)| a.re * b.re + a.im * b.im).sum();
        self.volume * (2.0 * half - a[0].re * b[0].re)
    }

    /// Σ weight(atom) f(r - τ) over the atoms, where `form(species, |G|)` is the transform of f.
    pub fn superpose(
        &self,
        crystal: &Crystal,
        weight: impl Fn(usize) -> f64 + Sync,
        form: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Field {
        let species: usize = crystal.atoms.iter().map(|atom| atom.species + 1).max().unwrap_or(0);
        let parts: Vec<Field> = parallel::map(0..species, |species| {
            let mut part = Field::zero(self.len());
            for (index, atom) in crystal.atoms.iter().enumerate().filter(|(_, atom)| atom.species == species) {
                let weight: f64 = weight(index) / self.volume;
                if weight != 0.0 {
                    for_each_phase(&self.sticks, atom.position, |row, phase| part[row] += weight * phase);
                }
            }
            part.iter_mut().zip(&self.squares).for_each(|(value, square)| *value *= form(species, square.sqrt()));
            part
        });
        let mut sum = Field::zero(self.len());
        parts.iter().for_each(|part| sum.add(1.0, part));
        sum
    }
}
