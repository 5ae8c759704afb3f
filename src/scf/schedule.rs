//! How accurately each cycle solves for the bands, and when the cycles end.

use ndarray::Array3;

use super::bands::{Drafting, single_precision_limit};
use super::occupations::Occupations;
use super::options::ScfOptions;
use super::orbitals::Orbitals;
use crate::planewave::Basis;

/// Rounding errors keep the density error from falling much below this.
pub(crate) const LEAST_TOLERANCE: f64 = 1e-20;

/// The residual that is enough for an empty band: its energy is then good to about a meV.
const EMPTY_RESIDUAL: f64 = 1e-3;

/// Bands that need no smaller a residual than this may be those of the draft of H.
const DRAFT_RESIDUAL: f64 = 0.04;
/// H ψ is carried on until the density error has fallen to this share. At a third of it, some SCFs take a cycle more.
const LEAST_CARRIED: f64 = 0.03;
/// An SCF that takes more cycles than this goes on without the draft, in case that is what holds it up.
const MOST_DRAFT_CYCLES: usize = 30;

/// The bands are solved for no better than the error of the density warrants.
pub(super) struct Schedule<'a> {
    basis: &'a Basis,
    options: &'a ScfOptions,
    /// The least density error so far, and less while it stalls: the bands may be what holds it up.
    error: f64,
    /// The cycles done, and the occupations of the last.
    cycles: usize,
    occupations: Option<Occupations>,
    trusts_draft: bool,
    /// What `error` was when a sweep last began with the true H ψ.
    refreshed: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(basis: &'a Basis, options: &'a ScfOptions, error: f64) -> Self {
        let trusts_draft = options.solver.uses_draft() && basis.draft_grid().is_some();
        Self { basis, options, error, cycles: 0, occupations: None, trusts_draft, refreshed: f64::INFINITY }
    }

    fn tolerance(&self) -> f64 {
        self.options.tolerance.max(LEAST_TOLERANCE)
    }

    /// The residual |H ψ - ε ψ| to ask of a filled band in the next cycle.
    pub fn accuracy(&self) -> f64 {
        // The next error will be about a hundredth of this one, if the bands let it. The last cycles aim
        // well below the tolerance, but not into double precision if single precision has room to spare.
        let electrons = self.basis.model.electrons();
        let single = 1.01 * electrons * single_precision_limit(self.basis).powi(2);
        let least = (0.1 * self.tolerance()).max(if single < 0.3 * self.tolerance() { single } else { 0.0 });
        ((0.01 * self.error).max(least) / electrons).sqrt().min(0.05)
    }

    /// How much of the next cycle may use the draft of H.
    pub fn drafting(&self) -> Drafting {
        match self.trusts_draft {
            false => Drafting::Nothing,
            true if self.accuracy() > DRAFT_RESIDUAL => Drafting::Everything,
            true if self.error > LEAST_CARRIED * self.refreshed => Drafting::Carried,
            true => Drafting::Sweep,
        }
    }

    /// Whether a cycle with this `error` may be the last, and has used the draft of H.
    pub fn needs_true_levels(&self, error: f64) -> bool {
        (error < self.tolerance() || self.cycles + 1 >= self.options.max_cycles) && self.drafting() != Drafting::Nothing
    }

    /// The residual to ask of each band in the next cycle.
    pub fn tolerances(&self, orbitals: &Orbitals) -> Array3<f64> {
        band_tolerances(self.basis, orbitals.bands, self.occupations.as_ref(), self.accuracy())
    }

    /// Ends a cycle that had this `error`. If it was the last, returns whether the SCF has converged.
    /// If it was not, and the smearing reaches the top band, the orbitals get more bands.
    pub fn verdict(&mut self, error: f64, orbitals: &mut Orbitals, occupations: &Occupations) -> Option<bool> {
        self.cycles += 1;
        if self.drafting() == Drafting::Sweep {
            self.refreshed = self.error;
        }
        self.error = if error < self.error { error } else { 0.5 * self.error };
        self.occupations = Some(occupations.clone());
        let bands = self.options.bands.unwrap_or_else(|| orbitals.bands_needed(self.basis, occupations));
        // Orbitals that have hardly moved give back the density that they had, so a small density error
        // counts only if they are eigenvectors too.
        let converged = error < self.tolerance()
            && orbitals.unsolved(self.basis, occupations) < self.tolerance()
            && bands == orbitals.bands;
        if converged || self.cycles >= self.options.max_cycles {
            return Some(converged);
        }
        self.trusts_draft &= self.cycles < MOST_DRAFT_CYCLES && error >= self.tolerance();
        orbitals.bands = bands;
        None
    }
}

/// The residual to ask of each band, as `[k-point, spin, band]`, if that of a full one is `accuracy`. A band that
/// holds fewer electrons matters less to the density.
pub(crate) fn band_tolerances(
    basis: &Basis,
    bands: usize,
    occupations: Option<&Occupations>,
    accuracy: f64,
) -> Array3<f64> {
    Array3::from_shape_fn((basis.kpoints.len(), basis.model.spins(), bands), |level| {
        let electrons = |occupations: &Occupations| occupations.electrons.get(level).map_or(0.0, |f| f.abs());
        let share = occupations.map_or(1.0, |occupations| electrons(occupations) / basis.model.spin.capacity());
        (accuracy / share.min(1.0).sqrt()).min(EMPTY_RESIDUAL.max(10.0 * accuracy))
    })
}
