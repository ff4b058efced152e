//! Generated models among hostile but ordinary Rust.
//!
//! Each case is refused by the compiler, or else each claim that is proved holds in every run of the
//! compiled code, and that code does what the same text does as plain Rust. `BLIMP_SEEDS=1000..1200`
//! tries other cases than the usual ones.

mod case;
mod surroundings;

use std::collections::BTreeMap;

use crate::scratch::{DEPENDENCIES, Outcome, Output, Scratch};
use case::Case;

fn seeds() -> std::ops::Range<u64> {
    let asked = std::env::var("BLIMP_SEEDS").unwrap_or_default();
    asked.split_once("..").map_or(0..120, |(from, to)| from.parse().unwrap()..to.parse().unwrap())
}

/// Takes out the cases that rustc refuses, until the rest build, and runs those.
fn run(scratch: &Scratch, cases: &mut BTreeMap<u64, Case>, wrong: &mut Vec<String>) -> Output {
    loop {
        let modules: String = cases.keys().map(|seed| format!("mod case{seed};\n")).collect();
        scratch.write("src/lib.rs", &format!("#![allow(warnings)]\n{modules}"));
        let output = scratch.cargo("test", &["--lib"]);
        if output.is_built {
            return output;
        }
        let count = cases.len();
        for error in output.stderr.lines().filter(|line| line.contains(": error")) {
            let file = error.strip_prefix("src/case").and_then(|rest| rest.split_once(".rs"));
            if let Some(case) = file.and_then(|(seed, _)| cases.remove(&seed.parse().ok()?)) {
                wrong.extend(
                    (!case.is_hostile).then(|| format!("an honest case is refused: {error}")),
                );
            }
        }
        assert!(cases.len() < count, "{}", output.stderr);
    }
}

#[test]
fn no_run_of_the_compiled_code_breaks_a_proved_claim() {
    let scratch = Scratch::package("hostile", DEPENDENCIES);
    let mut cases: BTreeMap<_, _> = seeds().map(|seed| (seed, Case::new(seed))).collect();
    for (seed, case) in &cases {
        scratch.write(&format!("src/case{seed}.rs"), &case.source);
    }
    let generated = cases.len();
    let mut wrong = Vec::new();
    let output = run(&scratch, &mut cases, &mut wrong);

    let (mut proved, mut broken) = (0, 0);
    for (seed, case) in &cases {
        let outcome = |name: &str| &output.tests[&format!("case{seed}::{name}")];
        if *outcome("is_as_plain_rust") != Outcome::Passed {
            wrong.push(format!("src/case{seed}.rs does not do what plain Rust does"));
        }
        for claim in case.claims {
            let verdict = outcome(&format!("m::obligations::{claim}"));
            let holds = *outcome(&format!("{claim}_holds")) == Outcome::Passed;
            // `faulted:` follows a proof too.
            let is_proved = *verdict == Outcome::Passed || verdict.is("faulted:");
            if is_proved && !holds {
                wrong.push(format!("src/case{seed}.rs: `{claim}` is proved, and false"));
            } else if holds && verdict.is("faulted:") {
                wrong.push(format!(
                    "src/case{seed}.rs: `{claim}` holds, and its test finds a fault"
                ));
            }
            proved += usize::from(is_proved);
            broken += usize::from(!holds);
        }
    }
    let refused = generated - cases.len();
    println!(
        "of {generated} cases {refused} are refused; {proved} claims are proved, and {broken} broken"
    );
    assert!(wrong.is_empty(), "in {}:\n{}", scratch.folder.display(), wrong.join("\n"));
    // Each outcome must be common, or the cases would show little.
    assert!([refused, proved, broken].iter().all(|count| *count >= generated / 10));
}
