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
pub fn value<T: Copy>(operand: impl core::borrow::Borrow<T>) -> T {
    *operand.borrow()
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
