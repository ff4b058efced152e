//! What a certified routine, or a policy, has besides its function.

use super::{Rational, Spec};

/// The fault model, and what is claimed under it.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    /// Whether it is only a signature with claims.
    pub is_policy: bool,
    /// The flips of bits.
    pub flips: Vec<Flip>,
    /// The chance that an instruction is skipped.
    pub skip: Option<Rational>,
    /// The claims. An equation is two, with one event.
    pub chances: Vec<Chance>,
}

/// Each bit of `mask` flips with this chance, when an input is loaded.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Flip {
    /// Its position among the scalars of the parameters.
    pub input: usize,
    pub mask: i128,
    pub chance: Rational,
}

/// That the chance of `event` is at least `bound`, or at most that.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Chance {
    pub event: Spec,
    pub upper: bool,
    pub strict: bool,
    pub bound: Rational,
}
