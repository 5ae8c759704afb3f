//! The rows in which a block of vectors has nearly all of its weight. For orbitals they are the slow plane waves, often
//! a fifth of all. To keep a search direction roughly orthogonal to the block, it is enough to project within them.

use crate::numerics::linalg::{Block, ONES, Panel, Sharing};
use crate::numerics::parallel;
use crate::numerics::simd::{Real, Row, kernel, lane_sums};

/// The most of its squared length that any vector may have in the other rows.
const MOST_LOST: f64 = 0.01;
/// Weights are whole numbers of this unit, so that the order of their sum changes nothing.
const QUANTUM: f64 = 1e-12;

pub(super) fn heavy_rows<T: Real>(sharing: &Sharing, panels: &[&Panel<T>]) -> Vec<usize> {
    let mut weights = vec![0; panels[0].shape().rows];
    let length = parallel::share(weights.len());
    parallel::map((0..).step_by(length).zip(weights.chunks_mut(length)), |(first, weights)| {
        panels.iter().for_each(|panel| add_weights::<T>(&panel.rows()[first..], weights));
    });
    let weights = sharing.sum(weights);
    // The weight of the rows in each class, from the lightest. A class spans a factor of two.
    let (class, mut classes) = (|weight: i64| (weight | 1).cast_unsigned().ilog2() as usize, [0.0; 64]);
    weights.iter().for_each(|&weight| classes[class(weight)] += weight as f64);

    // A few vectors may be far more compact than the mean, so the loss of each is checked.
    let (mut lost, allowed) = (0.0, 0.5 * MOST_LOST * classes.iter().sum::<f64>());
    let light = classes.iter().take_while(|&weight| {
        lost += weight;
        lost < allowed
    });
    let (light, squares) = (light.count(), parallel::map(panels, |x| x.dot(x)));
    let from = |least: usize| (0..weights.len()).filter(|&row| class(weights[row]) >= least).collect::<Vec<_>>();
    let is_enough = |rows: &Vec<usize>| {
        let short = parallel::map(panels.iter().zip(&squares), |(x, squares)| {
            x.selected(rows).norms().iter().zip(squares).any(|(kept, whole)| kept * kept < (1.0 - MOST_LOST) * whole)
        });
        sharing.total(short.into_iter().filter(|&short| short).count()) == 0
    };
    (1..=light).rev().step_by(2).map(from).find(is_enough).unwrap_or_else(|| from(0))
}

/// Whether so many steps might slide down to the lowest of these `values`, in hartrees. Gold does at five times this limit.
pub(super) fn may_slide(values: &[f64], steps: usize) -> bool {
    (values[values.len() - 1] - values[0]) * steps as f64 > 5.0
}

/// Cut down to those rows, vectors V are no longer orthonormal, and P = V (SV)† is no projector. It would leave a hundredth
/// of a deep state in each direction, and within eight steps a band of gold slides down to its 5s. With V + (1 - P) V in
/// place of V, what is left is the square of that. Returns this for some of the `panels` of V.
pub(super) fn mended<T: Real>(panels: Vec<Panel<T>>, v: &Block<T>, sv: &Block<T>) -> Vec<Panel<T>> {
    parallel::map(panels, |mut x| {
        let mut rest = x.clone();
        rest.project_out(&v.view(), &sv.view());
        x.update(&ONES, &[(&ONES, &rest)]);
        x
    })
}

kernel!(
    /// Adds the sum of the squares in each row.
    fn add_weights<T, V>(rows: &[Row], weights: &mut [i64]) {
        const BATCH: usize = 64;
        let mut squares = [V::zeroed(); BATCH];
        for (rows, weights) in rows.chunks(BATCH).zip(weights.chunks_mut(BATCH)) {
            for (square, row) in squares.iter_mut().zip(rows) {
                *square = V::zeroed();
                for &x in row.parts::<V>() {
                    *square = x.mul_add(x, *square);
                }
            }
            for (weight, sum) in weights.iter_mut().zip(lane_sums(&mut squares)) {
                *weight += (sum.f64().min(1e3) * (1.0 / QUANTUM)) as i64;
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::linalg::Shape;

    #[test]
    fn mending_squares_what_a_projection_leaves() {
        // Orthogonal vectors that have lost a hundredth of their weight.
        let v = Block::<f64>::from_fn(Shape::new(40, true), 6, |i, j| (f64::from(i == j) * 0.99_f64.sqrt()).into());
        for (basis, share) in [(v.panels.clone(), 1e-2), (mended(v.panels.clone(), &v, &v), 1e-4)] {
            let mut x = v.panels[1].clone();
            x.project_out(&basis.iter().collect::<Vec<_>>(), &v.view());
            assert!((x.norms()[0] / v.panels[1].norms()[0] - share).abs() < 1e-12);
        }
    }

    #[test]
    fn one_compact_vector_among_many_keeps_its_weight() {
        for widest in [20.0, 150.0] {
            let width = |column: usize| if column == 77 { widest } else { 20.0 };
            let entry =
                |row: usize, column: usize| ((-(row as f64) / width(column)).exp() / width(column).sqrt()).into();
            let block = Block::<f32>::from_fn(Shape::new(3000, false), 200, entry);
            let rows = heavy_rows(&Sharing::default(), &block.view());
            // The first n rows hold 1 - exp(-2n / width) of a vector.
            let least = -0.5 * widest * MOST_LOST.ln();
            assert!(rows.iter().copied().eq(0..rows.len()) && (least..1.6 * least).contains(&(rows.len() as f64)));
        }
    }
}
