//! The orbitals of all k-points and spins. A rank holds the vectors of its own, and the energies of all. Where there
//! are too few of them to go round, it holds some of the bands of each instead.

use std::f64::consts::PI;

use ndarray::{Array2, Array3, s};

use super::bands::{Bands, Channel, Drafting};
use super::carry::Carry;
use super::occupations::{NEGLIGIBLE_OCCUPATION, Occupations};
use super::trail::{Forecast, orbital_history};
use crate::hamiltonian::{DraftPotential, EffectivePotential};
use crate::numerics::eigen::{Method, Settings};
use crate::numerics::linalg::Sharing;
use crate::numerics::parallel;
use crate::numerics::ranks::{Distribution, Message};
use crate::numerics::simd::MAX_LANES;
use crate::numerics::timing::Phase;
use crate::planewave::{Basis, Field, Occupied, Overlap, State, StateSum};

/// The most orbitals that change hands at once. They pass through the memory of every rank.
const MOVED_BYTES: usize = 32 << 20;

pub(crate) struct Orbitals {
    /// As `[k-point, spin]`.
    pub(super) channels: Array2<Bands>,
    /// The bands per channel that count.
    pub bands: usize,
    /// Which rank holds each channel.
    pub(super) distribution: Distribution,
    /// The potential in which the channels have kept H ψ, if they have.
    carried: Option<DraftPotential>,
}

/// Whether so many ranks do better to share the bands of each channel than to be dealt the channels.
pub(crate) fn shares_bands(ranks: usize, channels: usize, bands: usize, waves: usize, solver: &Settings) -> bool {
    /// What is left of the speed after the messages.
    const EFFICIENCY: f64 = 0.8;
    let (busy, hands) = (|items: usize| items as f64 / items.next_multiple_of(ranks) as f64, bands.div_ceil(MAX_LANES));
    solver.method == Method::Mcg && waves > 10 * bands && hands >= ranks && EFFICIENCY * busy(hands) > busy(channels)
}

impl Orbitals {
    /// No orbitals yet: the first refinement starts from atomic ones.
    pub fn new(basis: &Basis, bands: usize) -> Self {
        let channels = Array2::<Bands>::default((basis.kpoints.len(), basis.model.spins()));
        Self {
            distribution: Distribution::new(&basis.ranks, channels.len(), channels.ncols()),
            channels,
            bands,
            carried: None,
        }
    }

    /// Takes at most N_max steps a band, then a subspace rotation, at every k-point and spin. A band stops early
    /// once its residual is below its entry in `tolerances`. Returns the applications of H.
    pub fn refine(
        &mut self,
        basis: &Basis,
        potential: &EffectivePotential,
        solver: &Settings,
        tolerances: &Array3<f64>,
        drafting: Drafting,
    ) -> usize {
        let _timer = basis.timers.start(Phase::Solver);
        let is_first = self.channels.iter().all(|bands| bands.energies.is_empty());
        if is_first && shares_bands(basis.ranks.count, self.channels.len(), self.bands, basis.waves(0).len(), solver) {
            self.distribution = Distribution::joint(self.channels.len());
        }
        let keeps = matches!(drafting, Drafting::Sweep | Drafting::Carried) && Carry::is_possible(basis, self.bands);
        let before = std::mem::replace(&mut self.carried, potential.on_draft_grid.clone().filter(|_| keeps));
        let both = self.carried.as_ref().zip(before).filter(|_| drafting == Drafting::Carried);
        let change = both.map(|(now, before)| now.minus(before));
        let carry = Carry { change: change.as_ref(), keeps: self.carried.is_some() };
        let (solved, seconds) = self.distribution.timed_map(self.channels.indexed_iter_mut(), |((k, spin), bands)| {
            if self.distribution.is_joint() {
                bands.sharing = Sharing::among(&basis.ranks, basis.waves(k).shape());
            }
            let channel = Channel { basis, potential, waves: basis.waves(k), point: Some(k), spin, drafting, carry };
            let applications = bands.refine(channel, solver, &tolerances.slice(s![k, spin, ..]).to_vec(), 1);
            (applications, (bands.energies.clone(), bands.residuals.clone()))
        });
        let mut total = 0;
        for (bands, (applications, levels)) in self.channels.iter_mut().zip(solved) {
            (bands.energies, bands.residuals) = levels;
            total += applications;
        }
        // The compressed exchange of a hybrid would have to move with its orbitals.
        if basis.exchange.is_none() {
            self.even_out(basis, &seconds);
        }
        total
    }

    /// Applies the true H and rotates, with no steps, so that energies and residuals owe nothing to its draft.
    pub fn measure(&mut self, basis: &Basis, potential: &EffectivePotential, solver: &Settings) -> usize {
        let (points, spins) = self.channels.dim();
        self.refine(
            basis,
            potential,
            solver,
            &Array3::from_elem((points, spins, self.bands), f64::MAX),
            Drafting::Nothing,
        )
    }

    /// Whether every channel has orbitals.
    pub fn exist(&self) -> bool {
        self.distribution
            .map(self.channels.iter(), |bands| bands.energies.len() >= self.bands)
            .into_iter()
            .all(|all| all)
    }

    /// The band energies as `[k-point, spin, band]`.
    pub fn energies(&self) -> Array3<f64> {
        self.per_band(|bands| &bands.energies)
    }

    /// Fills the bands with the electrons.
    pub fn occupations(&self, basis: &Basis) -> Occupations {
        Occupations::of(&self.energies(), basis)
    }

    /// The state that the occupied orbitals make.
    pub fn state(&self, basis: &Basis, occupations: &Occupations) -> State {
        self.sum(basis, &occupations.electrons)
    }

    /// Σ weight × occupation × ε.
    pub fn band_energy(&self, basis: &Basis, occupations: &Occupations) -> f64 {
        occupations.sum(basis, &self.energies())
    }

    /// Σ weight × occupation × |H ψ - ε ψ|².
    pub fn unsolved(&self, basis: &Basis, occupations: &Occupations) -> f64 {
        occupations.sum(basis, &self.per_band(|bands| &bands.residuals).pow2())
    }

    /// Σ weight × electrons × |ψ(r)|² for each spin, with the `electrons` as `[k-point, spin, band]`.
    fn sum(&self, basis: &Basis, electrons: &Array3<f64>) -> State {
        let _timer = basis.timers.start(Phase::Density);
        let sum = StateSum::new(basis);
        parallel::map(self.distribution.own(self.channels.indexed_iter()), |((k, spin), bands)| {
            bands.add_to(&sum, basis, k, spin, &weights(basis, electrons, k, spin));
        });
        sum.finish()
    }

    /// The local density of states at the Fermi level, if there are any states there.
    pub fn fermi_density(&self, basis: &Basis, occupations: &Occupations) -> Option<Field> {
        // A wide Gaussian, whatever the smearing, gives a steady value on a coarse k-grid.
        let width =
            basis.model.has_fermi_level().then(|| basis.model.smearing.map_or(0.0, |own| own.width).max(0.02))?;
        let height = basis.model.spin.capacity() / (width * PI.sqrt());
        let mut states = self.energies();
        for ((_, spin, _), level) in states.indexed_iter_mut() {
            let x = (*level - occupations.fermi[spin]) / width;
            *level = if x.abs() < 3.0 { height * (-x * x).exp() } else { 0.0 };
        }
        states.iter().any(|&states| states > 0.0).then(|| self.sum(basis, &states).density.total())
    }

    /// The bands that there are, or more if the smearing reaches the top one and the basis has room for more.
    pub fn bands_needed(&self, basis: &Basis, occupations: &Occupations) -> usize {
        if !basis.model.has_fermi_level() || occupations.in_top_band() <= NEGLIGIBLE_OCCUPATION {
            return self.bands;
        }
        let waves = self.distribution.map(self.channels.indexed_iter(), |((k, _), _)| basis.waves(k).shape().rows);
        waves.into_iter().fold(self.bands + (self.bands / 8).max(2), usize::min).max(self.bands)
    }

    /// Calls `work` with the occupied orbitals of each channel, on the rank that holds them, or with each rank's part of them.
    pub fn map_occupied<R: Message + Send>(
        &self,
        basis: &Basis,
        occupations: &Occupations,
        work: impl Fn(&Occupied) -> R + Sync,
    ) -> Vec<R> {
        let results = self.distribution.map(self.channels.indexed_iter(), |((k, spin), bands)| {
            let (waves, weights) = (basis.waves(k), weights(basis, &occupations.electrons, k, spin));
            let electrons = occupations.electrons.slice(s![k, spin, ..]);
            let count = electrons.iter().rposition(|f| f.abs() > 1e-15).map_or(0, |last| last + 1);
            let projectors = &basis.projectors(waves);
            let block = &bands.own_exact(waves, Overlap::new(basis, waves, projectors).as_ref(), count);
            let [weights, energies] = &[&weights, &bands.energies].map(|all| bands.sharing.own(all[..count].to_vec()));
            let panels = &waves.map_weighted(block, weights, |panel| panel);
            work(&Occupied { waves, projectors, spin, block, weights, energies, panels })
        });
        if self.distribution.is_joint() { basis.ranks.gather(results).into_iter().flatten().collect() } else { results }
    }

    /// What `work` finds in the bands of each spin at the first k-point, on the rank that holds them.
    pub fn map_first<R: Message + Send>(&self, work: impl Fn(usize, &Bands) -> Vec<R> + Sync) -> Vec<Vec<R>> {
        let first = |((k, spin), bands)| if k == 0 { work(spin, bands) } else { Vec::new() };
        self.distribution.map(self.channels.indexed_iter(), first).into_iter().take(self.channels.ncols()).collect()
    }

    /// The orbitals of a nearby geometry, as a start. Atomic ones take over if its k-points were others.
    pub(super) fn moved(mut self, from: &Basis, to: &Basis, forecast: &Forecast) -> Self {
        if !from.kpoints.iter().map(|point| point.k).eq(to.kpoints.iter().map(|point| point.k)) {
            return Self::new(to, self.bands);
        }
        let most = orbital_history(to, self.bands);
        self.distribution.map_own(self.channels.indexed_iter_mut(), |((k, _), bands)| {
            let (old, new) = (from.waves(k), to.waves(k));
            *bands = if old.has_form_of(new) {
                std::mem::take(bands).moved(old, new, forecast, most)
            } else {
                Bands::default()
            };
        });
        self
    }

    /// Hands channels from ranks that were slow, by their `seconds`, to ranks that were fast.
    pub fn even_out(&mut self, basis: &Basis, seconds: &[f64]) {
        let most = MOVED_BYTES / ((self.bands + 8) * basis.typical_waves() * 16 * basis.model.spin.components());
        let spins = self.channels.ncols();
        let channel = |index: usize| (index / spins, index % spins);
        for (index, parcel) in self.distribution.even_out(seconds, most, |i| self.channels[channel(i)].give_up()) {
            let (k, spin) = channel(index);
            self.channels[(k, spin)].take_in(basis.waves(k), parcel);
        }
    }

    fn per_band(&self, numbers: fn(&Bands) -> &Vec<f64>) -> Array3<f64> {
        let (points, spins) = self.channels.dim();
        Array3::from_shape_fn((points, spins, self.bands), |(k, spin, band)| numbers(&self.channels[(k, spin)])[band])
    }
}

/// The weight of the k-point times the electrons, for each band of one channel.
fn weights(basis: &Basis, electrons: &Array3<f64>, k: usize, spin: usize) -> Vec<f64> {
    electrons.slice(s![k, spin, ..]).iter().map(|f| f * basis.kpoints[k].weight).collect()
}
