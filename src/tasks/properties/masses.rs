//! Effective masses at the band edges: 1/m = d²ε/dk², by finite differences.

use super::bands::BandSolver;
use crate::numerics::ranks::Distribution;
use crate::numerics::sorting::SortByNumber;
use crate::system::crystal::{Cartesian, Tensor, WaveVector};
use crate::tasks::results::{BandEdge, EffectiveMass};

/// The step in k, in 1/bohr. A band of mass 1 rises by 2e-6 Ha over it.
const STEP: f64 = 2e-3;
/// Levels closer than this belong to one degenerate edge.
const DEGENERATE: f64 = 1e-6;
/// The residual that gives such differences many digits.
const ACCURACY: f64 = 1e-7;
/// The bands above an edge that may be degenerate with it.
const ABOVE: usize = 3;

/// A band has a kink if its curvature changes by this share when the step is halved. At a true one it doubles.
const KINK: f64 = 0.25;
/// A band has a slope if its extremum lies this much (1 meV) beyond the edge.
const SLOPE: f64 = 4e-5;
/// A band that curves less is flat within rounding, and has no mass to speak of.
const FLAT: f64 = 1e-3;

/// How a band passes through the edge along one direction.
#[derive(Clone, Copy)]
struct Section {
    slope: f64,
    /// Over the whole step, and over half of it.
    curvature: f64,
    close_up: f64,
}

/// The masses at one edge, or why it has none. A single band has a mass tensor, given by its principal axes.
/// Degenerate bands are warped and have none, so each is given along \[100\], \[110\] and \[111\].
pub(crate) fn at_edge(solver: &BandSolver, edge: &BandEdge, name: &str) -> Result<Vec<EffectiveMass>, &'static str> {
    let (solver, basis) = (BandSolver { accuracy: ACCURACY, ..*solver }, solver.basis);
    let (centre, periodicity) = (WaveVector(edge.k), basis.model.periodicity());
    let count = (edge.band + 1 + ABOVE * basis.model.spin.components()).min(basis.waves_at(centre).shape().rows);
    // The plane waves stay those of the edge: one more or fewer would swamp the difference.
    let levels = |shift: Cartesian| -> Vec<f64> {
        let k = basis.lattice().wave_vector(basis.lattice().momentum(centre) + shift);
        solver.bands(&basis.waves_near(centre, k), edge.spin, count).energies
    };
    let unshifted = |()| solver.bands(&basis.waves_at(centre), edge.spin, count).energies;
    let at_edge = Distribution::new(&basis.ranks, 1, 1).map([()], unshifted).concat();
    let bands: Vec<usize> = (0..count).filter(|&n| (at_edge[n] - at_edge[edge.band]).abs() < DEGENERATE).collect();
    // A Kramers pair counts as one band. Without inversion it splits to first order, and its mean has the mass.
    let partners = if basis.model.spin.components() == 2 && bands.len().is_multiple_of(2) { 2 } else { 1 };
    let bands: Vec<usize> = bands.into_iter().step_by(partners).collect();
    let level = |energies: &[f64], band: usize| energies[band..band + partners].iter().sum::<f64>() / partners as f64;

    let axes = &periodicity.directions;
    let pairs: Vec<_> = (0..axes.len()).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
    let directions: Vec<Cartesian> = match bands[..] {
        [_] => pairs.iter().map(|&(a, b)| (axes[a] + axes[b]).normalize()).collect(),
        _ => (1..=axes.len()).map(|n| axes[..n].iter().sum::<Cartesian>().normalize()).collect(),
    };
    let shifts = directions.iter().flat_map(|d| [1.0, -1.0, 0.5, -0.5].map(|share| share * STEP * d));
    let sides = Distribution::new(&basis.ranks, 4 * directions.len(), 1).map(shifts, levels);
    // A hole's mass counts as positive.
    let sign = if name == "valence" { -1.0 } else { 1.0 };
    let section = |band: usize, direction: usize| {
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|i| sign * (level(&sides[4 * direction + i], band) - level(&at_edge, band)) / STEP);
        Section { slope: 0.5 * (a - b), curvature: (a + b) / STEP, close_up: 4.0 * (c + d) / STEP }
    };
    let mass = |band: usize, direction: Cartesian, curvature: f64| {
        let direction = direction * direction[direction.iamax()].signum();
        (curvature.abs() > FLAT).then(|| EffectiveMass {
            edge: name.to_owned(),
            band,
            direction: direction.into(),
            mass: 1.0 / curvature,
        })
    };

    let all = || bands.iter().flat_map(|&band| (0..directions.len()).map(move |i| (band, i)));
    for Section { slope, curvature, close_up } in all().map(|(band, i)| section(band, i)) {
        if (close_up - curvature).abs() > KINK * curvature.abs() + 10.0 * FLAT {
            return Err("it has a kink there, where it crosses another band");
        } else if slope * slope > 2.0 * SLOPE * curvature.max(FLAT) {
            return Err("it has a slope there");
        }
    }
    let masses = if let [band] = bands[..] {
        let along = |a: usize, b: usize| section(band, a * (a + 1) / 2 + b).curvature;
        let entry = |a: usize, b: usize| along(a, b) - if a == b { 0.0 } else { 0.5 * (along(a, a) + along(b, b)) };
        let half =
            pairs.iter().map(|&(a, b)| entry(a, b) * if a == b { 0.5 } else { 1.0 } * axes[a] * axes[b].transpose());
        let half = half.sum::<Tensor>();
        // Rounding errors must not turn the axes of two equal masses.
        let eigen =
            (half + half.transpose()).map(|x| if x.abs() < 1e-4 * half.norm() { 0.0 } else { x }).symmetric_eigen();
        let mut masses: Vec<_> =
            (0..3).filter_map(|i| mass(band, eigen.eigenvectors.column(i).into(), eigen.eigenvalues[i])).collect();
        masses.sort_by_number(|own| -own.mass);
        masses
    } else {
        all().filter_map(|(band, i)| mass(band, directions[i], section(band, i).curvature)).collect()
    };
    if masses.iter().any(|mass| mass.mass < 0.0) { Err("that point is a saddle") } else { Ok(masses) }
}
