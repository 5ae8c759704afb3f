//! Eigensolvers for the lowest solutions of H x = E S x. They know operators, not physics.
//!
//! The main one is the modified conjugate-gradient method of Q. Jie and D. Liu, "Modified conjugated
//! gradient method for diagonalising large matrices", Phys. Rev. E 68, 056706 (2003).
//! Its rivals are here too: see [`Method`].
//!
//! ```
//! use pwmini::eigen::{Operator, Solver};
//!
//! /// The second difference on a chain with fixed ends.
//! struct Chain(usize);
//!
//! impl Operator<f64> for Chain {
//!     fn size(&self) -> usize {
//!         self.0
//!     }
//!
//!     fn apply(&self, x: &[f64], y: &mut [f64]) {
//!         let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
//!         for i in 0..self.0 {
//!             y[i] = 2.0 * x[i] - at(i.wrapping_sub(1)) - at(i + 1);
//!         }
//!     }
//! }
//!
//! let solution = Solver::new(&Chain(99), 3).solve()?;
//! let exact = 2.0 - 2.0 * (std::f64::consts::PI / 100.0).cos();
//! assert!(solution.converged && (solution.eigenvalues[0] - exact).abs() < 1e-12);
//! # Ok::<(), pwmini::Error>(())
//! ```

mod balance;
mod banded;
mod block;
mod bound;
mod chebyshev;
mod definite;
mod dense;
mod driver;
mod growing;
mod heavy;
mod jacobi;
mod mcg;
mod method;
mod monitor;
mod operator;
mod order;
mod probe;
mod problem;
mod ritz;
mod rmm;
mod run;
mod small;
mod solver;
mod sparse;
mod stop;
#[cfg(test)]
mod tests;

pub use method::Method;
pub use num_complex::Complex64;
pub use operator::{Operator, Preconditioner, Scalar};
pub use run::Snapshot;
pub use solver::{Solution, Solver};
pub use stop::Stop;

pub(crate) use banded::Banded;
pub(crate) use chebyshev::Chebyshev;
pub(crate) use driver::{Aids, refine, refine_with};
pub(crate) use method::Settings;
pub(crate) use problem::Problem;
pub(crate) use run::Goal;
pub(crate) use small::MAX_SUBSPACE;
pub(crate) use sparse::{Diagonal, Entries, Sparse};
