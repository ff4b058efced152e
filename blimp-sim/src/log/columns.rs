//! Matches the columns of a log to the parameters and the readings of a model.

use std::io::Read;

use blimp_runtime::sim::{Column, Function, Kind, Role, Schema, Use};

use super::{Log, LogError, Row, is_alike, quoted};
use crate::cell::{is_missing, is_written, parse};
use crate::table::{inputs, reserved};

/// Whether `cell` is `name`, with or without a unit after it.
pub(super) fn heads(cell: &str, name: &str) -> bool {
    let unit = cell
        .rfind(['(', '['])
        .filter(|at| cell.ends_with([')', ']']) && cell[*at..].contains(char::is_alphabetic));
    is_alike(cell, name) || unit.is_some_and(|at| is_alike(&cell[..at], name))
}

/// Where the values of one function are.
pub(crate) struct Inputs {
    pub arguments: Vec<Option<usize>>,
    pub readings: Vec<Option<usize>>,
    pub result: Vec<Option<usize>>,
    /// A column that it cannot do without, and that is not there.
    pub missing: Option<&'static str>,
}

impl Inputs {
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.arguments.iter().chain(&self.readings).flatten().copied()
    }
}

pub(crate) struct Columns {
    pub call: Option<usize>,
    pub run: Option<usize>,
    pub truth: Vec<Option<usize>>,
    pub functions: Vec<Inputs>,
    /// What each row calls, if it does not say.
    pub usual: Vec<usize>,
}

fn names(schema: &'static Schema, functions: impl IntoIterator<Item = usize>) -> String {
    functions
        .into_iter()
        .map(|at| format!("`{}`", schema.functions[at].name))
        .collect::<Vec<_>>()
        .join(", ")
}

impl Columns {
    /// Opens a log. `calls` names the methods that each row calls, if the user has said.
    pub fn open<R: Read>(
        input: R,
        schema: &'static Schema,
        calls: &[String],
    ) -> Result<(Log<R>, Self), LogError> {
        let mut wanted = Vec::new();
        for name in inputs(schema)
            .filter(|own| own.kind != Kind::Presence)
            .map(|own| own.name.to_owned())
            .chain([reserved(schema, "call")])
        {
            wanted.extend((!wanted.contains(&name)).then_some(name));
        }
        let needed = wanted.len();
        wanted.extend(["run", "result"].map(|name| reserved(schema, name)));
        let mut log = Log::open(input, &wanted, needed)?;

        let (header, is_input) =
            (&log.header, |cell: &str| inputs(schema).any(|own| own.name == cell));
        let find = |name: &str| {
            let matching = |test: &dyn Fn(&str) -> bool| {
                Vec::from_iter((0..header.cells.len()).filter(|at| test(&header.cells[*at])))
            };
            let (exact, near) = (
                matching(&|cell| cell == name),
                matching(&|cell| !is_input(cell) && heads(cell, name)),
            );
            match (if exact.is_empty() { near } else { exact }).as_slice() {
                [first, second, ..] => {
                    let cause = format!(
                        "columns {} and {} could both be {}: rename one",
                        first + 1,
                        second + 1,
                        quoted(name)
                    );
                    Err(log.blame(header.number, *second, cause))
                }
                found => Ok(found.first().copied()),
            }
        };
        let functions = schema
            .functions
            .iter()
            .map(|function| Self::inputs(schema, function, &find))
            .collect::<Result<_, _>>()?;
        let truth = schema
            .hidden
            .iter()
            .map(|column| find(&reserved(schema, &format!("truth.{}", column.name))))
            .collect::<Result<_, _>>()?;
        let (call, run) = (
            find(&reserved(schema, "call"))?.filter(|_| calls.is_empty()),
            find(&reserved(schema, "run"))?,
        );
        let mut columns = Self { call, run, truth, functions, usual: Vec::new() };
        if call.is_none() && schema.functions.iter().all(|function| function.role != Role::Program)
        {
            columns.usual = columns.usual(schema, calls, header)?;
            let all = || columns.usual.iter().flat_map(|at| schema.functions[*at].arguments);
            let read =
                columns.usual.iter().flat_map(|at| columns.functions[*at].positions()).count();
            log.may_be_empty = all()
                .all(|own| own.0.kind == Kind::Presence || own.0.within.is_some())
                && all().next().is_some()
                && read == header.cells.len();
        }
        Ok((log, columns))
    }

    fn inputs(
        schema: &'static Schema,
        function: &Function,
        find: &impl Fn(&str) -> Result<Option<usize>, LogError>,
    ) -> Result<Inputs, LogError> {
        let (all, mut missing, mut lacks_source) =
            (function.arguments.iter().map(|own| &own.0), None, false);
        let (mut arguments, mut readings) = (Vec::new(), Vec::new());
        for (at, (column, used)) in function.arguments.iter().enumerate() {
            let is_written = is_written(all.clone(), at);
            let position = if is_written { find(column.name)? } else { None };
            match (used, function.role) {
                _ if position.is_some() || !is_written => {}
                // The scenario has given these.
                (Use::Given, Role::Constructor | Role::Program) => {}
                (Use::Indirect, _) if column.within.is_none() => lacks_source = true,
                _ => missing = missing.or(Some(column.name)),
            }
            arguments.push(position);
        }
        for reading in function.readings {
            let has_own = reading.argument.is_none() && !reading.is_fixed;
            // `raw as i32` has a column of its own only if that is not the column of `raw`.
            let position = if has_own {
                find(reading.column.name)?.filter(|at| !arguments.contains(&Some(*at)))
            } else {
                None
            };
            if has_own && position.is_none() && (lacks_source || !reading.is_computable) {
                let source = function
                    .arguments
                    .iter()
                    .zip(&arguments)
                    .find(|(own, at)| own.1 == Use::Indirect && at.is_none());
                missing = missing.or(Some(
                    source
                        .filter(|_| reading.is_computable)
                        .map_or(reading.column.name, |own| own.0.0.name),
                ));
            }
            readings.push(position);
        }
        let result = function
            .result
            .iter()
            .map(|column| find(&reserved(schema, column.name)).unwrap_or_default())
            .collect();
        Ok(Inputs { arguments, readings, result, missing })
    }

    /// An error if the function at `at` lacks a column.
    pub fn require(
        &self,
        schema: &'static Schema,
        at: usize,
        header: &Row,
    ) -> Result<(), LogError> {
        let Some(name) = self.functions[at].missing else { return Ok(()) };
        let found =
            header.cells.iter().take(20).map(|cell| quoted(cell)).collect::<Vec<_>>().join(", ");
        let cause = format!(
            "{} needs a column `{name}`, and the header has only {found}",
            names(schema, [at])
        );
        Err(LogError::new(header.number, cause))
    }

    /// The methods that each row calls, in a log that has no column `call`.
    fn usual(
        &self,
        schema: &'static Schema,
        calls: &[String],
        header: &Row,
    ) -> Result<Vec<usize>, LogError> {
        let with_role = |roles: &'static [Role]| {
            (0..schema.functions.len())
                .filter(move |at| roles.contains(&schema.functions[*at].role))
        };
        let methods = || with_role(&[Role::Method]).filter(|at| !schema.functions[*at].is_vertex);
        let named = |name: &String| {
            let all = || with_role(&[Role::Method, Role::Inspector]);
            let found = all().find(|at| schema.functions[*at].name == name);
            found.ok_or_else(|| {
                LogError::new(
                    None,
                    format!(
                        "there is no method {} to call: those are {}",
                        quoted(name),
                        names(schema, all())
                    ),
                )
            })
        };
        let mut usual = calls.iter().map(named).collect::<Result<Vec<_>, _>>()?;
        if calls.is_empty() {
            let shares = |a: usize, b: usize| {
                a != b
                    && self.functions[a]
                        .positions()
                        .any(|own| self.functions[b].positions().any(|other| own == other))
            };
            let is_whole = |at: &usize| self.functions[*at].missing.is_none();
            // One that has only some of its columns is a mistake, unless they are another's.
            let is_meant = |at: &usize| {
                let has_some = self.functions[*at].positions().next().is_some();
                is_whole(at)
                    || has_some && !methods().filter(is_whole).any(|other| shares(*at, other))
            };
            usual = methods().filter(is_meant).collect();
            let is_unclear = |at: &usize| {
                self.functions[*at].positions().next().is_none()
                    || usual.iter().any(|other| shares(*at, *other))
            };
            if usual.len() > 1 && usual.iter().any(is_unclear) {
                let cause = format!(
                    "each row could call any of {}: name the method in a column `call`, or say which with `--calls` or `Replay::calls`",
                    names(schema, usual)
                );
                return Err(LogError::new(header.number, cause));
            } else if usual.iter().all(|at| self.functions[*at].positions().next().is_none()) {
                usual = methods().filter(|at| !is_whole(at)).take(1).collect();
            }
        }
        usual.iter().try_for_each(|at| self.require(schema, *at, header))?;
        Ok(usual)
    }
}

impl<R: Read> Log<R> {
    /// The value of a cell, or `None` if it says that there is none.
    pub fn value(&self, row: &Row, at: usize, column: &Column) -> Result<Option<i128>, LogError> {
        let text = &row.cells[at];
        if is_missing(column.kind, text) {
            return Ok(None);
        }
        parse(column.kind, text)
            .map(Some)
            .map_err(|cause| self.blame(row.number, at, format!("{} {cause}", quoted(text))))
    }

    /// Replaces `arguments` by those that `row` has.
    pub fn arguments(
        &self,
        row: &Row,
        function: &Function,
        inputs: &Inputs,
        arguments: &mut [i128],
    ) -> Result<(), LogError> {
        let columns = || function.arguments.iter().map(|own| &own.0);
        let each = |(column, at): (&Column, &Option<usize>)| {
            at.map_or(Ok(None), |at| self.value(row, at, column))
        };
        let values = columns().zip(&inputs.arguments).map(each).collect::<Result<Vec<_>, _>>()?;
        let within = |outer: usize| {
            columns().enumerate().filter(move |own| own.1.within == Some(outer)).map(|own| own.0)
        };
        for (at, (column, used)) in function.arguments.iter().enumerate() {
            let is_there = column.within.is_none_or(|outer| arguments[outer] != 0);
            match (values[at], inputs.arguments[at]) {
                _ if !is_there => arguments[at] = 0,
                (Some(value), _) => arguments[at] = value,
                (None, None) if within(at).any(|part| inputs.arguments[part].is_some()) => {
                    arguments[at] = within(at).any(|part| values[part].is_some()).into()
                }
                (None, None) => {}
                (None, Some(_)) if column.kind == Kind::Presence => arguments[at] = 0,
                (None, Some(position)) => {
                    let cause = match column.within {
                        Some(_) => "this has no value, and other parts of the same `Option` have: fill it in, or empty them all".to_owned(),
                        None if *used == Use::Given => format!("this has no value, and `{}` needs one: fill it in, or remove the row", function.name),
                        None => "this has no value, and only a reading that is an `Option` may be missing: fill it in, or remove the row".to_owned(),
                    };
                    return Err(self.blame(row.number, position, cause));
                }
            }
        }
        Ok(())
    }
}
