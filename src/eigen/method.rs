//! The eigensolvers, by name.

/// An algorithm for the lowest eigenpairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Modified conjugate gradients, with the vectors moving in lock step.
    Mcg,
    /// Build the whole matrix and diagonalise it.
    Dense,
}

impl Method {
    /// Every method with the name that inputs and the command line use.
    pub(crate) const NAMED: &[(&str, Self)] = &[("mcg", Self::Mcg), ("dense", Self::Dense)];
}
