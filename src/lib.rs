//! x
#![no_std]
pub use blimp_macros::{belief, controller, program};
#[doc(hidden)]
pub use blimp_runtime::generated as __generated;
pub use blimp_runtime::{Error, ErrorKind, Result};
