//! A few long vectors stored side by side, one in each SIMD lane.

use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::kernels::{CHUNK, LaneSums, TILE, dots, update};
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::simd::{MAX_LANES, Real, Row};

/// The space that the vectors live in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub rows: usize,
    pub complex: bool,
    /// Whether a panel is one vector that runs through all lanes, for methods that take one at a time.
    pub long: bool,
}

impl Shape {
    pub fn new(rows: usize, complex: bool) -> Self {
        Self { rows, complex, long: false }
    }

    /// The numbers from one entry of a column to the next.
    pub fn stride<T: Real>(self) -> usize {
        if self.long { self.lanes() } else { T::LANES }
    }

    fn stored_rows<T: Real>(self) -> usize {
        (self.rows * self.stride::<T>()).div_ceil(T::LANES)
    }

    pub(super) fn padded_rows<T: Real>(self) -> usize {
        self.stored_rows::<T>().next_multiple_of(TILE)
    }

    /// The lanes that one entry takes.
    pub fn lanes(self) -> usize {
        if self.complex { 2 } else { 1 }
    }

    /// The columns of a full panel.
    pub fn width<T: Real>(self) -> usize {
        self.stride::<T>() / self.lanes()
    }
}

/// A real number for each column of a panel.
pub(crate) type PerColumn = [f64; MAX_LANES];

/// The factor that leaves every column as it is.
pub(crate) const ONES: PerColumn = [1.0; MAX_LANES];

/// Up to one [`Row`]'s worth of columns. Unused lanes, and the rows that pad the end, hold zeros.
///
/// With a vector in each lane, work on each vector alone (a dot product, an update, an FFT) and
/// work that mixes them (an overlap matrix, a rotation) both run at full width with no shuffling.
#[derive(Clone)]
pub(crate) struct Panel<T> {
    shape: Shape,
    columns: usize,
    data: Buffer,
    precision: PhantomData<T>,
}

impl<T: Real> Panel<T> {
    /// A panel whose rows the caller will overwrite.
    pub fn stale(shape: Shape, columns: usize) -> Self {
        assert!(columns <= shape.width::<T>());
        let mut data = Buffer::stale(shape.padded_rows::<T>());
        cast_slice_mut::<Row, T>(&mut data)[shape.rows * shape.stride::<T>()..].fill(T::zeroed());
        Self { shape, columns, data, precision: PhantomData }
    }

    /// A panel of the same size, whose rows the caller will overwrite.
    pub fn like(&self) -> Self {
        Self::stale(self.shape, self.columns)
    }

    /// The panel with these entries, asked for row by row. A real one keeps the real parts.
    pub fn from_fn(shape: Shape, columns: usize, mut entry: impl FnMut(usize, usize) -> Complex64) -> Self {
        let mut panel = Self::stale(shape, columns);
        for (row, lanes) in panel.numbers_mut().chunks_exact_mut(shape.stride::<T>()).enumerate() {
            lanes.fill(T::zeroed());
            for column in 0..columns {
                let value = entry(row, column);
                if shape.complex {
                    (lanes[2 * column], lanes[2 * column + 1]) = (T::of(value.re), T::of(value.im));
                } else {
                    lanes[column] = T::of(value.re);
                }
            }
        }
        panel
    }

    /// The same memory, once a product has filled it with so many columns.
    pub(super) fn with_columns(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// Some of the rows, as shorter vectors.
    pub fn selected(&self, rows: &[usize]) -> Self {
        let mut part = Self::stale(Shape { rows: rows.len(), ..self.shape }, self.columns);
        part.rows_mut().iter_mut().zip(rows).for_each(|(own, &row)| *own = self.data[row]);
        part
    }

    /// Puts such a `part` back.
    pub fn replace_rows(&mut self, rows: &[usize], part: &Self) {
        rows.iter().zip(part.rows()).for_each(|(&row, new)| self.data[row] = *new);
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The lanes in use.
    pub fn lanes(&self) -> usize {
        self.columns * self.shape.lanes()
    }

    pub fn rows(&self) -> &[Row] {
        &self.data[..self.shape.stored_rows::<T>()]
    }

    pub fn rows_mut(&mut self) -> &mut [Row] {
        &mut self.data[..self.shape.stored_rows::<T>()]
    }

    /// All entries, [`Shape::stride`] numbers to a row of the vectors.
    pub fn numbers(&self) -> &[T] {
        &cast_slice(&self.data)[..self.shape.rows * self.shape.stride::<T>()]
    }

    pub fn numbers_mut(&mut self) -> &mut [T] {
        &mut cast_slice_mut(&mut self.data)[..self.shape.rows * self.shape.stride::<T>()]
    }

    pub(super) fn padded(&self) -> &[Row] {
        &self.data
    }

    pub(super) fn padded_mut(&mut self) -> &mut [Row] {
        &mut self.data
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        let lanes = &self.numbers()[row * self.shape.stride::<T>()..];
        if self.shape.complex {
            Complex64::new(lanes[2 * column].f64(), lanes[2 * column + 1].f64())
        } else {
            lanes[column].f64().into()
        }
    }

    /// Zeroes the unused lanes, after work that leaked rounding errors into them.
    pub fn clear_unused(&mut self) {
        let lanes = self.lanes();
        if lanes % 2 == 1 {
            cast_slice_mut::<Row, T>(&mut self.data)
                .iter_mut()
                .skip(lanes)
                .step_by(T::LANES)
                .for_each(|x| *x = T::zeroed());
        }
    }

    /// Copies `count` columns of `source`, from column `from`, to the columns from `to`.
    pub fn copy_columns<S: Real>(&mut self, to: usize, source: &Panel<S>, from: usize, count: usize) {
        let [to, from, count] = [to, from, count].map(|columns| columns * self.shape.lanes());
        let (sources, stride) = (source.numbers().chunks_exact(source.shape.stride::<S>()), self.shape.stride::<T>());
        for (target, source) in self.numbers_mut().chunks_exact_mut(stride).zip(sources) {
            for (target, source) in target[to..to + count].iter_mut().zip(&source[from..from + count]) {
                *target = T::of(source.f64());
            }
        }
    }

    /// The real and the imaginary part of each complex column, as two real columns.
    pub fn into_parts(self) -> Self {
        Self { shape: Shape { complex: false, ..self.shape }, columns: self.lanes(), ..self }
    }

    /// i times a complex panel.
    pub(super) fn times_i(&self) -> Self {
        let mut turned = self.clone();
        turned.numbers_mut().as_chunks_mut().0.iter_mut().for_each(|z: &mut [T; 2]| *z = [-z[1], z[0]]);
        turned
    }

    /// Each column's number, in that column's lanes.
    pub fn spread(&self, values: &PerColumn) -> Row {
        if self.shape.long {
            return Row::from_fn::<T>(|_| values[0]);
        }
        let shift = self.shape.lanes() - 1;
        Row::from_fn::<T>(|lane| if lane < self.lanes() { values[lane >> shift] } else { 0.0 })
    }

    /// The sum of each column's lanes.
    pub fn gather(&self, sums: &LaneSums) -> PerColumn {
        let mut values = [0.0; MAX_LANES];
        let lanes = if self.shape.long { MAX_LANES } else { self.shape.lanes() };
        for (value, lanes) in values.iter_mut().zip(sums.chunks(lanes)).take(self.columns) {
            *value = lanes.iter().sum();
        }
        values
    }

    /// Re ⟨a|b⟩ column by column, for all the pairs in one pass over memory.
    pub fn dots(pairs: &[(&Self, &Self)]) -> Vec<PerColumn> {
        let parts = parallel::map(segments(pairs.first().map_or(0, |pair| pair.0.data.len())), |rows| {
            let slices = pairs.iter().map(|(a, b)| (&a.data[rows.clone()], &b.data[rows.clone()]));
            dots::<T>(&slices.collect::<Vec<_>>())
        });
        let total = |pair: usize| std::array::from_fn(|lane| parts.iter().map(|part| part[pair][lane]).sum());
        pairs.iter().enumerate().map(|(index, pair)| pair.0.gather(&total(index))).collect()
    }

    /// Re ⟨self|other⟩ column by column.
    pub fn dot(&self, other: &Self) -> PerColumn {
        Self::dots(&[(self, other)])[0]
    }

    /// The length of each column.
    pub fn norms(&self) -> PerColumn {
        self.dot(self).map(f64::sqrt)
    }

    /// Σ factor × term, with a factor for each column.
    pub fn sum(terms: &[(&PerColumn, &Self)]) -> Self {
        let mut sum = terms[0].1.like();
        sum.combine(None, terms);
        sum
    }

    /// self ← keep × self + Σ factor × term, with a factor for each column.
    pub fn update(&mut self, keep: &PerColumn, terms: &[(&PerColumn, &Self)]) {
        self.combine(Some(self.spread(keep)), terms);
    }

    fn combine(&mut self, keep: Option<Row>, terms: &[(&PerColumn, &Self)]) {
        let factors: Vec<Row> = terms.iter().map(|(factor, _)| self.spread(factor)).collect();
        let length = parallel::share(self.data.len()).max(SEGMENT).next_multiple_of(TILE);
        parallel::map(self.data.chunks_mut(length).enumerate(), |(index, rows)| {
            let terms = factors.iter().zip(terms).map(|(&factor, term)| (factor, &term.1.data[index * length..]));
            update::<T>(rows, keep.as_ref(), &terms.collect::<Vec<_>>());
        });
    }
}

/// Fewer rows than this are not worth a thread.
const SEGMENT: usize = 4096;

/// Cuts the rows of a sum into tasks. They depend on the size alone, so the order of the sum does not
/// depend on the threads.
pub(super) fn segments(rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let length = rows.div_ceil((rows / SEGMENT).next_power_of_two().min(16)).next_multiple_of(CHUNK).max(1);
    (0..rows).step_by(length).map(move |start| start..rows.min(start + length))
}
