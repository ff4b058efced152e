//! Runs a loop on a hidden condition until it reaches no new world.

use crate::belief::{BeliefIn, Storage};
use crate::pass::Cursor;
use crate::row::{Key, Lane, Row, shift};
use crate::sink::{Full, Sink, position};

/// How many rows one loop may take through its body, over all rounds.
const WORK_LIMIT: usize = 1 << 22;

/// Why a loop was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stuck {
    /// The storage is full.
    Full,
    /// The loop passed the limit on its work.
    Limit,
}

/// The worlds that have reached the head of a loop: those that left it, and those that went
/// round. They lie in `base..floor`, below the cursor's floor.
pub struct Fixpoint {
    base: usize,
    work: usize,
}

impl Fixpoint {
    /// Enters a loop.
    #[must_use]
    pub fn new(at: &Cursor) -> Self {
        Self { base: at.floor, work: 0 }
    }

    /// Takes in the rows at the head of the loop, of which those with a bit of `go` set would
    /// go round. Returns `true` with the cursor on those that have not been round before, or,
    /// if there are none, `false` with the cursor on all that left.
    pub fn advance<K: Key, L: Lane, S: Storage<Row<K, L>>>(
        &mut self,
        belief: &mut BeliefIn<K, L, S>,
        at: &mut Cursor,
        go: K,
    ) -> Result<bool, Stuck> {
        let goes = |row: &Row<K, L>| row.key.masked(go) != K::ZERO;
        let rows = belief.rows.as_mut();
        let capacity = rows.len();
        let parked = capacity.saturating_sub(at.len());
        shift(rows, at.start, parked, at.len());
        let (below, arrived) = rows.split_at_mut_checked(parked).ok_or(Stuck::Full)?;
        let room = below.get_mut(self.base..).ok_or(Stuck::Full)?;

        let mut seen = at.floor.saturating_sub(self.base);
        let known = room.get_mut(..seen).ok_or(Stuck::Full)?;
        let fresh = retain(arrived, |row| {
            !known.get(position(known, row)).is_some_and(|old| old.contains(row))
        });
        let arrived = arrived.get_mut(..fresh).unwrap_or_default();
        // Rows that went round are kept only to notice cycles. A loop that ends in every world
        // needs none of them, so they give way when room is short.
        if seen + 2 * fresh > capacity.saturating_sub(self.base) * 2 / 3 {
            seen = retain(known, |row| !goes(row));
        }
        let mut sink = Sink::new(room, seen);
        for row in arrived.iter() {
            sink.push(*row).map_err(|Full| Stuck::Full)?;
        }
        seen = sink.finish();

        let going = retain(arrived, goes);
        if going == 0 {
            let left = retain(room.get_mut(..seen).unwrap_or_default(), |row| !goes(row));
            (at.floor, at.start, at.end) = (self.base, self.base, self.base + left);
            return Ok(false);
        }
        (at.floor, at.start, at.end) = (self.base + seen, parked, parked + going);
        self.work += going;
        if self.work > WORK_LIMIT {
            return Err(Stuck::Limit);
        }
        Ok(true)
    }
}

/// Moves the items that `keep` accepts to the front, in order, and counts them.
fn retain<T: Copy>(items: &mut [T], keep: impl Fn(&T) -> bool) -> usize {
    let cells = core::cell::Cell::from_mut(items).as_slice_of_cells();
    let kept = cells.iter().map(core::cell::Cell::get).filter(keep);
    kept.zip(cells).map(|(item, slot)| slot.set(item)).count()
}
