//! A model as text, which is how it gets from the macro to the generated tests.
//!
//! Both ends are built from one version of this crate, so the format is private and is never stored.

use std::fmt::Write;
use std::str::SplitAsciiWhitespace;
use std::sync::Arc;

use super::*;

/// What can be written as words on one line, and read back.
pub trait Wire: Sized {
    /// Adds its words to `out`.
    fn write(&self, out: &mut String);
    /// Takes its words from `words`.
    fn read(words: &mut SplitAsciiWhitespace) -> Option<Self>;
}

impl Model {
    /// The model as text.
    #[must_use]
    pub fn encode(&self) -> String {
        let mut out = String::new();
        (env!("CARGO_PKG_VERSION").to_owned(), self.clone()).write(&mut out);
        out
    }

    /// The model that `text` holds.
    ///
    /// # Errors
    /// If another version of blimp wrote it, with that version.
    pub fn decode(text: &str) -> Result<Self, String> {
        let words = &mut text.split_ascii_whitespace();
        let version = String::read(words).unwrap_or_default();
        (version == env!("CARGO_PKG_VERSION")).then(|| Self::read(words)).flatten().ok_or(version)
    }
}

macro_rules! words {
    ($($ty:ty),*) => {$(
        impl Wire for $ty {
            fn write(&self, out: &mut String) {
                _ = write!(out, "{self} ");
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                words.next()?.parse().ok()
            }
        }
    )*};
}
words!(i128, usize, u8, bool, Rational);

/// Implements [`Wire`] for `$ty` by way of another type.
macro_rules! by_way_of {
    ($([$($generics:tt)*] $ty:ty => $other:ty: $to:expr, $from:expr;)*) => {$(
        impl<$($generics)*> Wire for $ty {
            fn write(&self, out: &mut String) {
                let to: fn(&Self) -> $other = $to;
                to(self).write(out);
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                let from: fn($other) -> Option<Self> = $from;
                from(Wire::read(words)?)
            }
        }
    )*};
}
by_way_of! {
    [] String => Vec<u8>: |text| text.bytes().collect(), |bytes| Self::from_utf8(bytes).ok();
    [T: Wire + Clone] Option<T> => Vec<T>: |item| item.iter().cloned().collect(), |mut items| Some(items.pop());
    [T: Wire + Clone] Box<T> => T: |item| (**item).clone(), |item| Some(item.into());
    [T: Wire + Clone] Arc<T> => T: |item| (**item).clone(), |item| Some(item.into());
    [T: Wire + Clone] Arc<[T]> => Vec<T>: |items| items.to_vec(), |items| Some(items.into());
    [T: Wire + Clone, const N: usize] [T; N] => Vec<T>: |items| items.to_vec(), |items| items.try_into().ok();
    [] IntType => String: |ty| ty.name().to_owned(), |name| Self::named(&name);
    [] Var => usize: |id| id.0, |id| Some(Self(id));
    [] EnumId => usize: |id| id.0, |id| Some(Self(id));
    [] TableId => usize: |id| id.0, |id| Some(Self(id));
    [] SiteId => usize: |id| id.0, |id| Some(Self(id));
    [] ForeignId => usize: |id| id.0, |id| Some(Self(id));
    [] OddsId => usize: |id| id.0, |id| Some(Self(id));
    [] Label => usize: |id| id.0, |id| Some(Self(id));
    [] Point => usize: |id| id.0, |id| Some(Self(id));
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut String) {
        self.len().write(out);
        self.iter().for_each(|item| item.write(out));
    }

    fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
        (0..usize::read(words)?).map(|_| T::read(words)).collect()
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn write(&self, out: &mut String) {
        self.0.write(out);
        self.1.write(out);
    }

    fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
        Some((A::read(words)?, B::read(words)?))
    }
}

macro_rules! structs {
    ($($ty:ident { $($field:ident)* })*) => {$(
        impl Wire for $ty {
            fn write(&self, out: &mut String) {
                $(self.$field.write(out);)*
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                Some(Self { $($field: Wire::read(words)?),* })
            }
        }
    )*};
}
structs! {
    Model { name controller weight odds enums variables tables foreign sites comparisons fields functions invariants missions routine }
    Routine { is_policy flips skip chances }
    Flip { input mask chance }
    Chance { event upper strict bound }
    Mission { name places methods }
    Place { label start claims code next }
    Enum { name variants }
    Variable { name role ty range mutable }
    Interval { lo hi }
    Table { cells range }
    Foreign { name range }
    Site { cause text line name }
    Field { name ty hidden vars }
    Port { name ty vars reading }
    Function { name kind fallible site parameters result body prologue ensures expectations readings is_vertex }
    Reading { site name source range }
    Expectation { post upper strict limit }
    Odds { cells }
    Comparison { result line check }
    Choice { var lo hi test accepted site draw }
    Query { point result question prelude value }
    Spec { site before body holds }
}

macro_rules! enums {
    ($($ty:ident: $($variant:ident $(($($item:ident)*))? $({$($field:ident)*})?),*;)*) => {$(
        impl Wire for $ty {
            fn write(&self, out: &mut String) {
                match self {$(
                    Self::$variant $(($($item),*))? $({$($field),*})? => {
                        out.push_str(concat!(stringify!($variant), " "));
                        $($($item.write(out);)*)?
                        $($($field.write(out);)*)?
                    }
                )*}
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                match words.next()? {
                    $(stringify!($variant) => {
                        $($(let $item = Wire::read(words)?;)*)?
                        $($(let $field = Wire::read(words)?;)*)?
                        Some(Self::$variant $(($($item),*))? $({$($field),*})?)
                    })*
                    _ => None,
                }
            }
        }
    )*};
}
enums! {
    Role: Hidden, Observable, Register;
    Scalar: Bool, Int(a), Enum(a), Real(a);
    RealType: F32, F64, Fixed;
    Draw: Even, Table { odds row };
    Real: Const(a), Of(a), Apply(a b), AtMost(a);
    Arithmetic: Add, Sub, Mul, Div, Min, Max;
    Type: Scalar(a), Tuple(a), Array(a b), Option(a);
    FunctionKind: Constructor, Method, Inspector, Program;
    Origin: Rust, Constant, Macro;
    Question: Known, Possible, Min, Max, Probability, Mean, MostLikely, NearlyMostLikely { wish share }, EveryPair(a);
    Unary: Not, Wrap(a), CountOnes;
    Binary: Add, Sub, Mul, MulLow, Pow, PowLow, Div, Rem, DivEuclid, RemEuclid, And, Or, Xor, Shl, Shr, Min, Max, Eq, Le;
    Cause: Reading(a), Assumption, NoChoice, EndlessLoop, Range(a), Arithmetic(a), DivisionByZero, Shift, Clamp, EmptyRange, Index,
        Memory, LoopLimit, Requires, Claim;
    Expr: Const(a), Var(a), Unary(a b), Binary(a b), Select(a), Lookup(a b), Foreign(a b);
    Step: Set(a b), Require { holds value site }, If(a b c), Choose(a), Assume(a b), While { go body site }, Forget(a);
    Stmt: Local(a), Worlds(a), Havoc(a b), Real(a b), Observe { value reading site }, Query(a),
        Exists { result witness candidates body holds }, Check { holds assumed site }, If(a b c), Block(a b), Loop(a b),
        Invariant(a), Bound(a), Break(a), Continue(a), Return, Abort, Sync { point errors_only }, Cue(a b);
    Next: Among(a), Through { mission entry exits };
    Cue: Move, Read(a), Show(a);
    Source: Fixed, Parameter(a), Computed;
}
