//! A policy's bytes mean what its source says. A failure prints the source.
//!
//! The real macro compiles generated policies. The oracle is rustc's own code for the text of each
//! claim, where a panic makes the claim false, so it shares nothing with blimp.
#![cfg(debug_assertions)]

mod circuits;
mod oracle;

use blimp_cert::Policy;
use blimp_cert::parts::{Chance, Flip, Op, Operand, Operation, Terms};
use differential::generator::policy::policy;

use circuits::Verdicts;
use oracle::{Case, Oracle, Point};

// The claims are random, so they trip every lint that there is.
#[allow(warnings, missing_docs, arithmetic_overflow, unconditional_panic, clippy::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/policies.rs"));
}

use generated::CASES;

/// The policy of `case`, as a device reads it from its bytes.
fn decoded(case: &Case) -> Terms {
    let stated = blimp_logic::policy(&case.stated)
        .unwrap_or_else(|why| panic!("{why}\n{}", policy(case.seed).source()));
    Policy::decode(&stated.encode()).unwrap().terms().clone()
}

fn holds(formula: &[Operation], point: &Point) -> bool {
    Terms::holds(formula, &point.inputs, point.result())
}

#[test]
fn the_bytes_have_the_types_the_faults_and_the_bounds_of_the_source() {
    for case in CASES {
        let (written, terms) = (policy(case.seed), decoded(case));
        let source = written.source();
        let ranges = Vec::from_iter(terms.inputs.iter().map(|ty| ty.range()));
        assert_eq!(ranges, case.ranges, "{source}");
        assert_eq!(terms.result.range(), case.ranges[0], "{source}");

        let chance = Chance(1, 100);
        let flips = written.faults.flips.iter().map(|&(input, mask)| Flip { input, mask, chance });
        assert_eq!(terms.faults.flips, Vec::from_iter(flips), "{source}");
        assert_eq!(terms.faults.skip, written.faults.skips.then_some(chance), "{source}");

        assert_eq!(terms.claims.len(), written.bounds.len(), "{source}");
        for (claim, bound) in terms.claims.iter().zip(&written.bounds) {
            assert_eq!(
                (claim.is_upper, claim.is_strict, &claim.bound),
                (bound.is_upper, bound.is_strict, &bound.chance.map(Into::into)),
                "{source}"
            );
        }
    }
}

/// How often the oracle gave each answer.
#[derive(Debug, Default)]
struct Answers {
    yes: usize,
    no: usize,
    panics: usize,
}

impl Answers {
    fn ask(&mut self, oracle: &Oracle, point: &Point) -> Option<bool> {
        let answer = oracle.answer(point);
        match answer {
            Some(true) => self.yes += 1,
            Some(false) => self.no += 1,
            None => self.panics += 1,
        }
        answer
    }

    /// Agreement would show little if nearly every claim were false, or true.
    fn assert_varied(&self) {
        let all = self.yes + self.no + self.panics;
        assert!(self.yes.min(self.no).min(self.panics) > all / 100, "{self:?}");
    }
}

#[test]
fn preconditions_and_postconditions_hold_just_where_rust_says() {
    let mut answers = Answers::default();
    for case in CASES {
        let (source, terms) = (policy(case.seed).source(), decoded(case));
        let points = case.points(&case.ensures, &mut fastrand::Rng::with_seed(case.seed));
        let failures = Verdicts::failures(&terms, &points);
        for (at, point) in points.iter().enumerate() {
            let requires = answers.ask(&case.requires, point) == Some(true);
            let ensures = answers.ask(&case.ensures, point) == Some(true);
            assert_eq!(holds(&terms.requires, point), requires, "requires, {point:?}\n{source}");
            assert_eq!(holds(&terms.ensures, point), ensures, "ensures, {point:?}\n{source}");
            assert_eq!(failures.at(at), requires && !ensures, "the checker, {point:?}\n{source}");
        }
    }
    answers.assert_varied();
}

#[test]
fn an_event_counts_for_its_claim_just_where_rust_says() {
    let mut answers = Answers::default();
    for case in CASES {
        let (written, mut terms) = (policy(case.seed), decoded(case));
        // The other test covers it, and the checker would make its circuit again for each claim.
        terms.requires.clear();
        let mut rng = fastrand::Rng::with_seed(case.seed);
        for (claim, bound) in terms.claims.iter().zip(&written.bounds) {
            let (oracle, event) = (&case.events[bound.event], &written.events[bound.event].text);
            let points = case.points(oracle, &mut rng);
            let wins = Verdicts::wins(&terms, claim, &points);
            for (at, point) in points.iter().enumerate() {
                // An event that panics counts against its claim, whichever way that goes.
                let is_won = answers.ask(oracle, point) == Some(!bound.is_upper);
                let context = || format!("`{event}`, {bound:?}, {point:?}\n{}", written.source());
                assert_eq!(holds(&claim.event, point) != claim.is_upper, is_won, "{}", context());
                assert_eq!(wins.at(at), is_won, "the checker, {}", context());
            }
        }
    }
    answers.assert_varied();
}

/// `terms` without its claims about chances, and with a precondition that allows no other point.
fn only_at(point: &Point, terms: &Terms) -> Policy {
    let mut requires = terms.requires.clone();
    let mut add = |op, a, b| {
        requires.push(Operation(op, [a, b, Operand::Const(0)]));
        Operand::Term(requires.len() as u16 - 1)
    };
    let mut all = match terms.requires.len() {
        0 => Operand::Const(1),
        length => Operand::Term(length as u16 - 1),
    };
    for (input, value) in (0..).zip(&point.inputs) {
        let is_equal = add(Op::Eq, Operand::Input(input), Operand::Const(*value));
        all = add(Op::And, all, is_equal);
    }
    Policy::decode(&Terms { requires, claims: Vec::new(), ..terms.clone() }.encode()).unwrap()
}

#[test]
fn a_routine_is_accepted_just_if_rust_says_that_its_result_is_right() {
    // Proofs are slow to find, and this is two policies of each type.
    let cases = &CASES[..CASES.len().min(20)];
    let mut outcomes = [0; 2];
    for case in cases {
        let (source, terms) = (policy(case.seed).source(), decoded(case));
        let mut points = case.points(&case.ensures, &mut fastrand::Rng::with_seed(case.seed));
        points.retain(|point| case.requires.answer(point) == Some(true));
        for is_right in [false, true] {
            let fits = |point: &&Point| (case.ensures.answer(point) == Some(true)) == is_right;
            let Some(point) = points.iter().find(fits) else { continue };
            let narrowed = only_at(point, &terms);
            match blimp_logic::certify(&case.routine, &narrowed) {
                Ok(bundle) => {
                    assert!(is_right, "accepted, {point:?}\n{source}");
                    let result = narrowed.load(&bundle).unwrap().run(&point.inputs, 100);
                    assert_eq!(result, Ok(point.result()), "{point:?}\n{source}");
                }
                Err(why) => assert!(!is_right && why.is_refuted(), "{why}\n{point:?}\n{source}"),
            }
            outcomes[usize::from(is_right)] += 1;
        }
    }
    assert!(outcomes.iter().all(|count| *count >= cases.len() / 4), "{outcomes:?}");
}
