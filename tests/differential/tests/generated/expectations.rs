//! Theorem 2 of the pBLIMP paper: the weakest preexpectation is the expectation that is found by
//! running the reference semantics on every sequence of readings. The prover's verdicts agree.

use std::collections::HashMap;
use std::ops::ControlFlow;

use blimp_lang::ir::{ForeignId, Model, Rational, Scalar, SiteId, Var};
use blimp_logic::generated::Constants;
use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::reference::{Distribution, Event, Outside, Setting, State, Stop, Watcher};
use blimp_logic::settings::Settings;
use differential::generator::experiment;

use crate::{function, lowered};

/// A model with more runs than this is left out.
const RUNS: usize = 300;

/// Gives each sequence of readings in turn.
struct Readings<'a> {
    model: &'a Model,
    /// Each reading, and the last that it may be.
    script: Vec<(i128, i128)>,
    at: usize,
}

impl Outside for Readings<'_> {
    fn value(&mut self, var: Var) -> i128 {
        let last = if self.model[var].ty == Scalar::Bool { 1 } else { 2 };
        self.script.extend((self.at == self.script.len()).then_some((0, last)));
        self.at += 1;
        self.script[self.at - 1].0
    }

    fn element(&self, _: ForeignId, _: &[i128]) -> i128 {
        unreachable!("generated models have their own tables")
    }
}

/// What a run adds to the expectation, or `None` if its number has no value.
struct Share(Option<Rational>);

impl Watcher<Distribution> for Share {
    fn measures(&mut self, _: SiteId, number: Option<Rational>, state: &State<Distribution>) {
        self.0 = number.map(|number| number * state.belief.chance());
    }

    fn see(&mut self, _: Event, _: &State<Distribution>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

fn forward(model: &Model) -> Option<Rational> {
    let (mut sum, mut readings) = (Rational::default(), Readings { model, script: vec![], at: 0 });
    for _ in 0..RUNS {
        let mut share = Share(Some(Rational::default()));
        let setting = Setting { outside: &mut readings, watcher: &mut share, truth: None };
        match State::<Distribution>::default().call_in(model, function(model, "new"), &[], setting)
        {
            Ok(_) => sum += share.0?,
            Err(Stop::Failed(_)) => {}
            Err(_) => return None,
        }
        while readings.script.pop_if(|(value, last)| value == last).is_some() {}
        let Some(last) = readings.script.last_mut() else { return Some(sum) };
        (last.0, readings.at) = (last.0 + 1, 0);
    }
    None
}

#[test]
fn wp_is_the_expectation_computed_forward() {
    let seeds = std::env::var("BLIMP_SEEDS").unwrap_or_else(|_| "0..100".to_owned());
    let (from, to) = seeds.split_once("..").unwrap();
    let (seeds, mut fractions) = (from.parse::<u64>().unwrap()..to.parse().unwrap(), 0);
    for seed in seeds.clone() {
        let source = experiment(seed);
        let model = |claim: &str| lowered(source.replace("CLAIM", claim)).1;
        let prover = |claim: &str| {
            Prover::new(model(claim), Constants::default(), "m.rs", Settings::default())
        };
        let Some(exact) = forward(&model("<= 1.0")) else { continue };
        fractions += usize::from(!exact.is_integer());
        let value = prover("<= 1.0").value("it", &HashMap::new(), None);
        assert_eq!(value.as_ref(), Ok(&exact), "seed {seed}\n{source}");

        let exact = format!("{}.0 / {}.0", exact.numer(), exact.denom());
        let verdict = prover(&format!("== {exact}")).verdict("it");
        assert!(matches!(verdict, Verdict::Proved(_)), "seed {seed}: {verdict}\n{source}");
        let tight = [format!("<= {exact} - 1e-12"), format!(">= {exact} + 1e-12")];
        let verdict = prover(&tight[(seed / 2 % 2) as usize]).verdict("it");
        assert!(matches!(verdict, Verdict::Refuted { .. }), "seed {seed}: {verdict}\n{source}");
    }
    assert!(fractions * 3 >= seeds.count(), "only {fractions} expectations are fractions");
}
