//! Tests of the reference semantics and the provers, on models given as text.
//!
//! Those that need z3 and cvc5 are ignored unless asked for, with `-- --include-ignored`.

mod cases;
mod claims;
mod errata;
mod exhaustive;
mod expectations;
mod generator;
mod missions;
mod ordinary;
mod probabilities;
mod processes;
mod reference;
mod reports;
mod solvers;
mod ties;
mod values;

use std::collections::BTreeMap;

use blimp_lang::ir::Model;
use blimp_logic::generated::Constants;
use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::settings::{Settings, Solver};
use proc_macro2::TokenStream;

const SOLVERS: [&str; 2] = ["z3", "cvc5"];

/// Those in `BLIMP_SEEDS`, or else the usual ones.
fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let asked = std::env::var("BLIMP_SEEDS").unwrap_or_default();
    asked.split_once("..").map_or(usual, |(from, to)| from.parse().unwrap()..to.parse().unwrap())
}

/// The model of a controller's module, or of a program, or else why it is refused.
fn parsed(source: &str) -> Result<Model, String> {
    let source = source
        .replace("#[blimp::controller]", "")
        .replace("#[blimp::controller(obligations = false)]", "")
        .replace("#[blimp::program]", "");
    let tokens: TokenStream = source.parse().unwrap();
    let is_module = tokens.clone().into_iter().any(|token| token.to_string() == "mod");
    let form = if is_module { blimp_lang::controller } else { blimp_lang::program };
    match form(TokenStream::new(), tokens) {
        Ok(accepted) => Ok(accepted.model),
        Err(refused) => Err(format!("{:?}", refused.messages().collect::<Vec<_>>())),
    }
}

fn model(source: &str) -> Model {
    parsed(source).unwrap_or_else(|why| panic!("{why}\n{source}"))
}

#[track_caller]
fn refusal(source: &str) -> String {
    parsed(source).err().unwrap_or_else(|| panic!("this is accepted:\n{source}"))
}

fn prover(source: &str) -> Prover {
    Prover::new(model(source), Constants::default(), "model.rs", Settings::default())
}

fn induction_only(solver: Option<&str>) -> Settings {
    Settings { strengthen: false, solver: solver.and_then(Solver::named), ..Settings::default() }
}

fn verdicts_with(source: &str, settings: Settings) -> BTreeMap<String, Verdict> {
    let mut prover = Prover::new(model(source), Constants::default(), "model.rs", settings);
    let names: Vec<_> =
        prover.obligations().iter().map(|obligation| obligation.name.clone()).collect();
    names.into_iter().map(|name| (name.clone(), prover.verdict(&name))).collect()
}

fn verdicts(source: &str) -> BTreeMap<String, Verdict> {
    verdicts_with(source, Settings::default())
}

/// Asserts that just these obligations are refuted, and that all the others are proved.
#[track_caller]
fn assert_refuted(source: &str, refuted: &[&str]) -> BTreeMap<String, Verdict> {
    let verdicts = verdicts(source);
    for name in refuted {
        assert!(verdicts.contains_key(*name), "no `{name}` among {:?}", verdicts.keys());
    }
    for (name, verdict) in &verdicts {
        let word = if refuted.contains(&name.as_str()) { "refuted:" } else { "proved:" };
        assert!(verdict.to_string().starts_with(word), "`{name}` should be {word}\n{verdict}");
    }
    verdicts
}

/// Asserts that all is proved, and that the change refutes just these obligations.
#[track_caller]
fn assert_breaks(source: &str, from: &str, to: &str, refuted: &[&str]) {
    assert_refuted(source, &[]);
    assert_refuted(&changed(source, from, to), refuted);
}

/// `source`, with `from` changed to `to`.
#[track_caller]
fn changed(source: &str, from: &str, to: &str) -> String {
    assert!(source.contains(from), "no `{from}`");
    source.replace(from, to)
}
