//! Claims about every belief of a probabilistic model: each is proved, and a near one is refuted.

use blimp_logic::generated::Constants;
use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::settings::Settings;

use crate::{assert_breaks, assert_refuted, changed, model, verdicts};

/// A coin that shows heads 3 times in 10, and is seen rightly 8 times in 10.
fn coin(parameters: &str, attributes: &str, rest: &str) -> String {
    format!(
        "{attributes} fn p(seen: bool, {parameters}) -> blimp::Result<()> {{
            let heads = sample!(bernoulli(0.3));
            observe!(sample!(0.8 => heads, 0.2 => !heads), seen);
            {rest}
            Ok(())
        }}"
    )
}

/// A level from 0 to 3, which falls by chance and is read with noise.
fn level(claim: &str) -> String {
    format!(
        "mod m {{
        #[invariant(claim = {claim})]
        pub struct Level {{ #[hidden(0..=3)] x: i32 }}
        impl Level {{
            pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ x: 3 }}) }}
            pub fn step(&mut self, low: bool) -> blimp::Result<()> {{
                self.x = (self.x - sample!(0.5 => 0, 0.5 => 1)).max(0);
                observe!(sample!(0.9 => self.x < 2, 0.1 => self.x >= 2), low);
                if infer!(prob(self.x == 0) > 0.25) {{ self.x = 3; }}
                Ok(())
            }}
        }} }}"
    )
}

#[test]
fn each_query_is_decided_in_a_postcondition_and_in_a_check() {
    let ensures = |claim: &str| coin("", &format!("#[ensures(claim = {claim})]"), "");
    let check = |claim: &str| coin("", "", &format!("check!(claim = {claim});"));
    let assert_decided = |source: &dyn Fn(&str) -> String, (claim, from, to)| {
        assert_refuted(&source(claim), &[]);
        let wrong = verdicts(&source(&changed(claim, from, to)));
        assert!(matches!(wrong["claim"], Verdict::Refuted { .. }), "{claim}");
    };
    // The device runs a check, so only a postcondition can be as tight as these.
    for tight in [
        ("prob(heads) <= 12.0 / 19.0", "19.0", "19.0 - 1e-12"),
        ("prob(heads) >= 3.0 / 31.0", ">=", ">"),
        ("mean(if heads { 19 } else { 0 }) <= 12.0", "<=", "<"),
    ] {
        assert_decided(&ensures, tight);
    }
    for case in [
        ("prob(heads) <= 0.632", "0.632", "0.631"),
        ("prob(heads) >= 0.096", "0.096", "0.097"),
        ("mean(if heads { 19 } else { 0 }) <= 12.01", "12.01", "11.99"),
        ("most_likely(heads) == (prob(heads) > 0.5)", "0.5", "0.7"),
        ("possible(heads) && !known(heads)", "!known", "known"),
        ("max(heads as i32) - min(heads as i32) == 1", "== 1", "== 0"),
    ] {
        assert_decided(&ensures, case);
        assert_decided(&check, case);
    }
}

#[test]
fn an_invariant_holds_of_every_belief_that_a_controller_comes_to() {
    assert_breaks(&level("prob(self.x == 0) <= 0.25"), "<= 0.25", "<= 0.05", &["claim"]);
    assert_breaks(&level("mean(self.x) >= 0.75"), "0.75", "2.0", &["claim"]);
    assert_breaks(&level("possible(self.x > 0)"), "possible", "known", &["claim"]);
}

#[test]
fn a_loop_invariant_may_bound_a_probability() {
    let rest = "let mut x = sample!(bernoulli(0.25));
        #[invariant(claim = prob(x) <= 0.25)]
        for _ in 0..n { x &= sample!(bernoulli(0.5)); }";
    assert_breaks(&coin("n: u32", "", rest), "&=", "|=", &["claim"]);
}

#[test]
fn a_threshold_may_be_any_real_number() {
    let rest = "if infer!(prob(heads) > q) { check!(claim = prob(!heads) < 1.0 - q); }";
    assert_breaks(&coin("q: f32", "", rest), "1.0 - q", "0.999999999999 - q", &["claim"]);
}

#[test]
fn a_range_or_a_type_is_left_only_by_a_world_that_has_a_chance() {
    let rest = "#[hidden(0..=2)] let x: u8 = sample!(0.5 => 1, 0.5 => 2, 0.0 => 3);";
    assert_breaks(
        &coin("", "", rest),
        "0.5 => 2, 0.0",
        "0.499 => 2, 0.001",
        &["p_in_range", "p_not_vacuous"],
    );
}

#[test]
fn an_overflow_behind_a_probability_is_found_only_if_it_is_reached() {
    let rest =
        "let mut x: u8 = if heads { 255 } else { 0 }; if infer!(prob(heads) > 0.7) { x += 1; }";
    assert_breaks(&coin("", "", rest), "0.7", "0.6", &["p_no_overflow"]);
}

#[test]
fn a_claim_that_no_belief_reaches_is_vacuous() {
    let rest = "if infer!(prob(heads) > 0.6) { check!(possible(heads)); }";
    assert_breaks(&coin("", "", rest), "0.6", "0.7", &["p_not_vacuous"]);
}

#[test]
fn a_branch_that_nothing_takes_does_not_stand_in_for_the_other() {
    let source = "fn p(q: f32, seen: bool) -> blimp::Result<()> {
        let x = sample!(bernoulli(0.5));
        let mut n = 0;
        if TEST { n = 1; }
        observe!(x, seen);
        check!(claim = prob(x) < 0.5);
        Ok(())
    }";
    for test in ["q * q <= -1.0", "q * q < 0.0", "-1.0 >= q * q", "q * q > -1.0"] {
        assert_refuted(&changed(source, "TEST", test), &["claim"]);
    }
}

#[test]
fn reals_are_followed_through_tuples_arrays_and_options() {
    for (rest, from, to) in [
        ("let mut t: (f32, u8) = (q, 1); t.1 += 1; check!(claim = t == (q, 2u8));", "+= 1", "+= 2"),
        (
            "let mut t = [q, 0.5]; t[usize::from(q < 0.0)] -= q; check!(claim = t[0] <= 0.0);",
            "q < 0.0",
            "q < 0.1",
        ),
        ("let mut t: (f32, u8) = (0.1, 1); t.0 = 0.9; check!(claim = t.0 > 0.5);", "0.9", "0.4"),
        (
            "let mut s = 0.0; for v in [0.1f32, q] { s += v; } check!(claim = s > q);",
            "0.1f",
            "0.0f",
        ),
        ("let t = (q, true); check!(claim = t != (0.5, false));", "true", "false"),
        ("let t = [q, 0.5]; check!(claim = t == [q, 0.5]);", "t = [q, 0.5]", "t = [0.5, q]"),
        (
            "let o = if q > 0.5 { Some(q) } else { None }; check!(claim = o != Some(0.5));",
            "q >",
            "q >=",
        ),
        (
            "let o = if q > 0.5 { Some(q) } else { None }; check!(claim = o.is_some() || q < 0.6);",
            "0.6",
            "0.5",
        ),
    ] {
        assert_refuted(&coin("q: f32", "", rest), &[]);
        let wrong = verdicts(&coin("q: f32", "", &changed(rest, from, to)));
        assert!(matches!(wrong["claim"], Verdict::Refuted { .. }), "{rest}");
    }
}

#[test]
fn what_is_not_modelled_of_a_real_is_never_proved() {
    for claim in [
        "q % 2.0 == q",
        "(q as i32) as f32 == q",
        "q.floor() == q",
        "!matches!(q, 0.5)",
        "(q, 1) <= (0.5, 1)",
        "q / q == 1.0",
        "prob(heads) <= LIMIT",
    ] {
        let verdict =
            &verdicts(&coin("q: f32", &format!("#[ensures(claim = {claim})]"), ""))["claim"];
        assert!(!matches!(verdict, Verdict::Proved(_)), "{claim}");
    }
}

#[test]
fn real_consts_from_outside_have_the_values_that_they_were_written_with() {
    let holds = |claim: &str, values: &[f32]| {
        let model = model(&coin("", &format!("#[ensures(claim = {claim})]"), ""));
        let named = model.variables.iter().enumerate().filter(|own| own.1.name == "LIMIT");
        let bits = named.zip(values).map(|((var, _), value)| (var, value.to_bits().into()));
        let constants = Constants::new(&bits.collect::<Vec<_>>(), &[]);
        let mut prover = Prover::new(model, constants, "model.rs", Settings::default());
        matches!(prover.verdict("claim"), Verdict::Proved(_))
    };
    assert!(holds("prob(heads) <= LIMIT", &[0.632]));
    assert!(holds("0.1 * prob(true) == LIMIT", &[0.1]));
    for wrong in [0.631, f32::NAN, f32::NEG_INFINITY] {
        assert!(!holds("prob(heads) <= LIMIT", &[wrong]), "{wrong}");
    }
}

const FADING: &str = "mod m {
    #[invariant(kept = self.last == prob(self.x))]
    pub struct Fading { #[hidden] x: bool, last: f32 }
    impl Fading {
        pub fn new() -> blimp::Result<Self> { Ok(Self { x: sample!(bernoulli(0.5)), last: 0.5 }) }
        #[ensures(halves = prob(self.x) == 0.5 * old(prob(self.x)))]
        pub fn step(&mut self) -> blimp::Result<()> {
            self.x &= sample!(bernoulli(0.5));
            self.last = infer!(prob(self.x));
            Ok(())
        }
    } }";

#[test]
fn a_field_may_keep_a_probability() {
    assert_breaks(FADING, "infer!(prob(self.x))", "0.25", &["kept"]);
}

#[test]
fn an_old_probability_is_that_before_the_call() {
    assert_breaks(FADING, "0.5 * old", "0.25 * old", &["halves"]);
    assert_refuted(&changed(FADING, "old(prob(self.x))", "prob(old(self.x))"), &[]);
}

#[test]
fn an_old_parameter_is_its_value_at_entry() {
    let source = "#[requires(n < 100)] #[ensures(claim = result == old(n) + 1)]
    fn p(mut n: u8) -> blimp::Result<u8> { let x = sample!(bernoulli(0.5)); n += 1; Ok(n) }";
    assert_breaks(source, "old(n) + 1", "old(n)", &["claim"]);
    let real = source.replace("u8", "f32").replace("100", "9.0").replace(" 1", " 1.0");
    assert_breaks(&real, "old(n) + 1.0", "old(n)", &["claim"]);
}

#[test]
fn a_constructor_has_no_old_fields() {
    let source = changed(FADING, "pub fn new", "#[ensures(old(self.last) == 0.0)] pub fn new");
    assert!(crate::refusal(&source).contains("no `self` before a constructor"));
}
