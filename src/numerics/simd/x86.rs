//! AVX-512 and AVX2 vectors.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::vector;

macro_rules! checked {
    ($intrinsic:expr) => {
        // SAFETY: only `Real::select` lets these types out of `simd`, and it has asked the processor.
        unsafe { $intrinsic }
    };
}

#[target_feature(enable = "avx512f,avx2,fma")]
fn avx512<R>(body: impl FnOnce() -> R) -> R {
    body()
}

#[target_feature(enable = "avx2,fma")]
fn avx2<R>(body: impl FnOnce() -> R) -> R {
    body()
}

vector!(F32x16(__m512): [f32; 16], registers 32, by avx512, |a, b, c|
add _mm512_add_ps(a, b), sub _mm512_sub_ps(a, b), mul _mm512_mul_ps(a, b), div _mm512_div_ps(a, b),
splat _mm512_set1_ps(a), mul_add _mm512_fmadd_ps(a, b, c), mul_sub_add _mm512_fmaddsub_ps(a, b, c),
swap _mm512_permute_ps::<0b1011_0001>(a),
pair_sums {
    let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    let odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
    _mm512_add_ps(_mm512_permutex2var_ps(a, even, b), _mm512_permutex2var_ps(a, odd, b))
});

vector!(F64x8(__m512d): [f64; 8], registers 32, by avx512, |a, b, c|
add _mm512_add_pd(a, b), sub _mm512_sub_pd(a, b), mul _mm512_mul_pd(a, b), div _mm512_div_pd(a, b),
splat _mm512_set1_pd(a), mul_add _mm512_fmadd_pd(a, b, c), mul_sub_add _mm512_fmaddsub_pd(a, b, c),
swap _mm512_permute_pd::<0b0101_0101>(a),
pair_sums {
    let (even, odd) = (_mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15));
    _mm512_add_pd(_mm512_permutex2var_pd(a, even, b), _mm512_permutex2var_pd(a, odd, b))
});

vector!(F32x8(__m256): [f32; 8], registers 16, by avx2, |a, b, c|
add _mm256_add_ps(a, b), sub _mm256_sub_ps(a, b), mul _mm256_mul_ps(a, b), div _mm256_div_ps(a, b),
splat _mm256_set1_ps(a), mul_add _mm256_fmadd_ps(a, b, c), mul_sub_add _mm256_fmaddsub_ps(a, b, c),
swap _mm256_permute_ps::<0b1011_0001>(a),
pair_sums _mm256_castpd_ps(_mm256_permute4x64_pd::<0b1101_1000>(_mm256_castps_pd(_mm256_hadd_ps(a, b)))));

vector!(F64x4(__m256d): [f64; 4], registers 16, by avx2, |a, b, c|
add _mm256_add_pd(a, b), sub _mm256_sub_pd(a, b), mul _mm256_mul_pd(a, b), div _mm256_div_pd(a, b),
splat _mm256_set1_pd(a), mul_add _mm256_fmadd_pd(a, b, c), mul_sub_add _mm256_fmaddsub_pd(a, b, c),
swap _mm256_permute_pd::<0b0101>(a),
pair_sums _mm256_permute4x64_pd::<0b1101_1000>(_mm256_hadd_pd(a, b)));
