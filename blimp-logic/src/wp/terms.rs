//! Expectations in the paper's grammar G: sums of guards times expected values.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::engine::Engine;
use super::path::Path;
use crate::algebra::{Fraction, Guard, Point, Solution};
use crate::reference::Mass;

/// `value` where all of `guards` hold, and 0 elsewhere.
#[derive(Clone)]
pub(super) struct Term {
    pub guards: Vec<Guard>,
    pub value: Fraction,
}

impl Term {
    /// What `path` adds if it ends with `number`, for a run whose first `given` guards are known.
    pub fn of(path: &Path, number: &Fraction, given: usize) -> Self {
        Self::weighed(
            path,
            &Fraction::from(path.mass().scaled(&path.scale)) * number,
            given,
            Vec::new(),
        )
    }

    /// The same for a value that has the weight of the path in it, and holds under further guards.
    pub fn weighed(path: &Path, value: Fraction, given: usize, further: Vec<Guard>) -> Self {
        // What is divided by must be above 0.
        let chances = path.state.chances.iter().filter(|_| !value.below.is_empty());
        Self {
            guards: path.state.guards[given..]
                .iter()
                .chain(chances)
                .cloned()
                .chain(further)
                .collect(),
            value,
        }
    }

    pub fn negated(&self) -> Self {
        Self { guards: self.guards.clone(), value: -&self.value }
    }
}

/// The sum, with one term for each list of guards.
pub(super) fn gathered(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let (mut all, mut positions) = (Vec::<Term>::new(), HashMap::new());
    for term in terms {
        match *positions.entry(term.guards.clone()).or_insert(all.len()) {
            at if at == all.len() => all.push(term),
            at => all[at].value = &all[at].value + &term.value,
        }
    }
    all.retain(|term| !term.value.top.is_zero());
    all
}

/// How a sum compares with 0.
pub(super) enum Sign {
    /// It is never above 0, or is always below it, as was asked.
    Never,
    /// It is not so, under these guards and at this point.
    At(Vec<Guard>, Point),
    Unknown,
}

impl Engine<'_> {
    /// Splits what `given` allows into cases in which the sum is one formula, and visits each.
    pub fn cases<B>(
        &mut self,
        given: &mut Vec<Guard>,
        (mut terms, mut sum): (Vec<Term>, Fraction),
        visit: &mut impl FnMut(&mut Self, &[Guard], &Fraction) -> ControlFlow<B>,
    ) -> ControlFlow<Option<B>> {
        let under = |terms: &[Term], guard: &Guard| -> Vec<Term> {
            let opposite = guard.negated();
            let mut left: Vec<_> =
                terms.iter().filter(|term| !term.guards.contains(&opposite)).cloned().collect();
            left.iter_mut().for_each(|term| term.guards.retain(|own| own != guard));
            left
        };
        loop {
            terms
                .extract_if(.., |term| term.guards.is_empty())
                .for_each(|term| sum = &sum + &term.value);
            if self.is_spent() {
                return ControlFlow::Break(None);
            }
            let Some(guard) = terms.first().map(|term| term.guards[0].clone()) else {
                return visit(self, given, &sum).map_break(Some);
            };
            if let Some(holds) = self.algebra.truth(&[given], &guard) {
                terms = under(&terms, &if holds { guard } else { guard.negated() });
                continue;
            }
            for guard in [guard.negated(), guard] {
                let left = under(&terms, &guard);
                given.push(guard);
                let flow = self.cases(given, (left, sum.clone()), visit);
                given.pop();
                flow?;
            }
            return ControlFlow::Continue(());
        }
    }

    /// Whether the sum of `terms` may be above 0, or if `strict` at 0 too, where `given` hold.
    pub fn exceeds(
        &mut self,
        given: &[Guard],
        terms: impl IntoIterator<Item = Term>,
        strict: bool,
    ) -> Sign {
        let mut unsure = false;
        let flow = self.cases(
            &mut given.to_vec(),
            (gathered(terms), Fraction::default()),
            &mut |engine, given, sum| {
                let guards = [given, &[engine.algebra.guard(sum.top.clone(), !strict)]].concat();
                match engine.algebra.solve(&guards) {
                    Solution::Some(point) => return ControlFlow::Break(Sign::At(guards, point)),
                    solution => unsure |= matches!(solution, Solution::Unknown),
                }
                ControlFlow::Continue(())
            },
        );
        match flow {
            ControlFlow::Break(Some(sign)) => sign,
            ControlFlow::Continue(()) if !unsure => Sign::Never,
            _ => Sign::Unknown,
        }
    }

    /// The lesser of two sums, on `path`. Their guards are those that follow the path's own.
    pub fn least(
        &mut self,
        path: &Path,
        [first, second]: [Vec<Term>; 2],
        given: usize,
    ) -> Vec<Term> {
        let gap = gathered(first.into_iter().chain(second.iter().map(Term::negated)));
        let mut known = path.assumptions();
        let own = known.len();
        let mut terms: Vec<_> = second
            .into_iter()
            .map(|term| Term::weighed(path, term.value, given, term.guards))
            .collect();
        // Running out of time is noted, and nothing is proved after that.
        _ = self.cases::<()>(&mut known, (gap, Fraction::default()), &mut |engine, known, gap| {
            let is_less = engine.algebra.guard(-&gap.top, true);
            match engine.algebra.truth(&[known], &is_less) {
                Some(false) => {}
                truth => {
                    let further =
                        known[own..].iter().cloned().chain(truth.is_none().then_some(is_less));
                    terms.push(Term::weighed(path, gap.clone(), given, further.collect()));
                }
            }
            ControlFlow::Continue(())
        });
        terms
    }
}
