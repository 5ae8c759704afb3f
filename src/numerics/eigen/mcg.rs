//! The modified conjugate-gradient method of Jie and Liu, and the classical one that it modifies.
//!
//! Each column of a panel is a vector of its own, with its own small problem.

use super::monitor::Monitor;
use super::order::Others;
use super::problem::Trial;
use super::small::lowest_per_column;
use crate::numerics::linalg::{ONES, Panel, PerColumn};
use crate::numerics::simd::{MAX_LANES, Real};

/// At most N_max modified-CG steps in subspaces of `subspace` dimensions.
pub(super) fn modified<T: Real>(x: &mut Trial<T>, others: &Others<T>, monitor: &mut Monitor<T>, subspace: usize) {
    let run = monitor.run;
    let mut steps = Vec::new();
    for _ in 0..run.settings.n_max {
        // The gradient g = H x - E S x.
        let gradient = others.gradient(x, &monitor.values);
        if monitor.is_done(&gradient) {
            break;
        }
        // Precondition it, project out the other vectors, and apply H: the only application.
        let direction = others.project(run.precondition(&gradient, &x.v, &monitor.values));
        steps.insert(0, run.apply_to_direction(direction));

        // The lowest Ritz pair in the span of x, that direction and the M - 2 last steps.
        let c = lowest_pair(x, &gradient, &steps, monitor);

        // The step x(n+1) - c₀ x(n) gives the same span as x(n) would, and stays well conditioned.
        let (step, earlier) = steps.split_first_mut().expect("the direction was just added");
        step.update(&c[1], &c[2..].iter().zip(&*earlier).collect::<Vec<_>>());
        x.update(&c[0], &[(&ONES, step)]);
        steps.truncate(subspace - 2);
    }
}

/// At most N_max classical CG steps: a formula fixes the direction d = z + β d', where z is the
/// preconditioned gradient, and only the step along it is optimal.
pub(super) fn classical<T: Real>(x: &mut Trial<T>, others: &Others<T>, monitor: &mut Monitor<T>, polak_ribiere: bool) {
    let run = monitor.run;
    // The last gradient, its product with z, and the last direction.
    let mut last: Option<(Panel<T>, PerColumn, Trial<T>)> = None;
    for _ in 0..run.settings.n_max {
        let gradient = others.gradient(x, &monitor.values);
        if monitor.is_done(&gradient) {
            break;
        }
        let mut direction = run.apply(others.project(run.precondition(&gradient, &x.v, &monitor.values)));
        let square = direction.v.dot(&gradient);
        if let Some((last_gradient, last_square, last_direction)) = &last {
            // β = z·(g - g')/z'·g' (Polak and Ribière; a restart if negative) or z·g/z'·g' (Fletcher and Reeves).
            let overlap = if polak_ribiere { direction.v.dot(last_gradient) } else { [0.0; MAX_LANES] };
            let beta = |i: usize| {
                if last_square[i] > 0.0 { ((square[i] - overlap[i]) / last_square[i]).max(0.0) } else { 0.0 }
            };
            direction.update(&ONES, &[(&std::array::from_fn(beta), last_direction)]);
        }
        // Keep it tangent to the sphere on which x moves, and search the line exactly.
        direction.update(&ONES, &[(&x.sv().dot(&direction.v).map(|along| -along), x)]);
        let c = lowest_pair(x, &gradient, std::slice::from_ref(&direction), monitor);
        x.update(&c[0], &[(&c[1], &direction)]);
        last = Some((gradient, square, direction));
    }
}

/// Solves each moving column's own small problem in the basis (x, directions...). Updates the values and
/// returns the coefficients of each basis vector.
///
/// The matrix is that of H - E S, whose first row is the overlaps with the gradient: nothing cancels
/// in it near convergence. The coefficients are real even if the vectors are complex, as in any
/// conjugate-gradient method: a Hermitian problem is a symmetric one of twice the size.
fn lowest_pair<T: Real>(
    x: &Trial<T>,
    gradient: &Panel<T>,
    directions: &[Trial<T>],
    monitor: &mut Monitor<T>,
) -> Vec<PerColumn> {
    let basis: Vec<&Trial<T>> = std::iter::once(x).chain(directions).collect();
    let factors = |i: usize, j: usize| (if i == 0 { gradient } else { &basis[i].hv }, &basis[j].v);
    let (changes, coefficients) = lowest_per_column(&basis, factors, &monitor.values, &monitor.moving);
    monitor.moved(&changes, &coefficients[0]);
    coefficients
}
