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

pub(super) fn module(model: &Model, Constants { values, tables }: &Constants) -> TokenStream {
    let obligations = model.obligations();
    let identifier =
        |name: &String| syn::parse_str(name).unwrap_or_else(|_| format_ident!("{name}_"));
    let owner = identifier(&model.name);
    // Each mission has a module of its own.
    let tests = |suite: &dyn Fn(TokenStream, Ident, String) -> TokenStream| {
        let own =
            obligations.iter().map(|own| suite(quote!(), identifier(&own.name), own.name.clone()));
        let missions = model.missions.iter().map(|mission| {
            let each = |own: Obligation| {
                suite(
                    quote!(super::),
                    identifier(&own.name),
                    format!("{}::{}", mission.name, own.name),
                )
            };
            let (name, tests) =
                (identifier(&mission.name), model.obligations_of(mission).into_iter().map(each));
            quote!(mod #name { #(#tests)* })
        });
        quote!(#(#own)* #(#missions)*)
    };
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
    let module = |items: TokenStream| quote!(#quiet #visibility mod obligations { #items });
    let Some(prover) = prover() else {
        let reason = "not proved: add `blimp-logic` to the [dev-dependencies] in Cargo.toml";
        return within(module(tests(
            &|_, test, _| quote!(#[test] #[ignore = #reason] fn #test() { ::core::panic!(#reason) }),
        )));
    };
    let (encoded, logic) = (model.encode(), quote!(::#prover::generated));
    let tests =
        tests(&|path, test, name| quote!(#[test] fn #test() { #path __SUITE.prove(#name) }));
    let module = module(quote! {
        pub(crate) struct __Outside {}
        pub(super) static __SUITE: #logic::Suite = #logic::Suite::new(#encoded, ::core::file!(), __Outside::constants);
        #tests
    });
    let expected: Vec<_> = obligations
        .iter()
        .filter(|own| own.claim == Claim::Expected)
        .map(|own| &own.name)
        .collect();
    let getters = expected.iter().copied().map(identifier);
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
