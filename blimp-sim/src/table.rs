//! Writes steps as a trace.

use std::collections::HashMap;
use std::io;

use blimp_runtime::sim::{Column, Kind, Schema, Use};

use crate::cell::{is_present, is_written, show};
use crate::journal::{Step, present};
use crate::log::is_alike;

/// What the `call` column has in a row that goes on with the call before it.
pub(crate) const CONTINUED: &str = "..";

/// The arguments and the readings of all the functions.
pub(crate) fn inputs(schema: &'static Schema) -> impl Iterator<Item = &'static Column> {
    schema.functions.iter().flat_map(|function| {
        let readings = function.readings.iter().filter(|reading| !reading.is_fixed);
        function.arguments.iter().map(|own| &own.0).chain(readings.map(|reading| &reading.column))
    })
}

/// The name of a column that is no input. It gives way to one that is.
pub(crate) fn reserved(schema: &'static Schema, name: &str) -> String {
    let is_taken = inputs(schema).any(|column| is_alike(column.name, name));
    if is_taken { format!("blimp.{name}") } else { name.to_owned() }
}

/// What a column is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Step,
    Call,
    Input(&'static str),
    Result(&'static str),
    Field(&'static str),
    Truth(usize),
    /// The least value of a hidden variable that is possible, or the greatest.
    End(usize, bool),
    Fault,
}

pub(crate) struct Table<W: io::Write> {
    schema: &'static Schema,
    out: csv::Writer<W>,
    positions: HashMap<Key, usize>,
    row: Vec<String>,
}

impl<W: io::Write> Table<W> {
    pub fn new(schema: &'static Schema, out: W) -> io::Result<Self> {
        let own = |key, name: &str| (key, reserved(schema, name));
        let input = |column: &'static Column| (Key::Input(column.name), column.name.to_owned());
        let plain = |column: &&Column| column.kind != Kind::Presence;
        let mut columns = vec![own(Key::Step, "step"), own(Key::Call, "call")];
        for function in schema.functions {
            let all = function.arguments.iter().map(|own| &own.0);
            let arguments = function.arguments.iter().enumerate().filter(|(at, (column, used))| {
                is_written(all.clone(), *at) && (*used != Use::Indirect || column.within.is_some())
            });
            columns.extend(arguments.map(|(_, own)| input(&own.0)));
            let readings =
                function.readings.iter().filter(|own| own.argument.is_none() && !own.is_fixed);
            columns.extend(readings.map(|own| input(&own.column)));
        }
        let results = schema.functions.iter().flat_map(|function| function.result).filter(plain);
        columns.extend(results.map(|column| own(Key::Result(column.name), column.name)));
        let fields = schema.fields.iter().filter(plain);
        columns.extend(
            fields.map(|column| own(Key::Field(column.name), &format!("self.{}", column.name))),
        );
        for (at, Column { name, .. }) in schema.hidden.iter().enumerate() {
            columns.push(own(Key::Truth(at), &format!("truth.{name}")));
            columns.extend(
                [(false, "min"), (true, "max")]
                    .map(|(high, end)| own(Key::End(at, high), &format!("{end}.{name}"))),
            );
        }
        columns.push(own(Key::Fault, "fault"));

        let (mut positions, mut out) = (HashMap::new(), csv::Writer::from_writer(out));
        columns.retain(|(key, _)| {
            let next = positions.len();
            *positions.entry(*key).or_insert(next) == next
        });
        out.write_record(columns.iter().map(|column| &column.1))?;
        Ok(Self { schema, out, positions, row: vec![String::new(); columns.len()] })
    }

    fn put(&mut self, key: Key, text: String) {
        if let Some(at) = self.positions.get(&key) {
            self.row[*at] = text;
        }
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.out.write_record(&self.row)?;
        self.row.iter_mut().for_each(String::clear);
        Ok(())
    }

    pub fn add(&mut self, step: &Step) -> io::Result<()> {
        let (schema, function) = (self.schema, step.function(self.schema));
        self.put(Key::Step, step.number.to_string());
        self.put(Key::Call, if step.is_continued { CONTINUED } else { function.name }.to_owned());
        for ((column, _), value) in function.arguments.iter().zip(&step.arguments) {
            if !step.is_continued && is_present(column, &step.arguments) {
                self.put(Key::Input(column.name), show(column.kind, *value));
            }
        }
        for (index, value) in &step.readings {
            let reading = &function.readings[*index];
            let key = Key::Input(reading.column.name);
            if reading.argument.is_none() {
                if self.positions.get(&key).is_some_and(|at| !self.row[*at].is_empty()) {
                    self.end_row()?;
                    self.put(Key::Step, step.number.to_string());
                    self.put(Key::Call, CONTINUED.to_owned());
                }
                self.put(key, show(reading.column.kind, *value));
            }
        }
        step.outputs(schema).for_each(|(column, value)| {
            self.put(Key::Result(column.name), show(column.kind, value))
        });
        present(schema.fields, &step.fields).for_each(|(column, value)| {
            self.put(Key::Field(column.name), show(column.kind, value))
        });
        for (at, column) in schema.hidden.iter().enumerate() {
            let ends = step.belief.get(at).and_then(Option::as_ref).map(|spread| spread.ends);
            let values = [
                step.truth.get(at).copied().flatten(),
                ends.map(|ends| ends[0]),
                ends.map(|ends| ends[1]),
            ];
            for (key, value) in
                [Key::Truth(at), Key::End(at, false), Key::End(at, true)].into_iter().zip(values)
            {
                value.into_iter().for_each(|value| self.put(key, show(column.kind, value)));
            }
        }
        self.put(
            Key::Fault,
            step.faults.iter().map(|fault| &*fault.message).collect::<Vec<_>>().join("; "),
        );
        self.end_row()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}
