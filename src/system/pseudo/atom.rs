//! The spherical pseudo-atom in the LDA, which supplies orbitals and a density where a potential has none.
//!
//! Orbitals u(r) = r R(r) are expanded in Gaussians r^(l+1) exp(-a r²) with exponents in geometric progression.
//! All integrands are smooth and even in r, so a plain sum over a linear mesh integrates them very accurately.

use super::configuration::{Configuration, capacity};
use super::mesh::{combination, dot, product};
use super::{MAX_L, Mesh, Shell, Tabulated};
use crate::numerics::linalg::symmetric_eigenpairs;
use crate::numerics::sorting::SortByNumber;
use crate::system::xc::{Digits, Functional};
use std::f64::consts::PI;

const STEP: f64 = 0.04;
const POINTS: usize = 501;
const BASIS_SIZE: i32 = 14;
const SMALLEST_EXPONENT: f64 = 0.018;
const EXPONENT_RATIO: f64 = 1.85;
const MAX_CYCLES: usize = 100;
const MIXING: f64 = 0.4;
/// The misplaced charge ∫ |ρ_out - ρ_in| at which the cycle ends.
pub(super) const TOLERANCE: f64 = 1e-3;
/// An empty p shell below this energy takes part in bonds, as in Na or Mg.
const LOW_LYING: f64 = -0.015;

/// A solved atom. One that did not converge still makes a first guess.
pub(super) struct Atom {
    /// The potential, with `shells` and `density` filled in.
    pub table: Tabulated,
    /// The energy of each shell.
    #[cfg(test)]
    pub levels: Vec<f64>,
    /// The misplaced charge in the last cycle.
    #[cfg(test)]
    pub error: f64,
}

/// The mesh that [`solve`] wants its potential on.
pub(super) fn mesh() -> Mesh {
    Mesh::linear(STEP, POINTS)
}

pub(super) fn solve(mut table: Tabulated, configuration: &Configuration) -> Atom {
    let problems: Vec<RadialProblem> = (0..=MAX_L)
        .filter(|&l| l <= 1 || configuration.electrons[l] > 0.0)
        .map(|l| RadialProblem::new(l, &table))
        .collect();
    // Densities are held as 4π r² ρ. The first falls off as exp(-3r).
    let mut density = table.mesh.map(|r| table.valence * 13.5 * r * r * (-3.0 * r).exp());
    let mut mixer = Anderson::default();
    let mut cycle = 0;
    let (mut levels, output, _error) = loop {
        let potential = potential(&table, &density);
        let levels: Vec<(f64, Shell)> =
            problems.iter().flat_map(|problem| problem.levels(&potential, configuration)).collect();
        let output: Vec<f64> = (0..POINTS)
            .map(|i| levels.iter().map(|(_, shell)| shell.occupation * shell.values[i].powi(2)).sum())
            .collect();
        let residual: Vec<f64> = output.iter().zip(&density).map(|(new, old)| new - old).collect();
        let error = STEP * residual.iter().map(|change| change.abs()).sum::<f64>();
        cycle += 1;
        if error < TOLERANCE || cycle == MAX_CYCLES {
            break (levels, output, error);
        }
        density = mixer.next(density, residual);
    };
    levels.retain(|(energy, shell)| shell.occupation > 0.0 || *energy < LOW_LYING);
    levels.sort_by_number(|own| own.0);
    table.density = Some(output);
    table.shells = levels.iter().map(|(_, shell)| shell.clone()).collect();
    Atom {
        table,
        #[cfg(test)]
        levels: levels.iter().map(|level| level.0).collect(),
        #[cfg(test)]
        error: _error,
    }
}

/// V_loc + V_H + V_xc. The point r = 0 carries no weight and is left at zero.
fn potential(table: &Tabulated, density: &[f64]) -> Vec<f64> {
    let r = &table.mesh.r;
    let mut potential = vec![0.0; POINTS];
    // V_H(r) = (the charge inside r) / r + Σ (each charge outside) / (its radius).
    let mut inside = 0.0;
    let mut outside: f64 = (1..POINTS).map(|i| STEP * density[i] / r[i]).sum();
    for i in 1..POINTS {
        inside += STEP * density[i];
        outside -= STEP * density[i] / r[i];
        let rho = density[i] / (4.0 * PI * r[i] * r[i]);
        // The last term is the Euler-Maclaurin correction for the kink of 1 / max(r, r').
        let hartree = inside / r[i] + outside - PI * rho * STEP * STEP / 3.0;
        let core = table.core.as_ref().map_or(0.0, |core| core[i]);
        potential[i] =
            table.local[i] + hartree + Functional::Lda.with(Digits::Libxc).at((rho + core).max(0.0), 0.0).d_rho;
    }
    potential
}

/// The radial equation of one l in an orthonormal basis.
struct RadialProblem {
    l: usize,
    basis: Vec<Vec<f64>>,
    /// The kinetic and nonlocal parts of the Hamiltonian.
    fixed: Vec<Vec<f64>>,
}

impl RadialProblem {
    fn new(l: usize, table: &Tabulated) -> Self {
        let (mesh, power) = (&table.mesh, l as i32 + 1);
        let (mut basis, mut kinetic): (Vec<Vec<f64>>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
        for a in (0..BASIS_SIZE).map(|n| SMALLEST_EXPONENT * EXPONENT_RATIO.powi(n)) {
            // The floor keeps the tails clear of subnormal numbers, which are slow.
            let mut u = mesh.map(|r| r.powi(power) * (-a * r * r).max(-200.0).exp());
            // T u = -u''/2 + l(l + 1) u / 2r² = a (2l + 3 - 2a r²) u.
            let mut t_u = product(&u, &mesh.map(|r| a * ((2 * l + 3) as f64 - 2.0 * a * r * r)));
            // Gram-Schmidt, with T u carried along.
            for (earlier, t_earlier) in basis.iter().zip(&kinetic) {
                let overlap = STEP * dot(earlier, &u);
                for i in 0..POINTS {
                    u[i] -= overlap * earlier[i];
                    t_u[i] -= overlap * t_earlier[i];
                }
            }
            let norm: f64 = (STEP * dot(&u, &u)).sqrt();
            basis.push(u.iter().map(|u| u / norm).collect());
            kinetic.push(t_u.iter().map(|t_u| t_u / norm).collect());
        }
        let fixed_on = |j: usize| -> Vec<f64> {
            let mut parts = vec![kinetic[j].clone()];
            let mut amounts = vec![1.0];
            for channel in table.channels.iter().filter(|channel| channel.l == l) {
                let overlaps: Vec<f64> = channel.projectors.iter().map(|beta| STEP * dot(beta, &basis[j])).collect();
                // The atom is solved in the average over j.
                let share = channel.j.map_or(1.0, |own| own.share(l));
                amounts.extend(channel.coupling.iter().map(|row| share * dot(row, &overlaps)));
                parts.extend_from_slice(&channel.projectors);
            }
            combination(&amounts, &parts)
        };
        let fixed = symmetric_matrix(&basis, fixed_on);
        Self { l, basis, fixed }
    }

    /// The occupied shells with their energies, and the next p shell of an atom that has only s and full p shells.
    fn levels(&self, potential: &[f64], configuration: &Configuration) -> Vec<(f64, Shell)> {
        let l = self.l;
        let mut hamiltonian = symmetric_matrix(&self.basis, |j| product(potential, &self.basis[j]));
        hamiltonian.iter_mut().flatten().zip(self.fixed.iter().flatten()).for_each(|(h, fixed)| *h += fixed);

        let shells = configuration.electrons[l] / capacity(l);
        let spare = l == 1 && shells.fract() == 0.0 && configuration.electrons[2..] == [0.0, 0.0];
        let pairs = symmetric_eigenpairs(&hamiltonian).take(shells.ceil() as usize + usize::from(spare));
        let level = |(n, (energy, vector)): (usize, (f64, Vec<f64>))| {
            let label = format!("{}{}", configuration.lowest_n[l] + n, ['s', 'p', 'd', 'f'][l]);
            let occupation = (configuration.electrons[l] - n as f64 * capacity(l)).clamp(0.0, capacity(l));
            (energy, Shell { l, label, occupation, values: combination(&vector, &self.basis) })
        };
        pairs.enumerate().map(level).collect()
    }
}

/// <u_i|A|u_j> for a symmetric operator, given A u_j.
fn symmetric_matrix(basis: &[Vec<f64>], apply: impl Fn(usize) -> Vec<f64>) -> Vec<Vec<f64>> {
    let mut matrix = vec![vec![0.0; basis.len()]; basis.len()];
    for j in 0..basis.len() {
        let image = apply(j);
        for i in 0..=j {
            matrix[i][j] = STEP * dot(&basis[i], &image);
            matrix[j][i] = matrix[i][j];
        }
    }
    matrix
}

/// Anderson mixing with a memory of one step.
#[derive(Default)]
struct Anderson {
    /// The last residual, and the density that linear mixing gave for it.
    last: Option<(Vec<f64>, Vec<f64>)>,
}

impl Anderson {
    fn next(&mut self, density: Vec<f64>, residual: Vec<f64>) -> Vec<f64> {
        let mixed = combination(&[1.0, MIXING], &[density, residual.clone()]);
        let Some((old_residual, old_mixed)) = self.last.replace((residual.clone(), mixed.clone())) else {
            return mixed;
        };
        // The share of the older step that makes the residual least, bounded because the first steps are far from linear.
        let change = combination(&[1.0, -1.0], &[residual.clone(), old_residual]);
        let share = (dot(&residual, &change) / dot(&change, &change).max(f64::MIN_POSITIVE)).clamp(-1.0, 0.9);
        combination(&[1.0 - share, share], &[mixed, old_mixed])
    }
}
