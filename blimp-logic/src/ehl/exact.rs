//! Follows whole beliefs, one at a time, for all readings at once.
//!
//! A call starts from one belief, and forgets none of its arguments. So the observables of a state
//! decide its belief, and a query is answered by quantifying over the world. At the head of a loop
//! the distinct beliefs are taken apart, and each that is new gets a tag and a round of its own.
//! This loses nothing and adds nothing, but it ends only if few beliefs can be reached.

use std::collections::{BTreeSet, HashSet, VecDeque};

use blimp_lang::ir::{Function, Query, Question, Stmt, Var};

use super::Method;
use super::fixpoint::Round;
use super::mentions::Vars;
use super::order::{Side, TAG_LEVELS};
use super::pairs::State;
use super::run::Runner;
use super::space::{Event, Set, Space};
use super::steps::Meaning;
use crate::bdd::{FALSE, Node, TRUE};

/// The most beliefs that are taken from one set.
const CLASSES: usize = 1 << 12;
/// So many of the oldest beliefs are followed, then as many of the newest, to find long runs too.
const BREADTH: usize = 256;

/// One state, and values of the levels that are gone from it.
type Class = (Node, Vec<(u32, bool)>);

impl Space<'_> {
    /// For an `every_pair`, the pairs of worlds of each belief of `set`.
    pub fn squared(&mut self, set: Set, query: &Query) -> Set {
        let Question::EveryPair(_) = query.question else { return set };
        let second = self.rename(set.node, &[(Side::A, Side::B)]);
        self.and(set, second)
    }

    /// The observables with which some world of `set`, or some pair for an `every_pair`, passes `test`.
    pub fn in_some_world(&mut self, set: Set, query: &Query, test: Node) -> Node {
        let both = self.squared(set, query).node;
        let some = self.some(Side::A, both, test);
        self.some(Side::B, some, TRUE)
    }

    /// The part of `set` in which the result of `query` is the right one.
    pub fn exact_answer(&mut self, set: Set, query: &Query, meaning: Meaning) -> Set {
        let holds = self.bdd.and(meaning.all, meaning.pairs);
        let [broken, witnessed] =
            [self.bdd.not(holds), meaning.witness].map(|test| self.in_some_world(set, query, test));
        let allowed = self.bdd.select(meaning.needs, witnessed, TRUE);
        let allowed = self.bdd.and_not(allowed, broken);
        self.and(set, allowed)
    }

    /// The distinct states of `set`, each with values of the other observables that give it, and
    /// whether that is all of them. In each, `fixed` have one value and `open` may have many.
    fn classes(&mut self, set: Node, fixed: &Vars, open: &Vars) -> (Vec<Class>, bool) {
        let levels = |vars: &Vars| -> BTreeSet<_> {
            vars.iter().flat_map(|var| self.order.of(*var, Side::A)).collect()
        };
        let (fixed, open) =
            (levels(fixed), levels(&open.iter().chain(&*self.hidden).copied().collect()));
        let (mut classes, mut whole) = (vec![(set, Vec::new())], true);
        for &level in (&self.bdd.support(set) | &fixed).difference(&open) {
            let (literal, mut met) = (self.bdd.variable(level), HashSet::new());
            for (node, mut values) in std::mem::take(&mut classes) {
                let parts = [false, true].map(|value| match (fixed.contains(&level), value) {
                    (true, true) => self.bdd.and(node, literal),
                    (true, false) => self.bdd.and_not(node, literal),
                    (false, _) => self.bdd.given(node, level, value),
                });
                let [low, high] = parts.map(|part| part != FALSE && met.insert(part));
                classes.extend(
                    (low && high).then(|| (parts[0], [&values[..], &[(level, false)]].concat())),
                );
                values.push((level, high));
                classes.extend((low || high).then_some((parts[usize::from(high)], values)));
            }
            whole &= classes.len() <= CLASSES;
            // What is kept of too many is spread over all of them.
            let stride = classes.len().div_ceil(CLASSES).max(1);
            classes = classes.into_iter().step_by(stride).collect();
        }
        (classes, whole)
    }
}

impl<'a> Runner<'a> {
    /// Finds the parameters and the values from ordinary Rust.
    pub fn find_inputs(&mut self) {
        let model = self.space.model;
        let mut assigned: Vec<_> =
            model.functions.iter().flat_map(Function::parameter_vars).collect();
        self.inputs.extend(&assigned);
        model.walk(&mut |stmt| match stmt {
            Stmt::Havoc(var, _) if self.space.constants.value(*var).is_none() => {
                self.inputs.insert(*var);
                assigned.push(*var);
            }
            Stmt::Local(_) | Stmt::Query(_) => stmt.targets(&mut |var| assigned.push(var)),
            _ => {}
        });
        assigned.sort_unstable();
        self.once =
            assigned.chunk_by(Var::eq).filter(|same| same.len() == 1).map(|same| same[0]).collect();
        // Overwriting one could merge two beliefs.
        self.incomplete |= !self.inputs.is_subset(&self.once);
    }

    /// Sets one belief apart from all others, so that what comes of it can be joined with them.
    pub fn tagged(&mut self, state: State) -> State {
        if self.attempt.method != Method::Exact {
            return state;
        }
        self.tags += 1;
        self.incomplete |= self.tags >> TAG_LEVELS != 0;
        let pairs = (0..TAG_LEVELS).rev().fold(state.pairs, |set, level| {
            let literal = self.space.bdd.variable(level);
            if self.tags >> level & 1 == 1 {
                self.space.and(set, literal)
            } else {
                self.space.and_not(set, literal)
            }
        });
        State { pairs, ..state }
    }

    pub fn explore(&mut self, entry: State, changed: &Vars, carried: &Vars, round: Round<'_, 'a>) {
        let (mut seen, mut open) = (HashSet::new(), VecDeque::new());
        let (kept, mut arrived, mut random) =
            (&(carried & &self.live) - &self.idle, entry.pairs, fastrand::Rng::with_seed(0));
        // What is assigned in one place, before the loop, can keep all its values.
        let inputs = &(&self.live & &self.once) - changed;
        self.inputs.extend(&(&inputs & &kept));
        for number in 0_usize.. {
            let (classes, whole) = self.space.classes(arrived.node, &kept, &inputs);
            self.incomplete |= !whole;
            let older = open.len();
            for (node, values) in classes.into_iter().filter(|class| seen.insert(class.0)) {
                open.push_back(self.space.after(arrived, Event::Picked(values), node));
            }
            let next = if (number / BREADTH).is_multiple_of(2) {
                open.pop_front()
            } else if older < open.len() {
                open.swap_remove_back(random.usize(older..open.len()))
            } else {
                open.pop_back()
            };
            let Some(next) = next else { return };
            self.space.bdd.check_time();
            if self.is_done() {
                break;
            }
            arrived = round(self, State { pairs: next, missing: None }).pairs;
        }
        self.incomplete = true;
    }
}
