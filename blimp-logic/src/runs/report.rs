//! The message of a test that a run of the compiled code fails.

use std::fmt::Write;

use blimp_lang::ir::{Cause, Port, Scalar, Site, Source, Type};
use blimp_runtime::Error;
use blimp_runtime::generated::Number;
use blimp_runtime::sim::Kind;

use super::driver::Outcome;
use super::findings::{Fault, Side};
use super::messages::Size;
use super::player::Step;
use super::subject::Subject;
use crate::reference::reals;
use crate::report::trace::csv;
use crate::report::values::Values;

/// How many steps of a long run are shown, at its start and at its end.
const SHOWN: [usize; 2] = [4, 10];
/// How many readings of one call are shown.
const READINGS_SHOWN: usize = 24;

const OR_LESS: &str = "To need less, narrow the ranges or use coarser units.";
const NOT_AS_MODELLED: &str = "The run may break something that the proofs assume, as rounding does.\n\
    The manual's page on proving lists those things. If it breaks none, this is a bug in blimp.";

/// What went wrong in the last of `steps`, for the test of the obligation `test`.
pub(super) fn fault(
    subject: &Subject,
    test: &str,
    fault: Fault,
    side: Side,
    steps: &[Step],
) -> String {
    let Some(last) = steps.last() else { return String::new() };
    let function = &subject.model.functions[last.call.function];
    let name = &function.name;
    let (title, error, advice) = match fault {
        Fault::Exhaustion(error) => {
            // Only the limit on a hidden loop has a statement and no number of bytes.
            let is_loop_limit = error.value().is_none() && !error.statement().is_empty();
            let cause = match &subject.compiled.resizable {
                Some(copy) if !is_loop_limit => {
                    format!("The belief does not fit in its {} bytes.\n", copy.bytes)
                }
                _ => format!("{error}\n"),
            };
            (format!("the compiled `{name}` gives `CapacityExceeded`"), Some(error), cause)
        }
        Fault::Error(error) => (
            format!("`{test}` holds of the model, but the compiled `{name}` breaks it"),
            Some(error),
            format!("{error}\n\n{NOT_AS_MODELLED}"),
        ),
        Fault::Postcondition(site) => {
            let Site { text, line, .. } = &subject.model[site];
            (
                format!("`{test}` holds of the model, but the compiled `{name}` breaks it"),
                None,
                format!(
                    "The result breaks `{text}` at {}:{line}\n\n{NOT_AS_MODELLED}",
                    subject.file
                ),
            )
        }
        Fault::Lost => (
            format!("the compiled `{name}` loses the true world from its belief"),
            None,
            NOT_AS_MODELLED.to_owned(),
        ),
        Fault::Difference => {
            let expected = last.call.expected.as_deref().unwrap_or_default();
            let expected = match value(subject, &function.result, expected) {
                Some(result) if !expected.is_empty() => format!("returns {result}"),
                _ => "succeeds".to_owned(),
            };
            (
                format!("the compiled `{name}` does not do what the model does"),
                None,
                format!("In the model the last call {expected}.\n\n{NOT_AS_MODELLED}"),
            )
        }
    };
    let when = match steps.len() - 1 {
        0 => String::new(),
        step => format!(", in step {step}"),
    };
    let code = match side {
        Side::Real => "the compiled code",
        Side::Sim => "the compiled `Sim`",
    };
    let table = table(subject, side, steps);
    format!("{title}{when}\n{}\nThe run, made on {code}:\n\n{table}\n{advice}", place(error))
}

fn place(error: Option<Error>) -> String {
    match error.filter(|error| !error.statement().is_empty()) {
        Some(error) => {
            format!("  --> {}:{}\n      {}\n", error.file(), error.line(), error.statement())
        }
        None => String::new(),
    }
}

/// What to do about a belief that does not fit in its `bytes`.
pub(super) fn size(bytes: usize, size: &Size) -> String {
    let Some(for_run) = size.for_run else {
        return format!(
            "No size that serves could be measured: `memory` must be more than {} bytes.\n{OR_LESS}",
            size.too_little.max(bytes)
        );
    };
    let served = match size.for_all {
        Some((for_all, calls)) if for_all > for_run => format!(
            "`memory = {for_all}` would have served, for this run and for {calls} calls in others.\n\
             This run alone gets through with {for_run} bytes."
        ),
        Some((_, calls)) => format!(
            "`memory = {for_run}` would have served, for this run and for {calls} calls in others."
        ),
        None => format!("`memory = {for_run}` would have served for this run."),
    };
    format!("{served}\nRuns are samples, so add a margin.\n{OR_LESS}")
}

fn table(subject: &Subject, side: Side, steps: &[Step]) -> String {
    let [first, last] = SHOWN;
    let folded = first..steps.len().saturating_sub(last);
    let mut rows = vec![["step", "call", "result"].map(str::to_owned)];
    for (position, step) in steps.iter().enumerate() {
        if !folded.contains(&position) {
            let call = call(subject, step) + &readings(subject, side, step);
            rows.push([position.to_string(), call, outcome(subject, step)]);
        } else if position == folded.start {
            rows.push([":".to_owned(), format!("({} more)", folded.len()), String::new()]);
        }
    }
    let width = rows.iter().map(|[_, call, _]| call.chars().count()).max().unwrap_or(0);
    let mut out = String::new();
    for [step, call, result] in rows {
        _ = writeln!(out, "{}", format!("  {step:>4}  {call:width$}  {result}").trim_end());
    }
    out
}

/// The function of `step`, with its arguments.
pub(super) fn call(subject: &Subject, step: &Step) -> String {
    let function = &subject.model.functions[step.call.function];
    let parameters = subject.callable(step.call.function).map_or(&[][..], |each| each.parameters);
    let mut rest = &step.call.arguments[..];
    let mut arguments = Vec::new();
    for (port, kinds) in function.parameters.iter().zip(parameters) {
        let (scalars, after) = rest.split_at_checked(kinds.len()).unwrap_or_default();
        rest = after;
        let plain: Vec<_> =
            kinds.iter().zip(scalars).map(|(kind, at)| scalar(*kind, *at)).collect();
        arguments.push(match (value(subject, port, scalars), &plain[..]) {
            (Some(value), _) => format!("{} = {value}", port.name),
            (None, []) => "..".to_owned(),
            (None, [only]) => format!("{} = {only}", port.name),
            (None, all) => format!("{} = [{}]", port.name, all.join(", ")),
        });
    }
    format!("{}({})", function.name, arguments.join(", "))
}

/// The readings of `step` that are not among its arguments.
fn readings(subject: &Subject, side: Side, step: &Step) -> String {
    let model = &subject.model;
    let function = &model.functions[step.call.function];
    let drawn = step.call.readings.iter().filter_map(|(index, value)| {
        let reading = function.readings.get(*index)?;
        let Cause::Reading(ty) = model[reading.site].cause else { return None };
        let is_shown = reading.source == Source::Computed;
        is_shown.then(|| Values { model, module: None }.scalar(ty, *value))
    });
    let mut shown: Vec<_> = match side {
        Side::Real => step.sensed.iter().map(|(kind, value)| scalar(*kind, *value)).collect(),
        Side::Sim => drawn.collect(),
    };
    if shown.is_empty() {
        return String::new();
    } else if shown.len() > READINGS_SHOWN {
        let more = shown.split_off(READINGS_SHOWN).len();
        shown.push(format!("and {more} more"));
    }
    format!(", reading {}", shown.join(", "))
}

fn outcome(subject: &Subject, step: &Step) -> String {
    let port = &subject.model.functions[step.call.function].result;
    match &step.outcome {
        Outcome::Returned(result) if port.ty != Some(Type::UNIT) => {
            value(subject, port, result).unwrap_or_default()
        }
        Outcome::Failed(error) => format!("Err({:?})", error.kind()),
        Outcome::FailedOtherwise(error) => format!("Err({error})"),
        _ => String::new(),
    }
}

/// `scalars` as a value of `port`, if the model has its type.
fn value(subject: &Subject, port: &Port, scalars: &[i128]) -> Option<String> {
    let ty = port.ty.as_ref().filter(|ty| ty.width() == scalars.len() && !ty.has_real())?;
    Some(Values { model: &subject.model, module: None }.value(ty, &mut scalars.iter().copied()))
}

fn scalar(kind: Kind, value: i128) -> String {
    match kind {
        Kind::Bool | Kind::Presence => (value != 0).to_string(),
        Kind::Int(_) | Kind::Enum(_) => value.to_string(),
        Kind::Real => real(value),
    }
}

/// The number with these bits, in as few digits as its type needs.
fn real(bits: i128) -> String {
    let narrow = f32::of_bits(bits);
    if narrow.bits() == bits { narrow.to_string() } else { f64::of_bits(bits).to_string() }
}

/// `steps` as CSV, which blimp-sim replays.
pub(super) fn trace(subject: &Subject, steps: &[Step]) -> String {
    let model = &subject.model;
    let mut calls = Vec::new();
    let mut readings = Vec::new();
    for Step { call, .. } in steps {
        let Some(callable) = subject.callable(call.function) else { break };
        let function = &model.functions[call.function];
        let scalars = function.parameter_vars().zip(subject.positions(callable));
        let arguments = scalars.map(|(var, position)| {
            let value = position.and_then(|position| call.arguments.get(position)).unwrap_or(&0);
            match model[var].ty {
                Scalar::Real(_) => {
                    reals::handle(&blimp_lang::ir::decimal(&real(*value)).unwrap_or_default())
                }
                _ => *value,
            }
        });
        let arguments = arguments.collect();
        calls.push(crate::ehl::Call { function: call.function, arguments, ..Default::default() });
        let at_sites = call.readings.iter().filter_map(|(index, value)| {
            function.readings.get(*index).map(|reading| (reading.site, *value))
        });
        readings.push(at_sites.collect());
    }
    csv(model, &calls, &readings)
}
