//! A functional at many points at once.

use super::{Functional, Xc};
use crate::numerics::simd::kernel;

/// The points of one pass.
const BLOCK: usize = 64;

/// ρ of one spin at some points, and then the three components of ∇ρ unless the functional has no use for them.
pub(crate) type Points<'a> = Vec<&'a mut [f64]>;

/// ρ and ∇ρ of each spin, as `[spin][component][point]`.
type Block<const SPINS: usize> = [[[f64; BLOCK]; 4]; SPINS];

impl Xc {
    /// Puts ∂e/∂ρ and h = ∂e/∂(∇ρ) in the places of ρ and ∇ρ, for one spin or for two. Returns e at each point.
    pub fn at_points(self, spins: &mut [Points]) -> Vec<f64> {
        // PBE is by far the most used, so it is compiled on its own: with no choices left, the loop becomes vector code.
        match (spins.len(), self.functional == Functional::Pbe && self.screening.is_none()) {
            (1, true) => in_blocks(spins, |block| pbe::<f64>(self, block)),
            (1, false) => in_blocks(spins, |block| unpolarised(self, block)),
            (_, true) => in_blocks(spins, |block| polarised_pbe::<f64>(self, block)),
            (_, false) => in_blocks(spins, |block| polarised(self, block)),
        }
    }

    /// The same where the spins follow each other in one list. Returns the sum of e.
    pub fn summed_at(self, values: &mut [&mut [f64]]) -> f64 {
        let spins = values.chunks_mut(if self.needs_gradient() { 4 } else { 1 });
        let mut spins: Vec<Points> = spins.map(|spin| spin.iter_mut().map(|own| &mut **own).collect()).collect();
        self.at_points(&mut spins).iter().sum()
    }
}

fn in_blocks<const SPINS: usize>(spins: &mut [Points], work: impl Fn(&mut Block<SPINS>) -> [f64; BLOCK]) -> Vec<f64> {
    let (count, mut energies) = (spins[0][0].len(), Vec::with_capacity(spins[0][0].len()));
    for points in (0..count).step_by(BLOCK).map(|first| first..count.min(first + BLOCK)) {
        let mut block = [[[0.0; BLOCK]; 4]; SPINS];
        for (own, all) in block.iter_mut().zip(&*spins).flat_map(|(own, all)| own.iter_mut().zip(all)) {
            own[..points.len()].copy_from_slice(&all[points.clone()]);
        }
        energies.extend_from_slice(&work(&mut block)[..points.len()]);
        for (own, all) in block.iter().zip(&mut *spins).flat_map(|(own, all)| own.iter().zip(all)) {
            all[points.clone()].copy_from_slice(&own[..points.len()]);
        }
    }
    energies
}

kernel!(
    fn pbe<T, V>(xc: Xc, block: &mut Block<1>) -> [f64; BLOCK] {
        unpolarised(Xc { functional: Functional::Pbe, screening: None, ..xc }, block)
    }
);

kernel!(
    fn polarised_pbe<T, V>(xc: Xc, block: &mut Block<2>) -> [f64; BLOCK] {
        polarised(Xc { functional: Functional::Pbe, screening: None, ..xc }, block)
    }
);

#[inline(always)]
fn unpolarised(xc: Xc, [[rho, x, y, z]]: &mut Block<1>) -> [f64; BLOCK] {
    let mut energies = [0.0; BLOCK];
    for i in 0..BLOCK {
        let point = xc.at(rho[i], x[i] * x[i] + y[i] * y[i] + z[i] * z[i]);
        let scale = 2.0 * point.d_sigma;
        (energies[i], rho[i], x[i], y[i], z[i]) = (point.energy, point.d_rho, scale * x[i], scale * y[i], scale * z[i]);
    }
    energies
}

#[inline(always)]
fn polarised(xc: Xc, [up, down]: &mut Block<2>) -> [f64; BLOCK] {
    let mut energies = [0.0; BLOCK];
    for i in 0..BLOCK {
        let dot =
            |a: &[[f64; BLOCK]; 4], b: &[[f64; BLOCK]; 4]| a[1][i] * b[1][i] + a[2][i] * b[2][i] + a[3][i] * b[3][i];
        let point = xc.at_spin([up[0][i], down[0][i]], [dot(up, up), dot(up, down), dot(down, down)]);
        let [up_up, up_down, down_down] = point.d_sigma;
        (energies[i], [up[0][i], down[0][i]]) = (point.energy, point.d_rho);
        for axis in 1..4 {
            let (a, b) = (up[axis][i], down[axis][i]);
            (up[axis][i], down[axis][i]) = (2.0 * up_up * a + up_down * b, 2.0 * down_down * b + up_down * a);
        }
    }
    energies
}
