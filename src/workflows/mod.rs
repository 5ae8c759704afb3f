//! Whole jobs, from a calculation to its results.

mod calculation;
mod plan;
mod run;
pub(crate) mod solvers;

pub(crate) use calculation::{BandPoints, BandRequest, Calculation, Properties};
pub(crate) use plan::check;
pub(crate) use run::run;
