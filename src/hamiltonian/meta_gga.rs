//! What a meta-GGA adds to the LDA: E = ∫ e(ρ, ∇ρ, τ) dr, with the kinetic energy density τ = ½ Σ weight |∇ψ|².
//!
//! Its derivative by the orbitals has, beside a local potential, the operator -½ ∇·(v ∇) with v = ∂e/∂τ (Sun et al., Phys.
//! Rev. B 84, 035117, 2011). That is no Kohn-Sham potential, and it opens gaps wider than one can.

use super::potential::{EffectivePotential, GridPotential, Potential};
use super::semilocal::Integral;
use super::separable::Addition;
use super::term::{Derivatives, Term};
use super::xc::Core;
use crate::numerics::fft::Sampled;
use crate::numerics::linalg::{ONES, Panel};
use crate::numerics::parallel;
use crate::numerics::simd::Real;
use crate::planewave::{Basis, Field, Occupied, PlaneWaves, State, parts};
use crate::system::crystal::{Cartesian, Tensor};
use crate::system::spin::{Felt, PerSpin};
use crate::system::xc::Scan;

pub(super) struct MetaGga {
    functional: Scan,
    core: Core,
}

/// For one spin at one point: ρ, the three components of ∇ρ, and τ; or the derivatives of e by those.
type Values = [f64; 5];

impl MetaGga {
    pub fn new(basis: &Basis) -> Option<Self> {
        Scan::of(basis.model.functional).map(|functional| Self { functional, core: Core::new(basis) })
    }

    /// The integral with its derivatives by the density, and apart from it those by τ.
    fn evaluate(&self, basis: &Basis, state: &State, with_shear: bool) -> (Integral, Vec<Field>) {
        let density = self.core.added_to(&state.density);
        let inputs = density.spins.iter().zip(parts(&state.tau)).flat_map(|(rho, tau)| {
            [Sampled { coefficients: rho, with_gradient: true }, Sampled { coefficients: tau, with_gradient: false }]
        });
        let mut integral = Integral::of(basis, &inputs.collect::<Vec<_>>(), with_shear, &|grids| {
            let (spins, mut values) = (grids.len() / 5, [[0.0; 5]; 2]);
            let energies = (0..grids[0].len()).map(|point| {
                values.as_flattened_mut().iter_mut().zip(&*grids).for_each(|(value, grid)| *value = grid[point]);
                let energy = self.replace_by_slopes(&mut values[..spins]);
                grids.iter_mut().zip(values.as_flattened()).for_each(|(grid, slope)| grid[point] = *slope);
                energy
            });
            energies.sum()
        });
        let tau = (1..=density.spins.len()).map(|after| integral.potentials.remove(after)).collect();
        (integral, tau)
    }

    /// Returns e at one point.
    fn replace_by_slopes(&self, spins: &mut [Values]) -> f64 {
        let gradient = |own: &Values| Cartesian::new(own[1], own[2], own[3]);
        let scalars = |own: &Values| [own[0], gradient(own).norm_squared(), own[4]];
        let total: Cartesian = spins.iter().map(gradient).sum();
        let (energy, slopes, d_total) = match &*spins {
            [up, down] => self.functional.at_spin([scalars(up), scalars(down)], total.norm_squared()),
            both => {
                let (energy, slopes) = self.functional.at(scalars(&both[0]));
                (energy, [slopes; 2], 0.0)
            }
        };
        for (own, [d_rho, d_sigma, d_tau]) in spins.iter_mut().zip(slopes) {
            let h = 2.0 * (d_sigma * gradient(own) + d_total * total);
            *own = [d_rho, h.x, h.y, h.z, d_tau];
        }
        energy
    }
}

impl Term for MetaGga {
    fn name(&self) -> &'static str {
        "xc"
    }

    fn energy(&self, basis: &Basis, state: &State, potential: &mut Potential) -> f64 {
        let (Integral { energy, potentials: local, .. }, tau) = self.evaluate(basis, state, false);
        potential.local.iter_mut().zip(local.iter()).for_each(|(sum, own)| sum.add(1.0, own));
        potential.tau = PerSpin::from_vec(tau);
        energy
    }

    fn add_derivatives(&self, basis: &Basis, state: &State, sum: &mut Derivatives) {
        let (Integral { energy, shear, potentials: local }, tau) = self.evaluate(basis, state, true);
        let dilution: f64 = tau.iter().zip(parts(&state.tau)).map(|(v, tau)| basis.fields.integral(v, tau)).sum();
        self.core.add_derivatives(basis, state, local, Tensor::identity() * (energy - dilution) - shear, sum);
    }
}

/// ½ Σ (k+G) v (k+G), over the three axes.
struct Operator<'a> {
    waves: &'a PlaneWaves,
    v: Felt<'a, GridPotential>,
}

/// That operator for the orbitals of one k-point and spin, if the functional is a meta-GGA.
pub(super) fn operator<'a, T: Real>(
    waves: &'a PlaneWaves,
    potential: &'a EffectivePotential,
    spin: usize,
) -> Option<Box<dyn Addition<T> + 'a>> {
    Some(Box::new(Operator { waves, v: potential.tau_on_grid.as_ref()?.felt_by(spin) }))
}

impl<T: Real> Addition<T> for Operator<'_> {
    fn add_applied(&self, x: &Panel<T>, out: &mut Panel<T>) {
        let (waves, psi, half) = (self.waves, self.waves.expand(x), ONES.map(|one| 0.5 * one));
        let along =
            |axis: usize| waves.times_momentum(&self.v.apply(&waves.fft, &waves.times_momentum(&psi, axis)), axis);
        let [x, y, z] = [0, 1, 2].map(|axis| waves.contract(along(axis)));
        out.update(&ONES, &[(&half, &x), (&half, &y), (&half, &z)]);
    }
}

/// A strain ε changes k+G by -ε (k+G), which gives -Σ weight ⟨ψ|(k+G) v (k+G)ᵀ|ψ⟩ through τ.
pub(super) fn virial(v: Felt<GridPotential>, &Occupied { waves, panels, .. }: &Occupied) -> Tensor {
    let parts = parallel::map(panels, |panel| {
        let slopes = [0, 1, 2].map(|axis| waves.times_momentum(&panel.psi, axis));
        let images = slopes.each_ref().map(|slope| v.apply(&waves.fft, slope));
        let lanes = |a: usize, b: usize| slopes[a].numbers().iter().zip(images[b].numbers()).map(|(x, y)| x * y);
        -panel.sign * Tensor::from_fn(|a, b| lanes(a, b).sum())
    });
    parts.iter().sum()
}
