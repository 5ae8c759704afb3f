//! The sizes of a basis, settled before anything large is allocated.

use super::discretisation::{Discretisation, ExchangeGrids, Rotations};
use super::sphere::{half_sphere, reach, sphere};
use crate::numerics::rounding::is_whole;
use crate::system::crystal::{IrreducibleGrid, Lattice, Operation, Sampling, Symmetry, WaveVector};
use crate::system::model::Model;
use crate::system::spin::Spin;
use crate::{Error, Result};

/// The grids of a calculation, in k and in space, and the symmetry that goes with them.
pub(crate) struct Grids {
    pub(super) ecut: f64,
    pub(super) dual: f64,
    pub symmetry: Symmetry,
    pub kpoints: IrreducibleGrid,
    /// The grid of the density.
    pub grid: [usize; 3],
    pub(super) sampling: Sampling,
    pub(super) exchange: Option<ExchangeGrids>,
}

/// The most points of a grid, and of a k-grid before its reduction.
const MOST_GRID_POINTS: f64 = 1e9;
pub(crate) const MOST_KPOINTS: f64 = 4e6;

/// The largest |G| within a cutoff.
pub(super) fn radius(cutoff: f64) -> f64 {
    (2.0 * cutoff).sqrt()
}

pub(super) fn least_grid(lattice: &Lattice, radius: f64) -> [usize; 3] {
    reach(lattice, radius).map(|reach| 2 * reach as usize + 1)
}

/// The smallest multiple of `divisor`, from `least` on, whose other factors are 2, 3 and 5.
pub(super) fn smooth(least: usize, divisor: usize) -> usize {
    let is_smooth = |&n: &usize| {
        [2, 3, 5].iter().fold(n, |n, &p| (0..).map(|e| n / usize::pow(p, e)).find(|m| m % p != 0).unwrap_or(1)) == 1
    };
    divisor * (least.div_ceil(divisor)..).find(is_smooth).unwrap_or(least)
}

/// The default grid: if it costs little, one on which the fractional translations lie.
fn default_grid(least: [usize; 3], symmetry: &Symmetry) -> [usize; 3] {
    [0, 1, 2].map(|axis| {
        let holds = |&divisor: &usize| {
            symmetry.operations.iter().map(|op| op.translation[axis] * divisor as f64).all(|x| is_whole(x, 1e-5))
        };
        let plain = smooth(least[axis], 1);
        let matched = [1, 2, 3, 4, 6, 12].into_iter().find(holds).map(|divisor| smooth(least[axis], divisor));
        matched.filter(|&size| 7 * size <= 8 * plain).unwrap_or(plain)
    })
}

/// The points of the box around a sphere.
fn box_points(lattice: &Lattice, radius: f64) -> f64 {
    reach(lattice, radius).iter().map(|reach| 2.0 * reach + 1.0).product()
}

/// The smallest grid that holds the plane waves within `radius`.
fn needed_grid(lattice: &Lattice, radius: f64) -> [usize; 3] {
    let waves = half_sphere(lattice, radius);
    waves.millers().fold([1; 3], |size, m| [0, 1, 2].map(|i| size[i].max(2 * m[i].unsigned_abs() as usize + 1)))
}

/// The smallest fast grid for the density whose sizes are multiples of `factors`, unless it is too large.
fn tight_grid(lattice: &Lattice, radius: f64, factors: [usize; 3]) -> Option<[usize; 3]> {
    let needed = (box_points(lattice, radius) <= MOST_GRID_POINTS).then(|| needed_grid(lattice, radius))?;
    Some([0, 1, 2].map(|axis| smooth(needed[axis], factors[axis])))
}

impl Grids {
    pub fn new(Model { crystal, spin, sawtooth, .. }: &Model, choices: &Discretisation) -> Result<Self> {
        let radius = radius(choices.dual * choices.ecut);
        let count = |size: [usize; 3]| size.iter().map(|&n| n as f64).product::<f64>();
        let points = box_points(&crystal.lattice, radius);
        for (key, what, size, most) in [
            ("basis.ecut", "the grid of the density", points * (4.0 / choices.dual).powf(1.5), MOST_GRID_POINTS),
            ("basis.density_cutoff", "the grid of the density", points, MOST_GRID_POINTS),
            ("basis.fft_grid", "the grid of the density", choices.fft_grid.map_or(0.0, count), MOST_GRID_POINTS),
            ("basis.kgrid", "the k-grid", choices.sampling.count(), MOST_KPOINTS),
        ] {
            if size > most {
                let cause = format!("{what} would have {size:.1e} points, and the limit is {most:.0e}");
                return Err(Error::new(cause)
                    .key(key)
                    .remedy("lower it, and check the units of the cutoff and the cell"));
            }
        }

        let least_grid = least_grid(&crystal.lattice, radius);
        let mut symmetry = match (choices.symmetry, *spin == Spin::Noncollinear) {
            (true, false) => Symmetry::of(crystal)?,
            (true, true) => Symmetry::magnetic(crystal)?,
            (false, is_magnetic) => Symmetry { has_time_reversal: !is_magnetic, ..Symmetry::identity(crystal) },
        };
        for operations in [&mut symmetry.operations, &mut symmetry.translations] {
            operations.retain(|operation| sawtooth.is_none_or(|field| field.allows(operation)));
        }
        if choices.rotations != Rotations::All {
            let aligned = Symmetry::aligned_in(&crystal.lattice);
            symmetry.operations.retain(|operation| aligned.has(&operation.rotation));
        }
        let grid = (choices.fft_grid)
            .or_else(|| tight_grid(&crystal.lattice, radius, choices.fft_factors?))
            .unwrap_or_else(|| default_grid(least_grid, &symmetry));
        if choices.rotations == Rotations::OnGrid {
            let is_on_grid = |steps: f64| is_whole(steps, 1e-4);
            let holds = |op: &Operation, shift: &Operation| {
                (0..3).all(|i| is_on_grid((op.translation + shift.translation)[i] * grid[i] as f64))
            };
            let Symmetry { operations, translations, .. } = &mut symmetry;
            operations.retain(|op| translations.iter().any(|shift| holds(op, shift)));
        }
        // A corner of the bounding box may hold no plane wave, and then a smaller grid will do.
        if (0..3).any(|axis| grid[axis] < least_grid[axis]) {
            let needed = needed_grid(&crystal.lattice, radius);
            if (0..3).any(|axis| grid[axis] < needed[axis]) {
                return Err(Error::new(format!("{grid:?} is too coarse to hold the density at this cutoff"))
                    .key("basis.fft_grid")
                    .remedy(format!("use at least {needed:?}, or leave the key out")));
            }
        }
        Ok(Self {
            ecut: choices.ecut,
            kpoints: choices.sampling.reduce(&symmetry),
            symmetry,
            grid,
            dual: choices.dual,
            sampling: choices.sampling.clone(),
            exchange: choices.exchange,
        })
    }

    /// The number of plane waves of an orbital at `k`.
    pub fn plane_waves(&self, lattice: &Lattice, k: WaveVector) -> usize {
        sphere(lattice, k, (2.0 * self.ecut).sqrt()).waves()
    }
}
