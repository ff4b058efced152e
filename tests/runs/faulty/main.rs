//! Models whose claims are proved, and whose compiled code fails or misbehaves. `tests/runs` runs
//! these tests, of which some must fail.
#![deny(warnings)]
#![allow(dead_code)]

mod clock;
mod confirmed;
mod contradicted;
mod drone;
mod memory;
mod unruly;
