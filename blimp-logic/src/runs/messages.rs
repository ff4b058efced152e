//! What a test and the process that it starts say to each other.

use std::str::SplitAsciiWhitespace;

use blimp_lang::ir::Wire;

/// A call of the compiled code.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Call {
    /// The index of its function in the model.
    pub function: usize,
    /// The scalars of its arguments, as its driver takes them.
    pub arguments: Vec<i128>,
    /// What it observes: the index of each among the function's readings, and its value.
    pub readings: Vec<(usize, i128)>,
    /// How many rounds of a program's loop a `Sim` may make.
    pub rounds: usize,
    /// Whether it is known to come to an end.
    pub ends: bool,
    /// The result that the reference semantics gives, if the compiled code must give the same.
    pub expected: Option<Vec<i128>>,
}

/// Some runs of the prover's, as calls of the compiled code.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scripts {
    pub(super) runs: Vec<Vec<Call>>,
}

/// A run in which the compiled code does not do what was proved.
#[derive(Clone, Debug)]
pub(super) struct Finding {
    /// The obligation whose test is to fail.
    pub obligation: String,
    /// Whether the belief did not fit.
    pub is_exhaustion: bool,
    /// Whether the obligation's own claim is broken.
    pub breaks_claim: bool,
    pub calls: Vec<Call>,
    /// The explanation, with the run.
    pub report: String,
    /// The run as CSV.
    pub trace: String,
}

/// What is known of the `memory` that would have served.
#[derive(Clone, Debug, Default)]
pub(super) struct Size {
    /// The most that was too little for the run that failed.
    pub too_little: usize,
    /// The least that got through it.
    pub for_run: Option<usize>,
    /// What got through it and through other runs, and how many calls those have.
    pub for_all: Option<(usize, usize)>,
}

/// What a child process is to do.
pub(super) enum Job {
    /// Seeded simulations.
    Simulate,
    /// These runs. What breaks no claim in them is a finding for this obligation.
    Replay(String, Scripts),
    /// To find the memory that this run needs.
    Measure(Vec<Call>),
}

/// What it reports, as soon as it knows.
pub(super) enum News {
    Found(Finding),
    Measured(Size),
    /// Something that fails no test, and that the user may want to know.
    Note(String),
    Finished,
}

macro_rules! structs {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut String) {
                $(self.$field.write(out);)*
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                Some(Self { $($field: Wire::read(words)?),* })
            }
        }
    )*};
}
structs! {
    Call { function, arguments, readings, rounds, ends, expected }
    Finding { obligation, is_exhaustion, breaks_claim, calls, report, trace }
    Scripts { runs }
    Size { too_little, for_run, for_all }
}

macro_rules! enums {
    ($($name:ident { $($variant:ident $(($($field:ident),*))?),* })*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut String) {
                match self {
                    $(Self::$variant $(($($field),*))? => {
                        out.push_str(concat!(stringify!($variant), " "));
                        $($($field.write(out);)*)?
                    })*
                }
            }

            fn read(words: &mut SplitAsciiWhitespace) -> Option<Self> {
                match words.next()? {
                    $(stringify!($variant) => {
                        $($(let $field = Wire::read(words)?;)*)?
                        Some(Self::$variant $(($($field),*))?)
                    })*
                    _ => None,
                }
            }
        }
    )*};
}
enums! {
    Job { Simulate, Replay(obligation, scripts), Measure(run) }
    News { Found(finding), Measured(size), Note(text), Finished }
}
