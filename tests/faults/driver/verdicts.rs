//! Runs the models in `../verdicts`, and holds each of their tests to its name.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::scratch::{DEPENDENCIES, Outcome, Output, Scratch};

static OUTPUT: LazyLock<Output> = LazyLock::new(|| {
    let lib = "[lib]\npath = 'ROOT/tests/faults/verdicts/main.rs'";
    let scratch = Scratch::package("verdicts", &format!("{lib}{DEPENDENCIES}"));
    let output = scratch.cargo("test", &["--lib", "--", "--show-output"]);
    assert!(output.is_built, "{}", output.stderr);
    output
});

#[test]
fn false_claims_are_refuted_and_true_ones_are_not() {
    let mut wrong = Vec::new();
    for (path, outcome) in &OUTPUT.tests {
        let is_named = |prefix: &str| path.split("::").any(|name| name.starts_with(prefix));
        let is_right = if is_named("false_") {
            outcome.is("refuted:")
        } else if is_named("unknown_") {
            outcome.is("unknown:")
        } else {
            *outcome == Outcome::Passed
        };
        if !is_right {
            wrong.push(format!("{path}: {outcome:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n").replace("\\n", "\n"));

    // A claim whose test is lost would pass the loop above.
    let sources = std::fs::read_dir(crate::scratch::root().join("tests/faults/verdicts")).unwrap();
    for source in sources {
        let source = std::fs::read_to_string(source.unwrap().path()).unwrap();
        for claim in source.split("(false_").skip(1) {
            let name = format!("::false_{}", claim.split(' ').next().unwrap());
            assert!(OUTPUT.tests.keys().any(|path| path.ends_with(&name)), "no test {name}");
        }
    }
}

#[test]
fn a_claim_that_can_have_no_test_has_a_warning() {
    let source = include_str!("../verdicts/untested.rs").lines().zip(1..);
    let marked: BTreeSet<usize> =
        source.filter(|(text, _)| text.ends_with("// warning")).map(|(_, line)| line).collect();
    let line_of =
        |message: &str| message.split_once("untested.rs:")?.1.split(':').next()?.parse().ok();
    let warned: BTreeSet<usize> = OUTPUT.stderr.lines().filter_map(line_of).collect();
    assert_eq!(warned, marked, "{}", OUTPUT.stderr);

    let elsewhere = |line: &&str| line.contains(": warning") && !line.contains("untested.rs");
    assert_eq!(OUTPUT.stderr.lines().find(elsewhere), None);
}

#[test]
fn a_verdict_shows_the_consts_that_it_used() {
    assert!(OUTPUT.stdout.contains("ONLY_IN_TESTS = 1"), "{}", OUTPUT.stdout);
}

/// Only `check` is run, as `defmt` needs a logger and a linker script.
#[test]
fn the_macros_of_defmt_work_without_std() {
    let scratch = Scratch::package("logs", "[dependencies]\nblimp-dsl.path = 'ROOT'\ndefmt = '1'");
    scratch.write(
        "src/lib.rs",
        r#"#![no_std]
        #![deny(warnings)]
        #[blimp::controller]
        pub mod m {
            use defmt::{info, println};
            pub struct M { #[hidden(0..=9)] x: u8, n: u8 }
            impl M {
                pub fn new() -> blimp::Result<Self> { Ok(Self { x: choose!(0..=9), n: 0 }) }
                pub fn step(&mut self, mut k: u8) -> blimp::Result<()> {
                    k = k.min(5);
                    info!("{=u8} {}", self.n, k);
                    defmt::warn!("at most {}", infer!(max(self.x)));
                    defmt::assert!(self.n <= 5, "{}", k);
                    defmt::assert_eq!(self.n, self.n);
                    self.n = defmt::unwrap!(k.checked_sub(0));
                    Ok(())
                }
                pub fn show(&self) { println!("{}", self.n); }
            }
            impl defmt::Format for M {
                fn format(&self, f: defmt::Formatter<'_>) { defmt::write!(f, "{}", self.n); }
            }
        }"#,
    );
    let output = scratch.cargo("check", &[]);
    assert!(output.is_built, "{}", output.stderr);
}
