//! A `Sim` keeps its true world in the belief, and does just what the controller does when that is
//! given the same readings.

use blimp::{ErrorKind, Seed};
use differential::script::{Call, Script};
use differential::{CASES, Case, Compiled, FILTERS};

use crate::on_large_stack;

/// Counts the calls that succeed.
fn compare(case: &Case<impl Compiled + ?Sized>, seed: Seed) -> Option<usize> {
    let script = Script::new(seed);
    let worlds = case.simulate?(&script).unwrap();
    let (calls, mut real) = (script.calls.into_inner(), (case.new)().unwrap());
    for (at, Call { method, arguments, outcome, broken }) in calls.iter().enumerate().skip(1) {
        let context = format!("seed {}, after {:?}", case.seed, &calls[..=at]);
        assert_eq!(*broken, None, "{context}");
        let Some(outcome) = outcome else { continue };
        assert_eq!(
            real.call(method, arguments).map_err(|error| error.kind()),
            outcome.clone().map_err(|error| error.kind()),
            "{context}"
        );
        let kind = outcome.as_ref().err().map(blimp::Error::kind);
        assert!(
            !matches!(kind, Some(ErrorKind::ImpossibleObservation | ErrorKind::EmptyBelief)),
            "{context}"
        );
    }
    assert_eq!(real.belief().0, worlds, "seed {}", case.seed);
    Some(calls.iter().filter(|call| matches!(call.outcome, Some(Ok(_)))).count())
}

#[test]
fn simulators_agree_with_their_controllers() {
    on_large_stack(|| {
        let seeds = || [Seed::new(1), Seed::new(2).favouring_ends()];
        let sets = CASES.iter().flat_map(|case| seeds().map(|seed| compare(case, seed)));
        let filters = FILTERS.iter().map(|case| compare(case, Seed::new(3)));
        let successes: Vec<_> = sets.chain(filters).flatten().collect();
        assert!(successes.iter().sum::<usize>() > 5 * successes.len(), "{successes:?}");
    });
}
