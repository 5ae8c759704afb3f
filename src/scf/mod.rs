//! The ground state: the self-consistent cycle, occupations, mixing and the first guess.

mod band_gap;
mod bands;
mod carry;
mod cycle;
mod fermi_level;
mod ground_state;
pub(crate) mod guess;
mod history;
mod hybrid;
mod mixing;
mod occupations;
mod options;
mod orbitals;
mod pulay;
mod schedule;
mod screening;
mod shells;
mod start;
mod tetrahedra;
mod trail;

pub(crate) use bands::{Bands, Channel, Drafting, single_precision_limit};
pub(crate) use carry::{CARRIED_BYTES, Carry};
pub(crate) use ground_state::GroundState;
pub use history::Cycle;
pub(crate) use hybrid::solve;
pub(crate) use occupations::{NEGLIGIBLE_OCCUPATION, Occupations};
pub(crate) use options::{Mixing, ScfOptions, default_bands, filled_bands};
#[cfg(test)]
pub(crate) use orbitals::Orbitals;
pub(crate) use orbitals::shares_bands;
pub(crate) use pulay::HISTORY;
pub(crate) use schedule::{LEAST_TOLERANCE, band_tolerances};
pub(crate) use shells::{hermitian, spectrum};
pub(crate) use start::Start;
pub(crate) use trail::Trail;
