//! The compiled Bayes filter agrees with the reference semantics: exactly on which worlds are
//! possible and on errors, and within rounding on probabilities.

use std::panic::{AssertUnwindSafe, catch_unwind};

use blimp_lang::ir::{Model, Rational};
use blimp_logic::reference::{Distribution, State, Stop, reals};
use differential::generator::{Kind, arguments, controller, weight};
use differential::{Case, FILTERS, Filter};
use num_traits::ToPrimitive;

use crate::estimator::kind;
use crate::{function, lowered, on_large_stack};

fn float(number: &Rational) -> f64 {
    number.to_f64().unwrap()
}

struct Pair<'a> {
    model: &'a Model,
    state: State<Distribution>,
    compiled: Box<dyn Filter>,
    tolerance: f64,
}

impl Pair<'_> {
    fn expect(&mut self, method: &str, arguments: &[i128]) -> Result<Vec<i128>, Stop> {
        self.state.call(self.model, function(self.model, method), arguments)
    }

    #[track_caller]
    fn assert_near(&self, found: f64, expected: f64, scale: f64) {
        assert!((found - expected).abs() <= self.tolerance * scale, "{found} for {expected}");
    }

    /// Whether the call succeeds, or `None` if it is too large for the reference semantics.
    fn call(&mut self, method: &str, arguments: &[i128]) -> Option<bool> {
        let expected = match self.expect(method, arguments) {
            Ok(result) => Ok(result),
            Err(Stop::Failed(site)) => Err(kind(self.model[site].cause)),
            Err(_) => return None,
        };
        assert_eq!(self.compiled.call(method, arguments).map_err(|error| error.kind()), expected);
        Some(expected.is_ok())
    }

    fn compare_beliefs(&self) {
        let ((count, worlds), total) = (self.compiled.belief(), self.state.belief.chance());
        let mut found: Vec<_> = worlds.into_iter().zip(self.compiled.weights()).collect();
        found.sort_by(|a, b| a.0.cmp(&b.0));
        assert_eq!([count as usize, found.len()], [self.state.belief.0.len(); 2]);
        for ((world, chance), (expected, mass)) in found.iter().zip(&self.state.belief.0) {
            assert!(world.iter().eq(expected.values()) && *chance > 0.0, "{world:?}, {expected:?}");
            self.assert_near(*chance, float(&(mass / &total)), 1.0);
        }
    }

    fn compare_answers(&mut self, k: i128) {
        let (expected, found) = (self.expect("weigh", &[k]), self.compiled.weigh(k as i8));
        assert_eq!(expected.is_ok(), found.is_ok(), "{expected:?}, {found:?}");
        let (Ok(expected), Ok((chance, mean, mode))) = (expected, found) else { return };
        let exact = float(&reals::number(expected[0]));
        self.assert_near(chance, exact, 1.0);
        assert_eq!(chance == 0.0, exact == 0.0);
        self.assert_near(mean, float(&reals::number(expected[1])), 100.0);
        // Rounding may break a tie either way.
        let [found, best] = [mode.into(), expected[2]]
            .map(|mode| float(&reals::number(self.expect("share", &[k, mode]).unwrap()[0])));
        self.assert_near(found, best, 1.0);
    }
}

/// Notes the calls in `calls`, and counts those that succeed.
fn compare(case: &Case<dyn Filter>, model: &Model, calls: &mut Vec<(&str, Vec<i128>)>) -> usize {
    let (mut rng, mut successes) = (fastrand::Rng::with_seed(case.seed), 0);
    for _ in 0..3 {
        let (compiled, tolerance) = ((case.new)().unwrap(), weight(case.seed).1);
        let mut pair = Pair { model, state: State::default(), compiled, tolerance };
        pair.expect("new", &[]).unwrap();
        calls.clear();
        for _ in 0..6 {
            let (method, arguments) = (["first", "second"][rng.usize(..2)], arguments(&mut rng));
            calls.push((method, arguments.clone()));
            successes += usize::from(pair.call(method, &arguments) == Some(true));
            pair.compare_beliefs();
            pair.compare_answers(arguments[5]);
        }
    }
    successes
}

#[test]
fn compiled_filters_agree_with_the_reference_semantics() {
    on_large_stack(|| {
        let (mut failed, mut successes) = (Vec::new(), 0);
        for case in FILTERS {
            let (source, model) = lowered(controller("m", case.seed, Kind::Weighted));
            let mut calls = Vec::new();
            match catch_unwind(AssertUnwindSafe(|| compare(case, &model, &mut calls))) {
                Ok(count) => successes += count,
                Err(_) => {
                    println!("{source}seed {}, after {calls:?}", case.seed);
                    failed.push(case.seed);
                }
            }
        }
        assert!(failed.is_empty(), "these seeds fail: {failed:?}");
        assert!(successes >= 4 * FILTERS.len(), "only {successes} calls succeed");
    });
}
