//! The options of the three forms.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Token, parse_quote};

use crate::diagnostics::{Diagnostics, suggestion};
use crate::ir::RealType;

/// What was written in `#[blimp::controller(..)]` and its like.
#[derive(Clone, Default)]
pub struct Options {
    memory: Option<syn::Expr>,
    /// Whether they were written outside the module that they are used in.
    entered: bool,
    /// The path of the `blimp` crate.
    pub(crate) krate: Option<syn::Path>,
    /// The type of the weights, should the model be probabilistic.
    pub(crate) weight: RealType,
    /// Whether `obligations = false` was written.
    untested: bool,
    /// What `sim` was set to.
    pub(crate) sim: Option<bool>,
    /// What `runs` was set to.
    pub(crate) runs: Option<bool>,
}

impl Options {
    pub(crate) fn parse(tokens: TokenStream, errors: &mut Diagnostics) -> Self {
        let mut options = Self::default();
        if !crate::limits::check_nesting(&tokens, errors) {
            return options;
        }
        let mut seen = Vec::new();
        let parser = |input: ParseStream| {
            while !input.is_empty() {
                let name = syn::Ident::parse_any(input)?;
                let known = ["memory", "weight", "crate", "obligations", "runs", "sim"];
                if !known.iter().any(|option| name == option) {
                    let near = suggestion(&name.to_string(), known);
                    let message = format!(
                        "unknown option `{name}`: the options are `memory`, `weight`, `crate`, `obligations`, `runs` and `sim`{near}"
                    );
                    return Err(syn::Error::new_spanned(name, message));
                }
                if seen.contains(&name) {
                    errors.error(&name, format!("`{name}` is given twice: remove one"));
                }
                input.parse::<Token![=]>()?;
                if name == "memory" {
                    options.memory = Some(input.parse()?);
                } else if name == "obligations" {
                    options.untested = !input.parse::<syn::LitBool>()?.value;
                } else if name == "runs" {
                    options.runs = Some(input.parse::<syn::LitBool>()?.value);
                } else if name == "sim" {
                    options.sim = Some(input.parse::<syn::LitBool>()?.value);
                } else if name == "crate" {
                    options.krate = Some(syn::Path::parse_mod_style(input)?);
                } else {
                    let weight = syn::Path::parse_mod_style(input)?;
                    match RealType::named(&super::types::last_name(&weight)) {
                        Some(ty) => options.weight = ty,
                        None => errors.error(&weight, "`weight` is `f32`, `f64` or `blimp::Fixed`"),
                    }
                }
                seen.push(name);
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(())
        };
        let parsed = parser.parse2(tokens);
        errors.parsed(parsed);
        options
    }

    /// Makes a relative `crate` path, written outside a module, valid inside it.
    pub fn enter_module(&mut self) {
        self.entered = true;
        let Some(path) = &mut self.krate else { return };
        match path.segments.first_mut() {
            Some(first) if first.ident == "self" => *first = parse_quote!(super),
            Some(first) if first.ident == "super" => path.segments.insert(0, parse_quote!(super)),
            _ => {}
        }
    }

    /// The cap on the belief's storage, in bytes, if one is given: a constant expression.
    #[must_use]
    pub fn memory(&self) -> Option<TokenStream> {
        let outer = self.entered.then(|| {
            quote::quote!(
                #[allow(unused_imports, clippy::wildcard_imports)]
                use super::*;
            )
        });
        self.memory.as_ref().map(|memory| quote::quote!({ #outer #memory }))
    }

    /// Whether to emit the tests.
    #[must_use]
    pub fn has_obligations(&self) -> bool {
        !self.untested
    }

    /// The path of the hidden module through which generated code reaches the runtime.
    #[must_use]
    pub fn runtime(&self) -> TokenStream {
        match &self.krate {
            Some(path) => quote::quote!(#path::__generated),
            None => quote::quote!(::blimp::__generated),
        }
    }
}
