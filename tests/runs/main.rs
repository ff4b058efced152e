//! The runs of the compiled code that follow the proofs.
//!
//! A model whose test must fail cannot be among these tests. Those are in the targets `faulty` and
//! `sized`, which cargo leaves out unless they are named, and the tests here read their messages.

mod signatures;

use std::process::Command;

/// What some tests of another target printed.
struct Tests(String);

impl Tests {
    fn run(target: &str, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let output = Command::new(env!("CARGO"))
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            // With other packages the features would differ, and the prover would be built again.
            .args(["test", "--offline", "--workspace", "--test", target])
            .args(["--", "--show-output", "--color=never"])
            .args(arguments)
            .env_remove("RUST_TEST_NOCAPTURE")
            .env("RUST_BACKTRACE", "0")
            // These models are small, so their runs end by their number and not by the clock.
            .env("BLIMP_RUN_TIME", "60")
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(printed.contains("test result:"), "{}", String::from_utf8_lossy(&output.stderr));
        Self(printed)
    }

    /// Those of `faulty` whose names have `filter`.
    fn faulty(filter: &str) -> Self {
        Self::run("faulty", &[filter], &[])
    }

    /// The last parts of the names of those that ended so.
    fn that(&self, ending: &str) -> Vec<&str> {
        let lines = self.0.lines().filter_map(|line| line.strip_prefix("test "));
        let paths = lines.filter_map(|line| line.strip_suffix(ending)?.strip_suffix(" ... "));
        let mut names: Vec<_> = paths.filter_map(|path| path.rsplit("::").next()).collect();
        names.sort_unstable();
        names
    }

    /// What the test whose path ends with `name` printed.
    fn output(&self, name: &str) -> &str {
        let (_, rest) = self.0.split_once(&format!("{name} stdout ----")).expect(&self.0);
        rest.split("\n---- ").next().unwrap_or(rest)
    }

    #[track_caller]
    fn assert_failed(&self, names: &[&str]) {
        assert_eq!(self.that("FAILED"), names, "{}", self.0);
    }

    #[track_caller]
    fn assert_says(&self, name: &str, parts: &[&str]) {
        let output = self.output(name);
        for part in parts {
            assert!(output.contains(part), "no {part:?} in {output}");
        }
    }

    /// The `memory` that the test `name` suggests.
    fn suggestion(&self, name: &str) -> &str {
        let output = self.output(name);
        let (_, rest) = output.split_once("`memory = ").expect(output);
        rest.split('`').next().unwrap_or(rest)
    }
}

const EXCEEDED: &str = "Err(CapacityExceeded)";

#[test]
fn the_drone_fails_its_first_step() {
    let tests = Tests::run("faulty", &["drone::", "--skip", "_range"], &[("BLIMP_RUN_TIME", "2")]);
    tests.assert_failed(&["step_not_vacuous"]);
    tests.assert_says(
        "step_not_vacuous",
        &["\nfaulted: the compiled `step` gives", "0  new()", "1  step(sticks = [", EXCEEDED],
    );
    tests.assert_says("fenced", &["proved: "]);
}

#[test]
fn the_clock_fails_in_its_constructor() {
    let tests = Tests::run("faulty", &["clock::"], &[("BLIMP_RUN_TIME", "1")]);
    tests.assert_failed(&["new_choices_have_values", "step_not_vacuous"]);
    tests.assert_says("step_not_vacuous", &["\nfaulted: the compiled `new` gives", EXCEEDED]);
}

#[test]
fn memory_that_runs_out_late_is_found_with_a_sim_or_without() {
    for model in ["memory::late::", "memory::late_without_sim::"] {
        let tests = Tests::faulty(model);
        tests.assert_failed(&["step_not_vacuous"]);
        tests.assert_says(
            "step_not_vacuous",
            &[", in step 17", "0  at(start = 4", EXCEEDED, "its 200 bytes", "would have served"],
        );
    }
}

#[test]
fn a_distribution_that_runs_out_is_found() {
    let tests = Tests::faulty("memory::weighted::");
    tests.assert_failed(&["step_not_vacuous"]);
    tests.assert_says("step_not_vacuous", &[", in step 14", EXCEEDED, "would have served"]);
}

#[test]
fn an_error_of_the_users_own_type_hides_nothing() {
    let tests = Tests::faulty("memory::own_error::");
    tests.assert_failed(&["coast_choices_have_values"]);
    tests.assert_says("coast_choices_have_values", &["17  coast(..)", "would have served"]);
}

#[test]
fn the_sim_stands_in_for_a_method_that_needs_a_driver() {
    let tests = Tests::faulty("memory::driven::");
    tests.assert_failed(&["step_not_vacuous"]);
    tests.assert_says("step_not_vacuous", &["the compiled `Sim`", "must be more than 200 bytes"]);
    tests.assert_says("step_choices_have_values", &["no simulation called the real `step`"]);
}

#[test]
fn a_program_that_never_ends_is_fed_by_its_closure() {
    let tests = Tests::faulty("memory::patrol::");
    tests.assert_failed(&["patrol_not_vacuous"]);
    tests.assert_says("patrol_not_vacuous", &["patrol(..), reading ", "would have served"]);
}

#[test]
fn arguments_reach_as_far_as_a_precondition_allows() {
    let tests = Tests::run("faulty", &["memory::area::"], &[("BLIMP_RUN_TIME", "2")]);
    tests.assert_failed(&["area_not_vacuous"]);
    tests.assert_says("area_not_vacuous", &["area(side = ", EXCEEDED]);
}

#[test]
fn the_runs_can_be_turned_off() {
    let by_option = Tests::faulty("memory::not_run::");
    let by_setting = Tests::run("faulty", &["memory::late::"], &[("BLIMP_RUN_TIME", "0")]);
    for tests in [by_option, by_setting] {
        tests.assert_failed(&[]);
        tests.assert_says("step_not_vacuous", &["proved: ", "the compiled code was not run"]);
    }
}

#[test]
fn the_suggested_sizes_serve() {
    let small = Tests::run("sized", &[], &[]);
    small.assert_failed(&["coast_choices_have_values", "step_not_vacuous"]);
    let sizes = [
        ("SET_MEMORY", small.suggestion("coast_choices_have_values")),
        ("WEIGHTED_MEMORY", small.suggestion("step_not_vacuous")),
    ];
    // The beliefs grow to 41 rows of 3 bytes, and to 31 worlds of 12, each needed three times over.
    for ((_, suggested), needed) in sizes.into_iter().zip([41 * 3 * 3, 31 * 12 * 3]) {
        assert!(suggested.parse::<usize>().unwrap() <= 3 * needed, "{suggested} for {needed}");
    }
    let large = Tests::run("sized", &[], &sizes);
    large.assert_failed(&[]);
    assert!(!large.0.contains("note: "), "{}", large.0);
}

#[test]
fn a_run_that_contradicts_a_proved_claim_fails_its_test() {
    let tests = Tests::run("faulty", &["contradicted::", "--skip", "promised"], &[]);
    // The run that shows `advance` not vacuous breaks the claim too.
    tests.assert_failed(&["advance_not_vacuous", "checked_check", "counts"]);
    tests.assert_says("advance_not_vacuous", &["\nfaulted: `counts` holds of the model"]);
    tests.assert_says("in_range", &["proved: "]);
    tests.assert_says(
        "::counts",
        &["\nfaulted: `counts` holds of the model", "advance(is_moving = true)"],
    );
    tests.assert_says("checked_check", &["checked(metres = 0.", "Err(CheckFailed)"]);
    assert!(!tests.output("::counts").contains("proved:"));
}

#[test]
fn a_postcondition_on_the_result_is_tested_without_a_sim() {
    let tests = Tests::faulty("contradicted::promised::obligations::moves_on");
    tests.assert_says("moves_on", &["\nfaulted: ", "The result breaks `result == steps`"]);
}

#[test]
fn ordinary_rust_that_panics_hangs_or_exits_fails_nothing() {
    for (model, seconds, note) in [
        ("unruly::panicking::", "60", "panicked: no such register"),
        ("unruly::exiting::", "60", "their process ended"),
        ("unruly::hanging::", "0.1", "a call did not return in time"),
    ] {
        let tests = Tests::run("faulty", &[model], &[("BLIMP_RUN_TIME", seconds)]);
        tests.assert_failed(&[]);
        tests.assert_says("is_small", &["proved: ", note]);
    }
}

#[test]
fn the_runs_leave_the_statics_and_the_output_of_other_tests_alone() {
    let tests = Tests::run("faulty", &["unruly::counting", "--test-threads=1", "--nocapture"], &[]);
    assert!(tests.0.contains("test result: ok. 5 passed"), "{}", tests.0);
    assert!(!tests.0.contains("a line with no end") && !tests.0.contains("note: "), "{}", tests.0);
}

#[test]
fn a_counterexample_is_confirmed_only_if_the_compiled_code_agrees() {
    let name = "only_a_run_that_the_compiled_code_makes_is_confirmed";
    assert_eq!(Tests::faulty(name).that("ok"), [name]);
}

#[test]
fn a_run_through_a_macro_refutes_a_claim_only_if_the_compiled_code_makes_it() {
    let tests = Tests::faulty("confirmed::latch::");
    tests.assert_says("first_is_closed", &["\nrefuted: "]);
    tests.assert_says("second_is_closed", &["\nunknown: "]);
}
