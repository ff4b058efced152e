//! A run as a CSV trace, which blimp-sim replays.

use std::collections::BTreeMap;

use blimp_lang::ir::{Cause, Function, Model, Scalar, Source};
use num_traits::ToPrimitive;

use super::values::Values;
use crate::ehl::Call;
use crate::reference::reals;
use crate::replay::Readings;

/// What the `call` column has in a row that goes on with the call before it.
const CONTINUED: &str = "..";

fn cell(model: &Model, ty: Scalar, value: i128) -> String {
    match ty {
        Scalar::Real(_) if value == reals::UNKNOWN => "0".to_owned(),
        Scalar::Real(_) => reals::number(value).to_f64().unwrap_or_default().to_string(),
        _ => Values { model, module: None }.scalar(ty, value),
    }
}

/// A parameter that is not modelled may have any value, so it gets 0.
fn arguments(model: &Model, function: &Function, mut scalars: &[i128]) -> Vec<(String, String)> {
    let mut cells = Vec::new();
    for port in &function.parameters {
        let Some(ty) = &port.ty else {
            cells.push((port.name.clone(), "0".to_owned()));
            continue;
        };
        let mut columns = Vec::new();
        ty.columns(&port.name, &mut columns);
        let (values, rest) = scalars.split_at_checked(columns.len()).unwrap_or_default();
        scalars = rest;
        let mut is_present = Vec::<bool>::new();
        for (at, (column, value)) in columns.iter().zip(values).enumerate() {
            is_present.push(column.within.is_none_or(|own| is_present[own] && values[own] != 0));
            // An empty payload says `None`.
            if columns.iter().all(|other| other.within != Some(at) || other.ty.is_none()) {
                let text = cell(model, column.ty.unwrap_or(Scalar::Bool), *value);
                cells
                    .push((column.name.clone(), if is_present[at] { text } else { String::new() }));
            }
        }
    }
    cells
}

fn quoted(cell: &str) -> String {
    if cell.contains([',', '"', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}

pub(crate) fn csv(model: &Model, calls: &[Call], readings: &Readings) -> String {
    let (mut names, mut rows) = (Vec::<String>::new(), Vec::new());
    let mut position = |name: &str| {
        let name = name.replace("r#", "");
        names.iter().position(|own| *own == name).unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        })
    };
    for (call, observed) in calls.iter().zip(readings) {
        let function = &model.functions[call.function];
        // A vertex that leaves the controller alone is no call of it.
        if function.is_vertex && !function.fallible {
            continue;
        }
        let cells = arguments(model, function, &call.arguments).into_iter();
        let mut row: BTreeMap<_, _> = cells.map(|(name, text)| (position(&name), text)).collect();
        let mut name = function.name.trim_start_matches("r#");
        let computed = || function.readings.iter().filter(|own| own.source == Source::Computed);
        computed().for_each(|reading| _ = position(&reading.name));
        for (site, value) in observed {
            let reading = computed().find(|own| own.site == *site);
            let (Some(reading), Cause::Reading(ty)) = (reading, model[*site].cause) else {
                continue;
            };
            let at = position(&reading.name);
            if row.contains_key(&at) {
                rows.push((std::mem::replace(&mut name, CONTINUED), std::mem::take(&mut row)));
            }
            row.insert(at, cell(model, ty, *value));
        }
        rows.push((name, row));
    }
    let is_taken = |function: &Function| {
        function.parameters.iter().any(|own| own.name.trim_matches('_') == "call")
    };
    let first = if model.functions.iter().any(is_taken) { "blimp.call" } else { "call" };
    let header = (first, names.iter().cloned().enumerate().collect());
    let line = |(call, cells): (&str, BTreeMap<usize, String>)| {
        let cells = (0..names.len()).map(|at| quoted(cells.get(&at).map_or("", String::as_str)));
        [call.to_owned()].into_iter().chain(cells).collect::<Vec<_>>().join(",") + "\n"
    };
    [header].into_iter().chain(rows).map(line).collect()
}
