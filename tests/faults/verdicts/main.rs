//! Models with ordinary Rust around them, some of whose claims are false.
//!
//! So this is no target of the workspace. `../driver/verdicts.rs` builds it as a user's crate, and
//! holds each test to its name: `false_*` must be refuted, `unknown_*` must be unknown, and all the
//! others must pass.
#![allow(
    dead_code,
    missing_docs,
    unused_imports,
    unused_macros,
    unused_variables,
    unused_comparisons
)]

mod claims;
mod fields;
mod macros;
mod names;
mod results;
mod scopes;
mod surroundings;
mod untested;
