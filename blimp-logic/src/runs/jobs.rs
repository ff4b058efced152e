//! What the child process does for each job.

use std::time::{Duration, Instant};

use blimp_runtime::Seed;

use super::director::{Director, Readings};
use super::findings::Findings;
use super::measure::Gauge;
use super::messages::{Call, Job};
use super::simulate::simulate;
use super::subject::Subject;
use super::trial::Trial;
use super::walk::walk;

/// A test that measures has failed already, so it may take so many times as long.
const MEASURING: u32 = 5;

impl Job {
    /// The time after which it starts no more calls, if simulations get `run_time`.
    pub(super) fn time(&self, run_time: Duration) -> Duration {
        match self {
            Self::Simulate | Self::Replay(..) => run_time,
            Self::Measure(_) => MEASURING * run_time,
        }
    }

    pub(super) fn work(self, subject: &Subject) {
        let deadline = Instant::now() + self.time(subject.settings.run_time);
        match self {
            Self::Simulate => seeded_runs(subject, deadline),
            Self::Replay(owner, scripts) => {
                let mut findings = Findings::new(subject, Some(&owner));
                for calls in scripts.runs {
                    let director = Director::new(Seed::new(0), Readings::Replayed);
                    replay(Trial::new(subject, Some(director)), &calls, &mut findings);
                }
            }
            Self::Measure(failed) => measure(subject, &failed, deadline),
        }
    }
}

fn replay(mut trial: Trial, calls: &[Call], findings: &mut Findings) {
    for call in calls {
        trial.replay(call, findings);
    }
}

fn seeded_runs(subject: &Subject, deadline: Instant) {
    let mut findings = Findings::new(subject, None);
    let simulations = simulate(subject, &mut findings, deadline);
    // There may be no `Sim`, or it may lack a function.
    let has_left_out = subject.compiled.callables.iter().any(|callable| {
        callable.has_all_arguments
            && subject.is_of_interest(callable.function)
            && !findings.called.contains(&callable.function)
    });
    if (has_left_out || simulations.were_cut_short) && !findings.has_exhaustion {
        walk(subject, deadline, |calls| replay(Trial::new(subject, None), &calls, &mut findings));
    }
    findings.note_uncalled();
}

fn measure(subject: &Subject, failed: &[Call], deadline: Instant) {
    let Some(copy) = &subject.compiled.resizable else { return };
    let mut gauge = Gauge::new(subject, copy, deadline);
    if !gauge.measure(failed) {
        return;
    }
    let share = deadline.saturating_duration_since(Instant::now()) / 8;
    let mut findings = Findings::new(subject, None);
    let mut others = simulate(subject, &mut findings, Instant::now() + share).runs;
    walk(subject, Instant::now() + share, |calls| others.push(calls));
    gauge.extend(failed, others);
}
