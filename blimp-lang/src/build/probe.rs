//! Asks rustc how a macro can leave: whether it can return `Ok`, and whether it can fall through.
//!
//! The tests expand the macro once more, in a closure that is never called, with stand-ins for the
//! variables that it names. The types that rustc infers there give the answers, as `Exits` in the
//! runtime explains. So `if k > 5 { bail!("..") }` is known to fail, whoever wrote `bail!`.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::{Builder, Form, Target, This};
use crate::syntax::attributes::Marker;
use crate::syntax::{flatten, macros, mentions, types};
use crate::template::private;
use crate::tree::LocalId;

/// The variables that a probe declares, each with its type.
type StandIns = Vec<(Ident, TokenStream)>;

impl Builder<'_> {
    /// An expression for whether `mac` can return `Ok`, and whether it can fall through. There is
    /// none if it may mean something else where the tests are.
    pub(super) fn probe(&self, mac: &syn::Macro) -> Option<TokenStream> {
        let sig = self.source.sig;
        let output = match (&self.frame.target, &sig.output) {
            (Target::Caller { result: true }, syn::ReturnType::Type(_, ty)) => ty.to_token_stream(),
            (Target::Inlined { unwrapped, .. }, _) => unwrapped.clone().flatten()?,
            _ => return None,
        };
        let both = quote!(#output #mac);
        let is_portable = self.source.form != Form::Block
            && sig.asyncness.is_none()
            && !self.frame.is_unsafe
            && self.frame.generics.is_empty()
            && Rc::ptr_eq(&self.frame.scope, &self.context.scope)
            && self.can_name_in_probe(&both)
            && !mentions(&both, &["impl", "break", "continue"])
            && !self.context.has_late_macro;
        if !is_portable {
            return None;
        }

        let mut stand_ins = StandIns::new();
        let mut mac = mac.clone();
        mac.tokens = self.with_stand_ins(mac.tokens, &mut stand_ins)?;
        let (names, types): (Vec<_>, Vec<_>) = stand_ins.into_iter().unzip();
        let (rt, exits, local) =
            (self.context.options.runtime(), private("exits"), private("local"));
        let output_type = quote!(::core::option::Option::None::<#output>);
        // rustc cannot infer the type of an `Ok(x.into())` without help. That is risked only where
        // a claim is likely to need the answer.
        let written: syn::Type = syn::parse2(output.clone()).ok()?;
        let success = types::named(&written)?.1.first().copied();
        let is_unit =
            success.is_none_or(|ty| matches!(ty, syn::Type::Tuple(unit) if unit.elems.is_empty()));
        let has_claims = Marker::Ensures.among(self.source.attrs).next().is_some();
        let settle = (!is_unit && !has_claims).then(|| quote!(#exits.settle(#output_type);));
        let answers = quote!({
            let (#local, #exits) = ((), #rt::probe::Exits::NEW);
            #settle
            #exits.of(#output_type, || {
                loop {
                    #(let mut #names: #types = #rt::shadow::any();)*
                    #exits.falls_with({ #mac; });
                };
                loop {}
            });
            (#exits.success.has_success(&#local, #output_type), #exits.rest.has_values())
        });
        Some(match self.context.controller.as_ref().filter(|_| !self.context.has_parameters) {
            // The macro may name `Self`.
            Some(controller) => quote!({
                trait __Exits { fn __exits() -> (::core::primitive::bool, ::core::primitive::bool) ; }
                impl __Exits for #controller {
                    fn __exits() -> (::core::primitive::bool, ::core::primitive::bool) #answers
                }
                <#controller as __Exits>::__exits()
            }),
            None => answers,
        })
    }

    fn can_name_in_probe(&self, syntax: &impl ToTokens) -> bool {
        let has_lifetime = flatten(syntax.to_token_stream()).windows(2).any(|two| {
            matches!(two, [TokenTree::Punct(tick), TokenTree::Ident(name)] if tick.as_char() == '\'' && name != "static")
        });
        let names_self = self.context.has_parameters && mentions(syntax, &["Self"]);
        !has_lifetime && !names_self && !self.is_generic(syntax)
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
                    let ty = &field.syntax;
                    let is_call = matches!(tokens.get(at + 3), Some(TokenTree::Group(next)) if next.delimiter() == Delimiter::Parenthesis);
                    if is_call || !self.can_name_in_probe(ty) {
                        return None;
                    }
                    // A place that outlives the closure, as the field does.
                    let rt = self.context.options.runtime();
                    let place = quote!(*#rt::shadow::any::<&'static mut #ty>());
                    kept = Group::new(Delimiter::Parenthesis, place).into();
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
