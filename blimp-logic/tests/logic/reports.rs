//! What the messages say, and the settings.

use std::time::Duration;

use blimp_logic::settings::Settings;

use crate::cases::{LANDER, LANDER_1999, TIGER, TREATMENT, UAV, hasty_treatment, noisy_uav};
use crate::claims::{HOLD, cart};
use crate::expectations::program;
use crate::{changed, induction_only, prover, verdicts, verdicts_with};

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}

#[test]
fn a_refutation_has_the_claim_the_run_the_world_and_a_test() {
    let text = verdicts(&noisy_uav())["stays_in_band"].to_string();
    assert_has(
        &text,
        &[
            "model.rs:7",
            "known(450 <= self.alt && self.alt <= 550)",
            "step(altimeter = 525)  -50     alt = 449..=501",
            "by this world:\n    alt = 449",
            "#[test]",
        ],
    );
}

#[test]
fn a_long_run_is_folded_around_what_matters() {
    let text = verdicts(LANDER_1999)["engine_on_in_flight"].to_string();
    let table = text.split("#[test]").next().unwrap();
    assert_has(table, &["more)", "latched = [false, true]", "engine_on = false"]);
    assert!(table.lines().count() < 35, "{table}");
}

#[test]
fn a_program_shows_what_ordinary_rust_gave() {
    let text = verdicts(&changed(HOLD, "alt -= 50", "alt -= 52"))["band"].to_string();
    assert_has(&text, &["altimeter() = ", "alt = 449"]);
}

#[test]
fn a_pair_that_breaks_a_claim_is_shown() {
    assert_has(
        &verdicts(&cart("every_pair(|a, b| a.x - b.x <= 3)"))["claim"].to_string(),
        &["by these two worlds"],
    );
}

#[test]
fn a_vacuous_claim_names_what_blocks_it() {
    let text = verdicts(&changed(UAV, "Ok(climb)", "assume!(self.alt == 420); Ok(climb)"))["step_not_vacuous"].to_string();
    assert_has(&text, &["refuted:", "vacuous", "assume!(self.alt == 420)"]);
}

#[test]
fn an_unknown_shows_the_state_that_breaks_induction() {
    let text = verdicts_with(LANDER, induction_only(None))["engine_off_in_time"].to_string();
    assert_has(
        &text,
        &["unknown:", "not inductive", "time_on_ground = 1", "engine_on = true", "step(radar = "],
    );
}

#[test]
fn running_out_of_budget_is_unknown() {
    let short = Settings { time: Duration::ZERO, ..Settings::default() };
    let small = Settings { memory: 1 << 16, ..Settings::default() };
    for (settings, variable) in [(short, "BLIMP_TIME"), (small, "BLIMP_MEMORY")] {
        assert_has(
            &verdicts_with(LANDER, settings)["engine_off_in_time"].to_string(),
            &["unknown:", variable],
        );
    }
}

#[test]
fn settings_are_read_or_refused_by_name() {
    let read =
        |name: &str, value: &str| Settings::read(|asked| (asked == name).then(|| value.to_owned()));
    assert_eq!(read("BLIMP_TIME", " 1.5 ").unwrap().time, Duration::from_millis(1500));
    assert_eq!(read("BLIMP_MEMORY", "64").unwrap().memory, 64 << 20);
    assert_eq!(read("BLIMP_SOLVER", ""), Ok(Settings::default()));
    for (name, value) in [
        ("BLIMP_TIME", "-1"),
        ("BLIMP_TIME", "NaN"),
        ("BLIMP_MEMORY", "1 GB"),
        ("BLIMP_SOLVER", "yices"),
        ("BLIMP_STRENGTHEN", "maybe"),
    ] {
        assert_has(&read(name, value).unwrap_err(), &[name, value]);
    }
}

#[test]
fn conditions_are_written_in_the_notation_of_the_paper_and_in_smt_lib() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("conditions");
    let settings = Settings { conditions: Some(folder.clone()), ..Settings::default() };
    let mut prover = blimp_logic::prover::Prover::new(
        crate::model(UAV),
        Default::default(),
        "model.rs",
        settings,
    );
    prover.write_conditions("stays_in_band").unwrap();
    let read = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    assert_has(
        &read("uav.stays_in_band.txt"),
        &[
            "// step\n{ □(450 ≤ alt ∧ alt ≤ 550) }",
            "choose(-25 ≤ . ∧ . ≤ 25)",
            "infer ◇(alt < 450)",
        ],
    );
    assert_has(&read("uav.stays_in_band.smt2"), &["(set-logic QF_BV)", "(check-sat)"]);
}

#[test]
fn a_refuted_expectation_has_its_value_and_the_readings_that_add_most() {
    let body =
        "let x = sample!(bernoulli(0.3)); observe!(sample!(0.8 => x, 0.2 => !x), toss()); Ok(())";
    let text = verdicts(&program("expected(prob(x)) <= 0.25", "()", body))["claim"].to_string();
    assert_has(
        &text,
        &["the expectation is 0.3, which is above its limit of 0.25", "12/19", "3/31"],
    );
    assert!(text.find("toss() = true").unwrap() < text.find("toss() = false").unwrap(), "{text}");
    let text = prover(&hasty_treatment()).verdict("rarely_discharged_sick").to_string();
    assert_has(&text, &["refuted:", "treatment(q = 0."]);
}

#[test]
fn a_refuted_check_has_the_probability_that_breaks_it() {
    let text = verdicts(&changed(TIGER, "<= 0.05", "<= 0.03"))["seldom_eaten"].to_string();
    assert_has(&text, &["listen(heard = ", "`prob(self.tiger == door)` is", "9/298"]);
}

#[test]
fn weakest_preexpectations_are_written_in_the_notation_of_the_paper() {
    assert_has(
        &prover(TREATMENT).wp("rarely_discharged_sick").unwrap(),
        &[
            "where 0 ≤ q, q ≤ 1\nwp\n  = q\n  ≤ q",
            "Φ(I)\n  = [q < Pr(sick = true)] · q\n  + [Pr(sick = true) ≤ q] · Pr(sick = true)\n  ≤ q",
        ],
    );
}
