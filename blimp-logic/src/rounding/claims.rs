//! Specifications in a rounded model, and what it is for one to hold within rounding.

use std::mem;

use blimp_lang::ir::Arithmetic::{Mul, Sub};
use blimp_lang::ir::{
    Binary, Expectation, Expr, IntType, Interval, Query, Question, Rational, Real, Scalar, SiteId,
    Spec, Stmt, Var,
};
use num_traits::One;

use super::precision::ratio;
use super::rewrite::Rewriter;
use super::{Strictness, Subject};

/// A claim that holds within rounding is allowed this many times the device's error, so that it may
/// say in other words what the device has tested.
const ALLOWANCE: i128 = 4;
/// The most ties of one claim whose outcomes are picked apart. Further ones share their picks.
const MAX_PICKS: u32 = 4;

/// The ties of one claim, each of which may be given its other outcome.
pub(super) struct Excuses {
    /// Has a bit for each, which is set for the other outcome.
    picks: Var,
    count: u32,
    subject: Subject,
}

impl Rewriter<'_> {
    /// Rewrites part of a specification.
    fn specified(&mut self, stmts: &[Stmt]) -> Vec<Stmt> {
        let outer = mem::replace(&mut self.in_specification, true);
        let rewritten = self.nested(stmts);
        self.in_specification = outer;
        rewritten
    }

    fn strict(&mut self, spec: &Spec) -> Spec {
        let before = self.specified(&spec.before);
        Spec { before, body: self.specified(&spec.body), ..spec.clone() }
    }

    /// Rewrites an invariant or a postcondition.
    pub fn claim(&mut self, spec: &Spec) -> Spec {
        if self.strictness == Strictness::Strict {
            return self.strict(spec);
        }
        let before = self.specified(&spec.before);
        let picks = self.variable(Scalar::Int(IntType::U8), Interval::new(0, (1 << MAX_PICKS) - 1));
        self.excuses = Some(Excuses { picks, count: 0, subject: Subject::Belief });
        let body = self.specified(&spec.body);
        let Some(Excuses { count: count @ 1.., subject, .. }) = self.excuses.take() else {
            return Spec { before, body, ..spec.clone() };
        };
        self.rounded.weakened.insert(spec.site, subject);
        let result = self.variable(Scalar::Bool, Interval::BOOL);
        let for_some_outcome = Stmt::Exists {
            result,
            witness: picks,
            candidates: Interval::new(0, (1 << count.min(MAX_PICKS)) - 1),
            body,
            holds: spec.holds.clone(),
        };
        Spec { site: spec.site, before, body: vec![for_some_outcome], holds: Expr::Var(result) }
    }

    /// Whether the next tie of the claim gets its other outcome, if the claim's ties may.
    fn next_pick(&mut self) -> Option<Expr> {
        let excuses = self.excuses.as_mut()?;
        let bit = Expr::Const(1 << (excuses.count % MAX_PICKS));
        excuses.count += 1;
        let masked = Expr::Var(excuses.picks).binary(Binary::And, bit.clone());
        Some(masked.binary(Binary::Eq, bit))
    }

    /// Whether `sides` are further apart than a claim within rounding is allowed to miss by.
    fn are_clearly_apart(&mut self, sides: &[Expr; 2]) -> Expr {
        let tolerance = self.tolerance(sides);
        let allowed = self.scaled(&tolerance, ratio(ALLOWANCE, 1));
        let gap = self.apply(Sub, &sides[1], &sides[0]);
        let distance = self.magnitude(&gap);
        self.at_most(&allowed, &distance)
    }

    /// Makes allowance for a tie at the comparison whose outcome is in `result`, if it is part of
    /// a claim that is to hold within rounding.
    pub fn excuse_comparison(&mut self, result: Var, sides: &[Expr; 2], subject: Subject) {
        if let (Some(excuses), Subject::Device) = (&mut self.excuses, subject) {
            excuses.subject = subject;
        }
        if let Some(is_picked) = self.next_pick() {
            let excuse = self.collect(|this| {
                let is_clear = this.are_clearly_apart(sides);
                let outcome = Expr::Var(result);
                this.set(result, is_clear.select(outcome.clone(), outcome.negated()));
            });
            self.stmts.push(Stmt::If(is_picked, excuse, Vec::new()));
        } else if self.strictness == Strictness::WithinRounding
            && !self.in_specification
            && let Some(check) = self.written(result).and_then(|comparison| comparison.check)
        {
            let unused = self.variable(Scalar::Bool, Interval::BOOL);
            let is_tied = *self.tied_checks.entry(check).or_insert(unused);
            let is_clear = self.are_clearly_apart(sides);
            self.set(is_tied, is_clear.select(Expr::Var(is_tied), Expr::TRUE));
        }
    }

    /// Comes before the check at `site`. The device runs a check, so it cannot be given the outcome
    /// that suits it. One that fails at a tie of its own ends the call, and breaks no claim.
    pub fn excuse_check(&mut self, holds: &Expr, site: SiteId) {
        let Some(is_tied) = self.tied_checks.get(&site).copied() else { return };
        self.rounded.weakened.insert(site, Subject::Device);
        let is_excused = holds.clone().select(Expr::FALSE, Expr::Var(is_tied));
        self.stmts.push(Stmt::If(is_excused, vec![Stmt::Abort], Vec::new()));
        self.set(is_tied, Expr::FALSE);
    }

    /// Lets a `most_likely` have the answer that the device last gave to one, where that is a tie.
    pub fn excuse_most_likely(&mut self, query: &Query) {
        let Some(is_picked) = self.next_pick() else { return };
        let share = Rational::one() - self.rounded.precision.probability() * ratio(ALLOWANCE, 1);
        let question = Question::NearlyMostLikely { wish: self.last_mode, share };
        let excuse = Stmt::Query(Query { question, ..query.clone() });
        self.stmts.push(Stmt::If(is_picked, vec![excuse], Vec::new()));
    }

    pub fn expectation(&mut self, claim: &Expectation, has_bounds: bool) -> Expectation {
        let post = if claim.upper && has_bounds {
            self.discounted(&claim.post)
        } else {
            self.strict(&claim.post)
        };
        Expectation { post, limit: self.strict(&claim.limit), ..claim.clone() }
    }

    /// Rewrites a bound, or what it is a bound on.
    ///
    /// A loop that ends when a probability is at most `Q` may, by rounding, end a little above it, so
    /// `Q` is no bound on that probability. It is one on the probability less its rounding.
    pub fn discounted(&mut self, number: &Spec) -> Spec {
        let asks = |stmt: &Stmt| matches!(stmt, Stmt::Query(query) if query.question == Question::Probability);
        if self.strictness == Strictness::Strict || !Stmt::any(&number.body, asks) {
            return self.strict(number);
        }
        self.rounded.weakened.insert(number.site, Subject::Belief);
        let allowed = self.rounded.precision.probability() * ratio(ALLOWANCE, 1);
        self.discount = Some(Rational::one() - allowed);
        let rewritten = self.strict(number);
        self.discount = None;
        rewritten
    }

    /// Asks for a probability, with the discount that is in force.
    pub fn probability(&mut self, query: &Query) {
        let Some(discount) = self.discount.clone() else {
            return self.stmts.push(Stmt::Query(query.clone()));
        };
        let whole = self.real_variable();
        self.stmts.push(Stmt::Query(Query { result: whole, ..query.clone() }));
        let factors = [Expr::Var(whole), self.constant(discount)];
        self.stmts.push(Stmt::Real(query.result, Real::Apply(Mul, factors)));
    }
}
