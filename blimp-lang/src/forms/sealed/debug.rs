//! A `Debug` for the controller that does not show how its fields are stored.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse_quote;

use super::Seal;
use crate::syntax::{mentions, scope};
use crate::template::{allow_lints, belief_field, modelled_field};

impl Seal<'_> {
    /// Takes `Debug` out of the derives of `compiled`, the controller's struct, and gives an `impl`
    /// that shows the modelled fields among the others.
    pub fn flat_debug(&self, compiled: &mut syn::ItemStruct) -> TokenStream {
        let mut derives = scope::derives(&compiled.attrs);
        let Some(at) = derives
            .iter()
            .position(|path| path.is_ident("Debug"))
            .filter(|_| !self.fields.is_empty())
        else {
            return TokenStream::new();
        };
        derives.remove(at);
        let place =
            compiled.attrs.iter().position(|attr| attr.path().is_ident("derive")).unwrap_or(0);
        compiled.attrs.retain(|attr| !attr.path().is_ident("derive"));
        compiled.attrs.insert(place, parse_quote!(#[derive(#(#derives),*)]));

        let (ident, mut generics) = (&compiled.ident, compiled.generics.clone());
        let parameters: Vec<_> = generics.type_params().map(|own| own.ident.clone()).collect();
        let names: Vec<_> = parameters.iter().map(Ident::to_string).collect();
        let bounds = &mut generics.make_where_clause().predicates;
        bounds.extend(
            parameters
                .iter()
                .map(|name| -> syn::WherePredicate { parse_quote!(#name: ::core::fmt::Debug) }),
        );
        let (nested, belief, shown) =
            (modelled_field(), belief_field(), crate::template::private("shown"));
        let mut lines = TokenStream::new();
        for field in &self.controller.fields {
            let (name, ty) = (&field.ident, &field.ty);
            let conditions = field.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
            let label = name.as_ref().map(|name| name.unraw().to_string());
            if self.is_modelled(field) {
                lines.extend(quote!(#shown.field(#label, &self.#nested.#name);));
            } else if compiled.fields.iter().any(|kept| kept.ident == *name) {
                if mentions(ty, &names)
                    && !mentions(ty, &["Self".to_owned(), ident.to_string()])
                    && !scope::is_conditional(&field.attrs)
                {
                    bounds.push(parse_quote!(#ty: ::core::fmt::Debug));
                }
                lines.extend(quote!(#(#conditions)* #shown.field(#label, &self.#name);));
            }
        }
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let (allow, title, label) = (allow_lints(), ident.to_string(), belief.to_string());
        quote! {
            #[automatically_derived]
            #allow
            #[allow(private_bounds)]
            impl #parameters ::core::fmt::Debug for #ident #arguments #bounds {
                fn fmt(&self, #shown: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    let mut #shown = #shown.debug_struct(#title);
                    #lines
                    #shown.field(#label, &self.#belief).finish()
                }
            }
        }
    }
}
