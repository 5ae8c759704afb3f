//! The symmetry of the levels at the labelled points of a path.

use std::f64::consts::TAU;

use nalgebra::Vector3;
use num_complex::Complex64;

use super::bands::{BandSolver, coefficients, levels};
use crate::numerics::rounding::rounded;
use crate::planewave::{Basis, Overlap, PlaneWaves};
use crate::scf::Bands;
use crate::system::crystal::{LittleGroup, WaveVector};
use crate::tasks::observer::Observer;
use crate::tasks::results::{BandPoint, PointSymmetry};

/// Labels the lowest `count` bands at each point that has a name. Returns whether they converged.
pub(crate) fn add(path: &mut [BandPoint], solver: &BandSolver, count: usize, observer: &dyn Observer) -> bool {
    let basis = solver.basis;
    let group =
        |k: WaveVector| LittleGroup::of(basis.crystal(), &basis.symmetry, k, basis.model.spin.components() == 2);
    let corners: Vec<&mut BandPoint> = path.iter_mut().filter(|point| point.label.is_some()).collect();
    let points: Vec<_> = corners.iter().map(|point| WaveVector(point.k)).collect();
    let (solved, converged) =
        solver.map_with(BandSolver::whole_levels, &points, count, "symmetry labels", observer, |waves, _, bands| {
            traces(basis, waves, bands, count, &group(waves.k))
        });
    for (point, spins) in corners.into_iter().zip(solved) {
        let group = group(WaveVector(point.k));
        for levels in spins {
            let sizes = levels.iter().map(|traces| traces[0].re.round() as usize);
            let bands = levels.iter().zip(sizes).flat_map(|(traces, size)| vec![(group.name(traces), size); size]);
            let (irreps, degeneracies) = bands.take(count).unzip();
            point.irreps.push(irreps);
            point.degeneracies.push(degeneracies);
        }
        let tidy = |vector: Vector3<f64>| vector.map(|x| rounded(x, 9)).into();
        point.symmetry = Some(PointSymmetry {
            origin: group.origin.map(tidy),
            axes: group.point_group.as_ref().map(|own| [own.x, own.z].map(tidy)),
            group: group.point_group.map(|own| own.name),
        });
    }
    converged
}

/// Σ ⟨ψ|S g|ψ⟩ over the states of each level, as `[level][operation]`. The only operation on spinors is the inversion, which
/// leaves the spin alone.
fn traces(basis: &Basis, waves: &PlaneWaves, bands: &Bands, count: usize, group: &LittleGroup) -> Vec<Vec<Complex64>> {
    let levels = levels(bands, count);
    let psi = coefficients(basis, waves, bands, levels.last().map_or(0, |last| last.end));
    let (s_psi, k) = (Overlap::apply_to_all(basis, waves, &psi), Vector3::from(waves.k.0));
    let mut traces = vec![Vec::new(); levels.len()];
    for operation in &group.operations {
        // g takes the coefficient at Rᵀq to q, and gives it the phase exp(-iq·t).
        let moves = waves.sticks().millers().enumerate().filter_map(|(row, miller)| {
            let q = k + Vector3::from(miller).cast::<f64>();
            let source = (operation.rotation.cast::<f64>().tr_mul(&q) - k).map(|x| x.round() as i32);
            Some((row, waves.sticks().find(source.into())?, Complex64::cis(-TAU * q.dot(&operation.translation))))
        });
        let mut diagonal = vec![Complex64::ZERO; psi.columns()];
        for (row, source, phase) in moves {
            for (band, sum) in diagonal.iter_mut().enumerate() {
                let firsts = (0..waves.components()).map(|component| component * waves.len());
                *sum += firsts
                    .map(|at| s_psi.get(at + row, band).conj() * phase * psi.get(at + source, band))
                    .sum::<Complex64>();
            }
        }
        traces.iter_mut().zip(&levels).for_each(|(own, level)| own.push(diagonal[level.clone()].iter().sum()));
    }
    traces
}
