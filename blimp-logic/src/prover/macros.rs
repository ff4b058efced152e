//! Runs that pass through a macro which blimp cannot see into.
//!
//! The model lets such a macro return, or not, whenever it likes. That is right for a proof, but a run
//! found so may be one that the macro never makes. It refutes a claim only if the compiled code agrees.

use super::{Prover, Run, Verdict};

/// Says whether the compiled code breaks the claim of the named obligation in a run.
pub(crate) type Confirm = Box<dyn Fn(&Run, &str) -> bool + Send>;

impl Prover {
    pub(crate) fn confirming_by(self, confirm: Confirm) -> Self {
        Self { confirm: Some(confirm), ..self }
    }

    /// `verdict` on the obligation `name`, unless it is a refutation that rests on a guess about a macro.
    pub(super) fn unless_guessed(&self, verdict: Verdict, name: &str) -> Verdict {
        let Verdict::Refuted { run: Some(run), report, .. } = &verdict else { return verdict };
        let Some(guess) = &run.macro_guess else { return verdict };
        if self.confirm.as_ref().is_some_and(|confirm| confirm(run, name)) {
            return verdict;
        }
        let run = report.split_once('\n').map_or("", |(_headline, rest)| rest);
        Verdict::Unknown(format!(
            "`{name}` depends on what a macro does at `{guess}`, which blimp cannot see\n\
             A proof lets such a macro return at any time, or go on, and change the variables that it is given. \
             That allows the run below, which the compiled code was not seen to make. \
             Write out the macro's `if` and `return`, or give it a copy of the variable.\n{run}"
        ))
    }
}
