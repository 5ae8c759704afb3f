//! The projectors β of the pseudopotentials on the plane waves of one k-point.
//!
//! ⟨k+G|β⟩ = (-i)ˡ β(|k+G|) Yₗₘ(k+G) exp(-iG·τ) / √Ω for each atom, radial function and m (Martin, eq. 12.24).
//!
//! With spin-orbit coupling each is followed by the projection F onto its j. That is all that the coupling changes:
//! Σ |β⟩ D ⟨β| becomes Σ |β⟩ F D F ⟨β|, and likewise in S and in the atoms' density matrices.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::atom_matrices::AtomMatrices;
use super::atomic::AtomicFunctions;
use super::pauli;
use super::waves::PlaneWaves;
use crate::numerics::linalg::Panel;
use crate::numerics::simd::{Real, Row};
use crate::system::crystal::{Cartesian, Crystal};
use crate::system::pseudo::FormFactors;
use crate::system::spin::Felt;

/// The memory in which projectors are kept from cycle to cycle. Beyond it they are made anew each time.
pub(crate) const KEPT_PROJECTOR_BYTES: usize = 256 << 20;

/// The atoms that projectors belong to.
pub(crate) struct Ions<'a> {
    pub(super) crystal: &'a Crystal,
    pub(super) forms: &'a [FormFactors],
    /// The parts of F = F₀ + i (F₁ σx + F₂ σy + F₃ σz), if there is spin-orbit coupling.
    pub(super) j_projection: Option<&'a Arc<[AtomMatrices; 4]>>,
}

/// A function for each projector of each atom: the projector itself, or one of its derivatives.
pub(crate) struct Projectors<T> {
    /// Without their factors (-i)ˡ.
    functions: AtomicFunctions<T>,
    /// The l of each.
    degrees: Vec<usize>,
    j_projection: Option<Arc<[AtomMatrices; 4]>>,
}

impl<T: Real> Projectors<T> {
    /// β.
    pub(super) fn new(ions: &Ions, waves: &PlaneWaves) -> Self {
        Self::shaped_by(ions, waves, 0, FormFactors::projectors_at)
    }

    /// (k+G) β along one axis. Moving an atom that way changes its ⟨β| by i times this.
    pub fn times_momentum(ions: &Ions, waves: &PlaneWaves, axis: usize) -> Self {
        Self::shaped_by(ions, waves, 1, |form, q, out| {
            form.projectors_at(q, out);
            out.iter_mut().for_each(|value| *value *= q[axis]);
        })
    }

    /// The derivative of β by k along a `direction`.
    pub fn sloped(ions: &Ions, waves: &PlaneWaves, direction: Cartesian) -> Self {
        Self::shaped_by(ions, waves, 1, |form, q, out| form.projector_slopes_at(q, direction, out))
    }

    /// The derivative of √Ω β by the symmetric strain ε_ab, which changes k+G by -ε (k+G).
    pub fn strained(ions: &Ions, waves: &PlaneWaves, [a, b]: [usize; 2]) -> Self {
        Self::shaped_by(ions, waves, 0, |form, q, out| {
            form.projector_slopes_at(q, -0.5 * (Cartesian::ith(a, q[b]) + Cartesian::ith(b, q[a])), out);
        })
    }

    /// The functions have the parity of l + `shift`.
    fn shaped_by(
        &Ions { crystal, forms, j_projection }: &Ions,
        waves: &PlaneWaves,
        shift: usize,
        transforms: impl Fn(&FormFactors, Cartesian, &mut [f64]) + Sync,
    ) -> Self {
        let parities = |form: &FormFactors| form.degrees().map(|l| [1.0, -1.0][(l + shift) % 2]).collect();
        let parities: Vec<Vec<f64>> = forms.iter().map(parities).collect();
        let functions = AtomicFunctions::tabulated(crystal, waves, &parities, |species, q, out| {
            transforms(&forms[species], q, out)
        });
        let degrees = crystal.atoms.iter().flat_map(|atom| forms[atom.species].degrees()).collect();
        Self { functions, degrees, j_projection: j_projection.cloned() }
    }

    /// Where the projectors of each atom are among all.
    pub fn places(&self) -> impl Iterator<Item = Range<usize>> {
        self.functions.places()
    }

    /// The rows that one component of an orbital takes in a list of overlaps.
    pub fn count(&self) -> usize {
        self.functions.count()
    }

    /// ⟨β|ψ⟩ for every projector, with the orbitals in pairs of lanes. A spinor's two components follow each other.
    pub fn project(&self, psi: &Panel<T>) -> Vec<Row> {
        self.onto_j(self.times_powers_of_i(self.functions.project(psi), 1))
    }

    /// Σ_j M_ij ⟨β_j|ψ⟩ for every projector i, with the matrix M of its atom.
    pub fn coupled(&self, matrices: Felt<AtomMatrices>, overlaps: &[Row]) -> Vec<Row> {
        match matrices {
            Felt::Scalar(matrices) => self.functions.coupled(matrices, overlaps),
            Felt::Pauli(parts) => self.coupled_in_spin(parts, Complex64::ONE, overlaps),
        }
    }

    /// out ← out + Σ |β_i⟩ M_ij ⟨β_j|ψ⟩.
    pub fn add_coupled(&self, matrices: Felt<AtomMatrices>, overlaps: &[Row], out: &mut Panel<T>) {
        self.functions.add_combination(&self.times_powers_of_i(self.onto_j(self.coupled(matrices, overlaps)), 3), out);
    }

    /// F × rows.
    fn onto_j(&self, rows: Vec<Row>) -> Vec<Row> {
        match &self.j_projection {
            Some(parts) => self.coupled_in_spin(parts, Complex64::I, &rows),
            None => rows,
        }
    }

    /// [M₀ + factor (M₁ σx + M₂ σy + M₃ σz)] × rows.
    fn coupled_in_spin(&self, parts: &[AtomMatrices; 4], factor: Complex64, rows: &[Row]) -> Vec<Row> {
        let mut sum = self.functions.coupled(&parts[0], rows);
        (1..4).for_each(|i| pauli::add_turned::<T>(&mut sum, factor, i, &self.functions.coupled(&parts[i], rows)));
        sum
    }

    /// Multiplies the row of each projector by i to the power of `turns` × l.
    fn times_powers_of_i(&self, mut rows: Vec<Row>, turns: usize) -> Vec<Row> {
        let numbers: &mut [[T; 2]] = bytemuck::cast_slice_mut(&mut rows);
        for (row, l) in numbers.chunks_exact_mut(T::LANES / 2).zip(self.degrees.iter().cycle()) {
            match turns * l % 4 {
                0 => {}
                1 => row.iter_mut().for_each(|z| *z = [-z[1], z[0]]),
                2 => row.iter_mut().for_each(|z| *z = [-z[0], -z[1]]),
                _ => row.iter_mut().for_each(|z| *z = [z[1], -z[0]]),
            }
        }
        rows
    }
}

/// The single-precision projectors of the k-points, as many as fit into [`KEPT_PROJECTOR_BYTES`].
pub(super) struct ProjectorCache {
    kept: Vec<OnceLock<Arc<Projectors<f32>>>>,
    bytes: AtomicUsize,
}

impl ProjectorCache {
    pub fn new(points: usize) -> Self {
        Self { kept: (0..points).map(|_| OnceLock::new()).collect(), bytes: AtomicUsize::new(0) }
    }

    pub fn get(&self, point: usize, make: impl FnOnce() -> Projectors<f32>) -> Arc<Projectors<f32>> {
        self.kept[point].get().cloned().unwrap_or_else(|| {
            let fresh = Arc::new(make());
            let bytes = fresh.functions.bytes();
            if self.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes <= KEPT_PROJECTOR_BYTES {
                self.kept[point].get_or_init(|| fresh.clone());
            }
            fresh
        })
    }
}
