//! Queries, and specifications.

use std::mem;

use proc_macro2::TokenStream;
use quote::quote;

use super::sync::{Catch, has_steps};
use super::{Binding, Code, Lowerer, Side, Value, exprs};
use crate::diagnostics::At;
use crate::ir::{
    Binary, Cause, Expr, IntType, Interval, Query, Question, Role, Scalar, Spec, Step, Stmt, Type,
    Var,
};
use crate::syntax::text::text;
use crate::template::private;
use crate::tree::{Asked, Claim, LocalId, Node, Root};

/// The most values that an `exists` tries at run time.
const WITNESSES: u128 = 1 << 20;

impl Lowerer<'_> {
    pub(super) fn query(&mut self, node: &Node, asked: Asked, inner: &Node) -> Code {
        let (twins, from) = (mem::take(&mut self.twins), self.open.len());
        let (mut prelude, parts) = self.in_region(false, |this| this.hidden(inner));
        let mut value = parts.last().cloned().unwrap_or(Expr::FALSE);
        let mut digits = Vec::new();
        let twins = mem::replace(&mut self.twins, twins);
        let (question, ty) = match (asked, self.resolved(inner)) {
            (Asked::Known, _) => (Question::Known, Scalar::Bool),
            (Asked::Possible, _) => (Question::Possible, Scalar::Bool),
            (Asked::EveryPair, _) => (Question::EveryPair(twins), Scalar::Bool),
            (Asked::Min, Some(Type::Scalar(ty @ (Scalar::Int(_) | Scalar::Bool)))) => {
                (Question::Min, ty)
            }
            (Asked::Max, Some(Type::Scalar(ty @ (Scalar::Int(_) | Scalar::Bool)))) => {
                (Question::Max, ty)
            }
            (Asked::Probability, _)
            | (Asked::Mean, Some(Type::Scalar(Scalar::Int(_) | Scalar::Bool))) => {
                let Some(Type::Scalar(ty @ Scalar::Real(_))) = self.seen(node.ty) else {
                    self.errors.error(&node.tokens, "this is a real number: use it as an `f32`, an `f64` or a `blimp::Fixed`, as in `0.5` and not `1 / 2`");
                    return Code::unit(quote!(0.0));
                };
                (if asked == Asked::Mean { Question::Mean } else { Question::Probability }, ty)
            }
            (Asked::MostLikely, Some(ty)) => {
                (value, digits) = self.packed(inner, &ty, parts);
                (Question::MostLikely, Scalar::Int(IntType::U64))
            }
            _ => {
                if !self.errors.any_within(&inner.tokens) {
                    let names =
                        if asked == Asked::Mean { "`mean` takes" } else { "`min` and `max` take" };
                    self.errors
                        .error(&inner.tokens, format!("{names} an integer: cast this with `as`"));
                }
                return Code::unit(quote!(()));
            }
        };
        // A loop needs storage, so it runs on the belief itself.
        let loops = prelude.iter().any(|step| step.any(|step| matches!(step, Step::While { .. })));
        if loops && matches!(question, Question::EveryPair(_)) {
            self.errors.error(&inner.tokens, "`every_pair` cannot run a loop on hidden values: use a `for` over a constant range");
        } else if loops {
            mem::take(&mut prelude).into_iter().for_each(|step| self.emit(Side::Worlds, step));
        }
        let held = if self.fallible { self.early.held() } else { &self.held };
        prelude.splice(..0, held.iter().cloned());
        let can_fail =
            prelude.iter().any(|step| step.any(|step| matches!(step, Step::Require { .. })));
        let all = ty.range(&self.model.enums);
        let range = match question {
            Question::MostLikely => Interval::new(
                0,
                digits.iter().map(|digit| digit.count() as i128).fold(1, i128::saturating_mul) - 1,
            )
            .clamped(all),
            _ if can_fail && !self.fallible || question.is_weighted() => all,
            _ => self.model.range_of(&value).clamped(all),
        };
        let result = self.variable(text(&node.tokens), ty, Role::Observable, range, false);
        if question == Question::MostLikely {
            self.note_comparison(node, result);
        }

        let sync = self.sync(Catch::All);
        let (point, answer) = self.point();
        self.stmts.push(Stmt::Query(Query { point, result, question, prelude, value }));
        if loops {
            self.forget(from, &[]);
        }
        self.open.truncate(from);
        self.borrowing = false;
        self.rust.extend(quote!(#sync;));
        match self.resolved(inner).filter(|_| asked == Asked::MostLikely) {
            Some(ty) => self.unpacked(&ty, &digits, result, &answer),
            None => Code { rust: answer, value: Some(vec![Expr::Var(result)]) },
        }
    }

    /// The scalars of a value as the digits of one number, and the range of each.
    fn packed(&mut self, node: &Node, ty: &Type, parts: Value) -> (Expr, Vec<Interval>) {
        let (mut number, mut digits, mut count) = (Expr::FALSE, Vec::new(), 1_u128);
        for ((_, scalar), part) in ty.scalars("").into_iter().zip(parts) {
            let range = self.model.range_of(&part).clamped(scalar.range(&self.model.enums));
            count = count.saturating_mul(range.count());
            if count > 1 << u64::BITS {
                self.errors.error(&node.tokens, "this has more than 2^64 values, the most that `most_likely` takes: ask for its parts, or narrow their ranges");
                break;
            }
            let digit = part.binary(Binary::Sub, Expr::Const(range.lo));
            number = number
                .binary(Binary::Mul, Expr::Const(range.count() as i128))
                .binary(Binary::Add, digit);
            digits.push(range);
        }
        (number, digits)
    }

    /// The value that [`Self::packed`] made `result` from, which is `answer` in Rust.
    fn unpacked(&self, ty: &Type, digits: &[Interval], result: Var, answer: &TokenStream) -> Code {
        let (number, mut stride) = (private("number"), 1_i128);
        let (mut value, mut rust) = (Value::new(), Vec::new());
        for (at, range) in digits.iter().enumerate().rev() {
            let (count, lo) = (range.count() as i128, range.lo);
            let (mut digit, mut code) = (Expr::Var(result), quote!(#number));
            for (op, by, sign) in
                [(Binary::Div, stride, quote!(/)), (Binary::Rem, count, quote!(%))]
            {
                if by <= u64::MAX.into()
                    && (op, by) != (Binary::Div, 1)
                    && (op, at) != (Binary::Rem, 0)
                {
                    let literal = by as u64;
                    (digit, code) =
                        (digit.binary(op, Expr::Const(by)), quote!((#code #sign #literal)));
                }
            }
            if count == 1 {
                (digit, code) = (Expr::FALSE, quote!(0_u64));
            }
            value.insert(0, digit.binary(Binary::Add, Expr::Const(lo)));
            rust.insert(0, quote!((#code as i128).wrapping_add(#lo)));
            stride *= count;
        }
        let joined = self.scalars(|scalars| scalars.join(ty, &mut rust.into_iter()));
        Code { rust: quote!(({ let #number: u64 = #answer; #joined })), value: Some(value) }
    }

    /// The value of a variable in the second world of an `every_pair`.
    pub(super) fn twin(&mut self, variable: &Node) -> Value {
        let own = self.hidden(variable);
        let each = |scalar| {
            let Expr::Var(var) = scalar else { return scalar };
            if self.model[var].role != Role::Hidden {
                return scalar;
            }
            let known = self.twins.iter().find(|pair| pair.0 == var).map(|pair| pair.1);
            Expr::Var(known.unwrap_or_else(|| {
                let original = self.model[var].clone();
                let twin = self.variable(
                    format!("{}'", original.name),
                    original.ty,
                    Role::Hidden,
                    original.range,
                    false,
                );
                self.twins.push((var, twin));
                twin
            }))
        };
        own.into_iter().map(each).collect()
    }

    pub(super) fn exists(&mut self, node: &Node, id: LocalId, body: &Node) -> Code {
        let local = &self.input.function.locals[id.0];
        let Some(ty @ Type::Scalar(scalar)) = self.modelled(local.ty).filter(|ty| !ty.has_real())
        else {
            self.errors
                .error(&local.name, "a witness is an integer, a `bool` or an enum of this model");
            return Code::unit(quote!(()));
        };
        let all = scalar.range(&self.model.enums);
        let witness = self.variable(local.name.to_string(), scalar, Role::Observable, all, false);
        self.bindings[id.0] =
            Binding { value: Some(vec![Expr::Var(witness)]), side: Side::Controller };
        let sync = self.sync(Catch::All);
        let outer = mem::replace(&mut self.claims.has_own_result, true);
        let (stmts, (rust, holds)) = self.nested(|this| this.condition(body));
        self.claims.has_own_result = outer;
        let candidates = crate::ranges::witnesses(self.model, witness, &stmts, &holds);
        if has_steps(&stmts) {
            self.errors.error(
                &body.tokens,
                "`exists` cannot run a loop on hidden values: use a `for` over a constant range",
            );
        } else if candidates.count() > WITNESSES && !self.proving {
            let message = format!(
                "this is checked at run time, by trying each `{0}` that may do, and there are more \
                 than {WITNESSES}: bound it, as in `(0..=100).contains(&{0}) && ..`",
                local.name
            );
            self.errors.error(&node.tokens, message);
        }
        let result = self.variable(
            text(&node.tokens),
            Scalar::Bool,
            Role::Observable,
            Interval::BOOL,
            false,
        );
        self.stmts.push(Stmt::Exists { result, witness, candidates, body: stmts, holds });

        let (rt, name, number, Interval { lo, hi }) =
            (&self.rt, &local.name, private("candidate"), candidates);
        let value =
            self.scalars(|scalars| scalars.join(&ty, &mut std::iter::once(quote!(#number))));
        let rust = quote!(({
            #sync;
            (#lo..=#hi).any(|#number| {
                let #name = #value;
                #rt::run(|| -> #rt::Result<bool> { ::core::result::Result::Ok(#rust) }).unwrap_or(false)
            })
        }));
        Code { rust, value: Some(exprs(&[result])) }
    }

    /// The value that `node` had when the call started.
    pub(super) fn old(&mut self, node: &Node) -> Option<Value> {
        if let Some(saved) = self.saved(node) {
            return saved.value;
        }
        let (open, bindings) = (mem::take(&mut self.open), self.bindings.clone());
        let (stmts, value) = self.nested(|this| {
            this.outside(|this| {
                this.rebind_parameters(node);
                let (side, value) = match node.is_hidden() {
                    true => (Side::Worlds, this.hidden(node)),
                    false => (Side::Controller, this.observable(node).value?),
                };
                let ty = this.seen(node.ty)?;
                Some(this.snapshot(side, node, &ty, value))
            })
        });
        (self.open, self.bindings) = (open, bindings);
        self.before.extend(stmts);
        value
    }

    /// Binds anew the parameters that `node` names, as it is evaluated before the body binds them.
    fn rebind_parameters(&mut self, node: &Node) {
        for (pattern, port) in self.input.function.parameters.iter().zip(self.parameters.clone()) {
            let locals = pattern.locals();
            if node.any(
                |node| matches!(node.root(), Some(Root::Local(local)) if locals.contains(&local)),
            ) {
                self.bind_parameter(pattern, &port);
            }
        }
    }

    pub(super) fn specification(&mut self, claim: &Claim) -> Spec {
        self.specified(claim, |this| this.condition(&claim.query).1)
    }

    /// A part of `claim`, which `lower` lowers.
    pub(super) fn specified(
        &mut self,
        claim: &Claim,
        lower: impl FnOnce(&mut Self) -> Expr,
    ) -> Spec {
        let outer = (
            mem::replace(&mut self.fallible, true),
            mem::replace(&mut self.proving, true),
            self.borrowing,
        );
        let (body, (_, holds)) = self.nested(|this| this.collect(lower));
        (self.fallible, self.proving, self.borrowing) = outer;
        let site = self.site(Cause::Claim, &claim.query.tokens);
        self.model.sites[site.0].name = claim.name.as_ref().map(ToString::to_string);
        self.claim_spans.push((site, At::of(&claim.query.tokens).first));
        Spec { site, before: mem::take(&mut self.before), body, holds }
    }
}
