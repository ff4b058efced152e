//! Arrays and ranges that hidden code uses, and that a macro cannot see into.

use core::ops::{Range, RangeFrom, RangeInclusive, RangeTo, RangeToInclusive};

/// What `choose!` can draw from.
#[diagnostic::on_unimplemented(
    message = "`choose!` takes a range, an array or a slice, and not `{Self}`"
)]
pub trait Options {
    /// One of them.
    type Value;
    /// How many there are, saturating at more than any pass could go through.
    fn count(&self) -> u64;
    /// The one at `index`.
    fn at(&self, index: usize) -> Option<Self::Value>;
}

impl<T, const N: usize> Options for [T; N]
where
    T: Clone,
{
    type Value = T;

    fn count(&self) -> u64 {
        N as u64
    }

    fn at(&self, index: usize) -> Option<T> {
        self.get(index).cloned()
    }
}

impl<T: Clone> Options for &[T] {
    type Value = T;

    fn count(&self) -> u64 {
        self.len() as u64
    }

    fn at(&self, index: usize) -> Option<T> {
        self.get(index).cloned()
    }
}

macro_rules! ranges {
    ($($range:ident),*) => {$(
        impl<T: Clone> Options for $range<T>
        where
            Self: Iterator<Item = T>,
        {
            type Value = T;

            fn count(&self) -> u64 {
                self.size_hint().0 as u64
            }

            fn at(&self, index: usize) -> Option<T> {
                self.clone().nth(index)
            }
        }
    )*};
}
ranges!(Range, RangeInclusive);

/// What `contains` can be asked about a hidden integer.
#[diagnostic::on_unimplemented(
    message = "blimp cannot ask whether `{Self}` contains a hidden `{T}`: use a range, or an array of this model"
)]
pub trait Ends<T> {
    /// Its least and its greatest value. If it has none, the first is above the second.
    fn ends(&self) -> [T; 2];
}

impl<T, R: Ends<T>> Ends<T> for &R {
    fn ends(&self) -> [T; 2] {
        R::ends(self)
    }
}

macro_rules! ends {
    (@ $ty:ty, $range:ident, |$r:ident| $ends:expr) => {
        impl Ends<$ty> for $range<$ty> {
            fn ends(&self) -> [$ty; 2] {
                let $r = self;
                $ends
            }
        }
    };
    ($($ty:ty),*) => {$(
        ends!(@ $ty, Range, |r| r.end.checked_sub(1).map_or([1, 0], |last| [r.start, last]));
        ends!(@ $ty, RangeInclusive, |r| if r.is_empty() { [1, 0] } else { [*r.start(), *r.end()] });
        ends!(@ $ty, RangeFrom, |r| [r.start, <$ty>::MAX]);
        ends!(@ $ty, RangeTo, |r| (<$ty>::MIN..r.end).ends());
        ends!(@ $ty, RangeToInclusive, |r| [<$ty>::MIN, r.end]);
    )*};
}
ends!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
