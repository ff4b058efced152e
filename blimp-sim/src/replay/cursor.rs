//! The place in a log.
//!
//! A call takes a row. If it needs a reading that the row lacks, or that it has used, it goes on to
//! the next row.

use std::collections::VecDeque;
use std::io::Read;
use std::mem;

use blimp_runtime::sim::{Function, Kind, Role, Schema};

use crate::cell::is_missing;
use crate::log::{Columns, Log, LogError, Row, is_alike, quoted};
use crate::table::CONTINUED;

/// A log that has been matched to a model, and the place in it.
pub(super) struct Cursor<R> {
    pub schema: &'static Schema,
    pub log: Log<R>,
    pub columns: Columns,
    pub row: Row,
    /// The cells of that row that the call has read.
    used: Vec<usize>,
    pub ahead: Option<Row>,
    /// The cell that names the run under way.
    run: Option<String>,
    /// The calls of that row that are still to be made.
    pub queue: VecDeque<usize>,
}

impl<R: Read> Cursor<R> {
    pub fn open(input: R, schema: &'static Schema, calls: &[String]) -> Result<Self, LogError> {
        let (mut log, columns) = Columns::open(input, schema, calls)?;
        let ahead = Some(log.row()?.ok_or_else(|| {
            LogError::new(log.header.number, "there are no rows under the header")
        })?);
        Ok(Self {
            schema,
            log,
            columns,
            row: Row::default(),
            used: Vec::new(),
            ahead,
            run: None,
            queue: VecDeque::new(),
        })
    }

    pub fn advance(&mut self) -> Result<(), LogError> {
        let next = self.log.row()?;
        self.row = mem::replace(&mut self.ahead, next).unwrap_or_default();
        self.used.clear();
        Ok(())
    }

    /// The function that the row ahead names, if it names one.
    fn named(&self) -> Result<Option<usize>, LogError> {
        let Some((row, at)) = self.ahead.as_ref().zip(self.columns.call) else { return Ok(None) };
        let (text, functions) = (&row.cells[at], self.schema.functions);
        let exact = functions.iter().position(|function| function.name == text);
        match exact.or_else(|| functions.iter().position(|function| is_alike(function.name, text)))
        {
            None if text != CONTINUED => {
                let all =
                    functions.iter().map(|function| function.name).collect::<Vec<_>>().join(", ");
                Err(self.log.blame(row.number, at, format!("{} is not one of {all}", quoted(text))))
            }
            found => Ok(found),
        }
    }

    /// Whether there is a row ahead, in the same run. A cell that is empty names the same run.
    pub fn goes_on(&self) -> Result<bool, LogError> {
        let Some(row) = &self.ahead else { return Ok(false) };
        let is_same = self
            .columns
            .run
            .is_none_or(|at| row.cells[at].is_empty() || Some(&row.cells[at]) == self.run.as_ref());
        Ok(is_same
            && self.named()?.is_none_or(|at| {
                matches!(self.schema.functions[at].role, Role::Method | Role::Inspector)
            }))
    }

    /// Starts a run with `function`, and says whether that takes a row.
    pub fn start(&mut self, function: usize) -> Result<bool, LogError> {
        let (own, named) = (&self.schema.functions[function], self.named()?);
        self.run = self.ahead.as_ref().zip(self.columns.run).map(|(row, at)| row.cells[at].clone());
        self.queue.clear();
        if let Some(other) = named.filter(|other| {
            *other != function && self.schema.functions[*other].role == Role::Constructor
        }) {
            let cause = format!(
                "this run starts with `{}`, and the scenario with `{}`: build the `Sim` with the first",
                self.schema.functions[other].name, own.name
            );
            return Err(LogError::new(self.ahead.as_ref().map(|row| row.number), cause));
        }
        let takes_row = named == Some(function)
            || own.role == Role::Program
            || own.readings.iter().any(|reading| !reading.is_fixed);
        if takes_row {
            self.advance()?;
        }
        Ok(takes_row)
    }

    /// The next method to call in this run.
    pub fn next_call(&mut self) -> Result<Option<usize>, LogError> {
        while self.queue.is_empty() && self.goes_on()? {
            let named = self.named()?;
            self.advance()?;
            // Where a row calls several methods, it may leave some out.
            let is_left_out = |at: &usize| {
                let needs = self.schema.functions[*at]
                    .arguments
                    .iter()
                    .any(|own| own.0.within.is_none() && own.0.kind != Kind::Presence);
                self.columns.usual.len() > 1
                    && needs
                    && self.columns.functions[*at]
                        .positions()
                        .all(|at| self.row.cells[at].is_empty())
            };
            self.queue = named
                .into_iter()
                .chain(self.columns.usual.iter().copied().filter(|at| !is_left_out(at)))
                .collect();
        }
        Ok(self.queue.front().copied())
    }

    /// The next value in the column at `at`, unless the run has ended.
    pub fn reading(
        &mut self,
        function: &Function,
        index: usize,
        at: usize,
    ) -> Result<Option<i128>, LogError> {
        let column = &function.readings[index].column;
        while self.used.contains(&at) || is_missing(column.kind, &self.row.cells[at]) {
            if !self.goes_on()? && (self.ahead.is_none() || function.role == Role::Program) {
                return Ok(None);
            }
            let is_begun = self.used.contains(&at) || function.role == Role::Program;
            if self.named()?.is_some() || self.columns.call.is_none() && !is_begun {
                let cause = format!("`{}` takes a reading here, and there is none", function.name);
                return Err(self.log.blame(self.row.number, at, cause));
            }
            self.advance()?;
        }
        self.used.push(at);
        self.log.value(&self.row, at, column)
    }
}
