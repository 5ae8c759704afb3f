//! The eigensolvers, by name, and their settings.

/// An algorithm for the lowest eigenpairs. `docs/eigensolvers.md` describes and compares them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Modified conjugate gradients, with the vectors moving in lock step.
    Mcg,
    /// Modified conjugate gradients in the paper's order: one vector after another.
    McgSequential,
    /// Modified conjugate gradients with all vectors in one subspace. At M = 3 this is LOBPCG.
    McgBlock,
    /// Conjugate gradients with the formula of Polak and Ribière, one vector after another.
    Cg,
    /// Conjugate gradients with the formula of Fletcher and Reeves.
    CgFletcherReeves,
    /// Steepest descent with an exact line search: the sequential form at M = 2.
    SteepestDescent,
    /// Block Lanczos with thick restarts. It takes no preconditioner.
    Lanczos,
    /// Block Davidson with thick restarts.
    Davidson,
    /// Residual minimisation by direct inversion in the iterative subspace, after a start by Davidson.
    RmmDiis,
    /// Build the whole matrix and diagonalise it.
    Dense,
}

impl Method {
    /// Every method with the name that inputs and the command line use.
    pub(crate) const NAMED: &[(&str, Self)] = &[
        ("mcg", Self::Mcg),
        ("mcg-sequential", Self::McgSequential),
        ("mcg-block", Self::McgBlock),
        ("cg", Self::Cg),
        ("cg-fr", Self::CgFletcherReeves),
        ("steepest-descent", Self::SteepestDescent),
        ("lanczos", Self::Lanczos),
        ("davidson", Self::Davidson),
        ("rmm-diis", Self::RmmDiis),
        ("dense", Self::Dense),
    ];

    /// Whether the dense solver finds `count` vectors of so many `rows`. With few rows, search directions have no room.
    pub(crate) fn is_direct(self, rows: usize, count: usize) -> bool {
        self == Self::Dense || rows < 3 * count
    }

    /// The N_max that suits a matrix that does not change between sweeps.
    pub(crate) fn long_n_max(self) -> usize {
        match self {
            Self::Mcg => 50,
            Self::RmmDiis => 10,
            _ => 500,
        }
    }
}

/// The choice of solver.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    /// The most steps per vector between two subspace rotations.
    pub n_max: usize,
    /// M: the vector, its gradient and M - 2 earlier vectors.
    pub subspace: usize,
    /// Whether gradients are preconditioned.
    pub precondition: bool,
    /// Whether the default method may apply a draft of H to its search directions.
    pub draft: bool,
}

impl Settings {
    pub fn uses_draft(&self) -> bool {
        self.draft && self.method == Method::Mcg
    }
}
