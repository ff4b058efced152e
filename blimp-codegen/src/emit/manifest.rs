//! Finds the prover among the dependencies of the crate that is being compiled.
//!
//! Tests that name a crate which is not there do not build, and a macro cannot ask rustc whether it
//! is. So this reads `Cargo.toml`, and says under which `cfg` Cargo links the prover.

use std::path::Path;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use toml::de::{DeTable, DeValue};

const PROVER: &str = "blimp-logic";
/// The tables of dependencies that a test can use.
const SECTIONS: [&str; 3] = ["dependencies", "dev-dependencies", "dev_dependencies"];

/// How the tests get to the prover.
pub(super) struct Prover {
    /// The name of its crate.
    pub name: Ident,
    /// The `cfg` predicate under which it is linked.
    pub condition: TokenStream,
}

/// The prover of the crate that is being compiled, unless it is seen to have none.
pub(super) fn prover() -> Option<Prover> {
    // Without a manifest to read, the tests name it, and fail to build if it is missing.
    let usual = || Prover { name: format_ident!("blimp_logic"), condition: quote!(all()) };
    let Some(folder) = std::env::var_os("CARGO_MANIFEST_DIR") else { return Some(usual()) };
    let Some(text) = read(Path::new(&folder)) else { return Some(usual()) };
    let Ok(manifest) = DeTable::parse(&text) else { return Some(usual()) };
    let root = workspace_root(Path::new(&folder), manifest.get_ref());
    let root = root.as_deref().and_then(|text| DeTable::parse(text).ok());
    find(manifest.get_ref(), root.as_ref().map(|root| root.get_ref()), &is_linked)
}

fn read(folder: &Path) -> Option<String> {
    let text = std::fs::read_to_string(folder.join("Cargo.toml")).ok()?;
    Some(text.trim_start_matches('\u{feff}').to_owned())
}

/// Whether Cargo has given rustc a crate of this name.
pub(super) fn is_linked(name: &Ident) -> bool {
    let mut arguments: Vec<_> =
        std::env::args_os().map(|own| own.to_string_lossy().into_owned()).collect();
    // A long command line is passed in a file.
    let files =
        arguments.iter().filter_map(|own| std::fs::read_to_string(own.strip_prefix('@')?).ok());
    let in_files: Vec<_> = files.collect();
    arguments.extend(in_files.iter().flat_map(|text| text.lines()).map(str::to_owned));
    arguments.iter().any(|argument| argument.split('=').next().is_some_and(|own| name == own))
}

/// The value at `path`.
fn get<'a>(table: &'a DeTable<'a>, path: &[&str]) -> Option<&'a DeValue<'a>> {
    let (first, rest) = path.split_first()?;
    let value = table.get(*first)?.get_ref();
    if rest.is_empty() { Some(value) } else { get(value.as_table()?, rest) }
}

/// The entries of the table at `path`, if there is one.
fn entries<'a>(
    table: &'a DeTable<'a>,
    path: &[&str],
) -> impl Iterator<Item = (&'a str, &'a DeValue<'a>)> + use<'a> {
    let entries = get(table, path).and_then(DeValue::as_table).into_iter().flatten();
    entries.map(|(key, value)| (&**key.get_ref(), value.get_ref()))
}

/// The manifest of the workspace that the package in `folder` is in.
fn workspace_root(folder: &Path, manifest: &DeTable) -> Option<String> {
    if let Some(root) = get(manifest, &["package", "workspace"]).and_then(DeValue::as_str) {
        return read(&folder.join(root));
    }
    let has_workspace = |text: &String| {
        DeTable::parse(text).is_ok_and(|own| own.get_ref().get("workspace").is_some())
    };
    folder.ancestors().filter_map(read).find(has_workspace)
}

fn find(
    manifest: &DeTable,
    root: Option<&DeTable>,
    is_linked: &dyn Fn(&Ident) -> bool,
) -> Option<Prover> {
    let mut tables = vec![(None, manifest)];
    for (target, table) in entries(manifest, &["target"]) {
        tables.extend(table.as_table().map(|table| (Some(target), table)));
    }
    let mut found: Vec<(Ident, TokenStream)> = Vec::new();
    for (target, table) in tables {
        for (key, dependency) in SECTIONS.iter().flat_map(|section| entries(table, &[section])) {
            if package(key, dependency, root) != PROVER {
                continue;
            }
            let Ok(name) = syn::parse_str::<Ident>(&format!("r#{}", key.replace('-', "_"))) else {
                continue;
            };
            let name = syn::parse_str(&key.replace('-', "_")).unwrap_or(name);
            let platform = match target.map(predicate) {
                None => quote!(all()),
                Some(Some(predicate)) => predicate,
                // No `cfg` stands for a target's name.
                Some(None) if is_linked(&name) => quote!(all()),
                Some(None) => continue,
            };
            if is_set(dependency, "optional") {
                let features = features_that_enable(key, manifest);
                found.push((name, quote!(all(#platform, any(#(feature = #features),*)))));
            } else {
                found.push((name, platform));
            }
        }
    }
    // Cargo allows one name for a crate in one build, but each target may have its own.
    let mut names = found.iter().map(|own| &own.0);
    let name = names.clone().find(|name| is_linked(name)).or(names.next())?.clone();
    let conditions = found.iter().filter(|own| own.0 == name).map(|own| &own.1);
    let condition = quote!(any(#(#conditions),*));
    Some(Prover { name, condition })
}

fn is_set(dependency: &DeValue, flag: &str) -> bool {
    dependency.as_table().and_then(|table| get(table, &[flag])?.as_bool()).unwrap_or(false)
}

/// The package that the `dependency` called `key` is.
fn package<'a>(
    key: &'a str,
    dependency: &'a DeValue<'a>,
    root: Option<&'a DeTable<'a>>,
) -> &'a str {
    let renamed = if is_set(dependency, "workspace") {
        root.and_then(|root| get(root, &["workspace", "dependencies", key, "package"]))
    } else {
        dependency.as_table().and_then(|table| get(table, &["package"]))
    };
    renamed.and_then(DeValue::as_str).unwrap_or(key)
}

/// What is inside `cfg(..)`, if that is what `target` is.
fn predicate(target: &str) -> Option<TokenStream> {
    let list: syn::MetaList = syn::parse_str(target).ok()?;
    list.path.is_ident("cfg").then_some(list.tokens)
}

/// The features that turn on the optional dependency called `key` themselves.
fn features_that_enable<'a>(key: &'a str, manifest: &'a DeTable<'a>) -> Vec<&'a str> {
    let (mut features, mut is_implicit) = (Vec::new(), true);
    for (feature, enabled) in entries(manifest, &["features"]) {
        for item in
            enabled.as_array().into_iter().flatten().filter_map(|item| item.get_ref().as_str())
        {
            let is_named = item.strip_prefix("dep:") == Some(key);
            is_implicit &= !is_named;
            if is_named || item.split_once('/').is_some_and(|(dependency, _)| dependency == key) {
                features.push(feature);
            }
        }
    }
    if is_implicit {
        features.push(key);
    }
    features
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOT: &str = "[workspace.dependencies]\nblimp-logic = '0.1'\nprover = { package = 'blimp-logic' }\nlogic = '1'";

    /// The name and the condition, with no spaces. Only `here` is linked.
    fn found(manifest: &str) -> Option<String> {
        let (manifest, root) = (DeTable::parse(manifest).unwrap(), DeTable::parse(ROOT).unwrap());
        let prover = find(manifest.get_ref(), Some(root.get_ref()), &|name| name == "here")?;
        Some(format!("{}:{}", prover.name, prover.condition).replace(' ', ""))
    }

    #[test]
    fn the_prover_is_found_however_it_is_declared() {
        for (manifest, name) in [
            ("[dev-dependencies]\r\nblimp-logic = { path = '..' }", "blimp_logic"),
            ("[dev-dependencies] # ours\nblimp-logic.workspace = true", "blimp_logic"),
            ("[dev-dependencies.blimp-logic]\ngit = 'url#main'", "blimp_logic"),
            ("[ \"dev-dependencies\" ]\n\t'blimp-logic'\t= '0.1'", "blimp_logic"),
            ("dev-dependencies . blimp-logic . path = '..'", "blimp_logic"),
            ("dev-dependencies = { blimp-logic = '0.1' }", "blimp_logic"),
            ("[dev-dependencies]\nprover.workspace = true", "prover"),
            ("[dependencies]\nmy-prover = { package = \"blimp-logic\" }", "my_prover"),
            (
                "[dev-dependencies]\nlogic = {\n  path = '..',\n  package = 'blimp-logic',\n}",
                "logic",
            ),
            ("[dev-dependencies.type]\npackage = 'blimp-logic'", "r#type"),
            (
                "[target.x86_64-unknown-linux-gnu.dev-dependencies]\nhere.package = 'blimp-logic'",
                "here",
            ),
        ] {
            assert_eq!(found(manifest), Some(format!("{name}:any(all())")), "{manifest}");
        }
    }

    #[test]
    fn what_only_looks_like_the_prover_is_not() {
        for manifest in [
            "[dev-dependencies]\n# blimp-logic = '0.1'",
            "[workspace.dependencies]\nblimp-logic = '0.1'",
            "[build-dependencies]\nblimp-logic = '0.1'",
            "[package.metadata.dev-dependencies]\nblimp-logic = '0.1'",
            "[package]\ndescription = \'\'\'\n[dev-dependencies]\nblimp-logic = '0.1'\n\'\'\'",
            "[dependencies]\nblimp-dsl = { path = '../blimp-logic/..' }",
            "[dev-dependencies]\nblimp-logic = { package = 'other' }\nlogic.workspace = true",
            "[target.thumbv6m-none-eabi.dev-dependencies]\nblimp-logic = '0.1'",
        ] {
            assert_eq!(found(manifest), None, "{manifest}");
        }
    }

    #[test]
    fn a_target_or_a_feature_becomes_a_condition() {
        let optional = "[dependencies]\nblimp-logic = { optional = true }";
        for (manifest, condition) in [
            ("[target.'cfg(not(unix))'.dev-dependencies]\nblimp-logic = '0.1'", "not(unix)"),
            (optional, "all(all(),any(feature=\"blimp-logic\"))"),
            (
                &format!(
                    "{optional}\n[features]\nprove = ['dep:blimp-logic']\nweak = ['blimp-logic?/x']"
                ),
                "all(all(),any(feature=\"prove\"))",
            ),
        ] {
            assert_eq!(
                found(manifest),
                Some(format!("blimp_logic:any({condition})")),
                "{manifest}"
            );
        }
    }
}
