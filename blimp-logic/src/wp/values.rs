//! The values of observable expressions. Where one depends on a case, the path is split.

use blimp_lang::ir::{Arithmetic, Binary, Expr, Interval, Rational, Real, Role, Step, Unary, Var};
use num_traits::{Signed, ToPrimitive};

use super::Doubt;
use super::engine::Engine;
use super::path::Path;
use crate::algebra::{Fraction, Guard, Kind, Poly};
use crate::reference::World;

/// An operand with more values than this is not enumerated, and its result is taken to be any.
const ENUMERATED: u128 = 256;

/// Why an instruction was not carried out. It has changed nothing.
pub(super) enum Interrupt {
    /// It is to be run again with this guard, and with its negation.
    Split(Guard),
    Lost(Doubt),
}

pub(super) type Outcome<T> = Result<T, Interrupt>;

pub(super) fn integer(value: &Fraction) -> Option<i128> {
    value.as_constant()?.to_integer().to_i128()
}

impl Engine<'_> {
    /// Whether `poly` is at least 0, or above 0.
    pub fn sign(&self, path: &Path, poly: Poly, strict: bool) -> Outcome<bool> {
        if let Some(value) = poly.as_constant() {
            return Ok(if strict { value.is_positive() } else { !value.is_negative() });
        }
        let guard = self.algebra.guard(poly, strict);
        self.algebra
            .truth(&[&path.state.guards, &path.state.chances], &guard)
            .ok_or(Interrupt::Split(guard))
    }

    fn at_most(&self, path: &Path, a: &Fraction, b: &Fraction) -> Outcome<bool> {
        self.sign(path, (b - a).top, false)
    }

    pub fn equal(&self, path: &Path, a: &Fraction, b: &Fraction) -> Outcome<bool> {
        Ok(self.at_most(path, a, b)? && self.at_most(path, b, a)?)
    }

    pub fn holds(&mut self, path: &Path, test: &Expr) -> Outcome<bool> {
        let value = self.value(path, test)?;
        Ok(!self.equal(path, &value, &0.into())?)
    }

    /// Holds each value that the integer `value` has on `path`.
    fn span(&self, path: &Path, value: &Fraction) -> Interval {
        let term = |(monomial, factor): (&crate::algebra::Monomial, &Rational)| {
            let start = factor.to_i128().map_or(Interval::ALL, Interval::point);
            monomial.symbols().iter().fold(start, |product, symbol| {
                Binary::Mul.over(
                    product,
                    self.algebra.bounds(&path.state.guards, *symbol).unwrap_or(Interval::ALL),
                )
            })
        };
        value.top.terms().map(term).fold(Interval::point(0), Interval::plus)
    }

    /// Halves the widest symbol of `value`.
    fn halve<T>(&self, path: &Path, value: &Fraction) -> Outcome<T> {
        let bounds = value
            .symbols()
            .filter_map(|symbol| Some((symbol, self.algebra.bounds(&path.state.guards, symbol)?)));
        let widest = bounds.filter(|own| own.1.lo < own.1.hi).max_by_key(|own| own.1.count());
        let (symbol, Interval { lo, hi }) = widest.ok_or(Interrupt::Lost(Doubt::Size))?;
        let middle = Poly::from(lo + (hi - lo) / 2);
        Err(Interrupt::Split(self.algebra.guard(&middle - &symbol.into(), false)))
    }

    pub fn variable(&self, path: &Path, var: Var) -> Fraction {
        path.state.values.get(&var).cloned().unwrap_or_else(|| self.model[var].range.lo.into())
    }

    pub fn value(&mut self, path: &Path, expr: &Expr) -> Outcome<Fraction> {
        if let Expr::Select(all) = expr {
            let holds = self.holds(path, &all[0])?;
            return self.value(path, &all[if holds { 1 } else { 2 }]);
        }
        let operands = expr
            .operands()
            .iter()
            .map(|operand| self.value(path, operand))
            .collect::<Outcome<Vec<_>>>()?;
        let is_known = operands.iter().all(|operand| operand.top.degree() == 0);
        Ok(match (expr, &operands[..]) {
            (Expr::Const(value), _) => (*value).into(),
            (Expr::Var(var), _) => self.variable(path, *var),
            _ if is_known => self.computed(path, expr, &operands)?,
            (Expr::Unary(Unary::Not, _), [a]) if self.span(path, a).within(Interval::BOOL) => {
                &Fraction::from(1) - a
            }
            (Expr::Unary(Unary::Wrap(ty), _), [a])
                if self.at_most(path, &ty.range().lo.into(), a)?
                    && self.at_most(path, a, &ty.range().hi.into())? =>
            {
                a.clone()
            }
            (Expr::Binary(op, _), [a, b]) => match op {
                Binary::Add => a + b,
                Binary::Sub => a - b,
                Binary::Mul if operands.iter().any(|factor| factor.top.degree() == 0) => a * b,
                Binary::Le => i128::from(self.at_most(path, a, b)?).into(),
                Binary::Eq => i128::from(self.equal(path, a, b)?).into(),
                Binary::Min | Binary::Max => {
                    if self.at_most(path, a, b)? == (*op == Binary::Min) { a } else { b }.clone()
                }
                _ => self.computed(path, expr, &operands)?,
            },
            _ => self.computed(path, expr, &operands)?,
        })
    }

    /// The value of an operator that needs those of its operands.
    fn computed(&mut self, path: &Path, expr: &Expr, operands: &[Fraction]) -> Outcome<Fraction> {
        let spans: Vec<_> = operands.iter().map(|operand| self.span(path, operand)).collect();
        if spans.iter().map(|span| span.count()).fold(1, u128::saturating_mul) > ENUMERATED {
            if let (Expr::Binary(Binary::Mul, _), [a, b]) = (expr, operands) {
                return Ok(a * b);
            }
            self.is_approximate = true;
            self.peeked.extend(operands.iter().flat_map(Fraction::symbols));
            let range = self.model.range_of(expr);
            return Ok(self.algebra.symbol(Kind::Integer(range), "any".to_owned()).into());
        } else if let Some(at) = spans.iter().position(|span| span.lo < span.hi) {
            return self.halve(path, &operands[at]);
        }
        let mut values = spans.into_iter().map(|span| Expr::Const(span.lo));
        let known = expr.map(|_| values.next().unwrap_or(Expr::FALSE));
        self.in_worlds(&World::new(), |context| context.value(&known, &World::new()).into())
    }

    pub fn real(&mut self, path: &mut Path, real: &Real) -> Outcome<Fraction> {
        let operands = real
            .operands()
            .iter()
            .map(|operand| self.value(path, operand))
            .collect::<Outcome<Vec<_>>>()?;
        Ok(match (real, &operands[..]) {
            (Real::Const(value), _) => value.clone().into(),
            (Real::AtMost(_), [a, b]) => i128::from(self.at_most(path, a, b)?).into(),
            (Real::Apply(op, _), [a, b]) => match op {
                Arithmetic::Add => a + b,
                Arithmetic::Sub => a - b,
                Arithmetic::Mul => a * b,
                Arithmetic::Min | Arithmetic::Max => {
                    if self.at_most(path, a, b)? == (*op == Arithmetic::Min) { a } else { b }
                        .clone()
                }
                Arithmetic::Div => {
                    let positive = self.sign(path, b.top.clone(), true)?;
                    if !positive && self.sign(path, b.top.clone(), false)? {
                        return Err(Interrupt::Lost(Doubt::Division));
                    } else if b.as_constant().is_none() {
                        // A quotient need not vanish with the chance of the readings.
                        let chances = std::mem::take(&mut path.state.chances);
                        path.state.guards.extend(chances);
                    }
                    a * &b.inverse(positive)
                }
            },
            (_, operands) => operands.first().cloned().unwrap_or_default(),
        })
    }

    /// Values for the observables that the worlds read in `steps` and `last`. Each is its only
    /// one on `path`, or else one that does as well as any other.
    pub fn registers(&self, path: &Path, steps: &[Step], last: Option<&Expr>) -> Outcome<World> {
        let mut exprs = Vec::from_iter(last);
        for step in steps {
            step.walk(&mut |step| match step {
                Step::Require { holds, .. } => exprs.push(holds),
                _ => exprs.extend(step.exprs()),
            });
        }
        let mut spans = std::collections::BTreeMap::new();
        for expr in &exprs {
            expr.reads(&mut |var| {
                if self.model[var].role != Role::Hidden {
                    spans.entry(var).or_insert_with(|| self.span(path, &self.variable(path, var)));
                }
            });
        }
        let span = |var| spans.get(&var).copied().unwrap_or(self.model[var].range);
        let is_open = |var| spans.get(&var).is_some_and(|span| span.lo < span.hi);
        let mut open: Vec<_> = exprs.into_iter().filter(|expr| expr.reads_any(is_open)).collect();
        let mut needed = Vec::new();
        while let Some(expr) = open.pop() {
            match expr {
                Expr::Var(var) if is_open(*var) => needed.push(*var),
                _ if expr.over(self.model, &span).as_point().is_none() => {
                    open.extend(expr.operands())
                }
                _ => {}
            }
        }
        match needed.into_iter().max_by_key(|var| span(*var).count()) {
            Some(var) => self.halve(path, &self.variable(path, var)),
            None => Ok(spans.iter().map(|(var, span)| (*var, span.lo)).collect()),
        }
    }
}
