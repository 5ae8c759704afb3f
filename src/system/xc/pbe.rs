//! The gradient corrections of J. P. Perdew, K. Burke and M. Ernzerhof, Phys. Rev. Lett. 77, 3865 (1996).
//! Energies are per electron, and add to those of the uniform gas.

use std::f64::consts::{LN_2, PI};

use super::dual::Dual;
use super::lda::SLATER;

/// k_F / ρ^(1/3) = (3π²)^(1/3).
pub(super) const FERMI: f64 = 3.093_667_726_280_135_5;
pub(super) const GAMMA: f64 = (1.0 - LN_2) / (PI * PI);

/// The coefficients of the gradient expansions of exchange (μ) and correlation (β).
#[derive(Clone, Copy)]
pub(super) struct Pbe {
    mu: f64,
    pub beta: f64,
    gamma: f64,
    /// The most that exchange is enhanced by.
    kappa: f64,
}

impl Pbe {
    /// Its κ comes from the Lieb-Oxford bound.
    pub const ORIGINAL: Self =
        Self { mu: 0.219_514_972_764_517_1, beta: 0.066_724_550_603_149_22, gamma: GAMMA, kappa: 0.804 };
    /// J. P. Perdew et al., Phys. Rev. Lett. 100, 136406 (2008).
    pub const SOLIDS: Self = Self { mu: 10.0 / 81.0, beta: 0.046, ..Self::ORIGINAL };
    /// Y. Zhang and W. Yang, Phys. Rev. Lett. 80, 890 (1998).
    pub const REVISED: Self = Self { kappa: 1.245, ..Self::ORIGINAL };

    /// With other constants in its correlation.
    pub fn with_correlation(beta: f64, gamma: f64) -> Self {
        Self { beta, gamma, ..Self::ORIGINAL }
    }

    /// With γ rounded as in the paper.
    #[inline(always)]
    pub fn with_printed_gamma(self) -> Self {
        Self { gamma: 0.031091, ..self }
    }

    /// ε_x (F_x(s) - 1) without spin, where `root` is ρ^(1/3) and F_x is eq. 14.
    #[inline(always)]
    pub fn exchange<const N: usize>(self, rho: Dual<N>, root: Dual<N>, sigma: Dual<N>) -> Dual<N> {
        SLATER * root * (self.kappa - self.kappa / (1.0 + self.mu / self.kappa * s_squared(rho, root, sigma)))
    }

    /// H(r_s, ζ, t), eqs. 7 and 8, where `root` is ρ^(1/3) and `uniform` is ε_c(r_s, ζ).
    #[inline(always)]
    pub fn correlation<const N: usize>(
        self,
        [rho, root, sigma]: [Dual<N>; 3],
        zeta: Option<Dual<N>>,
        uniform: Dual<N>,
    ) -> Dual<N> {
        let t2 = t_squared(rho, root, sigma);
        let Some(zeta) = zeta else { return self.unscaled(t2, uniform) };
        let phi = phi(zeta);
        let phi3 = phi * phi * phi;
        phi3 * self.unscaled(t2 / (phi * phi), uniform / phi3)
    }

    /// H at φ = 1: γ ln(1 + y (1 + Ay) / (1 + Ay + A²y²)), with y = βt²/γ and 1/A = w = exp(-ε_c/γ) - 1.
    #[inline(always)]
    fn unscaled<const N: usize>(self, t2: Dual<N>, uniform: Dual<N>) -> Dual<N> {
        let (y, w) = (self.beta / self.gamma * t2, -1.0 + (-1.0 / self.gamma * uniform).exp());
        let common = w * (w + y);
        self.gamma * (1.0 + y * common / (common + y * y)).ln()
    }
}

/// s = |∇ρ| / (2 k_F ρ), where `root` is ρ^(1/3).
#[inline(always)]
pub(super) fn s_squared<const N: usize>(rho: Dual<N>, root: Dual<N>, sigma: Dual<N>) -> Dual<N> {
    sigma / (2.0 * FERMI * root * rho).square()
}

/// t = |∇ρ| / (2 k_s ρ) without spin, with k_s² = 4 k_F / π. With spin it is divided by φ.
#[inline(always)]
pub(super) fn t_squared<const N: usize>(rho: Dual<N>, root: Dual<N>, sigma: Dual<N>) -> Dual<N> {
    sigma / (16.0 * FERMI / PI * root * rho * rho)
}

/// φ(ζ) = [(1 + ζ)^(2/3) + (1 - ζ)^(2/3)] / 2.
#[inline(always)]
pub(super) fn phi<const N: usize>(zeta: Dual<N>) -> Dual<N> {
    0.5 * ((1.0 + zeta).cbrt().square() + (1.0 - zeta).cbrt().square())
}
