//! Gives a query, or an `exists`, each answer that it may have.

use std::mem;

use blimp_lang::ir::{Expr, Query, Question, Step, Stmt, Var};

use super::Method;
use super::order::Side;
use super::pairs::{State, Witness};
use super::run::Runner;
use super::space::Set;
use super::steps::Meaning;
use crate::bdd::TRUE;

impl<'a> Runner<'a> {
    fn meaning(&mut self, query: &Query, state: State) -> Option<Meaning> {
        if let Some(known) = self.meanings.get(&query.result) {
            return *known;
        }
        let mut exprs = vec![&query.value];
        query.prelude.iter().for_each(|step| step.walk(&mut |step| exprs.extend(step.exprs())));
        let mut factors = Vec::new();
        for expr in exprs.into_iter().filter(|expr| self.space.is_costly(expr)) {
            expr.reads(&mut |var| factors.extend((!self.space.is_hidden(var)).then_some(var)));
        }
        let meaning = self.space.given(state.pairs.node, &factors, |space| space.meaning(query));
        self.meanings.extend(factors.is_empty().then_some((query.result, meaning)));
        meaning
    }

    pub fn query(&mut self, query: &Query, mut state: State) -> State {
        self.live.insert(query.result);
        let mut failures = Vec::new();
        if query.prelude.iter().any(|step| step.any(|step| matches!(step, Step::Require { .. }))) {
            let both = if self.space.single {
                self.space.squared(state.pairs, query)
            } else {
                state.pairs
            };
            self.space.prelude(both, query, Side::B, &mut failures);
        }
        if self.space.single {
            let hidden = self.space.hidden.clone();
            failures
                .iter_mut()
                .for_each(|failure| failure.1 = self.space.forget(failure.1, &hidden, Side::B));
        }
        // Where a function cannot fail, such a query gives an answer that says nothing.
        let says_nothing = !failures.is_empty()
            && self.claim.is_none()
            && !self.space.model.functions[self.function].fallible;
        self.incomplete |= says_nothing && self.is_exact();
        state = self.failing(failures, state);
        let meaning = self.meaning(query, state).filter(|_| !says_nothing || self.is_exact());
        let any = self.space.scramble(state, &[query.result], &[]);
        let Some(meaning) = meaning else { return any };
        let witness = match (self.attempt.method, Side::KEPT.get(self.witnesses)) {
            (Method::Exact, _) => {
                return State {
                    pairs: self.space.exact_answer(any.pairs, query, meaning),
                    missing: None,
                };
            }
            _ if self.space.single => {
                return State {
                    pairs: self.space.single_answer(any.pairs, query, meaning, !self.following),
                    missing: None,
                };
            }
            _ if self.following => Witness::Followed,
            // A `known` seldom has a witness that is worth a place.
            (_, Some(side)) if self.keeping && query.question != Question::Known => {
                Witness::Kept(*side)
            }
            _ => Witness::Third,
        };
        self.witnesses += usize::from(matches!(witness, Witness::Kept(_)));
        let live = self.live_in_worlds();
        self.space.answer(any, query, meaning, witness, &live)
    }

    /// It may be true if the body may be for some value. It may be false unless there is a value
    /// for which the body can neither be false nor fail.
    pub fn exists(
        &mut self,
        [result, witness]: [Var; 2],
        body: &'a [Stmt],
        holds: &Expr,
        state: State,
    ) -> State {
        let keeping = mem::take(&mut self.keeping);
        let any = self.space.scramble(
            State { pairs: Set::of(state.pairs.node), ..state },
            &[witness],
            &[],
        );
        let (tags, (found, untrue, failed)) = (self.tags, self.evaluate(body, holds, any));
        // A loop in the body has cut the tie between these sets and the beliefs that they came from.
        self.incomplete |= self.tags != tags;
        self.keeping = keeping;

        let mut made = Stmt::assigned(body);
        // A failure in one world is a failure of the belief, whichever two worlds are followed.
        let failed = [Side::A, Side::B]
            .into_iter()
            .fold(failed.node, |node, side| self.space.some(side, node, TRUE));
        let doubtful = self.space.join(untrue, Set::of(failed));
        let doubtful = self.space.forget(doubtful, &made, Side::A).node;
        let sure = self.space.and_not(any.pairs, doubtful);
        let sure = self.space.forget(sure, &[witness], Side::A).node;
        made.push(witness);
        let found = self.space.forget(found.pairs, &made, Side::A).node;

        self.live.insert(result);
        let state = self.space.scramble(state, &[result], &[]);
        let (truth, unsure) = (self.space.is(result, Side::A, 1), self.space.bdd.not(sure));
        let allowed = self.space.bdd.select(truth, found, unsure);
        State { pairs: self.space.and(state.pairs, allowed), ..state }
    }
}
