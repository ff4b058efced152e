//! Bounds on the error of each real number that the device has: a running error analysis.
//!
//! The bounds are statements of the rounded model. They are linear wherever the numbers themselves
//! are, and an engine skips those that no comparison reads.

use blimp_lang::ir::Arithmetic::{self, Add, Div, Max, Min, Mul, Sub};
use blimp_lang::ir::{Expr, IntType, Query, Question, Rational, Real, Scalar, Stmt, Var};
use num_traits::{One, Signed, Zero};

use super::facts::Kind;
use super::precision::{is_representable, ratio};
use super::rewrite::{Rewriter, Shadow};

/// The real number 0.
pub(super) const ZERO: Expr = Expr::Const(0);
/// The error of a quotient whose divisor the device may have as 0. It makes every comparison a tie.
const UNBOUNDED: i128 = i128::MAX;

/// What the error of a probability is wanted for.
///
/// With a relative error `e` in the weights, `yes / (yes + no)` is off by at most `e * p`, and also
/// by at most `e * (1 - p)`. Each use takes the bound that is tight for it with the fewest cases.
#[derive(Clone, Copy)]
pub(super) enum Use<'a> {
    /// A comparison with this constant.
    Against(&'a Rational),
    /// A product or a quotient.
    Factor,
    /// Anything else.
    Term,
}

impl Rewriter<'_> {
    pub fn scaled(&mut self, value: &Expr, factor: Rational) -> Expr {
        let factor = self.constant(factor);
        self.apply(Mul, value, &factor)
    }

    fn sum(&mut self, terms: &[Expr]) -> Expr {
        let mut sum = ZERO;
        for term in terms {
            sum = self.apply(Add, &sum, term);
        }
        sum
    }

    pub fn magnitude(&mut self, value: &Expr) -> Expr {
        let negated = self.apply(Sub, &ZERO, value);
        self.apply(Max, value, &negated)
    }

    /// How far the device's number may be from the real number `value`.
    pub fn error(&mut self, value: &Expr, usage: Use) -> Expr {
        let var = match value {
            Expr::Var(var) => *var,
            Expr::Select(parts) => {
                let yes = self.error(&parts[1], usage);
                let no = self.error(&parts[2], usage);
                return parts[0].clone().select(yes, no);
            }
            _ => return ZERO,
        };
        let facts = self.facts.of(value);
        match facts.kind {
            Kind::Given if facts.as_constant().is_some_and(is_representable) => ZERO,
            Kind::Given => self.error_of_rounding(value),
            Kind::Probability => self.error_of_probability(value, usage),
            Kind::Computed => self.shadow(var, Shadow::Error).map_or(ZERO, Expr::Var),
        }
    }

    /// The error that comes from rounding `value` once.
    pub fn error_of_rounding(&mut self, value: &Expr) -> Expr {
        let precision = self.rounded.precision.clone();
        let magnitude = self.magnitude(value);
        let relative = self.scaled(&magnitude, precision.unit * ratio(2, 1));
        if precision.quantum.is_zero() {
            return relative;
        }
        let quantum = self.constant(precision.quantum);
        let is_zero = self.at_most(&magnitude, &ZERO);
        is_zero.select(ZERO, self.apply(Add, &relative, &quantum))
    }

    fn error_of_probability(&mut self, probability: &Expr, usage: Use) -> Expr {
        let precision = self.rounded.precision.clone();
        let one = self.constant(Rational::one());
        let complement = self.apply(Sub, &one, probability);
        let part = match usage {
            Use::Against(threshold) if *threshold > ratio(1, 2) => complement,
            Use::Against(_) | Use::Factor => probability.clone(),
            Use::Term => self.apply(Min, probability, &complement),
        };
        let terms = [
            self.scaled(&part, precision.weights.clone()),
            self.scaled(probability, precision.answer()),
            self.constant(precision.quantum.clone()),
        ];
        let mut error = self.sum(&terms);
        // The device has 0 and 1 exactly.
        if let Use::Term = usage {
            error = self.at_most(&one, probability).select(ZERO, error);
        }
        if !precision.quantum.is_zero() && !matches!(usage, Use::Against(_)) {
            error = self.at_most(probability, &ZERO).select(ZERO, error);
        }
        error
    }

    /// The error of a mean, which is relative to the largest value and not to the answer.
    pub fn error_of_mean(&mut self, query: &Query) -> Expr {
        let precision = self.rounded.precision.clone();
        let range = self.rounded.model.range_of(&query.value);
        let largest = if self.has_narrowed_ranges(query) {
            self.constant(ratio(range.lo, 1).abs().max(ratio(range.hi, 1).abs()))
        } else {
            let least = self.magnitude_of_extreme(query, Question::Min);
            let greatest = self.magnitude_of_extreme(query, Question::Max);
            self.apply(Max, &least, &greatest)
        };
        let relative = self.scaled(&largest, precision.probability());
        let quantum = self.constant(precision.quantum);
        self.apply(Add, &relative, &quantum)
    }

    /// Whether the ranges say how large the values are that `query` asks about. That of a whole
    /// type does not. Then the belief is asked, which makes many more cases.
    fn has_narrowed_ranges(&self, query: &Query) -> bool {
        let model = &self.rounded.model;
        let mut is_narrowed = true;
        Stmt::reads(&[Stmt::Query(query.clone())], &mut |var| {
            if let Scalar::Int(ty) = model[var].ty {
                is_narrowed &= model[var].range != ty.range();
            }
        });
        is_narrowed
    }

    /// The magnitude of the `min` or the `max` of what `query` asks about.
    fn magnitude_of_extreme(&mut self, query: &Query, question: Question) -> Expr {
        let range = self.rounded.model.range_of(&query.value);
        let result = self.variable(Scalar::Int(IntType::I64), range);
        self.stmts.push(Stmt::Query(Query { result, question, ..query.clone() }));
        let real = self.real_variable();
        self.stmts.push(Stmt::Real(real, Real::Of(Expr::Var(result))));
        self.magnitude(&Expr::Var(real))
    }

    /// Sets the shadows of `result`, which has just been computed as `real`.
    pub fn arithmetic(&mut self, result: Var, real: &Real) {
        let value = Expr::Var(result);
        let (op, [left, right]) = match real {
            Real::Apply(op @ (Min | Max), operands) => return self.extreme(result, *op, operands),
            Real::Apply(op, operands) => (*op, operands),
            _ => {
                let is_parameter = self.any_is_parameter(real.operands());
                return self.set_shadow(result, Shadow::IsParameter, is_parameter);
            }
        };
        let is_parameter = self.any_is_parameter(real.operands());
        self.set_shadow(result, Shadow::IsParameter, is_parameter);

        let inherited = match op {
            Mul => self.error_of_product(left, right),
            Div => self.error_of_quotient(left, right, &value),
            _ => {
                let terms = [self.error(left, Use::Term), self.error(right, Use::Term)];
                self.sum(&terms)
            }
        };
        let own = self.error_of_rounding(&value);
        let error = self.apply(Add, &inherited, &own);
        self.set_shadow(result, Shadow::Error, error);
        let device = self.unknown_on_device(result);
        self.set_shadow(result, Shadow::Device, device);
    }

    /// The device's value for `result`, where that is not a copy of another.
    fn unknown_on_device(&mut self, result: Var) -> Expr {
        let value = Expr::Var(result);
        // A specification's own arithmetic is exact.
        if self.in_specification && !self.facts.of(&value).from_device {
            value
        } else {
            self.any_real()
        }
    }

    fn error_of_product(&mut self, left: &Expr, right: &Expr) -> Expr {
        let left_error = self.error(left, Use::Factor);
        let right_error = self.error(right, Use::Factor);
        let left_size = self.magnitude(left);
        let right_size = self.magnitude(right);
        let terms = [
            self.apply(Mul, &left_size, &right_error),
            self.apply(Mul, &right_size, &left_error),
            self.apply(Mul, &left_error, &right_error),
        ];
        self.sum(&terms)
    }

    fn error_of_quotient(&mut self, dividend: &Expr, divisor: &Expr, quotient: &Expr) -> Expr {
        let dividend_error = self.error(dividend, Use::Factor);
        let divisor_error = self.error(divisor, Use::Factor);
        let divisor_size = self.magnitude(divisor);
        let quotient_size = self.magnitude(quotient);
        let from_divisor = self.apply(Mul, &quotient_size, &divisor_error);
        let terms = [
            self.apply(Div, &dividend_error, &divisor_size),
            self.apply(Div, &from_divisor, &divisor_size),
        ];
        let first_order = self.sum(&terms);
        // Twice that is a bound while the device's divisor is at least half of the exact one.
        let error = self.scaled(&first_order, ratio(2, 1));
        let half = self.scaled(&divisor_size, ratio(1, 2));
        let unbounded = self.constant(ratio(UNBOUNDED, 1));
        self.at_most(&divisor_error, &half).select(error, unbounded)
    }

    /// Sets the shadows of a `min` or a `max`. It is a copy of one operand, unless they are a tie.
    fn extreme(&mut self, result: Var, op: Arithmetic, [left, right]: &[Expr; 2]) {
        let takes_left =
            if op == Min { self.at_most(left, right) } else { self.at_most(right, left) };
        let taken = takes_left.select(left.clone(), right.clone());
        let is_parameter = self.is_parameter(&taken);
        self.set_shadow(result, Shadow::IsParameter, is_parameter);
        if self.facts.of(&Expr::Var(result)).kind == Kind::Given {
            return;
        }
        let errors = [self.error(left, Use::Term), self.error(right, Use::Term)];
        let both_errors = self.sum(&errors);
        let gap = self.apply(Sub, left, right);
        let distance = self.magnitude(&gap);
        let is_clear = self.at_most(&both_errors, &distance);

        let error = self.error(&taken, Use::Term);
        self.set_shadow(result, Shadow::Error, is_clear.clone().select(error, both_errors));
        let device = is_clear.select(self.on_device(&taken), self.unknown_on_device(result));
        self.set_shadow(result, Shadow::Device, device);
    }
}
