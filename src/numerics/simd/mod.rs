//! SIMD vectors in two precisions, with the instruction set chosen at run time.
//!
//! A kernel is written once with [`kernel!`], generic over [`Vector`]. The types that implement that trait are
//! private to this module, and only [`Real::select`] hands one out, after it has asked the processor. So a type
//! parameter `V: Vector` is itself the proof that the processor has the instructions of `V`, and no safe code
//! outside this module can reach one that it lacks.

mod level;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

#[cfg(target_arch = "aarch64")]
use neon::{F32x4 as NarrowF32, F32x4 as WideF32, F64x2 as NarrowF64, F64x2 as WideF64};
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use portable::{F32x4 as NarrowF32, F32x4 as WideF32, F64x2 as NarrowF64, F64x2 as WideF64};
#[cfg(target_arch = "x86_64")]
use x86::{F32x8 as NarrowF32, F32x16 as WideF32, F64x4 as NarrowF64, F64x8 as WideF64};

pub(crate) use level::Level;
#[cfg(test)]
pub(crate) use level::on_every_level;

/// One cache line: 16 single or 8 double precision numbers. All kernels work on whole rows.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Row([u8; 64]);

/// The most numbers that a row holds.
pub(crate) const MAX_LANES: usize = 16;

impl Row {
    /// The row whose lane i holds `value(i)`.
    #[inline(always)]
    pub fn from_fn<T: Real>(value: impl Fn(usize) -> f64) -> Self {
        let mut row = Self::zeroed();
        let lanes: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut row));
        for lane in 0..T::LANES {
            lanes[lane] = T::of(value(lane));
        }
        row
    }

    /// The row as numbers, or as vectors.
    #[inline(always)]
    pub fn parts<P: Pod>(&self) -> &[P] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    pub fn parts_mut<P: Pod>(&mut self) -> &mut [P] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }
}

/// `f32` or `f64`.
pub(crate) trait Real:
    Pod + Send + Sync + Add<Output = Self> + AddAssign + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// The numbers in a [`Row`].
    const LANES: usize = size_of::<Row>() / size_of::<Self>();
    /// The distance from 1 to the next number.
    const EPSILON: f64;
    const SINGLE: bool = size_of::<Self>() == 4;

    fn of(x: f64) -> Self;
    fn f64(self) -> f64;
    /// A kernel, compiled for the widest vectors that the processor has and the user allows.
    fn select<K: Kernel<Self>>() -> K::Function;
}

/// A function that can be compiled for any vector. [`kernel!`] implements it.
pub(crate) trait Kernel<T: Real> {
    type Function;
    fn compiled_for<V: Vector<Real = T>>() -> Self::Function;
}

macro_rules! real {
    ($type:ty, $wide:ty, $narrow:ty, $portable:ty) => {
        impl Real for $type {
            const EPSILON: f64 = <$type>::EPSILON as f64;

            #[inline(always)]
            fn select<K: Kernel<Self>>() -> K::Function {
                match Level::current() {
                    Level::Wide => K::compiled_for::<$wide>(),
                    Level::Narrow => K::compiled_for::<$narrow>(),
                    Level::Portable => K::compiled_for::<$portable>(),
                }
            }
            #[inline(always)]
            fn of(x: f64) -> Self {
                x as $type
            }
            #[inline(always)]
            fn f64(self) -> f64 {
                self as f64
            }
        }
    };
}
real!(f32, WideF32, NarrowF32, portable::F32x4);
real!(f64, WideF64, NarrowF64, portable::F64x2);

/// A register of numbers. Where they are complex, even lanes are real parts and odd lanes imaginary.
pub(crate) trait Vector:
    Pod + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;
    const LANES: usize = size_of::<Self>() / size_of::<Self::Real>();
    /// The vectors in a [`Row`].
    const PARTS: usize = size_of::<Row>() / size_of::<Self>();
    /// How many of these the processor holds at once.
    const REGISTERS: usize;

    /// Compiles `body`, which must be marked `#[inline(always)]`, for this instruction set.
    fn enabled<R>(body: impl FnOnce() -> R) -> R;
    fn splat(x: Self::Real) -> Self;
    /// `even, odd, even, odd, ...`
    fn alternate(even: f64, odd: f64) -> Self;
    /// `self * b + c`
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// `self * b - c` in the even lanes and `self * b + c` in the odd ones.
    fn mul_sub_add(self, b: Self, c: Self) -> Self;
    /// Exchanges real and imaginary parts.
    fn swap(self) -> Self;
    /// The sums of neighbouring lanes: those of `self`, then those of `b`.
    fn pair_sums(self, b: Self) -> Self;

    #[inline(always)]
    fn constant(x: f64) -> Self {
        Self::splat(Self::Real::of(x))
    }

    /// The product with a complex number.
    #[inline(always)]
    fn times(self, [re, im]: [Self::Real; 2]) -> Self {
        self.mul_sub_add(Self::splat(re), self.swap() * Self::splat(im))
    }

    /// The product with the conjugate of a complex number.
    #[inline(always)]
    fn times_conjugate(self, z: &[Self::Real; 2]) -> Self {
        (self.swap() * Self::splat(z[1])).mul_add(Self::alternate(1.0, -1.0), self * Self::splat(z[0]))
    }

    /// `self + i s b`
    #[inline(always)]
    fn add_i(self, s: f64, b: Self) -> Self {
        b.swap().mul_add(Self::alternate(-s, s), self)
    }
}

/// The sum of the lanes of each vector. They must be a multiple of the lanes in number, and are used up.
#[inline(always)]
pub(crate) fn lane_sums<V: Vector>(vectors: &mut [V]) -> &[V::Real] {
    let mut count = vectors.len();
    for _ in 0..V::LANES.ilog2() {
        count /= 2;
        for i in 0..count {
            vectors[i] = vectors[2 * i].pair_sums(vectors[2 * i + 1]);
        }
    }
    bytemuck::cast_slice(&vectors[..count])
}

/// Defines a vector type from the expression for each of its operations. The calling module supplies
/// `checked!`, which wraps each expression and says why it is safe.
macro_rules! vector {
    ($name:ident($inner:ty): [$real:ty; $lanes:literal], registers $registers:literal, by $enable:ident,
     |$a:ident, $b:ident, $c:ident| add $add:expr, sub $sub:expr, mul $mul:expr, div $div:expr, splat $splat:expr,
     mul_add $mul_add:expr, mul_sub_add $mul_sub_add:expr, swap $swap:expr, pair_sums $pair_sums:expr) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(super) struct $name($inner);

        // SAFETY: a vector is floating-point numbers and nothing else, so any bits are valid.
        #[allow(unsafe_code)]
        unsafe impl bytemuck::Zeroable for $name {}
        // SAFETY: likewise.
        #[allow(unsafe_code)]
        unsafe impl bytemuck::Pod for $name {}

        vector!(@operator $name, Add, add, |$a, $b| $add);
        vector!(@operator $name, Sub, sub, |$a, $b| $sub);
        vector!(@operator $name, Mul, mul, |$a, $b| $mul);
        vector!(@operator $name, Div, div, |$a, $b| $div);

        impl $crate::numerics::simd::Vector for $name {
            type Real = $real;
            const REGISTERS: usize = $registers;

            #[inline(always)]
            fn enabled<R>(body: impl FnOnce() -> R) -> R {
                checked!($enable(body))
            }
            #[inline(always)]
            fn splat($a: $real) -> Self {
                Self(checked!($splat))
            }
            #[inline(always)]
            fn alternate(even: f64, odd: f64) -> Self {
                bytemuck::cast([[even as $real, odd as $real]; $lanes / 2])
            }
            #[inline(always)]
            fn mul_add(self, Self($b): Self, Self($c): Self) -> Self {
                let $a: $inner = self.0;
                Self(checked!($mul_add))
            }
            #[inline(always)]
            fn mul_sub_add(self, Self($b): Self, Self($c): Self) -> Self {
                let $a: $inner = self.0;
                Self(checked!($mul_sub_add))
            }
            #[inline(always)]
            fn swap(self) -> Self {
                let $a: $inner = self.0;
                Self(checked!($swap))
            }
            #[inline(always)]
            fn pair_sums(self, Self($b): Self) -> Self {
                let $a: $inner = self.0;
                Self(checked!($pair_sums))
            }
        }
    };
    (@operator $name:ident, $trait:ident, $method:ident, |$a:ident, $b:ident| $value:expr) => {
        impl std::ops::$trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, Self($b): Self) -> Self {
                let $a = self.0;
                Self(checked!($value))
            }
        }
    };
}
use vector;

/// `kernel!(fn name<T, V>(arguments) { body })` defines the function `name<T: Real>(arguments)`, whose body runs with
/// the best vector `V` of `T`s.
macro_rules! kernel {
    ($(#[$attribute:meta])* $visibility:vis fn $name:ident<$T:ident, $V:ident>($($argument:ident: $type:ty),* $(,)?)
     $(-> $result:ty)? $body:block) => {
        $(#[$attribute])*
        #[inline]
        $visibility fn $name<$T: $crate::numerics::simd::Real>($($argument: $type),*) $(-> $result)? {
            use $crate::numerics::simd::{Kernel, Real, Vector, enabled};
            fn $name<$T: Real, $V: Vector<Real = $T>>($($argument: $type),*) $(-> $result)? {
                enabled!($V, $body)
            }
            struct This;
            impl<$T: Real> Kernel<$T> for This {
                type Function = fn($($type),*) $(-> $result)?;
                fn compiled_for<$V: Vector<Real = $T>>() -> Self::Function {
                    $name::<$T, $V>
                }
            }
            $T::select::<This>()($($argument),*)
        }
    };
}
pub(crate) use kernel;

/// `enabled!(V, { body })` compiles the body for the instruction set of `V`. A kernel needs it for the functions and
/// closures that it calls, unless they are inlined.
macro_rules! enabled {
    ($vector:ty, $body:block) => {
        <$vector as $crate::numerics::simd::Vector>::enabled(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use enabled;
