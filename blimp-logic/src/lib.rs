//! The meaning of blimp programs, for use on a host.
//!
//! Its reference semantics is the yardstick that blimp's estimators are tested against. It works
//! on blimp's IR, which is not a stable interface, so this crate has no public items yet.

#[doc(hidden)]
pub mod reference;
