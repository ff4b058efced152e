//! The messages about expectations and bounds.

use std::cmp::Ordering;
use std::fmt::Write;

use blimp_lang::ir::{Cause, Claim, Expr, Scalar, SiteId, Stmt, shown};

use super::{Report, counted, exhausted};
use crate::bdd::Exhausted;
use crate::settings::Settings;
use crate::wp::{Doubt, Evidence, WORLDS};

/// How many runs are shown, and how many readings or calls at each end of a long one.
const RUNS: usize = 5;
const ENDS: usize = 5;

pub(super) fn folded(mut items: Vec<String>) -> Vec<String> {
    if let Some(more @ 2..) = items.len().checked_sub(2 * ENDS) {
        items.splice(ENDS..ENDS + more, [format!("({more} more)")]);
    }
    items
}

impl Report<'_> {
    fn reading_name(self, site: SiteId) -> String {
        let mut name = format!("line {}", self.model[site].line);
        self.model.walk(&mut |stmt| match stmt {
            Stmt::Observe { reading: Expr::Var(var), site: own, .. } if *own == site => {
                name.clone_from(&self.model[*var].name)
            }
            _ => {}
        });
        name
    }

    fn reading(self, site: SiteId, value: i128) -> String {
        let ty = if let Cause::Reading(ty) = self.model[site].cause { ty } else { Scalar::Bool };
        self.values().scalar(ty, value)
    }

    /// A reading is named where the one before it has another name.
    fn readings(self, readings: &[(SiteId, i128)]) -> String {
        let mut last = String::new();
        let each = |(site, value): &(SiteId, i128)| {
            let (name, value) = (self.reading_name(*site), self.reading(*site, *value));
            if std::mem::replace(&mut last, name.clone()) == name {
                value
            } else {
                format!("{name} = {value}")
            }
        };
        if readings.is_empty() {
            "none".to_owned()
        } else {
            folded(readings.iter().map(each).collect()).join(", ")
        }
    }

    pub fn exceeded(self, site: SiteId, evidence: &Evidence) -> String {
        let Evidence { upper, calls, earlier, value, is_exact, limit, shares, count, .. } =
            evidence;
        let degree = if *is_exact {
            ""
        } else if *upper {
            "at least "
        } else {
            "at most "
        };
        let relation = match value.cmp(limit) {
            Ordering::Less => "which is below",
            Ordering::Equal => "so it reaches",
            Ordering::Greater => "which is above",
        };
        let mut out = format!(
            "`{}`: the expectation is {degree}{}, {relation} its limit of {}\n{}\n",
            self.obligation.name,
            shown(value),
            shown(limit),
            self.place(site)
        );
        let (last, before) =
            calls.split_last().map_or((None, &[][..]), |(last, before)| (Some(last), before));
        let drawn = last.map(|call| self.values().call_without_readings(call)).unwrap_or_default();
        _ = write!(out, "That is for `{drawn}`");
        if self.obligation.claim == Claim::Bound {
            _ = write!(
                out,
                ", from the head of the loop, when the readings so far are: {}",
                self.readings(earlier)
            );
        }
        out += if before.is_empty() { ".\n" } else { ", after these calls:\n" };
        for call in folded(before.iter().map(|call| self.values().call(call)).collect()) {
            _ = writeln!(out, "    {call}");
        }
        if shares.is_empty() {
            return out + "No run comes to its end, and one that fails or never ends counts as 0.";
        }
        out += "The readings that add most, replayed on the reference semantics:\n\n";
        let rows = shares.iter().take(RUNS).map(|share| {
            let others = if share.is_merged { ", and others that end alike" } else { "" };
            [shown(&share.chance), shown(&share.value), self.readings(&share.readings) + others]
        });
        let rows: Vec<_> =
            [["chance", "value", "readings"].map(str::to_owned)].into_iter().chain(rows).collect();
        let [chances, values] =
            [0, 1].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
        for [chance, value, readings] in rows {
            _ = writeln!(out, "  {chance:chances$}  {value:values$}  {readings}");
        }
        if *count > RUNS {
            _ = writeln!(out, "  and {}", counted(count - RUNS, "other"));
        }
        out.trim_end().to_owned()
    }

    pub fn undecided(self, site: SiteId, doubts: &[Doubt], settings: &Settings) -> String {
        let reasons = self.doubts(doubts.iter(), settings);
        format!(
            "`{}` was neither proved nor refuted\n{}\n{}",
            self.obligation.name,
            self.place(site),
            reasons.trim_end()
        )
    }

    /// The first doubt of each kind. Those that only follow from others come last, or not at all.
    pub fn doubts<'d>(
        self,
        doubts: impl Iterator<Item = &'d Doubt>,
        settings: &Settings,
    ) -> String {
        let mut kinds = std::collections::HashSet::new();
        let mut doubts: Vec<_> =
            doubts.filter(|doubt| kinds.insert(std::mem::discriminant(*doubt))).collect();
        let has_bound =
            doubts.iter().any(|doubt| matches!(doubt, Doubt::Exceeded(_) | Doubt::Negative(..)));
        let is_alone = doubts.len() == 1;
        doubts.retain(|doubt| match doubt {
            Doubt::Undecided => is_alone,
            Doubt::Unbounded | Doubt::Time | Doubt::Size => !has_bound,
            _ => true,
        });
        doubts.into_iter().map(|doubt| self.doubt(doubt, settings) + "\n").collect()
    }

    fn doubt(self, doubt: &Doubt, settings: &Settings) -> String {
        let state = |text: &str| {
            if text.is_empty() {
                ".\n".to_owned()
            } else {
                format!(", in this state, which may be one that no run reaches:\n{text}")
            }
        };
        match doubt {
            Doubt::Time => exhausted(Exhausted::Time, settings),
            Doubt::Size => format!("There are too many cases, or more than {WORLDS} worlds whose probabilities matter. Narrow the ranges, or raise BLIMP_MEMORY."),
            Doubt::Table(table) => format!("`{}` reads a table that is no const. Make it one.", self.model[*table].name),
            Doubt::Division => "A real number may be divided by 0. Test the divisor first, or rule that out with a `#[requires]`.".to_owned(),
            Doubt::Undefined => "A number in the claim may overflow, or have no value.".to_owned(),
            Doubt::Settled(site) => format!(
                "An expectation draws each reading from the model, and this one is already settled:\n{}Observe each reading once, as it comes, and let nothing else depend on it.",
                self.place(*site)
            ),
            Doubt::Unreadable(site, value) => format!(
                "The model can give {} here, and the reading can never be that:\n{}Widen the reading's type, or clamp the model's value.",
                self.reading(*site, *value), self.place(*site)
            ),
            Doubt::Unbounded => "A loop goes on for more rounds than can be summed. An upper limit needs a `#[bound]` on it, and a lower one must be passed within some rounds.".to_owned(),
            Doubt::Solver(trouble) => format!("It is not linear, and {}", trouble.about_products()),
            Doubt::NotInductive(text) => format!(
                "It is not inductive: it fails{}If that cannot be reached, add an `#[invariant]` that rules it out.", state(text)
            ),
            Doubt::Exceeded(parts) => {
                let (site, text, [sum, limit]) = &**parts;
                let (what, advice) = match site {
                    Some(site) => (format!("The bound `{}` is not inductive. One round from it", self.model[*site].text), "Raise the bound there, or rule the state out with an `#[invariant]`."),
                    None => ("The bounds do not give the claim. With them the call".to_owned(), "Lower a bound there, or raise the limit."),
                };
                format!("{what} comes to {}, where {} is allowed{}{advice}", shown(sum), shown(limit), state(text))
            }
            Doubt::Negative(site, text) => {
                let what = site.map_or("What is averaged".to_owned(), |site| format!("The bound `{}`", self.model[site].text));
                format!("{what} is negative{}A bound proves something only of numbers that never are. Rule that out with a `#[requires]`, or add a constant to each side.", state(text))
            }
            Doubt::Depends(name) => format!("It depends on `{name}`. If that is a parameter, say its value with `given`."),
            Doubt::Unclaimed => "A bound needs a claim such as `#[ensures(expected(..) <= ..)]` on its function.".to_owned(),
            Doubt::Unmet => "The arguments do not meet the `#[requires]`.".to_owned(),
            Doubt::Undecided => "It turns on a product of unknowns, or on a value that ordinary Rust gives, and no run was found that breaks it.".to_owned(),
        }
    }
}
