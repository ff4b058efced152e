//! To bytes. A receiver need not trust any of this.

use alloc::vec::Vec;

use super::{BUNDLE, Bundle, POLICY, VERSION};
use crate::check::circuit::Literal;
use crate::check::diagram::Subject;
use crate::code::{Chance, Instruction, Operand, Operation, Type};
use crate::policy::{Policy, Terms};

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: impl TryInto<u128>) -> &mut Self {
        let mut number = number.try_into().unwrap_or(u128::MAX);
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
        self
    }

    fn list<T>(
        &mut self,
        items: &[T],
        item: impl for<'w> Fn(&'w mut Self, &T) -> &'w mut Self,
    ) -> &mut Self {
        items.iter().fold(self.number(items.len()), item)
    }

    fn blob(&mut self, bytes: &[u8]) -> &mut Self {
        self.number(bytes.len()).0.extend(bytes);
        self
    }

    fn ty(&mut self, ty: &Type) -> &mut Self {
        self.number(u32::from(ty.bits.wrapping_sub(1)) * 2 + u32::from(ty.is_signed))
    }

    fn chance(&mut self, chance: &Chance) -> &mut Self {
        self.number(chance.0).number(chance.1)
    }

    fn operand(&mut self, operand: &Operand) -> &mut Self {
        match *operand {
            Operand::Const(value) => self.number(0).number((value << 1 ^ value >> 127) as u128),
            Operand::Register(at) => self.number(1).number(at),
            Operand::Input(at) => self.number(2).number(at),
            Operand::Term(at) => self.number(3).number(at),
            Operand::Result => self.number(4),
        }
    }

    fn operation(&mut self, Operation(op, operands): &Operation) -> &mut Self {
        operands.iter().take(op.arity()).fold(self.number(*op as u8), Self::operand)
    }

    fn instruction(&mut self, instruction: &Instruction) -> &mut Self {
        match instruction {
            Instruction::Assign(register, operation) => {
                self.number(0).number(*register).operation(operation)
            }
            Instruction::Load(register, input) => self.number(1).number(*register).number(*input),
            Instruction::Toss(register, chance) => self.number(2).number(*register).chance(chance),
            Instruction::Goto(label) => self.number(3).number(*label),
            Instruction::IfNot(test, label) => self.number(4).operand(test).number(*label),
            Instruction::Return(result) => self.number(5).operand(result),
        }
    }
}

/// A clause, and the clauses by which unit propagation refutes its negation.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Lemma {
    pub literals: Vec<Literal>,
    pub hints: Vec<usize>,
}

impl Lemma {
    /// A proof that is made of `lemmas`.
    #[must_use]
    pub fn encode(lemmas: &[Self]) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        for Self { literals, hints } in lemmas {
            out.list(literals, |out, own| out.number(own.0))
                .list(hints, |out, own| out.number(*own));
        }
        out.0
    }
}

impl Bundle<'_> {
    /// Its bytes.
    #[must_use]
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Writer([&BUNDLE[..], &[VERSION], &self.made_for.to_le_bytes()].concat());
        out.list(&self.code, Writer::instruction).list(&self.assertions, |out, own| {
            out.number(own.label)
                .list(&own.registers, |out, own| out.number(own.0).ty(&own.1))
                .list(&own.formula, Writer::operation)
        });
        out.list(&self.proofs, |out, proof| out.blob(proof)).list(
            &self.chances,
            |out, (diagram, proof)| {
                out.list(diagram, |out, branch| {
                    let (Subject::Input(at) | Subject::Toss(at)) = branch.subject;
                    out.number(matches!(branch.subject, Subject::Toss(_)))
                        .number(at)
                        .number(branch.next[0])
                        .number(branch.next[1])
                })
                .blob(proof)
            },
        );
        out.0
    }
}

impl Terms {
    /// The bytes of its policy.
    #[must_use]
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Writer([&POLICY[..], &[VERSION]].concat());
        out.list(&self.inputs, Writer::ty)
            .ty(&self.result)
            .list(&self.requires, Writer::operation)
            .list(&self.ensures, Writer::operation);
        out.list(&self.faults.flips, |out, flip| {
            out.number(flip.input).number(flip.mask).chance(&flip.chance)
        });
        out.list(self.faults.skip.as_slice(), Writer::chance).list(&self.claims, |out, claim| {
            out.list(&claim.event, Writer::operation)
                .number(claim.is_upper)
                .number(claim.is_strict);
            claim.bound.iter().fold(out, |out, part| out.blob(&part.to_bytes_le()))
        });
        out.0
    }

    /// FNV-1a of those bytes.
    #[must_use]
    pub fn fingerprint(&self) -> u32 {
        self.encode()
            .into_iter()
            .fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
    }
}

impl Policy {
    /// Its bytes, to keep in a firmware image and to give to senders.
    #[must_use]
    pub fn encode(&self) -> Vec<u8> {
        self.0.encode()
    }
}
