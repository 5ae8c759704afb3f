//! The block form of the modified-CG method: all vectors, gradients and earlier steps in one subspace.

use super::problem::Mapped;
use super::ritz::{Ritz, combine, parts, per_panel, project};
use super::run::{Run, Watch};
use crate::linalg::{Eigenpairs, Matrix, Panel};
use crate::parallel;
use crate::simd::Real;

/// At most N_max steps of the whole block. Every step ends in Ritz vectors.
pub(super) fn sweep<T: Real>(run: &Run<T>, ritz: Ritz<T>) -> Vec<Mapped<T>> {
    let (count, width) = (ritz.values.len(), ritz.panels[0].v.columns());
    let watches =
        ritz.panel_values().into_iter().enumerate().map(|(index, values)| Watch::new(run, index * width, values, 0.0));
    let mut watches: Vec<Watch<T>> = watches.collect();
    let mut x: Vec<Mapped<T>> = ritz.panels;
    let mut steps: Vec<Vec<Mapped<T>>> = Vec::new();
    for _ in 0..run.settings.n_max {
        // Converged panels stay in the subspace, but add no directions.
        let block: Vec<&Mapped<T>> = x.iter().collect();
        let directions: Vec<Option<Mapped<T>>> = parallel::map(x.iter().zip(&mut watches), |(x, watch)| {
            let gradient: Panel<T> = x.residual(&watch.values);
            if watch.is_done(&gradient) {
                return None;
            }
            // The gradients of Ritz vectors are orthogonal to the block, until they are preconditioned.
            if !run.settings.precondition && x.sv.is_none() {
                return Some(run.map(gradient));
            }
            let mut direction: Panel<T> = run.precondition(&gradient, &x.v, &watch.values);
            direction.project_out(&parts(&block, |b| &b.v), &parts(&block, Mapped::sv));
            Some(run.map(direction))
        });
        let active: Vec<usize> = (0..count).filter(|column| directions[column / width].is_some()).collect();
        let search: Vec<&Mapped<T>> = directions.iter().flatten().chain(steps.iter().flatten()).collect();
        if active.is_empty() {
            break;
        }
        let basis: Vec<&Mapped<T>> = [block, search.clone()].concat();
        let Eigenpairs { values, vectors } = project(&basis, count);
        if values.len() < count {
            break;
        }
        // As for a single vector, the step is the part of the new vector that is not the old block.
        let outside = Matrix::from_fn(vectors.nrows() - count, active.len(), |i, j| vectors[(count + i, active[j])]);
        x = combine(&basis, &vectors);
        if run.settings.subspace > 2 {
            steps.insert(0, combine(&search, &outside));
            steps.truncate(run.settings.subspace - 2);
        }
        watches.iter_mut().zip(per_panel(&values, width)).for_each(|(watch, values)| watch.values = values);
    }
    x
}
