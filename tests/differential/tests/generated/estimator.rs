//! The compiled estimator agrees with the reference semantics: on worlds, results and errors.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use blimp::ErrorKind;
use blimp_lang::ir::Cause;
use blimp_logic::reference::{State, Stop};
use differential::{CASES, Case};

use crate::{function, generate, on_large_stack};

pub fn kind(cause: Cause) -> ErrorKind {
    match cause {
        Cause::Reading(_) => ErrorKind::ImpossibleObservation,
        Cause::Assumption | Cause::NoChoice | Cause::EndlessLoop => ErrorKind::EmptyBelief,
        Cause::Range(_) => ErrorKind::OutOfRange,
        Cause::Arithmetic(_)
        | Cause::DivisionByZero
        | Cause::Shift
        | Cause::Clamp
        | Cause::EmptyRange
        | Cause::Index => ErrorKind::Overflow,
        Cause::Memory | Cause::LoopLimit => ErrorKind::CapacityExceeded,
        Cause::Requires => ErrorKind::PreconditionFailed,
        Cause::Claim => ErrorKind::CheckFailed,
    }
}

/// Counts how the calls of `first` and `second` end.
fn compare(case: &Case, outcomes: &mut HashMap<Option<ErrorKind>, usize>) {
    let (source, model) = generate(case.seed);
    let mut rng = fastrand::Rng::with_seed(case.seed);
    for _ in 0..3 {
        let mut state = <State>::default();
        state.call(&model, function(&model, "new"), &[]).unwrap();
        let (mut compiled, mut calls) = ((case.new)().unwrap(), Vec::new());
        for _ in 0..8 {
            let arguments = differential::generator::arguments(&mut rng);
            let step = if rng.bool() { "first" } else { "second" };
            for (method, arguments) in [("ask", arguments[5..6].to_vec()), (step, arguments)] {
                calls.push((method, arguments.clone()));
                let context = || format!("{source}seed {}, after {calls:?}", case.seed);
                let expected = state.call(&model, function(&model, method), &arguments);
                if method == "ask" && expected.is_err() {
                    // Observable arithmetic in a function that cannot fail is Rust's, and panics.
                    continue;
                }
                let found = compiled.call(method, &arguments);
                match (&expected, &found) {
                    (Ok(expected), Ok(found)) => {
                        assert_eq!(expected, found, "{}", context())
                    }
                    (Err(Stop::Failed(site)), Err(error)) => {
                        let site = &model[*site];
                        assert_eq!(
                            kind(site.cause),
                            error.kind(),
                            "{}\n{site:?}\n{error}",
                            context()
                        );
                        // Several filters within one statement may share the blame.
                        assert!(
                            error.kind() == ErrorKind::EmptyBelief
                                || site.text == error.statement(),
                            "{}\n{site:?}\n{error}",
                            context()
                        );
                    }
                    _ => panic!(
                        "{}\nexpected {:?}, found {found:?}",
                        context(),
                        expected.map_err(|stop| match stop {
                            Stop::Failed(site) => Some(&model[site]),
                            _ => None,
                        })
                    ),
                }
                if method == step {
                    *outcomes.entry(found.err().map(|error| error.kind())).or_default() += 1;
                }
                let (count, mut worlds) = compiled.belief();
                worlds.sort();
                let expected: Vec<Vec<_>> =
                    state.belief.iter().map(|world| world.values().copied().collect()).collect();
                assert!(
                    worlds == expected && count == worlds.len() as u64,
                    "{}\nexpected {expected:?}\nfound {worlds:?}",
                    context()
                );
            }
        }
    }
}

#[test]
fn compiled_controllers_agree_with_the_reference_semantics() {
    on_large_stack(|| {
        let mut outcomes = HashMap::new();
        let fails =
            |case: &&Case| catch_unwind(AssertUnwindSafe(|| compare(case, &mut outcomes))).is_err();
        let failed: Vec<_> = CASES.iter().filter(fails).map(|case| case.seed).collect();
        assert!(failed.is_empty(), "these seeds fail: {failed:?}");
        println!("{} controllers: {outcomes:?}", CASES.len());
        assert!(CASES.len() >= 64);
        // Success, and each error but for lack of room, or the test would show little.
        assert_eq!(outcomes.len(), 7);
        assert!(outcomes[&None] * 4 > outcomes.values().sum());
    });
}
