//! The dynamics: one rule for each kind of vertex.

use core::task::Poll;

/// What a step of a mission came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Status {
    /// It ran one vertex.
    Stepped,
    /// A condition has no answer yet. The next step asks it again.
    Waiting,
    /// It is at an `end`, and did nothing.
    Terminated,
}

/// What a condition may give.
#[diagnostic::on_unimplemented(
    message = "a condition gives `bool`, or `Option<bool>` or `Poll<bool>` if it may have to wait, and this is `{Self}`",
    note = "follow a `Result` with `?`"
)]
pub trait Answer {
    /// `None` if there is none yet.
    fn answer(self) -> Option<bool>;
}

impl Answer for bool {
    fn answer(self) -> Option<bool> {
        Some(self)
    }
}

impl Answer for Option<bool> {
    fn answer(self) -> Self {
        self
    }
}

impl Answer for Poll<bool> {
    fn answer(self) -> Option<bool> {
        if let Self::Ready(answer) = self { Some(answer) } else { None }
    }
}

/// A graph that another can run.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no graph that can be run here",
    note = "a graph that takes `&mut self` can be run only by those of the same controller"
)]
pub trait Subgraph {
    /// Has a variant for each `end`.
    type Exit;

    /// The `end` that it is at, if any.
    fn exit(&self) -> Option<Self::Exit>;
}

/// The place of control in a graph whose labels are `L`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stepper<L> {
    /// The vertex that the next step runs.
    pub at: L,
    /// Whether a `do .. until` has acted, and has had no answer since.
    pub has_acted: bool,
}

impl<L> Stepper<L> {
    /// Before the first step.
    pub const fn new(at: L) -> Self {
        Self { at, has_acted: false }
    }

    /// Follows a `goto`, or a `do` that has acted.
    pub fn go(&mut self, next: L) -> Status {
        *self = Self::new(next);
        Status::Stepped
    }

    /// Follows the condition of an `if`, or of a `do .. until` whose own label is `no`.
    pub fn branch(&mut self, answer: Option<bool>, yes: L, no: L) -> Status {
        answer.map_or(Status::Waiting, |answer| self.go(if answer { yes } else { no }))
    }
}
