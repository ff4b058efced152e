//! External solvers agree with the embedded engine, and one that is broken never gives a pass.

use std::time::Duration;

use blimp_logic::prover::{Proof, Prover, Verdict};
use blimp_logic::settings::{Settings, Solver};

use crate::expectations::program;
use crate::{SOLVERS, cases, claims, errata, induction_only, model, verdicts_with};

fn inductive(source: &str, solver: Option<&str>) -> Vec<String> {
    let expected = if solver.is_some() { Proof::Solver } else { Proof::Induction };
    let is_inductive = |(name, verdict): &(String, Verdict)| {
        assert!(!verdict.to_string().contains("BLIMP_SOLVER to use"), "{name}: {verdict}");
        matches!(verdict, Verdict::Proved(proof) if *proof == expected)
    };
    verdicts_with(source, induction_only(solver))
        .into_iter()
        .filter(is_inductive)
        .map(|entry| entry.0)
        .collect()
}

fn assert_agree(sources: impl IntoIterator<Item = String>) {
    for source in sources {
        let embedded = inductive(&source, None);
        SOLVERS.into_iter().for_each(|solver| {
            assert_eq!(inductive(&source, Some(solver)), embedded, "{solver} on {source}")
        });
    }
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn solvers_agree_on_the_examples() {
    let unchanged =
        [cases::UAV, cases::LANDER, cases::LANDER_1999, cases::COARSE_LANDER, cases::ROVER];
    assert_agree(unchanged.map(str::to_owned).into_iter().chain([
        cases::noisy_uav(),
        cases::eager_lander(),
        cases::strengthened_lander(),
    ]));
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn solvers_agree_on_each_kind_of_claim() {
    let false_ones = [
        errata::OBSERVE_KEEPS_POSSIBLE,
        errata::IF_HANDS_POSSIBLE_TO_BOTH,
        errata::IF_JOINS_WITNESSES,
        errata::CHOOSE_KEEPS_POSSIBLE,
    ];
    assert_agree(
        false_ones
            .into_iter()
            .chain([claims::STAYS_POSSIBLE, claims::HOLD, claims::WALK])
            .map(str::to_owned),
    );
    // The solvers are slow on a witness of 32 bits, so the errata have the only `exists`.
    let queries = claims::QUERIES.into_iter().filter(|query| !query.0.contains("exists"));
    assert_agree(queries.flat_map(|(claim, numbers)| {
        numbers.map(|number| claims::cart(&claim.replace('N', number)))
    }));
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn a_solver_decides_products_that_are_too_wide_for_diagrams() {
    let source = |most| {
        format!(
            "#[requires((0..=40000).contains(&a) && (0..=a).contains(&b))] #[ensures(claim = result <= {most})] fn area(a: i32, b: i32) -> blimp::Result<i32> {{ Ok(a * b) }}"
        )
    };
    for solver in SOLVERS {
        let settings = Settings { time: Duration::from_secs(60), ..induction_only(Some(solver)) };
        let verdict = |most: i32| {
            Prover::new(model(&source(most)), Default::default(), "model.rs", settings.clone())
                .verdict("claim")
        };
        assert!(matches!(verdict(1_600_000_000), Verdict::Proved(Proof::Solver)));
        assert!(matches!(verdict(1_000_000), Verdict::Refuted { .. }));
    }
}

fn with_solver(path: &str) -> String {
    let settings = Settings {
        solver: Solver::named(path),
        time: Duration::from_secs(2),
        ..Settings::default()
    };
    verdicts_with(cases::UAV, settings)["stays_in_band"].to_string()
}

#[test]
fn a_missing_solver_is_named_with_how_to_install_it() {
    let text = with_solver("no/such/cvc5");
    assert!(text.starts_with("unknown:") && text.contains("apt-get install cvc5"), "{text}");
}

#[cfg(unix)]
#[test]
fn a_broken_solver_never_gives_a_pass() {
    for (name, script, cause) in [
        ("crash", "echo unsat; kill -SEGV $$", "failed"),
        ("error", "echo '(error \"bad\")'; echo unsat", "bad"),
        ("silent", "true", "failed"),
        ("unsure", "echo unknown", "could not decide"),
        ("hung", "exec sleep 60", "timed out"),
        ("contrary", "echo sat", "one of them has a bug"),
    ] {
        // A shell writes it, as a file that this process had open could not be run while another test forks.
        let path = format!("{}/z3-{name}", env!("CARGO_TARGET_TMPDIR"));
        let write = "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$0\" && chmod +x \"$0\"";
        assert!(
            std::process::Command::new("sh")
                .args(["-c", write, &path, script])
                .status()
                .unwrap()
                .success()
        );
        let text = with_solver(&path);
        assert!(text.starts_with("unknown:") && text.contains(cause), "{name}: {text}");
    }
}

/// An inequality of degree 3, which is true for a factor of up to 0.5.
fn cubic(factor: &str, solver: &str) -> String {
    let claim = format!(
        "expected(if result {{ q * q * q + 1.0 }} else {{ 0.0 }}) >= {factor} * q * (q + 1.0)"
    );
    let source = format!("#[requires(q >= 0.0)] {}", program(&claim, "bool", "Ok(TOSS)"));
    let settings = Settings { solver: Solver::named(solver), ..Settings::default() };
    Prover::new(model(&source), Default::default(), "model.rs", settings)
        .verdict("claim")
        .to_string()
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn a_solver_decides_an_expectation_that_is_not_linear() {
    // With no name, the first that is installed is asked.
    for solver in ["z3", "cvc5", ""] {
        let [holds, fails] = ["0.4", "0.51"].map(|factor| cubic(factor, solver));
        assert!(holds.starts_with("proved:") && holds.contains("external solver"), "{holds}");
        assert!(fails.starts_with("refuted:"), "{fails}");
    }
}

#[test]
fn without_a_solver_an_expectation_that_is_not_linear_is_unknown() {
    let text = cubic("0.4", "no/such/z3");
    assert!(text.starts_with("unknown:") && text.contains("apt-get install z3"), "{text}");
}
