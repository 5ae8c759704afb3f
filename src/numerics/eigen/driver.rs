//! The loop that all iterative methods share: a sweep, then a subspace rotation.

use super::method::{Method, Settings};
use super::order::{in_lock_step, in_sequence};
use super::problem::{Problem, Trial};
use super::ritz::{Blocks, Ritz};
use super::run::{Goal, Run, Snapshot};
use super::{block, dense, growing, mcg, rmm};
use crate::numerics::linalg::{Block, Sharing};
use crate::numerics::parallel;
use crate::numerics::simd::Real;

/// Approximate eigenpairs, the lowest first.
pub(crate) struct Refined<T> {
    pub vectors: Block<T>,
    /// H x, if the goal asks for it. Otherwise it has no panels.
    pub images: Block<T>,
    pub values: Vec<f64>,
    /// |H x - E S x|.
    pub residuals: Vec<f64>,
    pub converged: bool,
    /// The sweeps made.
    pub sweeps: usize,
    /// Applications of H to one vector.
    pub applications: usize,
    pub history: Vec<Snapshot>,
}

impl<T: Real> Refined<T> {
    fn of(
        run: Run<T>,
        (vectors, mut images, values): Blocks<T>,
        residuals: Vec<f64>,
        converged: bool,
        sweeps: usize,
    ) -> Self {
        images.panels.retain(|_| run.goal.keeps_images);
        let (applications, history) = run.finish();
        Self { vectors, images, values, residuals, converged, sweeps, applications, history }
    }
}

/// Improves on the span of `start` until the goal is met. There is one vector for each tolerance.
pub(crate) fn refine<T: Real>(
    problem: &dyn Problem<T>,
    start: Block<T>,
    settings: &Settings,
    goal: &Goal,
) -> Refined<T> {
    refine_with(Aids { draft: None, images: None, sharing: Sharing::default() }, problem, start, settings, goal)
}

/// What speeds up the default method.
pub(crate) struct Aids<'a, T> {
    /// A cheap stand-in for H, to apply to search directions. As in iterative refinement, each sweep begins with the
    /// true H x, so the errors of the draft vanish with the steps.
    pub draft: Option<&'a dyn Problem<T>>,
    /// H times the start, if that is known already and S is 1.
    pub images: Option<Block<T>>,
    /// The ranks that share the vectors. Each must have some, and gives and gets only its own.
    pub sharing: Sharing,
}

pub(crate) fn refine_with<T: Real>(
    Aids { draft, images, sharing }: Aids<T>,
    problem: &dyn Problem<T>,
    start: Block<T>,
    settings: &Settings,
    goal: &Goal,
) -> Refined<T> {
    let mut run = Run::new(problem, settings, goal);
    (run.draft, run.sharing) = (draft, sharing);
    let ritz = match images.filter(|_| !run.is_direct()) {
        Some(images) => {
            let known =
                start.panels.into_iter().zip(images.panels).map(|(v, hv)| run.counted(Trial { v, hv, sv: None }));
            Ritz::of(&run, known.collect(), goal.tolerances.len())
        }
        None => begin(&run, start),
    };
    improve(run, ritz)
}

/// The Ritz pairs in the span of `start`, with a fresh H x; or else those of the dense solver.
pub(super) fn begin<T: Real>(run: &Run<T>, start: Block<T>) -> Ritz<T> {
    let count = run.goal.tolerances.len();
    match run.is_direct() {
        true => dense::solve(run, count),
        false => Ritz::of(run, parallel::map(start.panels, |panel| run.apply(panel)), count),
    }
}

/// Sweeps and rotates until the goal is met.
pub(super) fn improve<T: Real>(mut run: Run<T>, mut ritz: Ritz<T>) -> Refined<T> {
    let (goal, count, direct) = (run.goal, ritz.values.len(), run.is_direct());
    let wanted = goal.tolerances.iter().filter(|tolerance| tolerance.is_finite()).count();
    let (mut sweeps, mut values_before, mut worst_before) = (0, vec![f64::NAN; count], f64::INFINITY);
    loop {
        let residuals = run.sharing.joined(ritz.residuals(&run));
        run.record((0..count).map(|i| (i, ritz.values[i], residuals[i])));
        let is_done = |i: usize| {
            residuals[i] <= goal.tolerances[i] || goal.has_stopped_changing(values_before[i], ritz.values[i])
        };
        let converged = (0..wanted).all(is_done);
        if converged || direct || sweeps == goal.sweeps || ritz.values[0].is_nan() {
            return Refined::of(run, ritz.into_blocks(), residuals, converged, sweeps);
        }
        // A spare vector helps the last wanted one only once it is resolved from it.
        let top = wanted - 1;
        for spare in wanted..count {
            let resolved = goal.tolerances[top].max(0.3 * (ritz.values[spare] - ritz.values[top]));
            run.tolerances[spare] = if is_done(top) { f64::INFINITY } else { resolved };
        }
        let worst = residuals[..wanted].iter().copied().fold(0.0, f64::max);
        let safe = worst < 0.5 * worst_before && rmm::is_safe(&ritz.values, &residuals[..wanted], goal.wary);
        // If a sweep has gained nothing, the draft may be to blame.
        run.draft = run.draft.filter(|_| worst < worst_before);
        (sweeps, values_before, worst_before) = (sweeps + 1, ritz.values.clone(), worst);
        let mut moved = sweep(&run, ritz, safe);
        if goal.rough && sweeps == goal.sweeps {
            let blocks = if goal.keeps_images {
                Ritz::of(&run, moved, count).into_blocks()
            } else {
                Ritz::vectors_of(&run, moved, count)
            };
            return Refined::of(run, blocks, vec![f64::INFINITY; count], false, sweeps);
        }
        if run.draft.is_some() {
            moved = parallel::map(moved, |x| run.apply(x.v));
        }
        ritz = Ritz::of(&run, moved, count);
    }
}

/// At most N_max steps for every vector. RMM-DIIS needs a `safe` start, or it misses states; until
/// then, and whenever it stalls, Davidson stands in.
fn sweep<T: Real>(run: &Run<T>, ritz: Ritz<T>, safe: bool) -> Vec<Trial<T>> {
    let subspace = run.settings.subspace;
    match run.settings.method {
        Method::Mcg | Method::Dense => {
            in_lock_step(run, ritz, &|x, others, monitor| mcg::modified(x, others, monitor, subspace))
        }
        Method::McgSequential => {
            in_sequence(run, ritz, &|x, others, monitor| mcg::modified(x, others, monitor, subspace))
        }
        Method::SteepestDescent => in_sequence(run, ritz, &|x, others, monitor| mcg::modified(x, others, monitor, 2)),
        Method::Cg => in_sequence(run, ritz, &|x, others, monitor| mcg::classical(x, others, monitor, true)),
        Method::CgFletcherReeves => {
            in_sequence(run, ritz, &|x, others, monitor| mcg::classical(x, others, monitor, false))
        }
        Method::McgBlock => block::sweep(run, ritz),
        Method::Lanczos => growing::lanczos(run, ritz),
        Method::RmmDiis if safe => rmm::sweep(run, ritz),
        Method::RmmDiis | Method::Davidson => growing::davidson(run, ritz),
    }
}
