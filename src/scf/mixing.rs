//! The next input state, from the inputs and outputs so far.

use super::occupations::Occupations;
use super::options::{Mixing, ScfOptions};
use super::orbitals::Orbitals;
use super::pulay::Pulay;
use super::screening::Screening;
use crate::numerics::timing::Phase;
use crate::planewave::{Basis, Density, State};

pub(super) struct Mixer<'a> {
    basis: &'a Basis,
    options: &'a ScfOptions,
    pulay: Pulay<'a>,
    screening: Option<Screening>,
    cycles: usize,
}

impl<'a> Mixer<'a> {
    pub fn new(basis: &'a Basis, options: &'a ScfOptions) -> Self {
        Self { basis, options, pulay: Pulay::new(basis), screening: None, cycles: 0 }
    }

    /// The input of the next cycle. `residual` is the output of this one minus its input, `state`.
    pub fn next(&mut self, mut state: State, residual: State, orbitals: &Orbitals, occupations: &Occupations) -> State {
        self.cycles += 1;
        if self.options.mixing == Mixing::Linear {
            state.add(self.options.beta, &residual);
            return state;
        }
        // The screening changes less and less, so it is enough to model it in cycles 1, 2, 4, ...
        let fermi_density = self.cycles.is_power_of_two().then(|| orbitals.fermi_density(self.basis, occupations));
        let _timer = self.basis.timers.start(Phase::Mixing);
        if let Some(fermi_density) = fermi_density {
            self.screening = Some(Screening::new(self.basis, &state.density.total(), fermi_density.as_ref()));
        }

        self.pulay.remember(&state, &residual);
        let mut step = self.step(&residual);
        if self.runs_uphill(&step.density, &residual.density) {
            self.pulay.forget();
            step = self.step(&residual);
        }
        state.add(1.0, &step);
        state
    }

    /// The step to Pulay's best input, and on along the residual that it would have, less what the electrons would
    /// screen (Kresse and Furthmüller, Comput. Mater. Sci. 6, 15, 1996, eq. 92).
    fn step(&self, residual: &State) -> State {
        let coefficients = self.pulay.coefficients();
        let mut step = residual.clone();
        self.pulay.add_residual_changes(&coefficients, &mut step);
        self.screen(&mut step.density);
        step.scale(self.options.beta);
        self.pulay.add_input_changes(&coefficients, &mut step);
        step
    }

    /// Screens the charge, and leaves the magnetization as it is.
    fn screen(&self, residual: &mut Density) {
        let Some(screening) = &self.screening else { return };
        let bare = residual.total();
        let mut screened = bare.clone();
        screening.apply(&mut screened);
        // The model's grid need not have the crystal's symmetry.
        self.basis.fields.symmetrise(&mut screened);
        residual.add_unpolarised(&screened.plus(-1.0, &bare));
    }

    /// Pulay's method seeks any state without a residual, so it would also climb to a magnet's unstable
    /// state without a moment. That shows as a step against a residual that is mostly magnetic.
    fn runs_uphill(&self, step: &Density, residual: &Density) -> bool {
        let magnetic = |a: &Density, b: &Density| a.magnetic_product(b, &self.basis.fields);
        let (moment, size) = (magnetic(residual, residual), || residual.product(residual, &self.basis.fields));
        moment > 0.0
            && 3.0 * moment > size()
            && magnetic(step, residual) < -0.5 * (moment * magnetic(step, step)).sqrt()
    }
}
