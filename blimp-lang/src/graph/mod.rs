//! `blimp::graph!`: instruction graphs under readable labels.
//!
//! A *plain* graph is ordinary Rust around a stepper. One that takes `&mut self` *drives* the
//! controller of its module: each piece of it that uses the controller becomes a private method,
//! which goes through the front end like any other.

mod driven;
mod emit;
mod methods;
mod returns;
mod statics;
mod syntax;

use proc_macro2::TokenStream;
use quote::quote;

pub(crate) use driven::{Driven, plain_code_in};
pub(crate) use methods::{Method, only_calls};

use crate::diagnostics::Diagnostics;

/// Expands `graph!`, whose input follows the path of the facade and a `;`.
#[must_use]
pub fn graph(input: TokenStream) -> TokenStream {
    let (mut errors, mut tokens) = (Diagnostics::default(), input.into_iter());
    let krate: TokenStream = tokens.by_ref().take_while(|token| token.to_string() != ";").collect();
    let rt = quote!(#krate::__generated);
    let mut graphs = syntax::parse(tokens.collect(), &mut errors);
    graphs.retain(|graph| {
        let message = "a graph that takes `&mut self` drives a controller: write it directly in that controller's module";
        graph.receiver.inspect(|this| errors.error(this, message)).is_none()
    });
    statics::check(&mut graphs, &mut errors);
    returns::confine(&mut graphs, &rt, &mut errors);
    let items =
        graphs.iter().map(|graph| emit::Emitter { graph, graphs: &graphs, rt: &rt }.plain());
    quote!(#errors #(#items)*)
}
