//! The tests of a model run if Cargo links the prover, however that is written, and build if it does not.

use crate::scratch::{Outcome, Scratch, header};

const MODEL: &str = "#[blimp::program]
#[ensures(claim = result == 1)]
pub fn f() -> blimp::Result<i32> { Ok(0) }";

/// The rest of each member's manifest, and whether its tests have the prover.
const MEMBERS: [(&str, &str, bool); 7] = [
    ("inherited", "[dev-dependencies]\nprover.workspace = true", true),
    ("quoted", "[ 'dev-dependencies' ]\n\t\"blimp-logic\" . path\t= 'ROOT/blimp-logic'", true),
    (
        "here",
        "[target.'cfg(not(target_os = \"none\"))'.dev-dependencies]\nprover.workspace = true",
        true,
    ),
    (
        "enabled",
        "prover = { workspace = true, optional = true }\n[features]\ndefault = ['prove']\nprove = ['dep:prover']",
        true,
    ),
    ("disabled", "prover = { workspace = true, optional = true }", false),
    (
        "elsewhere",
        "[target.'cfg(target_os = \"none\")'.dev-dependencies]\nprover.workspace = true
        [target.thumbv6m-none-eabi.dev-dependencies]\nprover.workspace = true",
        false,
    ),
    ("metadata", "[package.metadata.dev-dependencies]\nblimp-logic = '1'", false),
];

#[test]
fn the_prover_is_used_just_where_cargo_links_it() {
    let scratch = Scratch::new("manifests");
    let names = MEMBERS.map(|member| member.0);
    scratch.manifest(
        "Cargo.toml",
        &format!(
            "[workspace]\nmembers = {names:?}\nresolver = '3'
            [workspace.dependencies]\nprover = {{ package = 'blimp-logic', path = 'ROOT/blimp-logic' }}"
        ),
    );
    for (name, rest, _) in MEMBERS {
        let manifest = format!("{}[dependencies]\nblimp-dsl.path = 'ROOT'\n{rest}", header(name));
        scratch.manifest(&format!("{name}/Cargo.toml"), &manifest);
        scratch.write(&format!("{name}/src/lib.rs"), &format!("pub mod {name} {{ {MODEL} }}"));
    }

    let output = scratch.cargo("test", &["--workspace", "--lib", "--no-fail-fast"]);
    assert!(output.is_built && !output.stderr.contains("warning"), "{}", output.stderr);
    for (name, _, has_prover) in MEMBERS {
        let outcome = &output.tests[&format!("{name}::f::obligations::claim")];
        let is_right =
            if has_prover { outcome.is("refuted:") } else { *outcome == Outcome::Ignored };
        assert!(is_right, "{name}: {outcome:?}");
    }
}

/// The manual's advice for a model in an example or a binary.
#[test]
fn an_example_with_test_set_and_a_binary_are_proved() {
    let rest = "[[example]]\nname = 'demo'\ntest = true";
    let scratch = Scratch::package("targets", &format!("{rest}{}", crate::scratch::DEPENDENCIES));
    for (path, name) in [("examples/demo.rs", "example"), ("src/main.rs", "binary")] {
        scratch.write(path, &format!("mod {name} {{ {MODEL} }} fn main() {{ _ = {name}::f(); }}"));
    }
    let output = scratch.cargo("test", &["--no-fail-fast"]);
    for name in ["example", "binary"] {
        assert!(output.tests[&format!("{name}::f::obligations::claim")].is("refuted:"));
    }
}
