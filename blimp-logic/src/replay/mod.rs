//! Runs a trace on the reference semantics. Nothing is called a run until it has been through here.

mod ties;
mod weighted;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::ControlFlow;

use blimp_lang::ir::{
    Cause, Expr, ForeignId, Function, FunctionKind, Interval, Model, Origin, SiteId, Spec, Step,
    Stmt, Var,
};

use crate::constants::Constants;
use crate::ehl::{Answer, Call, Diagram, Goal, Obstacle, Problem, Scope, Trace};
use crate::reference::{Context, Event, Outside, Setting, State, Watcher, World, Worlds};
pub(crate) use ties::ties_in;
pub(crate) use weighted::{Noted, measure, replay_weighted};

/// What each call of a run observes.
pub(crate) type Readings = Vec<Vec<(SiteId, i128)>>;

/// A run from the start, in which a goal happens.
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) calls: Vec<Call>,
    pub(crate) readings: Readings,
    pub(crate) rows: Vec<Row>,
    /// What happens at its end.
    pub(crate) event: Event,
    /// The queries of the claim that it breaks, with their answers.
    pub(crate) answers: Vec<(Var, Answer)>,
    /// The world in which a step fails.
    pub(crate) world: Option<World>,
    /// The value that a check of a range, a type or an index refuses.
    pub(crate) offending: Option<i128>,
    /// A part of the claim itself that is ordinary Rust, and was given a value that it may never have.
    pub(crate) guess: Option<Var>,
    /// The text of a macro that it guesses the way out of, or of a variable that one may have changed.
    pub(crate) macro_guess: Option<String>,
}

impl Run {
    /// The index and the arguments of each function that it calls.
    pub fn calls(&self) -> impl Iterator<Item = (usize, &[i128])> {
        self.calls.iter().map(|call| (call.function, &call.arguments[..]))
    }
}

/// The state after a call, at the head of a program's loop, or at the end of the run.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The position of its call in the run.
    pub call: usize,
    /// What ordinary Rust gave since the last row.
    pub given: Vec<(Var, i128)>,
    pub result: Option<Vec<i128>>,
    pub observable: World,
    pub hidden: Vec<(Var, Interval)>,
}

/// A belief that can say how it came to be.
pub(crate) trait Inspect: Worlds {
    /// Why it may not hold the right worlds, if so.
    fn obstacle(&self) -> Option<Obstacle>;

    /// The bounds of each variable that has a value.
    fn bounds(&self, scope: Scope) -> Vec<(Var, Interval)>;

    /// One of its worlds.
    fn any_world(&self, random: &mut fastrand::Rng) -> World;

    /// Forgets the answers so far, and the world that last failed.
    fn clear(&self);

    fn answer_to(&self, query: Var, scope: Scope) -> Option<Answer>;

    fn failed_world(&self, scope: Scope) -> Option<World>;
}

/// Gives the values that a trace has for ordinary Rust.
struct Script<'a> {
    model: &'a Model,
    constants: &'a Constants,
    left: Vec<(Var, i128)>,
    given: &'a RefCell<Vec<(Var, i128)>>,
}

impl Outside for Script<'_> {
    fn value(&mut self, var: Var) -> i128 {
        self.constants.value(var).unwrap_or_else(|| {
            let next =
                self.left.iter().position(|given| given.0 == var).map(|at| self.left.remove(at).1);
            let value = next.unwrap_or(Interval::point(0).clamped(self.model[var].range).lo);
            self.given.borrow_mut().push((var, value));
            value
        })
    }

    fn element(&self, table: ForeignId, indices: &[i128]) -> i128 {
        self.constants.element(table, indices).unwrap_or(0)
    }
}

struct Witness<'a> {
    model: &'a Model,
    constants: &'a Constants,
    goal: &'a Goal,
    function: &'a Function,
    /// The position of the call, and whether it is the last.
    call: (usize, bool),
    /// How many more rounds of loops the call may start.
    rounds: usize,
    given: &'a RefCell<Vec<(Var, i128)>>,
    run: &'a mut Run,
    happened: bool,
    returned: bool,
}

impl Witness<'_> {
    fn row(&mut self, state: &State<impl Inspect>) {
        let value = |var: &Var| state.observable.get(var).copied().unwrap_or_default();
        self.run.rows.push(Row {
            call: self.call.0,
            given: self.given.take(),
            result: self.returned.then(|| self.function.result.vars.iter().map(value).collect()),
            observable: state.observable.clone(),
            hidden: state.belief.bounds(self.scope()),
        });
    }

    fn scope(&self) -> Scope {
        match self.function.kind {
            FunctionKind::Program => Scope::Locals,
            _ if self.returned => Scope::Fields,
            FunctionKind::Constructor => Scope::Locals,
            _ => Scope::Both,
        }
    }

    fn spec(&self, site: SiteId) -> Option<&Spec> {
        let mut found = self
            .function
            .ensures
            .iter()
            .chain(&self.model.invariants)
            .find(|spec| spec.site == site);
        self.model.walk(&mut |stmt| match stmt {
            Stmt::Invariant(spec) if spec.site == site => found = Some(spec),
            _ => {}
        });
        found
    }

    /// The value that the check at `site`, which has just failed, refuses.
    fn offending(&self, site: SiteId, state: &State<impl Inspect>) -> Option<i128> {
        let mut checked = None;
        self.model.walk(&mut |stmt| {
            let steps = match stmt {
                Stmt::Local(step) | Stmt::Worlds(step) => std::slice::from_ref(step),
                Stmt::Query(query) => &query.prelude[..],
                _ => &[],
            };
            for step in steps {
                step.walk(&mut |step| match step {
                    Step::Require { value, site: own, .. } if *own == site => {
                        checked = value.as_ref()
                    }
                    _ => {}
                });
            }
        });
        let Self { model, constants, .. } = *self;
        let tables = Script { model, constants, left: Vec::new(), given: &RefCell::default() };
        let world = state.belief.failed_world(Scope::Both).unwrap_or_default();
        let starved = RefCell::default();
        Some(Context::new(model, &state.observable, &tables, &starved).value(checked?, &world))
    }

    /// The observables that the claim at `site` is computed from.
    fn sources(&self, site: SiteId) -> BTreeSet<Var> {
        let (mut sources, mut stmts) = (BTreeSet::new(), Vec::new());
        let add =
            |sources: &mut BTreeSet<_>, expr: &Expr| expr.reads(&mut |var| _ = sources.insert(var));
        if let Some(spec) = self.spec(site) {
            let outside_exists =
                spec.body.iter().filter(|stmt| !matches!(stmt, Stmt::Exists { .. }));
            outside_exists.for_each(|stmt| stmt.targets(&mut |var| _ = sources.insert(var)));
        }
        self.function.body.iter().for_each(|stmt| stmt.walk(&mut |stmt| stmts.push(stmt)));
        for stmt in stmts.into_iter().rev() {
            match stmt {
                Stmt::Check { holds, site: own, .. } if *own == site => add(&mut sources, holds),
                Stmt::Local(Step::Set(var, value)) if sources.contains(var) => {
                    add(&mut sources, value)
                }
                Stmt::Real(var, real) if sources.contains(var) => {
                    real.operands().iter().for_each(|operand| add(&mut sources, operand))
                }
                Stmt::If(test, ..) => {
                    let mut feeds = false;
                    stmt.targets(&mut |var| feeds |= sources.contains(&var));
                    add(&mut sources, if feeds { test } else { &Expr::TRUE });
                }
                _ => {}
            }
        }
        sources
    }
}

impl<W: Inspect> Watcher<W> for Witness<'_> {
    fn tests(&self, site: SiteId) -> bool {
        // An `exists` may try many values, so it is tested only where it is expected to fail.
        let is_slow =
            |spec: &Spec| Stmt::any(&spec.body, |stmt| matches!(stmt, Stmt::Exists { .. }));
        self.goal.contains(&Event::Breaks(site))
            && (self.call.1 || !self.spec(site).is_some_and(is_slow))
    }

    fn reads(&mut self, site: SiteId, reading: i128, _: (&W, Context, &Expr)) {
        self.run.readings[self.call.0].push((site, reading));
    }

    fn see(&mut self, event: Event, state: &State<W>) -> ControlFlow<()> {
        self.returned |= event == Event::Reaches(self.function.site)
            && Stmt::may_reach(&self.function.body, &|stmt| matches!(stmt, Stmt::Return));
        if state.belief.obstacle().is_some() || event == Event::Round && self.rounds == 0 {
            return ControlFlow::Break(());
        } else if event == Event::Round {
            self.rounds -= 1;
            if self.model.controller.is_none() {
                self.row(state);
            }
        } else if self.goal.contains(&event) {
            // The state at a loop's head is the end of the run if nothing has happened since.
            let (has_read, hidden) =
                (!self.given.borrow().is_empty(), state.belief.bounds(self.scope()));
            let repeated = self
                .run
                .rows
                .pop_if(|row| self.model.controller.is_none() && !has_read && row.hidden == hidden);
            self.given.borrow_mut().extend(repeated.into_iter().flat_map(|row| row.given));
            self.row(state);
            (self.run.event, self.happened) = (event, true);
            if let Event::Breaks(site) = event {
                let (belief, scope) = (&state.belief, self.scope());
                let answers = self
                    .sources(site)
                    .into_iter()
                    .filter_map(|var| Some((var, belief.answer_to(var, scope)?)));
                self.run.answers = answers.collect();
                let own =
                    self.spec(site).map(|spec| Stmt::assigned(&spec.body)).unwrap_or_default();
                let mut given =
                    self.run.rows.iter().flat_map(|row| &row.given).map(|given| given.0);
                self.run.guess = given.find(|var| own.contains(var));
                let is_claim = matches!(self.model[site].cause, Cause::Claim | Cause::Requires);
                self.run.world =
                    belief.failed_world(scope).filter(|_| !is_claim || self.run.answers.is_empty());
                self.run.offending = self.offending(site, state);
            }
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}

/// The start of `trace` up to where `goal` happens, if it does.
pub(crate) fn replay(
    problem: Problem,
    trace: &Trace,
    goal: &Goal,
) -> Result<Option<Run>, Obstacle> {
    replay_on(Diagram::new(problem), problem, trace, goal)
}

fn macro_guess(model: &Model, run: &Run) -> Option<String> {
    let mut guessed = BTreeSet::new();
    model.walk(&mut |stmt| {
        if let Stmt::Havoc(var, Origin::Macro) = stmt {
            guessed.insert(*var);
        }
    });
    let mut given = run.rows.iter().flat_map(|row| &row.given);
    given.find(|(var, _)| guessed.contains(var)).map(|(var, _)| model[*var].name.clone())
}

fn replay_on(
    belief: impl Inspect,
    problem: Problem,
    trace: &Trace,
    goal: &Goal,
) -> Result<Option<Run>, Obstacle> {
    let Problem { model, constants, .. } = problem;
    let mut state = State { belief, observable: World::new() };
    let mut run = Run {
        calls: Vec::new(),
        readings: Vec::new(),
        rows: Vec::new(),
        event: Event::Round,
        answers: Vec::new(),
        world: None,
        offending: None,
        guess: None,
        macro_guess: None,
    };
    for (at, call) in trace.calls.iter().enumerate() {
        let (function, given) = (&model.functions[call.function], &RefCell::default());
        run.calls.push(call.clone());
        run.readings.push(Vec::new());
        let mut script = Script { model, constants, left: call.given.clone(), given };
        // The trace may end before the call does, and a claim may be at the next head.
        let (last, rounds) = (at + 1 == trace.calls.len(), 2 * call.rounds + 2);
        let mut witness = Witness {
            model,
            constants,
            goal,
            function,
            call: (at, last),
            rounds,
            given,
            run: &mut run,
            happened: false,
            returned: false,
        };
        state.belief.clear();
        let result = state.call_in(
            model,
            function,
            &call.arguments,
            Setting { outside: &mut script, watcher: &mut witness, truth: None },
        );
        state.belief.obstacle().map_or(Ok(()), Err)?;
        if witness.happened {
            run.macro_guess = macro_guess(model, &run);
            return Ok(Some(run));
        }
        let Ok(result) = result else { break };
        witness.row(&state);
        run.rows.last_mut().into_iter().for_each(|row| row.result = Some(result.clone()));
    }
    Ok(None)
}
