//! On generated code, each pair of semantics agrees.

use std::collections::BTreeMap;

use blimp_cert::Stop;
use blimp_cert::parts::{Chance, Instruction, Machine, Op, Operand, Operation};
use blimp_lang::ir::Rational;
use blimp_logic::reference::labelled::{Piece, Run, distribution};
use fastrand::Rng;

pub fn operand(random: &mut Rng) -> Operand {
    if random.u8(..3) == 0 {
        Operand::Const(random.i128(-2..9))
    } else {
        Operand::Register(random.u16(..4))
    }
}

/// It jumps to `labels`. It has tosses if `tosses`.
pub fn instruction(
    random: &mut Rng,
    labels: std::ops::RangeInclusive<usize>,
    tosses: bool,
) -> Instruction {
    let (register, op) = (random.u16(..4), random.choice(Op::ALL).unwrap());
    match random.u8(..12) {
        0 => Instruction::Load(register, 0),
        1 => Instruction::Goto(random.usize(labels)),
        2..5 => Instruction::IfNot(operand(random), random.usize(labels)),
        5 => Instruction::Return(operand(random)),
        6..9 if tosses => Instruction::Toss(register, Chance(random.u64(..=4), 4)),
        _ => Instruction::Assign(
            register,
            Operation(
                op,
                [0, 1, 2]
                    .map(|at| if at < op.arity() { operand(random) } else { Operand::Const(0) }),
            ),
        ),
    }
}

fn piece(random: &mut Rng, code: &[(usize, Instruction)]) -> Piece {
    match code {
        [] => Piece::Empty,
        [(label, instruction)] if random.bool() => Piece::One(*label, *instruction),
        _ => {
            let (first, second) = code.split_at(random.usize(..=code.len()));
            Piece::Union([piece(random, first), piece(random, second)].into())
        }
    }
}

#[test]
fn small_steps_agree_with_any_union_and_with_its_structured_code() {
    let mut returned = 0;
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let code: Vec<_> = (0..10).map(|_| instruction(random, 0..=10, false)).collect();
        let mut labelled: Vec<_> = code.iter().copied().enumerate().collect();
        random.shuffle(&mut labelled);
        let (piece, inputs) = (piece(random, &labelled), [random.i128(-3..9)]);
        let start = Run {
            machine: Machine { at: random.usize(..3), ..Machine::START },
            inputs: &inputs,
            result: None,
            fuel: 60,
        };
        let (mut stepped, mut natural, mut structured) =
            (start.machine.clone(), start.clone(), start);
        let expected = stepped.run(&code, &inputs, 61, &mut |_| false);
        natural.fuel += u32::from(expected != Err(Stop::Trapped));
        structured.fuel = natural.fuel;
        let ends = [piece.evaluate(&mut natural), piece.structured().evaluate(&mut structured)];
        assert_eq!((ends[0], &natural), (ends[1], &structured), "seed {seed}");
        assert_eq!(
            (natural.result, natural.machine.registers),
            (expected.ok(), stepped.registers),
            "seed {seed}"
        );
        assert!(expected.is_ok() || natural.machine.at == stepped.at, "seed {seed}");
        returned += usize::from(expected.is_ok());
    }
    assert!((200..800).contains(&returned), "{returned}");
}

#[test]
fn the_samples_of_all_tosses_make_up_the_distribution() {
    let mut spread = 0;
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let code: Vec<_> = (0..8)
            .map(|at| instruction(random, at + 1..=9, true))
            .chain([Instruction::Return(Operand::Register(0))])
            .collect();
        let (tosses, mut sampled) = (
            code.iter().filter(|own| matches!(own, Instruction::Toss(..))).count(),
            BTreeMap::<_, i32>::new(),
        );
        // Each toss takes one of four faces.
        for mut faces in 0..1_u64 << (2 * tosses) {
            let mut toss = |Chance(times, _)| {
                let face = faces % 4;
                faces /= 4;
                face < times
            };
            *sampled
                .entry(Machine::START.clone().run(&code, &[5], 20, &mut toss).ok())
                .or_default() += 1;
        }
        let sampled: BTreeMap<_, _> = sampled
            .into_iter()
            .map(|(end, count)| (end, Rational::new(count.into(), (1 << (2 * tosses)).into())))
            .collect();
        assert_eq!(sampled, distribution(&code, &[5]), "seed {seed}");
        spread += usize::from(sampled.len() > 1);
    }
    assert!(spread > 50, "{spread}");
}
