//! A number for cores that have no floating-point unit.

use core::{fmt, ops};

use num_traits::{ConstOne, ConstZero, FromPrimitive, One, ToPrimitive, Zero};

const FRACTION: u32 = 32;
const SCALE: f64 = (1_u64 << FRACTION) as f64;

/// A number with 32 bits on each side of the point. It needs no floating-point unit.
///
/// With `weight = blimp::Fixed`, a belief is computed in integers, and `prob` and `mean` can give
/// one of these. Its arithmetic saturates, also on division by zero, and never panics.
///
/// ```
/// # use blimp_runtime::Fixed;
/// const LIMIT: Fixed = Fixed::from_f64(0.75);
/// assert!(Fixed::from(1) / Fixed::from(2) < LIMIT);
/// assert_eq!(LIMIT.to_f32(), 0.75);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Fixed(i64);

impl Fixed {
    /// 0.
    pub const ZERO: Self = Self(0);
    /// 1.
    pub const ONE: Self = Self(1 << FRACTION);

    /// The number that is `bits` times 2<sup>-32</sup>.
    #[must_use]
    pub const fn from_bits(bits: i64) -> Self {
        Self(bits)
    }

    /// The number times 2<sup>32</sup>.
    #[must_use]
    pub const fn to_bits(self) -> i64 {
        self.0
    }

    /// The nearest to `value`, or 0 for NaN. In a `const` it costs nothing at run time.
    #[must_use]
    pub const fn from_f64(value: f64) -> Self {
        Self((value * SCALE + if value < 0.0 { -0.5 } else { 0.5 }) as i64)
    }

    /// The nearest `f64`.
    #[must_use]
    pub const fn to_f64(self) -> f64 {
        self.0 as f64 * (1.0 / SCALE)
    }

    /// The nearest `f32`.
    #[must_use]
    pub const fn to_f32(self) -> f32 {
        self.0 as f32 * (1.0 / SCALE as f32)
    }

    pub(crate) fn saturated(bits: i128) -> Self {
        Self(bits.max(i64::MIN.into()).min(i64::MAX.into()) as i64)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $assign:ident $assign_method:ident |$a:ident, $b:ident| $value:expr;)*) => {$(
        impl ops::$trait for Fixed {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (i128::from(self.0), i128::from(other.0));
                Self::saturated($value)
            }
        }

        impl ops::$assign for Fixed {
            fn $assign_method(&mut self, other: Self) {
                *self = ops::$trait::$method(*self, other);
            }
        }
    )*};
}
operators! {
    Add add AddAssign add_assign |a, b| a + b;
    Sub sub SubAssign sub_assign |a, b| a - b;
    Mul mul MulAssign mul_assign |a, b| (a * b) >> FRACTION;
    Div div DivAssign div_assign |a, b| (a << FRACTION).checked_div(b).unwrap_or(a << 63);
}

impl ops::Neg for Fixed {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl core::iter::Sum for Fixed {
    fn sum<I: Iterator<Item = Self>>(numbers: I) -> Self {
        numbers.fold(Self::ZERO, ops::Add::add)
    }
}

impl From<i32> for Fixed {
    fn from(value: i32) -> Self {
        Self(i64::from(value) << FRACTION)
    }
}

impl From<Fixed> for f32 {
    fn from(value: Fixed) -> Self {
        value.to_f32()
    }
}

impl From<Fixed> for f64 {
    fn from(value: Fixed) -> Self {
        value.to_f64()
    }
}

impl Zero for Fixed {
    fn zero() -> Self {
        Self::ZERO
    }

    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl One for Fixed {
    fn one() -> Self {
        Self::ONE
    }
}

impl ConstZero for Fixed {
    const ZERO: Self = Self::ZERO;
}

impl ConstOne for Fixed {
    const ONE: Self = Self::ONE;
}

impl ToPrimitive for Fixed {
    fn to_i64(&self) -> Option<i64> {
        Some(self.0 / Self::ONE.0)
    }

    fn to_u64(&self) -> Option<u64> {
        self.to_i64()?.try_into().ok()
    }

    fn to_f64(&self) -> Option<f64> {
        Some(Self::to_f64(*self))
    }
}

impl FromPrimitive for Fixed {
    fn from_i64(value: i64) -> Option<Self> {
        i32::try_from(value).ok().map(Self::from)
    }

    fn from_u64(value: u64) -> Option<Self> {
        i32::try_from(value).ok().map(Self::from)
    }

    fn from_f64(value: f64) -> Option<Self> {
        (value.abs() < SCALE / 2.0).then(|| Self::from_f64(value))
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&Self::to_f64(*self), f)
    }
}

impl fmt::Debug for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&Self::to_f64(*self), f)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Fixed {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=f32}", Self::to_f32(*self));
    }
}

#[cfg(test)]
mod tests {
    use super::Fixed;

    #[test]
    fn arithmetic_is_exact_where_it_fits_and_saturates_where_not() {
        let [half, three] = [0.5, 3.0].map(Fixed::from_f64);
        let results = [half + three, half - three, half * three, three / half, -half];
        assert_eq!(results.map(Fixed::to_f64), [3.5, -2.5, 1.5, 6.0, -0.5]);
        let [least, most] = [i64::MIN, i64::MAX].map(Fixed::from_bits);
        assert_eq!([most + half, most * three, half / Fixed::ZERO, -least], [most; 4]);
        assert_eq!([least - half, least / Fixed::ZERO], [least; 2]);
        assert_eq!([Fixed::ZERO / Fixed::ZERO, Fixed::from_f64(f64::NAN)], [Fixed::ZERO; 2]);
    }
}
