//! How a driver makes a value for a parameter.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Type, TypeParamBound};

use super::{logic, request};
use crate::build::Context;
use crate::forms::sim::signature::cells;
use crate::ir::{self, Interval, Scalar};
use crate::lower::scalars::Scalars;
use crate::syntax::types::{last_name, peel};
use crate::syntax::{flatten, mentions};
use crate::template::private;

/// The bounds that a closure meets if it captures nothing.
const HARMLESS_BOUNDS: [&str; 6] = ["Clone", "Copy", "Send", "Sized", "Sync", "Unpin"];

pub(super) struct Argument {
    /// An expression for it. It returns from the driver if there turns out to be no value.
    pub value: TokenStream,
    /// The type of each scalar that it takes from the request, as a `sim::Kind`.
    pub kinds: Vec<TokenStream>,
    /// Whether it is a closure that gives readings.
    pub is_sensor: bool,
}

/// Makes the arguments of one function.
pub(super) struct Arguments<'a> {
    pub context: &'a Context,
    pub sig: &'a syn::Signature,
}

impl Arguments<'_> {
    fn scalars<T>(&self, print: impl FnOnce(&Scalars) -> T) -> T {
        let rt = self.context.options.runtime();
        print(&Scalars { enums: &self.context.scope.enums.borrow(), rt: &rt })
    }

    fn generic_names(&self) -> Vec<String> {
        let types = self.sig.generics.type_params().map(|parameter| &parameter.ident);
        let consts = self.sig.generics.const_params().map(|parameter| &parameter.ident);
        types.chain(consts).map(ToString::to_string).collect()
    }

    /// `ty` as scalars, if it is made of them.
    pub fn cells(&self, ty: &Type) -> Option<ir::Type> {
        if mentions(ty, &self.generic_names()) {
            return None;
        }
        cells(self.context, ty)
    }

    /// The scalars of `place`, which has type `ty`, as `i128`s.
    pub fn numbers(&self, ty: &ir::Type, place: &TokenStream) -> Vec<TokenStream> {
        self.scalars(|scalars| scalars.numbers(ty, place))
    }

    /// The argument for a parameter of type `ty`, whose scalars start at `first` in the request.
    pub fn make(&self, ty: &Type, first: usize) -> Option<Argument> {
        let (referent, reference) = match peel(ty) {
            Type::Reference(reference) => (peel(&reference.elem), Some(reference)),
            other => (other, None),
        };
        let borrow = reference.map(|reference| {
            let mutability = reference.mutability;
            quote!(&#mutability)
        });
        let is_brief = reference.is_none_or(|reference| reference.lifetime.is_none());
        let is_shared = reference.is_none_or(|reference| reference.mutability.is_none());
        let (logic, request) = (logic(), request());

        // These are the parameters that have columns in a `Sim`, so its calls can be made again.
        if let Some(cells) = self.cells(referent).filter(|_| is_brief && is_shared) {
            let value = self.scalars(|scalars| scalars.read(&cells, &quote!(#request), first));
            let kinds = self.kinds(&cells);
            return Some(Argument { value: quote!(#borrow #value), kinds, is_sensor: false });
        }
        if let Some(call) = self.call_bound(referent).filter(|_| is_brief) {
            let (closure, is_sensor) = self.closure(call)?;
            return Some(Argument {
                value: quote!(#borrow #closure),
                kinds: Vec::new(),
                is_sensor,
            });
        }
        if !self.can_spell(referent) {
            return None;
        }
        let made = private("made");
        let boxed = quote!((&&#logic::Wanted::<#referent>::NEW).default_value());
        let passed = if reference.is_some() { quote!(#logic::leak(#made)) } else { quote!(*#made) };
        let value = quote! {
            match #boxed {
                ::core::option::Option::Some(#made) => #passed,
                ::core::option::Option::None => return #logic::Outcome::NotCalled,
            }
        };
        Some(Argument { value, kinds: Vec::new(), is_sensor: false })
    }

    /// Whether `ty` means the same outside the function.
    fn can_spell(&self, ty: &impl ToTokens) -> bool {
        let tokens = flatten(ty.to_token_stream());
        let has_lifetime = tokens.windows(2).any(|pair| {
            pair[0].to_string() == "'" && !["static", "_"].contains(&&*pair[1].to_string())
        });
        let has_macro = tokens.iter().any(|token| token.to_string() == "!");
        !has_lifetime
            && !has_macro
            && !mentions(ty, &["impl", "Self"])
            && !mentions(ty, &self.generic_names())
    }

    fn kinds(&self, ty: &ir::Type) -> Vec<TokenStream> {
        let (rt, enums) = (self.context.options.runtime(), self.context.scope.enums.borrow());
        let mut columns = Vec::new();
        ty.columns("", &mut columns);
        let kind = |column: &ir::Column| match column.ty {
            None => quote!(Presence),
            Some(Scalar::Bool) => quote!(Bool),
            Some(Scalar::Real(_)) => quote!(Real),
            Some(scalar) => {
                let Interval { lo, hi } = scalar.range(&enums.list);
                quote!(Int([#lo, #hi]))
            }
        };
        columns.iter().map(kind).map(|kind| quote!(#rt::sim::Kind::#kind)).collect()
    }

    /// The `(A) -> R` of `ty`, if any closure with that signature will do for it.
    fn call_bound<'t>(&'t self, ty: &'t Type) -> Option<&'t syn::ParenthesizedGenericArguments> {
        let bounds: Vec<_> = match ty {
            Type::ImplTrait(opaque) => opaque.bounds.iter().collect(),
            Type::TraitObject(object) => object.bounds.iter().collect(),
            Type::Path(path) => self.bounds_of(path.path.get_ident()?),
            _ => return None,
        };
        let mut calls = Vec::new();
        for bound in bounds {
            let TypeParamBound::Trait(bound) = bound else { continue };
            match &bound.path.segments.last()?.arguments {
                syn::PathArguments::Parenthesized(call)
                    if last_name(&bound.path).starts_with("Fn") =>
                {
                    calls.push(call)
                }
                _ if HARMLESS_BOUNDS.contains(&&*last_name(&bound.path)) => {}
                _ => return None,
            }
        }
        match calls[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    fn bounds_of(&self, name: &syn::Ident) -> Vec<&TypeParamBound> {
        let generics = &self.sig.generics;
        let mut bounds = Vec::new();
        for parameter in generics.type_params().filter(|parameter| parameter.ident == *name) {
            bounds.extend(&parameter.bounds);
        }
        for predicate in generics.where_clause.iter().flat_map(|clause| &clause.predicates) {
            if let syn::WherePredicate::Type(predicate) = predicate
                && matches!(&predicate.bounded_ty, Type::Path(path) if path.path.is_ident(name))
            {
                bounds.extend(&predicate.bounds);
            }
        }
        bounds
    }

    /// A closure that gives the readings of the call in turn, and whether its result has any.
    fn closure(&self, call: &syn::ParenthesizedGenericArguments) -> Option<(TokenStream, bool)> {
        if !self.can_spell(call) {
            return None;
        }
        let inputs = call.inputs.iter();
        let head = quote!(|#(_: #inputs),*|);
        let syn::ReturnType::Type(_, output) = &call.output else {
            return Some((quote!(#head ()), false));
        };
        let (ty, wrapper) = match crate::syntax::types::named(output) {
            Some((path, arguments)) if path.segments.last()?.ident == "Result" => {
                (self.cells(arguments.first()?)?, Some(quote!(::core::result::Result::Ok)))
            }
            _ => (self.cells(output)?, None),
        };
        let (logic, values, kinds) = (logic(), private("values"), self.kinds(&ty));
        let value = self.scalars(|scalars| scalars.read(&ty, &quote!(#values), 0));
        let closure = quote!(#head {
            let #values = #logic::sense(&[#(#kinds),*]);
            #wrapper(#value)
        });
        Some((closure, !kinds.is_empty()))
    }
}
