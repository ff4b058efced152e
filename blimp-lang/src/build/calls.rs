//! Calls: built-in methods, helpers and the controller's own methods.

use std::mem;
use std::rc::Rc;

use proc_macro2::Span;
use quote::{ToTokens, format_ident, quote};
use syn::Expr;

use super::{Builder, Frame, Target, This};
use crate::diagnostics::suggestion;
use crate::ir::{EnumId, Scalar, Type};
use crate::syntax::attributes::Marker;
use crate::syntax::operators::{Op, Operator};
use crate::syntax::scope::{self, Entry, Scope};
use crate::syntax::types::{Returns, last_name};
use crate::syntax::{as_ident, macros, mentions, peel};
use crate::tree::{
    Call, Callee, Checked, Effect, Kind, Let, Node, Pattern, PatternKind, Spelling, Statement,
};

/// A function to inline, and where it was declared.
struct Found {
    function: Rc<scope::Callee>,
    scope: Rc<Scope>,
    owner: Option<String>,
}

impl Builder<'_> {
    /// `tried` says that `?` follows.
    pub(super) fn call(&mut self, call: &syn::ExprCall, tried: bool) -> Node {
        let ordinary = |this: &mut Self| this.rust(&Expr::Call(call.clone()));
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = peel(&call.func) else {
            return ordinary(self);
        };
        let name = last_name(path);
        if path.get_ident().is_some() && self.frame.lookup(&name).is_some() {
            return ordinary(self);
        }
        if let Some(query) = self.query(call) {
            return query;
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
                let callee = Callee::Function(self.outside_its_impl(&call.func));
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
        if let Some((found, id)) =
            self.enum_method(&name).filter(|m| self.can_inline(&m.0, call.args.len()))
        {
            let arguments = self.exprs([receiver].into_iter().chain(&call.args));
            let callee = Callee::Enum(call.method.clone(), Type::Scalar(Scalar::Enum(id)));
            return self.inline(&found, callee, arguments, false, call);
        }
        let kind = match (name.as_str(), receiver, call.args.first().map(peel)) {
            _ if call.turbofish.is_some() => None,
            ("len", _, None) => Some(Kind::Len(self.boxed(receiver))),
            ("contains", Expr::Range(range), Some(Expr::Reference(value))) => {
                Some(Kind::Contains(Box::new(self.bounds(range)), self.boxed(&value.expr)))
            }
            ("contains", Expr::Path(path), Some(Expr::Reference(value))) => self
                .named_range(&path.path)
                .map(|range| Kind::Contains(Box::new(range), self.boxed(&value.expr))),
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

    /// The method called `name`, if just one of the enums has one that does not change it.
    fn enum_method(&self, name: &str) -> Option<(Found, EnumId)> {
        let enums = self.frame.scope.enums.borrow();
        let each = enums.list.iter().enumerate();
        let mut found =
            each.filter_map(|(at, e)| Some((self.method(e.name.clone(), name)?, EnumId(at))));
        let only = found.next().filter(|_| found.next().is_none())?;
        only.0.function.sig.receiver()?.mutability.is_none().then_some(only)
    }

    fn own_method(&mut self, call: &syn::ExprMethodCall, tried: bool) -> Node {
        let name = call.method.to_string();
        let read_only = self.source.sig.receiver().is_some_and(|r| r.mutability.is_none());
        let plain = |this: &mut Self| {
            let arguments = this.exprs(&call.args);
            this.verbatim(Effect::Call, arguments, call)
        };
        let found = self.frame.owner.clone().and_then(|owner| self.method(owner, &name));
        let Some(found) = found else {
            if !["world_count", "worlds", "clone"].contains(&name.as_str()) {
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
        let fallible = Returns::of(&found.function.sig.output, &self.context.options).result;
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

    fn can_inline(&self, found: &Found, arguments: usize) -> bool {
        let sig = &found.function.sig;
        let mut controller: Vec<_> =
            self.context.controller.iter().map(ToString::to_string).collect();
        if found.owner.as_ref().is_some_and(|owner| controller.contains(owner)) {
            controller.push("Self".to_owned());
        }
        let is_form = |attr: &syn::Attribute| last_name(attr.path()) == "program";
        sig.asyncness.is_none()
            && sig.inputs.len() == arguments + usize::from(sig.receiver().is_some())
            && !mentions(&sig.output, &controller)
            && !found.function.attrs.iter().any(is_form)
            && !self.calls.iter().any(|open| Rc::ptr_eq(open, &found.function))
    }

    fn inline(
        &mut self,
        found: &Found,
        callee: Callee,
        arguments: Vec<Node>,
        tried: bool,
        syntax: &impl ToTokens,
    ) -> Node {
        let scope::Callee { attrs, sig, block } = &*found.function;
        let returns = Returns::of(&sig.output, &self.context.options);
        let unwrapped = tried && returns.result;
        let first = self.first();
        let label = self.label(None);
        let frame = Frame::new(found.scope.clone(), found.owner.clone(), sig, Target::Closure);
        let caller = mem::replace(&mut self.frame, frame);
        self.calls.push(found.function.clone());

        let declared = match &sig.output {
            syn::ReturnType::Type(_, ty) => Some(&**ty),
            syn::ReturnType::Default => None,
        };
        let value = if unwrapped { returns.value } else { declared };
        let whole = unwrapped.then(|| declared.and_then(|ty| self.spelled(ty)));
        self.frame.target = Target::Inlined { label, unwrapped: whole };
        let mut parameters = Vec::new();
        for input in &sig.inputs {
            match (input, &callee) {
                (syn::FnArg::Typed(input), _) => {
                    parameters.push((
                        self.typed_pattern(&input.pat, Some(&input.ty)),
                        self.spelled(&input.ty),
                    ));
                }
                (_, Callee::Enum(_, ty)) => {
                    let (name, ty) =
                        (format_ident!("this", span = Span::mixed_site()), self.types.known(ty));
                    let local = self.local(&name, ty, false);
                    self.frame.this = This::Local(local);
                    let (kind, tokens) = (PatternKind::Bind(local, None), name.to_token_stream());
                    parameters.push((Pattern { kind, tokens, ty }, None));
                }
                _ => self.frame.this = This::Controller,
            }
        }
        let bind = |((pattern, ty), argument): ((Pattern, _), Node)| Let {
            attrs: Vec::new(),
            pattern,
            ty,
            tokens: argument.tokens.clone(),
            init: Some(argument),
            otherwise: None,
        };
        let arguments = parameters.into_iter().zip(arguments).map(bind).collect();

        let mut checks = Vec::new();
        for claim in self.claims(Marker::Requires, attrs) {
            let tokens = claim.query.tokens.clone();
            checks.push(Statement::Do(
                self.node(Kind::Check(Box::new(claim.query), Checked::Requires), &tokens),
            ));
        }
        self.depth += 1;
        let inner = self.block(block, unwrapped);
        self.depth -= 1;
        let inner =
            if checks.is_empty() { inner } else { self.sequence(checks, Some(inner), block) };
        let ty = match (value, declared) {
            (Some(ty), _) => self.ty(ty),
            (None, None) => self.types.known(&Type::UNIT),
            (None, Some(_)) => self.types.fresh(),
        };
        let mut body = self.typed(Kind::Labelled(label, Box::new(inner)), syntax, ty);
        body.first = first;
        let call = Call {
            callee,
            arguments,
            body,
            fallible: returns.result,
            unwrapped,
            generic: !self.frame.generics.is_empty() || mentions(&sig.inputs, &["impl"]),
            output: value.and_then(|ty| self.spelled(ty)),
        };
        self.calls.pop();
        self.frame = caller;
        self.refuse_shadowed_helpers(block, syntax);
        self.node(Kind::Call(Box::new(call)), syntax)
    }

    /// Inlined code calls functions by name, so a local of the caller must not hide one.
    fn refuse_shadowed_helpers(&mut self, block: &syn::Block, call: &impl ToTokens) {
        struct Called<'a>(Vec<&'a syn::Ident>);
        impl<'a> syn::visit::Visit<'a> for Called<'a> {
            fn visit_expr_call(&mut self, call: &'a syn::ExprCall) {
                self.0.extend(as_ident(&call.func));
                syn::visit::visit_expr_call(self, call);
            }
        }
        if !macros::are_used_in(block) {
            return;
        }
        let mut called = Called(Vec::new());
        syn::visit::Visit::visit_block(&mut called, block);
        for name in called.0.into_iter().map(ToString::to_string) {
            let is_item = self.frame.scope.find(std::slice::from_ref(&name), None).is_some();
            if is_item && self.frame.lookup(&name).is_some() {
                let message = format!(
                    "this is inlined, and calls the function `{name}`, which a local hides here: rename the local"
                );
                self.errors.error(call, message);
            }
        }
    }
}
