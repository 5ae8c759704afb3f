//! Matrix products on *strips*: the same rows of several panels. A product goes through its strips a few rows at a time, and
//! does all that it can with those while they are in cache.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::Zeroable;
use num_complex::Complex64;

use super::kernels::{CHUNK, LaneSums, TILE, outer, product};
use super::{Matrix, Panel, Shape};
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::simd::{MAX_LANES, Real, Row};

/// Some rows of a panel.
#[derive(Clone)]
pub(super) struct Strip<'a> {
    pub rows: &'a [Row],
    /// Which columns of its block the panel holds.
    pub columns: Range<usize>,
}

impl<'a> Strip<'a> {
    pub fn of_all<T: Real>(panels: &[&'a Panel<T>], rows: Range<usize>) -> Vec<Self> {
        let strips = panels.iter().zip(first_columns(panels));
        strips
            .map(|(own, first)| Self { rows: &own.padded()[rows.clone()], columns: first..first + own.columns() })
            .collect()
    }
}

/// The number of the first column of each panel, and then the number of columns.
pub(super) fn first_columns<T: Real>(panels: &[&Panel<T>]) -> Vec<usize> {
    let ends = panels.iter().scan(0, |end, panel| {
        *end += panel.columns();
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}

/// What some rows add to a matrix of overlaps, with a tile for each pair of strips.
pub(super) struct Tiles {
    complex: bool,
    /// The rows and columns of each in the matrix, and its sums for each pair of lanes.
    tiles: Vec<([Range<usize>; 2], Vec<LaneSums>)>,
}

impl Tiles {
    /// For the pairs whose first columns are `wanted`.
    pub fn between<T: Real>(shape: Shape, a: &[Strip], b: &[Strip], wanted: fn(usize, usize) -> bool) -> Self {
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
        let pairs: Vec<_> = pairs.filter(|(a, b)| wanted(a.columns.start, b.columns.start)).collect();
        let empty =
            |(a, b): &(&Strip, &Strip)| ([a.columns.clone(), b.columns.clone()], vec![[0.0; MAX_LANES]; T::LANES]);
        let (mut tiles, length) = (pairs.iter().map(empty).collect::<Vec<_>>(), a.first().map_or(0, |a| a.rows.len()));
        for rows in (0..length).step_by(CHUNK).map(|start| start..length.min(start + CHUNK)) {
            for ((a, b), (_, sums)) in pairs.iter().zip(&mut tiles) {
                outer::<T>(&a.rows[rows.clone()], a.columns.len() * shape.lanes(), &b.rows[rows.clone()], sums);
            }
        }
        Self { complex: shape.complex, tiles }
    }

    pub fn add_to(&self, matrix: &mut Matrix) {
        for ([rows, columns], sums) in &self.tiles {
            for (j, column) in columns.clone().enumerate() {
                for (i, row) in rows.clone().enumerate() {
                    matrix[(row, column)] += if self.complex {
                        let (re, im) = (&sums[2 * i], &sums[2 * i + 1]);
                        Complex64::new(re[2 * j] + im[2 * j + 1], re[2 * j + 1] - im[2 * j])
                    } else {
                        sums[i][j].into()
                    };
                }
            }
        }
    }
}

/// A small matrix, laid out to multiply panels from the right.
pub(super) struct Factors<T> {
    lanes: usize,
    /// For each panel of the product, what each lane of the input adds to its lanes.
    panels: Vec<Vec<Row>>,
    precision: PhantomData<T>,
}

impl<T: Real> Factors<T> {
    /// A complex factor a + ib acts on two lanes as \[\[a, b\], \[-b, a\]\].
    pub fn new(shape: Shape, rows: usize, columns: usize, factor: &dyn Fn(usize, usize) -> Complex64) -> Self {
        let (lanes, width) = (shape.lanes(), shape.width::<T>());
        let panels = (0..columns).step_by(width).map(|first| {
            let mut all = vec![Row::zeroed(); rows * lanes];
            for (i, own) in all.chunks_mut(lanes).enumerate() {
                for j in 0..width.min(columns - first) {
                    let z = factor(i, first + j);
                    for (row, values) in own.iter_mut().zip([[z.re, z.im], [-z.im, z.re]]) {
                        (0..lanes).for_each(|lane| row.parts_mut()[lanes * j + lane] = T::of(values[lane]));
                    }
                }
            }
            all
        });
        Self { lanes, panels: panels.collect(), precision: PhantomData }
    }

    /// out (+)= input × factors.
    pub fn multiply(&self, input: &[Strip], out: Vec<&mut [Row]>, add: bool) {
        parallel::map(shares(out), |(first, mut out)| {
            for start in (0..out[0].len()).step_by(CHUNK) {
                let end = out[0].len().min(start + CHUNK);
                for (out, factors) in out.iter_mut().zip(&self.panels) {
                    let input = input.iter().map(|strip| (&strip.rows[first + start..], strip.columns.len()));
                    product::<T>(&mut out[start..end], add, &self.terms(input, factors));
                }
            }
        });
    }

    /// The same where the product overwrites the first panels of the input, which have so many `columns` each.
    pub fn multiply_in_place(&self, columns: &[usize], panels: Vec<&mut [Row]>) {
        parallel::map(shares(panels), |(_, mut panels)| {
            let mut results = Buffer::stale(self.panels.len() * CHUNK);
            for start in (0..panels[0].len()).step_by(CHUNK) {
                let length = CHUNK.min(panels[0].len() - start);
                for (result, factors) in results.chunks_mut(CHUNK).zip(&self.panels) {
                    let input = panels.iter().map(|rows| &rows[start..]).zip(columns.iter().copied());
                    product::<T>(&mut result[..length], false, &self.terms(input, factors));
                }
                for (panel, result) in panels.iter_mut().zip(results.chunks(CHUNK)) {
                    panel[start..start + length].copy_from_slice(&result[..length]);
                }
            }
        });
    }

    /// Pairs the rows of each panel, which has so many columns, with its factors.
    fn terms<'a>(
        &self,
        input: impl Iterator<Item = (&'a [Row], usize)>,
        mut factors: &'a [Row],
    ) -> Vec<(&'a [Row], &'a [Row])> {
        let own = |(rows, columns)| (rows, factors.split_off(..columns * self.lanes).expect("each column has factors"));
        input.map(own).collect()
    }
}

/// Cuts the rows of panels among the threads: the first row of each share, and its part of every panel.
fn shares(panels: Vec<&mut [Row]>) -> Vec<(usize, Vec<&mut [Row]>)> {
    let rows = panels.first().map_or(0, |panel| panel.len());
    let length = parallel::share(rows).next_multiple_of(TILE);
    let mut parts: Vec<_> = panels.into_iter().map(|panel| panel.chunks_mut(length)).collect();
    (0..rows).step_by(length).map(|first| (first, parts.iter_mut().filter_map(Iterator::next).collect())).collect()
}
