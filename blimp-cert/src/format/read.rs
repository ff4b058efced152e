//! From bytes. Every index is checked here, and no count makes it allocate ahead of the bytes.

use alloc::vec::Vec;

use num_bigint::BigUint;

use super::{BUNDLE, Bundle, POLICY, VERSION};
use crate::check::diagram::{Branch, Subject};
use crate::code::{
    Assertion, Chance, Formula, INSTRUCTIONS, Instruction, Op, Operand, Operation, REGISTERS, Type,
};
use crate::faults::{Faults, Flip};
use crate::policy::{Claim, Policy, Terms};
use crate::rejection::Rejection;

type Result<T> = core::result::Result<T, Rejection>;

const INPUTS: usize = 256;
const OPERATIONS: usize = 4096;
const CLAIMS: usize = 64;
const BRANCHES: usize = 1 << 20;
/// The bytes in a numerator or a denominator.
const DIGITS: usize = 1024;

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    /// The memory that is left for what is read.
    pub memory: usize,
}

/// What an operand may be, besides a constant.
#[derive(Clone, Copy, Default)]
struct Scope {
    registers: usize,
    inputs: usize,
    has_result: bool,
    terms: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], memory: usize) -> Self {
        Self { bytes, at: 0, memory }
    }

    pub fn is_at_end(&self) -> bool {
        self.at == self.bytes.len()
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self
            .bytes
            .get(self.at..)
            .and_then(|rest| rest.get(..count))
            .ok_or(Rejection::Truncated)?;
        self.at += count;
        Ok(taken)
    }

    fn checked<T>(&self, value: Option<T>) -> Result<T> {
        value.ok_or(Rejection::Malformed(self.at.saturating_sub(1)))
    }

    /// Seven bits to a byte, the lowest first.
    fn number(&mut self) -> Result<u128> {
        let mut number = 0;
        for shift in (0..128).step_by(7) {
            let byte = self.take(1)?.first().copied().unwrap_or(0);
            let part = u128::from(byte & 0x7f);
            number |= self.checked(Some(part << shift).filter(|own| own >> shift == part))?;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        self.checked(None)
    }

    pub fn below<T: TryFrom<u128>>(&mut self, count: usize) -> Result<T> {
        let number = self.number()?;
        self.checked(T::try_from(number).ok().filter(|_| number < count as u128))
    }

    fn flag(&mut self) -> Result<bool> {
        Ok(self.below::<u8>(2)? == 1)
    }

    fn word(&mut self) -> Result<u64> {
        let number = self.number()?;
        self.checked(number.try_into().ok())
    }

    /// `item` is told how many came before.
    fn list<T>(
        &mut self,
        most: usize,
        mut item: impl FnMut(&mut Self, usize) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count: usize = self.below(most + 1)?;
        (count <= self.bytes.len() - self.at).then_some(()).ok_or(Rejection::Truncated)?;
        self.memory =
            self.memory.checked_sub(count * size_of::<T>()).ok_or(Rejection::OutOfMemory)?;
        let mut items = Vec::with_capacity(count);
        for at in 0..count {
            items.push(item(self, at)?);
        }
        Ok(items)
    }

    fn blob(&mut self, most: usize) -> Result<&'a [u8]> {
        let count = self.below(most)?;
        self.take(count)
    }

    fn start(&mut self, magic: &[u8; 4]) -> Result<()> {
        self.bytes
            .iter()
            .zip(magic)
            .all(|(own, wanted)| own == wanted)
            .then_some(())
            .ok_or(Rejection::WrongKind)?;
        match self.take(5)? {
            [.., VERSION] | [] => Ok(()),
            [.., other] => Err(Rejection::Version(*other)),
        }
    }

    fn end<T>(&mut self, whole: T) -> Result<T> {
        self.is_at_end().then_some(whole).ok_or(Rejection::Malformed(self.at))
    }

    fn ty(&mut self) -> Result<Type> {
        let code: u8 = self.below(128)?;
        Ok(Type { bits: code / 2 + 1, is_signed: code % 2 == 1 })
    }

    fn chance(&mut self) -> Result<Chance> {
        let [times, of] = [self.word()?, self.word()?];
        self.checked((times <= of && of > 0).then_some(Chance(times, of)))
    }

    fn operand(&mut self, scope: Scope) -> Result<Operand> {
        Ok(match self.below::<u8>(5)? {
            0 => self
                .number()
                .map(|own| Operand::Const((own >> 1) as i128 ^ -((own & 1) as i128)))?,
            1 => Operand::Register(self.below(scope.registers)?),
            2 => Operand::Input(self.below(scope.inputs)?),
            3 => Operand::Term(self.below(scope.terms)?),
            _ => self.checked(scope.has_result.then_some(Operand::Result))?,
        })
    }

    fn operation(&mut self, scope: Scope) -> Result<Operation> {
        let (op, mut operands) =
            (Op::ALL[self.below::<usize>(Op::ALL.len())?], [Operand::Const(0); 3]);
        for operand in operands.iter_mut().take(op.arity()) {
            *operand = self.operand(scope)?;
        }
        Ok(Operation(op, operands))
    }

    fn formula(&mut self, scope: Scope) -> Result<Formula> {
        self.list(OPERATIONS, |this, terms| this.operation(Scope { terms, ..scope }))
    }

    fn instruction(&mut self, inputs: usize) -> Result<Instruction> {
        let (registers, labels) = (REGISTERS.into(), INSTRUCTIONS + 1);
        let scope = Scope { registers, ..Scope::default() };
        Ok(match self.below::<u8>(6)? {
            0 => Instruction::Assign(self.below(registers)?, self.operation(scope)?),
            1 => Instruction::Load(self.below(registers)?, self.below(inputs)?),
            2 => Instruction::Toss(self.below(registers)?, self.chance()?),
            3 => Instruction::Goto(self.below(labels)?),
            4 => Instruction::IfNot(self.operand(scope)?, self.below(labels)?),
            _ => Instruction::Return(self.operand(scope)?),
        })
    }

    fn branch(&mut self, earlier: usize) -> Result<Branch> {
        let subject = if self.flag()? { Subject::Toss } else { Subject::Input };
        Ok(Branch {
            subject: subject(self.below(1 << 16)?),
            next: [self.below(earlier + 2)?, self.below(earlier + 2)?],
        })
    }

    /// A bundle whose code has at most so many inputs.
    pub fn bundle(&mut self, inputs: Option<usize>) -> Result<Bundle<'a>> {
        self.start(BUNDLE)?;
        let made_for = self.take(4)?.try_into().map_or(0, u32::from_le_bytes);
        let (inputs, registers) = (inputs.unwrap_or(INPUTS), REGISTERS.into());
        let (code, mut first_free) =
            (self.list(INSTRUCTIONS, |this, _| this.instruction(inputs))?, 0);
        let assertions = self.list(INSTRUCTIONS, |this, _| {
            let label = this.below(code.len())?;
            first_free = this.checked((label >= first_free).then_some(label + 1))?;
            let listed =
                this.list(registers, |this, _| Ok((this.below(registers)?, this.ty()?)))?;
            Ok(Assertion {
                label,
                registers: listed,
                formula: this.formula(Scope { registers, inputs, ..Scope::default() })?,
            })
        })?;
        let proofs = self.list(INSTRUCTIONS + 1, |this, _| this.blob(usize::MAX))?;
        self.checked((proofs.len() == assertions.len() + 1).then_some(()))?;
        let chances = self.list(CLAIMS, |this, _| {
            Ok((this.list(BRANCHES, Self::branch)?, this.blob(usize::MAX)?))
        })?;
        self.end(Bundle { made_for, code, assertions, proofs, chances })
    }

    fn claim(&mut self, scope: Scope) -> Result<Claim> {
        let (event, is_upper, is_strict) = (self.formula(scope)?, self.flag()?, self.flag()?);
        let bound = [self.blob(DIGITS + 1)?, self.blob(DIGITS + 1)?].map(BigUint::from_bytes_le);
        self.checked((bound[0] <= bound[1] && bound[1] != BigUint::ZERO).then_some(Claim {
            event,
            is_upper,
            is_strict,
            bound,
        }))
    }
}

impl<'a> Bundle<'a> {
    /// Reads it, and checks no proof.
    ///
    /// # Errors
    /// If it is not in the format.
    pub fn decode(bytes: &'a [u8]) -> Result<Self> {
        Reader::new(bytes, crate::Limits::default().memory).bundle(None)
    }
}

impl Policy {
    /// Reads what [`encode`](Self::encode) wrote.
    ///
    /// # Errors
    /// If it is not in the format.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let reader = &mut Reader::new(bytes, usize::MAX);
        reader.start(POLICY)?;
        let (inputs, result) = (reader.list(INPUTS, |this, _| this.ty())?, reader.ty()?);
        let before = Scope { inputs: inputs.len(), ..Scope::default() };
        let after = Scope { has_result: true, ..before };
        let (requires, ensures) = (reader.formula(before)?, reader.formula(after)?);
        let flips = reader.list(4 * INPUTS, |this, _| {
            Ok(Flip {
                input: this.below(inputs.len())?,
                mask: this.word()?,
                chance: this.chance()?,
            })
        })?;
        let faults = Faults { flips, skip: reader.list(1, |this, _| this.chance())?.pop() };
        let claims = reader.list(CLAIMS, |this, _| this.claim(after))?;
        reader.end(Self(Terms { inputs, result, requires, ensures, faults, claims }))
    }
}
