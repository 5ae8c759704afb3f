//! Work on real functions and their gradients, point by point. Each slab goes to real space and back while it is in
//! cache, so no whole grid ever exists. The ranks share the slabs.
//!
//! In G = G⊥ + l b₃, the first term is the same all along a stick. So two transforms along z, of f and of
//! i l f, serve f and all three components of ∇f.

use bytemuck::{Zeroable, cast_slice_mut};
use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::field::FieldFft;
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::ranks::{Message, Ranks};
use crate::numerics::simd::{Row, kernel};

/// The coefficients of a real function, and whether its gradient is wanted too.
pub(crate) struct Sampled<'a> {
    pub coefficients: &'a [Complex64],
    pub with_gradient: bool,
}

/// G⊥ of each stick, and b₃.
struct Wavevectors {
    across: Vec<Vector3<f64>>,
    along: Vector3<f64>,
}

impl FieldFft {
    /// Calls `work` for each slab with the values of each function, followed by the Cartesian components of its gradient
    /// if that is wanted. It leaves a number a and a vector h in their places. Returns the coefficients of a - ∇·h for each
    /// function, and the result of each call. The points come in no useful order, and among them may be some beyond the
    /// grid, where all is zero to rounding. The columns of `reciprocal` are b₁, b₂ and b₃.
    pub fn pointwise<R: Message + Send>(
        &self,
        ranks: &Ranks,
        reciprocal: &Matrix3<f64>,
        functions: &[Sampled],
        work: &(dyn Fn(&mut [&mut [f64]]) -> R + Sync),
    ) -> (Vec<Vec<Complex64>>, Vec<R>) {
        let across = self.sticks.all().iter().map(|stick| [stick.first[0], stick.first[1], 0].map(f64::from));
        let across = across.map(|miller| reciprocal * Vector3::from(miller)).collect();
        let g = Wavevectors { across, along: reciprocal.column(2).into() };
        let lines: Vec<_> = functions.iter().map(|function| self.lines_of(function)).collect();

        // Each slab gives back as many layers as it took.
        let (count, sticks) = (lines.iter().map(Vec::len).sum::<usize>(), g.across.len());
        let [first, end] = [ranks.rank, ranks.rank + 1].map(|rank| self.slabs() * rank / ranks.count);
        let mut layers = Buffer::stale((end - first) * count * sticks);
        let results = parallel::map((first..end).zip(layers.chunks_mut(count * sticks)), |(slab, mut out)| {
            let mut values: Vec<Vec<Buffer>> = lines.iter().map(|lines| self.values_in(slab, lines, &g)).collect();
            let result = work(&mut values.iter_mut().flatten().map(|rows| cast_slice_mut(rows)).collect::<Vec<_>>());
            for (values, lines) in values.iter_mut().zip(&lines) {
                self.write_layers(values, &g, out.split_off_mut(..lines.len() * sticks).expect("they were counted"));
            }
            result
        });
        drop(lines);
        let (layers, results) = (ranks.gather_rows(layers), ranks.gather(results).into_iter().flatten().collect());

        let mut kinds = (0..count).map(|kind| layers.chunks(sticks).skip(kind).step_by(count).collect::<Vec<_>>());
        let sums = functions.iter().map(|function| {
            let factors: [fn(i32) -> Complex64; 2] = [|_| Complex64::ONE, |l| -Complex64::I * f64::from(l)];
            let mut sum = vec![Complex64::ZERO; self.sticks.waves()];
            for (&factor, layers) in factors[..1 + usize::from(function.with_gradient)].iter().zip(&mut kinds) {
                self.add_along_z(&layers, factor, &mut sum);
            }
            sum
        });
        (sums.collect(), results)
    }

    /// The transform along z of f, and of i l f for a gradient.
    fn lines_of(&self, &Sampled { coefficients: f, with_gradient }: &Sampled) -> Vec<Buffer> {
        let slope = with_gradient.then(|| self.along_z(|row, l| Complex64::I * f64::from(l) * f[row]));
        std::iter::once(self.along_z(|row, _| f[row])).chain(slope).collect()
    }

    /// f and any gradient in one slab, from those `lines`.
    fn values_in(&self, slab: usize, lines: &[Buffer], g: &Wavevectors) -> Vec<Buffer> {
        let layer = |lines: &Buffer| lines[slab..].iter().step_by(self.slabs()).copied().collect::<Vec<Row>>();
        let f = layer(&lines[0]);
        let mut values = vec![self.to_slab(f.iter().copied())];
        if let Some(ilf) = lines.get(1).map(layer) {
            let mut derivative = vec![Row::zeroed(); f.len()];
            for axis in 0..3 {
                differentiate::<f64>(g, axis, [&f, &ilf], &mut derivative);
                values.push(self.to_slab(derivative.iter().copied()));
            }
        }
        values
    }

    /// From a and any h in one slab: the layer of a - i G⊥·h, and after it that of b₃·h.
    fn write_layers(&self, values: &mut [Buffer], g: &Wavevectors, out: &mut [Row]) {
        let (rest, along) = out.split_at_mut(g.across.len());
        rest.copy_from_slice(&self.to_layer(&mut values[0]));
        along.fill(Row::zeroed());
        for (axis, h) in values[1..].iter_mut().enumerate() {
            add_adjoint::<f64>(g, axis, &self.to_layer(h), [rest, along]);
        }
    }
}

kernel!(
    /// i G f along one axis, from the layers of f and i l f.
    fn differentiate<T, V>(g: &Wavevectors, axis: usize, layers: [&[Row]; 2], out: &mut [Row]) {
        for (stick, (out, across)) in out.iter_mut().zip(&g.across).enumerate() {
            for part in 0..V::PARTS {
                let (f, ilf): (V, V) = (layers[0][stick].parts()[part], layers[1][stick].parts()[part]);
                out.parts_mut()[part] = (ilf * V::constant(g.along[axis])).add_i(across[axis], f);
            }
        }
    }
);

kernel!(
    /// Adds the adjoint of [`differentiate`], applied to the layer `h`.
    fn add_adjoint<T, V>(g: &Wavevectors, axis: usize, h: &[Row], sums: [&mut [Row]; 2]) {
        let [rest, along] = sums;
        for (stick, (h, across)) in h.iter().zip(&g.across).enumerate() {
            let (rest, along): (&mut [V], &mut [V]) = (rest[stick].parts_mut(), along[stick].parts_mut());
            for part in 0..V::PARTS {
                rest[part] = rest[part].add_i(-across[axis], h.parts()[part]);
                along[part] = V::constant(g.along[axis]).mul_add(h.parts()[part], along[part]);
            }
        }
    }
);
