//! A probabilistic model as the device runs it: with rounded probabilities.
//!
//! Rounding changes a run only where it decides a comparison or a `most_likely`. So the rounded
//! model keeps every number exact, and has beside it a bound on the device's error. Where the sides
//! of a comparison are further apart than their errors, it has its exact outcome. Otherwise it is a
//! *tie*, and has the outcome that the device's own values give. Nothing is known about those values
//! but that a copy of one is equal to it, so either outcome is possible, and it is the same each
//! time that the same values are compared.
//!
//! The result is an ordinary model, which has all the runs of the exact one and all those of the
//! device. The same engines prove claims about it, and the same reference semantics replays its runs.

mod claims;
mod comparisons;
mod errors;
mod facts;
mod precision;
mod rewrite;

use std::collections::BTreeMap;

use blimp_lang::ir::{Expr, Model, Rational, SiteId};

use crate::constants::Constants;
pub(crate) use precision::Precision;

/// How a specification is read in a rounded model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strictness {
    /// As it is written.
    Strict,
    /// It holds if it does for some outcome of its own ties. A claim that repeats the controller's
    /// test, as "it alarms only if the probability is at least 0.9", is true only in this sense
    /// where the probability can come as near to the threshold as it likes.
    WithinRounding,
}

/// What a claim compares with its thresholds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    /// Only exact probabilities, which the device never sees.
    Belief,
    /// Numbers that the device has: it is a check, or is about a result or a field.
    Device,
}

/// What is on the two sides of a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sides {
    /// A probability, and then a threshold.
    Probability,
    /// A mean or a number that is computed from probabilities, and then a threshold.
    Computed,
    /// A number that is computed from other floats, and then a threshold.
    Floats,
    /// Two numbers that depend on probabilities.
    BothRounded,
    /// The probabilities of the most likely value, and of the one that the device answers.
    Modes,
}

/// A comparison that rounding may decide.
pub(crate) struct Comparison {
    /// Its place, which a run reaches just when it is a tie.
    pub site: SiteId,
    pub sides: Sides,
    /// The exact values of its sides.
    pub values: [Expr; 2],
    /// Whether it has had another outcome than the exact one.
    pub differs: Expr,
}

/// A model in which each tie may go either way.
pub(crate) struct Rounded {
    pub model: Model,
    pub precision: Precision,
    pub comparisons: Vec<Comparison>,
    /// The places of the comparisons with a parameter. They are left exact, because some value of
    /// the parameter is a tie with every probability.
    pub with_parameters: Vec<SiteId>,
    /// The places of the claims that [`Strictness::WithinRounding`] has weakened.
    pub weakened: BTreeMap<SiteId, Subject>,
}

impl Rounded {
    pub fn new(exact: &Model, constants: &Constants, strictness: Strictness) -> Self {
        rewrite::Rewriter::new(exact, constants, strictness).rewrite()
    }
}

/// A tie that a run has met.
#[derive(Clone, Debug)]
pub(crate) struct Tie {
    /// The position of its [`Comparison`].
    pub comparison: usize,
    /// The position of the call in the run.
    pub call: usize,
    pub values: [Rational; 2],
    /// Whether the run gives it another outcome than the exact one.
    pub differs: bool,
}
