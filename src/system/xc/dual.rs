//! Dual numbers: a formula written with them yields its derivatives along with its value.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use super::elementary::{exp, inverse_cbrt, ln};

/// A value and its derivatives with respect to `N` variables.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual<const N: usize> {
    pub value: f64,
    pub slope: [f64; N],
}

impl<const N: usize> Dual<N> {
    pub const ZERO: Self = Self { value: 0.0, slope: [0.0; N] };

    /// The independent variables.
    #[inline(always)]
    pub fn variables(values: [f64; N]) -> [Self; N] {
        from_fn(|i| Self { value: values[i], slope: from_fn(|j| if i == j { 1.0 } else { 0.0 }) })
    }

    /// The chain rule: f(self), given f and f′ there.
    #[inline(always)]
    pub fn chain(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: from_fn(|i| derivative * self.slope[i]) }
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        self.chain(inverse, -inverse * inverse)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, 0.5 / root)
    }

    #[inline(always)]
    pub fn cbrt(self) -> Self {
        let inverse = inverse_cbrt(self.value);
        self.chain(self.value * (inverse * inverse), 1.0 / 3.0 * (inverse * inverse))
    }

    /// x^(4/3), whose derivative is finite at 0.
    #[inline(always)]
    pub fn four_thirds(self) -> Self {
        let root = if self.value > 0.0 { self.cbrt().value } else { 0.0 };
        self.chain(self.value * root, 4.0 / 3.0 * root)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        self.chain(self.value * self.value, 2.0 * self.value)
    }

    pub fn asinh(self) -> Self {
        self.chain(self.value.asinh(), (1.0 + self.value * self.value).sqrt().recip())
    }

    pub fn atan(self) -> Self {
        self.chain(self.value.atan(), (1.0 + self.value * self.value).recip())
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.chain(ln(self.value), 1.0 / self.value)
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let power = exp(self.value);
        self.chain(power, power)
    }
}

/// Defines `a op b` for operands of the given types.
macro_rules! operator {
    ($name:ident::$method:ident, |$a:ident: $left:ty, $b:ident: $right:ty| $result:expr) => {
        impl<const N: usize> $name<$right> for $left {
            type Output = Dual<N>;

            #[inline(always)]
            fn $method(self, $b: $right) -> Dual<N> {
                let $a = self;
                $result
            }
        }
    };
}

operator!(Add::add, |a: Dual<N>, b: Dual<N>| Dual {
    value: a.value + b.value,
    slope: from_fn(|i| a.slope[i] + b.slope[i])
});
operator!(Mul::mul, |a: Dual<N>, b: Dual<N>| Dual {
    value: a.value * b.value,
    slope: from_fn(|i| (a.slope[i] * b.value).add(a.value * b.slope[i]))
});
operator!(Sub::sub, |a: Dual<N>, b: Dual<N>| a.add(-1.0 * b));
operator!(Div::div, |a: Dual<N>, b: Dual<N>| a.mul(b.recip()));
operator!(Add::add, |a: f64, b: Dual<N>| b.chain(a + b.value, 1.0));
operator!(Sub::sub, |a: f64, b: Dual<N>| b.chain(a - b.value, -1.0));
operator!(Mul::mul, |a: f64, b: Dual<N>| b.chain(a * b.value, a));
operator!(Div::div, |a: f64, b: Dual<N>| a.mul(b.recip()));
