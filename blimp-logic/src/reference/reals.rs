//! Real numbers as the integers that stand for them, so that a variable of any type holds an `i128`.
//!
//! Equal numbers have equal integers, and 0 stands for zero.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use blimp_lang::ir::Rational;
use num_traits::Zero;

/// Stands for a number that was not computed.
pub(crate) const UNKNOWN: i128 = -1;

static TABLE: Mutex<(Vec<Rational>, BTreeMap<Rational, i128>)> =
    Mutex::new((Vec::new(), BTreeMap::new()));

/// The integer that stands for `number`.
pub fn handle(number: &Rational) -> i128 {
    if number.is_zero() {
        return 0;
    }
    let (numbers, handles) = &mut *TABLE.lock().unwrap_or_else(PoisonError::into_inner);
    *handles.entry(number.clone()).or_insert_with(|| {
        numbers.push(number.clone());
        numbers.len() as i128
    })
}

/// The number that `handle` stands for.
pub fn number(handle: i128) -> Rational {
    let numbers = &TABLE.lock().unwrap_or_else(PoisonError::into_inner).0;
    let at = usize::try_from(handle - 1).ok();
    at.and_then(|at| numbers.get(at)).cloned().unwrap_or_default()
}
