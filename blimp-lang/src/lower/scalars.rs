//! Rust that takes a value apart into scalars, and puts it together again.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::ir::{Scalar, Type};
use crate::syntax::scope::{Enums, is_derived};
use crate::template::{literal, primitive, private};

pub(crate) struct Scalars<'a> {
    pub enums: &'a Enums,
    pub rt: &'a TokenStream,
}

impl Scalars<'_> {
    /// How Rust spells `ty`.
    pub fn spell(&self, ty: &Type) -> TokenStream {
        match ty {
            Type::Scalar(Scalar::Enum(id)) => {
                let name = &self.enums.declaration(*id).ident;
                quote!(#name)
            }
            Type::Scalar(Scalar::Real(ty)) => crate::template::real(*ty, self.rt),
            Type::Scalar(scalar) => primitive(*scalar),
            Type::Tuple(items) => {
                let items = items.iter().map(|item| self.spell(item));
                quote!((#(#items,)*))
            }
            Type::Array(item, len) => {
                let item = self.spell(item);
                quote!([#item; #len])
            }
            Type::Option(payload) => {
                let payload = self.spell(payload);
                quote!(::core::option::Option<#payload>)
            }
        }
    }

    fn variants(&self, id: crate::ir::EnumId) -> Vec<TokenStream> {
        let item = self.enums.declaration(id);
        let name = &item.ident;
        item.variants
            .iter()
            .map(|variant| &variant.ident)
            .map(|variant| quote!(#name::#variant))
            .collect()
    }

    /// Each scalar of `place` as a primitive. Any part of it may be behind a reference.
    pub fn split(&self, ty: &Type, place: &TokenStream) -> Vec<TokenStream> {
        let rt = self.rt;
        match ty {
            Type::Scalar(Scalar::Enum(id)) => {
                let variants = self.variants(*id);
                let positions = (0..).map(|at| literal(Scalar::Enum(*id), at)).take(variants.len());
                vec![quote!((match &#place { #(#variants => #positions,)* }))]
            }
            Type::Scalar(Scalar::Real(_)) => vec![quote!(#rt::Number::bits(#place))],
            Type::Scalar(scalar) => {
                let ty = primitive(*scalar);
                vec![quote!(#rt::value::<#ty>(#place))]
            }
            Type::Tuple(items) => (items.iter().enumerate())
                .flat_map(|(at, item)| {
                    let at = Literal::usize_unsuffixed(at);
                    self.split(item, &quote!(#place.#at))
                })
                .collect(),
            Type::Array(item, len) => {
                (0..*len).flat_map(|at| self.split(item, &quote!(#place[#at]))).collect()
            }
            Type::Option(payload) => {
                let inner = private("payload");
                let parts =
                    self.split(payload, &quote!((*#inner))).into_iter().zip(payload.scalars(""));
                let parts = parts.map(|(part, (_, ty))| {
                    let zero = if let Scalar::Real(_) = ty { quote!(0) } else { literal(ty, 0) };
                    quote!((match &#place { ::core::option::Option::Some(#inner) => #part, _ => #zero }))
                });
                [quote!(#place.is_some())].into_iter().chain(parts).collect()
            }
        }
    }

    /// The same, each as an `i128`.
    pub fn numbers(&self, ty: &Type, place: &TokenStream) -> Vec<TokenStream> {
        self.split(ty, place).into_iter().map(|part| quote!((#part as i128))).collect()
    }

    /// A value of type `ty`, from the `i128`s of `array` that start at `first`.
    pub fn read(&self, ty: &Type, array: &TokenStream, first: usize) -> TokenStream {
        self.join(ty, &mut (first..).map(|at| quote!(#array[#at])))
    }

    /// Whether `ty` is `Copy`.
    pub fn is_copy(&self, ty: &Type) -> bool {
        let moves = |(_, scalar): &(String, Scalar)| matches!(scalar, Scalar::Enum(id) if !is_derived("Copy", &self.enums.declaration(*id).attrs));
        !ty.scalars("").iter().any(moves)
    }

    /// Whether `ty` is an enum that derives the trait called `name`.
    pub fn derive(&self, name: &str, ty: &Option<Type>) -> bool {
        matches!(ty, Some(Type::Scalar(Scalar::Enum(id))) if is_derived(name, &self.enums.declaration(*id).attrs))
    }

    /// `place` in a form that `defmt` can print, with the name of its variant for each enum.
    pub fn shown(&self, ty: &Type, place: &TokenStream) -> TokenStream {
        match ty {
            Type::Scalar(Scalar::Enum(id)) => {
                let (variants, names) = (
                    self.variants(*id),
                    self.enums.list[id.0].variants.iter().map(|variant| &variant.0),
                );
                quote!(match #place { #(#variants => defmt::intern!(#names),)* })
            }
            Type::Scalar(_) => place.clone(),
            Type::Tuple(items) => {
                let items = items
                    .iter()
                    .zip((0..).map(Literal::usize_unsuffixed))
                    .map(|(item, at)| self.shown(item, &quote!(#place.#at)));
                quote!((#(#items,)*))
            }
            Type::Array(item, _) | Type::Option(item) => {
                let name = private("item");
                let inner = self.shown(item, &quote!((*#name)));
                let each =
                    if matches!(ty, Type::Array(..)) { quote!(each_ref) } else { quote!(as_ref) };
                quote!(#place.#each().map(|#name| #inner))
            }
        }
    }

    /// A value of type `ty`, from an integer expression for each scalar.
    pub fn join(&self, ty: &Type, parts: &mut impl Iterator<Item = TokenStream>) -> TokenStream {
        match ty {
            Type::Scalar(scalar) => {
                let part = parts.next();
                match scalar {
                    Scalar::Bool => quote!((#part != 0)),
                    Scalar::Real(_) => {
                        let (rt, ty) = (self.rt, self.spell(ty));
                        quote!(<#ty as #rt::Number>::of_bits(#part))
                    }
                    Scalar::Int(_) => {
                        let ty = primitive(*scalar);
                        quote!((#part as #ty))
                    }
                    Scalar::Enum(id) => {
                        let mut variants = self.variants(*id);
                        let last = variants.pop();
                        let positions = (0..variants.len()).map(Literal::usize_unsuffixed);
                        quote!((match #part { #(#positions => #variants,)* _ => #last }))
                    }
                }
            }
            Type::Tuple(items) => {
                let items: Vec<_> = items.iter().map(|item| self.join(item, parts)).collect();
                quote!((#(#items,)*))
            }
            Type::Array(item, len) => {
                let items: Vec<_> = (0..*len).map(|_| self.join(item, parts)).collect();
                quote!([#(#items),*])
            }
            Type::Option(payload) => {
                let (present, payload) = (self.join(&Type::BOOL, parts), self.join(payload, parts));
                quote!(#present.then_some(#payload))
            }
        }
    }
}

impl super::Lowerer<'_> {
    pub(super) fn scalars<T>(&self, f: impl FnOnce(&Scalars) -> T) -> T {
        f(&Scalars { enums: &self.input.context.scope.enums.borrow(), rt: &self.rt })
    }
}
