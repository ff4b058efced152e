//! Observable real numbers, which only probabilistic models have a model of, and expectations.

use num_traits::Zero;
use quote::quote;

use super::operation::print;
use super::{Code, Lowerer, Side, exprs};
use crate::diagnostics::At;
use crate::ir::{
    Arithmetic, Binary, Comparison, Expectation, Expr, Origin, Rational, Real, RealType, Role,
    Scalar, Spec, Step, Stmt, Type, Var,
};
use crate::syntax::operators::{Mode, Op, Operator, balanced};
use crate::syntax::text::text;
use crate::tree::{Bounds, Claim, Expected, Node, Spelling};

/// The type of a real number that only proofs compute.
const EXACT: Scalar = Scalar::Real(RealType::F64);

impl Lowerer<'_> {
    pub(super) fn is_real(&self, node: &Node) -> bool {
        matches!(self.modelled(node.ty), Some(Type::Scalar(Scalar::Real(_))))
    }

    pub(super) fn real(&mut self, node: &Node, value: Real) -> Expr {
        let ty = if matches!(value, Real::AtMost(_)) { Scalar::Bool } else { EXACT };
        let range = ty.range(&[]);
        let result = self.variable(text(&node.tokens), ty, Role::Observable, range, false);
        if ty == Scalar::Bool {
            self.note_comparison(node, result);
        }
        self.stmts.push(Stmt::Real(result, value));
        Expr::Var(result)
    }

    /// Notes that rounding may decide `node`, whose result is in `result`.
    pub(super) fn note_comparison(&mut self, node: &Node, result: Var) {
        let line = At::of(&node.tokens).line();
        self.model.comparisons.push(Comparison { result, line, check: None });
    }

    /// `value` in a variable of the type that `node` converts it to, which shows how it is rounded.
    fn real_cast(&mut self, node: &Node, value: &Expr) -> Expr {
        let Some(Type::Scalar(ty)) = self.modelled(node.ty) else { return value.clone() };
        let result = self.variable(text(&node.tokens), ty, Role::Observable, ty.range(&[]), false);
        self.stmts.push(Stmt::Local(Step::Set(result, value.clone())));
        Expr::Var(result)
    }

    /// The model of `op` on real operands, if it has one.
    fn on_reals(&mut self, node: &Node, op: Op, operands: &[Expr]) -> Option<Expr> {
        use Operator as O;
        let apply = |this: &mut Self, op, a: &Expr, b: &Expr| {
            this.real(node, Real::Apply(op, [a.clone(), b.clone()]))
        };
        let at_most = |this: &mut Self, a: &Expr, b: &Expr| {
            this.real(node, Real::AtMost([a.clone(), b.clone()]))
        };
        Some(match (op.operator, operands) {
            (O::Le, [a, b]) | (O::Ge, [b, a]) => at_most(self, a, b),
            (O::Gt, [a, b]) | (O::Lt, [b, a]) => at_most(self, a, b).negated(),
            (O::Eq, [a, b]) => at_most(self, a, b).and(at_most(self, b, a)),
            (O::Ne, [a, b]) => at_most(self, a, b).and(at_most(self, b, a)).negated(),
            (_, _) if !self.is_real(node) || op.mode != Mode::Checked => return None,
            // It has no `abs` of its own.
            (O::Abs, _)
                if self.seen(node.ty) == Some(Type::Scalar(Scalar::Real(RealType::Fixed))) =>
            {
                return None;
            }
            (O::Cast | O::Convert, [a]) => self.real_cast(node, a),
            (O::Neg | O::Abs, [a]) => {
                let zero = self.real(node, Real::Const(Rational::zero()));
                let negated = apply(self, Arithmetic::Sub, &zero, a);
                if op.operator == O::Neg {
                    negated
                } else {
                    apply(self, Arithmetic::Max, a, &negated)
                }
            }
            (O::Clamp, [a, lo, hi]) => {
                let raised = apply(self, Arithmetic::Max, a, lo);
                apply(self, Arithmetic::Min, &raised, hi)
            }
            (_, [a, b]) => apply(self, op.on_reals()?, a, b),
            _ => return None,
        })
    }

    /// Lowers an operation, if it is on real numbers or makes one from an integer.
    pub(super) fn real_operation(
        &mut self,
        node: &Node,
        (op, spelling): (Op, &Spelling),
        operands: &[Node],
    ) -> Option<Code> {
        let is_number =
            |node| matches!(self.resolved(node), Some(Type::Scalar(Scalar::Int(_) | Scalar::Bool)));
        let converts = matches!(op.operator, Operator::Cast | Operator::Convert)
            && self.is_real(node)
            && operands.iter().all(is_number);
        let compared = self.compared(op, operands);
        if !converts && compared.is_none() && !operands.iter().all(|operand| self.is_real(operand))
        {
            return None;
        }
        let codes = self.observables(&operands.iter().collect::<Vec<_>>());
        let (rust, values): (Vec<_>, Vec<_>) =
            codes.into_iter().map(|code| (code.rust, code.value.unwrap_or_default())).unzip();
        let value = match (&values.concat()[..], compared) {
            ([integer], _) if converts => Some(self.real(node, Real::Of(integer.clone()))),
            (values, Some(ty)) => {
                let (a, b) = values.split_at(ty.width().min(values.len()));
                let equal = self.equal_with_reals(node, &ty, &mut a.iter().zip(b));
                equal.map(|equal| if op.operator == Operator::Eq { equal } else { equal.negated() })
            }
            (values, None) => self.on_reals(node, op, values),
        };
        let compares = !self.is_real(node) && operands.iter().all(|operand| self.is_real(operand));
        let print = |operands: &[_]| print(spelling, operands);
        let rust = if compares { self.compared_in_claim(&rust, print) } else { print(&rust) };
        Some(Code { rust, value: value.map(|value| vec![value]) })
    }

    /// The type of both `operands`, if it has real numbers in it and `op` is Rust's own `==` or `!=`.
    fn compared(&self, op: Op, operands: &[Node]) -> Option<Type> {
        let ([a, b], Operator::Eq | Operator::Ne) = (operands, op.operator) else { return None };
        let ty = self.modelled(a.ty).filter(|ty| ty.has_real() && self.is_derived(op, ty))?;
        (self.modelled(b.ty)? == ty).then_some(ty)
    }

    /// Whether two values of type `ty` are equal, given the pairs of their scalars.
    fn equal_with_reals<'e>(
        &mut self,
        node: &Node,
        ty: &Type,
        pairs: &mut impl Iterator<Item = (&'e Expr, &'e Expr)>,
    ) -> Option<Expr> {
        let parts = match ty {
            Type::Tuple(items) => items.iter().collect(),
            Type::Array(item, len) => vec![&**item; *len],
            Type::Option(payload) => {
                let (a, b) = pairs.next()?;
                let inner = self.equal_with_reals(node, payload, pairs)?;
                let alike = a.clone().binary(Binary::Eq, b.clone());
                return Some(alike.and(a.clone().negated().or(inner)));
            }
            Type::Scalar(scalar) => {
                let (a, b) = pairs.next()?;
                return match scalar {
                    Scalar::Real(_) => {
                        self.on_reals(node, Operator::Eq.into(), &[a.clone(), b.clone()])
                    }
                    _ => Some(a.clone().binary(Binary::Eq, b.clone())),
                };
            }
        };
        let each = parts.into_iter().map(|part| self.equal_with_reals(node, part, pairs));
        Some(balanced(each.collect::<Option<_>>()?, Expr::TRUE, Expr::and))
    }

    /// The model of `(lo..hi).contains(&value)`, if that is on real numbers.
    pub(super) fn real_contains(
        &mut self,
        node: &Node,
        bounds: &Bounds,
        codes: &[Code],
    ) -> Option<Vec<Expr>> {
        if !node.children().iter().all(|part| self.is_real(part)) {
            return None;
        }
        let mut values = codes.iter().filter_map(|code| code.value.as_ref()?.first().cloned());
        let (item, mut holds) = (values.next_back()?, Expr::TRUE);
        let below = if bounds.is_closed() { Operator::Le } else { Operator::Lt };
        for (_, op) in [(&bounds.lo, Operator::Ge), (&bounds.hi, below)]
            .into_iter()
            .filter(|end| end.0.is_some())
        {
            holds = holds.and(self.on_reals(node, op.into(), &[item.clone(), values.next()?])?);
        }
        Some(vec![holds])
    }

    /// Lowers an assignment to a place that is, or has, a real number.
    pub(super) fn real_assignment(
        &mut self,
        place: &Node,
        op: Option<&(Op, syn::BinOp)>,
        operand: &Node,
    ) -> Option<Code> {
        let ty = self.modelled(place.ty).filter(|_| self.resolved(place).is_none())?;
        let (vars, whole) =
            self.assignable(Side::Controller, place).zip(self.seen(place.base().ty))?;
        let (rust, value) = self.observable_as(operand, &ty);
        let mut value = self.snapshot(Side::Controller, operand, &ty, value);
        let base = self.observable(place.base()).rust;
        let Some((position, tail)) = self.position(Side::Controller, place, whole) else {
            return Some(Code::unit(quote!(())));
        };
        if let Some((op, _)) = op {
            let old = self.extract(place, Some(&exprs(&vars)), &position).unwrap_or_default();
            let both = [old, value].concat();
            let done = self.is_real(place).then(|| self.on_reals(place, *op, &both)).flatten();
            value = done.map_or_else(
                || self.havoc(&text(&place.tokens), &ty, Origin::Rust),
                |new| vec![new],
            );
        }
        self.assign(Side::Controller, &vars, &position, &value);
        let sign = op.map_or_else(|| quote!(=), |(_, sign)| quote!(#sign));
        Some(Code::unit(quote!((#base #tail #sign #rust))))
    }

    /// A number within `claim`, as a specification whose `holds` is that number.
    pub(super) fn quantity(&mut self, claim: &Claim, number: &Node) -> Spec {
        self.specified(claim, |this| this.number(number))
    }

    fn number(&mut self, number: &Node) -> Expr {
        let value = self.observable(number).value.and_then(|mut value| value.pop());
        match (self.modelled(number.ty), value) {
            (Some(Type::Scalar(Scalar::Real(_))), Some(value)) => value,
            (Some(Type::Scalar(Scalar::Int(_) | Scalar::Bool)), Some(value)) => {
                self.real(number, Real::Of(value))
            }
            _ => {
                let message = "this must be a number whose type blimp can see: build it from \
                    `prob`, `mean`, observable numbers, `+ - * /` and `if`";
                self.errors.error(&number.tokens, message);
                Expr::FALSE
            }
        }
    }

    pub(super) fn expectations(&mut self, claim: &Claim, all: &[Expected]) -> Vec<Expectation> {
        let mut lowered = Vec::new();
        for Expected { post, limit, upper, strict } in all {
            let post =
                self.specified(claim, |this| this.at_each_exit(EXACT, |this| this.number(post)));
            let limit = self.quantity(claim, limit);
            lowered.extend(upper.iter().map(|upper| Expectation {
                post: post.clone(),
                upper: *upper,
                strict: *strict,
                limit: limit.clone(),
            }));
        }
        lowered
    }
}
