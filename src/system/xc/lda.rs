//! The uniform electron gas. Energies are per electron.

use std::f64::consts::PI;

use super::dual::Dual;

/// r_s ρ^(1/3) = (3/4π)^(1/3), with r_s the radius of the sphere that holds one electron.
pub(super) const WIGNER_SEITZ: f64 = 0.620_350_490_899_400_1;
/// ε_x / ρ^(1/3) = -(3/4) (3/π)^(1/3), without spin.
pub(super) const SLATER: f64 = -0.738_558_766_382_022_4;

/// f(ζ), which goes from 0 for the unpolarised gas to 1 for the fully polarised one as exchange does
/// (Perdew and Wang, eq. 9).
#[inline(always)]
pub(super) fn interpolation<const N: usize>(zeta: Dual<N>) -> Dual<N> {
    1.0 / (2.0 * CBRT_2 - 2.0) * (-2.0 + (1.0 + zeta).four_thirds() + (1.0 - zeta).four_thirds())
}

/// 2^(1/3).
pub(super) const CBRT_2: f64 = 1.259_921_049_894_873_2;

/// The correlation of J. P. Perdew and Y. Wang, Phys. Rev. B 45, 13244 (1992).
pub(super) struct PerdewWang {
    /// A for the unpolarised gas, the polarised gas and minus the spin stiffness.
    a: [f64; 3],
    /// f″(0).
    curvature: f64,
}

impl PerdewWang {
    /// With the digits of the paper: libxc's `LDA_C_PW`.
    pub const PUBLISHED: Self = Self { a: [0.031091, 0.015545, 0.016887], curvature: 1.709921 };
    /// With the digits that PBE uses: libxc's `LDA_C_PW_MOD`.
    pub const PRECISE: Self = Self { a: [0.0310907, 0.01554535, 0.0168869], curvature: 1.709_920_934_161_365_6 };

    /// α₁ and β₁ to β₄, in the order of `a`.
    const FITS: [[f64; 5]; 3] = [
        [0.21370, 7.5957, 3.5876, 1.6382, 0.49294],
        [0.20548, 14.1189, 6.1977, 3.3662, 0.62517],
        [0.11125, 10.357, 3.6231, 0.88026, 0.49671],
    ];

    /// ε_c(r_s, ζ), eq. 8, from ζ and f(ζ) if there is spin.
    #[inline(always)]
    pub fn correlation<const N: usize>(&self, rs: Dual<N>, spin: Option<(Dual<N>, Dual<N>)>) -> Dual<N> {
        let x = rs.sqrt();
        between_fits(
            #[inline(always)]
            |which| self.fit(which, rs, x),
            spin,
            self.curvature,
        )
    }

    /// Its derivative by r_s.
    pub fn slope<const N: usize>(&self, rs: Dual<N>, spin: Option<(Dual<N>, Dual<N>)>) -> Dual<N> {
        let x = rs.sqrt();
        let slope = |which: usize| {
            let (a, [alpha, b1, b2, b3, b4]) = (self.a[which], Self::FITS[which]);
            let q = 2.0 * a * (x * (b1 + b3 * rs) + rs * (b2 + b4 * rs));
            let q_slope = a * (2.0 * b2 + b1 / x + 3.0 * b3 * x + 4.0 * b4 * rs);
            2.0 * a * ((1.0 + alpha * rs) * q_slope / (q + q * q) - alpha * (1.0 + q.recip()).ln())
        };
        between_fits(slope, spin, self.curvature)
    }

    /// G(r_s), eq. 10, with x = √r_s.
    #[inline(always)]
    fn fit<const N: usize>(&self, which: usize, rs: Dual<N>, x: Dual<N>) -> Dual<N> {
        let (a, [alpha, b1, b2, b3, b4]) = (self.a[which], Self::FITS[which]);
        -2.0 * a * (1.0 + alpha * rs) * (1.0 + 0.5 / a / (x * (b1 + b3 * rs) + rs * (b2 + b4 * rs))).ln()
    }
}

/// ε_c of J. P. Perdew and A. Zunger, Phys. Rev. B 23, 5048 (1981), eqs. C3 and C5, from f(ζ) if there is spin.
#[inline(always)]
pub(super) fn perdew_zunger<const N: usize>(rs: Dual<N>, f: Option<Dual<N>>) -> Dual<N> {
    let fit = |[gamma, b1, b2]: [f64; 3], [a, b, c, d]: [f64; 4]| -> Dual<N> {
        if rs.value >= 1.0 { gamma / (1.0 + b1 * rs.sqrt() + b2 * rs) } else { b + d * rs + (a + c * rs) * rs.ln() }
    };
    let unpolarised = fit([-0.1423, 1.0529, 0.3334], [0.0311, -0.048, 0.0020, -0.0116]);
    let Some(f) = f else { return unpolarised };
    let polarised = fit([-0.0843, 1.3981, 0.2611], [0.01555, -0.0269, 0.0007, -0.0048]);
    unpolarised + f * (polarised - unpolarised)
}

/// ε_c of S. H. Vosko, L. Wilk and M. Nusair, Can. J. Phys. 58, 1200 (1980): their fit to Ceperley and Alder's gas.
pub(super) fn vosko_wilk_nusair<const N: usize>(rs: Dual<N>, spin: Option<(Dual<N>, Dual<N>)>) -> Dual<N> {
    /// A, b, c and x₀.
    const FITS: [[f64; 4]; 3] = [
        [0.0310907, 3.72744, 12.9352, -0.10498],
        [0.01554535, 7.06042, 18.0578, -0.325],
        [1.0 / (6.0 * PI * PI), 1.13107, 13.0045, -0.0047584],
    ];
    let x = rs.sqrt();
    let fit = |which: usize| {
        let [a, b, c, x0] = FITS[which];
        let (q, polynomial) = ((4.0 * c - b * b).sqrt(), c + b * x + rs);
        let angle = 2.0 / q * (q / (b + 2.0 * x)).atan();
        let shifted = ((x0 - x).square() / polynomial).ln() + (b + 2.0 * x0) * angle;
        a * ((rs / polynomial).ln() + b * angle - b * x0 / (c + b * x0 + x0 * x0) * shifted)
    };
    between_fits(fit, spin, PerdewWang::PRECISE.curvature)
}

/// Goes from the `fit` for the unpolarised gas (0) to that for the polarised one (1), with minus the spin stiffness (2)
/// as its curvature. `curvature` is f″(0).
#[inline(always)]
fn between_fits<const N: usize>(
    fit: impl Fn(usize) -> Dual<N>,
    spin: Option<(Dual<N>, Dual<N>)>,
    curvature: f64,
) -> Dual<N> {
    let unpolarised = fit(0);
    let Some((zeta, f)) = spin else { return unpolarised };
    let zeta4 = zeta.square().square();
    unpolarised + f * (-1.0 / curvature * fit(2) * (1.0 - zeta4) + (fit(1) - unpolarised) * zeta4)
}
