//! A plane-wave Kohn-Sham DFT program.
//!
//! - [`Input`] describes a calculation, [`run`] computes it, and [`Results`] holds what it found.
//! - [`eigen`] has the eigensolvers, for any Hermitian operator.

// Mathematics
pub mod eigen;
mod error;
mod fft;
mod harmonics;
mod linalg;
mod memory;
mod parallel;
mod random;
mod simd;
mod timing;
mod units;

// Ingredients
mod crystal;
mod pseudo;
mod smearing;
mod xc;

// Discretisation
mod basis;
mod density;
mod model;

// Operator
mod hamiltonian;
mod terms;

// Loop
mod observer;
pub mod results;
mod scf;

// Results
mod properties;
mod workflows;

// Edges
mod benchmarks;
mod cli;
mod formats;
mod input;
mod job;
mod report;
#[cfg(test)]
mod robustness;

#[doc(hidden)]
pub use benchmarks::kernel_benchmarks;
pub use cli::cli_main;
pub use error::{Error, Result};
pub use input::Input;
pub use job::run;
pub use observer::{Event, Observer};
pub use results::Results;
