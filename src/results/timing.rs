//! Where the time of a run went.

use serde::{Deserialize, Serialize};

use crate::simd::Level;
use crate::timing::{Phase, Timers};

/// Wall times by phase, in seconds. In a relaxation they are those of the last geometry.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// The threads in use.
    pub threads: usize,
    /// The instruction set of the kernels.
    pub simd: String,
    /// The whole computation, without reading and writing files.
    pub total: f64,
    /// Symmetry, plane waves, form factors and the first density.
    pub setup: f64,
    /// The Hartree and exchange-correlation potentials.
    pub potential: f64,
    /// The eigensolver within the SCF, with the first guess and the rotations.
    pub solver: f64,
    /// Summing the density.
    pub density: f64,
    /// Mixing, and its preconditioner.
    pub mixing: f64,
    /// The orbitals' part of the final energy.
    pub energy: f64,
    /// Forces and stress.
    pub forces: f64,
    /// Bands after the SCF, for a path, a density of states or a cube file.
    pub bands: f64,
    /// Within `solver` and `bands`: the FFTs of the local potential, added up over the threads.
    pub local_all_threads: f64,
    /// Likewise the nonlocal projectors.
    pub nonlocal_all_threads: f64,
}

impl Timing {
    pub(crate) fn new(timers: &Timers, setup: f64, total: f64) -> Self {
        Self {
            threads: rayon::current_num_threads(),
            simd: Level::current().name().to_owned(),
            total,
            setup,
            potential: timers.seconds(Phase::Potential),
            solver: timers.seconds(Phase::Solver),
            density: timers.seconds(Phase::Density),
            mixing: timers.seconds(Phase::Mixing),
            energy: timers.seconds(Phase::Energy),
            forces: timers.seconds(Phase::Forces),
            bands: timers.seconds(Phase::Bands),
            local_all_threads: timers.seconds(Phase::Local),
            nonlocal_all_threads: timers.seconds(Phase::Nonlocal),
        }
    }
}
