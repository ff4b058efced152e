//! Upper bounds on loops.
//!
//! Let Φ be one round of a loop. Its weakest preexpectation is the least fixed point of Φ on
//! expectations that are not negative, so it is at most any such `I` with `Φ(I) <= I` (Park).
//! It is also at most `I` if `Φ(min(Φ(I), I)) <= I`, and so on: k-induction, after Batz et al.,
//! "Latticed k-Induction with an Application to Probabilistic Programs".

use blimp_lang::ir::SiteId;

use super::Doubt;
use super::engine::{Engine, Mode};
use super::path::Path;
use super::terms::{Sign, Term, gathered};
use super::unrolling::Unrolling;

/// The most rounds of loops that have no bound, between two cuts.
const ROUNDS: usize = 1 << 12;

/// That what follows a cut is within the limit there.
pub(super) struct Condition {
    pub start: Path,
    /// The place of its bound, unless it is the start of the function.
    pub site: Option<SiteId>,
    pub sum: Vec<Term>,
    pub limit: Vec<Term>,
}

impl Engine<'_> {
    /// The condition at `start`, where each bound that is reached is tried for `depth` more rounds.
    pub fn condition(&mut self, start: &Path, depth: usize) -> Condition {
        let (site, mut runs) = (self.at_cut(start).1, Unrolling::new(self, start));
        let sum = self.until_next_cuts(&mut runs, depth);
        Condition { start: start.clone(), site, sum, limit: gathered(runs.limit) }
    }

    fn until_next_cuts(&mut self, runs: &mut Unrolling, depth: usize) -> Vec<Term> {
        let mut terms = Vec::new();
        for round in 0.. {
            if runs.running.is_empty() || self.lost.is_some() {
                break;
            } else if round == ROUNDS {
                self.lose(Doubt::Unbounded);
            }
            for path in runs.step(self) {
                let (bound, _, onward) = self.at_cut(&path);
                let Some(depth) = depth.checked_sub(1) else {
                    terms.extend(self.numbers(bound, runs.known));
                    continue;
                };
                let known = path.state.guards.len();
                let mut further = Unrolling {
                    given: Vec::new(),
                    known,
                    limit: Vec::new(),
                    ended: Vec::new(),
                    running: vec![onward],
                };
                let both = [self.until_next_cuts(&mut further, depth), self.numbers(bound, known)];
                terms.extend(self.least(&path, both, runs.known));
            }
        }
        gathered(terms.into_iter().chain(runs.terms(&Default::default())))
    }

    /// Why `condition` is not shown to hold, if it is not.
    pub fn fails(&mut self, condition: &Condition, strict: bool) -> Option<Doubt> {
        let Condition { start, site, sum, limit } = condition;
        let gap = sum.iter().cloned().chain(limit.iter().map(Term::negated));
        match (self.lost.clone(), self.exceeds(&start.assumptions(), gap, strict)) {
            (Some(doubt), _) => Some(doubt),
            (_, Sign::Never) => None,
            (_, Sign::At(_, point)) => {
                let [sum, limit] = [sum, limit].map(|terms| {
                    let held = terms
                        .iter()
                        .filter(|term| term.guards.iter().all(|guard| guard.holds_at(&point)));
                    held.filter_map(|term| term.value.at(&self.algebra.completed(&point))).sum()
                });
                Some(Doubt::Exceeded(Box::new((*site, self.state_at(start, &point), [sum, limit]))))
            }
            (_, Sign::Unknown) => Some(self.doubts().pop().unwrap_or(Doubt::Undecided)),
        }
    }

    /// Why the bound at `start`, which is a cut, is not shown never to be negative.
    pub fn negative_bound(&mut self, start: &Path) -> Option<Doubt> {
        self.mode = Mode::Expectation;
        let (bound, site, _) = self.at_cut(start);
        let terms = self.numbers(bound, start.state.guards.len());
        self.negative(start, &terms, site)
    }

    pub fn negative(&mut self, path: &Path, terms: &[Term], site: Option<SiteId>) -> Option<Doubt> {
        match self.exceeds(&path.assumptions(), terms.iter().map(Term::negated), false) {
            Sign::Never => self.lost.clone(),
            Sign::At(_, point) => Some(Doubt::Negative(site, self.state_at(path, &point))),
            Sign::Unknown => Some(self.doubts().pop().unwrap_or(Doubt::Undecided)),
        }
    }
}
