//! Prints what a simulator tells its host about the model.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Builder;
use super::signature::Signature;
use crate::ir::{Column, Interval, Scalar, Source, Type};

fn optional(position: Option<usize>) -> TokenStream {
    position.map_or(
        quote!(::core::option::Option::None),
        |at| quote!(::core::option::Option::Some(#at)),
    )
}

fn columns<'t>(values: impl Iterator<Item = (String, &'t Type)>) -> Vec<Column> {
    let mut columns = Vec::new();
    values.for_each(|(name, ty)| ty.columns(&name, &mut columns));
    columns
}

impl Builder<'_> {
    fn column(&self, Column { name, ty, within }: &Column) -> TokenStream {
        let kind = match *ty {
            None => quote!(Presence),
            Some(Scalar::Bool) => quote!(Bool),
            Some(Scalar::Real(_)) => quote!(Real),
            Some(Scalar::Int(ty)) => {
                let Interval { lo, hi } = ty.range();
                quote!(Int([#lo, #hi]))
            }
            Some(Scalar::Enum(id)) => {
                let names = self.model[id].variants.iter().map(|variant| &variant.0);
                quote!(Enum(&[#(#names),*]))
            }
        };
        let (name, within) = (name.replace("r#", ""), optional(*within));
        quote!(Column { name: #name, kind: Kind::#kind, within: #within })
    }

    fn list(&self, columns: &[Column]) -> TokenStream {
        let columns = columns.iter().map(|column| self.column(column));
        quote!(&[#(#columns),*])
    }

    fn function(&self, signature: &Signature, hidden: &[Column]) -> TokenStream {
        let arguments = signature.parameters.iter().flat_map(|parameter| {
            let positions =
                parameter.cells.iter().flat_map(|(ty, first)| *first..first + ty.width());
            positions.map(|at| {
                let used = match (parameter.is_given, signature.is_read(at)) {
                    (true, _) => quote!(Given),
                    (false, true) => quote!(Reading),
                    (false, false) => quote!(Indirect),
                };
                let column = self.column(&signature.columns[at]);
                quote!((#column, Use::#used))
            })
        });
        let parts = signature.readings.iter().zip(&signature.feeds).zip(&signature.links);
        let readings = parts.map(|((reading, feed), (argument, measures))| {
            let column = self.column(&Column {
                name: reading.name.clone(),
                ty: Some(feed.ty),
                within: None,
            });
            let measures =
                optional(hidden.iter().position(|own| Some(&own.name) == measures.as_ref()));
            let (Interval { lo, hi }, argument) =
                (reading.range.clamped(feed.ty.range(&self.model.enums)), optional(*argument));
            let (is_fixed, is_computable) = (reading.source == Source::Fixed, feed.is_computable);
            quote!(Reading {
                column: #column, range: [#lo, #hi], argument: #argument, is_fixed: #is_fixed,
                is_computable: #is_computable, measures: #measures,
            })
        });
        let result =
            self.list(&columns(signature.result.iter().map(|ty| ("result".to_owned(), ty))));
        let (name, role) = (&signature.name, format_ident!("{}", format!("{:?}", signature.kind)));
        let is_vertex = signature.is_vertex;
        quote!(Function {
            name: #name, is_vertex: #is_vertex, role: Role::#role, arguments: &[#(#arguments),*], readings: &[#(#readings),*], result: #result,
        })
    }

    pub(super) fn schema(&self) -> TokenStream {
        let hidden = columns(self.hidden.iter().map(|(name, ty)| (name.to_string(), ty)));
        let modelled = self.model.fields.iter().filter(|field| !field.hidden);
        let fields = self.list(&columns(modelled.map(|field| (field.name.clone(), &field.ty))));
        let functions = self.entries.iter().map(|entry| self.function(&entry.signature, &hidden));
        let (rt, name) = (self.context.options.runtime(), self.model.name.trim_start_matches("r#"));
        let (is_weighted, hidden) = (self.model.weight.is_some(), self.list(&hidden));
        quote!({
            use #rt::sim::{Column, Function, Kind, Reading, Role, Schema, Use};
            Schema { name: #name, is_weighted: #is_weighted, hidden: #hidden, fields: #fields, functions: &[#(#functions),*] }
        })
    }
}
