//! Makes a term linear, or scalar, by opening loops within which it is.

use std::collections::BTreeSet;

use blimp_lang::ir::{Binary, Interval};

use super::region::FACTOR;
use super::term::{Factors, gcd, scaled};
use super::{Input, Item, Loop, Machine, Miss, Node, Term, Terms};

/// An axis with at most this many values is enumerated rather than cut into pieces.
const FEW: u128 = 3;

impl Machine<'_> {
    /// `term` as a sum of axes and a scalar.
    pub(super) fn linear(&mut self, term: Term) -> Term {
        loop {
            let term = self.refresh(term);
            let (factors, _) = self.terms.split(term);
            let is_axis = |term: Term| matches!(self.terms[term].node, Node::Axis(_));
            let Some(&(part, factor)) =
                factors.iter().find(|factor| !is_axis(factor.0) || factor.1.abs() > FACTOR)
            else {
                return term;
            };
            match self.terms.branches(part).filter(|_| factor.abs() <= FACTOR) {
                Some((test, yes, no)) => self.join(part, test, yes, no),
                None => _ = self.scalar(part),
            }
        }
    }

    /// Finds a linear form for `whole`, which is `yes` if `test` and otherwise `no`.
    fn join(&mut self, whole: Term, test: Term, yes: Term, no: Term) {
        let test = self.scalar(test);
        let [yes, no] = match self.terms.as_constant(test) {
            Some(known) => [if known == 0 { no } else { yes }; 2],
            None => [yes, no],
        };
        let [yes, no] = [yes, no].map(|arm| self.linear(arm));
        let yes = self.refresh(yes);
        if self.refresh(whole) != whole && self.terms.is_linear(self.equals[&whole]) {
            return;
        }
        let ((axes, if_so), (others, if_not)) = (self.terms.split(yes), self.terms.split(no));
        let latest = self.refresh(whole);
        let range =
            self.terms[yes].range.hull(self.terms[no].range).clamped(self.terms[whole].range);
        let value = if axes == others && range.count() > 2 || axes.is_empty() && others.is_empty() {
            let rest = self.terms.select(test, if_so, if_not);
            self.terms.sum(0, &[axes, vec![(rest, 1)]].concat())
        } else {
            let (axis, opposite) = (self.terms.axis(range), self.terms.not(test));
            self.define(axis, |terms| terms.select(test, yes, no));
            self.confine(test, axis, yes, yes, false);
            self.confine(opposite, axis, no, no, false);
            axis
        };
        self.equate(latest, value);
    }

    /// `term` as a value that generated code has.
    pub fn scalar(&mut self, term: Term) -> Term {
        loop {
            let term = self.refresh(term);
            if !self.terms[term].symbolic {
                return term;
            }
            match self.terms[term].node.clone() {
                _ if self.terms.is_linear(term) => self.enumerate_sum(term),
                Node::NonNegative(inner) | Node::Zero(inner) if !self.terms.is_linear(inner) => {
                    _ = self.linear(inner)
                }
                Node::NonNegative(inner) => self.compare(term, inner, false),
                Node::Zero(inner) => self.compare(term, inner, true),
                Node::Binary(Binary::DivEuclid, dividend, divisor)
                    if self.terms[divisor].range.as_point().is_some_and(|divisor| divisor > 1) =>
                {
                    self.divide(term, dividend, divisor);
                }
                Node::Sum(..) => _ = self.linear(term),
                node => {
                    let first =
                        node.operands().into_iter().find(|operand| self.terms[*operand].symbolic);
                    first.into_iter().for_each(|operand| _ = self.scalar(operand));
                }
            }
        }
    }

    /// Takes one step towards a scalar for the linear `sum`.
    fn enumerate_sum(&mut self, sum: Term) {
        let (axes, _) = self.terms.split(sum);
        let divisor = gcd(&axes);
        let axes = scaled(&axes, |factor| factor / divisor);
        let narrowest =
            axes.iter().map(|factor| factor.0).min_by_key(|axis| self.terms[*axis].range.count());
        let whole = self.terms.sum(0, &axes);
        let axis =
            (axes.len() > 1).then(|| self.rebase(whole, Interval::ALL, &BTreeSet::new())).flatten();
        axis.or(narrowest).into_iter().for_each(|axis| self.enumerate(axis));
    }

    /// Makes the linear `sum`, which is within `bounds`, an axis, in place of one that is not `kept`.
    pub(super) fn rebase(
        &mut self,
        sum: Term,
        bounds: Interval,
        kept: &BTreeSet<Term>,
    ) -> Option<Term> {
        let (axes, _) = self.terms.split(sum);
        let &(old, sign) = axes
            .iter()
            .filter(|factor| factor.1.abs() == 1 && !kept.contains(&factor.0))
            .max_by_key(|factor| self.terms[factor.0].range.count())?;
        let axis = self.terms.axis(self.terms[sum].range.clamped(bounds));
        self.define(axis, |_| sum);
        let value = self.terms.sum(0, &[(axis, sign), (sum, -sign), (old, 1)]);
        self.region.substitute(&mut self.terms, old, value);
        self.equate(old, value);
        Some(axis)
    }

    fn open(&mut self, lo: Term, hi: Term, range: Interval, over: Option<Term>) -> Term {
        self.level += 1;
        let first = self.input(Input::First(self.level), range);
        let pieces = over.map(|over| (over, first, Vec::new()));
        self.items.push(Item::Loop(Loop { level: self.level, lo, hi, pieces }));
        first
    }

    /// Opens a loop over each value of `axis`.
    pub(super) fn enumerate(&mut self, axis: Term) {
        let range = self.terms[axis].range;
        // Where the choice was not made, any one value will do for all.
        if let Some(matters) = self.matters.remove(&axis).filter(|_| self.untested.is_none()) {
            let (otherwise, gap) =
                (self.terms.not(matters), self.terms.sum(range.lo, &[(axis, -1)]));
            let alone = self.region.around(BTreeSet::from([axis])).axes().len() <= 1;
            self.region.constrain(&mut self.terms, otherwise, gap, !alone);
        }
        let ([lo, hi], obstacle) = self.region.bounds(&mut self.terms, axis);
        self.items.extend(self.untested.map(Item::Reached));
        let values = Interval::new(
            self.terms[lo].range.lo,
            self.terms[hi].range.hi.max(self.terms[lo].range.lo),
        );
        let value = self.open(lo, hi, values.clamped(range), None);
        let doubtful = obstacle.is_some() || self.region.is_fresh();
        self.region.unbound(axis);
        let conditions = std::mem::take(&mut self.region.conditions);
        self.region.substitute(&mut self.terms, axis, value);
        self.region.conditions = conditions;
        self.region.set_fresh(doubtful);
        self.equate(axis, value);
        self.test_region();
    }

    /// Emits the tests that the region has a world.
    pub(super) fn test_region(&mut self) {
        let mut shadow = self.region.around(self.region.fresh_axes());
        let outcome = shadow.project(&mut self.terms, &BTreeSet::new());
        for condition in
            std::mem::take(&mut self.region.conditions).into_iter().chain(shadow.conditions)
        {
            self.test(condition, self.untested.map_or(Miss::Nothing, Miss::Dropped));
        }
        match outcome {
            Ok(()) => self.region.set_fresh(false),
            Err(obstacle) => self.enumerate(obstacle),
        }
    }

    pub(super) fn test(&mut self, condition: Term, miss: Miss) {
        if condition != Terms::TRUE {
            self.items.push(Item::Test(condition, miss));
        }
    }

    /// The least and the greatest value of `term`. If `dense`, it takes each value between them.
    pub fn extremes(&mut self, term: Term, dense: bool) -> [Term; 2] {
        loop {
            let term = self.linear(term);
            let (axes, rest) = self.terms.split(term);
            let divisor = gcd(&axes);
            if divisor == 0 {
                return [term; 2];
            }
            let axes = scaled(&axes, |factor| factor / divisor);
            let obstacle = match self
                .span(&axes)
                .map(|ends| ends.map(|end| self.terms.sum(0, &[(end, divisor), (rest, 1)])))
            {
                Ok(ends) if divisor == 1 || !dense => {
                    return ends
                        .map(|end| self.terms.within(end, self.terms[term].range, self.level));
                }
                Ok(_) => None,
                Err(obstacle) => obstacle,
            };
            match obstacle {
                Some(axis) => self.enumerate(axis),
                None => self.enumerate_sum(term),
            }
        }
    }

    /// The exact bounds of a sum of axes, or else an axis that is in the way.
    fn span(&mut self, axes: &Factors) -> Result<[Term; 2], Option<Term>> {
        let mut region = self.region.around(axes.iter().map(|factor| factor.0).collect());
        let axis = if let [(axis, 1)] = axes[..] {
            axis
        } else {
            let &(old, sign) = axes
                .iter()
                .filter(|factor| factor.1.abs() == 1)
                .max_by_key(|factor| self.terms[factor.0].range.count())
                .ok_or(None)?;
            let sum = self.terms.sum(0, axes);
            let axis = self.terms.axis(self.terms[sum].range);
            let value = self.terms.sum(0, &[(axis, sign), (sum, -sign), (old, 1)]);
            region.substitute(&mut self.terms, old, value);
            axis
        };
        match region.bounds(&mut self.terms, axis) {
            (ends, None) => Ok(ends),
            (_, obstacle) => Err(obstacle),
        }
    }

    /// Finds or opens a loop over pieces of the linear `term`. Returns its place among the items,
    /// the value of `term` at the start of a piece, and whether `term` rises or falls from there.
    /// Returns `None` after some other progress.
    fn pieces(&mut self, term: Term) -> Option<(usize, Term, i128)> {
        let (axes, rest) = self.terms.split(term);
        for at in (0..self.items.len()).rev() {
            let Item::Loop(Loop { level, pieces: Some((over, first, _)), .. }) = self.items[at]
            else {
                continue;
            };
            let over = self.refresh(over);
            let (own, offset) = self.terms.split(over);
            for sign in
                [1, -1].into_iter().filter(|sign| scaled(&own, |factor| factor * sign) == axes)
            {
                // A loop can take a new cut only if it is known when the loop starts.
                let shift = self.terms.sum(0, &[(rest, 1), (offset, -sign)]);
                if self.terms[shift].level < level {
                    return Some((at, self.terms.sum(0, &[(first, sign), (shift, 1)]), sign));
                }
            }
        }
        if gcd(&axes) != 1 || self.terms.range_of(0, &axes).count() <= FEW {
            self.enumerate_sum(term);
            return None;
        }
        let leads = axes.first().is_some_and(|first| first.1 > 0);
        let over = self.terms.sum(0, &scaled(&axes, |factor| if leads { factor } else { -factor }));
        let [lo, hi] = self.extremes(over, true);
        if self.refresh(over) == over {
            let range = self.terms[over].range;
            let first = self.open(lo, hi, range, Some(over));
            let last = self.input(Input::Last(self.level), range);
            self.region.pin(&mut self.terms, over, first, last);
        }
        None
    }

    /// Makes the loop at `at` start a new piece `distance` after the start of the one it is on.
    fn cut(&mut self, at: usize, distance: Term) {
        if let Item::Loop(Loop { pieces: Some((_, first, cuts)), .. }) = &mut self.items[at] {
            let cut = self.terms.sum(0, &[(*first, 1), (distance, 1)]);
            if !cuts.contains(&cut) {
                cuts.push(cut);
            }
        }
    }

    /// Works towards a scalar for `whole`, which is `inner == 0` or `inner >= 0`.
    fn compare(&mut self, whole: Term, inner: Term, equality: bool) {
        let (axes, rest) = self.terms.split(inner);
        let divisor = gcd(&axes);
        if divisor > 1 {
            let (unit, divisor) =
                (scaled(&axes, |factor| factor / divisor), self.terms.constant(divisor));
            let (quotient, remainder) = (
                self.terms.binary(Binary::DivEuclid, rest, divisor),
                self.terms.binary(Binary::RemEuclid, rest, divisor),
            );
            let reduced = self.terms.sum(0, &[unit, vec![(quotient, 1)]].concat());
            let both = if equality {
                [self.terms.zero(reduced), self.terms.zero(remainder)]
            } else {
                [self.terms.non_negative(reduced), Terms::TRUE]
            };
            let value = self.terms.all(&both);
            self.equate(whole, value);
            return;
        }
        let Some((at, start, sign)) = self.pieces(inner) else { return };
        let to_zero = self.terms.sum(0, &[(start, -sign)]);
        for past in [false, true].into_iter().filter(|past| equality || *past == (sign < 0)) {
            let distance = self.terms.plus(to_zero, past.into());
            self.cut(at, distance);
        }
        let value = self.terms.rebuild(whole, &[start]);
        self.equate(whole, value);
    }

    /// Works towards a scalar for `whole`, which is `dividend` over a constant, rounded down.
    fn divide(&mut self, whole: Term, dividend: Term, divisor: Term) {
        if !self.terms.is_linear(dividend) {
            self.linear(dividend);
            return;
        }
        let Some((at, start, sign)) = self.pieces(dividend) else { return };
        let remainder = self.terms.binary(Binary::RemEuclid, start, divisor);
        let distance = if sign > 0 {
            self.terms.minus(divisor, remainder)
        } else {
            self.terms.plus(remainder, 1)
        };
        self.cut(at, distance);
        let value = self.terms.binary(Binary::DivEuclid, start, divisor);
        self.equate(whole, value);
    }
}
