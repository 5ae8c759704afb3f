//! The modified conjugate-gradient method of Jie and Liu, with the vectors in lock step.

use super::Settings;
use super::problem::{Counted, Mapped};
use super::ritz::{Ritz, dependent, per_panel};
use super::small::SmallProblem;
use crate::linalg::{Panel, PerColumn};
use crate::parallel;
use crate::simd::{MAX_LANES, Real};

/// At most N_max steps for every vector, each orthogonal to the block that the sweep began with.
pub(super) fn sweep<T: Real>(
    problem: &Counted<T>,
    ritz: Ritz<T>,
    settings: &Settings,
    tolerances: &[f64],
) -> Vec<Mapped<T>> {
    let (values, width) = (ritz.panel_values(), ritz.panels[0].v.columns());
    let block: Vec<(Panel<T>, Option<Panel<T>>)> = ritz.panels.iter().map(|x| (x.v.clone(), x.sv.clone())).collect();
    let basis: Vec<&Panel<T>> = block.iter().map(|(v, _)| v).collect();
    let dual: Vec<&Panel<T>> = block.iter().map(|(v, sv)| sv.as_ref().unwrap_or(v)).collect();
    // A vector this far inside the tolerance has nothing but rounding errors left to follow.
    let settled: f64 = 1e-2 * tolerances.iter().copied().fold(f64::INFINITY, f64::min);

    parallel::map(
        ritz.panels.into_iter().zip(values).zip(per_panel(tolerances, width)),
        |((mut x, mut values), tolerances)| {
            let mut steps: Vec<Mapped<T>> = Vec::new();
            for _ in 0..settings.n_max {
                // The gradient g = H x - E S x.
                let gradient: Panel<T> = x.residual(&values);
                let norms: PerColumn = gradient.norms();
                if norms.iter().zip(tolerances).all(|(&norm, tolerance)| norm <= tolerance) {
                    break;
                }
                // Precondition it, project out the other vectors, and apply H: the only application.
                let mut direction: Panel<T> = problem.precondition(&gradient, &x.v, &values);
                direction.project_out(&basis, &dual);
                steps.insert(0, problem.map(direction));

                // The lowest Ritz pair in the span of x, that direction and the M - 2 last steps.
                let c: Vec<PerColumn> =
                    lowest_pair(&x, &gradient, &steps, &mut values, &norms.map(|norm| norm > settled));

                // The step x(n+1) - c₀ x(n) spans the same space as x(n) would, and stays well conditioned.
                let (step, earlier) = steps.split_first_mut().expect("the direction was just added");
                step.update(&c[1], &c[2..].iter().zip(&*earlier).collect::<Vec<_>>());
                x.update(&c[0], &[(&[1.0; MAX_LANES], step)]);
                steps.truncate(settings.subspace - 2);
            }
            x
        },
    )
}

/// Solves each moving column's own small problem in the basis (x, others...). Updates the values and
/// returns the coefficients of each basis vector.
///
/// The matrix is that of H - E S, whose first row is the overlaps with the gradient: nothing cancels
/// in it near convergence. The coefficients are real even if the vectors are complex, as in any
/// conjugate-gradient method: a Hermitian problem is a symmetric one of twice the size.
fn lowest_pair<T: Real>(
    x: &Mapped<T>,
    gradient: &Panel<T>,
    others: &[Mapped<T>],
    values: &mut PerColumn,
    moving: &[bool; MAX_LANES],
) -> Vec<PerColumn> {
    let basis: Vec<&Mapped<T>> = std::iter::once(x).chain(others).collect();
    let entries = || (0..basis.len()).flat_map(|i| (i..basis.len()).map(move |j| (i, j)));
    let pairs = entries()
        .flat_map(|(i, j)| [if i == 0 { gradient } else { &basis[i].hv }, basis[i].sv()].map(|a| (a, &basis[j].v)));
    let dots: Vec<PerColumn> = Panel::dots(&pairs.collect::<Vec<_>>());

    let mut coefficients: Vec<PerColumn> = vec![[0.0; MAX_LANES]; basis.len()];
    coefficients[0] = [1.0; MAX_LANES];
    let mut small = SmallProblem::new(basis.len());
    for column in (0..x.v.columns()).filter(|&column| moving[column]) {
        for ((i, j), dots) in entries().zip(dots.chunks_exact(2)) {
            let (h, s) = (dots[0][column], dots[1][column]);
            small.set(i, j, if i == 0 { h } else { h - values[column] * s }, s);
        }
        let (change, vector, _) = small.lowest(dependent::<T>());
        values[column] += change;
        coefficients.iter_mut().zip(vector).for_each(|(c, &value)| c[column] = value);
    }
    coefficients
}
