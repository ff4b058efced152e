//! The types that an answer can be given in.

use num_traits::{ConstOne, ConstZero};

use crate::Fixed;

/// `f32`, `f64` or [`Fixed`].
#[diagnostic::on_unimplemented(
    message = "blimp takes this to be an `f32`, an `f64` or a `blimp::Fixed`, but it is `{Self}`"
)]
pub trait Number: Copy + PartialOrd + ConstZero + ConstOne {
    /// The nearest to 0 and to 1 that are between them.
    const INSIDE: [Self; 2];

    /// The nearest value of another type.
    fn cast<T: Number>(self) -> T;
    /// The nearest to `value`.
    fn of_f32(value: f32) -> Self;
    /// The nearest to `value`.
    fn of_f64(value: f64) -> Self;
    /// The nearest to `value`.
    fn of_fixed(value: Fixed) -> Self;
    /// Its bits, below the position of its type among `f32`, `f64` and `Fixed`.
    fn bits(self) -> i128;

    /// The nearest to the number, of any of those types, that has these [`bits`](Self::bits).
    #[must_use]
    fn of_bits(bits: i128) -> Self {
        match bits >> 64 {
            0 => Self::of_f32(f32::from_bits(bits as u32)),
            1 => Self::of_f64(f64::from_bits(bits as u64)),
            _ => Self::of_fixed(Fixed::from_bits(bits as i64)),
        }
    }
}

macro_rules! numbers {
    ($($ty:ident $position:literal: $inside:expr, $own:ident, $from_f32:expr, $from_f64:expr, $from_fixed:expr;)*) => {$(
        #[allow(clippy::unnecessary_cast)]
        impl Number for $ty {
            const INSIDE: [Self; 2] = $inside;

            #[inline(always)]
            fn cast<T: Number>(self) -> T {
                T::$own(self)
            }

            #[inline(always)]
            fn of_f32(value: f32) -> Self {
                $from_f32(value)
            }

            #[inline(always)]
            fn of_f64(value: f64) -> Self {
                $from_f64(value)
            }

            #[inline(always)]
            fn of_fixed(value: Fixed) -> Self {
                $from_fixed(value)
            }

            fn bits(self) -> i128 {
                $position << 64 | i128::from(self.to_bits() as u64)
            }
        }
    )*};
}
numbers! {
    f32 0: [f32::MIN_POSITIVE, 1.0_f32.next_down()], of_f32, Self::from, |x| x as f32, Self::from;
    f64 1: [f64::MIN_POSITIVE, 1.0_f64.next_down()], of_f64, Self::from, Self::from, Self::from;
    Fixed 2: [Fixed::from_bits(1), Fixed::from_bits(u32::MAX as i64)], of_fixed,
        |x: f32| Fixed::from_f64(x.into()), Fixed::from_f64, Self::from;
}
