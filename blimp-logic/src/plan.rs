//! Which attempts to make on a model, in what order and for how long. No verdict's truth depends on it.

use std::collections::VecDeque;
use std::time::Duration;

use blimp_lang::ir::{Function, FunctionKind, Model, Stmt};

use crate::ehl::Detail::{Pairs, Precise, Worlds};
use crate::ehl::Method::{Exact, Induction, Reachable, Sample, Search, Widened};
use crate::ehl::{Attempt, Detail, Findings, Goal, Method, ROUNDS, Summary};
use crate::reference::Event;
use crate::wp::Cover;

/// The attempts that settle most claims.
const USUAL: [(Method, Detail); 13] = [
    (Induction, Worlds),
    (Search { rounds: 4 }, Worlds),
    (Sample, Worlds),
    (Widened { after: 32 }, Worlds),
    (Search { rounds: 64 }, Worlds),
    (Search { rounds: 1024 }, Worlds),
    (Induction, Pairs),
    (Search { rounds: 4 }, Pairs),
    (Sample, Pairs),
    (Widened { after: 32 }, Pairs),
    (Search { rounds: 64 }, Pairs),
    (Widened { after: 1024 }, Pairs),
    (Search { rounds: 1024 }, Pairs),
];

const COSTLY: [(Method, Detail); 9] = [
    (Widened { after: 32 }, Precise),
    (Induction, Precise),
    (Reachable, Worlds),
    (Search { rounds: ROUNDS }, Worlds),
    (Reachable, Pairs),
    (Search { rounds: ROUNDS }, Pairs),
    (Widened { after: 1024 }, Precise),
    (Search { rounds: 64 }, Precise),
    (Exact, Worlds),
];

/// What the engine for probabilities tries. Each is tried briefly at first, and again at length.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Weighing {
    Induction(Cover),
    Search,
}

pub(crate) enum Task {
    Sets(Attempt),
    /// With one of this many parts of the time that is left.
    Weights(Weighing, u32),
    Walk {
        is_hasty: bool,
    },
}

const WEIGHINGS: [(Weighing, u32); 4] = [
    (Weighing::Induction(Cover::Hasty), 12),
    (Weighing::Search, 48),
    (Weighing::Induction(Cover::Careful), 3),
    (Weighing::Search, 4),
];

/// The attempts on sets that go before all of those, as they settle what needs no probability.
const FIRST: [(Method, Detail); 3] =
    [(Induction, Worlds), (Search { rounds: 4 }, Worlds), (Widened { after: 32 }, Worlds)];

pub(crate) struct Plan {
    weighings: VecDeque<(Weighing, u32)>,
    attempts: VecDeque<Attempt>,
    /// Whether what the controller does depends on its belief.
    asks: bool,
    /// How many walks are still to come.
    walks: usize,
}

impl Plan {
    /// `weighs` is whether anything depends on a probability.
    pub fn new(model: &Model, strengthen: bool, weighs: bool) -> Self {
        let has = |function: &Function, test: fn(&Stmt) -> bool| Stmt::any(&function.body, test);
        let attempt = |coarse| move |(method, detail)| Attempt { method, detail, coarse };
        let has_arrays = !Summary::new(model).is_empty();
        let coarse = USUAL.into_iter().filter(|_| has_arrays).map(attempt(true));
        let mut attempts: VecDeque<_> =
            coarse.chain(USUAL.into_iter().chain(COSTLY).map(attempt(false))).collect();
        // Where nothing repeats, the exact attempt is one run through the program.
        if model.controller.is_none()
            && !model
                .functions
                .iter()
                .any(|function| has(function, |stmt| matches!(stmt, Stmt::Loop(..))))
        {
            attempts.make_contiguous()[1..].rotate_right(1);
        }
        attempts.retain(|attempt| {
            strengthen
                || matches!(
                    attempt,
                    Attempt { method: Induction, coarse: false, .. }
                        | Attempt { method: Sample | Search { rounds: ..=64 }, .. }
                )
        });
        let asks = |function: &Function| {
            function.kind != FunctionKind::Inspector
                && has(function, |stmt| matches!(stmt, Stmt::Query(_)))
        };
        if weighs {
            attempts.make_contiguous().sort_by_key(|attempt| !Self::is_first(*attempt));
        }
        let weighings = WEIGHINGS.into_iter().filter(|_| weighs).collect();
        Self { weighings, attempts, asks: model.functions.iter().any(asks), walks: 0 }
    }

    /// The plan that tries only what needs probabilities.
    pub fn of_weighings() -> Self {
        Self { weighings: WEIGHINGS.into(), attempts: VecDeque::new(), asks: true, walks: 0 }
    }

    /// Adds a walk after the quickest attempts, and one after the usual ones.
    pub fn walk(&mut self) {
        self.walks = 2;
    }

    fn is_first(attempt: Attempt) -> bool {
        FIRST.contains(&(attempt.method, attempt.detail))
    }

    pub fn next(&mut self) -> Option<Task> {
        let next = self.attempts.front().copied();
        let is_due = match self.walks {
            2 => next.is_none_or(|next| !Self::is_first(next)),
            left => left == 1 && next.is_none_or(Self::is_costly),
        };
        if is_due {
            self.walks -= 1;
            return Some(Task::Walk { is_hasty: self.walks > 0 });
        }
        let sets_go_first = self.attempts.front().is_some_and(|attempt| {
            Self::is_first(*attempt) || self.has_weighed() && !Self::is_costly(*attempt)
        });
        match if sets_go_first { None } else { self.weighings.pop_front() } {
            Some((weighing, parts)) => Some(Task::Weights(weighing, parts)),
            None => self.attempts.pop_front().map(Task::Sets),
        }
    }

    /// Whether the brief attempts on probabilities have been made.
    fn has_weighed(&self) -> bool {
        self.weighings.len() <= WEIGHINGS.len() / 2
    }

    /// Whether what comes next is among the first and quickest things to try.
    pub fn is_brief(&self) -> bool {
        !self.has_weighed() || self.attempts.front().is_some_and(|attempt| Self::is_first(*attempt))
    }

    /// Whether nothing is left to try.
    pub fn is_empty(&self) -> bool {
        self.attempts.is_empty() && self.weighings.is_empty() && self.walks == 0
    }

    pub fn clear(&mut self) {
        self.attempts.clear();
        self.weighings.clear();
        self.walks = 0;
    }

    /// How long `attempt` may take. One that cannot end must leave time for the others.
    pub fn share(&self, attempt: Attempt, left: Duration) -> Duration {
        match attempt.method {
            _ if self.attempts.is_empty() => left * 3 / 4,
            Widened { after: 32 } | Search { rounds: 1024 } => left / 3,
            _ => left / 4,
        }
    }

    /// Where the controller asks its belief, a run that one world can make is seldom real, and may
    /// not be the shortest.
    pub fn suits(&self, attempt: Attempt, goal: &Goal) -> bool {
        !(self.asks && attempt.method.searches() && attempt.detail == Worlds)
            || matches!(goal[0], Event::Reaches(_))
    }

    pub fn is_costly(attempt: Attempt) -> bool {
        COSTLY.contains(&(attempt.method, attempt.detail))
    }

    /// Leaves out what would only do the same again. `found_all` is whether each goal may happen.
    pub fn learn(&mut self, attempt: Attempt, findings: &Findings, found_all: bool) {
        let is_stuck = findings.obstacle().is_some();
        self.attempts.retain(|next| match (attempt.method, next.method) {
            _ if (next.detail, next.coarse) != (attempt.detail, attempt.coarse) => true,
            (Widened { .. }, Widened { .. } | Reachable) => findings.widened().next().is_some(),
            (Search { .. }, Search { .. }) => !findings.is_complete() && !is_stuck && !found_all,
            (Search { .. }, Sample) => is_stuck || findings.has_approximated(),
            _ => true,
        });
    }
}
