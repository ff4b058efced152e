//! What is kept of a run to draw it. It takes the same room however long the run is.

use std::collections::VecDeque;

use blimp_runtime::sim::{Column, Kind, Role, Schema, Use};

use crate::cell::number;
use crate::journal::{Step, present};
use crate::spread::Spread;

/// The most columns of a plot. Beyond that, each stands for several steps.
const SLOTS: usize = 256;
/// The steps in a close-up, and how many of them follow a fault.
pub(crate) const CLOSE: usize = 30;
const AFTER: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Hidden,
    Input,
    Field,
    Result,
}

/// Something that is drawn over time. The hidden variables come first.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub name: String,
    pub group: Group,
    pub column: &'static Column,
    /// The function that it is the result of, or the hidden variable that it measures.
    pub of: Option<usize>,
}

/// One step, or several in a row.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    /// The first and the last.
    pub steps: [u64; 2],
    pub belief: Vec<Option<Spread>>,
    /// The least and the greatest value of each track. For a hidden variable that is the truth.
    pub values: Vec<Option<[f64; 2]>>,
    /// The first of them that has a fault, and the first that starts a run.
    pub fault: Option<u64>,
    pub start: Option<u64>,
}

fn widen(own: &mut Option<[f64; 2]>, [lo, hi]: [f64; 2]) {
    *own = Some(own.map_or([lo, hi], |own| [own[0].min(lo), own[1].max(hi)]));
}

impl Slot {
    fn absorb(&mut self, later: Self) {
        self.steps[1] = later.steps[1];
        (self.fault, self.start) = (self.fault.or(later.fault), self.start.or(later.start));
        self.values
            .iter_mut()
            .zip(later.values)
            .for_each(|(own, other)| other.into_iter().for_each(|other| widen(own, other)));
        self.belief.resize(self.belief.len().max(later.belief.len()), None);
        for (own, other) in self.belief.iter_mut().zip(later.belief) {
            match (own, other) {
                (Some(own), Some(other)) => own.add(&other),
                (own @ None, other) => *own = other,
                _ => {}
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub schema: &'static Schema,
    pub tracks: Vec<Track>,
    pub slots: Vec<Slot>,
    /// How many steps a slot stands for.
    stride: u64,
    /// The last few steps.
    pub recent: VecDeque<Step>,
    /// Those around the first fault, and how many more it is to get.
    around_fault: Option<(VecDeque<Step>, usize)>,
}

/// Adds `slot` to `slots`, each of which stands for `stride` steps.
fn push(slots: &mut Vec<Slot>, slot: Slot, stride: u64) {
    match slots.last_mut() {
        Some(last) if last.steps[0] / stride == slot.steps[0] / stride => last.absorb(slot),
        _ => slots.push(slot),
    }
}

impl Picture {
    pub fn new(schema: &'static Schema) -> Self {
        let track = |group, of, column: &'static Column| Track {
            name: column.name.to_owned(),
            group,
            column,
            of,
        };
        let mut tracks: Vec<_> =
            schema.hidden.iter().map(|column| track(Group::Hidden, None, column)).collect();
        let plain = |column: &&Column| column.kind != Kind::Presence;
        for function in schema.functions {
            let given = function
                .arguments
                .iter()
                .filter(|own| own.1 == Use::Given && plain(&&own.0))
                .map(|own| (&own.0, None));
            let readings = function
                .readings
                .iter()
                .filter(|own| !own.is_fixed)
                .map(|own| (&own.column, own.measures));
            for (column, of) in readings.chain(given) {
                let is_new = tracks.iter().all(|own| !own.is_input(column));
                tracks.extend(is_new.then(|| track(Group::Input, of, column)));
            }
        }
        tracks.extend(
            schema.fields.iter().filter(plain).map(|column| track(Group::Field, None, column)),
        );
        let is_alone =
            schema.functions.iter().filter(|function| !function.result.is_empty()).count() == 1;
        for (at, function) in schema.functions.iter().enumerate() {
            for column in function.result.iter().filter(plain) {
                let name = column.name.replacen(
                    "result",
                    &if is_alone { "result".to_owned() } else { format!("{}()", function.name) },
                    1,
                );
                tracks.push(Track { name, ..track(Group::Result, Some(at), column) });
            }
        }
        Self {
            schema,
            tracks,
            slots: Vec::new(),
            stride: 1,
            recent: VecDeque::new(),
            around_fault: None,
        }
    }

    pub fn last_step(&self) -> u64 {
        self.slots.last().map_or(0, |slot| slot.steps[1])
    }

    fn slot(&self, step: &Step) -> Slot {
        let mut values = vec![None; self.tracks.len()];
        let mut put = |is_its: &dyn Fn(&Track) -> bool, kind, value| {
            let (at, value) = (self.tracks.iter().position(is_its), number(kind, value));
            at.filter(|_| value.is_finite())
                .into_iter()
                .for_each(|at| widen(&mut values[at], [value; 2]));
        };
        step.inputs(self.schema)
            .for_each(|(column, value)| put(&|own| own.is_input(column), column.kind, value));
        let truth = self
            .schema
            .hidden
            .iter()
            .zip(&step.truth)
            .filter_map(|(column, value)| Some((column, (*value)?)));
        for (column, value) in truth.chain(present(self.schema.fields, &step.fields)) {
            put(
                &|own| std::ptr::eq(own.column, column) && own.group != Group::Result,
                column.kind,
                value,
            );
        }
        for (column, value) in step.outputs(self.schema) {
            put(
                &|own| {
                    own.group == Group::Result
                        && own.of == Some(step.function)
                        && own.column.name == column.name
                },
                column.kind,
                value,
            );
        }
        let (fault, start) = (
            (!step.faults.is_empty()).then_some(step.number),
            step.starts_run(self.schema).then_some(step.number),
        );
        Slot { steps: [step.number; 2], belief: step.belief.clone(), values, fault, start }
    }

    pub fn add(&mut self, step: Step) {
        let slot = self.slot(&step);
        push(&mut self.slots, slot, self.stride);
        if self.slots.len() > SLOTS {
            self.stride *= 2;
            std::mem::take(&mut self.slots)
                .into_iter()
                .for_each(|slot| push(&mut self.slots, slot, self.stride));
        }
        if !step.faults.is_empty() && self.around_fault.is_none() {
            self.around_fault = Some((self.recent.clone(), AFTER + 1));
        }
        let keep = |steps: &mut VecDeque<Step>, step| {
            steps.push_back(step);
            steps.drain(..steps.len().saturating_sub(CLOSE));
        };
        if let Some((steps, left @ 1..)) = &mut self.around_fault {
            // What another run does is no part of it.
            *left = if step.starts_run(self.schema) && *left <= AFTER { 0 } else { *left - 1 };
            if *left > 0 || !step.starts_run(self.schema) {
                keep(steps, step.clone());
            }
        }
        // A call that only asks is shown in the plots, but would crowd the table.
        if step.function(self.schema).role != Role::Inspector || !step.faults.is_empty() {
            keep(&mut self.recent, step);
        }
    }

    /// The steps around the first fault, or else the last, and a slot for each.
    pub fn close_up(&self) -> (&VecDeque<Step>, Vec<Slot>) {
        let (steps, mut slots) =
            (self.around_fault.as_ref().map_or(&self.recent, |own| &own.0), Vec::new());
        steps.iter().for_each(|step| push(&mut slots, self.slot(step), 1));
        (steps, slots)
    }
}

impl Track {
    fn is_input(&self, column: &Column) -> bool {
        self.group == Group::Input
            && self.column.name == column.name
            && self.column.kind == column.kind
    }
}
