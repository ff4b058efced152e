//! The possible worlds of a belief, in runs along its lane.

use core::slice;

use super::Weight;

/// Whether the target is likely to work on several weights at once.
pub(super) const HAS_VECTORS: bool = cfg!(any(target_feature = "sse2", target_feature = "neon"));

/// The digits of a world, but for its lane.
pub trait Key: Copy + Ord + num_traits::ConstZero + num_traits::AsPrimitive<usize> {
    /// The key with this number.
    fn at(position: usize) -> Self;
    /// The key without its digits from `radix` up.
    fn below(self, radix: Self) -> Self;
}

macro_rules! keys {
    ($($ty:ty),*) => {$(
        impl Key for $ty {
            #[inline(always)]
            fn at(position: usize) -> Self {
                position as Self
            }

            #[inline(always)]
            fn below(self, radix: Self) -> Self {
                self.checked_rem(radix).unwrap_or(0)
            }
        }
    )*};
}
keys!(u32, u64, u128);

/// A world and its weight, where only the possible worlds are stored.
#[derive(Clone, Copy)]
pub struct Entry<W, K> {
    pub(super) key: K,
    pub(super) lane: u32,
    pub(super) weight: W,
}

impl<W: Weight, K: Key> Entry<W, K> {
    /// What unused storage holds.
    pub const ZERO: Self = Self { key: K::ZERO, lane: 0, weight: W::ZERO };
}

/// The worlds with this key whose lane is in `lo..=hi`. All are possible.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Run<'a, W, K> {
    pub key: K,
    pub lo: u32,
    pub hi: u32,
    pub(super) weights: &'a [W],
}

impl<'a, W, K> Run<'a, W, K> {
    /// The ends of its lane.
    #[inline]
    pub fn ends(&self) -> [u32; 2] {
        [self.lo, self.hi]
    }

    /// The weights of those in `lo..=hi`.
    #[inline(always)]
    pub fn part(&self, lo: u32, hi: u32) -> &'a [W] {
        let end = (hi.wrapping_sub(self.lo) as usize).wrapping_add(1);
        self.weights.get(lo.wrapping_sub(self.lo) as usize..end).unwrap_or_default()
    }
}

/// Goes through `cells` or `entries`. There are `LANE` cells for each key, or `LANE` is 0.
#[derive(Clone, Copy)]
pub struct Runs<'a, W, K, const LANE: usize> {
    pub(super) cells: &'a [W],
    pub(super) entries: &'a [Entry<W, K>],
    pub(super) at: usize,
    /// Whether it is known that no cell is 0.
    pub(super) full: bool,
}

/// How many of `cells`, from the first, are 0, or are not.
#[inline(always)]
fn leading<W: Weight>(cells: &[W], zero: bool) -> usize {
    let is_alike = |cell: &W| cell.is_zero() == zero;
    let all_alike = |chunk: &&[W; 16]| chunk.iter().fold(true, |all, cell| all & is_alike(cell));
    let chunks = if HAS_VECTORS { cells.as_chunks().0 } else { &[] };
    let whole = 16 * chunks.iter().take_while(all_alike).count();
    whole + cells.get(whole..).unwrap_or_default().iter().take_while(|cell| is_alike(cell)).count()
}

/// Whether none of `cells` is 0.
#[inline(always)]
pub(super) fn is_full<W: Weight>(cells: &[W]) -> bool {
    leading(cells, false) == cells.len()
}

impl<'a, W: Weight, K: Key, const LANE: usize> Iterator for Runs<'a, W, K, LANE> {
    type Item = Run<'a, W, K>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if LANE == 0 {
            let (Entry { key, lane, weight }, rest) = self.entries.split_first()?;
            self.entries = rest;
            return Some(Run { key: *key, lo: *lane, hi: *lane, weights: slice::from_ref(weight) });
        }
        let rest = self.cells.get(self.at..)?;
        let start = self.at.wrapping_add(match (self.full, LANE) {
            (true, _) => 0,
            (_, ..16) => rest.iter().position(|cell| !cell.is_zero())?,
            _ => leading(rest, true),
        });
        let (key, lo) = (start.checked_div(LANE)?, start.checked_rem(LANE)?);
        let rest = self.cells.get(start..start.wrapping_add(LANE - lo))?;
        let len = if self.full || LANE == 1 { rest.len() } else { leading(rest, false) };
        self.at = start.wrapping_add(len);
        let (lo, hi) = (lo as u32, lo.wrapping_add(len).wrapping_sub(1) as u32);
        Some(Run { key: K::at(key), lo, hi, weights: rest.get(..len)? })
    }
}
