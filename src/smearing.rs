//! Smooth occupation functions for metals.

/// The shape of the step at the Fermi level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Smearing {
    Cold,
    Gaussian,
    FermiDirac,
    /// First order.
    MethfesselPaxton,
}

impl Smearing {
    /// Every smearing with the name that inputs use.
    pub const NAMED: &[(&str, Self)] = &[
        ("cold", Self::Cold),
        ("gaussian", Self::Gaussian),
        ("fermi-dirac", Self::FermiDirac),
        ("methfessel-paxton", Self::MethfesselPaxton),
    ];
}
