//! A plane-wave Kohn-Sham DFT program.

// Mathematics
pub mod eigen;
mod error;
mod harmonics;
mod units;

// Ingredients
mod crystal;
mod pseudo;
mod smearing;
mod xc;

// Discretisation
mod basis;
mod model;

// Operator
mod terms;

// Loop
mod observer;
pub mod results;
mod scf;

// Results
mod workflows;

// Edges
mod formats;
mod input;
mod report;

pub use error::{Error, Result};
pub use input::Input;
pub use observer::{Event, Observer};
pub use results::Results;
