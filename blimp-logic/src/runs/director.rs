//! The host of a `Sim` in the tests. It draws a call's readings or feeds them, and notes what happens.

use std::cell::RefCell;
use std::rc::Rc;

use blimp_runtime::Error;
use blimp_runtime::sim::{End, Event, Function, Host, Kind, Mode, Schema, Seed, Source, Use};

use super::driver::Outcome;
use super::messages::Call;

/// Where a `Sim` gets its readings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Readings {
    /// From its true world.
    Drawn,
    /// The same, but a reading that is an `Option` is never there. That makes a belief grow.
    Withheld,
    /// From the call that it is asked to make.
    Replayed,
}

/// What happened in one call of a `Sim`.
#[derive(Default)]
pub(super) struct Take {
    /// The call, with its readings.
    pub call: Call,
    /// The claims that it broke.
    pub broken: Vec<Error>,
    /// How it ended, if it was begun and did not panic.
    pub outcome: Option<Outcome>,
}

#[derive(Default)]
struct Progress {
    asked: Call,
    function: Option<&'static Function>,
    take: Take,
    /// How many of the next draws say whether a reading is there.
    tosses: usize,
}

struct Shared {
    seed: Seed,
    readings: Readings,
    progress: RefCell<Progress>,
}

/// What a `Sim` in the tests starts from. Its clones share their state.
#[derive(Clone)]
pub struct Director(Rc<Shared>);

impl Director {
    pub(super) fn new(seed: Seed, readings: Readings) -> Self {
        Self(Rc::new(Shared { seed, readings, progress: RefCell::default() }))
    }

    /// Says which call the `Sim` is about to be given.
    pub(super) fn expect(&self, call: &Call) {
        self.0.progress.replace(Progress { asked: call.clone(), ..Progress::default() });
    }

    /// What happened in that call.
    pub(super) fn take(&self) -> Take {
        self.0.progress.take().take
    }

    fn is_replaying(&self) -> bool {
        self.0.readings == Readings::Replayed
    }
}

impl Source for Director {
    type Host = Self;

    fn into_host(self) -> Self {
        self
    }
}

impl Host for Director {
    fn below(&self, count: u128) -> u128 {
        let progress = &mut *self.0.progress.borrow_mut();
        if progress.tosses > 0 {
            progress.tosses -= 1;
            return 0;
        }
        self.0.seed.below(count)
    }

    fn favours_ends(&self) -> bool {
        self.0.seed.favours_ends()
    }

    fn begin(&self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode {
        let progress = &mut *self.0.progress.borrow_mut();
        let function = &schema.functions[function];
        progress.function = Some(function);
        let call = Call { readings: Vec::new(), rounds: 0, ..progress.asked.clone() };
        progress.take = Take { call, ..Take::default() };
        if self.0.readings == Readings::Withheld {
            let tossed = function.arguments.iter().filter(|(column, used)| {
                column.kind == Kind::Presence && column.within.is_none() && *used != Use::Given
            });
            progress.tosses = tossed.count();
        }
        if !self.is_replaying() {
            return Mode::Simulate;
        }
        for (argument, asked) in arguments.iter_mut().zip(&progress.asked.arguments) {
            *argument = *asked;
        }
        Mode::Replay
    }

    fn read(&self, reading: usize, mut value: i128) -> Option<i128> {
        let progress = &mut *self.0.progress.borrow_mut();
        let is_argument = progress.function?.readings[reading].argument.is_some();
        if self.is_replaying() && !is_argument {
            let left = &mut progress.asked.readings;
            value = left.remove(left.iter().position(|(index, _)| *index == reading)?).1;
        }
        progress.take.call.readings.push((reading, value));
        Some(value)
    }

    fn note(&self, event: Event) {
        if let Event::Broken(error) = event {
            self.0.progress.borrow_mut().take.broken.push(error);
        }
    }

    fn round(&self) -> bool {
        let progress = &mut *self.0.progress.borrow_mut();
        progress.take.call.rounds += 1;
        progress.take.call.rounds <= progress.asked.rounds
    }

    fn end(&self, arguments: &[i128], end: End, _can_repeat: bool) -> bool {
        let outcome = match end {
            End::Done(result) => Outcome::returned(result),
            End::Failed(error) => Outcome::failed(error),
            End::Redrawn | End::Excluded(_) => Outcome::NotCalled,
            End::Stopped => Outcome::Stopped,
        };
        let progress = &mut *self.0.progress.borrow_mut();
        progress.take.outcome = Some(outcome);
        progress.take.call.arguments = arguments.to_vec();
        if let Some(function) = progress.function.filter(|_| !self.is_replaying()) {
            guess_indirect_arguments(function, &mut progress.take.call);
        }
        false
    }
}

/// A `Sim` draws the reading `i32::from(raw)`, and no value for `raw`. Most such readings are their
/// argument in another type, so the real code is given the reading in its place.
fn guess_indirect_arguments(function: &Function, call: &mut Call) {
    let mut computed =
        call.readings.iter().filter(|(index, _)| function.readings[*index].argument.is_none());
    for ((column, used), argument) in function.arguments.iter().zip(&mut call.arguments) {
        if let (Use::Indirect, Kind::Int([least, greatest])) = (used, column.kind)
            && let Some((_, reading)) = computed.next()
        {
            *argument = (*reading).clamp(least, greatest);
        }
    }
}
