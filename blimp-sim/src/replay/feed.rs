//! Gives a `Sim` its calls and its readings from a log.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::mem;

use blimp_runtime::Seed;
use blimp_runtime::sim::{End, Event, Function, Host, Kind, Message, Mode, Role, Schema};

use super::Replay;
use super::cursor::Cursor;
use super::probe::Probe;
use crate::cell::{is_present, number, parse, show};
use crate::journal::Journal;
use crate::log::LogError;
use crate::run::{FaultKind, Run, counted};
use crate::stage::{Driver, Halt};
use crate::table::Table;

/// So many impossible readings are probed, in calls of up to so many readings.
const PROBES: usize = 20;
const TAKEN: usize = 1 << 14;
/// A program is stopped after so many rounds without a reading.
const IDLE: u32 = 1 << 20;
/// Real results agree if they differ by less than this part of the larger of their size and 1.
const TOLERANCE: f64 = 1e-3;

pub(super) struct Feed<'a, R> {
    settings: Replay<'a>,
    input: Option<R>,
    cursor: Option<Cursor<R>>,
    table: Option<Table<Box<dyn Write + 'a>>>,
    journal: Journal,
    run: Run,
    /// For the scenario's own draws.
    seed: Seed,
    error: Option<LogError>,
    has_stopped: bool,
    /// The row that was ahead when the scenario was started.
    first_row: Option<u64>,
    /// Whether the call under way is one of the log's, and if so, its arguments and its readings.
    is_logged: bool,
    arguments: Vec<i128>,
    taken: Vec<(usize, i128)>,
    idle: u32,
    impossible: Option<usize>,
    /// The last value that was taken of each reading, in a call that succeeded.
    last: HashMap<&'static str, i128>,
    probe: Option<Probe>,
    probes: usize,
}

impl<'a, R: Read> Feed<'a, R> {
    pub fn new(settings: Replay<'a>, run: Run, input: R) -> Self {
        Self {
            settings,
            input: Some(input),
            cursor: None,
            table: None,
            journal: Journal::default(),
            run,
            seed: Seed::new(0),
            error: None,
            has_stopped: false,
            first_row: None,
            is_logged: false,
            arguments: Vec::new(),
            taken: Vec::new(),
            idle: 0,
            impossible: None,
            last: HashMap::new(),
            probe: None,
            probes: 0,
        }
    }

    /// The value of `result`. After an error there is none, and the replay is over.
    fn checked<T>(&mut self, result: Result<Option<T>, LogError>) -> Option<T> {
        result.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            self.has_stopped = true;
            None
        })
    }

    fn function(&self) -> Option<&'static Function> {
        Some(self.journal.step.function(self.journal.schema?))
    }

    fn enter(
        &mut self,
        schema: &'static Schema,
        function: usize,
        arguments: &mut [i128],
    ) -> Result<Option<Mode>, LogError> {
        if let Some(input) = self.input.take() {
            let cursor = self.cursor.insert(Cursor::open(input, schema, &self.settings.calls)?);
            self.first_row = cursor.ahead.as_ref().map(|row| row.number);
            self.table = self
                .settings
                .trace
                .take()
                .map(|out| Table::new(schema, out))
                .transpose()
                .map_err(|error| unwritable(&error))?;
        }
        let Some(cursor) = self.cursor.as_mut().filter(|_| !self.has_stopped) else {
            return Ok(None);
        };
        if !std::ptr::eq(cursor.schema, schema) {
            return Err(LogError::new(
                None,
                format!("a scenario replays one model, and `{}` is a second", schema.name),
            ));
        }
        let own = &schema.functions[function];
        let takes_row = match own.role {
            Role::Constructor | Role::Program if cursor.ahead.is_none() => return Ok(None),
            Role::Constructor | Role::Program => cursor.start(function)?,
            _ => match cursor.next_call()? {
                Some(next) if next == function => cursor.queue.pop_front().is_some(),
                _ if own.role == Role::Inspector && own.readings.is_empty() => {
                    return Ok(Some(Mode::Replay));
                }
                None => return Ok(None),
                Some(next) => {
                    let cause = format!(
                        "this row calls `{}`, and the scenario calls `{}`",
                        schema.functions[next].name, own.name
                    );
                    return Err(LogError::new(cursor.row.number, cause));
                }
            },
        };
        if takes_row {
            cursor.columns.require(schema, function, &cursor.log.header)?;
            cursor.log.arguments(
                &cursor.row,
                own,
                &cursor.columns.functions[function],
                arguments,
            )?;
        }
        self.is_logged = self.journal.begin(schema, function, arguments);
        self.journal.step.row = takes_row.then_some(cursor.row.number);
        (self.arguments, self.impossible, self.idle) = (arguments.to_vec(), None, 0);
        self.taken.clear();
        Ok(Some(Mode::Replay))
    }

    fn close_step(&mut self) {
        let Some(cursor) = &self.cursor else { return };
        let (step, schema) = (&mut self.journal.step, cursor.schema);
        if step.row.is_some() || step.is_continued {
            step.row = Some(cursor.row.number);
        }
        // The truth in a row is that after its last call.
        if step.row.is_some()
            && cursor.queue.is_empty()
            && cursor.columns.truth.iter().any(Option::is_some)
        {
            let truth = schema.hidden.iter().zip(&cursor.columns.truth);
            step.truth = truth
                .map(|(column, at)| parse(column.kind, &cursor.row.cells[(*at)?]).ok())
                .collect();
        }
        let step = self.journal.take();
        let written = self.table.as_mut().map(|table| table.add(&step)).transpose();
        self.checked(written.map_err(|error| unwritable(&error)));
        self.run.add(schema, step);
    }

    /// Notes it if the log has another result.
    fn compare(&mut self, function: &Function, result: &[i128]) -> Option<()> {
        let cursor = self
            .cursor
            .as_ref()
            .filter(|_| self.journal.step.row.is_some() || self.journal.step.is_continued)?;
        let has_result = |at: &usize| !cursor.schema.functions[*at].result.is_empty();
        (!cursor.queue.iter().any(has_result)).then_some(())?;
        let columns = function
            .result
            .iter()
            .zip(result)
            .zip(&cursor.columns.functions[self.journal.step.function].result);
        let message = columns.filter(|own| own.0.0.kind != Kind::Presence).find_map(
            |((column, value), at)| {
                let logged = parse(column.kind, &cursor.row.cells[(*at)?]).ok()?;
                let [a, b] = [logged, *value].map(|value| number(column.kind, value));
                let agrees = logged == *value
                    || column.kind == Kind::Real && (a - b).abs() <= TOLERANCE * b.abs().max(1.0);
                let own = if is_present(column, result) {
                    (!agrees).then(|| show(column.kind, *value))?
                } else {
                    "None".to_owned()
                };
                Some(format!(
                    "`{}` is {own} here, and {} in the log",
                    column.name,
                    show(column.kind, logged)
                ))
            },
        )?;
        self.journal.fault(FaultKind::OtherResult, message, None);
        Some(())
    }

    /// Notes that a call has failed, and says whether to probe it first.
    fn failed(&mut self, function: &'static Function, message: Message, can_repeat: bool) -> bool {
        let Some((index, reading)) =
            self.impossible.and_then(|index| Some((index, function.readings.get(index)?)))
        else {
            self.journal.failed(message);
            return false;
        };
        let error = if let Message::Error(error) = message { Some(error) } else { None };
        let value = self.journal.step.readings.iter().rfind(|own| own.0 == index);
        let start = value.map(|own| {
            format!(
                "`{}` = {} is impossible",
                reading.column.name,
                show(reading.column.kind, own.1)
            )
        });
        self.journal.fault(
            FaultKind::ImpossibleReading,
            start.unwrap_or_else(|| message.to_string()),
            error,
        );

        let recent = self.run.picture.iter().flat_map(|picture| picture.recent.iter().rev());
        let believed =
            recent.flat_map(|step| &step.belief).flatten().flat_map(|spread| spread.ends).take(4);
        let hints: Vec<_> =
            self.last.get(reading.column.name).copied().into_iter().chain(believed).collect();
        self.probes += 1;
        let is_worth = can_repeat && self.probes <= PROBES && self.taken.len() < TAKEN;
        self.probe = is_worth
            .then(|| Probe::new(reading, index, mem::take(&mut self.taken), &hints))
            .flatten();
        self.probe.as_mut().is_some_and(Probe::advance)
    }

    fn end_failure(&mut self) {
        let findings = self.probe.take().map(|probe| probe.findings()).unwrap_or_default();
        if let Some(fault) = self
            .journal
            .step
            .faults
            .last_mut()
            .filter(|fault| fault.kind == FaultKind::ImpossibleReading)
        {
            let place = fault.error.map(|error| {
                format!(", in `{}` at {}:{}", error.statement(), error.file(), error.line())
            });
            fault.message += &(place.unwrap_or_default() + &findings);
        }
        self.close_step();
        if !self.settings.goes_on {
            self.has_stopped = true;
            let has_more = self.cursor.as_ref().is_some_and(|cursor| cursor.ahead.is_some());
            self.run.ending = has_more.then(|| "It was stopped at a call that failed. `--go-on` or `Replay::going_on` skips those.".to_owned());
        }
    }

    /// Follows the scenario, and says whether to start it again.
    pub fn has_another_run(&mut self, halt: Option<Halt>) -> Result<bool, LogError> {
        self.error.take().map_or(Ok(()), Err)?;
        let halt = halt.map_or(String::new(), |halt| format!(" It fails with: {}", halt.0));
        let Some(cursor) = &mut self.cursor else {
            return Err(LogError::new(
                None,
                format!(
                    "the scenario must build a `Sim` from its stage, and run it if it is a program's.{halt}"
                ),
            ));
        };
        if self.has_stopped {
            return Ok(false);
        }
        let has_failed = self
            .run
            .picture
            .iter()
            .filter_map(|picture| picture.recent.back())
            .any(|last| last.result.is_none());
        let is_program =
            cursor.schema.functions.iter().any(|function| function.role == Role::Program);
        if let Some(next) = cursor.next_call()?.filter(|_| !is_program && !has_failed) {
            let name = cursor.schema.functions[next].name;
            let cause = format!(
                "`{name}` has a parameter that a log cannot give, or is generic or `async`: call it in the scenario, in a loop.{halt}"
            );
            return Err(LogError::new(cursor.row.number, cause));
        }
        while cursor.goes_on()? {
            cursor.advance()?;
        }
        let ahead = cursor.ahead.as_ref().map(|row| row.number);
        Ok(ahead.is_some() && mem::replace(&mut self.first_row, ahead) != ahead)
    }

    pub fn finish(self) -> Result<Run, LogError> {
        self.table.map(Table::finish).transpose().map_err(|error| unwritable(&error))?;
        Ok(self.run)
    }

    /// Notes it if a program has ended with readings still to come.
    fn skip_rest(&mut self) -> Result<Option<()>, LogError> {
        let (Some(cursor), mut left) = (&mut self.cursor, 0) else { return Ok(None) };
        while cursor.goes_on()? {
            cursor.advance()?;
            let mut readings =
                cursor.columns.functions.iter().flat_map(|inputs| inputs.readings.iter().flatten());
            left += u64::from(readings.any(|at| !cursor.row.cells[*at].is_empty()));
        }
        if left > 0 {
            self.run.ending =
                Some(format!("The program ended with {} of readings left.", counted(left, "row")));
        }
        Ok(None)
    }
}

fn unwritable(error: &std::io::Error) -> LogError {
    LogError::new(None, format!("the trace cannot be written: {error}"))
}

impl<R: Read> Driver for Feed<'_, R> {
    fn below(&mut self, count: u128) -> u128 {
        self.seed.below(count)
    }

    fn favours_ends(&self) -> bool {
        false
    }

    fn begin(&mut self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode {
        if self.probe.is_some() {
            arguments.iter_mut().zip(&self.arguments).for_each(|(own, logged)| *own = *logged);
            return Mode::Trial;
        }
        self.is_logged = false;
        let mode = self.enter(schema, function, arguments);
        self.checked(mode).unwrap_or(Mode::Stop)
    }

    fn computes(&self, reading: usize) -> bool {
        let inputs = self
            .cursor
            .as_ref()
            .map(|cursor| &cursor.columns.functions[self.journal.step.function]);
        self.probe.is_none()
            && inputs.is_some_and(|inputs| inputs.readings.get(reading) == Some(&None))
    }

    fn read(&mut self, reading: usize, value: i128) -> Option<i128> {
        if let Some(probe) = &mut self.probe {
            return probe.read(reading);
        }
        let (function, cursor) = (self.function()?, self.cursor.as_mut()?);
        let column = cursor.columns.functions[self.journal.step.function].readings[reading];
        let value = column.map_or(Ok(Some(value)), |at| cursor.reading(function, reading, at));
        let Some(value) = self.checked(value) else {
            self.run.ending = Some(format!("The log ends before `{}` does.", function.name));
            return None;
        };
        self.idle = 0;
        self.journal
            .step
            .readings
            .extend((self.journal.step.readings.len() < TAKEN).then_some((reading, value)));
        self.taken.extend((self.taken.len() < TAKEN).then_some((reading, value)));
        Some(value)
    }

    fn watches(&self) -> bool {
        self.probe.is_none()
    }

    fn note(&mut self, event: Event) {
        match (&mut self.probe, event) {
            (Some(probe), Event::Impossible(reading)) => probe.is_refused |= reading == probe.index,
            (None, Event::Impossible(reading)) => self.impossible = Some(reading),
            (None, _) if self.is_logged => self.journal.note(event),
            _ => {}
        }
    }

    fn round(&mut self) -> bool {
        if self.probe.is_none() {
            self.close_step();
        }
        self.idle += 1;
        self.idle < IDLE && self.error.is_none()
    }

    fn end(&mut self, _: &[i128], end: End, can_repeat: bool) -> bool {
        let Some(function) = self.function().filter(|_| self.is_logged) else { return false };
        self.idle = 0;
        let again = match (&mut self.probe, end) {
            (Some(probe), _) => probe.advance(),
            (None, End::Failed(message)) => self.failed(function, message, can_repeat),
            (None, End::Done(result)) => {
                self.compare(function, result);
                self.journal.step.result = Some(result.to_vec());
                self.last.extend(
                    self.journal
                        .step
                        .readings
                        .iter()
                        .map(|(index, value)| (function.readings[*index].column.name, *value)),
                );
                self.close_step();
                if function.role == Role::Program {
                    let skipped = self.skip_rest();
                    self.checked(skipped);
                }
                return false;
            }
            _ => {
                if !self.journal.step.faults.is_empty() {
                    self.close_step();
                }
                return false;
            }
        };
        if !again {
            self.end_failure();
        }
        again
    }

    fn next(&mut self) -> Option<usize> {
        let next = self.cursor.as_mut().filter(|_| !self.has_stopped)?.next_call();
        self.checked(next)
    }
}
