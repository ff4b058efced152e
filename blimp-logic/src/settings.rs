//! What a user can set, by environment variables.

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use crate::smt::Solver;

/// How the obligations of one model are decided.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// How long all of them may take together.
    pub time: Duration,
    /// How many bytes an attempt may use.
    pub memory: usize,
    /// Whether to look for invariants besides those that are written.
    pub strengthen: bool,
    /// What decides induction in place of the embedded engine.
    pub solver: Option<Solver>,
    /// The folder to write verification conditions to.
    pub conditions: Option<PathBuf>,
    /// The folder to save counterexamples in, if not the usual one.
    pub traces: Option<PathBuf>,
    /// How long the compiled code may be simulated. If it is zero, that code is not run at all.
    pub run_time: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(120),
            memory: 1 << 30,
            strengthen: true,
            solver: None,
            conditions: None,
            traces: None,
            run_time: Duration::from_secs(2),
        }
    }
}

impl Settings {
    /// Where counterexamples are saved. A test is built under `target/debug`, which has a lock.
    pub(crate) fn traces(&self) -> PathBuf {
        self.traces.clone().unwrap_or_else(|| {
            let test = std::env::current_exe().unwrap_or_default();
            let profile = test.ancestors().find(|folder| folder.join(".cargo-lock").is_file());
            profile.and_then(Path::parent).unwrap_or("target".as_ref()).join("blimp")
        })
    }

    /// Reads them from what `variable` gives for each name. One that is empty is not set.
    ///
    /// # Errors
    /// With what is wrong, and what would be right.
    pub fn read(variable: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let text = |name| {
            variable(name).map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
        };
        let amount = |name, unit| {
            let number = |text: String| {
                text.parse()
                    .ok()
                    .filter(|number| (0.0..=1e9).contains(number))
                    .ok_or(format!("{name} is `{text}`: set it to a number of {unit}"))
            };
            text(name).map(number).transpose()
        };
        let solver = |name: String| {
            Solver::named(&name).ok_or(format!(
                "BLIMP_SOLVER is `{name}`: set it to `z3` or `cvc5`, or to the path of one"
            ))
        };
        let switch = |text: String| {
            text.parse()
                .map_err(|_| format!("BLIMP_STRENGTHEN is `{text}`: set it to `true` or `false`"))
        };
        let default = Self::default();
        Ok(Self {
            time: amount("BLIMP_TIME", "seconds")?.map_or(default.time, Duration::from_secs_f64),
            memory: amount("BLIMP_MEMORY", "MiB")?
                .map_or(default.memory, |mib| (mib * 1_048_576.0) as usize),
            strengthen: text("BLIMP_STRENGTHEN")
                .map(switch)
                .transpose()?
                .unwrap_or(default.strengthen),
            solver: text("BLIMP_SOLVER").map(solver).transpose()?,
            conditions: text("BLIMP_CONDITIONS").map(PathBuf::from),
            traces: text("BLIMP_TRACES").map(PathBuf::from),
            run_time: amount("BLIMP_RUN_TIME", "seconds")?
                .map_or(default.run_time, Duration::from_secs_f64),
        })
    }
}
