//! The message for a claim that holds for exact probabilities, and is not proved for rounded ones.

use std::fmt::Write;

use blimp_lang::ir::{Model, Rational, Site, Var, as_decimal};
use num_traits::ToPrimitive;

use super::chance::folded;
use super::{Report, table};
use crate::ehl::Call;
use crate::replay::Run;
use crate::rounding::{Comparison, Precision, Sides, Tie};

/// The most comparisons that are named.
const MAX_NAMED: usize = 4;

/// What is known of whether a comparison is ever a tie.
#[derive(Clone)]
pub(crate) enum Reached {
    Never,
    /// It is one in the last of these calls.
    At(Tie, Vec<Call>),
    Perhaps,
}

/// What shows that a claim is false for some outcome of a tie.
pub(crate) enum Breach {
    Run(Box<Run>),
    /// The refutation of an expectation.
    Expectation(String),
}

pub(crate) struct TieReport<'a> {
    /// That on the model as it was written.
    pub report: Report<'a>,
    pub rounded: &'a Model,
    pub comparisons: &'a [Comparison],
    pub precision: &'a Precision,
}

/// A number, with enough digits to tell it from one that it ties with.
fn number(value: &Rational) -> String {
    as_decimal(value, 18)
        .unwrap_or_else(|| format!("about {:?}", value.to_f64().unwrap_or_default()))
}

fn sides(sides: Sides, tie: &Tie) -> String {
    let [first, second] = tie.values.each_ref().map(number);
    match sides {
        Sides::Probability => format!("The probability is {first} and the threshold is {second}"),
        Sides::Computed | Sides::Floats => {
            format!("The computed number is {first} and the threshold is {second}")
        }
        Sides::BothRounded => format!("Its sides are {first} and {second}"),
        Sides::Modes => format!("Two of its values have the probabilities {first} and {second}"),
    }
}

impl TieReport<'_> {
    /// `reached` has an entry for each comparison.
    pub fn text(&self, reached: &[Reached], breach: Option<Breach>) -> String {
        let obligation = self.report.obligation;
        let broken = match &breach {
            Some(Breach::Run(run)) => run.event.site(),
            _ => None,
        };
        let what = match breach {
            Some(_) => "but not for both outcomes of a tie",
            None => "but was not proved for both outcomes of a tie",
        };
        let mut out = format!(
            "`{}` holds for exact probabilities, {what}\n{}\n",
            obligation.name,
            self.report.place(broken.unwrap_or(obligation.sites[0]))
        );
        let named = self.named(reached);
        for (comparison, reached) in &named {
            self.describe(comparison, reached, &mut out);
        }
        let rounding = self.precision.probability().to_f64().unwrap_or_default();
        let cause = if named.iter().all(|(own, _)| own.sides == Sides::Floats) {
            "The device rounds each sum and product".to_owned()
        } else {
            format!("The device may have a probability off by up to {rounding:.0e} of its value")
        };
        _ = writeln!(out, "{cause}, so at a tie it may take either branch.\n");
        match breach {
            Some(Breach::Run(run)) => self.show_run(*run, &mut out),
            Some(Breach::Expectation(refutation)) => {
                _ = writeln!(out, "With the worse outcome of each tie:\n{refutation}\n");
            }
            None => {}
        }
        out + &Self::cures(&named)
    }

    /// The comparisons that are seen to be ties, or if there are none, those that may be.
    fn named<'r>(&self, reached: &'r [Reached]) -> Vec<(&Comparison, &'r Reached)> {
        let has_tie = reached.iter().any(|reached| matches!(reached, Reached::At(..)));
        let has_doubt = reached.iter().any(|reached| matches!(reached, Reached::Perhaps));
        let mut named = Vec::new();
        let mut places = Vec::<&Site>::new();
        for (comparison, reached) in self.comparisons.iter().zip(reached) {
            let is_named = match reached {
                Reached::At(..) => true,
                Reached::Perhaps => !has_tie,
                Reached::Never => !has_tie && !has_doubt,
            };
            // An `==` is two comparisons, and inlining copies one.
            let place = &self.rounded[comparison.site];
            if is_named && !places.contains(&place) && named.len() < MAX_NAMED {
                places.push(place);
                named.push((comparison, reached));
            }
        }
        named
    }

    fn describe(&self, comparison: &Comparison, reached: &Reached, out: &mut String) {
        let place = Report { model: self.rounded, ..self.report }.place(comparison.site);
        let Reached::At(tie, calls) = reached else {
            _ = writeln!(
                out,
                "No run was found in which this is a tie, but the proof cannot rule one out:\n{place}"
            );
            return;
        };
        let calls = calls.iter().map(|call| format!("`{}`", self.report.values().call(call)));
        _ = writeln!(
            out,
            "This is a tie:\n{place}{}, in the last of these calls: {}.\n",
            sides(comparison.sides, tie),
            folded(calls.collect()).join(", ")
        );
    }

    fn show_run(&self, mut run: Run, out: &mut String) {
        let is_written = |var: &Var| var.0 < self.report.model.variables.len();
        for row in &mut run.rows {
            row.observable.retain(|var, _| is_written(var));
            row.given.retain(|(var, _)| is_written(var));
        }
        let site = run.event.site().unwrap_or(self.report.obligation.sites[0]);
        _ = writeln!(
            out,
            "With one of those branches {}. The table has the exact probabilities:\n\n{}",
            self.report.fault(site).0,
            table::table(self.report.values(), &run)
        );
    }

    fn cures(named: &[(&Comparison, &Reached)]) -> String {
        let has = |wanted: &[Sides]| named.iter().any(|(own, _)| wanted.contains(&own.sides));
        let mut cures = Vec::new();
        if has(&[Sides::Probability, Sides::Computed, Sides::Floats]) {
            cures.push("Move the threshold away from the values that the model reaches, or weaken the claim so that it holds for both outcomes.");
        }
        if has(&[Sides::BothRounded]) {
            cures.push("Add a margin to one side, as in `a > b + 0.001`, or weaken the claim so that it holds for both outcomes.");
        }
        if has(&[Sides::Modes]) {
            cures.push("Compare probabilities with a margin in place of `most_likely`, or weaken the claim so that it holds for each of the likeliest values.");
        }
        if named.iter().all(|(_, reached)| !matches!(reached, Reached::At(..))) {
            cures.push("If the model stays clear of the tie, say by how much in an `#[invariant]`, or raise BLIMP_TIME.");
        }
        cures.join("\n")
    }
}
