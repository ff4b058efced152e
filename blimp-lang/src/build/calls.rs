//! Calls: built-in methods, helpers and the controller's own methods.

use std::mem;

use quote::{ToTokens, quote};
use syn::Expr;

use super::Builder;
use super::inline::Found;
use crate::diagnostics::suggestion;
use crate::ir::{EnumId, RealType, Scalar, Type};
use crate::syntax::operators::{Op, Operator};
use crate::syntax::scope::Entry;
use crate::syntax::types::{Returns, is_mutable, last_name};
use crate::syntax::{as_ident, peel};
use crate::tree::{Callee, Effect, Kind, Node, Spelling};

impl Builder<'_> {
    /// `tried` says that `?` follows.
    pub(super) fn call(&mut self, call: &syn::ExprCall, tried: bool) -> Node {
        let ordinary = |this: &mut Self| this.rust(&Expr::Call(call.clone()));
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = peel(&call.func) else {
            return ordinary(self);
        };
        let name = last_name(path);
        if path.get_ident().is_some_and(|name| self.frame.local(name).is_some()) {
            return ordinary(self);
        }
        if let Some(query) = self.query(call) {
            return query;
        }
        if path.segments.first().is_some_and(|first| self.is_generic(&first.ident)) {
            return ordinary(self);
        }
        let (scope, owner) = (self.frame.scope.clone(), self.frame.owner.clone());
        let parent = path.segments.iter().nth_back(1).map(|segment| &segment.ident);
        if let Some((Entry::Function(function), scope)) = scope.resolve(path, owner.as_deref()) {
            let owner = parent
                .filter(|name| *name != "self")
                .and_then(|name| if name == "Self" { owner } else { Some(name.to_string()) });
            let found = Found { function, scope, owner };
            if found.function.sig.receiver().is_none() && self.can_inline(&found, call.args.len()) {
                let arguments = self.exprs(&call.args);
                // A caller's local may have the function's name.
                let module = (self.is_captured(path) && self.context.controller.is_some())
                    .then(|| quote!(self::));
                let function = self.outside_its_impl(&call.func);
                let callee = Callee::Function(quote!(#module #function));
                return self.inline(&found, callee, arguments, tried, call);
            }
            return ordinary(self);
        }
        if let (Some(payload), 1) =
            (crate::syntax::argument_of("Some", &Expr::Call(call.clone())), call.args.len())
        {
            let kind = Kind::Option(Some(self.boxed(payload)));
            return self.node(kind, call);
        }

        // `i32::from(b)`, `i32::max(a, b)` and `core::cmp::max(a, b)`.
        let int = parent.and_then(|ty| scope.named_type(&ty.clone().into(), owner.as_deref()));
        let int = int.filter(|ty| ty.as_int().is_some() && path.segments.len() == 2);
        let float = parent
            .and_then(|ty| RealType::named(&ty.to_string()))
            .filter(|ty| *ty != RealType::Fixed && self.context.weight.is_some());
        let int = int.or(float.map(|ty| Type::Scalar(Scalar::Real(ty))));
        let compares = parent.is_some_and(|p| p == "cmp") && (name == "min" || name == "max");
        let op = match Op::method(&name, call.args.len()) {
            _ if int.is_some() && name == "from" && call.args.len() == 1 => {
                Operator::Convert.into()
            }
            Some(op) if (int.is_some() || compares) && name != "into" => op,
            _ => return ordinary(self),
        };
        let operands = self.exprs(&call.args);
        let first = operands.first().map(|first| first.ty);
        let node = self
            .node(Kind::Op(op, Spelling::Function(call.func.to_token_stream()), operands), call);
        if let Some((int, first)) = int.zip(first) {
            let int = self.types.known(&int);
            self.types.unify(int, if name == "from" { node.ty } else { first });
        }
        node
    }

    pub(super) fn method_call(&mut self, call: &syn::ExprMethodCall, tried: bool) -> Node {
        if self.is_controller(&call.receiver) {
            return self.own_method(call, tried);
        }
        let name = call.method.to_string();
        let receiver = peel(&call.receiver);
        if let Some((found, id)) = self.enum_method(receiver, &name).filter(|m| {
            self.can_inline(&m.0, call.args.len())
                && !m.0.function.sig.receiver().is_some_and(is_mutable)
        }) {
            let arguments = self.exprs([receiver].into_iter().chain(&call.args));
            let callee = Callee::Enum(call.method.clone(), Type::Scalar(Scalar::Enum(id)));
            return self.inline(&found, callee, arguments, false, call);
        }
        let kind = match (name.as_str(), receiver, call.args.first().map(peel)) {
            _ if call.turbofish.is_some() || self.may_be_an_enums(receiver, &name) => None,
            ("len", _, None) => Some(Kind::Len(self.boxed(receiver))),
            ("contains", Expr::Range(range), Some(Expr::Reference(value))) => {
                Some(Kind::Contains(Box::new(self.bounds(range)), self.boxed(&value.expr)))
            }
            ("contains", _, Some(Expr::Reference(value)))
                if call.args.len() == 1 && value.mutability.is_none() =>
            {
                let named = if let Expr::Path(path) = receiver {
                    self.named_range(&path.path)
                } else {
                    None
                };
                Some(match named {
                    Some(range) => Kind::Contains(Box::new(range), self.boxed(&value.expr)),
                    None => Kind::Has(self.boxed(receiver), self.boxed(&value.expr)),
                })
            }
            _ => Op::method(&name, call.args.len() + 1).map(|op| {
                let operands = self.exprs([receiver].into_iter().chain(&call.args));
                Kind::Op(op, Spelling::Method(call.method.clone()), operands)
            }),
        };
        match kind {
            Some(kind) => self.node(kind, call),
            None => self.rust(&Expr::MethodCall(call.clone())),
        }
    }

    /// The bounds of `const NAME: Range<_> = lo..hi`, if that is what `path` names.
    pub(super) fn named_range(&mut self, path: &syn::Path) -> Option<crate::tree::Bounds> {
        let (Entry::Const(item), scope) =
            self.frame.scope.resolve(path, self.frame.owner.as_deref())?
        else {
            return None;
        };
        let Expr::Range(range) = peel(&item.expr) else { return None };
        let ty = self.ty(crate::syntax::types::named(&item.ty)?.1.first()?);
        let outer = (mem::replace(&mut self.frame.scope, scope), mem::take(&mut self.frame.names));
        let bounds = self.bounds(range);
        (self.frame.scope, self.frame.names) = outer;
        for end in bounds.ends() {
            self.types.unify(end.ty, ty);
        }
        Some(bounds)
    }

    fn method(&self, owner: String, name: &str) -> Option<Found> {
        match self.frame.scope.find(&[owner.clone(), name.to_owned()], None)? {
            (Entry::Function(function), scope) if function.sig.receiver().is_some() => {
                Some(Found { function, scope, owner: Some(owner) })
            }
            _ => None,
        }
    }

    /// The type of `expr`, if it can be told without building it.
    fn peek(&self, expr: &Expr) -> Option<Type> {
        match peel(expr) {
            Expr::Path(path) => {
                match (as_ident(expr).and_then(|name| self.frame.local(name)), self.frame.this) {
                    (Some(local), _) => self.types.resolve(self.locals[local.0].ty),
                    (_, super::This::Local(local)) if path.path.is_ident("self") => {
                        self.types.resolve(self.locals[local.0].ty)
                    }
                    _ => {
                        Some(self.frame.scope.constant(&path.path, self.frame.owner.as_deref())?.ty)
                    }
                }
            }
            Expr::Field(field) if self.is_controller(&field.base) => match &field.member {
                syn::Member::Named(name) => {
                    self.context.fields[self.field_named(name)?.0].ty.clone()
                }
                syn::Member::Unnamed(_) => None,
            },
            Expr::Index(index) => match self.peek(&index.expr)? {
                Type::Array(item, _) => Some(*item),
                _ => None,
            },
            Expr::Cast(cast) => self.modelled(&cast.ty),
            Expr::Binary(binary) => self.peek(&binary.left).filter(|ty| ty.as_int().is_some()),
            Expr::MethodCall(call) => {
                let found = match self.is_controller(&call.receiver) {
                    true => self.method(self.frame.owner.clone()?, &call.method.to_string())?,
                    false => self.enum_method(&call.receiver, &call.method.to_string())?.0,
                };
                let syn::ReturnType::Type(_, ty) = &found.function.sig.output else { return None };
                found.scope.ty(ty, found.owner.as_deref())
            }
            _ => None,
        }
    }

    /// The enums that have a method called `name`, and that `receiver` may be.
    fn enum_methods(&self, receiver: &Expr, name: &str) -> Vec<(Found, EnumId)> {
        let enums = self.frame.scope.enums.borrow();
        let each = enums.list.iter().enumerate();
        let mut found: Vec<_> = each
            .filter_map(|(at, e)| Some((self.method(e.name.clone(), name)?, EnumId(at))))
            .collect();
        if let Some(ty) = found.first().and_then(|_| self.peek(receiver)) {
            found.retain(|method| ty == Type::Scalar(Scalar::Enum(method.1)));
        }
        found
    }

    fn enum_method(&self, receiver: &Expr, name: &str) -> Option<(Found, EnumId)> {
        let mut found = self.enum_methods(receiver, name);
        found.pop().filter(|_| found.is_empty())
    }

    /// Whether the method may be the user's, so that its name says nothing about it.
    pub(super) fn may_be_an_enums(&self, receiver: &Expr, name: &str) -> bool {
        !self.enum_methods(receiver, name).is_empty()
    }

    fn own_method(&mut self, call: &syn::ExprMethodCall, tried: bool) -> Node {
        let name = call.method.to_string();
        let read_only = self.source.sig.receiver().is_some_and(|receiver| !is_mutable(receiver));
        let plain = |this: &mut Self| {
            let arguments = this.exprs(&call.args);
            this.verbatim(Effect::Reentry, arguments, call)
        };
        let found = self.frame.owner.clone().and_then(|owner| self.method(owner, &name));
        let Some(found) = found else {
            let path = [self.frame.owner.clone().unwrap_or_default(), name.clone()];
            if self.frame.scope.find(&path, None).is_some() {
                let message = format!(
                    "blimp cannot tell which `{name}` this is: if it has a `#[cfg]`, put that on statements inside the method, and otherwise declare it in this `impl`"
                );
                return self.refuse(&call.method, message);
            }
            if !["world_count", "worlds", "weighted_worlds", "clone"].contains(&name.as_str()) {
                let near = suggestion(&name, self.context.private.iter().map(ToString::to_string));
                let message = format!(
                    "`self` holds hidden state, so it can be given only to the methods of this \
                     module, and `{name}` is not one of them{near}"
                );
                return self.refuse(&call.method, message);
            }
            if read_only {
                return plain(self);
            }
            let message = format!(
                "`{name}` sees the belief only between calls, so a `&mut self` method cannot use \
                 it: call it from outside, or ask with `infer!`"
            );
            return self.refuse(&call.method, message);
        };
        // Nothing is pending in a `&self` method, so there a real call does as well.
        let callable = read_only && !self.context.private.contains(&call.method);
        let fallible =
            Returns::of(&found.function.sig, &found.function.block, &self.context.options).raises();
        let inlinable = self.can_inline(&found, call.args.len());
        if callable && (!inlinable || (fallible && !tried)) {
            return plain(self);
        }
        if !inlinable {
            let message = format!(
                "`{name}` is inlined here, so it must get all its arguments, and be neither \
                 recursive nor `async`"
            );
            return self.refuse(&call.method, message);
        }
        let arguments = self.exprs(&call.args);
        let syn::ExprMethodCall { receiver, method, turbofish, .. } = call;
        self.inline(
            &found,
            Callee::Own(quote!(#receiver.#method #turbofish)),
            arguments,
            tried,
            call,
        )
    }
}
