//! The integral E = ∫ e(f, ∇f) dr of a function of some fields f and their gradients, as a sum over the density's grid.
//!
//! With h = ∂e/∂(∇f), the potential δE/δf = ∂e/∂f - ∇·h is the exact derivative of that sum (White and Bird, Phys. Rev.
//! B 50, 4954, 1994).

use crate::numerics::fft::Sampled;
use crate::planewave::{Basis, Field};
use crate::system::crystal::Tensor;

pub(super) struct Integral {
    pub energy: f64,
    /// δE/δf of each field.
    pub potentials: Vec<Field>,
    /// ∫ h ∇fᵀ, summed over the fields, if it was asked for.
    pub shear: Tensor,
}

impl Integral {
    /// `slopes` gets the values of each input at some points, and after them those of any gradient. It puts ∂e/∂f and h in
    /// their places, and returns the sum of e. Where there are no electrons, e must be zero. All ranks work on it together.
    pub fn of(
        Basis { fields, ranks, .. }: &Basis,
        inputs: &[Sampled],
        with_shear: bool,
        slopes: &(dyn Fn(&mut [&mut [f64]]) -> f64 + Sync),
    ) -> Self {
        // Where each gradient begins among the values.
        let is_first = inputs.iter().flat_map(|f| &[false, true, false, false][..if f.with_gradient { 4 } else { 1 }]);
        let gradients: Vec<usize> = is_first.enumerate().filter_map(|(at, &is_first)| is_first.then_some(at)).collect();
        let (potentials, sums) = fields.fft.pointwise(ranks, &fields.reciprocal, inputs, &|values| {
            if !with_shear {
                return (slopes(values), Tensor::zeros());
            }
            let before: Vec<Vec<f64>> = values.iter().map(|own| own.to_vec()).collect();
            let energy = slopes(values);
            let dot = |h: usize, slope: usize| values[h].iter().zip(&before[slope]).map(|(h, slope)| h * slope).sum();
            (energy, gradients.iter().map(|at| Tensor::from_fn(|a, b| dot(at + a, at + b))).sum())
        });
        let weight = fields.volume / fields.fft.points() as f64;
        Self {
            energy: weight * sums.iter().map(|sum| sum.0).sum::<f64>(),
            potentials: potentials.into_iter().map(Field).collect(),
            shear: weight * sums.iter().map(|sum| sum.1).sum::<Tensor>(),
        }
    }
}
