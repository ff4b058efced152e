//! What is learnt about a [`Function`] before it is lowered.

mod discipline;
mod escapes;
mod flow;
mod guesses;
mod readings;
mod typing;

use std::collections::HashSet;

pub(crate) use discipline::WAY_OUT;
pub(crate) use escapes::Writes;
pub(crate) use flow::propagate;
pub(crate) use guesses::{Builtin, Guess, Guesses, Leaves, Variables};

use crate::build::Context;
use crate::diagnostics::{At, Diagnostics};
use crate::tree::{Function, LocalId};

pub(crate) struct Facts {
    /// The parameters that are used as readings.
    pub readings: HashSet<LocalId>,
    pub writes: Writes,
    /// Where hidden code is ill typed, which rustc explains better than a macro can.
    pub mismatch: Option<At>,
}

pub(crate) fn analyse(
    context: &Context,
    function: &mut Function,
    errors: &mut Diagnostics,
) -> Facts {
    propagate(function, &context.fields);
    let mismatch = typing::infer(function, context);
    escapes::mark_references(function);
    discipline::enforce(function, context, errors);
    Facts { readings: readings::check(function, errors), writes: Writes::of(function), mismatch }
}
