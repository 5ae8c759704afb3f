//! The state and the orbitals at the next geometry of a series, foreseen from those at the last few.
//!
//! The new move of the atoms is fitted as a combination of earlier ones, and the electrons change by the same combination
//! (Arias, Payne and Joannopoulos, Phys. Rev. B 45, 1538, 1992). The atoms take their free densities along, so only the rest
//! of the density, which is the bonding, is extrapolated (Alfè, Comput. Phys. Commun. 118, 31, 1999).

use nalgebra::{DMatrix, DVector};

use super::guess;
use crate::numerics::linalg::{Block, Matrix, hermitian_overlaps, orthonormaliser, overlaps};
use crate::planewave::{Basis, State};
use crate::system::crystal::{Fractional, Tensor};

/// The earlier geometries that are kept, and those of them that keep their orbitals if these fit into so many bytes.
const HISTORY: usize = 8;
const ORBITAL_HISTORY: usize = 3;
const ORBITAL_BYTES: usize = 256 << 20;
/// A move of d bohr changes the state by about this times d² beyond the linear term, on the scale of that term.
const CURVATURE: f64 = 0.3;
/// A move of fewer bohr than this changes the state by less than the error of an SCF.
const LEAST_MOVE: f64 = 3e-4;

/// The geometries before the last one, the newest first.
#[derive(Default)]
pub(crate) struct Trail(Vec<Earlier>);

struct Earlier {
    /// From the last geometry to this one.
    moves: DVector<f64>,
    bonding: State,
}

/// What to expect at a new geometry.
pub(super) struct Forecast {
    pub state: State,
    /// The length in bohr of the part of the move that is no combination of earlier ones.
    pub novelty: f64,
    /// The share of each earlier geometry, if the newest 0, 1, 2, ... of them are at hand.
    pub shares: Vec<DVector<f64>>,
}

impl Trail {
    /// For the geometry of `to`, if the state at `from` is `last`. That joins the trail.
    pub(super) fn forecast(&mut self, from: &Basis, last: State, to: &Basis) -> Forecast {
        let (step, mut bonding) = (moves(from, to), last.minus(&guess::state(from)));
        self.0
            .iter_mut()
            .map(|earlier| &mut earlier.bonding)
            .chain([&mut bonding])
            .for_each(|own| carry(from, own, to));
        let shares: Vec<_> = (0..=self.0.len()).map(|known| shares(&self.0[..known], &step)).collect();

        let (mut state, mut rest, all) = (guess::state(to), step.clone(), &shares[self.0.len()]);
        state.add(1.0 - all.sum(), &bonding);
        for (earlier, &share) in self.0.iter().zip(all) {
            state.add(share, &earlier.bonding);
            rest -= share * &earlier.moves;
        }
        state.tau.iter_mut().chain([&mut state.density.spins]).for_each(|spins| to.symmetrise(spins));
        state.symmetrise_matrices(to);

        self.0.truncate(HISTORY - 1);
        self.0.insert(0, Earlier { moves: 0.0 * &step, bonding });
        self.0.iter_mut().for_each(|earlier| earlier.moves -= &step);
        Forecast { state, novelty: rest.norm(), shares }
    }
}

/// The earlier sets of so many `bands` that there is room for.
pub(super) fn orbital_history(basis: &Basis, bands: usize) -> usize {
    ORBITAL_HISTORY.min(ORBITAL_BYTES / basis.orbital_bytes(bands))
}

/// ψ + Σ c (P - 1) ψ for each of the `last` orbitals, where P projects on an `earlier` set. That takes no notice of the
/// phases and the order in which the sets came out. `last` joins them, and the newest `most` stay.
pub(super) fn extrapolated(
    last: Block<f32>,
    earlier: &mut Vec<Block<f32>>,
    shares: &[DVector<f64>],
    most: usize,
) -> Block<f32> {
    /// An orbital with less of its weight in an earlier set was above the bands of that set.
    const LEAST_WEIGHT: f64 = 0.9;
    let count = last.columns();
    let norms: Vec<f64> = last.panels.iter().flat_map(|psi| psi.dot(psi).into_iter().take(psi.columns())).collect();
    let sets: Vec<_> = earlier.iter().zip(&shares[earlier.len()]).filter(|(_, share)| share.abs() > 0.01).collect();
    let mut factors = Matrix::identity(count + sets.iter().map(|(set, _)| set.columns()).sum::<usize>(), count);
    let mut panels = last.view();
    for (set, &share) in sets {
        let (first, overlaps) =
            (panels.iter().map(|panel| panel.columns()).sum::<usize>(), overlaps(&set.view(), &last.view()));
        for band in (0..count).filter(|&band| overlaps.col(band).squared_norm_l2() > LEAST_WEIGHT * norms[band]) {
            factors[(band, band)] -= share;
            (0..set.columns()).for_each(|row| factors[(first + row, band)] = share * overlaps[(row, band)]);
        }
        panels.extend(set.view());
    }
    let next = Block::product(&panels, &factors);
    if most > 0 {
        earlier.insert(
            0,
            Block::product(&last.view(), &orthonormaliser(&hermitian_overlaps(&last.view(), &last.view()), 0.0)),
        );
    }
    earlier.truncate(most);
    next
}

/// The Cartesian move of each atom within the cell, and then the strain times the size of the cell.
fn moves(from: &Basis, to: &Basis) -> DVector<f64> {
    let (lattice, nearest) = (to.lattice(), to.lattice().nearest_image());
    let atoms = from.crystal().atoms.iter().zip(&to.crystal().atoms).map(|(old, new)| {
        nearest(lattice.position(Fractional([0, 1, 2].map(|axis| new.position.0[axis] - old.position.0[axis]))))
    });
    let strain = from.lattice().deformation_to(lattice) - Tensor::identity();
    let all: Vec<f64> =
        atoms.flat_map(<[f64; 3]>::from).chain(strain.iter().map(|x| x * lattice.volume().cbrt())).collect();
    all.into()
}

/// The c that make |step - Σ c moves| least. A very near or a far geometry counts for less.
fn shares(earlier: &[Earlier], step: &DVector<f64>) -> DVector<f64> {
    let normal = DMatrix::from_fn(earlier.len(), earlier.len(), |i, j| {
        let product = earlier[i].moves.dot(&earlier[j].moves);
        if i == j { product + LEAST_MOVE.powi(2) + (CURVATURE * product).powi(2) } else { product }
    });
    let right = DVector::from_fn(earlier.len(), |i, _| earlier[i].moves.dot(step));
    normal.cholesky().map_or(0.0 * &right, |factors| factors.solve(&right))
}

/// Keeps the same charges at the same places in the cell of `to`.
fn carry(from: &Basis, state: &mut State, to: &Basis) {
    let taus = state.tau.iter_mut().flat_map(|spins| spins.iter_mut());
    for field in state.density.spins.iter_mut().chain(taus).filter(|_| from.lattice() != to.lattice()) {
        *field = to.fields.adopt(&from.fields.sticks, field);
        field.scale(from.fields.volume / to.fields.volume);
    }
    state.orbitals = None;
}
