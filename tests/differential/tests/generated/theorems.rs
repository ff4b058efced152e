//! Theorems 3.1 to 3.3 of the BLIMP paper, for the reference semantics. A true world is run on its
//! own through every sequence of choices, and the belief must be just the set of its ends.

use blimp_lang::ir::{Function, Model};
use blimp_logic::reference::{Belief, Nothing, Setting, State, Stop, Truth, World};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{function, generate};

/// A call with more true runs than this is skipped.
const RUNS: usize = 400;

/// Each run of a call from one of `starts` that gives the readings in `arguments`: the true world
/// and the controller after it. `None` if there are too many.
fn true_runs(
    model: &Model,
    function: &Function,
    arguments: &[i128],
    state: &State,
    starts: &Belief,
) -> Option<Vec<(World, State)>> {
    let (mut runs, mut budget) = (Vec::new(), RUNS);
    for start in starts {
        // The option taken and the number of options at each choice, counted up like an odometer.
        let mut script: Vec<(u128, u128)> = Vec::new();
        loop {
            budget = budget.checked_sub(1)?;
            let mut at = 0;
            let mut choose = |options| {
                script.extend((at == script.len()).then_some((0, options)));
                at += 1;
                script[at - 1].0
            };
            let (mut truth, mut after) =
                (Truth { world: start.clone(), choose: &mut choose }, state.clone());
            let setting =
                Setting { outside: &mut Nothing, watcher: &mut (), truth: Some(&mut truth) };
            match after.call_in(model, function, arguments, setting) {
                Ok(_) => runs.push((truth.world, after)),
                Err(stop) => {
                    assert_eq!(stop, Stop::Excluded, "a true run fails where the belief does not")
                }
            }
            while script.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
            let Some(last) = script.last_mut() else { break };
            last.0 += 1;
        }
    }
    Some(runs)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn beliefs_are_sound_precise_and_deterministic(seed: u64, readings: u64) {
        let (source, model) = generate(seed);
        let mut rng = fastrand::Rng::with_seed(readings);
        let mut state = <State>::default();
        for name in ["new", "first", "second", "first", "second", "first", "second"] {
            // Any belief will do, and a small one keeps the runs few.
            while state.belief.len() > 4 {
                let dropped = state.belief.iter().nth(rng.usize(..state.belief.len())).cloned();
                state.belief.retain(|world| Some(world) != dropped.as_ref());
            }
            let (before, function, arguments) = (state.clone(), function(&model, name), differential::generator::arguments(&mut rng));
            if state.call(&model, function, &arguments).is_err() {
                prop_assert_eq!(&state, &before);
                continue;
            }
            let starts = if name == "new" { Belief::from([World::new()]) } else { before.belief.clone() };
            let Some(runs) = true_runs(&model, function, &arguments, &before, &starts) else { continue };
            for (truth, after) in &runs {
                prop_assert!(after.belief.contains(truth), "unsound: {source}");
                prop_assert_eq!(after, &state, "not deterministic: {}", source);
            }
            let reached: Belief = runs.into_iter().map(|run| run.0).collect();
            prop_assert!(state.belief.is_subset(&reached), "imprecise: {source}");
        }
    }
}
