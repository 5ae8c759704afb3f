//! The operations that leave a wave vector as it is, and the names of the levels there.
//!
//! On a Bloch state, {R|t} acts as exp(-ik·t) Γ(R). The Γ are a representation of a point group if exp(iG·t) = 1 for all the
//! t, and for all the G by which the R move k. That holds inside the zone, and on its boundary only about some origins, or
//! about none (Bradley and Cracknell, The Mathematical Theory of Symmetry in Solids, chapter 3).

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use super::irreps::PointGroup;
use super::{Crystal, Fractional, Operation, Symmetry, WaveVector, integer_box};
use crate::numerics::rounding::is_whole;

pub(crate) struct LittleGroup<'a> {
    k: Vector3<f64>,
    pub operations: Vec<&'a Operation>,
    /// In fractions of the cell: the one of the point group, or else a centre of inversion if there is any.
    pub origin: Option<Vector3<f64>>,
    /// None where Mulliken's symbols do not apply.
    pub point_group: Option<PointGroup>,
}

impl<'a> LittleGroup<'a> {
    /// The origin is the first that suits among the centres of inversion, the cell's own, the atoms and any fixed point.
    /// Spinors need the double groups, and the levels of a supercell come from several points. Both get only their parity.
    pub fn of(crystal: &Crystal, symmetry: &'a Symmetry, k: WaveVector, has_spinors: bool) -> Self {
        let k = Vector3::from(k.0);
        let shift = |op: &Operation| op.rotation.cast::<f64>().tr_mul(&k) - k;
        let keeps_k = |op: &&Operation| !op.reverses_time && shift(op).iter().all(|&x| is_integer(x));
        let mut operations: Vec<_> = symmetry.operations.iter().filter(keeps_k).collect();
        let inversion = operations.iter().copied().find(|op| is_inversion(op));

        let centres = inversion.map_or_else(Vec::new, |inversion| centres(crystal, inversion));
        let atoms = crystal.atoms.iter().map(|atom| Vector3::from(atom.position.0));
        let suits = |origin: &Vector3<f64>| {
            operations
                .iter()
                .all(|a| operations.iter().all(|b| is_integer(shift(a).map(f64::round).dot(&about(b, origin)))))
        };
        let is_plain = !has_spinors && symmetry.translations.len() == 1;
        let mut candidates = centres.iter().copied().chain([Vector3::zeros()]).chain(atoms);
        let origin = is_plain.then(|| candidates.find(suits).or_else(|| fixed_point(crystal, &operations))).flatten();
        if origin.is_none() {
            operations.retain(|op| op.rotation == Matrix3::identity() || is_inversion(op));
        }
        let rotations: Vec<_> = operations.iter().map(|op| op.cartesian(&crystal.lattice)).collect();
        let point_group = origin.map(|_| PointGroup::of(&rotations));
        Self { k, operations, origin: origin.or(centres.first().copied()), point_group }
    }

    /// The name of a level, from the trace of each operation among its states, the identity first. Levels that meet by
    /// accident are joined by `+`. Without a symbol it is the degeneracy, with g or u if all the states have that parity.
    pub fn name(&self, traces: &[Complex64]) -> String {
        let origin = self.origin.unwrap_or_default();
        let phases = self.operations.iter().map(|op| Complex64::cis(TAU * self.k.dot(&about(op, &origin))));
        let characters: Vec<_> = traces.iter().zip(phases).map(|(trace, phase)| trace * phase).collect();
        if let Some((group, times)) =
            self.point_group.as_ref().and_then(|group| Some((group, group.decompose(&characters)?)))
        {
            let count = |symbol: &str| {
                group.irreps.iter().zip(&times).find(|(irrep, _)| irrep.symbol == symbol).map_or(0, |own| *own.1)
            };
            // Time reversal joins a conjugate pair, which then counts as one.
            let is_paired = |symbol: &str| symbol.strip_suffix('*').is_some_and(|first| count(first) == count(symbol));
            let held = group.irreps.iter().map(|irrep| irrep.symbol.as_str()).filter(|symbol| !is_paired(symbol));
            return held.flat_map(|symbol| vec![symbol; count(symbol)]).collect::<Vec<_>>().join("+");
        }
        let size = traces[0].re.round();
        let parity =
            self.operations.iter().position(|op| is_inversion(op)).map_or(0.0, |index| characters[index].re / size);
        format!(
            "{size}{}",
            if parity > 0.98 {
                "g"
            } else if parity < -0.98 {
                "u"
            } else {
                ""
            }
        )
    }
}

/// The cell's origin first, and then the nearest to the middle of the atoms, which moves with them.
fn centres(crystal: &Crystal, inversion: &Operation) -> Vec<Vector3<f64>> {
    let middle = middle(crystal);
    let halves = integer_box([0..=1, 0..=1, 0..=1]).map(|n| Vector3::from(n.map(|n| n as f64)));
    let mut centres: Vec<_> =
        halves.map(|half| middle + reduced(0.5 * (inversion.translation + half) - middle)).collect();
    centres.sort_by_key(|x| rounded_length(crystal, x - middle));
    if inversion.translation.iter().all(|&t| is_integer(t)) {
        centres.insert(0, Vector3::zeros());
    }
    centres
}

/// The nearest point that all the operations keep, to within a lattice vector. Summing x = R x + t + n over a group of
/// order h shows that such a point lies on a grid of step 1/h about the mean of the t.
fn fixed_point(crystal: &Crystal, operations: &[&Operation]) -> Option<Vector3<f64>> {
    let order = operations.len();
    let sum: Vector3<f64> = operations.iter().map(|op| op.translation).sum();
    let steps = integer_box(std::array::from_fn(|_| 1..=order as _));
    let points = steps.map(|n| reduced((sum + Vector3::from(n.map(|n| n as f64))) / order as f64));
    let is_fixed = |x: &Vector3<f64>| operations.iter().all(|op| about(op, x).iter().all(|&t| is_integer(t)));
    points.filter(is_fixed).min_by_key(|&x| rounded_length(crystal, x))
}

fn middle(crystal: &Crystal) -> Vector3<f64> {
    crystal.atoms.iter().map(|atom| Vector3::from(atom.position.0)).sum::<Vector3<f64>>()
        / crystal.atoms.len().max(1) as f64
}

/// Into (-½, ½].
fn reduced(x: Vector3<f64>) -> Vector3<f64> {
    x.map(|x| x - (x - 1e-6).round())
}

/// Coarse enough for equal lengths to tie.
fn rounded_length(crystal: &Crystal, x: Vector3<f64>) -> i64 {
    (1e4 * crystal.lattice.position(Fractional(x.into())).norm()).round() as i64
}

/// The translation of an operation, seen from another `origin`.
fn about(operation: &Operation, origin: &Vector3<f64>) -> Vector3<f64> {
    operation.translation + operation.rotation.cast::<f64>() * origin - origin
}

fn is_inversion(operation: &Operation) -> bool {
    operation.rotation == -Matrix3::<i32>::identity()
}

fn is_integer(x: f64) -> bool {
    is_whole(x, 1e-5)
}
