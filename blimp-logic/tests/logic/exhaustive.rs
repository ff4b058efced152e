//! Verdicts on generated models agree with an exhaustive search of the reference semantics.
//!
//! `BLIMP_SEEDS=1000..2000` tests other seeds than the usual ones.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use blimp_lang::ir::{Claim, ForeignId, Function, Model, Obligation, SiteId, Var};
use blimp_logic::prover::{Proof, Verdict};
use blimp_logic::reference::{Event, Outside, Setting, State};
use blimp_logic::settings::Settings;

use crate::generator::{READINGS, source};
use crate::{SOLVERS, induction_only, model, verdicts_with};

/// A model with more states than this is left out.
const STATES: usize = 400;

/// Gives each sequence of values in turn, counting up like an odometer.
struct Odometer<'a> {
    model: &'a Model,
    /// Each value, and the last that it may be.
    digits: Vec<(i128, i128)>,
    at: usize,
}

impl Outside for Odometer<'_> {
    fn value(&mut self, var: Var) -> i128 {
        let range = self.model[var].range;
        self.digits.extend(
            (self.at == self.digits.len())
                .then(|| (range.lo.max(*READINGS.start()), range.hi.min(*READINGS.end()))),
        );
        self.at += 1;
        self.digits[self.at - 1].0
    }

    fn element(&self, _: ForeignId, _: &[i128]) -> i128 {
        unreachable!("generated models have their own tables")
    }
}

/// Makes a call with every input. It gives the state and the result after each that succeeds.
pub fn calls(
    model: &Model,
    function: &Function,
    state: &State,
    events: &mut Vec<Event>,
) -> Vec<(State, Vec<i128>)> {
    let (mut odometer, mut ends) = (Odometer { model, digits: Vec::new(), at: 0 }, Vec::new());
    loop {
        let arguments: Vec<_> = function.parameter_vars().map(|var| odometer.value(var)).collect();
        let (setting, mut after) =
            (Setting { outside: &mut odometer, watcher: events, truth: None }, state.clone());
        let result = after.call_in(model, function, &arguments, setting);
        ends.extend(result.ok().map(|result| (after, result)));
        while odometer.digits.pop_if(|(value, last)| value == last).is_some() {}
        let Some(last) = odometer.digits.last_mut() else { return ends };
        (last.0, odometer.at) = (last.0 + 1, 0);
    }
}

/// All that can happen in any run.
fn events(model: &Model) -> Option<BTreeSet<Event>> {
    let (mut events, mut seen, mut open) = (Vec::new(), BTreeSet::new(), vec![<State>::default()]);
    while let Some(state) = open.pop() {
        for function in model
            .functions
            .iter()
            .filter(|function| function.kind.has_receiver() != state.belief.is_empty())
        {
            let ends = calls(model, function, &state, &mut events).into_iter().map(|end| end.0);
            open.extend(ends.filter(|after| function.kind.is_kept() && seen.insert(after.clone())));
        }
        events = Vec::from_iter(BTreeSet::from_iter(events));
        if seen.len() > STATES {
            return None;
        }
    }
    Some(events.into_iter().collect())
}

pub fn holds(model: &Model, obligation: &Obligation, events: &BTreeSet<Event>) -> bool {
    let is_reached = |site: &SiteId| {
        events
            .iter()
            .any(|event| matches!(event, Event::Reaches(copy) if model[*copy] == model[*site]))
    };
    match obligation.claim {
        Claim::NotVacuous => obligation.sites.iter().all(is_reached),
        _ => !obligation.sites.iter().any(|site| events.contains(&Event::Breaks(*site))),
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Model,
    Proved(Proof),
    Refuted,
    Unknown,
}

fn compare(usual: Range<u64>, settings: &Settings) -> BTreeMap<Outcome, usize> {
    let mut counts = BTreeMap::new();
    for seed in crate::seeds(usual) {
        let source = source(seed);

        let model = model(&source);
        let Some(events) = events(&model) else { continue };
        *counts.entry(Outcome::Model).or_default() += 1;

        let verdicts = verdicts_with(&source, settings.clone());

        for obligation in model.obligations() {
            let (verdict, holds) =
                (&verdicts[&obligation.name], holds(&model, &obligation, &events));
            let (outcome, is_right) = match verdict {
                Verdict::Proved(proof) => (Outcome::Proved(*proof), holds),
                Verdict::Refuted { .. } => (Outcome::Refuted, !holds),
                Verdict::Unknown(why) => {
                    (Outcome::Unknown, !why.contains("has a bug") && !why.contains("` failed: "))
                }
            };
            assert!(is_right, "seed {seed}, `{}`:\n{verdict}\n{source}", obligation.name);
            if outcome == Outcome::Unknown && settings.strengthen {
                println!("seed {seed}: {verdict}");
            }
            *counts.entry(outcome).or_default() += 1;
        }
    }
    let (unknown, all) = (
        counts.get(&Outcome::Unknown).unwrap_or(&0),
        counts.values().sum::<usize>() - counts[&Outcome::Model],
    );
    println!("{counts:?}\nunknown: {unknown} of {all} obligations");
    counts
}

#[test]
fn verdicts_agree_with_exhaustive_search() {
    let counts = compare(0..300, &Settings { memory: 256 << 20, ..Settings::default() });
    assert!(counts[&Outcome::Model] >= 250);
    // Each way to a verdict is well used, and few claims are left over.
    for outcome in [Proof::Induction, Proof::Strengthening, Proof::Enumeration]
        .map(Outcome::Proved)
        .into_iter()
        .chain([Outcome::Refuted])
    {
        assert!(counts[&outcome] >= 10, "{outcome:?}");
    }
    assert!(
        counts
            .get(&Outcome::Unknown)
            .is_none_or(|unknown| *unknown <= counts[&Outcome::Model] / 50)
    );
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn solvers_agree_with_exhaustive_search() {
    for (solver, seeds) in SOLVERS.into_iter().zip([0..18, 30..42]) {
        let counts = compare(
            seeds,
            &Settings { time: Duration::from_secs(3), ..induction_only(Some(solver)) },
        );
        assert!(counts[&Outcome::Proved(Proof::Solver)] >= 20);
    }
}
