//! Warns at each claim that gets no test.
//!
//! The claims are found in the tokens, and those that were lowered are struck off. So one that the
//! model never comes to, for whatever reason, is not passed over in silence.

use proc_macro2::{Delimiter, LineColumn, Span, TokenStream, TokenTree};
use quote::quote_spanned;

use crate::ir::SiteId;
use crate::syntax::{flatten, mentions};

/// The attributes that start a model of its own.
const FORMS: [&str; 4] = ["program", "controller", "certified", "policy"];

/// Why some claims have no tests.
#[derive(Clone, Copy)]
pub(super) enum Reason {
    Block,
    InImpl,
    NotModelled,
}

/// A claim as it was written.
struct Written {
    span: Span,
    /// Where each of its tokens starts.
    starts: Vec<LineColumn>,
}

/// A warning for each claim in `code` that is not among the `tested`.
pub(super) fn warnings(
    code: TokenStream,
    tested: &[(SiteId, Span)],
    reason: Reason,
) -> TokenStream {
    let note = match reason {
        Reason::Block => {
            "a `belief!` block has no tests, so this claim is not proved: make the block a `#[blimp::program]`, or give it the option `obligations = false`"
        }
        Reason::InImpl => {
            "a program in an `impl` has no tests, so this claim is not proved: make it a free function, or give it the option `obligations = false`"
        }
        Reason::NotModelled => {
            "this claim is not proved, as it is in code that blimp has no model of, or that never runs: move it out of any closure, macro or `#[cfg]`, into a public method or a program"
        }
    };
    let mut claims = Vec::new();
    find(code, &mut claims);
    claims.retain(|claim| !tested.iter().any(|(_, span)| claim.starts.contains(&span.start())));
    let warning = |claim: &Written| {
        // A macro can give no warning of its own. `warn(warnings)` keeps it from being an error.
        quote_spanned! {claim.span=>
            #[warn(warnings, deprecated)]
            #[allow(non_upper_case_globals, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            const _: () = {
                #[deprecated(note = #note)]
                const unproved_claim: () = ();
                unproved_claim
            };
        }
    };
    claims.iter().map(warning).collect()
}

/// Adds the claims in `code`, but for those of another model within it.
fn find(code: TokenStream, claims: &mut Vec<Written>) {
    let tokens: Vec<_> = code.into_iter().collect();
    // From the attribute of a model to the end of its body.
    let mut is_in_form = false;
    for (at, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else { continue };
        let is_attribute =
            matches!(&tokens[..at], [.., TokenTree::Punct(hash)] if hash.as_char() == '#');
        let invoked = match &tokens[..at] {
            [.., TokenTree::Ident(name), TokenTree::Punct(bang)] if bang.as_char() == '!' => {
                Some(name)
            }
            _ => None,
        };
        let first = group.stream().into_iter().next();
        let claim = match (&first, invoked) {
            (_, Some(name)) if name == "check" => Some(name.span()),
            (Some(TokenTree::Ident(name)), _)
                if is_attribute
                    && ["invariant", "ensures", "bound"].iter().any(|own| name == own) =>
            {
                Some(name.span())
            }
            _ => None,
        };
        let path =
            group.stream().into_iter().take_while(|token| !matches!(token, TokenTree::Group(_)));
        is_in_form |= is_attribute && mentions(&path.collect::<TokenStream>(), &FORMS);
        if is_in_form || invoked.is_some_and(|name| name == "belief") {
            is_in_form &= group.delimiter() != Delimiter::Brace;
        } else if let Some(span) = claim {
            let starts = flatten(group.stream()).iter().map(|token| token.span().start()).collect();
            claims.push(Written { span, starts });
        } else {
            find(group.stream(), claims);
        }
    }
}
