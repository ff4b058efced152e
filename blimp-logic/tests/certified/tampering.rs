//! However a bundle is changed, what is still accepted meets the policy for every input.

use blimp_cert::parts::{Bundle, Chance, Instruction, Operand, Subject, Terms};
use blimp_cert::{Limits, Policy, Rejection, Stop};
use fastrand::Rng;

use crate::claims::example;
use crate::generated::worst_chance;
use crate::semantics::{instruction, operand};
use crate::{bundle, inputs};

const COUNT: &str = "#[requires(n < 100)] #[ensures(result == 2 * n)] fn f(n: u8) -> u8 {
    let (mut i, mut sum) = (0, 0);
    #[invariant(i <= n && sum == 2 * i)]
    while i < n { i += 1; sum += 2; }
    sum
}";
/// Its policy leaves much room, so many changes keep to it.
const LOOSE: &str = "#[faults(flip(x, 3) = 0.1)] #[requires(x < 8)] #[ensures(result < 64)] #[ensures(prob(result & 1 == 0) >= 0.5)]
    fn f(x: u8) -> u8 { if x > 3 { (x & 7) << 1 } else { (x ^ 5) & 6 } }";

fn assert_meets(policy: &Policy, bytes: &[u8]) {
    let (terms, mut routine) = (policy.terms(), policy.load(bytes).unwrap());
    for inputs in inputs(terms) {
        match routine.run(&inputs, 2000) {
            Ok(result) => assert!(Terms::holds(&terms.ensures, &inputs, result), "{inputs:?}"),
            Err(stop) => assert_eq!(stop, Stop::OutOfSteps),
        }
    }
    for (at, claim) in terms.claims.iter().enumerate() {
        let alone = Terms { claims: terms.claims[at..].to_vec(), ..terms.clone() };
        let won = worst_chance(&alone, &Bundle::decode(bytes).unwrap().code);
        assert!(claim.is_met(won.numer().magnitude(), won.denom().magnitude()));
    }
}

fn changed(bytes: &[u8], random: &mut Rng) -> Vec<u8> {
    let (mut bundle, mut proof) = (Bundle::decode(bytes).unwrap(), Vec::new());
    let (at, length) = (random.usize(..bundle.code.len()), bundle.code.len());
    match (
        random.u8(..8),
        random.choice(&mut bundle.assertions),
        random.choice(&mut bundle.chances),
    ) {
        (0, ..) => bundle.code[at] = instruction(random, 0..=length, true),
        (1, ..) => match &mut bundle.code[at] {
            Instruction::Assign(_, operation) => {
                operation.1[random.usize(..operation.0.arity())] = operand(random)
            }
            Instruction::Goto(label) | Instruction::IfNot(_, label) => {
                *label = random.usize(..=length)
            }
            other => *other = Instruction::Return(Operand::Const(0)),
        },
        (2, Some(assertion), _) => {
            assertion.formula.truncate(random.usize(..assertion.formula.len()))
        }
        (3, Some(assertion), _) => {
            random.choice(&mut assertion.registers).unwrap().1.bits = random.u8(1..=9)
        }
        (4, Some(assertion), _) => assertion.label = at,
        (2..5, _, Some((diagram, _))) if !diagram.is_empty() => {
            let at = random.usize(..diagram.len());
            diagram[at].next[random.usize(..2)] = random.u32(..at as u32 + 2);
            diagram[at].subject =
                random.choice([diagram[at].subject, Subject::Toss(0), Subject::Input(1)]).unwrap();
        }
        (5, ..) => {
            let at = random.usize(..bundle.proofs.len());
            proof.extend(
                bundle.proofs[at]
                    .iter()
                    .take(random.usize(..=bundle.proofs[at].len()))
                    .chain(&[0, 0]),
            );
            bundle.proofs[at] = &proof;
        }
        _ => {
            let mut bytes = bytes.to_vec();
            let at = random.usize(..bytes.len().min(random.clone().usize(1..600)));
            bytes[at] ^= 1 << random.u8(..8);
            return bytes;
        }
    }
    bundle.encode()
}

#[test]
fn whatever_is_still_accepted_meets_the_policy() {
    let (random, mut accepted) = (&mut Rng::with_seed(1), 0);
    for source in [COUNT, LOOSE, &example("parity")] {
        let (policy, bytes) = bundle(source).unwrap();
        assert_meets(&policy, &bytes);
        let variants: std::collections::BTreeSet<_> =
            (0..1500).map(|_| changed(&bytes, random)).collect();
        let passed: Vec<_> =
            variants.iter().filter(|own| **own != bytes && policy.load(own).is_ok()).collect();
        assert!(variants.len() - passed.len() > 100);
        passed.iter().for_each(|own| assert_meets(&policy, own));
        accepted += passed.len();
    }
    assert!(accepted >= 20, "{accepted}");
}

#[test]
fn a_toss_that_is_counted_twice_is_refused() {
    let source =
        "#[faults(flip = 0.5)] #[ensures(prob(result == x) >= 0.5)] fn f(x: bool) -> bool { x }";
    let (policy, bytes) = bundle(source).unwrap();
    // Tested again on heads, the same toss would seem to give 0.75.
    let mut forged = Bundle::decode(&bytes).unwrap();
    let first = forged.chances[0].0[0];
    forged.chances[0].0.push(blimp_cert::parts::Branch { next: [1, 2], ..first });
    assert_eq!(policy.load(&forged.encode()).err(), Some(Rejection::BadChance(0)));
    forged.code.insert(0, Instruction::Toss(9, Chance(1, 2)));
    assert_eq!(policy.load(&forged.encode()).err(), Some(Rejection::Toss(0)));
}

#[test]
fn a_bundle_that_is_cut_short_or_too_costly_is_refused() {
    let (policy, bytes) = bundle(COUNT).unwrap();
    for length in 0..bytes.len() {
        assert_eq!(policy.load(&bytes[..length]).err(), Some(Rejection::Truncated), "{length}");
    }
    let within = |change: fn(&mut Limits)| {
        let mut limits = Limits::default();
        change(&mut limits);
        policy.load_within(&bytes, limits).err()
    };
    assert_eq!(within(|limits| limits.bytes = 99), Some(Rejection::TooLarge));
    assert_eq!(within(|limits| limits.memory = 9999), Some(Rejection::OutOfMemory));
    assert_eq!(within(|limits| limits.work = 999), Some(Rejection::OutOfWork));
    assert_eq!(
        policy.load(&[&bytes[..4], &[2], &bytes[5..]].concat()).err(),
        Some(Rejection::Version(2))
    );
    assert_eq!(policy.load(&policy.encode()).err(), Some(Rejection::WrongKind));

    // A few bytes ask for a vast circuit.
    let mut bomb = Bundle::decode(&bytes).unwrap();
    let square = blimp_cert::parts::Operation(
        blimp_cert::parts::Op::Mul,
        [Operand::Register(0), Operand::Register(0), Operand::Const(0)],
    );
    bomb.code.splice(1..1, [Instruction::Assign(0, square); 4000]);
    bomb.assertions[0].label += 4000;
    let mut limits = Limits::default();
    limits.memory = 2 << 20;
    assert_eq!(policy.load_within(&bomb.encode(), limits).err(), Some(Rejection::OutOfMemory));
}
