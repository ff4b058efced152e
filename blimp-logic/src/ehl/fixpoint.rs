//! The states at the head of a loop, and those between calls, which are the head of the caller's.
//!
//! Each method but a search finds a set that has the first states and is closed under a round, so
//! it has every state that can be reached. An invariant is assumed at the head only after it has
//! been checked on all that arrives there, which is induction on the number of rounds.

use std::mem;

use blimp_lang::ir::{Interval, Label, Stmt, Var};

use super::mentions::Vars;
use super::order::Side;
use super::pairs::State;
use super::run::{Exit, Runner};
use super::space::{Bounds, Event as Past, Set};
use super::{Detail, Method};
use crate::bdd::{FALSE, TRUE};
use crate::reference::Event;

/// The most rounds of one fixpoint.
pub(super) const ROUNDS: usize = 1 << 14;
/// The values that [`Method::Sample`] tries.
pub(super) const SAMPLE: Interval = Interval::new(-16, 16);
/// A variable with more values than this may be widened.
const WIDE: u128 = ROUNDS as u128 / 2;

/// Gives the states that come back to the head, from some that are at it.
pub(super) type Round<'r, 'a> = &'r mut dyn FnMut(&mut Runner<'a>, State) -> State;

impl<'a> Runner<'a> {
    /// Follows every sequence of calls.
    pub fn model(&mut self) {
        let model = self.space.model;
        if self.attempt.method == Method::Exact {
            self.find_inputs();
        }
        let pairs = match self.attempt.method {
            Method::Widened { .. } | Method::Reachable => Set::of(TRUE),
            _ => self.space.after(Set::EMPTY, Past::Start(Vec::new()), TRUE),
        };
        let start =
            State { pairs, missing: (self.attempt.detail == Detail::Precise).then_some(FALSE) };
        let calls = |this: &mut Self, state: State, on_controller: bool| {
            let called = (0..model.functions.len())
                .filter(|index| model.functions[*index].kind.has_receiver() == on_controller);
            called.fold(state.emptied(), |all, index| {
                let state = this.tagged(state);
                let after = this.call(index, state);
                this.space.unite(all, after)
            })
        };
        let first = calls(self, start, false);
        let fields = self.live.clone();
        self.fixpoint(first, &fields, &fields, &mut |this, state| calls(this, state, true));
    }

    pub fn repeat(
        &mut self,
        stmt: &'a Stmt,
        label: Label,
        body: &'a [Stmt],
        entry: State,
    ) -> State {
        let (assigned, carried) = (Stmt::assigned(body).into_iter(), self.deaths.carried(stmt));
        let lasts = |var: &Var| self.space.model[*var].mutable && self.live.contains(var);
        let changed: Vars =
            assigned.filter(|var| lasts(var) || self.attempt.method == Method::Exact).collect();
        let (head, rest) =
            if self.attempt.method.abstracts() { Stmt::split_head(body) } else { body.split_at(0) };
        let check = |this: &mut Self, state: State| {
            let outer = (this.exits.clone(), this.witnesses, mem::take(&mut this.trusting));
            this.stmts(head, state);
            (this.exits, this.witnesses, this.trusting) = outer;
        };
        let (site, endless) = (self.space.model.functions[self.function].site, stmt.is_endless());
        check(self, entry);
        self.fixpoint(entry, &changed, &carried, &mut |this, mut state| {
            let (kept, trusting) = (this.witnesses, mem::replace(&mut this.trusting, true));
            state = this.tagged(state);
            state.pairs = this.space.note(state.pairs, Past::Round);
            state = this.stmts(head, state);
            this.trusting = false;
            state = this.stmts(rest, state);
            this.trusting = trusting;
            let end = this.leave(Exit::Continue(label), state);
            this.note(Event::Reaches(site), if endless { end.pairs } else { Set::EMPTY });
            check(this, end);
            this.release(kept, end)
        });
        self.leave(Exit::Break(label), entry.emptied())
    }

    /// `changed` is what a round may assign, and `carried` what it or anything later may read.
    fn fixpoint(&mut self, entry: State, changed: &Vars, carried: &Vars, round: Round<'_, 'a>) {
        let rounds = match self.attempt.method {
            _ if entry.is_empty() => return,
            Method::Exact => return self.explore(entry, changed, carried, round),
            Method::Search { rounds } => rounds,
            Method::Sample => SAMPLE.hi as usize,
            _ => ROUNDS,
        };
        let changed: Vec<_> = changed.iter().copied().collect();
        let (mut seen, mut fresh, mut earlier) = (entry, entry, Bounds::new());
        for number in 1..=rounds {
            let (known, mut head) = (self.found.len(), fresh);
            match self.attempt.method {
                Method::Induction => {
                    let live = self.live_in_worlds();
                    head = self.space.scramble(head, &changed, &live);
                    head.pairs = self.space.after(
                        head.pairs,
                        Past::Start(
                            carried
                                .iter()
                                .copied()
                                .filter(|var| self.live.contains(var) && !self.idle.contains(var))
                                .collect(),
                        ),
                        head.pairs.node,
                    );
                }
                Method::Widened { after } => {
                    if number >= after / 2 && number.is_power_of_two() {
                        earlier = self.find_counters(seen, &changed, &earlier);
                    }
                    head = self.widen(head, seen, &changed, carried);
                }
                _ => {}
            }
            let end = round(self, head);
            let all = self.space.unite(seen, end);
            // What the head had besides has been through this round too.
            let covered = if self.attempt.method == Method::Induction {
                self.space.unite(seen, head)
            } else {
                seen
            };
            let grown = self.space.unite(covered, end);
            let stable = grown.pairs.node == covered.pairs.node && grown.missing == covered.missing;
            self.space.bdd.check_time();
            if stable && self.found.len() == known {
                return;
            } else if self.is_done() {
                break;
            }

            fresh = match self.attempt.method {
                _ if self.attempt.method.searches() && stable => return,
                _ if self.attempt.method.searches() && end.missing.is_some() => end,
                _ if self.attempt.method.searches() => {
                    State { pairs: self.space.and_not(end.pairs, seen.pairs.node), ..end }
                }
                Method::Induction => all,
                // An invariant that is no longer assumed lets more through.
                _ if self.found.len() > known => all,
                _ => self.space.frontier(seen, all),
            };
            seen = all;
        }
        self.incomplete = true;
    }

    /// Marks the wide variables that have grown since they had the bounds `earlier`, and returns
    /// the bounds that they have now.
    fn find_counters(&mut self, state: State, changed: &[Var], earlier: &Bounds) -> Bounds {
        let model = self.space.model;
        let wide = changed.iter().filter(|var| model[**var].range.count() > WIDE);
        let now: Bounds =
            wide.map(|var| (*var, self.space.bounds(state.pairs.node, *var, Side::A))).collect();
        for (var, was) in earlier.iter().filter(|(var, was)| now[var] != **was) {
            let (all, is) = (model[*var].range, now[var]);
            let open = Interval::new(
                if is.lo < was.lo { all.lo } else { is.lo },
                if is.hi > was.hi { all.hi } else { is.hi },
            );
            self.widened
                .entry(*var)
                .and_modify(|bounds| *bounds = bounds.hull(open))
                .or_insert(open);
        }
        now
    }

    /// Frees the marked variables, but for their bounds and the order in which they stand to others
    /// in all of `seen`.
    fn widen(&mut self, state: State, seen: State, changed: &[Var], carried: &Vars) -> State {
        let vars: Vec<_> =
            changed.iter().copied().filter(|var| self.widened.contains_key(var)).collect();
        if vars.is_empty() {
            return state;
        }
        let (mut kept, space) = (TRUE, &mut self.space);
        for &var in &vars {
            let bounds = space.bounds(seen.pairs.node, var, Side::A).hull(self.widened[&var]);
            let within = space.within(var, Side::A, bounds);
            kept = space.bdd.and(kept, within);
            let is_peer = |other: &&Var| {
                **other != var
                    && space.order.are_aligned(var, **other)
                    && space.model[**other].range.count() > WIDE
            };
            for other in
                carried.intersection(&self.live).filter(is_peer).copied().collect::<Vec<_>>()
            {
                let [own, other] = [var, other].map(|var| space.variable(var, Side::A));
                for ordered in [space.bdd.at_most(&own, &other), space.bdd.at_most(&other, &own)] {
                    if space.and_not(seen.pairs, ordered).is_empty() {
                        kept = space.bdd.and(kept, ordered);
                    }
                }
            }
        }
        let second = if space.single { TRUE } else { space.rename(kept, &[(Side::A, Side::B)]) };
        let live = self.live_in_worlds();
        let any = self.space.scramble(state, &vars, &live);
        State {
            pairs: [kept, second]
                .into_iter()
                .fold(any.pairs, |set, test| self.space.and(set, test)),
            ..any
        }
    }
}
