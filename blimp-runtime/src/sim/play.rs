//! One call of a `Sim`.

use core::cell::Cell;

use super::{Dice, End, Event, Function, Host, Kind, Message, Mode, Role, Schema, Stuck, Use};
use crate::error::{Cause, Site};
use crate::weighted::Number;
use crate::{Error, Result};

/// The tries at a stretch of steps that are made by the policy, and in all.
const TRIES: [u32; 2] = [1 << 10, 1 << 12];
/// The same when the whole call is being made again.
const LATER_TRIES: [u32; 2] = [16, 64];
/// The tries at a whole call.
const CALLS: u32 = 1 << 12;
/// The rounds of observable loops in one call.
const ROUNDS: u32 = 1 << 20;
/// Real numbers that differ by less than this part of their size may be equal but for rounding.
const ROUNDING: f64 = 1e-4;

const fn nowhere(cause: Cause) -> Site {
    Site { cause, statement: "", file: "", line: 0 }
}

const STOPPED: Error = Error::at(&nowhere(Cause::Stopped), None);
const LOST: Error = Error::at(&nowhere(Cause::Lost), None);
const FULL: Error = Error::at(&nowhere(Cause::Memory), None);

/// A claim that was broken by a call that could not say so.
pub type Untold = Cell<Option<Error>>;

/// What is known of one try at a call.
#[derive(Default)]
struct Attempt {
    /// Whether the true world has failed a check, and so moves no further.
    has_failed: bool,
    dropped: Option<Error>,
    /// Whether that might have gone otherwise with other draws before the stretch that it was in.
    has_drawn: bool,
    is_stopped: bool,
    broken: Option<Error>,
    /// Whether the claim in hand turns on rounding.
    is_close: bool,
    is_found: bool,
    rounds: u32,
}

/// A call under way, with `N` hidden variables and `A` scalars in its arguments, at most.
pub struct Play<'a, const N: usize, const A: usize> {
    host: &'a dyn Host,
    untold: &'a Untold,
    schema: &'static Schema,
    function: (usize, &'static Function),
    /// The true world and the arguments that each try starts from.
    start: ([i128; N], [i128; A]),
    /// The true world. Its fields come first.
    pub truth: [i128; N],
    /// The arguments, with the readings so far.
    pub arguments: [i128; A],
    observed: [bool; A],
    mode: Mode,
    tries: u32,
    now: Attempt,
}

fn padded<const N: usize>(values: &[i128]) -> [i128; N] {
    core::array::from_fn(|at| values.get(at).copied().unwrap_or(0))
}

impl<'a, const N: usize, const A: usize> Play<'a, N, A> {
    /// For a call of `function`, which has this index.
    pub fn new(
        (host, untold): (&'a dyn Host, &'a Untold),
        schema: &'static Schema,
        function: (usize, &'static Function),
        truth: &[i128],
        arguments: &[i128],
    ) -> Self {
        let start = (padded(truth), padded(arguments));
        Self {
            host,
            untold,
            schema,
            function,
            start,
            truth: start.0,
            arguments: start.1,
            observed: [false; A],
            mode: Mode::Simulate,
            tries: 0,
            now: Attempt::default(),
        }
    }

    /// Starts a try.
    pub fn begin(&mut self) {
        (self.truth, self.arguments) = self.start;
        (self.observed, self.now) = ([false; A], Attempt::default());
        let (index, Function { arguments: columns, .. }) = self.function;
        let arguments = self.arguments.get_mut(..columns.len()).unwrap_or_default();
        self.mode = self.host.begin(self.schema, index, arguments);
        for (at, (column, used)) in columns.iter().enumerate() {
            if (self.mode, column.kind) == (Mode::Simulate, Kind::Presence) && *used != Use::Given {
                let is_there = column.within.is_none_or(|outer| arguments.get(outer) == Some(&1));
                let present = if is_there { self.host.below(2) as i128 } else { 0 };
                arguments.get_mut(at).into_iter().for_each(|slot| *slot = present);
                self.now.has_drawn = true;
            }
        }
    }

    fn stop<T>(&mut self, error: Error) -> Result<T> {
        self.now.is_stopped = true;
        Err(error)
    }

    /// # Errors
    /// If the call is not to be made.
    pub fn enter(&mut self) -> Result<()> {
        let error = self.untold.take().or((self.mode == Mode::Stop).then_some(STOPPED));
        error.map_or(Ok(()), |error| self.stop(error))
    }

    fn has_truth(&self) -> bool {
        self.mode == Mode::Simulate && !self.now.has_failed && self.now.dropped.is_none()
    }

    /// Moves the true world through a stretch of steps, with other draws for as long as the model
    /// drops it.
    pub fn steps(&mut self, mut steps: impl FnMut(&mut [i128; N], &mut Dice) -> Result<(), Stuck>) {
        let (mut dice, before) = (Dice::new(self.host), self.truth);
        let [fair, all] = if self.tries == 0 { TRIES } else { LATER_TRIES };
        for turn in (0..all).filter(|_| self.mode == Mode::Simulate) {
            if self.now.has_failed || turn == 0 && self.now.dropped.is_some() {
                return;
            }
            // What is seldom allowed is most often nearly all of one end, such as few faults.
            dice.bias = (turn >= fair).then(|| (turn % 2 == 1, 2 << (turn / 2 % 6)));
            dice.rounds = 1 << (12 + turn).min(22);
            (self.truth, self.now.dropped) = (before, None);
            match steps(&mut self.truth, &mut dice) {
                Err(Stuck::Failed) => self.now.has_failed = true,
                Err(Stuck::Dropped(site)) => self.now.dropped = Some(Error::at(site, None)),
                Ok(()) => return self.now.has_drawn |= dice.has_drawn,
            }
            if !dice.has_drawn || dice.is_spent() {
                return;
            }
        }
    }

    /// Whether this reading is to be computed as the controller does.
    #[must_use]
    pub fn computes(&self, reading: usize) -> bool {
        self.mode != Mode::Simulate && self.host.computes(reading)
    }

    /// The value to observe. `truth` is what the true world gives, and `own` what the controller
    /// computed, if it did. `site` is blamed if they must agree and do not.
    ///
    /// # Errors
    /// If there is none.
    pub fn read(
        &mut self,
        index: usize,
        truth: i128,
        own: Option<i128>,
        site: &'static Site,
    ) -> Result<i128> {
        let reading = self.function.1.readings.get(index).ok_or(STOPPED)?;
        let slot = reading.argument.and_then(|at| {
            let kind = self.function.1.arguments.get(at)?.0.kind;
            Some((*self.arguments.get(at)?, *self.observed.get(at)?, kind))
        });
        let is_allowed = match slot {
            Some((earlier, true, _)) => earlier == truth,
            Some((_, _, Kind::Int([lo, hi]))) => (lo..=hi).contains(&truth),
            _ => !reading.is_fixed || own == Some(truth),
        };
        if self.has_truth() && !is_allowed {
            self.now.dropped = Some(Error::at(site, None));
        }
        self.now.dropped.map_or(Ok(()), Err)?;
        let value = match self.mode {
            _ if reading.is_fixed => return Ok(own.unwrap_or(truth)),
            Mode::Simulate => truth,
            _ => own.or(slot.map(|slot| slot.0)).unwrap_or(0),
        };
        let value = self.host.read(index, value).map_or_else(|| self.stop(STOPPED), Ok)?;
        let slots = self.arguments.iter_mut().zip(&mut self.observed);
        if let Some((slot, observed)) = reading.argument.and_then(|at| { slots }.nth(at)) {
            (*slot, *observed) = (value, true);
        }
        Ok(value)
    }

    /// Gives `error`, which says that no world gives this reading.
    pub fn impossible(&self, reading: usize, error: Error) -> Error {
        self.host.note(Event::Impossible(reading));
        error
    }

    /// Gives two real numbers that a claim compares.
    pub fn compared<T: Number>(&mut self, a: T, b: T) -> (T, T) {
        let (x, y) = (a.cast::<f64>(), b.cast::<f64>());
        let gap = (x - y).abs();
        // A probability of 0 or 1 is exact.
        let is_exact = gap == 0.0 && (x == 0.0 || x == 1.0);
        self.now.is_close |= !is_exact && gap <= ROUNDING * x.abs().max(y.abs());
        (a, b)
    }

    /// Notes how the claim at `site` came out. One that overflows is false.
    pub fn claim(&mut self, site: &'static Site, holds: Result<bool>) {
        let is_close = core::mem::take(&mut self.now.is_close);
        if holds != Ok(true) && !is_close && self.now.dropped.is_none() {
            self.breaks(Error::at(site, None));
        }
    }

    fn breaks(&mut self, error: Error) {
        if matches!(self.mode, Mode::Simulate | Mode::Replay) {
            self.host.note(Event::Broken(error));
            self.now.broken.get_or_insert(error);
        }
    }

    /// Starts a round of an observable loop. `is_step` is whether it is a step of a program.
    ///
    /// # Errors
    /// If the run ends here.
    pub fn round(&mut self, is_step: bool) -> Result<()> {
        self.now.dropped.map_or(Ok(()), Err)?;
        if self.mode == Mode::Simulate {
            self.now.rounds += 1;
            self.now.broken.map_or(Ok(()), |broken| self.stop(broken))?;
        }
        let goes_on = self.now.rounds <= ROUNDS && (!is_step || self.host.round());
        if goes_on { Ok(()) } else { self.stop(STOPPED) }
    }

    /// Ends the body of a call, and has `keep` keep its belief.
    ///
    /// # Errors
    /// If it is to be undone, or there is no room.
    pub fn finish<E>(&mut self, keep: impl FnOnce() -> Result<(), E>) -> Result<()> {
        self.now.dropped.map_or(Ok(()), Err)?;
        if self.mode == Mode::Trial { self.stop(STOPPED) } else { keep().or(Err(FULL)) }
    }

    /// Takes some worlds of the belief, and looks for `truth` among them.
    pub fn worlds(&mut self, truth: &[Option<i128>], ends: &[Option<[i128; 2]>], weight: f64) {
        let has = |(truth, ends): (&Option<i128>, &Option<[i128; 2]>)| {
            truth.zip(*ends).is_none_or(|(value, [lo, hi])| lo <= value && value <= hi)
        };
        self.now.is_found = self.now.is_found || truth.iter().zip(ends).all(has);
        if self.host.watches() {
            self.host.note(Event::Worlds(ends, weight));
        }
    }

    /// Follows the last of them.
    pub fn shown(&mut self, truth: &[Option<i128>]) {
        let is_found = core::mem::take(&mut self.now.is_found);
        if self.has_truth() {
            self.host.note(Event::Truth(truth));
            if !is_found {
                self.breaks(LOST);
            }
        }
    }

    /// Takes the values of the modelled fields.
    pub fn fields(&self, values: &[i128]) {
        self.host.note(Event::Fields(values));
    }

    /// Makes a world of a belief the true one. `each` gives the belief as [`Self::worlds`] takes it.
    pub fn pick(&mut self, each: impl Fn(&mut dyn FnMut(&[Option<[i128; 2]>], f64))) {
        let count = |ends: &Option<[i128; 2]>| ends.map_or(1.0, |[lo, hi]| (hi - lo + 1) as f64);
        let mass = |ends: &[_], weight| ends.iter().map(count).fold(weight, |a: f64, b| a * b);
        let (mut total, mut dice) = (0.0, Dice::new(self.host));
        each(&mut |ends, weight| total += mass(ends, weight));
        let mut left = total * (self.host.below(1 << 53) as f64 / (1_u64 << 53) as f64);
        let mut chosen = [[0; 2]; N];
        each(&mut |ends, weight| {
            if left >= 0.0 {
                chosen.iter_mut().zip(ends).for_each(|(own, ends)| *own = ends.unwrap_or_default());
            }
            left -= mass(ends, weight);
        });
        self.truth = chosen.map(|[lo, hi]| if lo < hi { dice.even(lo, hi) } else { lo });
    }

    /// Ends a try, and says whether to make another. That is so only if the call `can_repeat`.
    pub fn end(&mut self, outcome: Result<&[i128], Message>, can_repeat: bool) -> bool {
        // To draw again from a later state would make some runs more likely than they are.
        let is_fair = !self.schema.is_weighted
            || matches!(self.function.1.role, Role::Constructor | Role::Program);
        self.tries += 1;
        let redraws = self.now.has_drawn && can_repeat && is_fair && self.tries < CALLS;
        let end = match (outcome, self.now.dropped) {
            _ if self.now.is_stopped || self.mode == Mode::Stop => End::Stopped,
            (Ok(result), _) => End::Done(result),
            (_, Some(_)) if redraws => End::Redrawn,
            (_, Some(error)) => End::Excluded(error),
            (Err(message), None) => End::Failed(message),
        };
        let arguments = self.arguments.get(..self.function.1.arguments.len()).unwrap_or_default();
        self.host.end(arguments, end, can_repeat) && can_repeat || matches!(end, End::Redrawn)
    }

    /// The first claim that the call broke. In a replay the host deals with those.
    #[must_use]
    pub fn broken(&self) -> Option<Error> {
        self.now.broken.filter(|_| self.mode == Mode::Simulate)
    }

    /// Leaves that for the next call that can fail.
    pub fn put_off(&self) {
        self.untold.set(self.untold.get().or(self.broken()));
    }
}
