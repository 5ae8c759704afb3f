//! Vectors as plain arrays, for any processor.

use std::array::from_fn;

use super::vector;

macro_rules! checked {
    ($plain:expr) => {
        $plain
    };
}

fn plain<R>(body: impl FnOnce() -> R) -> R {
    body()
}

macro_rules! array {
    ($name:ident: [$real:ty; $lanes:literal]) => {
        vector!($name([$real; $lanes]): [$real; $lanes], registers 16, by plain, |a, b, c|
            add from_fn(|i| a[i] + b[i]), sub from_fn(|i| a[i] - b[i]),
            mul from_fn(|i| a[i] * b[i]), div from_fn(|i| a[i] / b[i]),
            splat [a; $lanes], mul_add from_fn(|i| a[i] * b[i] + c[i]),
            mul_sub_add from_fn(|i| a[i] * b[i] + if i % 2 == 0 { -c[i] } else { c[i] }),
            swap from_fn(|i| a[i ^ 1]),
            pair_sums from_fn(|i| [a, b][2 * i / $lanes][2 * i % $lanes] + [a, b][2 * i / $lanes][2 * i % $lanes + 1]));
    };
}
array!(F32x4: [f32; 4]);
array!(F64x2: [f64; 2]);
