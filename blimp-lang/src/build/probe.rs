//! Asks rustc how a macro can leave: whether it can return `Ok`, and whether it can fall through.
//!
//! The tests expand the macro once more, in a closure that is never called, with stand-ins for the
//! variables that it names. The types that rustc infers there give the answers, as `Exits` in the
//! runtime explains. So `if k > 5 { bail!("..") }` is known to fail, whoever wrote `bail!`.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::{Builder, Form, Target, This};
use crate::syntax::{macros, mentions};
use crate::template::private;
use crate::tree::LocalId;

/// The variables that a probe declares, each with its type.
type StandIns = Vec<(Ident, TokenStream)>;

impl Builder<'_> {
    /// An expression for whether `mac` can return `Ok`, and whether it can fall through. There is
    /// none if it may mean something else where the tests are.
    pub(super) fn probe(&self, mac: &syn::Macro) -> Option<TokenStream> {
        let sig = self.source.sig;
        let syn::ReturnType::Type(_, output) = &sig.output else { return None };
        let (Target::Caller { result: true } | Target::Inlined { unwrapped: Some(_), .. }) =
            &self.frame.target
        else {
            return None;
        };
        let output = match &self.frame.target {
            Target::Inlined { unwrapped, .. } => unwrapped.clone().flatten()?,
            _ => output.to_token_stream(),
        };
        let output = match &self.context.controller {
            Some(controller) if self.context.generics.is_empty() => {
                without_self(output, controller)
            }
            _ => output,
        };
        let both = quote!(#output #mac);
        let is_portable = self.source.form != Form::Block
            && sig.asyncness.is_none()
            && !self.frame.is_unsafe
            && Rc::ptr_eq(&self.frame.scope, &self.context.scope)
            && !self.is_generic(&both)
            && !mentions(&both, &["Self", "impl", "break", "continue"])
            && !self.context.late_macros.iter().any(|name| mentions(mac, &[name.to_string()]));
        if !is_portable {
            return None;
        }

        let mut stand_ins = StandIns::new();
        let mut mac = mac.clone();
        mac.tokens = self.with_stand_ins(mac.tokens, &mut stand_ins)?;
        let (names, types): (Vec<_>, Vec<_>) = stand_ins.into_iter().unzip();
        let (rt, exits) = (self.context.options.runtime(), private("exits"));
        Some(quote!({
                    let #exits = #rt::probe::Exits::NEW;
                    #exits.of(::core::option::Option::None::<#output>, || {
                        #(let mut #names: #types = #rt::shadow::any();)*
                        loop { #exits.falls_with({ #mac; }); };
                        loop {}
                    });
                    (#exits.success.has_values(), #exits.rest.has_values())
        }))
    }

    /// `tokens`, with a stand-in for each `self.field`. `None` if they name a variable that can
    /// have no stand-in.
    fn with_stand_ins(&self, tokens: TokenStream, stand_ins: &mut StandIns) -> Option<TokenStream> {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let is_punct = |at: Option<usize>, signs: &str| matches!(at.and_then(|at| tokens.get(at)), Some(TokenTree::Punct(sign)) if signs.contains(sign.as_char()));
        let (mut out, mut at) = (TokenStream::new(), 0);
        while let Some(token) = tokens.get(at) {
            let mut kept = token.clone();
            match token {
                TokenTree::Group(group) => {
                    let inner = self.with_stand_ins(group.stream(), stand_ins)?;
                    kept = Group::new(group.delimiter(), inner).into();
                }
                TokenTree::Ident(word) if word == "self" => {
                    let (This::Controller, true, Some(TokenTree::Ident(name))) =
                        (self.frame.this, is_punct(Some(at + 1), "."), tokens.get(at + 2))
                    else {
                        return None;
                    };
                    let field = &self.context.fields[self.field_named(name)?.0];
                    let (stand_in, ty) =
                        (private(&format!("field{}", stand_ins.len())), &field.syntax);
                    let is_call = matches!(tokens.get(at + 3), Some(TokenTree::Group(next)) if next.delimiter() == Delimiter::Parenthesis);
                    if is_call || self.is_generic(ty) || mentions(ty, &["Self"]) {
                        return None;
                    }
                    stand_ins.push((stand_in.clone(), ty.to_token_stream()));
                    kept = stand_in.into();
                    at += 2;
                }
                TokenTree::Ident(word) => {
                    let is_member =
                        is_punct(at.checked_sub(1), ".") && !is_punct(at.checked_sub(2), ".");
                    let is_in_path = is_punct(at.checked_sub(1), ":")
                        && is_punct(at.checked_sub(2), ":")
                        || is_punct(Some(at + 1), ":") && is_punct(Some(at + 2), ":");
                    let is_called = matches!(tokens.get(at + 1), Some(TokenTree::Group(_)))
                        || is_punct(Some(at + 1), "!")
                            && matches!(tokens.get(at + 2), Some(TokenTree::Group(_)));
                    let is_keyword = syn::parse2::<Ident>(token.clone().into()).is_err();
                    match self.frame.local(word) {
                        _ if is_member || is_in_path => {}
                        Some(local) => stand_ins.push(self.stand_in(local)?),
                        None if is_called || is_keyword || is_item(&word.to_string()) => {}
                        // It may be a variable that another macro declared.
                        None => return None,
                    }
                }
                TokenTree::Literal(literal) => {
                    if let syn::Lit::Str(format) = syn::Lit::new(literal.clone()) {
                        for name in macros::captures(&format.value()) {
                            match self.frame.lookup(&name, None) {
                                Some(local) => stand_ins.push(self.stand_in(local)?),
                                None if name.starts_with(char::is_lowercase) => return None,
                                None => {}
                            }
                        }
                    }
                }
                TokenTree::Punct(_) => {}
            }
            out.extend([kept]);
            at += 1;
        }
        Some(out)
    }

    fn stand_in(&self, local: LocalId) -> Option<(Ident, TokenStream)> {
        let local = &self.locals[local.0];
        let ty = self.types.resolve(local.ty)?;
        let (rt, enums) = (self.context.options.runtime(), self.context.scope.enums.borrow());
        let is_settled = !matches!(self.types.term(local.ty), crate::tree::Term::Integer);
        let spelled = crate::lower::scalars::Scalars { enums: &enums, rt: &rt }.spell(&ty);
        is_settled.then(|| (local.name.clone(), spelled))
    }
}

/// Whether `name` is written as that of a type or a const is.
fn is_item(name: &str) -> bool {
    name.starts_with(char::is_uppercase) || crate::ir::IntType::named(name).is_some()
}

fn without_self(ty: TokenStream, controller: &Ident) -> TokenStream {
    let spell = |token| match token {
        TokenTree::Ident(word) if word == "Self" => controller.clone().into(),
        other => other,
    };
    ty.into_iter().map(spell).collect()
}
