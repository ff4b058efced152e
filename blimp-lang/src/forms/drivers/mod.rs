//! The drivers through which a model's tests call its compiled code.
//!
//! A driver is a closure. It is given the controller, if one has been built, and a request with the
//! number of a function and its arguments as `i128`s. It makes that call, and says how it ended.
//! One driver calls the real code, and another the `Sim`.

mod argument;
pub(super) mod copy;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::Sim;
use crate::build::{Context, Form, Source};
use crate::ir::{self, FunctionKind};
use crate::syntax::mentions;
use crate::syntax::types::{self, Returns};
use crate::template::{Template, private};
use crate::tree;
use argument::{Argument, Arguments};

/// Code that has one of these words may need a symbol that only the firmware defines. The linker
/// asks for it once a test can reach that code.
const NEEDS_FIRMWARE: [&str; 3] = ["defmt", "extern", "unsafe"];

/// Expressions for the tests. They need [`Drivers::logic`] to be in scope.
pub struct Drivers {
    /// An array with a `Callable` for each function that a driver may be able to call.
    pub callables: TokenStream,
    /// The driver of the real code, or of its [copy](Self::copy) if that is in scope.
    pub real: TokenStream,
    /// The driver of the `Sim`.
    pub simulated: Option<TokenStream>,
    /// The items of the model again, with the same holes.
    pub copy: Template,
    /// Whether the model may log through other code, and the user has not asked for runs even so.
    pub may_log: bool,
}

impl Drivers {
    /// The name by which they know the module of `blimp-logic` that runs them.
    #[must_use]
    pub fn logic() -> Ident {
        logic()
    }
}

fn logic() -> Ident {
    format_ident!("__blimp_runs")
}

fn request() -> Ident {
    private("request")
}

/// What a call does with the controller that a driver holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Constructor,
    Method,
    Program,
}

struct Entry {
    /// The index of the function in the model.
    index: usize,
    sig: syn::Signature,
    role: Role,
    fallible: bool,
    /// Its `#[cfg]` attributes, and those of its `impl` once that is known.
    conditions: Vec<syn::Attribute>,
    is_placed: bool,
    /// For each parameter, its argument if one can be made.
    arguments: Vec<Option<Argument>>,
    /// Whether the `Sim` takes each parameter, if it has the function.
    given: Option<Vec<bool>>,
    /// The scalars of the `value` that it returns.
    result: Vec<TokenStream>,
}

/// Collects the functions that tests can call.
pub(super) struct Builder<'a> {
    context: &'a Context,
    entries: Vec<Entry>,
    /// The copy of the model, if its tests are to call it.
    copy: Option<Template>,
    has_ordinary_rust: bool,
}

fn conditions(attrs: &[syn::Attribute]) -> impl Iterator<Item = syn::Attribute> {
    attrs.iter().filter(|attr| attr.path().is_ident("cfg")).cloned()
}

fn parameters(sig: &syn::Signature) -> impl Iterator<Item = &syn::PatType> {
    sig.inputs.iter().filter_map(|input| match input {
        syn::FnArg::Typed(parameter) => Some(parameter),
        syn::FnArg::Receiver(_) => None,
    })
}

/// Whether safe code can call it on a controller that it keeps, with the same parameters always.
fn is_plain(source: Source) -> bool {
    let sig = source.sig;
    let is_lent = |receiver: &syn::Receiver| {
        receiver.reference.is_some() && receiver.lifetime().is_none_or(|own| own.ident != "static")
    };
    sig.unsafety.is_none()
        && sig.receiver().is_none_or(is_lent)
        && parameters(sig).all(|parameter| parameter.attrs.is_empty())
        && !source.attrs.iter().any(|attr| attr.path().is_ident("target_feature"))
}

/// Whether rustc can infer its generics from the closures that a driver gives it.
fn has_inferred_generics(sig: &syn::Signature) -> bool {
    let is_inferred = |generic: &syn::TypeParam| {
        let name = [generic.ident.to_string()];
        parameters(sig).filter(|parameter| mentions(&parameter.ty, &name)).count() == 1
    };
    sig.generics.const_params().next().is_none() && sig.generics.type_params().all(is_inferred)
}

impl<'a> Builder<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, entries: Vec::new(), copy: None, has_ordinary_rust: false }
    }

    /// Adds the function of the model with this index. `given` says which of its parameters the
    /// `Sim` takes, if that has it.
    pub fn add(
        &mut self,
        index: usize,
        source: Source,
        (function, lowered): (&tree::Function, &ir::Function),
        given: Option<Vec<bool>>,
    ) {
        self.has_ordinary_rust |=
            function.body.any(|node| matches!(node.kind, tree::Kind::Rust(_)));
        let sig = source.sig;
        let returns = Returns::of(sig, source.block, &self.context.options);
        let diverges = matches!(returns.value, Some(syn::Type::Never(_)));
        if lowered.is_vertex || diverges || !is_plain(source) || !has_inferred_generics(sig) {
            return;
        }
        let role = match lowered.kind {
            FunctionKind::Method | FunctionKind::Inspector => Role::Method,
            // Its `Result` is an alias.
            FunctionKind::Constructor if returns.value.is_none() => Role::Constructor,
            _ if source.form == Form::Associated && self.is_controller(returns.value) => {
                Role::Constructor
            }
            _ => Role::Program,
        };
        let maker = Arguments { context: self.context, sig };
        let mut arguments = Vec::new();
        let mut scalars = 0;
        for parameter in parameters(sig) {
            let argument = maker.make(&parameter.ty, scalars);
            scalars += argument.as_ref().map_or(0, |argument| argument.kinds.len());
            arguments.push(argument);
        }
        let result = match returns.value.and_then(|ty| maker.cells(ty)) {
            Some(ty) => maker.numbers(&ty, &private("value").to_token_stream()),
            None => Vec::new(),
        };
        self.entries.push(Entry {
            index,
            sig: sig.clone(),
            role,
            fallible: returns.is_result(),
            conditions: conditions(source.attrs).collect(),
            is_placed: false,
            arguments,
            given,
            result,
        });
    }

    fn is_controller(&self, ty: Option<&syn::Type>) -> bool {
        let name = ty.and_then(types::named).and_then(|(path, _)| path.get_ident());
        name.is_some_and(|name| name == "Self" || Some(name) == self.context.controller.as_ref())
    }

    /// Says where the function that was just added, if any, was written.
    pub fn place(&mut self, block: &syn::ItemImpl) {
        if let Some(entry) = self.entries.last_mut().filter(|entry| !entry.is_placed) {
            entry.conditions.extend(conditions(&block.attrs));
            entry.is_placed = true;
        }
    }

    /// Has the tests call `controller`, whose module has these `items`, if they can.
    pub fn controller(
        &mut self,
        controller: &syn::ItemStruct,
        items: &[syn::Item],
        copy: Template,
    ) {
        let code = items.iter().filter(|item| {
            use syn::Item::{Fn, ForeignMod, Use};
            matches!(item, Fn(_) | ForeignMod(_) | Use(_))
                || super::controller::own_impl(item, &controller.ident).is_some()
        });
        if controller.generics.params.is_empty() && self.may_run(&quote!(#(#code)*)) {
            self.copy = Some(copy);
        }
    }

    /// Has the tests call the program with this `body`, if they can.
    pub fn program(&mut self, body: &syn::Block, copy: Template) {
        if self.may_run(body) {
            self.copy = Some(copy);
        }
    }

    fn may_run(&self, code: &impl ToTokens) -> bool {
        self.context.options.runs.unwrap_or_else(|| !mentions(code, &NEEDS_FIRMWARE))
    }

    pub fn finish(self, sim: Option<&Sim>) -> Option<Drivers> {
        let callables = self.entries.iter().map(Entry::callable);
        Some(Drivers {
            callables: quote!([#(#callables),*]),
            real: self.real(),
            simulated: sim.map(|sim| self.simulated(&sim.path)),
            may_log: self.has_ordinary_rust && self.context.options.runs.is_none(),
            copy: self.copy?,
        })
    }

    fn real(&self) -> TokenStream {
        let (controller, this) = (&self.context.controller, private("this"));
        let calls = self.entries.iter().filter_map(|entry| {
            let arguments = entry.values(|_| true)?;
            let name = &entry.sig.ident;
            let call = match (controller, entry.role) {
                (None, _) => quote!(#name(#(#arguments),*)),
                (Some(owner), Role::Method) => quote!(#owner::#name(#this, #(#arguments),*)),
                (Some(owner), _) => quote!(#owner::#name(#(#arguments),*)),
            };
            Some(self.arm(entry, call))
        });
        let held = controller.as_ref().map_or(quote!(()), ToTokens::to_token_stream);
        self.driver(&held, calls.collect())
    }

    fn simulated(&self, sim: &TokenStream) -> TokenStream {
        let (logic, this, request) = (logic(), private("this"), request());
        let host = quote!(#request.host());
        let is_controller = self.context.controller.is_some();
        let calls = self.entries.iter().filter_map(|entry| {
            let given = entry.given.as_ref()?;
            let arguments = entry.values(|position| given.get(position) == Some(&true))?;
            let name = &entry.sig.ident;
            let call = match entry.role {
                Role::Constructor => quote!(#sim::#name(#host, #(#arguments),*)),
                Role::Method => quote!(#sim::#name(#this, #(#arguments),*)),
                Role::Program if is_controller => return None,
                Role::Program => quote!(#sim::new(#host).run(#(#arguments),*)),
            };
            Some(self.arm(entry, call))
        });
        let held = if is_controller { quote!(#sim<#logic::Director>) } else { quote!(()) };
        self.driver(&held, calls.collect())
    }

    /// A driver that holds a value of the type `held` between calls.
    fn driver(&self, held: &TokenStream, arms: TokenStream) -> TokenStream {
        let (rt, logic) = (self.context.options.runtime(), logic());
        let (slot, request) = (private("slot"), request());
        quote! {
            #logic::Driver::new::<#held>(|#slot, #request| {
                use #logic::{WithDefault as _, WithoutDefault as _};
                use #rt::sim::{ByDebug as _, ByDisplay as _, ByError as _, ByNothing as _};
                match #request.function() {
                    #arms
                    _ => #logic::Outcome::NotCalled,
                }
            })
        }
    }

    /// The arm of a driver's `match` that makes `call`.
    fn arm(&self, entry: &Entry, mut call: TokenStream) -> TokenStream {
        let Entry { index, conditions, result, .. } = entry;
        let (rt, logic) = (self.context.options.runtime(), logic());
        let [slot, this, value, error] = ["slot", "this", "value", "error"].map(private);
        if entry.sig.asyncness.is_some() {
            call = quote!(#logic::complete(#call));
        }
        if !entry.fallible {
            call = quote!(#rt::Result::<_>::Ok(#call));
        }
        let receiver = (entry.role == Role::Method).then(|| {
            quote!(let ::core::option::Option::Some(#this) = #slot else { return #logic::Outcome::NotCalled };)
        });
        let keep = (entry.role == Role::Constructor)
            .then(|| quote!(*#slot = ::core::option::Option::Some(#value);));
        quote! {
            #(#conditions)*
            #index => {
                #receiver
                return match #call {
                    ::core::result::Result::Ok(#value) => {
                        #keep
                        #logic::Outcome::returned(&[#(#result),*])
                    }
                    ::core::result::Result::Err(#error) => {
                        #logic::Outcome::failed((&&&&#rt::sim::Told(&#error)).message())
                    }
                };
            }
        }
    }
}

impl Entry {
    /// The arguments at the positions that are `wanted`, if all of them can be made.
    fn values(&self, wanted: impl Fn(usize) -> bool) -> Option<Vec<&TokenStream>> {
        let arguments = self.arguments.iter().enumerate();
        arguments
            .filter(|(position, _)| wanted(*position))
            .map(|(_, argument)| Some(&argument.as_ref()?.value))
            .collect()
    }

    fn callable(&self) -> TokenStream {
        let (logic, Self { index, conditions, .. }) = (logic(), self);
        let role = match self.role {
            Role::Constructor => quote!(Constructor),
            Role::Method => quote!(Method),
            Role::Program => quote!(Program),
        };
        let parameters = self.arguments.iter().map(|argument| {
            let kinds = argument.iter().flat_map(|argument| &argument.kinds);
            quote!(&[#(#kinds),*])
        });
        let has_sensor = self.arguments.iter().flatten().any(|argument| argument.is_sensor);
        let has_all_arguments = self.arguments.iter().all(Option::is_some);
        quote! {
            #(#conditions)*
            #logic::Callable {
                function: #index,
                role: #logic::Role::#role,
                parameters: &[#(#parameters),*],
                has_sensor: #has_sensor,
                has_all_arguments: #has_all_arguments,
            }
        }
    }
}
