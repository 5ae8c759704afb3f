//! Pulay's extrapolation (Chem. Phys. Lett. 73, 393, 1980): the combination of earlier inputs whose residual R,
//! were it linear in the input, is least. Equation numbers are those of Kresse and Furthmüller, Comput. Mater. Sci.
//! 6, 15 (1996).
//!
//! The history takes as much memory as some hundred bands. So the numbers of a state are cut into pieces, which the ranks
//! share. The cuts are always the same, and with them the order of every sum.

use ndarray::{Array1, Array2, ArrayView1};

use crate::numerics::linalg::{Matrix, orthonormaliser};
use crate::numerics::ranks::Distribution;
use crate::planewave::{Basis, State};

/// The earlier cycles that are kept.
pub(crate) const HISTORY: usize = 10;
/// The numbers in a piece.
const PIECE: usize = 8192;

/// An input and its residual, or the differences of both between two cycles.
struct Pair {
    input: Array1<f64>,
    residual: Array1<f64>,
}

/// The history of some numbers of the state.
#[derive(Default)]
struct Piece {
    /// The last cycle, with ⟨R|.
    last: Option<(Pair, Array1<f64>)>,
    /// Δρ and ΔR from each cycle to the next, the newest first.
    changes: Vec<Pair>,
}

impl Piece {
    /// Takes in a cycle. Returns, for each change, this piece's part of its products with the newest change and with R.
    fn remember(&mut self, now: Pair, dual: Array1<f64>) -> Vec<(f64, f64)> {
        let mut products = Vec::new();
        if let Some((last, last_dual)) = self.last.take() {
            self.changes.truncate(HISTORY - 1);
            self.changes.insert(0, Pair { input: &now.input - last.input, residual: &now.residual - last.residual });
            let newest = &dual - last_dual;
            products.extend(self.changes.iter().map(|own| (newest.dot(&own.residual), dual.dot(&own.residual))));
        }
        self.last = Some((now, dual));
        products
    }
}

pub(super) struct Pulay<'a> {
    basis: &'a Basis,
    /// Those of other ranks stay empty.
    pieces: Vec<Piece>,
    /// A = ⟨ΔR|ΔR⟩, eq. 91, and ⟨ΔR|R⟩ with the last residual.
    overlaps: Array2<f64>,
    products: Array1<f64>,
}

impl<'a> Pulay<'a> {
    pub fn new(basis: &'a Basis) -> Self {
        Self { basis, pieces: Vec::new(), overlaps: Array2::default((0, 0)), products: Array1::default(0) }
    }

    fn distribution(&self) -> Distribution {
        Distribution::new(&self.basis.ranks, self.pieces.len(), 1)
    }

    pub fn remember(&mut self, input: &State, residual: &State) {
        let dual = residual.dual(self.basis);
        let [input, residual, dual] = [input, residual, &dual]
            .map(|state| state.numbers().flat_map(|all| all.chunks(PIECE)).map(ArrayView1::from).collect::<Vec<_>>());
        self.pieces.resize_with(input.len().min(residual.len()), Piece::default);
        let parts = self.distribution().map(self.pieces.iter_mut().enumerate(), |(i, piece)| {
            piece.remember(Pair { input: input[i].to_owned(), residual: residual[i].to_owned() }, dual[i].to_owned())
        });
        let size = parts[0].len();
        self.products = Array1::from_shape_fn(size, |i| parts.iter().map(|part| part[i].1).sum());
        self.overlaps = Array2::from_shape_fn((size, size), |(i, j)| match (i, j) {
            (0, other) | (other, 0) => parts.iter().map(|part| part[other].0).sum(),
            _ => self.overlaps[(i - 1, j - 1)],
        });
    }

    /// Drops all but the last cycle.
    pub fn forget(&mut self) {
        self.pieces.iter_mut().for_each(|piece| piece.changes.clear());
        self.products = Array1::default(0);
    }

    /// The α that make |R + Σ α ΔR| least: α = -A⁻¹ ⟨ΔR|R⟩, eq. 90.
    pub fn coefficients(&self) -> Vec<f64> {
        let size = self.products.len();
        if size == 0 {
            return Vec::new();
        }
        // A⁻¹ = B B†, without the directions in which the changes depend on each other.
        let b = orthonormaliser(&Matrix::from_fn(size, size, |i, j| self.overlaps[(i, j)].into()), 1e-9);
        let alpha = &b * (b.adjoint() * Matrix::from_fn(size, 1, |i, _| (-self.products[i]).into()));
        (0..size).map(|i| alpha[(i, 0)].re).collect()
    }

    /// sum ← sum + Σ α ΔR.
    pub fn add_residual_changes(&self, alpha: &[f64], sum: &mut State) {
        self.add(alpha, |change| &change.residual, sum);
    }

    /// sum ← sum + Σ α Δρ.
    pub fn add_input_changes(&self, alpha: &[f64], sum: &mut State) {
        self.add(alpha, |change| &change.input, sum);
    }

    fn add(&self, alpha: &[f64], which: fn(&Pair) -> &Array1<f64>, sum: &mut State) {
        let mut sums: Vec<&mut [f64]> = sum.numbers_mut().flat_map(|all| all.chunks_mut(PIECE)).collect();
        let new = self.distribution().map(self.pieces.iter().zip(&sums), |(piece, sum)| {
            let mut new = Array1::from(sum.to_vec());
            piece.changes.iter().zip(alpha).for_each(|(change, &alpha)| new.scaled_add(alpha, which(change)));
            new.into_raw_vec_and_offset().0
        });
        sums.iter_mut().zip(new).for_each(|(sum, new)| sum.copy_from_slice(&new));
    }
}
