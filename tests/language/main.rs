//! Each part of the language does what the manual says. Many of these models fail on purpose, so
//! they have no obligations.
#![deny(warnings)]

mod controllers;
mod errors;
mod expressions;
mod helpers;
mod in_place;
mod loops;
mod names;
mod ordinary_rust;
mod probabilities;
mod programs;
mod specifications;

/// The values that `$value` has in the worlds of `$controller`, in order, each once.
macro_rules! values {
    ($controller:expr, |$world:ident| $value:expr) => {
        Vec::from_iter(std::collections::BTreeSet::from_iter(
            $controller.worlds().map(|$world| $value),
        ))
    };
}
pub(crate) use values;

fn kind<T>(result: blimp::Result<T>) -> Option<blimp::ErrorKind> {
    result.err().map(|error| error.kind())
}
