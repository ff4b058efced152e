//! What the closures that a driver passes as sensors give.
//!
//! The values wait in a thread-local, so that a closure captures nothing and meets any usual bound.

use std::cell::RefCell;
use std::collections::VecDeque;

use blimp_runtime::sim::Kind;
use fastrand::Rng;

use super::arguments::small_value;
use super::driver::stop;

/// How many values are made up after the readings of a call, for a closure that gives something
/// else. The call is then stopped, which is how an endless program ends.
const SPARE: usize = 64;

#[derive(Default)]
struct Feed {
    readings: VecDeque<i128>,
    made_up: usize,
    given: Vec<(Kind, i128)>,
}

thread_local! {
    static FEED: RefCell<Feed> = RefCell::default();
}

/// Makes `call` with sensors that give `readings`. Returns what they gave too.
pub(super) fn feeding<T>(
    readings: VecDeque<i128>,
    call: impl FnOnce() -> T,
) -> (T, Vec<(Kind, i128)>) {
    FEED.set(Feed { readings, ..Feed::default() });
    let result = call();
    (result, FEED.take().given)
}

impl Feed {
    fn next(&mut self, kind: Kind) -> Option<i128> {
        if kind == Kind::Presence {
            return Some(1);
        }
        let value = match self.readings.pop_front() {
            Some(reading) => reading,
            None if self.made_up == SPARE => return None,
            None => {
                self.made_up += 1;
                small_value(kind, &mut Rng::with_seed(self.made_up as u64))
            }
        };
        self.given.push((kind, value));
        Some(value)
    }
}

/// The next result of a sensor, whose scalars have these types.
#[must_use]
pub fn sense(kinds: &[Kind]) -> Vec<i128> {
    let values: Option<_> =
        FEED.with_borrow_mut(|feed| kinds.iter().map(|kind| feed.next(*kind)).collect());
    values.unwrap_or_else(|| stop())
}
