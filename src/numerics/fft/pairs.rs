//! The transforms of exact exchange: Σ_m φ_m(r) [v_m ∗ (φ_m* ψ)](r), for many partners φ_m and a few functions ψ.
//!
//! The partners fill the lanes and each ψ is broadcast, so no lane is idle however few the ψ are. The product with φ* is
//! part of the first transform and that with φ of the last, so a pair passes over its grid three times.
#![allow(unsafe_code)]

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::line::{Line, Places};
use super::sphere::{OrbitalGrid, SphereFft, vectors};
use super::sticks::wrap;
use crate::numerics::parallel;
use crate::numerics::simd::{MAX_LANES, Real, Row, Vector, enabled, kernel};

/// As many partners as a row holds.
pub(crate) struct Partners<'a, T> {
    /// Their coefficients, in the first `lanes` lanes.
    pub rows: &'a [Row],
    pub lanes: usize,
    /// Each lane's v(G) is the sum of these tables, each times the weight that it has in that lane.
    pub interactions: Vec<(&'a [T], &'a Row)>,
}

/// Where a table of v(G) holds the entry for these Miller indices.
#[inline]
pub(crate) fn frequency_place([nx, ny, nz]: [usize; 3], [h, k, l]: [i32; 3]) -> usize {
    wrap(l, nz) + nz * (wrap(h, nx) + nx * wrap(k, ny))
}

impl SphereFft {
    /// Writes that sum for the ψ in the first `lanes` lanes of `input`, times the square of the number of points.
    /// The partners have the plane waves of `theirs`, on the same grid.
    pub fn exchange<T: Real>(
        &self,
        input: &[Row],
        lanes: usize,
        theirs: &Self,
        partners: &[Partners<T>],
        out: &mut [Row],
    ) {
        assert_eq!(self.grid.size(), theirs.grid.size());
        out.fill(Row::zeroed());
        exchange::<T>(self, input, lanes, theirs, partners, out);
    }
}

/// The tables of the lines along one axis, whose points and frequencies lie `stride` apart.
struct Axis {
    points: Vec<u32>,
    sources: Vec<u32>,
    targets: Vec<u32>,
}

/// The grid of a pair. Odd strides spread the points of a line over the sets of the cache.
struct PairGrid<'a> {
    grid: &'a OrbitalGrid,
    strides: [usize; 3],
    axes: [Axis; 3],
    /// A line along z on its own.
    column: Axis,
}

impl<'a> PairGrid<'a> {
    fn new(grid: &'a OrbitalGrid) -> Self {
        let [nx, ny, nz] = grid.size();
        let strides = [1, nx | 1, ((nx | 1) * ny) | 1];
        assert!(u32::try_from(strides[2] * nz).is_ok());
        let axis = |axis: usize, stride: usize| {
            let plan = &grid.plans[axis];
            let points = plan.points.iter().map(|&point| point * stride as u32).collect();
            Axis { points, sources: plan.sources(|j| j * stride), targets: plan.targets(|j| j * stride) }
        };
        Self { grid, strides, axes: [0, 1, 2].map(|i| axis(i, strides[i])), column: axis(2, 1) }
    }

    /// sum(r) += Σ φ(r) [v ∗ (φ* ψ)](r) over the lanes of `phi`.
    fn add<T: Real, V: Vector<Real = T>>(&self, phi: &[V], v: &[(&[T], V)], psi: &[[T; 2]], sum: &mut [[T; 2]]) {
        let ([nx, ny, nz], [_, sy, sz]) = (self.grid.size(), self.strides);
        let mut memory = vectors::<V>(sz * nz);
        let pair: &mut [V] = &mut cast_slice_mut(&mut memory)[..sz * nz];
        let [mut x, mut y, mut z] = self.grid.plans.each_ref().map(Line::<V>::new);
        let (mut line, mut column) = (vec![V::zeroed(); nx], vec![V::zeroed(); nz]);
        let ([along_x, along_y, along_z], own) = (&self.axes, &self.column);
        let places = |base: *mut V, offsets| Places { base, offsets };
        enabled!(V, {
            for (k, plane) in pair.chunks_exact_mut(sz).enumerate() {
                for j in 0..ny {
                    let first = nx * (j + ny * k);
                    for ((value, &phi), &psi) in line.iter_mut().zip(&phi[first..]).zip(&psi[first..]) {
                        *value = (phi * V::alternate(1.0, -1.0)).times(psi);
                    }
                    let base = plane[j * sy..][..nx].as_mut_ptr();
                    // SAFETY: both tables index a line of nx entries.
                    unsafe { x.analyse(places(line.as_mut_ptr(), &along_x.points), places(base, &along_x.targets)) };
                }
                for i in 0..nx {
                    let base = plane[i..].as_mut_ptr();
                    // SAFETY: the tables index a line along y within this plane.
                    unsafe { y.analyse(places(base, &along_y.points), places(base, &along_y.targets)) };
                }
            }

            for (j, i) in (0..ny).flat_map(|j| (0..nx).map(move |i| (j, i))) {
                let (points, first) = (places(pair[i + j * sy..].as_mut_ptr(), &along_z.points), nz * (i + nx * j));
                // SAFETY: the points index a line along z within the grid, and the other table `column`.
                unsafe { z.analyse(points, places(column.as_mut_ptr(), &own.targets)) };
                for (k, value) in column.iter_mut().enumerate() {
                    let mut factor = V::zeroed();
                    for &(table, weights) in v {
                        factor = V::splat(table[first + k]).mul_add(weights, factor);
                    }
                    *value = *value * factor;
                }
                // SAFETY: as above.
                unsafe { z.synthesise(places(column.as_mut_ptr(), &own.sources), points) };
            }

            let (even, odd) = (V::alternate(1.0, 0.0), V::alternate(0.0, 1.0));
            for (k, plane) in pair.chunks_exact_mut(sz).enumerate() {
                for i in 0..nx {
                    let base = plane[i..].as_mut_ptr();
                    // SAFETY: the tables index a line along y within this plane.
                    unsafe { y.synthesise(places(base, &along_y.sources), places(base, &along_y.points)) };
                }
                for j in 0..ny {
                    let (base, first) = (plane[j * sy..][..nx].as_mut_ptr(), nx * (j + ny * k));
                    // SAFETY: both tables index a line of nx entries.
                    unsafe { x.synthesise(places(base, &along_x.sources), places(line.as_mut_ptr(), &along_x.points)) };
                    for ((&value, &phi), sum) in line.iter().zip(&phi[first..]).zip(&mut sum[first..]) {
                        let (real, imaginary) =
                            (phi.mul_add(even, phi.swap() * odd), phi.mul_add(odd, phi.swap() * even));
                        let [re, im] = sum_of_pairs(value.mul_sub_add(real, value.swap() * imaginary));
                        *sum = [sum[0] + re, sum[1] + im];
                    }
                }
            }
        })
    }
}

/// The sum of the complex numbers in a vector.
#[inline(always)]
fn sum_of_pairs<T: Real, V: Vector<Real = T>>(vector: V) -> [T; 2] {
    let mut lanes = [T::zeroed(); MAX_LANES];
    lanes[..V::LANES].copy_from_slice(cast_slice(&[vector]));
    for half in [8, 4, 2] {
        if half < V::LANES {
            for lane in 0..half {
                lanes[lane] += lanes[lane + half];
            }
        }
    }
    [lanes[0], lanes[1]]
}

kernel!(
    fn exchange<T, V>(
        own: &SphereFft,
        input: &[Row],
        lanes: usize,
        theirs: &SphereFft,
        partners: &[Partners<T>],
        out: &mut [Row],
    ) {
        let (grid, per_part) = (PairGrid::new(&own.grid), V::LANES / 2);
        let points: usize = own.grid.size().iter().product();
        // Each ψ(r), and its sum.
        let mut functions: Vec<[Vec<[T; 2]>; 2]> = Vec::new();
        for part in 0..lanes.div_ceil(V::LANES) {
            let values = own.to_points::<V>(input, part, &|_, _| {});
            for lane in 0..per_part.min(lanes.div_ceil(2) - part * per_part) {
                let psi = cast_slice::<Row, [T; 2]>(&values)[lane..].iter().step_by(per_part).take(points);
                functions.push([psi.copied().collect(), vec![[T::zeroed(); 2]; points]]);
            }
        }
        for Partners { rows, lanes, interactions } in partners {
            for part in 0..lanes.div_ceil(V::LANES) {
                let phi = theirs.to_points::<V>(rows, part, &|_, _| {});
                let v: Vec<_> =
                    interactions.iter().map(|&(table, weights)| (table, weights.parts::<V>()[part])).collect();
                parallel::map(&mut functions, |[psi, sum]| grid.add::<T, V>(cast_slice(&phi), &v, psi, sum));
            }
        }
        for (part, functions) in functions.chunks(per_part).enumerate() {
            let write = |z: usize, plane: &mut [V]| {
                for (point, vector) in (z * plane.len()..).zip(plane.chunks_mut(1)) {
                    vector[0] = V::zeroed();
                    cast_slice_mut(vector).iter_mut().zip(functions).for_each(|(lane, [_, sum])| *lane = sum[point]);
                }
            };
            own.sum_points::<V>(&write, out, part);
        }
    }
);
