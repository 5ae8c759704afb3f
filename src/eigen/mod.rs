//! Eigensolvers for the lowest solutions of H x = E S x. They know operators, not physics.

mod dense;
mod driver;
mod mcg;
mod method;
mod problem;
mod ritz;
mod small;

pub(crate) use driver::{Refined, Settings, refine};
pub(crate) use method::Method;
pub(crate) use problem::Problem;
pub(crate) use small::MAX_SUBSPACE;
