//! What the generated tests call.

use std::sync::{Mutex, PoisonError};

use blimp_lang::ir::Model;

use crate::Expectation;
pub use crate::constants::Constants;
use crate::nextest::{self, Message};
use crate::prover::Prover;
use crate::settings::Settings;

/// Diagrams are walked by recursion, one frame for each bit of each variable.
const STACK: usize = 256 << 20;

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
}

impl Suite {
    /// For the model that is `encoded`, and is written in `file`.
    #[must_use]
    pub const fn new(
        encoded: &'static str,
        file: &'static str,
        constants: fn() -> Constants,
    ) -> Self {
        Self { encoded, file, constants, prover: Mutex::new(None) }
    }

    fn start(&self) -> Result<Prover, String> {
        let (model, settings) = read(self.encoded)?;
        Ok(Prover::new(model, (self.constants)(), self.file, settings))
    }

    /// Runs `task` on the prover, in a thread that has room for it.
    pub(crate) fn with<T: Send>(
        &self,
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
    /// Unless it is proved.
    #[track_caller]
    pub fn prove(&self, name: &str) {
        let decide = |prover: &mut Prover| {
            prover.write_conditions(name)?;
            Ok(nextest::decide(prover, name, self))
        };
        match self.with(decide) {
            Ok(Message { passes: true, text }) => println!("{text}"),
            Ok(Message { text, .. }) => panic!("{text}"),
            Err(trouble) => panic!("unknown: {trouble}"),
        }
    }
}
