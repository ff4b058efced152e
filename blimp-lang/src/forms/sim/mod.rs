//! The simulator of a controller or a program.
//!
//! Each function is lowered a second time, into a model of its own. That *twin* takes its readings
//! from a true world or a log, and tests the claims. What users call is a wrapper around it.

mod schema;
pub(super) mod signature;
mod wrapper;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;

use super::{Body, Constants, Undo};
use crate::build::{Context, Form, Source};
use crate::diagnostics::Diagnostics;
use crate::ir::{self, IntType, Model, Scalar, Type};
use crate::lower::scalars::Scalars;
use crate::lower::{Input, Lowered, lower};
use crate::shadow::silent;
use crate::syntax::scope::is_derived;
use crate::template::{self, Hole, Template, private, twin};
use crate::tree::{Function, Kind, LocalId, Statement};
use signature::Signature;

/// The twins of a model's functions, and the code around them.
pub struct Sim {
    /// Its fields are the same variables as in the model.
    pub model: Model,
    /// The types and the functions that users call.
    pub code: Template,
    /// The Rust of each twin, and whether it can return a `blimp::Error`.
    pub bodies: Vec<(Body, bool)>,
    /// How many scalars are shown.
    pub shown: usize,
    /// The path of its type.
    pub(super) path: TokenStream,
}

/// A function of the `Sim`.
struct Entry {
    signature: Signature,
    /// The index of its twin. Without one, the function itself is called.
    twin: Option<usize>,
    /// The `impl` that it is in, without its items, and its visibility.
    home: Option<(syn::ItemImpl, syn::Visibility)>,
}

/// Collects the functions of a simulator.
pub(super) struct Builder<'a> {
    context: &'a Context,
    model: Model,
    bodies: Vec<(Body, bool)>,
    entries: Vec<Entry>,
    /// The twin that tests a controller's invariants.
    invariants: Option<usize>,
    /// What a `World` has.
    hidden: Vec<(Ident, Type)>,
}

/// The hidden locals at the top level of a program. Of those with one name, it is the last.
fn top_level(function: &Function) -> Vec<(LocalId, Type)> {
    let Kind::Block(block) = &function.body.kind else { return Vec::new() };
    let mut locals: Vec<(LocalId, Type)> = Vec::new();
    for statement in &block.statements {
        let Statement::Let(binding) = statement else { continue };
        for id in binding.pattern.locals() {
            let local = &function.locals[id.0];
            if let Some(ty) = local.hidden.get().and(function.types.resolve(local.ty)) {
                locals.retain(|other| function.locals[other.0.0].name != local.name);
                locals.push((id, ty));
            }
        }
    }
    locals
}

/// `ty`, with the position of a variant in place of each enum.
fn without_enums(ty: &Type) -> Type {
    match ty {
        Type::Scalar(Scalar::Enum(_)) => Type::int(IntType::U8),
        Type::Scalar(_) => ty.clone(),
        Type::Tuple(items) => Type::Tuple(items.iter().map(without_enums).collect()),
        Type::Array(item, len) => Type::Array(without_enums(item).into(), *len),
        Type::Option(payload) => Type::Option(without_enums(payload).into()),
    }
}

/// Whether a controller's `Sim` has a method of its own with this name.
fn is_reserved(name: &Ident) -> bool {
    name == "truth" || name == "controller"
}

impl<'a> Builder<'a> {
    /// `model` has only its fields so far.
    pub fn new(context: &'a Context, model: &Model) -> Self {
        let hidden = context.fields.iter().filter(|field| field.hidden);
        let hidden =
            hidden.filter_map(|field| Some((field.name.clone(), field.ty.clone()?))).collect();
        let (bodies, entries) = Default::default();
        Self { context, model: model.clone(), bodies, entries, invariants: None, hidden }
    }

    fn scalars<T>(&self, f: impl FnOnce(&Scalars) -> T) -> T {
        let rt = self.context.options.runtime();
        f(&Scalars { enums: &self.context.scope.enums.borrow(), rt: &rt })
    }

    /// Adds the function that `input` was lowered to, if a simulator can have it. With `body`, it
    /// gets a twin, which puts those fields back if it fails.
    pub fn add(
        &mut self,
        (source, input): (Source, Input),
        lowered: (&Model, &ir::Function),
        body: Option<Option<Undo>>,
    ) -> Option<()> {
        let mut signature = Signature::of(source, input, lowered, body.is_some())?;
        let shown = (source.form == Form::Program).then(|| top_level(input.function));
        if let Some(shown) = &shown {
            let name = |id: LocalId| input.function.locals[id.0].name.clone();
            self.hidden = shown.iter().map(|(id, ty)| (name(*id), ty.clone())).collect();
        }
        let mut index = None;
        if let Some(undo) = body.filter(|_| !signature.delegates) {
            let (twin, mut errors) = (signature.twin(shown.as_deref()), Diagnostics::default());
            self.model.enums.clone_from(&self.context.scope.enums.borrow().list);
            let input = Input { twin: Some(&twin), ..input };
            let Lowered { function, code, .. } =
                lower(input, &mut self.model, &mut Constants::default(), &mut errors);
            errors.is_empty().then_some(())?;
            index = Some(self.bodies.len());
            self.model.functions.push(function);
            signature.align(source);
            self.bodies.push((Body { code, sig: signature.sig.clone(), undo }, signature.raises));
        }
        match source.form {
            Form::Invariants => self.invariants = index,
            _ => self.entries.push(Entry { signature, twin: index, home: None }),
        }
        Some(())
    }

    /// Says where the function that was just added, if any, was written.
    pub fn place(&mut self, block: &syn::ItemImpl, vis: &syn::Visibility) {
        if let Some(Entry { home: home @ None, .. }) = self.entries.last_mut() {
            let mut attrs = block.attrs.clone();
            attrs.retain(|attr| attr.path().is_ident("cfg"));
            *home =
                Some((syn::ItemImpl { attrs, items: Vec::new(), ..block.clone() }, vis.clone()));
        }
    }

    /// Whether its version of the function `name` has each of that one's parameters.
    pub fn given(&self, name: &Ident) -> Option<Vec<bool>> {
        let entry = self.entries.iter().find(|entry| entry.signature.sig.ident == *name)?;
        Some(entry.signature.parameters.iter().map(|own| own.is_given).collect())
    }

    /// The same for the function that was added last, unless the `Sim` needs its name.
    pub fn given_of_last(&self) -> Option<Vec<bool>> {
        let signature = &self.entries.last()?.signature;
        if self.context.controller.is_some() && is_reserved(&signature.sig.ident) {
            return None;
        }
        Some(signature.parameters.iter().map(|parameter| parameter.is_given).collect())
    }

    /// A `World` of type `name`, from the `i128`s of `array`.
    fn world(&self, name: &TokenStream, array: &TokenStream) -> TokenStream {
        let mut first = 0;
        let fields = self.hidden.iter().map(|(field, ty)| {
            let ty = if self.context.controller.is_some() { ty.clone() } else { without_enums(ty) };
            first += ty.width();
            let value = self.scalars(|scalars| scalars.read(&ty, array, first - ty.width()));
            quote!(#field: #value)
        });
        let fields: Vec<_> = fields.collect();
        quote!(#name { #(#fields),* })
    }

    fn width(&self) -> usize {
        self.hidden.iter().map(|field| field.1.width()).sum()
    }

    /// What the functions share, around `items`.
    fn finish(
        mut self,
        mut code: Template,
        path: TokenStream,
        declarations: TokenStream,
        items: TokenStream,
    ) -> Sim {
        self.model.enums.clone_from(&self.context.scope.enums.borrow().list);
        let (rt, silent, schema) = (self.context.options.runtime(), silent(), self.schema());
        let arguments =
            self.entries.iter().map(|entry| entry.signature.columns.len()).max().unwrap_or(0);
        let (support, size) = (code.hole(Hole::Support), twin::size());
        code.tokens = quote! {
            #declarations
            #silent
            const _: () = {
                type __Play<'a> = #rt::sim::Play<'a, #size, #arguments>;
                static __SCHEMA: #rt::sim::Schema = #schema;
                #support
                #items
            };
        };
        Sim { shown: self.width(), model: self.model, code, bodies: self.bodies, path }
    }

    /// The method `__watch`, which follows each call that may change a controller.
    fn watch(&self, controller: &syn::ItemStruct, code: &mut Template) -> TokenStream {
        let (play, each, belief) = (twin::play(), twin::each(), template::belief_field());
        let (truth, ends, weight) = (private("truth"), private("ends"), private("weight"));
        let invariants = self.invariants.map(|index| {
            let (receiver, body) =
                (self.bodies[index].0.sig.receiver(), code.hole(Hole::Body(index)));
            quote!(#[inline] fn __invariants(#receiver, #play: &mut __Play<'_>) { #body })
        });
        let call = invariants.is_some().then(|| quote!(self.__invariants(#play);));
        let modelled = self.context.fields.iter().filter(|field| !field.hidden);
        let fields = modelled.filter_map(|field| {
            let (name, ty) = (&field.name, field.ty.as_ref()?);
            let modelled = template::modelled_field();
            Some(self.scalars(|scalars| scalars.numbers(ty, &quote!(self.#modelled.#name))))
        });
        let (fields, width, positions) = (fields.flatten(), self.width(), 0..self.width());
        let (name, (parameters, arguments, bounds)) =
            (&controller.ident, controller.generics.split_for_impl());
        quote! {
            impl #parameters #name #arguments #bounds {
                #invariants

                #[inline]
                fn __watch(&self, #play: &mut __Play<'_>) {
                    #call
                    let #truth: [::core::option::Option<i128>; #width] = [#(::core::option::Option::Some(#play.truth[#positions])),*];
                    #each(&self.#belief, &mut |#ends, #weight| #play.worlds(&#truth, #ends, #weight));
                    #play.shown(&#truth);
                    #play.fields(&[#(#fields),*]);
                }
            }
        }
    }

    /// `Sim`, in the module of `controller`. `traits` are those that its `World` derives.
    pub fn controller(
        mut self,
        controller: &syn::ItemStruct,
        traits: &[&str],
        missions: Option<TokenStream>,
    ) -> Sim {
        self.entries.retain(|entry| !is_reserved(&entry.signature.sig.ident));
        let (rt, silent, mut code) =
            (self.context.options.runtime(), silent(), Template::default());
        let syn::ItemStruct { vis, ident, generics, attrs, .. } = controller;
        // A generic controller's type is a parameter, so that its own need not be repeated.
        let generic = (!generics.params.is_empty()).then(|| quote!(__C,));
        let own = if generic.is_some() { quote!(__C) } else { ident.to_token_stream() };
        let derived = ["Clone", "Debug"]
            .into_iter()
            .filter(|name| traits.contains(name) && is_derived(name, attrs));
        let derived = derived.map(|name| format_ident!("{name}"));
        let doc = format!(
            "A `{ident}` in a simulated world. It has the controller's functions without their \
             readings, which it draws for one true world, and it tests the claims at each call."
        );
        let declarations = quote! {
            #[doc = #doc]
            #[derive(#(#derived),*)]
            #silent
            #[allow(missing_debug_implementations, missing_copy_implementations)]
            #vis struct Sim<#generic __H = #rt::sim::Seed> { controller: #own, truth: World, host: __H, untold: #rt::sim::Untold }
        };
        let watch = self.watch(controller, &mut code);
        let functions: TokenStream = (0..self.entries.len())
            .map(|index| self.method(index, generic.is_some(), &mut code))
            .collect();
        let items = quote! {
            impl<#generic __H> Sim<#generic __H> {
                /// The true world.
                pub fn truth(&self) -> &World { &self.truth }
                /// The controller, which has been given the readings of that world.
                pub fn controller(&self) -> &#own { &self.controller }
            }
            #watch
            #missions
            #functions
        };
        self.finish(code, quote!(Sim), declarations, items)
    }

    /// `NameSim` and `NameWorld`, beside the program `name`. They come by a glob import, which
    /// gives way to any item of the user's.
    pub fn program(self, name: &Ident, vis: &syn::Visibility) -> Option<Sim> {
        self.entries.first()?;
        let (rt, silent, mut code) =
            (self.context.options.runtime(), silent(), Template::default());
        let capital = |word: &str| {
            word.chars()
                .take(1)
                .flat_map(char::to_uppercase)
                .chain(word.chars().skip(1))
                .collect::<String>()
        };
        let stem: String = name.unraw().to_string().split('_').map(capital).collect();
        let stem = if stem.starts_with(char::is_alphabetic) { stem } else { format!("_{stem}") };
        let (module, sim, world) = (
            format_ident!("__sim_{name}"),
            format_ident!("{stem}Sim"),
            format_ident!("{stem}World"),
        );
        let fields = self.hidden.iter().map(|(field, ty)| {
            let ty = self.scalars(|scalars| scalars.spell(&without_enums(ty)));
            quote!(#[doc = "Its value in this world."] pub #field: #ty)
        });
        let docs = [
            format!("The program `{name}` in a simulated world."),
            format!(
                "The hidden locals at the top level of `{name}`. An enum is the position of its variant."
            ),
        ];
        let [sim_doc, world_doc] = &docs;
        let declarations = quote! {
            #[doc(hidden)]
            #silent
            mod #module {
                #[doc = #sim_doc]
                #[derive(Clone, Debug)]
                pub struct #sim<H> { pub(super) truth: #world, pub(super) host: H }
                #[doc = #world_doc]
                #[derive(Clone, Copy, Debug, PartialEq, Eq)]
                pub struct #world { #(#fields),* }
            }
            #silent
            #vis use #module::*;
        };
        let world = quote!(#module::#world);
        let size = twin::size();
        let start = self.world(&world, &quote!([0_i128; #size]));
        let [twin, run] = self.run(&world, &mut code);
        let items = quote! {
            #twin
            impl<__H: #rt::sim::Host> #module::#sim<__H> {
                /// Before a run.
                pub fn new(seed: impl #rt::sim::Source<Host = __H>) -> Self {
                    Self { truth: #start, host: seed.into_host() }
                }
                /// The true world where the last run ended.
                pub fn truth(&self) -> &#world { &self.truth }
                #run
            }
        };
        Some(self.finish(code, quote!(#module::#sim), declarations, items))
    }
}
