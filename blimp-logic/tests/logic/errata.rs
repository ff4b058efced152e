//! Fig. 10 of the BLIMP paper derives each of these postconditions, and each is false. After them
//! come the conditions that the rules of pBLIMP need.

use crate::cases::TREATMENT;
use crate::expectations::{assert_not_proved, program};
use crate::{assert_breaks, assert_refuted, changed};

pub const OBSERVE_KEEPS_POSSIBLE: &str = "#[ensures(derived = known(x == 0))]
    fn p(reading: i32) -> blimp::Result<()> {
        let x = choose!(0..=1);
        check!(possible(x == 0));
        observe!(x, reading);
        Ok(())
    }";

/// The branch for `x == 0` is given `possible(x == 1)` too, and so anything follows in it.
pub const IF_HANDS_POSSIBLE_TO_BOTH: &str = "#[ensures(derived = known(y == 1))]
    fn p() -> blimp::Result<()> {
        let x = choose!(0..=1);
        check!(possible(x == 1));
        let y = if x == 0 { 0 } else { 1 };
        Ok(())
    }";

pub const IF_JOINS_WITNESSES: &str = "#[ensures(derived = exists(|y: i32| known(x == y)))]
    fn p() -> blimp::Result<()> {
        let x = if choose!(bool) { 3 } else { 4 };
        Ok(())
    }";

pub const CHOOSE_KEEPS_POSSIBLE: &str = "#[ensures(derived = possible(x == 0))]
    fn p() -> blimp::Result<()> {
        let x = choose!(0..=1);
        check!(possible(x == 0));
        let y = choose!(0..=1, |y| y < x);
        Ok(())
    }";

#[test]
fn an_observation_may_drop_the_witness_of_a_possible() {
    assert_refuted(OBSERVE_KEEPS_POSSIBLE, &["derived"]);
}

#[test]
fn a_hidden_branch_does_not_get_the_witnesses_of_the_other() {
    assert_refuted(IF_HANDS_POSSIBLE_TO_BOTH, &["derived"]);
}

#[test]
fn two_hidden_branches_may_have_different_witnesses() {
    assert_refuted(IF_JOINS_WITNESSES, &["derived"]);
}

#[test]
fn a_world_with_no_value_to_choose_is_no_witness() {
    assert_refuted(CHOOSE_KEEPS_POSSIBLE, &["derived", "p_choices_have_values"]);
}

/// Half of its runs never end.
fn stuck(claim: &str, bound: &str) -> String {
    let body = format!("let stuck = TOSS; #[bound({bound})] while stuck {{}} Ok(())");
    program(claim, "()", &body)
}

#[test]
fn a_run_that_never_ends_counts_as_zero() {
    let bound = "if stuck { 0.0 } else { 1.0 }";
    assert_breaks(&stuck("expected(1.0) == 0.5", bound), "== 0.5", "<= 0.49", &["claim"]);
    assert_not_proved(&stuck("expected(1.0) == 1.0", "1.0"), &["claim"]);
}

/// Each of these bounds is inductive.
#[test]
fn a_bound_proves_nothing_where_a_number_may_be_negative() {
    for (claim, bound) in [
        ("expected(1.0) <= 0.25", "if stuck { -1.0 } else { 1.0 }"),
        ("expected(1.0) <= 0.5 + 0.5 * q", "if stuck { q } else { 1.0 }"),
        ("expected(-1.0) <= -1.0", "-1.0"),
    ] {
        assert_not_proved(&stuck(claim, bound), &["claim", "p_bound"]);
    }
    // Doubling the stake until the first win gains 1, though each round is fair.
    let doubling = "let mut gain: f64 = 0.0; let mut stake: f64 = 1.0;
        #[bound(gain)] loop { if TOSS { return Ok(gain + stake); } gain -= stake; stake *= 2.0; }";
    assert_not_proved(&program("expected(result) <= 0.0", "f64", doubling), &["claim", "p_bound"]);
    assert_not_proved(&changed(TREATMENT, "0.0 <= q && ", ""), &["rarely_discharged_sick"]);
}

#[test]
fn subtraction_does_not_stop_at_zero() {
    let source =
        program("expected(mean(x)) == -0.5", "()", "let x = sample!(uniform(0..=1)) - 1; Ok(())");
    assert_breaks(&source, "-0.5", "0.0", &["claim"]);
}
