//! What follows from a converged density.

pub(crate) mod bands;
pub(crate) mod gap;
