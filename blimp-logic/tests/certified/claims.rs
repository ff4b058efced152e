//! A true claim and a false one, of each kind.

use blimp_cert::{Rejection, Stop};

use crate::{bundle, parsed};

/// The example with this name, with its tables within it.
pub fn example(name: &str) -> String {
    let all = include_str!("../../../examples/controllers/src/routines.rs");
    let own = all
        .split("#[blimp::certified]")
        .find(|part| part.contains(&format!("pub fn {name}(")))
        .unwrap();
    let table = "const FACTORIALS: [u32; 13] = [1, 1, 2, 6, 24, 120, 720, 5040, 40320, 362880, 3628800, 39916800, 479001600];";
    own[..own.find("\n}").unwrap() + 2].replacen(" {\n", &format!(" {{ {table}\n"), 1)
}

#[track_caller]
fn assert_breaks(source: &str, from: &str, to: &str, message: &str) {
    bundle(source).unwrap();
    assert!(source.contains(from), "no `{from}`");
    let why = bundle(&source.replace(from, to)).map(drop).unwrap_err().to_string();
    let (word, part) = message.split_once(' ').unwrap();
    assert!(why.starts_with(word) && why.contains(part), "{why}");
}

#[test]
fn each_example_holds_at_its_exact_bound_and_not_just_above() {
    assert_breaks(
        &example("parity"),
        "== 0.98902",
        "> 0.99",
        "refuted: the chance is 0.98902, which is not above 0.99",
    );
    assert_breaks(
        &example("parity"),
        "== 0.98902",
        "<= 0.989019999999999999999",
        "refuted: which is not at most",
    );
    assert_breaks(
        &example("hamming"),
        "365_06",
        "365_060_000_001",
        "refuted: the chance is 0.99796895836506,",
    );
    assert_breaks(&example("hamming"), ">= 0.997", "> 0.997", "refuted: which is not above");
    assert_breaks(&example("vote"), ">= 0.999_702", "> 0.999_702", "refuted: which is not above");
}

#[test]
fn the_factorial_is_right_for_the_inputs_that_fit() {
    let source = example("factorial");
    let (policy, bytes) = bundle(&source).unwrap();
    let mut routine = policy.load(&bytes).unwrap();
    let runs =
        [(12, 500), (12, 20), (13, 500), (-1, 500)].map(|(n, steps)| routine.run(&[n], steps));
    assert_eq!(
        runs,
        [
            Ok(479_001_600),
            Err(Stop::OutOfSteps),
            Err(Stop::PreconditionFailed),
            Err(Stop::WrongInputs)
        ]
    );
    assert_breaks(&source, "n <= 12", "n <= 13", "refuted: fails, for n = 13");
    assert_breaks(&source, "s *= x", "s += x", "refuted: the postcondition is false, for n = ");
    assert_breaks(
        &source,
        "x <= n && s",
        "x <= 12 && s",
        "unknown: the postcondition does not follow",
    );
}

#[test]
fn a_chance_may_depend_on_the_input() {
    let source = "#[faults(flip = 0.1)] #[ensures(prob(result == (x < 100)) >= 0.4)] fn low(x: u8) -> bool { x < 100 }";
    assert_breaks(source, "0.4", "0.9", "refuted: for x = ");
}

#[test]
fn an_instruction_may_be_skipped() {
    // It is right only if the load, the test and the return are all done.
    let source = "#[faults(skip = 0.1)] #[requires(x == 7)] #[ensures(prob(result == 6) == 0.729)] fn f(x: u8) -> u8 { x ^ 1 }";
    assert_breaks(source, "== 0.729", ">= 0.73", "refuted: the chance is 0.729");
}

#[test]
fn a_run_that_a_fault_makes_overflow_has_no_result() {
    let source = "#[faults(flip(x, 0x80) = 0.25)] #[requires(x == 0)] #[ensures(prob(true) == 0.75)] fn f(x: i8) -> i8 { x - 1 }";
    assert_breaks(source, "== 0.75", "> 0.75", "refuted: the chance is 0.75");
}

#[test]
fn loops_nest_and_keep_what_they_leave_alone() {
    let source = "#[ensures(n > 9 || result == n * (m / 64))] fn f(n: u8, m: u8) -> u8 {
        if n > 9 { return 0; }
        let (each, mut sum, mut i) = (m / 64, 0, 0);
        #[invariant(i <= n && sum == i * each)]
        while i < n {
            let mut j = 0;
            #[invariant(j <= each && i < n && sum == i * each + j)]
            while j < each { j += 1; sum += 1; }
            i += 1;
        }
        assert!(sum < 28);
        sum
    }";
    assert_breaks(source, "sum < 28", "sum < 27", "refuted: `check!(sum < 27)`");
    let source = "#[ensures(result <= 40)] fn f(n: u8) -> u8 {
        let mut last = 0;
        #[invariant(last <= 40)]
        for i in 3..n { if i > 40 { break; } last = i; }
        last
    }";
    assert_breaks(source, "result <= 40", "result < 40", "refuted: the postcondition is false");
}

#[test]
fn a_bundle_serves_a_lower_bound_and_no_other_policy() {
    let source = example("parity").replace("== 0.98902", ">= 0.98902");
    let own = bundle(&source).unwrap();
    assert!(bundle(&source.replace("0.98902", "0.9")).unwrap().0.load(&own.1).is_ok());
    for (from, to) in [
        ("word < 32 &&", "word < 2 &&"),
        ("= 0.01", "= 0.009"),
        (
            "#[ensures(usually_right = prob(result == 0) >= 0.98902)]",
            "#[ensures(prob(result == 0) >= 0.0)]",
        ),
    ] {
        let weaker = bundle(&source.replace(from, to)).unwrap();
        let is_same = weaker.0.terms().claims == own.0.terms().claims
            && weaker.0.terms().requires == own.0.terms().requires;
        assert_eq!(
            own.0.load(&weaker.1).err(),
            (!is_same).then_some(Rejection::OtherPolicy),
            "{to}"
        );
    }
}

#[test]
fn what_cannot_be_compiled_is_refused() {
    for (source, why) in [
        ("fn f(x: u8) -> u8 { other(x) }", "ordinary Rust"),
        (
            "#[faults(flip = 1 / 100)] #[ensures(prob(true) == 1)] fn f(x: u8) -> u8 { x }",
            "divides whole numbers",
        ),
        ("fn f(result: u8) -> u8 { 0 }", "not named `result`"),
        ("fn f(x: f32) -> u8 { 0 }", "takes integers"),
        ("fn f(x: u8) -> (u8, u8) { (x, x) }", "returns one integer"),
        ("fn f(x: u8) -> u8 { println!(); x }", "no macros"),
        ("#[faults(flip = 0.1)] fn f(x: u8) -> u8 { x }", "only a claim about a chance"),
        (
            "#[faults(flip(y) = 0.1)] #[ensures(prob(true) == 1)] fn f(x: u8) -> u8 { x }",
            "no parameter",
        ),
        (
            "#[faults(flip(x, 256) = 0.1)] #[ensures(prob(true) == 1)] fn f(x: u8) -> u8 { x }",
            "mask has a bit",
        ),
        (
            "#[faults(skip = 1.5)] #[ensures(prob(true) == 1)] fn f(x: u8) -> u8 { x }",
            "from 0 to 1",
        ),
        (
            "#[ensures(x > 0 || prob(true) == 1)] fn f(x: u8) -> u8 { x }",
            "compares `prob(..)` with a number",
        ),
    ] {
        assert!(parsed(source).map(drop).unwrap_err().contains(why), "{source}");
    }
    for (source, why) in [
        ("#[ensures(result == x)] fn f(mut x: u8) -> u8 { x /= 2; x }", "use `old(..)`"),
        (
            "#[ensures(prob(true) == 1)] fn f(mut x: u64) -> u64 { while x > 9 { x -= 9; } x }",
            "constant bounds",
        ),
    ] {
        assert!(bundle(source).map(drop).unwrap_err().to_string().contains(why), "{source}");
    }
}

#[test]
fn a_product_past_127_bits_does_not_wrap() {
    let source = "#[requires(a == 10)] #[ensures(result * a <= 100)] fn f(a: u64) -> u64 { a }";
    assert_breaks(source, "a == 10", "a == u64::MAX", "refuted: the postcondition is false");
    let source = "#[requires(a == 10)] fn f(a: u64) -> u64 { (a * a) >> 60 & 1 }";
    assert_breaks(source, "a == 10", "a == u64::MAX", "refuted: fails");
}

#[test]
fn an_event_that_overflows_counts_against_an_upper_bound() {
    let source = "#[ensures(prob(result + 10 > 100) <= 0.01)] fn f(a: u8) -> u8 { a & 7 }";
    assert_breaks(source, "a & 7", "a | 255", "refuted: the chance is 1,");
}

#[test]
fn a_policy_drops_no_attribute() {
    let is_accepted = |source: &str| {
        blimp_lang::routine(Default::default(), source.parse().unwrap(), true).is_ok()
    };
    let source = "#[ensures(result <= 100)] fn p(a: u8) -> u8;";
    assert!(is_accepted(source));
    for wrong in ["ensure", "blimp::ensures"] {
        assert!(!is_accepted(&source.replace("ensures", wrong)), "{wrong}");
    }
}
