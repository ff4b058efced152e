//! Generated routines compile to what the reference semantics says, and verdicts on them are right.

use blimp_cert::parts::{Bundle, Terms};
use blimp_lang::ir::Rational;
use blimp_logic::reference::State;
use blimp_logic::reference::labelled::distribution;
use fastrand::Rng;

use crate::{bundle, inputs, model, seeds};

fn expr(random: &mut Rng, depth: u8) -> String {
    const FORMS: [&str; 24] = [
        "@.wrapping_add(@)",
        "@.wrapping_sub(@)",
        "@.wrapping_mul(@)",
        "@.saturating_add(@)",
        "(@ / 3 + @ / 2)",
        "(@ + @)",
        "(@ & @)",
        "(@ | @)",
        "(@ ^ @)",
        "(!@)",
        "(@ >> (@ & 7))",
        "(@ << 2)",
        "@.min(@)",
        "@.max(@)",
        "(@ % 5)",
        "@.rem_euclid(@ | 1)",
        "(@ / 2).div_euclid(@ | 1)",
        "(@.count_ones() as i8)",
        "((@ as u8 / 3) as i8)",
        "(@ % 4).pow(3)",
        "[3_i8, -9, 0, 77][(@ & 3) as usize]",
        "(if @ < @ { @ } else { @ })",
        "(if on && @ != @ { 1_i8 } else { @ })",
        "@.wrapping_abs()",
    ];
    let mut form = if depth == 0 {
        random.choice(["x", "x", "a", "b", "3_i8", "(-5_i8)"])
    } else {
        random.choice(FORMS)
    }
    .unwrap()
    .split('@');
    let first = form.next().unwrap().to_owned();
    form.fold(first, |all, part| {
        let depth = random.u8(..depth);
        all + &expr(random, depth) + part
    })
}

fn stmts(random: &mut Rng, depth: u8) -> String {
    let stmt = |_| match random.u8(..if depth == 0 { 4 } else { 8 }) {
        0 | 1 => format!("{} = {};", random.choice(["a", "b"]).unwrap(), expr(random, 2)),
        2 => "(a, b) = (b, a);".to_owned(),
        3 => format!("if {} > 50 {{ return {}; }}", expr(random, 1), expr(random, 1)),
        4 | 5 => format!(
            "if {} <= b {{ {} }} else {{ {} }}",
            expr(random, 1),
            stmts(random, depth - 1),
            stmts(random, depth - 1)
        ),
        6 => format!(
            "for i in 0..2_i8 {{ if a == i {{ {}; }} {} }}",
            random.choice(["break", "continue"]).unwrap(),
            stmts(random, depth - 1)
        ),
        _ => format!(
            "{{ let mut k = x & 3; while k > 0 {{ k -= 1; {} }} }}",
            stmts(random, depth - 1)
        ),
    };
    (0..2).map(stmt).collect()
}

pub fn function(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    format!(
        "fn f(x: i8, on: bool) -> i8 {{ let (mut a, mut b): (i8, i8) = (x / 2, 1); {} {} }}",
        stmts(random, 2),
        expr(random, 1)
    )
}

#[test]
fn bundles_do_what_the_reference_semantics_does() {
    let [mut proved, mut refuted, mut unknown] = [0; 3];
    for seed in seeds(0..60) {
        let (source, reference) = (function(seed), model(&function(seed)));
        let all = || (-128..128).flat_map(|x| [[x, 0], [x, 1]]);
        let results: Vec<_> = all()
            .map(|inputs| {
                <State>::default()
                    .call(&reference, &reference.functions[0], &inputs)
                    .ok()
                    .map(|own| own[0])
            })
            .collect();
        let most = results.iter().flatten().max().copied().unwrap_or(0) - i128::from(seed % 4 == 0);
        let source = format!("#[ensures(i16::from(result) <= {most})] {source}");
        let holds = results.iter().all(|result| result.is_some_and(|result| result <= most));
        match bundle(&source) {
            Ok((policy, bytes)) => {
                let mut routine = policy.load(&bytes).unwrap();
                assert!(
                    holds && all().map(|inputs| routine.run(&inputs, 10_000).ok()).eq(results),
                    "seed {seed}: {source}"
                );
                proved += 1;
            }
            Err(why) if why.is_refuted() => {
                assert!(!holds, "seed {seed}: {why}\n{source}");
                refuted += 1;
            }
            // Its loops have no invariants.
            Err(why) => {
                assert!(
                    why.to_string().contains("a loop with no invariant"),
                    "seed {seed}: {why}\n{source}"
                );
                unknown += 1;
            }
        }
    }
    println!("{proved} proved, {refuted} refuted, {unknown} unknown");
    assert!(proved >= 15 && refuted >= 10 && unknown < proved);
}

/// The least chance, over all inputs, that `code` wins the first claim of `terms`.
pub fn worst_chance(terms: &Terms, code: &[blimp_cert::parts::Instruction]) -> Rational {
    let (faulty, claim) =
        (terms.faults.insert(code, &terms.inputs, usize::MAX).unwrap(), &terms.claims[0]);
    let chance = |inputs: Vec<i128>| {
        let happens = |result: &Option<i128>| {
            result.is_some_and(|result| {
                terms.result.has(result) && Terms::holds(&claim.event, &inputs, result)
            })
        };
        distribution(&faulty, &inputs)
            .into_iter()
            .filter(|end| happens(&end.0) != claim.is_upper)
            .map(|end| end.1)
            .sum()
    };
    inputs(terms).into_iter().map(chance).min().unwrap()
}

#[test]
fn chances_are_proved_at_the_bound_that_the_distribution_gives_and_no_further() {
    let mut between = 0;
    for seed in seeds(0..24) {
        let random = &mut Rng::with_seed(seed);
        let faults = ["flip(x, 0x85) = 0.1, flip(on) = 0.5", "flip(x, 2) = 0.25, skip = 0.125"]
            [seed as usize % 2];
        let (event, value) = (
            random.choice(["result < 9", "result & 1 == x & 1", "(result < x) == on"]).unwrap(),
            expr(random, 2 - seed as u8 % 2),
        );
        let source = |claim: &str| {
            let function = format!(
                "fn f(x: i8, on: bool) -> i8 {{ let (a, b): (i8, i8) = (x >> 1, 1); {value} }}"
            );
            format!(
                "#[faults({faults})] #[requires(-6 <= x && x <= 6)] #[ensures(prob({event}) {claim})] {function}"
            )
        };
        let (relation, trivial) = [(">", 0), ("<", 1)][seed as usize / 2 % 2];
        let Ok((policy, bytes)) = bundle(&source(&format!("{relation}= {trivial}"))) else {
            continue;
        };
        let won = worst_chance(policy.terms(), &Bundle::decode(&bytes).unwrap().code);
        let bound =
            if trivial == 1 { Rational::from_integer(1.into()) - &won } else { won.clone() };
        let bound = format!("{}.0 / {}.0", bound.numer(), bound.denom());
        bundle(&source(&format!("{relation}= {bound}")))
            .unwrap_or_else(|why| panic!("seed {seed}: {why}"));
        if won.numer() != won.denom() {
            assert!(
                bundle(&source(&format!("{relation} {bound}"))).is_err_and(|why| why.is_refuted()),
                "seed {seed}"
            );
        }
        between += usize::from(!won.is_integer());
    }
    assert!(between >= 8, "{between}");
}
