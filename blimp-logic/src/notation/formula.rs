//! Expressions and claims as formulas.

use std::collections::BTreeMap;

use blimp_lang::ir::{
    Arithmetic, Binary, Expr, Interval, Query, Question, Real, Scalar, Spec, Step, Stmt, Unary,
    Var, as_decimal,
};

use super::Printer;
use crate::report::values::{Values, name};

/// How tightly a formula binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Atom,
}

#[derive(Clone, PartialEq)]
pub(super) struct Formula(pub String, Binding);

impl Formula {
    pub fn atom(text: String) -> Self {
        Self(text, Binding::Atom)
    }

    fn at(&self, least: Binding) -> String {
        if self.1 < least { format!("({})", self.0) } else { self.0.clone() }
    }

    fn infix(&self, op: &str, binding: Binding, other: &Self) -> Self {
        let tighter = match binding {
            Binding::Or | Binding::And => binding,
            Binding::Comparison => Binding::Sum,
            Binding::Sum => Binding::Product,
            _ => Binding::Atom,
        };
        Self(
            format!(
                "{} {op} {}",
                self.at(if binding == Binding::Comparison { tighter } else { binding }),
                other.at(tighter)
            ),
            binding,
        )
    }

    fn select(&self, yes: &Self, no: &Self) -> Self {
        match (&*yes.0, &*no.0) {
            _ if yes == no => yes.clone(),
            ("true", _) => self.infix("∨", Binding::Or, no),
            (_, "false") => self.infix("∧", Binding::And, yes),
            _ if yes == self => self.infix("∨", Binding::Or, no),
            _ if no == self => self.infix("∧", Binding::And, yes),
            _ => Self::atom(format!("(if {} then {} else {})", self.0, yes.0, no.0)),
        }
    }
}

/// What the variables that are not printed stand for.
pub(super) type Inlined = BTreeMap<Var, Formula>;

impl Printer<'_> {
    pub fn name(&self, var: Var) -> String {
        let Some(own) = name(self.model, var) else { return format!("t{}", var.0) };
        let shares = |other: &&Var| **other < var && name(self.model, **other) == Some(own);
        match self.scope.iter().filter(shares).count() {
            0 => own.to_owned(),
            earlier => format!("{own}#{}", earlier + 1),
        }
    }

    /// `expr`, which has the type `ty` if that is known.
    pub fn typed(&self, expr: &Expr, ty: Option<Scalar>, inlined: &Inlined) -> Formula {
        use Binary as B;
        let ty_of =
            |expr: &Expr| if let Expr::Var(var) = expr { Some(self.model[*var].ty) } else { None };
        let plain = |expr| self.typed(expr, None, inlined);
        let applied = |name: &str, operands: &[Expr]| {
            Formula::atom(format!(
                "{name}({})",
                operands
                    .iter()
                    .map(|operand| self.typed(operand, None, inlined).0)
                    .collect::<Vec<_>>()
                    .join(", ")
            ))
        };
        match expr {
            Expr::Const(value) => Formula::atom(ty.map_or(value.to_string(), |ty| {
                Values { model: self.model, module: None }.scalar(ty, *value)
            })),
            Expr::Var(var) => {
                inlined.get(var).cloned().unwrap_or_else(|| Formula::atom(self.name(*var)))
            }
            Expr::Unary(Unary::Not, a) => match &**a {
                Expr::Binary(B::Le, both) => {
                    plain(&both[1]).infix("<", Binding::Comparison, &plain(&both[0]))
                }
                a => Formula::atom(format!("¬{}", plain(a).at(Binding::Atom))),
            },
            Expr::Unary(Unary::Wrap(ty), _) => applied(ty.name(), expr.operands()),
            Expr::Unary(Unary::CountOnes, _) => applied("count_ones", expr.operands()),
            Expr::Binary(op, both) => {
                let is_logic =
                    both.iter().all(|operand| self.model.range_of(operand).within(Interval::BOOL));
                let (symbol, binding) = match op {
                    B::And if is_logic => ("∧", Binding::And),
                    B::Or if is_logic => ("∨", Binding::Or),
                    B::Eq => ("==", Binding::Comparison),
                    B::Le => ("≤", Binding::Comparison),
                    B::Add => ("+", Binding::Sum),
                    B::Sub => ("-", Binding::Sum),
                    B::Mul => ("*", Binding::Product),
                    B::Div => ("/", Binding::Product),
                    B::Rem => ("%", Binding::Product),
                    _ => return applied(&format!("{op:?}").to_lowercase(), expr.operands()),
                };
                let ty = both.iter().find_map(ty_of).filter(|_| *op == B::Eq);
                self.typed(&both[0], ty, inlined).infix(
                    symbol,
                    binding,
                    &self.typed(&both[1], ty, inlined),
                )
            }
            Expr::Select(all) => plain(&all[0])
                .select(&self.typed(&all[1], ty, inlined), &self.typed(&all[2], ty, inlined)),
            Expr::Lookup(table, _) => applied(&format!("table{}", table.0), expr.operands()),
            Expr::Foreign(table, _) => {
                applied(&format!("`{}`", self.model[*table].name), expr.operands())
            }
        }
    }

    pub fn real(&self, real: &Real, inlined: &Inlined) -> Formula {
        let plain = |expr| self.typed(expr, None, inlined);
        let (symbol, binding, [a, b]) = match real {
            Real::Const(value) => {
                return Formula::atom(
                    as_decimal(value, 24).unwrap_or_else(|| format!("({value})")),
                );
            }
            Real::Of(value) => return plain(value),
            Real::AtMost(both) => ("≤", Binding::Comparison, both),
            Real::Apply(Arithmetic::Add, both) => ("+", Binding::Sum, both),
            Real::Apply(Arithmetic::Sub, both) => ("-", Binding::Sum, both),
            Real::Apply(Arithmetic::Mul, both) => ("*", Binding::Product, both),
            Real::Apply(Arithmetic::Div, both) => ("/", Binding::Product, both),
            Real::Apply(op, [a, b]) => {
                let name = if *op == Arithmetic::Min { "min" } else { "max" };
                return Formula::atom(format!("{name}({}, {})", plain(a).0, plain(b).0));
            }
        };
        plain(a).infix(symbol, binding, &plain(b))
    }

    pub fn truth(&self, expr: &Expr, inlined: &Inlined) -> Formula {
        self.typed(expr, Some(Scalar::Bool), inlined)
    }

    fn branches(test: &Formula, inlined: &mut Inlined, mut run: impl FnMut(bool, &mut Inlined)) {
        let mut taken = inlined.clone();
        run(true, &mut taken);
        run(false, inlined);
        for (var, yes) in taken {
            inlined.insert(var, inlined.get(&var).map_or(yes.clone(), |no| test.select(&yes, no)));
        }
    }

    pub fn inline_steps(&self, steps: &[Step], inlined: &mut Inlined) {
        for step in steps {
            match step {
                Step::Set(var, value) => {
                    _ = inlined.insert(
                        *var,
                        self.short(*var, self.typed(value, Some(self.model[*var].ty), inlined)),
                    )
                }
                Step::If(test, yes, no) => {
                    Self::branches(&self.truth(test, inlined), inlined, |taken, inlined| {
                        self.inline_steps(if taken { yes } else { no }, inlined)
                    })
                }
                _ => {}
            }
        }
    }

    /// Inlining can double a formula at each step, so a long one is given by its source.
    fn short(&self, var: Var, formula: Formula) -> Formula {
        if formula.0.len() > 2_000 {
            Formula::atom(format!("`{}`", self.model[var].name))
        } else {
            formula
        }
    }

    fn query(&self, query: &Query, inlined: &Inlined) -> Formula {
        let mut inlined = inlined.clone();
        if let Question::EveryPair(twins) = &query.question {
            for (own, twin) in twins {
                inlined.extend([(*own, "a"), (*twin, "b")].map(|(var, world)| {
                    (var, Formula::atom(format!("{world}.{}", self.name(*own))))
                }));
            }
        }
        self.inline_steps(&query.prelude, &mut inlined);
        let operator = match query.question {
            Question::Known => "□",
            Question::Possible => "◇",
            Question::Min => "min",
            Question::Max => "max",
            Question::Probability => "Pr",
            Question::Mean => "Ex",
            Question::MostLikely | Question::NearlyMostLikely { .. } => "most_likely",
            Question::EveryPair(_) => "∀a, b. ",
        };
        Formula::atom(format!(
            "{operator}({})",
            self.typed(&query.value, Some(self.model[query.result].ty), &inlined).0
        ))
    }

    pub fn inline(&self, stmts: &[Stmt], inlined: &mut Inlined) {
        for stmt in stmts {
            match stmt {
                Stmt::Local(step) | Stmt::Worlds(step) => {
                    self.inline_steps(std::slice::from_ref(step), inlined)
                }
                Stmt::Query(query) => _ = inlined.insert(query.result, self.query(query, inlined)),
                Stmt::Exists { result, witness, body, holds, .. } => {
                    self.inline(body, inlined);
                    inlined.insert(
                        *result,
                        Formula::atom(format!(
                            "(∃{}. {})",
                            self.name(*witness),
                            self.truth(holds, inlined).0
                        )),
                    );
                }
                Stmt::Real(var, real) => _ = inlined.insert(*var, self.real(real, inlined)),
                Stmt::Havoc(var, _) => {
                    _ = inlined.insert(*var, Formula::atom(self.model[*var].name.clone()))
                }
                Stmt::If(test, yes, no) => {
                    Self::branches(&self.truth(test, inlined), inlined, |taken, inlined| {
                        self.inline(if taken { yes } else { no }, inlined)
                    })
                }
                _ => stmt.bodies().for_each(|body| self.inline(body, inlined)),
            }
        }
    }

    pub fn spec(&self, spec: &Spec) -> Formula {
        let mut inlined = Inlined::new();
        self.inline(&spec.before, &mut inlined);
        inlined
            .values_mut()
            .for_each(|formula| *formula = Formula::atom(format!("old({})", formula.0)));
        self.inline(&spec.body, &mut inlined);
        self.truth(&spec.holds, &inlined)
    }

    pub fn all<'s>(&self, specs: impl Iterator<Item = &'s Spec>) -> String {
        specs
            .map(|spec| self.spec(spec))
            .reduce(|all, next| all.infix("∧", Binding::And, &next))
            .map_or("true".to_owned(), |all| all.0)
    }
}
