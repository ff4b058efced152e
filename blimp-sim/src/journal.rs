//! Makes steps of what a `Sim` tells its host.

use std::mem;

use blimp_runtime::sim::{Column, Event, Function, Kind, Message, Role, Schema, Use};

use crate::cell::{is_present, show};
use crate::run::{Fault, FaultKind};
use crate::spread::Spread;

/// A call of a controller, or a round of a program's loop.
#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    /// The first is 0. A call that only asks has the number of the step before it.
    pub number: u64,
    /// Where it is in a log.
    pub row: Option<u64>,
    pub function: usize,
    /// Whether it is not the first of its call.
    pub is_continued: bool,
    pub arguments: Vec<i128>,
    /// The index and the value of each reading that it took.
    pub readings: Vec<(usize, i128)>,
    pub result: Option<Vec<i128>>,
    /// These three are empty where it has not changed them, or they are not known.
    pub truth: Vec<Option<i128>>,
    pub fields: Vec<i128>,
    pub belief: Vec<Option<Spread>>,
    pub faults: Vec<Fault>,
}

impl Step {
    pub fn function(&self, schema: &'static Schema) -> &'static Function {
        &schema.functions[self.function]
    }

    pub fn starts_run(&self, schema: &'static Schema) -> bool {
        !self.is_continued
            && matches!(self.function(schema).role, Role::Constructor | Role::Program)
    }

    /// The arguments that it was given, and the readings that it took.
    pub fn inputs(&self, schema: &'static Schema) -> impl Iterator<Item = (&'static Column, i128)> {
        let function = self.function(schema);
        let given = function.arguments.iter().zip(&self.arguments).filter(|((column, used), _)| {
            *used == Use::Given
                && column.kind != Kind::Presence
                && !self.is_continued
                && is_present(column, &self.arguments)
        });
        let readings =
            self.readings.iter().map(|(index, value)| (&function.readings[*index].column, *value));
        given.map(|((column, _), value)| (column, *value)).chain(readings)
    }

    /// The scalars of its result.
    pub fn outputs(
        &self,
        schema: &'static Schema,
    ) -> impl Iterator<Item = (&'static Column, i128)> {
        present(self.function(schema).result, self.result.as_deref().unwrap_or_default())
    }

    /// As in `step(radar = 12)`.
    pub fn call(&self, schema: &'static Schema) -> String {
        let inputs = self
            .inputs(schema)
            .map(|(column, value)| format!("{} = {}", column.name, show(column.kind, value)));
        let inputs = inputs.collect::<Vec<_>>().join(", ");
        match self.is_continued {
            true => format!(".. {inputs}").trim_end().to_owned(),
            false => format!("{}({inputs})", self.function(schema).name),
        }
    }

    pub fn shown_result(&self, schema: &'static Schema) -> String {
        let parts: Vec<_> =
            self.outputs(schema).map(|(column, value)| show(column.kind, value)).collect();
        let is_none =
            parts.is_empty() && self.result.as_ref().is_some_and(|result| !result.is_empty());
        if is_none { "None".to_owned() } else { parts.join(", ") }
    }

    /// What is believed of the hidden variable at `at`, and its true value if that says more.
    pub fn shown_belief(&self, schema: &'static Schema, at: usize) -> Option<String> {
        let (kind, spread) = (schema.hidden[at].kind, self.belief.get(at)?.as_ref()?);
        let text = match (kind, spread.ends) {
            (_, [lo, hi]) if lo == hi => return Some(show(kind, lo)),
            (Kind::Int(_), [lo, hi]) if schema.is_weighted => {
                let ([likely, _], _) = spread.parts().max_by(|a, b| a.1.total_cmp(&b.1))?;
                format!(
                    "{lo}..={hi}, likeliest {}{likely}",
                    if spread.shift > 0 { "near " } else { "" }
                )
            }
            (Kind::Int(_), [lo, hi]) => format!("{lo}..={hi}"),
            _ if schema.is_weighted && spread.shift == 0 => {
                let ([value, _], mass) = spread.parts().max_by(|a, b| a.1.total_cmp(&b.1))?;
                format!("{:.1}% {}", (100.0 * mass).min(99.9), show(kind, value))
            }
            _ => "?".to_owned(),
        };
        let truth = self.truth.get(at).copied().flatten();
        Some(truth.map_or(text.clone(), |truth| format!("{text} (truly {})", show(kind, truth))))
    }
}

/// The scalars among `values` that are no part of a `None`.
pub(crate) fn present<'v>(
    columns: &'static [Column],
    values: &'v [i128],
) -> impl Iterator<Item = (&'static Column, i128)> + 'v {
    let all = columns.iter().zip(values.iter().copied());
    all.filter(|(column, _)| column.kind != Kind::Presence && is_present(column, values))
}

/// Collects the step under way.
#[derive(Default)]
pub(crate) struct Journal {
    pub schema: Option<&'static Schema>,
    pub step: Step,
    /// For each hidden variable, its ends and their weight in each row of the belief.
    parts: Vec<Vec<([i128; 2], f64)>>,
    /// How many steps have been taken.
    pub count: u64,
}

impl Journal {
    /// Starts a call. Returns false if it is of another model than those before it.
    pub fn begin(&mut self, schema: &'static Schema, function: usize, arguments: &[i128]) -> bool {
        self.step = Step { function, arguments: arguments.to_vec(), ..Step::default() };
        self.parts.iter_mut().for_each(Vec::clear);
        std::ptr::eq(*self.schema.get_or_insert(schema), schema)
    }

    pub fn note(&mut self, event: Event) {
        match event {
            Event::Impossible(_) => {}
            Event::Broken(error) => {
                self.fault(FaultKind::BrokenClaim, error.to_string(), Some(error))
            }
            Event::Truth(truth) => self.step.truth = truth.to_vec(),
            Event::Fields(fields) => self.step.fields = fields.to_vec(),
            Event::Worlds(ends, weight) => {
                self.parts.resize(ends.len(), Vec::new());
                for (parts, ends) in self.parts.iter_mut().zip(ends) {
                    match (parts.last_mut(), *ends) {
                        (Some(last), Some(ends)) if last.0 == ends => last.1 += weight,
                        (_, ends) => parts.extend(ends.map(|ends| (ends, weight))),
                    }
                }
            }
        }
    }

    pub fn fault(&mut self, kind: FaultKind, message: String, error: Option<blimp_runtime::Error>) {
        if self.step.faults.iter().all(|earlier| earlier.message != message) {
            self.step.faults.push(Fault { kind, message, error, step: 0, row: None });
        }
    }

    pub fn failed(&mut self, message: Message) {
        let error = if let Message::Error(error) = message { Some(error) } else { None };
        self.fault(FaultKind::FailedCall, message.to_string(), error);
    }

    /// Ends the step. What follows goes on with its call.
    pub fn take(&mut self) -> Step {
        let next = Step { function: self.step.function, is_continued: true, ..Step::default() };
        let mut step = mem::replace(&mut self.step, next);
        let Some(schema) = self.schema else { return step };
        if self.parts.iter().any(|parts| !parts.is_empty()) {
            step.belief =
                self.parts.iter().map(|parts| Spread::of(parts, schema.is_weighted)).collect();
            self.parts.iter_mut().for_each(Vec::clear);
        }
        self.count += u64::from(step.function(schema).role != Role::Inspector);
        step.number = self.count.saturating_sub(1);
        step.faults.iter_mut().for_each(|fault| (fault.step, fault.row) = (step.number, step.row));
        step
    }
}
