//! The terms of the energy.

pub(crate) mod ewald;
