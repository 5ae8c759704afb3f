//! Spheres of plane waves, and their structure phases.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::numerics::fft::{Stick, Sticks};
use crate::numerics::simd::kernel;
use crate::system::crystal::{Cartesian, Fractional, Lattice, WaveVector};

/// Keeps a shell that lies on the surface whole, whatever the rounding.
const MARGIN: f64 = 1.0 + 1e-12;

/// The largest |Miller index| along each axis that a sphere about 0 can reach.
pub(crate) fn reach(lattice: &Lattice, radius: f64) -> [f64; 3] {
    [0, 1, 2].map(|axis| MARGIN * radius * lattice.direct().column(axis).norm() / TAU)
}

/// k + G for the Miller indices of G.
#[inline]
pub(crate) fn momentum(lattice: &Lattice, k: WaveVector, miller: [i32; 3]) -> Cartesian {
    lattice.momentum(WaveVector([0, 1, 2].map(|axis| k.0[axis] + f64::from(miller[axis]))))
}

/// The G with |k + G| <= radius.
pub(crate) fn sphere(lattice: &Lattice, k: WaveVector, radius: f64) -> Sticks {
    chords(lattice, k, radius, false)
}

/// G = 0, and one of each pair ±G with |G| <= radius.
pub(super) fn half_sphere(lattice: &Lattice, radius: f64) -> Sticks {
    chords(lattice, WaveVector([0.0; 3]), radius, true)
}

fn chords(lattice: &Lattice, k: WaveVector, radius: f64, half: bool) -> Sticks {
    let reach = reach(lattice, radius);
    let indices = |axis: usize| (-reach[axis] - k.0[axis]).ceil() as i32..=(reach[axis] - k.0[axis]).floor() as i32;
    let step: Cartesian = lattice.reciprocal().column(2).into();
    let mut sticks = Sticks::default();
    for (h, j) in indices(0).flat_map(|h| indices(1).map(move |j| (h, j))) {
        // The chord of the line q + l b₃ through the sphere.
        let q = momentum(lattice, k, [h, j, 0]);
        let middle = -q.dot(&step) / step.norm_squared();
        let squared = (MARGIN * radius * radius - (q + middle * step).norm_squared()) / step.norm_squared();
        if squared >= 0.0 && !(half && (h, j) < (0, 0)) {
            let first = if half && (h, j) == (0, 0) { 0 } else { (middle - squared.sqrt()).ceil() as i32 };
            let last = (middle + squared.sqrt()).floor() as i32;
            sticks.push([h, j, first], (last + 1 - first).max(0) as usize);
        }
    }
    sticks
}

/// exp(-iG·τ) for one position, as the product of a phase for each axis.
pub(super) struct Phases {
    lowest: [i32; 3],
    axes: [Vec<Complex64>; 3],
}

impl Phases {
    pub fn new(sticks: &Sticks, position: Fractional) -> Self {
        let ends =
            sticks.all().iter().flat_map(|s| [s.first, [s.first[0], s.first[1], s.first[2] + s.rows.len() as i32]]);
        let (low, high) = ends.fold(([i32::MAX; 3], [i32::MIN; 3]), |(low, high), m| {
            ([0, 1, 2].map(|i| low[i].min(m[i])), [0, 1, 2].map(|i| high[i].max(m[i])))
        });
        let axes = [0, 1, 2].map(|axis| {
            (low[axis]..=high[axis]).map(|m| Complex64::cis(-TAU * f64::from(m) * position.0[axis])).collect()
        });
        Self { lowest: low, axes }
    }

    /// Calls `visit(row, phase)` for every plane wave of some of the sticks.
    #[inline]
    pub fn for_each(&self, sticks: &[Stick], mut visit: impl FnMut(usize, Complex64)) {
        for stick in sticks {
            let (across, along) = self.factors(stick);
            stick.rows.clone().zip(along).for_each(|(row, along)| visit(row, across * along));
        }
    }

    /// Adds `weight` times the phases of some neighbouring sticks to `sums`, which begin with the first of them.
    pub fn add_to(&self, sticks: &[Stick], weight: f64, sums: &mut [Complex64]) {
        add_phases::<f64>(self, sticks, weight, sums);
    }

    /// What the phases of a stick have in common, and the rest of each.
    #[inline(always)]
    fn factors(&self, stick: &Stick) -> (Complex64, &[Complex64]) {
        let [h, k, l] = [0, 1, 2].map(|axis| (stick.first[axis] - self.lowest[axis]) as usize);
        (self.axes[0][h] * self.axes[1][k], &self.axes[2][l..][..stick.rows.len()])
    }
}

kernel!(
    fn add_phases<T, V>(phases: &Phases, sticks: &[Stick], weight: f64, sums: &mut [Complex64]) {
        for stick in sticks {
            let (across, along) = phases.factors(stick);
            let (factor, sums) = (weight * across, &mut sums[stick.rows.start - sticks[0].rows.start..][..along.len()]);
            for i in 0..along.len() {
                sums[i] += factor * along[i];
            }
        }
    }
);

/// Calls `visit(row, exp(-iG·τ))` for every plane wave.
#[inline]
pub(super) fn for_each_phase(sticks: &Sticks, position: Fractional, visit: impl FnMut(usize, Complex64)) {
    Phases::new(sticks, position).for_each(sticks.all(), visit);
}
