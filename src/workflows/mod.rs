//! Whole jobs, from a calculation to its results.

mod calculation;

pub(crate) use calculation::{BandPoints, BandRequest, Calculation};
