//! A run as a `#[test]`, which fails for as long as the run ends the same way.

use std::fmt::Write;

use blimp_lang::ir::{Cause, FunctionKind, Interval, Model, Scalar, Stmt, Type};

use super::values::{Values, wrapped};
use crate::ehl::Call;
use crate::reference::{Event, World};
use crate::replay::Run;

/// More calls of one method in a row than this become a loop.
const SPELLED_OUT: usize = 6;
/// The width of a line of arguments.
const WIDTH: usize = 88;

fn arguments(values: Values, call: &Call) -> Vec<String> {
    let ports = &values.model.functions[call.function].parameters;
    values
        .arguments(ports, call)
        .into_iter()
        .map(|(port, value)| value.unwrap_or_else(|| format!("/* {} */", port.name)))
        .collect()
}

fn invocation(model: &Model, call: &Call, arguments: &[String]) -> String {
    let function = &model.functions[call.function];
    let owner = match &model.controller {
        Some(_) if function.kind.has_receiver() => "controller.".to_owned(),
        Some(controller) => format!("{}::{controller}::", model.name),
        None => String::new(),
    };
    format!("{owner}{}({})", function.name, arguments.join(", "))
}

fn unwrapped(model: &Model, call: &Call, arguments: &[String]) -> String {
    invocation(model, call, arguments)
        + if model.functions[call.function].fallible { ".unwrap()" } else { "" }
}

fn calls(values: Values, calls: &[Call], out: &mut String) {
    let model = values.model;
    for stretch in calls.chunk_by(|a, b| a.function == b.function) {
        let function = &model.functions[stretch[0].function];
        let names: Vec<_> = (function.parameters.iter().enumerate())
            .map(|(at, port)| {
                if port.name.chars().all(|c| c.is_alphanumeric() || c == '_') && port.name != "_" {
                    port.name.clone()
                } else {
                    format!("argument{at}")
                }
            })
            .collect();
        if stretch.len() <= SPELLED_OUT || function.parameters.iter().any(|port| port.ty.is_none())
        {
            let binding = if function.kind == FunctionKind::Constructor {
                "let mut controller = "
            } else {
                ""
            };
            stretch.iter().for_each(|call| {
                _ = writeln!(
                    out,
                    "    {binding}{};",
                    unwrapped(model, call, &arguments(values, call))
                )
            });
            continue;
        }
        let tuple = |items: &[String]| {
            if let [one] = items { one.clone() } else { format!("({})", items.join(", ")) }
        };
        let lines = wrapped(stretch.iter().map(|call| tuple(&arguments(values, call))), WIDTH);
        let source = if names.is_empty() {
            format!("_ in 0..{}", stretch.len())
        } else {
            format!("{} in [\n        {},\n    ]", tuple(&names), lines.join("\n        "))
        };
        _ = writeln!(
            out,
            "    for {source} {{\n        {};\n    }}",
            unwrapped(model, &stretch[0], &names)
        );
    }
}

/// That `place` has `value`.
fn is(place: &str, ty: &Type, value: &str) -> String {
    match value {
        "true" => place.to_owned(),
        "false" => format!("!{place}"),
        // An enum need not have `==`.
        _ if value.contains("..=")
            || ty.scalars("").iter().any(|part| matches!(part.1, Scalar::Enum(_))) =>
        {
            format!("matches!({place}, {value})")
        }
        _ => format!("{place} == {value}"),
    }
}

/// That the belief has `world`.
fn has(values: Values, world: &World) -> Option<String> {
    let fields =
        values.model.state().filter_map(|var| Some((var, Interval::point(*world.get(&var)?))));
    let mut tests = Vec::new();
    for (name, value) in values.named(fields) {
        let field = values.model.fields.iter().find(|field| field.name == name)?;
        tests.push(is(&format!("w.{name}"), &field.ty, &value));
    }
    (!tests.is_empty()).then(|| format!("controller.worlds().any(|w| {})", tests.join(" && ")))
}

pub(super) fn test(model: &Model, name: &str, run: &Run) -> Option<String> {
    let module =
        if model.controller.is_some() { format!("{}::", model.name) } else { String::new() };
    let (values, (last, earlier)) =
        (Values { model, module: Some(&module) }, run.calls.split_last()?);
    let Event::Breaks(site) = run.event else { return None };
    let (function, row, mut out) =
        (&model.functions[last.function], run.rows.last()?, String::new());
    let owner = model.name.trim_start_matches("r#");
    _ = writeln!(
        out,
        "#[test]\nfn {owner}_{}_counterexample() {{",
        name.trim_start_matches("r#").trim_start_matches(&format!("{owner}_"))
    );
    let given: Vec<_> = run
        .rows
        .iter()
        .flat_map(|row| &row.given)
        .map(|(var, value)| {
            format!("{} = {}", model[*var].name, values.scalar(model[*var].ty, *value))
        })
        .collect();
    given.chunks(4).enumerate().for_each(|(at, some)| {
        _ = writeln!(
            out,
            "    // {}{}",
            if at == 0 { "Ordinary Rust must give, in order: " } else { "" },
            some.join(", ")
        )
    });
    calls(values, earlier, &mut out);

    let call = unwrapped(model, last, &arguments(values, last));
    let is_checked = model[site].cause != Cause::NoChoice
        && row.result.is_none()
        && function.fallible
        && Stmt::any(&function.body, |stmt| {
            model[site].cause != Cause::Claim
                || matches!(stmt, Stmt::Check { site: own, .. } if *own == site)
        });
    if is_checked {
        _ = writeln!(out, "    {call};\n}}");
        return Some(out);
    }
    // Nothing checks the claim at run time, so the test looks for what was seen when it broke.
    let mut signs = Vec::new();
    let result = function
        .result
        .ty
        .as_ref()
        .filter(|ty| **ty != Type::UNIT && !ty.has_real())
        .zip(row.result.as_ref());
    signs.extend(
        result.map(|(ty, result)| is("result", ty, &values.value(ty, &mut result.iter().copied()))),
    );
    if row.result.is_some() && function.kind != FunctionKind::Program {
        let worlds: Vec<_> = run
            .answers
            .iter()
            .flat_map(|answer| &answer.1.worlds)
            .filter_map(|world| has(values, world))
            .collect();
        let within = values.named(
            row.hidden.iter().copied().filter(|entry| model.state().any(|var| var == entry.0)),
        );
        let bounds = within.iter().filter(|entry| {
            entry.1.parse::<i128>().is_ok()
                || entry.1.contains("..=") && !entry.1.contains(['[', '('])
        });
        let bounds: Vec<_> =
            bounds.map(|(name, bounds)| is(&format!("w.{name}"), &Type::UNIT, bounds)).collect();
        signs.extend(
            (worlds.is_empty() && !bounds.is_empty())
                .then(|| format!("controller.worlds().all(|w| {})", bounds.join(" && "))),
        );
        signs.extend(worlds);
    }
    let binding = if function.kind == FunctionKind::Constructor {
        "let controller = "
    } else if result.is_some() {
        "let result = "
    } else {
        ""
    };
    let message = format!("the run still ends as it did when it broke `{name}`");
    _ = match signs.is_empty() {
        true => writeln!(
            out,
            "    {call};\n    // `{name}` broke within that call, where a test cannot look: step through it.\n}}"
        ),
        false => writeln!(
            out,
            "    {binding}{call};\n    let broken = {};\n    assert!(!broken, {message:?});\n}}",
            signs.join("\n        && ")
        ),
    };
    Some(out)
}
