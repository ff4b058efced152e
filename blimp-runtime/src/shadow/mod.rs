//! Typed stand-ins for blimp's macros.
//!
//! Beside each estimator the macros emit a *shadow*: the user's code with hidden values as plain
//! ones. It is never run. It exists so that rustc and editors check every expression where the
//! user wrote it, and so these functions have signatures only.
#![allow(missing_docs, clippy::empty_loop)]

use crate::options::Options;

mod checks;

pub use checks::*;

/// Names the type that a `Result` has on success.
pub trait Success {
    type Value;
}

impl<T, E> Success for Result<T, E> {
    type Value = T;
}

pub const fn any<T>() -> T {
    loop {}
}

pub fn choose<T, O: Options<Value = T>>(_: O) -> T {
    any()
}

pub fn assume(_: bool) {}

pub fn holds(truth: bool) -> bool {
    truth
}

pub fn exists<T>(_: impl Fn(T) -> bool) -> bool {
    true
}

pub fn filter<T>(value: T, _: impl FnOnce(T) -> bool) -> T {
    value
}

pub fn observe<T>(value: T, _: T) -> T {
    value
}

pub fn same<T>(value: T) -> T {
    value
}

pub fn cases<T, const N: usize>(_: [T; N]) -> T {
    any()
}

pub fn by<T, U>(_: U) -> T {
    any()
}

pub fn prob<T>(_: bool) -> T {
    any()
}
