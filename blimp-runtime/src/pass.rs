//! Runs one generated pass over the rows.

use crate::belief::{BeliefIn, Storage};
use crate::error::{Error, Site};
use crate::row::{Key, Lane, Row, shift};
use crate::sink::{Full, Sink};

/// Where a call keeps its belief within the storage.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    /// Rows below this belong to someone else: the committed belief, or an enclosing loop.
    pub(crate) floor: usize,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Cursor {
    pub(crate) fn len(&self) -> usize {
        self.end.wrapping_sub(self.start)
    }

    /// Whether no world is left.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// Closes the gap that the previous pass left, and returns the first free row.
    #[inline(always)]
    fn compact<T: Copy>(&mut self, rows: &mut [T]) -> usize {
        if self.start > self.floor {
            let len = self.len();
            shift(rows, self.start, self.floor, len);
            (self.start, self.end) = (self.floor, self.floor.wrapping_add(len));
        }
        self.end.max(self.floor)
    }
}

/// The first check that failed in a pass, by its number and its error.
///
/// A pass takes worlds one by one, but must report the check that comes first in the source, as
/// if it had taken statements one by one.
pub struct Fault(pub Option<(u32, Error)>);

impl Fault {
    /// Notes that a check failed in some world.
    #[cold]
    pub fn note(&mut self, check: u32, site: &'static Site, value: Option<i64>) {
        if self.0.is_none_or(|(earlier, _)| check < earlier) {
            self.0 = Some((check, Error::at(site, value)));
        }
    }
}

impl<K: Key, L: Lane, S: Storage<Row<K, L>>> BeliefIn<K, L, S> {
    /// Replaces the rows under the cursor by those that `body` makes of them.
    ///
    /// # Errors
    /// If they do not fit.
    #[inline(always)]
    pub fn pass(
        &mut self,
        at: &mut Cursor,
        body: impl FnOnce(&[Row<K, L>], &mut Sink<'_, K, L>) -> Result<(), Full>,
    ) -> Result<(), Full> {
        let free = at.compact(self.rows.as_mut());
        let (used, room) = self.rows.as_mut().split_at_mut_checked(free).ok_or(Full)?;
        let mut sink = Sink::new(room, 0);
        body(used.get(at.start..at.end).ok_or(Full)?, &mut sink)?;
        (at.start, at.end) = (free, free.wrapping_add(sink.finish()));
        Ok(())
    }
}
