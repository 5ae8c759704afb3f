//! Lines of any length, whose entries are rows of four complex numbers: four transforms at once.
#![allow(unsafe_code)]

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex64;
use rustfft::algorithm::butterflies::Butterfly2;
use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::{Fft, FftDirection};

use super::line::{Line, Places};
use super::plan::LinePlan;
use crate::numerics::simd::{Row, kernel};

/// The complex numbers in a row.
pub(super) const LANES: usize = size_of::<Row>() / size_of::<Complex64>();

#[derive(Clone, Copy)]
pub(super) enum Direction {
    /// f(x) = Σⱼ cⱼ exp(2πi jx/n).
    ToPoints,
    /// n cⱼ = Σₓ f(x) exp(-2πi jx/n).
    ToFrequencies,
}

/// The transforms along one axis of a grid.
pub(super) enum Axis {
    Butterflies(LinePlan),
    /// For a length that has no plan, such as a prime: rustfft, in each direction.
    General([Arc<dyn Fft<f64>>; 2]),
}

impl Axis {
    pub fn new(length: usize) -> Self {
        if LinePlan::exists(length) {
            return Self::Butterflies(LinePlan::new(length));
        }
        // A convolution of twice the length serves any. rustfft's planner would have all its algorithms compiled.
        let power = length.next_power_of_two().ilog2().div_ceil(2);
        Self::General([FftDirection::Inverse, FftDirection::Forward].map(|direction| {
            let inner = Radix4::new_with_base(power, Arc::new(Butterfly2::new(direction)));
            Arc::new(BluesteinsAlgorithm::new(length, Arc::new(inner))) as _
        }))
    }

    /// Transforms in place the lines that begin every `stride` rows.
    pub fn transform(&self, direction: Direction, lines: &mut [Row], stride: usize) {
        let fft = match self {
            Self::Butterflies(plan) => return transform::<f64>(plan, direction, lines, stride),
            Self::General(both) => &both[direction as usize],
        };
        for line in lines.chunks_exact_mut(stride) {
            let line = &mut line[..fft.len()];
            let mut apart: Vec<Complex64> =
                (0..LANES).flat_map(|lane| line.iter().map(move |row| row.parts()[lane])).collect();
            fft.process(&mut apart);
            for (lane, own) in apart.chunks_exact(fft.len()).enumerate() {
                line.iter_mut().zip(own).for_each(|(row, &z)| row.parts_mut()[lane] = z);
            }
        }
    }
}

kernel!(
    fn transform<T, V>(plan: &LinePlan, direction: Direction, lines: &mut [Row], stride: usize) {
        assert!(plan.length <= stride);
        let points: Vec<u32> = plan.points.iter().map(|&point| point * V::PARTS as u32).collect();
        let frequencies = match direction {
            Direction::ToPoints => plan.sources(|j| j * V::PARTS),
            Direction::ToFrequencies => plan.targets(|j| j * V::PARTS),
        };
        let mut line = Line::<V>::new(plan);
        for rows in lines.chunks_exact_mut(stride) {
            for part in 0..V::PARTS {
                let base = cast_slice_mut::<Row, V>(rows)[part..].as_mut_ptr();
                let (points, frequencies) = (Places { base, offsets: &points }, Places { base, offsets: &frequencies });
                // SAFETY: both tables index this part of the first `plan.length` rows, which `rows` has.
                unsafe {
                    match direction {
                        Direction::ToPoints => line.synthesise(frequencies, points),
                        Direction::ToFrequencies => line.analyse(points, frequencies),
                    }
                }
            }
        }
    }
);
