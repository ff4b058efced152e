//! What rustc makes of the claims of a generated policy, and the inputs on which to ask.

use std::cell::Cell;
use std::panic;
use std::sync::Once;

use fastrand::Rng;

/// How many points a claim is tried on. A circuit is evaluated on that many at once.
pub const POINTS: usize = u64::BITS as usize;

/// A generated policy.
pub struct Case {
    pub seed: u64,
    /// The policy, from the macro.
    pub stated: blimp::Source,
    /// A routine with its signature, which returns its last input.
    pub routine: blimp::Source,
    /// The least and the greatest value of each input.
    pub ranges: &'static [[i128; 2]],
    pub requires: Oracle,
    pub ensures: Oracle,
    pub events: &'static [Oracle],
}

/// A condition as plain Rust, which takes the inputs of a [`Point`].
pub struct Oracle {
    pub holds: fn(&[i128]) -> bool,
    /// The result near which its answer changes.
    pub pivot: fn(&[i128]) -> i128,
}

/// The inputs of a call. The last is also its result.
#[derive(Debug)]
pub struct Point {
    pub inputs: Vec<i128>,
}

impl Point {
    pub fn result(&self) -> i128 {
        self.inputs[self.inputs.len() - 1]
    }
}

/// The value of `function`, or `None` if it panics, which is not reported.
fn quietly<T>(function: fn(&[i128]) -> T, inputs: &[i128]) -> Option<T> {
    thread_local!(static IS_QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_QUIET.get() {
                report(panic);
            }
        }));
    });
    IS_QUIET.set(true);
    let value = panic::catch_unwind(|| function(inputs));
    IS_QUIET.set(false);
    value.ok()
}

impl Oracle {
    /// Whether it holds, or `None` if it panics.
    pub fn answer(&self, point: &Point) -> Option<bool> {
        quietly(self.holds, &point.inputs)
    }
}

/// A value of a type, which is often small, at an end, or beside a power of two.
fn value([least, greatest]: [i128; 2], rng: &mut Rng) -> i128 {
    let bits = (greatest - least).count_ones();
    let value = match rng.u8(..10) {
        0 => least,
        1 => greatest,
        2 => (1 << rng.u32(..bits)) + rng.i128(-1..=1),
        3 => rng.i128(least..=greatest),
        // The widths of the types, for shifts.
        4 => (8 << rng.u32(..4)) - rng.i128(0..=1),
        5 => -1,
        _ => rng.i128(least.max(-3)..=5),
    };
    value.clamp(least, greatest)
}

impl Case {
    /// Random inputs, with results at or beside the one on which `oracle` turns.
    pub fn points(&self, oracle: &Oracle, rng: &mut Rng) -> Vec<Point> {
        let last = self.ranges.len() - 1;
        let [least, greatest] = self.ranges[last];
        let mut points = Vec::new();
        for _ in 0..POINTS {
            let mut inputs = Vec::from_iter(self.ranges.iter().map(|range| value(*range, rng)));
            if let Some(pivot) = quietly(oracle.pivot, &inputs) {
                let offset = [0, 0, 0, 0, 1, -1][rng.usize(..6)];
                inputs[last] = (pivot + offset).clamp(least, greatest);
            }
            points.push(Point { inputs });
        }
        points
    }
}
