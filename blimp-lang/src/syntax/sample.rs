//! The forms of `sample!`.

use syn::parse::{Parse, ParseStream};
use syn::{Expr, Token};

use super::argument_of;

const FORMS: &str = "`sample!` takes probabilities and values, as in `sample!(0.75 => x, 0.25 => y)`, \
    or one of `bernoulli(p)`, `uniform(a..=b)` and `weighted(ROW)`";

/// The argument of `sample!`.
pub enum Sample {
    /// Each probability, and its value.
    Cases(Vec<(Expr, Expr)>),
    /// The probability of `true`.
    Bernoulli(Expr),
    /// What `choose!` would take.
    Uniform(Expr),
    /// A row of weights.
    Weighted(Expr),
}

impl Parse for Sample {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        if input.is_empty() {
            return Err(syn::Error::new(input.span(), FORMS));
        }
        let mut cases = Vec::new();
        while !input.is_empty() {
            let first: Expr = input.parse()?;
            if input.parse::<Option<Token![=>]>>()?.is_none() {
                input.parse::<Option<Token![,]>>()?;
                let form =
                    |name, form: fn(Expr) -> Self| argument_of(name, &first).cloned().map(form);
                let named = form("bernoulli", Self::Bernoulli)
                    .or_else(|| form("uniform", Self::Uniform))
                    .or_else(|| form("weighted", Self::Weighted));
                return named
                    .filter(|_| cases.is_empty() && input.is_empty())
                    .ok_or_else(|| syn::Error::new_spanned(&first, FORMS));
            }
            cases.push((first, input.parse()?));
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(Self::Cases(cases))
    }
}
