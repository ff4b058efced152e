//! Seeded runs whose readings are drawn from the belief of the reference semantics.
//!
//! They are slower than a `Sim`'s, and serve where that is missing, lacks a function or has too
//! little memory. A probabilistic model is followed as the set of its possible worlds, which is all
//! that its memory depends on.

use std::ops::ControlFlow;
use std::time::Instant;

use blimp_lang::ir::{Expr, ForeignId, Function, Scalar, SiteId, Source, Var};
use blimp_runtime::sim::Kind;
use fastrand::Rng;

use super::arguments::small_value;
use super::messages::Call;
use super::plan::{Plan, Repertoire, TRIES};
use super::script::indexed;
use super::subject::{Subject, has_loop};
use crate::ehl::{Diagram, Problem};
use crate::reference::{Context, Event, Outside, Setting, State, Stop, Watcher, World};
use crate::replay::Inspect;

/// The most rounds of loops in one call. The call is made again for each reading that is mended.
const ROUNDS: usize = 32;

/// Gives each run to `visit`, for as long as there is time.
pub(super) fn walk(subject: &Subject, deadline: Instant, mut visit: impl FnMut(Vec<Call>)) {
    let (model, _) = crate::support::of(&subject.model);
    let (constants, memory) = (&subject.constants, subject.settings.memory);
    let problem = Problem { model: &model, constants, memory, deadline };
    let belief = Diagram::new(problem);
    for mut plan in Repertoire::new(subject).plans() {
        if belief.obstacle().is_some() {
            return;
        }
        let mut walker = Walker {
            subject,
            problem,
            state: State { belief: belief.clone(), observable: World::new() },
            random: Rng::with_seed(plan.seed),
            withholds_readings: plan.withholds_readings,
        };
        let calls = walker.follow(&mut plan);
        if !calls.is_empty() {
            visit(calls);
        }
    }
}

struct Walker<'a> {
    subject: &'a Subject,
    problem: Problem<'a>,
    state: State<Diagram<'a>>,
    random: Rng,
    withholds_readings: bool,
}

impl Walker<'_> {
    fn follow(&mut self, plan: &mut Plan) -> Vec<Call> {
        let Some(opening) = (0..TRIES).find_map(|_| self.make(&plan.opening())) else {
            return Vec::new();
        };
        let mut calls = vec![opening];
        let mut refusals = 0;
        while calls.len() <= plan.steps() && refusals < TRIES {
            let asked = plan.step();
            if let Some(call) = self.make(&asked) {
                plan.accept(asked);
                calls.push(call);
                refusals = 0;
            } else {
                refusals += 1;
            }
        }
        calls
    }

    /// `asked` with readings that are possible, unless it fails.
    fn make(&mut self, asked: &Call) -> Option<Call> {
        let model = self.problem.model;
        let function = &model.functions[asked.function];
        let callable = self.subject.callable(asked.function)?;
        let positions = self.subject.positions(callable);
        let mut inputs = Inputs::new(self.problem, self.random.fork());
        let mut arguments = asked.arguments.clone();
        if self.withholds_readings {
            withhold_readings(function, callable.parameters, &mut arguments);
        }
        let mut settled = 0;
        while self.state.belief.obstacle().is_none() {
            let scalars = function.parameter_vars().zip(&positions).map(|(var, position)| {
                match (position, model[var].ty) {
                    (_, Scalar::Real(_)) | (None, _) => 0,
                    (Some(position), _) => arguments[*position],
                }
            });
            let scalars: Vec<_> = scalars.collect();
            let mut reader = Reader::new(settled, asked.rounds.min(ROUNDS), self.random.fork());
            inputs.used = 0;
            let setting = Setting { outside: &mut inputs, watcher: &mut reader, truth: None };
            let result = self.state.call_in(model, function, &scalars, setting);

            let Some(Misreading { site, found, wanted, earlier }) = reader.misreading else {
                let is_cut_short = result == Err(Stop::Unfinished) && reader.rounds_left == 0;
                let readings = indexed(function, &reader.readings);
                let ends = result.is_ok() || !has_loop(function);
                let is_kept = result.is_ok() || is_cut_short && model.controller.is_none();
                return is_kept.then(|| Call { arguments, readings, ends, ..asked.clone() });
            };
            settled = earlier + 1;
            let reading = function.readings.iter().find(|reading| reading.site == site)?;
            match reading.source {
                Source::Parameter(var) if model[var].range.contains(wanted) => {
                    let scalar = function.parameter_vars().position(|each| each == var)?;
                    arguments[positions[scalar]?] = wanted;
                }
                Source::Computed => inputs.mend(found, wanted),
                // The reading that there is may be possible too.
                _ => {}
            }
        }
        None
    }
}

/// Makes each reading among `arguments` that is an `Option` be `None`.
fn withhold_readings(function: &Function, parameters: &[&[Kind]], arguments: &mut [i128]) {
    let mut arguments = arguments.iter_mut();
    for (port, kinds) in function.parameters.iter().zip(parameters) {
        for (kind, argument) in kinds.iter().zip(&mut arguments) {
            if port.reading && *kind == Kind::Presence {
                *argument = 0;
            }
        }
    }
}

/// The values that ordinary Rust gives in one call. They are the same each time that it is made.
struct Inputs<'a> {
    problem: Problem<'a>,
    given: Vec<(Var, i128)>,
    used: usize,
    random: Rng,
}

impl<'a> Inputs<'a> {
    fn new(problem: Problem<'a>, random: Rng) -> Self {
        Self { problem, given: Vec::new(), used: 0, random }
    }

    /// Has the latest input that gave the reading `found` give `wanted`.
    fn mend(&mut self, found: i128, wanted: i128) {
        let model = self.problem.model;
        let mut latest_first = self.given[..self.used].iter_mut().rev();
        let source =
            latest_first.find(|(var, value)| *value == found && model[*var].range.contains(wanted));
        if let Some((_, value)) = source {
            *value = wanted;
        }
    }
}

impl Outside for Inputs<'_> {
    fn value(&mut self, var: Var) -> i128 {
        if let Some(constant) = self.problem.constants.value(var) {
            return constant;
        }
        if self.given.get(self.used).is_none_or(|(earlier, _)| *earlier != var) {
            let range = self.problem.model[var].range;
            let value = small_value(Kind::Int([range.lo, range.hi]), &mut self.random);
            self.given.truncate(self.used);
            self.given.push((var, value));
        }
        self.used += 1;
        self.given[self.used - 1].1
    }

    fn element(&self, table: ForeignId, indices: &[i128]) -> i128 {
        self.problem.constants.element(table, indices).unwrap_or(0)
    }
}

/// A reading that is not the one which a world drawn from the belief gives.
struct Misreading {
    site: SiteId,
    found: i128,
    wanted: i128,
    /// How many readings of the call come before it.
    earlier: usize,
}

/// Follows a call as far as its first misreading.
struct Reader {
    /// How many readings are left as they are.
    settled: usize,
    readings: Vec<(SiteId, i128)>,
    misreading: Option<Misreading>,
    rounds_left: usize,
    random: Rng,
}

impl Reader {
    fn new(settled: usize, rounds_left: usize, random: Rng) -> Self {
        Self { settled, readings: Vec::new(), misreading: None, rounds_left, random }
    }
}

impl<W: Inspect> Watcher<W> for Reader {
    fn tests(&self, _: SiteId) -> bool {
        false
    }

    fn reads(&mut self, site: SiteId, found: i128, (belief, context, value): (&W, Context, &Expr)) {
        let earlier = self.readings.len();
        if self.misreading.is_none() && earlier >= self.settled {
            let wanted = context.value(value, &belief.any_world(&mut self.random));
            if wanted != found {
                self.misreading = Some(Misreading { site, found, wanted, earlier });
            }
        }
        self.readings.push((site, found));
    }

    fn see(&mut self, event: Event, state: &State<W>) -> ControlFlow<()> {
        let is_round = matches!(event, Event::Round | Event::Trial);
        if self.misreading.is_some()
            || is_round && self.rounds_left == 0
            || state.belief.obstacle().is_some()
        {
            return ControlFlow::Break(());
        }
        self.rounds_left -= usize::from(is_round);
        ControlFlow::Continue(())
    }
}
