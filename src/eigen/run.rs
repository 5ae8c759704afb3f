//! One run of a solver: it counts the applications of H, keeps the history, and says when to stop.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::method::Settings;
use super::problem::{Mapped, Problem};
use crate::linalg::{Panel, PerColumn, Shape};
use crate::simd::{MAX_LANES, Real};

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
}

impl<'a> Goal<'a> {
    pub fn new(tolerances: &'a [f64], sweeps: usize) -> Self {
        Self { tolerances, change: None, sweeps, record: false }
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
    /// The latest |H x - E S x| of each vector.
    pub residuals: Vec<f64>,
}

pub(super) struct Run<'a, T> {
    pub problem: &'a dyn Problem<T>,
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

    /// The only place where H is applied.
    pub fn map(&self, v: Panel<T>) -> Mapped<T> {
        self.applications.fetch_add(v.columns(), Ordering::Relaxed);
        Mapped { hv: self.problem.apply(&v), sv: self.problem.overlap(&v), v }
    }

    pub fn precondition(&self, gradient: &Panel<T>, x: &Panel<T>, values: &PerColumn) -> Panel<T> {
        if self.settings.precondition { self.problem.precondition(gradient, x, values) } else { gradient.clone() }
    }

    /// Notes the (number, value, residual) of some vectors.
    pub fn record(&self, states: impl Iterator<Item = (usize, f64, f64)>) {
        let Some(Ok(mut history)) = self.goal.record.then(|| self.history.lock()) else { return };
        let applications: usize = self.applications.load(Ordering::Relaxed);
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
        (self.applications.into_inner(), self.history.into_inner().unwrap_or_default())
    }
}

/// Follows the vectors of one panel through a sweep.
pub(super) struct Watch<'a, T> {
    pub run: &'a Run<'a, T>,
    /// The Rayleigh quotients.
    pub values: PerColumn,
    /// The columns that take part in the next step.
    pub moving: [bool; MAX_LANES],
    first: usize,
    before: PerColumn,
    /// Whether the other vectors stay as they were, so that only a rotation can finish the work.
    in_lock_step: bool,
    /// How much of its start each vector still holds.
    anchors: PerColumn,
    /// How far each value fell in the last step, and in the whole sweep.
    falls: [PerColumn; 2],
}

/// Far from convergence, vectors in lock step all slide toward the same missing state. Each stops while
/// it still holds this much of its start, which keeps the block independent.
const LEAST_ANCHOR: f64 = 0.1;
/// It also stops when a step adds only this share to the sweep's gain: the rest of its residual then
/// lies within the block.
const LEAST_GAIN: f64 = 1e-4;

impl<'a, T: Real> Watch<'a, T> {
    /// For the vectors from number `first` on.
    pub fn new(run: &'a Run<'a, T>, first: usize, values: PerColumn, in_lock_step: bool) -> Self {
        let (before, anchors, falls) = ([f64::NAN; MAX_LANES], [1.0; MAX_LANES], [[0.0; MAX_LANES]; 2]);
        Self { run, values, moving: [false; MAX_LANES], first, before, in_lock_step, anchors, falls }
    }

    /// Whether the vectors with these gradients need no further step.
    pub fn is_done(&mut self, gradient: &Panel<T>) -> bool {
        let (norms, columns) = (gradient.norms(), 0..gradient.columns());
        self.run.record(columns.clone().map(|i| (self.first + i, self.values[i], norms[i])));
        // A vector this far inside the tolerance has nothing but rounding errors left to follow.
        let settled: f64 = 1e-2 * self.run.tolerances.iter().copied().fold(f64::INFINITY, f64::min);
        let mut done: bool = true;
        for i in columns {
            let spent: bool = self.anchors[i] < LEAST_ANCHOR || self.falls[0][i] < LEAST_GAIN * self.falls[1][i];
            self.moving[i] = norms[i] > settled && !(self.in_lock_step && spent);
            done &= !self.moving[i]
                || norms[i] <= self.run.tolerances[self.first + i]
                || self.run.goal.has_stopped_changing(self.before[i], self.values[i]);
        }
        self.before = self.values;
        done
    }

    /// Notes that a step changed a column's value, and kept a share of its vector.
    pub fn moved(&mut self, column: usize, change: f64, kept: f64) {
        self.values[column] += change;
        self.anchors[column] *= kept;
        self.falls[0][column] = change.abs();
        self.falls[1][column] += change.abs();
    }
}
