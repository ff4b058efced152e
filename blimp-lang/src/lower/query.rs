//! Queries, and specifications.

use std::mem;

use quote::quote;

use super::sync::{Catch, has_steps};
use super::{Binding, Code, Lowerer, Side, Value, exprs};
use crate::ir::{Cause, Expr, Interval, Query, Question, Role, Scalar, Spec, Step, Stmt, Type};
use crate::syntax::text::text;
use crate::template::private;
use crate::tree::{Asked, Claim, LocalId, Node};

/// The most values that an `exists` tries at run time.
const WITNESSES: u128 = 1 << 20;

impl Lowerer<'_> {
    pub(super) fn query(&mut self, node: &Node, asked: Asked, inner: &Node) -> Code {
        let (twins, from) = (mem::take(&mut self.twins), self.open.len());
        let (mut prelude, value) = self.in_region(false, |this| this.scalar(inner));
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
            _ => {
                if !self.errors.any_within(&inner.tokens) {
                    self.errors.error(
                        &inner.tokens,
                        "`min` and `max` take an integer: cast this with `as`",
                    );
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
        prelude.splice(..0, self.held.iter().filter(|_| !self.fallible).cloned());
        let can_fail =
            prelude.iter().any(|step| step.any(|step| matches!(step, Step::Require { .. })));
        let all = ty.range(&self.model.enums);
        let range =
            if can_fail && !self.fallible { all } else { self.model.range_of(&value).clamped(all) };
        let result = self.variable(text(&node.tokens), ty, Role::Observable, range, false);

        let sync = self.sync(Catch::All);
        let (point, answer) = self.point();
        self.stmts.push(Stmt::Query(Query { point, result, question, prelude, value }));
        if loops {
            self.forget(from, &[]);
        }
        self.open.truncate(from);
        self.borrowing = false;
        self.rust.extend(quote!(#sync;));
        Code { rust: answer, value: Some(vec![Expr::Var(result)]) }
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
        let Some(ty @ Type::Scalar(scalar)) = self.modelled(local.ty) else {
            self.errors
                .error(&local.name, "a witness is an integer, a `bool` or an enum of this model");
            return Code::unit(quote!(()));
        };
        let all = scalar.range(&self.model.enums);
        let witness = self.variable(local.name.to_string(), scalar, Role::Observable, all, false);
        self.bindings[id.0] =
            Binding { value: Some(vec![Expr::Var(witness)]), side: Side::Controller };
        let sync = self.sync(Catch::All);
        let (stmts, (rust, holds)) = self.nested(|this| this.condition(body));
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
        let open = mem::take(&mut self.open);
        let (stmts, value) = self.nested(|this| {
            this.outside(|this| {
                let (side, value) = match node.is_hidden() {
                    true => (Side::Worlds, this.hidden(node)),
                    false => (Side::Controller, this.observable(node).value?),
                };
                let ty = this.resolved(node)?;
                Some(this.snapshot(side, node, &ty, value))
            })
        });
        self.open = open;
        self.before.extend(stmts);
        value
    }

    pub(super) fn specification(&mut self, claim: &Claim) -> Spec {
        let outer = (
            mem::replace(&mut self.fallible, true),
            mem::replace(&mut self.proving, true),
            self.borrowing,
        );
        let (body, (_, (_, holds))) =
            self.nested(|this| this.collect(|this| this.condition(&claim.query)));
        (self.fallible, self.proving, self.borrowing) = outer;
        let site = self.site(Cause::Claim, &claim.query.tokens);
        self.model.sites[site.0].name = claim.name.as_ref().map(ToString::to_string);
        Spec { site, before: mem::take(&mut self.before), body, holds }
    }
}
