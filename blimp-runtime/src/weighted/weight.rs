//! The arithmetic of weights.

use num_traits::{AsPrimitive, ConstZero};

use super::Number;
use crate::Fixed;

/// An integer that a mean is taken of.
pub trait Value: AsPrimitive<f32> + AsPrimitive<f64> + AsPrimitive<i128> {}

impl<T: AsPrimitive<f32> + AsPrimitive<f64> + AsPrimitive<i128>> Value for T {}

/// The weight of a world.
pub trait Weight: Number {
    /// A probability to multiply by.
    type Factor: Copy;
    /// A sum of weights times integers.
    type Moment: Copy + ConstZero;
    /// The weight of the one world that a belief starts with.
    const START: Self;
    /// The factor 1.
    const CERTAIN: Self::Factor;

    /// The sum, which is known to fit.
    fn plus(self, other: Self) -> Self;
    /// The product, raised to the floor.
    fn times(self, factor: Self::Factor) -> Self;
    /// The same if the world is `possible`, and else 0. Then `self` or `factor` is 0.
    #[inline(always)]
    fn times_if(self, factor: Self::Factor, possible: bool) -> Self {
        if possible { self.times(factor) } else { Self::ZERO }
    }
    /// Whether `factor` is 0.
    fn is_nothing(factor: Self::Factor) -> bool;
    /// The product of factors.
    fn both(first: Self::Factor, second: Self::Factor) -> Self::Factor;
    /// One over `count`.
    fn share(count: u64) -> Self::Factor;
    /// Whether a belief with this total must be rescaled.
    fn has_drifted(total: Self) -> bool;
    /// What brings a weight of such a belief nearer to the usual scale.
    fn rescaler(total: Self) -> impl Fn(Self) -> Self;
    /// `self` as a part of `total`.
    fn over(self, total: Self) -> Self;
    /// `self` as a moment.
    fn widened(self) -> Self::Moment;
    /// `sum + moment * value`.
    fn accumulate(sum: Self::Moment, moment: Self::Moment, value: impl Value) -> Self::Moment;
    /// `moment` over `total`.
    fn mean(moment: Self::Moment, total: Self) -> Self;
}

/// The sum of `weights`. Sixteen running sums let the compiler use vector adds.
#[inline(always)]
pub(super) fn total<W: Weight>(weights: &[W]) -> W {
    let (chunks, rest) = weights.as_chunks::<16>();
    let add = |sum: W, weight: &W| sum.plus(*weight);
    if chunks.is_empty() || !super::runs::HAS_VECTORS {
        return weights.iter().fold(W::ZERO, add);
    }
    let mut sums = [W::ZERO; 16];
    for chunk in chunks {
        sums.iter_mut().zip(chunk).for_each(|(sum, weight)| *sum = sum.plus(*weight));
    }
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|at| sums[at].plus(sums[at + 4]).plus(sums[at + 8].plus(sums[at + 12])));
    rest.iter().fold(a.plus(c).plus(b.plus(d)), add)
}

/// `$floor`, `$low` and `$high` are exponents of two: of the floor, and of the ends of the total.
macro_rules! floats {
    ($($float:ident: $power:expr, $floor:literal, $low:literal, $high:literal;)*) => {$(
        impl Weight for $float {
            type Factor = Self;
            type Moment = Self;
            const START: Self = $power($high - 1);
            const CERTAIN: Self = 1.0;

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self + other
            }

            #[inline(always)]
            fn times(self, factor: Self) -> Self {
                self.times_if(factor, true)
            }

            // A choice of floors becomes vector code, where a choice of results becomes a branch.
            #[inline(always)]
            fn times_if(self, factor: Self, possible: bool) -> Self {
                let floor = if possible { const { $power($floor) } } else { 0.0 };
                let product = self * factor;
                if product > floor { product } else { floor }
            }

            #[inline(always)]
            fn is_nothing(factor: Self) -> bool {
                factor == 0.0
            }

            #[inline(always)]
            fn both(first: Self, second: Self) -> Self {
                first * second
            }

            #[inline(always)]
            fn share(count: u64) -> Self {
                1.0 / count as Self
            }

            #[inline(always)]
            fn has_drifted(total: Self) -> bool {
                !(const { $power($low) }..const { $power($high) }).contains(&total)
            }

            #[inline(always)]
            fn rescaler(total: Self) -> impl Fn(Self) -> Self {
                let exponent = (total.to_bits() >> (Self::MANTISSA_DIGITS - 1)) as i32 - (Self::MAX_EXP - 1);
                let factor = $power(($high - 2 - exponent).min(Self::MAX_EXP - 1));
                move |weight| weight.times_if(factor, weight != 0.0)
            }

            #[inline(always)]
            fn over(self, total: Self) -> Self {
                self / total
            }

            #[inline(always)]
            fn widened(self) -> Self {
                self
            }

            #[inline(always)]
            fn accumulate(sum: Self, moment: Self, value: impl Value) -> Self {
                sum + moment * AsPrimitive::<Self>::as_(value)
            }

            #[inline(always)]
            fn mean(moment: Self, total: Self) -> Self {
                moment / total
            }
        }
    )*};
}

const fn power_f32(exponent: i32) -> f32 {
    f32::from_bits(((exponent + 127) as u32) << 23)
}

const fn power_f64(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

// The floor is far enough above the subnormals, which are slow, for all but the rarest events.
floats! {
    f32: power_f32, -100, 40, 56;
    f64: power_f64, -900, 800, 900;
}

/// A probability with 32 significant bits: the first number over 2 to the power of 31 and the second.
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub u32, pub u8);

/// The bits in the greatest total of [`Fixed`] weights.
const BITS: u32 = 62;

impl Weight for Fixed {
    type Factor = Scale;
    type Moment = i128;
    const START: Self = Self::from_bits(1 << (BITS - 1));
    const CERTAIN: Scale = Scale(1 << 31, 0);

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }

    #[inline(always)]
    fn times(self, Scale(digits, shift): Scale) -> Self {
        let bits = self.to_bits() as u64;
        let product =
            (wide((bits >> 32) as u32, digits) << 1).wrapping_add(wide(bits as u32, digits) >> 31);
        Self::from_bits((product >> shift.min(63)).max(1) as i64)
    }

    #[inline(always)]
    fn is_nothing(factor: Scale) -> bool {
        factor.0 == 0
    }

    #[inline(always)]
    fn both(first: Scale, second: Scale) -> Scale {
        let (product, shift) = (wide(first.0, second.0), first.1.saturating_add(second.1));
        match product >> 63 {
            0 => Scale((product >> 31) as u32, shift),
            _ => Scale((product >> 32) as u32, shift.saturating_sub(1)),
        }
    }

    fn share(count: u64) -> Scale {
        let shift = u64::BITS - count.saturating_sub(1).leading_zeros();
        let top = count >> shift.saturating_sub(32);
        Scale(
            (1_u64 << (31 + shift.min(32))).checked_div(top).unwrap_or(0).min(u32::MAX.into())
                as u32,
            shift as u8,
        )
    }

    #[inline(always)]
    fn has_drifted(total: Self) -> bool {
        !(1 << (BITS - 6)..1 << BITS).contains(&total.to_bits())
    }

    #[inline(always)]
    fn rescaler(total: Self) -> impl Fn(Self) -> Self {
        let room = total.to_bits().leading_zeros().checked_sub(i64::BITS - BITS);
        move |weight| {
            let bits = weight.to_bits();
            Self::from_bits(
                room.map_or(bits.wrapping_sub(bits >> 1), |room| bits.wrapping_shl(room)),
            )
        }
    }

    fn over(self, total: Self) -> Self {
        let excess = 32_u32.saturating_sub(total.to_bits().leading_zeros());
        let part = (self.to_bits() as u64).wrapping_shl(32 - excess);
        Self::from_bits(part.checked_div(total.to_bits() as u64 >> excess).unwrap_or(0) as i64)
    }

    #[inline(always)]
    fn widened(self) -> i128 {
        self.to_bits().into()
    }

    #[inline(always)]
    fn accumulate(sum: i128, moment: i128, value: impl Value) -> i128 {
        sum.wrapping_add(moment.wrapping_mul(value.as_()))
    }

    fn mean(moment: i128, total: Self) -> Self {
        let (moment, total) = (num_traits::clamp(moment, -1 << 94, 1 << 94), total.widened());
        Self::saturated((moment << 32).checked_div(total).unwrap_or(0))
    }
}

#[inline(always)]
fn wide(a: u32, b: u32) -> u64 {
    u64::from(a) * u64::from(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settled<W: Weight>(mut total: W) -> W {
        for _ in 0..3 {
            total = if W::has_drifted(total) { W::rescaler(total)(total) } else { total };
        }
        total
    }

    #[test]
    fn the_least_and_the_greatest_totals_come_back_to_scale() {
        fn test<W: Weight>(nothing: W::Factor) {
            let floor = W::START.times(nothing);
            assert!(floor > W::ZERO && !W::has_drifted(W::START));
            for total in [floor, W::START.plus(W::START).plus(floor)] {
                assert!(W::has_drifted(total) && !W::has_drifted(settled(total)));
            }
        }
        test::<f32>(0.0);
        test::<f64>(0.0);
        test::<Fixed>(Scale(0, 0));
    }

    #[test]
    fn integer_factors_have_nine_digits() {
        for count in [1, 2, 3, 7, 256, 1000, 1 << 31, u32::MAX.into(), 5_000_000_000] {
            for other in [1, 3, 4] {
                let factor = Fixed::both(Fixed::share(count), Fixed::share(other));
                let part = Fixed::START.times(factor).to_f64() / Fixed::START.to_f64();
                assert!((part * (count * other) as f64 - 1.0).abs() < 1e-8, "{count}, {other}");
            }
        }
    }
}
