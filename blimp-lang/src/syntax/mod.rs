//! Reading the surface syntax: options, attributes, macros, types and constants.

pub(crate) mod attributes;
pub(crate) mod constants;
pub(crate) mod exact;
pub(crate) mod expected;
pub(crate) mod macros;
pub(crate) mod operators;
pub(crate) mod options;
pub(crate) mod sample;
pub(crate) mod scope;
pub(crate) mod text;
pub(crate) mod types;

use proc_macro2::{TokenStream, TokenTree};

/// Looks through parentheses, and the invisible groups that `macro_rules!` leaves.
#[must_use]
pub fn peel(mut expr: &syn::Expr) -> &syn::Expr {
    loop {
        expr = match expr {
            syn::Expr::Paren(inner) => &inner.expr,
            syn::Expr::Group(inner) => &inner.expr,
            _ => return expr,
        }
    }
}

/// The identifier that `expr` is, if any.
#[must_use]
pub fn as_ident(expr: &syn::Expr) -> Option<&syn::Ident> {
    match peel(expr) {
        syn::Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// The argument of `name(argument)`, if that is what `expr` is.
pub(crate) fn argument_of<'a>(name: &str, expr: &'a syn::Expr) -> Option<&'a syn::Expr> {
    match peel(expr) {
        syn::Expr::Call(call) if call.args.len() == 1 && as_ident(&call.func)? == name => {
            call.args.first()
        }
        _ => None,
    }
}

/// The same for `Ok` or `Err`, which may also be written as `Result::Ok`, `Ok::<..>` or `anyhow::Ok`.
pub(crate) fn payload_of<'a>(variant: &str, expr: &'a syn::Expr) -> Option<&'a syn::Expr> {
    let syn::Expr::Call(call) = peel(expr) else { return None };
    let syn::Expr::Path(syn::ExprPath { qself: None, path, .. }) = peel(&call.func) else {
        return None;
    };
    let parent = path.segments.iter().nth_back(1);
    let is_result =
        parent.is_none_or(|parent| parent.ident == "Result" || parent.ident == "anyhow");
    call.args
        .first()
        .filter(|_| is_result && call.args.len() == 1 && types::last_name(path) == variant)
}

/// All tokens in order, with each group before its contents.
pub(crate) fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    let mut flat = Vec::new();
    let mut open = vec![tokens.into_iter()];
    while let Some(level) = open.last_mut() {
        match level.next() {
            Some(token) => {
                if let TokenTree::Group(group) = &token {
                    open.push(group.stream().into_iter());
                }
                flat.push(token);
            }
            None => drop(open.pop()),
        }
    }
    flat
}

/// Whether one of `words` occurs anywhere in `syntax`.
pub(crate) fn mentions(syntax: &impl quote::ToTokens, words: &[impl AsRef<str>]) -> bool {
    let is_word = |token: &TokenTree| matches!(token, TokenTree::Ident(id) if words.iter().any(|word| id == word));
    flatten(syntax.to_token_stream()).iter().any(is_word)
}

/// Whether `syntax` has `name` before round brackets.
pub(crate) fn has_call(syntax: &impl quote::ToTokens, name: &str) -> bool {
    flatten(syntax.to_token_stream()).windows(2).any(|two| {
        matches!(two, [TokenTree::Ident(word), TokenTree::Group(group)] if word == name && group.delimiter() == proc_macro2::Delimiter::Parenthesis)
    })
}
