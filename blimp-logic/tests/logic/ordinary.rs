//! What ordinary Rust does behind the model's back never lets a false claim be proved.

use crate::{assert_refuted, verdicts};

/// A controller with these functions, which claims that its field `n` stays small.
fn controller(functions: &str) -> String {
    format!(
        "mod m {{
        #[invariant(claim = self.n <= 5)]
        pub struct C {{ #[hidden] h: bool, n: u8, last: Option<u8> }}
        impl C {{
            pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ h: choose!(bool), n: 0, last: None }}) }}
            {functions}
        }} }}"
    )
}

#[track_caller]
fn assert_not_proved(source: &str, word: &str) {
    let verdict = verdicts(source)["claim"].to_string();
    assert!(verdict.starts_with(word), "{verdict}");
}

#[test]
fn a_private_method_called_on_another_controller_is_a_step() {
    for call in ["c.boost();", "Self::boost(&mut c);"] {
        let boosted = format!(
            "pub fn boosted() -> blimp::Result<Self> {{ let mut c = Self::new()?; {call} Ok(c) }}"
        );
        assert_refuted(
            &controller(&format!("fn boost(&mut self) {{ self.n = 9; }} {boosted}")),
            &["claim"],
        );
    }
}

#[test]
fn a_claim_about_what_a_closure_changes_is_not_proved() {
    let source = "#[ensures(claim = x == 0)] fn p() -> blimp::Result<()> {
        let mut x = 0u8;
        (0..3).for_each(|_| x += 1);
        Ok(())
    }";
    assert_not_proved(source, "unknown: `claim`: the claim depends on `x`");
}

#[test]
fn a_macro_may_skip_an_argument_that_would_have_returned() {
    let go = r#"pub fn go(&mut self, k: u8) -> Result<(), Fault> {
        trace!("{}", if k > 5 { return Err(Fault::TooLarge) } else { infer!(known(self.h)) });
        self.n = k;
        Ok(())
    }"#;
    assert_not_proved(&controller(go), "refuted:");
}

#[test]
fn a_guard_may_run_for_each_alternative() {
    let go = "pub fn go(&mut self, k: u8) { self.n = 0; match k { 1 | 0..=3 if { self.n += 4; false } => {}, _ => {} } }";
    assert_not_proved(&controller(go), "refuted:");
}

#[test]
fn an_assignment_in_a_macro_is_no_named_argument() {
    assert_not_proved(&controller("pub fn go(&mut self) { dbg!(self.n = 9); }"), "refuted:");
}

#[test]
fn whether_an_option_is_empty_is_modelled() {
    for test in ["self.last.is_none()", "!self.last.is_some()", "self.last == None"] {
        let go = |stored| {
            format!("#[ensures(empty = {test})] pub fn go(&mut self) {{ self.last = {stored}; }}")
        };
        assert_refuted(&controller(&go("None")), &[]);
        assert_refuted(&controller(&go("Some(0)")), &["empty"]);
    }
}
