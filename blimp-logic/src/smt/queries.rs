//! What the answer to a query, or to an `exists`, says about the worlds that are followed.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Interval, Point, Query, Question, Stmt, Var};

use super::call::{Call, State};
use super::terms::Term;
use super::worlds::World;

/// An `exists` with at most this many candidates is false only if it is for each.
const CANDIDATES: u128 = 8;

impl Call<'_, '_> {
    /// A world that has no other part.
    fn witness(&mut self, state: &State) -> usize {
        self.taken = (self.taken.0 + 1, self.taken.1.max(self.taken.0 + 1));
        (self.taken.0 - 1).min(state.worlds.len() - 1)
    }

    pub fn ask(&mut self, query: &Query, answer: &Term, state: State) -> State {
        let twins =
            if let Question::EveryPair(twins) = &query.question { Some(twins) } else { None };
        let pair = |first: usize, second: usize| {
            let (mut world, other) = (state.worlds[first].clone(), &state.worlds[second]);
            world.values.extend(
                twins
                    .into_iter()
                    .flatten()
                    .filter_map(|(own, twin)| Some((*twin, other.values.get(own)?.clone()))),
            );
            World { alive: world.alive.and(&other.alive), ..world }
        };
        let least =
            matches!(query.question, Question::Known | Question::Min | Question::EveryPair(_));
        let bounds = |(world, value, _): (World, Term, _)| {
            world.alive.implies(&if least {
                answer.compare("bvsle", &value)
            } else {
                value.compare("bvsle", answer)
            })
        };
        let mut faults = Vec::new();
        for (first, second) in (0..state.worlds.len())
            .flat_map(|first| (0..state.worlds.len()).map(move |second| (first, second)))
        {
            if twins.is_some() || first == second {
                faults.push(
                    bounds(self.in_world(
                        &state,
                        pair(first, second),
                        &query.prelude,
                        &query.value,
                        false,
                        false,
                    ))
                    .not(),
                );
            }
        }
        for (world, choices) in state.siblings.iter().filter(|_| twins.is_none()) {
            self.of.script.bound.clone_from(choices);
            let bounded = bounds(self.in_world(
                &state,
                world.clone(),
                &query.prelude,
                &query.value,
                true,
                false,
            ));
            self.of.script.bound.clear();
            faults.push(self.of.script.for_all(choices, &bounded).not());
        }
        let first = self.witness(&state);
        let second = if twins.is_some() { self.witness(&state) } else { first };
        let (world, value, failures) =
            self.in_world(&state, pair(first, second), &query.prelude, &query.value, false, true);
        failures.iter().for_each(|when| self.fail(&state, when));
        let attained = world.alive.and(&value.compare("=", answer));
        let mut ways = vec![Term::any(&faults).not().and(&attained)];
        // Where a function cannot fail, a query that does gives an answer that says nothing.
        if !self.claiming && !self.of.function.fallible {
            ways.push(pair(first, second).alive.and(&world.alive.not()));
        }
        self.granted(state, &Term::any(&ways))
    }

    /// If it is true it has a witness. If it is false, it is so for the values most likely to be one.
    pub fn exists(
        &mut self,
        answer: &Term,
        (witness, candidates): (Var, Interval),
        body: &[Stmt],
        holds: &Expr,
        mut state: State,
    ) -> State {
        let model = self.of.script.model;
        let mut tried = self.witnesses.clone();
        if candidates.count() <= CANDIDATES {
            tried = (candidates.lo..=candidates.hi).map(Term::number).collect();
        } else {
            let mut read = BTreeSet::new();
            Stmt::reads(body, &mut |var| _ = read.insert(var));
            tried.extend(read.iter().filter_map(|var| state.observable.get(var)).cloned());
            read.retain(|var| {
                state.worlds[0].values.contains_key(var) && model[*var].range != Interval::BOOL
            });
            for (var, question) in
                read.into_iter().flat_map(|var| [(var, Question::Min), (var, Question::Max)])
            {
                let end = self.of.script.any("end", model[var].range);
                let query = Query {
                    point: Point(0),
                    result: var,
                    question,
                    prelude: Vec::new(),
                    value: Expr::Var(var),
                };
                state = self.ask(&query, &end, state);
                let middle = tried
                    .last()
                    .filter(|_| query.question == Question::Max)
                    .map(|least| least.midpoint(&end));
                tried.extend([end].into_iter().chain(middle));
            }
        }
        let with = |value: &Term| {
            let mut state = state.clone();
            state.observable.insert(witness, value.within(model[witness].range));
            state
        };
        let none = tried.iter().fold(Term::truth("true"), |none, value| {
            none.and(&value.is_in(model[witness].range).implies(&self.untrue(
                body,
                holds,
                with(value),
            )))
        });
        let value = self.of.script.any(&model[witness].name, candidates);
        let some = self
            .claim(body, with(&value))
            .0
            .map_or(Term::truth("false"), |after| after.path.and(&self.truth(holds, &after)));
        self.witnesses.push(value);
        self.granted(state, &answer.select(&some, &none))
    }
}
