//! A run that has been simulated or replayed.

use std::fmt::{self, Write as _};
use std::io;

use blimp_runtime::sim::{Role, Schema};

use crate::journal::Step;
use crate::picture::Picture;
use crate::table::Table;

/// So many faults are kept, and so many are printed.
const KEPT: usize = 100;
const PRINTED: usize = 5;

/// Something that went wrong in a step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Its class.
    pub kind: FaultKind,
    /// The step, counted from 0.
    pub step: u64,
    /// The row of the log, counted from 1 as an editor or a spreadsheet does.
    pub row: Option<u64>,
    /// What happened.
    pub message: String,
    /// The same, if it is known as a `blimp::Error`.
    pub error: Option<blimp_runtime::Error>,
}

/// The classes of [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// An invariant or a postcondition was false.
    BrokenClaim,
    /// The log has a reading that no world gives.
    ImpossibleReading,
    /// A call, or the scenario, failed in another way.
    FailedCall,
    /// The result is not the one in the log.
    OtherResult,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row {
            Some(row) => write!(f, "row {row} (step {}): {}", self.step, self.message),
            None => write!(f, "step {}: {}", self.step, self.message),
        }
    }
}

/// What happened in a simulation or a replay. It prints as a short summary.
#[derive(Clone, Debug)]
pub struct Run {
    /// How it came about, as in "Simulated with seed 3".
    pub(crate) origin: String,
    /// Why it ended, unless that was in the usual way.
    pub(crate) ending: Option<String>,
    pub(crate) picture: Option<Picture>,
    /// Every step, if it was simulated.
    pub(crate) steps: Vec<Step>,
    faults: Vec<Fault>,
    fault_count: u64,
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Run {
    pub(crate) fn new(origin: String) -> Self {
        Self {
            origin,
            ending: None,
            picture: None,
            steps: Vec::new(),
            faults: Vec::new(),
            fault_count: 0,
        }
    }

    pub(crate) fn add(&mut self, schema: &'static Schema, step: Step) {
        step.faults.iter().for_each(|fault| self.add_fault(fault));
        self.picture.get_or_insert_with(|| Picture::new(schema)).add(step);
    }

    pub(crate) fn add_fault(&mut self, fault: &Fault) {
        self.fault_count += 1;
        self.faults.extend((self.faults.len() < KEPT).then(|| fault.clone()));
    }

    /// How many steps followed the first: calls that may change a controller, or rounds of a program.
    #[must_use]
    pub fn steps(&self) -> u64 {
        self.picture.as_ref().map_or(0, Picture::last_step)
    }

    /// The first hundred things that went wrong.
    #[must_use]
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// How many things went wrong.
    #[must_use]
    pub fn fault_count(&self) -> u64 {
        self.fault_count
    }

    /// Writes a simulated run as a trace, which can be replayed. A replay keeps too little for
    /// that, and has [`Replay::trace`](crate::Replay::trace).
    ///
    /// # Errors
    /// If `out` fails, or this is a replay.
    pub fn write_trace(&self, out: impl io::Write) -> io::Result<()> {
        let Some(picture) = self.picture.as_ref().filter(|_| !self.steps.is_empty()) else {
            return Err(io::Error::other("this run has kept no steps"));
        };
        let mut table = Table::new(picture.schema, out)?;
        self.steps.iter().try_for_each(|step| table.add(step))?;
        table.finish()
    }

    /// A page of HTML that needs no other file: the faults, and a plot of each variable over time.
    #[must_use]
    pub fn report(&self) -> String {
        crate::report::page(self)
    }

    /// The plot of one hidden variable, field, reading or result, as SVG. It is named as in the
    /// report: `"alt"`, `"stuck[0]"` or `"result"`.
    #[must_use]
    pub fn plot(&self, name: &str) -> Option<String> {
        let picture = self.picture.as_ref()?;
        let track = picture.tracks.iter().position(|track| track.name == name)?;
        crate::plot::svg(picture, &picture.slots, track)
    }

    /// The sentence that says what it is.
    pub(crate) fn headline(&self) -> String {
        let name =
            self.picture.as_ref().map_or(String::new(), |own| format!(" of `{}`", own.schema.name));
        format!("{}: {}{name}.", self.origin, counted(self.steps(), "step"))
    }

    /// A line for each of the last `count` steps.
    pub(crate) fn tail(&self, count: usize) -> String {
        let (mut out, Some(Picture { schema, .. })) = (String::new(), &self.picture) else {
            return String::new();
        };
        let skipped = self.steps.len().saturating_sub(count);
        if skipped > 0 {
            _ = writeln!(out, "        .. {}", counted(skipped as u64, "earlier call"));
        }
        for step in &self.steps[skipped..] {
            let truth = schema.hidden.iter().zip(&step.truth).filter_map(|(column, value)| {
                Some(format!("{} = {}", column.name, crate::cell::show(column.kind, (*value)?)))
            });
            let (result, truth) = (step.shown_result(schema), truth.collect::<Vec<_>>().join(", "));
            let [result, truth] = [(" gives ", result), ("; truly ", truth)]
                .map(|(lead, text)| if text.is_empty() { text } else { format!("{lead}{text}") });
            _ = writeln!(out, "  {:>5} {}{result}{truth}", step.number, step.call(schema));
        }
        out
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.headline())?;
        if let Some(Picture { schema, recent, .. }) = &self.picture {
            let last = recent.iter().rev().find(|step| !step.belief.is_empty());
            if let Some(step) = recent.back() {
                let (call, result) = (step.call(schema), step.shown_result(schema));
                match step.function(schema).role {
                    Role::Program if result.is_empty() => {}
                    Role::Program => writeln!(f, "It gave {result}.")?,
                    _ if result.is_empty() => writeln!(f, "The last call was {call}.")?,
                    _ => writeln!(f, "The last call was {call}, which gave {result}.")?,
                }
            }
            let beliefs = (0..schema.hidden.len())
                .filter_map(|at| Some((schema.hidden[at].name, last?.shown_belief(schema, at)?)));
            let width = schema.hidden.iter().map(|column| column.name.len()).max().unwrap_or(0);
            for (at, (name, belief)) in beliefs.enumerate().take(12) {
                writeln!(
                    f,
                    "{}  {name:<width$}  {belief}",
                    if at == 0 { "At the end it believed:\n" } else { "" }
                )?;
            }
        }
        self.ending.iter().try_for_each(|ending| writeln!(f, "{ending}"))?;
        if self.faults.is_empty() {
            return write!(
                f,
                "Nothing went wrong in this run. That is no proof: `cargo test` has those."
            );
        }
        write!(f, "{}:", counted(self.fault_count, "fault"))?;
        self.faults.iter().take(PRINTED).try_for_each(|fault| write!(f, "\n  {fault}"))?;
        match self.fault_count.saturating_sub(PRINTED as u64) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}
