//! Each rule of the discipline, and each other refusal, has a case with its exact message.
//!
//! `TRYBUILD=overwrite cargo test -p blimp-ui` records new messages.

#[test]
fn bad_models_are_refused_with_their_messages() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
