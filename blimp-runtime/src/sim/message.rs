//! Shows an error of any type, as well as that type allows.
//!
//! `(&&&&Told(&error)).message()` finds the first of these traits that applies, as each is
//! implemented behind one reference fewer than the one before.
#![allow(missing_docs)]

use core::fmt;

use crate::Error;

pub struct Told<'a, E>(pub &'a E);

#[derive(Clone, Copy)]
pub enum Message<'a> {
    Error(Error),
    Display(&'a dyn fmt::Display),
    Debug(&'a dyn fmt::Debug),
    Nothing,
}

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => error.fmt(f),
            Self::Display(error) => error.fmt(f),
            Self::Debug(error) => error.fmt(f),
            Self::Nothing => f.write_str("the call fails"),
        }
    }
}

macro_rules! levels {
    ($($trait:ident [$($generics:tt)*] $ty:ty: |$told:pat_param| $message:expr;)*) => {$(
        pub trait $trait<'a> {
            fn message(&self) -> Message<'a>;
        }

        impl<'a, $($generics)*> $trait<'a> for $ty {
            fn message(&self) -> Message<'a> {
                let $told = self;
                $message
            }
        }
    )*};
}
levels! {
    ByError [] &&&Told<'a, Error>: |told| Message::Error(*told.0);
    ByDisplay [E: fmt::Display] &&Told<'a, E>: |told| Message::Display(told.0);
    ByDebug [E: fmt::Debug] &Told<'a, E>: |told| Message::Debug(told.0);
    ByNothing [E] Told<'a, E>: |_| Message::Nothing;
}
