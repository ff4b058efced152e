//! A verdict with all that it rests on, as its test prints it.

use std::fmt;

use super::ties::Caveat;
use super::{Run, Verdict};

/// A verdict, and what a reader must know to trust it.
#[derive(Clone, Debug)]
pub struct Conclusion {
    /// What is known of the obligation.
    pub verdict: Verdict,
    /// What a proof leaves to rounding.
    pub(crate) caveats: Vec<Caveat>,
    /// The consts from outside the model: each as `NAME = value`, or the name of a table.
    pub(crate) constants: Vec<String>,
    /// The file that the model is written in.
    pub(crate) file: String,
    /// The runs that prove it, if it says that a function is not vacuous.
    pub(crate) witnesses: Vec<Run>,
}

impl fmt::Display for Conclusion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.verdict)?;
        if self.caveats.contains(&Caveat::WithinRounding) {
            write!(
                f,
                ", to within rounding\n\nAt a tie the device may take either branch, and the claim may then miss its own threshold by as much as the probability is rounded. A `check!` or a `#[requires]` may fail there. No run was found that comes so near."
            )?;
        }
        for caveat in &self.caveats {
            if let Caveat::Parameter(site) = caveat {
                write!(
                    f,
                    "\n\nThis assumes that there is no tie here, where the threshold is a parameter or comes from ordinary Rust:\n  --> {}:{}\n      {}\nIf it is within rounding of a value that is reached, the device may take the other branch.",
                    self.file, site.line, site.text
                )?;
            }
        }
        if !self.constants.is_empty() {
            write!(
                f,
                "\n\nThis is for the consts from outside the model as the test build has them:"
            )?;
            for constant in &self.constants {
                write!(f, "\n    {constant}")?;
            }
        }
        Ok(())
    }
}
