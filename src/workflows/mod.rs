//! Whole jobs, from a calculation to its results.

mod bfgs;
mod birch;
mod calculation;
mod coordinates;
mod eos;
mod plan;
mod relax;
mod run;
mod series;
pub(crate) mod solvers;

pub(crate) use calculation::{BandPoints, BandRequest, Calculation, Properties};
pub(crate) use eos::eos;
pub(crate) use plan::check;
pub(crate) use relax::{RelaxOptions, relax};
pub(crate) use run::run;
