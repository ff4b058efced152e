//! One run, made on the `Sim` and on the real code side by side.
//!
//! The `Sim` draws the readings and tests the claims. But it runs code of its own with storage of
//! its own, so only the real code shows for certain what the device would do.

use blimp_lang::ir::{FunctionKind, Stmt};
use blimp_runtime::{Error, ErrorKind};

use super::director::Director;
use super::driver::Outcome;
use super::findings::{Fault, Findings, Side};
use super::heap::with_memory;
use super::messages::Call;
use super::player::{Player, Step};
use super::postconditions;
use super::subject::{Subject, has_loop};

/// What a call did to a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    /// It succeeded.
    Made,
    /// It failed or could not be made, and another may be tried.
    Refused,
    /// The run cannot go on.
    Over,
}

struct Track<'a> {
    player: Player<'a>,
    steps: Vec<Step>,
    is_over: bool,
}

impl<'a> Track<'a> {
    fn new(player: Player<'a>) -> Self {
        Self { player, steps: Vec::new(), is_over: false }
    }

    /// Adds `step` to the record, unless it cannot have changed anything.
    fn keep(&mut self, step: Step) -> Progress {
        let progress = match &step.outcome {
            Outcome::NotCalled => return Progress::Refused,
            Outcome::Failed(error) if error.kind() == ErrorKind::PreconditionFailed => {
                return Progress::Refused;
            }
            outcome if outcome.exhaustion().is_some() => Progress::Over,
            Outcome::Returned(_) => Progress::Made,
            Outcome::Failed(_) | Outcome::FailedOtherwise(_) => Progress::Refused,
            Outcome::Stopped | Outcome::Panicked(_) => Progress::Over,
        };
        self.is_over |= progress == Progress::Over;
        self.steps.push(step);
        progress
    }
}

pub(super) struct Trial<'a> {
    subject: &'a Subject,
    sim: Option<(Track<'a>, Director)>,
    real: Track<'a>,
    /// Whether the real code has taken every step that the `Sim` has.
    is_in_step: bool,
    /// The resizable copy, once it is needed, and how many of the real steps it has taken.
    copy: Option<(Player<'a>, usize)>,
    /// Whether the `Sim` has run out of its own memory.
    pub has_sim_run_out: bool,
}

impl<'a> Trial<'a> {
    /// It leaves the `Sim` out unless it has a `director` for it.
    pub fn new(subject: &'a Subject, director: Option<Director>) -> Self {
        let sim = subject.compiled.simulated.as_ref().zip(director).map(|(driver, director)| {
            (Track::new(Player::of_sim(subject, driver, director.clone())), director)
        });
        let real = Track::new(Player::new(subject, &subject.compiled.real));
        Self { subject, sim, real, is_in_step: true, copy: None, has_sim_run_out: false }
    }

    /// Has the `Sim` make `call` with readings of its own, and the real code with the same.
    pub fn simulate(&mut self, call: &Call, findings: &mut Findings) -> Progress {
        let Some(simulated) = self.on_sim(call, findings) else { return Progress::Over };
        let real = match simulated.outcome {
            Outcome::NotCalled | Outcome::Panicked(_) => Outcome::NotCalled,
            _ => self.on_real(&simulated.call, findings),
        };
        self.conclude(simulated, &real, findings)
    }

    /// Makes `call` as it is, on both.
    pub fn replay(&mut self, call: &Call, findings: &mut Findings) {
        let real = self.on_real(call, findings);
        // The rest of the run would be made from another state than was meant.
        self.real.is_over |= !real.is_success();
        if let Some(simulated) = self.on_sim(call, findings)
            && self.conclude(simulated, &real, findings) != Progress::Made
        {
            self.sim = None;
        }
    }

    /// The calls that the real code has been given.
    pub fn into_calls(self) -> Vec<Call> {
        self.real.steps.into_iter().map(|step| step.call).collect()
    }

    fn on_sim(&mut self, call: &Call, findings: &mut Findings) -> Option<Step> {
        let (track, director) = self.sim.as_mut()?;
        director.expect(call);
        let mut step = track.player.make(call);
        let take = director.take();
        if let Some(outcome) = take.outcome {
            let function = &self.subject.model.functions[call.function];
            let ends = match &outcome {
                Outcome::Stopped => !has_loop(function),
                outcome if outcome.exhaustion().is_some() => {
                    !Stmt::any(&function.body, Stmt::is_endless)
                }
                _ => true,
            };
            step = Step { call: Call { ends, ..take.call }, outcome, ..step };
        }
        let failure = match &step.outcome {
            Outcome::Failed(error) => Some(*error),
            _ => None,
        };
        for error in take.broken.into_iter().chain(failure) {
            // No statement is to blame if the true world is not in the belief.
            let is_lost = error.kind() == ErrorKind::CheckFailed && error.statement().is_empty();
            let fault = if is_lost { Fault::Lost } else { Fault::Error(error) };
            findings.add(fault, Side::Sim, &track.steps, &step);
        }
        findings.note_panic(&step);
        Some(step)
    }

    /// Records the step that the `Sim` has taken, which the real code ended with `real`.
    fn conclude(&mut self, step: Step, real: &Outcome, findings: &mut Findings) -> Progress {
        let Some((track, _)) = &mut self.sim else { return Progress::Over };
        let compiled = &self.subject.compiled;
        if let Some(error) = step.outcome.exhaustion() {
            self.has_sim_run_out = true;
            // The `Sim` stands in for real code that could not be brought to this call.
            let is_untried = !self.is_in_step || matches!(real, Outcome::NotCalled);
            if is_untried && compiled.sim_has_same_room && compiled.resizable.is_some() {
                findings.add(Fault::Exhaustion(error), Side::Sim, &track.steps, &step);
            }
        }
        let kind = self.subject.model.functions[step.call.function].kind;
        if kind != FunctionKind::Inspector && step.outcome.is_success() != real.is_success() {
            self.is_in_step = false;
        }
        track.keep(step)
    }

    fn on_real(&mut self, call: &Call, findings: &mut Findings) -> Outcome {
        if self.real.is_over {
            return Outcome::NotCalled;
        }
        let mut step = self.real.player.make_if_it_ends(call);
        if matches!(step.outcome, Outcome::FailedOtherwise(_))
            && let Some(error) = self.exhaustion_of_copy(call)
        {
            step.outcome = Outcome::Failed(error);
        }
        if !matches!(step.outcome, Outcome::NotCalled) {
            findings.called.insert(call.function);
        }
        let mut add = |fault| findings.add(fault, Side::Real, &self.real.steps, &step);
        match (&step.outcome, step.outcome.exhaustion()) {
            (_, Some(error)) if self.subject.is_own(error) => add(Fault::Exhaustion(error)),
            (_, Some(_)) => {}
            (Outcome::Failed(error), None) => add(Fault::Error(*error)),
            (Outcome::Returned(result), None) => {
                for site in postconditions::broken(self.subject, call, result) {
                    add(Fault::Postcondition(site));
                }
            }
            _ => {}
        }
        if differs_from_reference(&step) {
            add(Fault::Difference);
        }
        findings.note_panic(&step);
        let outcome = step.outcome.clone();
        self.real.keep(step);
        outcome
    }

    /// An error of the user's own type does not say whether the belief was too large. The copy
    /// does, so it catches up and makes the same call in the same memory.
    fn exhaustion_of_copy(&mut self, call: &Call) -> Option<Error> {
        let subject = self.subject;
        let driver = &subject.compiled.resizable.as_ref()?.driver;
        let (player, taken) = self.copy.get_or_insert_with(|| (Player::new(subject, driver), 0));
        for step in &self.real.steps[*taken..] {
            with_memory(None, || player.make(&step.call));
        }
        *taken = self.real.steps.len() + 1;
        with_memory(None, || player.make(call)).1
    }
}

fn differs_from_reference(step: &Step) -> bool {
    let Some(expected) = &step.call.expected else { return false };
    match &step.outcome {
        // Only one of the two may have taken the result apart.
        Outcome::Returned(result) => result.len() == expected.len() && result != expected,
        Outcome::Failed(error) => error.kind() != ErrorKind::CapacityExceeded,
        Outcome::FailedOtherwise(_) => true,
        Outcome::NotCalled | Outcome::Stopped | Outcome::Panicked(_) => false,
    }
}
