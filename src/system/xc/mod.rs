//! Exchange and correlation at one point.
//!
//! Each energy is written once, in dual numbers, which carry its derivatives along. The constants
//! are libxc's or pw.x's: see [`Digits`]. The treatment of vacuum is that of pw.x, on which the energy of a molecule in a box
//! depends at the level of 1e-5 Ha: the thresholds below, and an energy that is odd in the density,
//! so that the ripples of a truncated Fourier series around zero cancel.

mod blyp;
mod dual;
mod elementary;
mod functional;
mod hse;
mod lda;
mod noncollinear;
mod pbe;
mod points;
mod pw91;
mod scan;
#[cfg(test)]
mod tests;

pub(crate) use functional::{Divergence, ExactExchange, Functional};
pub(crate) use noncollinear::local_axis;
pub(crate) use points::Points;
pub(crate) use scan::Scan;

use dual::Dual;
use lda::{CBRT_2, PerdewWang, SLATER, WIGNER_SEITZ};
use pbe::Pbe;

use crate::system::crystal::Cartesian;

/// A density below this is vacuum.
const VACUUM: f64 = 1e-10;
/// A density below this gets no gradient correction, except to the exchange of one spin.
const THIN: f64 = 1e-6;
/// Nor does a σ = |∇ρ|² below these: without spin, for correlation with spin, and for the exchange of one spin.
const FLAT: f64 = 1e-10;
const FLAT_SPIN_CORRELATION: f64 = 1e-12;
const FLAT_SPIN_EXCHANGE: f64 = 1e-20;
/// The largest |ζ| in the gradient correction, whose slope is infinite at 1.
const MOST_POLARISED: f64 = 1.0 - 1e-6;

/// The energy per volume e(ρ, σ) and its derivatives, with σ = |∇ρ|².
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Point {
    pub energy: f64,
    pub d_rho: f64,
    pub d_sigma: f64,
}

/// The energy per volume and its derivatives by ρ↑, ρ↓ and by ∇ρ↑·∇ρ↑, ∇ρ↑·∇ρ↓, ∇ρ↓·∇ρ↓.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SpinPoint {
    pub energy: f64,
    pub d_rho: [f64; 2],
    pub d_sigma: [f64; 3],
}

impl Functional {
    /// The functional with the constants of one family of codes.
    pub fn with(self, digits: Digits) -> Xc {
        Xc { functional: self, digits, exact_fraction: 0.0, screening: None }
    }
}

/// Codes round the constants of PBE and PBEsol differently, which moves the energy by about 3e-7 Ha an electron.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Digits {
    /// All the digits of the routine that the authors of PBE gave out.
    Libxc,
    /// The uniform gas as Perdew and Wang printed it, and with spin γ as the PBE paper prints it.
    Espresso,
}

/// A functional, down to the digits of its constants.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Xc {
    functional: Functional,
    digits: Digits,
    /// The share of the exchange, or of its short range, that is left to the exact one.
    exact_fraction: f64,
    screening: Option<f64>,
}

impl Xc {
    /// What is left of a hybrid beside its `exact` exchange.
    pub fn without(self, exact: ExactExchange) -> Self {
        Self { exact_fraction: exact.fraction, screening: exact.screening, ..self }
    }

    /// Whether the energy depends on σ. Of a meta-GGA, this is only the uniform gas: [`Scan`] has the rest.
    #[inline(always)]
    pub fn needs_gradient(self) -> bool {
        !matches!(self.functional, Functional::Lda | Functional::LdaPz) && !self.functional.is_meta()
    }

    /// e, ∂e/∂ρ and h = ∂e/∂(∇ρ) at a point, with a density and a gradient for each spin.
    pub fn with_gradients(self, rho: [f64; 2], [up, down]: [Cartesian; 2]) -> (f64, [f64; 2], [Cartesian; 2]) {
        let SpinPoint { energy, d_rho, d_sigma: [up_up, up_down, down_down] } =
            self.at_spin(rho, [up.dot(&up), up.dot(&down), down.dot(&down)]);
        (energy, d_rho, [2.0 * up_up * up + up_down * down, 2.0 * down_down * down + up_down * up])
    }

    /// The functional at a point with density ρ and σ = |∇ρ|², without spin.
    #[inline(always)]
    pub fn at(self, rho: f64, sigma: f64) -> Point {
        if rho.abs() <= VACUUM {
            return Point::default();
        }
        let sign = rho.signum();
        let [rho, sigma] = Dual::variables([rho.abs(), sigma]);
        let root = rho.cbrt();
        let correlation = self.uniform_correlation(root, None);
        let mut per_electron = self.unscreened_share() * SLATER * root + correlation;
        let is_graded = self.needs_gradient() && rho.value > THIN && sigma.value > FLAT;
        if is_graded {
            per_electron = per_electron
                + self.gradient_exchange(rho, root, sigma)
                + self.gradient_correlation([rho, root, sigma], None, correlation);
        }
        if let Some(screening) = self.screening_where(is_graded) {
            per_electron = per_electron - self.exact_fraction * hse::exchange(screening, rho, root, sigma);
        }
        if let Some(share) = self.lyp_share() {
            let sigma = is_graded.then(|| [0.25 * sigma; 3]);
            per_electron = per_electron + share * blyp::correlation([0.5 * rho; 2], sigma) / rho;
        }
        let Dual { value, slope: [d_rho, d_sigma] } = rho * per_electron;
        Point { energy: sign * value, d_rho, d_sigma: sign * d_sigma }
    }

    /// The functional at a point with densities ρ↑, ρ↓ and the products ↑↑, ↑↓, ↓↓ of their gradients.
    ///
    /// Where the two densities differ in sign, which only mixing and rounding bring about, the gas
    /// counts as fully polarised. The derivatives are then those at |ζ| = 1, so the potential has no jump.
    #[inline(always)]
    pub fn at_spin(self, rho: [f64; 2], sigma: [f64; 3]) -> SpinPoint {
        let total = rho[0] + rho[1];
        if total.abs() <= VACUUM {
            return SpinPoint::default();
        }
        let polarisation = ((rho[0] - rho[1]) / total).clamp(-1.0, 1.0);
        let [n, zeta, total_sigma] = Dual::variables([total.abs(), polarisation, sigma[0] + 2.0 * sigma[1] + sigma[2]]);
        let root = n.cbrt();
        let f = lda::interpolation(zeta);
        let correlation = self.uniform_correlation(root, Some((zeta, f)));
        let mut per_electron = self.unscreened_share() * SLATER * root * (1.0 + (CBRT_2 - 1.0) * f) + correlation;
        let is_graded = self.needs_gradient() && total > THIN && total_sigma.value > FLAT_SPIN_CORRELATION;
        if is_graded {
            let zeta = Dual { value: polarisation.clamp(-MOST_POLARISED, MOST_POLARISED), ..zeta };
            per_electron = per_electron + self.gradient_correlation([n, root, total_sigma], Some(zeta), correlation);
        }

        // From (ρ, ζ, σ) to the two spins: ρ ∂ζ/∂ρ↑ = 1 - ζ and ρ ∂ζ/∂ρ↓ = -1 - ζ.
        let Dual { value, slope: [d_n, d_zeta, d_sigma] } = n * per_electron;
        let mut point = SpinPoint {
            energy: total.signum() * value,
            d_rho: [d_n + (1.0 - polarisation) * d_zeta / n.value, d_n - (1.0 + polarisation) * d_zeta / n.value],
            d_sigma: [d_sigma, 2.0 * d_sigma, d_sigma],
        };

        // Exchange acts within each spin: E_x[ρ↑, ρ↓] = (E_x[2ρ↑] + E_x[2ρ↓]) / 2 (PBE, eq. 11).
        let (up, down) = (self.spin_exchange(rho[0], sigma[0]), self.spin_exchange(rho[1], sigma[2]));
        point.energy += up.value + down.value;
        point.d_rho = [point.d_rho[0] + up.slope[0], point.d_rho[1] + down.slope[0]];
        point.d_sigma = [d_sigma + up.slope[1], 2.0 * d_sigma, d_sigma + down.slope[1]];
        if let Some(share) = self.lyp_share() {
            let [up, down] = [1.0, -1.0].map(|spin| 0.5 * total.abs() * (1.0 + spin * polarisation));
            let [up, down, sigma @ ..] = Dual::variables([up, down, sigma[0], sigma[1], sigma[2]]);
            let Dual { value, slope } = share * blyp::correlation([up, down], is_graded.then_some(sigma));
            point.energy += total.signum() * value;
            point.d_rho.iter_mut().chain(&mut point.d_sigma).zip(slope).for_each(|(sum, slope)| *sum += slope);
        }
        point
    }

    /// What the gradient and a hybrid's screening add to the exchange energy per volume of one spin.
    #[inline(always)]
    fn spin_exchange(self, rho: f64, sigma: f64) -> Dual<2> {
        if !self.needs_gradient() || rho <= VACUUM {
            return Dual::ZERO;
        }
        let (is_graded, [rho, sigma]) = (sigma > FLAT_SPIN_EXCHANGE, Dual::variables([rho, sigma]));
        let (double, root) = (2.0 * rho, (2.0 * rho).cbrt());
        let mut per_electron = if is_graded { self.gradient_exchange(double, root, 4.0 * sigma) } else { Dual::ZERO };
        if let Some(screening) = self.screening_where(is_graded) {
            per_electron = per_electron - self.exact_fraction * hse::exchange(screening, double, root, 4.0 * sigma);
        }
        rho * per_electron
    }

    /// The share of the exchange at all ranges that is not left to the exact one.
    #[inline(always)]
    fn unscreened_share(self) -> f64 {
        if self.screening.is_some() { 1.0 } else { 1.0 - self.exact_fraction }
    }

    /// pw.x takes the short range away only where it has a gradient correction. So it counts that exchange twice at the few
    /// points of symmetry where the density is flat, which lowers silicon's energy by 2e-4 Ha an atom.
    #[inline(always)]
    fn screening_where(self, is_graded: bool) -> Option<f64> {
        self.screening.filter(|_| is_graded || self.digits == Digits::Libxc)
    }

    #[inline(always)]
    fn lyp_share(self) -> Option<f64> {
        match self.functional {
            Functional::Blyp => Some(1.0),
            Functional::B3lyp => Some(blyp::B3_CORRELATION),
            _ => None,
        }
    }

    #[inline(always)]
    fn pbe(self) -> Pbe {
        match self.functional {
            Functional::PbeSol => Pbe::SOLIDS,
            Functional::RevPbe => Pbe::REVISED,
            _ => Pbe::ORIGINAL,
        }
    }

    /// What the gradient adds to ε_x, without spin. `root` is ρ^(1/3).
    #[inline(always)]
    fn gradient_exchange<const N: usize>(self, rho: Dual<N>, root: Dual<N>, sigma: Dual<N>) -> Dual<N> {
        match self.functional {
            Functional::Pw91 => pw91::exchange(rho, root, sigma),
            Functional::Blyp => blyp::exchange(rho, root, sigma),
            Functional::B3lyp => blyp::B3_EXCHANGE * blyp::exchange(rho, root, sigma),
            _ => self.unscreened_share() * self.pbe().exchange(rho, root, sigma),
        }
    }

    /// What it adds to the `uniform` ε_c, from ρ, ρ^(1/3) and σ.
    #[inline(always)]
    fn gradient_correlation<const N: usize>(
        self,
        density: [Dual<N>; 3],
        zeta: Option<Dual<N>>,
        uniform: Dual<N>,
    ) -> Dual<N> {
        match self.functional {
            Functional::Pw91 => pw91::correlation(density, zeta, uniform),
            Functional::Blyp | Functional::B3lyp => Dual::ZERO,
            _ => {
                let is_printed = zeta.is_some() && self.digits == Digits::Espresso;
                if is_printed { self.pbe().with_printed_gamma() } else { self.pbe() }
                    .correlation(density, zeta, uniform)
            }
        }
    }

    /// ε_c of the uniform gas, from ρ^(1/3), and from ζ and f(ζ) if there is spin.
    #[inline(always)]
    fn uniform_correlation<const N: usize>(self, root: Dual<N>, spin: Option<(Dual<N>, Dual<N>)>) -> Dual<N> {
        let rs = WIGNER_SEITZ / root;
        match self.functional {
            Functional::Lda | Functional::Pw91 => PerdewWang::PUBLISHED.correlation(rs, spin),
            Functional::LdaPz => lda::perdew_zunger(rs, spin.map(|(_, f)| f)),
            Functional::Blyp => Dual::ZERO,
            Functional::B3lyp => (1.0 - blyp::B3_CORRELATION) * lda::vosko_wilk_nusair(rs, spin),
            _ => {
                let is_printed = self.digits == Digits::Espresso && !self.functional.is_meta();
                if is_printed { PerdewWang::PUBLISHED } else { PerdewWang::PRECISE }.correlation(rs, spin)
            }
        }
    }
}
