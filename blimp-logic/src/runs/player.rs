//! Makes calls on one controller, and keeps a record of them.

use blimp_lang::ir::Source;
use blimp_runtime::Seed;
use blimp_runtime::sim::Kind;

use super::director::{Director, Readings};
use super::driver::{Driver, Outcome, Request, Session};
use super::messages::Call;
use super::sensor::feeding;
use super::subject::Subject;

/// A call that was made.
#[derive(Clone)]
pub(super) struct Step {
    pub call: Call,
    /// What the closures among its arguments gave.
    pub sensed: Vec<(Kind, i128)>,
    pub outcome: Outcome,
}

pub(super) struct Player<'a> {
    subject: &'a Subject,
    session: Session,
    director: Director,
}

impl<'a> Player<'a> {
    /// For the `Sim`, whose host is `director`.
    pub fn of_sim(subject: &'a Subject, driver: &Driver, director: Director) -> Self {
        Self { subject, session: driver.start(), director }
    }

    /// For the real code or its copy, which never ask for a host.
    pub fn new(subject: &'a Subject, driver: &Driver) -> Self {
        Self::of_sim(subject, driver, Director::new(Seed::new(0), Readings::Replayed))
    }

    /// Makes `call`, however long it may take.
    pub fn make(&mut self, call: &Call) -> Step {
        let function = &self.subject.model.functions[call.function];
        let is_computed = |index: usize| {
            function.readings.get(index).is_some_and(|reading| reading.source == Source::Computed)
        };
        let computed = call.readings.iter().filter(|(index, _)| is_computed(*index));
        let request = Request {
            function: call.function,
            arguments: &call.arguments,
            director: &self.director,
        };
        let (outcome, sensed) =
            feeding(computed.map(|(_, value)| *value).collect(), || self.session.call(&request));
        Step { call: call.clone(), sensed, outcome }
    }

    /// Makes `call`, unless it may go on for ever with no sensor by which to stop it.
    pub fn make_if_it_ends(&mut self, call: &Call) -> Step {
        if call.ends || self.subject.callable(call.function).is_some_and(|each| each.has_sensor) {
            return self.make(call);
        }
        Step { call: call.clone(), sensed: Vec::new(), outcome: Outcome::NotCalled }
    }
}
