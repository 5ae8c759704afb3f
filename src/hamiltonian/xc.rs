//! Exchange and correlation: E = ∫ e(ρ, ∇ρ) dr, as a sum over the density's grid.
//!
//! With h = ∂e/∂(∇ρ), the potential V = ∂e/∂ρ - ∇·h is the exact derivative of that sum (White and Bird, Phys. Rev.
//! B 50, 4954, 1994). ρ includes the frozen charge of any core correction (Louie, Froyen and Cohen, Phys. Rev. B 26,
//! 1738, 1982).

use num_complex::Complex64;

use super::local_frame::LocalFrame;
use super::potential::Potential;
use super::term::{Derivatives, Term};
use crate::numerics::parallel;
use crate::planewave::{Basis, Density, Field, FieldBasis, State};
use crate::system::crystal::{Cartesian, Tensor};
use crate::system::spin::PerSpin;
use crate::system::xc::{Points, Xc};

/// The points whose energies one task adds up.
pub(super) const CHUNK: usize = 4096;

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

    /// The energy of a state and its potential. On the way, `with_slopes` sees ρ and h of each spin.
    fn evaluate(
        &self,
        fields: &FieldBasis,
        state: &State,
        mut with_slopes: impl FnMut(&Field, &[Field]),
    ) -> (f64, PerSpin<Field>) {
        let functional = self.remainder.filter(|_| state.orbitals.is_some()).unwrap_or(self.functional);
        let (density, with_gradient) = (self.core.added_to(&state.density), functional.needs_gradient());
        let PerSpin::Noncollinear(parts) = &density.spins else {
            let mut grids = density.spins.map(|rho| Grid::of(fields, rho, fields.to_grid(rho), with_gradient));
            let energy = Self::replace_by_slopes(functional, fields, &mut grids);
            let slopes = grids.map(|grid| (fields.to_field(&grid.scalar), grid.vector_field(fields)));
            density.spins.iter().zip(slopes.iter()).for_each(|(rho, (_, h))| with_slopes(rho, h));
            return (energy, slopes.map(|(d_rho, h)| less_divergence(fields, d_rho.clone(), h)));
        };
        let frame = LocalFrame::of(fields, parts, self.axis);
        let spins = frame
            .densities()
            .map(|values| (if with_gradient { fields.to_field(values) } else { Field::zero(0) }, values.clone()));
        let mut grids = spins.map(|(rho, values)| Grid::of(fields, rho, values.clone(), with_gradient));
        let energy = Self::replace_by_slopes(functional, fields, &mut grids);
        for ((rho, _), grid) in spins.iter().zip(grids.iter_mut()).filter(|_| with_gradient) {
            let h = grid.vector_field(fields);
            with_slopes(rho, &h);
            let rest = fields.to_grid(&less_divergence(fields, Field::zero(fields.len()), &h));
            grid.scalar.iter_mut().zip(rest).for_each(|(potential, rest)| *potential += rest);
        }
        (energy, frame.potential(fields, [&grids[0].scalar, &grids[1].scalar]))
    }

    /// Puts ∂e/∂ρ and h in the places of ρ and ∇ρ, for one spin or for two. Returns the energy.
    fn replace_by_slopes(functional: Xc, fields: &FieldBasis, grids: &mut [Grid]) -> f64 {
        let mut spins: Vec<_> = grids.iter_mut().map(Grid::chunks).collect();
        let chunks = std::iter::from_fn(|| spins.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
        let sums = parallel::map(chunks, |mut spins| functional.at_points(&mut spins).iter().sum::<f64>());
        sums.iter().sum::<f64>() * fields.volume / fields.fft.points() as f64
    }
}

impl Term for ExchangeCorrelation {
    fn name(&self) -> &'static str {
        "xc"
    }

    fn energy(&self, Basis { fields, .. }: &Basis, state: &State, potential: &mut Potential) -> f64 {
        let (energy, own) = self.evaluate(fields, state, |_, _| {});
        potential.local.iter_mut().zip(own.iter()).for_each(|(sum, own)| sum.add(1.0, own));
        energy
    }

    fn add_derivatives(&self, basis: &Basis, state: &State, sum: &mut Derivatives) {
        if self.core.0.is_some() || sum.virial.is_some() {
            let mut shears = Tensor::zeros();
            let (energy, local) = self.evaluate(&basis.fields, state, |rho, h| shears += shear(&basis.fields, rho, h));
            self.core.add_derivatives(basis, state, &local, Tensor::identity() * energy - shears, sum);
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
        local: &PerSpin<Field>,
        rest: Tensor,
        sum: &mut Derivatives,
    ) {
        let (crystal, fields, density) = (basis.crystal(), &basis.fields, self.added_to(&state.density));
        let expectation: f64 = local.iter().zip(density.spins.iter()).map(|(v, rho)| fields.integral(v, rho)).sum();
        sum.add_virial(|| rest - Tensor::identity() * expectation);

        // The core charges move with their atoms, and keep their shape under strain.
        let Some(core) = &self.0 else { return };
        let potential = local.common();
        sum.add_forces(fields.forces(crystal, &potential, |species, q| basis.forms[species].core(q)));
        sum.add_virial(|| {
            let virial = fields.virial(crystal, &potential, core, |species, q| basis.forms[species].core_slope(q));
            // That holds the dilution of the core charge, which has been counted above.
            virial + Tensor::identity() * fields.integral(&potential, core)
        });
    }
}

/// ∫ h ∇ρᵀ, from the three components of h, or none in the LDA.
pub(super) fn shear(fields: &FieldBasis, rho: &Field, h: &[Field]) -> Tensor {
    Tensor::from_fn(|a, b| h.get(a).map_or(0.0, |h| fields.integral(h, &fields.derivative(rho, b))))
}

/// V = ∂e/∂ρ - ∇·h, from the first term and the three components of h, or none in the LDA.
pub(super) fn less_divergence(fields: &FieldBasis, mut potential: Field, h: &[Field]) -> Field {
    let g_dot_h = |row: usize| h.iter().zip(&fields.vectors[row]).map(|(h, g)| g * h[row]).sum::<Complex64>();
    potential.update(|row, value| value - Complex64::I * g_dot_h(row));
    potential
}

/// A number and a vector at each point: ρ and ∇ρ of one spin, until ∂e/∂ρ and h take their places.
struct Grid {
    scalar: Vec<f64>,
    /// Three components, or none in the LDA.
    vector: Vec<Vec<f64>>,
}

impl Grid {
    fn of(fields: &FieldBasis, rho: &Field, values: Vec<f64>, with_gradient: bool) -> Self {
        let axes = 0..if with_gradient { 3 } else { 0 };
        let vector = axes.map(|axis| fields.derivative_on_grid(rho, axis)).collect();
        Self { scalar: values, vector }
    }

    fn vector_field(&self, fields: &FieldBasis) -> Vec<Field> {
        parallel::map(&self.vector, |component| fields.to_field(component))
    }

    fn chunks(&mut self) -> impl Iterator<Item = Points<'_>> {
        let all = std::iter::once(&mut self.scalar).chain(&mut self.vector);
        let mut all: Vec<_> = all.map(|values| values.chunks_mut(CHUNK)).collect();
        std::iter::from_fn(move || all.iter_mut().map(Iterator::next).collect())
    }
}
