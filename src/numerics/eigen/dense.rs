//! The dense solver: the check on the others, and the solver for tiny bases.

use super::problem::Trial;
use super::ritz::{Ritz, transform};
use super::run::Run;
use crate::numerics::linalg::{Block, Matrix, Panel, lowest_eigenpairs};
use crate::numerics::parallel;
use crate::numerics::simd::Real;

/// Enough for entries that differ by the whole range in which their squares exist.
const MOST_PASSES: usize = 12;

/// Builds H and S by applying them to every unit vector, and diagonalises.
pub(super) fn solve<T: Real>(run: &Run<T>, count: usize) -> Ritz<T> {
    let (shape, size) = (run.shape(), run.shape().rows);
    let identity: Block<T> = Block::from_fn(shape, size, |i, j| f64::from(u8::from(i == j)).into());
    let units = parallel::map(identity.panels, |panel| run.apply(panel));
    let width = shape.width::<T>();
    let matrix = |part: fn(&Trial<T>) -> &Panel<T>| {
        Matrix::from_fn(size, size, |i, j| part(&units[j / width]).get(i, j % width))
    };
    let overlap = units[0].sv.as_ref().map(|_| matrix(Trial::sv));
    let pairs =
        lowest_eigenpairs(&matrix(|m| &m.hv), overlap.as_ref(), if run.goal.graded { size } else { count }, T::EPSILON);
    if pairs.values.len() < count {
        return Ritz { panels: transform(units, &Matrix::identity(size, count)), values: vec![f64::NAN; count] };
    }
    let ritz = Ritz { panels: transform(units, &pairs.vectors), values: pairs.values };
    if run.goal.graded { polished(run, ritz, count) } else { ritz }
}

/// The lowest `count` of all eigenpairs, without the errors that the largest eigenvalues have left in them. Each
/// rotation with a fresh H x removes a factor of about ε.
fn polished<T: Real>(run: &Run<T>, mut all: Ritz<T>, count: usize) -> Ritz<T> {
    let size = all.values.len();
    let mut before = vec![f64::INFINITY; count];
    for _ in 0..MOST_PASSES {
        all = Ritz::of(run, parallel::map(all.panels, |x| run.apply(x.v)), size);
        let residuals = all.residuals(run);
        if !(0..count).any(|i| residuals[i] < 1e-3 * before[i]) {
            break;
        }
        before = residuals;
    }
    all.values.truncate(count);
    Ritz { panels: transform(all.panels, &Matrix::identity(size, count)), values: all.values }
}
