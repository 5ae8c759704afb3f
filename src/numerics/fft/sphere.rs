//! Orbitals between their sphere of plane waves and the real-space grid, a panel at a time.
//!
//! The transform is pruned: along z only the sticks of the sphere are transformed, and along y only
//! the sheets that hold a stick. Each plane of constant z then goes through y, x, the potential and
//! back while it is in cache, so the whole grid never exists.
#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use bytemuck::{cast_slice, cast_slice_mut};

use super::line::{Line, Places};
use super::plan::{LinePlan, fast_length};
use super::sticks::{Sticks, wrap};
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::simd::{Real, Row, Vector, enabled, kernel, lane_sums};

/// A real-space grid for orbitals. Point (x, y, z) has the index x + nx (y + ny z).
pub(crate) struct OrbitalGrid {
    pub(super) plans: [LinePlan; 3],
}

impl OrbitalGrid {
    /// The fastest grid with at least so many points along each axis.
    pub fn at_least(size: [usize; 3]) -> Self {
        Self { plans: size.map(|least| LinePlan::new(fast_length(least))) }
    }

    pub fn size(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.plans[axis].length)
    }
}

/// The tables of one line: where its coefficients come from and go to.
struct Route {
    sources: Vec<u32>,
    targets: Vec<u32>,
}

impl Route {
    /// For coefficients at the given (Miller index, place). All other frequencies are read from the
    /// place `spare`, which holds zero, and written to the place after it.
    fn new(plan: &LinePlan, held: impl Iterator<Item = (i32, usize)>, spare: usize) -> Self {
        let mut places = vec![None; plan.length];
        for (index, place) in held {
            assert!(
                place < spare && places[wrap(index, plan.length)].replace(place).is_none(),
                "the grid holds the sphere"
            );
        }
        Self {
            sources: plan.sources(|j| places[j].unwrap_or(spare)),
            targets: plan.targets(|j| places[j].unwrap_or(spare + 1)),
        }
    }
}

/// The transform of one sphere. Every pair of lanes is one complex function.
///
/// Between the z and y transforms the data lie in *layers*, one for each z, with a place for each
/// stick. Between y and x they lie in a *plane*, with a line for each y and a place for each sheet.
pub(crate) struct SphereFft {
    pub(super) grid: Arc<OrbitalGrid>,
    sticks: Sticks,
    layer_length: usize,
    line_length: usize,
    along_x: Route,
    along_y: Vec<Route>,
    along_z: Route,
    /// The points of a y line within the plane, and of a z line within the layers.
    y_points: Vec<u32>,
    z_points: Vec<u32>,
}

/// Memory that several threads use, each its own places.
struct Shared<V>(*mut V);

// SAFETY: every user of the pointer says why its places are its own.
unsafe impl<V> Sync for Shared<V> {}

impl<V> Shared<V> {
    fn at(&self, offset: usize) -> *mut V {
        self.0.wrapping_add(offset)
    }
}

pub(super) fn vectors<V: Vector>(count: usize) -> Buffer {
    Buffer::stale(count.div_ceil(V::PARTS))
}

impl SphereFft {
    pub fn new(grid: Arc<OrbitalGrid>, sticks: Sticks) -> Self {
        let [x, y, z] = &grid.plans;
        let (all, sheets) = (sticks.all(), sticks.sheets());
        assert!(all.iter().all(|stick| stick.rows.len() <= z.length), "the grid holds the sphere");
        // Odd strides spread the points of a line over the sets of the cache.
        let (layer_length, line_length) = ((all.len() + 2) | 1, (sheets.len() + 2) | 1);
        assert!(u32::try_from(layer_length * z.length).is_ok() && u32::try_from(line_length * y.length).is_ok());
        Self {
            along_x: Route::new(
                x,
                sheets.iter().enumerate().map(|(i, sheet)| (all[sheet.start].first[0], i)),
                sheets.len(),
            ),
            along_y: sheets
                .iter()
                .map(|sheet| Route::new(y, sheet.clone().map(|i| (all[i].first[1], i)), all.len()))
                .collect(),
            along_z: Route::new(z, (0..z.length).map(|j| (j as i32, j)), z.length),
            y_points: y.points.iter().map(|&point| point * line_length as u32).collect(),
            z_points: z.points.iter().map(|&point| point * layer_length as u32).collect(),
            layer_length,
            line_length,
            sticks,
            grid,
        }
    }

    pub fn sticks(&self) -> &Sticks {
        &self.sticks
    }

    /// out(G) = Σᵣ exp(-iG·r) factors(r) Σ_G' exp(iG'·r) input(G'), in at least the first `lanes` lanes.
    /// The other lanes, which hold zeros, may just be copied.
    pub fn multiply<T: Real>(&self, input: &[Row], lanes: usize, factors: &[T], out: &mut [Row]) {
        assert!(input.len() == self.sticks.waves() && out.len() == input.len());
        assert_eq!(factors.len(), self.grid.size().iter().product::<usize>());
        multiply::<T>(self, input, lanes, factors, out);
    }

    /// Calls `add(z, squares)` with the sum over lanes of the squares of Σ_G exp(iG·r) input(G), on
    /// each plane of constant z. The sum may come in several parts.
    pub fn squares<T: Real>(&self, input: &[Row], lanes: usize, add: &(dyn Fn(usize, &[T]) + Sync)) {
        assert_eq!(input.len(), self.sticks.waves());
        squares::<T>(self, input, lanes, add);
    }

    /// As [`Self::multiply`], for spinors: the rows of spin up, then those of spin down. The factor is the matrix
    /// f₀ + f₁ σx + f₂ σy + f₃ σz.
    pub fn multiply_spinors<T: Real>(&self, input: &[Row], lanes: usize, factors: [&[T]; 4], out: &mut [Row]) {
        assert!(input.len() == 2 * self.sticks.waves() && out.len() == input.len());
        assert!(factors.iter().all(|factors| factors.len() == self.grid.size().iter().product::<usize>()));
        multiply_spinors::<T>(self, input, lanes, factors, out);
    }

    /// As [`Self::squares`], for spinors: calls `add(i, z, values)` with ψ†ψ, ψ†σxψ, ψ†σyψ and ψ†σzψ.
    pub fn spin_densities<T: Real>(&self, input: &[Row], lanes: usize, add: &(dyn Fn(usize, usize, &[T]) + Sync)) {
        assert_eq!(input.len(), 2 * self.sticks.waves());
        spin_densities::<T>(self, input, lanes, add);
    }

    /// Σ_G exp(iG·r) input(G) at every point of the grid, for one part of every row. `look(z, plane)` sees each plane
    /// while it is in cache.
    pub fn to_points<V: Vector>(&self, input: &[Row], part: usize, look: &(dyn Fn(usize, &[V]) + Sync)) -> Buffer {
        let [nx, ny, nz] = self.grid.size();
        assert_eq!(input.len(), self.sticks.waves());
        let mut memory = vectors::<V>(nx * ny * nz);
        let planes: Vec<_> = cast_slice_mut::<Row, V>(&mut memory).chunks_mut(nx * ny).map(Mutex::new).collect();
        self.for_each_plane::<V, 1>(&mut [self.to_layers::<V>(input, part)], |worker, z, layers| {
            let mut plane = planes[z].lock().expect("a plane has one user");
            worker.load(self, layers);
            plane
                .chunks_exact_mut(nx)
                .enumerate()
                .for_each(|(y, line)| worker.transform_line(self, y, &mut [line], false));
            look(z, &plane);
        });
        drop(planes);
        memory
    }

    /// One part of out(G) = Σᵣ exp(-iG·r) value(r), where `write(z, plane)` gives the values of each plane.
    pub fn sum_points<V: Vector>(&self, write: &(dyn Fn(usize, &mut [V]) + Sync), out: &mut [Row], part: usize) {
        let [nx, ny, nz] = self.grid.size();
        assert_eq!(out.len(), self.sticks.waves());
        let mut layers = [vectors::<V>(self.layer_length * nz)];
        self.for_each_plane::<V, 1>(&mut layers, |worker, z, layers| {
            let mut memory = vectors::<V>(nx * ny);
            let plane: &mut [V] = &mut cast_slice_mut(&mut memory)[..nx * ny];
            write(z, plane);
            plane
                .chunks_exact_mut(nx)
                .enumerate()
                .for_each(|(y, line)| worker.transform_line(self, y, &mut [line], true));
            worker.store(self, layers);
        });
        self.to_sphere::<V>(&mut layers[0], out, part);
    }

    /// Transforms one part of every row along z.
    fn to_layers<V: Vector>(&self, input: &[Row], part: usize) -> Buffer {
        let length = self.grid.plans[2].length;
        let mut memory = vectors::<V>(self.layer_length * length);
        let layers: &mut [V] = cast_slice_mut(&mut memory);
        layers.chunks_exact_mut(self.layer_length).for_each(|layer| layer[self.sticks.all().len()] = V::zeroed());
        let (layers, input): (Shared<V>, &[V]) = (Shared(layers.as_mut_ptr()), cast_slice(input));
        parallel::map(parallel::ranges(self.sticks.all().len()), |range| {
            let (mut line, mut padded) = (Line::<V>::new(&self.grid.plans[2]), vec![V::zeroed(); length]);
            let layers = &layers;
            enabled!(V, {
                for index in range {
                    let stick = &self.sticks.all()[index];
                    padded.fill(V::zeroed());
                    let mut j = wrap(stick.first[2], length);
                    for row in stick.rows.clone() {
                        padded[j] = input[row * V::PARTS + part];
                        j = if j + 1 == length { 0 } else { j + 1 };
                    }
                    let from = Places { base: padded.as_mut_ptr(), offsets: &self.along_z.sources };
                    // SAFETY: the sources index `padded`; place `index` of each layer is this stick's alone.
                    unsafe { line.synthesise(from, Places { base: layers.at(index), offsets: &self.z_points }) };
                }
            })
        });
        memory
    }

    /// Transforms the layers back along z, into one part of every row.
    fn to_sphere<V: Vector>(&self, layers: &mut Buffer, out: &mut [Row], part: usize) {
        let length = self.grid.plans[2].length;
        let layers: Shared<V> = Shared(cast_slice_mut(layers).as_mut_ptr());
        let out: Shared<V> = Shared(cast_slice_mut(out).as_mut_ptr());
        parallel::map(parallel::ranges(self.sticks.all().len()), |range| {
            let (mut line, mut padded) = (Line::<V>::new(&self.grid.plans[2]), vec![V::zeroed(); length]);
            let (layers, out) = (&layers, &out);
            enabled!(V, {
                for index in range {
                    let stick = &self.sticks.all()[index];
                    let to = Places { base: padded.as_mut_ptr(), offsets: &self.along_z.targets };
                    // SAFETY: the layers are only read, and the targets index `padded`.
                    unsafe { line.analyse(Places { base: layers.at(index), offsets: &self.z_points }, to) };
                    let mut j = wrap(stick.first[2], length);
                    for row in stick.rows.clone() {
                        // SAFETY: `multiply` checked that `out` has every row, and sticks share none.
                        unsafe { *out.at(row * V::PARTS + part) = padded[j] };
                        j = if j + 1 == length { 0 } else { j + 1 };
                    }
                }
            })
        });
    }

    /// Calls `work(worker, z, layers)` for every z, with the layers of `N` functions.
    fn for_each_plane<V: Vector, const N: usize>(
        &self,
        layers: &mut [Buffer; N],
        work: impl Fn(&mut Worker<V, N>, usize, &mut [&mut [V]; N]) + Sync,
    ) {
        let [_, ny, nz] = self.grid.size();
        let (share, length) = (parallel::share(nz), self.layer_length);
        let mut shares =
            layers.each_mut().map(|all| cast_slice_mut::<Row, V>(all)[..length * nz].chunks_mut(share * length));
        let tasks =
            (0..nz).step_by(share).map(|first| (first, shares.each_mut().map(|all| all.next().unwrap_or_default())));
        parallel::map(tasks, |(first, layers)| {
            let mut memory = [(); N].map(|()| vectors::<V>(self.line_length * ny));
            let planes = memory.each_mut().map(|memory| {
                let plane: &mut [V] = &mut cast_slice_mut(memory)[..self.line_length * ny];
                plane.chunks_exact_mut(self.line_length).for_each(|line| line[self.along_y.len()] = V::zeroed());
                plane
            });
            let mut worker = Worker { x: Line::new(&self.grid.plans[0]), y: Line::new(&self.grid.plans[1]), planes };
            let mut layers = layers.map(|layers| layers.chunks_exact_mut(length));
            for z in first..nz.min(first + share) {
                let mut layers = layers.each_mut().map(|layers| layers.next().expect("there is a layer for each z"));
                work(&mut worker, z, &mut layers);
            }
        });
    }
}

/// What a thread needs to work on planes.
struct Worker<'a, V: Vector, const N: usize> {
    x: Line<'a, V>,
    y: Line<'a, V>,
    planes: [&'a mut [V]; N],
}

impl<V: Vector, const N: usize> Worker<'_, V, N> {
    /// Transforms the layers along y, into the planes.
    #[inline(always)]
    fn load(&mut self, fft: &SphereFft, layers: &mut [&mut [V]; N]) {
        for (layer, plane) in layers.iter_mut().zip(&mut self.planes) {
            assert_eq!(layer.len(), fft.layer_length);
            for (sheet, route) in fft.along_y.iter().enumerate() {
                let from = Places { base: layer.as_mut_ptr(), offsets: &route.sources };
                // SAFETY: the route indexes a layer, and the points a sheet's places in the plane.
                unsafe {
                    self.y.synthesise(from, Places { base: plane[sheet..].as_mut_ptr(), offsets: &fft.y_points })
                };
            }
        }
    }

    /// Transforms the planes back along y, into their layers.
    #[inline(always)]
    fn store(&mut self, fft: &SphereFft, layers: &mut [&mut [V]; N]) {
        for (layer, plane) in layers.iter_mut().zip(&mut self.planes) {
            assert_eq!(layer.len(), fft.layer_length);
            for (sheet, route) in fft.along_y.iter().enumerate() {
                let from = Places { base: plane[sheet..].as_mut_ptr(), offsets: &fft.y_points };
                // SAFETY: the points index a sheet's places in the plane, and the route a layer.
                unsafe { self.y.analyse(from, Places { base: layer.as_mut_ptr(), offsets: &route.targets }) };
            }
        }
    }

    /// Transforms line `y` of each plane along x, into its `values` at the points or, `backwards`, from them.
    #[inline(always)]
    fn transform_line(&mut self, fft: &SphereFft, y: usize, values: &mut [impl AsMut<[V]>; N], backwards: bool) {
        for (values, plane) in values.iter_mut().map(AsMut::as_mut).zip(&mut self.planes) {
            assert_eq!(values.len(), fft.grid.plans[0].length);
            let base = plane[y * fft.line_length..][..fft.line_length].as_mut_ptr();
            let points = Places { base: values.as_mut_ptr(), offsets: &fft.grid.plans[0].points };
            // SAFETY: the route indexes a line of the plane, and the points `values`.
            unsafe {
                match backwards {
                    false => self.x.synthesise(Places { base, offsets: &fft.along_x.sources }, points),
                    true => self.x.analyse(points, Places { base, offsets: &fft.along_x.targets }),
                }
            }
        }
    }
}

kernel!(
    fn multiply<T, V>(fft: &SphereFft, input: &[Row], lanes: usize, factors: &[T], out: &mut [Row]) {
        let [nx, ny, _] = fft.grid.size();
        let parts = lanes.div_ceil(V::LANES).min(V::PARTS);
        if parts < V::PARTS {
            out.copy_from_slice(input);
        }
        for part in 0..parts {
            let mut layers = [fft.to_layers::<V>(input, part)];
            fft.for_each_plane::<V, 1>(&mut layers, |worker, z, layers| {
                worker.load(fft, layers);
                let factors = factors[z * nx * ny..].chunks_exact(nx);
                for (line, factors) in worker.planes[0].chunks_exact_mut(fft.line_length).zip(factors) {
                    let base = line.as_mut_ptr();
                    let Route { sources, targets } = &fft.along_x;
                    // SAFETY: the route indexes a line of the plane.
                    unsafe {
                        worker.x.multiply(Places { base, offsets: sources }, factors, Places { base, offsets: targets })
                    };
                }
                worker.store(fft, layers);
            });
            fft.to_sphere::<V>(&mut layers[0], out, part);
        }
    }
);

kernel!(
    fn squares<T, V>(fft: &SphereFft, input: &[Row], lanes: usize, add: &(dyn Fn(usize, &[T]) + Sync)) {
        let [nx, ny, _] = fft.grid.size();
        for part in 0..lanes.div_ceil(V::LANES).min(V::PARTS) {
            fft.for_each_plane::<V, 1>(&mut [fft.to_layers::<V>(input, part)], |worker, z, layers| {
                worker.load(fft, layers);
                let (mut values, mut sums) =
                    (vec![V::zeroed(); nx.next_multiple_of(V::LANES)], vec![T::zeroed(); nx * ny]);
                enabled!(V, {
                    for (y, sums) in sums.chunks_exact_mut(nx).enumerate() {
                        worker.transform_line(fft, y, &mut [&mut values[..nx]], false);
                        values[..nx].iter_mut().for_each(|value| *value = *value * *value);
                        sums.copy_from_slice(&lane_sums(&mut values)[..nx]);
                    }
                    add(z, &sums);
                })
            });
        }
    }
);

kernel!(
    fn multiply_spinors<T, V>(fft: &SphereFft, input: &[Row], lanes: usize, factors: [&[T]; 4], out: &mut [Row]) {
        let ([nx, ny, _], waves) = (fft.grid.size(), fft.sticks.waves());
        let parts = lanes.div_ceil(V::LANES).min(V::PARTS);
        if parts < V::PARTS {
            out.copy_from_slice(input);
        }
        for part in 0..parts {
            let mut layers = [&input[..waves], &input[waves..]].map(|input| fft.to_layers::<V>(input, part));
            fft.for_each_plane::<V, 2>(&mut layers, |worker, z, layers| {
                worker.load(fft, layers);
                let mut values = [(); 2].map(|()| vec![V::zeroed(); nx]);
                enabled!(V, {
                    for y in 0..ny {
                        worker.transform_line(fft, y, &mut values, false);
                        let ([ups, downs], [v, bx, by, bz]) =
                            (&mut values, factors.map(|all| &all[nx * (y + ny * z)..][..nx]));
                        for x in 0..nx {
                            let (up, down) = (ups[x], downs[x]);
                            ups[x] = up.mul_add(V::splat(v[x] + bz[x]), down.times([bx[x], -by[x]]));
                            downs[x] = down.mul_add(V::splat(v[x] - bz[x]), up.times([bx[x], by[x]]));
                        }
                        worker.transform_line(fft, y, &mut values, true);
                    }
                    worker.store(fft, layers);
                })
            });
            layers
                .iter_mut()
                .zip(out.chunks_exact_mut(waves))
                .for_each(|(layers, out)| fft.to_sphere::<V>(layers, out, part));
        }
    }
);

kernel!(
    fn spin_densities<T, V>(fft: &SphereFft, input: &[Row], lanes: usize, add: &(dyn Fn(usize, usize, &[T]) + Sync)) {
        let ([nx, ny, _], waves) = (fft.grid.size(), fft.sticks.waves());
        for part in 0..lanes.div_ceil(V::LANES).min(V::PARTS) {
            let mut layers = [&input[..waves], &input[waves..]].map(|input| fft.to_layers::<V>(input, part));
            fft.for_each_plane::<V, 2>(&mut layers, |worker, z, layers| {
                worker.load(fft, layers);
                let mut values = [(); 2].map(|()| vec![V::zeroed(); nx]);
                let mut products = [(); 4].map(|()| vec![V::zeroed(); nx.next_multiple_of(V::LANES)]);
                let mut sums = [(); 4].map(|()| Vec::with_capacity(nx * ny));
                enabled!(V, {
                    for y in 0..ny {
                        worker.transform_line(fft, y, &mut values, false);
                        for x in 0..nx {
                            let (up, down) = (values[0][x], values[1][x]);
                            products[0][x] = up.mul_add(up, down * down);
                            products[1][x] = (up + up) * down;
                            products[2][x] = up * down.swap() * V::alternate(2.0, -2.0);
                            products[3][x] = up * up - down * down;
                        }
                        for (sums, products) in sums.iter_mut().zip(&mut products) {
                            sums.extend_from_slice(&lane_sums(products)[..nx]);
                        }
                    }
                    sums.iter().enumerate().for_each(|(component, sums)| add(component, z, sums));
                })
            });
        }
    }
);
