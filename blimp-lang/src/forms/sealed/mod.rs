//! Makes rustc refuse every write to a modelled field outside the controller's methods.
//!
//! The user's `struct Pump { running: bool, .. }` is compiled as
//!
//! ```text
//! struct Pump { __modelled: __Modelled, .. }
//! struct __Modelled { running: bool }
//! ```
//!
//! In a method that blimp has a model of, `self.running` becomes `self.__modelled.running`. All
//! other code finds the field through `Deref`. There is no `DerefMut`, so it can read the field and
//! cannot change it, however it came by the controller.
//!
//! A private method that changes the fields is modelled only as a part of its callers. It is
//! renamed in the same way, so that no other code can call it.

mod debug;
mod readers;
mod rewrite;

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{Item, parse_quote};

pub(super) use self::readers::{known_controllers, names_controller};
use self::rewrite::member;
use super::controller::own_impl;
use crate::build::Context;
use crate::lower::scalars::Scalars;
use crate::syntax::types::{is_mutable, last_name};
use crate::syntax::{flatten, macros, mentions, scope};
use crate::template::{allow_lints, modelled_field, modelled_struct};

/// Rust's own, which add no method that reads a field.
const DERIVES: [&str; 6] = ["Clone", "Copy", "Debug", "PartialEq", "Eq", "Hash"];

pub(super) struct Seal<'a> {
    controller: &'a syn::ItemStruct,
    /// The names of the modelled fields.
    fields: Vec<Ident>,
    /// Whether they are all `Copy`.
    is_copy: bool,
    /// The private methods that change them, and are no steps of the model.
    helpers: Vec<Ident>,
    /// The methods that take `&self`.
    inspectors: Vec<Ident>,
}

impl<'a> Seal<'a> {
    pub fn new(
        context: &Context,
        controller: &'a syn::ItemStruct,
        items: &[Item],
        helpers: Vec<Ident>,
    ) -> Self {
        let modelled = context.fields.iter().filter(|field| field.is_modelled());
        let blocks = items.iter().filter_map(|item| own_impl(item, &controller.ident));
        let inspector = |item: &syn::ImplItem| {
            let syn::ImplItem::Fn(function) = item else { return None };
            let receiver = function.sig.receiver()?;
            (receiver.reference.is_some() && !is_mutable(receiver))
                .then(|| function.sig.ident.clone())
        };
        let (rt, enums) = (context.options.runtime(), context.scope.enums.borrow());
        let scalars = Scalars { enums: &enums, rt: &rt };
        Self {
            controller,
            is_copy: modelled.clone().flat_map(|field| &field.ty).all(|ty| scalars.is_copy(ty)),
            fields: modelled.map(|field| field.name.clone()).collect(),
            helpers,
            inspectors: blocks.flat_map(|block| &block.items).filter_map(inspector).collect(),
        }
    }

    fn is_modelled(&self, field: &syn::Field) -> bool {
        field.ident.as_ref().is_some_and(|name| self.fields.contains(name))
    }

    /// Replaces the modelled ones among the controller's `fields` by the struct that holds them.
    pub fn nest(&self, fields: &mut syn::FieldsNamed) {
        if self.fields.is_empty() {
            return;
        }
        let (name, ty) = (modelled_field(), modelled_struct());
        fields.named =
            fields.named.iter().filter(|field| !self.is_modelled(field)).cloned().collect();
        fields.named.push(parse_quote!(#name: #ty));
    }

    /// The struct of the modelled fields, and the way to read them if any of `items` may need it.
    pub fn declarations(&self, items: &[Item]) -> TokenStream {
        if self.fields.is_empty() {
            return TokenStream::new();
        }
        let syn::ItemStruct { attrs, ident, generics, fields, .. } = self.controller;
        let derives = attrs
            .iter()
            .filter(|attr| mentions(attr, &["derive"]) && !mentions(attr, &["Default"]));
        // The controller may implement by hand what one of its derives needs.
        let has = |name: &str| derives.clone().any(|attr| mentions(attr, &[name]));
        let needed = [
            ("PartialEq", has("Eq") || has("PartialOrd") || has("Ord")),
            ("Eq", has("Ord")),
            ("PartialOrd", has("Ord")),
            ("Copy", scope::is_derived("Clone", attrs) && self.is_copy),
        ];
        let needed = needed.iter().filter(|(name, is_needed)| *is_needed && !has(name));
        let needed: Vec<_> = needed.map(|(name, _)| format_ident!("{name}")).collect();
        let fields = fields.iter().filter(|field| self.is_modelled(field));
        let fields = fields.map(|field| spell_self(field.to_token_stream(), ident));
        let (name, ty, allow) = (modelled_field(), modelled_struct(), allow_lints());
        let mut declarations = quote! {
            #[doc(hidden)]
            #(#derives)*
            #[derive(#(#needed),*)]
            #allow
            #[allow(missing_copy_implementations, missing_debug_implementations, unreachable_pub)]
            pub struct #ty { #(#fields,)* }
        };
        // A `Deref` shows in the controller's interface, and the user may have one of their own.
        let has_own_derive =
            scope::derives(attrs).iter().any(|path| !DERIVES.contains(&last_name(path).as_str()));
        if (has_own_derive || self.is_read_unseen(items))
            && !items.iter().any(|item| self.is_own_deref(item))
        {
            let (parameters, arguments, bounds) = generics.split_for_impl();
            declarations.extend(quote! {
                #[doc(hidden)]
                #allow
                impl #parameters ::core::ops::Deref for #ident #arguments #bounds {
                    type Target = #ty;

                    fn deref(&self) -> &#ty {
                        &self.#name
                    }
                }
            });
        }
        declarations
    }

    fn is_own_deref(&self, item: &Item) -> bool {
        let Item::Impl(syn::ItemImpl { trait_: Some((_, path, _)), self_ty, .. }) = item else {
            return false;
        };
        last_name(path) == "Deref" && names_controller(self_ty, &self.controller.ident)
    }

    /// Whether `items` may name a modelled field other than as `self.field` in a method.
    fn is_read_unseen(&self, items: &[Item]) -> bool {
        items.iter().any(|item| {
            let code = if let Some(block) = own_impl(item, &self.controller.ident) {
                let bodies = block.items.iter().map(|item| match item {
                    syn::ImplItem::Fn(function) => {
                        // A `const fn` stays as it was written. Another may not.
                        let is_kept = function.sig.constness.is_some();
                        self.in_method(
                            &function.sig,
                            function.block.to_token_stream(),
                            is_kept.then_some(&function.block),
                        )
                    }
                    other => other.to_token_stream(),
                });
                bodies.collect()
            } else {
                let mut item = item.clone();
                self.outside(&mut item);
                item.to_token_stream()
            };
            let is_unsealed = |tokens: &[TokenTree]| {
                let is_sealed =
                    matches!(&tokens[0], TokenTree::Ident(base) if *base == modelled_field());
                !is_sealed && member(&tokens[1..]).is_some_and(|name| self.fields.contains(name))
            };
            macros::has_unknown(&code) || flatten(code).windows(3).any(is_unsealed)
        })
    }
}

/// `code`, with the name of `controller` for each `Self`.
fn spell_self(code: TokenStream, controller: &Ident) -> TokenStream {
    let spell = |token| match token {
        TokenTree::Ident(word) if word == "Self" => controller.clone().into(),
        TokenTree::Group(group) => {
            let mut copy = Group::new(group.delimiter(), spell_self(group.stream(), controller));
            copy.set_span(group.span());
            copy.into()
        }
        other => other,
    };
    code.into_iter().map(spell).collect()
}
