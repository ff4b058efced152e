//! Prints a controller's module: the user's items, `World`, and the shadow.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::VisitMut;
use syn::{ImplItem, Item, parse_quote};

use super::controller::own_impl;
use super::function::Pipeline;
use super::sealed::Seal;
use crate::build::Context;
use crate::ir::Scalar;
use crate::lower::scalars::Scalars;
use crate::shadow::{Ensures, Shadow, silent};
use crate::syntax::attributes::{Marker, Unmark};
use crate::syntax::scope::is_derived;

use crate::syntax::{macros, mentions};
use crate::template::{self, Hole, Template, allow_lints};

/// What becomes of a function in an `impl` of the controller.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    /// It stays as it was written.
    Kept,
    /// It exists only inlined in others.
    Inlined,
    /// Its body is that of the model's function with this index.
    Generated(usize),
}

pub(super) struct Output<'a> {
    pub context: &'a Context,
    pub pipeline: &'a Pipeline<'a>,
    pub controller: &'a syn::ItemStruct,
    pub items: &'a [Item],
    pub seal: &'a Seal<'a>,
}

fn is_hidden(field: &syn::Field) -> bool {
    Marker::Hidden.among(&field.attrs).next().is_some()
}

impl Output<'_> {
    /// `fates` has an entry for each function of the controller, in order. The second result
    /// is the [copy](super::drivers::copy) of the controller that tests may make.
    pub fn module(&self, module: &syn::ItemMod, fates: &[Fate]) -> (Template, Template) {
        let mut code = Template::default();
        let mut fates = fates.iter().copied();
        let (mut items, mut debug) = (Vec::new(), TokenStream::new());
        for item in self.items {
            let own = own_impl(item, &self.controller.ident).is_some();
            let mut item = item.clone();
            match &mut item {
                Item::Struct(item) if item.ident == self.controller.ident => {
                    self.storage(item, &mut code);
                    debug = self.seal.flat_debug(item);
                }
                Item::Impl(block) if own => {
                    block.attrs.push(parse_quote!(#[allow(dead_code, clippy::unused_self)]));
                    let mut twins = Vec::new();
                    block.items.retain_mut(|item| {
                        let ImplItem::Fn(function) = item else { return true };
                        match fates.next() {
                            Some(Fate::Generated(index)) => {
                                let body = code.hole(Hole::Body(index));
                                function.block = parse_quote!({ #body });
                                function.attrs.insert(0, allow_lints());
                                twins.extend(self.in_place(function, index, &mut code));
                                true
                            }
                            Some(Fate::Kept) => {
                                Unmark.visit_impl_item_fn_mut(function);
                                self.seal.kept(function);
                                true
                            }
                            Some(Fate::Inlined) | None => false,
                        }
                    });
                    block.items.extend(twins);
                }
                Item::Impl(block) => {
                    for item in block.items.iter_mut().filter(macros::are_used_in) {
                        if let ImplItem::Fn(refused) = item {
                            refused.block = parse_quote!({ loop {} });
                        }
                    }
                }
                Item::Fn(helper) if macros::are_used_in(helper) => continue,
                // A variant may be made only by a `choose!`.
                Item::Enum(item) => item.attrs.push(parse_quote!(#[allow(dead_code)])),
                Item::Use(item) if mentions(item, &macros::NAMES) || mentions(item, &["blimp"]) => {
                    item.attrs.push(parse_quote!(#[allow(unused_imports)]))
                }
                _ => {}
            }
            if !super::outside::is_form(&item) {
                Unmark.visit_item_mut(&mut item);
                if !own {
                    self.seal.outside(&mut item);
                }
            }
            items.push(item);
        }
        let world = self.world(&mut code);
        let modelled = self.seal.declarations(self.items);
        let (obligations, sim) = (code.hole(Hole::Obligations), code.hole(Hole::Sim));
        let shadow = self.pipeline.has_shadow().then(|| self.shadow());
        // Without the shadow, what only hidden code uses would seem unused.
        let quiet = shadow.is_none().then(|| quote!(#[allow(unused)]));
        let syn::ItemMod { attrs, vis, ident, .. } = module;
        let (inner, outer): (Vec<_>, Vec<_>) =
            attrs.iter().partition(|attr| matches!(attr.style, syn::AttrStyle::Inner(_)));
        code.tokens = quote!(#quiet #(#outer)* #vis mod #ident { #(#inner)* #(#items)* #modelled #debug #world #shadow #sim #obligations });
        let generated = quote!(#modelled #world);
        let copy = super::drivers::copy::of_controller(self.controller, &items, generated, &code);
        (code, copy)
    }

    /// For a constructor `new`, the function `new_in`, unless the user has one of that name.
    fn in_place(
        &self,
        constructor: &syn::ImplItemFn,
        index: usize,
        code: &mut Template,
    ) -> Option<ImplItem> {
        let own = &constructor.sig.ident;
        let name = format_ident!("{own}_in");
        let taken = self
            .context
            .scope
            .find(&[self.controller.ident.to_string(), name.to_string()], None)
            .is_some();
        if taken || !self.pipeline.builders.contains(&index) {
            return None;
        }
        let mut twin = constructor.clone();
        let syn::ReturnType::Type(_, output) = &mut twin.sig.output else { return None };
        let syn::Type::Path(result) = &mut **output else { return None };
        let syn::PathArguments::AngleBracketed(arguments) =
            &mut result.path.segments.last_mut()?.arguments
        else {
            return None;
        };
        *arguments
            .args
            .iter_mut()
            .find(|argument| matches!(argument, syn::GenericArgument::Type(_)))? =
            parse_quote!(&'__slot mut Self);

        let (slot, body) = (template::slot(), code.hole(Hole::BodyInPlace(index)));
        let doc = format!(
            "Like [`Self::{own}`], but builds the controller in the place given, and not on the stack."
        );
        twin.attrs.retain(|attr| !attr.path().is_ident("doc"));
        twin.attrs.push(parse_quote!(#[doc = #doc]));
        twin.sig.ident = name;
        twin.sig.generics.params.insert(0, parse_quote!('__slot));
        twin.sig.inputs.insert(0, parse_quote!(#slot: &'__slot mut ::core::mem::MaybeUninit<Self>));
        twin.block = parse_quote!({ #body });
        Some(twin.into())
    }

    /// Replaces the hidden fields by the belief.
    fn storage(&self, item: &mut syn::ItemStruct, code: &mut Template) {
        let syn::Fields::Named(fields) = &mut item.fields else { return };
        let (name, ty) = (template::belief_field(), code.hole(Hole::Storage));
        fields.named = fields.named.iter().filter(|field| !is_hidden(field)).cloned().collect();
        self.seal.nest(fields);
        fields.named.push(parse_quote!(#name: #ty));
        item.attrs.push(parse_quote!(#[allow(dead_code, clippy::struct_excessive_bools)]));
        item.attrs.retain(|attr| !is_derived("Default", std::slice::from_ref(attr)));
    }

    /// What `World` derives.
    pub fn traits(&self) -> Vec<&'static str> {
        let mut traits =
            vec!["Clone", "Copy", "Debug", "PartialEq", "Eq", "PartialOrd", "Ord", "Hash"];
        let (enums, model) = (self.context.scope.enums.borrow(), &self.pipeline.model);
        for var in model.state() {
            if let Scalar::Enum(id) = model[var].ty {
                traits.retain(|name| is_derived(name, &enums.declaration(id).attrs));
            }
        }
        traits
    }

    fn world(&self, code: &mut Template) -> TokenStream {
        let (rt, enums) = (self.context.options.runtime(), self.context.scope.enums.borrow());
        let scalars = Scalars { enums: &enums, rt: &rt };
        let (mut declared, mut decoded, mut shown) = (Vec::new(), Vec::new(), Vec::new());
        let each =
            self.controller.fields.iter().zip(&self.context.fields).zip(&self.pipeline.fields);
        for ((syntax, field), vars) in each.filter(|entry| entry.0.1.hidden) {
            let name = &field.name;
            let docs: Vec<_> =
                syntax.attrs.iter().filter(|attr| attr.path().is_ident("doc")).collect();
            let doc = docs
                .is_empty()
                .then(|| format!("The value of `{name}` in this world."))
                .into_iter();
            let Some(ty) = &field.ty else { continue };
            let spelled = scalars.spell(ty);
            declared.push(quote!(#(#docs)* #(#[doc = #doc])* pub #name: #spelled));
            let value = scalars.join(
                ty,
                &mut vars.iter().map(|var| code.hole(Hole::Stored(*var)).to_token_stream()),
            );
            decoded.push(quote!(#name: #value));
            shown.push((format!("{name}: {{}}"), scalars.shown(ty, &quote!(self.#name))));
        }
        let traits = self.traits().into_iter().map(|name| format_ident!("{name}"));
        let (allow, field, key, lane) =
            (allow_lints(), template::belief_field(), template::key(), template::lane());
        let syn::ItemStruct { vis, ident, generics, .. } = self.controller;
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let (labels, shown): (Vec<_>, Vec<_>) = shown.into_iter().unzip();
        let format = format!("World {{{{ {} }}}}", labels.join(", "));
        let weighted = self.context.weight.map(|ty| {
let (ty, weight) = (template::real(ty, &rt), template::private("weight"));
quote! {
                /// Each world of the belief, once, with its probability.
                pub fn weighted_worlds(&self) -> impl ::core::iter::Iterator<Item = (World, #ty)> + '_ {
                    ::core::iter::Iterator::map(self.#field.weighted_worlds(), |(#key, #lane, #weight)| (World { #(#decoded,)* }, #weight))
                }
            }
});
        let doc = format!("One way that the hidden state of a [`{ident}`] may be.");
        quote! {
            #[doc = #doc]
            #[derive(#(#traits),*)]
            #allow
            #vis struct World { #(#declared,)* }

            #rt::if_defmt! {
                #allow
                const _: () = {
                    use #rt::defmt;
                    impl defmt::Format for World {
                        fn format(&self, formatter: defmt::Formatter<'_>) {
                            defmt::write!(formatter, #format #(, #shown)*);
                        }
                    }
                };
            }

            #allow
            impl #parameters #ident #arguments #bounds {
                /// How many worlds the belief has.
                #[must_use]
                pub fn world_count(&self) -> u64 {
                    self.#field.world_count()
                }

                /// Each world of the belief, once.
                pub fn worlds(&self) -> impl ::core::iter::Iterator<Item = World> + '_ {
                    ::core::iter::Iterator::map(self.#field.worlds(), |(#key, #lane)| World { #(#decoded,)* })
                }

                #weighted
            }
        }
    }

    fn shadow(&self) -> TokenStream {
        let mut shadow = Shadow::new(self.context, &self.pipeline.inferred);
        let mut items = Vec::new();
        for item in self.items {
            match (item, own_impl(item, &self.controller.ident)) {
                (_, Some(block)) => {
                    let mut block = block.clone();
                    for item in &mut block.items {
                        if let ImplItem::Fn(function) = item {
                            let scope = if function.sig.receiver().is_some() {
                                Ensures::Receiver
                            } else {
                                Ensures::Constructed
                            };
                            function.block =
                                shadow.body(&function.sig, &function.attrs, &function.block, scope);
                            function.attrs.retain(|attr| attr.path().is_ident("cfg"));
                        }
                    }
                    items.push(block.to_token_stream());
                }
                (Item::Fn(helper), _) if macros::are_used_in(helper) => {
                    let (sig, body) = (
                        &helper.sig,
                        shadow.body(&helper.sig, &[], &helper.block, Ensures::Receiver),
                    );
                    items.push(quote!(#sig #body));
                }
                _ => {}
            }
        }
        let syn::ItemStruct { ident, generics, attrs, .. } = self.controller;
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let fields =
            self.controller.fields.iter().map(|syn::Field { attrs, ident, ty, .. }| {
                let conditions = attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
                quote!(#(#conditions)* #ident: #ty)
            });
        let ranges = self.controller.fields.iter().map(|field| Shadow::ranges(&field.attrs));
        let (silent, invariants) = (silent(), shadow.invariants(self.controller));
        let others = self
            .items
            .iter()
            .filter(|item| own_impl(item, ident).is_none() && !super::outside::is_form(item));
        let helpers = shadow.helpers(others);
        let all = self.items;
        let types = shadow.types_are_builtin(&quote!(#(#all)*));
        let this = crate::syntax::flatten(invariants.clone())
            .into_iter()
            .find(|token| token.to_string() == "self");
        let this = this.map_or_else(|| quote!(self), |this| quote!(#this));
        let (hidden, cloned) = (template::private("specifications"), is_derived("Clone", attrs));
        let clone = cloned.then(|| {
            quote!(
                fn clone(&self) -> Self {
                    loop {}
                }
            )
        });
        let weighted = self.context.weight.map(|ty| {
let ty = template::real(ty, &self.context.options.runtime());
quote!(fn weighted_worlds(&self) -> impl ::core::iter::Iterator<Item = (World, #ty)> + '_ { ::core::iter::empty() })
});
        quote! {
            #silent
            const _: () = { #types #helpers };
            #silent
            const _: () = {
                struct #ident #generics #bounds { #(#fields,)* }
                #(#items)*
                impl #parameters #ident #arguments #bounds {
                    fn #hidden(&#this) { #(#ranges)* #invariants }
                    fn world_count(&self) -> u64 { 0 }
                    fn worlds(&self) -> impl ::core::iter::Iterator<Item = World> + '_ { ::core::iter::empty() }
                    #weighted
                    #clone
                }
            };
        }
    }
}
