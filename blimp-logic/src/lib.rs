//! The prover of blimp. Add it to `[dev-dependencies]`, and `cargo test` proves the obligations of
//! each controller and program. blimp's manual has a guide to proving.
//!
//! | variable | meaning |
//! |---|---|
//! | `BLIMP_TIME` | The seconds that the obligations of one model may take. |
//! | `BLIMP_MEMORY` | The MiB that one attempt at them may use. |
//! | `BLIMP_STRENGTHEN` | `false`, to prove only by induction from the invariants as written. |
//! | `BLIMP_SOLVER` | `z3` or `cvc5`, to decide induction in place of the embedded engine. |
//! | `BLIMP_RUN_TIME` | The seconds for simulations of one model's compiled code, or 0 for no runs of it. |
//! | `BLIMP_CONDITIONS` | A folder to write each verification condition to. |
//! | `BLIMP_TRACES` | The folder to save counterexamples in, in place of `target/blimp`. |
//!
//! Generated code calls it, and hands out an [`Expectation`]. [`certify()`] makes the bundle of a routine.

mod algebra;
mod anchors;
mod bdd;
mod certify;
mod constants;
mod ehl;
mod expectation;
mod missions;
mod nextest;
mod notation;
#[cfg(test)]
mod operators;
mod plan;
mod replay;
mod report;
mod rounding;
mod runs;
mod smt;
mod support;
mod wp;

#[doc(hidden)]
pub mod generated;
#[doc(hidden)]
pub mod prover;
#[doc(hidden)]
pub mod reference;
#[doc(hidden)]
pub mod settings;

pub use blimp_lang::ir::Rational;
#[doc(hidden)]
pub use certify::own_bundle;
pub use certify::{Uncertified, certify, policy};
pub use expectation::{Expectation, Unanswered};
