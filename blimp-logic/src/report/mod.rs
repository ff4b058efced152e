//! The messages of tests that fail: what is claimed, where, what was found and what to do.

mod chance;
pub(crate) mod constants;
mod path;
mod table;
mod test;
pub(crate) mod ties;
pub(crate) mod trace;
pub(crate) mod values;

use std::collections::BTreeSet;
use std::fmt::Write;

use blimp_lang::ir::{Cause, Claim, Model, Obligation, Role, SiteId, Var};

use crate::bdd::Exhausted;
use crate::ehl::{Goal, Obstacle, Trace};

use crate::replay::Run;
use crate::settings::Settings;
use crate::smt::Trouble;
use crate::wp::Doubt;
use values::Values;

/// What stood in the way of the attempts on a model.
#[derive(Default)]
pub(crate) struct Doubts {
    pub obstacles: Vec<Obstacle>,
    /// Whether a product was too costly to compute.
    pub approximated: bool,
    /// The variables that kept growing.
    pub counters: BTreeSet<Var>,
}

#[derive(Clone, Copy)]
pub(crate) struct Report<'a> {
    pub model: &'a Model,
    pub file: &'a str,
    pub obligation: &'a Obligation,
    /// The field that has the label of control, in the model of a mission.
    pub label: Option<Var>,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn exhausted(budget: Exhausted, settings: &Settings) -> String {
    match budget {
        Exhausted::Time => format!(
            "The search ran out of its time budget, {} s for the model: raise BLIMP_TIME.",
            settings.time.as_secs_f64()
        ),
        Exhausted::Memory => format!(
            "The search ran out of its memory budget, {} MiB: raise BLIMP_MEMORY.",
            settings.memory >> 20
        ),
    }
}

impl<'a> Report<'a> {
    fn values(self) -> Values<'a> {
        Values { model: self.model, module: None }
    }

    fn place(self, site: SiteId) -> String {
        format!("  --> {}:{}\n      {}\n", self.file, self.model[site].line, self.model[site].text)
    }

    /// What goes wrong at `site`, and what to do about it.
    fn fault(self, site: SiteId) -> (String, &'static str) {
        const BOUND: &str = "Bound the operands, with a `#[requires]` if they are parameters, or use a wider type or a `saturating_*` or `wrapping_*` method.";
        match (self.model[site].cause, self.obligation.claim) {
            (Cause::Range(range), _) => (
                format!("a value leaves its range {range}"),
                "Widen the range, clamp the value, or keep the controller from getting there.",
            ),
            (Cause::Arithmetic(ty), _) => (format!("a result does not fit `{}`", ty.name()), BOUND),
            (Cause::DivisionByZero, _) => (
                "a divisor is zero".to_owned(),
                "Test the divisor first, or rule this out with a `#[requires]`.",
            ),
            (Cause::Shift, _) => ("a shift is out of range".to_owned(), BOUND),
            (Cause::Clamp, _) => (
                "the bounds of a `clamp` are the wrong way round".to_owned(),
                "Test them first, or rule this out with a `#[requires]`.",
            ),
            (Cause::EmptyRange, _) => (
                "a `sample!` is from a range that has no value".to_owned(),
                "Test its ends first, or rule this out with a `#[requires]`.",
            ),
            (Cause::Index, _) => (
                "an index is out of bounds".to_owned(),
                "Test the index first, or rule this out with a `#[requires]`.",
            ),
            (Cause::NoChoice, _) => (
                "a `choose!` has no value in some world".to_owned(),
                "That world is silently dropped. Give it a value, or drop it with `assume!` if it cannot be.",
            ),
            (Cause::Requires, _) => (
                "a method is called where its `#[requires]` is false".to_owned(),
                "Test the condition before the call, or require it of the caller too.",
            ),
            (_, Claim::Invariant) if self.label.is_some() => {
                ("the assertion is false".to_owned(), "")
            }
            (_, Claim::Ensures) => ("the postcondition is false".to_owned(), ""),
            (_, Claim::Check) => ("the `check!` fails".to_owned(), ""),
            _ => ("the invariant is false".to_owned(), ""),
        }
    }

    pub fn refutation(self, run: &Run) -> String {
        let site = run.event.site().unwrap_or(self.obligation.sites[0]);
        let (values, (fault, advice), name) =
            (self.values(), self.fault(site), &self.obligation.name);
        let when = match run.rows.len() - 1 {
            0 => format!("in `{}`", self.model.functions[run.calls[0].function].name),
            steps => format!("after {}", counted(steps, "step")),
        };
        let mut out = format!(
            "`{name}`: {fault}, {when}\n{}\nThe shortest run found, replayed on the reference semantics:\n\n{}\n",
            self.place(site),
            table::table(values, run)
        );
        if let Some(label) = self.label {
            _ = writeln!(
                out,
                "Its path through the graph: {}\n",
                path::path(self.model, label, run)
            );
        }
        for (query, answer) in &run.answers {
            let worlds: Vec<_> = answer
                .worlds
                .iter()
                .map(|world| values.world(world.clone()))
                .filter(|world| !world.is_empty())
                .map(|world| format!("\n    {world}"))
                .collect();
            let by = ["", ", by this world:", ", by these two worlds:"][worlds.len()];
            _ = writeln!(
                out,
                "`{}` is {}{by}{}",
                self.model[*query].name,
                values.scalar(self.model[*query].ty, answer.value),
                worlds.concat()
            );
        }
        if let Some(value) = run.offending {
            match self.model[site].cause {
                Cause::Range(_) => _ = writeln!(out, "The value is {value}."),
                // Arithmetic on the model's integers saturates at these, far beyond any type.
                Cause::Arithmetic(_) if value.unsigned_abs() >= i128::MAX.unsigned_abs() => {
                    out += "The result has more than 127 bits.\n";
                }
                Cause::Arithmetic(_) => _ = writeln!(out, "The result is {value}."),
                Cause::Index => _ = writeln!(out, "The index is {value}."),
                Cause::Shift => _ = writeln!(out, "The shift is by {value}."),
                _ => {}
            }
        }
        let world = run.world.clone().map(|world| values.world(world)).unwrap_or_default();
        if !world.is_empty() {
            _ = writeln!(out, "It fails in this world:\n    {world}");
        }
        if run.rows.iter().any(|row| !row.given.is_empty()) {
            out += "A proof takes what ordinary Rust gives to be any value of its type. The table shows the values of this run.\n";
        }
        _ = writeln!(out, "{advice}");
        let test = test::test(self.model, name, run).filter(|_| self.label.is_none()).map(|test| {
            format!("\n\nTo replay it, paste this beside `{}`:\n\n{test}", self.model.name)
        });
        out.trim_end().to_owned() + &test.unwrap_or_default()
    }

    /// What `goal` asks to be reached.
    fn destination(self, goal: &Goal) -> (String, SiteId) {
        let site = goal.iter().find_map(|event| event.site()).unwrap_or(self.obligation.sites[0]);
        let function = self.model.functions.iter().find(|function| function.site == site);
        (
            function.map_or("reaches this claim".to_owned(), |function| {
                format!("gets through `{}`", function.name)
            }),
            site,
        )
    }

    pub fn vacuity(self, goal: &Goal, blocked: &[SiteId]) -> String {
        let (destination, site) = self.destination(goal);
        let mut out = format!(
            "`{}`: no run {destination}, so what is claimed there is vacuous\n{}\n",
            self.obligation.name,
            self.place(site)
        );
        blocked
            .iter()
            .take(3)
            .for_each(|site| _ = write!(out, "Nothing gets past this:\n{}", self.place(*site)));
        out + "Look for a `#[requires]`, an `assume!` or a branch that can never hold, and at the other tests that fail."
    }

    pub fn unmodelled(self, run: &Run, guess: Var) -> String {
        let place = self.place(run.event.site().unwrap_or(self.obligation.sites[0]));
        format!(
            "`{}`: the claim depends on `{}`, which ordinary Rust computes or may change, so a proof takes it to be anything\n{place}\nSay it with operators and `matches!`, on variables that no closure, macro or `&mut` borrow changes.",
            self.obligation.name, self.model[guess].name
        )
    }

    pub fn unanswered(self, trouble: &Trouble) -> String {
        format!("`{}` was not decided: {trouble}", self.obligation.name)
    }

    fn stuck(self, trace: &Trace, out: &mut String) {
        let (values, model) = (self.values(), self.model);
        let of = |role_is_hidden, side: usize| {
            values.world(
                trace
                    .start
                    .iter()
                    .filter(|entry| (model[entry.0].role == Role::Hidden) == role_is_hidden)
                    .map(|(var, both)| (*var, both[side])),
            )
        };
        *out += "It is not inductive. This state meets the invariants, though it may be one that no run reaches:\n";
        let second = Some(of(true, 1)).filter(|second| *second != of(true, 0)).unwrap_or_default();
        for (label, text) in
            [("observable", of(false, 0)), ("a world", of(true, 0)), ("another", second)]
        {
            *out += &if text.is_empty() { text } else { format!("    {label}: {text}\n") };
        }
        let given = trace
            .given
            .iter()
            .map(|(var, value)| format!(", where {} = {value}", model[*var].name))
            .collect::<String>();
        _ = writeln!(
            out,
            "From there, {} may break it{given}.",
            trace
                .calls
                .first()
                .map_or("the loop".to_owned(), |call| format!("`{}`", values.call(call)))
        );
        *out += "If that state cannot be reached, add an `#[invariant]` that rules it out.\n";
    }

    pub fn unknown(
        self,
        goal: &Goal,
        stuck: Option<&Trace>,
        (doubts, weighted): (&Doubts, &[Doubt]),
        settings: &Settings,
    ) -> String {
        let (name, (destination, site)) = (&self.obligation.name, self.destination(goal));
        let is_vacuity = self.obligation.claim == Claim::NotVacuous;
        let site = stuck.and_then(|trace| trace.site).filter(|_| !is_vacuity).unwrap_or(site);
        let what = if is_vacuity {
            format!("no run was found that {destination}")
        } else {
            format!(
                "no run was found in which {}, and no proof that there is none",
                self.fault(site).0
            )
        };
        let mut out = format!("`{name}`: {what}\n{}\n", self.place(site));
        out += &self.doubts(
            weighted.iter().filter(|doubt| !is_vacuity || !matches!(doubt, Doubt::NotInductive(_))),
            settings,
        );
        stuck
            .filter(|trace| !trace.start.is_empty() && !is_vacuity && weighted.is_empty())
            .into_iter()
            .for_each(|trace| self.stuck(trace, &mut out));
        let counters: BTreeSet<_> =
            doubts.counters.iter().filter_map(|var| values::name(self.model, *var)).collect();
        let advice = if self.obligation.claim == Claim::NoOverflow {
            "If it counts without end, use `saturating_add` or `wrapping_add`; if not, bound"
        } else {
            "If the claim depends on it, bound"
        };
        for counter in counters {
            _ = writeln!(
                out,
                "`{counter}` grows for too many rounds to follow. {advice} it in an `#[invariant]`."
            );
        }
        let reasons = doubts.obstacles.iter().map(|obstacle| match obstacle {
            Obstacle::Exhausted(budget) => exhausted(*budget, settings),
            Obstacle::Table(name) => format!("`{name}` reads a table that is no const or is too large, so its elements are taken to be anything."),
            Obstacle::Width => "A product or a power may pass 127 bits: narrow its operands.".to_owned(),
        });
        reasons
            .collect::<BTreeSet<_>>()
            .into_iter()
            .for_each(|reason| _ = out.contains(&reason) || writeln!(out, "{reason}").is_ok());
        if settings.solver.is_none() && !is_vacuity && doubts.approximated {
            out += "Products of wide variables need an external solver: install z3 or cvc5, and set BLIMP_SOLVER to its name.\n";
        }
        out.trim_end().to_owned()
    }
}
