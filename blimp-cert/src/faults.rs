//! Fault models, as tosses that are put into the code. After section 7.3 of Michael Sharkey's thesis
//! on probabilistic proof-carrying code.
#![allow(missing_docs)]

use alloc::vec::Vec;

use crate::code::{Chance, Instruction, Label, Op, Operand, Operation, REGISTERS, Type};

/// At each load of `input`, each bit of `mask` flips with this chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flip {
    pub input: u16,
    pub mask: u64,
    pub chance: Chance,
}

/// All faults are independent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    pub flips: Vec<Flip>,
    /// The chance that an instruction does nothing.
    pub skip: Option<Chance>,
}

impl Faults {
    /// What each flip that may follow `instruction` does to its register.
    fn flips(
        &self,
        instruction: &Instruction,
        inputs: &[Type],
    ) -> impl Iterator<Item = (u16, i128, Chance)> {
        let load = match *instruction {
            Instruction::Load(register, input) => {
                inputs.get(usize::from(input)).map(|ty| (register, input, *ty))
            }
            _ => None,
        };
        load.into_iter().flat_map(move |(register, input, ty)| {
            self.flips.iter().filter(move |flip| flip.input == input).flat_map(move |flip| {
                // A register has the sign bit in every place above it too.
                let pattern = move |bit| {
                    if ty.is_signed && bit + 1 == ty.bits { -1_i128 << bit } else { 1_i128 << bit }
                };
                (0..ty.bits.min(64))
                    .filter(|bit| flip.mask >> bit & 1 == 1)
                    .map(move |bit| (register, pattern(bit), flip.chance))
            })
        })
    }

    /// `code` as it runs with these faults, unless that is longer than `most`.
    #[must_use]
    pub fn insert(
        &self,
        code: &[Instruction],
        inputs: &[Type],
        most: usize,
    ) -> Option<Vec<Instruction>> {
        let (mut labels, mut length) = (Vec::new(), 0);
        for instruction in code {
            labels.push(length);
            length += 1
                + 2 * usize::from(self.skip.is_some())
                + 3 * self.flips(instruction, inputs).count();
            (length <= most).then_some(())?;
        }
        let moved = |label: Label| labels.get(label).copied().unwrap_or(length);
        let (coin, mut faulty) = (Operand::Register(REGISTERS), Vec::with_capacity(length));
        for (at, instruction) in code.iter().enumerate() {
            if let Some(Chance(times, of)) = self.skip {
                faulty.extend([
                    Instruction::Toss(REGISTERS, Chance(of - times, of)),
                    Instruction::IfNot(coin, moved(at + 1)),
                ]);
            }
            faulty.push(match *instruction {
                Instruction::Goto(label) => Instruction::Goto(moved(label)),
                Instruction::IfNot(test, label) => Instruction::IfNot(test, moved(label)),
                other => other,
            });
            for (register, pattern, chance) in self.flips(instruction, inputs) {
                let flip = Operation(
                    Op::Xor,
                    [Operand::Register(register), Operand::Const(pattern), Operand::Const(0)],
                );
                faulty.extend([
                    Instruction::Toss(REGISTERS, chance),
                    Instruction::IfNot(coin, faulty.len() + 3),
                    Instruction::Assign(register, flip),
                ]);
            }
        }
        Some(faulty)
    }
}
