//! Turns a run of the prover's into calls of the compiled code.

use blimp_lang::ir::{Function, Scalar, SiteId, Stmt};
use blimp_runtime::generated::Number;
use num_traits::ToPrimitive;

use super::messages::Call;
use super::subject::{Subject, has_loop};
use crate::reference::reals;
use crate::replay::Run;

/// The calls of `run`, up to the first of a function that no driver has.
pub(super) fn calls_of(subject: &Subject, run: &Run) -> Vec<Call> {
    let mut calls = Vec::new();
    let mut is_exact = true;
    for (position, (call, readings)) in run.calls.iter().zip(&run.readings).enumerate() {
        let Some(callable) = subject.callable(call.function) else { break };
        let function = &subject.model.functions[call.function];
        let mut arguments = vec![0; callable.parameters.concat().len()];
        let scalars = function.parameter_vars().zip(&call.arguments);
        for ((var, value), place) in scalars.zip(subject.positions(callable)) {
            match (place, subject.model[var].ty) {
                (Some(place), Scalar::Real(_)) => {
                    arguments[place] = reals::number(*value).to_f64().unwrap_or_default().bits();
                }
                (Some(place), _) => arguments[place] = *value,
                (None, _) => is_exact = false,
            }
        }

        let rows = || run.rows.iter().filter(|row| row.call == position);
        is_exact &= rows().all(|row| row.given.is_empty()) && !may_differ(subject, function);
        let result = rows().find_map(|row| row.result.clone());
        calls.push(Call {
            function: call.function,
            arguments,
            readings: indexed(function, readings),
            // A replay on the reference semantics allows as many.
            rounds: 2 * call.rounds + 2,
            ends: result.is_some() || !has_loop(function),
            expected: result.filter(|_| is_exact),
        });
    }
    calls
}

/// `readings`, each with its index in `function` in place of its site.
pub(super) fn indexed(function: &Function, readings: &[(SiteId, i128)]) -> Vec<(usize, i128)> {
    let index = |site| function.readings.iter().position(|reading| reading.site == site);
    readings.iter().filter_map(|(site, value)| Some((index(*site)?, *value))).collect()
}

/// Whether the compiled `function` may rightly differ from the reference semantics: it rounds, or
/// it reads a table whose contents the prover does not have.
fn may_differ(subject: &Subject, function: &Function) -> bool {
    let rounds = Stmt::any(&function.body, |stmt| match stmt {
        Stmt::Real(..) => true,
        Stmt::Query(query) => query.question.is_weighted(),
        _ => false,
    });
    let returns_real = function.result.ty.as_ref().is_some_and(|ty| ty.has_real());
    subject.has_unknown_table() || rounds || returns_real
}
