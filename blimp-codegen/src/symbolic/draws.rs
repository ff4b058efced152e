//! Follows weights through a pass.
//!
//! Each path must be counted once, so no draw is projected away. At the end each has one value,
//! and the worlds in hand are an interval of the lane that was read, on which results are linear.

use std::collections::HashMap;

use blimp_lang::ir::{Choice, Draw, Interval, OddsId};

use super::{Machine, Node, Term, Terms};

/// A draw with at most this many values is enumerated at once. A wider one waits, as a reading
/// may leave it few.
const FEW: u128 = 8;

/// The probability of a draw.
#[derive(Clone, Copy)]
pub(crate) enum Factor {
    /// One over this.
    Share(Term),
    /// The cell of a table at this index. Past the end, where the draw is not made, it is 1.
    Cell(OddsId, Term),
}

#[derive(Default)]
pub(super) struct Weighing {
    /// The axis of the lane that was read.
    pub lane: Option<Term>,
    pub draws: Vec<(Term, Factor)>,
    /// What each axis that is neither of those was made for.
    pub definitions: HashMap<Term, Term>,
}

impl Weighing {
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let of =
            |(axis, Factor::Share(term) | Factor::Cell(_, term)): &(Term, Factor)| [*axis, *term];
        self.lane.into_iter().chain(self.draws.iter().flat_map(of))
    }
}

/// The worlds in hand, once all is known of them.
pub(crate) struct Stretch {
    /// The ends of the lane that they come from.
    pub from: [Term; 2],
    /// A value in the first of them, and how much it grows from one to the next.
    pub first: Term,
    pub slope: Term,
    pub factors: Vec<Factor>,
}

impl Machine<'_> {
    /// From here on, paths are counted. `lane` is the lane of the row in hand.
    pub fn weigh(&mut self, lane: Term) {
        self.weighing = Some(Weighing { lane: Some(lane), ..Weighing::default() });
    }

    pub(super) fn define(&mut self, axis: Term, value: impl FnOnce(&mut Terms) -> Term) {
        if let Some(weighing) = &mut self.weighing {
            weighing.definitions.insert(axis, value(&mut self.terms));
        }
    }

    pub(super) fn draw(&mut self, choice: &Choice, draw: &Draw, guard: Term) {
        let range = self.terms.model[choice.var].range;
        let unmade = self.terms.constant(range.lo);
        let ends = [&choice.lo, &choice.hi].map(|end| {
            let end = self.evaluate(end);
            self.terms.select(guard, end, unmade)
        });
        let [lo, hi] = ends.map(|end| self.linear(end)).map(|end| self.refresh(end));
        let least = self.terms[lo].range.lo;
        let axis = self.interval(
            lo,
            hi,
            Interval::new(least, self.terms[hi].range.hi.max(least)).clamped(range),
        );
        let factor = match draw {
            Draw::Even => Factor::Share(self.terms.sum(1, &[(hi, 1), (lo, -1)])),
            Draw::Table { odds, row } => {
                let (row, end) = (self.evaluate(row), self.terms.model[*odds].cells.len());
                let (index, end) =
                    (self.terms.sum(0, &[(row, 1), (axis, 1)]), self.terms.constant(end as i128));
                Factor::Cell(*odds, self.terms.select(guard, index, end))
            }
        };
        self.weighing.iter_mut().for_each(|weighing| weighing.draws.push((axis, factor)));
        self.values.insert(choice.var, axis);
        if let Factor::Cell(_, index) = factor
            && range.count() <= FEW
        {
            self.scalar(index);
        }
    }

    /// Ends the pass, which gives `value`.
    pub fn stretch(&mut self, value: Term) -> Stretch {
        let (lane, draws) =
            self.weighing.as_ref().map_or((None, Vec::new()), |all| (all.lane, all.draws.clone()));
        let (lane, mut known, mut factors) =
            (lane.unwrap_or(Terms::FALSE), HashMap::new(), Vec::new());
        for (axis, mut factor) in draws {
            known.insert(axis, self.scalar(axis));
            let (Factor::Share(term) | Factor::Cell(_, term)) = &mut factor;
            *term = self.scalar(*term);
            factors.push(factor);
        }
        let value = self.linear(value);
        let from = self.extremes(lane, true);
        let (value, latest) = (self.refresh(value), self.refresh(lane));
        for slope in [0, 1] {
            let rest = self.terms.sum(0, &[(value, 1), (latest, -slope)]);
            if !self.terms[rest].symbolic {
                let first = self.terms.sum(0, &[(rest, 1), (from[0], slope)]);
                return Stretch { from, first, slope: self.terms.constant(slope), factors };
            }
        }
        let next = self.terms.plus(from[0], 1);
        let next = self.terms.binary(blimp_lang::ir::Binary::Min, next, from[1]);
        let [first, second] = [from[0], next].map(|point| {
            let mut known = known.clone();
            known.insert(lane, point);
            self.at(value, &mut known)
        });
        Stretch { from, first, slope: self.terms.minus(second, first), factors }
    }

    /// `term` in the one world where the lane and the draws have the values that are `known`.
    fn at(&mut self, term: Term, known: &mut HashMap<Term, Term>) -> Term {
        if !self.terms[term].symbolic {
            return term;
        } else if let Some(value) = known.get(&term) {
            return *value;
        }
        let value = match self.terms[term].node.clone() {
            Node::Axis(_) => {
                let definition = self.weighing.as_ref().and_then(|all| all.definitions.get(&term));
                definition.copied().map_or(term, |definition| self.at(definition, known))
            }
            node => {
                let operands: Vec<_> =
                    node.operands().into_iter().map(|part| self.at(part, known)).collect();
                self.terms.rebuild(term, &operands)
            }
        };
        known.insert(term, value);
        value
    }
}
