//! The eigensolver on an operator of your own: `cargo run --release --example own_operator`
//!
//! The harmonic oscillator in a plane, H = -∇²/2 + r²/2, by finite differences. Its exact levels are 1, 2, 2, 3, 3, 3.

use pwmini::eigen::{Operator, Solver, Stop};

const POINTS: usize = 120;
const SPACING: f64 = 0.1;

struct Oscillator;

impl Operator<f64> for Oscillator {
    fn size(&self) -> usize {
        POINTS * POINTS
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        // The wave function vanishes outside the grid.
        let at = |i: usize, j: usize| if i < POINTS && j < POINTS { x[i * POINTS + j] } else { 0.0 };
        let position = |i: usize| (i as f64 - (POINTS - 1) as f64 / 2.0) * SPACING;
        for i in 0..POINTS {
            for j in 0..POINTS {
                let around: f64 = at(i.wrapping_sub(1), j) + at(i + 1, j) + at(i, j.wrapping_sub(1)) + at(i, j + 1);
                let laplacian: f64 = (around - 4.0 * at(i, j)) / SPACING.powi(2);
                let potential: f64 = (position(i).powi(2) + position(j).powi(2)) / 2.0;
                y[i * POINTS + j] = -laplacian / 2.0 + potential * at(i, j);
            }
        }
    }
}

fn main() -> pwmini::Result<()> {
    let solution = Solver::new(&Oscillator, 6).stop(Stop::Residual(1e-6)).solve()?;
    for (energy, residual) in solution.eigenvalues.iter().zip(&solution.residuals) {
        println!("E = {energy:.6}, residual {residual:.1e}");
    }
    println!("converged: {}, after {} applications of H", solution.converged, solution.applications);
    Ok(())
}
