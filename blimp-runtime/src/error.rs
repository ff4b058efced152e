//! Errors at run time.

use core::fmt;

/// What a function that changes the belief returns.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// Why a call failed. The controller is as it was before the call.
///
/// It prints as the statement, its place, and the value at fault.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Error {
    site: &'static Site,
    value: Option<i64>,
}

/// The classes of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ErrorKind {
    /// No world of the belief could have given this reading.
    ImpossibleObservation,
    /// An `assume!`, a `choose!` with no value or a loop that never ends left no world.
    EmptyBelief,
    /// In some world, a hidden variable left its declared range.
    OutOfRange,
    /// Arithmetic overflowed or divided by zero, or an index was out of bounds.
    Overflow,
    /// The belief does not fit in the storage that the `memory` option allows.
    CapacityExceeded,
    /// A `#[requires]` was false.
    PreconditionFailed,
    /// A `check!` was false, or in a `Sim` any claim.
    CheckFailed,
    /// Only from a `Sim`: the run cannot go on, through no fault of the controller's. The model
    /// drops the true world, a limit on steps is reached, or a log has ended.
    EndOfRun,
}

/// A place in the user's source that can fail.
#[derive(Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Site {
    pub cause: Cause,
    pub statement: &'static str,
    pub file: &'static str,
    pub line: u32,
}

/// How a [`Site`] fails, with what its message needs.
#[derive(Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Cause {
    /// `names` spells the readings of a `bool` or an enum, and is empty for an integer.
    Reading {
        names: &'static [&'static str],
    },
    Assumption,
    NoChoice,
    EndlessLoop,
    /// The declared range, as it is printed.
    Range(&'static str),
    /// The name of the type.
    Arithmetic(&'static str),
    DivisionByZero,
    Shift,
    Clamp,
    EmptyRange,
    Index,
    Memory,
    LoopLimit,
    Requires,
    Check,
    /// The rest are from a `Sim`. This is an invariant or a postcondition, as it is to be named.
    Claim(&'static str),
    Lost,
    Excluded,
    Stopped,
}

impl Error {
    #[doc(hidden)]
    #[must_use]
    pub const fn at(site: &'static Site, value: Option<i64>) -> Self {
        Self { site, value }
    }

    /// The class of the error, to match on.
    #[must_use]
    pub const fn kind(&self) -> ErrorKind {
        match self.site.cause {
            Cause::Reading { .. } => ErrorKind::ImpossibleObservation,
            Cause::Assumption | Cause::NoChoice | Cause::EndlessLoop => ErrorKind::EmptyBelief,
            Cause::Range(_) => ErrorKind::OutOfRange,
            Cause::Arithmetic(_)
            | Cause::DivisionByZero
            | Cause::Shift
            | Cause::Clamp
            | Cause::EmptyRange
            | Cause::Index => ErrorKind::Overflow,
            Cause::Memory | Cause::LoopLimit => ErrorKind::CapacityExceeded,
            Cause::Requires => ErrorKind::PreconditionFailed,
            Cause::Check | Cause::Claim(_) | Cause::Lost => ErrorKind::CheckFailed,
            Cause::Excluded | Cause::Stopped => ErrorKind::EndOfRun,
        }
    }

    /// The source text that failed, shortened if it is long.
    #[must_use]
    pub const fn statement(&self) -> &'static str {
        self.site.statement
    }

    /// The file that holds the statement.
    #[must_use]
    pub const fn file(&self) -> &'static str {
        self.site.file
    }

    /// The line of the statement, counted from 1.
    #[must_use]
    pub const fn line(&self) -> u32 {
        self.site.line
    }

    /// The value at fault, if there is one and it fits: the reading, the index, the result
    /// that is out of range, or the bytes that were too few.
    /// A `bool` is 0 or 1, and an enum is the position of its variant.
    #[must_use]
    pub const fn value(&self) -> Option<i64> {
        self.value
    }
}

/// Prints " 12" or " North" after a noun, or nothing when the value is not known.
struct Shown(Option<i64>, &'static [&'static str]);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(value) = self.0 else { return Ok(()) };
        match usize::try_from(value).ok().and_then(|at| self.1.get(at)) {
            Some(name) => write!(f, " {name}"),
            None => write!(f, " {value}"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = Shown(self.value, &[]);
        match self.site.cause {
            Cause::Reading { names } => write!(
                f,
                "impossible observation: no world gives the reading{}",
                Shown(self.value, names)
            ),
            Cause::Assumption => f.write_str("empty belief: the assumption holds in no world"),
            Cause::NoChoice => f.write_str("empty belief: no world has a value to choose"),
            Cause::EndlessLoop => f.write_str("empty belief: no world leaves the loop"),
            Cause::Range(range) => write!(f, "out of range: the value{value} is not in {range}"),
            Cause::Arithmetic(ty) => write!(f, "overflow: the result{value} does not fit in {ty}"),
            Cause::DivisionByZero => f.write_str("overflow: division by zero"),
            Cause::Shift => write!(f, "overflow: the shift{value} is not within the type's bits"),
            Cause::Clamp => write!(f, "overflow: the minimum{value} is above the maximum"),
            Cause::EmptyRange => f.write_str("overflow: the range to sample from is empty"),
            Cause::Index => write!(f, "overflow: the index{value} is out of bounds"),
            Cause::Memory => write!(
                f,
                "capacity exceeded: the belief does not fit in its{value} bytes; raise the `memory = BYTES` option"
            ),
            Cause::LoopLimit => f.write_str(
                "capacity exceeded: the loop reaches no fixpoint within the limit; \
                 narrow the ranges of its variables, or raise the `memory = BYTES` option",
            ),
            Cause::Requires => f.write_str("precondition failed"),
            Cause::Check => f.write_str("check failed"),
            Cause::Claim(name) => write!(f, "claim broken: {name} is false"),
            Cause::Lost => {
                f.write_str("the true world is not in the belief, which is a bug in blimp")
            }
            Cause::Excluded => {
                f.write_str("end of run: no draws were found that let the true world go on")
            }
            Cause::Stopped => {
                f.write_str("end of run: it has reached its limit, or the end of its log")
            }
        }?;
        match self.site {
            Site { statement: "", .. } => Ok(()),
            Site { statement, file, line, .. } => write!(f, ", in `{statement}` at {file}:{line}"),
        }
    }
}

/// `unwrap` and `main` print this form, so it carries the whole message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.kind())
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "defmt")]
impl defmt::Format for Error {
    fn format(&self, f: defmt::Formatter<'_>) {
        let Site { statement, file, line, .. } = *self.site;
        defmt::write!(f, "{} in `{=str}` at {=str}:{=u32}", self.kind(), statement, file, line);
        if let Some(value) = self.value {
            defmt::write!(f, ", on the value {=i64}", value);
        }
    }
}
