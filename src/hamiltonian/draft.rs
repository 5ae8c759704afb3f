//! A draft of H: right to about a per cent, for a fraction of the work.
//!
//! A sweep of the solver lowers a residual by a factor of ten or so. So H times its search directions needs no more than
//! two digits, if the sweep begins with the true H x. The error of the draft is a share of the step, and vanishes with it.

use std::borrow::Cow;

use super::operator::BlochHamiltonian;
use super::potential::{DraftPotential, EffectivePotential, GridPotential};
use crate::numerics::eigen::Problem;
use crate::numerics::fft::SphereFft;
use crate::numerics::linalg::{ONES, Panel, PerColumn, Shape};
use crate::numerics::simd::Real;
use crate::numerics::timing::Phase;
use crate::planewave::{Basis, GridProjectors};
use crate::system::spin::Felt;

/// H with its local potential on a coarse grid, and its projectors too where that pays. All else is exact.
pub(crate) struct Draft<'a, T> {
    exact: &'a BlochHamiltonian<'a, T>,
    fft: SphereFft,
    local: Felt<'a, GridPotential>,
    /// With the phases of this k-point.
    projectors: Option<(&'a GridProjectors, Vec<[T; 2]>)>,
}

impl<'a, T: Real> Draft<'a, T> {
    pub fn of(
        exact: &'a BlochHamiltonian<T>,
        basis: &'a Basis,
        potential: &'a EffectivePotential,
        spin: usize,
    ) -> Option<Self> {
        let (grid, local) = (basis.draft_grid()?, potential.on_draft_grid.as_ref()?.0.felt_by(spin));
        let projectors = grid.projectors.as_ref().map(|projectors| (projectors, projectors.phases(exact.waves.k)));
        Some(Self { exact, fft: grid.transform(exact.waves)?, local, projectors })
    }

    /// H x ← H x + ΔV x, for a `change` of the local potential.
    pub fn add_change(&self, change: &DraftPotential, spin: usize, x: &Panel<T>, h_x: &mut Panel<T>) {
        let _timer = self.exact.timers.start(Phase::Local);
        let product = change.0.felt_by(spin).apply(&self.fft, &self.expand(x));
        h_x.update(&ONES, &[(&ONES, &self.contract(product))]);
    }

    /// The coefficients about the grid's origin. There the centred form needs no expanding.
    fn expand<'x>(&self, x: &'x Panel<T>) -> Cow<'x, Panel<T>> {
        if self.exact.waves.is_centred() { Cow::Borrowed(x) } else { self.exact.waves.expand(x) }
    }

    fn contract(&self, mut psi: Panel<T>) -> Panel<T> {
        psi.clear_unused();
        if self.exact.waves.is_centred() { psi } else { self.exact.waves.contract(psi) }
    }
}

impl<T: Real> Problem<T> for Draft<'_, T> {
    fn shape(&self) -> Shape {
        self.exact.shape()
    }

    fn apply_both(&self, x: &Panel<T>) -> (Panel<T>, Option<Panel<T>>) {
        let Self { exact, fft, local, projectors } = self;
        let (waves, timer) = (exact.waves, exact.timers.start(Phase::Local));
        let psi = self.expand(x);
        if let (Some((projectors, phases)), Felt::Scalar(local)) = (projectors, local) {
            let mut v_psi = psi.like();
            projectors.apply(fft, phases, local.values(), psi.rows(), psi.lanes(), v_psi.rows_mut());
            drop(timer);
            return (exact.completed(x, self.contract(v_psi)), None);
        }
        let v_psi = local.apply(fft, &psi);
        drop(timer);
        let (psi, mut v_psi) =
            if waves.is_centred() { (waves.expand(x), waves.expand_in_place(v_psi)) } else { (psi, v_psi) };
        let s_x = exact.add_nonlocal(psi, &mut v_psi);
        (exact.completed(x, waves.contract(v_psi)), s_x)
    }

    fn apply(&self, x: &Panel<T>) -> Panel<T> {
        self.apply_both(x).0
    }

    fn overlap(&self, x: &Panel<T>) -> Option<Panel<T>> {
        self.exact.overlap(x)
    }

    fn precondition(&self, gradient: &Panel<T>, x: &Panel<T>, values: &PerColumn) -> Panel<T> {
        self.exact.precondition(gradient, x, values)
    }
}
