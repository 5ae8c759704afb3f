//! Exchange and correlation at one point.

/// An exchange-correlation functional.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Functional {
    /// Slater exchange with the correlation of Perdew and Wang (1992).
    Lda,
    /// Slater exchange with the correlation of Perdew and Zunger (1981).
    LdaPz,
    /// Perdew, Burke and Ernzerhof (1996).
    Pbe,
    /// PBE revised for solids (2008).
    PbeSol,
}

impl Functional {
    /// Every functional with the name that inputs use.
    pub const NAMED: &[(&str, Self)] =
        &[("lda", Self::Lda), ("lda-pz", Self::LdaPz), ("pbe", Self::Pbe), ("pbesol", Self::PbeSol)];
}
