//! Collects rows in any order into a canonical list, in place.

use crate::row::{Key, Lane, Row, canonicalise, shift};

/// The storage has no room for another row.
#[derive(Clone, Copy, Debug)]
pub struct Full;

/// A pass reads sorted rows and mostly writes them nearly sorted, so the place of a new row is
/// sought this far back from the end before a binary search is made.
const NEAR: usize = 8;

/// Rather than move more rows than this to make room for one, it is set aside to be sorted
/// with others. That keeps large beliefs at `n log n`.
const FAR: usize = 256;

/// A canonical list that grows from the front of `rows`.
pub struct Sink<'a, K, L> {
    rows: &'a mut [Row<K, L>],
    len: usize,
    /// How many rows are set aside, unsorted, at the back of `rows`.
    aside: usize,
}

impl<'a, K: Key, L: Lane> Sink<'a, K, L> {
    /// Continues the canonical list in `rows[..len]`.
    #[inline(always)]
    pub(crate) fn new(rows: &'a mut [Row<K, L>], len: usize) -> Self {
        Self { rows, len, aside: 0 }
    }

    /// Adds the worlds of `row`.
    #[inline(always)]
    pub fn push(&mut self, row: Row<K, L>) -> Result<(), Full> {
        let last = self.rows.get(self.len.wrapping_sub(1));
        let appends = last.is_none_or(|last| last.is_clear_before(&row)) && self.aside == 0;
        if let Some(slot) = self.rows.get_mut(self.len).filter(|_| appends) {
            *slot = row;
            self.len += 1;
            return Ok(());
        }
        self.insert(row)
    }

    fn insert(&mut self, mut row: Row<K, L>) -> Result<(), Full> {
        if self.aside != 0 && (self.aside > self.len || self.len + self.aside == self.rows.len()) {
            self.settle();
        }
        let sorted = self.rows.get(..self.len).unwrap_or_default();
        let start = position(sorted, &row);
        let mut end = start;
        while let Some(next) = sorted.get(end).filter(|next| !row.is_clear_before(next)) {
            row.lo = row.lo.min(next.lo);
            row.hi = row.hi.max(next.hi);
            end += 1;
        }

        let mut at = start;
        if end != start + 1 {
            let (moved, free) = (self.len - end, self.rows.len() - self.len - self.aside);
            // Near capacity a sort would free too little to pay for itself.
            if moved > FAR && free > 0 && (self.aside != 0 || free > self.len / 16) {
                self.aside += 1;
                at = self.rows.len() - self.aside;
            } else if end == start && free == 0 {
                return Err(Full);
            } else {
                shift(self.rows, end, start + 1, moved);
                self.len = start + 1 + moved;
            }
        }
        if let Some(slot) = self.rows.get_mut(at) {
            *slot = row;
        }
        Ok(())
    }

    #[cold]
    fn settle(&mut self) {
        let (from, all) = (self.rows.len() - self.aside, self.len + self.aside);
        shift(self.rows, from, self.len, self.aside);
        self.len = canonicalise(self.rows.get_mut(..all).unwrap_or_default());
        self.aside = 0;
    }

    /// The length of the finished list.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> usize {
        if self.aside != 0 {
            self.settle();
        }
        self.len
    }
}

/// The first of `sorted` that is not clear before `row`.
#[inline(always)]
pub(crate) fn position<K: Key, L: Lane>(sorted: &[Row<K, L>], row: &Row<K, L>) -> usize {
    let mut rest = sorted;
    for _ in 0..NEAR {
        match rest.split_last() {
            Some((last, before)) if !last.is_clear_before(row) => rest = before,
            _ => return rest.len(),
        }
    }
    rest.partition_point(|other| other.is_clear_before(row))
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::{collections::BTreeSet, vec};

    use super::*;

    #[test]
    fn holds_exactly_what_was_pushed_and_is_full_only_when_it_must_be() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..60 {
            let (keys, room) = [(3, 20), (40, 600), (200, 1500), (200, 9000)][round % 4];
            let mut rows = vec![Row::<u8, u8>::ZERO; room];
            let mut sink = Sink::new(&mut rows, 0);
            let mut expected = BTreeSet::new();
            let mut full = false;
            for _ in 0..rng.usize(..6000) {
                let (key, lo) = (rng.u8(..keys), rng.u8(..));
                let hi = lo.saturating_add(rng.u8(..6));
                full = sink.push(Row { key, lo, hi }).is_err();
                if full {
                    break;
                }
                expected.extend((lo..=hi).map(|lane| (key, lane)));
            }
            let len = sink.finish();
            assert!(!full || len == room);
            assert!(rows[..len].windows(2).all(|w| w[0].is_clear_before(&w[1])));
            let worlds =
                rows[..len].iter().flat_map(|row| (row.lo..=row.hi).map(|lane| (row.key, lane)));
            assert!(worlds.eq(expected));
        }
    }
}
