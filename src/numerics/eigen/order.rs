//! The two orders in which vectors take their steps, and what each is kept orthogonal to.

use super::heavy::{heavy_rows, may_slide, mended};
use super::monitor::Monitor;
use super::problem::Trial;
use super::ritz::{Ritz, parts, repack};
use super::run::Run;
use crate::numerics::linalg::{Block, Panel, PerColumn, Shape, overlaps};
use crate::numerics::parallel;
use crate::numerics::simd::{MAX_LANES, Real};

/// The steps of one panel within a sweep.
pub(super) type Steps<'a, T> = &'a (dyn Fn(&mut Trial<T>, &Others<T>, &mut Monitor<T>) + Sync);

/// S-orthonormal vectors that search directions must be S-orthogonal to.
pub(super) struct Others<'a, T> {
    v: Vec<&'a Panel<T>>,
    sv: Vec<&'a Panel<T>>,
    /// Whether H couples them to the moving vector, which only the next rotation can undo.
    coupled: bool,
    /// The rows that they have been cut down to, if they have.
    rows: Option<&'a [usize]>,
}

impl<T: Real> Others<'_, T> {
    /// H x - E S x, less the part that no allowed step can remove.
    pub fn gradient(&self, x: &Trial<T>, values: &PerColumn) -> Panel<T> {
        let mut gradient = x.residual(values);
        if self.coupled {
            gradient.project_out(&self.sv, &self.v);
        }
        gradient
    }

    pub fn project(&self, mut direction: Panel<T>) -> Panel<T> {
        match self.rows {
            None => direction.project_out(&self.v, &self.sv),
            Some(rows) => {
                let mut part = direction.selected(rows);
                part.project_out(&self.v, &self.sv);
                direction.replace_rows(rows, &part);
            }
        }
        direction
    }
}

/// All vectors move at once, each orthogonal to the block that the sweep began with.
pub(super) fn in_lock_step<T: Real>(run: &Run<T>, ritz: Ritz<T>, steps: Steps<T>) -> Vec<Trial<T>> {
    let (values, width) = (ritz.own_panel_values(&run.sharing), ritz.panels[0].v.columns());
    let (panels, numbers) = (ritz.panels.iter().collect::<Vec<_>>(), run.sharing.own(0..ritz.values.len()));
    // With a draft of H, the steps are approximate anyway, and so may their orthogonality be.
    let rows = run.draft.map(|_| heavy_rows(&run.sharing, &parts(&panels, Trial::sv)));
    let copy = |part: fn(&Trial<T>) -> &Panel<T>| {
        parallel::map(parts(&panels, part), |x| rows.as_ref().map_or_else(|| x.clone(), |rows| x.selected(rows)))
    };
    let whole = |panels: Vec<Panel<T>>| run.sharing.whole(panels[0].shape(), Block { panels });
    let (mut v, mut sv) = (whole(copy(|x| &x.v)), panels[0].sv.is_some().then(|| whole(copy(Trial::sv))));
    if rows.is_some() && may_slide(&ritz.values, run.settings.n_max) {
        let mended = whole(mended(copy(|x| &x.v), &v, sv.as_ref().unwrap_or(&v)));
        let cut = std::mem::replace(&mut v, mended);
        sv.get_or_insert(cut);
    }
    let others = Others { v: v.view(), sv: sv.as_ref().unwrap_or(&v).view(), coupled: false, rows: rows.as_deref() };
    // The highest panels take the most steps, so they start first.
    let mut moved = parallel::map(ritz.panels.into_iter().enumerate().rev(), |(index, mut x)| {
        steps(&mut x, &others, &mut Monitor::new(run, numbers[index * width], values[index], true));
        x
    });
    moved.reverse();
    moved
}

/// The paper's order: one vector after another, each orthogonal to those below it.
pub(super) fn in_sequence<T: Real>(run: &Run<T>, ritz: Ritz<T>, steps: Steps<T>) -> Vec<Trial<T>> {
    let shape = Shape { long: run.problem.takes_long(), ..run.shape() };
    let mut done = Vec::new();
    for panel in ritz.panels {
        for column in 0..panel.v.columns() {
            let lower: Vec<&Trial<T>> = done.iter().collect();
            let others = Others { v: parts(&lower, |b| &b.v), sv: parts(&lower, Trial::sv), coupled: true, rows: None };
            let mut x = panel.with(|part| {
                let mut single: Panel<T> = Panel::from_fn(shape, 1, |_, _| 0.0.into());
                single.copy_columns(0, part, column, 1);
                single
            });
            if orthonormalise(&mut x, &lower) < 1e-2 {
                // The vectors below have taken its place: start afresh.
                x = run.apply(others.project(Block::random(shape, 1, done.len() as u64).panels.remove(0)));
                orthonormalise(&mut x, &lower);
            }
            let mut monitor = Monitor::new(run, done.len(), x.v.dot(&x.hv), false);
            steps(&mut x, &others, &mut monitor);
            done.push(x);
        }
    }
    repack(&done, run.shape())
}

/// Makes one vector orthogonal to `lower` and normalises it. Returns the length that it had left.
fn orthonormalise<T: Real>(x: &mut Trial<T>, lower: &[&Trial<T>]) -> f64 {
    if !lower.is_empty() {
        let components = overlaps(&parts(lower, Trial::sv), &[&x.v]);
        x.v.subtract_product(&parts(lower, |b| &b.v), &components);
        x.hv.subtract_product(&parts(lower, |b| &b.hv), &components);
        x.sv.iter_mut().for_each(|sv| sv.subtract_product(&parts(lower, Trial::sv), &components));
    }
    let length = x.v.dot(x.sv())[0].max(0.0).sqrt();
    x.update(&[length.recip(); MAX_LANES], &[]);
    length
}
