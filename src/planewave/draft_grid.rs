//! The coarse grid on which a draft of H is applied.
//!
//! The product V ψ is exact on a grid twice as wide as the orbitals' sphere. This one is hardly wider than the sphere, so
//! it has about a sixth of the points. What it gets wrong are the shortest waves of V, and couplings between opposite
//! ends of the sphere. Both are small beside the kinetic energy of the plane waves that they touch.
//!
//! Its origin is the centre of inversion, if there is one. Only then is the draft as real as H, and keeps apart the two
//! orbitals that share a transform.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use super::field::Field;
use super::grid_projectors::GridProjectors;
use super::grids;
use super::projectors::Ions;
use super::sphere::{for_each_phase, reach};
use super::waves::PlaneWaves;
use crate::numerics::fft::{FieldFft, OrbitalGrid, SphereFft, Sticks};
use crate::system::crystal::Fractional;
use crate::system::pseudo::FormFactors;

/// The most of an atom's potential that the draft may miss, as a share of the cutoff. At a converged cutoff it is below
/// 0.1. Up to 1.5 the draft costs no cycle, but AlP at 2.4 takes three times as many.
const MOST_MISSED: f64 = 0.5;

pub(crate) struct DraftGrid {
    grid: Arc<OrbitalGrid>,
    /// The places, among the plane waves of a field, of those that the grid holds.
    rows: Vec<usize>,
    /// exp(-iG·r₀) of each, with the origin r₀.
    shifts: Vec<Complex64>,
    is_centred: bool,
    fft: FieldFft,
    /// The projectors on this grid, where that saves work and is accurate enough.
    pub projectors: Option<GridProjectors>,
}

impl DraftGrid {
    /// For orbitals within `ecut` and fields on the plane waves `all`, unless the draft would be too poor. Projectors
    /// go on the grid only if they `are_plain`, with a number each for D and no part in S.
    pub(super) fn new(
        ions: &Ions,
        ecut: f64,
        all: &Sticks,
        centre: Option<Fractional>,
        are_plain: bool,
    ) -> Option<Self> {
        let (origin, sphere) = (centre.unwrap_or(Fractional([0.0; 3])), grids::radius(ecut));
        if ions.forms.iter().any(|form| missed(form, sphere) > MOST_MISSED * ecut) {
            return None;
        }
        let wider_by = |factor: f64| {
            OrbitalGrid::at_least(reach(&ions.crystal.lattice, factor * sphere).map(|reach| (2.0 * reach) as usize + 1))
        };
        // Projectors may need some room between the sphere and its aliases.
        let mut grids = [1.0, 1.1].into_iter().filter(|_| are_plain).map(wider_by);
        let found = grids.find_map(|grid| Some((Some(GridProjectors::new(ions, sphere, grid.size(), origin)?), grid)));
        let (projectors, grid) = found.unwrap_or_else(|| (None, wider_by(1.0)));
        let [x, y, z] = grid.size().map(|points| (points as i32 - 1) / 2);
        let (mut sticks, mut rows) = (Sticks::default(), Vec::new());
        for stick in all.all().iter().filter(|s| s.first[0] <= x && s.first[1].abs() <= y) {
            let [h, k, start] = stick.first;
            let held = stick.rows.clone().zip(start..).filter(|(_, l)| l.abs() <= z).map(|(row, _)| row);
            let before = rows.len();
            rows.extend(held);
            sticks.push([h, k, start.max(-z)], rows.len() - before);
        }
        let mut shifts = Vec::new();
        for_each_phase(&sticks, origin, |_, phase| shifts.push(phase));
        let fft = FieldFft::new(grid.size(), sticks);
        Some(Self { grid: Arc::new(grid), rows, shifts, is_centred: centre.is_some(), fft, projectors })
    }

    /// The values of as much of a field as the grid holds.
    pub fn values(&self, field: &Field) -> Vec<f64> {
        self.fft.to_grid(|row| field[self.rows[row]] * self.shifts[row].conj())
    }

    /// The transform between some plane waves and this grid, if they have its origin.
    pub fn transform(&self, waves: &PlaneWaves) -> Option<SphereFft> {
        (waves.is_centred() == self.is_centred).then(|| SphereFft::new(self.grid.clone(), waves.sticks().clone()))
    }
}

/// What the waves between the radius of the `sphere` and twice that add to an atom's local potential at most: ∫ |v(q)| d³q / (2π)³.
fn missed(form: &FormFactors, sphere: f64) -> f64 {
    const SAMPLES: usize = 50;
    let step = sphere / SAMPLES as f64;
    let radii = (0..SAMPLES).map(|i| sphere + (i as f64 + 0.5) * step);
    radii.map(|q| form.local(q).abs() * q * q * step).sum::<f64>() / (2.0 * PI * PI)
}
