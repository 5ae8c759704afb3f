//! The kinetic energy |k+G|²/2, which is diagonal in plane waves, and the preconditioner made from it.

use bytemuck::{cast_slice, cast_slice_mut};

use super::term::{Derivatives, Term};
use crate::numerics::linalg::{Panel, PerColumn};
use crate::numerics::simd::{MAX_LANES, Real, Row, kernel};
use crate::planewave::{Basis, Occupied, PlaneWaves};

pub(super) struct Kinetic;

impl Term for Kinetic {
    fn name(&self) -> &'static str {
        "kinetic"
    }

    fn orbital_energy(&self, _: &Basis, orbitals: &Occupied) -> f64 {
        let operator = KineticOperator::new(orbitals.waves);
        orbitals.panels.iter().map(|panel| panel.sign * operator.energy(&panel.psi)).sum()
    }

    /// A strain ε changes k+G by -ε (k+G), so the virial is -Σ |ψ(G)|² (k+G)(k+G)ᵀ.
    fn add_orbital_derivatives(&self, _: &Basis, orbitals: &Occupied, sum: &mut Derivatives) {
        let square = |row: &Row| row.parts::<f64>().iter().map(|x| x * x).sum::<f64>();
        let at =
            |psi: &Panel<f64>, g: usize| psi.rows()[g..].iter().step_by(orbitals.waves.len()).map(square).sum::<f64>();
        let weight = |g: usize| orbitals.panels.iter().map(|panel| panel.sign * at(&panel.psi, g)).sum::<f64>();
        sum.add_virial(|| orbitals.waves.momenta().enumerate().map(|(g, q)| -weight(g) * q * q.transpose()).sum());
    }
}

/// The kinetic operator at one k-point.
pub(super) struct KineticOperator<T>(Vec<T>);

impl<T: Real> KineticOperator<T> {
    pub fn new(waves: &PlaneWaves) -> Self {
        Self(waves.kinetic.iter().cycle().take(waves.shape().rows).map(|&energy| T::of(energy)).collect())
    }

    /// out ← out + T x.
    pub fn add_applied(&self, x: &Panel<T>, out: &mut Panel<T>) {
        add_scaled::<T>(&self.0, x.rows(), out.rows_mut());
    }

    /// ⟨ψ|T|ψ⟩, over all the orbitals of the panel.
    pub fn energy(&self, psi: &Panel<T>) -> f64 {
        weighted_squares::<T>(&self.0, psi.rows()).iter().sum()
    }

    /// ⟨x|T|x⟩ of each column.
    fn energies(&self, x: &Panel<T>) -> PerColumn {
        x.gather(&weighted_squares::<T>(&self.0, x.rows()))
    }

    /// The preconditioner of Teter, Payne and Allan, Phys. Rev. B 40, 12255 (1989). It leaves alone the plane
    /// waves that are slower than the orbital x, and divides the faster ones by their kinetic energy. Theirs is
    /// (1 + t + t² + t³) / (1 + t + ... + t⁴). Cut two powers sooner, and turning at a lower energy, it takes 5% fewer steps.
    pub fn precondition(&self, gradient: &Panel<T>, x: &Panel<T>) -> Panel<T> {
        /// A nearly constant orbital would otherwise damp every direction.
        const LEAST_ENERGY: f64 = 0.3;
        let inverse = x.spread(&self.energies(x).map(|energy| 1.0 / (0.6 * energy.max(LEAST_ENERGY))));
        let mut out = gradient.like();
        damp::<T>(&self.0, &inverse, gradient.rows(), out.rows_mut());
        out
    }
}

kernel!(
    fn add_scaled<T, V>(energies: &[T], x: &[Row], out: &mut [Row]) {
        let (x, out) =
            (cast_slice::<Row, V>(x).chunks_exact(V::PARTS), cast_slice_mut::<Row, V>(out).chunks_exact_mut(V::PARTS));
        for ((&energy, x), out) in energies.iter().zip(x).zip(out) {
            for part in 0..V::PARTS {
                out[part] = x[part].mul_add(V::splat(energy), out[part]);
            }
        }
    }
);

kernel!(
    fn weighted_squares<T, V>(energies: &[T], x: &[Row]) -> [f64; MAX_LANES] {
        let mut sums = [V::zeroed(); 4];
        for (&energy, x) in energies.iter().zip(x) {
            for part in 0..V::PARTS {
                let x: V = x.parts()[part];
                sums[part] = sums[part] + x * x * V::splat(energy);
            }
        }
        let lanes: &[T] = cast_slice(&sums[..V::PARTS]);
        std::array::from_fn(|lane| lanes.get(lane).map_or(0.0, |sum| sum.f64()))
    }
);

kernel!(
    /// out = gradient × (1 + t) / (1 + t + t²), with t = energy × inverse.
    fn damp<T, V>(energies: &[T], inverse: &Row, gradient: &[Row], out: &mut [Row]) {
        let out = cast_slice_mut::<Row, V>(out).chunks_exact_mut(V::PARTS);
        for ((&energy, gradient), out) in energies.iter().zip(gradient).zip(out) {
            for part in 0..V::PARTS {
                let t: V = V::splat(energy) * inverse.parts()[part];
                let p = t + V::constant(1.0);
                out[part] = gradient.parts::<V>()[part] * (p / t.mul_add(t, p));
            }
        }
    }
);
