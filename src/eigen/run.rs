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
    /// How much of its start each vector still holds, and the least that it must.
    anchors: PerColumn,
    least_anchor: f64,
    /// How far the last step lowered each Rayleigh quotient, and how far the sweep has.
    gains: [(f64, f64); MAX_LANES],
    steps: usize,
}

impl<'a, T: Real> Watch<'a, T> {
    /// For the vectors from number `first` on. One stops for the rest of the sweep when less than
    /// `least_anchor` of its start is left in it.
    pub fn new(run: &'a Run<'a, T>, first: usize, values: PerColumn, least_anchor: f64) -> Self {
        Self {
            run,
            values,
            moving: [false; MAX_LANES],
            first,
            before: [f64::NAN; MAX_LANES],
            anchors: [1.0; MAX_LANES],
            least_anchor,
            gains: [(0.0, 0.0); MAX_LANES],
            steps: 0,
        }
    }

    /// Whether the vectors with these gradients need no further step.
    pub fn is_done(&mut self, gradient: &Panel<T>) -> bool {
        let (norms, columns) = (gradient.norms(), 0..gradient.columns());
        self.run.record(columns.clone().map(|i| (self.first + i, self.values[i], norms[i])));
        // A vector this far inside the tolerance has nothing but rounding errors left to follow.
        let settled: f64 = 1e-2 * self.run.tolerances.iter().copied().fold(f64::INFINITY, f64::min);
        let mut done: bool = true;
        for i in columns {
            self.moving[i] = norms[i] > settled && self.anchors[i] >= self.least_anchor;
            done &= !self.moving[i]
                || self.is_spent(i)
                || norms[i] <= self.run.tolerances[self.first + i]
                || self.run.goal.has_stopped_changing(self.before[i], self.values[i]);
        }
        self.before = self.values;
        done
    }

    /// In lock step, part of the gradient lies within the block, where only a rotation can remove it. So
    /// a long sweep ends once its steps have ceased to gain.
    fn is_spent(&self, column: usize) -> bool {
        let (last, all) = self.gains[column];
        self.least_anchor > 0.0 && self.steps >= 4 && last <= 1e-3 * all
    }

    /// Notes that a step changed the Rayleigh quotients by this much.
    pub fn stepped(&mut self, changes: &PerColumn) {
        self.steps += 1;
        for ((value, gain), change) in self.values.iter_mut().zip(&mut self.gains).zip(changes) {
            *value += change;
            *gain = (-change, gain.1 - change);
        }
    }

    /// Notes that a step kept this share of each vector.
    pub fn kept(&mut self, shares: &PerColumn) {
        self.anchors.iter_mut().zip(shares).for_each(|(anchor, share)| *anchor *= share);
    }
}
