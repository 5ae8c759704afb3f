//! A plane-wave Kohn-Sham DFT program.

// Mathematics
mod eigen;
mod error;
mod harmonics;
mod fft;
mod linalg;
mod parallel;
mod random;
mod simd;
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
mod formats;
mod input;
mod report;

pub use error::{Error, Result};
pub use input::Input;
pub use observer::{Event, Observer};
pub use results::Results;
