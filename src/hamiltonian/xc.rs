//! Exchange and correlation: E = ∫ e(ρ, ∇ρ) dr.
//!
//! ρ includes the frozen charge of any core correction (Louie, Froyen and Cohen, Phys. Rev. B 26, 1738, 1982).

use super::local_frame::LocalFrame;
use super::potential::Potential;
use super::semilocal::Integral;
use super::term::{Derivatives, Term};
use crate::numerics::fft::Sampled;
use crate::planewave::{Basis, Density, Field, State};
use crate::system::crystal::{Cartesian, Tensor};
use crate::system::spin::PerSpin;
use crate::system::xc::Xc;

pub(super) struct ExchangeCorrelation {
    functional: Xc,
    /// What is left of a hybrid once there are orbitals for its exact exchange.
    remainder: Option<Xc>,
    core: Core,
    /// The direction that noncollinear moments share at the start, if there is one.
    axis: Option<Cartesian>,
}

impl ExchangeCorrelation {
    pub fn new(basis: &Basis) -> Self {
        let (model, functional) = (&basis.model, basis.model.xc());
        let remainder = model.exact_exchange.map(|exact| functional.without(exact));
        Self { functional, remainder, axis: model.common_axis(), core: Core::new(basis) }
    }

    fn evaluate(&self, basis: &Basis, state: &State, with_shear: bool) -> Integral {
        let functional = self.remainder.filter(|_| state.orbitals.is_some()).unwrap_or(self.functional);
        let (density, with_gradient) = (self.core.added_to(&state.density), functional.needs_gradient());
        if let PerSpin::Noncollinear(parts) = &density.spins {
            return LocalFrame::of(&basis.fields, parts, self.axis).integral(&basis.fields, functional, with_shear);
        }
        let spins: Vec<_> = density.spins.iter().map(|rho| Sampled { coefficients: rho, with_gradient }).collect();
        Integral::of(basis, &spins, with_shear, &|values| functional.summed_at(values))
    }
}

impl Term for ExchangeCorrelation {
    fn name(&self) -> &'static str {
        "xc"
    }

    fn energy(&self, basis: &Basis, state: &State, potential: &mut Potential) -> f64 {
        let Integral { energy, potentials, .. } = self.evaluate(basis, state, false);
        potential.local.iter_mut().zip(&potentials).for_each(|(sum, own)| sum.add(1.0, own));
        energy
    }

    fn add_derivatives(&self, basis: &Basis, state: &State, sum: &mut Derivatives) {
        if self.core.0.is_some() || sum.virial.is_some() {
            let Integral { energy, potentials, shear } = self.evaluate(basis, state, sum.virial.is_some());
            self.core.add_derivatives(basis, state, potentials, Tensor::identity() * energy - shear, sum);
        }
    }
}

/// The frozen charge of the core corrections, if there are any.
pub(super) struct Core(Option<Field>);

impl Core {
    pub fn new(basis: &Basis) -> Self {
        let sum = || basis.fields.superpose(basis.crystal(), |_| 1.0, |species, q| basis.forms[species].core(q));
        Self(basis.forms.iter().any(|form| form.core.is_some()).then(sum))
    }

    pub fn added_to(&self, valence: &Density) -> Density {
        let mut density = valence.clone();
        self.0.iter().for_each(|core| density.add_unpolarised(core));
        density
    }

    /// Adds the derivatives of a functional whose potential is `local`. A strain that carries all of the density along
    /// gives δ (E - ∫ V ρ) - ∫ h ∇ρᵀ (Dal Corso and Resta, Phys. Rev. B 50, 4327, 1994, eq. 24), and `rest` is that without
    /// the term in V.
    pub fn add_derivatives(
        &self,
        basis: &Basis,
        state: &State,
        local: Vec<Field>,
        rest: Tensor,
        sum: &mut Derivatives,
    ) {
        let (crystal, fields, density) = (basis.crystal(), &basis.fields, self.added_to(&state.density));
        let expectation: f64 = local.iter().zip(density.spins.iter()).map(|(v, rho)| fields.integral(v, rho)).sum();
        sum.add_virial(|| rest - Tensor::identity() * expectation);

        // The core charges move with their atoms, and keep their shape under strain.
        let Some(core) = &self.0 else { return };
        let potential = PerSpin::from_vec(local).expect("each part of the density has a potential").common();
        sum.add_forces(fields.forces(crystal, &potential, |species, q| basis.forms[species].core(q)));
        sum.add_virial(|| {
            let virial = fields.virial(crystal, &potential, core, |species, q| basis.forms[species].core_slope(q));
            // That holds the dilution of the core charge, which has been counted above.
            virial + Tensor::identity() * fields.integral(&potential, core)
        });
    }
}
