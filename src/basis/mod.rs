//! Plane-wave bases.

mod discretisation;

pub(crate) use discretisation::Discretisation;
