//! Source that could be taken to say less than it does is refused, or keeps all of its meaning.

use blimp_cert::parts::Terms;

use crate::{bundle, parsed};

/// Both a routine and a policy with these attributes and these items are refused.
#[track_caller]
fn assert_refused(attributes: &str, items: &str, message: &str) {
    for (is_policy, value) in [(true, ""), (false, "x")] {
        let source = format!("{attributes} fn f(x: u8, on: bool) -> u8 {{ {items} {value} }}");
        let Err(refused) =
            blimp_lang::routine(Default::default(), source.parse().unwrap(), is_policy)
        else {
            panic!("accepted: {source}");
        };
        let messages = Vec::from_iter(refused.messages());
        assert!(messages.iter().any(|(_, text)| text.contains(message)), "{source}\n{messages:?}");
    }
}

#[track_caller]
fn assert_routine_refused(source: &str, message: &str) {
    let Err(why) = parsed(source) else { panic!("accepted: {source}") };
    assert!(why.contains(message), "{source}\n{why}");
}

#[test]
fn a_macro_that_may_panic_is_not_dropped_from_a_claim() {
    for claim in [
        "{ assert!(result <= 100); true }",
        "{ if result > 100 { panic!(); } true }",
        "matches!(x, _ if { assert_eq!(result, 0); true })",
    ] {
        assert_refused(&format!("#[ensures({claim})]"), "", "ordinary Rust");
    }
}

#[test]
fn ordinary_rust_whose_value_is_unused_is_not_dropped() {
    for statement in [
        "must_be_small(x);",
        "x.checked_add(200).unwrap();",
        "let _ = 1_u128 << x;",
        "let mut wide = 1_u128; wide <<= x;",
        "let _ = OUTSIDE[x as usize];",
    ] {
        assert_refused(&format!("#[ensures({{ {statement} true }})]"), "", "ordinary Rust");
        assert_routine_refused(&format!("fn f(x: u8) -> u8 {{ {statement} x }}"), "ordinary Rust");
    }
}

#[test]
fn a_helper_that_is_not_inlined_is_not_dropped() {
    let helper = "fn small(x: u8) { x.checked_add(155).unwrap(); }";
    assert_refused("#[ensures({ small(result); true })]", helper, "ordinary Rust");
}

#[test]
fn the_checks_of_hidden_code_are_not_dropped() {
    let claim = "#[ensures({ #[hidden(0..=100)] let small = result; true })]";
    assert_refused(claim, "", "no belief");
    for source in [
        "fn f(x: u8) -> u8 { #[hidden] let y = x + 1; x }",
        "fn f(x: u8) -> u8 { assert!({ #[hidden(0..=9)] let y = x; true }); x }",
    ] {
        assert_routine_refused(source, "no belief");
    }
}

#[test]
fn a_single_equals_sign_is_not_taken_for_a_name() {
    assert_refused("#[requires(on = x > 0)]", "", "write `==`");
    assert_refused("#[ensures(prob(result = on) >= 0.9)]", "", "write `==`");
    assert_routine_refused("#[ensures(result = a)] fn f(a: bool) -> bool { a }", "write `==`");
    // This cannot be a comparison.
    parsed("#[ensures(x = x >= result)] fn f(x: u8) -> u8 { x }").unwrap();
}

#[test]
fn a_claim_does_not_read_a_local_in_place_of_a_parameter() {
    let source = "#[ensures(result <= x)] fn f(x: u8) -> u8 { let x = 255; x }";
    assert_routine_refused(source, "shadows the parameter `x`");
    assert_routine_refused(&source.replace("<= x", "<= old(x)"), "shadows the parameter `x`");
    bundle(&source.replace("<= x", "> 0")).unwrap();
}

#[test]
fn no_parameter_is_named_result() {
    let source = "#[ensures(result <= r#result)] fn f(r#result: u8) -> u8 { 255 }";
    assert_routine_refused(source, "not named `result`");
}

#[test]
fn a_path_into_the_module_does_not_find_an_item_of_the_body() {
    let claim = "#[ensures(result <= self::LIMIT)]";
    assert_refused(claim, "const LIMIT: u8 = 255;", "rename one of them");
}

#[test]
fn an_attribute_within_the_body_is_not_dropped() {
    for (items, message) in [
        ("#[ensures(result < 9)] fn half(x: u8) -> u8 { x / 2 }", "would not be proved"),
        ("#[faults(flip = 0.1)] fn half(x: u8) -> u8 { x / 2 }", "on the routine itself"),
        ("#[requires(x < 9)] const LIMIT: u8 = 9;", "goes on a function"),
        ("#[ensures(result < 9)] enum Mode { Idle }", "would not be proved"),
        ("#[invariant(false)] fn half(x: u8) -> u8 { x / 2 }", "goes on a loop"),
        ("#[cfg_attr(all(), cfg(any()))] const LIMIT: u8 = 255;", "write one `#[cfg(..)]`"),
    ] {
        assert_refused("", items, message);
    }
}

#[test]
fn a_macro_with_braces_gives_a_routine_its_value() {
    let source = "#[ensures(result == (x == 0))] fn f(x: u8) -> bool { matches! { x, 0 } }";
    let (policy, bytes) = bundle(source).unwrap();
    assert_eq!(policy.load(&bytes).unwrap().run(&[0], 100), Ok(1));
    assert!(bundle(&source.replace("x == 0", "x == 1")).unwrap_err().is_refuted());
}

#[test]
fn a_literal_that_is_converted_to_a_byte_is_a_byte() {
    let (policy, _) = bundle("#[requires(u8::from(!0 >> n) > 3)] fn f(n: u8) -> u8 { n }").unwrap();
    let allowed = (0..=255).filter(|n| Terms::holds(&policy.terms().requires, &[*n], 0));
    assert!(allowed.eq(0..=5));
}

#[test]
fn an_operation_that_changes_nothing_keeps_the_cast_of_its_operand() {
    for identity in ["+ 0", "- 0", "* 1"] {
        let source =
            format!("#[requires(x as u8 as i32 {identity} == 44)] fn f(x: i32) -> u8 {{ 0 }}");
        let (policy, _) = bundle(&source).unwrap();
        assert!(Terms::holds(&policy.terms().requires, &[300], 0), "{source}");
    }
}

#[test]
fn an_empty_table_has_no_element() {
    let source = "#[ensures(NONE[x] == 0)] fn f(x: usize) -> u8 { const NONE: [u8; 0] = []; 0 }";
    assert!(bundle(source).unwrap_err().is_refuted());
}
