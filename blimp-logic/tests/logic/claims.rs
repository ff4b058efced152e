//! Each kind of claim is proved where it is true, and refuted after a small change makes it false.

use blimp_logic::prover::{Proof, Verdict};

use crate::{assert_breaks, assert_refuted, changed, induction_only, verdicts, verdicts_with};

/// A cart that drifts, and a sensor that is off by up to 2.
pub fn cart(claim: &str) -> String {
    format!(
        "mod m {{
        #[invariant(claim = {claim})]
        pub struct Cart {{ #[hidden(0..=1000)] x: i32, last: i32 }}
        impl Cart {{
            pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ x: 500, last: 500 }}) }}
            pub fn step(&mut self, reading: i32) -> blimp::Result<()> {{
                self.x = (self.x + choose!(-3..=3)).clamp(0, 1000);
                self.last = observe!(self.x + choose!(-2..=2), reading);
                Ok(())
            }}
        }} }}"
    )
}

/// Each is true with the first number for `N`, and false with the second.
pub const QUERIES: [(&str, [&str; 2]); 7] = [
    ("known((self.x - self.last).abs() <= N)", ["2", "1"]),
    ("possible(self.x - self.last <= N)", ["2", "1"]),
    ("max(self.x) - min(self.x) <= N", ["4", "3"]),
    ("every_pair(|a, b| a.x - b.x <= N)", ["4", "3"]),
    ("exists(|y: i32| known(y <= self.x && self.x <= y + N))", ["4", "3"]),
    ("exists(|y: i32| known((self.x - y).abs() <= N))", ["2", "1"]),
    ("!exists(|y: i32| known(self.x == y) && y > N)", ["1000", "520"]),
];

#[test]
fn every_query_of_the_assertion_language() {
    for (claim, [tight, too_tight]) in QUERIES {
        assert_refuted(&cart(&claim.replace('N', tight)), &[]);
        assert_refuted(&cart(&claim.replace('N', too_tight)), &["claim"]);
    }
}

pub const STAYS_POSSIBLE: &str = "mod m {
    #[invariant(claim = possible(self.x == 0))]
    pub struct M { #[hidden(0..=60000)] x: i32 }
    impl M {
        pub fn new() -> blimp::Result<Self> { Ok(Self { x: 0 }) }
        pub fn drift(&mut self) -> blimp::Result<()> { self.x = (self.x + choose!(0..=3)).min(60000); Ok(()) }
    } }";

#[test]
fn a_witness_that_can_stay_put_keeps_a_possible_true() {
    assert_breaks(STAYS_POSSIBLE, "0..=3", "1..=3", &["claim"]);
    assert!(matches!(
        verdicts_with(STAYS_POSSIBLE, induction_only(None))["claim"],
        Verdict::Proved(Proof::Induction)
    ));
}

const TANK: &str = "mod m {
    const RATES: [u8; 3] = [1, 2, 4];
    pub struct Tank { #[hidden(0..=60)] level: u8, fills: u8 }
    impl Tank {
        pub fn new() -> blimp::Result<Self> { Ok(Self { level: choose!(0..=10), fills: 0 }) }
        #[requires(known(self.level <= 56))]
        fn pour(&mut self, rate: u8) -> blimp::Result<()> { self.level += choose!(1..=rate); Ok(()) }
        #[requires(gear < 3)]
        #[ensures(rises = !result || known(self.level > old(self.level)))]
        #[ensures(counts = self.fills >= old(self.fills))]
        pub fn fill(&mut self, gear: usize) -> blimp::Result<bool> {
            if infer!(max(self.level) > 56) { return Ok(false); }
            self.pour(RATES[gear])?;
            self.fills += 1;
            check!(has_some = known(self.level > 0));
            Ok(true)
        }
    } }";

#[test]
fn postconditions_with_old_and_result() {
    assert_breaks(TANK, "return Ok(false)", "return Ok(true)", &["rises"]);
    assert_breaks(TANK, "self.fills += 1", "self.fills ^= 1", &["counts"]);
}

#[test]
fn checks_and_the_preconditions_of_helpers() {
    assert_breaks(TANK, "known(self.level > 0)", "known(self.level != 30)", &["has_some"]);
    assert_breaks(TANK, "> 56)", "> 57)", &["fill_meets_requires"]);
}

#[test]
fn ranges_indices_and_observable_overflow() {
    assert_breaks(TANK, "[1, 2, 4]", "[1, 2, 5]", &["fill_in_range"]);
    assert_breaks(TANK, "gear < 3", "gear < 4", &["fill_no_overflow"]);
    assert_breaks(TANK, "self.fills += 1", "self.fills += 6", &["fill_no_overflow"]);
}

#[test]
fn a_choice_with_no_value() {
    assert_breaks(TANK, "[1, 2, 4]", "[1, 0, 4]", &["fill_choices_have_values"]);
}

#[test]
fn assumptions_that_contradict_each_other() {
    assert_breaks(
        TANK,
        "#[requires(gear < 3)]",
        "#[requires(gear < 3 && self.fills > 0)]",
        &["fill_not_vacuous"],
    );
    let never_reached = "if self.fills == 255 { check!(known(self.level == 0)); } Ok(true)";
    assert_breaks(TANK, "Ok(true)", never_reached, &["fill_not_vacuous"]);
    assert_refuted(
        &changed(TANK, "Ok(true)", "if self.fills == 255 { check!(false); } Ok(true)"),
        &[],
    );
}

#[test]
fn obligations_are_named_for_what_they_check() {
    let names = [
        "counts",
        "fill_choices_have_values",
        "fill_in_range",
        "fill_meets_requires",
        "fill_no_overflow",
        "fill_not_vacuous",
        "has_some",
        "new_choices_have_values",
        "rises",
    ];
    assert_eq!(Vec::from_iter(verdicts(TANK).into_keys()), names);
    assert_eq!(Vec::from_iter(verdicts(&TANK.replace('\n', "\n\n")).into_keys()), names);
}

pub const HOLD: &str = "fn hold(mut altimeter: impl FnMut() -> i32) -> blimp::Result<()> {
    #[hidden(400..=600)] let mut alt = 500;
    let mut ticks: u64 = 0;
    #[invariant(band = known(450 <= alt && alt <= 550))]
    while true {
        alt += choose!(-25..=25);
        observe!(alt + choose!(-25..=25), altimeter());
        if infer!(possible(alt < 450)) { alt += 50; } else if infer!(possible(alt > 550)) { alt -= 50; }
        ticks = ticks.saturating_add(1);
    }
    Ok(())
}";

#[test]
fn a_loop_that_never_ends() {
    assert_breaks(HOLD, "alt -= 50", "alt -= 52", &["band"]);
    assert_breaks(
        HOLD,
        "ticks = ticks.saturating_add(1)",
        "assume!(alt == 0)",
        &["hold_not_vacuous"],
    );
}

pub const WALK: &str = "#[requires(steps <= 1000000)]
    #[ensures(known(x <= 2 * steps))]
    fn walk(steps: u32) -> blimp::Result<()> {
        let (mut x, mut i): (u32, u32) = (0, 0);
        #[invariant(i <= steps && known(x <= 2 * i))]
        while i < steps { x += choose!(0..=2); i += 1; }
        Ok(())
    }";

#[test]
fn a_loop_too_long_to_follow_is_proved_by_its_invariant() {
    assert_refuted(WALK, &[]);
    let faster = verdicts_with(&changed(WALK, "0..=2", "0..=3"), induction_only(None));
    assert!(
        ["walk_ensures", "walk_loop_invariant"]
            .iter()
            .all(|name| matches!(faster[*name], Verdict::Refuted { .. }))
    );
}

#[test]
fn a_counter_that_never_stops_does_not_hold_up_other_claims() {
    let source =
        changed(&cart("self.ticks < 2 || self.last <= 1002"), "last: i32", "last: i32, ticks: u32");
    let source = changed(
        &changed(&source, "last: 500", "last: 500, ticks: 0"),
        "Ok(())",
        "self.ticks = self.ticks.wrapping_add(1); Ok(())",
    );
    assert_breaks(&source, "<= 1002", "<= 700", &["claim"]);
}

#[test]
fn a_wide_product_does_not_hold_up_other_claims() {
    let source = changed(
        &cart("known(self.x - self.last <= 2)"),
        "reading: i32) -> blimp::Result<()>",
        "reading: i32, gain: i32, error: i32) -> blimp::Result<i32>",
    );
    let source = changed(&source, "Ok(())", "Ok(gain.wrapping_mul(error))");
    assert_breaks(&source, "gain.wrapping_mul(error)", "gain * error", &["step_no_overflow"]);
}

#[test]
fn a_query_that_overflows_is_found_even_where_it_is_no_error() {
    let source = changed(
        &cart("true"),
        "pub fn step",
        "pub fn far(&self) -> bool { infer!(known(self.x * 2000000 > 0)) } pub fn step",
    );
    assert_breaks(&source, "2000000", "4294000", &["far_no_overflow"]);
}

#[test]
fn counters_keep_their_order_without_an_invariant() {
    let source = "#[ensures(claim = result <= steps)]
    fn count(steps: u32, mut sensor: impl FnMut() -> bool) -> blimp::Result<u32> {
        let mut hits: u32 = 0;
        for _ in 0..steps { hits += observe!(choose!(bool), sensor()) as u32; }
        Ok(hits)
    }";
    assert_breaks(source, "result <= steps", "result <= steps.min(40)", &["claim"]);
}

#[test]
fn a_wide_value_read_at_a_coarse_scale() {
    let source = "#[ensures(claim = max(depth) - min(depth) <= 999)]
    fn sound(reading: i32) -> blimp::Result<()> {
        let depth = choose!(0..=1_000_000);
        observe!(depth / 1000, reading);
        Ok(())
    }";
    assert_breaks(source, "999", "998", &["claim"]);
}

#[test]
fn an_observable_array_with_a_computed_index() {
    let source = "mod m {
    #[invariant(claim = known(self.x <= 100))]
    pub struct M { #[hidden(0..=200)] x: i32, limits: [i32; 8] }
    impl M {
        pub fn new() -> blimp::Result<Self> { Ok(Self { x: 0, limits: [0; 8] }) }
        #[requires(slot < 8)]
        pub fn set(&mut self, slot: usize, limit: i32) -> blimp::Result<()> { self.limits[slot] = limit.clamp(0, 100); Ok(()) }
        #[requires(slot < 8)]
        pub fn go(&mut self, slot: usize) -> blimp::Result<()> { self.x = choose!(0..=self.limits[slot]); Ok(()) }
    } }";
    assert_breaks(source, "clamp(0, 100)", "clamp(0, 101)", &["claim"]);
}

#[test]
fn a_moving_average_stays_within_the_readings() {
    let source = changed(&cart("true"), "last: i32", "last: i32, window: [i32; 8], at: usize");
    let source = changed(&source, "last: 500", "last: 500, window: [500; 8], at: 0");
    let average = "self.window[self.at] = self.last; self.at = (self.at + 1) % 8;
        let mut sum = 0; for reading in self.window { sum += reading; }
        check!(claim = sum / 8 <= 1002); Ok(())";
    assert_breaks(
        &changed(&changed(&source, "Ok(())", average), "(claim = true)", "(true)"),
        "% 8",
        "% 9",
        &["step_no_overflow"],
    );
}

#[test]
fn a_counter_that_overflows_too_late_to_show_is_unknown_and_named() {
    let source =
        changed(&changed(&cart("true"), "last: i32", "ticks: u32"), "last: 500", "ticks: 0");
    let source = changed(
        &source,
        "self.last = observe!(self.x + choose!(-2..=2), reading);",
        "self.x = 500; self.ticks += 1;",
    );
    let text = verdicts(&source)["step_no_overflow"].to_string();
    assert!(text.starts_with("unknown:") && text.contains("`ticks` grows"), "{text}");
}

#[test]
fn an_old_parameter_is_its_value_at_entry() {
    let source = "#[requires(n < 100)] #[ensures(claim = result == old(n) + 1)]
    fn p(mut n: u8) -> blimp::Result<u8> { let x = choose!(bool); n += 1; Ok(n) }";
    assert_breaks(source, "old(n) + 1", "old(n)", &["claim"]);
    assert_breaks(source, "result == old(n) + 1", "n == old(n)", &["claim"]);
}
