//! The self-consistent cycle.

mod filling;
mod options;

pub(crate) use filling::{Filling, Levels};
pub(crate) use options::{Mixing, ScfOptions, SolverOptions, default_bands, filled_bands};
