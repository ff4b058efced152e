//! The virtual machine, which is the small-step semantics. It allocates nothing.
#![allow(missing_docs)]

use core::fmt;

use crate::code::{Chance, Instruction, Label, Operand, Operation, REGISTERS};

/// Why a run has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The inputs are too few or too many, or one does not fit its type.
    WrongInputs,
    /// The inputs do not meet the policy's precondition.
    PreconditionFailed,
    /// It has not returned within the limit on steps.
    OutOfSteps,
    /// It has left its code, or returned what does not fit its type. Only a fault can cause that.
    Trapped,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WrongInputs => {
                "the inputs do not have the number and the types that the policy gives"
            }
            Self::PreconditionFailed => "the inputs do not meet the policy's precondition",
            Self::OutOfSteps => "the routine has not returned within the limit on steps",
            Self::Trapped => "the routine has failed, which only a fault can cause",
        })
    }
}

impl core::error::Error for Stop {}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Machine {
    pub at: Label,
    pub registers: [i128; REGISTERS as usize + 1],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Went,
    Returned(i128),
}

impl Machine {
    pub const START: Self = Self { at: 0, registers: [0; REGISTERS as usize + 1] };

    #[must_use]
    pub fn value(&self, operand: Operand) -> i128 {
        match operand {
            Operand::Const(value) => value,
            Operand::Register(at) => self.registers.get(usize::from(at)).copied().unwrap_or(0),
            _ => 0,
        }
    }

    /// Runs the instruction that is at its label.
    pub fn step(
        &mut self,
        instruction: &Instruction,
        inputs: &[i128],
        toss: &mut dyn FnMut(Chance) -> bool,
    ) -> Step {
        self.at += 1;
        let (register, value) = match *instruction {
            Instruction::Assign(register, Operation(op, operands)) => {
                (register, op.apply(operands.map(|own| self.value(own))))
            }
            Instruction::Load(register, input) => {
                (register, inputs.get(usize::from(input)).copied().unwrap_or(0))
            }
            Instruction::Toss(register, chance) => (register, toss(chance).into()),
            Instruction::IfNot(test, _) if self.value(test) != 0 => return Step::Went,
            Instruction::Goto(label) | Instruction::IfNot(_, label) => {
                self.at = label;
                return Step::Went;
            }
            Instruction::Return(result) => return Step::Returned(self.value(result)),
        };
        if let Some(own) = self.registers.get_mut(usize::from(register)) {
            *own = value;
        }
        Step::Went
    }

    /// # Errors
    /// If it leaves `code`, or does not return within so many steps.
    pub fn run(
        &mut self,
        code: &[Instruction],
        inputs: &[i128],
        steps: u32,
        toss: &mut dyn FnMut(Chance) -> bool,
    ) -> Result<i128, Stop> {
        for _ in 0..steps {
            if let Step::Returned(result) =
                self.step(code.get(self.at).ok_or(Stop::Trapped)?, inputs, toss)
            {
                return Ok(result);
            }
        }
        Err(Stop::OutOfSteps)
    }
}

/// Whether a formula of a policy holds. `terms` has room for each of its operations.
pub(crate) fn holds(
    formula: &[Operation],
    inputs: &[i128],
    result: i128,
    terms: &mut [i128],
) -> bool {
    let mut last = 1;
    for (at, Operation(op, operands)) in formula.iter().enumerate() {
        last = op.apply(operands.map(|operand| match operand {
            Operand::Const(value) => value,
            Operand::Input(at) => inputs.get(usize::from(at)).copied().unwrap_or(0),
            Operand::Term(at) => terms.get(usize::from(at)).copied().unwrap_or(0),
            Operand::Result => result,
            Operand::Register(_) => 0,
        }));
        terms.get_mut(at).into_iter().for_each(|term| *term = last);
    }
    last != 0
}
