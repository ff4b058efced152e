//! Prints the module of tests, one for each obligation.

use blimp_lang::Constants;
use blimp_lang::ir::{Claim, Model, Obligation, SiteId};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::manifest::{Prover, prover};

/// Those of items that only tests use.
fn quiet() -> TokenStream {
    quote! {
        #[cfg(test)]
        #[allow(warnings, unused, nonstandard_style, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
    }
}

/// Those of the module of tests. rustc runs no test that is inside a function. It then finds the
/// test unused, and so warns at the claim that the test takes its span from.
pub(super) fn test_attributes(claims: &[(SiteId, Span)]) -> TokenStream {
    let reason = "Rust runs no tests in a function, so this is not proved: move the model out of the function, or give it the option `obligations = false`";
    let mut attributes = quiet();
    if !claims.is_empty() {
        // `warn(warnings)` keeps it from being an error.
        attributes.extend(quote!(#[warn(warnings)] #[warn(dead_code, reason = #reason)]));
    }
    attributes
}

pub(super) fn identifier(name: &str) -> Ident {
    syn::parse_str(name).unwrap_or_else(|_| format_ident!("{name}_"))
}

/// A test for each obligation, in a module of its own if it is a mission's. `suite` gives their
/// `Suite`, from the path of the module that declares that.
pub(super) fn tests_of(
    model: &Model,
    claims: &[(SiteId, Span)],
    suite: impl FnOnce(&TokenStream) -> TokenStream,
) -> TokenStream {
    let prover = prover();
    let is_linked = prover.as_ref().map_or(quote!(any()), |prover| prover.condition.clone());
    let test = |own: &Obligation, mission: Option<&String>| {
        let mut test = identifier(&own.name);
        let reason = "not proved: add `blimp-logic` to the [dev-dependencies] in Cargo.toml";
        let (path, name) = match mission {
            Some(mission) => (quote!(super::), format!("{mission}::{}", own.name)),
            None => (quote!(), own.name.clone()),
        };
        let claim = claims
            .iter()
            .find(|(site, _)| own.claim != Claim::NotVacuous && own.sites.contains(site));
        let span = claim.map_or_else(Span::call_site, |(_, span)| *span);
        test.set_span(span);
        let function = |body: TokenStream| quote_spanned!(span=> fn #test() { #body });
        let (proves, fails) = (
            function(quote!(#path __SUITE.prove(#name))),
            function(quote!(::core::panic!(#reason))),
        );
        quote! {
            #[cfg(#is_linked)] #[test] #proves
            #[cfg(not(#is_linked))] #[test] #[ignore = #reason] #fails
        }
    };
    let own: TokenStream = model.obligations().iter().map(|own| test(own, None)).collect();
    let missions = model.missions.iter().map(|mission| {
        let (name, tests) = (identifier(&mission.name), model.obligations_of(mission));
        let tests = tests.iter().map(|own| test(own, Some(&mission.name)));
        quote!(mod #name { #(#tests)* })
    });
    let suite = prover.map(|Prover { name, condition }| {
        let logic = quote!(::#name::generated);
        let suite = suite(&logic);
        quote!(#[cfg(#condition)] pub(super) static __SUITE: #logic::Suite = #suite;)
    });
    quote!(#suite #own #(#missions)*)
}

pub(super) fn module(
    model: &Model,
    Constants { values, tables }: &Constants,
    claims: &[(SiteId, Span)],
) -> TokenStream {
    let (obligations, owner) = (model.obligations(), identifier(&model.name));
    let (quiet, attributes) = (quiet(), test_attributes(claims));
    // A program's module stands beside it, and a controller's is the user's own.
    let (within, path): (&dyn Fn(TokenStream) -> TokenStream, _) = match model.controller {
        Some(_) => (&|items| items, quote!(obligations)),
        None => (&|items| quote!(#quiet mod #owner { #items }), quote!(#owner::obligations)),
    };
    let visibility = model.controller.is_none().then(|| quote!(pub(super)));
    let tests = tests_of(model, claims, |logic| {
        let encoded = model.encode();
        quote!(#logic::Suite::new(#encoded, ::core::file!(), __Outside::constants).running(::core::module_path!(), __Outside::compiled))
    });
    let module =
        quote!(#attributes #visibility mod obligations { pub(crate) struct __Outside {} #tests });
    let Some(Prover { name: prover, condition }) = prover() else { return within(module) };
    let quiet = quote!(#[cfg(#condition)] #quiet);
    let logic = quote!(::#prover::generated);
    let expected: Vec<_> = obligations
        .iter()
        .filter(|own| own.claim == Claim::Expected)
        .map(|own| &own.name)
        .collect();
    let getters = expected.iter().map(|name| identifier(name));
    let expectations = (!expected.is_empty()).then(|| quote! {
        #quiet pub(crate) mod expectations {
            #(pub(crate) fn #getters() -> ::#prover::Expectation { super::obligations::__SUITE.expectation(#expected) })*
        }
    });
    let module = within(quote!(#module #expectations));
    // The `impl` stands where the user's code does, so paths mean the same in it.
    quote! {
        #module
        #quiet
        impl #path::__Outside {
            fn constants() -> #logic::Constants {
                #logic::Constants::of_known(&[#(#values),*], &[#(#tables),*])
            }
        }
    }
}
