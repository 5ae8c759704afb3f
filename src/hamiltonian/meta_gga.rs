//! What a meta-GGA adds to the LDA: E = ∫ e(ρ, ∇ρ, τ) dr, with the kinetic energy density τ = ½ Σ weight |∇ψ|².
//!
//! Its derivative by the orbitals has, beside a local potential, the operator -½ ∇·(v ∇) with v = ∂e/∂τ (Sun et al., Phys.
//! Rev. B 84, 035117, 2011). That is no Kohn-Sham potential, and it opens gaps wider than one can.

use super::potential::{EffectivePotential, GridPotential, Potential};
use super::separable::Addition;
use super::term::{Derivatives, Term};
use super::xc::{CHUNK, Core, less_divergence, shear};
use crate::numerics::linalg::{ONES, Panel};
use crate::numerics::parallel;
use crate::numerics::simd::Real;
use crate::planewave::{Basis, Field, FieldBasis, Occupied, PlaneWaves, State, parts};
use crate::system::crystal::{Cartesian, Tensor};
use crate::system::spin::{Felt, PerSpin};
use crate::system::xc::Scan;

pub(super) struct MetaGga {
    functional: Scan,
    core: Core,
}

/// For one spin at one point: ρ, the three components of ∇ρ, and τ; or the derivatives of e by those.
type Values = [f64; 5];

/// The energy, with ∫ h ∇ρᵀ and the derivatives by the density and by τ.
struct Evaluation {
    energy: f64,
    shear: Tensor,
    local: PerSpin<Field>,
    tau: PerSpin<Field>,
}

impl MetaGga {
    pub fn new(basis: &Basis) -> Option<Self> {
        Scan::of(basis.model.functional).map(|functional| Self { functional, core: Core::new(basis) })
    }

    fn evaluate(&self, fields: &FieldBasis, state: &State) -> Evaluation {
        let density = self.core.added_to(&state.density);
        let inputs = density.spins.iter().zip(parts(&state.tau)).flat_map(|(rho, tau)| {
            let [x, y, z] = [0, 1, 2].map(|axis| fields.derivative(rho, axis));
            [rho.clone(), x, y, z, tau.clone()]
        });
        let mut grids = parallel::map(inputs, |field| fields.to_grid(&field));
        let mut pieces: Vec<_> = grids.iter_mut().map(|grid| grid.chunks_mut(CHUNK)).collect();
        let chunks = std::iter::from_fn(|| pieces.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
        let energies = parallel::map(chunks, |mut chunk| {
            let (spins, mut values) = (chunk.len() / 5, [[0.0; 5]; 2]);
            let energies = (0..chunk[0].len()).map(|point| {
                values.as_flattened_mut().iter_mut().zip(&chunk).for_each(|(value, grid)| *value = grid[point]);
                let energy = self.replace_by_slopes(&mut values[..spins]);
                chunk.iter_mut().zip(values.as_flattened()).for_each(|(grid, slope)| grid[point] = *slope);
                energy
            });
            energies.sum::<f64>()
        });
        let slopes = parallel::map(&grids, |grid| fields.to_field(grid));
        let of_spins = |field: &dyn Fn(&[Field]) -> Field| {
            PerSpin::from_vec(slopes.chunks(5).map(field).collect()).expect("there are one or two spins")
        };
        Evaluation {
            energy: energies.iter().sum::<f64>() * fields.volume / fields.fft.points() as f64,
            shear: density.spins.iter().zip(slopes.chunks(5)).map(|(rho, own)| shear(fields, rho, &own[1..4])).sum(),
            local: of_spins(&|own| less_divergence(fields, own[0].clone(), &own[1..4])),
            tau: of_spins(&|own| own[4].clone()),
        }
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
        let Evaluation { energy, local, tau, .. } = self.evaluate(&basis.fields, state);
        potential.local.iter_mut().zip(local.iter()).for_each(|(sum, own)| sum.add(1.0, own));
        potential.tau = Some(tau);
        energy
    }

    fn add_derivatives(&self, basis: &Basis, state: &State, sum: &mut Derivatives) {
        let Evaluation { energy, shear, local, tau } = self.evaluate(&basis.fields, state);
        let dilution: f64 = tau.iter().zip(parts(&state.tau)).map(|(v, tau)| basis.fields.integral(v, tau)).sum();
        self.core.add_derivatives(basis, state, &local, Tensor::identity() * (energy - dilution) - shear, sum);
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
