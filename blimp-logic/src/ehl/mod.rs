//! The embedded engine for Epistemic Hoare Logic, on binary decision diagrams.
//!
//! An [`Attempt`] finds a set of states and the events that may happen in it. If the set has every
//! reachable state, an event that is not found cannot happen. One that is found is only a
//! candidate, until a replay of its trace confirms it.

mod diagram;
mod exact;
mod fixpoint;
mod mentions;
mod order;
mod pairs;
mod queries;
mod run;
mod space;
mod steps;
mod summary;
mod trace;
mod words;

use blimp_lang::ir::{SiteId, Step, Stmt, Var};

pub(crate) use diagram::{Answer, Diagram, Scope};
pub(crate) use space::{Obstacle, Problem};
pub(crate) use summary::Summary;
pub(crate) use trace::{Call, Trace};

use crate::reference::Event;
use run::Runner;

/// The most rounds of a loop, or calls, that are followed.
pub(crate) const ROUNDS: usize = fixpoint::ROUNDS;

/// Events, of which it is asked whether any can happen.
pub(crate) type Goal = [Event];

/// How the states at a loop's head, and between calls, are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// They are all those that meet the invariants.
    Induction,
    /// They are those that can be reached, with any further value for each wide variable that still
    /// grows after so many rounds.
    Widened { after: usize },
    /// They are those that can be reached.
    Reachable,
    /// They are those that the worlds followed reach on their own, in so many rounds. This only finds runs.
    Search { rounds: usize },
    /// The same for a few rounds and small arguments, which keeps any arithmetic cheap.
    Sample,
    /// They are the very beliefs that can be reached.
    Exact,
}

impl Method {
    /// Whether it follows some worlds of every state that can be reached.
    fn abstracts(self) -> bool {
        !self.searches() && self != Self::Exact
    }

    /// Whether it only finds runs.
    pub fn searches(self) -> bool {
        matches!(self, Self::Search { .. } | Self::Sample)
    }
}

/// How much of a belief is followed. Each is far more costly than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Which worlds go with which observables.
    Worlds,
    /// Which worlds may be in one belief.
    Pairs,
    /// That, and which are sure to be. Every product is computed.
    Precise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub method: Method,
    pub detail: Detail,
    /// Whether observable arrays are only summed up.
    pub coarse: bool,
}

/// What an attempt found.
pub(crate) struct Findings<'a>(Runner<'a>);

impl Attempt {
    pub const EXACT: Self = Self { method: Method::Exact, detail: Detail::Worlds, coarse: false };

    /// It stops early when all of `goals` may happen.
    pub fn make<'a>(self, problem: Problem<'a>, goals: &'a [&'a Goal]) -> Findings<'a> {
        let mut summary =
            if self.coarse { Summary::new(problem.model) } else { Summary::default() };
        loop {
            let mut runner = Runner::new(problem, self, goals);
            runner.space.summary = summary;
            runner.model();
            match runner.space.summary.next_pass() {
                Some(next) if runner.space.is_sound() && self.method.abstracts() => summary = next,
                _ => return Findings(runner),
            }
        }
    }
}

impl Findings<'_> {
    pub fn may_happen(&self, goal: &Goal) -> bool {
        goal.iter().any(|event| self.0.found.contains_key(event))
    }

    /// Whether it has been proved that nothing of `goal` can happen.
    pub fn rules_out(&self, goal: &Goal) -> bool {
        !self.0.attempt.method.searches() && self.is_complete() && !self.may_happen(goal)
    }

    /// Whether it came to a fixpoint.
    pub fn is_complete(&self) -> bool {
        !self.0.incomplete && self.0.space.is_sound()
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        self.0.space.obstacle()
    }

    /// Whether it took a value to be any, as too costly to compute.
    pub fn has_approximated(&self) -> bool {
        self.0.space.too_costly
    }

    /// The variables that it gave values which they were not seen to have.
    pub fn widened(&self) -> impl Iterator<Item = Var> {
        self.0.widened.keys().copied()
    }

    /// Whether all that may happen of `goal` is that a counter overflows, after more rounds than can be followed.
    pub fn only_counts(&self, goal: &Goal) -> bool {
        let model = self.0.space.model;
        let is_endless = |var| self.0.widened.contains_key(&var) && model[var].range.bits() > 24;
        let mut counting = Vec::new();
        model.walk(&mut |stmt| match stmt {
            Stmt::Local(Step::Require { holds, site, .. }) if holds.reads_any(is_endless) => {
                counting.push(Event::Breaks(*site))
            }
            _ => {}
        });
        self.may_happen(goal)
            && goal
                .iter()
                .all(|event| counting.contains(event) || !self.0.found.contains_key(event))
    }

    /// The statements that are reached, and that nothing gets past.
    pub fn blocked(&self) -> Vec<SiteId> {
        self.0.passed.iter().filter(|entry| !entry.1).map(|entry| *entry.0).collect()
    }

    /// Calls that may lead to `goal`, the shortest first, with `variants` for each set of states.
    pub fn traces(&self, goal: &Goal, variants: u64) -> impl Iterator<Item = Trace> {
        let found = goal.iter().filter_map(|event| self.0.found.get_key_value(event));
        let mut sets: Vec<_> = found
            .flat_map(|(event, sets)| sets.iter().map(move |set| (event.site(), *set)))
            .collect();
        if self.0.attempt.method != Method::Induction {
            sets.sort_by_key(|found| found.1.past);
        }
        sets.into_iter().flat_map(move |(site, set)| {
            (0..variants)
                .filter_map(move |seed| Some(Trace { site, ..self.0.space.trace(set, seed)? }))
        })
    }
}
