//! The storage of a belief that is always one row.
//!
//! If no pass of a model makes several rows out of one, that is so. The methods are those of
//! [`Belief`](crate::belief::Belief), but a call works on a copy of the row, in registers.

use core::fmt;

use crate::belief::assert_room;
use crate::row::{Key, Lane, Row};
use crate::sink::Full;

/// One row. `N` is how many the `memory` option would have room for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Single<K, L, const N: usize>(Row<K, L>);

/// The row that a call has reached, unless it has been dropped.
pub struct InHand<K, L> {
    row: Row<K, L>,
    dropped: bool,
}

impl<K, L> InHand<K, L> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.dropped
    }

    #[inline(always)]
    pub fn push(&mut self, row: Row<K, L>) -> Result<(), Full> {
        *self = Self { row, dropped: false };
        Ok(())
    }
}

#[allow(missing_docs)]
impl<K: Key, L: Lane, const N: usize> Single<K, L, N> {
    pub const EMPTY: Self = Self(Row::ZERO);

    #[inline(always)]
    pub fn resume(&self) -> InHand<K, L> {
        InHand { row: self.0, dropped: false }
    }

    #[inline(always)]
    pub fn start(&mut self) -> InHand<K, L> {
        const { assert_room(N) };
        Self::EMPTY.resume()
    }

    #[inline(always)]
    pub fn rows<'a>(&self, at: &'a InHand<K, L>) -> &'a [Row<K, L>] {
        core::slice::from_ref(&at.row)
    }

    #[inline(always)]
    pub fn pass(
        &mut self,
        at: &mut InHand<K, L>,
        body: impl FnOnce(&[Row<K, L>], &mut InHand<K, L>) -> Result<(), Full>,
    ) -> Result<(), Full> {
        at.dropped = true;
        body(&[at.row], at)
    }

    #[inline(always)]
    pub fn project(&mut self, at: &mut InHand<K, L>, mask: K, keep_lane: bool) {
        at.row = at.row.projected(mask, keep_lane);
    }

    #[inline(always)]
    pub fn commit(&mut self, at: &InHand<K, L>) {
        self.0 = at.row;
    }

    pub fn world_count(&self) -> u64 {
        self.0.world_count()
    }

    pub fn worlds(&self) -> impl Iterator<Item = (K, u32)> {
        self.0.worlds()
    }
}

impl<K: Key, L: Lane, const N: usize> fmt::Debug for Single<K, L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Belief").field("worlds", &self.world_count()).finish()
    }
}
