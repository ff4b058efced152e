//! The random numbers of a simulation.

use core::cell::Cell;

use super::{Host, Source};

/// How a `Sim` makes its draws. A plain `u64` will do in its place.
///
/// One seed gives one run on every platform. A `sample!` always has its own probabilities, and a
/// `choose!` is uniform unless the seed is [`favouring_ends`](Self::favouring_ends).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seed {
    state: Cell<u64>,
    favours_ends: bool,
}

impl Seed {
    /// The same as the number itself.
    #[must_use]
    pub const fn new(seed: u64) -> Self {
        Self { state: Cell::new(seed), favours_ends: false }
    }

    /// Makes each `choose!` take its least or its greatest value three times in four. That finds
    /// worst cases far sooner.
    #[must_use]
    pub const fn favouring_ends(mut self) -> Self {
        self.favours_ends = true;
        self
    }

    /// SplitMix64, by Steele, Lea and Flood. A crate's stream could change with its version.
    fn word(&self) -> u64 {
        self.state.set(self.state.get().wrapping_add(0x9e37_79b9_7f4a_7c15));
        let mix = |word: u64, shift: u32, by: u64| (word ^ word >> shift).wrapping_mul(by);
        let word = mix(self.state.get(), 30, 0xbf58_476d_1ce4_e5b9);
        mix(mix(word, 27, 0x94d0_49bb_1331_11eb), 31, 1)
    }
}

impl From<u64> for Seed {
    fn from(seed: u64) -> Self {
        Self::new(seed)
    }
}

#[doc(hidden)]
impl Host for Seed {
    /// A count is at most 2^64, so the remainder of 128 bits is uniform to one part in that.
    fn below(&self, count: u128) -> u128 {
        (u128::from(self.word()) << 64 | u128::from(self.word())).checked_rem(count).unwrap_or(0)
    }

    fn favours_ends(&self) -> bool {
        self.favours_ends
    }
}

#[doc(hidden)]
impl Source for Seed {
    type Host = Self;

    fn into_host(self) -> Self {
        self
    }
}

impl Source for u64 {
    type Host = Seed;

    fn into_host(self) -> Seed {
        Seed::new(self)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_stream_is_that_of_splitmix64() {
        let seed = super::Seed::new(0);
        assert_eq!([seed.word(), seed.word()], [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4]);
    }
}
