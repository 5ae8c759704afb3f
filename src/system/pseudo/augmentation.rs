//! The augmentation charges in reciprocal space: Q_ij(G) = Σ_LM (-i)ᴸ gaunt Y_LM(G) 4π ∫ r² Q_ab^L(r) j_L(Gr) dr.
//!
//! The radial functions of one L are far from independent; in most PAW sets they all have one shape. So they are
//! expanded in a few orthonormal *shapes*. A *multipole* is one shape times one harmonic.

use ndarray::{Array2, s};

use super::radial::Radial;
use crate::numerics::angular::{harmonic_slopes, harmonics, harmonics_of_many, of_degree};
use crate::numerics::simd::kernel;
use crate::system::crystal::Cartesian;

/// The G that are worked on side by side.
const BATCH: usize = 8;

/// The Q_ij of one species.
#[derive(Clone, Debug)]
pub(crate) struct AugmentationCharges {
    /// Those of even L, then those of odd L.
    pub(super) shapes: Vec<Shape>,
    pub(super) top_l: usize,
    /// The number of multipoles of even L. They come first, and are real. The others have a factor i.
    pub real: usize,
    /// Q_ij(G) = Σ_f expansion[(i, j), f] multipole_f(G), with the pairs row by row.
    pub expansion: Array2<f64>,
    /// q_ij = Q_ij(0), the charges in S = 1 + Σ q |β⟩⟨β|.
    pub overlaps: Array2<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub(super) l: usize,
    pub(super) transform: Radial,
}

impl AugmentationCharges {
    /// The number of multipoles.
    pub fn count(&self) -> usize {
        self.expansion.ncols()
    }

    /// The multipoles as `[G, multipole]`.
    pub fn multipoles(&self, vectors: &[Cartesian]) -> Array2<f64> {
        let padded = vectors.len().next_multiple_of(BATCH);
        let mut table = vec![[0.0; BATCH]; self.count() * padded / BATCH];
        tabulate::<f64>(self, vectors, &mut table);
        let table = Array2::from_shape_vec((self.count(), padded), table.into_flattened()).expect("the sizes agree");
        table.slice_move(s![.., ..vectors.len()]).reversed_axes()
    }

    /// Their derivatives along a Cartesian axis.
    pub fn multipole_slopes(&self, vectors: &[Cartesian], axis: usize) -> Array2<f64> {
        let mut table = Vec::with_capacity(vectors.len() * self.count());
        for &g in vectors {
            let (length, y) = (g.norm(), harmonics(self.top_l, g));
            let slopes = harmonic_slopes(self.top_l, g, Cartesian::ith(axis, 1.0));
            let stretch = if length > 0.0 { g[axis] / length } else { 0.0 };
            for Shape { l, transform } in &self.shapes {
                let (value, slope) = (transform.value(length), transform.slope(length));
                table.extend(of_degree(*l).map(|m| slope * stretch * y[m] + value * slopes[m]));
            }
        }
        Array2::from_shape_vec((vectors.len(), self.count()), table).expect("the sizes agree")
    }
}

kernel!(
    /// Fills a table that runs through the batches of one multipole after another.
    fn tabulate<T, V>(charges: &AugmentationCharges, vectors: &[Cartesian], table: &mut [[f64; BATCH]]) {
        let batches = vectors.len().div_ceil(BATCH);
        for (batch, own) in vectors.chunks(BATCH).enumerate() {
            let mut g = [Cartesian::zeros(); BATCH];
            g[..own.len()].copy_from_slice(own);
            let (lengths, y, mut place) = (g.map(|g| g.norm()), harmonics_of_many(charges.top_l, &g), batch);
            for Shape { l, transform } in &charges.shapes {
                let radial = lengths.map(|length| transform.value(length));
                for y in &y[of_degree(*l)] {
                    table[place] = std::array::from_fn(|i| radial[i] * y[i]);
                    place += batches;
                }
            }
        }
    }
);
