//! The self-consistent cycle.

mod options;

pub(crate) use options::{Mixing, ScfOptions, SolverOptions, default_bands, filled_bands};
