//! Runs the compiled code of a model, after its proofs.
//!
//! A proof is about the model. It says nothing about memory, and it trusts the macro. So a test
//! whose claim is proved also looks at some runs of the compiled code, and fails if one runs out of
//! memory or contradicts that claim. Runs are samples: they never make a test pass.
//!
//! | files | job |
//! |---|---|
//! | `driver`, `sensor`, `heap` | What the macro's code calls and is called by. |
//! | `child`, `messages`, `jobs` | The process that the runs are made in. |
//! | `script`, `simulate`, `walk` | Where calls come from: the prover, the `Sim` and the reference semantics. |
//! | `plan`, `arguments`, `director` | The choices in a seeded run. |
//! | `trial`, `player`, `postconditions` | Making the calls, and judging how they end. |
//! | `subject`, `findings`, `measure`, `report` | Which test fails, and what it says. |

mod arguments;
mod child;
mod director;
mod driver;
mod findings;
mod heap;
mod jobs;
mod measure;
mod messages;
mod plan;
mod player;
mod postconditions;
mod report;
mod script;
mod sensor;
mod simulate;
mod subject;
mod trial;
mod walk;

use std::sync::OnceLock;
use std::time::Duration;

use blimp_lang::ir::Model;

use crate::constants::Constants;
use crate::replay::Run;
use crate::settings::Settings;
pub(crate) use driver::Compiled;
pub(crate) use messages::Scripts;
use messages::{Finding, Job, News, Size};
use subject::Subject;

/// What generated code names.
pub mod interface {
    pub use super::director::Director;
    pub use super::driver::{
        Callable, Compiled, Driver, Outcome, Request, Role, Wanted, WithDefault, WithoutDefault,
        complete, leak,
    };
    pub use super::heap::{HeapBelief, HeapDistribution, Resizable, Sizes, note_exhaustion};
    pub use super::sensor::sense;
}

/// A child gets twice the time of its job and this much more, for starting on a busy machine and
/// for finishing its last call.
const GRACE: Duration = Duration::from_secs(2);

/// A run that fails a test.
pub(crate) struct Failure {
    pub report: String,
    /// The run as CSV.
    pub trace: String,
}

/// The runs of one model. Its tests share the simulations.
pub(crate) struct Runs {
    subject: Subject,
    /// The path of the test that a child process runs.
    test: String,
    simulations: OnceLock<Vec<News>>,
}

impl Runs {
    /// `module` is the path of the model's module of tests, which starts with its crate.
    pub fn new(
        model: Model,
        constants: Constants,
        (file, module): (&'static str, &str),
        settings: Settings,
        compiled: Compiled,
    ) -> Self {
        let within_crate = module.split_once("::").map_or(module, |(_, path)| path);
        let test = format!("{within_crate}::{}", compiled.test);
        let subject = Subject::new(model, constants, file, settings, compiled);
        Self { subject, test, simulations: OnceLock::new() }
    }

    /// If this process was started to make runs, makes those of `runs` and ends it.
    pub fn serve<'a>(runs: impl FnOnce() -> Option<&'a Self> + Send) {
        child::serve(|job| {
            if let Some(runs) = runs() {
                job.work(&runs.subject);
            }
        });
    }

    /// Looks for a run that fails the test of the obligation `name`, which is proved. `witnesses`
    /// are the runs that proved it, if it says that a function is not vacuous.
    ///
    /// Without one, it gives the notes on what could not be run.
    pub fn check(
        &self,
        name: &str,
        witnesses: &Scripts,
        is_proved: impl Fn(&str) -> bool,
    ) -> Result<Vec<String>, Failure> {
        let replayed = self.replay(name, witnesses);
        // No other test makes these runs, so this one answers for any proved claim that they break.
        for news in replayed.iter().rev() {
            if let News::Found(finding) = news
                && (finding.obligation == name || is_proved(&finding.obligation))
            {
                return Err(self.failure(finding));
            }
        }
        let mut simulated: &[News] = &[];
        if self.subject.is_simulated(name) {
            simulated = self.simulations.get_or_init(|| self.ask(&Job::Simulate));
        }
        if let Some(finding) = last_finding(simulated, name) {
            return Err(self.failure(finding));
        }
        let mut notes = Vec::new();
        for news in replayed.iter().chain(simulated) {
            if let News::Note(note) = news
                && !notes.contains(note)
            {
                notes.push(note.clone());
            }
        }
        Ok(notes)
    }

    /// Whether the compiled code breaks the claim of the obligation `name` in `run`.
    pub fn confirms(&self, run: &Run, name: &str) -> bool {
        let scripts = self.scripts(std::slice::from_ref(run));
        self.replay(name, &scripts).iter().any(|news| {
            matches!(news, News::Found(found) if found.breaks_claim && found.obligation == name)
        })
    }

    /// `runs` as calls of the compiled code.
    pub fn scripts(&self, runs: &[Run]) -> Scripts {
        let scripts = runs.iter().map(|run| script::calls_of(&self.subject, run));
        let mut runs: Vec<_> = scripts.filter(|calls| !calls.is_empty()).collect();
        runs.dedup();
        Scripts { runs }
    }

    fn replay(&self, name: &str, scripts: &Scripts) -> Vec<News> {
        if scripts.runs.is_empty() {
            return Vec::new();
        }
        self.ask(&Job::Replay(name.to_owned(), scripts.clone()))
    }

    fn ask(&self, job: &Job) -> Vec<News> {
        let time = job.time(self.subject.settings.run_time);
        child::ask(&self.test, job, 2 * time + GRACE)
    }

    fn failure(&self, finding: &Finding) -> Failure {
        let mut report = finding.report.clone();
        if let Some(copy) =
            self.subject.compiled.resizable.as_ref().filter(|_| finding.is_exhaustion)
        {
            let mut size = Size::default();
            for news in self.ask(&Job::Measure(finding.calls.clone())) {
                if let News::Measured(latest) = news {
                    size = latest;
                }
            }
            report += &report::size(copy.bytes, &size);
        }
        Failure { report, trace: finding.trace.clone() }
    }
}

/// The shortest run in `news` that fails the test of the obligation `name`.
fn last_finding<'a>(news: &'a [News], name: &str) -> Option<&'a Finding> {
    news.iter().rev().find_map(|news| match news {
        News::Found(finding) if finding.obligation == name => Some(finding),
        _ => None,
    })
}
