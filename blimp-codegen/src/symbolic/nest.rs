//! The code of a pass: one nest of loops, with tests between them.

use blimp_lang::ir::{SiteId, Var};

use super::Term;

/// A scalar that is not computed from others.
#[derive(Clone, Copy)]
pub(crate) enum Input {
    Register(Var),
    /// Some bits of the key of the row that the loop at this level has.
    Key {
        level: usize,
        start: u32,
        bits: u32,
    },
    /// The whole key of that row, in a probabilistic model.
    Place(usize),
    /// An end of that row's lane.
    Lane {
        level: usize,
        high: bool,
    },
    /// The first value of the piece that the loop at this level is on.
    First(usize),
    /// Its last value.
    Last(usize),
}

pub(crate) enum Item {
    /// Opens a loop over the rows, at this level.
    Rows(usize),
    Loop(Loop),
    /// Goes on to the next round of the innermost loop unless a boolean is true.
    Test(Term, Miss),
    /// Notes that some world has come as far as this filter.
    Reached(u32),
}

/// A loop over `lo..=hi`, in pieces.
pub(crate) struct Loop {
    pub level: usize,
    pub lo: Term,
    pub hi: Term,
    /// What it runs over, the first value of a piece, and the values that start a new one. If
    /// there is none of this, each value is a piece.
    pub pieces: Option<(Term, Term, Vec<Term>)>,
}

/// What it means that a test is false.
pub(crate) enum Miss {
    /// The worlds are met in another round.
    Nothing,
    /// The filter with this number dropped them.
    Dropped(u32),
    /// The check with this number failed, on this value.
    Fault(u32, SiteId, Option<Term>),
    /// What a query asks about is false in one of them.
    Refuted,
}
