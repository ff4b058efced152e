//! Makes a failing run shorter, by changing its draws. Whatever they are, it is a run of the model.

use crate::run::Fault;
use crate::simulation::{Keep, Simulation, Tape};
use crate::stage::{Halt, Stage};

/// The steps that all the tries at one run may take.
const BUDGET: usize = 200_000;
/// So many of the first draws of each step are tried at their ends.
const DRAWS: usize = 8;

/// Whether two faults are of one place in the source.
pub(crate) fn is_same(a: &Fault, b: &Fault) -> bool {
    let place =
        |fault: &Fault| fault.error.map(|error| (error.kind(), error.line(), error.statement()));
    let words = |fault: &Fault| fault.message.replace(|c: char| c.is_ascii_digit() || c == '-', "");
    a.kind == b.kind && place(a) == place(b) && (a.error.is_some() || words(a) == words(b))
}

/// The draws of a run with the same first `fault` as that of `seed`, in as few steps as were found.
pub(crate) fn shortest<T>(
    simulation: Simulation,
    seed: u64,
    fault: &Fault,
    scenario: &mut impl FnMut(Stage) -> Result<T, Halt>,
) -> Tape {
    let mut best = simulation.play(seed, None, Keep::Draws, scenario).tape;
    let budget = std::cell::Cell::new(BUDGET);
    let mut improves = |best: &mut Tape, script: Tape| {
        let outcome = simulation.play(seed, Some(&script), Keep::Draws, scenario);
        budget.set(budget.get().saturating_sub(script.len()));
        let fails = outcome.run.faults().first().is_some_and(|own| is_same(own, fault));
        let is_better = fails && outcome.tape.len() < best.len();
        if is_better {
            *best = outcome.tape;
        }
        is_better
    };
    let mut size = best.len();
    while size > 0 {
        let (mut from, length) = (0, best.len());
        while from < best.len() && budget.get() > 0 {
            // A world that moves as far as it can gets there sooner.
            for (draw, high) in (0..DRAWS)
                .flat_map(|draw| [(draw, true), (draw, false)])
                .filter(|_| 4 * size > length)
            {
                let mut script = best.clone();
                for [value, count] in
                    script.iter_mut().skip(from).take(size).filter_map(|step| step.get_mut(draw))
                {
                    *value = if high { *count - 1 } else { 0 };
                }
                _ = script != best && improves(&mut best, script);
            }
            let mut script = best.clone();
            script.drain(from.min(best.len())..(from + size).min(best.len()));
            from += if improves(&mut best, script) { 0 } else { size };
        }
        size = if best.len() < length { size.min(best.len()) } else { size / 2 };
    }
    best
}
