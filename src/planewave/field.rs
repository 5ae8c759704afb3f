//! Real periodic functions, such as densities and potentials, in reciprocal and in real space.

use std::ops::{Deref, DerefMut};

use num_complex::Complex64;

use super::sphere::{Phases, for_each_phase, momentum};
use super::stars::Stars;
use crate::numerics::fft::{FieldFft, Sticks};
use crate::numerics::parallel;
use crate::system::crystal::{Cartesian, Crystal, Lattice, Symmetry, Tensor, WaveVector};

/// Fewer coefficients than this are not worth a thread.
const LEAST_SHARE: usize = 20_000;
/// The sticks whose coefficients stay in cache while all atoms pass over them.
const STICKS: usize = 32;

/// The coefficients of f(r) = Σ_G f(G) exp(iG·r), for G = 0 and then one of each pair ±G.
#[derive(Clone, Debug)]
pub(crate) struct Field(pub Vec<Complex64>);

impl Field {
    pub fn zero(length: usize) -> Self {
        Self(vec![Complex64::ZERO; length])
    }

    /// self ← self + factor × other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.update(|row, value| value + factor * other[row]);
    }

    /// Replaces each coefficient by `new(row, coefficient)`.
    pub fn update(&mut self, new: impl Fn(usize, Complex64) -> Complex64 + Sync) {
        let length = parallel::share(self.len()).max(LEAST_SHARE);
        parallel::map((0..).step_by(length).zip(self.chunks_mut(length)), |(first, values)| {
            (first..).zip(values).for_each(|(row, value)| *value = new(row, *value));
        });
    }

    /// self + factor × other.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a + factor * b).collect())
    }

    pub fn scale(&mut self, factor: f64) {
        self.update(|_, value| factor * value);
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

/// The plane waves of the density, up to its cutoff, and the grid that holds them.
pub(crate) struct FieldBasis {
    pub sticks: Sticks,
    pub vectors: Vec<Cartesian>,
    /// |G|².
    pub squares: Vec<f64>,
    pub volume: f64,
    pub fft: FieldFft,
    /// Its columns are the reciprocal lattice vectors.
    pub reciprocal: Tensor,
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
            reciprocal: *lattice.reciprocal(),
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

    /// A field on the plane waves `from`, with each coefficient moved to the same Miller indices here.
    pub fn adopt(&self, from: &Sticks, field: &Field) -> Field {
        Field(self.sticks.millers().map(|miller| from.find(miller).map_or(Complex64::ZERO, |row| field[row])).collect())
    }

    /// The derivative along a Cartesian axis: i G f(G).
    pub fn derivative(&self, field: &Field, axis: usize) -> Field {
        Field(field.iter().zip(&self.vectors).map(|(f, g)| Complex64::new(-g[axis] * f.im, g[axis] * f.re)).collect())
    }

    /// Its values on the grid.
    pub fn derivative_on_grid(&self, field: &Field, axis: usize) -> Vec<f64> {
        self.fft.to_grid(|row| Complex64::I * self.vectors[row][axis] * field[row])
    }

    /// Averages over the symmetry operations.
    pub fn symmetrise(&self, field: &mut Field) {
        self.stars.symmetrise(field);
    }

    /// The same for a vector, which each operation `turns` in its own way.
    pub(super) fn symmetrise_vector(&self, field: &mut [Field; 3], turns: &[Tensor]) {
        self.stars.symmetrise_vector(field.each_mut().map(|component| &mut component[..]), turns);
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
        let atoms = crystal.atoms.iter().enumerate().map(|(index, atom)| (atom, weight(index) / self.volume));
        let atoms: Vec<_> = (atoms.filter(|(_, weight)| *weight != 0.0))
            .map(|(atom, weight)| (atom.species, weight, Phases::new(&self.sticks, atom.position)))
            .collect();
        let parts = parallel::map(self.sticks.all().chunks(STICKS), |sticks| {
            let rows = sticks[0].rows.start..sticks[sticks.len() - 1].rows.end;
            let mut structure = vec![vec![Complex64::ZERO; rows.len()]; crystal.species()];
            for (species, weight, phases) in &atoms {
                phases.add_to(sticks, *weight, &mut structure[*species]);
            }
            let at = |(g, square): (usize, &f64)| {
                structure.iter().enumerate().map(|(species, own)| own[g] * form(species, square.sqrt())).sum()
            };
            self.squares[rows].iter().enumerate().map(at).collect::<Vec<Complex64>>()
        });
        Field(parts.concat())
    }

    /// For each atom, ∫ field(r) f(r - τ) dr and its gradient by τ, where `form(species, |G|)` is the
    /// transform of f.
    pub fn at_atoms(
        &self,
        crystal: &Crystal,
        field: &Field,
        form: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Vec<(f64, Cartesian)> {
        let products: Vec<Vec<Complex64>> = parallel::map(0..crystal.species(), |species| {
            field.iter().zip(&self.squares).map(|(value, square)| value.conj() * form(species, square.sqrt())).collect()
        });
        parallel::map(&crystal.atoms, |atom| {
            let products: &[Complex64] = &products[atom.species];
            let (mut integral, mut gradient) = (-products[0].re, Cartesian::zeros());
            for_each_phase(&self.sticks, atom.position, |row, phase| {
                let term = 2.0 * products[row] * phase;
                (integral, gradient) = (integral + term.re, gradient + term.im * self.vectors[row]);
            });
            (integral, gradient)
        })
    }

    /// The force on each atom from the energy ∫ field(r) Σ f(r - τ) dr, with `form` as above.
    pub fn forces(&self, crystal: &Crystal, field: &Field, form: impl Fn(usize, f64) -> f64 + Sync) -> Vec<Cartesian> {
        self.at_atoms(crystal, field, form).into_iter().map(|(_, gradient)| -gradient).collect()
    }

    /// Σ weight(row) G Gᵀ over the whole sphere but G = 0.
    pub fn second_moment(&self, weight: impl Fn(usize) -> f64) -> Tensor {
        (1..self.len()).map(|row| 2.0 * weight(row) * self.vectors[row] * self.vectors[row].transpose()).sum()
    }

    /// The derivative by the strain of ∫ field(r) Σ f(r - τ) dr, where `sum` is that sum over the atoms
    /// and `slope(species, |G|)` the slope of the transform of f. The charges Ω field(G) stay as they are.
    pub fn virial(
        &self,
        crystal: &Crystal,
        field: &Field,
        sum: &Field,
        slope: impl Fn(usize, f64) -> f64 + Sync,
    ) -> Tensor {
        let slopes = self.superpose(crystal, |_| 1.0, |species, q| if q > 0.0 { slope(species, q) / q } else { 0.0 });
        -self.volume * self.second_moment(|row| (field[row].conj() * slopes[row]).re)
            - Tensor::identity() * self.integral(field, sum)
    }
}
