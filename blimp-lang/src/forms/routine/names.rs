//! Refuses the names in a routine that blimp would read in one way, and its author in another.

use proc_macro2::{Ident, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};

use crate::diagnostics::Diagnostics;
use crate::ir::{Model, Scalar};
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::flatten;

/// The names that some patterns bind, without any `r#`.
#[derive(Default)]
struct Bound(Vec<Ident>);

impl Visit<'_> for Bound {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.0.push(pattern.ident.unraw());
        visit::visit_pat_ident(self, pattern);
    }
}

/// The names that `pattern` binds, without any `r#`.
pub(super) fn bound_by(pattern: &syn::Pat) -> Vec<Ident> {
    let mut bound = Bound::default();
    bound.visit_pat(pattern);
    bound.0
}

fn parameters(sig: &syn::Signature) -> Vec<Ident> {
    let mut bound = Bound::default();
    bound.visit_signature(sig);
    bound.0
}

fn claims(marker: Marker, function: &syn::ItemFn) -> impl Iterator<Item = Claim> {
    marker.among(&function.attrs).filter_map(|attr| attr.parse_args().ok())
}

/// Whether `claim` has `name` other than as a field or a method.
fn reads(claim: &Claim, name: &Ident) -> bool {
    let mut dots = 0;
    for token in flatten(claim.query.to_token_stream()) {
        match token {
            TokenTree::Punct(punct) if punct.as_char() == '.' => dots += 1,
            // After two dots it is the end of a range.
            TokenTree::Ident(word) if dots != 1 && word.unraw() == *name => return true,
            _ => dots = 0,
        }
    }
    false
}

/// A postcondition sees the locals of the outermost block, so it would read one of those in place of
/// the parameter that it shadows.
pub(super) fn check_shadowed_parameters(function: &syn::ItemFn, errors: &mut Diagnostics) {
    let parameters = parameters(&function.sig);
    for stmt in &function.block.stmts {
        let syn::Stmt::Local(local) = stmt else { continue };
        for name in bound_by(&local.pat) {
            if parameters.contains(&name)
                && claims(Marker::Ensures, function).any(|claim| reads(&claim, &name))
            {
                let message =
                    format!("this shadows the parameter `{name}`, which a claim names: rename it");
                errors.error(&name, message);
            }
        }
    }
}

fn declares(block: &syn::Block, name: &Ident) -> bool {
    block.stmts.iter().any(|stmt| match stmt {
        syn::Stmt::Item(
            syn::Item::Const(syn::ItemConst { ident, .. })
            | syn::Item::Static(syn::ItemStatic { ident, .. })
            | syn::Item::Enum(syn::ItemEnum { ident, .. })
            | syn::Item::Struct(syn::ItemStruct { ident, .. })
            | syn::Item::Type(syn::ItemType { ident, .. })
            | syn::Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, .. }),
        ) => ident == name,
        _ => false,
    })
}

/// The front end takes the items of the body for a module's. So `self::NAME` would find one of
/// those, where rustc looks outside the function.
pub(super) fn check_self_paths(function: &syn::ItemFn, errors: &mut Diagnostics) {
    for tokens in flatten(function.to_token_stream()).windows(4) {
        if let [
            TokenTree::Ident(first),
            TokenTree::Punct(colon),
            TokenTree::Punct(_),
            TokenTree::Ident(name),
        ] = tokens
            && first == "self"
            && colon.as_char() == ':'
            && declares(&function.block, name)
        {
            let message = format!(
                "`{name}` is declared both in this function and outside it: rename one of them"
            );
            errors.error(name, message);
        }
    }
}

/// `#[ensures(result = a)]` is a claim named `result`, which says that `a` is true. Where both are
/// `bool`s, the `==` that was surely meant would compile too.
pub(super) fn check_claim_names(function: &syn::ItemFn, model: &Model, errors: &mut Diagnostics) {
    let parameters = parameters(&function.sig);
    let all = claims(Marker::Requires, function).chain(claims(Marker::Ensures, function));
    for name in all.filter_map(|claim| claim.name) {
        let is_value = name.unraw() == "result" || parameters.contains(&name.unraw());
        let variable = model.variables.iter().find(|variable| name == variable.name);
        if is_value && variable.is_some_and(|variable| variable.ty == Scalar::Bool) {
            let message = format!(
                "this only gives the claim the name `{name}`: write `==` to compare, or choose another name"
            );
            errors.error(&name, message);
        }
    }
}
