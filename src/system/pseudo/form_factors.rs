//! A pseudopotential in reciprocal space: transforms 4π ∫ r² f(r) j_l(qr) dr, with no factor of the cell's volume
//! (Martin, Electronic Structure, 2nd edition, eq. 12.20).

use super::{AugmentationCharges, Form, J, Pseudopotential, Radial};
use crate::numerics::angular::angular_momentum;
use crate::numerics::harmonics::{harmonic_slopes, solid_harmonics};
use crate::numerics::linalg::symmetric_eigenpairs;
use crate::system::crystal::Cartesian;
use ndarray::{Array1, Array2, s};
use std::cell::LazyCell;
use std::f64::consts::PI;

/// All that a plane-wave calculation needs to know of one species.
#[derive(Clone, Debug)]
pub(crate) struct FormFactors {
    local: Local,
    /// The density of the core correction.
    pub core: Option<Radial>,
    /// The atom's valence density. Its value at q = 0 is the valence charge.
    pub density: Radial,
    /// V_nl = Σ strength |β Y_lm><β Y_lm|, in order of l.
    pub projectors: Vec<Projector>,
    /// The atom's normalised orbitals, most bound first.
    pub orbitals: Vec<Orbital>,
    /// The charges that an ultrasoft or PAW atom adds to the density.
    pub augmentation: Option<AugmentationCharges>,
}

/// One radial projector β, with a norm of order one.
#[derive(Clone, Debug)]
pub(crate) struct Projector {
    pub l: usize,
    /// With spin-orbit coupling, the states that it acts on.
    pub j: Option<J>,
    /// In hartree.
    pub strength: f64,
    pub shape: Radial,
}

/// One shell of the atom.
#[derive(Clone, Debug)]
pub(crate) struct Orbital {
    pub l: usize,
    /// Such as `3p`.
    pub label: String,
    pub shape: Radial,
}

/// The local potential: that of a Gaussian charge, -4πZ exp(-q²σ²/2) / q², and a short-ranged rest.
#[derive(Clone, Debug)]
pub(super) struct Local {
    pub charge: f64,
    pub width: f64,
    pub short_range: Radial,
    /// 4π ∫ r² (V + Z/r) dr.
    pub at_zero: f64,
}

impl Local {
    #[inline]
    fn long_range(&self, q: f64) -> f64 {
        -4.0 * PI * self.charge * (-0.5 * (q * self.width).powi(2)).exp() / (q * q)
    }
}

impl FormFactors {
    /// Those of an atom that does nothing.
    pub fn none(q_max: f64) -> Self {
        let zero = Radial::from_fn(1.05 * q_max + 0.5, |_| 0.0);
        let local = Local { charge: 0.0, width: 1.0, short_range: zero.clone(), at_zero: 0.0 };
        Self { local, core: None, density: zero, projectors: Vec::new(), orbitals: Vec::new(), augmentation: None }
    }

    /// The local potential, with its tail -4πZ/q². At q = 0, the finite part that is left without that tail.
    #[inline]
    pub fn local(&self, q: f64) -> f64 {
        if q == 0.0 { self.local.at_zero } else { self.local.short_range.value(q) + self.local.long_range(q) }
    }

    /// The derivative of [`Self::local`], for q > 0.
    #[inline]
    pub fn local_slope(&self, q: f64) -> f64 {
        self.local.short_range.slope(q) - self.local.long_range(q) * (q * self.local.width.powi(2) + 2.0 / q)
    }

    /// The density of the core correction, which is zero without one.
    pub fn core(&self, q: f64) -> f64 {
        self.core.as_ref().map_or(0.0, |core| core.value(q))
    }

    /// Its derivative.
    pub fn core_slope(&self, q: f64) -> f64 {
        self.core.as_ref().map_or(0.0, |core| core.slope(q))
    }

    /// The projectors of one atom, counting each m.
    pub fn projector_count(&self) -> usize {
        self.projectors.iter().map(|projector| 2 * projector.l + 1).sum()
    }

    /// The l of each.
    pub fn degrees(&self) -> impl Iterator<Item = usize> {
        self.projectors.iter().flat_map(|projector| std::iter::repeat_n(projector.l, 2 * projector.l + 1))
    }

    /// The matrix D among them.
    pub fn couplings(&self) -> Array2<f64> {
        let strengths = self.projectors.iter().flat_map(|p| std::iter::repeat_n(p.strength, 2 * p.l + 1));
        Array2::from_diag(&Array1::from_iter(strengths))
    }

    /// The projection onto their j for all projectors of an atom, as F₀ + i (F₁ σx + F₂ σy + F₃ σz): the real matrix of one `part`.
    /// A projector without a j is left as it is.
    pub fn j_projection(&self, part: usize) -> Array2<f64> {
        let (mut matrix, mut first) = (Array2::zeros((self.projector_count(), self.projector_count())), 0);
        for projector in &self.projectors {
            let (l, [a, b]) = (projector.l, projector.j.map_or([1.0, 0.0], |j| j.projection(projector.l)));
            let block = if part == 0 { a * Array2::eye(2 * l + 1) } else { b * angular_momentum(l, part - 1) };
            matrix.slice_mut(s![first..first + 2 * l + 1, first..first + 2 * l + 1]).assign(&block);
            first += 2 * l + 1;
        }
        matrix
    }

    /// Writes β(|q|) Yₗₘ(q̂) of each.
    #[inline]
    pub fn projectors_at(&self, q: Cartesian, out: &mut [f64]) {
        with_harmonics(self.projectors.iter().map(|projector| (projector.l, &projector.shape)), q, out);
    }

    /// Writes how those change, to first order, when q changes by `change`.
    pub fn projector_slopes_at(&self, q: Cartesian, change: Cartesian, out: &mut [f64]) {
        with_slopes(self.projectors.iter().map(|projector| (projector.l, &projector.shape)), q, change, out);
    }

    /// The orbitals of one atom, counting each m.
    pub fn orbital_count(&self) -> usize {
        self.orbitals.iter().map(|orbital| 2 * orbital.l + 1).sum()
    }

    /// Writes R(|q|) Yₗₘ(q̂) of each.
    pub fn orbitals_at(&self, q: Cartesian, out: &mut [f64]) {
        with_harmonics(self.orbitals.iter().map(|orbital| (orbital.l, &orbital.shape)), q, out);
    }

    /// Writes how those change, to first order, when q changes by `change`.
    pub fn orbital_slopes_at(&self, q: Cartesian, change: Cartesian, out: &mut [f64]) {
        with_slopes(self.orbitals.iter().map(|orbital| (orbital.l, &orbital.shape)), q, change, out);
    }
}

/// The change of what [`with_harmonics`] writes.
fn with_slopes<'a>(
    radial: impl Iterator<Item = (usize, &'a Radial)>,
    q: Cartesian,
    change: Cartesian,
    mut out: &mut [f64],
) {
    let length = q.norm();
    let stretch = if length > 0.0 { q.dot(&change) / length } else { 0.0 };
    for (l, shape) in radial {
        let (own, rest) = out.split_at_mut(2 * l + 1);
        let (y, dy) = (solid_harmonics(l, q.into()), harmonic_slopes(l, q.into(), change.into()));
        let (value, slope) = (shape.value(length), shape.slope(length));
        (0..own.len()).for_each(|m| own[m] = slope * stretch * y[m] + value * dy[m]);
        out = rest;
    }
}

/// Writes f(|q|) Yₗₘ(q̂) for every m of every radial function (l, f), one after another.
#[inline]
fn with_harmonics<'a>(radial: impl Iterator<Item = (usize, &'a Radial)>, q: Cartesian, mut out: &mut [f64]) {
    let length = q.norm();
    for (l, shape) in radial {
        let (values, rest) = out.split_at_mut(2 * l + 1);
        let radial = shape.value(length);
        values.iter_mut().zip(solid_harmonics(l, q.into())).for_each(|(value, harmonic)| *value = radial * harmonic);
        out = rest;
    }
}

impl Pseudopotential {
    /// Tabulates the potential and the densities up to `q_density`, and the projectors and orbitals up to `q_orbital`,
    /// each with a margin of 5% and half an inverse bohr.
    ///
    /// Integrals over a tabulated local potential and core density end at `radial_cutoff`, by the rule of pw.x.
    /// The default is 10 bohr, as there, unless the table has an end of its own.
    pub fn form_factors(&self, q_density: f64, q_orbital: f64, radial_cutoff: Option<f64>) -> FormFactors {
        let [q_density, q_orbital] = [q_density, q_orbital].map(|q| 1.05 * q + 0.5);
        let (local, core, projectors, density, orbitals) = match &self.form {
            Form::Analytic(gth) => (gth.local(q_density), None, gth.projectors(q_orbital), None, Vec::new()),
            Form::Tabulated(table) => (
                table.local(q_density, radial_cutoff),
                table.core(q_density, radial_cutoff),
                table.projectors(q_orbital),
                table.density(q_density),
                table.orbitals(q_orbital, radial_cutoff),
            ),
        };
        let atom = LazyCell::new(|| self.atom().table);
        // A potential that does not bind the atom's electrons still gets a first guess.
        let cloud = || Radial::from_fn(q_density, |q| self.valence * (-q * q).exp());
        FormFactors {
            local,
            core,
            density: density.or_else(|| atom.density(q_density)).unwrap_or_else(cloud),
            projectors,
            orbitals: if orbitals.is_empty() && self.ultrasoft().is_none() {
                atom.orbitals(q_orbital, None)
            } else {
                orbitals
            },
            augmentation: (self.radial_table().zip(self.ultrasoft()))
                .map(|(table, ultrasoft)| table.augmentation_charges(ultrasoft, q_density)),
        }
    }
}

/// Writes a coupling matrix as Σ strength |vector><vector|, leaving out the terms that are zero.
pub(super) fn diagonal_form(coupling: &[Vec<f64>]) -> impl Iterator<Item = (f64, Vec<f64>)> {
    let pairs: Vec<_> = symmetric_eigenpairs(coupling).collect();
    let largest = pairs.iter().map(|pair| pair.0.abs()).fold(0.0, f64::max);
    pairs.into_iter().filter(move |pair| pair.0.abs() > 1e-14 * largest)
}
