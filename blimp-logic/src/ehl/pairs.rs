//! What is known about a set of beliefs, by following two worlds of each.
//!
//! A controller's state is its observables `o` and a belief `β`. A [`State`] stands for a set of
//! them, by two relations that must each hold of every one:
//!
//! - `pairs` has `(o, a, b)` for all worlds `a` and `b` of `β`;
//! - `missing`, where it is kept, has `(o, a, w)` for each `a` in `β` and each `w` not in it. So what
//!   it lacks is sure to be in the belief, which is what proves a `possible`.
//!
//! Each rule here keeps that true, by the semantics of Fig. 9 of the BLIMP paper. The paper's own
//! proof rules are not used: they keep `◇` facts across `observe`, `choose` and `if`, which is unsound.

use blimp_lang::ir::{Query, Question, Var};

use super::order::Side;
use super::space::{Set, Space};
use super::steps::Meaning;
use crate::bdd::{FALSE, Node, TRUE};

#[derive(Clone, Copy)]
pub(super) struct State {
    pub pairs: Set,
    pub missing: Option<Node>,
}

impl State {
    pub fn is_empty(self) -> bool {
        self.pairs.is_empty()
    }

    pub fn emptied(self) -> Self {
        Self { pairs: Set::EMPTY, missing: self.missing.map(|_| FALSE) }
    }
}

/// Where the witness of an answer is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Witness {
    /// Among the worlds that pair with both of the two.
    Third,
    /// The same, and it is kept on this side, as a member of the belief.
    Kept(Side),
    /// Among the two. This loses states, so it can only find runs, and proves nothing.
    Followed,
}

impl Space<'_> {
    /// Applies to both relations an operation that treats all worlds alike.
    pub fn each(&mut self, state: State, mut f: impl FnMut(&mut Self, Set) -> Set) -> State {
        State {
            pairs: f(self, state.pairs),
            missing: state.missing.map(|missing| f(self, Set::of(missing)).node),
        }
    }

    pub fn unite(&mut self, first: State, second: State) -> State {
        let missing = first.missing.zip(second.missing).map(|(a, b)| self.bdd.or(a, b));
        State { pairs: self.join(first.pairs, second.pairs), missing }
    }

    /// The part of `all` whose observables have more than in `seen`. A witness may be a world that
    /// was seen before, so all the worlds of a belief must go round together.
    pub fn frontier(&mut self, seen: State, all: State) -> State {
        let mut new = self.bdd.and_not(all.pairs.node, seen.pairs.node);
        if let Some((all, seen)) = all.missing.zip(seen.missing) {
            let more = self.bdd.and_not(all, seen);
            new = self.bdd.or(new, more);
        }
        let observables =
            [Side::A, Side::B].into_iter().fold(new, |node, side| self.some(side, node, TRUE));
        self.each(all, |space, set| space.and(set, observables))
    }

    /// Applies `f`, the image under a step, to each world. It gets whether to report failures.
    pub fn in_each_world(
        &mut self,
        state: State,
        mut f: impl FnMut(&mut Self, Set, Side, bool) -> Set,
    ) -> State {
        // A world is sure to be there if it comes from one that was, whichever way `a` came.
        let missing = state.missing.map(|missing| {
            let members = self.some(Side::B, state.pairs.node, TRUE);
            let sure = self.bdd.and_not(members, missing);
            let sure = f(self, Set::of(sure), Side::B, false).node;
            let unsure = self.bdd.and_not(members, sure);
            f(self, Set::of(unsure), Side::A, false).node
        });
        let first = f(self, state.pairs, Side::A, true);
        State { pairs: if self.single { first } else { f(self, first, Side::B, false) }, missing }
    }

    fn differ(&mut self, vars: &[Var], one: Side, other: Side) -> Node {
        vars.iter().rev().fold(FALSE, |any, var| {
            let (a, b) = (self.variable(*var, one), self.variable(*var, other));
            let same = self.bdd.equal(&a, &b);
            let differs = self.bdd.not(same);
            self.bdd.or(any, differs)
        })
    }

    /// Gives `vars` any values, and the belief any worlds that agree with it on the rest. `live` has
    /// all the hidden variables that have a value.
    pub fn scramble(&mut self, state: State, vars: &[Var], live: &[Var]) -> State {
        let hidden: Vec<_> = vars.iter().copied().filter(|var| self.is_hidden(*var)).collect();
        let pairs = self.havoc(state.pairs, vars, Side::A);
        if hidden.is_empty() {
            return State {
                pairs,
                missing: state
                    .missing
                    .map(|missing| self.havoc(Set::of(missing), vars, Side::A).node),
            };
        }
        let pairs = if self.single { pairs } else { self.havoc(pairs, &hidden, Side::B) };
        let missing = state.missing.map(|_| {
            let (members, others) =
                (self.some(Side::B, pairs.node, TRUE), self.differ(live, Side::A, Side::B));
            self.bdd.and(members, others)
        });
        State { pairs, missing }
    }

    pub fn release_witnesses(&mut self, state: State, sides: &[Side]) -> State {
        let hidden = self.hidden.clone();
        sides.iter().fold(state, |state, side| {
            self.each(state, |space, set| space.forget(set, &hidden, *side))
        })
    }

    /// The same as [`Self::answer`] where one world is followed. A witness is any that goes with the
    /// same observables, or unless the set must have `every` state, that world itself.
    pub fn single_answer(&mut self, set: Set, query: &Query, meaning: Meaning, every: bool) -> Set {
        let set = self.and(set, meaning.all);
        let witnessed = if every {
            self.in_some_world(set, query, meaning.witness)
        } else {
            self.rename(meaning.witness, &[(Side::B, Side::A)])
        };
        let allowed = self.bdd.select(meaning.needs, witnessed, TRUE);
        self.and(set, allowed)
    }

    /// The states after `query`, whose result has any value in `state`.
    pub fn answer(
        &mut self,
        state: State,
        query: &Query,
        meaning: Meaning,
        witness: Witness,
        live: &[Var],
    ) -> State {
        const TO_B: [(Side, Side); 1] = [(Side::A, Side::B)];
        const SWAP: [(Side, Side); 2] = [(Side::A, Side::B), (Side::B, Side::A)];
        // What holds in every world holds in those that are sure to be there.
        let mut member = meaning.all;
        if let Some(missing) = state.missing {
            let (other, sure) = (self.rename(member, &TO_B), self.bdd.not(missing));
            let breaks = self.bdd.not(other);
            let excluded = self.some(Side::B, sure, breaks);
            member = self.bdd.and_not(member, excluded);
        }
        let tests =
            [member, self.rename(member, &TO_B), meaning.pairs, self.rename(meaning.pairs, &SWAP)];
        let mut pairs = tests.into_iter().fold(state.pairs, |set, test| self.and(set, test));
        let mut missing = state.missing;

        let witnessed = self.bdd.and(pairs.node, meaning.witness);
        if witness == Witness::Followed {
            let either = [witnessed, self.rename(witnessed, &SWAP)];
            let (either, content) =
                (self.bdd.or(either[0], either[1]), self.bdd.not(meaning.needs));
            let allowed = self.bdd.or(either, content);
            pairs = self.and(pairs, allowed);
        } else {
            let side = if let Witness::Kept(side) = witness { side } else { Side::C };
            // The witness is on the side `A` of `witnessed`, and is paired with its `B`.
            let with = if matches!(query.question, Question::EveryPair(_)) {
                let first = self.some(Side::B, witnessed, TRUE);
                self.bdd.and(pairs.node, first)
            } else {
                witnessed
            };
            let (with_b, with_a) = (
                self.rename(with, &[(Side::A, side)]),
                self.rename(with, &[(Side::A, side), (Side::B, Side::A)]),
            );
            let found = if side == Side::C {
                self.some(side, with_a, with_b)
            } else {
                self.bdd.and(with_a, with_b)
            };
            let allowed = self.bdd.select(meaning.needs, found, TRUE);
            pairs = self.and(pairs, allowed);
            missing = missing.map(|missing| {
                let others = if side == Side::C { TRUE } else { self.differ(live, Side::B, side) };
                let others = self.bdd.select(meaning.needs, others, TRUE);
                self.bdd.and(missing, others)
            });
        }
        let missing = missing.map(|missing| {
            let members = self.some(Side::B, pairs.node, TRUE);
            self.bdd.and(missing, members)
        });
        State { pairs, missing }
    }
}
