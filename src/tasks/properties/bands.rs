//! Bands at any k-points, in a fixed potential.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::hamiltonian::{EffectivePotential, Fock};
use crate::numerics::eigen::Settings;
use crate::numerics::linalg::Block;
use crate::numerics::ranks::{Distribution, Message};
use crate::planewave::{Basis, Overlap, PlaneWaves};
use crate::scf::{Bands, Carry, Channel, Drafting, ScfOptions, single_precision_limit};
use crate::system::crystal::WaveVector;
use crate::tasks::observer::{Event, Observer};

/// The steps that a band gets before the solver gives up.
const MOST_STEPS: usize = 2000;
/// Bands above the last one wanted, so that it converges even within a degenerate level.
const SPARE_BANDS: usize = 2;

/// Bands closer than this (0.3 meV) are not told apart by the solver, and form one level.
const DEGENERATE: f64 = 1e-5;

/// The levels that hold the lowest `count` bands. The last may reach into the spare ones.
pub(crate) fn levels(bands: &Bands, count: usize) -> Vec<Range<usize>> {
    let sizes = bands.energies.chunk_by(|a, b| b - a < DEGENERATE).map(<[f64]>::len);
    let ranges = sizes.scan(0, |end, size| Some(std::mem::replace(end, *end + size)..*end));
    ranges.take_while(|level| level.start < count).collect()
}

/// The coefficients ψ(G) of the lowest `count` bands, orthonormal in double precision.
pub(crate) fn coefficients(basis: &Basis, waves: &PlaneWaves, bands: &Bands, count: usize) -> Block<f64> {
    let projectors = basis.overlaps.as_ref().map(|_| basis.projectors(waves));
    let overlap = projectors.as_ref().and_then(|projectors| Overlap::new(basis, waves, projectors));
    waves.coefficients(&bands.exact(waves, overlap.as_ref(), count))
}

/// A Hamiltonian that no longer changes, and how to solve it.
#[derive(Clone, Copy)]
pub(crate) struct BandSolver<'a> {
    pub basis: &'a Basis,
    pub potential: &'a EffectivePotential,
    pub solver: &'a Settings,
    /// The residual to reach. The error of an energy is about its square over the distance to the next level.
    pub accuracy: f64,
}

impl<'a> BandSolver<'a> {
    /// With the solver of an SCF, and the accuracy that matches its tolerance.
    pub fn new(basis: &'a Basis, potential: &'a EffectivePotential, options: &'a ScfOptions) -> Self {
        Self { basis, potential, solver: &options.solver, accuracy: options.tolerance.sqrt().clamp(1e-7, 1e-4) }
    }

    /// The lowest `count` bands of one spin, and maybe some spare ones.
    pub fn bands(&self, waves: &PlaneWaves, spin: usize, count: usize) -> Bands {
        let channel = Channel {
            basis: self.basis,
            potential: self.potential,
            waves,
            point: None,
            spin,
            drafting: Drafting::Steps,
            carry: Carry::default(),
        };
        let mut bands = Bands::default();
        match self.potential.fock(self.basis) {
            Some(fock) => self.converge_with_exchange(&mut bands, channel, fock, count),
            None => self.converge(&mut bands, channel, count, f64::INFINITY),
        }
        bands
    }

    /// The same, with every band of the last one's level.
    pub fn whole_levels(&self, waves: &PlaneWaves, spin: usize, count: usize) -> Bands {
        let mut more = 2 * waves.components();
        loop {
            let solved = (count + more).min(waves.shape().rows);
            let bands = self.bands(waves, spin, solved);
            if solved < count + more || levels(&bands, count).last().is_none_or(|last| last.end < solved) {
                return bands;
            }
            more = 3 * more + 2;
        }
    }

    /// `spare_accuracy` is the residual to ask of the spare bands.
    fn converge(&self, bands: &mut Bands, channel @ Channel { waves, .. }: Channel, count: usize, spare_accuracy: f64) {
        let with_spares = count + SPARE_BANDS * waves.components();
        let refine = |bands: &mut Bands, accuracy: f64, steps: usize| {
            let mut tolerances = vec![accuracy; count];
            tolerances.resize(with_spares.min(waves.shape().rows), spare_accuracy);
            bands.refine(channel, self.solver, &tolerances, steps.div_ceil(self.solver.n_max));
        };
        // As far as single precision goes, then on in double precision if that is not enough.
        refine(bands, self.accuracy.max(4.0 * single_precision_limit(self.basis)), MOST_STEPS / 10);
        if !self.reached(bands, count) {
            bands.widen(waves, with_spares);
            refine(bands, self.accuracy, MOST_STEPS);
        }
    }

    /// Solves without the exact exchange, and then with it as compressed to the last orbitals, until it no longer changes
    /// them. The energies are then right to about the square of the accuracy.
    fn converge_with_exchange(
        &self,
        bands: &mut Bands,
        channel @ Channel { waves, spin, .. }: Channel,
        fock: &Fock,
        count: usize,
    ) {
        /// An update takes the error of an orbital down by a factor of about seven, and that of its energy by the square.
        const SLACK: f64 = 10.0;
        const MOST_UPDATES: usize = 40;
        /// The most updates with the draft of the operator, which come first.
        const DRAFTS: usize = 4;
        let largest =
            |figures: Vec<(f64, f64)>| figures.iter().take(count).fold(0.0, |most, own| own.1.max(most)).sqrt();
        let follow = |bands: &mut Bands, change: f64| {
            Self { accuracy: (0.01 * change).clamp(self.accuracy, 1e-3), ..*self }
                .converge(bands, channel, count, 1e-2);
        };
        let (single, double) =
            (LazyCell::new(|| fock.anywhere::<f32>(waves.k)), LazyCell::new(|| fock.anywhere::<f64>(waves.k)));
        Self { accuracy: 3e-3, ..*self }.converge(bands, channel, count, 1e-2);
        let draft = fock.draft().anywhere::<f32>(waves.k);
        for _ in 0..DRAFTS {
            let change = largest(bands.update_exchange((waves, spin), fock.draft(), &draft, count + SPARE_BANDS));
            follow(bands, change);
            if change < 3e-3 {
                break;
            }
        }
        for _ in 0..MOST_UPDATES {
            let figures = match bands.is_single() {
                true => bands.update_exchange((waves, spin), fock, &single, count + SPARE_BANDS),
                false => bands.update_exchange((waves, spin), fock, &double, count + SPARE_BANDS),
            };
            let change = largest(figures);
            if change < SLACK * self.accuracy {
                return self.converge(bands, channel, count, f64::INFINITY);
            }
            follow(bands, change);
        }
        bands.residuals.fill(f64::INFINITY);
    }

    fn reached(&self, bands: &Bands, count: usize) -> bool {
        bands
            .residuals
            .get(..count)
            .is_some_and(|residuals| residuals.iter().all(|&residual| residual <= self.accuracy))
    }

    /// What `keep` takes from the lowest `count` bands of a spin, as `[point][spin]`, and whether all of them
    /// converged. Every point must have that many plane waves.
    pub fn map<R: Message + Send>(
        &self,
        points: &[WaveVector],
        count: usize,
        task: &str,
        observer: &dyn Observer,
        keep: impl Fn(&PlaneWaves, usize, &Bands) -> R + Sync,
    ) -> (Vec<Vec<R>>, bool) {
        self.map_with(Self::bands, points, count, task, observer, keep)
    }

    /// The same, with the bands that `solve` finds.
    pub fn map_with<R: Message + Send>(
        &self,
        solve: fn(&Self, &PlaneWaves, usize, usize) -> Bands,
        points: &[WaveVector],
        count: usize,
        task: &str,
        observer: &dyn Observer,
        keep: impl Fn(&PlaneWaves, usize, &Bands) -> R + Sync,
    ) -> (Vec<Vec<R>>, bool) {
        let (basis, spins, total) = (self.basis, self.basis.model.spins(), points.len());
        let channels = || points.iter().flat_map(|&k| (0..spins).map(move |spin| (k, spin)));
        let distribution = Distribution::new(&basis.ranks, total * spins, spins);
        let (done, own) = (AtomicUsize::new(0), distribution.own(channels()).count());
        let solved = distribution.map(channels(), |(k, spin)| {
            let waves = basis.waves_at(k);
            let bands = solve(self, &waves, spin, count);
            // This rank's progress stands for that of all.
            let before = done.fetch_add(1, Ordering::Relaxed);
            let [before, done] = [before, before + 1].map(|channels| channels * total / own);
            if done > before {
                observer.notify(Event::Progress { task, done, total });
            }
            (keep(&waves, spin, &bands), self.reached(&bands, count))
        });
        let failed = solved.chunks(spins).filter(|point| !point.iter().all(|&(_, reached)| reached)).count();
        let mut solved = solved.into_iter().map(|(kept, _)| kept);
        let kept: Vec<Vec<R>> = points.iter().map(|_| solved.by_ref().take(spins).collect()).collect();
        if failed > 0 {
            observer.notify(Event::Warning(&format!(
                "the {task} did not converge at {failed} of {total} k-points; try the default [solver] settings"
            )));
        }
        (kept, failed == 0)
    }
}
