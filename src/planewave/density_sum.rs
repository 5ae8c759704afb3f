//! The density of the orbitals: ρ(r) = Σ weight × occupation × |ψ(r)|² (Martin, eq. 12.27).

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use ndarray::Array2;

use super::basis::Basis;
use super::density::Density;
use super::waves::{PlaneWaves, Weighted};
use crate::numerics::simd::{Real, kernel};
use crate::system::spin::Spin;

/// The unit of the running sums. It resolves 1e-15 and holds up to 8192 electrons per bohr³.
const QUANTUM: f64 = 1.0 / (1_u64 << 50) as f64;

/// That sum on the orbital grid, to which any thread of any rank may add.
///
/// The sums are whole numbers of a tiny unit. Such additions are exact, so their order, and with it
/// the number of threads and ranks, changes no bit of the result.
pub(super) struct DensitySum<'a> {
    basis: &'a Basis,
    /// As `[part of the density, z]`.
    planes: Array2<Mutex<Vec<i64>>>,
    /// Whether an orbital was not finite. As a whole number, NaN would pass for zero.
    is_spoilt: AtomicBool,
}

impl<'a> DensitySum<'a> {
    pub fn new(basis: &'a Basis) -> Self {
        let [nx, ny, nz] = basis.orbital_fft.size();
        let planes = Array2::from_shape_simple_fn((basis.model.spin.parts(), nz), || Mutex::new(vec![0; nx * ny]));
        Self { basis, planes, is_spoilt: false.into() }
    }

    /// Adds orbitals of one k-point and spin.
    pub fn add<T: Real>(&self, spin: usize, waves: &PlaneWaves, Weighted { sign, psi }: &Weighted<T>) {
        let scale = sign / (self.basis.fields.volume * QUANTUM);
        if psi.norms()[..psi.columns()].iter().any(|norm| !norm.is_finite()) {
            self.is_spoilt.store(true, Ordering::Relaxed);
        }
        let add = |part: usize, z: usize, values: &[T]| {
            add_rounded::<T>(values, scale, &mut self.planes[[part, z]].lock().expect("adding cannot panic"));
        };
        if self.basis.model.spin == Spin::Noncollinear {
            return waves.fft.spin_densities::<T>(psi.rows(), psi.lanes(), &add);
        }
        for component in psi.rows().chunks(waves.len()) {
            waves.fft.squares::<T>(component, psi.lanes(), &|z, squares| add(spin, z, squares));
        }
    }

    /// The sum over all ranks, symmetrised. That completes the irreducible k-points to the whole zone, and
    /// removes the cross term of two orbitals that shared a transform, which is odd under inversion.
    pub fn finish(self) -> Density {
        let Basis { orbital_fft, ranks, model, .. } = self.basis;
        let own = self.planes.into_iter().map(|plane| plane.into_inner().expect("adding cannot panic"));
        let sums = ranks.sum(own.chain([vec![self.is_spoilt.into_inner().into()]]).collect::<Vec<_>>().concat());
        let unit = if sums.last() == Some(&0) { QUANTUM } else { f64::NAN };
        let values: Vec<f64> = sums.into_iter().map(|sum| sum as f64 * unit).collect();
        let points = orbital_fft.points();
        let mut spins = model.spin.each(|spin| self.basis.field_from_orbital_grid(&values[spin * points..][..points]));
        self.basis.symmetrise(&mut spins);
        Density { spins }
    }
}

kernel!(
    /// sum ← sum + scale × value, rounded. Most vector units cannot convert to 64-bit integers, but they can add 1.5 × 2⁵²,
    /// which leaves a whole number in the last bits. Each half of the digits goes that way.
    fn add_rounded<T, V>(values: &[T], scale: f64, sums: &mut [i64]) {
        const SHIFT: f64 = (3_u64 << 51) as f64;
        const HALF: f64 = (1_u64 << 32) as f64;
        let whole = |shifted: f64| shifted.to_bits().wrapping_sub(SHIFT.to_bits()) as i64;
        for (sum, value) in sums.iter_mut().zip(values) {
            let high = value.f64() * scale / HALF + SHIFT;
            let low = value.f64() * scale - (high - SHIFT) * HALF + SHIFT;
            *sum = sum.wrapping_add(whole(high) << 32).wrapping_add(whole(low));
        }
    }
);
