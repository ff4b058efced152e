//! Inlining: a helper's body, built in the place of its call.
//!
//! What is ordinary Rust in it ends up in the caller's text, where a name, a `return` or a `?`
//! could mean something else. Such code is marked [`Effect::Unportable`]. A call that has any, and
//! nothing to do with the belief, stays a real call; otherwise it is an error.

use std::mem;
use std::rc::Rc;

use proc_macro2::Span;
use quote::{ToTokens, format_ident, quote};

use super::{Builder, Frame, Target, This};
use crate::ir::Type;
use crate::syntax::attributes::Marker;
use crate::syntax::mentions;
use crate::syntax::scope::{self, Scope};
use crate::syntax::types::{Failure, Returns, is_mutable, last_name};

use crate::tree::{
    Call, Callee, Checked, Effect, Kind, Let, Node, Pattern, PatternKind, Statement,
};

/// A function to inline, and where it was declared.
pub(super) struct Found {
    pub function: Rc<scope::Callee>,
    pub scope: Rc<Scope>,
    pub owner: Option<String>,
}

impl Builder<'_> {
    pub(super) fn can_inline(&self, found: &Found, arguments: usize) -> bool {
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

    pub(super) fn inline(
        &mut self,
        found: &Found,
        callee: Callee,
        arguments: Vec<Node>,
        tried: bool,
        syntax: &impl ToTokens,
    ) -> Node {
        let scope::Callee { attrs, sig, block } = &*found.function;
        let returns = Returns::of(sig, block, &self.context.options);
        let results = self.results_around();
        let unwrapped = tried && returns.is_result() && results.is_some();
        let first = self.first();
        let label = self.label(None);
        let frame = Frame::new(found.scope.clone(), found.owner.clone(), sig, Target::Closure);
        let caller = mem::replace(&mut self.frame, frame);
        self.callers.push(caller);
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
        let is_action = matches!(callee, Callee::Own(_))
            && self.context.vertices.contains(&self.source.sig.ident);
        // An action must leave what a whole call would, and that is undone if it fails.
        let may_be_undone =
            returns.is_result() || returns.failure == Failure::Unseen && mentions(block, &["Err"]);
        let is_undone = is_action && may_be_undone && sig.receiver().is_some_and(is_mutable);
        let call = Call {
            is_action,
            callee,
            arguments,
            body,
            fallible: returns.raises() || unwrapped || is_undone,
            unwrapped,
            results: results.unwrap_or_default(),
            generic: !self.frame.generics.is_empty() || mentions(&sig.inputs, &["impl"]),
            output: value.and_then(|ty| self.spelled(ty)),
        };
        self.calls.pop();
        self.callers.pop().into_iter().for_each(|caller| self.frame = caller);
        self.node(Kind::Call(Box::new(call)), syntax)
    }

    /// Whether `path`, which is being inlined, would name something else in the caller.
    pub(super) fn is_captured(&self, path: &syn::Path) -> bool {
        let Some(first) = path.segments.first().map(|first| first.ident.to_string()) else {
            return false;
        };
        let home = |frame: &Frame| {
            frame.scope.find(std::slice::from_ref(&first), None).map(|found| Rc::as_ptr(&found.1))
        };
        let declared = home(&self.frame);
        let is_own = self.callers.iter().all(|caller| home(caller).is_none()) && declared.is_some();
        let hides = |caller: &Frame| {
            let has_local = path.segments.len() == 1 && caller.lookup(&first, None).is_some();
            has_local || caller.generics.contains(&first) || !is_own && home(caller) != declared
        };
        self.callers.iter().any(hides) || self.names_own_generics(path)
    }

    /// Whether `syntax` names a type or const parameter of the function that is being inlined.
    pub(super) fn names_own_generics(&self, syntax: &impl ToTokens) -> bool {
        !self.callers.is_empty() && mentions(syntax, &self.frame.generics)
    }

    pub(super) fn unportable(&mut self, children: Vec<Node>, syntax: &impl ToTokens) -> Node {
        self.verbatim(Effect::Unportable, children, syntax)
    }

    /// The `Result` types of the helpers that an error passes through, from the innermost, or
    /// `None` if one of them has none that can be named.
    pub(super) fn results_around(&self) -> Option<Vec<proc_macro2::TokenStream>> {
        let frames = self.callers.iter().chain([&self.frame]).rev();
        let inlined = frames.map_while(|frame| match &frame.target {
            Target::Inlined { unwrapped, .. } => Some(unwrapped.clone().flatten()),
            _ => None,
        });
        inlined.collect()
    }

    /// Makes sure that an unknown macro in a helper can leave only with an error: in a closure,
    /// any other `return` is ill typed.
    pub(super) fn contained(&mut self, mut node: Node, mac: &syn::Macro) -> Node {
        if !matches!(self.frame.target, Target::Inlined { .. }) {
            return node;
        }
        let (rt, results) = (self.context.options.runtime(), self.results_around());
        let Kind::Rust(rust) = &mut node.kind else { return node };
        let call = rust.template.take().unwrap_or_else(|| mac.to_token_stream());
        let own = results.as_ref().and_then(|results| results.first());
        if rust.children.iter().any(Node::uses_belief) && own.is_none() {
            return self.unportable(vec![node], mac);
        }
        let wrapped = match own {
            Some(own) => {
                quote!(#rt::contained(::core::option::Option::None::<#own>, || ::core::result::Result::Ok(#rt::Fell(#call))))
            }
            None => quote!(#rt::run(|| #rt::Fell(#call))),
        };
        rust.template = Some(wrapped);
        rust.exits.iter_mut().for_each(|exits| exits.only_fails = true);
        let inner = match results.filter(|results| !results.is_empty()) {
            Some(results) => self.node(Kind::Try(Box::new(node), None, results), mac),
            None => node,
        };
        self.node(Kind::Member(Box::new(inner), syn::parse_quote!(0)), mac)
    }
}
