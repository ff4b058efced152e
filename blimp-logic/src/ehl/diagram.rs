//! One belief as a diagram, for the reference semantics to run on.
//!
//! A plain set would take minutes for each step of a wide model. This one holds the same worlds.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use blimp_lang::ir::{Cause, Expr, Interval, Query, Question, Step, Var};

use super::Attempt;
use super::order::Side;
use super::space::{Obstacle, Problem, Set, Space};
use super::steps::{Failures, hides_its_world};
use crate::bdd::{FALSE, Node, TRUE};
use crate::reference::{Context, Stop, World, Worlds};
use crate::replay::Inspect;

/// The answer to a query, and the world or the pair of worlds that decides it, if one does.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub value: i128,
    pub worlds: Vec<World>,
}

/// Which hidden variables to describe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Locals,
    Fields,
    Both,
}

struct Shared<'a> {
    space: Space<'a>,
    /// The last answer to each query, and the points that decide it, with how many worlds each has.
    answers: BTreeMap<Var, (i128, Node, usize)>,
    /// The worlds in which a step last failed.
    failed: Node,
}

#[derive(Clone)]
pub(crate) struct Diagram<'a> {
    shared: Rc<RefCell<Shared<'a>>>,
    node: Node,
}

impl Shared<'_> {
    /// Takes the observables that `steps` and `value` read as constants.
    fn fix(&mut self, context: Context, steps: &[Step], value: &Expr) {
        let space = &mut self.space;
        space.given.clear();
        let mut fix = |expr: &Expr| {
            expr.reads(&mut |var| {
                if !space.is_hidden(var) {
                    let value =
                        context.observable.get(&var).copied().unwrap_or(space.model[var].range.lo);
                    space.given.insert(var, Interval::point(value));
                }
            });
        };
        steps.iter().for_each(|step| step.walk(&mut |step| step.exprs().for_each(&mut fix)));
        fix(value);
    }

    fn report(&mut self, context: Context, steps: &[Step], failures: Failures) -> Result<(), Stop> {
        if !self.space.is_sound() {
            return Err(Stop::Unfinished);
        }
        for (site, set) in failures {
            let unsure = |step: &Step| matches!(step, Step::Choose(choice) if choice.site == site && hides_its_world(choice));
            if self.space.model[site].cause != Cause::NoChoice {
                self.failed = set.node;
                return Err(Stop::Failed(site));
            } else if !steps.iter().any(|step| step.any(unsure)) {
                self.failed = set.node;
                context.starved.borrow_mut().push(site);
            }
        }
        Ok(())
    }

    /// The variables of `scope` that have a value in `node`.
    fn valued(&self, node: Node, scope: Scope) -> Vec<Var> {
        let (space, support) = (&self.space, self.space.bdd.support(node));
        let is_local =
            |var: &Var| space.order.of(*var, Side::A).any(|level| support.contains(&level));
        let shown = |var: &Var| {
            scope != Scope::Locals && space.model.state().any(|field| field == *var)
                || scope != Scope::Fields && is_local(var)
        };
        space.hidden.iter().copied().filter(shown).collect()
    }

    fn worlds(&self, node: Node, count: usize, scope: Scope) -> Vec<World> {
        let (mut point, vars) = (vec![false; self.space.order.levels], self.valued(node, scope));
        let found = self.space.bdd.steer(node, &mut point, &|_| true);
        let world =
            |side| vars.iter().map(|var| (*var, self.space.value(&point, *var, side))).collect();
        [Side::A, Side::B].into_iter().take(count).filter(|_| found).map(world).collect()
    }
}

impl<'a> Diagram<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let shared = Shared {
            space: Space::new(problem, Attempt::EXACT),
            answers: BTreeMap::new(),
            failed: FALSE,
        };
        Self { shared: Rc::new(RefCell::new(shared)), node: FALSE }
    }
}

impl Inspect for Diagram<'_> {
    fn obstacle(&self) -> Option<Obstacle> {
        let space = &mut self.shared.borrow_mut().space;
        space.bdd.check_time();
        space.obstacle()
    }

    fn bounds(&self, scope: Scope) -> Vec<(Var, Interval)> {
        let shared = &mut *self.shared.borrow_mut();
        shared
            .valued(self.node, scope)
            .into_iter()
            .map(|var| (var, shared.space.bounds(self.node, var, Side::A)))
            .collect()
    }

    fn any_world(&self, random: &mut fastrand::Rng) -> World {
        let space = &self.shared.borrow().space;
        let mut point: Vec<_> = (0..space.order.levels).map(|_| random.bool()).collect();
        space.bdd.steer(self.node, &mut point, &|_| true);
        space.hidden.iter().map(|var| (*var, space.value(&point, *var, Side::A))).collect()
    }

    fn clear(&self) {
        let shared = &mut *self.shared.borrow_mut();
        (shared.answers, shared.failed) = (BTreeMap::new(), FALSE);
    }

    fn answer_to(&self, query: Var, scope: Scope) -> Option<Answer> {
        let shared = self.shared.borrow();
        let (value, node, count) = *shared.answers.get(&query)?;
        Some(Answer { value, worlds: shared.worlds(node, count, scope) })
    }

    fn failed_world(&self, scope: Scope) -> Option<World> {
        let shared = self.shared.borrow();
        shared.worlds(shared.failed, 1, scope).pop()
    }
}

impl Worlds for Diagram<'_> {
    fn fresh(&self) -> Self {
        Self { node: TRUE, ..self.clone() }
    }

    fn is_empty(&self) -> bool {
        self.node == FALSE
    }

    fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop> {
        let (shared, steps, mut failures) =
            (&mut *self.shared.borrow_mut(), std::slice::from_ref(step), Vec::new());
        shared.fix(context, steps, &Expr::TRUE);
        let after = shared.space.step(Set::of(self.node), step, Side::A, &mut failures);
        shared.report(context, steps, failures)?;
        self.node = after.node;
        Ok(())
    }

    fn answer(&self, context: Context, query: &Query) -> Result<i128, Stop> {
        let (shared, mut failures) = (&mut *self.shared.borrow_mut(), Vec::new());
        shared.fix(context, &query.prelude, &query.value);
        let space = &mut shared.space;
        let both = space.squared(Set::of(self.node), query);
        let end = space.prelude(both, query, Side::B, &mut failures).node;
        let word = space.word(end, &query.value, Side::A).ok_or(Stop::Unfinished)?;
        let value = space.bdd.extreme(
            end,
            &word,
            matches!(query.question, Question::Possible | Question::Max),
        );
        let attained = space.bdd.equal(&word, &crate::bdd::Word::constant(value));
        let deciding = space.bdd.and(end, attained);
        shared.report(context, &query.prelude, failures)?;
        let worlds = match (&query.question, value) {
            (Question::Known | Question::EveryPair(_), 1) | (Question::Possible, 0) => 0,
            (Question::EveryPair(_), _) => 2,
            _ => 1,
        };
        shared.answers.insert(query.result, (value, deciding, worlds));
        Ok(value)
    }

    fn keep(&mut self, kept: &BTreeSet<Var>) {
        let space = &mut self.shared.borrow_mut().space;
        let others: Vec<_> =
            space.hidden.iter().copied().filter(|var| !kept.contains(var)).collect();
        self.node = space.forget(Set::of(self.node), &others, Side::A).node;
    }
}
