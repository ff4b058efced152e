//! Collects the weights that a pass makes.

use super::Weight;
use super::runs::{Entry, Key};
use super::weight::total;
use crate::row::heapsort;
use crate::sink::Full;

/// Adds to `cells`, of which there are `LANE` for each key, or else to `entries`.
pub struct Sink<'a, W, K, const LANE: usize> {
    pub(super) cells: &'a mut [W],
    pub(super) entries: &'a mut [Entry<W, K>],
    /// How many entries are in order, and how many there are. Later ones may repeat a world.
    pub(super) sorted: usize,
    pub(super) len: usize,
}

impl<W: Weight, K: Key, const LANE: usize> Sink<'_, W, K, LANE> {
    #[inline(always)]
    fn cells(&mut self, key: K, lane: u32, len: usize) -> Result<&mut [W], Full> {
        let start = key.as_().wrapping_mul(LANE).wrapping_add(lane as usize);
        self.cells.get_mut(start..start.wrapping_add(len)).ok_or(Full)
    }

    /// Adds `weight`, which is not 0, to one world.
    #[inline(always)]
    pub(super) fn put(&mut self, key: K, lane: u32, weight: W) -> Result<(), Full> {
        if LANE == 0 {
            return self.insert(Entry { key, lane, weight });
        }
        self.cells(key, lane, 1)?.iter_mut().for_each(|cell| *cell = cell.plus(weight));
        Ok(())
    }

    /// Adds `weights` times `factor` to the worlds from `lane` on, `slope` apart.
    #[inline(always)]
    pub fn add(
        &mut self,
        (key, lane, slope): (K, u32, i32),
        weights: &[W],
        factor: W::Factor,
    ) -> Result<(), Full> {
        match weights {
            [] => {}
            [weight] => self.put(key, lane, weight.times(factor))?,
            _ if slope == 0 => self.put(key, lane, total(weights).times(factor))?,
            _ if slope == 1 && LANE > 0 => {
                let cells = self.cells(key, lane, weights.len())?.iter_mut().zip(weights);
                cells.for_each(|(cell, weight)| *cell = cell.plus(weight.times(factor)));
            }
            _ => {
                let mut lane = lane;
                for weight in weights {
                    self.put(key, lane, weight.times(factor))?;
                    lane = lane.wrapping_add_signed(slope);
                }
            }
        }
        Ok(())
    }

    fn insert(&mut self, entry: Entry<W, K>) -> Result<(), Full> {
        let world = |entry: &Entry<W, K>| (entry.key, entry.lane);
        if self.len == self.entries.len() {
            self.settle();
        }
        let sorted = self.entries.get_mut(..self.sorted).unwrap_or_default();
        let is_last = sorted.last().is_none_or(|last| world(last) < world(&entry));
        let at = if is_last {
            sorted.len()
        } else {
            sorted.partition_point(|old| world(old) < world(&entry))
        };
        if let Some(old) = sorted.get_mut(at).filter(|old| world(old) == world(&entry)) {
            old.weight = old.weight.plus(entry.weight);
            return Ok(());
        }
        *self.entries.get_mut(self.len).ok_or(Full)? = entry;
        self.sorted += usize::from(is_last && self.sorted == self.len);
        self.len += 1;
        Ok(())
    }

    /// Puts the entries in order, with each world once.
    pub(super) fn settle(&mut self) {
        let Some(entries) = self.entries.get_mut(..self.len).filter(|_| self.sorted < self.len)
        else {
            return;
        };
        heapsort(entries, |entry| (entry.key, entry.lane));
        let mut kept = 0_usize;
        for at in 0..entries.len() {
            let Some(&entry) = entries.get(at) else { break };
            match entries.get_mut(kept.wrapping_sub(1)) {
                Some(last) if (last.key, last.lane) == (entry.key, entry.lane) => {
                    last.weight = last.weight.plus(entry.weight);
                }
                _ => {
                    entries.get_mut(kept).into_iter().for_each(|slot| *slot = entry);
                    kept += 1;
                }
            }
        }
        (self.sorted, self.len) = (kept, kept);
    }
}
