//! The settings of the self-consistent cycle.

use crate::numerics::eigen::{Method, Settings as SolverOptions};
use crate::system::model::Model;
use crate::system::smearing::Filling;
use crate::system::spin::Spin;

/// The `[scf]` and `[solver]` tables of the input, and the number of bands.
#[derive(Clone, Debug)]
pub(crate) struct ScfOptions {
    /// Bands per spin. `None` starts from [`default_bands`] and adds more if the top one fills.
    pub bands: Option<usize>,
    /// The bound on the Hartree energy of the density residual.
    pub tolerance: f64,
    pub max_cycles: usize,
    pub mixing: Mixing,
    /// The share of the preconditioned residual that each cycle adds to the density.
    pub beta: f64,
    pub solver: SolverOptions,
}

/// How the next input density is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mixing {
    /// Pulay's extrapolation over earlier cycles, with a preconditioner.
    Pulay,
    /// ρ + β (ρ_out - ρ), and nothing else.
    Linear,
}

impl Default for ScfOptions {
    fn default() -> Self {
        let solver = SolverOptions { method: Method::Mcg, n_max: 5, subspace: 3, precondition: true, draft: true };
        Self { bands: None, tolerance: 1e-8, max_cycles: 100, mixing: Mixing::Pulay, beta: 0.8, solver }
    }
}

/// The bands per spin that the electrons fill, were there no smearing.
pub(crate) fn filled_bands(model: &Model) -> usize {
    if let Some(Filling::Given(spins)) = &model.filling {
        return spins.iter().filter_map(|bands| bands.iter().rposition(|&f| f > 0.0)).max().map_or(1, |last| last + 1);
    }
    let excess = match model.spin {
        Spin::None => 0.0,
        Spin::Kramers => return 2 * (model.electrons() / 2.0 - 1e-9).ceil().max(1.0) as usize,
        Spin::Noncollinear => return (model.electrons() - 1e-9).ceil().max(1.0) as usize,
        Spin::Collinear { magnetization } => {
            magnetization.unwrap_or_else(|| model.crystal.atoms.iter().map(|atom| atom.moment).sum())
        }
    };
    ((model.electrons() + excess.abs()) / 2.0 - 1e-9).ceil().max(1.0) as usize
}

/// The filled bands and some more: one to show the gap, or a fifth more to hold a smeared tail.
pub(crate) fn default_bands(model: &Model) -> usize {
    let filled = filled_bands(model);
    let components = model.spin.components();
    filled + components * if model.has_fermi_level() { (filled / components / 5).max(4) } else { 1 }
}
