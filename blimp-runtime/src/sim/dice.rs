//! Makes the choices of the true world.

use super::Host;
use crate::error::Site;

/// The draws and the rounds of hidden loops that one stretch of steps may take, over all its tries.
const FUEL: u32 = 1 << 23;
/// A filter is given this many values at random before the rest are searched in order.
const AT_RANDOM: u128 = 256;

/// Why the true world does not get through some steps.
pub enum Stuck {
    /// It fails a check. So will the estimator, which says why.
    Failed,
    /// The model drops it here.
    Dropped(&'static Site),
}

/// The draws for one stretch of steps.
pub struct Dice<'a> {
    host: &'a dyn Host,
    /// If set, a choice is its greatest value, or else its least, but for one time in so many.
    pub(super) bias: Option<(bool, u128)>,
    /// How many rounds of loops this try may still take.
    pub(super) rounds: u32,
    fuel: u32,
    pub(super) has_drawn: bool,
}

impl<'a> Dice<'a> {
    pub(super) fn new(host: &'a dyn Host) -> Self {
        Self { host, bias: None, rounds: FUEL, fuel: FUEL, has_drawn: false }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.fuel == 0
    }

    fn below(&mut self, count: u128) -> u128 {
        (self.has_drawn, self.fuel) = (true, self.fuel.saturating_sub(1));
        self.host.below(count)
    }

    /// Whether to take the greatest value or the least, if either.
    fn end(&mut self) -> Option<bool> {
        match self.bias {
            Some((high, times)) => (self.below(times) != 0).then_some(high),
            None if self.host.favours_ends() => match self.below(8) {
                3 | 4 => None,
                eighth => Some(eighth > 4),
            },
            None => None,
        }
    }

    /// Each of `lo..=hi` alike.
    pub fn even(&mut self, lo: i128, hi: i128) -> i128 {
        lo.saturating_add_unsigned(self.below(hi.abs_diff(lo).saturating_add(1)))
    }

    /// A position in the row that starts at `row`. `sums` has the running sums of the probabilities
    /// in each row, in units of 2^-63.
    pub fn by(&mut self, sums: &[u64], row: i128) -> i128 {
        let drawn = self.below(1 << 63) as u64;
        let row = sums.get(crate::glue::index(row)..).unwrap_or_default();
        row.iter().take_while(|sum| **sum <= drawn).count() as i128
    }

    /// One of `lo..=hi` that `accepts` holds of.
    ///
    /// # Errors
    /// If none is found, or a check in the filter fails.
    pub fn choose(
        &mut self,
        [lo, hi]: [i128; 2],
        site: &'static Site,
        mut accepts: impl FnMut(&mut Self, i128) -> Result<bool, Stuck>,
    ) -> Result<(), Stuck> {
        let count = if lo <= hi { hi.abs_diff(lo).saturating_add(1) } else { 0 };
        let end = self.end();
        let at_random = if end.is_none() && count > 1 { AT_RANDOM } else { 0 };
        for turn in 0..at_random + count {
            let value = match (turn.checked_sub(at_random), end) {
                (None, _) => self.even(lo, hi),
                (Some(at), Some(true)) => hi.saturating_sub_unsigned(at),
                (Some(at), Some(false)) => lo.saturating_add_unsigned(at),
                (Some(at), None) if at % 2 == 0 => lo.saturating_add_unsigned(at / 2),
                (Some(at), None) => hi.saturating_sub_unsigned(at / 2),
            };
            self.fuel = self.fuel.checked_sub(1).ok_or(Stuck::Dropped(site))?;
            // A search in order may not get far enough into a wide range.
            let strays = turn >= AT_RANDOM.pow(2) && {
                let value = self.even(lo, hi);
                accepts(self, value)?
            };
            if strays || accepts(self, value)? {
                return Ok(());
            }
        }
        Err(Stuck::Dropped(site))
    }

    /// Counts a round of a loop.
    ///
    /// # Errors
    /// If it seems not to end.
    pub fn round(&mut self, site: &'static Site) -> Result<(), Stuck> {
        let left = self.rounds.checked_sub(1).zip(self.fuel.checked_sub(1));
        self.has_drawn = true;
        (self.rounds, self.fuel) = left.ok_or(Stuck::Dropped(site))?;
        Ok(())
    }
}

/// `a + b`, saturating. Inlined into a twin, it can crash LLVM 22 on x86-64, with "Unable to copy
/// EFLAGS physical register".
#[inline(never)]
#[must_use]
pub fn sum(a: i128, b: i128) -> i128 {
    a.saturating_add(b)
}

/// `a - b`, likewise.
#[inline(never)]
#[must_use]
pub fn difference(a: i128, b: i128) -> i128 {
    a.saturating_sub(b)
}
