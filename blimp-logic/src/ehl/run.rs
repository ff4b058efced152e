//! Runs a call on a [`State`], and notes each claim that it may reach or break.

use std::collections::{BTreeMap, HashMap};
use std::mem;

use blimp_lang::ir::{Binary, Cause, Expr, Label, Origin, SiteId, Spec, Step, Stmt, Var};

use super::fixpoint::SAMPLE;
use super::mentions::{Deaths, Vars, idle};
use super::order::Side;
use super::pairs::State;
use super::space::{Bounds, Event as Past, Problem, Set, Space};
use super::steps::{Failures, Meaning};
use super::{Attempt, Detail, Goal, Method};
use crate::bdd::TRUE;
use crate::reference::Event;

/// How many sets a search keeps for each event. The first may hold no real run.
const CANDIDATES: usize = 6;

/// The states that have left a statement early.
#[derive(Clone, Default)]
pub(super) struct Exits(BTreeMap<Exit, State>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exit {
    Break(Label),
    Continue(Label),
    Return,
}

pub(super) struct Runner<'a> {
    pub space: Space<'a>,
    pub attempt: Attempt,
    pub goals: &'a [&'a Goal],
    /// What may happen, each with the first sets of states in which it may.
    pub found: BTreeMap<Event, Vec<Set>>,
    /// Each statement that can drop worlds, and whether any state has got past it.
    pub passed: BTreeMap<SiteId, bool>,
    /// Whether a loop was given up, so that states are missing.
    pub incomplete: bool,
    /// The variables that are given any value within these bounds at the head of a loop.
    pub widened: Bounds,
    pub deaths: Deaths,
    /// What the goals do not depend on, and so is never given a value.
    pub idle: Vars,
    /// Has all the variables that have a value.
    pub live: Vars,
    /// What [`Method::Exact`] must not forget, as they tell beliefs apart.
    pub inputs: Vars,
    /// The observables that are assigned in one place.
    pub once: Vars,
    pub tags: u32,
    /// How many witnesses are being kept.
    pub witnesses: usize,
    /// Whether loop invariants are assumed where they stand, as they have been checked already.
    pub trusting: bool,
    pub exits: Exits,
    /// The index of the function that is running.
    pub function: usize,
    /// While a claim is evaluated, the states in which that fails.
    pub claim: Option<Set>,
    /// Whether a query may take a place for its witness.
    pub keeping: bool,
    /// Whether witnesses are sought only among the worlds that are followed.
    pub following: bool,
    pub meanings: HashMap<Var, Option<Meaning>>,
}

impl<'a> Runner<'a> {
    pub fn new(problem: Problem<'a>, attempt: Attempt, goals: &'a [&'a Goal]) -> Self {
        Self {
            space: Space::new(problem, attempt),
            attempt,
            goals,
            found: BTreeMap::new(),
            passed: BTreeMap::new(),
            incomplete: false,
            widened: Bounds::new(),
            deaths: Deaths::new(problem.model),
            idle: idle(problem.model, |site| {
                goals.iter().all(|goal| !goal.contains(&Event::Breaks(site)))
            }),
            live: Vars::new(),
            inputs: Vars::new(),
            once: Vars::new(),
            tags: 0,
            witnesses: 0,
            trusting: false,
            exits: Exits::default(),
            function: 0,
            claim: None,
            keeping: attempt.detail == Detail::Precise && attempt.method.abstracts(),
            following: attempt.method.searches(),
            meanings: HashMap::new(),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.attempt.method == Method::Exact
    }

    pub fn live_in_worlds(&self) -> Vec<Var> {
        self.live.iter().copied().filter(|var| self.space.is_hidden(*var)).collect()
    }

    pub fn note(&mut self, event: Event, set: Set) {
        match (self.claim, event) {
            _ if set.is_empty() => {}
            (Some(failed), Event::Breaks(_)) => self.claim = Some(self.space.join(failed, set)),
            (Some(_), _) => {}
            (None, _) => {
                let sets = self.found.entry(event).or_default();
                sets.extend((sets.len() < CANDIDATES).then_some(set));
            }
        }
    }

    /// Whether there is nothing more to learn about the goals.
    pub fn is_done(&self) -> bool {
        let enough = if self.attempt.method.searches() { CANDIDATES } else { 1 };
        let is_found = |event| self.found.get(event).is_some_and(|sets| sets.len() >= enough);
        !self.space.is_sound() || self.goals.iter().all(|goal| goal.iter().any(is_found))
    }

    /// Notes `failures`, and returns `state` without the beliefs that are sure to have failed.
    pub fn failing(&mut self, failures: Failures, mut state: State) -> State {
        for (site, set) in failures {
            self.note(Event::Breaks(site), set);
            if self.is_exact() && self.space.model[site].cause != Cause::NoChoice {
                let failed = self.space.some(Side::A, set.node, TRUE);
                state.pairs = self.space.and_not(state.pairs, failed);
            }
        }
        state
    }

    /// Calls the function with this index, and returns the states after it succeeds.
    pub fn call(&mut self, index: usize, mut state: State) -> State {
        let model = self.space.model;
        let function = &model.functions[index];
        let fields: Vars = model.field_vars().collect();
        (self.function, self.witnesses) = (index, 0);
        self.live = fields.iter().copied().filter(|_| function.kind.has_receiver()).collect();
        for spec in model.invariants.iter().filter(|_| function.kind.has_receiver()) {
            state = self.assume(spec, state);
        }
        let parameters: Vec<_> = function.parameter_vars().collect();
        self.live.extend(&parameters);
        state = self.space.scramble(state, &parameters, &[]);
        state.pairs = self.space.note(state.pairs, Past::Called(index));
        let commands = function
            .parameters
            .iter()
            .filter(|port| !port.reading && self.attempt.method == Method::Sample);
        for var in commands.flat_map(|port| &port.vars) {
            let small = self.space.within(*var, Side::A, SAMPLE);
            state.pairs = self.space.and(state.pairs, small);
        }
        for spec in function.ensures.iter().filter(|spec| self.tests(spec)).collect::<Vec<_>>() {
            // A failure here breaks the claim, and does not stop the call.
            let (saved, failed) = self.claiming(&spec.before, state);
            self.note(Event::Breaks(spec.site), failed);
            let made = Stmt::assigned(&spec.before);
            self.incomplete |= self.is_exact() && !failed.is_empty();
            let live = self.live_in_worlds();
            state = if failed.is_empty() || self.is_exact() {
                saved
            } else {
                self.space.scramble(state, &made, &live)
            };
        }
        self.stmts(&function.body, state);

        let state = self.leave(Exit::Return, state.emptied());
        self.note(Event::Reaches(function.site), state.pairs);
        for spec in function
            .ensures
            .iter()
            .chain(model.invariants.iter().filter(|_| function.kind.is_kept()))
        {
            self.check(spec, state);
        }
        let locals: Vec<_> =
            (0..model.variables.len()).map(Var).filter(|var| !fields.contains(var)).collect();
        self.live = fields;
        if !function.kind.is_kept() {
            return state.emptied();
        }
        let state = self.space.release_witnesses(state, &Side::KEPT[..self.witnesses]);
        self.drop_vars(state, &locals)
    }

    fn drop_vars(&mut self, state: State, vars: &[Var]) -> State {
        let vars = vars.iter().filter(|var| !self.inputs.contains(var));
        let (hidden, observable): (Vec<_>, Vec<_>) =
            vars.partition(|var| self.space.is_hidden(**var));
        let state = self.space.each(state, |space, set| space.forget(set, &observable, Side::A));
        if hidden.is_empty() {
            state
        } else {
            self.space.in_each_world(state, |space, set, side, _| space.forget(set, &hidden, side))
        }
    }

    /// The states after `body`, which is part of a claim, and those in which it fails.
    fn claiming(&mut self, body: &'a [Stmt], state: State) -> (State, Set) {
        let outer = self.claim.replace(Set::EMPTY);
        let after = self.stmts(body, state);
        (after, mem::replace(&mut self.claim, outer).unwrap_or(Set::EMPTY))
    }

    /// The states in which `holds` is true after `body`, those in which it is false, and those in
    /// which `body` fails.
    pub fn evaluate(&mut self, body: &'a [Stmt], holds: &Expr, state: State) -> (State, Set, Set) {
        let live = self.live.clone();
        let (after, failed) = self.claiming(body, state);
        let (true_in, untrue) = self.branch(after, holds);
        let made = Stmt::assigned(body);
        self.live = live;
        (self.drop_vars(true_in, &made), untrue.pairs, failed)
    }

    /// An invariant is tested also when it is no goal, so that it can be assumed.
    fn tests(&self, spec: &Spec) -> bool {
        let is_goal = self.goals.iter().any(|goal| goal.contains(&Event::Breaks(spec.site)));
        let is_invariant = self.space.model.functions[self.function]
            .ensures
            .iter()
            .all(|ensures| ensures.site != spec.site);
        is_goal || is_invariant && self.attempt.method.abstracts()
    }

    fn check(&mut self, spec: &'a Spec, state: State) {
        self.note(Event::Reaches(spec.site), state.pairs);
        if !self.tests(spec) {
            return;
        }
        let keeping = mem::take(&mut self.keeping);
        let broken = self.broken(spec, state);
        // The state to show a user is one whose own worlds break the claim, if there is any.
        if self.attempt.method == Method::Induction && !broken.is_empty() {
            self.following = true;
            let plain = self.broken(spec, state);
            self.note(Event::Breaks(spec.site), plain);
            self.following = false;
        }
        self.keeping = keeping;
        self.note(Event::Breaks(spec.site), broken);
    }

    fn broken(&mut self, spec: &'a Spec, state: State) -> Set {
        let (_, untrue, failed) = self.evaluate(&spec.body, &spec.holds, state);
        self.space.join(untrue, failed)
    }

    /// Takes an invariant as true, unless it has been seen to fail. A fixpoint goes round again
    /// when one does, so in its last round all that is assumed has been shown.
    fn assume(&mut self, spec: &'a Spec, state: State) -> State {
        if !self.attempt.method.abstracts() || self.found.contains_key(&Event::Breaks(spec.site)) {
            return state;
        }
        self.evaluate(&spec.body, &spec.holds, state).0
    }

    pub fn stmts(&mut self, stmts: &'a [Stmt], mut state: State) -> State {
        for stmt in stmts {
            if state.is_empty() {
                return state.emptied();
            }
            state = self.stmt(stmt, state);
            let dead = self.deaths.after(stmt);
            if !dead.is_empty() {
                state = self.drop_vars(state, &dead);
            }
        }
        state
    }

    /// `state`, with all that have taken `exit`.
    pub fn leave(&mut self, exit: Exit, state: State) -> State {
        self.exits.0.remove(&exit).map_or(state, |earlier| self.space.unite(earlier, state))
    }

    fn jump(&mut self, exit: Exit, state: State) -> State {
        let all = self.leave(exit, state);
        self.exits.0.insert(exit, all);
        state.emptied()
    }

    /// Frees the places of all but the first `kept` witnesses, in `state` and at every exit.
    pub fn release(&mut self, kept: usize, state: State) -> State {
        let sides = &Side::KEPT[kept..mem::replace(&mut self.witnesses, kept)];
        for left in self.exits.0.values_mut() {
            *left = self.space.release_witnesses(*left, sides);
        }
        self.space.release_witnesses(state, sides)
    }

    fn branch(&mut self, state: State, test: &Expr) -> (State, State) {
        let test = self.space.test(state.pairs.node, test, Side::A);
        [test.yes, test.no]
            .map(|test| self.space.each(state, |space, set| space.and(set, test)))
            .into()
    }

    fn world_step(&mut self, step: &Step, state: State) -> State {
        step.walk(&mut |step| self.live.extend(step.target()));
        let mut failures = Vec::new();
        let after = self.space.in_each_world(state, |space, set, side, reports| {
            let mut ignored = Vec::new();
            space.step(set, step, side, if reports { &mut failures } else { &mut ignored })
        });
        if let Some(site) = crate::reference::last_filter(step) {
            *self.passed.entry(site).or_default() |= !after.is_empty();
        }
        self.failing(failures, after)
    }

    fn stmt(&mut self, stmt: &'a Stmt, state: State) -> State {
        match stmt {
            Stmt::Local(step)
                if step.target().is_some_and(|var| self.idle.contains(&var))
                    || step.exprs().any(|expr| expr.reads_any(|var| self.idle.contains(&var))) =>
            {
                state
            }
            Stmt::Local(step) => {
                self.live.extend(step.target());
                let mut failures = Vec::new();
                let pairs = self.space.step(state.pairs, step, Side::A, &mut failures);
                let missing = state.missing.map(|missing| {
                    self.space.step(Set::of(missing), step, Side::A, &mut Vec::new()).node
                });
                self.failing(failures, State { pairs, missing })
            }
            Stmt::Worlds(step) => self.world_step(step, state),
            Stmt::Observe { value, reading, site } => self.world_step(
                &Step::Assume(value.clone().binary(Binary::Eq, reading.clone()), *site),
                state,
            ),
            Stmt::Havoc(var, origin) => {
                self.live.insert(*var);
                if self.space.summary.has(*var) {
                    self.space.summary.store(*var, self.space.model[*var].range);
                }
                let state = self.space.scramble(state, &[*var], &[]);
                let Some(value) =
                    self.space.constants.value(*var).filter(|_| *origin == Origin::Constant)
                else {
                    return State {
                        pairs: self.space.note(state.pairs, Past::Given(*var)),
                        ..state
                    };
                };
                let is = self.space.is(*var, Side::A, value);
                self.space.each(state, |space, set| space.and(set, is))
            }
            Stmt::Query(query) => self.query(query, state),
            Stmt::Exists { result, witness, body, holds, .. } => {
                self.exists([*result, *witness], body, holds, state)
            }
            Stmt::Check { holds, assumed, site } => {
                self.note(Event::Reaches(*site), state.pairs);
                let (true_in, untrue) = self.branch(state, holds);
                self.note(Event::Breaks(*site), if *assumed { Set::EMPTY } else { untrue.pairs });
                *self.passed.entry(*site).or_default() |= !true_in.is_empty();
                true_in
            }
            Stmt::If(test, yes, no) => {
                let (taken, other) = self.branch(state, test);
                let (taken, other) = (self.stmts(yes, taken), self.stmts(no, other));
                self.space.unite(taken, other)
            }
            Stmt::Block(label, body) => {
                let end = self.stmts(body, state);
                self.leave(Exit::Break(*label), end)
            }
            Stmt::Loop(label, body) => self.repeat(stmt, *label, body, state),
            Stmt::Invariant(spec) if self.trusting => self.assume(spec, state),
            Stmt::Invariant(spec) => {
                self.check(spec, state);
                state
            }
            Stmt::Break(label) => self.jump(Exit::Break(*label), state),
            Stmt::Continue(label) => self.jump(Exit::Continue(*label), state),
            Stmt::Return => self.jump(Exit::Return, state),
            Stmt::Abort => state.emptied(),
            // A set model has neither of the last two.
            Stmt::Sync { .. } | Stmt::Cue(..) | Stmt::Real(..) | Stmt::Bound(_) => state,
        }
    }
}
