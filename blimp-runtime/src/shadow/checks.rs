//! What a shadow states blimp's guesses with. Each compiles only if the guess is right.

use core::marker::PhantomData;
use core::ops::{Range, RangeInclusive};

use super::any;
use crate::Fixed;

/// Rust's own macros, for a glob import that clashes with any other of the same name.
pub mod macros {
    pub use core::{cfg, concat, env, file, format_args, line, matches, stringify};
}

#[diagnostic::on_unimplemented(
    message = "blimp takes this name for Rust's own `{T}`, but here it means `{Self}`",
    note = "rename that type, or keep it out of the model's scope"
)]
pub trait Means<T> {}

impl<T> Means<T> for T {}

pub const fn means<Written: Means<T>, T>() {}

/// Stands for `f32`, `f64` and `Fixed`.
pub struct Real;

#[diagnostic::on_unimplemented(
    message = "blimp takes this operand to be `{T}`, but it is `{Self}`",
    note = "a macro cannot see the types of what is declared outside it: convert this value first, as in `let value: {T} = ..;`, or move the operation to a function outside the model"
)]
pub trait OperandOf<T> {}

macro_rules! operands {
    ($($ty:ty: $kind:ty),*) => {$(
        impl OperandOf<$kind> for $ty {}
        impl OperandOf<$kind> for &$ty {}
        impl OperandOf<$kind> for &&$ty {}
    )*};
}

operands!(bool: bool, f32: Real, f64: Real, Fixed: Real);
operands!(i8: i8, i16: i16, i32: i32, i64: i64, isize: isize);
operands!(u8: u8, u16: u16, u32: u32, u64: u64, usize: usize);

pub const fn operand<T, Actual: OperandOf<T>>(value: Actual) -> Actual {
    value
}

/// The receiver of a method whose name says that it only reads.
pub const fn only_read<T>(receiver: &T) -> &T {
    receiver
}

#[diagnostic::on_unimplemented(
    message = "blimp takes this for Rust's own function, but it is another",
    note = "give yours another name"
)]
pub trait SameFunction<F> {}

impl<F> SameFunction<F> for F {}

/// Each function has a type of its own.
pub const fn same_function<F, Written: SameFunction<F>>(_: &F, _: &Written) {}

/// What the rival of one of Rust's own methods gives.
pub struct Builtin;

#[diagnostic::on_unimplemented(
    message = "blimp takes this for Rust's own method, but a trait in scope has one of the same name",
    note = "give yours another name, or call it as `Trait::method(..)`"
)]
pub trait IsBuiltin {}

impl IsBuiltin for Builtin {}

pub fn is_builtin(_: impl IsBuiltin) {}

/// Methods that rustc finds just before Rust's own of the same names. Its errors show this name.
#[allow(clippy::len_without_is_empty, clippy::wrong_self_convention)]
pub trait BlimpTakesThisForRustsOwn: Sized {
    fn len(self) -> Builtin {
        Builtin
    }
    fn contains(self, _: &()) -> Builtin {
        Builtin
    }
    fn is_some(self) -> Builtin {
        Builtin
    }
    fn is_none(self) -> Builtin {
        Builtin
    }
}

impl<T, const N: usize> BlimpTakesThisForRustsOwn for &mut [T; N] {}
impl<T> BlimpTakesThisForRustsOwn for Option<T> {}
impl<T> BlimpTakesThisForRustsOwn for Range<T> {}
impl<T> BlimpTakesThisForRustsOwn for RangeInclusive<T> {}

/// A value that no code of the user's knows.
pub struct Opaque;

pub const fn of_any_success<T, E>(_: Result<Opaque, E>) -> Result<T, E> {
    loop {}
}

/// No `return` in a macro has this type. rustc's error shows its name.
pub struct BlimpTakesThisMacroNotToReturnSoRenameIt;

pub const fn never_returns(_: impl FnOnce() -> BlimpTakesThisMacroNotToReturnSoRenameIt) {
    loop {}
}

pub const fn only_fails<T, E>(
    _: impl FnOnce() -> Result<BlimpTakesThisMacroNotToReturnSoRenameIt, E>,
) -> Result<T, E> {
    loop {}
}

/// The same code, for the two functions above, where it may `.await`.
pub fn awaited<T>(_: impl Future<Output = T>) -> impl FnOnce() -> T {
    any
}

/// Makes a borrow last until here.
pub const fn keep<T>(_: &T) {}

/// The first argument ties the type of a macro to that of its copy in the checks.
pub const fn after_checks<T>(_: PhantomData<T>, value: T) -> T {
    value
}
