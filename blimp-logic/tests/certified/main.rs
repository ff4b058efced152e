//! Certified routines: their semantics, their compilation, their proofs, and the checker.

mod claims;
mod generated;
mod misreadings;
mod semantics;
mod tampering;

use blimp_cert::Policy;
use blimp_cert::parts::Terms;
use blimp_lang::ir::Model;
use blimp_logic::Uncertified;
use blimp_logic::settings::Settings;

fn parsed(source: &str) -> Result<Model, String> {
    let routine = blimp_lang::routine(Default::default(), source.parse().unwrap(), false);
    routine
        .map(|accepted| accepted.model)
        .map_err(|refused| format!("{:?}", Vec::from_iter(refused.messages())))
}

fn model(source: &str) -> Model {
    parsed(source).unwrap_or_else(|why| panic!("{why}\n{source}"))
}

fn bundle(source: &str) -> Result<(Policy, Vec<u8>), Uncertified> {
    blimp_logic::own_bundle(&model(source), &Settings::default())
}

/// All the inputs that meet the precondition.
fn inputs(terms: &Terms) -> Vec<Vec<i128>> {
    let all = terms.inputs.iter().fold(vec![Vec::new()], |all, ty| {
        let [least, greatest] = ty.range();
        all.iter()
            .flat_map(|start: &Vec<i128>| {
                (least..=greatest).map(move |last| [&start[..], &[last]].concat())
            })
            .collect()
    });
    all.into_iter().filter(|inputs| Terms::holds(&terms.requires, inputs, 0)).collect()
}

/// Those in `BLIMP_SEEDS`, or else the usual ones.
fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let asked = std::env::var("BLIMP_SEEDS").unwrap_or_default();
    asked.split_once("..").map_or(usual, |(from, to)| from.parse().unwrap()..to.parse().unwrap())
}
