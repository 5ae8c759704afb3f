//! Fourier transforms between spheres of plane waves and real-space grids.

mod axis;
mod butterflies;
mod field;
mod line;
mod pairs;
mod plan;
mod pointwise;
mod sphere;
mod sticks;
#[cfg(test)]
mod tests;

pub(crate) use field::FieldFft;
pub(crate) use pairs::{Partners, frequency_place};
pub(crate) use pointwise::Sampled;
pub(crate) use sphere::{OrbitalGrid, SphereFft};
pub(crate) use sticks::{Stick, Sticks};
