//! An insulator under cold or Methfessel-Paxton smearing.
//!
//! Both overshoot a full level, so the electron count has a false root at the edge of a gap, where holes make up for
//! the excess. Cold smearing has no other. Neither stands
//! for a temperature, so the right answer is that of fixed occupations.

use ndarray::{Array3, s};

use super::fermi_level::SAME_COUNT;
use crate::numerics::rounding::is_whole;
use crate::numerics::sorting::SortByNumber;
use crate::system::smearing::{Broadening, Smearing};

/// The gaps, in widths, over which smeared occupations give way to whole ones. The root for two levels is still near
/// their middle there, and leaves them nearly whole. A sudden change could keep the SCF from settling.
const NARROW: f64 = 1.5;
const WIDE: f64 = 2.0;

/// A gap above the same bands at every k-point. One that a metal shows between the levels of a coarse grid is none.
pub(super) struct BandGap {
    pub middle: f64,
    width: f64,
}

impl BandGap {
    /// The gap that these `channels` have when their electrons fill `filled` bands among them.
    pub fn of(energies: &Array3<f64>, channels: &[usize], filled: f64) -> Option<Self> {
        let range = |spin: usize, band: usize| {
            let levels = energies.slice(s![.., spin, band]);
            levels.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &level| (low.min(level), high.max(level)))
        };
        let mut bands: Vec<(f64, f64)> =
            channels.iter().flat_map(|&spin| (0..energies.dim().2).map(move |band| range(spin, band))).collect();
        bands.sort_by_number(|own| own.0);
        let (full, empty) = bands.split_at_checked(filled.round() as usize)?;
        let (top, bottom) = (full.iter().map(|band| band.1).reduce(f64::max)?, empty.first()?.0);
        let are_full = is_whole(filled, SAME_COUNT);
        (are_full && bottom > top).then_some(Self { middle: 0.5 * (top + bottom), width: bottom - top })
    }

    /// The share of whole occupations, from 0 to 1, that takes the place of smeared ones.
    pub fn whole_share(&self, Broadening { shape, width }: Broadening) -> f64 {
        match shape {
            Smearing::Gaussian | Smearing::FermiDirac => 0.0,
            Smearing::Cold | Smearing::MethfesselPaxton => {
                ((self.width / width - NARROW) / (WIDE - NARROW)).clamp(0.0, 1.0)
            }
        }
    }
}
