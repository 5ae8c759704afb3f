//! What two random vectors tell about H and S: their scale, and their plainest faults.

use super::problem::{Problem, Trial};
use crate::error::{Error, Result};
use crate::numerics::linalg::{Block, Matrix, Panel, overlaps};

/// The random vectors that try the operators.
pub(super) const PROBES: usize = 2;

/// The measures of a random x with x† S x = 1. The largest entries of H dominate them.
#[derive(Clone, Copy)]
pub(super) struct Typical {
    /// |H x|.
    pub size: f64,
    /// |H x - E S x|.
    pub residual: f64,
    /// That over |S x|: the width of the spectrum.
    pub spread: f64,
}

impl Typical {
    /// Fails if H is seen not to be Hermitian, S not to be positive definite, or either to be out of range.
    pub fn of(problem: &dyn Problem<f64>) -> Result<Self> {
        let v = Block::random(problem.shape(), PROBES, u64::from(u32::MAX)).panels.remove(0);
        let (hv, sv) = problem.apply_both(&v);
        let x = Trial { v, hv, sv };
        let (h, s) = (hermitian("H", &x.v, &x.hv)?, hermitian("the overlap", &x.v, x.sv())?);
        if s[(0, 0)].re.min(s[(1, 1)].re) <= 0.0 {
            return Err(
                Error::new("the overlap is not positive definite").remedy("x† S x must be positive for every x")
            );
        }
        let quotients = std::array::from_fn(|i| if i < PROBES { h[(i, i)].re / s[(i, i)].re } else { 0.0 });
        let (length, residual) = (s[(0, 0)].re.max(s[(1, 1)].re).sqrt(), longest(&x.residual(&quotients)));
        Ok(Self { size: longest(&x.hv) / length, residual: residual / length, spread: residual / longest(x.sv()) })
    }

    /// Those of `factor` × H.
    pub fn times(self, factor: f64) -> Self {
        Self { size: factor * self.size, residual: factor * self.residual, spread: factor * self.spread }
    }
}

fn longest(x: &Panel<f64>) -> f64 {
    x.norms()[0].max(x.norms()[1])
}

/// The operator called `name` in the span of `x`.
fn hermitian(name: &str, x: &Panel<f64>, image: &Panel<f64>) -> Result<Matrix> {
    let (matrix, size) = (overlaps(&[x], &[image]), longest(image));
    // A residual is a sum of squares. Where those leave the range of f64, any vector would pass as converged.
    let largest = image.numbers().iter().fold(0.0, |largest, entry| entry.abs().max(largest));
    if largest > 0.0 && largest.is_finite() && !(size * size).is_normal() {
        return Err(Error::new(format!("{name} has entries near {largest:.0e}, whose squares are out of range"))
            .remedy("scale it, so that its largest entries are nearer to 1"));
    }
    match matrix.is_all_finite() && (&matrix - matrix.adjoint()).norm_max() <= 1e-10 * size * longest(x) {
        true => Ok(matrix),
        false => Err(Error::new(format!("{name} is not Hermitian, or not finite"))
            .remedy("make entry (i, j) the conjugate of entry (j, i)")),
    }
}
