//! One run of a solver: its goal, its count of the applications of H, and its history.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::method::Settings;
use super::problem::{Problem, Trial};
use crate::numerics::linalg::{Panel, PerColumn, Shape, Sharing};
use crate::numerics::simd::Real;

/// When to stop.
pub(crate) struct Goal<'a> {
    /// The residual to reach, for each vector. An infinite one makes a spare vector, which speeds up
    /// those below it and need not converge. Spare vectors come last.
    pub tolerances: &'a [f64],
    /// The paper's rule: a vector is also done once a step changes its value by this share at most.
    pub change: Option<f64>,
    /// The most sweeps.
    pub sweeps: usize,
    /// Whether to keep a history.
    pub record: bool,
    /// Whether the eigenvalues may differ so much in size that their mean spacing means nothing.
    pub wary: bool,
    /// Whether rotations keep small eigenvalues accurate beside huge ones, which takes longer.
    pub graded: bool,
    /// Whether the last rotation may take H x as the steps have left it, errors of a draft and all. No residuals are
    /// then given.
    pub rough: bool,
    /// Whether H x is wanted too.
    pub keeps_images: bool,
}

impl<'a> Goal<'a> {
    pub fn new(tolerances: &'a [f64], sweeps: usize) -> Self {
        Self {
            tolerances,
            change: None,
            sweeps,
            record: false,
            wary: false,
            graded: false,
            rough: false,
            keeps_images: false,
        }
    }

    pub(super) fn has_stopped_changing(&self, before: f64, value: f64) -> bool {
        self.change.is_some_and(|change| (value - before).abs() <= change * value.abs())
    }
}

/// The state of a solver after one of its steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The applications of H to one vector so far.
    pub applications: usize,
    /// The latest Rayleigh quotient of each vector.
    pub eigenvalues: Vec<f64>,
    /// The latest |H x - E S x| of each vector. If the rows of S differ much in scale, all snapshots but the last
    /// have it with those rows evened out.
    pub residuals: Vec<f64>,
}

pub(super) struct Run<'a, T> {
    pub problem: &'a dyn Problem<T>,
    pub draft: Option<&'a dyn Problem<T>>,
    pub sharing: Sharing,
    pub settings: &'a Settings,
    pub goal: &'a Goal<'a>,
    /// The residuals that the present sweep aims at.
    pub tolerances: Vec<f64>,
    applications: AtomicUsize,
    history: Mutex<Vec<Snapshot>>,
}

impl<'a, T: Real> Run<'a, T> {
    pub fn new(problem: &'a dyn Problem<T>, settings: &'a Settings, goal: &'a Goal<'a>) -> Self {
        Self {
            problem,
            draft: None,
            sharing: Sharing::default(),
            settings,
            goal,
            tolerances: goal.tolerances.to_vec(),
            applications: 0.into(),
            history: Mutex::default(),
        }
    }

    pub fn shape(&self) -> Shape {
        self.problem.shape()
    }

    /// Whether the dense solver does the work.
    pub fn is_direct(&self) -> bool {
        self.settings.method.is_direct(self.shape().rows, self.goal.tolerances.len())
    }

    pub fn apply(&self, v: Panel<T>) -> Trial<T> {
        self.apply_from(self.problem, v)
    }

    /// The same for a search direction, with the draft of H if there is one.
    pub fn apply_to_direction(&self, v: Panel<T>) -> Trial<T> {
        self.apply_from(self.draft.unwrap_or(self.problem), v)
    }

    /// The only place where H is applied.
    fn apply_from(&self, problem: &dyn Problem<T>, v: Panel<T>) -> Trial<T> {
        let (hv, sv) = problem.apply_both(&v);
        self.counted(Trial { v, hv, sv })
    }

    /// Counts the applications that have made this.
    pub fn counted(&self, trial: Trial<T>) -> Trial<T> {
        self.applications.fetch_add(trial.v.columns(), Ordering::Relaxed);
        trial
    }

    pub fn precondition(&self, gradient: &Panel<T>, x: &Panel<T>, values: &PerColumn) -> Panel<T> {
        if self.settings.precondition { self.problem.precondition(gradient, x, values) } else { gradient.clone() }
    }

    /// Notes the (number, value, residual) of some vectors.
    pub fn record(&self, states: impl Iterator<Item = (usize, f64, f64)>) {
        let Some(Ok(mut history)) = self.goal.record.then(|| self.history.lock()) else { return };
        let applications = self.applications.load(Ordering::Relaxed);
        let unknown = || vec![f64::NAN; self.tolerances.len()];
        let last = history.last().cloned().unwrap_or_else(|| Snapshot {
            applications,
            eigenvalues: unknown(),
            residuals: unknown(),
        });
        let mut next = Snapshot { applications, ..last };
        states.for_each(|(i, value, residual)| (next.eigenvalues[i], next.residuals[i]) = (value, residual));
        history.pop_if(|last| last.applications == applications);
        history.push(next);
    }

    /// The applications of H to one vector, and the history.
    pub fn finish(self) -> (usize, Vec<Snapshot>) {
        (self.sharing.total(self.applications.into_inner()), self.history.into_inner().unwrap_or_default())
    }
}
