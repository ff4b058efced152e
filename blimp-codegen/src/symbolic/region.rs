//! A set of worlds as linear constraints on axes, and its projections.
//!
//! The factors are known when the macro runs, and the constant terms only when the program does.
//! Projection is Fourier-Motzkin elimination, which over the integers is exact when, in each pair
//! of a lower and an upper bound, one has the factor 1 (Pugh, "The Omega test", 1991).

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use blimp_lang::ir::{Binary, Interval};

use super::term::{Factors, Term, Terms, gcd, scaled};

/// An elimination that would make more constraints than this is not made.
const PAIRS: usize = 64;
/// Nor one with a factor above this, so that products of factors cannot overflow.
pub(super) const FACTOR: i128 = 1 << 36;
/// A constant term above this is clamped to the values that matter, to keep arithmetic in 32 bits.
const WIDE: i128 = 1 << 28;

/// `guard` implies `axes + rest >= 0`.
#[derive(Clone)]
struct Constraint {
    guard: Term,
    axes: Factors,
    rest: Term,
    /// Whether it may leave no world. The others are known to leave one.
    fresh: bool,
}

impl Constraint {
    fn factor(&self, axis: Term) -> i128 {
        self.axes.iter().find(|factor| factor.0 == axis).map_or(0, |factor| factor.1)
    }
}

/// Each axis is also within its own range.
#[derive(Clone, Default)]
pub(super) struct Region {
    constraints: Vec<Constraint>,
    /// The scalar conditions, not yet tested, under which it has a world.
    pub conditions: Vec<Term>,
}

impl Region {
    /// Adds that `guard` implies `value >= 0`, for a linear `value`.
    pub fn constrain(&mut self, terms: &mut Terms, guard: Term, value: Term, fresh: bool) {
        let (axes, rest) = terms.split(value);
        self.add(terms, Constraint { guard, axes, rest, fresh });
    }

    fn add(&mut self, terms: &mut Terms, mut constraint: Constraint) {
        let Constraint { guard, axes, rest, fresh } = &mut constraint;
        if *guard == Terms::FALSE || terms.range_of(0, axes).plus(terms[*rest].range).lo >= 0 {
            return;
        }
        let divisor = gcd(axes);
        if divisor == 0 {
            let holds = terms.non_negative(*rest);
            self.conditions.extend(fresh.then(|| terms.implies(*guard, holds)));
            return;
        }
        *axes = scaled(axes, |factor| factor / divisor);
        let divisor = terms.constant(divisor);
        *rest = terms.binary(Binary::DivEuclid, *rest, divisor);
        match self.constraints.iter_mut().find(|other| other.guard == *guard && other.axes == *axes)
        {
            Some(other) => {
                let both = [other.rest, *rest].map(|rest| clamped(terms, axes, rest));
                other.fresh |= *fresh;
                other.rest = terms.binary(Binary::Min, both[0], both[1]);
            }
            None => self.constraints.push(constraint),
        }
    }

    /// Folds each guard into its constant term, so that equal sums of axes have one constraint.
    pub fn merge(&mut self, terms: &mut Terms) {
        for mut constraint in mem::take(&mut self.constraints) {
            let (rest, slack) = (
                clamped(terms, &constraint.axes, constraint.rest),
                -terms.range_of(0, &constraint.axes).lo,
            );
            let slack = terms.constant(slack);
            constraint.rest =
                terms.select(mem::replace(&mut constraint.guard, Terms::TRUE), rest, slack);
            self.add(terms, constraint);
        }
    }

    pub fn axes(&self) -> BTreeSet<Term> {
        self.constraints
            .iter()
            .flat_map(|constraint| &constraint.axes)
            .map(|factor| factor.0)
            .collect()
    }

    pub fn is_fresh(&self) -> bool {
        self.constraints.iter().any(|constraint| constraint.fresh)
    }

    pub fn set_fresh(&mut self, fresh: bool) {
        self.constraints.iter_mut().for_each(|constraint| constraint.fresh = fresh);
    }

    /// Removes the constraints on `axis` and returns them, with those of its own range.
    fn take(&mut self, terms: &mut Terms, axis: Term) -> Vec<Constraint> {
        let (mut taken, kept): (Vec<_>, _) =
            mem::take(&mut self.constraints).into_iter().partition(|c| c.factor(axis) != 0);
        self.constraints = kept;
        let range = terms[axis].range;
        for (factor, slack) in [(1, -range.lo), (-1, range.hi)] {
            let (axes, slack) = (vec![(axis, factor)], terms.constant(slack));
            match taken.iter_mut().find(|other| other.guard == Terms::TRUE && other.axes == axes) {
                Some(other) => other.rest = terms.binary(Binary::Min, other.rest, slack),
                None => {
                    taken.push(Constraint { guard: Terms::TRUE, axes, rest: slack, fresh: false })
                }
            }
        }
        taken
    }

    /// Replaces `axis` by the linear `value`.
    pub fn substitute(&mut self, terms: &mut Terms, axis: Term, value: Term) {
        for mut constraint in self.take(terms, axis) {
            let factors = constraint
                .axes
                .iter()
                .map(|&(term, factor)| (if term == axis { value } else { term }, factor));
            let whole = terms.sum(0, &factors.chain([(constraint.rest, 1)]).collect::<Vec<_>>());
            (constraint.axes, constraint.rest) = terms.split(whole);
            self.add(terms, constraint);
        }
    }

    /// Confines the sum of axes `over` to `first..=last`, which is within its bounds so far.
    pub fn pin(&mut self, terms: &mut Terms, over: Term, first: Term, last: Term) {
        for gap in [terms.minus(over, first), terms.minus(last, over)] {
            let (axes, _) = terms.split(gap);
            self.constraints.retain(|constraint| constraint.axes != axes);
            self.constrain(terms, Terms::TRUE, gap, false);
        }
    }

    /// Forgets the bounds on `axis` alone, which a loop over it has taken care of.
    pub fn unbound(&mut self, axis: Term) {
        self.constraints
            .retain(|constraint| constraint.axes.len() > 1 || constraint.factor(axis) == 0);
    }

    /// The lower bounds on `axis` if `sign` is 1, and the upper ones if it is -1.
    fn side(&self, axis: Term, sign: i128) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().filter(move |constraint| constraint.factor(axis).signum() == sign)
    }

    /// How many constraints eliminating `axis` would make, if that is affordable.
    fn pairs(&self, axis: Term) -> Option<usize> {
        let pairs = self.side(axis, 1).count() * self.side(axis, -1).count();
        let both = self.side(axis, 1).chain(self.side(axis, -1));
        let modest = both.flat_map(|c| &c.axes).all(|factor| factor.1.abs() <= FACTOR);
        if modest && pairs <= PAIRS { Some(pairs) } else { None }
    }

    /// The same, if it is exact too.
    fn cost(&self, axis: Term) -> Option<usize> {
        let unit = |sign| self.side(axis, sign).all(|constraint| constraint.factor(axis) == sign);
        if unit(1) || unit(-1) { self.pairs(axis) } else { None }
    }

    /// This keeps every world. Where it is not exact it adds some, as if `axis` could be a fraction.
    fn eliminate(&mut self, terms: &mut Terms, axis: Term) {
        let (lower, upper): (Vec<_>, Vec<_>) =
            self.take(terms, axis).into_iter().partition(|c| c.factor(axis) > 0);
        for (low, high) in lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high))) {
            let (by_low, by_high) = (-high.factor(axis), low.factor(axis));
            let mut axes = BTreeMap::new();
            for (term, factor) in scaled(&low.axes, |f| f * by_low)
                .into_iter()
                .chain(scaled(&high.axes, |f| f * by_high))
            {
                *axes.entry(term).or_insert(0) += factor;
            }
            let constraint = Constraint {
                guard: terms.all(&[low.guard, high.guard]),
                axes: axes.into_iter().filter(|factor| factor.1 != 0).collect(),
                rest: terms.sum(0, &[(low.rest, by_low), (high.rest, by_high)]),
                fresh: low.fresh || high.fresh,
            };
            self.add(terms, constraint);
        }
    }

    /// Eliminates the axes that are not `kept`, cheapest first. Fails with the narrowest of those
    /// that are left, if some cannot be eliminated exactly.
    pub fn project(&mut self, terms: &mut Terms, kept: &BTreeSet<Term>) -> Result<(), Term> {
        loop {
            let doomed = &self.axes() - kept;
            // Among equals the newest goes first, which undoes them in the order of their making.
            let cheapest = doomed
                .iter()
                .rev()
                .filter_map(|axis| Some((self.cost(*axis)?, *axis)))
                .min_by_key(|entry| entry.0);
            match cheapest {
                Some((_, axis)) => self.eliminate(terms, axis),
                None if self.constraints.iter().any(|c| c.guard != Terms::TRUE)
                    && !doomed.is_empty() =>
                {
                    self.merge(terms)
                }
                None => {
                    return doomed
                        .into_iter()
                        .min_by_key(|axis| terms[*axis].range.count())
                        .map_or(Ok(()), Err);
                }
            }
        }
    }

    /// Only the constraints that tie, directly or not, to one of `axes`.
    pub fn around(&self, mut axes: BTreeSet<Term>) -> Self {
        let (mut constraints, mut rest) = (Vec::new(), self.constraints.clone());
        while let Some(at) =
            rest.iter().position(|c| c.axes.iter().any(|factor| axes.contains(&factor.0)))
        {
            axes.extend(rest[at].axes.iter().map(|factor| factor.0));
            constraints.push(rest.remove(at));
        }
        Self { constraints, conditions: Vec::new() }
    }

    /// The axes of the constraints that may leave no world.
    pub fn fresh_axes(&self) -> BTreeSet<Term> {
        self.constraints
            .iter()
            .filter(|c| c.fresh)
            .flat_map(|c| &c.axes)
            .map(|factor| factor.0)
            .collect()
    }

    /// Bounds on `axis`, and the axis that keeps them from being exact, if any. If they are exact,
    /// each value between them is taken.
    pub fn bounds(&self, terms: &mut Terms, axis: Term) -> ([Term; 2], Option<Term>) {
        let kept = BTreeSet::from([axis]);
        let mut shadow = self.around(kept.clone());
        let mut obstacle = None;
        while let Err(other) = shadow.project(terms, &kept) {
            obstacle = obstacle.or(Some(other));
            // This keeps the bounds that `other` has at run time, so that a loop over `axis` is as
            // long as the belief is wide, and not as long as a declared range.
            if shadow.pairs(other).is_some() {
                shadow.eliminate(terms, other);
                continue;
            }
            // Taking it to be anywhere in its range gives bounds that are safe, if not tight.
            for mut constraint in shadow.take(terms, other) {
                let most = terms[other].range.times(constraint.factor(other)).hi;
                constraint.axes.retain(|factor| factor.0 != other);
                constraint.rest = terms.plus(constraint.rest, most);
                shadow.add(terms, constraint);
            }
        }
        shadow.merge(terms);
        let mut ends = [Terms::FALSE; 2];
        for constraint in shadow.take(terms, axis) {
            let sign = constraint.factor(axis);
            ends[usize::from(sign < 0)] = terms.sum(0, &[(constraint.rest, -sign)]);
        }
        (ends, obstacle)
    }
}

/// `rest`, clamped to where the constraint goes from never holding to always holding.
fn clamped(terms: &mut Terms, axes: &[(Term, i128)], rest: Term) -> Term {
    let Interval { lo, hi } = terms.range_of(0, axes).times(-1);
    if terms[rest].range.magnitude() <= WIDE {
        return rest;
    }
    let (never, always) = (terms.constant(lo - 1), terms.constant(hi));
    let raised = terms.binary(Binary::Max, rest, never);
    terms.binary(Binary::Min, raised, always)
}

#[cfg(test)]
mod tests {
    use blimp_lang::ir::Model;

    use super::*;

    #[test]
    fn inexact_bounds_follow_the_constraints_and_not_the_declared_range() {
        let model = Model::default();
        let terms = &mut Terms::new(&model);
        let row = terms.axis(Interval::new(0, 1 << 30));
        let cell = terms.axis(Interval::new(0, 1 << 32));
        // `5 <= row <= 6`, and `3 * row <= cell <= 3 * row + 1`.
        let gaps = [
            terms.sum(-5, &[(row, 1)]),
            terms.sum(6, &[(row, -1)]),
            terms.sum(0, &[(cell, 1), (row, -3)]),
            terms.sum(1, &[(cell, -1), (row, 3)]),
        ];
        let mut region = Region::default();
        for gap in gaps {
            region.constrain(terms, Terms::TRUE, gap, false);
        }
        let (ends, obstacle) = region.bounds(terms, cell);
        assert_eq!(ends.map(|end| terms.as_constant(end)), [Some(15), Some(19)]);
        assert!(obstacle == Some(row));
    }
}
