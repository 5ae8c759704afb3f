//! Any number of long vectors, as panels, and the matrix products between them.

use bytemuck::Zeroable;
use num_complex::Complex64;

use super::panel::segments;
use super::strips::{Factors, Strip, Tiles, first_columns};
use super::{Matrix, ONES, Panel, PerColumn, Shape};
use crate::numerics::parallel;
use crate::numerics::random::Random;
use crate::numerics::simd::{MAX_LANES, Real, Row};

/// Columns in panels, of which only the last may be partly filled.
#[derive(Clone)]
pub(crate) struct Block<T> {
    pub panels: Vec<Panel<T>>,
}

impl<T: Real> Block<T> {
    /// The block whose panel for the columns `first..first + count` is `panel(first, count)`.
    pub fn from_panels(shape: Shape, columns: usize, panel: impl Fn(usize, usize) -> Panel<T> + Sync) -> Self {
        let width = shape.width::<T>();
        Self { panels: parallel::map((0..columns).step_by(width), |first| panel(first, width.min(columns - first))) }
    }

    pub fn from_fn(shape: Shape, columns: usize, entry: impl Fn(usize, usize) -> Complex64 + Sync) -> Self {
        Self::from_panels(shape, columns, |first, count| Panel::from_fn(shape, count, |i, j| entry(i, first + j)))
    }

    /// Reproducible random vectors.
    pub fn random(shape: Shape, columns: usize, seed: u64) -> Self {
        Self::from_panels(shape, columns, |first, count| {
            let mut random = Random::new(seed << 32 | first as u64);
            Panel::from_fn(shape, count, |_, _| Complex64::new(random.signed(), random.signed()))
        })
    }

    /// The first `columns` columns of `panels`, in any precision, packed anew. Missing ones are zero.
    pub fn packed<S: Real>(shape: Shape, panels: &[&Panel<S>], columns: usize) -> Self {
        Self::from_panels(shape, columns, |first, count| {
            let mut packed = Panel::stale(shape, count);
            packed.rows_mut().fill(Row::zeroed());
            for (panel, start) in panels.iter().zip(first_columns(panels)) {
                let (low, high) = (first.max(start), (first + count).min(start + panel.columns()));
                if low < high {
                    packed.copy_columns(low - first, panel, low - start, high - low);
                }
            }
            packed
        })
    }

    pub fn columns(&self) -> usize {
        self.panels.iter().map(Panel::columns).sum()
    }

    pub fn view(&self) -> Vec<&Panel<T>> {
        self.panels.iter().collect()
    }

    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        let width = self.panels[0].columns();
        self.panels[column / width].get(row, column % width)
    }

    /// The columns of `panels` times `factors`.
    pub fn product(panels: &[&Panel<T>], factors: &Matrix) -> Self {
        let (shape, rows) = (panels[0].shape(), 0..panels[0].padded().len());
        let mut product = Self::from_panels(shape, factors.ncols(), |_, count| Panel::stale(shape, count));
        let factors = Factors::<T>::new(shape, factors.nrows(), factors.ncols(), &|i, j| factors[(i, j)]);
        let out = product.panels.iter_mut().map(Panel::padded_mut);
        factors.multiply(&Strip::of_all(panels, rows), out.collect(), false);
        product
    }

    /// The same in the memory of `panels`, if the product fits there.
    pub fn transformed(mut panels: Vec<Panel<T>>, factors: &Matrix) -> Self {
        let (shape, columns) = (panels[0].shape(), factors.ncols());
        let (width, before) = (shape.width::<T>(), panels.iter().map(Panel::columns).collect::<Vec<_>>());
        if columns.div_ceil(width) > panels.len() {
            return Self::product(&panels.iter().collect::<Vec<_>>(), factors);
        }
        let factors = Factors::<T>::new(shape, factors.nrows(), columns, &|i, j| factors[(i, j)]);
        factors.multiply_in_place(&before, panels.iter_mut().map(Panel::padded_mut).collect());
        let firsts = (0..columns).step_by(width);
        Self {
            panels: panels
                .into_iter()
                .zip(firsts)
                .map(|(own, first)| own.with_columns(width.min(columns - first)))
                .collect(),
        }
    }
}

/// The matrix of ⟨aᵢ|bⱼ⟩.
pub(crate) fn overlaps<T: Real>(a: &[&Panel<T>], b: &[&Panel<T>]) -> Matrix {
    let &[b] = b else { return tiled_overlaps(a, b, |_, _| true) };
    if !b.shape().long {
        return tiled_overlaps(a, &[b], |_, _| true);
    }
    // Im ⟨a|b⟩ = -Re ⟨a|ib⟩.
    let real_parts = |b: &Panel<T>| Panel::dots(&a.iter().map(|&a| (a, b)).collect::<Vec<_>>());
    let (re, minus_im) = (real_parts(b), b.shape().complex.then(|| real_parts(&b.times_i())));
    Matrix::from_fn(a.len(), 1, |i, _| Complex64::new(re[i][0], minus_im.as_ref().map_or(0.0, |dots| -dots[i][0])))
}

/// The matrix of ⟨aᵢ|bⱼ⟩ where that is known to be Hermitian, for half the work: that with i <= j.
pub(crate) fn hermitian_overlaps<T: Real>(a: &[&Panel<T>], b: &[&Panel<T>]) -> Matrix {
    hermitian(&tiled_overlaps(a, b, |p, q| p <= q))
}

/// The Hermitian matrix that has this `upper` triangle.
pub(super) fn hermitian(upper: &Matrix) -> Matrix {
    Matrix::from_fn(upper.nrows(), upper.ncols(), |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Less => upper[(i, j)],
        std::cmp::Ordering::Equal => upper[(i, i)].re.into(),
        std::cmp::Ordering::Greater => upper[(j, i)].conj(),
    })
}

fn tiled_overlaps<T: Real>(a: &[&Panel<T>], b: &[&Panel<T>], wanted: fn(usize, usize) -> bool) -> Matrix {
    let mut matrix = Matrix::zeros(first_columns(a)[a.len()], first_columns(b)[b.len()]);
    let Some(first) = a.first() else { return matrix };
    let parts = parallel::map(segments(first.padded().len()), |rows| {
        Tiles::between::<T>(first.shape(), &Strip::of_all(a, rows.clone()), &Strip::of_all(b, rows), wanted)
    });
    parts.iter().for_each(|tiles| tiles.add_to(&mut matrix));
    matrix
}

impl<T: Real> Panel<T> {
    /// self ← self - panels × factors.
    pub fn subtract_product(&mut self, panels: &[&Self], factors: &Matrix) {
        if !self.shape().long {
            let factors = Factors::<T>::new(self.shape(), factors.nrows(), self.columns(), &|i, j| -factors[(i, j)]);
            return factors.multiply(&Strip::of_all(panels, 0..self.padded().len()), vec![self.padded_mut()], true);
        }
        let [re, im]: [Vec<PerColumn>; 2] = [|z: &Complex64| -z.re, |z: &Complex64| -z.im]
            .map(|part| factors.col(0).iter().map(|z| [part(z); MAX_LANES]).collect());
        self.update(&ONES, &re.iter().zip(panels.iter().copied()).collect::<Vec<_>>());
        if self.shape().complex && !panels.is_empty() {
            self.update(
                &ONES,
                &[(&ONES, &Self::sum(&im.iter().zip(panels.iter().copied()).collect::<Vec<_>>()).times_i())],
            );
        }
    }

    /// self ← self - Σ |basis⟩⟨dual|self⟩. With dual = S basis, that leaves it S-orthogonal to an
    /// S-orthonormal basis.
    pub fn project_out(&mut self, basis: &[&Self], dual: &[&Self]) {
        if !basis.is_empty() {
            let components = overlaps(dual, &[self]);
            self.subtract_product(basis, &components);
        }
    }
}
