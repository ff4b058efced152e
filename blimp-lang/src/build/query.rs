//! Queries, and the forms that only specifications have.

use std::mem;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::Expr;

use super::{Builder, Region, This};
use crate::diagnostics::suggestion;
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::expected::{Comparison, comparisons};
use crate::syntax::{as_ident, peel};
use crate::tree::{Asked, Expected, Kind, Node, Root};

const QUERIES: [(&str, Asked); 7] = [
    ("prob", Asked::Probability),
    ("mean", Asked::Mean),
    ("most_likely", Asked::MostLikely),
    ("known", Asked::Known),
    ("possible", Asked::Possible),
    ("min", Asked::Min),
    ("max", Asked::Max),
];

fn names_self(expr: &Expr) -> bool {
    fn within(tokens: TokenStream) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Group(group) => within(group.stream()),
            token => matches!(token, TokenTree::Ident(name) if name == "self"),
        })
    }
    within(expr.to_token_stream())
}

impl Builder<'_> {
    pub(super) fn query_region(&mut self, region: Region, query: &Expr) -> Node {
        let region = region.max(self.frame.region);
        let outer = mem::replace(&mut self.frame.region, region);
        let node = self.expr(query);
        self.frame.region = outer;
        node
    }

    pub(super) fn postcondition(&mut self, claim: &Expr) -> Node {
        let Some(all) = comparisons(claim).filter(|_| self.context.weight.is_some()) else {
            return self.query_region(Region::Postcondition, claim);
        };
        let first = self.first();
        let each = |Comparison { post, limit, upper, strict }| {
            let post = self.query_region(Region::Postcondition, post);
            // The limit is evaluated at the start, where there are only the parameters.
            let (later, this) = (self.frame.names.split_off(self.parameters), self.frame.this);
            if self.source.sig.receiver().is_none() {
                self.frame.this = This::Nothing;
            }
            let limit = self.query_region(Region::Postcondition, limit);
            self.frame.names.extend(later);
            self.frame.this = this;
            Expected { post, limit, upper, strict }
        };
        let kind = Kind::Expected(all.into_iter().map(each).collect());
        Node { first, ..self.node(kind, claim) }
    }

    pub(super) fn bound(&mut self, attr: &syn::Attribute, bound: &Expr) -> Node {
        let is_upper = |attr: &syn::Attribute| {
            let claim = attr.parse_args::<Claim>().ok()?;
            comparisons(&claim.query)?.iter().any(|one| one.upper[0]).then_some(())
        };
        if self.context.weight.is_none() {
            return self.refuse(attr, "`#[bound]` needs a probabilistic model, and this one has no `sample!`: use `#[invariant(..)]`");
        } else if self.calls.is_empty()
            && Marker::Ensures.among(self.source.attrs).find_map(is_upper).is_none()
            && self.context.private.iter().all(|name| *name != self.source.sig.ident)
        {
            return self.refuse(attr, "`#[bound]` serves to prove an upper limit on an expectation, and this function claims none: add `#[ensures(expected(..) <= ..)]`");
        }
        let first = self.first();
        let kind = Kind::Bound(Box::new(self.query_region(Region::Specification, bound)));
        Node { first, ..self.node(kind, bound) }
    }

    /// Builds `call` if it is a query, or a mistake for one.
    pub(super) fn query(&mut self, call: &syn::ExprCall) -> Option<Node> {
        let name = as_ident(&call.func)?.to_string();
        let argument = call.args.first().filter(|_| call.args.len() == 1)?;
        let region = self.frame.region;
        let is_item = self.frame.scope.find(std::slice::from_ref(&name), None).is_some();
        let asked = QUERIES.iter().find(|query| query.0 == name);
        let kind = match (name.as_str(), asked) {
            ("known" | "possible", _)
                if region == Region::Code && !is_item && self.calls.is_empty() =>
            {
                let message = format!("`{name}` is a query: ask it with `infer!({name}(..))`");
                return Some(self.refuse(call, message));
            }
            ("prob" | "most_likely", _)
                if region == Region::Code
                    && !is_item
                    && self.calls.is_empty()
                    && self.context.weight.is_some() =>
            {
                let message = format!("`{name}` is a query: ask it with `infer!({name}(..))`");
                return Some(self.refuse(call, message));
            }
            _ if region == Region::Code => return None,
            ("prob" | "mean" | "most_likely" | "expected", _)
                if is_item && self.context.weight.is_none() =>
            {
                return None;
            }
            ("prob" | "mean" | "most_likely" | "expected", _) if self.context.weight.is_none() => {
                let message = format!(
                    "`{name}` needs a probabilistic model, and this one has no `sample!`: use that in \
                     place of `choose!`, or ask with `known`, `possible`, `min` or `max`"
                );
                return Some(self.refuse(&call.func, message));
            }
            (_, Some((_, asked))) => Kind::Query(*asked, self.boxed(argument)),
            _ if is_item => return None,
            ("expected", _) => {
                let message = "`expected` is compared with a limit, as the whole of an `#[ensures]`: \
                    `#[ensures(expected(prob(sick)) <= 0.05)]`";
                return Some(self.refuse(&call.func, message));
            }
            ("exists" | "every_pair", _) if region == Region::Query => {
                let message = format!("`{name}` can be used only in a specification or a `check!`");
                return Some(self.refuse(&call.func, message));
            }
            ("old", _) if region != Region::Postcondition => {
                return Some(self.refuse(&call.func, "`old` can be used only in `#[ensures]`"));
            }
            ("old", _) if self.source.sig.receiver().is_none() && names_self(argument) => {
                let message =
                    "there is no `self` before a constructor is called: take it out of `old`";
                return Some(self.refuse(call, message));
            }
            ("old", _) => return Some(self.old(argument, call)),
            ("exists", _) => return Some(self.exists(argument, call)),
            ("every_pair", _) => return Some(self.every_pair(argument, call)),
            _ => {
                let near = suggestion(
                    &name,
                    ["known", "possible", "exists", "every_pair", "most_likely"]
                        .into_iter()
                        .take(4 + usize::from(self.context.weight.is_some())),
                );
                let message = format!("`{name}` is not a query{near}");
                return (!near.is_empty()).then(|| self.refuse(&call.func, message));
            }
        };
        Some(self.node(kind, call))
    }

    /// `old(argument)`. At the start of the call, a name means a parameter, and no later local.
    fn old(&mut self, argument: &Expr, call: &syn::ExprCall) -> Node {
        let names = self.frame.names.clone();
        let (parameters, others) = names.split_at(self.parameters.min(names.len()));
        // What the claim itself declares comes after `result`.
        let own = others.iter().rposition(|name| name.hygiene.is_none()).map_or(0, |at| at + 1);
        let (later, own) = others.split_at(own);
        self.frame.names = [parameters, own].concat();
        let inner = self.boxed(argument);
        let is_later = |node: &Node| {
            matches!(node.kind, Kind::Outside { .. })
                && later.iter().any(|name| node.tokens.to_string() == name.text)
        };
        if let Some(name) = inner.find(&is_later) {
            let message = "this has no value yet when the call starts: take it out of `old`";
            self.errors.error(&name.tokens, message);
        }
        self.frame.names = names;
        self.node(Kind::Old(inner), call)
    }

    fn exists(&mut self, argument: &Expr, call: &syn::ExprCall) -> Node {
        let built = self.scoped(|this| {
            let Expr::Closure(closure) = peel(argument) else { return None };
            let typed @ syn::Pat::Type(_) =
                closure.inputs.first().filter(|_| closure.inputs.len() == 1)?
            else {
                return None;
            };
            let witness = this.typed_pattern(typed, None).as_local()?;
            Some(Kind::Exists(witness, this.boxed(&closure.body)))
        });
        match built {
            Some(kind) => self.node(kind, call),
            None => self.refuse(
                argument,
                "`exists` takes one typed name: `exists(|y: i32| known(self.x == y))`",
            ),
        }
    }

    fn every_pair(&mut self, argument: &Expr, call: &syn::ExprCall) -> Node {
        if let Expr::Closure(closure) = peel(argument)
            && let [syn::Pat::Ident(a), syn::Pat::Ident(b)] =
                closure.inputs.iter().collect::<Vec<_>>()[..]
        {
            let outer = self.frame.pair.replace([a.ident.clone(), b.ident.clone()]);
            let body = self.boxed(&closure.body);
            self.frame.pair = outer;
            return self.node(Kind::Query(Asked::EveryPair, body), call);
        }
        self.refuse(argument, "`every_pair` takes two worlds: `every_pair(|a, b| a.x - b.x <= 5)`")
    }

    /// Builds `expr` if it is `a.x`, where `a` is a world of an `every_pair`.
    pub(super) fn field_of_pair(&mut self, expr: &syn::ExprField) -> Option<Node> {
        let world = as_ident(&expr.base)?;
        let which = self.frame.pair.as_ref()?.iter().position(|name| name == world)?;
        let syn::Member::Named(name) = &expr.member else { return None };
        let field = self.field_named(name).map(Root::Field);
        let Some(root) = field.or_else(|| self.frame.local(name).map(Root::Local)) else {
            return Some(self.no_such_field(name));
        };
        let own = self.variable(root, expr);
        let ty = own.ty;
        Some(if which == 0 { own } else { self.typed(Kind::Twin(Box::new(own)), expr, ty) })
    }
}
