//! The image of a set under the steps of one world, and what the answer to a query says.

use blimp_lang::ir::{Binary, Choice, Expr, Query, Question, SiteId, Step, Var};

use super::order::Side;
use super::space::{Set, Space};
use crate::bdd::{FALSE, Node, TRUE};

/// Places, each with states in which it fails.
pub(super) type Failures = Vec<(SiteId, Set)>;

fn targets(steps: &[Step]) -> Vec<Var> {
    let mut targets = Vec::new();
    steps.iter().for_each(|step| step.walk(&mut |step| targets.extend(step.target())));
    targets
}

/// Whether its filter assigns to what was there before, which hides the world that a value is for.
pub(super) fn hides_its_world(choice: &Choice) -> bool {
    targets(&choice.test).iter().any(|var| *var < choice.var)
}

/// What the answer to a query says, as tests of that answer and of the world on [`Side::A`].
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    /// It holds in every world.
    pub all: Node,
    /// It holds of every pair of worlds, on the sides `A` and `B`.
    pub pairs: Node,
    /// Whether the answer needs a witness.
    pub needs: Node,
    /// What makes a world a witness. For `every_pair`, what makes a pair one.
    pub witness: Node,
}

impl Space<'_> {
    pub fn steps(&mut self, set: Set, steps: &[Step], side: Side, failures: &mut Failures) -> Set {
        steps.iter().fold(set, |set, step| self.step(set, step, side, failures))
    }

    pub fn filter(&mut self, set: Set, holds: &Expr, side: Side) -> Set {
        let test = self.test(set.node, holds, side);
        self.and(set, test.yes)
    }

    /// The states in which `test` may be true, and those in which it may be false.
    pub fn split(&mut self, set: Set, test: &Expr, side: Side) -> (Set, Set) {
        let test = self.test(set.node, test, side);
        (self.and(set, test.yes), self.and(set, test.no))
    }

    pub fn step(&mut self, set: Set, step: &Step, side: Side, failures: &mut Failures) -> Set {
        match step {
            _ if set.is_empty() => set,
            Step::Set(var, value) => self.assign(set, *var, value, side),
            Step::Require { holds, site, .. } => {
                let test = self.test(set.node, holds, side);
                let failing = self.and(set, test.no);
                if failing.is_empty() {
                    return set;
                }
                failures.push((*site, failing));
                self.and(set, test.yes)
            }
            Step::Assume(holds, _) => self.filter(set, holds, side),
            Step::If(test, yes, no) => {
                let (taken, other) = self.split(set, test, side);
                let (taken, other) =
                    (self.steps(taken, yes, side, failures), self.steps(other, no, side, failures));
                self.join(taken, other)
            }
            Step::Choose(choice) => self.choose(set, choice, side, step.filters(), failures),
            Step::While { go, body, .. } => {
                let goes = self.is(*go, side, 1);
                let (mut seen, mut fresh) = (set, set);
                while !fresh.is_empty() && self.is_sound() {
                    let going = self.and(fresh, goes);
                    let next = self.steps(going, body, side, failures);
                    fresh = self.and_not(next, seen.node);
                    seen = self.join(seen, fresh);
                    self.bdd.check_time();
                }
                self.and_not(seen, goes)
            }
            Step::Forget(vars) => self.forget(set, vars, side),
        }
    }

    fn choose(
        &mut self,
        set: Set,
        choice: &Choice,
        side: Side,
        filters: bool,
        failures: &mut Failures,
    ) -> Set {
        let (approximations, value) = (self.approximations, Expr::Var(choice.var));
        let above = choice.lo.clone().binary(Binary::Le, value.clone());
        let any = self.havoc(set, &[choice.var], side);
        let options =
            self.filter(any, &above.and(value.binary(Binary::Le, choice.hi.clone())), side);
        let tested = self.steps(options, &choice.test, side, failures);
        let chosen = self.filter(tested, &choice.accepted, side);
        if filters {
            let mut own = targets(&choice.test);
            let unsure = hides_its_world(choice) || self.approximations > approximations;
            own.push(choice.var);
            let served =
                if unsure { FALSE } else { self.forget(Set::of(chosen.node), &own, side).node };
            let starved = self.and_not(set, served);
            failures.extend((!starved.is_empty()).then_some((choice.site, starved)));
        }
        chosen
    }

    /// `set`, with the twins of an `every_pair` taken from the side `second`.
    pub fn paired(&mut self, set: Set, query: &Query, second: Side) -> Set {
        let Question::EveryPair(twins) = &query.question else { return set };
        twins.iter().fold(set, |set, (own, twin)| {
            let (own, twin) = (self.variable(*own, second), self.variable(*twin, Side::A));
            let same = self.bdd.equal(&own, &twin);
            self.and(set, same)
        })
    }

    /// Runs the prelude of `query` from `set`. `second` is the side that twins come from.
    pub fn prelude(
        &mut self,
        set: Set,
        query: &Query,
        second: Side,
        failures: &mut Failures,
    ) -> Set {
        let start = self.paired(set, query, second);
        self.steps(start, &query.prelude, Side::A, failures)
    }

    /// The worlds from which the prelude of `query` ends where `test` holds.
    fn reaching(&mut self, query: &Query, second: Side, test: Node) -> Node {
        let end = self.prelude(Set::of(TRUE), query, second, &mut Vec::new());
        let (found, mut own) = (self.and(end, test), targets(&query.prelude));
        if let Question::EveryPair(twins) = &query.question {
            own.extend(twins.iter().map(|pair| pair.1));
        }
        self.forget(found, &own, Side::A).node
    }

    /// What an answer to `query` says, or `None` if that is too costly to tell.
    pub fn meaning(&mut self, query: &Query) -> Option<Meaning> {
        let approximations = self.approximations;
        let (answer, value) =
            (self.variable(query.result, Side::A), self.word(TRUE, &query.value, Side::A)?);
        // `known` is the least value of a boolean, and `possible` the greatest.
        let least =
            matches!(query.question, Question::Known | Question::Min | Question::EveryPair(_));
        let bounded = if least {
            self.bdd.at_most(&answer, &value)
        } else {
            self.bdd.at_most(&value, &answer)
        };
        let (beyond, attained) = (self.bdd.not(bounded), self.bdd.equal(&answer, &value));
        let needs = match query.question {
            Question::Known | Question::EveryPair(_) => self.bdd.not(answer.bit(0)),
            Question::Possible => answer.bit(0),
            _ => TRUE,
        };
        let alone = self.reaching(query, Side::A, beyond);
        let together = if let Question::EveryPair(_) = query.question {
            self.reaching(query, Side::B, beyond)
        } else {
            FALSE
        };
        let attained = self.bdd.and(attained, needs);
        let witness = self.reaching(query, Side::B, attained);
        let meaning =
            Meaning { all: self.bdd.not(alone), pairs: self.bdd.not(together), needs, witness };
        (self.approximations == approximations).then_some(meaning)
    }
}
