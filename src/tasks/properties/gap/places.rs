//! The place of a band edge in words.

use crate::numerics::rounding::rounded;
use crate::planewave::Basis;
use crate::system::crystal::{BrillouinZone, Cartesian, WaveVector, band_path};
use crate::tasks::results::{BandEdge, BandPoint};

/// How far from a line, in 1/bohr, an edge is still said to lie on it. The search places it no better.
const ON_A_LINE: f64 = 4e-3;

/// A named point, and the length of its path up to there.
struct Corner {
    k: Cartesian,
    label: String,
    distance: f64,
}

/// Names each edge by the run's own `path`, unless that belongs to another cell, or else by the standard one, and moves it to its image that lies there.
pub(super) fn name(basis: &Basis, zone: &BrillouinZone, path: &[BandPoint], edges: [&mut BandEdge; 2]) {
    let lattice = basis.lattice();
    let corner = |k: WaveVector, label: &Option<String>, distance: f64| {
        label.clone().map(|label| Corner { k: lattice.momentum(k), label, distance })
    };
    let own = path
        .iter()
        .filter(|point| point.weights.is_empty())
        .filter_map(|point| corner(WaveVector(point.k), &point.label, point.distance_per_bohr));
    let standard = band_path(basis.crystal(), None, f64::MAX).unwrap_or_default();
    let standard = standard.iter().filter_map(|point| corner(point.k, &point.label, point.distance));
    // In a sheet, only the points in its plane count. In a supercell many are the same, and Γ goes first.
    let mut corners: Vec<_> = own.chain(standard).collect();
    corners.retain(|corner| (zone.periodicity.project(corner.k) - corner.k).norm() < 1e-6);
    for edge in edges {
        let k = lattice.momentum(WaveVector(edge.k));
        let at_corners = corners.iter().filter(|corner| zone.step(corner.k, k).norm() < 1e-6);
        let at_corner = at_corners.min_by_key(|corner| corner.k.norm() > 0.0).map(|c| (c.k, c.label.clone()));
        if let Some((image, place)) = at_corner.or_else(|| corners.windows(2).find_map(|leg| on_leg(zone, leg, k))) {
            edge.k = lattice.wave_vector(image).0.map(|x| rounded(x, 13));
            edge.place = Some(place);
        }
    }
}

/// The image of `k` that lies between two corners, if they are joined by a straight line, and the words for it.
fn on_leg(zone: &BrillouinZone, leg: &[Corner], k: Cartesian) -> Option<(Cartesian, String)> {
    let [from, to] = leg else { return None };
    let span = to.k - from.k;
    if span.norm() < 1e-9 || (to.distance - from.distance - span.norm()).abs() > 1e-6 {
        return None;
    }
    let images =
        [0.25, 0.75].map(|t| from.k + t * span).into_iter().flat_map(|near| zone.steps(near, k).map(move |q| near + q));
    let along = images.map(|image| (image, (image - from.k).dot(&span) / span.norm_squared()));
    let on_it = along.filter(|&(image, t)| (0.0..=1.0).contains(&t) && (from.k + t * span - image).norm() < ON_A_LINE);
    let (_, share) = on_it.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((from.k + share * span, format!("{share:.2} of the way from {} to {}", from.label, to.label)))
}
