//! One call from any state that meets the invariants, as a formula that holds if a claim may fail.
//!
//! A belief is any set, but a call looks at few of its worlds: a witness for each query, and one in
//! which something fails. So that many worlds are followed, each with choices of its own, and each
//! answer bounds all of them. Any real call gives the formula a solution, by following the real
//! witnesses; so if it has none, no call fails.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use blimp_lang::ir::{Binary, Expr, Function, Label, Origin, Role, SiteId, Spec, Step, Stmt};

use super::terms::{Script, Term};
use super::worlds::{Stepper, Values, World};

#[derive(Clone)]
pub(super) struct State {
    /// Whether the call comes this way.
    pub path: Term,
    pub observable: Values,
    pub worlds: Vec<World>,
    /// For each world, if wanted, all the worlds that it could have been by other choices, with
    /// the variables for those choices. They are what shows that a `possible` stays true.
    pub siblings: Vec<(World, Vec<Term>)>,
}

pub(super) struct Encoder<'s, 'a> {
    pub script: &'s mut Script<'a>,
    /// The places that must not fail.
    pub sites: &'s [SiteId],
    /// The invariants that are taken to hold where they stand.
    pub assumed: &'s BTreeSet<SiteId>,
    pub function: &'a Function,
}

pub(super) struct Call<'s, 'a> {
    pub of: Encoder<'s, 'a>,
    failures: Vec<Term>,
    /// How many worlds have a part to play so far, and the most that have.
    pub taken: (usize, usize),
    /// Whether a claim is being evaluated, in which any failure counts.
    pub claiming: bool,
    trusting: bool,
    /// By label and whether it is a `break`. `None` is the return.
    exits: BTreeMap<Option<(Label, bool)>, State>,
    /// The witnesses of each `exists` so far.
    pub witnesses: Vec<Term>,
}

impl Encoder<'_, '_> {
    /// The ways in which it may fail if it follows so many `worlds`, and how many it needs.
    pub fn encode(self, worlds: usize, siblings: bool) -> (Vec<Term>, usize) {
        let (model, function) = (self.script.model, self.function);
        let fields = || model.field_vars().filter(|_| function.kind.has_receiver());
        let mut state = State {
            path: Term::truth("true"),
            observable: Values::new(),
            worlds: Vec::new(),
            siblings: Vec::new(),
        };
        self.script.havoc(
            &mut state.observable,
            fields()
                .filter(|var| model[*var].role != Role::Hidden)
                .chain(function.parameter_vars()),
        );
        for _ in 0..worlds {
            let mut world = World { values: Values::new(), alive: Term::truth("true") };
            self.script
                .havoc(&mut world.values, fields().filter(|var| model[*var].role == Role::Hidden));
            state.siblings.extend(siblings.then(|| (world.clone(), Vec::new())));
            state.worlds.push(world);
        }
        let mut call = Call {
            of: self,
            failures: Vec::new(),
            taken: (1, 1),
            claiming: false,
            trusting: false,
            exits: BTreeMap::new(),
            witnesses: Vec::new(),
        };
        call.run(state);
        (call.failures, call.taken.1)
    }
}

impl Call<'_, '_> {
    fn run(&mut self, mut state: State) -> Option<()> {
        let (model, function) = (self.of.script.model, self.of.function);
        for spec in model.invariants.iter().filter(|_| function.kind.has_receiver()) {
            state = self.assume(spec, state)?;
        }
        for spec in function.ensures.iter().filter(|spec| self.of.sites.contains(&spec.site)) {
            let (saved, failures) = self.claim(&spec.before, state);
            self.failures.extend(failures);
            state = saved?;
        }
        self.stmts(&function.body, state);
        let state = self.exits.remove(&None)?;
        function
            .ensures
            .iter()
            .chain(model.invariants.iter().filter(|_| function.kind.is_kept()))
            .for_each(|spec| self.check(spec, &state));
        Some(())
    }

    pub fn truth(&mut self, test: &Expr, state: &State) -> Term {
        self.of.script.term(test, [&state.observable; 2]).holds()
    }

    fn given(&mut self, state: State, test: &Term) -> State {
        State { path: self.of.script.define("path", &state.path.and(test)), ..state }
    }

    /// The same for a test that may have a quantifier, which must not get into a condition.
    pub fn granted(&mut self, state: State, test: &Term) -> State {
        let flag = self.of.script.declare("granted", 0);
        self.of.script.assert(&flag.implies(test));
        self.given(state, &flag)
    }

    /// A belief is never empty, and the first world is one that lasts.
    pub fn fail(&mut self, state: &State, when: &Term) {
        self.failures.push(state.path.and(&state.worlds[0].alive).and(when));
    }

    pub fn claim(&mut self, body: &[Stmt], state: State) -> (Option<State>, Vec<Term>) {
        let outer = (mem::take(&mut self.failures), mem::replace(&mut self.claiming, true));
        let after = self.stmts(body, state);
        self.claiming = outer.1;
        (after, mem::replace(&mut self.failures, outer.0))
    }

    /// When `holds` is false after `body`, or that fails.
    pub fn untrue(&mut self, body: &[Stmt], holds: &Expr, state: State) -> Term {
        let (after, mut ways) = self.claim(body, state);
        ways.extend(after.map(|after| after.path.and(&self.truth(holds, &after).not())));
        Term::any(&ways)
    }

    fn check(&mut self, spec: &Spec, state: &State) {
        if self.of.sites.contains(&spec.site) {
            let (taken, untrue) =
                (self.taken.0, self.untrue(&spec.body, &spec.holds, state.clone()));
            self.fail(state, &untrue);
            self.taken.0 = taken;
        }
    }

    fn assume(&mut self, spec: &Spec, state: State) -> Option<State> {
        if !self.of.assumed.contains(&spec.site) {
            return Some(state);
        }
        let after = self.claim(&spec.body, state).0?;
        let holds = self.truth(&spec.holds, &after);
        Some(self.given(after, &holds))
    }

    fn merge(&mut self, first: Option<State>, second: Option<State>) -> Option<State> {
        let (first, second) = match (first, second) {
            (Some(first), Some(second)) => (first, second),
            (first, second) => return first.or(second),
        };
        let (script, test) = (&mut *self.of.script, &first.path);
        let worlds = first
            .worlds
            .into_iter()
            .zip(second.worlds)
            .map(|(yes, no)| script.merge_worlds(test, yes, no))
            .collect();
        let siblings = first.siblings.into_iter().zip(second.siblings).map(|(yes, no)| {
            script.bound = yes
                .1
                .iter()
                .chain(no.1.iter().filter(|choice| !yes.1.contains(choice)))
                .cloned()
                .collect();
            (script.merge_worlds(test, yes.0, no.0), mem::take(&mut script.bound))
        });
        let siblings = siblings.collect();
        let (observable, path) = (
            script.merge(test, first.observable, second.observable),
            script.define("path", &Term::any(&[test.clone(), second.path])),
        );
        Some(State { path, observable, worlds, siblings })
    }

    fn leave(&mut self, exit: Option<(Label, bool)>, state: Option<State>) -> Option<State> {
        let earlier = self.exits.remove(&exit);
        self.merge(earlier, state)
    }

    fn jump(&mut self, exit: Option<(Label, bool)>, state: State) -> Option<State> {
        let all = self.leave(exit, Some(state))?;
        self.exits.insert(exit, all).and(None)
    }

    /// Runs `steps` in `world`, and then evaluates `value`. `reports` says whether failures count.
    pub fn in_world(
        &mut self,
        state: &State,
        world: World,
        steps: &[Step],
        value: &Expr,
        quantified: bool,
        reports: bool,
    ) -> (World, Term, Vec<Term>) {
        let (sites, claiming) = (self.of.sites, self.claiming);
        let wanted = &|site| reports && (claiming || sites.contains(&site));
        let mut stepper = Stepper {
            script: self.of.script,
            observable: &state.observable,
            quantified,
            wanted,
            failures: Vec::new(),
        };
        let world = stepper.steps(steps, world);
        (world.clone(), stepper.term(value, &world), stepper.failures)
    }

    fn world_step(&mut self, step: &Step, mut state: State) -> State {
        let steps = std::slice::from_ref(step);
        for at in 0..state.worlds.len() {
            let (world, _, failures) =
                self.in_world(&state, state.worlds[at].clone(), steps, &Expr::TRUE, false, at == 0);
            failures.iter().for_each(|when| self.fail(&state, when));
            state.worlds[at] = world;
        }
        for at in 0..state.siblings.len() {
            state.siblings[at] = if step.any(|step| matches!(step, Step::While { .. })) {
                (state.worlds[at].clone(), Vec::new())
            } else {
                self.of.script.bound.clone_from(&state.siblings[at].1);
                (
                    self.in_world(
                        &state,
                        state.siblings[at].0.clone(),
                        steps,
                        &Expr::TRUE,
                        true,
                        false,
                    )
                    .0,
                    mem::take(&mut self.of.script.bound),
                )
            };
        }
        state
    }

    fn stmts(&mut self, stmts: &[Stmt], state: State) -> Option<State> {
        stmts.iter().try_fold(state, |state, stmt| self.stmt(stmt, state))
    }

    fn stmt(&mut self, stmt: &Stmt, mut state: State) -> Option<State> {
        let model = self.of.script.model;
        match stmt {
            Stmt::Local(step) => {
                let all = World { values: state.observable.clone(), alive: state.path.clone() };
                let (all, _, failures) = self.in_world(
                    &state,
                    all,
                    std::slice::from_ref(step),
                    &Expr::TRUE,
                    false,
                    true,
                );
                failures.iter().for_each(|when| self.fail(&state, when));
                (state.observable, state.path) = (all.values, all.alive);
            }
            Stmt::Worlds(step) => return Some(self.world_step(step, state)),
            Stmt::Observe { value, reading, site } => {
                return Some(self.world_step(
                    &Step::Assume(value.clone().binary(Binary::Eq, reading.clone()), *site),
                    state,
                ));
            }
            Stmt::Havoc(var, origin) => {
                match self.of.script.constants.value(*var).filter(|_| *origin == Origin::Constant) {
                    Some(value) => _ = state.observable.insert(*var, Term::number(value)),
                    None => self.of.script.havoc(&mut state.observable, [*var]),
                }
            }
            Stmt::Query(query) => {
                let answer = self.of.script.any("answer", model[query.result].range);
                state = self.ask(query, &answer, state);
                state.observable.insert(query.result, answer);
            }
            Stmt::Exists { result, witness, candidates, body, holds } => {
                let answer = self.of.script.declare("exists", 0);
                state = self.exists(&answer, (*witness, *candidates), body, holds, state);
                state.observable.insert(*result, answer);
            }
            Stmt::Check { holds, site, .. } => {
                let holds = self.truth(holds, &state);
                if self.claiming || self.of.sites.contains(site) {
                    self.fail(&state, &holds.not());
                }
                state = self.given(state, &holds);
            }
            Stmt::If(test, yes, no) => {
                let (test, taken) = (self.truth(test, &state), self.taken.0);
                let (first, second) =
                    (self.given(state.clone(), &test), self.given(state, &test.not()));
                // Only one branch is taken, so both can use the same worlds.
                let first = self.stmts(yes, first);
                let after_first = mem::replace(&mut self.taken.0, taken);
                let second = self.stmts(no, second);
                self.taken.0 = self.taken.0.max(after_first);
                return self.merge(first, second);
            }
            Stmt::Block(label, body) => {
                let end = self.stmts(body, state);
                return self.leave(Some((*label, true)), end);
            }
            Stmt::Loop(label, body) => return self.repeat(*label, body, state),
            Stmt::Invariant(spec) if self.trusting => return self.assume(spec, state),
            Stmt::Invariant(spec) => self.check(spec, &state),
            Stmt::Break(label) => return self.jump(Some((*label, true)), state),
            Stmt::Continue(label) => return self.jump(Some((*label, false)), state),
            Stmt::Return => return self.jump(None, state),
            Stmt::Abort => return None,
            // A set model has neither of the last two.
            Stmt::Sync { .. } | Stmt::Cue(..) | Stmt::Real(..) | Stmt::Bound(_) => {}
        }
        Some(state)
    }

    /// The invariants hold on entry, and after one round from any state that meets them.
    fn repeat(&mut self, label: Label, body: &[Stmt], mut state: State) -> Option<State> {
        let (model, (head, rest)) = (self.of.script.model, Stmt::split_head(body));
        let check = |this: &mut Self, state: State| {
            let outer = (this.exits.clone(), this.taken.0);
            this.stmts(head, state);
            (this.exits, this.taken.0) = outer;
        };
        let trusting = mem::take(&mut self.trusting);
        check(self, state.clone());
        let changed: BTreeSet<_> = Stmt::assigned(body).into_iter().collect();
        let among = |values: &Values| {
            values
                .keys()
                .copied()
                .filter(|var| changed.contains(var) && model[*var].mutable)
                .collect::<Vec<_>>()
        };
        let observable = among(&state.observable);
        self.of.script.havoc(&mut state.observable, observable);
        for world in &mut state.worlds {
            let hidden = among(&world.values);
            self.of.script.havoc(&mut world.values, hidden);
            world.alive = world.alive.and(&self.of.script.declare("stays", 0));
        }
        state
            .siblings
            .iter_mut()
            .zip(&state.worlds)
            .for_each(|(siblings, world)| *siblings = (world.clone(), Vec::new()));

        self.trusting = true;
        let started = self.stmts(head, state);
        self.trusting = false;
        let end = started.and_then(|state| self.stmts(rest, state));
        if let Some(end) = self.leave(Some((label, false)), end) {
            check(self, end);
        }
        self.trusting = trusting;
        self.leave(Some((label, true)), None)
    }
}
