//! The storage of a belief.

use core::marker::PhantomData;
use core::{fmt, hash};

use crate::pass::Cursor;
use crate::row::{Key, Lane, Row, canonicalise, shift};

/// The default cap: 8 KiB, less some room for a controller's observable fields.
pub const DEFAULT_MEMORY: usize = 8192 - 128;

/// How many rows a [`Belief`] of at most `memory` bytes gets, when it can use `needed` at most.
#[must_use]
pub const fn capacity<K, L>(memory: usize, needed: u64) -> usize {
    let whole_words = memory - memory % align_of::<usize>();
    let fit =
        match whole_words.saturating_sub(size_of::<usize>()).checked_div(size_of::<Row<K, L>>()) {
            Some(fit) => fit as u64,
            None => u64::MAX,
        };
    (if fit < needed { fit } else { needed }) as usize
}

/// Refuses, at compile time, storage for fewer rows than the input and the output of a pass.
pub(crate) const fn assert_room(rows: usize) {
    assert!(rows >= 2, "`memory` is too small for any belief of this model: raise it");
}

/// Where a belief keeps its rows or its entries: an array, except in the tests that measure how
/// much memory a run needs.
pub trait Storage<T>: AsRef<[T]> + AsMut<[T]> {}

impl<T, S: AsRef<[T]> + AsMut<[T]>> Storage<T> for S {}

/// A belief with room for `N` rows.
pub type Belief<K, L, const N: usize> = BeliefIn<K, L, [Row<K, L>; N]>;

/// A set of worlds, and the room that a call needs to compute the next one.
///
/// The first `len` rows are the belief, in canonical form. A call works in the rows behind
/// them, under a `Cursor`, and touches the first ones only to commit. So a call that fails
/// has nothing to undo, and none needs a buffer on the stack.
#[derive(Clone, Copy)]
pub struct BeliefIn<K, L, S> {
    pub(crate) rows: S,
    len: usize,
    row: PhantomData<Row<K, L>>,
}

impl<K: Key, L: Lane, const N: usize> Belief<K, L, N> {
    /// No world. It is all zeroes, so a `static` of it takes no flash.
    pub const EMPTY: Self = Self::stored_in([Row::ZERO; N]);

    /// Starts a constructor or a program: one world, which has no variables yet.
    #[inline(always)]
    pub fn start(&mut self) -> Cursor {
        const { assert_room(N) };
        self.start_in_any_room()
    }
}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> BeliefIn<K, L, S> {
    /// No world, with room for as many rows as `rows` has.
    pub const fn stored_in(rows: S) -> Self {
        Self { rows, len: 0, row: PhantomData }
    }

    /// Starts a call on the committed belief.
    #[inline(always)]
    #[must_use]
    pub fn resume(&self) -> Cursor {
        Cursor { floor: self.len, start: 0, end: self.len }
    }

    /// [`Belief::start`], for storage whose size is not known at compile time.
    #[inline(always)]
    pub fn start_in_any_room(&mut self) -> Cursor {
        if let Some(first) = self.rows.as_mut().first_mut() {
            *first = Row::ZERO;
        }
        Cursor { floor: 0, start: 0, end: 1 }
    }

    /// The belief that a call has reached.
    #[inline(always)]
    #[must_use]
    pub fn rows(&self, at: &Cursor) -> &[Row<K, L>] {
        self.rows.as_ref().get(at.start..at.end).unwrap_or_default()
    }

    /// Forgets the variables outside `mask`, and the lane unless `keep_lane`.
    pub fn project(&mut self, at: &mut Cursor, mask: K, keep_lane: bool) {
        let rows = self.rows.as_mut().get_mut(at.start..at.end).unwrap_or_default();
        let mut changed = false;
        for row in rows.iter_mut() {
            let projected = row.projected(mask, keep_lane);
            changed |= core::mem::replace(row, projected) != projected;
        }
        if changed {
            at.end = at.start + canonicalise(rows);
        }
    }

    /// Makes the belief that a call has reached the committed one.
    #[inline(always)]
    pub fn commit(&mut self, at: &Cursor) {
        self.len = at.len();
        shift(self.rows.as_mut(), at.start, 0, self.len);
    }

    fn committed(&self) -> &[Row<K, L>] {
        self.rows.as_ref().get(..self.len).unwrap_or_default()
    }

    /// How many worlds the committed belief has.
    #[must_use]
    pub fn world_count(&self) -> u64 {
        self.committed().iter().map(|row| row.world_count()).fold(0, u64::saturating_add)
    }

    /// The key and the lane of each committed world.
    pub fn worlds(&self) -> impl Iterator<Item = (K, u32)> {
        self.committed().iter().flat_map(|row| row.worlds())
    }
}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> fmt::Debug for BeliefIn<K, L, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Belief").field("worlds", &self.world_count()).finish()
    }
}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> PartialEq for BeliefIn<K, L, S> {
    fn eq(&self, other: &Self) -> bool {
        self.committed() == other.committed()
    }
}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> Eq for BeliefIn<K, L, S> {}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> hash::Hash for BeliefIn<K, L, S> {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        self.committed().hash(state);
    }
}
