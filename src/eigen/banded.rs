//! The test matrix of the paper: 2√i - a on the diagonal (i from 1), and a wherever 0 < |i - j| <= L.

use super::operator::Operator;
use super::problem::Problem;
use crate::linalg::{Panel, PerColumn, Shape};
use crate::parallel;
use crate::simd::{Real, Vector, dispatch, enabled};

/// The matrix, applied in O(N) by a running sum and never stored.
pub(crate) struct Banded {
    /// The diagonal, less the a that the running sum supplies.
    excess: Vec<f64>,
    half_width: usize,
    a: f64,
}

impl Banded {
    pub fn new(rows: usize, half_width: usize, a: f64) -> Self {
        Self {
            excess: (1..=rows).map(|i| 2.0 * (i as f64).sqrt() - 2.0 * a).collect(),
            half_width: half_width.min(rows),
            a,
        }
    }

    /// y = H x for `width` vectors that lie side by side.
    fn multiply<T: Real>(&self, x: &[T], width: usize, y: &mut [T]) {
        // Each piece starts its sum afresh, which also keeps rounding errors from piling up.
        let piece: usize = (8 * self.half_width).max(4096);
        parallel::map(y.chunks_mut(piece * width).enumerate(), |(index, y)| match width {
            1 => self.rows::<T, 1>(x, index * piece, y),
            _ => dispatch!(T, wide_rows(self, x, index * piece, y)),
        });
    }

    /// The rows of H x from `first` on.
    #[inline(always)]
    fn rows<T: Real, const W: usize>(&self, x: &[T], first: usize, y: &mut [T]) {
        let (x, reach, zero) = (x.as_chunks::<W>().0, self.half_width, [T::zeroed(); W]);
        // The sum of x over the band of the row before.
        let mut band = [0.0; W];
        for entry in &x[first.saturating_sub(reach + 1)..x.len().min(first + reach)] {
            for lane in 0..W {
                band[lane] += entry[lane].f64();
            }
        }
        for (i, y) in (first..).zip(y.as_chunks_mut::<W>().0) {
            let (entering, leaving) =
                (*x.get(i + reach).unwrap_or(&zero), *x.get(i.wrapping_sub(reach + 1)).unwrap_or(&zero));
            let (own, excess) = (x[i], self.excess[i]);
            for lane in 0..W {
                band[lane] += entering[lane].f64() - leaving[lane].f64();
                y[lane] = T::of(excess * own[lane].f64() + self.a * band[lane]);
            }
        }
    }
}

fn wide_rows<T: Real, V: Vector<Real = T>>(matrix: &Banded, x: &[T], first: usize, y: &mut [T]) {
    enabled!(V, { if T::SINGLE { matrix.rows::<T, 16>(x, first, y) } else { matrix.rows::<T, 8>(x, first, y) } })
}

impl Operator<f64> for Banded {
    fn size(&self) -> usize {
        self.excess.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, 1, y);
    }
}

impl<T: Real> Problem<T> for Banded {
    fn shape(&self) -> Shape {
        Shape::new(self.excess.len(), false)
    }

    fn takes_long(&self) -> bool {
        true
    }

    fn apply(&self, x: &Panel<T>) -> Panel<T> {
        let mut y: Panel<T> = x.like();
        self.multiply(x.numbers(), x.shape().stride::<T>(), y.numbers_mut());
        y
    }

    fn precondition(&self, gradient: &Panel<T>, _: &Panel<T>, _: &PerColumn) -> Panel<T> {
        gradient.clone()
    }
}
