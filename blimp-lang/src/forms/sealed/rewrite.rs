//! Rewrites `base.field` to go through the struct of the modelled fields.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::{Seal, known_controllers};
use crate::forms::Body;
use crate::syntax::types::is_mutable;
use crate::template::modelled_field;

/// What some code may do to the modelled fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// It is a method of the model, and `is_exclusive` if it takes `&mut self`.
    Method {
        is_exclusive: bool,
    },
    Read,
    /// Its base is a controller that is owned and not `mut`, so a field may be moved out.
    Move,
}

impl Seal<'_> {
    /// The `code` of a function of the controller's own `impl`, as it is compiled. If it is the `body`
    /// as that was written, it may also read the controllers among its parameters directly.
    pub(super) fn in_method(
        &self,
        sig: &syn::Signature,
        mut code: TokenStream,
        body: Option<&syn::Block>,
    ) -> TokenStream {
        if let Some(body) = body {
            let mut others = known_controllers(sig, body, &self.controller.ident, true);
            others.retain(|name| name != "self");
            code = self.rewrite(code, &others, Access::Read);
        }
        // The model takes `self: Alias` to be shared, whatever the alias allows.
        let access = match sig.receiver() {
            Some(receiver) if receiver.colon_token.is_some() && !is_mutable(receiver) => {
                Access::Read
            }
            receiver => Access::Method {
                is_exclusive: receiver
                    .is_some_and(|own| own.reference.is_some() && is_mutable(own)),
            },
        };
        self.rewrite(code, &[format_ident!("self")], access)
    }

    /// Rewrites the generated code of such a function.
    pub fn generated(&self, body: &mut Body) {
        let undo = body.undo.iter_mut().flat_map(|undo| [&mut undo.save, &mut undo.restore]);
        for code in undo.chain([&mut body.code.tokens]) {
            *code = self.in_method(&body.sig, std::mem::take(code), None);
        }
    }

    /// Rewrites such a function that stays as the user wrote it.
    pub fn kept(&self, function: &mut syn::ImplItemFn) {
        let written = function.block.clone();
        replace_body(&mut function.block, |code| {
            self.in_method(&function.sig, code, Some(&written))
        });
        if self.helpers.contains(&function.sig.ident) {
            function.sig.ident = renamed(&function.sig.ident);
        }
    }

    /// `code`, with each `base.field` going through the struct of the modelled fields.
    pub(super) fn rewrite(
        &self,
        code: TokenStream,
        bases: &[Ident],
        access: Access,
    ) -> TokenStream {
        let tokens: Vec<_> = code.into_iter().collect();
        let mut out = TokenStream::new();
        // The body of a nested function has a `self` of its own.
        let mut is_before_nested_body = false;
        let mut rest = &tokens[..];
        while let Some((token, after)) = rest.split_first() {
            let before = &tokens[..tokens.len() - rest.len()];
            rest = after;
            if is_base(token, bases, access)
                && (matches!(access, Access::Method { .. }) || !is_qualified(before))
                && let Some(replacement) = self.sealed(token, after, access)
            {
                out.extend(replacement);
                rest = &after[2..];
                continue;
            }
            match token {
                TokenTree::Group(group)
                    if is_before_nested_body && group.delimiter() == Delimiter::Brace =>
                {
                    is_before_nested_body = false;
                    token.to_tokens(&mut out);
                }
                TokenTree::Group(_)
                    if !matches!(access, Access::Method { .. })
                        && ends_in_quoting_macro(before) =>
                {
                    token.to_tokens(&mut out)
                }
                TokenTree::Group(group) => {
                    let inner = self.rewrite(group.stream(), bases, access);
                    let mut copy = Group::new(crate::template::delimiter(group), inner);
                    copy.set_span(group.span());
                    copy.to_tokens(&mut out);
                }
                _ => {
                    let is_fn = matches!(token, TokenTree::Ident(word) if word == "fn");
                    is_before_nested_body |= is_fn && matches!(after, [TokenTree::Ident(_), ..]);
                    token.to_tokens(&mut out);
                }
            }
        }
        out
    }

    /// What replaces `base` and the first two tokens `after` it, if those name something sealed.
    fn sealed(&self, base: &TokenTree, after: &[TokenTree], access: Access) -> Option<TokenStream> {
        let name = member(after)?;
        let span = proc_macro2::Span::call_site().located_at(base.span());
        let is_call = match &after[2..] {
            [TokenTree::Group(arguments), ..] => arguments.delimiter() == Delimiter::Parenthesis,
            [TokenTree::Punct(a), TokenTree::Punct(b), ..] => {
                [a.as_char(), b.as_char()] == [':'; 2]
            }
            _ => false,
        };
        if is_call {
            return match access {
                Access::Method { .. } if self.helpers.contains(name) => {
                    let name = renamed(name);
                    Some(quote!(#base.#name))
                }
                // On a `&mut`, rustc would prefer a trait's `&mut self` method of the same name.
                Access::Method { is_exclusive: true } if self.inspectors.contains(name) => {
                    Some(quote_spanned!(span=> (&*#base).#name))
                }
                Access::Method { .. } | Access::Read | Access::Move => None,
            };
        }
        let nested = modelled_field();
        self.fields.contains(name).then(|| match access {
            Access::Method { .. } | Access::Move => quote!(#base.#nested.#name),
            Access::Read => quote_spanned!(span=> (*&#base.#nested).#name),
        })
    }
}

fn renamed(helper: &Ident) -> Ident {
    format_ident!("__inlined_{}", helper, span = helper.span())
}

/// Whether `tokens` end in a macro that may show its arguments as they are written, as those of `tracing` do.
fn ends_in_quoting_macro(tokens: &[TokenTree]) -> bool {
    const QUOTING: [&str; 9] =
        ["dbg", "debug", "error", "event", "info", "span", "stringify", "trace", "warn"];
    matches!(tokens, [.., TokenTree::Ident(name), TokenTree::Punct(bang)] if bang.as_char() == '!' && QUOTING.iter().any(|own| name == own))
}

fn is_dot(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(dot) if dot.as_char() == '.')
}

/// Whether a name that follows `tokens` is a field, the end of a path, or a macro's parameter.
fn is_qualified(tokens: &[TokenTree]) -> bool {
    let sign =
        |token: &TokenTree| if let TokenTree::Punct(sign) = token { sign.as_char() } else { ' ' };
    let mut signs = tokens.iter().rev().map(sign);
    match (signs.next(), signs.next()) {
        (Some('.'), Some('.')) => false,
        (Some('.' | '$'), _) | (Some(':'), Some(':')) => true,
        _ => false,
    }
}

/// The name in `.name`, if `tokens` start so.
pub(super) fn member(tokens: &[TokenTree]) -> Option<&Ident> {
    match tokens {
        [dot, TokenTree::Ident(name), ..] if is_dot(dot) => Some(name),
        _ => None,
    }
}

/// Whether `token` is one of `bases`, perhaps in brackets.
fn is_base(token: &TokenTree, bases: &[Ident], access: Access) -> bool {
    let TokenTree::Group(group) = token else {
        return matches!(token, TokenTree::Ident(name) if bases.contains(name));
    };
    // Round brackets may hold the arguments of a call, but a method gives `self` to none.
    let is_transparent = match group.delimiter() {
        Delimiter::None => true,
        Delimiter::Parenthesis => matches!(access, Access::Method { .. }),
        Delimiter::Brace | Delimiter::Bracket => false,
    };
    let inner: Vec<_> = group.stream().into_iter().take(2).collect();
    is_transparent && matches!(&inner[..], [only] if is_base(only, bases, access))
}

pub(super) fn replace_body(
    block: &mut syn::Block,
    replace: impl FnOnce(TokenStream) -> TokenStream,
) {
    let statements = &block.stmts;
    let code = replace(quote!(#(#statements)*));
    block.stmts = vec![syn::Stmt::Expr(syn::Expr::Verbatim(code), None)];
}
