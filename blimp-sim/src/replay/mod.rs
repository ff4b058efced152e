//! Replays a log through a controller or a program.

mod cursor;
mod feed;
mod probe;

use std::cell::RefCell;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use crate::log::LogError;
use crate::run::Run;
use crate::stage::{Halt, Stage};
use feed::Feed;

/// How a log is replayed. However long the log is, a replay takes the same memory.
#[derive(Default)]
#[must_use]
pub struct Replay<'a> {
    goes_on: bool,
    calls: Vec<String>,
    trace: Option<Box<dyn Write + 'a>>,
}

impl std::fmt::Debug for Replay<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Replay")
            .field("goes_on", &self.goes_on)
            .field("calls", &self.calls)
            .finish_non_exhaustive()
    }
}

impl<'a> Replay<'a> {
    /// It stops at the first impossible reading or failed call.
    pub fn new() -> Self {
        Self::default()
    }

    /// Goes on with the next row after a call that fails, which has changed nothing. A program
    /// goes on with the next run.
    pub fn going_on(self) -> Self {
        Self { goes_on: true, ..self }
    }

    /// Calls these methods for each row, in this order.
    pub fn calls(self, methods: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { calls: methods.into_iter().map(Into::into).collect(), ..self }
    }

    /// Writes each step to `out` as it is taken, with its result and the bounds of the belief.
    pub fn trace(self, out: impl Write + 'a) -> Self {
        Self { trace: Some(Box::new(out)), ..self }
    }

    /// Replays `log`. The scenario is started for each run in it, and need only build the `Sim` of a
    /// controller, or call `run` on that of a program. The log has the rest.
    ///
    /// # Errors
    /// If the log cannot be read, or could mean more than one thing.
    pub fn read<T>(
        self,
        log: impl Read,
        scenario: impl FnMut(Stage) -> Result<T, Halt>,
    ) -> Result<Run, LogError> {
        self.named("Replayed from a log".to_owned(), log, scenario)
    }

    /// The same, for a file.
    ///
    /// # Errors
    /// If the log cannot be read, or could mean more than one thing.
    pub fn open<T>(
        self,
        path: impl AsRef<Path>,
        scenario: impl FnMut(Stage) -> Result<T, Halt>,
    ) -> Result<Run, LogError> {
        let name = path.as_ref().display();
        let file = File::open(&path)
            .map_err(|error| LogError::new(None, format!("{name} cannot be opened: {error}")))?;
        self.named(format!("Replayed from {name}"), file, scenario)
    }

    fn named<T>(
        self,
        origin: String,
        log: impl Read,
        mut scenario: impl FnMut(Stage) -> Result<T, Halt>,
    ) -> Result<Run, LogError> {
        let feed = RefCell::new(Feed::new(self, Run::new(origin), log));
        loop {
            let halt = scenario(Stage(&feed)).err();
            if !feed.borrow_mut().has_another_run(halt)? {
                return feed.into_inner().finish();
            }
        }
    }
}
