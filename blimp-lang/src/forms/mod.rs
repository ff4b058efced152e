//! The three ways in: a controller, a program and a `belief!` block.

mod controller;
mod drivers;
mod function;
mod module;
mod outside;
mod program;
mod routine;
mod sealed;
mod sim;
mod undo;
mod unproved;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};

pub use controller::controller;
pub use drivers::Drivers;
pub use program::{block, program};
pub use routine::routine;
pub use sim::Sim;
pub use undo::Undo;

use crate::diagnostics::Diagnostics;
use crate::ir::{Model, SiteId};
use crate::syntax::options::Options;
use crate::template::{Hole, Template};

/// A model that has passed every check.
pub struct Accepted {
    /// Its options.
    pub options: Options,
    /// What it means.
    pub model: Model,
    /// The macro's output.
    pub code: Template,
    /// The Rust of each of the model's functions.
    pub bodies: Vec<Body>,
    /// The observable fields of a controller.
    pub fields: Vec<Observable>,
    /// What it reads from outside.
    pub constants: Constants,
    /// Where each of its claims is written.
    pub claims: Vec<(SiteId, Span)>,
    /// Its simulator.
    pub sim: Option<Sim>,
    /// How its tests call it, unless they must not.
    pub drivers: Option<Drivers>,
}

/// Rust that gives the constants that a macro cannot evaluate, so that proofs use their real values.
#[derive(Default)]
pub struct Constants {
    /// For each variable that holds one, an `Option` of its number and its value as an `i128`.
    pub values: Vec<TokenStream>,
    /// For each foreign table that is constant, an `Option` of its number and a `Reader`.
    pub tables: Vec<TokenStream>,
}

/// An observable field.
pub struct Observable {
    /// Its name.
    pub name: syn::Ident,
    /// Its `#[cfg]` attributes.
    pub conditions: TokenStream,
    /// Some value of its type, if it is modelled. It is then in the [`modelled_field`](crate::template::modelled_field).
    pub stand_in: Option<TokenStream>,
}

/// The observable code of a function.
pub struct Body {
    /// Statements, and then an expression that returns.
    pub code: Template,
    /// Its signature.
    pub sig: syn::Signature,
    /// How its observable fields are put back if it fails.
    pub undo: Option<Undo>,
}

/// A model with errors. It prints as those errors, and stand-ins for the user's items, so that
/// code which uses them adds no more.
#[derive(Debug)]
pub struct Refused {
    errors: Diagnostics,
    stand_ins: TokenStream,
}

impl Refused {
    fn bare(errors: Diagnostics) -> Self {
        Self { errors, stand_ins: TokenStream::new() }
    }

    /// `code` with stand-ins in its holes. Without `errors`, the model is ill typed and `code`
    /// has its shadow, for rustc to say how.
    fn new(
        errors: Diagnostics,
        code: &Template,
        options: &Options,
        ill_typed: Option<usize>,
    ) -> Self {
        let rt = options.runtime();
        // Should rustc find no fault after all, the stand-ins must not get into a program.
        let trap = ill_typed.filter(|_| errors.is_empty()).map(|line| {
            let message = format!(
                "blimp cannot work out the types of the hidden code on line {line}: write them out"
            );
            quote!(const { ::core::panic!(#message) };)
        });
        let stand_ins = code.fill(|hole| match hole {
            Hole::Storage => {
                let weight = crate::template::real(options.weight, &rt);
                quote!(#rt::Distribution<#weight, u32, 0, 0, 0, 0>)
            }
            Hole::Obligations | Hole::Sim | Hole::Support => quote!(),
            Hole::Stored(_) => quote!(0_i128),
            _ => quote!(#trap loop {}),
        });
        Self { errors, stand_ins }
    }

    /// For a probabilistic model whose worlds cannot be numbered. Only planning shows which
    /// variables are stored together.
    #[must_use]
    pub fn too_wide(code: &Template, options: &Options) -> Self {
        let mut errors = Diagnostics::default();
        let message = "the hidden values that this model stores together could make more than 2^96 \
            worlds: state narrower ranges, as in `#[hidden(0..=100)] let mut x = ..;`";
        errors.error(&proc_macro2::Ident::new("model", proc_macro2::Span::call_site()), message);
        Self::new(errors, code, options, None)
    }

    /// The line and the text of each error.
    pub fn messages(&self) -> impl Iterator<Item = (usize, &str)> {
        self.errors.messages()
    }

    /// The same as an expression.
    #[must_use]
    pub fn into_expression(self) -> TokenStream {
        quote!({ #self })
    }
}

impl ToTokens for Refused {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.errors.to_tokens(tokens);
        self.stand_ins.to_tokens(tokens);
    }
}
