//! Branches, loops and exits.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Expr;

use super::{Builder, Form, Target};
use crate::syntax::attributes::Marker;
use crate::syntax::types::last_name;
use crate::syntax::{payload_of, peel};
use crate::tree::{Arm, Effect, Exit, Kind, LabelId, Loop, Node, Outcome, Sequence, Statement};

/// The operands of a chain of `&&`.
fn conjuncts<'e>(expr: &'e Expr, out: &mut Vec<&'e Expr>) {
    match expr {
        Expr::Binary(both) if matches!(both.op, syn::BinOp::And(_)) => {
            conjuncts(&both.left, out);
            out.push(&both.right);
        }
        _ => out.push(expr),
    }
}

impl Builder<'_> {
    pub(super) fn branch(&mut self, expr: &syn::ExprIf, tail: bool) -> Node {
        let yes = |this: &mut Self| this.block(&expr.then_branch, tail);
        let no = |this: &mut Self| match &expr.else_branch {
            Some((_, other)) => this.expr_at(other, tail),
            None => this.unit(),
        };
        self.conditional(&expr.cond, &yes, &no, &expr.to_token_stream())
    }

    fn conditional(
        &mut self,
        condition: &Expr,
        yes: &dyn Fn(&mut Self) -> Node,
        no: &dyn Fn(&mut Self) -> Node,
        syntax: &TokenStream,
    ) -> Node {
        let mut chain = Vec::new();
        conjuncts(condition, &mut chain);
        if chain.len() == 1 || !chain.iter().any(|link| matches!(link, Expr::Let(_))) {
            return self.test(condition, yes, no, syntax);
        }
        // A chain with a `let` is `'chain: { if a { if let b { break 'chain yes } } no }`.
        let label = self.label(None);
        let taken = |this: &mut Self| {
            let value = yes(this);
            this.leave(label, Some(value), syntax)
        };
        let tests = self.chain(&chain, &taken, syntax);
        let rest = no(self);
        let body = self.sequence(vec![Statement::Do(tests)], Some(rest), syntax);
        self.node(Kind::Labelled(label, Box::new(body)), syntax)
    }

    fn chain(
        &mut self,
        links: &[&Expr],
        taken: &dyn Fn(&mut Self) -> Node,
        syntax: &TokenStream,
    ) -> Node {
        match links.split_first() {
            Some((link, rest)) => {
                self.test(link, &|this| this.chain(rest, taken, syntax), &Self::unit, syntax)
            }
            None => taken(self),
        }
    }

    fn test(
        &mut self,
        condition: &Expr,
        yes: &dyn Fn(&mut Self) -> Node,
        no: &dyn Fn(&mut Self) -> Node,
        syntax: &TokenStream,
    ) -> Node {
        let kind = if let Expr::Let(test) = condition {
            self.either(&test.expr, &test.pat, None, yes, no)
        } else {
            Kind::If(Box::new([self.expr(condition), yes(self), no(self)]))
        };
        self.node(kind, syntax)
    }

    /// `match value { pattern if guard => yes, _ => no }`.
    pub(super) fn either(
        &mut self,
        value: &Expr,
        pattern: &syn::Pat,
        guard: Option<&Expr>,
        yes: &dyn Fn(&mut Self) -> Node,
        no: &dyn Fn(&mut Self) -> Node,
    ) -> Kind {
        let value = self.boxed(value);
        let arms = vec![self.arm(pattern, guard, yes), self.arm(&syn::parse_quote!(_), None, no)];
        Kind::Match(value, arms)
    }

    fn arm(
        &mut self,
        pattern: &syn::Pat,
        guard: Option<&Expr>,
        body: &dyn Fn(&mut Self) -> Node,
    ) -> Arm {
        self.scoped(|this| Arm {
            pattern: this.typed_pattern(pattern, None),
            guard: guard.map(|guard| this.expr(guard)),
            body: body(this),
        })
    }

    pub(super) fn matching(&mut self, expr: &syn::ExprMatch, tail: bool) -> Node {
        let value = self.boxed(&expr.expr);
        let mut arms = Vec::new();
        for arm in &expr.arms {
            if crate::syntax::scope::is_conditional(&arm.attrs) {
                let message = "blimp cannot tell whether this `#[cfg]` holds: move the `match` to a function outside the model";
                self.errors.error(&arm.pat, message);
            }
            let guard = arm.guard.as_ref().map(|guard| &*guard.1);
            arms.push(self.arm(&arm.pat, guard, &|this| this.expr_at(&arm.body, tail)));
        }
        self.node(Kind::Match(value, arms), expr)
    }

    /// A labelled or an `unsafe` block.
    pub(super) fn special_block(&mut self, expr: &Expr) -> Node {
        match expr {
            Expr::Block(block) => {
                let label = self.label(block.label.as_ref());
                let body = self.within(label, false, |this| this.block(&block.block, false));
                self.node(Kind::Labelled(label, Box::new(body)), expr)
            }
            Expr::Unsafe(block) => {
                let outer = std::mem::replace(&mut self.frame.is_unsafe, true);
                let mut node = self.block(&block.block, false);
                self.frame.is_unsafe = outer;
                if let Kind::Block(inner) = &mut node.kind {
                    inner.unsafety = Some(block.unsafe_token);
                }
                node
            }
            _ => self.rust(expr),
        }
    }

    fn within<T>(&mut self, label: LabelId, is_loop: bool, f: impl FnOnce(&mut Self) -> T) -> T {
        self.frame.labels.push((label, is_loop));
        let result = f(self);
        self.frame.labels.pop();
        result
    }

    pub(super) fn repetition(&mut self, expr: &Expr) -> Node {
        let (attrs, label, block) = match expr {
            Expr::While(e) => (&e.attrs, &e.label, &e.body),
            Expr::Loop(e) => (&e.attrs, &e.label, &e.body),
            Expr::ForLoop(e) => (&e.attrs, &e.label, &e.body),
            _ => return self.rust(expr),
        };
        let label = self.label(label.as_ref());
        let body = |this: &mut Self| this.block(block, false);
        let syntax = match expr {
            Expr::While(syn::ExprWhile { while_token, cond, .. }) => {
                quote!(#while_token #cond #block)
            }
            Expr::ForLoop(syn::ExprForLoop { for_token, pat, expr, .. }) => {
                quote!(#for_token #pat in #expr #block)
            }
            _ => expr.to_token_stream(),
        };
        let repeat = self.scoped(|this| {
            let mut over = None;
            if let Expr::ForLoop(each) = expr {
                let sequence = this.items(&each.expr);
                over = Some((this.typed_pattern(&each.pat, None), sequence));
            }
            let mut invariants = this.claims(Marker::Invariant, attrs);
            invariants.extend(this.claims(Marker::Bound, attrs));
            let body = this.within(label, true, |this| match expr {
                Expr::While(test) => this.conditional(
                    &test.cond,
                    &body,
                    &|this| this.leave(label, None, &syntax),
                    &syntax,
                ),
                _ => body(this),
            });
            Loop { label, over, invariants, body }
        });
        self.node(Kind::Loop(Box::new(repeat)), &syntax)
    }

    fn items(&mut self, expr: &Expr) -> Sequence {
        let (mut inner, mut reversed, mut step) = (peel(expr), false, None);
        if let Expr::MethodCall(call) = inner
            && call.method == "rev"
        {
            (inner, reversed) = (peel(&call.receiver), true);
        }
        if let Expr::MethodCall(call) = inner
            && call.method == "step_by"
            && let Some(by @ 1..) = call.args.first().and_then(|by| self.length(by))
        {
            (inner, step) = (peel(&call.receiver), Some(by));
        }
        match inner {
            Expr::Range(range) if range.start.is_some() && range.end.is_some() => {
                let bounds = Box::new(self.bounds(range));
                Sequence::Range { bounds, step, reversed }
            }
            _ => Sequence::Items(self.expr(expr)),
        }
    }

    /// A `break` that the user did not write.
    pub(super) fn leave(
        &mut self,
        label: LabelId,
        value: Option<Node>,
        syntax: &impl ToTokens,
    ) -> Node {
        let value = value.map(Box::new);
        self.node(Kind::Exit(Exit { label, continues: false, value, policed: false }), syntax)
    }

    pub(super) fn exit(
        &mut self,
        name: Option<&syn::Lifetime>,
        value: Option<&Expr>,
        expr: &Expr,
    ) -> Node {
        let is_target = |(label, is_loop): &&(LabelId, bool)| {
            name.map_or(*is_loop, |name| self.labels[label.0].lifetime == *name)
        };
        let Some(&(label, _)) = self.frame.labels.iter().rev().find(is_target) else {
            return self
                .refuse(expr, "this can leave only a loop or a labelled block of the model");
        };
        let exit = Exit {
            label,
            continues: matches!(expr, Expr::Continue(_)),
            value: value.map(|value| self.boxed(value)),
            policed: self.calls.is_empty() || matches!(self.frame.this, super::This::Controller),
        };
        self.node(Kind::Exit(exit), expr)
    }

    pub(super) fn return_from(&mut self, expr: &syn::ExprReturn) -> Node {
        let value = |this: &mut Self, tail| match &expr.expr {
            Some(value) => this.expr_at(value, tail),
            None => this.unit(),
        };
        match self.frame.target.clone() {
            Target::Caller { result: true } => {
                let is_result =
                    |value: &Expr| payload_of("Ok", value).or(payload_of("Err", value)).is_some();
                if self.source.form == Form::Block && !expr.expr.as_deref().is_some_and(is_result) {
                    let message = "`return` ends the `belief!` block, not the function around it: \
                                   write `return Ok(..)`, or return after the block";
                    return self.refuse(expr, message);
                }
                let mut node = value(self, true);
                if matches!(node.kind, Kind::Return(..)) {
                    node.tokens = expr.to_token_stream();
                }
                node
            }
            Target::Caller { result: false } => {
                let value = Box::new(value(self, false));
                self.node(Kind::Return(Outcome::Plain, value), expr)
            }
            Target::Inlined { label, unwrapped } => {
                let value = value(self, unwrapped.is_some());
                self.leave(label, Some(value), expr)
            }
            Target::Closure => {
                let children = vec![value(self, false)];
                self.verbatim(Effect::Pure, children, expr)
            }
        }
    }

    /// An expression that is the `Result` of the function being built. Inlined under `?`, it
    /// gives the payload; otherwise it returns.
    pub(super) fn returned(&mut self, expr: &Expr) -> Node {
        let payload = payload_of("Ok", expr);
        if let Target::Inlined { unwrapped, .. } = self.frame.target.clone() {
            return match payload {
                Some(payload) => self.expr(payload),
                None => self.attempt(expr, expr, unwrapped.flatten()),
            };
        }
        let (outcome, value) = match payload.map(peel) {
            Some(Expr::Struct(literal)) if self.is_controller_type(&literal.path) => {
                return self.construct(literal);
            }
            Some(payload) => (Outcome::Ok, self.expr(payload)),
            None if payload_of("Err", expr).is_some() => (Outcome::Err, self.expr(expr)),
            None => match self.attempt(expr, expr, None) {
                Node { kind: Kind::Try(value, ..), .. } => (Outcome::Either, *value),
                call => (Outcome::Ok, call),
            },
        };
        self.node(Kind::Return(outcome, Box::new(value)), expr)
    }

    /// `value?`.
    pub(super) fn attempt(
        &mut self,
        value: &Expr,
        syntax: &impl ToTokens,
        ty: Option<TokenStream>,
    ) -> Node {
        let node = match peel(value) {
            Expr::Call(call) => self.call(call, true),
            Expr::MethodCall(call) => self.method_call(call, true),
            value => self.expr(value),
        };
        match &node.kind {
            Kind::Call(call) if call.unwrapped => node,
            _ => match self.results_around() {
                Some(results) => self.node(Kind::Try(Box::new(node), ty, results), syntax),
                None => self.unportable(vec![node], syntax),
            },
        }
    }

    pub(super) fn is_controller_type(&self, path: &syn::Path) -> bool {
        let name = match last_name(path) {
            name if name == "Self" => self.frame.owner.clone(),
            name => Some(name),
        };
        self.context.controller.as_ref().zip(name).is_some_and(|(ours, name)| *ours == name)
    }

    fn construct(&mut self, literal: &syn::ExprStruct) -> Node {
        if self.source.sig.receiver().is_some() || self.source.form != Form::Associated {
            return self.rust(&Expr::Struct(literal.clone()));
        }
        if let Some(rest) = &literal.dot2_token {
            return self
                .refuse(rest, "a controller cannot be built from another: give every field");
        }
        let mut fields = Vec::new();
        for field in &literal.fields {
            let id = match &field.member {
                syn::Member::Named(name) => self.field_named(name),
                syn::Member::Unnamed(_) => None,
            };
            match id {
                Some(id) if fields.iter().any(|(given, _)| *given == id) => {
                    let message = "blimp cannot tell which of two values a `#[cfg]` leaves: give the field once, from a `let`";
                    return self.refuse(&field.member, message);
                }
                Some(id) => fields.push((id, self.expr(&field.expr))),
                None => return self.no_such_field(&field.member),
            }
        }
        let given = |at: usize| fields.iter().any(|field| field.0.0 == at);
        if let Some((_, missing)) = self.context.fields.iter().enumerate().find(|f| !given(f.0)) {
            let message = format!("the field `{}` is missing: give every field", missing.name);
            return self.refuse(&literal.path, message);
        }
        self.node(Kind::Construct(fields), literal)
    }
}
