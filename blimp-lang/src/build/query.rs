//! Queries, and the forms that only specifications have.

use std::mem;

use syn::Expr;

use super::{Builder, Region};
use crate::diagnostics::suggestion;
use crate::syntax::{as_ident, peel};
use crate::tree::{Asked, Kind, Node, Root};

const QUERIES: [(&str, Asked); 4] = [
    ("known", Asked::Known),
    ("possible", Asked::Possible),
    ("min", Asked::Min),
    ("max", Asked::Max),
];

impl Builder<'_> {
    pub(super) fn query_region(&mut self, region: Region, query: &Expr) -> Node {
        let region = region.max(self.frame.region);
        let outer = mem::replace(&mut self.frame.region, region);
        let node = self.expr(query);
        self.frame.region = outer;
        node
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
            _ if region == Region::Code => return None,
            (_, Some((_, asked))) => Kind::Query(*asked, self.boxed(argument)),
            _ if is_item => return None,
            ("prob" | "mean" | "most_likely" | "expected", _) => {
                let message = format!(
                    "`{name}` needs a probabilistic model, and this version of blimp has set \
                     models only: ask with `known`, `possible`, `min` or `max`"
                );
                return Some(self.refuse(&call.func, message));
            }
            ("exists" | "every_pair", _) if region == Region::Query => {
                let message = format!("`{name}` can be used only in a specification or a `check!`");
                return Some(self.refuse(&call.func, message));
            }
            ("old", _) if region != Region::Postcondition => {
                return Some(self.refuse(&call.func, "`old` can be used only in `#[ensures]`"));
            }
            ("old", _) => Kind::Old(self.boxed(argument)),
            ("exists", _) => return Some(self.exists(argument, call)),
            ("every_pair", _) => return Some(self.every_pair(argument, call)),
            _ => {
                let near = suggestion(&name, ["known", "possible", "exists", "every_pair"]);
                let message = format!("`{name}` is not a query{near}");
                return (!near.is_empty()).then(|| self.refuse(&call.func, message));
            }
        };
        Some(self.node(kind, call))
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
