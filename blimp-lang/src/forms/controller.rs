//! `#[blimp::controller]`: finds the struct and its methods, and checks them.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{ImplItem, Item, parse_quote};

use super::function::{Pipeline, REFUSED};
use super::module::{Fate, Output};
use super::sealed::Seal;
use super::unproved::Reason;
use super::{Accepted, Refused, outside};
use crate::analysis::propagate;
use crate::build::{Context, Form, Source, build};
use crate::diagnostics::{At, Diagnostics};
use crate::graph::Driven;
use crate::syntax::attributes::Marker;
use crate::syntax::options::Options;
use crate::syntax::scope::{Scope, derives, is_conditional};
use crate::syntax::types::is_mutable;
use crate::syntax::{macros, mentions, types};

/// The methods that every controller gets.
const GENERATED: [&str; 2] = ["world_count", "worlds"];

/// Checks a module marked `#[blimp::controller(options)]`.
///
/// # Errors
/// With all that is wrong with it.
pub fn controller(options: TokenStream, item: TokenStream) -> Result<Accepted, Refused> {
    let mut errors = Diagnostics::default();
    let mut options = Options::parse(options, &mut errors);
    options.enter_module();
    let (module, mut items) = match super::program::parse(item, &mut errors) {
        Some(Item::Mod(mut module)) if module.content.is_some() => {
            let items = module.content.take().map(|content| content.1).unwrap_or_default();
            (module, items)
        }
        other => {
            if let Some(item) = other {
                let message = "`#[blimp::controller]` goes on a module with its items inline: `mod name { pub struct .. impl .. }`";
                errors.error_at(At::head_of(&item), message);
            }
            return Err(Refused::bare(errors));
        }
    };
    let Some(controller) = &find_struct(&module, &items, &mut errors).cloned() else {
        return Err(Refused::bare(errors));
    };
    let as_written = quote::quote!(#(#items)*);
    let graphs = Driven::take(&mut items, &options, &mut errors);
    let home = home(controller, &items);
    // They come last, so that the methods which they call are in the model already.
    let vertices = graphs.methods.iter().map(|method| method.item.clone().into());
    items.extend((!graphs.methods.is_empty()).then(|| {
        let attrs = vec![parse_quote!(#[allow(non_snake_case)])];
        syn::ItemImpl { attrs, items: vertices.collect(), ..home.clone() }.into()
    }));
    let written = items.len();
    items.extend(graphs.plain_code());
    let vertex =
        |name: &syn::Ident| graphs.methods.iter().position(|own| own.item.sig.ident == *name);
    let name = &controller.ident;
    let blocks = || items.iter().filter_map(|item| own_impl(item, name));
    let functions = || {
        blocks().flat_map(|block| {
            block.items.iter().filter_map(move |item| match item {
                ImplItem::Fn(function) => Some((block, function)),
                _ => None,
            })
        })
    };

    let scope = Scope::new(None, items.iter());
    let weight = macros::samples(quote::quote!(#(#items)*)).then_some(options.weight);
    let fields = crate::fields::read(controller, &scope, weight.is_some(), &mut errors);
    let is_private =
        |function: &syn::ImplItemFn| matches!(function.vis, syn::Visibility::Inherited);
    let private = functions()
        .filter(|entry| is_private(entry.1))
        .map(|entry| entry.1.sig.ident.clone())
        .collect();
    let declared = blocks().map(|block| &block.generics).chain([&controller.generics]);
    let parameters = declared.flat_map(|own| {
        own.type_params().map(|p| &p.ident).chain(own.const_params().map(|p| &p.ident))
    });
    let generics = parameters.map(ToString::to_string).collect();
    let context = Context {
        options,
        scope,
        weight,
        controller: Some(name.clone()),
        fields,
        private,
        vertices: graphs.methods.iter().map(|own| own.item.sig.ident.clone()).collect(),
        generics,
        is_routine: false,
        borrowers: items.iter().filter_map(borrower).collect(),
        has_parameters: !controller.generics.params.is_empty(),
        has_late_macro: has_late_macro(&items),
    };
    outside::check(&items, &context, &mut errors);
    check_struct(controller, &items, &mut errors);

    // A module that names a `Sim` means one from elsewhere, unless that is in a test.
    let mut code =
        items.iter().filter(|item| !matches!(item, Item::Mod(inner) if inner.ident != "Sim"));
    let has_sim = context.options.sim.unwrap_or_else(|| !code.any(|item| mentions(item, &["Sim"])));
    let mut pipeline = Pipeline::new(&context, module.ident.to_string(), has_sim, errors);
    let (mut fates, mut called) = (Vec::new(), vec![BTreeSet::new(); graphs.methods.len()]);
    for (at, starter) in graphs.starters().enumerate() {
        let earlier = graphs.starters().take(at).map(|own| own.to_string());
        let own = functions().map(|own| own.1.sig.ident.to_string());
        let generated = GENERATED.into_iter().chain(["truth", "controller"]).map(str::to_owned);
        if own.chain(generated).chain(earlier).any(|own| starter == own) {
            let message = format!(
                "a method `{starter}` starts this mission, and that name is taken: rename one"
            );
            pipeline.errors.error(&starter, message);
        }
    }
    let mut helpers = Vec::new();
    for (block, function) in functions() {
        context.scope.enter_impl(Some(&block.self_ty));
        let source = Source {
            attrs: &function.attrs,
            sig: &function.sig,
            block: &function.block,
            form: Form::Associated,
        };
        let own = &function.sig.ident;
        if GENERATED.iter().any(|generated| own == generated)
            || weight.is_some() && own == "weighted_worlds"
        {
            pipeline.errors.error(
                own,
                format!("every controller has a method `{own}` already: rename this one"),
            );
            fates.push(Fate::Inlined);
            continue;
        }
        let changes = function.sig.receiver().is_some_and(is_mutable);
        let called_by = |code: &dyn ToTokens| outside::calls(code.to_token_stream(), own);
        let inside = called_by(
            &controller.attrs.iter().map(ToTokens::to_token_stream).collect::<TokenStream>(),
        ) || functions().any(|(_, other)| {
            // What a mission changes the controller by is a step of its own.
            let is_step = changes && vertex(&other.sig.ident).is_some() && vertex(own).is_none();
            other.sig.ident != *own && called_by(other) && !is_step
        });
        let from_outside = items.iter().any(|item| {
            let is_named =
                || called_by(item) || changes && outside::has_path_to(item.to_token_stream(), own);
            own_impl(item, name).is_none() && !matches!(item, Item::Struct(_)) && is_named()
        });
        let builds = mentions(&function.sig.output, &["Self".to_owned(), name.to_string()]);
        fates.push(if is_private(function) && inside && !from_outside && !builds {
            // It is checked where it is inlined.
            let tree = build(&context, source, &mut pipeline.errors);
            propagate(&tree, &context.fields);
            if let Some(claim) = tree.ensures.first() {
                let message = "a private method that others call is inlined in them, where its \
                    `#[ensures]` would go unproved: make it a `check!` at its end";
                pipeline.errors.error(&claim.query.tokens, message);
            }
            // What is called on another controller is not inlined, so it is a step of its own.
            let on_another = || {
                functions().any(|other| {
                    outside::calls_on_another(other.1.block.to_token_stream(), own, &context)
                })
            };
            if !tree.requires.is_empty() || tree.uses_belief() {
                Fate::Inlined
            } else if changes && on_another() {
                pipeline.add(source).map_or(Fate::Kept, Fate::Generated)
            } else {
                helpers.extend(changes.then(|| own.clone()));
                Fate::Kept
            }
        } else if is_conditional(&block.attrs) && macros::are_used_in(function) {
            pipeline.errors.error(
                own,
                "blimp cannot tell whether a `#[cfg]` on an `impl` holds: put it on each method",
            );
            Fate::Generated(REFUSED)
        } else {
            let vertex = vertex(own).map(|at| (&graphs.methods[at], &mut called[at]));
            pipeline.add_as(source, vertex).map_or(Fate::Kept, Fate::Generated)
        });
        pipeline.sim.iter_mut().for_each(|sim| sim.place(block, &function.vis));
        pipeline.drivers.place(block);
    }
    context.scope.enter_impl(None);
    // A name that is also that of a step, in another `impl`, stays.
    let count = |name: &syn::Ident| functions().filter(|own| own.1.sig.ident == *name).count();
    let all = helpers.clone();
    helpers.retain(|name| all.iter().filter(|other| *other == name).count() == count(name));
    if Marker::Invariant.among(&controller.attrs).next().is_some() {
        let (sig, block) = (parse_quote!(fn #name(&self)), parse_quote!({}));
        pipeline.add(Source {
            attrs: &controller.attrs,
            sig: &sig,
            block: &block,
            form: Form::Invariants,
        });
    }
    pipeline.model.missions = graphs.missions(&pipeline.model, &called);
    items.truncate(written);
    items.push(Item::Verbatim(graphs.items(&home)));
    items.push(Item::Verbatim(pipeline.warnings(as_written, Reason::NotModelled)));
    let seal = Seal::new(&context, controller, &items, helpers);
    let output =
        Output { context: &context, pipeline: &pipeline, controller, items: &items, seal: &seal };
    let ((code, copy), traits) = (output.module(&module, &fates), output.traits());
    pipeline.drivers.controller(controller, &items, copy);
    let sim = pipeline.sim.take().map(|sim| {
        let missions = graphs.simulated(&home, |name| sim.given(name));
        sim.controller(controller, &traits, missions)
    });
    let mut accepted = pipeline.finish(code, sim)?;
    let twins = accepted.sim.iter_mut().flat_map(|sim| &mut sim.bodies).map(|twin| &mut twin.0);
    accepted.bodies.iter_mut().chain(twins).for_each(|body| seal.generated(body));
    Ok(accepted)
}

/// Whether a macro is defined after the first function or `impl` among `items`.
fn has_late_macro(items: &[Item]) -> bool {
    let mut late = items.iter().skip_while(|item| !matches!(item, Item::Fn(_) | Item::Impl(_)));
    late.any(|item| matches!(item, Item::Macro(definition) if definition.ident.is_some()))
}

/// An empty `impl` of the controller, like that of its own which asks most of its parameters.
fn home(controller: &syn::ItemStruct, items: &[Item]) -> syn::ItemImpl {
    let blocks = items.iter().filter_map(|item| own_impl(item, &controller.ident));
    let bounds = |block: &&syn::ItemImpl| {
        let (generics, bounds) = (&block.generics, &block.generics.where_clause);
        quote::quote!(#generics #bounds).to_string().len()
    };
    let (name, (parameters, arguments, clause)) =
        (&controller.ident, controller.generics.split_for_impl());
    match blocks.max_by_key(bounds) {
        Some(block) => syn::ItemImpl { attrs: Vec::new(), items: Vec::new(), ..block.clone() },
        None => parse_quote!(impl #parameters #name #arguments #clause {}),
    }
}

/// The name of `item`, if it is a type with a lifetime.
fn borrower(item: &Item) -> Option<String> {
    let (Item::Struct(syn::ItemStruct { ident, generics, .. })
    | Item::Enum(syn::ItemEnum { ident, generics, .. })
    | Item::Type(syn::ItemType { ident, generics, .. })) = item
    else {
        return None;
    };
    generics.lifetimes().next().map(|_| ident.to_string())
}

/// `item`, if it is an inherent `impl` of the type called `name`.
pub(super) fn own_impl<'a>(item: &'a Item, name: &syn::Ident) -> Option<&'a syn::ItemImpl> {
    let Item::Impl(block) = item else { return None };
    let (path, _) = types::named(&block.self_ty)?;
    (block.trait_.is_none() && *name == types::last_name(path)).then_some(block)
}

fn find_struct<'a>(
    module: &syn::ItemMod,
    items: &'a [Item],
    errors: &mut Diagnostics,
) -> Option<&'a syn::ItemStruct> {
    let structs = items.iter().filter_map(|item| match item {
        Item::Struct(item) => Some(item),
        _ => None,
    });
    let is_marked = |item: &&syn::ItemStruct| {
        let attrs = item.fields.iter().flat_map(|field| &field.attrs).chain(&item.attrs);
        attrs.filter_map(Marker::of).next().is_some()
    };
    let mut marked: Vec<_> = structs.clone().filter(is_marked).collect();
    if marked.is_empty() && structs.clone().count() == 1 {
        marked.extend(structs);
    }
    match marked[..] {
        [only] if matches!(only.fields, syn::Fields::Named(_)) => return Some(only),
        [only] => errors.error(&only.ident, "a controller has named fields: write `struct Name { #[hidden] field: bool }`"),
        [] => errors.error(&module.ident, "this module has no controller: add a struct with a `#[hidden]` field"),
        [_, second, ..] => errors.error(&second.ident, "a module holds one controller, and this is a second struct with hidden fields: give it a module of its own"),
    }
    None
}

fn check_struct(controller: &syn::ItemStruct, items: &[Item], errors: &mut Diagnostics) {
    for attr in &controller.attrs {
        if let Some(marker) = Marker::of(attr).filter(|marker| *marker != Marker::Invariant) {
            errors.error(attr, marker.misplaced());
        }
    }
    for path in derives(&controller.attrs).iter().filter(|path| types::last_name(path) == "Default")
    {
        errors.error(
            path,
            "a controller has no default belief: remove this, and build one with a constructor",
        );
    }
    for item in items {
        if let Item::Struct(syn::ItemStruct { ident, .. })
        | Item::Enum(syn::ItemEnum { ident, .. })
        | Item::Type(syn::ItemType { ident, .. }) = item
            && (ident == "World" || ident == "Sim")
        {
            errors.error(ident, format!("blimp keeps the name `{ident}` in a controller's module for a type of its own: rename this one"));
        }
    }
}
