//! Small functions that let generated code sit inside the user's expressions.

/// Runs a body once, so that its `return` and `?` come back to the code that rolls back.
#[inline(always)]
pub fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Gives `value`, with something done before it. Unlike a block, it keeps temporaries alive.
#[inline(always)]
pub fn before<T>((): (), value: T) -> T {
    value
}

/// Gives `value`, with something done after it. Unlike a `let`, it keeps coercions.
#[inline(always)]
pub fn after<T>(value: T, (): ()) -> T {
    value
}

/// Reads an observable operand that may be held by reference, as Rust's operators do.
#[inline(always)]
pub fn value<T>(operand: impl Operand<T>) -> T {
    operand.get()
}

/// A `T`, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "blimp takes this to be `{T}`, but it is `{Self}`",
    note = "a macro cannot see the types of what is declared outside it: write the type on the hidden value that this is used with, as in `let x: {Self} = choose!(..);`"
)]
pub trait Operand<T> {
    fn get(self) -> T;
}

macro_rules! operands {
    ($($ty:ty),*) => {$(
        impl Operand<$ty> for $ty {
            #[inline(always)]
            fn get(self) -> $ty {
                self
            }
        }

        impl Operand<$ty> for &$ty {
            #[inline(always)]
            fn get(self) -> $ty {
                *self
            }
        }
    )*};
}
operands!(bool, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

/// Converts an error as `?` does in an inlined helper, whose `Result` type is given.
#[inline(always)]
pub fn through<T, U, E, F: From<E>>(result: Result<T, E>, _: Option<Result<U, F>>) -> Result<T, F> {
    result.map_err(F::from)
}

/// The value of a macro that did not `return`.
pub struct Fell<T>(pub T);

/// Runs a macro of an inlined helper, whose `Result` type is given.
#[inline(always)]
pub fn contained<T, U, E>(
    _: Option<Result<U, E>>,
    body: impl FnOnce() -> Result<Fell<T>, E>,
) -> Result<Fell<T>, E> {
    body()
}

/// A value as an [`Error`](crate::Error) carries it.
#[inline(always)]
pub fn reported(value: impl TryInto<i64>) -> Option<i64> {
    value.try_into().ok()
}

/// An index that is out of every table's bounds if `value` is no `usize`.
#[inline(always)]
pub fn index(value: impl TryInto<usize>) -> usize {
    value.try_into().unwrap_or(usize::MAX)
}
