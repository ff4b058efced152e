//! Runs a scenario in a simulated world.

use std::cell::RefCell;

use blimp_runtime::Seed;
use blimp_runtime::sim::{End, Event, Host, Mode, Role, Schema};

use crate::journal::{Journal, Step};
use crate::run::{Fault, FaultKind, Run, counted};
use crate::stage::{Driver, Halt, Stage};

/// The draws of each step of a run, each with how many values it was drawn from.
pub(crate) type Tape = Vec<Vec<[u128; 2]>>;

/// How scenarios are simulated.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Simulation {
    favours_ends: bool,
    steps: u64,
}

impl Default for Simulation {
    fn default() -> Self {
        Self::new()
    }
}

/// How much of a run is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    Faults,
    Draws,
    Steps,
}

/// What a scenario came to.
pub(crate) struct Outcome<T> {
    /// What it returned, if it got to its end.
    pub value: Option<T>,
    pub run: Run,
    pub tape: Tape,
}

impl Simulation {
    /// With uniform choices, and at most 10,000 steps in a run.
    pub const fn new() -> Self {
        Self { favours_ends: false, steps: 10_000 }
    }

    /// Makes each `choose!` take its least or its greatest value three times in four.
    pub const fn favouring_ends(self) -> Self {
        Self { favours_ends: true, ..self }
    }

    /// Ends a run after so many steps: the next call fails with `ErrorKind::EndOfRun`.
    pub const fn steps(self, steps: u64) -> Self {
        Self { steps, ..self }
    }

    /// Runs `scenario` once, and keeps every step. The world does as it does for a `Sim` that is
    /// given this `seed` itself.
    pub fn record<T>(self, seed: u64, mut scenario: impl FnMut(Stage) -> Result<T, Halt>) -> Run {
        self.play(seed, None, Keep::Steps, &mut scenario).run
    }

    /// With `script`, the draws are those, and the run is no longer.
    pub(crate) fn play<T>(
        self,
        seed: u64,
        script: Option<&Tape>,
        keep: Keep,
        scenario: &mut impl FnMut(Stage) -> Result<T, Halt>,
    ) -> Outcome<T> {
        let policy = if self.favours_ends { ", favouring the ends of ranges" } else { "" };
        let origin = format!(
            "{} with seed {seed}{policy}",
            if script.is_some() { "Shortened from the run" } else { "Simulated" }
        );
        let world = RefCell::new(World {
            settings: self,
            seed: Seed::new(seed),
            keep,
            script,
            tape: vec![Vec::new()],
            journal: Journal::default(),
            pending: Vec::new(),
            start: 0,
            run: Run::new(origin),
        });
        let result = scenario(Stage(&world));
        let World { mut run, tape, journal, .. } = world.into_inner();
        let is_cut_short = run.ending.is_some() || !run.faults().is_empty();
        if let Some(Halt(message)) = result.as_ref().err().filter(|_| !is_cut_short) {
            let (message, step) =
                (format!("the scenario fails: {message}"), journal.count.saturating_sub(1));
            run.add_fault(&Fault {
                kind: FaultKind::FailedCall,
                step,
                row: None,
                message,
                error: None,
            });
        }
        Outcome { value: result.ok().filter(|_| run.faults().is_empty()), run, tape }
    }
}

struct World<'a> {
    settings: Simulation,
    seed: Seed,
    keep: Keep,
    script: Option<&'a Tape>,
    tape: Tape,
    journal: Journal,
    /// The steps of the call under way, which may yet be drawn again, and how many came before.
    pending: Vec<Step>,
    start: u64,
    run: Run,
}

impl World<'_> {
    fn close_step(&mut self) {
        let step = self.journal.take();
        if self.keep == Keep::Steps || !step.faults.is_empty() {
            self.pending.push(step);
        }
        if self.keep != Keep::Faults {
            self.tape.push(Vec::new());
        }
    }

    fn may_step(&mut self) -> bool {
        let may = self.journal.count <= self.settings.steps
            && self.script.is_none_or(|script| self.tape.len() <= script.len());
        if !may {
            self.run.ending = Some(format!(
                "It was stopped at its limit of {}.",
                counted(self.settings.steps, "step")
            ));
        }
        may
    }
}

impl Driver for World<'_> {
    fn below(&mut self, count: u128) -> u128 {
        let (fresh, step) = (self.seed.below(count), self.tape.len() - 1);
        if self.keep == Keep::Faults {
            return fresh;
        }
        let scripted = self.script.and_then(|script| script.get(step)?.get(self.tape[step].len()));
        let drawn = scripted.map_or(fresh, |[value, _]| (*value).min(count - 1));
        self.tape[step].push([drawn, count]);
        drawn
    }

    fn favours_ends(&self) -> bool {
        self.settings.favours_ends
    }

    fn begin(&mut self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode {
        self.start = self.journal.count;
        if !self.journal.begin(schema, function, arguments) {
            self.journal.step.function = 0;
            let message = format!(
                "a scenario simulates one model, and `{}` is a second: give it a seed of its own",
                schema.name
            );
            self.run.add_fault(&Fault {
                kind: FaultKind::FailedCall,
                step: self.start,
                row: None,
                message,
                error: None,
            });
            return Mode::Stop;
        }
        let asks = schema.functions[function].role == Role::Inspector;
        if asks || self.may_step() { Mode::Simulate } else { Mode::Stop }
    }

    fn computes(&self, _: usize) -> bool {
        false
    }

    fn read(&mut self, reading: usize, value: i128) -> Option<i128> {
        self.journal.step.readings.push((reading, value));
        Some(value)
    }

    fn watches(&self) -> bool {
        self.keep == Keep::Steps
    }

    fn note(&mut self, event: Event) {
        self.journal.note(event);
    }

    fn round(&mut self) -> bool {
        self.close_step();
        self.may_step()
    }

    fn end(&mut self, arguments: &[i128], end: End, _: bool) -> bool {
        match end {
            End::Done(result) => self.journal.step.result = Some(result.to_vec()),
            End::Failed(message) => self.journal.failed(message),
            End::Redrawn => {
                self.pending.clear();
                self.journal.count = self.start;
                return false;
            }
            End::Excluded(error) => self.run.ending = Some(format!("It could not go on: {error}.")),
            End::Stopped => {}
        }
        if matches!(end, End::Done(_)) || !self.journal.step.faults.is_empty() {
            self.close_step();
        }
        let Some(schema) = self.journal.schema else { return false };
        for mut step in self.pending.drain(..) {
            if self.keep != Keep::Steps {
                step.faults.iter().for_each(|fault| self.run.add_fault(fault));
                continue;
            }
            step.arguments = if step.is_continued { Vec::new() } else { arguments.to_vec() };
            self.run.steps.push(step.clone());
            self.run.add(schema, step);
        }
        false
    }

    fn next(&mut self) -> Option<usize> {
        None
    }
}
