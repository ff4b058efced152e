//! Runs an external solver as a process.

use std::fmt;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// The most of a solver's output that is read.
const OUTPUT: u64 = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Z3,
    Cvc5,
}

/// A solver, and its program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solver {
    kind: Kind,
    program: PathBuf,
    /// Whether the user asked for it. If not, it was found on the `PATH`.
    is_chosen: bool,
}

/// Why a solver has given no answer to trust.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    Missing(Solver),
    /// With how it ended, and what it printed.
    Crashed(Solver, String),
    TimedOut(Solver),
    OutOfMemory(Solver),
    GaveUp(Solver),
    /// The model reads this table, whose contents are not known.
    Table(String),
    /// It finds a claim not inductive which the embedded engine finds to be.
    Disagrees,
    /// None was asked for, and none is installed.
    Needed,
}

/// The folders that a program is looked for in, as the rest of a sentence.
fn on_the_path() -> String {
    let path = std::env::var_os("PATH").unwrap_or_default();
    if path.is_empty() {
        "on the PATH, which is empty".to_owned()
    } else {
        format!("in any folder of the PATH, `{}`", path.display())
    }
}

impl Trouble {
    /// The solver that it is about, if it is about one.
    fn solver(&self) -> Option<&Solver> {
        match self {
            Self::Missing(solver)
            | Self::Crashed(solver, _)
            | Self::TimedOut(solver)
            | Self::OutOfMemory(solver)
            | Self::GaveUp(solver) => Some(solver),
            Self::Table(_) | Self::Disagrees | Self::Needed => None,
        }
    }

    /// What went wrong and what to do, as a sentence that can go on.
    fn problem(&self) -> String {
        match self {
            Self::Needed => format!(
                "a product of unknowns needs an external solver, and neither `z3` nor `cvc5` is {}. Install one, as with `apt-get install z3` or `brew install z3`",
                on_the_path()
            ),
            Self::Missing(solver) => format!(
                "BLIMP_SOLVER asks for {solver}, which was not found {}. Install it, as with `apt-get install {}`, or set BLIMP_SOLVER to its full path",
                solver.where_sought(),
                solver.kind.name()
            ),
            Self::Crashed(solver, how) => format!("{solver} failed: {how}\nMend or update it"),
            Self::TimedOut(solver) => format!("{solver} timed out. Raise BLIMP_TIME"),
            Self::OutOfMemory(solver) => format!("{solver} ran out of memory. Raise BLIMP_MEMORY"),
            Self::GaveUp(solver) => {
                format!("{solver} could not decide it. Bound the operands with a `#[requires]`")
            }
            Self::Table(name) => {
                format!("a solver must be given the contents of `{name}`. Make it a const")
            }
            Self::Disagrees => "the solver finds it not inductive and the embedded engine finds that it is, so one of them has a bug. Try the other solver".to_owned(),
        }
    }

    /// The message about a question that only a solver can decide, so that doing without one is no cure.
    pub(crate) fn about_products(&self) -> String {
        format!("{}{}.", self.problem(), self.other_solver())
    }

    /// The advice to try another solver, if one that ran has failed.
    fn other_solver(&self) -> String {
        match self.solver() {
            Some(solver) if !matches!(self, Self::Missing(_)) => {
                format!(
                    ", or try the other solver with BLIMP_SOLVER={}",
                    solver.kind.other().name()
                )
            }
            _ => String::new(),
        }
    }
}

/// The message about induction, which the solver decides only if `BLIMP_SOLVER` asks for that.
impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (problem, other) = (self.problem(), self.other_solver());
        write!(f, "{problem}{other}, or unset BLIMP_SOLVER to use the embedded engine.")
    }
}

impl Kind {
    const ALL: [Self; 2] = [Self::Z3, Self::Cvc5];

    fn name(self) -> &'static str {
        match self {
            Self::Z3 => "z3",
            Self::Cvc5 => "cvc5",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Z3 => Self::Cvc5,
            Self::Cvc5 => Self::Z3,
        }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.program.display())?;
        if !self.is_chosen {
            write!(f, ", which was found on the PATH,")?;
        }
        Ok(())
    }
}

impl Solver {
    /// The solver with this name or path.
    #[must_use]
    pub fn named(name: &str) -> Option<Self> {
        let file = Path::new(name).file_name()?.to_string_lossy();
        let kind = Kind::ALL.into_iter().find(|kind| file.starts_with(kind.name()))?;
        Some(Self { kind, program: name.into(), is_chosen: true })
    }

    /// Those that are tried, in order, where one is needed and none was asked for.
    pub(crate) fn defaults() -> Vec<Self> {
        Kind::ALL.map(|kind| Self { kind, program: kind.name().into(), is_chosen: false }).into()
    }

    /// Where its program is looked for, as the rest of a sentence.
    fn where_sought(&self) -> String {
        let is_bare_name = self.program.parent() == Some(Path::new(""));
        if is_bare_name {
            return on_the_path();
        }
        let path = std::path::absolute(&self.program).unwrap_or_else(|_| self.program.clone());
        format!("at `{}`", path.display())
    }

    /// Whether `script` has no solution.
    pub(crate) fn refutes(
        &self,
        script: String,
        deadline: Instant,
        memory: usize,
    ) -> Result<bool, Trouble> {
        let mut command = Command::new(&self.program);
        match self.kind {
            Kind::Z3 => {
                command.args(["-in", "-smt2", &format!("-memory:{}", (memory >> 20).max(1))])
            }
            Kind::Cvc5 => command.args(["--lang", "smt2"]),
        };
        let crashed = |error: std::io::Error| match error.kind() {
            ErrorKind::NotFound => Trouble::Missing(self.clone()),
            _ => Trouble::Crashed(self.clone(), error.to_string()),
        };
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(crashed)?;
        // The pipes are served by threads that are not waited for, as a solver may hang.
        let input = child.stdin.take();
        thread::spawn(move || input.map(|mut input| input.write_all(script.as_bytes())));
        let (output, errors) = (collect(child.stdout.take()), collect(child.stderr.take()));
        let status = loop {
            if let Some(status) = child.try_wait().map_err(crashed)? {
                break status;
            } else if Instant::now() > deadline {
                _ = child.kill().and_then(|()| child.wait());
                return Err(Trouble::TimedOut(self.clone()));
            }
            thread::sleep(Duration::from_millis(2));
        };
        let [output, errors] = [output, errors]
            .map(|text| text.recv_timeout(Duration::from_secs(5)).unwrap_or_default());
        match (status.success(), output.trim()) {
            (true, "unsat") => Ok(true),
            (true, "sat") => Ok(false),
            (true, "unknown") => Err(Trouble::GaveUp(self.clone())),
            _ if errors.contains("out of memory") || output.contains("out of memory") => {
                Err(Trouble::OutOfMemory(self.clone()))
            }
            (_, output) => Err(Trouble::Crashed(
                self.clone(),
                format!("it ended with {status}, and printed `{output}{}`", errors.trim()),
            )),
        }
    }
}

fn collect(pipe: Option<impl Read + Send + 'static>) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = Vec::new();
        _ = pipe.map(|pipe| pipe.take(OUTPUT).read_to_end(&mut bytes));
        sender.send(String::from_utf8_lossy(&bytes).into_owned())
    });
    receiver
}
