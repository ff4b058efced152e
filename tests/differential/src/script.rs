//! A host that has a `Sim` make random calls, whatever parameters it has kept, and notes them.

use std::cell::RefCell;

use blimp::__generated::sim::{End, Event, Host, Message, Mode, Schema, Source, Use};
use blimp::{Error, Seed};

/// How many calls it makes.
const CALLS: usize = 16;

/// A call that was made.
#[derive(Debug)]
pub struct Call {
    /// The name of the method.
    pub method: &'static str,
    /// Its arguments, with the readings that the true world gave.
    pub arguments: Vec<i128>,
    /// How it ended, unless the true world was dropped.
    pub outcome: Option<Result<Vec<i128>, Error>>,
    /// What the `Sim` found wrong.
    pub broken: Option<Error>,
}

/// The host.
pub struct Script {
    seed: Seed,
    schema: RefCell<Option<&'static Schema>>,
    /// The calls so far, from the constructor's.
    pub calls: RefCell<Vec<Call>>,
}

impl Script {
    /// Before any call.
    #[must_use]
    pub fn new(seed: Seed) -> Self {
        Self { seed, schema: RefCell::default(), calls: RefCell::default() }
    }
}

impl Source for &Script {
    type Host = Self;

    fn into_host(self) -> Self {
        self
    }
}

impl Host for &Script {
    fn below(&self, count: u128) -> u128 {
        self.seed.below(count)
    }

    fn favours_ends(&self) -> bool {
        self.seed.favours_ends()
    }

    fn begin(&self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode {
        let (function, mut rng) =
            (&schema.functions[function], fastrand::Rng::with_seed(self.below(1 << 64) as u64));
        let random = function.arguments.iter().zip(crate::generator::arguments(&mut rng));
        for (argument, ((_, used), value)) in arguments.iter_mut().zip(random) {
            *argument = if *used == Use::Given { value } else { 0 };
        }
        self.schema.replace(Some(schema));
        self.calls.borrow_mut().push(Call {
            method: function.name,
            arguments: Vec::new(),
            outcome: None,
            broken: None,
        });
        Mode::Simulate
    }

    fn note(&self, event: Event) {
        if let (Event::Broken(error), Some(call)) = (event, self.calls.borrow_mut().last_mut()) {
            call.broken = Some(error);
        }
    }

    fn end(&self, arguments: &[i128], end: End, _: bool) -> bool {
        let mut calls = self.calls.borrow_mut();
        let call = calls.pop().filter(|_| !matches!(end, End::Redrawn));
        let outcome = match end {
            End::Done(result) => Some(Ok(result.to_vec())),
            End::Failed(Message::Error(error)) => Some(Err(error)),
            _ => None,
        };
        calls.extend(call.map(|call| Call { arguments: arguments.to_vec(), outcome, ..call }));
        false
    }

    fn next(&self) -> Option<usize> {
        let (method, schema) =
            (["first", "second"][self.below(2) as usize], (*self.schema.borrow())?);
        let at = schema.functions.iter().position(|function| function.name == method);
        at.filter(|_| self.calls.borrow().len() <= CALLS)
    }
}
