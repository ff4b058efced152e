//! Prints the module of tests, one for each obligation.

use std::path::Path;

use blimp_lang::Constants;
use blimp_lang::ir::{Claim, Model, Obligation};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

const PROVER: &str = "blimp-logic";

/// The name under which `manifest` depends on the prover, if it does.
fn dependency(manifest: &str) -> Option<String> {
    let mut section = "";
    let mut lines = manifest.lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    lines.find_map(|line| {
        section = if line.starts_with('[') { line.trim_matches(['[', ']']) } else { section };
        // The root of a workspace lists it for its members too.
        let own = !section.starts_with("workspace") && !section.contains("build-dependencies");
        let key = match section.split_once("dependencies").filter(|_| own)?.1.strip_prefix('.') {
            Some(key) => key,
            None => line.split(['=', '.']).next()?,
        };
        let key = key.trim_matches([' ', '"']).replace('_', "-");
        let renames = line.replace([' ', '"', '\''], "").contains(&format!("package={PROVER}"));
        (key == PROVER || renames).then(|| key.replace('-', "_"))
    })
}

/// The prover's crate, unless the crate being compiled is seen not to depend on it.
fn prover() -> Option<Ident> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR");
    match folder
        .and_then(|folder| std::fs::read_to_string(Path::new(&folder).join("Cargo.toml")).ok())
    {
        Some(manifest) => syn::parse_str(&dependency(&manifest)?).ok(),
        None => Some(format_ident!("blimp_logic")),
    }
}

pub(super) fn identifier(name: &str) -> Ident {
    syn::parse_str(name).unwrap_or_else(|_| format_ident!("{name}_"))
}

/// A test for each obligation, in a module of its own if it is a mission's. `suite` gives their
/// `Suite`, from the path of the module that declares that.
pub(super) fn tests_of(
    model: &Model,
    suite: impl FnOnce(&TokenStream) -> TokenStream,
) -> TokenStream {
    let logic = prover().map(|prover| quote!(::#prover::generated));
    let test = |own: &Obligation, mission: Option<&String>| {
        let (test, reason) = (
            identifier(&own.name),
            "not proved: add `blimp-logic` to the [dev-dependencies] in Cargo.toml",
        );
        let (path, name) = (
            mission.map(|_| quote!(super::)),
            mission.map_or(own.name.clone(), |mission| format!("{mission}::{}", own.name)),
        );
        match logic {
            Some(_) => quote!(#[test] fn #test() { #path __SUITE.prove(#name) }),
            None => quote!(#[test] #[ignore = #reason] fn #test() { ::core::panic!(#reason) }),
        }
    };
    let own: TokenStream = model.obligations().iter().map(|own| test(own, None)).collect();
    let missions = model.missions.iter().map(|mission| {
        let (name, tests) = (identifier(&mission.name), model.obligations_of(mission));
        let tests = tests.iter().map(|own| test(own, Some(&mission.name)));
        quote!(mod #name { #(#tests)* })
    });
    let suite = logic.as_ref().map(|logic| {
        let suite = suite(logic);
        quote!(pub(super) static __SUITE: #logic::Suite = #suite;)
    });
    quote!(#suite #own #(#missions)*)
}

pub(super) fn module(model: &Model, Constants { values, tables }: &Constants) -> TokenStream {
    let (obligations, owner) = (model.obligations(), identifier(&model.name));
    let quiet = quote! {
        #[cfg(test)]
        #[allow(warnings, unused, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
    };
    // A program's module stands beside it, and a controller's is the user's own.
    let (within, path): (&dyn Fn(TokenStream) -> TokenStream, _) = match model.controller {
        Some(_) => (&|items| items, quote!(obligations)),
        None => (&|items| quote!(#quiet mod #owner { #items }), quote!(#owner::obligations)),
    };
    let visibility = model.controller.is_none().then(|| quote!(pub(super)));
    let tests = tests_of(model, |logic| {
        let encoded = model.encode();
        quote!(#logic::Suite::new(#encoded, ::core::file!(), __Outside::constants))
    });
    let module =
        quote!(#quiet #visibility mod obligations { pub(crate) struct __Outside {} #tests });
    let Some(prover) = prover() else { return within(module) };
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
                #logic::Constants::new(&[#(#values),*], &[#(#tables),*])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::dependency;

    #[test]
    fn the_prover_is_found_however_it_is_declared() {
        for (manifest, name) in [
            ("[dev-dependencies]\r\nblimp-logic = { path = '..' }", Some("blimp_logic")),
            ("[dev-dependencies] # ours\nblimp-logic.workspace = true", Some("blimp_logic")),
            ("[dev-dependencies.blimp-logic]\ngit = 'url'", Some("blimp_logic")),
            ("[target.'cfg(unix)'.dev-dependencies]\nblimp-logic = '0.1'", Some("blimp_logic")),
            ("[dependencies]\nmy-prover = { package = \"blimp-logic\" }", Some("my_prover")),
            ("[dev-dependencies.logic]\npackage = \"blimp-logic\"", Some("logic")),
            ("[dev-dependencies]\n# blimp-logic = '0.1'", None),
            ("[workspace.dependencies]\nblimp-logic = '0.1'", None),
            ("[dependencies]\nblimp-dsl = { path = '../blimp-logic/..' }", None),
        ] {
            assert_eq!(dependency(manifest).as_deref(), name, "{manifest}");
        }
    }
}
