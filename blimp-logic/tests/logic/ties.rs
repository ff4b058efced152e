//! A claim is proved only if it holds however the device rounds a tie.

use std::time::Duration;

use blimp_logic::generated::Constants;
use blimp_logic::prover::Prover;
use blimp_logic::settings::Settings;

use crate::cases::{TIGER, TREATMENT};
use crate::{changed, model};

const TIE: &str = "holds for exact probabilities, but not for both outcomes of a tie";

/// Some of these models have no end of beliefs, and a search of those takes a part of this time.
fn settings() -> Settings {
    Settings { time: Duration::from_secs(20), ..Settings::default() }
}

fn message_on(source: &str, name: &str) -> String {
    let mut prover = Prover::new(model(source), Constants::default(), "model.rs", settings());
    prover.conclude(name).to_string()
}

fn message(source: &str) -> String {
    message_on(source, "claim")
}

/// Asserts that `claim` is proved, with nothing left to rounding.
#[track_caller]
fn assert_proved(source: &str) {
    let text = message(source);
    assert!(text.starts_with("proved:") && !text.contains("tie"), "{text}\n{source}");
}

#[track_caller]
fn assert_tie(source: &str) -> String {
    let text = message(source);
    assert!(text.starts_with("unknown:") && text.contains(TIE), "{text}\n{source}");
    text
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

/// A controller that claims never to alarm. `P` is a probability of exactly 0.7.
fn alarm(step: &str) -> String {
    format!(
        "mod m {{
        const LIMIT: f32 = 0.7;
        #[invariant(claim = !self.alarm)]
        pub struct M {{ #[hidden(0..=9)] x: u8, alarm: bool, limit: f32, kept: f32 }}
        impl M {{
            pub fn new() -> blimp::Result<Self> {{
                Ok(Self {{ x: sample!(uniform(0..=9)), alarm: false, limit: 0.7, kept: 0.0 }})
            }}
            pub fn step(&mut self) -> blimp::Result<()> {{ {} Ok(()) }}
        }} }}",
        step.replace('P', "prob(self.x < 7)")
    )
}

fn alarm_if(test: &str) -> String {
    alarm(&format!("self.alarm = infer!({test});"))
}

/// A program whose `x` is below 7 with a probability of exactly 0.7.
fn program(attributes: &str, result: &str, rest: &str) -> String {
    format!(
        "{attributes} fn p() -> blimp::Result<{result}> {{
            let x: u8 = sample!(uniform(0..=9)); {rest}
        }}"
    )
}

#[test]
fn the_message_names_the_comparison_its_place_its_sides_and_the_cure() {
    let text = assert_tie(&alarm_if("P > 0.7"));
    assert_has(
        &text,
        &[
            "--> model.rs:9\n      prob(self.x < 7) > 0.7\n",
            "The probability is 0.7 and the threshold is 0.7",
            "`new()`, `step()`",
            "alarm = true",
            "Move the threshold away",
        ],
    );
    assert!(!text.contains("(rounding)"), "{text}");
}

#[test]
fn each_form_of_comparison_is_a_tie_only_near_its_threshold() {
    for (test, near, far) in [
        ("P > T", "0.7", "0.7001"),
        ("P > T", "0.7000001", "0.71"),
        ("P >= T", "0.7000001", "0.71"),
        ("P < T", "0.7", "0.69"),
        ("P <= T", "0.6999999", "0.69"),
        ("T < P", "0.7", "0.71"),
        ("T >= P", "0.6999999", "0.69"),
        ("P == T", "0.7000001", "0.71"),
        ("!(0.1..=T).contains(&P)", "0.7", "0.71"),
        ("1.0 - P < T", "0.3", "0.29"),
        ("P * 100.0 > T", "70.0", "70.1"),
        ("P > 1.0 - T", "0.3", "0.29"),
        ("(P - 0.5).abs() > T", "0.2", "0.21"),
        ("P.max(0.1) > T", "0.7", "0.71"),
        ("prob(self.x < 2) / prob(self.x < 5) > T", "0.4", "0.41"),
        ("P * P > T", "0.49", "0.5"),
        ("mean(self.x) > T", "4.5", "4.51"),
        ("mean(i32::from(self.x) * 1000) > T", "4500.0", "4501.0"),
        ("P > prob(self.x > T)", "2", "1"),
    ] {
        assert_tie(&alarm_if(&test.replace('T', near)));
        assert_proved(&alarm_if(&test.replace('T', far)));
    }
    assert_tie(&alarm_if("P != 0.7"));
}

#[test]
fn a_threshold_or_a_probability_may_be_kept_anywhere() {
    for step in [
        "self.alarm = infer!(P > LIMIT);",
        "self.alarm = infer!(P) > self.limit;",
        "let limit = 0.7; self.alarm = infer!(P) > limit;",
        "let limits = [0.9, 0.7]; for limit in limits { self.alarm |= infer!(P) > limit; }",
        "let count: u8 = 7; self.alarm = infer!(P) > f32::from(count) / 10.0;",
        "self.alarm = self.kept > 0.7; self.kept = infer!(P);",
        "self.alarm = self.kept > 1.4; self.kept = 2.0 * infer!(P);",
        "let both: (f32, u8) = (infer!(P), 1); self.alarm = both.0 > 0.7;",
    ] {
        assert_tie(&alarm(step));
        assert_proved(&changed(&alarm(step), "x < 7", "x < 6"));
    }
}

#[test]
fn a_mean_is_rounded_in_proportion_to_the_values_that_it_has() {
    let whole_type = |threshold: &str| {
        changed(
            &alarm_if(&format!("mean(self.x) > {threshold}")),
            "#[hidden(0..=9)] x: u8",
            "#[hidden(0..=255)] x: u8",
        )
    };
    assert_tie(&whole_type("4.5"));
    assert_proved(&whole_type("4.5001"));
}

#[test]
fn a_const_from_outside_is_a_threshold_like_any_other() {
    let with = |limit: f32| {
        let model = model(&alarm_if("P > OUTER"));
        let var = model.variables.iter().position(|variable| variable.name == "OUTER").unwrap();
        let constants = Constants::new(&[(var, limit.to_bits().into())], &[]);
        Prover::new(model, constants, "model.rs", settings()).conclude("claim").to_string()
    };
    assert_has(&with(0.7), &[TIE, "OUTER = 0.7"]);
    assert!(with(0.75).starts_with("proved:"));
}

#[test]
fn zero_and_one_are_exact() {
    for test in [
        "prob(self.x > 9) > 0.0",
        "prob(self.x <= 9) < 1.0",
        "prob(self.x <= 9) != 1.0",
        "prob(self.x <= 9) < 0.999999",
        "prob(self.x > 9) >= 1e-30",
        "1.0 - prob(self.x <= 9) > 0.0",
        "prob(self.x <= 9) * 100.0 > 100.0",
        "P.clamp(0.1, 0.6) > 0.6",
    ] {
        assert_proved(&alarm_if(test));
    }
}

#[test]
fn a_claim_that_holds_for_both_outcomes_is_proved() {
    for step in [
        "let high = infer!(P > 0.7); self.alarm = high && infer!(P < 0.6);",
        "let p = infer!(P); self.alarm = p > 0.7 && p <= 0.7;",
        "let p = infer!(P); self.alarm = !(p < 0.7 || p == 0.7 || p > 0.7);",
        "if infer!(P > 0.7) { self.alarm = infer!(P <= 0.7); }",
        "self.kept = infer!(P); if self.kept > 0.7 { self.alarm = infer!(P < 0.6); }",
    ] {
        assert_proved(&alarm(step));
    }
    // These two are rounded apart.
    assert_tie(&alarm("self.alarm = infer!(P > 0.7) != infer!(prob(self.x >= 7) < 0.3);"));
}

/// The chance of a fault is 1 - 0.5^n after n steps, and it starts anew after `STEPS` of them.
const WEARING: &str = "mod m {
    #[invariant(claim = !self.alarm)]
    pub struct M { #[hidden] fault: bool, steps: u8, alarm: bool }
    impl M {
        pub fn new() -> blimp::Result<Self> { Ok(Self { fault: false, steps: 0, alarm: false }) }
        pub fn step(&mut self) -> blimp::Result<()> {
            self.fault |= sample!(bernoulli(0.5));
            self.alarm = infer!(prob(self.fault) > 0.96875);
            self.steps += 1;
            if self.steps == STEPS { self.fault = false; self.steps = 0; }
            Ok(())
        }
    } }";

#[test]
fn a_tie_may_come_after_some_steps() {
    assert_has(&assert_tie(&changed(WEARING, "STEPS", "5")), &["The probability is 0.96875"]);
    assert_proved(&changed(WEARING, "STEPS", "4"));
}

/// The probability rises for ever towards 0.5, by this part of what is left in each step.
fn creeping(rate: &str, threshold: &str) -> String {
    format!(
        "mod m {{
        #[invariant(claim = !self.alarm)]
        #[invariant(prob(self.on) <= 0.5)]
        pub struct M {{ #[hidden] on: bool, alarm: bool }}
        impl M {{
            pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ on: false, alarm: false }}) }}
            pub fn step(&mut self) -> blimp::Result<()> {{
                if sample!(bernoulli({rate})) {{ self.on = sample!(bernoulli(0.5)); }}
                self.alarm = infer!(prob(self.on) > {threshold});
                Ok(())
            }}
        }} }}"
    )
}

#[test]
fn a_probability_that_only_nears_its_threshold_is_a_tie() {
    assert_tie(&creeping("0.5", "0.5"));
    assert_proved(&creeping("0.5", "0.501"));
}

#[test]
fn a_tie_that_is_too_far_off_to_find_is_not_taken_to_be_none() {
    let settings = Settings { time: Duration::from_secs(2), ..Settings::default() };
    let source = creeping("0.000001", "0.5");
    let mut prover = Prover::new(model(&source), Constants::default(), "model.rs", settings);
    let text = prover.conclude("claim").to_string();
    assert!(text.starts_with("unknown:"), "{text}");
    assert_has(&text, &["cannot rule one out", "prob(self.on) > 0.5", "`#[invariant]`"]);
}

#[test]
fn a_check_or_a_result_that_creeps_up_to_its_threshold_is_not_proved_within_rounding() {
    let slow = changed(&creeping("0.000001", "0.6"), "claim = !self.alarm", "!self.alarm");
    let check = changed(&slow, "Ok(())", "check!(claim = prob(self.on) <= 0.5); Ok(())");
    let result = changed(&slow, "Result<()>", "Result<f32>")
        .replace("Ok(())", "Ok(infer!(prob(self.on)))")
        .replace("pub fn step", "#[ensures(claim = result <= 0.5)] pub fn step");
    for source in [check, result] {
        let settings = Settings { time: Duration::from_secs(2), ..Settings::default() };
        let mut prover = Prover::new(model(&source), Constants::default(), "model.rs", settings);
        let text = prover.conclude("claim").to_string();
        assert!(text.starts_with("unknown:") && text.contains("cannot rule one out"), "{text}");
    }
}

/// A bearing that wears and is heard with noise. There is no end of beliefs about it.
fn bearing(invariants: &str, ensures: &str, rest: &str) -> String {
    format!(
        "mod m {{
        {invariants}
        pub struct M {{ #[hidden(0..=3)] wear: u8, last: f32, alarm: bool }}
        impl M {{
            pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ wear: 0, last: 0.0, alarm: false }}) }}
            {ensures}
            pub fn step(&mut self, rattles: bool) -> blimp::Result<()> {{
                self.wear = (self.wear + sample!(0.75 => 0, 0.25 => 1)).min(3);
                observe!(sample!(0.9 => self.wear > 1, 0.1 => self.wear <= 1), rattles);
                {rest}
                Ok(())
            }}
        }} }}"
    )
    .replace('P', "prob(self.wear > 1)")
}

#[test]
fn a_claim_with_a_margin_is_proved_of_beliefs_that_have_no_end() {
    let replace = "if infer!(P > 0.8) { self.wear = 0; }";
    let keep = "self.last = infer!(P); self.alarm = self.last > 0.8;";
    for (invariants, ensures, rest) in [
        ("#[invariant(claim = P <= 0.801)]", "", replace),
        ("#[invariant(claim = self.alarm == (self.last > 0.8))]", "", keep),
        ("#[invariant(claim = !self.alarm || P > 0.79)]", "", keep),
        (
            "#[invariant(self.last == P)] #[invariant(P <= 0.801)] #[invariant(claim = !self.alarm)]",
            "",
            &format!("self.alarm = self.last > 0.9; {replace} self.last = infer!(P);"),
        ),
        (
            "#[invariant(claim = !self.alarm || P > 0.79)]",
            "",
            "self.last = 1.0 - infer!(P); self.alarm = self.last < 0.2;",
        ),
        (
            "#[invariant(claim = !self.alarm || mean(self.wear) > 1.99)]",
            "",
            "self.alarm = infer!(mean(self.wear) > 2.0);",
        ),
        (
            "#[invariant(claim = !self.alarm || prob(self.wear == 3) > 0.24)]",
            "",
            "self.alarm = infer!(most_likely(self.wear) == 3);",
        ),
        (
            "#[invariant(claim = !self.alarm || prob(self.wear == 3) >= 0.49 * P)]",
            "",
            "self.alarm = infer!(P > 0.0 && prob(self.wear == 3) / P > 0.5);",
        ),
        (
            "",
            "#[ensures(claim = expected(mean(self.wear)) <= mean(self.wear) + 0.25)]",
            "self.alarm = infer!(P > 0.3 || most_likely(self.wear) == 3);",
        ),
        ("", "#[ensures(claim = expected(mean(self.wear)) <= mean(self.wear) + 0.25)]", replace),
    ] {
        assert_proved(&bearing(invariants, ensures, rest));
    }
}

#[test]
fn the_width_of_a_tie_follows_the_types() {
    let with = |weight: &str, test: &str| {
        let source = changed(&alarm_if(test), "f32, kept: f32", "f64, kept: f64");
        let source = changed(&source, "const LIMIT: f32 = 0.7;", "");
        let options = format!("weight = {weight}").parse().unwrap();
        let model = blimp_lang::controller(options, source.parse().unwrap()).ok().unwrap().model;
        Prover::new(model, Constants::default(), "model.rs", settings())
            .conclude("claim")
            .to_string()
    };
    for (weight, near, far) in [
        ("f32", "P > 0.7000001", "P > 0.70001"),
        ("f64", "P > 0.7000000000000001", "P > 0.7000000001"),
        ("f64", "P as f32 > 0.70000001", "P as f32 > 0.70001"),
        ("blimp::Fixed", "P > 0.700000001f64", "P > 0.700001f64"),
    ] {
        assert_has(&with(weight, near), &[TIE]);
        assert!(with(weight, far).starts_with("proved:"), "{weight}: {}", with(weight, far));
    }
}

#[test]
fn most_likely_may_give_any_of_the_likeliest_values() {
    let mode = |claim: &str| {
        let rest = "let y = (x / 4).min(2); Ok(infer!(most_likely(y)))";
        program(&format!("#[ensures(claim = {claim})]"), "u8", rest)
    };
    assert_has(&assert_tie(&mode("result == 0")), &["most_likely(y)", "0.4 and 0.4", "margin"]);
    assert_proved(&mode("result <= 1"));
    assert_proved(&changed(&mode("result == 0"), "(x / 4)", "(x.saturating_sub(1) / 4)"));
    assert_proved(&alarm("self.alarm = infer!(most_likely(self.x) != most_likely(self.x));"));
}

#[test]
fn the_device_evaluates_checks_and_preconditions() {
    let check =
        |limit: &str| program("", "()", &format!("check!(claim = prob(x < 7) <= {limit}); Ok(())"));
    assert_tie(&check("0.7"));
    assert_proved(&check("0.71"));

    let helper =
        "#[requires(prob(self.x < 7) <= 0.7)] fn act(&mut self) -> blimp::Result<()> { Ok(()) }";
    let source = changed(&alarm("self.act()?;"), "pub fn step", &format!("{helper} pub fn step"));
    assert_has(&message_on(&source, "step_meets_requires"), &[TIE]);
    let wider = changed(&source, "<= 0.7", "<= 0.71");
    assert!(message_on(&wider, "step_meets_requires").starts_with("proved:"));
}

#[test]
fn a_tie_may_lead_out_of_a_range() {
    let source = alarm("if infer!(P > 0.7) { self.x += 1; }");
    assert_has(&message_on(&source, "step_in_range"), &[TIE, "leaves its range"]);
}

#[test]
fn a_specification_has_the_exact_belief_and_the_results_of_the_device() {
    let ensures = |claim: &str| {
        program(&format!("#[ensures(claim = {claim})]"), "f32", "Ok(infer!(prob(x < 7)))")
    };
    for exact in ["prob(x < 7) == 0.7", "result == prob(x < 7)", "(0.0..=1.0).contains(&result)"] {
        assert_proved(&ensures(exact));
    }
    assert_tie(&ensures("result <= 0.7"));
    assert_proved(&ensures("result <= 0.71"));
}

#[test]
fn a_tie_changes_an_expectation() {
    let source = |claim: &str| {
        let rest = "let mut y = x; if infer!(prob(x < 7) > 0.7) { y = 0; } Ok(())";
        program(&format!("#[ensures(claim = expected(mean(y)) {claim})]"), "()", rest)
    };
    for claim in ["== 4.5", ">= 4.0"] {
        let text = assert_tie(&source(claim));
        assert_has(&text, &["The probability is 0.7", "the expectation is 0"]);
    }
    assert_proved(&source("<= 4.5"));
    assert_proved(&changed(&source("== 4.5"), "> 0.7", "> 0.71"));
}

#[test]
fn a_claim_for_every_threshold_states_that_it_assumes_no_tie() {
    let text = message_on(TREATMENT, "rarely_discharged_sick");
    assert!(text.starts_with("proved: by induction on the bounds"), "{text}");
    assert_has(&text, &["assumes that there is no tie", "model.rs:13", "prob(sick) > q"]);
}

#[test]
fn a_threshold_that_a_parameter_may_replace_is_a_tie_until_it_does() {
    let setter = "#[requires(limit >= 0.7)]
        pub fn set(&mut self, limit: f32) -> blimp::Result<()> { self.limit = limit; Ok(()) }";
    let source =
        changed(&alarm_if("P > self.limit"), "pub fn step", &format!("{setter} pub fn step"));
    let source = changed(
        &source,
        "pub struct",
        "#[invariant(self.limit >= 0.7 && prob(self.x < 7) == 0.7)] pub struct",
    );
    assert_tie(&source);
    let text = message(&changed(&source, "limit: 0.7", "limit: 0.8"));
    assert!(text.starts_with("proved:") && text.contains("assumes that there is no tie"), "{text}");
}

/// A door that is seen rightly 8 times in 10. There is no end of beliefs about it.
const DOOR: &str = "mod m {
    pub struct Door { #[hidden] open: bool, through: bool }
    impl Door {
        pub fn new() -> blimp::Result<Self> { Ok(Self { open: sample!(bernoulli(0.5)), through: false }) }
        #[ensures(claim = result == (prob(self.open) >= LIMIT))]
        pub fn look(&mut self, seen: bool) -> blimp::Result<bool> {
            observe!(sample!(0.8 => self.open, 0.2 => !self.open), seen);
            Ok(infer!(prob(self.open) >= LIMIT))
        }
    } }";

#[test]
fn a_claim_that_repeats_the_test_of_the_device_holds_to_within_rounding() {
    let text = message(&changed(DOOR, "LIMIT", "0.9"));
    assert!(text.starts_with("proved: by induction, to within rounding"), "{text}");
    assert_tie(&changed(DOOR, "LIMIT", "16.0 / 17.0"));

    let mode = changed(DOOR, "prob(self.open) >= LIMIT", "most_likely(self.open)");
    assert_tie(&mode);
    let text = message(&changed(&mode, "bernoulli(0.5)", "bernoulli(0.4)"));
    assert!(text.starts_with("proved: by induction, to within rounding"), "{text}");
}

#[test]
fn a_check_that_repeats_the_test_of_the_device_holds_to_within_rounding() {
    let source = |threshold: &str, rest: &str| {
        let check = format!(
            "if infer!(prob(self.open) >= {threshold}) {{ check!(safe = prob(!self.open) <= {rest}); }} Ok(true)"
        );
        changed(DOOR, "Ok(infer!(prob(self.open) >= LIMIT))", &check).replace("LIMIT", "0.0")
    };
    let text = message_on(&source("0.9", "0.1"), "safe");
    assert!(text.starts_with("proved:") && text.contains("to within rounding"), "{text}");
    assert_eq!(message_on(&source("0.9", "0.101"), "safe"), "proved: by induction");
    assert_has(&message_on(&source("0.8", "0.2"), "safe"), &[TIE]);
}

#[test]
fn a_bound_at_a_constant_threshold_holds_to_within_rounding() {
    let source = TREATMENT.replace("q: f32, ", "").replace(" q", " 0.05");
    for name in ["rarely_discharged_sick", "treatment_bound"] {
        let text = message_on(&source, name);
        assert!(text.starts_with("proved:") && text.contains("to within rounding"), "{text}");
    }
}

#[test]
fn the_tiger_meets_a_tie_only_when_it_is_to_be_exactly_as_sure_as_it_gets() {
    let text = message_on(TIGER, "opens_when_sure");
    assert!(text.starts_with("proved:") && !text.contains("tie"), "{text}");
    let tied = changed(TIGER, "= 0.95", "= 0.85");
    assert_has(&message_on(&tied, "opens_when_sure"), &[TIE, "The probability is 0.85"]);
}

#[test]
fn a_mission_may_branch_on_a_tie() {
    let source = |threshold: &str| {
        let graph = format!(
            "blimp::graph! {{ graph Watch(&mut self) {{
                test: if infer!(prob(self.x < 7) > {threshold}) then high else low;
                #[invariant(claim = false)]
                high: end;
                low: end;
            }} }} }}"
        );
        let controller = alarm("");
        format!("{} {graph}", controller.strip_suffix('}').unwrap()).replacen("claim = ", "", 1)
    };
    assert_has(&message_on(&source("0.7"), "watch::claim"), &[TIE, "prob(self.x < 7) > 0.7"]);
    assert!(message_on(&source("0.71"), "watch::claim").starts_with("proved:"));
}
