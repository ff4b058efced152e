//! What `prob`, `mean` and `most_likely` add up.

use num_traits::ConstZero;

use super::weight::{Value, total};
use super::{Number, Weight};

/// `part` of `all`, which is neither none nor all of it.
#[inline(always)]
pub(super) fn probability<W: Weight, T: Number>(part: W, all: W) -> T {
    match (part.over(all).cast::<T>(), T::INSIDE) {
        (near, [least, _]) if near < least => least,
        (near, [_, most]) if near > most => most,
        (near, _) => near,
    }
}

/// The weights of the worlds where something is false, and true.
pub struct Chance<W>([W; 2]);

#[allow(missing_docs)]
impl<W: Weight> Chance<W> {
    pub const NONE: Self = Self([W::ZERO; 2]);

    #[inline(always)]
    pub fn add(&mut self, holds: bool, weights: &[W], factor: W::Factor) {
        let sum = &mut self.0[usize::from(holds)];
        *sum = sum.plus(total(weights).times(factor));
    }

    /// It is 0 only if no world has it, and 1 only if all have.
    #[inline(always)]
    pub fn answer<T: Number>(self) -> T {
        match self.0 {
            [_, yes] if yes.is_zero() => T::ZERO,
            [no, _] if no.is_zero() => T::ONE,
            [no, yes] => probability(yes, yes.plus(no)),
        }
    }
}

/// A sum of weights, and of weights times values.
pub struct Mean<W: Weight>(W, W::Moment);

#[allow(missing_docs)]
impl<W: Weight> Mean<W> {
    pub const NONE: Self = Self(W::ZERO, W::Moment::ZERO);

    /// Adds the values from `first` on, `slope` apart.
    #[inline(always)]
    pub fn add(&mut self, (first, slope): (impl Value, i64), weights: &[W], factor: W::Factor) {
        let (mut sum, mut moment) = (W::ZERO, W::Moment::ZERO);
        if slope == 0 {
            sum = total(weights).times(factor);
        } else {
            // Each weight is counted once for each that is before it.
            for weight in weights.iter().rev() {
                moment = moment + sum.widened();
                sum = sum.plus(weight.times(factor));
            }
            self.1 = W::accumulate(self.1, moment, slope);
        }
        *self = Self(self.0.plus(sum), W::accumulate(self.1, sum.widened(), first));
    }

    #[inline(always)]
    pub fn answer<T: Number>(self) -> T {
        if self.0.is_zero() { T::ZERO } else { W::mean(self.1, self.0).cast() }
    }
}

/// The weight of each of `N` values in a row. More values than that take a sweep for each `N`.
pub struct Mode<W, const N: usize> {
    sums: [W; N],
    first: u64,
    /// The least value that was seen beyond them.
    beyond: Option<u64>,
    best: (u64, W),
}

#[allow(missing_docs)]
impl<W: Weight, const N: usize> Mode<W, N> {
    pub const NONE: Self = Self { sums: [W::ZERO; N], first: 0, beyond: None, best: (0, W::ZERO) };

    /// Adds the values from `first` on, `slope` apart.
    #[inline(always)]
    pub fn add(&mut self, (first, slope): (u64, i64), weights: &[W], factor: W::Factor) {
        if slope == 0 {
            return self.put(first, total(weights).times(factor));
        }
        let skipped = if slope == 1 { self.first.saturating_sub(first) } else { 0 };
        let mut value = first.wrapping_add(skipped);
        let weights = weights.get(crate::glue::index(skipped)..).unwrap_or_default();
        for weight in weights.iter().take(if slope == 1 { N + 1 } else { usize::MAX }) {
            self.put(value, weight.times(factor));
            value = value.wrapping_add_signed(slope);
        }
    }

    #[inline(always)]
    fn put(&mut self, value: u64, weight: W) {
        let Some(at) = value.checked_sub(self.first) else { return };
        match self.sums.get_mut(crate::glue::index(at)) {
            Some(sum) => *sum = sum.plus(weight),
            None => self.beyond = Some(self.beyond.map_or(value, |least| least.min(value))),
        }
    }

    /// Ends a sweep, and says whether another is needed.
    #[inline(always)]
    pub fn again(&mut self) -> bool {
        for (at, sum) in (0..).zip(&mut self.sums) {
            if *sum > self.best.1 {
                self.best = (self.first.wrapping_add(at), *sum);
            }
            *sum = W::ZERO;
        }
        self.beyond.take().map(|next| self.first = next).is_some()
    }

    #[inline(always)]
    pub fn answer(self) -> u64 {
        self.best.0
    }
}
