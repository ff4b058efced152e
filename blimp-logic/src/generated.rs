//! What the generated tests call.

use std::sync::{Mutex, OnceLock, PoisonError};

use blimp_lang::ir::Model;

use crate::Expectation;
pub use crate::constants::Constants;
use crate::nextest::{self, Message};
use crate::prover::{Prover, Run, Verdict};
pub use crate::runs::interface as runs;
use crate::runs::{Compiled, Runs, Scripts};
use crate::settings::Settings;

/// Diagrams are walked by recursion, one frame for each bit of each variable.
const STACK: usize = 256 << 20;

const NOT_RUN: &str = "the compiled code was not run: the manual's page on proving says when it is";

/// The model that is `encoded`, and the user's settings.
pub(crate) fn read(encoded: &str) -> Result<(Model, Settings), String> {
    let model = Model::decode(encoded).map_err(|version| {
        format!("blimp-dsl is at version {version} and blimp-logic at {}: depend on one version of both", env!("CARGO_PKG_VERSION"))
    })?;
    let variable =
        |name: &str| std::env::var_os(name).map(|text| text.to_string_lossy().into_owned());
    Ok((model, Settings::read(variable)?))
}

pub(crate) fn on_large_stack<T: Send>(
    work: impl FnOnce() -> Result<T, String> + Send,
) -> Result<T, String> {
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        let worker = worker.map_err(|error| format!("the prover could not be started: {error}"))?;
        worker
            .join()
            .unwrap_or_else(|_| Err("the prover panicked, which is a bug in blimp".to_owned()))
    })
}

/// The obligations of one model. Its tests share their work.
pub struct Suite {
    encoded: &'static str,
    file: &'static str,
    constants: fn() -> Constants,
    prover: Mutex<Option<Prover>>,
    /// The path of the module that has the tests. It is empty for a routine, which is not run.
    module: &'static str,
    compiled: fn() -> Option<Compiled>,
    runs: OnceLock<Option<Runs>>,
}

impl Suite {
    /// For the model that is `encoded`, and is written in `file`.
    #[must_use]
    pub const fn new(
        encoded: &'static str,
        file: &'static str,
        constants: fn() -> Constants,
    ) -> Self {
        Self {
            encoded,
            file,
            constants,
            prover: Mutex::new(None),
            module: "",
            compiled: || None,
            runs: OnceLock::new(),
        }
    }

    /// Has its tests, which are in `module`, run the `compiled` code after their proofs.
    #[must_use]
    pub const fn running(
        mut self,
        module: &'static str,
        compiled: fn() -> Option<Compiled>,
    ) -> Self {
        self.module = module;
        self.compiled = compiled;
        self
    }

    /// The runs of the compiled code, unless there are to be none. It needs a large stack.
    fn runs(&self) -> Option<&Runs> {
        let start = || {
            let compiled = (self.compiled)()?;
            let (model, settings) = read(self.encoded).ok()?;
            let place = (self.file, self.module);
            let is_wanted = !settings.run_time.is_zero();
            is_wanted.then(|| Runs::new(model, (self.constants)(), place, settings, compiled))
        };
        self.runs.get_or_init(start).as_ref()
    }

    /// Whether the compiled code breaks the claim of the obligation `name` in `run`, which the
    /// prover found. It does not if it cannot be run.
    #[must_use]
    pub fn confirms(&self, run: &Run, name: &str) -> bool {
        on_large_stack(|| Ok(self.runs().is_some_and(|runs| runs.confirms(run, name))))
            .unwrap_or(false)
    }

    /// The runs that prove a function not vacuous, as calls of the compiled code.
    pub(crate) fn scripts(&self, witnesses: &[Run]) -> Scripts {
        self.runs().map(|runs| runs.scripts(witnesses)).unwrap_or_default()
    }

    /// Runs the compiled code for the obligation `name`, which is proved. It gives notes on what
    /// could not be run, or the message that its test is to fail with.
    fn check_runs(&'static self, name: &str, witnesses: &Scripts) -> Result<Vec<String>, String> {
        let unknown = |trouble| format!("unknown: {trouble}");
        // A run of the prover's is apt to be just at a tie, which a proof may leave out.
        let is_proved = |other: &str| {
            self.with(|prover| Ok(prover.conclude(other))).is_ok_and(|conclusion| {
                matches!(conclusion.verdict, Verdict::Proved(_)) && conclusion.caveats.is_empty()
            })
        };
        let check = || Ok(self.runs().map(|runs| runs.check(name, witnesses, is_proved)));
        match on_large_stack(check).map_err(unknown)? {
            None if self.module.is_empty() => Ok(Vec::new()),
            None => Ok(vec![NOT_RUN.to_owned()]),
            Some(Ok(notes)) => Ok(notes),
            Some(Err(failure)) => {
                let saved =
                    self.with(|prover| Ok(prover.save(name, &failure.trace))).map_err(unknown)?;
                Err(format!("faulted: {}\n\n{saved}", failure.report.trim_end()))
            }
        }
    }

    fn start(&'static self) -> Result<Prover, String> {
        let (model, settings) = read(self.encoded)?;
        let prover = Prover::new(model, (self.constants)(), self.file, settings);
        Ok(prover.confirming_by(Box::new(|run, name| self.confirms(run, name))))
    }

    /// Runs `task` on the prover, in a thread that has room for it.
    pub(crate) fn with<T: Send>(
        &'static self,
        task: impl FnOnce(&mut Prover) -> Result<T, String> + Send,
    ) -> Result<T, String> {
        let work = || {
            // It is taken out, so that one which panics half way is not used again.
            let mut shared = self.prover.lock().unwrap_or_else(PoisonError::into_inner);
            let mut prover = shared.take().map_or_else(|| self.start(), Ok)?;
            let result = task(&mut prover);
            *shared = Some(prover);
            result
        };
        on_large_stack(work)
    }

    /// The expectation whose obligation has this name.
    pub fn expectation(&'static self, name: &'static str) -> Expectation {
        Expectation::new(self, name)
    }

    /// Decides the obligation with this name.
    ///
    /// # Panics
    /// Unless it is proved, and no run of the compiled code speaks against it.
    #[track_caller]
    pub fn prove(&'static self, name: &str) {
        Runs::serve(|| self.runs());
        let decide = |prover: &mut Prover| {
            prover.write_conditions(name)?;
            Ok(nextest::decide(prover, name, self))
        };
        match self.with(decide) {
            Ok(Message { passes: true, text, witnesses }) => {
                match self.check_runs(name, &witnesses) {
                    Ok(notes) => {
                        println!("{text}");
                        for note in notes {
                            println!("note: {note}");
                        }
                    }
                    Err(message) => panic!("{message}"),
                }
            }
            Ok(Message { text, .. }) => panic!("{text}"),
            Err(trouble) => panic!("unknown: {trouble}"),
        }
    }
}
