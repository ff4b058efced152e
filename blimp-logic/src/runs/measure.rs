//! Finds a `memory` that would have served, by making runs on the resizable copy.
//!
//! A size is reported only after the copy has got through the run with just that much, or if it
//! makes a distribution dense.

use std::time::Instant;

use super::child::tell;
use super::driver::Outcome;
use super::heap::{Resizable, with_memory};
use super::messages::{Call, News, Size};
use super::player::Player;
use super::subject::Subject;

/// How a run went with some memory.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Enough,
    TooLittle,
    /// It could not be made, or there was no time.
    Unknown,
}

pub(super) struct Gauge<'a> {
    subject: &'a Subject,
    copy: &'a Resizable,
    deadline: Instant,
    size: Size,
}

/// `bytes`, rounded up to two digits.
fn rounded(bytes: usize) -> usize {
    let unit = 10_usize.pow(bytes.max(10).ilog10() - 1);
    bytes.next_multiple_of(unit)
}

impl<'a> Gauge<'a> {
    pub fn new(subject: &'a Subject, copy: &'a Resizable, deadline: Instant) -> Self {
        Self { subject, copy, deadline, size: Size { too_little: copy.bytes, ..Size::default() } }
    }

    /// Finds what `failed` needs. Returns whether anything was enough.
    pub fn measure(&mut self, failed: &[Call]) -> bool {
        loop {
            let Size { too_little, for_run, .. } = self.size;
            let bytes = match for_run {
                None => self.more_than(too_little, 4),
                Some(enough) => between(too_little, enough),
            };
            let Some(bytes) = bytes else { break };
            match self.fit(failed, bytes) {
                Fit::Enough => self.size.for_run = Some(bytes),
                Fit::TooLittle => self.size.too_little = bytes,
                Fit::Unknown => break,
            }
            tell(&News::Measured(self.size.clone()));
        }
        self.size.for_run.is_some()
    }

    /// Raises the size until it serves for `others` too, the short ones first.
    pub fn extend(&mut self, failed: &[Call], mut others: Vec<Vec<Call>>) {
        let Some(mut bytes) = self.size.for_run else { return };
        others.sort_by_key(|run| (run.len(), run[0].readings.len()));
        others.dedup();
        let mut calls = 0;
        for run in others {
            let mut tried = bytes;
            let mut fit = self.fit(&run, tried);
            while fit == Fit::TooLittle
                && let Some(more) = self.more_than(tried, 2)
            {
                tried = more;
                fit = self.fit(&run, tried);
            }
            if fit == Fit::Enough && (tried == bytes || self.fit(failed, tried) == Fit::Enough) {
                bytes = tried;
                calls += run.len();
                self.size.for_all = Some((bytes, calls));
                tell(&News::Measured(self.size.clone()));
            }
        }
    }

    /// About `factor` times `bytes`, unless that is more than may be tried.
    fn more_than(&self, bytes: usize, factor: usize) -> Option<usize> {
        let more = rounded(bytes.checked_mul(factor)?);
        match self.copy.ample.map(rounded) {
            Some(ample) if bytes < ample && ample <= more => Some(ample),
            // A method that takes `&self` works on a second belief.
            _ => Some(more).filter(|more| *more <= self.subject.settings.memory / 2),
        }
    }

    fn fit(&self, run: &[Call], bytes: usize) -> Fit {
        // The real distribution would be dense, and have a weight for every world.
        if self.copy.ample.is_some_and(|ample| bytes >= ample) {
            return Fit::Enough;
        }
        let mut player = Player::new(self.subject, &self.copy.driver);
        for call in run {
            if Instant::now() >= self.deadline {
                return Fit::Unknown;
            }
            let (step, exhaustion) = with_memory(Some(bytes), || player.make_if_it_ends(call));
            match step.outcome {
                _ if exhaustion.is_some() => return Fit::TooLittle,
                Outcome::NotCalled => return Fit::Unknown,
                Outcome::Stopped | Outcome::Panicked(_) => break,
                _ => {}
            }
        }
        Fit::Enough
    }
}

/// A size between these two, unless they are within an eighth of each other.
fn between(too_little: usize, enough: usize) -> Option<usize> {
    let middle = rounded(too_little.midpoint(enough));
    (enough - too_little > enough / 8 && middle < enough).then_some(middle)
}
