//! Labelled code and assertions, and the one definition of each operation.
#![allow(missing_docs)]

use alloc::vec::Vec;

/// The most instructions in a routine.
pub const INSTRUCTIONS: usize = 4096;
/// The registers that a routine may use. One more is kept for the tosses of faults.
pub const REGISTERS: u16 = 128;

/// The position of an instruction. A run that comes to a label with none has failed.
pub type Label = usize;

/// An operation on 128-bit integers, which wraps. A comparison gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Op {
    Move,
    Add,
    Sub,
    Mul,
    /// Rounds towards zero, and gives 0 for a divisor of 0.
    Div,
    /// Likewise.
    Rem,
    And,
    Or,
    Xor,
    /// By the low six bits of the second operand.
    Shl,
    Shr,
    Eq,
    Le,
    /// The second operand, unless the first is 0, and then the third.
    Select,
}

impl Op {
    pub const ALL: [Self; 14] = {
        use Op::*;
        [Move, Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Eq, Le, Select]
    };

    #[must_use]
    pub fn arity(self) -> usize {
        match self {
            Self::Move => 1,
            Self::Select => 3,
            _ => 2,
        }
    }

    #[must_use]
    pub fn apply(self, [a, b, c]: [i128; 3]) -> i128 {
        match self {
            Self::Move => a,
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div | Self::Rem if b == 0 => 0,
            Self::Div => a.wrapping_div(b),
            Self::Rem => a.wrapping_rem(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a << (b & 63),
            Self::Shr => a >> (b & 63),
            Self::Eq => (a == b).into(),
            Self::Le => (a <= b).into(),
            Self::Select if a == 0 => c,
            Self::Select => b,
        }
    }
}

/// Code reads only constants and registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operand {
    Const(i128),
    Register(u16),
    Input(u16),
    Result,
    /// An earlier operation of the same formula.
    Term(u16),
}

/// Operands past its arity are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Operation(pub Op, pub [Operand; 3]);

/// It holds unless its last operation gives 0.
pub type Formula = Vec<Operation>;

/// So many times in so many. The second is not 0, nor less than the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chance(pub u64, pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    Assign(u16, Operation),
    /// Assigns an input.
    Load(u16, u16),
    /// Assigns 1 with this chance, and else 0.
    Toss(u16, Chance),
    Goto(Label),
    /// Jumps if the operand is 0.
    IfNot(Operand, Label),
    Return(Operand),
}

/// An integer type of 1 to 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub bits: u8,
    pub is_signed: bool,
}

impl Type {
    /// Its least value and its greatest.
    #[must_use]
    pub fn range(self) -> [i128; 2] {
        let count = 1_i128 << self.bits.min(64);
        let least = if self.is_signed { -count / 2 } else { 0 };
        [least, least + count - 1]
    }

    #[must_use]
    pub fn has(self, value: i128) -> bool {
        let [least, greatest] = self.range();
        (least..=greatest).contains(&value)
    }
}

/// What holds whenever control comes to a label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub label: Label,
    /// The registers that are read afterwards, each within a type.
    pub registers: Vec<(u16, Type)>,
    pub formula: Formula,
}
