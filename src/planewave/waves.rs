//! The plane waves of the orbitals at one k-point.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::sphere::{for_each_phase, momentum};
use crate::numerics::fft::{OrbitalGrid, SphereFft, Sticks};
use crate::numerics::linalg::{Block, Panel, Shape};
use crate::numerics::parallel;
use crate::numerics::simd::{Real, Row, kernel};
use crate::system::crystal::{Cartesian, Fractional, Lattice, WaveVector};
use crate::system::spin::Spin;

/// How the coefficients ψ(G) are stored.
///
/// In the two real forms H is a real matrix. Two orbitals u₁ and u₂ in neighbouring lanes then pass
/// through the complex kernels as the one vector u₁ + i u₂, which halves the work.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Complex,
    /// At Γ, ψ(r) is real. Stored is u(G) = Re ψ(G) + Im ψ(G).
    Gamma,
    /// With a centre of inversion at r₀, u(G) = exp(iG·r₀) ψ(G) is real at every k.
    Centred(Fractional),
    /// The complex coefficients of spin up, and below them those of spin down.
    Spinor,
}

/// The plane waves exp(i(k+G)·r)/√Ω with |k+G|²/2 <= ecut (Martin, eq. 12.11).
pub(crate) struct PlaneWaves {
    pub k: WaveVector,
    /// |k+G|²/2.
    pub kinetic: Vec<f64>,
    pub fft: SphereFft,
    lattice: Lattice,
    form: Form,
    /// exp(-iG·r₀), unless those are all 1.
    centre_phases: Vec<Complex64>,
    /// The projectors of the Hubbard shells, once they have been made.
    pub(super) shells: OnceLock<Block<f64>>,
}

/// Expanded orbitals, each times the root of its weight: Σ weight ⟨ψ|A|ψ⟩ is sign × ⟨psi|A|psi⟩ over all lanes.
/// The negative weights of Methfessel-Paxton smearing take a panel of their own.
pub(crate) struct Weighted<T> {
    pub sign: f64,
    pub psi: Panel<T>,
}

impl PlaneWaves {
    pub(super) fn new(
        lattice: &Lattice,
        k: WaveVector,
        sticks: Sticks,
        grid: Arc<OrbitalGrid>,
        centre: Option<Fractional>,
        spin: Spin,
    ) -> Self {
        let kinetic: Vec<f64> = sticks.millers().map(|m| 0.5 * momentum(lattice, k, m).norm_squared()).collect();
        let form = match centre {
            _ if spin.components() == 2 => Form::Spinor,
            Some(centre) => Form::Centred(centre),
            None if k.0 == [0.0; 3] && sticks.is_symmetric() => Form::Gamma,
            None => Form::Complex,
        };
        let mut centre_phases = Vec::new();
        if let Some(centre) = centre.filter(|centre| centre.0 != [0.0; 3] && !kinetic.is_empty()) {
            for_each_phase(&sticks, centre, |_, phase| centre_phases.push(phase));
        }
        Self {
            k,
            kinetic,
            fft: SphereFft::new(grid, sticks),
            lattice: lattice.clone(),
            form,
            centre_phases,
            shells: OnceLock::new(),
        }
    }

    /// The same with the coefficients ψ(G) stored as they are, even where a real form would do.
    pub fn complex(self) -> Self {
        let form = if self.form == Form::Spinor { Form::Spinor } else { Form::Complex };
        Self { form, centre_phases: Vec::new(), shells: OnceLock::new(), ..self }
    }

    pub fn len(&self) -> usize {
        self.kinetic.len()
    }

    pub fn shape(&self) -> Shape {
        Shape::new(self.components() * self.len(), matches!(self.form, Form::Complex | Form::Spinor))
    }

    /// The components of an orbital. Each takes a row for every plane wave.
    pub fn components(&self) -> usize {
        if self.form == Form::Spinor { 2 } else { 1 }
    }

    pub fn sticks(&self) -> &Sticks {
        self.fft.sticks()
    }

    /// k + G of each plane wave.
    pub fn momenta(&self) -> impl Iterator<Item = Cartesian> + '_ {
        self.sticks().millers().map(|miller| momentum(&self.lattice, self.k, miller))
    }

    /// (k+G) ψ(G) along one axis, which is -i∇ψ, for coefficients ψ(G).
    pub fn times_momentum<T: Real>(&self, psi: &Panel<T>, axis: usize) -> Panel<T> {
        let (mut out, step) = (psi.clone(), self.lattice.reciprocal()[(axis, 2)]);
        for component in out.rows_mut().chunks_mut(self.len()) {
            for stick in self.sticks().all() {
                let first = momentum(&self.lattice, self.k, stick.first)[axis];
                for (n, row) in
                    cast_slice_mut::<Row, T>(&mut component[stick.rows.clone()]).chunks_exact_mut(T::LANES).enumerate()
                {
                    let factor = T::of(first + n as f64 * step);
                    row.iter_mut().for_each(|x| *x = *x * factor);
                }
            }
        }
        out
    }

    /// Whether the stored numbers are the coefficients with the origin at a centre of inversion.
    pub fn is_centred(&self) -> bool {
        matches!(self.form, Form::Centred(_))
    }

    /// Whether stored numbers mean the same in both.
    pub fn has_form_of(&self, other: &Self) -> bool {
        match (self.form, other.form) {
            (Form::Centred(a), Form::Centred(b)) => (0..3).all(|axis| (a.0[axis] - b.0[axis]).abs() < 0.1),
            (a, b) => a == b,
        }
    }

    /// Orbitals on the plane waves `from`, with each coefficient moved to the same Miller indices here.
    pub fn adopt<T: Real>(&self, from: &Self, orbitals: Block<T>) -> Block<T> {
        if self.lattice == from.lattice && self.kinetic == from.kinetic {
            return orbitals;
        }
        let rows = |component: usize| {
            self.sticks().millers().map(move |m| Some(component * from.len() + from.sticks().find(m)?))
        };
        let rows: Vec<Option<usize>> = (0..self.components()).flat_map(rows).collect();
        let panels = orbitals.panels.into_iter().map(|old| {
            let mut new = Panel::stale(self.shape(), old.columns());
            new.rows_mut()
                .iter_mut()
                .zip(&rows)
                .for_each(|(new, row)| *new = row.map_or(Row::zeroed(), |row| old.rows()[row]));
            new
        });
        Block { panels: panels.collect() }
    }

    /// What to store for the coefficient ψ(G) of an atomic orbital. In the centred form that mixes
    /// the orbital with its mirror image, so the orbitals of all atoms together keep their span.
    #[inline]
    pub fn stored(&self, row: usize, coefficient: Complex64) -> Complex64 {
        let z = self.centre_phases.get(row).map_or(coefficient, |phase| coefficient * phase.conj());
        if self.shape().complex { z } else { (z.re + z.im).into() }
    }

    /// The coefficients ψ(G) in pairs of lanes; in a real form, ψ₁(G) + i ψ₂(G).
    pub fn expand<'a, T: Real>(&self, stored: &'a Panel<T>) -> Cow<'a, Panel<T>> {
        if self.form != Form::Gamma && self.centre_phases.is_empty() {
            return Cow::Borrowed(stored);
        }
        Cow::Owned(self.expand_in_place(stored.clone()))
    }

    pub fn expand_in_place<T: Real>(&self, mut stored: Panel<T>) -> Panel<T> {
        change_form::<T>(self, stored.rows_mut(), 1.0);
        stored
    }

    /// The coefficients ψ(G) as complex vectors, whatever the form. No two orbitals share their lanes.
    pub fn coefficients(&self, stored: &Block<f64>) -> Block<f64> {
        self.coefficients_of(stored, 0..stored.columns())
    }

    /// The same for some of the `orbitals`.
    pub fn coefficients_of(&self, stored: &Block<f64>, orbitals: Range<usize>) -> Block<f64> {
        let shape = Shape::new(self.shape().rows, true);
        Block::from_panels(shape, orbitals.len(), |first, columns| {
            let first = orbitals.start + first;
            self.expand(&Panel::from_fn(shape, columns, |row, column| stored.get(row, first + column))).into_owned()
        })
    }

    /// For a sum Σ weight ⟨ψ|A|ψ⟩: calls `work` with each panel of the orbitals that has any weight. Orbitals
    /// beyond the last weight have none.
    pub fn map_weighted<T: Real, R: Send>(
        &self,
        orbitals: &Block<T>,
        weights: &[f64],
        work: impl Fn(Weighted<T>) -> R + Sync,
    ) -> Vec<R> {
        let panels = orbitals.panels.iter().zip(weights.chunks(self.shape().width::<T>()));
        let tasks = panels.flat_map(|(panel, weights)| [1.0, -1.0].map(|sign| (sign, panel, weights)));
        let needed = tasks.filter(|(sign, _, weights)| weights.iter().any(|w| sign * w > 1e-5 * T::EPSILON));
        parallel::map(needed, |(sign, panel, weights)| {
            let roots = std::array::from_fn(|i| weights.get(i).map_or(0.0, |w| (sign * w).max(0.0).sqrt()));
            // Roots that would make subnormal numbers, which are slow, count for nothing anyway.
            let roots = roots.map(|root| if root > 1e-9 { root } else { 0.0 });
            let mut psi = Panel::sum(&[(&roots, panel)]);
            change_form::<T>(self, psi.rows_mut(), 1.0);
            work(Weighted { sign, psi })
        })
    }

    /// Undoes [`Self::expand`].
    pub fn contract<T: Real>(&self, mut expanded: Panel<T>) -> Panel<T> {
        change_form::<T>(self, expanded.rows_mut(), -1.0);
        expanded.clear_unused();
        expanded
    }
}

kernel!(
    /// The unitary map from stored numbers to coefficients, or with `sign` = -1 its inverse.
    fn change_form<T, V>(waves: &PlaneWaves, rows: &mut [Row], sign: f64) {
        for (row, phase) in rows.iter_mut().zip(&waves.centre_phases) {
            for part in cast_slice_mut::<Row, V>(std::slice::from_mut(row)) {
                *part = part.times([T::of(phase.re), T::of(sign * phase.im)]);
            }
        }
        if waves.form == Form::Gamma {
            // ψ(±G) = [u(G) + u(-G)]/2 ± i [u(G) - u(-G)]/2, and the order of -G is that of G reversed.
            let (before, rest) = rows.split_at_mut(rows.len() / 2);
            for (a, b) in before.iter_mut().zip(rest.iter_mut().rev()) {
                let (a, b) = (std::slice::from_mut(a), std::slice::from_mut(b));
                for part in 0..V::PARTS {
                    let (u, v): (V, V) = (cast_slice(a)[part], cast_slice(b)[part]);
                    let mean = (u + v) * V::constant(0.5);
                    cast_slice_mut(a)[part] = mean.add_i(0.5 * sign, u - v);
                    cast_slice_mut(b)[part] = mean.add_i(-0.5 * sign, u - v);
                }
            }
        }
    }
);
