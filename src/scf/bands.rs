//! The bands at one k-point and spin, in whichever precision their accuracy needs.
//!
//! Single precision halves the memory and doubles the speed of every kernel. It serves while the
//! residuals asked for lie well above its rounding errors, which covers the default tolerance.

use bytemuck::{cast_slice, cast_slice_mut};

use super::carry::Carry;
use super::guess;
use super::trail::{self, Forecast};
use crate::hamiltonian::{BlochHamiltonian, Draft, EffectivePotential, Fock, Interaction, Separable};
use crate::numerics::eigen::{Aids, Goal, Method, Problem, Settings, refine_with};
use crate::numerics::linalg::{Block, Panel, Sharing, orthonormaliser};
use crate::numerics::parallel;
use crate::numerics::simd::Real;
use crate::planewave::{Basis, Overlap, PlaneWaves, Projectors, StateSum};

/// A k-point and a spin in a potential: one eigenproblem.
#[derive(Clone, Copy)]
pub(crate) struct Channel<'a> {
    pub basis: &'a Basis,
    pub potential: &'a EffectivePotential,
    pub waves: &'a PlaneWaves,
    /// The number of the k-point, if it is one of the basis.
    pub point: Option<usize>,
    pub spin: usize,
    pub drafting: Drafting,
    pub carry: Carry<'a>,
}

/// How much of a refinement may use the draft of H. Only the default solver uses any.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Drafting {
    Nothing,
    /// The steps. Energies and residuals are those of the true H.
    Steps,
    /// The steps and the rotation after them, so energies are off by a little, and residuals are not known.
    Sweep,
    /// The same, and it begins with the H ψ that the last sweep left, if that was [kept](super::carry).
    Carried,
    /// The start as well, so the orbitals are those of the draft.
    Everything,
}

enum Vectors {
    Single(Block<f32>),
    Double(Block<f64>),
}

impl Default for Vectors {
    fn default() -> Self {
        Self::Single(Block { panels: Vec::new() })
    }
}

/// The columns and the bytes of each panel.
type Packed = Vec<(usize, Box<[u8]>)>;
/// Vectors between two ranks: themselves and their images, each with whether it is in single precision, and those of earlier
/// geometries.
type Parcel = (Vec<(bool, Packed)>, Vec<Packed>);

/// Orbitals and their energies. Beyond the bands asked for there may be spare ones, which fill up the
/// last panel at no cost; their energies are upper bounds. Of another rank's bands, only the energies and
/// residuals are here.
#[derive(Default)]
pub(crate) struct Bands {
    /// This rank's, if the ranks share them.
    vectors: Vectors,
    /// H times them, if that is carried to the next cycle.
    images: Vectors,
    pub(super) sharing: Sharing,
    pub energies: Vec<f64>,
    /// |H ψ - ε ψ|.
    pub residuals: Vec<f64>,
    /// A hybrid's exact exchange, compressed to the orbitals of its last update.
    exchange: Option<Separable<f64>>,
    /// In a series of geometries, the orbitals of the earlier ones.
    earlier: Vec<Block<f32>>,
}

/// The smallest residual to ask of single precision. Rounding errors grow with the size of H.
pub(crate) fn single_precision_limit(basis: &Basis) -> f64 {
    f64::from(f32::EPSILON) * (4.0 + 0.3 * basis.ecut)
}

impl Bands {
    /// At most `sweeps` sweeps of the solver, from the present orbitals or else from atomic ones.
    /// There is a band for each tolerance. Returns the applications of H.
    pub fn refine(&mut self, channel: Channel, solver: &Settings, tolerances: &[f64], sweeps: usize) -> usize {
        let Channel { basis, waves, point, .. } = channel;
        let tightest = tolerances.iter().copied().fold(f64::INFINITY, f64::min);
        if solver.method == Method::Dense || tightest < single_precision_limit(basis) {
            self.widen(waves, tolerances.len());
        }
        let goal = Goal::new(tolerances, sweeps);
        let images = std::mem::take(&mut self.images);
        match std::mem::take(&mut self.vectors) {
            Vectors::Single(start) => {
                let projectors = point.map_or_else(|| basis.projectors(waves).into(), |k| basis.kept_projectors(k));
                let images = if let Vectors::Single(images) = images { Some(images) } else { None };
                self.solve(channel, &projectors, (start, images), solver, goal, Vectors::Single)
            }
            Vectors::Double(start) => {
                let images = if let Vectors::Double(images) = images { Some(images) } else { None };
                self.solve(channel, &basis.projectors(waves), (start, images), solver, goal, Vectors::Double)
            }
        }
    }

    fn solve<T: Real>(
        &mut self,
        Channel { basis, potential, waves, spin, drafting, carry, .. }: Channel,
        projectors: &Projectors<T>,
        (start, images): (Block<T>, Option<Block<T>>),
        solver: &Settings,
        goal: Goal,
        store: fn(Block<T>) -> Vectors,
    ) -> usize {
        // Spare bands, which need not converge, fill up the last panel.
        let count = goal.tolerances.len().next_multiple_of(waves.shape().width::<T>()).min(waves.shape().rows);
        let mut tolerances = goal.tolerances.to_vec();
        tolerances.resize(count, f64::INFINITY);

        let start =
            if start.panels.is_empty() { guess::shared_orbitals(basis, waves, count, &self.sharing) } else { start };
        let hamiltonian =
            BlochHamiltonian::new(basis, waves, projectors, potential, spin).with_exchange(self.exchange.as_ref());
        let draft = (drafting != Drafting::Nothing && solver.uses_draft())
            .then(|| Draft::of(&hamiltonian, basis, potential, spin))
            .flatten();
        let images = carry.renewed(draft.as_ref(), spin, &start, images);
        let draft = draft.as_ref().map(|draft| draft as &dyn Problem<T>);
        let problem = draft.filter(|_| drafting == Drafting::Everything).unwrap_or(&hamiltonian);
        let rough = draft.is_some() && drafting != Drafting::Steps;
        let goal = Goal { tolerances: &tolerances, rough, keeps_images: carry.keeps, ..goal };
        let refined = refine_with(Aids { draft, images, sharing: self.sharing.clone() }, problem, start, solver, &goal);
        (self.vectors, self.images) = (store(refined.vectors), store(refined.images));
        (self.energies, self.residuals) = (refined.values, refined.residuals);
        refined.applications
    }

    /// Moves to double precision, with `count` bands and the spare ones that fill their last panel.
    pub fn widen(&mut self, waves: &PlaneWaves, count: usize) {
        if let Vectors::Single(block) = &self.vectors {
            let columns = block.columns().min(self.own_among(count.next_multiple_of(waves.shape().width::<f64>())));
            self.vectors = Vectors::Double(Block::packed(waves.shape(), &block.view(), columns));
        }
    }

    /// How many of the lowest `count` bands this rank holds.
    fn own_among(&self, count: usize) -> usize {
        self.sharing.own(0..count).len()
    }

    /// A start for the next geometry, whose plane waves are `to`. The `most` newest geometries stay for later ones.
    pub(super) fn moved(self, from: &PlaneWaves, to: &PlaneWaves, forecast: &Forecast, most: usize) -> Self {
        let last = match self.vectors {
            Vectors::Single(block) => block,
            Vectors::Double(block) => Block::packed(from.shape(), &block.view(), block.columns()),
        };
        let (last, sharing) = (self.sharing.whole(from.shape(), last), self.sharing.reshaped(to.shape()));
        let mut earlier = self.earlier.into_iter().map(|block| to.adopt(from, block)).collect();
        let next = trail::extrapolated(to.adopt(from, last), &mut earlier, &forecast.shares, most);
        let (vectors, images) = (Vectors::Single(sharing.part_of(next)), Vectors::default());
        Self { vectors, images, sharing, exchange: None, earlier, ..self }
    }

    /// Parts with the vectors, for another rank to take them in.
    pub fn give_up(&mut self) -> Parcel {
        fn packed<T: Real>(block: Block<T>) -> Packed {
            block.panels.iter().map(|panel| (panel.columns(), cast_slice(panel.rows()).into())).collect()
        }
        let both = [&mut self.vectors, &mut self.images].map(|vectors| match std::mem::take(vectors) {
            Vectors::Single(block) => (true, packed(block)),
            Vectors::Double(block) => (false, packed(block)),
        });
        (both.into(), self.earlier.drain(..).map(packed).collect())
    }

    pub fn take_in(&mut self, waves: &PlaneWaves, (both, earlier): Parcel) {
        fn unpacked<T: Real>(waves: &PlaneWaves, panels: Packed) -> Block<T> {
            let panels = panels.into_iter().map(|(columns, bytes)| {
                let mut panel = Panel::stale(waves.shape(), columns);
                cast_slice_mut(panel.rows_mut()).copy_from_slice(&bytes);
                panel
            });
            Block { panels: panels.collect() }
        }
        self.earlier = earlier.into_iter().map(|panels| unpacked(waves, panels)).collect();
        for (vectors, (single, panels)) in [&mut self.vectors, &mut self.images].into_iter().zip(both) {
            *vectors = if single {
                Vectors::Single(unpacked(waves, panels))
            } else {
                Vectors::Double(unpacked(waves, panels))
            };
        }
    }

    /// Adds these bands, at k-point number `k` of the basis, with their `weights`.
    pub fn add_to(&self, sum: &StateSum, basis: &Basis, k: usize, spin: usize, weights: &[f64]) {
        let (waves, is_augmented) = (basis.waves(k), basis.overlaps.is_some());
        let weights = &self.sharing.own(weights.iter().copied());
        match &self.vectors {
            Vectors::Single(block) => {
                let projectors = is_augmented.then(|| basis.kept_projectors(k));
                sum.add(spin, waves, projectors.as_deref(), block, weights);
            }
            Vectors::Double(block) => {
                let projectors = is_augmented.then(|| basis.projectors(waves));
                sum.add(spin, waves, projectors.as_ref(), block, weights);
            }
        }
    }

    pub fn is_single(&self) -> bool {
        matches!(self.vectors, Vectors::Single(_))
    }

    /// Applies the exact exchange to the lowest `count` orbitals, and keeps it in compressed form for the next sweeps.
    /// Returns ⟨ψ|V|ψ⟩ of each, and the square of what that changes in H ψ.
    pub fn update_exchange<T: Real>(
        &mut self,
        (waves, spin): (&PlaneWaves, usize),
        fock: &Fock,
        interaction: &Interaction<T>,
        count: usize,
    ) -> Vec<(f64, f64)> {
        let count = count.min(self.energies.len());
        let x = Block::<T>::packed(waves.shape(), &self.own_exact(waves, None, count).view(), self.own_among(count));
        let (images, earlier) =
            (fock.apply(waves, spin, interaction, &x), self.exchange.take().map(|old| old.converted()));
        let figures = x.panels.iter().zip(&images.panels).flat_map(|(x, image)| {
            let mut change = image.clone();
            earlier.iter().for_each(|earlier| earlier.add_times(-1.0, x, &mut change));
            x.dot(image).into_iter().zip(change.dot(&change)).take(x.columns())
        });
        let figures = self.sharing.joined(figures.collect());
        let [x, images] = [x, images].map(|own| self.sharing.whole(waves.shape(), own));
        self.exchange = Some(Fock::compressed(&x, images));
        figures
    }

    /// The lowest `count` orbitals, orthonormal under the `overlap` in double precision. The energy is stationary
    /// among orthonormal orbitals, so the errors of single precision then enter it only squared.
    pub fn exact(&self, waves: &PlaneWaves, overlap: Option<&Overlap<f64>>, count: usize) -> Block<f64> {
        self.sharing.whole(waves.shape(), self.own_exact(waves, overlap, count))
    }

    /// This rank's part of them.
    pub fn own_exact(&self, waves: &PlaneWaves, overlap: Option<&Overlap<f64>>, count: usize) -> Block<f64> {
        match &self.vectors {
            Vectors::Single(block) if count > 0 => {
                let wide = Block::packed(waves.shape(), &block.view(), self.own_among(count));
                let images = overlap.map(|s| Block { panels: parallel::map(&wide.panels, |panel| s.apply(panel)) });
                let [overlaps] =
                    self.sharing.hermitian_overlaps(&wide.view(), [&images.as_ref().unwrap_or(&wide).view()]);
                self.sharing.transformed(wide.panels, &orthonormaliser(&overlaps, 0.0))
            }
            Vectors::Double(block) => Block::packed(waves.shape(), &block.view(), self.own_among(count)),
            _ => Block { panels: Vec::new() },
        }
    }
}
