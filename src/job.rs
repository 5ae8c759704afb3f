//! From an input to its results.

use crate::error::Result;
use crate::input::{Input, Resolved};
use crate::observer::{Event, Observer};
use crate::results::{Results, Setup, Structure};
use crate::workflows;

/// Runs the calculation that `input` describes, and tells `observer` how it goes.
///
/// It writes no file, and works on the current rayon thread pool. A calculation that does not
/// converge is no error: see [`Results::converged`].
///
/// ```
/// use pwmini::{Event, Input};
///
/// let input = Input::parse(
///     r#"
///     [structure]
///     scale = "8 bohr"
///     cell = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
///     atoms = [{ element = "He", position = [0, 0, 0] }]
///     [basis]
///     ecut = "10 Ha"
///     "#,
/// )?;
/// let results = pwmini::run(&input, &|event: Event| {
///     if let Event::Cycle(cycle) = event {
///         println!("{:.6} Ha", cycle.energy_ha);
///     }
/// })?;
/// assert!(results.converged);
/// # Ok::<(), pwmini::Error>(())
/// ```
pub fn run(input: &Input, observer: &dyn Observer) -> Result<Results> {
    Job::new(input, observer)?.run()
}

/// An input whose keys and files are in order, ready to be computed.
pub(crate) struct Job<'a> {
    input: &'a Input,
    resolved: Resolved,
    observer: &'a dyn Observer,
}

impl<'a> Job<'a> {
    pub fn new(input: &'a Input, observer: &'a dyn Observer) -> Result<Self> {
        let resolved: Resolved = input.resolve()?;
        for pseudopotential in &resolved.calculation.model.pseudopotentials {
            observer.notify(Event::Note(&pseudopotential.description()));
        }
        for warning in &resolved.warnings {
            observer.notify(Event::Warning(warning));
        }
        Ok(Self { input, resolved, observer })
    }

    pub fn title(&self) -> Option<String> {
        self.resolved.settings.given("title")
    }

    /// The crystal and the size of the problem, without solving it.
    pub fn check(&self) -> Result<(Structure, Setup)> {
        workflows::check(&self.resolved.calculation, self.observer).map_err(|error| self.input.locate(error))
    }

    /// The eigensolvers side by side on this crystal, for `count` bands or else those of the SCF.
    pub fn solvers(&self, count: Option<usize>) -> Result<workflows::solvers::Study> {
        workflows::solvers::of_crystal(&self.resolved.calculation, count, self.observer)
            .map_err(|error| self.input.locate(error))
    }

    pub fn run(self) -> Result<Results> {
        let Resolved { calculation, mut settings, warnings } = self.resolved;
        let mut results: Results =
            workflows::run(&calculation, self.observer).map_err(|error| self.input.locate(error))?;
        settings.put("basis.fft_grid", results.setup.fft_grid.to_vec());
        settings.put("electrons.bands", results.setup.bands);
        results.input = settings.filled_in()?;
        results.warnings.splice(..0, warnings);
        Ok(results)
    }
}
