//! Invariants and postconditions as a twin tests them, at run time.
//!
//! A claim that might not compile there is left to the proofs: a model must build whether or not
//! anyone simulates it.

use std::collections::{HashMap, HashSet};
use std::{mem, ptr};

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::sync::{Catch, has_steps};
use super::{Code, Lowerer, Side, Value};
use crate::ir::{Cause, FunctionKind, Origin, RealType, Stmt};
use crate::syntax::mentions;
use crate::template::{self, initial, private, twin};
use crate::tree::{Claim, Effect, Kind, LocalId, Node, Root};

#[derive(Default)]
pub(super) struct Claims {
    /// Whether one is being lowered, and whether it is a postcondition.
    in_hand: Option<bool>,
    /// Whether the code in hand runs in a closure that returns a `blimp::Result`.
    pub has_own_result: bool,
    /// The locals that have a macro which names them, whatever has come to shadow them.
    named: HashSet<LocalId>,
    /// The value of each `old(..)`.
    olds: HashMap<*const Node, (TokenStream, Option<Value>)>,
}

fn namer(local: LocalId) -> Ident {
    private(&format!("local{}", local.0))
}

/// The variable that holds the result while the postconditions are tested.
pub(super) fn outcome() -> Ident {
    private("outcome")
}

/// The observable locals that `node` names and does not declare.
fn free(node: &Node) -> Vec<LocalId> {
    let mut locals = Vec::new();
    node.walk(&mut |part| match part.kind {
        Kind::Variable(Root::Local(local)) if local < node.first.0 && !part.is_hidden() => {
            locals.push(local)
        }
        _ => {}
    });
    locals
}

/// The outermost `old(..)`s in `node`.
fn olds<'n>(node: &'n Node, found: &mut Vec<&'n Node>) {
    match &node.kind {
        Kind::Old(inner) => found.push(inner),
        _ => node.children().into_iter().for_each(|child| olds(child, found)),
    }
}

impl<'a> Lowerer<'a> {
    /// The postconditions that a twin may be able to test.
    fn postconditions(&self) -> impl Iterator<Item = &'a Claim> + use<'a> {
        let names_blindly = |node: &Node| match &node.kind {
            Kind::Rust(rust) => {
                matches!(rust.effect, Effect::Bail | Effect::Anything)
                    || rust.template.is_none() && !rust.children.is_empty()
            }
            other => matches!(other, Kind::Expected(_) | Kind::Try(..)),
        };
        let claims = self.input.twin.map(|_| &self.input.function.ensures).into_iter().flatten();
        claims.filter(move |claim| !claim.query.any(names_blindly))
    }

    /// Whether a value of type `ty` is sure to be left where it is by any use.
    fn is_copied(&self, ty: crate::tree::Ty) -> bool {
        let ty = self.input.function.types.resolve_with(ty, Some(RealType::F32));
        ty.is_some_and(|ty| self.scalars(|scalars| scalars.is_copy(&ty)))
    }

    /// Whether the hidden locals that `node` names have been declared.
    fn is_bound(&self, node: &Node) -> bool {
        !node.any(|part| match part.kind {
            Kind::Variable(Root::Local(local)) if local < node.first.0 && part.is_hidden() => {
                self.bindings[local.0].value.is_none()
            }
            _ => false,
        })
    }

    fn is_withheld(&self, local: LocalId) -> bool {
        self.input.twin.is_some_and(|twin| twin.withheld.iter().any(|own| own.0 == local))
    }

    /// Follows the binding of `local` with a macro that names it, if a postcondition does.
    pub(super) fn name_for_claims(&mut self, local: LocalId) {
        let function = self.input.function;
        let inputs = self.input.sig.inputs.iter().filter_map(|input| match input {
            syn::FnArg::Typed(input) => Some(&*input.ty),
            syn::FnArg::Receiver(_) => None,
        });
        let is_shared = function.parameters.iter().zip(inputs).any(|(pattern, ty)| {
            pattern.as_local() == Some(local)
                && matches!(ty, syn::Type::Reference(reference) if reference.mutability.is_none())
        });
        if self.postconditions().any(|claim| free(&claim.query).contains(&local))
            && (is_shared || self.is_copied(function.locals[local.0].ty))
            && !self.is_withheld(local)
            && self.claims.named.insert(local)
        {
            let (namer, name) = (namer(local), &function.locals[local.0].name);
            self.rust.extend(quote!(macro_rules! #namer { () => { #name } }));
        }
    }

    /// An expression for a `Result` of what `lower` gives, unless that has errors or moves the worlds.
    fn attempt_claim(
        &mut self,
        node: &Node,
        lower: impl FnOnce(&mut Self) -> TokenStream,
    ) -> Option<TokenStream> {
        let (errors, fallible) = (mem::take(self.errors), mem::replace(&mut self.fallible, true));
        let is_in_claim = mem::replace(&mut self.claims.has_own_result, true);
        let (work, open, tables) =
            (mem::take(&mut self.work), self.open.clone(), self.tables.len());
        let (stmts, (before, rust)) = self.nested(|this| this.collect(lower));
        let refusals = mem::replace(self.errors, errors);
        self.claims.has_own_result = is_in_claim;
        (self.fallible, self.work, self.open) = (fallible, work, open);
        let lacks_self =
            self.input.sig.receiver().is_none() && mentions(&quote!(#before #rust), &["self"]);
        if !refusals.is_empty() || has_steps(&stmts) || lacks_self {
            self.tables.truncate(tables);
            return None;
        }
        let goes = self.any_bool(node);
        self.stmts.push(Stmt::If(goes, stmts, Vec::new()));
        let rt = &self.rt;
        Some(quote!(#rt::run(|| -> #rt::Result<_> { #before ::core::result::Result::Ok(#rust) })))
    }

    /// Keeps the value of each `old(..)`, at the start of a twin.
    pub(super) fn save_olds(&mut self) {
        let Some(twin) = self.input.twin else { return };
        let mut nodes = Vec::new();
        self.postconditions().for_each(|claim| olds(&claim.query, &mut nodes));
        for node in nodes {
            let is_known = |local: &LocalId| self.claims.named.contains(local);
            let nests = node.any(|part| matches!(part.kind, Kind::Old(_) | Kind::Twin(_)));
            if !free(node).iter().all(is_known) || !self.is_bound(node) || nests {
                continue;
            }
            let name = private(&format!("old{}", self.claims.olds.len()));
            let saved = if node.is_hidden() && twin.raises {
                let (open, value) = (mem::take(&mut self.open), self.hidden(node));
                let value =
                    self.seen(node.ty).map(|ty| self.snapshot(Side::Worlds, node, &ty, value));
                self.open = open;
                (quote!(()), value)
            } else if !node.is_hidden() && self.is_copied(node.ty) {
                let sync = self.sync(Catch::All);
                self.rust.extend(quote!(#sync;));
                let Some(rust) = self.attempt_claim(node, |this| this.observable(node).rust) else {
                    continue;
                };
                self.rust.extend(quote!(let #name = #rust;));
                let value = self.modelled(node.ty).map(|ty| self.havoc("old", &ty, Origin::Rust));
                (quote!((#name?)), value)
            } else {
                continue;
            };
            self.claims.olds.insert(ptr::from_ref(node), saved);
        }
    }

    /// `old(node)` in a twin.
    pub(super) fn saved(&self, node: &Node) -> Option<Code> {
        let (rust, value) = self.claims.olds.get(&ptr::from_ref(node))?.clone();
        Some(Code { rust, value })
    }

    /// How a postcondition spells `root`, if not as it was written.
    pub(super) fn spelling(&self, root: Root) -> Option<TokenStream> {
        let twin = self.input.twin.filter(|_| self.claims.in_hand == Some(true))?;
        let local = match root {
            Root::Local(local) => local,
            Root::Field(field) => {
                let name = initial(&self.input.context.fields[field.0].name);
                return (self.input.kind == FunctionKind::Constructor).then(|| quote!(#name));
            }
        };
        if let Some((_, Some((ty, first)))) = twin.withheld.iter().find(|own| own.0 == local) {
            let play = twin::play();
            let value = self.scalars(|scalars| scalars.read(ty, &quote!(#play.arguments), *first));
            return Some(quote!((#value)));
        }
        let (namer, outcome) = (namer(local), outcome());
        match self.claims.named.contains(&local) {
            true => Some(quote!((#namer!()))),
            false => (local == self.input.function.result).then(|| quote!(#outcome)),
        }
    }

    /// Has the host told if the two real numbers in `operands` are close, in a claim.
    pub(super) fn compared_in_claim(
        &self,
        operands: &[TokenStream],
        print: impl Fn(&[TokenStream]) -> TokenStream,
    ) -> TokenStream {
        let ([a, b], Some(_)) = (operands, self.claims.in_hand) else { return print(operands) };
        let (play, x, y) = (twin::play(), private("x"), private("y"));
        let test = print(&[quote!(#x), quote!(#y)]);
        quote!(({ let (#x, #y) = (#a, #b); let (#x, #y) = #play.compared(#x, #y); #test }))
    }

    fn test_claim(
        &mut self,
        claim: &Claim,
        what: &str,
        is_postcondition: bool,
    ) -> Option<TokenStream> {
        self.claims.in_hand = Some(is_postcondition);
        let holds = self.attempt_claim(&claim.query, |this| this.condition(&claim.query).0);
        self.claims.in_hand = None;
        let name = claim.name.as_ref().map_or(what.to_owned(), |name| format!("`{name}`"));
        let site = self.site(Cause::Claim, &claim.query.tokens);
        let site = template::site_with(&quote!(Claim(#name)), &self.model[site], &self.rt);
        let (play, held) = (twin::play(), private("held"));
        holds.map(|holds| quote!({ let #held = #holds; #play.claim(#site, #held); }))
    }

    /// Tests the invariant of a loop.
    pub(super) fn test_invariant(&mut self, claim: &Claim) {
        let mut named = Vec::new();
        claim.query.walk(&mut |part| named.extend(part.root()));
        let is_unseen =
            |root: &Root| matches!(root, Root::Local(local) if self.is_withheld(*local));
        if self.fallible
            && !matches!(claim.query.kind, Kind::Bound(_))
            && !named.iter().any(is_unseen)
        {
            let (sync, test) =
                (self.sync(Catch::All), self.test_claim(claim, "the loop invariant", false));
            self.rust.extend(quote!(#sync; #test));
        }
    }

    /// Statements that test the postconditions, where the function succeeds with `result`.
    pub(super) fn test_postconditions(&mut self, result: Option<Value>) -> Option<TokenStream> {
        let (twin, function) = (self.input.twin?, self.input.function);
        let has_result =
            twin.result.is_some() && self.is_copied(function.locals[function.result.0].ty);
        self.bindings[function.result.0].value = result;
        let is_ready = |claim: &&Claim| {
            let mut nodes = Vec::new();
            olds(&claim.query, &mut nodes);
            let is_known = |local: &LocalId| {
                self.claims.named.contains(local)
                    || *local == function.result && has_result
                    || twin.withheld.iter().any(|own| own.0 == *local && own.1.is_some())
            };
            self.is_bound(&claim.query)
                && free(&claim.query).iter().all(is_known)
                && nodes.into_iter().all(|node| self.saved(node).is_some())
        };
        let ready: Vec<_> = self.postconditions().filter(is_ready).collect();
        ready.first()?;
        let is_own = self.input.context.controller.as_ref() != Some(&self.input.sig.ident);
        let what = if is_own { "the postcondition" } else { "the invariant" };
        let sync = self.sync(Catch::All);
        let tests = ready.into_iter().filter_map(|claim| self.test_claim(claim, what, true));
        Some(quote!(#sync; #(#tests)*))
    }
}
