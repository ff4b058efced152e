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

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Needed => {
                return write!(
                    f,
                    "a product of unknowns needs an external solver. Install one, as with `apt-get install z3` or `brew install z3`."
                );
            }
            Self::Missing(Solver { kind, program }) => {
                let package = if *kind == Kind::Z3 { "z3" } else { "cvc5" };
                write!(
                    f,
                    "BLIMP_SOLVER asks for `{}`, which was not found. Install it, as with `apt-get install {package}`",
                    program.display()
                )
            }
            Self::Crashed(solver, how) => {
                write!(f, "`{}` failed: {how}\nMend or update it", solver.program.display())
            }
            Self::TimedOut(solver) => {
                write!(f, "`{}` timed out. Raise BLIMP_TIME", solver.program.display())
            }
            Self::OutOfMemory(solver) => {
                write!(f, "`{}` ran out of memory. Raise BLIMP_MEMORY", solver.program.display())
            }
            Self::GaveUp(solver) => write!(
                f,
                "`{}` could not decide it. Try the other solver",
                solver.program.display()
            ),
            Self::Table(name) => {
                write!(f, "a solver must be given the contents of `{name}`. Make it a const")
            }
            Self::Disagrees => write!(
                f,
                "the solver finds it not inductive and the embedded engine finds that it is, so one of them has a bug. Try the other solver"
            ),
        }?;
        write!(f, ", or unset BLIMP_SOLVER to use the embedded engine.")
    }
}

impl Solver {
    /// The solver with this name or path.
    #[must_use]
    pub fn named(name: &str) -> Option<Self> {
        let file = Path::new(name).file_name()?.to_string_lossy();
        let known = [("z3", Kind::Z3), ("cvc5", Kind::Cvc5)]
            .into_iter()
            .find(|known| file.starts_with(known.0));
        Some(Self { kind: known?.1, program: name.into() })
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
