//! Which of our k-points, spins and bands belongs to each of the reference's.

use nalgebra::{Matrix3, Vector3};

use super::{Levels, Relation, Spectrum};
use crate::error::Result;
use crate::numerics::rounding::is_whole;
use crate::system::crystal::{Crystal, Symmetry, WaveVector, band_path};

/// Energies closer than this count as one level: about 50 meV.
const ONE_LEVEL: f64 = 2e-3;

/// A k-point that both sides have.
pub(super) struct Pair<'a> {
    /// Its number in the reference, from 1.
    pub number: usize,
    /// The reference's point, in our cell.
    pub k: WaveVector,
    /// Its name, if it is a corner of the standard path.
    pub label: Option<String>,
    /// Whether it took a reciprocal vector, a rotation or time reversal to match it.
    pub by_symmetry: bool,
    pub ours: &'a Levels,
    pub theirs: &'a Levels,
}

/// Finds each point of the reference among ours, as k' = ±Rᵀk + G. In a noncollinear magnet each R has one sign.
pub(super) fn pair_points<'a>(
    crystal: &Crystal,
    ours: &'a Spectrum,
    reference: &'a Spectrum,
    relation: &Relation,
) -> Result<Vec<Pair<'a>>> {
    let symmetry =
        if ours.stated.noncollinear == Some(true) { Symmetry::magnetic(crystal)? } else { Symmetry::of(crystal)? };
    let maps: Vec<Matrix3<f64>> = symmetry.maps_of_k().flatten().collect();
    let tolerance = 1e-6 + 2.0 * relation.magnification() * reference.k_rounding;
    let own: Vec<&Levels> = ours.points.iter().chain(&ours.grid_points).collect();
    // The labels only adorn the plot, so a lattice without a standard path goes without.
    let mut corners = band_path(crystal, None, 1.0).unwrap_or_default();
    corners.retain(|point| point.label.is_some());

    let pairs = reference.points.iter().enumerate().filter_map(|(index, theirs)| {
        let k = relation.wave_vector(theirs.k);
        let given: Vector3<f64> = k.0.into();
        let star: Vec<Vector3<f64>> = maps.iter().map(|map| map * given).collect();
        let is_image = |other: WaveVector| {
            star.iter().any(|image| (0..3).map(|i| image[i] - other.0[i]).all(|x| is_whole(x, tolerance)))
        };
        let apart = |point: &Levels| -> f64 { (Vector3::from(point.k.0) - given).amax() };
        let same = own.iter().filter(|point| apart(point) < tolerance).min_by(|a, b| apart(a).total_cmp(&apart(b)));
        let ours = same.or_else(|| own.iter().find(|point| is_image(point.k)))?;
        let corner = corners.iter().find(|corner| corner.k == k).or_else(|| corners.iter().find(|c| is_image(c.k)));
        let label = corner.and_then(|corner| corner.label.clone());
        Some(Pair { number: index + 1, k, label, by_symmetry: same.is_none(), ours, theirs })
    });
    Ok(pairs.collect())
}

/// How spins and bands correspond, at every k-point alike.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Order {
    /// The lowest bands that only we have.
    pub ours_below: usize,
    /// The lowest bands that only the reference has.
    pub theirs_below: usize,
    /// Whether the reference is magnetised the other way.
    pub swapped: bool,
}

impl Order {
    /// The electron counts tell how many semicore bands one side has. Without them it is a search.
    pub fn find(pairs: &[Pair], ours: &Spectrum, reference: &Spectrum) -> Self {
        let offset =
            |n: i64| Self { ours_below: n.max(0) as usize, theirs_below: (-n).max(0) as usize, swapped: false };
        let best = |orders: Vec<Self>| -> Option<(f64, Self)> {
            orders.into_iter().map(|order| (order.spread(pairs), order)).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let either_way = |order: Self| [order, Self { swapped: true, ..order }];
        let electrons_per_band = if ours.has_spinors() { 1.0 } else { 2.0 };
        let extra = ours.stated.electrons.zip(reference.stated.electrons).map(|(a, b)| (a - b) / electrons_per_band);
        let plain = match extra {
            // A charged cell differs in electrons but not in bands.
            Some(extra) => best(vec![offset(extra.round() as i64), offset(0)]).map_or(offset(0), |best| best.1),
            None => {
                let offsets = (1 - reference.bands() as i64..ours.bands() as i64).map(offset).flat_map(either_way);
                // Few levels fit by chance, so an offset must leave enough of them, and do much better than none.
                let found = best(offsets.filter(|order| order.distinct_levels(pairs) >= 5).collect());
                found.filter(|found| 5.0 * found.0 < offset(0).spread(pairs)).map_or(offset(0), |found| found.1)
            }
        };
        let [straight, swapped] = either_way(Self { swapped: false, ..plain });
        if 2.0 * swapped.spread(pairs) + 1e-5 < straight.spread(pairs) { swapped } else { straight }
    }

    /// Our energy and theirs, as `[spin][band]`. A side without spin serves for both spins of the other.
    pub fn energies(&self, pair: &Pair) -> Vec<Vec<[f64; 2]>> {
        let (ours, theirs) = (&pair.ours.energies, &pair.theirs.energies);
        let spins = (0..ours.len().max(theirs.len())).map(|spin| {
            let own = ours[spin % ours.len()].iter().skip(self.ours_below);
            let other = theirs[(spin + usize::from(self.swapped)) % theirs.len()].iter().skip(self.theirs_below);
            own.zip(other).map(|(&a, &b)| [a, b]).collect()
        });
        spins.collect()
    }

    fn all(&self, pairs: &[Pair]) -> Vec<[f64; 2]> {
        pairs.iter().flat_map(|pair| self.energies(pair)).flatten().collect()
    }

    /// The RMS difference that is left after the best shift.
    fn spread(&self, pairs: &[Pair]) -> f64 {
        let differences: Vec<f64> = self.all(pairs).iter().map(|[a, b]| a - b).collect();
        let count = differences.len() as f64;
        let mean = differences.iter().sum::<f64>() / count;
        let variance = differences.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
        if differences.is_empty() { f64::INFINITY } else { variance.sqrt() }
    }

    /// How many different energies of the reference are compared.
    pub fn distinct_levels(&self, pairs: &[Pair]) -> usize {
        let mut energies: Vec<f64> = self.all(pairs).iter().map(|both| both[1]).collect();
        energies.sort_by(f64::total_cmp);
        energies.dedup_by(|next, kept| *next - *kept < ONE_LEVEL);
        energies.len()
    }
}
