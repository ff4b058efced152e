//! The embedded engine for probabilistic models: the wp calculus of pBLIMP, in exact arithmetic.
//!
//! The rules substitute, and substitutions compose from either end. They are composed here from
//! the front, on a belief whose probabilities are unknowns. Each way through the code then gives
//! one term of the weakest preexpectation in the paper's grammar G, already in normal form, and a
//! way that no belief can take is dropped as soon as it parts from the others.

mod belief;
mod claims;
mod code;
mod engine;
mod evidence;
mod expectation;
mod heads;
mod induction;
mod live;
mod notation;
mod path;
mod search;
mod terms;
mod unrolling;
mod value;
mod values;

use blimp_lang::ir::{ForeignId, Rational, SiteId};

pub(crate) use claims::{Cover, Finding, induction, search};
pub(crate) use evidence::Evidence;
pub use expectation::Method;
pub(crate) use expectation::{Claim, Judgement};

use crate::ehl::Problem;
use crate::smt::{Solver, Trouble};

/// The most worlds of a belief whose probabilities are unknowns.
pub(crate) const WORLDS: usize = 1 << 12;

#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub problem: Problem<'a>,
    pub solver: Option<&'a Solver>,
}

/// Why something was not decided. A state is text, with a line for each part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Time,
    Size,
    Table(ForeignId),
    /// A real number may be divided by 0.
    Division,
    /// A number in a claim may overflow.
    Undefined,
    /// The reading here is not a new one.
    Settled(SiteId),
    /// The model can give this value here, and the reading cannot be that.
    Unreadable(SiteId, i128),
    /// A loop did not end.
    Unbounded,
    Solver(Trouble),
    /// The claim fails from this state, which may not be reached.
    NotInductive(String),
    /// From this state at the bound here, or at the start, the sum is the first and its limit the second.
    Exceeded(Box<(Option<SiteId>, String, [Rational; 2])>),
    /// The bound here, or what is averaged, is negative in this state.
    Negative(Option<SiteId>, String),
    /// A value depends on this.
    Depends(String),
    /// The arguments do not meet the preconditions.
    Unmet,
    /// There is a bound, and no upper limit for it to prove.
    Unclaimed,
    Undecided,
}
