//! How a model is represented: orbitals, densities and potentials as sums of plane waves.
//!
//! Equation numbers with "Martin" are those of R. M. Martin, *Electronic Structure*, 2nd edition (2020), here and
//! in the layers below.

mod atom_matrices;
mod atomic;
mod augmentation;
mod basis;
mod bloch_sums;
mod density;
mod density_matrix;
mod density_sum;
mod discretisation;
mod draft_grid;
mod field;
mod grid_projectors;
mod grids;
mod loewdin;
mod matrix_sum;
mod occupied;
mod overlap;
pub(crate) mod pauli;
mod projectors;
mod shell_projectors;
mod shells;
pub(crate) mod sphere;
mod stars;
mod state;
mod state_sum;
mod waves;

pub(crate) use atom_matrices::AtomMatrices;
pub(crate) use atomic::AtomicFunctions;
pub(crate) use basis::Basis;
pub(crate) use bloch_sums::{AtomicOrbital, BlochSums};
pub(crate) use density::Density;
pub(crate) use density_matrix::{DensityMatrix, Filled, Image};
pub(crate) use discretisation::{Discretisation, ExchangeGrids, Rotations};
pub(crate) use field::{Field, FieldBasis};
pub(crate) use grid_projectors::GridProjectors;
pub(crate) use grids::{Grids, MOST_KPOINTS};
pub(crate) use loewdin::Loewdin;
pub(crate) use occupied::Occupied;
pub(crate) use overlap::Overlap;
pub(crate) use projectors::{KEPT_PROJECTOR_BYTES, Projectors};
pub(crate) use shell_projectors::ShellProjectors;
pub(crate) use state::{State, parts};
pub(crate) use state_sum::StateSum;
pub(crate) use waves::{PlaneWaves, Weighted};
