//! The places where rounding decides what happens: comparisons, and `most_likely`.

use blimp_lang::ir::Arithmetic::{Add, Sub};
use blimp_lang::ir::{Binary, Expr, Query, Question, Rational, Real, SiteId, Stmt, Var};
use num_traits::{One, Zero};

use super::errors::{Use, ZERO};
use super::facts::{Facts, Kind};
use super::precision::ratio;
use super::rewrite::Rewriter;
use super::{Comparison, Sides, Subject};

/// Whether `left <= right` has its exact outcome however its sides are rounded.
fn is_never_a_tie(left: &Facts, right: &Facts) -> bool {
    let is_rounded = |side: &Facts| {
        side.has_probability() || side.drifts() || side.kind == Kind::Computed && !side.may_be_fixed
    };
    if !is_rounded(left) && !is_rounded(right) {
        return true;
    }
    if let (Some([_, left_most]), Some([right_least, _])) = (&left.range, &right.range)
        && left_most <= right_least
    {
        return true;
    }
    // The device's probability is 0 or 1 just when the exact one is.
    let is_end =
        |facts: &Facts| facts.as_constant().is_some_and(|end| end.is_zero() || end.is_one());
    left.kind == Kind::Probability && is_end(right)
        || right.kind == Kind::Probability && is_end(left)
}

/// Whether a comparison in a specification is about the device's own numbers, as in
/// `result <= 0.7`. One that has a query of its own is about the exact belief, and so is an identity
/// between numbers that are computed from it.
fn is_about_device(left: &Facts, right: &Facts) -> bool {
    if left.from_specification || right.from_specification {
        false
    } else if left.from_device && right.from_device {
        left.kind == Kind::Probability && right.kind == Kind::Probability
    } else {
        left.from_device || right.from_device
    }
}

/// A statement that only tells a run that it has come to `site`.
fn marker(site: SiteId) -> Stmt {
    Stmt::Check { holds: Expr::TRUE, assumed: true, site }
}

impl Rewriter<'_> {
    /// Sets `result` to whether the first of `sides` is at most the second.
    pub fn comparison(&mut self, result: Var, sides: &[Expr; 2]) {
        let exact = Stmt::Real(result, Real::AtMost(sides.clone()));
        let left = self.facts.of(&sides[0]);
        let right = self.facts.of(&sides[1]);
        if is_never_a_tie(&left, &right) {
            return self.stmts.push(exact);
        }
        let is_parameter = self.any_is_parameter(sides);
        let is_rounded = !self.in_specification || is_about_device(&left, &right);
        if is_rounded && is_parameter != Expr::FALSE {
            let site = self.site_of(result);
            self.rounded.with_parameters.push(site);
        }
        if is_parameter == Expr::TRUE {
            return self.stmts.push(exact);
        }
        if is_rounded {
            let rounded = self.collect(|this| this.compare_on_device(result, sides));
            self.stmts.push(Stmt::If(is_parameter, vec![exact], rounded));
        } else {
            self.stmts.push(exact);
        }
        let subject = if is_rounded { Subject::Device } else { Subject::Belief };
        self.excuse_comparison(result, sides, subject);
    }

    /// The sum of the errors of `sides`.
    pub fn tolerance(&mut self, [left, right]: &[Expr; 2]) -> Expr {
        let left_error = self.error_against(left, right);
        let right_error = self.error_against(right, left);
        self.apply(Add, &left_error, &right_error)
    }

    fn error_against(&mut self, side: &Expr, other: &Expr) -> Expr {
        match self.facts.of(other).as_constant() {
            Some(threshold) => self.error(side, Use::Against(threshold)),
            None => self.error(side, Use::Term),
        }
    }

    fn compare_on_device(&mut self, result: Var, sides: &[Expr; 2]) {
        let tolerance = self.tolerance(sides);
        let gap = self.apply(Sub, &sides[1], &sides[0]);
        let is_clearly_true = self.at_most(&tolerance, &gap);
        let if_true = self.collect(|this| this.set(result, Expr::TRUE));
        let otherwise = self.collect(|this| {
            let greatest_gap = this.apply(Add, &gap, &tolerance);
            let is_clearly_false = this.at_most(&greatest_gap, &ZERO);
            let if_false = this.collect(|this| this.set(result, Expr::FALSE));
            let tie = this.collect(|this| this.tie(result, sides));
            this.stmts.push(Stmt::If(is_clearly_false, if_false, tie));
        });
        self.stmts.push(Stmt::If(is_clearly_true, if_true, otherwise));
    }

    fn tie(&mut self, result: Var, [left, right]: &[Expr; 2]) {
        let on_device = [self.on_device(left), self.on_device(right)];
        self.stmts.push(Stmt::Real(result, Real::AtMost(on_device)));
        let differs = self.at_most(left, right).binary(Binary::Eq, Expr::Var(result)).negated();

        // A report names the threshold last.
        let mut values = [left.clone(), right.clone()];
        let (first, second) = (self.facts.of(left), self.facts.of(right));
        if !first.has_probability() && (second.has_probability() || !first.drifts()) {
            values.reverse();
        }
        let sides = if self.facts.of(&values[1]).has_probability() {
            Sides::BothRounded
        } else if self.facts.of(&values[0]).kind == Kind::Probability {
            Sides::Probability
        } else if self.facts.of(&values[0]).has_probability() {
            Sides::Computed
        } else {
            Sides::Floats
        };
        let site = self.site_of(result);
        self.stmts.push(marker(site));
        self.rounded.comparisons.push(Comparison { site, sides, values, differs });
    }

    pub fn most_likely(&mut self, query: &Query) {
        if self.in_specification {
            self.stmts.push(Stmt::Query(query.clone()));
            return self.excuse_most_likely(query);
        }
        let answer = Expr::Var(query.result);
        let (ty, range) =
            (self.rounded.model[query.result].ty, self.rounded.model[query.result].range);
        let exact = self.variable(ty, range);
        self.stmts.push(Stmt::Query(Query { result: exact, ..query.clone() }));

        let wish = self.rounding_of(query, ty, range);
        // Each of two sums of weights may be off.
        let share = Rational::one() - self.rounded.precision.probability() * ratio(2, 1);
        let question = Question::NearlyMostLikely { wish, share };
        self.stmts.push(Stmt::Query(Query { question, ..query.clone() }));
        self.set(self.last_mode, answer.clone());

        let site = self.site_of(query.result);
        let tie = self.collect(|this| {
            let values =
                [this.chance_of(query, Expr::Var(exact)), this.chance_of(query, answer.clone())];
            this.stmts.push(marker(site));
            let comparison = Comparison { site, sides: Sides::Modes, values, differs: Expr::TRUE };
            this.rounded.comparisons.push(comparison);
        });
        self.stmts.push(Stmt::If(answer.binary(Binary::Eq, Expr::Var(exact)), Vec::new(), tie));
    }

    /// The probability that what `query` asks about has `value`.
    fn chance_of(&mut self, query: &Query, value: Expr) -> Expr {
        let result = self.real_variable();
        let value = query.value.clone().binary(Binary::Eq, value);
        let question = Question::Probability;
        self.stmts.push(Stmt::Query(Query { result, question, value, ..query.clone() }));
        Expr::Var(result)
    }
}
