//! The loop that all iterative methods share: a sweep, then a subspace rotation.

use super::problem::{Counted, Mapped, Problem};
use super::ritz::Ritz;
use super::{Method, dense, mcg};
use crate::linalg::Block;
use crate::parallel;
use crate::simd::Real;

/// The choice of solver.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    /// The most steps per vector between two subspace rotations.
    pub n_max: usize,
    /// M: the vector, its gradient and M - 2 earlier vectors.
    pub subspace: usize,
    /// Whether gradients are preconditioned.
    pub precondition: bool,
}

/// Approximate eigenpairs, the lowest first.
pub(crate) struct Refined<T> {
    pub vectors: Block<T>,
    pub values: Vec<f64>,
    /// |H x - E S x|.
    pub residuals: Vec<f64>,
    /// Applications of H to one vector.
    pub applications: usize,
}

/// Improves on the span of `start` until every residual is within its tolerance, for at most `sweeps`
/// sweeps. There is one vector for each tolerance: an infinite one makes a spare vector, which speeds
/// up those below it and need not converge.
pub(crate) fn refine<T: Real>(
    problem: &dyn Problem<T>,
    start: Block<T>,
    settings: &Settings,
    tolerances: &[f64],
    sweeps: usize,
) -> Refined<T> {
    let (problem, count) = (Counted::new(problem, settings.precondition), tolerances.len());
    // With so few rows, the search directions would have no room.
    let direct: bool = settings.method == Method::Dense || problem.shape().rows < 3 * count;
    let mut ritz: Ritz<T> = match direct {
        true => dense::solve(&problem, count),
        false => Ritz::of(&problem, parallel::map(start.panels, |panel| problem.map(panel)), count),
    };
    let mut residuals: Vec<f64> = ritz.residuals();
    for _ in 0..sweeps {
        if direct || !residuals.iter().zip(tolerances).any(|(residual, tolerance)| residual > tolerance) {
            break;
        }
        let improved: Vec<Mapped<T>> = mcg::sweep(&problem, ritz, settings, tolerances);
        ritz = Ritz::of(&problem, improved, count);
        residuals = ritz.residuals();
    }
    let vectors = Block { panels: ritz.panels.into_iter().map(|panel| panel.v).collect() };
    Refined { vectors, values: ritz.values, residuals, applications: problem.applications() }
}
