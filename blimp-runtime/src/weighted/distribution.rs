//! The storage of a probabilistic belief.

use core::marker::PhantomData;
use core::{fmt, hash};

use super::Weight;
use super::answers::probability;
use super::runs::{Entry, Key, Runs, is_full};
use super::sink::Sink;
use super::weight::total;
use crate::belief::Storage;
use crate::sink::Full;

/// Whether `cells` weights fit in `memory` bytes.
#[must_use]
pub const fn is_dense<W>(memory: usize, cells: u64) -> bool {
    cells <= (memory.saturating_sub(2 * size_of::<usize>()) / size_of::<W>()) as u64
}

/// How many worlds a sparse belief of at most `memory` bytes has room for, if it can use `needed`.
#[must_use]
pub const fn room<W, K>(memory: usize, needed: u64) -> usize {
    let header = 2 * size_of::<usize>() + align_of::<Entry<W, K>>();
    let fit = (memory.saturating_sub(header) / (3 * size_of::<Entry<W, K>>())) as u64;
    (if fit < needed { fit } else { needed }) as usize
}

/// A distribution with room for `ROOM` entries.
pub type Distribution<
    W,
    K,
    const LANE: usize,
    const STATE: usize,
    const WORK: usize,
    const ROOM: usize,
> = DistributionIn<W, K, LANE, STATE, WORK, [Entry<W, K>; ROOM]>;

/// A weight for each world, and the room that a call needs to compute the next ones.
///
/// It is *dense*, with a cell for each world that the ranges allow and `LANE` of them for each key,
/// or else *sparse*, with an entry for each possible world and `LANE` 0. A call works in the two
/// spare buffers in turn, so one that fails has nothing to undo.
#[derive(Clone, Copy)]
pub struct DistributionIn<W, K, const LANE: usize, const STATE: usize, const WORK: usize, S> {
    cells: [W; STATE],
    spare: [[W; WORK]; 2],
    entries: [S; 3],
    /// How many entries the committed belief has.
    len: usize,
    /// Whether all its cells are known not to be 0.
    full: bool,
    key: PhantomData<K>,
}

/// Where a call keeps its belief within the storage.
#[derive(Clone, Copy)]
pub struct Place {
    /// The spare buffer, or `None` for the committed belief.
    spare: Option<bool>,
    len: usize,
    full: bool,
    empty: bool,
}

impl Place {
    /// Whether no world is left. It is known once the belief has been settled.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.empty
    }
}

impl<W: Weight, K: Key, const LANE: usize, const STATE: usize, const WORK: usize, const ROOM: usize>
    Distribution<W, K, LANE, STATE, WORK, ROOM>
{
    /// No world. It is all zeroes, so a `static` of it takes no flash.
    pub const EMPTY: Self = Self::stored_in([[Entry::ZERO; ROOM]; 3]);

    /// Starts a constructor or a program: one world, which has no variables yet.
    #[inline(always)]
    pub fn start(&mut self) -> Place {
        const { crate::belief::assert_room(2 * (WORK + ROOM)) };
        self.start_in_any_room()
    }
}

impl<
    W: Weight,
    K: Key,
    const LANE: usize,
    const STATE: usize,
    const WORK: usize,
    S: Storage<Entry<W, K>>,
> DistributionIn<W, K, LANE, STATE, WORK, S>
{
    /// No world, with three buffers of one size for its entries.
    pub const fn stored_in(entries: [S; 3]) -> Self {
        Self {
            cells: [W::ZERO; STATE],
            spare: [[W::ZERO; WORK]; 2],
            entries,
            len: 0,
            full: false,
            key: PhantomData,
        }
    }

    /// Starts a call on the committed belief.
    #[inline(always)]
    pub fn resume(&self) -> Place {
        Place {
            spare: None,
            len: if LANE == 0 { self.len } else { STATE },
            full: self.full,
            empty: false,
        }
    }

    /// [`Distribution::start`], for storage whose size is not known at compile time.
    #[inline(always)]
    pub fn start_in_any_room(&mut self) -> Place {
        let mut at = self.resume();
        _ = self.pass(&mut at, 1, |_, sink| sink.put(K::ZERO, 0, W::START));
        at
    }

    /// What `at` is on, and the spare buffer that it is not on. That has room for `keys`.
    #[inline(always)]
    fn split(&mut self, at: &Place, keys: usize) -> (Runs<'_, W, K, LANE>, Sink<'_, W, K, LANE>) {
        let ([first, second], [kept, one, other]) = (&mut self.spare, &mut self.entries);
        let (cells, entries, to_cells, to_entries): (&[W], _, _, _) = match at.spare {
            None => (&self.cells, kept, first, one),
            Some(false) => (first, one, second, other),
            Some(true) => (second, other, first, one),
        };
        let (entries, to_entries) = (S::as_ref(entries), S::as_mut(to_entries));
        let to_cells = to_cells.get_mut(..keys.wrapping_mul(LANE)).unwrap_or_default();
        (runs(cells, entries, at), Sink { cells: to_cells, entries: to_entries, sorted: 0, len: 0 })
    }

    /// The belief that a call has reached.
    #[inline(always)]
    pub fn rows(&self, at: &Place) -> Runs<'_, W, K, LANE> {
        match at.spare {
            None => runs(&self.cells, self.entries[0].as_ref(), at),
            Some(false) => runs(&self.spare[0], self.entries[1].as_ref(), at),
            Some(true) => runs(&self.spare[1], self.entries[2].as_ref(), at),
        }
    }

    /// Replaces the belief by what `body` makes of it, which has keys below `keys`.
    ///
    /// # Errors
    /// If that does not fit.
    #[inline(always)]
    pub fn pass(
        &mut self,
        at: &mut Place,
        keys: usize,
        body: impl FnOnce(Runs<'_, W, K, LANE>, &mut Sink<'_, W, K, LANE>) -> Result<(), Full>,
    ) -> Result<(), Full> {
        let (runs, mut sink) = self.split(at, keys);
        sink.cells.fill(W::ZERO);
        body(runs, &mut sink)?;
        if LANE == 0 {
            sink.settle();
        }
        let len = if LANE == 0 { sink.len } else { sink.cells.len() };
        *at = Place { spare: Some(at.spare == Some(false)), len, full: false, empty: false };
        Ok(())
    }

    /// Multiplies each weight by a likelihood. For a key, `row` gives that of each lane, or of all.
    /// `zeros` is whether any may be 0.
    #[inline(always)]
    pub fn weigh<'t>(&mut self, at: &mut Place, zeros: bool, row: impl Fn(K) -> &'t [W::Factor])
    where
        W::Factor: 't,
    {
        let (from, mut to) = self.split(at, at.len.checked_div(LANE).unwrap_or(0));
        let full = at.full && !zeros;
        let weighed = |weight: &W, factor: &W::Factor| {
            weight.times_if(*factor, !(weight.is_zero() | (zeros & W::is_nothing(*factor))))
        };
        let lanes =
            to.cells.chunks_exact_mut(LANE.max(1)).zip(from.cells.chunks_exact(LANE.max(1)));
        for (key, (to, from)) in lanes.enumerate() {
            let cells = to.iter_mut().zip(from);
            match row(K::at(key)) {
                [factor] => cells.for_each(|(to, from)| *to = weighed(from, factor)),
                row => cells.zip(row).for_each(|((to, from), factor)| *to = weighed(from, factor)),
            }
        }
        for Entry { key, lane, weight } in from.entries {
            let row = row(*key);
            let weight =
                row.get(*lane as usize).or(row.first()).map(|factor| weighed(weight, factor));
            // There is room, as no world is added.
            _ = weight.filter(|weight| !weight.is_zero()).map(|weight| to.put(*key, *lane, weight));
        }
        let len = if LANE == 0 { to.len } else { at.len };
        *at = Place { spare: Some(at.spare == Some(false)), len, full, empty: false };
    }

    /// Finds whether a world is left, and brings the weights back to their usual scale.
    #[inline(always)]
    pub fn settle(&mut self, at: &mut Place) {
        let (cells, entries) = match at.spare {
            None => return,
            Some(false) => (&mut self.spare[0], self.entries[1].as_mut()),
            Some(true) => (&mut self.spare[1], self.entries[2].as_mut()),
        };
        let (cells, entries) = (cells.get_mut(..at.len), entries.get_mut(..at.len));
        let (cells, entries) = (cells.unwrap_or_default(), entries.unwrap_or_default());
        let mut sum = entries.iter().fold(total(cells), |sum, entry| sum.plus(entry.weight));
        at.empty = sum.is_zero();
        at.full = at.full || LANE > 1 && is_full(cells);
        while !at.empty && W::has_drifted(sum) {
            let rescaled = W::rescaler(sum);
            cells.iter_mut().for_each(|cell| *cell = rescaled(*cell));
            entries.iter_mut().for_each(|entry| entry.weight = rescaled(entry.weight));
            sum = rescaled(sum);
        }
    }

    /// Forgets the digits of each key from `radix` up.
    pub fn project(&mut self, at: &mut Place, radix: K) {
        // There is room, as no world is added.
        _ = self.pass(at, radix.as_(), |mut runs, sink| {
            runs.try_for_each(|run| {
                sink.add((run.key.below(radix), run.lo, 1), run.weights, W::CERTAIN)
            })
        });
    }

    /// Makes the belief that a call has reached the committed one.
    #[inline(always)]
    pub fn commit(&mut self, at: &Place) {
        let [kept, one, other] = &mut self.entries;
        let (cells, entries) = match at.spare {
            None => return,
            Some(false) => (&self.spare[0], one),
            Some(true) => (&self.spare[1], other),
        };
        let (reached, rest) = self.cells.split_at_mut(at.len.min(STATE));
        reached.iter_mut().zip(cells).for_each(|(to, from)| *to = *from);
        rest.fill(W::ZERO);
        kept.as_mut()
            .iter_mut()
            .zip(entries.as_mut())
            .take(at.len)
            .for_each(|(to, from)| *to = *from);
        (self.len, self.full) = (at.len, at.full && rest.is_empty());
    }

    fn weights(&self) -> impl Iterator<Item = (K, u32, W)> {
        self.rows(&self.resume()).flat_map(|run| {
            (run.lo..=run.hi).zip(run.weights).map(move |(lane, weight)| (run.key, lane, *weight))
        })
    }

    /// How many worlds the committed belief has.
    pub fn world_count(&self) -> u64 {
        self.rows(&self.resume()).map(|run| run.weights.len() as u64).sum()
    }

    /// The key and the lane of each committed world.
    pub fn worlds(&self) -> impl Iterator<Item = (K, u32)> {
        self.weights().map(|(key, lane, _)| (key, lane))
    }

    /// The same, with its probability.
    pub fn weighted_worlds(&self) -> impl Iterator<Item = (K, u32, W)> {
        let all = self.rows(&self.resume()).fold(W::ZERO, |sum, run| sum.plus(total(run.weights)));
        let alone = self.world_count() == 1;
        self.weights().map(move |(key, lane, weight)| {
            (key, lane, if alone { W::ONE } else { probability(weight, all) })
        })
    }
}

#[inline(always)]
fn runs<'a, W, K, const LANE: usize>(
    cells: &'a [W],
    entries: &'a [Entry<W, K>],
    at: &Place,
) -> Runs<'a, W, K, LANE> {
    let (cells, entries) = (cells.get(..at.len), entries.get(..at.len));
    Runs {
        cells: cells.unwrap_or_default(),
        entries: entries.unwrap_or_default(),
        at: 0,
        full: at.full,
    }
}

macro_rules! implement {
    ($($trait:path { $($items:item)* })*) => {$(
        impl<W: Weight, K: Key + hash::Hash, const LANE: usize, const STATE: usize, const WORK: usize, S: Storage<Entry<W, K>>>
            $trait for DistributionIn<W, K, LANE, STATE, WORK, S> { $($items)* }
    )*};
}
implement! {
    fmt::Debug {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.debug_struct("Belief").field("worlds", &self.world_count()).finish()
        }
    }
    PartialEq {
        fn eq(&self, other: &Self) -> bool {
            self.weighted_worlds().eq(other.weighted_worlds())
        }
    }
    Eq {}
    hash::Hash {
        fn hash<H: hash::Hasher>(&self, state: &mut H) {
            self.worlds().for_each(|world| hash::Hash::hash(&world, state));
        }
    }
}
