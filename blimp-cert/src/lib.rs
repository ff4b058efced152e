//! The receiver's side of certified routines. It checks that a bundle meets the receiver's own
//! [`Policy`], from the proofs in the bundle, and gives a [`Routine`] to run.
//!
//! It trusts nothing in the bundle, has no solver, and needs an allocator but no `std`. Running a
//! routine allocates nothing. blimp's manual has a page on certified routines.
//!
//! ```
//! # let (policy, bundle) = (include_bytes!("../samples/parity.policy"), include_bytes!("../samples/parity.bundle"));
//! let mut routine = blimp_cert::Policy::decode(policy)?.load(bundle)?;
//! assert_eq!(routine.run(&[0b10100], 1000), Ok(0));
//! # Ok::<(), blimp_cert::Rejection>(())
//! ```
#![no_std]

extern crate alloc;

mod check;
mod code;
mod faults;
mod format;
mod listing;
mod machine;
mod policy;
mod rejection;

pub use check::{Limits, Routine};
pub use listing::disassemble;
pub use machine::Stop;
pub use policy::Policy;
pub use rejection::Rejection;

/// What the prover builds bundles from. It changes with the prover.
#[doc(hidden)]
pub mod parts {
    pub use crate::check::circuit::{Circuit, Literal};
    pub use crate::check::conditions::{Condition, Failure, Wager};
    pub use crate::check::diagram::{Branch, Subject};
    pub use crate::code::{
        Assertion, Chance, Formula, INSTRUCTIONS, Instruction, Label, Op, Operand, Operation,
        REGISTERS, Type,
    };
    pub use crate::faults::{Faults, Flip};
    pub use crate::format::{Bundle, Lemma};
    pub use crate::machine::{Machine, Step};
    pub use crate::policy::{Claim, Terms};
    pub use num_bigint::BigUint;
}
