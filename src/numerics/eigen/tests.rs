use super::small::SmallProblem;
use super::*;
use crate::numerics::linalg::{Block, Panel, PerColumn, Shape};

#[test]
fn the_banded_matrix_has_the_entries_of_the_paper() {
    for (rows, reach) in [(9000, 7), (5, 300), (40, 0)] {
        let (matrix, a) = (Banded::new(rows, reach, 20.0), 20.0);
        let x = Block::random(Shape::new(rows, false), 3, 1);
        let wide = Problem::apply(&matrix, &x.panels[0]);
        let (column, mut long) = (operator::column(&x.panels[0], 2), vec![0.0; rows]);
        Operator::apply(&matrix, &column, &mut long);
        for i in 0..rows {
            let entry = |j: usize| if i == j { 2.0 * (i as f64 + 1.0).sqrt() - a } else { a };
            let exact: f64 = (i.saturating_sub(reach)..rows.min(i + reach + 1)).map(|j| entry(j) * column[j]).sum();
            assert!((long[i] - exact).abs() < 1e-11 && (wide.get(i, 2).re - exact).abs() < 1e-11);
        }
    }
}

#[test]
fn n_max_bounds_the_steps_of_a_sweep() {
    let matrix = Banded::new(3000, 30, 20.0);
    for &(name, method) in Method::NAMED.iter().filter(|named| named.1 != Method::Dense) {
        for n_max in [1, 3, 7] {
            let settings = Settings { method, n_max, subspace: 3, precondition: false, draft: false };
            // From a fair start, with a tolerance that no sweep reaches, every vector takes every step.
            let start = refine::<f64>(
                &matrix,
                Block::random(Shape::new(3000, false), 4, 0),
                &settings,
                &Goal::new(&[30.0; 4], 1000),
            );
            let refined = refine::<f64>(&matrix, start.vectors, &settings, &Goal::new(&[1e-12; 4], 2));
            assert!(!refined.converged);
            assert_eq!(refined.applications, 4 * (1 + 2 * n_max), "{name}");
        }
    }
}

#[test]
fn a_dependent_vector_is_dropped_down_to_steepest_descent() {
    // H = diag(1, 3, 5); the third basis vector is a combination of the first two.
    let basis = [[1.0, 1.0, 1.0], [-1.0, 0.0, 1.0], [1.0, 3.0, 5.0]];
    let solve = |size: usize| {
        let mut small = SmallProblem::new(size);
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
            let dot = |weights: [f64; 3]| (0..3).map(|k| weights[k] * basis[i][k] * basis[j][k]).sum();
            small.set(i, j, dot([1.0, 3.0, 5.0]), dot([1.0; 3]));
        }
        let (value, vector) = small.lowest(1e-10);
        (value, vector.to_vec())
    };
    let ((value, vector), (descent, _)) = (solve(3), solve(2));
    assert_eq!(vector[2], 0.0);
    assert!((value - descent).abs() < 1e-14 && (value - (3.0 - (8.0_f64 / 3.0).sqrt())).abs() < 1e-14);
}

/// A diagonal matrix with three distinct values. No vector's Krylov space has more dimensions, so every
/// larger subspace is dependent.
struct ThreeLevels;

impl Problem<f64> for ThreeLevels {
    fn shape(&self) -> Shape {
        Shape::new(90, false)
    }

    fn apply(&self, x: &Panel<f64>) -> Panel<f64> {
        Panel::from_fn(x.shape(), x.columns(), |i, j| x.get(i, j) * [-1.0, 0.5, 40.0][i % 3])
    }

    fn precondition(&self, gradient: &Panel<f64>, _: &Panel<f64>, _: &PerColumn) -> Panel<f64> {
        gradient.clone()
    }
}

#[test]
fn the_solver_survives_subspaces_that_must_be_dependent() {
    for method in [Method::Mcg, Method::McgSequential, Method::McgBlock] {
        let settings = Settings { method, n_max: 30, subspace: 12, precondition: false, draft: false };
        // No residual is small enough, so the steps go on after the three dimensions are used up.
        let refined = refine(&ThreeLevels, Block::random(ThreeLevels.shape(), 1, 0), &settings, &Goal::new(&[0.0], 3));
        assert!(refined.applications > 6, "{method:?}");
        assert!(
            (refined.values[0] + 1.0).abs() < 1e-13 && refined.residuals[0] < 1e-11,
            "{method:?} {:?}",
            refined.residuals
        );
    }
}

#[test]
fn equal_start_vectors_are_filled_up() {
    let matrix = Banded::new(300, 10, 2.0);
    let exact = Solver::new(&matrix, 3).method(Method::Dense).solve().unwrap();
    let solution = Solver::new(&matrix, 3).start(&vec![vec![1.0; 300]; 3]).solve().unwrap();
    assert!(solution.converged && (0..3).all(|i| (solution.eigenvalues[i] - exact.eigenvalues[i]).abs() < 1e-10));
}
