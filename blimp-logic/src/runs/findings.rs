//! Decides which test a fault belongs to, and reports the shortest run for each.

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::SiteId;
use blimp_runtime::Error;

use super::child::tell;
use super::driver::Outcome;
use super::messages::{Finding, News};
use super::player::Step;
use super::report;
use super::subject::Subject;

/// What went wrong in a call.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    /// The belief did not fit.
    Exhaustion(Error),
    /// A claim was false, or the call failed. That is a fault only if some obligation rules it out.
    Error(Error),
    /// The result breaks the postcondition at this place.
    Postcondition(SiteId),
    /// The true world was not in the belief.
    Lost,
    /// The call did not end as it does on the reference semantics.
    Difference,
}

/// Which code a run was made on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Real,
    Sim,
}

pub(super) struct Findings<'a> {
    subject: &'a Subject,
    /// The test that answers for what breaks no claim, if that is not the function's own.
    owner: Option<&'a str>,
    /// The length of the shortest run that has been reported for each test, and each kind of finding.
    shortest: BTreeMap<(&'a str, bool), usize>,
    panicked: BTreeSet<usize>,
    /// The functions that have been called on the real code.
    pub called: BTreeSet<usize>,
    /// Whether a belief has been seen not to fit.
    pub has_exhaustion: bool,
}

impl<'a> Findings<'a> {
    pub fn new(subject: &'a Subject, owner: Option<&'a str>) -> Self {
        Self {
            subject,
            owner,
            shortest: BTreeMap::new(),
            panicked: BTreeSet::new(),
            called: BTreeSet::new(),
            has_exhaustion: false,
        }
    }

    /// Takes a fault in the call `last`, which came after `earlier`.
    pub fn add(&mut self, fault: Fault, side: Side, earlier: &[Step], last: &Step) {
        let (subject, function) = (self.subject, last.call.function);
        let test = match fault {
            Fault::Error(error) => subject.broken_by(function, error),
            Fault::Postcondition(site) => subject.obligation_at(site),
            _ => Some(self.owner.unwrap_or_else(|| subject.test_of(function))),
        };
        let Some(test) = test else { return };
        let is_exhaustion = matches!(fault, Fault::Exhaustion(_));
        let breaks_claim = matches!(fault, Fault::Error(_) | Fault::Postcondition(_));
        self.has_exhaustion |= is_exhaustion;

        let shortest = self.shortest.entry((test, breaks_claim)).or_insert(usize::MAX);
        let length = earlier.len() + last.call.rounds;
        if length >= *shortest {
            return;
        }
        *shortest = length;
        let steps = [earlier, std::slice::from_ref(last)].concat();
        tell(&News::Found(Finding {
            obligation: test.to_owned(),
            is_exhaustion,
            breaks_claim,
            report: report::fault(subject, test, fault, side, &steps),
            trace: report::trace(subject, &steps),
            calls: steps.into_iter().map(|step| step.call).collect(),
        }));
    }

    /// Says which functions no run has tried, so that a test which passes does not seem to have.
    pub fn note_uncalled(&self) {
        let mut names = Vec::new();
        for (index, function) in self.subject.model.functions.iter().enumerate() {
            if self.subject.is_of_interest(index) && !self.called.contains(&index) {
                names.push(format!("`{}`", function.name));
            }
        }
        if !names.is_empty() {
            tell(&News::Note(format!("no simulation called the real {}", names.join(", "))));
        }
    }

    /// Whether ordinary Rust panics is not proved, so a panic fails no test.
    pub fn note_panic(&mut self, step: &Step) {
        if let Outcome::Panicked(message) = &step.outcome
            && self.panicked.insert(step.call.function)
        {
            let call = report::call(self.subject, step);
            tell(&News::Note(format!(
                "a run of the compiled code was cut short: `{call}` panicked: {message}"
            )));
        }
    }
}
