//! A second copy of a model's code, in which tests can try other sizes of `memory`.
//!
//! It goes in a block of its own, where its names hide those of the real code.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{ImplItem, Item, parse_quote};

use crate::forms::controller::own_impl;
use crate::forms::sealed::names_controller;
use crate::syntax::scope::is_derived;
use crate::template::{Template, allow_lints};

/// The struct of `controller` and its own `impl`s, from among the `items` of its module and the
/// items that were `generated` for it. Their holes are those of `code`.
pub(crate) fn of_controller(
    controller: &syn::ItemStruct,
    items: &[Item],
    generated: TokenStream,
    code: &Template,
) -> Template {
    let mut tokens = TokenStream::new();
    for item in items {
        if let Some(block) = own_impl(item, &controller.ident) {
            copy_impl(block).to_tokens(&mut tokens);
        } else if let Item::Struct(declaration) = item
            && declaration.ident == controller.ident
        {
            copy_struct(declaration).to_tokens(&mut tokens);
        }
    }
    for item in syn::parse2::<syn::File>(generated).into_iter().flat_map(|file| file.items) {
        if let Item::Impl(block) = item
            && names_controller(&block.self_ty, &controller.ident)
        {
            block.to_tokens(&mut tokens);
        }
    }
    Template { tokens, holes: code.holes.clone() }
}

/// The program with these attributes and this signature. Its `body` is a hole of `code`.
pub(crate) fn of_program(
    attrs: &[syn::Attribute],
    sig: &syn::Signature,
    body: &Ident,
    code: &Template,
) -> Template {
    let mut attrs = attrs.to_vec();
    keep_harmless(&mut attrs);
    let allow = allow_lints();
    Template { tokens: quote!(#allow #(#attrs)* #sig { #body }), holes: code.holes.clone() }
}

/// Keeps conditions and lints. Any other attribute may mean something that must not happen twice, as `#[no_mangle]` does.
fn keep_harmless(attrs: &mut Vec<syn::Attribute>) {
    attrs.retain(|attr| ["cfg", "allow", "expect"].iter().any(|name| attr.path().is_ident(name)));
}

fn copy_struct(declaration: &syn::ItemStruct) -> syn::ItemStruct {
    let mut copy = declaration.clone();
    keep_harmless(&mut copy.attrs);
    if is_derived("Clone", &declaration.attrs) {
        copy.attrs.push(parse_quote!(#[derive(::core::clone::Clone)]));
    }
    for field in &mut copy.fields {
        keep_harmless(&mut field.attrs);
    }
    copy
}

fn copy_impl(block: &syn::ItemImpl) -> syn::ItemImpl {
    let mut copy = block.clone();
    keep_harmless(&mut copy.attrs);
    for item in &mut copy.items {
        let ImplItem::Fn(function) = item else { continue };
        keep_harmless(&mut function.attrs);
        // The copy's belief is on the heap, and a `const fn` cannot drop that.
        if function.sig.receiver().is_some_and(|receiver| receiver.reference.is_none()) {
            function.sig.constness = None;
        }
    }
    copy
}
