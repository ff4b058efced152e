//! Claims about expectations, and bounds: each is proved, and a near one is not.

use std::time::Duration;

use blimp_logic::prover::Verdict;
use blimp_logic::settings::Settings;

use crate::{assert_breaks, assert_refuted, changed, refusal, verdicts, verdicts_with};

/// `TOSS` is a fair coin that is seen.
pub fn program(claim: &str, result: &str, body: &str) -> String {
    format!(
        "#[ensures(claim = {claim})]
        fn p(q: f32, mut toss: impl FnMut() -> bool) -> blimp::Result<{result}> {{ {} }}",
        body.replace("TOSS", "observe!(sample!(bernoulli(0.5)), toss())")
    )
}

#[track_caller]
fn assert_says(source: &str, start: &str) {
    let verdict = verdicts(source)["claim"].to_string();
    assert!(verdict.starts_with(start), "{verdict}\n{source}");
}

/// It may take all the time there is, so there is little.
#[track_caller]
pub fn assert_not_proved(source: &str, names: &[&str]) {
    let settings = Settings { time: Duration::from_millis(500), ..Settings::default() };
    let verdicts = verdicts_with(source, settings);
    for name in names {
        assert!(!matches!(verdicts[*name], Verdict::Proved(_)), "`{name}` in {source}");
    }
}

/// Asserts that the expectation of `post` is `value`, and is not off by a hair either way.
#[track_caller]
fn assert_exact(post: &str, value: &str, result: &str, body: &str) {
    let claim = |limit: &str| {
        program(&format!("expected({post}) {}", limit.replace('V', value)), result, body)
    };
    for holds in ["== V", "<= V", ">= V", "< V + 1e-12", "> V - 1e-12"] {
        assert_refuted(&claim(holds), &[]);
    }
    for fails in ["== V + 1e-12", "== V - 1e-12", "<= V - 1e-12", ">= V + 1e-12", "< V", "> V"] {
        assert_says(&claim(fails), "refuted:");
    }
}

const NOISY: &str = "let x = sample!(bernoulli(0.3));
    observe!(sample!(0.8 => x, 0.2 => !x), toss());";

#[test]
fn without_a_loop_the_sum_is_exact() {
    let body = format!("{NOISY} Ok(infer!(most_likely(x)))");
    assert_exact("prob(x)", "0.3", "bool", &body);
    assert_exact("prob(x == result)", "0.8", "bool", &body);
    assert_exact("q - 2.0 * mean(x as i32)", "q - 0.6", "bool", &body);
}

#[test]
fn a_belief_may_act_on_its_own_probabilities() {
    let body = format!(
        "{NOISY} let mut y = x;
        if infer!(prob(x) > 0.5) {{
            observe!(sample!(0.8 => x, 0.2 => !x), toss());
            if infer!(prob(x) > 0.5) {{ y = false; }}
        }}
        Ok(())"
    );
    assert_exact("prob(y)", "0.108", "()", &body);
}

#[test]
fn loops_of_known_length_are_summed_with_their_exits() {
    let early = "for _ in 0..3 { if TOSS { return Ok(true); } } Ok(false)";
    assert_exact("result", "0.875", "bool", early);
    let jumps = "let mut n = 0; let mut i = 0;
        while i < 3 { i += 1; if TOSS { continue; } if TOSS { break; } n += 1; } Ok(n)";
    assert_exact("result", "0.578125", "u8", jumps);
}

#[test]
fn a_threshold_may_be_a_parameter() {
    let body = format!("{NOISY} Ok(infer!(prob(x) <= q))");
    let source =
        program("expected(if result { prob(x) } else { 0.0 }) <= q.max(0.0)", "bool", &body);
    assert_breaks(&source, "prob(x) <= q", "prob(x) <= q + 0.1", &["claim"]);
}

/// How many heads come before the first tails, which is 1 on average.
fn heads(claim: &str, bound: &str) -> String {
    let body =
        format!("let mut n: u32 = 0; {bound} while TOSS {{ n = n.saturating_add(1); }} Ok(n)");
    program(claim, "u32", &body)
}

#[test]
fn a_bound_gives_an_upper_limit_and_no_tighter_one() {
    let source = heads("expected(result) <= 1.0", "#[bound(n as f32 + 1.0)]");
    assert_says(&source, "proved: by induction on the bounds");
    assert_breaks(&source, "<= 1.0", "<= 0.999999999999", &["claim"]);
    assert_not_proved(&changed(&source, "<= 1.0", "< 1.0"), &["claim"]);
    assert_not_proved(&source.replace("1.0", "0.999999999999"), &["claim", "p_bound"]);
}

#[test]
fn a_lower_limit_is_reached_by_unrolling() {
    assert_says(&heads("expected(result) >= 0.99", ""), "proved: by unrolling");
    assert_says(&heads("expected(result) >= 1.000000000001", ""), "refuted:");
    assert_says(&heads("expected(result) <= 0.99", ""), "refuted:");
}

#[test]
fn a_bound_may_need_two_rounds_at_once() {
    let body = "let mut mine = true;
        #[bound(if mine { 2.0 / 3.0 } else { 1.0 })] while TOSS { mine = !mine; } Ok(mine)";
    let source = program("expected(result) <= 2.0 / 3.0", "bool", body);
    assert_says(&source, "proved: by 2-induction");
    assert_breaks(&source, "2.0 / 3.0", "0.666666666666", &["claim", "p_bound"]);
}

#[test]
fn a_bound_may_rest_on_an_invariant_before_it_or_after_it() {
    let [bound, invariant] = ["#[bound(0.25)]", "#[invariant(prob(x) <= 0.25)]"];
    for attributes in [[bound, invariant], [invariant, bound]] {
        let body = format!(
            "let mut x = sample!(bernoulli(0.25));
            {} while TOSS {{ x &= sample!(bernoulli(0.5)); }} Ok(())",
            attributes.concat()
        );
        let source = program("expected(prob(x)) <= 0.25", "()", &body);
        assert_refuted(&source, &[]);
        assert_refuted(&changed(&source, "&=", "|="), &["claim", "p_bound", "p_loop_invariant"]);
    }
}

#[test]
fn each_loop_within_a_loop_has_its_own_bound() {
    let body = "#[bound(0.50)] 'outer: loop {
            #[bound(0.5)] loop { if TOSS { continue 'outer; } if TOSS { break 'outer; } }
        }
        Ok(TOSS)";
    let source = program("expected(result) <= 0.5", "bool", body);
    assert_breaks(&source, "<= 0.5", "<= 0.49", &["claim"]);
    assert_not_proved(
        &source.replace("0.50", "0.49").replace("<= 0.5", "<= 0.49"),
        &["claim", "p_bound"],
    );
}

#[test]
fn a_run_that_fails_counts_as_zero() {
    let body = "if TOSS { return Err(failure()); } Ok(())";
    assert_exact("1.0", "0.5", "()", body);
    assert_exact("-1.0", "-0.5", "()", body);
    let checked = program("expected(1.0) == 0.5", "()", "let heads = TOSS; check!(heads); Ok(())");
    assert_refuted(&checked, &["p_check"]);
}

#[test]
fn ordinary_rust_may_fail_in_any_run() {
    let body = "let x = sample!(bernoulli(0.5)); send()?; Ok(())";
    let source = program("expected(prob(x)) <= 0.5", "()", body);
    assert_breaks(&source, "<= 0.5", ">= 0.1", &["claim"]);
    assert_refuted(&changed(&source, "(prob(x)) <= 0.5", "(-prob(x)) <= -0.1"), &["claim"]);
}

#[test]
fn a_value_from_ordinary_rust_may_be_the_worst() {
    let body = "let heads = TOSS; let guess: bool = guess(heads); Ok(guess == heads)";
    assert_breaks(&program("expected(result) <= 1.0", "bool", body), "1.0", "0.9", &["claim"]);
}

const FADING: &str = "mod m {
    fn is_spare(pin: i32) -> bool { let mut spare = true; for used in 0..3 { spare &= pin != used; } spare }
    pub struct Fading { #[hidden] x: bool }
    impl Fading {
        #[requires(is_spare(pin))]
        #[ensures(starts = expected(prob(self.x)) <= 0.75)]
        pub fn new(pin: i32) -> blimp::Result<Self> { Ok(Self { x: sample!(bernoulli(0.75)) }) }
        #[ensures(halves = expected(prob(self.x)) == 0.5 * prob(self.x))]
        pub fn step(&mut self, seen: bool) -> blimp::Result<()> {
            observe!(sample!(0.9 => self.x, 0.1 => !self.x), seen);
            self.x &= sample!(bernoulli(0.5));
            Ok(())
        }
    } }";

#[test]
fn the_limit_of_a_method_is_that_of_the_belief_before_it() {
    assert_breaks(FADING, "0.5 * prob(self.x)", "0.375", &["halves"]);
}

#[test]
fn what_is_averaged_may_call_a_helper_that_has_locals() {
    let source =
        changed(FADING, "(prob(self.x)) <= 0.75", "(prob(self.x && is_spare(pin))) <= 0.75");
    assert_breaks(&source, "<= 0.75", "<= 0.74", &["starts"]);
}

#[test]
fn a_loop_in_a_precondition_does_not_hide_the_runs() {
    assert_breaks(FADING, "<= 0.75", "<= 0.74", &["starts"]);
}

#[test]
fn a_limit_has_a_parameter_as_it_was_at_entry() {
    let source = program("expected(result) == q + 0.5", "f32", "if TOSS { q += 1.0; } Ok(q)");
    let source = changed(&source, "q: f32", "mut q: f32");
    assert_breaks(&source, "q + 0.5", "q", &["claim"]);
    assert_refuted(&changed(&source, "(result) == q +", "(result - old(q)) =="), &[]);
}

#[test]
fn a_number_with_no_value_proves_nothing() {
    let body = "let x = sample!(bernoulli(0.5)); observe!(x, toss()); Ok(())";
    assert_says(&program("expected(1.0 / prob(x)) <= 100.0", "()", body), "unknown:");
}

/// Each of these is right every time, and would be half the time if the reading were drawn afresh.
#[test]
fn a_reading_that_is_used_before_it_is_observed_proves_nothing() {
    let guesses = |body: &str| {
        format!(
            "#[ensures(claim = expected(result) <= 0.5)]
            fn p(given: bool) -> blimp::Result<bool> {{ let x = sample!(bernoulli(0.5)); {body} }}"
        )
    };
    for peeks in [
        "let r: bool = read(); let guess: bool = same(r); Ok(guess == observe!(x, r))",
        "let guess: bool = same(given); Ok(guess != observe!(x, !given))",
    ] {
        assert!(refusal(&guesses(peeks)).contains("is a reading"), "{peeks}");
    }
    for settled in [
        "let guess = observe!(sample!(bernoulli(0.5)), given); Ok(guess == observe!(x, given))",
        "let r: i32 = read(); let guess = r / 1000; let mut copy = 0; copy = r;
        Ok(guess == observe!(if x { 1000 } else { 0 }, copy) / 1000)",
    ] {
        assert_says(&guesses(settled), "unknown:");
    }
    assert_refuted(&guesses("let mut r = false; r = read(); observe!(x, r); Ok(r)"), &[]);
}
