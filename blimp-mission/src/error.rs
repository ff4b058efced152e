//! What is wrong with a graph.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// So many problems are kept.
const KEPT: usize = 20;

/// A line and a column, in characters, both counted from 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    pub line: u32,
    pub column: u32,
}

/// Graphs that differ only in layout are equal.
impl PartialEq for Position {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Position {}

/// The classes of [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The text is not in the format, or is past one of its limits.
    Syntax,
    /// Two vertices have one label.
    Duplicate,
    /// A vertex leads to a label that none has.
    Undefined,
    /// No path from the first vertex comes to this one.
    Unreachable,
    /// The vocabulary has no such action or condition.
    UnknownName,
    /// An action or a condition does not take these arguments.
    WrongArguments,
}

/// One thing that is wrong. It prints as its place and its message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Its class.
    pub kind: ProblemKind,
    /// The line, from 1.
    pub line: u32,
    /// The column, in characters, from 1.
    pub column: u32,
    /// The label of the vertex that it is in.
    pub vertex: Option<i64>,
    /// What is wrong, and what to do.
    pub message: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)?;
        self.vertex.iter().try_for_each(|vertex| write!(f, ", in vertex {vertex}"))?;
        write!(f, ": {}", self.message)
    }
}

/// Why a graph is refused. It prints as a line for each problem.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    problems: Vec<Problem>,
    more: usize,
}

impl Error {
    /// The first twenty things that are wrong. There is at least one.
    #[must_use]
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    pub(crate) const fn none() -> Self {
        Self { problems: Vec::new(), more: 0 }
    }

    pub(crate) fn syntax(position: Position, vertex: Option<i64>, message: String) -> Self {
        let mut error = Self::none();
        error.add(ProblemKind::Syntax, position, vertex, || message);
        error
    }

    pub(crate) fn add(
        &mut self,
        kind: ProblemKind,
        Position { line, column }: Position,
        vertex: Option<i64>,
        message: impl FnOnce() -> String,
    ) {
        if self.problems.len() < KEPT {
            self.problems.push(Problem { kind, line, column, vertex, message: message() });
        } else {
            self.more += 1;
        }
    }

    /// `value`, if nothing was added.
    pub(crate) fn or<T>(self, value: T) -> Result<T, Self> {
        if self.problems.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, problem) in self.problems.iter().enumerate() {
            write!(f, "{}{problem}", if at == 0 { "" } else { "\n" })?;
        }
        if self.more > 0 { write!(f, "\nand {} more", self.more) } else { Ok(()) }
    }
}

/// `unwrap` and `main` print this form, so it is the message too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for Error {}

/// Text from a file, short and safe to print on a terminal.
pub(crate) fn quoted(text: &str) -> String {
    let safe = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    let start: String = text.chars().take(40).map(safe).collect();
    alloc::format!("`{start}{}`", if text.chars().nth(40).is_some() { "..." } else { "" })
}
