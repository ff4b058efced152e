//! Copies a model, and adds beside each statement what follows the device's rounding.

use std::collections::BTreeMap;
use std::mem;

use blimp_lang::ir::{
    Arithmetic, Cause, Comparison, Expr, Field, Function, IntType, Interval, Model, Origin, Query,
    Question, Rational, Real, RealType, Role, Scalar, Site, SiteId, Step, Stmt, Type, Var,
    Variable,
};

use super::claims::Excuses;
use super::errors::Use;
use super::facts::{Analysis, Kind};
use super::{Precision, Rounded, Strictness};
use crate::constants::Constants;

/// The name of all that is added. It is no name in Rust, so no report shows it.
const ADDED: &str = "(rounding)";
const REAL: Scalar = Scalar::Real(RealType::F64);

/// A variable that is kept beside one of the model's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shadow {
    /// The value that the device has for it.
    Device,
    /// How far that may be from the exact value.
    Error,
    /// Whether its value varies with a parameter.
    IsParameter,
}

/// A query that the device has answered, on the belief that it still has.
#[derive(Clone)]
struct Answered {
    question: Question,
    value: Expr,
    ty: Scalar,
    /// What stands for the rounding of its answer.
    rounding: Var,
}

pub(super) struct Rewriter<'a> {
    exact: &'a Model,
    pub facts: Analysis<'a>,
    pub strictness: Strictness,
    pub rounded: Rounded,
    /// The list of statements that is being made.
    pub stmts: Vec<Stmt>,
    shadows: BTreeMap<(Var, Shadow), Var>,
    answered: Vec<Answered>,
    /// Whether the statements are a specification's, which the device does not run.
    pub in_specification: bool,
    /// Set while a claim is rewritten to hold within rounding.
    pub excuses: Option<Excuses>,
    /// Set while a number is rewritten whose probabilities are multiplied by this.
    pub discount: Option<Rational>,
    /// Holds the device's last answer to a `most_likely`.
    pub last_mode: Var,
    /// For each check that is to hold within rounding, whether a comparison in it has been a tie.
    pub tied_checks: BTreeMap<SiteId, Var>,
}

fn changes_belief(stmts: &[Stmt]) -> bool {
    Stmt::any(stmts, |stmt| matches!(stmt, Stmt::Worlds(_) | Stmt::Observe { .. }))
}

fn add_variable(model: &mut Model, ty: Scalar, range: Interval) -> Var {
    let name = ADDED.to_owned();
    model.variables.push(Variable { name, role: Role::Observable, ty, range, mutable: false });
    Var(model.variables.len() - 1)
}

/// Has the value of `var` kept between calls.
fn add_field(model: &mut Model, var: Var) {
    let ty = Type::Scalar(model[var].ty);
    model.fields.push(Field { name: ADDED.to_owned(), ty, hidden: false, vars: vec![var] });
}

impl<'a> Rewriter<'a> {
    pub fn new(exact: &'a Model, constants: &'a Constants, strictness: Strictness) -> Self {
        let mut model = exact.clone();
        let ty = Scalar::Int(IntType::U64);
        let last_mode = add_variable(&mut model, ty, ty.range(&[]));
        add_field(&mut model, last_mode);
        Self {
            exact,
            facts: Analysis::new(exact, constants),
            strictness,
            rounded: Rounded {
                model,
                precision: Precision::of(exact),
                comparisons: Vec::new(),
                with_parameters: Vec::new(),
                weakened: BTreeMap::new(),
            },
            stmts: Vec::new(),
            shadows: BTreeMap::new(),
            answered: Vec::new(),
            in_specification: false,
            excuses: None,
            discount: None,
            last_mode,
            tied_checks: BTreeMap::new(),
        }
    }

    pub fn rewrite(mut self) -> Rounded {
        let exact = self.exact;
        let functions = exact.functions.iter().map(|function| self.function(function)).collect();
        let invariants = exact.invariants.iter().map(|spec| self.claim(spec)).collect();
        let model = &mut self.rounded.model;
        model.functions = functions;
        model.invariants = invariants;
        for ((var, _), shadow) in &self.shadows {
            if exact.field_vars().any(|field| field == *var) {
                add_field(model, *shadow);
            }
        }
        self.rounded
    }

    fn function(&mut self, function: &Function) -> Function {
        self.answered.clear();
        let (prologue, rest) = function.body.split_at(function.prologue);
        for var in function.parameter_vars() {
            self.take_input(var);
        }
        self.list(prologue);
        let prologue = self.stmts.len();
        self.list(rest);
        let body = mem::take(&mut self.stmts);
        let has_bounds = Stmt::any(&function.body, |stmt| matches!(stmt, Stmt::Bound(_)));
        let expectations = function.expectations.iter();
        Function {
            body,
            prologue,
            ensures: function.ensures.iter().map(|spec| self.claim(spec)).collect(),
            expectations: expectations.map(|claim| self.expectation(claim, has_bounds)).collect(),
            ..function.clone()
        }
    }

    fn list(&mut self, stmts: &[Stmt]) {
        for stmt in stmts {
            self.stmt(stmt);
        }
    }

    /// The statements that `make` adds.
    pub fn collect(&mut self, make: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let outer = mem::take(&mut self.stmts);
        make(self);
        mem::replace(&mut self.stmts, outer)
    }

    /// Rewrites statements that a run may skip, or leave half way.
    pub fn nested(&mut self, stmts: &[Stmt]) -> Vec<Stmt> {
        let answered = self.answered.clone();
        let rewritten = self.collect(|this| this.list(stmts));
        self.answered = if changes_belief(stmts) { Vec::new() } else { answered };
        rewritten
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let rewritten = match stmt {
            Stmt::Real(result, Real::AtMost(sides)) => return self.comparison(*result, sides),
            Stmt::Real(result, real) => {
                self.stmts.push(stmt.clone());
                return self.arithmetic(*result, real);
            }
            Stmt::Query(query) => return self.query(query),
            Stmt::Havoc(var, _) => {
                self.stmts.push(stmt.clone());
                return self.take_input(*var);
            }
            Stmt::Local(Step::Set(var, value)) => {
                self.copy_shadows(*var, value);
                stmt.clone()
            }
            Stmt::Check { holds, site, .. } => {
                self.excuse_check(holds, *site);
                stmt.clone()
            }
            Stmt::Worlds(_) | Stmt::Observe { .. } => {
                self.answered.clear();
                stmt.clone()
            }
            Stmt::If(test, yes, no) => Stmt::If(test.clone(), self.nested(yes), self.nested(no)),
            Stmt::Block(label, body) => Stmt::Block(*label, self.nested(body)),
            Stmt::Loop(label, body) => {
                self.answered.clear();
                Stmt::Loop(*label, self.nested(body))
            }
            Stmt::Exists { result, witness, candidates, body, holds } => Stmt::Exists {
                result: *result,
                witness: *witness,
                candidates: *candidates,
                body: self.nested(body),
                holds: holds.clone(),
            },
            Stmt::Invariant(spec) => Stmt::Invariant(self.claim(spec)),
            Stmt::Bound(spec) => Stmt::Bound(self.discounted(spec)),
            _ => stmt.clone(),
        };
        self.stmts.push(rewritten);
    }

    fn query(&mut self, query: &Query) {
        let result = query.result;
        match query.question {
            Question::MostLikely => return self.most_likely(query),
            Question::Probability => self.probability(query),
            Question::Mean => {
                self.stmts.push(Stmt::Query(query.clone()));
                let error = self.error_of_mean(query);
                self.set_shadow(result, Shadow::Error, error);
            }
            _ => return self.stmts.push(Stmt::Query(query.clone())),
        }
        if !self.in_specification {
            let device = self.rounding_of(query, REAL, REAL.range(&[]));
            self.set_shadow(result, Shadow::Device, Expr::Var(device));
        }
    }

    /// Any value, which stands for how the answer to `query` is rounded. The device gives the same
    /// answer to the same query on the same belief, so those share one.
    pub fn rounding_of(&mut self, query: &Query, ty: Scalar, range: Interval) -> Var {
        let Query { question, value, prelude, result, .. } = query;
        let answer_type = self.exact[*result].ty;
        let is_same = |earlier: &&Answered| {
            earlier.question == *question && earlier.value == *value && earlier.ty == answer_type
        };
        let reads_only_belief =
            prelude.is_empty() && !value.reads_any(|var| self.exact[var].role != Role::Hidden);
        if reads_only_belief && let Some(earlier) = self.answered.iter().find(is_same) {
            return earlier.rounding;
        }
        let rounding = self.variable(ty, range);
        self.stmts.push(Stmt::Havoc(rounding, Origin::Rust));
        if reads_only_belief {
            let question = question.clone();
            self.answered.push(Answered {
                question,
                value: value.clone(),
                ty: answer_type,
                rounding,
            });
        }
        rounding
    }

    /// Whether `var` needs this shadow: whether what it would hold can differ from run to run.
    fn has_shadow(&self, var: Var, shadow: Shadow) -> bool {
        let facts = self.facts.of(&Expr::Var(var));
        match shadow {
            Shadow::Device => facts.kind != Kind::Given,
            Shadow::Error => facts.kind == Kind::Computed,
            Shadow::IsParameter => facts.may_be_parameter && facts.may_be_fixed,
        }
    }

    /// The shadow of `var`, if it needs one.
    pub fn shadow(&mut self, var: Var, shadow: Shadow) -> Option<Var> {
        if !self.has_shadow(var, shadow) {
            return None;
        }
        let ty = if shadow == Shadow::IsParameter { Scalar::Bool } else { REAL };
        let model = &mut self.rounded.model;
        let entry = self.shadows.entry((var, shadow));
        Some(*entry.or_insert_with(|| add_variable(model, ty, ty.range(&[]))))
    }

    pub fn set_shadow(&mut self, var: Var, shadow: Shadow, value: Expr) {
        if let Some(shadow) = self.shadow(var, shadow) {
            self.set(shadow, value);
        }
    }

    /// Sets the shadows of `var`, which has just got a value from outside.
    fn take_input(&mut self, var: Var) {
        self.set_shadow(var, Shadow::IsParameter, Expr::TRUE);
        self.set_shadow(var, Shadow::Device, Expr::Var(var));
        if self.has_shadow(var, Shadow::Error) {
            let error = self.error_of_rounding(&Expr::Var(var));
            self.set_shadow(var, Shadow::Error, error);
        }
    }

    /// Sets the shadows of `var`, which is about to get `value`.
    fn copy_shadows(&mut self, var: Var, value: &Expr) {
        if self.has_shadow(var, Shadow::Error) {
            let error = self.error(value, Use::Term);
            self.set_shadow(var, Shadow::Error, error);
        }
        if self.has_shadow(var, Shadow::Device) {
            let device = self.on_device(value);
            self.set_shadow(var, Shadow::Device, device);
        }
        if self.has_shadow(var, Shadow::IsParameter) {
            let is_parameter = self.is_parameter(value);
            self.set_shadow(var, Shadow::IsParameter, is_parameter);
        }
    }

    /// The value that the device has for the real number `value`.
    pub fn on_device(&mut self, value: &Expr) -> Expr {
        match value {
            Expr::Var(var) => Expr::Var(self.shadow(*var, Shadow::Device).unwrap_or(*var)),
            Expr::Select(parts) => {
                parts[0].clone().select(self.on_device(&parts[1]), self.on_device(&parts[2]))
            }
            _ => value.clone(),
        }
    }

    /// Whether `value` varies with a parameter, in the run under way.
    pub fn is_parameter(&mut self, value: &Expr) -> Expr {
        let facts = self.facts.of(value);
        if !facts.may_be_parameter {
            return Expr::FALSE;
        } else if !facts.may_be_fixed {
            return Expr::TRUE;
        }
        match value {
            Expr::Var(var) => self.shadow(*var, Shadow::IsParameter).map_or(Expr::FALSE, Expr::Var),
            Expr::Select(parts) => {
                parts[0].clone().select(self.is_parameter(&parts[1]), self.is_parameter(&parts[2]))
            }
            _ => self.any_is_parameter(value.operands()),
        }
    }

    pub fn any_is_parameter(&mut self, values: &[Expr]) -> Expr {
        let mut any = Expr::FALSE;
        for value in values {
            any = self.is_parameter(value).select(Expr::TRUE, any);
        }
        any
    }

    /// Where the comparison whose outcome is in `result` is written.
    pub fn written(&self, result: Var) -> Option<&'a Comparison> {
        self.exact.comparisons.iter().find(|comparison| comparison.result == result)
    }

    /// A new place: that of the comparison whose outcome is in `result`.
    pub fn site_of(&mut self, result: Var) -> SiteId {
        let line = self.written(result).map_or(0, |comparison| comparison.line);
        let text = self.exact[result].name.clone();
        let sites = &mut self.rounded.model.sites;
        sites.push(Site { cause: Cause::Claim, text, line, name: None });
        SiteId(sites.len() - 1)
    }

    pub fn variable(&mut self, ty: Scalar, range: Interval) -> Var {
        add_variable(&mut self.rounded.model, ty, range)
    }

    pub fn real_variable(&mut self) -> Var {
        self.variable(REAL, REAL.range(&[]))
    }

    pub fn set(&mut self, var: Var, value: Expr) {
        self.stmts.push(Stmt::Local(Step::Set(var, value)));
    }

    pub fn any_real(&mut self) -> Expr {
        let var = self.real_variable();
        self.stmts.push(Stmt::Havoc(var, Origin::Rust));
        Expr::Var(var)
    }

    pub fn constant(&mut self, value: Rational) -> Expr {
        let var = self.real_variable();
        self.stmts.push(Stmt::Real(var, Real::Const(value)));
        Expr::Var(var)
    }

    pub fn apply(&mut self, op: Arithmetic, left: &Expr, right: &Expr) -> Expr {
        let var = self.real_variable();
        self.stmts.push(Stmt::Real(var, Real::Apply(op, [left.clone(), right.clone()])));
        Expr::Var(var)
    }

    pub fn at_most(&mut self, left: &Expr, right: &Expr) -> Expr {
        let var = self.variable(Scalar::Bool, Interval::BOOL);
        self.stmts.push(Stmt::Real(var, Real::AtMost([left.clone(), right.clone()])));
        Expr::Var(var)
    }
}
