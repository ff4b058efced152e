//! Fig. 10 of the BLIMP paper derives each of these postconditions, and each is false.

use crate::assert_refuted;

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
