//! How a certified routine, and the consts of any model, get to the prover.

use core::cell::Cell;
use core::ops::Index;

/// Gives the element of a const table at some indices, if it has one.
pub type Reader = fn(&Indices) -> Option<i128>;

/// Is given the value of each variable that holds a const, and a reader for each const table.
/// What has turned out to be no constant is `None`.
pub type Collector<'a> = &'a mut dyn FnMut(&[Option<(usize, i128)>], &[Option<(usize, Reader)>]);

/// A place in a table. It notes how many indices were used, which shows the one that is too large.
#[allow(missing_docs)]
pub struct Indices<'a> {
    pub at: &'a [usize],
    pub used: Cell<usize>,
}

impl Index<usize> for Indices<'_> {
    type Output = usize;

    fn index(&self, dimension: usize) -> &usize {
        self.used.set(self.used.get().max(dimension.saturating_add(1)));
        self.at.get(dimension).unwrap_or(&0)
    }
}

/// A `#[blimp::certified]` function or a `#[blimp::policy]`, for `blimp_logic::certify` and
/// `blimp_logic::policy`. That of `name` is `name::SOURCE`.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    #[doc(hidden)]
    pub encoded: &'static str,
    #[doc(hidden)]
    pub file: &'static str,
    #[doc(hidden)]
    pub constants: fn(Collector),
}
