//! The nonlocal pseudopotential V = Σ |β⟩ D ⟨β|, over atoms, radial projectors and m.

use crate::basis::{AtomicFunctions, Waves};
use crate::crystal::{Cartesian, Crystal};
use crate::harmonics::solid_harmonics;
use crate::linalg::Panel;
use crate::pseudo::{FormFactors, Radial};
use crate::simd::{Real, Row};

/// Writes f(|q|) Yₗₘ(q̂) for every m of every radial function (l, f), one after another.
#[inline]
pub(crate) fn with_harmonics<'a>(radial: impl Iterator<Item = (usize, &'a Radial)>, q: Cartesian, mut out: &mut [f64]) {
    let length: f64 = q.norm();
    for (l, shape) in radial {
        let (values, rest) = out.split_at_mut(2 * l + 1);
        let radial: f64 = shape.value(length);
        values.iter_mut().zip(solid_harmonics(l, q.into())).for_each(|(value, harmonic)| *value = radial * harmonic);
        out = rest;
    }
}

/// The nonlocal operator at one k-point.
pub(crate) struct Nonlocal<T> {
    projectors: AtomicFunctions<T>,
    /// D of each projector, and its place among the functions.
    strengths: Vec<(usize, T)>,
}

impl<T: Real> Nonlocal<T> {
    pub fn new(crystal: &Crystal, forms: &[FormFactors], waves: &Waves) -> Self {
        let strengths = |species: usize| {
            forms[species].projectors.iter().flat_map(|p| std::iter::repeat_n(T::of(p.strength), 2 * p.l + 1))
        };
        let counts: Vec<usize> = (0..forms.len()).map(|species| strengths(species).count()).collect();
        let projectors = AtomicFunctions::new(crystal, waves, &counts, |species, q, out| {
            with_harmonics(forms[species].projectors.iter().map(|p| (p.l, &p.shape)), q, out);
        });
        let atoms = crystal.atoms.iter().enumerate();
        let strengths =
            atoms.flat_map(|(index, atom)| (projectors.first(index)..).zip(strengths(atom.species))).collect();
        Self { projectors, strengths }
    }

    pub fn bytes(&self) -> usize {
        self.projectors.bytes()
    }

    /// out ← out + V ψ.
    pub fn add_applied(&self, psi: &Panel<T>, out: &mut Panel<T>) {
        let mut coefficients: Vec<Row> = self.projectors.project(psi);
        let numbers: &mut [T] = bytemuck::cast_slice_mut(&mut coefficients);
        for &(place, strength) in &self.strengths {
            numbers[place * T::LANES..][..T::LANES].iter_mut().for_each(|x| *x = *x * strength);
        }
        self.projectors.add_combination(&coefficients, out);
    }

    /// Σ D |⟨β|ψ⟩|², over all the orbitals of the panel.
    pub fn energy(&self, psi: &Panel<T>) -> f64 {
        let overlaps: Vec<Row> = self.projectors.project(psi);
        let square = |row: &Row| row.parts::<T>().iter().map(|x| x.f64() * x.f64()).sum::<f64>();
        self.strengths.iter().map(|&(place, strength)| strength.f64() * square(&overlaps[place])).sum()
    }
}
