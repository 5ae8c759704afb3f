//! Mathematics and machinery that know nothing of atoms and electrons. All `unsafe` code is here.

pub(crate) mod angular;
pub(crate) mod buffer;
pub(crate) mod cancel;
pub mod eigen;
pub(crate) mod fft;
pub(crate) mod harmonics;
pub(crate) mod linalg;
pub(crate) mod memory;
pub(crate) mod parallel;
pub(crate) mod random;
pub(crate) mod ranks;
pub(crate) mod rounding;
pub(crate) mod simd;
pub(crate) mod simplex;
pub(crate) mod sorting;
pub(crate) mod timing;
