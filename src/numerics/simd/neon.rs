//! NEON vectors.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::vector;

macro_rules! checked {
    ($intrinsic:expr) => {
        // SAFETY: every 64-bit ARM processor has NEON.
        unsafe { $intrinsic }
    };
}

#[target_feature(enable = "neon")]
fn neon<R>(body: impl FnOnce() -> R) -> R {
    body()
}

vector!(F32x4(float32x4_t): [f32; 4], registers 32, by neon, |a, b, c|
    add vaddq_f32(a, b), sub vsubq_f32(a, b), mul vmulq_f32(a, b), div vdivq_f32(a, b),
    splat vdupq_n_f32(a), mul_add vfmaq_f32(c, a, b),
    mul_sub_add vfmaq_f32(vmulq_f32(c, F32x4::alternate(-1.0, 1.0).0), a, b),
    swap vrev64q_f32(a), pair_sums vpaddq_f32(a, b));

vector!(F64x2(float64x2_t): [f64; 2], registers 32, by neon, |a, b, c|
    add vaddq_f64(a, b), sub vsubq_f64(a, b), mul vmulq_f64(a, b), div vdivq_f64(a, b),
    splat vdupq_n_f64(a), mul_add vfmaq_f64(c, a, b),
    mul_sub_add vfmaq_f64(vmulq_f64(c, F64x2::alternate(-1.0, 1.0).0), a, b),
    swap vextq_f64::<1>(a, a), pair_sums vpaddq_f64(a, b));
