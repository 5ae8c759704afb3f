//! Linear algebra: long vectors in SIMD panels, and small dense matrices.

mod block;
mod dense;
mod kernels;
mod panel;
mod sharing;
mod strips;
#[cfg(test)]
mod tests;

pub(crate) use block::{Block, hermitian_overlaps, overlaps};
pub(crate) use dense::{Eigenpairs, Matrix, function_of, lowest_eigenpairs, orthonormaliser, symmetric_eigenpairs};
pub(crate) use panel::{ONES, Panel, PerColumn, Shape};
pub(crate) use sharing::Sharing;
