//! The public face of the eigensolvers.

use num_complex::Complex64;

use super::balance::Balanced;
use super::driver::{Refined, begin, improve};
use super::method::{Method, Settings};
use super::operator::{Operator, Operators, Preconditioner, Scalar, Source, column};
use super::probe::{PROBES, Typical};
use super::problem::Problem;
use super::run::{Goal, Run, Snapshot};
use super::small::MAX_SUBSPACE;
use super::stop::{Judge, Stop};
use crate::error::{Error, Result};
use crate::numerics::buffer::Buffer;
use crate::numerics::linalg::Block;
use crate::numerics::parallel;

/// The lowest eigenpairs, and how they were found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<T> {
    /// In ascending order.
    pub eigenvalues: Vec<f64>,
    /// One for each eigenvalue. They are S-orthonormal.
    pub eigenvectors: Vec<Vec<T>>,
    /// |H x - E S x| of each.
    pub residuals: Vec<f64>,
    /// All applications of H to one vector, with those that probe H and check the residuals.
    pub applications: usize,
    /// Whether every vector met the stopping rule.
    pub converged: bool,
    /// The state after each step.
    pub history: Vec<Snapshot>,
}

/// Finds the lowest eigenpairs of H x = E S x, for a Hermitian H and a positive definite S.
///
/// It works on the current rayon thread pool. Only [`new`](Self::new) and [`solve`](Self::solve) are required.
///
/// ```
/// use pwmini::eigen::{Method, Operator, Solver, Stop};
///
/// struct Diagonal(fn(f64) -> f64);
///
/// impl Operator<f64> for Diagonal {
///     fn size(&self) -> usize {
///         50
///     }
///
///     fn apply(&self, x: &[f64], y: &mut [f64]) {
///         (0..50).for_each(|i| y[i] = (self.0)(1.0 + i as f64) * x[i]);
///     }
/// }
///
/// // With n² in H and n in S, the eigenvalues are n = 1, 2, 3, ...
/// let (h, s) = (Diagonal(|n| n * n), Diagonal(|n| n));
/// let solution = Solver::new(&h, 2).overlap(&s).method(Method::McgBlock).stop(Stop::Residual(1e-9)).solve()?;
/// assert!(solution.converged && (solution.eigenvalues[1] - 2.0).abs() < 1e-12);
/// assert!(solution.residuals.iter().all(|&residual| residual <= 1e-9));
/// # Ok::<(), pwmini::Error>(())
/// ```
#[must_use]
pub struct Solver<'a, T> {
    operators: Operators<'a, T>,
    count: usize,
    start: &'a [Vec<T>],
    start_block: Option<Block<f64>>,
    method: Method,
    n_max: Option<usize>,
    subspace: usize,
    precondition: bool,
    stop: Option<Stop>,
    max_steps: usize,
    returns_vectors: bool,
}

/// The steps after which vectors that have not converged get more spare ones above them.
const ROUND: usize = 1000;
const MOST_SPARE: usize = 16;

impl<'a, T: Scalar> Solver<'a, T> {
    /// A solver for the lowest `count` eigenpairs of `h`.
    pub fn new(h: &'a dyn Operator<T>, count: usize) -> Self {
        Self::with(Source::Operator(h), count)
    }

    fn with(h: Source<'a, T>, count: usize) -> Self {
        Self {
            operators: Operators { h, s: None, preconditioner: None },
            count,
            start: &[],
            start_block: None,
            method: Method::Mcg,
            n_max: None,
            subspace: 3,
            precondition: false,
            stop: None,
            max_steps: 20_000,
            returns_vectors: true,
        }
    }

    /// Sets S. The default is the identity.
    pub fn overlap(mut self, s: &'a dyn Operator<T>) -> Self {
        self.operators.s = Some(s);
        self
    }

    /// Sets a preconditioner. The default is none.
    pub fn preconditioner(mut self, preconditioner: &'a dyn Preconditioner<T>) -> Self {
        self.operators.preconditioner = Some(preconditioner);
        self.precondition(true)
    }

    /// Starts from the span of these vectors. Seeded random ones make up any that are missing.
    /// A state to which all of them are orthogonal can be missed.
    pub fn start(self, start: &'a [Vec<T>]) -> Self {
        Self { start, ..self }
    }

    /// Sets the algorithm. The default is [`Method::Mcg`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets N_max, the most steps per vector between two subspace rotations. The default suits the method.
    pub fn n_max(self, n_max: usize) -> Self {
        Self { n_max: Some(n_max), ..self }
    }

    /// Sets M, from 2 to 32: the vector, its gradient and M - 2 earlier vectors. The default is 3.
    pub fn subspace(self, subspace: usize) -> Self {
        Self { subspace, ..self }
    }

    /// Sets the stopping rule. By default the error of each eigenvalue is bounded by 1e-6 of itself, and by 1e-8 of
    /// the entries of H where its vector lives, however large the others are. An eigenvalue so near zero that
    /// rounding forbids this is judged against its distance from the next. `docs/eigensolvers.md` has the details.
    pub fn stop(self, stop: Stop) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Sets the steps per vector after which the solver gives up. The default is 20,000.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    pub(crate) fn precondition(self, precondition: bool) -> Self {
        Self { precondition, ..self }
    }

    /// Runs the solver. Not to converge is no error: see [`Solution::converged`].
    ///
    /// # Errors
    /// If sizes or settings are impossible, or if two random vectors show that H is not Hermitian, S not
    /// positive definite, or either too large or too small to square. They cannot show every such fault.
    pub fn solve(mut self) -> Result<Solution<T>> {
        self.validate()?;
        let (shape, count, start_block) = (self.operators.shape(), self.count, self.start_block.take());
        let problem = Balanced::unchanged(&self.operators);
        let problem = if self.operators.s.is_some() { problem.with_even_overlap() } else { problem };
        let typical = Typical::of(&problem)?;
        let problem = problem.with_h_in_range(typical.size);
        let (typical, most) = (typical.times(problem.factor), (count + MOST_SPARE).min(shape.rows));
        let start = start_block.unwrap_or_else(|| {
            Block::from_fn(shape, self.start.len(), |i, j| self.start[j][i].into() / problem.row(i))
        });
        let (mut solution, vectors) =
            self.search(&Judge { problem: &problem, typical, stop: self.stop, count, most }, start);
        if solution.eigenvalues.iter().any(|value| !value.is_finite()) {
            return Err(Error::breakdown("the solver broke down")
                .remedy("check that H is finite and that S is positive definite"));
        }
        if self.returns_vectors {
            for panel in vectors.panels.iter().map(|panel| problem.given_vectors(panel)) {
                solution.eigenvectors.extend((0..panel.columns()).map(|j| column(&panel, j)));
            }
            solution.eigenvectors.truncate(count);
        }
        drop(vectors);
        Buffer::release_spares();
        Ok(solution)
    }

    /// Improves `vectors` in rounds. H x is carried through the sweeps of a round by linearity, so each begins with a
    /// fresh one, and only that is judged.
    fn search(&self, judge: &Judge, mut vectors: Block<f64>) -> (Solution<T>, Block<f64>) {
        let &Judge { problem, count, most, .. } = judge;
        let (shape, method) = (problem.shape(), self.method);
        let mut solution = Solution::empty();
        let mut change = if let Some(Stop::Change(change)) = self.stop { Some(change) } else { None };
        let (mut aims, mut steps_left) = (vec![judge.first_aim(); count], self.max_steps);
        let (mut is_first, mut has_stopped) = (true, false);
        loop {
            let n_max = self.n_max.unwrap_or(method.long_n_max()).min(steps_left).max(1);
            let settings =
                Settings { method, n_max, subspace: self.subspace, precondition: self.precondition, draft: false };
            let direct = method.is_direct(shape.rows, aims.len());
            if direct {
                // Spare vectors then cost nothing.
                aims.resize(most, f64::INFINITY);
            }
            let fresh = Goal { graded: !is_first, ..Goal::new(&aims, 0) };
            let run = Run::new(problem, &settings, &fresh);
            let mut ritz = begin(
                &run,
                filled(&run, vectors, solution.eigenvalues.last().copied().map(|top| top * problem.factor)),
            );
            let is_spent = (!direct && steps_left == 0) || (direct && !is_first) || ritz.values[0].is_nan();
            let is_due = is_spent || direct || (!is_first && change.is_none());
            if is_due && judge.doubts_linearity() {
                ritz.panels = parallel::map(ritz.panels, |x| run.apply(x.v));
            }
            let verdict = is_due.then(|| judge.verdict(&run, &ritz, std::mem::take(&mut has_stopped)));
            solution.applications += run.finish().0;

            let converged = verdict.as_ref().is_some_and(|verdict| verdict.converged);
            verdict.iter().for_each(|verdict| aims.clone_from(&verdict.aims));
            let sweeps = if converged || is_spent { 0 } else { (steps_left / n_max).min((ROUND / n_max).max(4)) };
            let goal = Goal { change, record: true, wary: true, graded: !is_first, ..Goal::new(&aims, sweeps) };
            let refined = improve(Run::new(problem, &settings, &goal), ritz);
            let (reached, swept) = (refined.converged, refined.sweeps);
            // No vector has taken more steps than there were applications of H.
            steps_left -= refined.applications.clamp(swept, swept * n_max);
            vectors = solution.absorb(refined, count, problem.factor);
            if reached && change.take().is_some() {
                has_stopped = true;
            }

            // The last wanted eigenvalue may lie in a cluster.
            let needs_spare = verdict.as_ref().is_some_and(|verdict| verdict.needs_spare);
            let grows = aims.len() < most && (needs_spare || (!reached && steps_left > 0));
            if let Some(verdict) = verdict.filter(|_| converged || is_spent || (swept == 0 && !grows && !is_first)) {
                solution.history.last_mut().into_iter().for_each(|last| last.residuals.clone_from(&verdict.residuals));
                return (Solution { converged, residuals: verdict.residuals, ..solution }, vectors);
            }
            if grows {
                aims.resize((count + (2 * (aims.len() - count)).max(4)).min(most), f64::INFINITY);
            }
            is_first = false;
        }
    }

    fn validate(&self) -> Result<()> {
        let rows = self.operators.shape().rows;
        let (Stop::Residual(bound) | Stop::Change(bound)) = self.stop.unwrap_or(Stop::Residual(1.0));
        let other_size = self
            .operators
            .s
            .map(|s| s.size())
            .into_iter()
            .chain(self.start.iter().map(Vec::len))
            .find(|&size| size != rows);
        let (cause, remedy) = if !(1..=rows).contains(&self.count) {
            (
                format!("{} eigenvectors were asked of a matrix with {rows} rows", self.count),
                format!("ask for 1 to {rows}"),
            )
        } else if let Some(size) = other_size {
            (
                format!("H has {rows} rows, but the overlap or a start vector has {size}"),
                "give all the same size".into(),
            )
        } else if !(2..=MAX_SUBSPACE).contains(&self.subspace) {
            (format!("the subspace dimension is {}", self.subspace), format!("use 2 to {MAX_SUBSPACE}"))
        } else if self.n_max == Some(0) || self.max_steps == 0 {
            ("no step is allowed".into(), "let N_max and the most steps be at least 1".into())
        } else if !(bound > 0.0 && bound.is_finite()) {
            (format!("the stopping rule's bound is {bound}"), "use a positive number".into())
        } else if self.start.iter().flatten().any(|&entry| !entry.into().is_finite()) {
            ("a start vector is not finite".into(), "correct it, or leave it out".into())
        } else {
            return Ok(());
        };
        Err(Error::new(cause).remedy(remedy))
    }
}

/// `vectors`, and random ones to make up the block. Spare ones above a `top` value are preconditioned, or their part
/// in the largest entries of H would spoil the directions of the others.
fn filled(run: &Run<f64>, vectors: Block<f64>, top: Option<f64>) -> Block<f64> {
    let (given, count) = (vectors.columns(), run.goal.tolerances.len());
    if given >= count {
        return vectors;
    }
    let mut fresh = Block::random(run.shape(), count - given, 100 + given as u64);
    if let Some(top) = top {
        fresh.panels.iter_mut().for_each(|panel| *panel = run.precondition(panel, panel, &[top; _]));
    }
    Block::packed(run.shape(), &[vectors.view(), fresh.view()].concat(), count)
}

impl<S> Solution<S> {
    fn empty() -> Self {
        let (eigenvalues, eigenvectors, residuals, history) = Default::default();
        Self { eigenvalues, eigenvectors, residuals, applications: PROBES, converged: false, history }
    }

    /// Takes over the lowest `count` values and the history of one more run on `factor` × H, and returns its vectors.
    fn absorb(&mut self, refined: Refined<f64>, count: usize, factor: f64) -> Block<f64> {
        let wanted = |numbers: &[f64]| numbers[..count].iter().map(|number| number / factor).collect();
        self.history.extend(refined.history.into_iter().map(|snapshot| Snapshot {
            applications: self.applications + snapshot.applications,
            eigenvalues: wanted(&snapshot.eigenvalues),
            residuals: wanted(&snapshot.residuals),
        }));
        self.applications += refined.applications;
        self.eigenvalues = wanted(&refined.values);
        refined.vectors
    }
}

impl<'a> Solver<'a, Complex64> {
    /// For one of the crate's own problems whose vectors are complex, with its preconditioner.
    pub(crate) fn of_complex_problem(problem: &'a dyn Problem<f64>, count: usize) -> Self {
        Self::with(Source::Panels(problem), count).precondition(true)
    }
}

impl<'a> Solver<'a, f64> {
    /// For one of the crate's own problems, real or complex. The solution holds no eigenvectors.
    pub(crate) fn of_problem(problem: &'a dyn Problem<f64>, count: usize) -> Self {
        Self { returns_vectors: false, ..Self::with(Source::Panels(problem), count) }
    }

    pub(crate) fn start_block(self, block: Block<f64>) -> Self {
        Self { start_block: Some(block), ..self }
    }
}
