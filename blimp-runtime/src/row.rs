//! A row: many worlds that differ in one variable only.

use core::hash::Hash;

/// The worlds whose narrow variables pack into `key`, and whose lane variable is in `lo..=hi`.
///
/// A list of rows is *canonical* when it is sorted and no two rows with one key overlap or
/// touch. It then holds each world once, and equal beliefs are equal lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub struct Row<K, L> {
    pub key: K,
    pub lo: L,
    pub hi: L,
}

impl<K: Key, L: Lane> Row<K, L> {
    /// What unused storage holds.
    pub const ZERO: Self = Self { key: K::ZERO, lo: L::ZERO, hi: L::ZERO };

    /// Whether `self` sorts before `other` and cannot be merged with it.
    #[inline(always)]
    pub(crate) fn is_clear_before(&self, other: &Self) -> bool {
        self.key < other.key
            || (self.key == other.key && self.hi.index().saturating_add(1) < other.lo.index())
    }

    /// The row without the variables outside `mask`, and without its lane unless `keep_lane`.
    #[inline(always)]
    pub(crate) fn projected(self, mask: K, keep_lane: bool) -> Self {
        Self { key: self.key.masked(mask), ..if keep_lane { self } else { Self::ZERO } }
    }

    /// The ends of its lane.
    #[inline]
    pub fn ends(&self) -> [u32; 2] {
        [self.lo.index(), self.hi.index()]
    }

    pub(crate) fn world_count(self) -> u64 {
        u64::from(self.hi.index().wrapping_sub(self.lo.index())) + 1
    }

    /// The key and the lane of each world.
    pub(crate) fn worlds(self) -> impl Iterator<Item = (K, u32)> {
        (self.lo.index()..=self.hi.index()).map(move |lane| (self.key, lane))
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        self.key == other.key && self.lo <= other.lo && other.hi <= self.hi
    }
}

/// Packed variables.
pub trait Key: Copy + Ord + Hash {
    /// No bit set.
    const ZERO: Self;
    /// Keeps the bits that are set in `mask`.
    fn masked(self, mask: Self) -> Self;
}

/// The distance of the lane variable from the start of its range. `()` when there is no lane.
pub trait Lane: Copy + Ord + Hash {
    /// The start of the range.
    const ZERO: Self;
    /// The distance as a number.
    fn index(self) -> u32;
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl Key for $word {
            const ZERO: Self = 0;
            #[inline(always)]
            fn masked(self, mask: Self) -> Self {
                self & mask
            }
        }

        impl Lane for $word {
            const ZERO: Self = 0;
            #[inline(always)]
            fn index(self) -> u32 {
                self.into()
            }
        }
    )*};
}
words!(u8, u16, u32);

impl Key for () {
    const ZERO: Self = ();
    fn masked(self, (): Self) {}
}

impl Lane for () {
    const ZERO: Self = ();
    #[inline(always)]
    fn index(self) -> u32 {
        0
    }
}

impl<const N: usize> Key for [u32; N] {
    const ZERO: Self = [0; N];
    fn masked(mut self, mask: Self) -> Self {
        for (word, mask) in self.iter_mut().zip(mask) {
            *word &= mask;
        }
        self
    }
}

/// Copies `count` rows from `from` to `to`, which may overlap.
///
/// `copy_within` would do, but it links a panic.
#[inline]
pub(crate) fn shift<T: Copy>(rows: &mut [T], from: usize, to: usize, count: usize) {
    let (low, gap) = (from.min(to), from.abs_diff(to));
    let span = rows.get_mut(low..low.wrapping_add(gap).wrapping_add(count));
    let cells = core::cell::Cell::from_mut(span.unwrap_or_default()).as_slice_of_cells();
    let pairs = cells.iter().zip(cells.get(gap..).unwrap_or_default());
    if to < from {
        pairs.for_each(|(low, high)| low.set(high.get()));
    } else if from < to {
        pairs.rev().for_each(|(low, high)| high.set(low.get()));
    }
}

/// Makes `rows` canonical in place, and returns how many are left.
pub(crate) fn canonicalise<K: Key, L: Lane>(rows: &mut [Row<K, L>]) -> usize {
    heapsort(rows, |row| row);
    let mut kept = 0_usize;
    for at in 0..rows.len() {
        let Some(&row) = rows.get(at) else { break };
        match rows.get_mut(kept.wrapping_sub(1)) {
            Some(last) if !last.is_clear_before(&row) => last.hi = last.hi.max(row.hi),
            _ => {
                if let Some(slot) = rows.get_mut(kept) {
                    *slot = row;
                }
                kept += 1;
            }
        }
    }
    kept
}

/// The sort in `core` takes kilobytes of flash and links a panic; this one does neither.
pub(crate) fn heapsort<T: Copy, O: Ord>(items: &mut [T], order: impl Fn(T) -> O) {
    let len = items.len();
    let cells = core::cell::Cell::from_mut(items).as_slice_of_cells();
    for round in (0..len + len / 2).rev() {
        if let (Some(top), Some(end)) = (cells.first(), cells.get(round)) {
            end.set(top.replace(end.get()));
        }
        let heap = cells.get(..round.min(len)).unwrap_or_default();
        let mut at = round.saturating_sub(len);
        while let (Some(parent), Some(left)) = (heap.get(at), heap.get(2 * at + 1)) {
            let (child, next) = match heap.get(2 * at + 2) {
                Some(right) if order(left.get()) < order(right.get()) => (right, 2 * at + 2),
                _ => (left, 2 * at + 1),
            };
            if order(child.get()) <= order(parent.get()) {
                break;
            }
            child.set(parent.replace(child.get()));
            at = next;
        }
    }
}
