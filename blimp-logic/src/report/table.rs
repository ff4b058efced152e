//! A run as a table, with long stretches folded.

use std::collections::BTreeMap;
use std::fmt::Write;

use blimp_lang::ir::{Interval, Role, Type, Var};

use super::values::{Values, list, wrapped};
use crate::replay::{Row, Run};

/// A run with more rows than this is folded.
const UNFOLDED: usize = 14;
/// How many rows are kept at its start, in its middle and at its end.
const KEPT: [usize; 3] = [3, 8, 4];

/// Where the last column wraps.
const STATE_WIDTH: usize = 60;

/// The fields and the locals of a row, each with its text.
type Named = Vec<(String, String)>;

fn named(values: Values, run: &Run, row: &Row) -> Named {
    let (model, function) = (values.model, &values.model.functions[run.calls[row.call].function]);
    let is_shown = |var: Var| {
        model[var].role == Role::Observable
            && (model.field_vars().any(|field| field == var)
                || row.result.is_none()
                    && model[var].mutable
                    && !function
                        .parameter_vars()
                        .chain(function.result.vars.clone())
                        .any(|port| port == var))
    };
    let observable = row
        .observable
        .iter()
        .filter(|entry| is_shown(*entry.0))
        .map(|(var, value)| (*var, Interval::point(*value)));
    values.named(row.hidden.iter().copied().chain(observable))
}

/// Which rows to show. In the middle they are those where something changes that seldom does.
fn shown(states: &[Named]) -> Vec<bool> {
    let mut changes = BTreeMap::<_, Vec<_>>::new();
    for (at, both) in states.windows(2).enumerate() {
        both[1]
            .iter()
            .filter(|entry| !both[0].contains(entry))
            .for_each(|entry| changes.entry(&entry.0).or_default().push(at + 1));
    }
    let mut changes: Vec<_> = changes.into_values().collect();
    changes.sort_by_key(Vec::len);
    let mut shown: Vec<_> = (0..states.len())
        .map(|at| states.len() <= UNFOLDED || at < KEPT[0] || at + KEPT[2] >= states.len())
        .collect();
    let mut left = KEPT[1];
    for rows in changes {
        let new: Vec<_> = rows.into_iter().filter(|at| !shown[*at]).collect();
        let Some(fewer) = left.checked_sub(new.len()) else { continue };
        new.into_iter().for_each(|at| shown[at] = true);
        left = fewer;
    }
    shown
}

pub(super) fn table(values: Values, run: &Run) -> String {
    let model = values.model;
    let states: Vec<_> = run.rows.iter().map(|row| named(values, run, row)).collect();
    let first = if model.controller.is_some() { "call" } else { "inputs" };
    let mut lines =
        vec![Ok(["step", first, "result", "belief and fields afterwards, where they changed"]
            .map(str::to_owned))];
    let mut last = &Named::new();
    for (at, (row, shown)) in run.rows.iter().zip(shown(&states)).enumerate() {
        if !shown {
            match lines.last_mut() {
                Some(Err(folded)) => *folded += 1,
                _ => lines.push(Err(1)),
            }
            continue;
        }
        let call = &run.calls[row.call];
        let starts = (at == 0 || run.rows[at - 1].call != row.call).then(|| values.call(call));
        let given = row.given.iter().map(|(var, value)| {
            format!("{} = {}", model[*var].name, values.scalar(model[*var].ty, *value))
        });
        let ty = model.functions[call.function].result.ty.as_ref().filter(|ty| **ty != Type::UNIT);
        let result = ty
            .zip(row.result.as_ref())
            .map(|(ty, result)| values.value(ty, &mut result.iter().copied()));
        let changed: Named =
            states[at].iter().filter(|entry| !last.contains(entry)).cloned().collect();
        let mut parts =
            wrapped(changed.iter().map(|entry| list(std::slice::from_ref(entry))), STATE_WIDTH)
                .into_iter();
        lines.push(Ok([
            at.to_string(),
            starts.into_iter().chain(given).collect::<Vec<_>>().join(", "),
            result.unwrap_or_default(),
            parts.next().unwrap_or_default(),
        ]));
        lines.extend(parts.map(|part| Ok([String::new(), String::new(), String::new(), part])));
        last = &states[at];
    }
    let [steps, calls, results] = [0, 1, 2].map(|column| {
        lines.iter().flatten().map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    let mut out = String::new();
    for line in lines {
        let line = match line {
            Ok([step, call, result, state]) => {
                format!("  {step:>steps$}  {call:calls$}  {result:results$}  {state}")
            }
            Err(folded) => format!("  {:>steps$}  ({folded} more)", ":"),
        };
        _ = writeln!(out, "{}", line.trim_end());
    }
    out
}
