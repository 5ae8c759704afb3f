//! The functionals by name, and the exact exchange of the hybrid ones.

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
    /// PBE with the exchange of Zhang and Yang (1998).
    RevPbe,
    /// Perdew and Wang (1991).
    Pw91,
    /// The exchange of Becke (1988) with the correlation of Lee, Yang and Parr (1988).
    Blyp,
    /// The meta-GGA of Sun, Ruzsinszky and Perdew (2015).
    Scan,
    /// Its smoother form by Furness et al. (2020).
    R2Scan,
    /// PBE with a quarter of exact exchange (Adamo and Barone 1999).
    Pbe0,
    /// The same at short range only (Krukau, Vydrov, Izmaylov and Scuseria 2006).
    Hse06,
    /// Becke's three-parameter hybrid (Stephens et al. 1994). As in pw.x, its uniform gas is the one known as VWN5.
    B3lyp,
}

impl Functional {
    /// Every functional with the name that inputs use.
    pub const NAMED: &[(&str, Self)] = &[
        ("lda", Self::Lda),
        ("lda-pz", Self::LdaPz),
        ("pbe", Self::Pbe),
        ("pbesol", Self::PbeSol),
        ("revpbe", Self::RevPbe),
        ("pw91", Self::Pw91),
        ("blyp", Self::Blyp),
        ("scan", Self::Scan),
        ("r2scan", Self::R2Scan),
        ("pbe0", Self::Pbe0),
        ("hse06", Self::Hse06),
        ("b3lyp", Self::B3lyp),
    ];

    /// The name that inputs use.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, functional)| *functional == self).map_or("", |(name, _)| name)
    }

    /// Whether it depends on the kinetic energy density τ.
    #[inline]
    pub fn is_meta(self) -> bool {
        matches!(self, Self::Scan | Self::R2Scan)
    }

    /// The exact exchange of a hybrid, as it was published.
    pub fn exact_exchange(self) -> Option<ExactExchange> {
        let (fraction, screening) = match self {
            Self::Pbe0 => (0.25, None),
            Self::Hse06 => (0.25, Some(0.106)),
            Self::B3lyp => (0.2, None),
            _ => return None,
        };
        Some(ExactExchange { fraction, screening, divergence: Divergence::GygiBaldereschi, extrapolation: true })
    }

    /// The functional whose pseudopotentials it is used with. Hardly any are made for meta-GGAs and hybrids.
    pub fn parent(self) -> Self {
        match self {
            Self::Scan | Self::R2Scan | Self::Pbe0 | Self::Hse06 => Self::Pbe,
            Self::B3lyp => Self::Blyp,
            other => other,
        }
    }
}

/// The part of a hybrid functional that is Fock's exchange.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ExactExchange {
    pub fraction: f64,
    /// The ω of the interaction erfc(ωr)/r, in 1/bohr. Without one it is 1/r.
    pub screening: Option<f64>,
    pub divergence: Divergence,
    /// Whether the sum over q is extrapolated from its grid and one half as dense (Nguyen and de Gironcoli, Phys. Rev.
    /// B 79, 205114, 2009).
    pub extrapolation: bool,
}

/// What stands for the interaction at q = 0, where 4π/q² is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Divergence {
    /// The number that makes the grid integrate a Gaussian times the interaction exactly (Gygi and Baldereschi, Phys.
    /// Rev. B 34, 4405, 1986).
    GygiBaldereschi,
    /// The interaction ends at a radius, so it is finite (Spencer and Alavi, Phys. Rev. B 77, 193110, 2008).
    Spherical,
    /// The point is left out.
    None,
}

impl Divergence {
    pub const NAMED: &[(&str, Self)] =
        &[("gygi-baldereschi", Self::GygiBaldereschi), ("spherical", Self::Spherical), ("none", Self::None)];
}
