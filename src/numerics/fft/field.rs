//! Real functions between half a sphere of plane waves and a grid of any size.
//!
//! Since f(-G) = f(G)*, only G = 0 and the plane waves after it in lexicographic order are held. The transform is pruned
//! like that of the orbitals. Along z, the lanes hold four sticks. Along y and x they hold a *slab* of four planes of
//! constant z, and two real lines along x go as one complex line.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::axis::{Axis, Direction, LANES};
use super::sticks::{Stick, Sticks, wrap};
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::simd::{Row, kernel};

/// The sticks of one task.
const STICKS: usize = 8 * LANES;

/// The transform of one half sphere. Point (x, y, z) has the index x + nx (y + ny z).
pub(crate) struct FieldFft {
    size: [usize; 3],
    pub(super) sticks: Sticks,
    axes: [Axis; 3],
    /// The first Miller index of each sheet. A sheet has a line along y, with room for an even number of points.
    sheets: Vec<usize>,
    y_stride: usize,
    /// The place of each stick among those lines.
    places: Vec<usize>,
}

impl FieldFft {
    /// The grid must hold the whole sphere.
    pub fn new(size: [usize; 3], sticks: Sticks) -> Self {
        // An odd stride spreads the lines over the sets of the cache.
        let (y_stride, all) = ((size[1] + 1) | 1, sticks.all());
        let (mut sheets, mut places) = (Vec::new(), Vec::new());
        for sheet in sticks.sheets() {
            places.extend(all[sheet.clone()].iter().map(|own| sheets.len() * y_stride + wrap(own.first[1], size[1])));
            sheets.push(all[sheet.start].first[0] as usize);
        }
        Self { size, axes: size.map(Axis::new), sheets, y_stride, places, sticks }
    }

    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    pub fn points(&self) -> usize {
        self.size.iter().product()
    }

    pub(super) fn slabs(&self) -> usize {
        self.size[2].div_ceil(LANES)
    }

    /// f(r) = Σ_G f(G) exp(iG·r) over the whole sphere, with f(G) = `coefficient(row)`.
    pub fn to_grid(&self, coefficient: impl Fn(usize) -> Complex64 + Sync) -> Vec<f64> {
        self.grid_from(&self.along_z(|row, _| coefficient(row)))
    }

    fn grid_from(&self, lines: &[Row]) -> Vec<f64> {
        let ([nx, ny, _], slabs, mut values) = (self.size, self.slabs(), vec![0.0; self.points()]);
        parallel::map(values.chunks_mut(LANES * nx * ny).enumerate(), |(slab, planes)| {
            let points = self.to_slab(lines[slab..].iter().step_by(slabs).copied());
            for (y, pair) in (0..ny).map(|y| (y, &points[y / 2 * nx..][..nx])) {
                for (z, plane) in planes.chunks_exact_mut(nx * ny).enumerate() {
                    let line = plane[y * nx..].iter_mut().zip(pair);
                    line.for_each(|(value, row)| *value = row.parts::<[f64; 2]>()[z][y % 2]);
                }
            }
        });
        values
    }

    /// f(G) = the mean of f(r) exp(-iG·r) over the grid, for the half sphere.
    pub fn to_coefficients(&self, values: &[f64]) -> Vec<Complex64> {
        let [nx, ny, _] = self.size;
        let layers = parallel::map(values.chunks(LANES * nx * ny), |planes| {
            let mut points = Buffer::stale(ny.div_ceil(2) * nx);
            points.fill(Row::zeroed());
            for y in 0..ny {
                for (z, plane) in planes.chunks_exact(nx * ny).enumerate() {
                    let line = plane[y * nx..][..nx].iter().zip(&mut points[y / 2 * nx..]);
                    line.for_each(|(&value, row)| row.parts_mut::<[f64; 2]>()[z][y % 2] = value);
                }
            }
            self.to_layer(&mut points)
        });
        let mut coefficients = vec![Complex64::ZERO; self.sticks.waves()];
        self.add_along_z(&layers.iter().map(|layer| &layer[..]).collect::<Vec<_>>(), |_| 1.0.into(), &mut coefficients);
        coefficients
    }

    /// For each plane wave of a stick: its row, its third Miller index, and the place of that on a line along z.
    fn frequencies(&self, stick: &Stick) -> impl Iterator<Item = ((usize, i32), usize)> {
        let nz = self.size[2];
        stick.rows.clone().zip(stick.first[2]..).zip((wrap(stick.first[2], nz)..nz).chain(0..nz))
    }

    /// Transforms `coefficient(row, third Miller index)` along z, into rows as `[stick][slab]`.
    pub(super) fn along_z(&self, coefficient: impl Fn(usize, i32) -> Complex64 + Sync) -> Buffer {
        let (nz, slabs, sticks) = (self.size[2], self.slabs(), self.sticks.all());
        let mut all = Buffer::stale(sticks.len() * slabs);
        parallel::map(all.chunks_mut(STICKS * slabs).zip(sticks.chunks(STICKS)), |(out, sticks)| {
            let mut lines = vec![Row::zeroed(); sticks.len().div_ceil(LANES) * nz];
            for (index, stick) in sticks.iter().enumerate() {
                let line = &mut lines[index / LANES * nz..];
                for ((row, l), j) in self.frequencies(stick) {
                    // f(r) is twice the real part of the sum over the half, in which G = 0 counts half.
                    line[j].parts_mut()[index % LANES] = coefficient(row, l) * if row == 0 { 0.5 } else { 1.0 };
                }
            }
            self.axes[2].transform(Direction::ToPoints, &mut lines, nz);
            for (index, out) in out.chunks_exact_mut(slabs).enumerate() {
                out[slabs - 1] = Row::zeroed();
                let line = cast_slice_mut::<Row, Complex64>(out).iter_mut().zip(&lines[index / LANES * nz..][..nz]);
                line.for_each(|(z, row)| *z = row.parts()[index % LANES]);
            }
        });
        all
    }

    /// Transforms the `layers` of all slabs back along z, and adds them times `factor(third Miller index)`.
    pub(super) fn add_along_z(&self, layers: &[&[Row]], factor: fn(i32) -> Complex64, mut sums: &mut [Complex64]) {
        let (nz, scale) = (self.size[2], 0.5 / self.points() as f64);
        let tasks = (0..).step_by(STICKS).zip(self.sticks.all().chunks(STICKS)).map(|(first, sticks)| {
            let waves = sticks[sticks.len() - 1].rows.end - sticks[0].rows.start;
            (first, sticks, sums.split_off_mut(..waves).expect("there is a sum for each plane wave"))
        });
        parallel::map(tasks, |(first, sticks, sums)| {
            let mut lines = vec![Row::zeroed(); sticks.len().div_ceil(LANES) * nz];
            for (slab, layer) in layers.iter().enumerate() {
                for (index, planes) in layer[first..][..sticks.len()].iter().enumerate() {
                    let line =
                        lines[index / LANES * nz..][slab * LANES..nz].iter_mut().zip(planes.parts::<Complex64>());
                    line.for_each(|(row, &z)| row.parts_mut()[index % LANES] = z);
                }
            }
            self.axes[2].transform(Direction::ToFrequencies, &mut lines, nz);
            for (index, stick) in sticks.iter().enumerate() {
                let line = &lines[index / LANES * nz..];
                for ((row, l), j) in self.frequencies(stick) {
                    sums[row - sticks[0].rows.start] += line[j].parts::<Complex64>()[index % LANES] * factor(l) * scale;
                }
            }
        });
    }

    /// From a *layer*, which has a row for each stick, to the values in its slab, as `[pair of y][x][z][y of the pair]`.
    /// Points beyond the grid hold zero, to rounding.
    pub(super) fn to_slab(&self, layer: impl Iterator<Item = Row>) -> Buffer {
        let ([nx, ny, _], mut y_lines) = (self.size, Buffer::stale(self.sheets.len() * self.y_stride));
        y_lines.fill(Row::zeroed());
        self.places.iter().zip(layer).for_each(|(&place, row)| y_lines[place] = row);
        self.axes[1].transform(Direction::ToPoints, &mut y_lines, self.y_stride);
        let mut points = Buffer::stale(ny.div_ceil(2) * nx);
        pair_up::<f64>(self, &y_lines, &mut points);
        self.axes[0].transform(Direction::ToPoints, &mut points, nx);
        points
    }

    /// The way back, which uses up the `points`.
    pub(super) fn to_layer(&self, points: &mut [Row]) -> Buffer {
        self.axes[0].transform(Direction::ToFrequencies, points, self.size[0]);
        let (mut y_lines, mut layer) =
            (Buffer::stale(self.sheets.len() * self.y_stride), Buffer::stale(self.places.len()));
        take_apart::<f64>(self, points, &mut y_lines);
        self.axes[1].transform(Direction::ToFrequencies, &mut y_lines, self.y_stride);
        layer.iter_mut().zip(&self.places).for_each(|(row, &place)| *row = y_lines[place]);
        layer
    }
}

kernel!(
    /// Real lines with the coefficients a and b at h make a complex line with a + ib at h, and a* + ib* at -h.
    fn pair_up<T, V>(fft: &FieldFft, y_lines: &[Row], x_lines: &mut [Row]) {
        let (nx, y_lines): (usize, &[V]) = (fft.size[0], cast_slice(y_lines));
        for (pair, line) in cast_slice_mut::<Row, V>(x_lines).chunks_exact_mut(nx * V::PARTS).enumerate() {
            line.fill(V::zeroed());
            for (sheet, &h) in fft.sheets.iter().enumerate() {
                let (from, minus_h) = ((sheet * fft.y_stride + 2 * pair) * V::PARTS, if h == 0 { 0 } else { nx - h });
                for part in 0..V::PARTS {
                    let (a, b) = (y_lines[from + part], y_lines[from + V::PARTS + part]);
                    line[h * V::PARTS + part] = a.add_i(1.0, b);
                    let mirror = &mut line[minus_h * V::PARTS + part];
                    *mirror = a.add_i(-1.0, b).mul_add(V::alternate(1.0, -1.0), *mirror);
                }
            }
        }
    }
);

kernel!(
    /// Gives back twice a and twice b.
    fn take_apart<T, V>(fft: &FieldFft, x_lines: &[Row], y_lines: &mut [Row]) {
        let (nx, y_lines): (usize, &mut [V]) = (fft.size[0], cast_slice_mut(y_lines));
        for (pair, line) in cast_slice::<Row, V>(x_lines).chunks_exact(nx * V::PARTS).enumerate() {
            for (sheet, &h) in fft.sheets.iter().enumerate() {
                let (to, minus_h) = ((sheet * fft.y_stride + 2 * pair) * V::PARTS, if h == 0 { 0 } else { nx - h });
                for part in 0..V::PARTS {
                    let plus = line[h * V::PARTS + part];
                    let minus = line[minus_h * V::PARTS + part] * V::alternate(1.0, -1.0);
                    y_lines[to + part] = plus + minus;
                    y_lines[to + V::PARTS + part] = (plus - minus).swap() * V::alternate(1.0, -1.0);
                }
            }
        }
    }
);
