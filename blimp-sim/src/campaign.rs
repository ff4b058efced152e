//! Many runs of one scenario.

use std::fmt;
use std::io::{IsTerminal, stderr};
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::estimate::Estimate;
use crate::run::{Fault, Run, counted};
use crate::shorten::{is_same, shortest};
use crate::simulation::{Keep, Simulation};
use crate::stage::{Halt, Stage};

/// So many different failures are shortened and shown, each by so many of its last steps.
const SHOWN: usize = 5;
const TAIL: usize = 8;

/// One way in which runs failed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The seeds that fail so. [`Simulation::record`] repeats the run of one.
    pub seeds: Vec<u64>,
    /// What went wrong with the first of them.
    pub fault: Fault,
    /// A run that fails so too, in as few steps as were found. Only the first five failures have one.
    pub shortened: Option<Run>,
}

/// What many runs showed. It prints as a summary. It is evidence, and never a proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Campaign<T> {
    /// What the scenario returned in each run that got to its end with no fault.
    pub values: Vec<T>,
    /// The different ways in which the others failed.
    pub failures: Vec<Failure>,
    /// How many runs were stopped at the limit on steps, or because the model dropped the true world.
    pub unfinished: u64,
}

/// A line on a terminal that says how far a campaign is.
struct Progress {
    /// When to write it next, if there is a terminal.
    due: Option<Instant>,
    seed: u64,
}

impl Progress {
    const PAUSE: Duration = Duration::from_millis(200);

    fn show(&mut self, text: impl FnOnce() -> String) {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            eprint!("\r{}\x1b[K", text());
            self.due = Some(Instant::now() + Self::PAUSE);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.due.is_some() {
            eprint!("\r\x1b[K");
        }
        if std::thread::panicking() {
            eprintln!("That panic was in the run with seed {}.", self.seed);
        }
    }
}

impl Simulation {
    /// Runs `scenario` for each of `seeds`. A run fails if a claim is broken, a call fails, or the
    /// scenario does. On a terminal it shows its progress.
    pub fn campaign<T>(
        self,
        seeds: Range<u64>,
        mut scenario: impl FnMut(Stage) -> Result<T, Halt>,
    ) -> Campaign<T> {
        let mut campaign =
            Campaign { values: Vec::new(), failures: Vec::<Failure>::new(), unfinished: 0 };
        let due = stderr().is_terminal().then(|| Instant::now() + Progress::PAUSE);
        let mut progress = Progress { due, seed: seeds.start };
        for seed in seeds.clone() {
            progress.seed = seed;
            progress.show(|| {
                format!(
                    "{} of {} runs, {} failed",
                    seed - seeds.start,
                    seeds.end - seeds.start,
                    campaign.failed()
                )
            });
            let outcome = self.play(seed, None, Keep::Faults, &mut scenario);
            match (outcome.run.faults().first(), outcome.value) {
                (Some(fault), _) => {
                    match campaign.failures.iter_mut().find(|known| is_same(&known.fault, fault)) {
                        Some(known) => known.seeds.push(seed),
                        None => campaign.failures.push(Failure {
                            seeds: vec![seed],
                            fault: fault.clone(),
                            shortened: None,
                        }),
                    }
                }
                (None, Some(value)) => campaign.values.push(value),
                (None, None) => campaign.unfinished += 1,
            }
        }
        for failure in campaign.failures.iter_mut().take(SHOWN) {
            progress.seed = failure.seeds[0];
            progress.show(|| format!("shortening the run with seed {}", failure.seeds[0]));
            let tape = shortest(self, progress.seed, &failure.fault, &mut scenario);
            failure.shortened =
                Some(self.play(progress.seed, Some(&tape), Keep::Steps, &mut scenario).run);
        }
        campaign
    }
}

impl<T> Campaign<T> {
    fn failed(&self) -> u64 {
        self.failures.iter().map(|failure| failure.seeds.len() as u64).sum()
    }

    /// How likely `event` is, among the runs that got to their end.
    pub fn probability(&self, mut event: impl FnMut(&T) -> bool) -> Estimate {
        Estimate::of_events(
            self.values.iter().filter(|value| event(value)).count(),
            self.values.len(),
        )
    }

    /// The mean of `number`, among the runs that got to their end.
    pub fn mean(&self, number: impl FnMut(&T) -> f64) -> Estimate {
        Estimate::of_numbers(&self.values.iter().map(number).collect::<Vec<_>>())
    }
}

impl<T> fmt::Display for Campaign<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (ended, failed) = (self.values.len() as u64, self.failed());
        let runs = counted(ended + failed + self.unfinished, "run");
        writeln!(
            f,
            "Simulated {runs}: {ended} got to their end, {failed} failed, and {} were stopped.",
            self.unfinished
        )?;
        for Failure { seeds, fault, shortened } in self.failures.iter().take(SHOWN) {
            writeln!(
                f,
                "\n{} like seed {}, at {fault}",
                counted(seeds.len() as u64, "run"),
                seeds[0]
            )?;
            if let Some(run) = shortened {
                write!(f, "Shortened to {}:\n{}", counted(run.steps(), "step"), run.tail(TAIL))?;
            }
        }
        match self.failures.len().checked_sub(SHOWN) {
            Some(more @ 1..) => {
                write!(f, "\nThe others failed in {}.", counted(more as u64, "more way"))
            }
            _ if failed == 0 => {
                write!(f, "These runs are a sample, and no proof: `cargo test` has those.")
            }
            _ => Ok(()),
        }
    }
}
