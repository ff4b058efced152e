//! What each observable number may be made from, in any run: a flow-insensitive analysis.

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::{
    Arithmetic, Expr, Model, Origin, Question, Rational, Real, RealType, Scalar, Step, Stmt, Var,
};
use num_traits::{One, Signed, Zero};

use super::precision::{is_representable, ratio};
use crate::constants::Constants;
use crate::reference::reals;

/// A range that has grown this often is given up, so that the analysis ends.
const MAX_GROWTH: usize = 8;

/// How the error of a number is found. Each kind covers those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// A literal, a const, a parameter or an integer: the device has the nearest number to it.
    Given,
    /// The answer of a `prob`, or a given number from 0 to 1. Its error follows from its value.
    Probability,
    /// Anything else. Its error is kept in a variable beside it.
    Computed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Facts {
    pub kind: Kind,
    /// Whether it may depend on a `prob` or a `mean` that the device computes.
    pub from_device: bool,
    /// Whether it may depend on one in a specification, which is exact.
    pub from_specification: bool,
    /// Whether it may be made from a number that no float holds exactly, such as 0.1 or a third.
    pub is_inexact: bool,
    /// Whether it may vary with a parameter or with ordinary Rust, and whether it may not.
    pub may_be_parameter: bool,
    pub may_be_fixed: bool,
    /// Its least and its greatest value, which rounding does not take it past.
    pub range: Option<[Rational; 2]>,
}

impl Facts {
    const FIXED: Self = Self {
        kind: Kind::Given,
        from_device: false,
        from_specification: false,
        is_inexact: false,
        may_be_parameter: false,
        may_be_fixed: true,
        range: None,
    };

    fn constant(value: Rational) -> Self {
        Self {
            is_inexact: !is_representable(&value),
            range: Some([value.clone(), value]),
            ..Self::FIXED
        }
    }

    /// Those of a value from outside. A `bool` or an enum can only pick among fixed thresholds.
    fn input(ty: Scalar) -> Self {
        match ty {
            Scalar::Int(_) | Scalar::Real(_) => {
                Self { may_be_parameter: true, may_be_fixed: false, ..Self::FIXED }
            }
            Scalar::Bool | Scalar::Enum(_) => Self::FIXED,
        }
    }

    pub fn has_probability(&self) -> bool {
        self.from_device || self.from_specification
    }

    /// Whether it is computed from inexact numbers, so that rounding errors may add up in it.
    pub fn drifts(&self) -> bool {
        self.kind == Kind::Computed && self.is_inexact
    }

    /// Its value, if it is given and has only one.
    pub fn as_constant(&self) -> Option<&Rational> {
        let [least, greatest] = self.range.as_ref()?;
        (self.kind == Kind::Given && least == greatest).then_some(least)
    }

    /// Those of a number that is one of the two.
    fn either(&self, other: &Self) -> Self {
        let range = match (&self.range, &other.range) {
            (Some(first), Some(second)) => hull([first.clone(), second.clone()].concat()),
            _ => None,
        };
        let mut facts = Self {
            kind: self.kind.max(other.kind),
            from_device: self.from_device || other.from_device,
            from_specification: self.from_specification || other.from_specification,
            is_inexact: self.is_inexact || other.is_inexact,
            may_be_parameter: self.may_be_parameter || other.may_be_parameter,
            may_be_fixed: self.may_be_fixed || other.may_be_fixed,
            range,
        };
        let is_within_unit = |[least, greatest]: &[Rational; 2]| {
            !least.is_negative() && *greatest <= Rational::one()
        };
        if facts.kind == Kind::Probability && !facts.range.as_ref().is_some_and(is_within_unit) {
            facts.kind = Kind::Computed;
        }
        facts
    }

    /// Those of the result of an operator, but for its kind and its range.
    fn both(&self, other: &Self) -> Self {
        Self {
            may_be_fixed: self.may_be_fixed && other.may_be_fixed,
            range: None,
            ..self.either(other)
        }
    }
}

fn hull(values: Vec<Rational>) -> Option<[Rational; 2]> {
    Some([values.iter().min()?.clone(), values.iter().max()?.clone()])
}

/// The range of a result. Rounding keeps the order of numbers, so it stays within ends that are
/// computed without any.
fn range_of(op: Arithmetic, left: &Facts, right: &Facts) -> Option<[Rational; 2]> {
    let left = left.range.as_ref()?;
    let right = right.range.as_ref()?;
    if op == Arithmetic::Div && !right[0].is_positive() && !right[1].is_negative() {
        return None;
    }
    let mut corners = Vec::new();
    for a in left {
        for b in right {
            corners.push(op.apply(a, b)?);
        }
    }
    let picks = matches!(op, Arithmetic::Min | Arithmetic::Max);
    if picks || left.iter().chain(right).chain(&corners).all(is_representable) {
        hull(corners)
    } else {
        None
    }
}

fn applied(op: Arithmetic, left: &Facts, right: &Facts) -> Facts {
    let range = range_of(op, left, right);
    let mut facts = match op {
        Arithmetic::Min | Arithmetic::Max => left.either(right),
        _ => Facts { kind: Kind::Computed, ..left.both(right) },
    };
    if facts.kind == Kind::Probability {
        facts.kind = Kind::Computed;
    }
    let is_power_of_two = |value: &Rational| !value.is_zero() && is_representable(&value.recip());
    facts.is_inexact |= op == Arithmetic::Div && !right.as_constant().is_some_and(is_power_of_two);
    Facts { range, ..facts }
}

pub(super) struct Analysis<'a> {
    model: &'a Model,
    constants: &'a Constants,
    known: BTreeMap<Var, Facts>,
    growth: BTreeMap<Var, usize>,
}

impl<'a> Analysis<'a> {
    pub fn new(model: &'a Model, constants: &'a Constants) -> Self {
        let mut analysis =
            Self { model, constants, known: BTreeMap::new(), growth: BTreeMap::new() };
        let mut run_by_device = BTreeSet::new();
        for function in &model.functions {
            run_by_device.extend(Stmt::assigned(&function.body));
            for var in function.parameter_vars() {
                analysis.include(var, Facts::input(model[var].ty));
            }
        }
        let mut stmts = Vec::new();
        model.walk(&mut |stmt| stmts.push(stmt));
        // The walk is from the end, and the order of the source takes fewer rounds.
        stmts.reverse();
        loop {
            let mut has_changed = false;
            for stmt in &stmts {
                if let Some((var, facts)) = analysis.assigned_by(stmt, &run_by_device) {
                    has_changed |= analysis.include(var, facts);
                }
            }
            if !has_changed {
                return analysis;
            }
        }
    }

    pub fn of(&self, expr: &Expr) -> Facts {
        self.so_far(expr).unwrap_or(Facts::FIXED)
    }

    /// Notes that `var` may have a value with `facts`, and returns whether that is new.
    fn include(&mut self, var: Var, mut facts: Facts) -> bool {
        if !matches!(self.model[var].ty, Scalar::Real(_)) {
            facts = Facts {
                may_be_parameter: facts.may_be_parameter,
                may_be_fixed: facts.may_be_fixed,
                ..Facts::FIXED
            };
        }
        if let Some(before) = self.known.get(&var) {
            facts = before.either(&facts);
            if facts == *before {
                return false;
            }
            let growth = self.growth.entry(var).or_default();
            *growth += usize::from(facts.range != before.range);
            if *growth > MAX_GROWTH {
                facts = facts.either(&Facts { range: None, ..facts.clone() });
            }
        }
        self.known.insert(var, facts);
        true
    }

    /// `None` if no value is known to reach `expr` yet.
    fn so_far(&self, expr: &Expr) -> Option<Facts> {
        match expr {
            Expr::Const(value) => Some(Facts::constant(ratio(*value, 1))),
            Expr::Var(var) => self.known.get(var).cloned(),
            Expr::Select(parts) => match (self.so_far(&parts[1]), self.so_far(&parts[2])) {
                (Some(yes), Some(no)) => Some(yes.either(&no)),
                (yes, no) => yes.or(no),
            },
            // A table has only so many thresholds, whatever picks one.
            Expr::Lookup(..) | Expr::Foreign(..) => Some(Facts::FIXED),
            Expr::Unary(..) | Expr::Binary(..) => {
                let mut facts = Facts::FIXED;
                for operand in expr.operands() {
                    facts = facts.both(&self.so_far(operand)?);
                }
                Some(facts)
            }
        }
    }

    fn assigned_by(&self, stmt: &Stmt, run_by_device: &BTreeSet<Var>) -> Option<(Var, Facts)> {
        Some(match stmt {
            Stmt::Local(Step::Set(var, value)) => (*var, self.stored(*var, value)?),
            Stmt::Real(var, Real::Const(value)) => (*var, Facts::constant(value.clone())),
            Stmt::Real(var, Real::Of(integer)) => {
                let bounds = self.model.range_of(integer);
                let range = Some([ratio(bounds.lo, 1), ratio(bounds.hi, 1)]);
                (*var, Facts { range, ..self.so_far(integer)? })
            }
            Stmt::Real(var, Real::Apply(op, [left, right])) => {
                (*var, applied(*op, &self.so_far(left)?, &self.so_far(right)?))
            }
            Stmt::Real(var, Real::AtMost(_)) | Stmt::Exists { result: var, .. } => {
                (*var, Facts::FIXED)
            }
            Stmt::Havoc(var, origin) => match (origin, self.constants.value(*var)) {
                (Origin::Constant, Some(value)) => (*var, self.outside_constant(*var, value)),
                _ => (*var, Facts::input(self.model[*var].ty)),
            },
            Stmt::Query(query) => {
                let from_device = run_by_device.contains(&query.result);
                let weighted =
                    Facts { from_device, from_specification: !from_device, ..Facts::FIXED };
                let facts = match query.question {
                    Question::Probability => {
                        let range = Some([Rational::zero(), Rational::one()]);
                        Facts { kind: Kind::Probability, range, ..weighted }
                    }
                    Question::Mean => Facts { kind: Kind::Computed, ..weighted },
                    _ => Facts::FIXED,
                };
                (query.result, facts)
            }
            _ => return None,
        })
    }

    fn outside_constant(&self, var: Var, value: i128) -> Facts {
        match self.model[var].ty {
            Scalar::Real(_) => Facts::constant(reals::number(value)),
            _ => Facts::FIXED,
        }
    }

    /// Those of `value` once it is in `var`.
    fn stored(&self, var: Var, value: &Expr) -> Option<Facts> {
        let mut facts = self.so_far(value)?;
        if self.model[var].mutable && !facts.has_probability() && !facts.drifts() {
            // Arithmetic on numbers that floats hold exactly is taken to be exact too.
            facts.kind = Kind::Given;
        } else if facts.kind == Kind::Probability && self.narrows(var, value) {
            // A cast may round a probability to 0 or to 1, which `prob` itself never does.
            facts.kind = Kind::Computed;
        }
        Some(facts)
    }

    /// Whether `value` is a probability that `var` may have too few digits for.
    fn narrows(&self, var: Var, value: &Expr) -> bool {
        let Expr::Var(source) = value else { return false };
        let target = self.model[var].ty;
        target != self.model[*source].ty && target != Scalar::Real(RealType::F64)
    }
}
