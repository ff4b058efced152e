//! What a receiver asks of a routine.

use alloc::vec;
use alloc::vec::Vec;

use num_bigint::BigUint;

use crate::code::{Formula, Operation, Type};
use crate::faults::Faults;

/// With the faults, the chance that the routine returns a result for which `event` holds is at
/// least `bound`, or if `is_upper` at most that.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Claim {
    pub event: Formula,
    pub is_upper: bool,
    pub is_strict: bool,
    /// A numerator and a denominator, of at most 1.
    pub bound: [BigUint; 2],
}

/// The contents of a [`Policy`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Terms {
    pub inputs: Vec<Type>,
    pub result: Type,
    pub requires: Formula,
    /// It holds when there is no fault.
    pub ensures: Formula,
    pub faults: Faults,
    pub claims: Vec<Claim>,
}

impl Terms {
    /// Whether `formula`, which is one of its own, holds.
    #[must_use]
    pub fn holds(formula: &[Operation], inputs: &[i128], result: i128) -> bool {
        crate::machine::holds(formula, inputs, result, &mut vec![0; formula.len()])
    }
}

/// The types of a routine's inputs and result, its pre- and postcondition, a fault model, and claims
/// about chances under that. It prints as a listing.
///
/// It must come from a place that you trust, such as your own firmware image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy(pub(crate) Terms);

impl Policy {
    #[doc(hidden)]
    #[must_use]
    pub fn terms(&self) -> &Terms {
        &self.0
    }
}
