//! The path of a run through a graph.

use blimp_lang::ir::{Model, Var};

use super::values::Values;
use crate::replay::Run;

/// So many labels are shown at each end of a long path.
const ENDS: usize = 10;
/// The most labels in a cycle that is folded.
const CYCLE: usize = 8;

/// The labels that control came to, with each repeated cycle once.
pub(super) fn path(model: &Model, label: Var, run: &Run) -> String {
    let visited = run
        .rows
        .iter()
        .filter(|row| row.result.is_some())
        .filter_map(|row| row.observable.get(&label));
    let name = |at: &i128| Values { model, module: None }.scalar(model[label].ty, *at);
    let mut labels: Vec<_> = visited.filter(|at| **at != 0).map(name).collect();
    labels.retain(|label| !label.ends_with(".until"));
    let (mut rest, mut parts) = (&labels[..], Vec::new());
    while !rest.is_empty() {
        let rounds = |length: usize| {
            (
                length,
                rest.chunks(length).take_while(|round| Some(*round) == rest.get(..length)).count(),
            )
        };
        let (length, rounds) = (1..=CYCLE).map(rounds).find(|own| own.1 > 1).unwrap_or((1, 1));
        let round = rest[..length].join(" -> ");
        parts.push(if rounds > 1 { format!("({round}) {rounds} times") } else { round });
        rest = &rest[length * rounds..];
    }
    if parts.len() > 2 * ENDS + 1 {
        parts.splice(ENDS..parts.len() - ENDS, ["..".to_owned()]);
    }
    parts.join(" -> ")
}
