//! The seeded runs of a model: how long each is, and which calls it has.

use fastrand::Rng;

use super::arguments::Picker;
use super::driver::{Callable, Role};
use super::messages::Call;
use super::subject::Subject;

/// How many calls the runs have, in turn. For a program it is how many rounds its loop may make.
const LENGTHS: [usize; 6] = [4, 32, 8, 128, 32, 512];
/// How many runs a controller gets. A program gets more, as each is a single call.
const RUNS: u64 = 24;
const RUNS_OF_PROGRAM: u64 = 96;
/// How often other arguments are tried for a call that is refused.
pub(super) const TRIES: usize = 64;

/// The functions that the runs of one model call.
pub(super) struct Repertoire {
    /// The constructors and the programs.
    openings: Vec<(&'static Callable, Picker)>,
    methods: Vec<(&'static Callable, Picker)>,
    runs: u64,
}

impl Repertoire {
    pub fn new(subject: &Subject) -> Self {
        let callables = subject.compiled.callables.iter().filter(|callable| {
            callable.role == Role::Constructor || subject.is_of_interest(callable.function)
        });
        let (methods, openings) = callables
            .map(|callable| (callable, Picker::new(subject, callable)))
            .partition(|(callable, _)| callable.role == Role::Method);
        let runs = if subject.model.controller.is_some() { RUNS } else { RUNS_OF_PROGRAM };
        Self { openings, methods, runs }
    }

    pub fn plans(&self) -> impl Iterator<Item = Plan<'_>> {
        let runs = if self.openings.is_empty() { 0 } else { self.runs };
        (0..runs).map(|seed| Plan::new(self, seed))
    }
}

/// One run. A belief grows most when one thing happens again and again, so some runs leave out
/// methods, and some keep their arguments.
pub(super) struct Plan<'a> {
    pub seed: u64,
    /// Whether the world is to favour the ends of its choices.
    pub favours_ends: bool,
    /// Whether readings that may be missing are to be missing.
    pub withholds_readings: bool,
    length: usize,
    keeps_arguments: bool,
    opening: &'a (&'static Callable, Picker),
    methods: Vec<&'a (&'static Callable, Picker)>,
    /// The last call of each function that succeeded.
    accepted: Vec<Call>,
    random: Rng,
}

impl<'a> Plan<'a> {
    fn new(repertoire: &'a Repertoire, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let turn = seed as usize / LENGTHS.len();
        let mut methods: Vec<_> = repertoire.methods.iter().collect();
        if turn % 2 == 1 {
            random.shuffle(&mut methods);
            methods.truncate(random.usize(1..=2));
        }
        Self {
            seed,
            favours_ends: random.bool(),
            withholds_readings: turn % 4 >= 2 && !seed.is_multiple_of(3),
            length: LENGTHS[seed as usize % LENGTHS.len()],
            keeps_arguments: random.u8(..3) == 0,
            opening: &repertoire.openings[(seed as usize + turn) % repertoire.openings.len()],
            methods,
            accepted: Vec::new(),
            random,
        }
    }

    /// How many calls of methods follow the opening.
    pub fn steps(&self) -> usize {
        let has_controller = self.opening.0.role == Role::Constructor;
        if has_controller && !self.methods.is_empty() { self.length } else { 0 }
    }

    /// A call of its constructor or its program.
    pub fn opening(&mut self) -> Call {
        self.call_of(self.opening)
    }

    /// A call of some method. There must be [`steps`](Self::steps).
    pub fn step(&mut self) -> Call {
        let method = self.methods[self.random.usize(..self.methods.len())];
        let earlier = self.accepted.iter().position(|call| call.function == method.0.function);
        match earlier {
            // It is put back only if it succeeds again.
            Some(position) => self.accepted.swap_remove(position),
            None => self.call_of(method),
        }
    }

    /// Notes that the call which [`step`](Self::step) gave has succeeded.
    pub fn accept(&mut self, call: Call) {
        if self.keeps_arguments {
            self.accepted.push(call);
        }
    }

    fn call_of(&mut self, (callable, picker): &(&'static Callable, Picker)) -> Call {
        Call {
            function: callable.function,
            arguments: picker.arguments(&mut self.random),
            rounds: self.length,
            ..Call::default()
        }
    }
}
