//! Finds runs by walking at random, with each reading drawn from the belief.
//!
//! A mission may take many steps to know enough to go on, and few of the runs that a search of some
//! worlds suggests are then real. A walk proves nothing by what it does not find.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::time::Instant;

use blimp_lang::ir::{
    Expr, ForeignId, Function, FunctionKind, Interval, Rational, Scalar, SiteId, Var,
};
use fastrand::Rng;

use crate::ehl::{Call, Goal, Problem, Scope, Trace};
use crate::reference::{Context, Event, Outside, Setting, State, Watcher, World, reals};
use crate::replay::Inspect;

/// The lengths of the walks, in turn.
const LENGTHS: [usize; 8] = [8, 32, 8, 128, 32, 512, 128, 2048];
/// So many steps are taken in any case, to shorten what was found.
const LEAST: usize = 200;
/// It ends after so many steps, and one for each state so far, with no new one.
const PATIENCE: usize = 1000;
/// The most steps that are taken back at a dead end.
const BACK: usize = 4;
/// How often the readings of one call are mended, and how many rounds of loops it may start.
const MENDS: usize = 24;
const ROUNDS: usize = 4096;

fn any_value(Problem { model, .. }: Problem, var: Var, random: &mut Rng) -> i128 {
    let Interval { lo, hi } = model[var].range;
    match random.u8(..8) {
        _ if matches!(model[var].ty, Scalar::Real(_)) => {
            reals::handle(&Rational::new(random.i32(0..=20).into(), 20.into()))
        }
        _ if hi - lo < 16 => random.i128(lo..=hi),
        0 => random.i128(lo..=hi),
        1 => random.i128(-128..1024).clamp(lo, hi),
        _ => random.i128(-2..12).clamp(lo, hi),
    }
}

/// Gives the values of a call, and draws more as they are needed.
struct Dice<'a> {
    problem: Problem<'a>,
    given: &'a mut Vec<(Var, i128)>,
    used: usize,
    random: Rng,
}

impl Outside for Dice<'_> {
    fn value(&mut self, var: Var) -> i128 {
        self.problem.constants.value(var).unwrap_or_else(|| {
            if self.given.get(self.used).is_none_or(|own| own.0 != var) {
                self.given.truncate(self.used);
                self.given.push((var, any_value(self.problem, var, &mut self.random)));
            }
            self.used += 1;
            self.given[self.used - 1].1
        })
    }

    fn element(&self, table: ForeignId, indices: &[i128]) -> i128 {
        self.problem.constants.element(table, indices).unwrap_or(0)
    }
}

struct Eyes<'a> {
    goals: &'a [&'a Goal],
    random: Rng,
    /// How many readings are left as they are, and how many have been taken.
    settled: usize,
    taken: usize,
    /// The first other one, its value, and that which it has in some world.
    wrong: Option<(usize, i128, i128)>,
    events: Vec<Event>,
    rounds: usize,
}

impl<W: Inspect> Watcher<W> for Eyes<'_> {
    fn tests(&self, site: SiteId) -> bool {
        self.wrong.is_none() && self.goals.iter().any(|goal| goal.contains(&Event::Breaks(site)))
    }

    fn reads(&mut self, _: SiteId, reading: i128, (belief, context, value): (&W, Context, &Expr)) {
        if self.wrong.is_none() && self.taken >= self.settled {
            let wanted = context.value(value, &belief.any_world(&mut self.random));
            self.wrong = (wanted != reading).then_some((self.taken, reading, wanted));
        }
        self.taken += 1;
    }

    fn see(&mut self, event: Event, state: &State<W>) -> ControlFlow<()> {
        self.rounds += usize::from(matches!(event, Event::Round | Event::Trial));
        if self.wrong.is_some() || self.rounds > ROUNDS || state.belief.obstacle().is_some() {
            return ControlFlow::Break(());
        }
        self.events.push(event);
        ControlFlow::Continue(())
    }
}

/// Makes a call with random inputs. It gives the call, what happened, and whether it succeeded.
fn step<W: Inspect>(
    problem: Problem,
    state: &mut State<W>,
    index: usize,
    goals: &[&Goal],
    random: &mut Rng,
) -> (Call, Vec<Event>, bool) {
    let function: &Function = &problem.model.functions[index];
    let arguments = function.parameter_vars().map(|var| any_value(problem, var, random)).collect();
    let (mut call, mut settled) = (Call { function: index, arguments, ..Call::default() }, 0);
    for left in (0..=MENDS).rev() {
        let outside = &mut Dice { problem, given: &mut call.given, used: 0, random: random.fork() };
        let skipped = if left == 0 { usize::MAX } else { settled };
        let mut eyes = Eyes {
            goals,
            random: random.fork(),
            settled: skipped,
            taken: 0,
            wrong: None,
            events: Vec::new(),
            rounds: 0,
        };
        let result = state.call_in(
            problem.model,
            function,
            &call.arguments,
            Setting { outside, watcher: &mut eyes, truth: None },
        );
        let Some((position, reading, wanted)) = eyes.wrong else {
            return (Call { rounds: eyes.rounds, ..call }, eyes.events, result.is_ok());
        };
        // Most readings are some input as it was given. Any other is possible by luck, or not.
        let given = call.given.iter_mut().map(|(var, value)| (*var, value));
        let inputs = function.parameter_vars().zip(&mut call.arguments).chain(given);
        let mut sources: Vec<_> = inputs
            .filter(|(var, value)| {
                **value == reading && Interval::point(wanted).within(problem.model[*var].range)
            })
            .collect();
        random.choice(&mut sources).into_iter().for_each(|source| *source.1 = wanted);
        settled = position + 1;
    }
    (call, Vec::new(), false)
}

struct Walker<'a> {
    problem: Problem<'a>,
    goals: &'a [&'a Goal],
    is_hasty: bool,
    random: Rng,
    found: Vec<Option<Trace>>,
    steps: usize,
    /// The fields and the bounds of each state so far, and the step that last gave a new one.
    seen: HashSet<(World, Vec<[i128; 2]>)>,
    last_new: usize,
}

impl Walker<'_> {
    fn goes_on(&self) -> bool {
        let is_due = |(goal, own): (&&Goal, &Option<Trace>)| {
            own.is_none() && (!self.is_hasty || matches!(goal[0], Event::Reaches(_)))
        };
        let patience = (PATIENCE + self.seen.len()) * if self.is_hasty { 1 } else { 8 };
        Instant::now() < self.problem.deadline
            && self.steps < self.last_new + patience
            && (self.steps < LEAST || self.goals.iter().zip(&self.found).any(is_due))
    }

    /// Makes some call that succeeds after `calls`, and notes the goals that happen on the way.
    fn advance(&mut self, state: &mut State<impl Inspect>, calls: &[Call]) -> Option<Call> {
        let functions = &self.problem.model.functions;
        let is_next = |at: &usize| functions[*at].kind.has_receiver() != calls.is_empty();
        let (mut order, is_eager) =
            (Vec::from_iter((0..functions.len()).filter(is_next)), self.random.u8(..4) > 0);
        self.random.shuffle(&mut order);
        order.sort_by_key(|at| {
            (functions[*at].kind != FunctionKind::Inspector, functions[*at].is_vertex != is_eager)
        });
        // A call may fail for its inputs, so each is tried a few times.
        std::iter::repeat_n(order, 4).flatten().find_map(|index| {
            let (call, events, succeeds) =
                step(self.problem, state, index, self.goals, &mut self.random);
            for (goal, own) in self.goals.iter().zip(&mut self.found) {
                let is_shorter = own.as_ref().is_none_or(|own| own.calls.len() > calls.len() + 1);
                if is_shorter && goal.iter().any(|event| events.contains(event)) {
                    *own = Some(Trace {
                        calls: [calls, std::slice::from_ref(&call)].concat(),
                        ..Trace::default()
                    });
                }
            }
            (succeeds && functions[index].kind.is_kept()).then_some(call)
        })
    }

    fn walk<W: Inspect>(&mut self, mut state: State<W>, length: usize) {
        // Each call, and the state before it.
        let (mut calls, mut earlier) = (Vec::new(), Vec::new());
        for _ in 0..length {
            if !self.goes_on() || state.belief.obstacle().is_some() {
                return;
            }
            self.steps += 1;
            earlier.push(state.clone());
            if let Some(call) = self.advance(&mut state, &calls) {
                calls.push(call);
                let bounds =
                    state.belief.bounds(Scope::Fields).into_iter().map(|own| [own.1.lo, own.1.hi]);
                if self.seen.insert((state.observable.clone(), bounds.collect())) {
                    self.last_new = self.steps;
                }
            } else {
                calls.truncate(calls.len().saturating_sub(self.random.usize(1..=BACK)));
                earlier.truncate(calls.len() + 1);
                state = earlier.pop().unwrap_or(state);
            }
        }
    }
}

/// The shortest run found for each goal. If it is hasty, it goes on only for what must be reached.
pub(crate) fn walk(
    belief: impl Inspect,
    problem: Problem,
    goals: &[&Goal],
    is_hasty: bool,
) -> Vec<Option<Trace>> {
    let (random, found) = (Rng::with_seed(is_hasty.into()), vec![None; goals.len()]);
    let mut walker = Walker {
        problem,
        goals,
        is_hasty,
        random,
        found,
        steps: 0,
        seen: HashSet::new(),
        last_new: 0,
    };
    let mut lengths = LENGTHS.into_iter().cycle();
    while let Some(length) =
        lengths.next().filter(|_| walker.goes_on() && belief.obstacle().is_none())
    {
        walker.walk(State { belief: belief.clone(), observable: World::new() }, length);
    }
    walker.found
}
