//! The energies that a plot shows, in eV from its zero.

use super::plot::Series;
use crate::numerics::sorting::SortByNumber;

/// Below this, all states that a gap parts from the others are semicore states.
pub(super) const SEMICORE: f64 = -14.0;

/// What the user asks of a plot.
#[derive(Default)]
pub(crate) struct View {
    pub emin: Option<f64>,
    pub emax: Option<f64>,
    /// The orbitals whose weight is to be drawn, each by the first words of their names.
    pub character: Vec<String>,
    /// Whether what lies outside the window is kept, for a zoom to come.
    pub is_zoomable: bool,
}

impl View {
    /// The ends that were asked for, or else those of the `default`. One that lies beyond the other takes that along.
    pub(super) fn range(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        match (self.emin, self.emax) {
            (Some(emin), None) if emin >= high => [emin, emin + high - low],
            (None, Some(emax)) if emax <= low => [emax - high + low, emax],
            (emin, emax) => [emin.unwrap_or(low), emax.unwrap_or(high)],
        }
    }
}

/// The valence bands and 10 eV beyond the `gap`, and the number of bands that this leaves out below. A band below -10 eV
/// counts as valence only if it comes within 1 eV of the others, or is wide and not deep, as the s band of a semiconductor is.
pub(super) fn near_gap(bands: &[Series], gap: f64) -> (Option<[f64; 2]>, usize) {
    let is_valence =
        |[bottom, top]: [f64; 2], low: f64| top > (low - 1.0).min(-10.0) || (top > SEMICORE && top - bottom > 2.0);
    down_from_the_top(bands, gap + 10.0, is_valence)
}

/// All but the bands that lie 20 eV below the zero and 5 eV below the next.
pub(super) fn without_core(bands: &[Series]) -> (Option<[f64; 2]>, usize) {
    down_from_the_top(bands, f64::INFINITY, |[_, top], low| top >= (low - 5.0).min(-20.0))
}

/// Takes bands while `is_shown` holds of their ends and of the lowest energy so far.
fn down_from_the_top(
    bands: &[Series],
    ceiling: f64,
    is_shown: impl Fn([f64; 2], f64) -> bool,
) -> (Option<[f64; 2]>, usize) {
    let extent = |band: &Series| -> [f64; 2] {
        band.points.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], p| [low.min(p[1]), high.max(p[1])])
    };
    let mut extents: Vec<[f64; 2]> = bands.iter().map(extent).collect();
    extents.sort_by_number(|own| -own[1]);
    let Some(&[mut low, high]) = extents.first() else { return (None, 0) };
    let mut shown = 0;
    while let Some([bottom, _]) = extents.get(shown).filter(|&&ends| is_shown(ends, low)) {
        (low, shown) = (low.min(*bottom), shown + 1);
    }
    let (low, high) = (low.min(0.0), high.min(ceiling).max(0.0));
    let margin = (0.03 * (high - low)).max(0.1);
    (Some([low - margin, high + margin]), extents.len() - shown)
}
