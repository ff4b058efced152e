//! Closed ranges of integers.

use std::fmt;

/// The integers `lo..=hi`. Arithmetic on intervals saturates, as it does in [`Binary`](super::Binary).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct Interval {
    pub lo: i128,
    pub hi: i128,
}

impl Interval {
    /// `false` and `true`.
    pub const BOOL: Self = Self::new(0, 1);
    /// Everything.
    pub const ALL: Self = Self::new(i128::MIN, i128::MAX);

    /// `lo..=hi`.
    #[must_use]
    pub const fn new(lo: i128, hi: i128) -> Self {
        Self { lo, hi }
    }

    /// One value.
    #[must_use]
    pub const fn point(value: i128) -> Self {
        Self::new(value, value)
    }

    /// Its value, if it has just one.
    #[must_use]
    pub fn as_point(self) -> Option<i128> {
        (self.lo == self.hi).then_some(self.lo)
    }

    /// How many values it has, saturating.
    #[must_use]
    pub fn count(self) -> u128 {
        self.hi.abs_diff(self.lo).saturating_add(1)
    }

    /// How many bits tell its values apart.
    #[must_use]
    pub fn bits(self) -> u32 {
        u128::BITS - self.hi.abs_diff(self.lo).leading_zeros()
    }

    /// The largest absolute value in it, saturating.
    #[must_use]
    pub fn magnitude(self) -> i128 {
        self.lo.saturating_abs().max(self.hi.saturating_abs())
    }

    /// Whether it has `value`.
    #[must_use]
    pub fn contains(self, value: i128) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether `other` has all of its values.
    #[must_use]
    pub fn within(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    /// The smallest interval that has both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// The values in both. If there are none, the nearest point of `bounds`: code that needs such
    /// a value is never reached, so any answer is sound, and none has to be empty.
    #[must_use]
    pub fn clamped(self, bounds: Self) -> Self {
        let clamp = |value: i128| value.max(bounds.lo).min(bounds.hi);
        Self::new(clamp(self.lo), clamp(self.hi))
    }

    /// The hull of `f` at the corners, which is its image if it is monotone in each argument.
    #[must_use]
    pub fn corners(self, other: Self, f: impl Fn(i128, i128) -> i128) -> Self {
        let edge = |a| Self::point(f(a, other.lo)).hull(Self::point(f(a, other.hi)));
        edge(self.lo).hull(edge(self.hi))
    }

    /// The sums of a value from each.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self::new(self.lo.saturating_add(other.lo), self.hi.saturating_add(other.hi))
    }

    /// Its values times `factor`.
    #[must_use]
    pub fn times(self, factor: i128) -> Self {
        self.corners(Self::point(factor), i128::saturating_mul)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..={}", self.lo, self.hi)
    }
}
