//! Keeps a model within its budget under cargo-nextest, which runs each test in a process of its own.
//!
//! Under `cargo test` the obligations of a model share one prover, and each attempt works on all of
//! them. Here a process first tries its own obligation alone, briefly, which settles an easy one at
//! once. For a hard one it does what `cargo test` would, with the whole budget, so that no verdict is
//! worse. It then leaves all that this has decided in files, for the other processes of the same run.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use blimp_lang::ir::Wire;

use crate::generated::Suite;
use crate::prover::{Conclusion, Prover, Verdict};
use crate::runs::Scripts;

/// The attempt on one obligation alone has one of this many parts of the budget, up to a limit.
const ALONE_PARTS: u32 = 10;
const ALONE_LIMIT: Duration = Duration::from_secs(2);

/// What the test of an obligation prints, and whether it passes.
pub(crate) struct Message {
    pub passes: bool,
    pub text: String,
    /// The runs that prove it, for the compiled code to make too.
    pub witnesses: Scripts,
}

impl Message {
    /// This also saves the run of a refutation.
    fn of(prover: &Prover, suite: &Suite, name: &str, conclusion: &Conclusion) -> Self {
        let mut text = conclusion.to_string();
        if let Verdict::Refuted { trace: Some(trace), .. } = &conclusion.verdict {
            text = format!("{text}\n\n{}", prover.save(name, trace));
        }
        let witnesses = suite.scripts(&conclusion.witnesses);
        Self { passes: matches!(conclusion.verdict, Verdict::Proved(_)), text, witnesses }
    }
}

/// A message in a file, with the time that its own process spent on it.
struct Entry {
    message: Message,
    spent: Duration,
}

/// The files that the processes of one run share for one model.
struct Shared {
    folder: PathBuf,
    /// Differs from run to run. A file that has another is stale, and is written over.
    run: String,
}

impl Shared {
    /// `None` unless each test has its own process.
    fn of(prover: &Prover, suite: &Suite) -> Option<Self> {
        static LANDMARK: u8 = 0;

        if std::env::var_os("NEXTEST_EXECUTION_MODE")? != "process-per-test" {
            return None;
        }
        // Two models may have the same text and other consts. Each has a static of its own, whose
        // distance from another is the same in every process of one executable.
        let address = std::ptr::from_ref(suite).addr();
        let mut hasher = DefaultHasher::new();
        address.wrapping_sub(std::ptr::from_ref(&LANDMARK).addr()).hash(&mut hasher);
        std::env::current_exe().ok()?.hash(&mut hasher);
        format!("{:?}", prover.settings()).hash(&mut hasher);
        let model = format!("{}-{:016x}", prover.written().name, hasher.finish());
        Some(Self {
            folder: prover.settings().traces().join("nextest").join(model),
            run: std::env::var("NEXTEST_RUN_ID").unwrap_or_default(),
        })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name.replace("::", "."))
    }

    fn read(&self, name: &str) -> Option<Entry> {
        let contents = std::fs::read_to_string(self.path(name)).ok()?;
        let [run, passes, milliseconds, witnesses, text] =
            contents.splitn(5, '\n').collect::<Vec<_>>().try_into().ok()?;
        if self.run.is_empty() || run != self.run {
            return None;
        }
        let witnesses = Scripts::read(&mut witnesses.split_ascii_whitespace())?;
        Some(Entry {
            message: Message { passes: passes.parse().ok()?, text: text.to_owned(), witnesses },
            spent: Duration::from_millis(milliseconds.parse().ok()?),
        })
    }

    /// If this fails, the other processes only do more work.
    fn write(&self, name: &str, message: &Message, spent: Duration) -> std::io::Result<()> {
        let Message { passes, text, witnesses } = message;
        let mut scripts = String::new();
        witnesses.write(&mut scripts);
        // It is renamed into place, so that no process reads half of it.
        let draft = self.folder.join(format!("{}.draft", std::process::id()));
        std::fs::create_dir_all(&self.folder)?;
        std::fs::write(
            &draft,
            format!("{}\n{passes}\n{}\n{scripts}\n{text}", self.run, spent.as_millis()),
        )?;
        std::fs::rename(draft, self.path(name))
    }
}

/// Decides the obligation with this name, of the model that the static `suite` is for.
pub(crate) fn decide(prover: &mut Prover, name: &str, suite: &Suite) -> Message {
    let Some(shared) = Shared::of(prover, suite) else {
        let conclusion = prover.conclude(name);
        return Message::of(prover, suite, name, &conclusion);
    };
    if let Some(entry) = shared.read(name) {
        return entry.message;
    }
    let briefly = (prover.settings().time / ALONE_PARTS).min(ALONE_LIMIT);
    if let Some(conclusion) = prover.conclude_alone(name, briefly) {
        return Message::of(prover, suite, name, &conclusion);
    }
    if let Some(entry) = shared.read(name) {
        return entry.message;
    }

    // Each expectation is work of its own, and has what the others have left of the budget.
    let expectations = prover.expectations();
    if expectations.iter().any(|expectation| expectation == name) {
        let entries = expectations.iter().filter_map(|expectation| shared.read(expectation));
        prover.spend(entries.map(|entry| entry.spent).sum());
    }
    let start = Instant::now();
    let conclusion = prover.conclude(name);
    let message = Message::of(prover, suite, name, &conclusion);
    _ = shared.write(name, &message, start.elapsed());
    for other in prover.obligations() {
        if shared.read(&other.name).is_none() && prover.is_finished(&other.name) {
            let conclusion = prover.conclude(&other.name);
            let message = Message::of(prover, suite, &other.name, &conclusion);
            _ = shared.write(&other.name, &message, Duration::ZERO);
        }
    }
    message
}
