//! What a `Sim` asks of whatever runs it.

use super::{Message, Schema};
use crate::Error;

/// What a `Sim` is started from: a `u64`, a `blimp::Seed`, or what `blimp-sim` gives a scenario.
#[diagnostic::on_unimplemented(
    message = "a `Sim` starts from a `u64` or a `blimp::Seed`, and this is `{Self}`"
)]
pub trait Source {
    /// What makes the draws.
    type Host: Host;

    /// The host.
    fn into_host(self) -> Self::Host;
}

/// How a call is to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The true world gives the readings.
    Simulate,
    /// The host gives them, and there is no true world.
    Replay,
    /// The same, but the call is undone at its end.
    Trial,
    /// It is not: the run is over.
    Stop,
}

/// Something that happens in a call.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// No world gives the reading with this index.
    Impossible(usize),
    /// A claim is false.
    Broken(Error),
    /// Some worlds of the belief: the ends of each hidden variable that is stored, and their weight.
    Worlds(&'a [Option<[i128; 2]>], f64),
    /// The true value of each hidden variable that has one.
    Truth(&'a [Option<i128>]),
    /// The values of the modelled fields.
    Fields(&'a [i128]),
}

/// How a call ends.
#[derive(Clone, Copy)]
pub enum End<'a> {
    /// With this result.
    Done(&'a [i128]),
    /// With an error.
    Failed(Message<'a>),
    /// The model drops the true world, so the call is made again with other draws.
    Redrawn,
    /// The same, but it is not.
    Excluded(Error),
    /// It was stopped, or it was a trial.
    Stopped,
}

/// Makes the draws of a simulation. It may also watch the calls, or feed them.
pub trait Host {
    /// Any number below `count`, which is not 0.
    fn below(&self, count: u128) -> u128;

    /// Whether a `choose!` is to favour the ends of its range.
    fn favours_ends(&self) -> bool;

    /// Starts a call, whose arguments it may replace.
    fn begin(&self, _: &'static Schema, _function: usize, _arguments: &mut [i128]) -> Mode {
        Mode::Simulate
    }

    /// Whether this reading is to be computed as the controller does.
    fn computes(&self, _reading: usize) -> bool {
        false
    }

    /// The value to observe in place of `value`, or `None` to stop.
    fn read(&self, _reading: usize, value: i128) -> Option<i128> {
        Some(value)
    }

    /// Whether it has a use for [`Event::Worlds`].
    fn watches(&self) -> bool {
        false
    }

    /// Is told of something.
    fn note(&self, _: Event) {}

    /// Is told that a program's loop goes round, and says whether to go on.
    fn round(&self) -> bool {
        true
    }

    /// Ends a call, and says whether to make it again. That is done only if it `can_repeat`.
    fn end(&self, _arguments: &[i128], _: End, _can_repeat: bool) -> bool {
        false
    }

    /// The function that a new controller is to be called with next, if the host decides that.
    fn next(&self) -> Option<usize> {
        None
    }
}
