use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use super::sticks::wrap;
use super::*;
use crate::numerics::linalg::{Panel, Shape};
use crate::numerics::random::Random;
use crate::numerics::ranks::Ranks;
use crate::numerics::simd::{Real, on_every_level};

/// The plane waves in a tilted ellipsoid, or those from G = 0 on.
fn ellipsoid(radius: [i32; 3], half: bool) -> Sticks {
    let mut sticks = Sticks::default();
    for h in -radius[0]..=radius[0] {
        for k in -radius[1]..=radius[1] {
            let inside = |&l: &i32| {
                let [x, y, z] = [0, 1, 2].map(|i| f64::from([h, k, l][i]) / (f64::from(radius[i]) + 0.5));
                x * x + y * y + z * z + 0.5 * x * z < 1.0 && (!half || [h, k, l] >= [0; 3])
            };
            let run: Vec<i32> = (-radius[2]..=radius[2]).filter(inside).collect();
            if let Some(&l) = run.first() {
                sticks.push([h, k, l], run.len());
            }
        }
    }
    sticks
}

/// The whole cube, an axis at a time.
fn plain_fft(cube: &mut [Complex64], size: [usize; 3], direction: FftDirection) {
    for (length, stride) in size.into_iter().zip([1, size[0], size[0] * size[1]]) {
        let fft = FftPlanner::new().plan_fft(length, direction);
        for start in (0..cube.len()).filter(|i| i / stride % length == 0) {
            let mut line: Vec<Complex64> = (0..length).map(|j| cube[start + j * stride]).collect();
            fft.process(&mut line);
            (0..length).for_each(|j| cube[start + j * stride] = line[j]);
        }
    }
}

fn sphere_matches_rustfft<T: Real>(least: [usize; 3], columns: usize) {
    let grid = Arc::new(OrbitalGrid::at_least(least));
    let size = grid.size();
    let points: usize = size.iter().product();
    let fft = SphereFft::new(grid, ellipsoid(least.map(|n| n as i32 / 4), false));
    let mut random = Random::new(points as u64);
    let shape = Shape::new(fft.sticks().waves(), true);
    let input = Panel::<T>::from_fn(shape, columns, |_, _| Complex64::new(random.signed(), random.signed()));
    let factors: Vec<T> = (0..points).map(|_| T::of(random.signed())).collect();

    let mut output = input.like();
    fft.multiply(input.rows(), input.lanes(), &factors, output.rows_mut());
    let density = Mutex::new(vec![0.0; points]);
    fft.squares::<T>(input.rows(), input.lanes(), &|z, plane| {
        density.lock().unwrap()[z * plane.len()..].iter_mut().zip(plane).for_each(|(sum, x)| *sum += x.f64());
    });
    let mut density = density.into_inner().unwrap();

    let place = |[h, k, l]: [i32; 3]| wrap(h, size[0]) + size[0] * (wrap(k, size[1]) + size[1] * wrap(l, size[2]));
    for column in 0..columns {
        let mut cube = vec![Complex64::ZERO; points];
        fft.sticks().millers().enumerate().for_each(|(row, m)| cube[place(m)] = input.get(row, column));
        plain_fft(&mut cube, size, FftDirection::Inverse);
        density.iter_mut().zip(&cube).for_each(|(sum, z)| *sum -= z.norm_sqr());
        cube.iter_mut().zip(&factors).for_each(|(z, factor)| *z *= factor.f64());
        plain_fft(&mut cube, size, FftDirection::Forward);
        for (row, m) in fft.sticks().millers().enumerate() {
            assert!((output.get(row, column) - cube[place(m)]).norm() < 10.0 * T::EPSILON * points as f64, "{size:?}");
        }
    }
    assert!(density.iter().all(|error| error.abs() < 50.0 * T::EPSILON * (shape.rows * columns) as f64), "{size:?}");
}

#[test]
fn orbital_transform_matches_rustfft_on_every_instruction_set() {
    let mut lengths: Vec<usize> = (1..=260).chain([300, 500, 1000]).map(plan::fast_length).collect();
    lengths.dedup();
    on_every_level(|| {
        for (index, &length) in lengths.iter().enumerate() {
            let mut least = [length, 5, 4];
            sphere_matches_rustfft::<f64>(least, 1 + index % 4);
            least.rotate_right(index % 3);
            sphere_matches_rustfft::<f32>(least, 1 + index % 8);
        }
        sphere_matches_rustfft::<f32>([18, 25, 21], 8);
        sphere_matches_rustfft::<f64>([20, 16, 27], 4);
    });
}

/// Sizes with and without a plan of butterflies, and with points to spare in a slab and in a pair of lines.
const FIELD_GRIDS: [[usize; 3]; 4] = [[7, 9, 11], [8, 10, 9], [13, 11, 12], [12, 15, 10]];

fn random_field(sticks: &Sticks, seed: u64) -> Vec<Complex64> {
    let mut random = Random::new(seed);
    let mut field: Vec<_> = sticks.millers().map(|_| Complex64::new(random.signed(), random.signed())).collect();
    field[0].im = 0.0;
    field
}

#[test]
fn field_transform_matches_the_sum_over_plane_waves() {
    on_every_level(|| {
        for size in FIELD_GRIDS {
            let sticks = ellipsoid([3, 4, 4], true);
            let (field, fft) = (random_field(&sticks, 1), FieldFft::new(size, sticks.clone()));
            let values = fft.to_grid(|row| field[row]);
            for (index, value) in values.iter().enumerate() {
                let point = [index % size[0], index / size[0] % size[1], index / size[0] / size[1]];
                let angle =
                    |m: [i32; 3]| (0..3).map(|i| TAU * f64::from(m[i]) * point[i] as f64 / size[i] as f64).sum();
                let half: f64 = sticks.millers().zip(&field).map(|(m, c)| (c * Complex64::cis(angle(m))).re).sum();
                assert!((value - (2.0 * half - field[0].re)).abs() < 1e-12);
            }
            assert!(fft.to_coefficients(&values).iter().zip(&field).all(|(a, b)| (a - b).norm() < 1e-14));
        }
    });
}

#[test]
fn a_field_may_have_one_point_or_a_few_along_an_axis() {
    for size in [[1, 2, 3], [3, 1, 5], [2, 5, 1], [1, 1, 1]] {
        let sticks = ellipsoid(size.map(|points| (points as i32 - 1) / 2), true);
        let (field, fft) = (random_field(&sticks, 1), FieldFft::new(size, sticks));
        let values = fft.to_grid(|row| field[row]);
        assert!((values[0] - 2.0 * field.iter().sum::<Complex64>().re + field[0].re).abs() < 1e-14);
        assert!(fft.to_coefficients(&values).iter().zip(&field).all(|(a, b)| (a - b).norm() < 1e-14));
    }
}

#[test]
fn pointwise_work_gives_a_laplacian_and_obeys_parseval() {
    let reciprocal = nalgebra::Matrix3::new(0.9, 0.2, -0.3, 0.1, 1.1, 0.4, -0.2, 0.3, 0.7);
    on_every_level(|| {
        for size in FIELD_GRIDS {
            let sticks = ellipsoid([3, 4, 4], true);
            let (fft, [f, g]) = (FieldFft::new(size, sticks.clone()), [1, 2].map(|seed| random_field(&sticks, seed)));
            let functions =
                [Sampled { coefficients: &g, with_gradient: false }, Sampled { coefficients: &f, with_gradient: true }];
            // With f and g exchanged and ∇f left as it is, the results are f and g - ∇²f.
            let (sums, squares) = fft.pointwise(&Ranks::alone(), &reciprocal, &functions, &|values| {
                let [g, f, _, y, _] = values else { panic!("a value, and a value with its gradient") };
                g.swap_with_slice(f);
                y.iter().map(|y| y * y).sum::<f64>()
            });
            let mut parseval = 0.0;
            for (row, miller) in sticks.millers().enumerate() {
                let vector = reciprocal * nalgebra::Vector3::from(miller).cast::<f64>();
                assert!((sums[0][row] - f[row]).norm() < 1e-13);
                assert!((sums[1][row] - g[row] - vector.norm_squared() * f[row]).norm() < 1e-12);
                parseval += 2.0 * (vector.y * f[row]).norm_sqr();
            }
            assert!((squares.iter().sum::<f64>() / fft.points() as f64 / parseval - 1.0).abs() < 1e-13);
        }
    });
}
