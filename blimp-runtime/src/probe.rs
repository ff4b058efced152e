//! Lets generated code ask rustc about a type that the macro could not see.
//!
//! Each question is a method that is declared twice: on the type itself, for the case that is asked
//! about, and in [`Otherwise`], for all others. rustc takes the first if it applies.
#![allow(missing_docs, clippy::unused_self)]

use core::convert::Infallible;
use core::marker::PhantomData;
use core::ops::Deref;

use crate::{Error, Fixed};

/// Stands for the type `T`.
pub struct Probe<T: ?Sized>(PhantomData<fn(&T) -> &T>);

impl<T: ?Sized> Probe<T> {
    pub const NEW: Self = Self(PhantomData);

    #[inline(always)]
    pub fn of(_: &T) -> Self {
        Self::NEW
    }

    /// For a place that must not be evaluated.
    pub fn of_place<'a>(_: impl FnOnce() -> Option<&'a T>) -> Self
    where
        T: 'a,
    {
        Self::NEW
    }
}

/// The answers for a type that is not the one asked about.
pub trait Otherwise<T: ?Sized> {
    fn is_result(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_failure(&self, _: &T) -> bool {
        false
    }

    #[inline(always)]
    fn failure(&self, _: Error) -> Option<T>
    where
        T: Sized,
    {
        None
    }

    #[inline(always)]
    fn save(&self, _: &T) -> NotSaved {
        NotSaved
    }

    fn has_values(&self) -> bool {
        true
    }

    /// The last argument settles what is still open in `T`.
    fn has_success<E>(&self, (): &(), _: Option<Result<T, E>>) -> bool
    where
        T: Sized,
    {
        true
    }

    fn is_collection(&self) -> bool {
        false
    }

    fn has_deref(&self) -> bool {
        false
    }

    fn is_reference(&self) -> bool {
        false
    }

    fn refers_to_deref(&self) -> bool {
        false
    }
}

impl<T: ?Sized> Otherwise<T> for Probe<T> {}

impl<T, E> Probe<Result<T, E>> {
    pub fn is_result(&self) -> bool {
        true
    }

    #[inline(always)]
    pub fn is_failure(&self, result: &Result<T, E>) -> bool {
        result.is_err()
    }
}

impl<T, E: From<Error>> Probe<Result<T, E>> {
    /// `error` as a value of this type, if it can be one.
    #[inline(always)]
    pub fn failure(&self, error: Error) -> Option<Result<T, E>> {
        Some(Err(error.into()))
    }
}

/// A type that is made of primitives, so that a field of it is put back when a call fails.
pub trait Plain: Copy {}

macro_rules! plain {
    ($($ty:ty),*; $(($($part:ident)*))*) => {
        $(impl Plain for $ty {})*
        $(impl<$($part: Plain),*> Plain for ($($part,)*) {})*
    };
}

plain!(
    bool, char, f32, f64, Fixed, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize;
    () (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F) (A B C D E F G) (A B C D E F G H)
);
impl<T: Plain, const N: usize> Plain for [T; N] {}
impl<T: Plain> Plain for Option<T> {}

impl<T: Plain> Probe<T> {
    #[inline(always)]
    pub fn save(&self, field: &T) -> Saved<T> {
        Saved(*field)
    }
}

pub struct Saved<T>(T);

impl<T> Saved<T> {
    #[inline(always)]
    pub fn restore(self, field: &mut T) {
        *field = self.0;
    }
}

pub struct NotSaved;

impl NotSaved {
    #[inline(always)]
    pub fn restore<T>(self, _: &mut T) {}
}

impl Probe<Infallible> {
    /// This is also chosen for a type that nothing has settled yet, and settles it.
    pub fn has_values(&self) -> bool {
        false
    }
}

/// The type of a success that never happens. It borrows a local, so that generic code cannot learn
/// what it is. rustc's errors show its name.
#[allow(dead_code)]
pub struct BlimpNeedsTheTypeThatThisMacroReturns<'a>(Infallible, Probe<&'a ()>);

impl<'a> Probe<BlimpNeedsTheTypeThatThisMacroReturns<'a>> {
    /// This is chosen for a type that nothing has settled yet, and settles it.
    pub fn has_success<Output>(&self, (): &'a (), _: Output) -> bool {
        false
    }
}

/// The ways out of a macro, from the types that rustc infers around it.
///
/// The macro is expanded in a closure that returns `Result<Success, _>`, in a block of type `Rest`.
/// A `return Ok(..)` settles `Success`, and a block that can come to its end is a `()`. A type that
/// is still open becomes an empty one when it is asked about. As the closure then compiles with a
/// type that has no values, no such exit can be taken.
pub struct Exits<Success, Rest> {
    pub success: Probe<Success>,
    pub rest: Probe<Rest>,
}

impl<Success, Rest> Exits<Success, Rest> {
    pub const NEW: Self = Self { success: Probe::NEW, rest: Probe::NEW };

    /// The first argument gives the type of the error.
    pub fn of<T, E>(&self, _: Option<Result<T, E>>, _: impl FnOnce() -> Result<Success, E>) {}

    /// Gives `Success` its true type, which makes it count as possible.
    pub fn settle<E>(&self, _: Option<Result<Success, E>>) {}

    pub fn falls_with(&self, _: Rest) {}
}

/// A type whose length and elements no method of the user's computes.
pub trait Collection {}

impl<T, const N: usize> Collection for [T; N] {}
impl<T> Collection for [T] {}
impl Collection for str {}
impl<T: Collection + ?Sized> Collection for &T {}

impl<T: Collection + ?Sized> Probe<T> {
    pub fn is_collection(&self) -> bool {
        true
    }
}

impl<T: Deref + ?Sized> Probe<T> {
    pub fn has_deref(&self) -> bool {
        true
    }
}

impl<T: ?Sized> Probe<&T> {
    pub fn is_reference(&self) -> bool {
        true
    }
}

impl<T: Deref + ?Sized> Probe<&T> {
    pub fn refers_to_deref(&self) -> bool {
        true
    }
}
