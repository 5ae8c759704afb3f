//! Iterative eigensolvers.

mod method;

pub use method::Method;
