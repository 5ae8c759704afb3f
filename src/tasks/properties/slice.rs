//! The density on a square in a plane through the atoms, for a picture.

use crate::numerics::sorting::SortByNumber;
use crate::planewave::Density;
use crate::planewave::FieldBasis;
use crate::system::crystal::{Cartesian, Crystal, Fractional, Neighbours, integer_box};
use crate::tasks::results::Slice;

/// Samples along a side.
const SIDE: usize = 96;
/// An atom this many bohr from the plane, or fewer, lies in it.
const THICKNESS: f64 = 0.3;

/// A square in space: its first corner, and unit vectors along its sides.
struct Square {
    corner: Cartesian,
    axes: [Cartesian; 2],
    width: f64,
}

/// The slice through a heaviest atom and as many of its neighbours as a plane can hold. `None` without atoms.
pub(crate) fn slice(
    crystal: &Crystal,
    fields: &FieldBasis,
    density: &Density,
    grid: [usize; 3],
    isolated: bool,
) -> Option<Slice> {
    let neighbours = Neighbours::of(crystal);
    let Square { corner, axes: [u, v], width } = square(crystal, &neighbours, isolated)?;
    let mut atoms = Vec::new();
    neighbours.within(corner + width / 2.0 * (u + v), width, |atom, r| {
        let place = [u, v].map(|axis| r.dot(&axis) + width / 2.0);
        if r.dot(&u.cross(&v)).abs() < THICKNESS && place.iter().all(|x| (0.0..width).contains(x)) {
            atoms.push((crystal.atoms[atom].element.symbol(), place));
        }
    });
    let step = width / (SIDE - 1) as f64;
    let sample = |values: Vec<f64>| -> Vec<f64> {
        let points = (0..SIDE * SIDE).map(|i| corner + step * ((i % SIDE) as f64 * u + (i / SIDE) as f64 * v));
        points.map(|r| interpolate(&values, grid, crystal.lattice.fractional(r))).collect()
    };
    let total: Vec<f64> = sample(fields.to_grid(&density.total()));
    // Of a vector, the component that is largest.
    let components = density.magnetization().into_iter().enumerate();
    let largest = components.max_by(|a, b| fields.integral(&a.1, &a.1).total_cmp(&fields.integral(&b.1, &b.1)));
    let spin_axis = largest.as_ref().map(|largest| largest.0).filter(|_| density.spins.len() == 4);
    let spin = largest.map(|(_, magnetization)| sample(fields.to_grid(&magnetization)));
    Some(Slice { width, atoms, density: total, spin, spin_axis })
}

fn square(crystal: &Crystal, neighbours: &Neighbours, isolated: bool) -> Option<Square> {
    let lattice = crystal.lattice.reduced();
    let (index, atom) = crystal.atoms.iter().enumerate().rev().max_by_key(|(_, atom)| atom.element.number())?;
    let origin = crystal.lattice.position(atom.position);
    let mut near = Vec::new();
    neighbours.around(index, origin, 12.0, |other, r| near.push((other, r)));
    near.sort_by_number(|own| own.1.norm());
    near.truncate(40);

    // The best plane shows the most elements, and then the most close neighbours.
    let merit = |normal: &Cartesian| -> f64 {
        let held = || near.iter().filter(|(_, r)| r.dot(normal).abs() < THICKNESS);
        let bit = |atom: usize| -> u128 { 1 << crystal.atoms[atom].element.number() };
        let elements = held().fold(bit(index), |seen, (other, _)| seen | bit(*other));
        f64::from(elements.count_ones()) + held().map(|(_, r)| r.norm().powi(-3)).sum::<f64>()
    };
    let directions: Vec<Cartesian> =
        near.iter().take(14).map(|(_, r)| r.normalize()).chain([Cartesian::x(), Cartesian::y()]).collect();
    let pairs = directions.iter().enumerate().flat_map(|(i, a)| directions[..i].iter().map(|b| a.cross(b)));
    let normals = pairs.filter_map(|normal| normal.try_normalize(0.1)).map(|normal| (merit(&normal), normal));
    let normal = normals.reduce(|a, b| if b.0 > a.0 + 1e-9 { b } else { a })?.1;

    // The shortest period within the plane lies level, if there is one.
    let periods = integer_box([-1..=1, -1..=1, -1..=1]).map(|n| lattice.position(Fractional(n.map(|n| n as f64))));
    let level = periods.filter(|r| r.norm() > 0.0 && r.dot(&normal).abs() < 1e-3 * r.norm());
    let level = level.min_by(|a, b| a.norm().total_cmp(&b.norm()));
    let u = normal.cross(&level.unwrap_or(Cartesian::ith(normal.iamin(), 1.0))).cross(&normal).normalize();
    let axes = [u, normal.cross(&u)];

    let (centre, width) = if isolated {
        let offsets = crystal.atoms.iter().map(|other| {
            let Fractional(x) = lattice.fractional(crystal.lattice.position(other.position) - origin);
            let r = lattice.position(Fractional(x.map(|x| x - x.round())));
            r - r.dot(&normal) * normal
        });
        let middle = offsets.clone().sum::<Cartesian>() / crystal.atoms.len() as f64;
        (origin + middle, 2.0 * offsets.map(|r| (r - middle).norm()).fold(0.0, f64::max) + 6.0)
    } else {
        (origin, 3.7 * near.first().map_or(6.0, |(_, r)| r.norm().max(3.0)))
    };
    Some(Square { corner: centre - width / 2.0 * (axes[0] + axes[1]), axes, width })
}

/// A periodic function between the points of its grid, by a cubic through four points along each axis.
fn interpolate(values: &[f64], grid: [usize; 3], Fractional(x): Fractional) -> f64 {
    let [a, b, c] = [0, 1, 2].map(|axis| {
        let at = x[axis].rem_euclid(1.0) * grid[axis] as f64;
        let t = at.fract();
        let (p, q, r) = (t + 1.0, t - 1.0, t - 2.0);
        let weights = [-t * q * r / 6.0, p * q * r / 2.0, -p * t * r / 2.0, p * t * q / 6.0];
        [0, 1, 2, 3].map(|i| ((at as usize + i + grid[axis] - 1) % grid[axis], weights[i]))
    });
    let line = |start: usize| -> f64 { a.iter().map(|(i, weight)| weight * values[start + i]).sum() };
    let plane = |k: usize| -> f64 { b.iter().map(|(j, weight)| weight * line((k * grid[1] + j) * grid[0])).sum() };
    c.iter().map(|(k, weight)| weight * plane(*k)).sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::system::crystal::samples::{disguised, silicon};

    #[test]
    fn interpolation_follows_a_plane_wave() {
        let wave = |x: [f64; 3]| -> f64 { (TAU * (x[0] - 2.0 * x[1] + x[2]) + 0.4).cos() };
        let values: Vec<f64> = (0..20 * 36 * 24)
            .map(|i| wave([(i % 20, 20), (i / 20 % 36, 36), (i / 720, 24)].map(|(n, of)| f64::from(n) / f64::from(of))))
            .collect();
        for x in [[0.013, 0.99, 0.5], [-0.37, 1.41, 0.987], [0.0, -1e-18, 2.0]] {
            assert!((interpolate(&values, [20, 36, 24], Fractional(x)) - wave(x)).abs() < 1e-3);
        }
    }

    #[test]
    fn silicon_is_cut_along_a_chain_of_bonds_in_any_cell() {
        for crystal in (0..5).map(|seed| disguised(&silicon(), seed)) {
            let neighbours = Neighbours::of(&crystal);
            let Square { corner, axes: [u, v], width } = square(&crystal, &neighbours, false).unwrap();
            let (bond, mut held) = (crystal.closest_pair().unwrap().2, 0);
            neighbours.within(corner + width / 2.0 * (u + v), 1.01 * bond, |_, r| {
                held += usize::from(r.dot(&u.cross(&v)).abs() < 1e-6);
            });
            assert_eq!(held, 3);
        }
    }
}
