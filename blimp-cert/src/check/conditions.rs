//! The verification conditions.
//!
//! Without faults they are the premises of SGOTO's union rule: each piece of code, started where its
//! assertion holds, ends where the next one does. With faults, the code only goes forward and is one piece.
#![allow(missing_docs)]

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::Limits;
use super::circuit::{Circuit, Literal};
use super::execution::{Execution, Path};
use super::words::Word;
use crate::code::{Assertion, Chance, Instruction, Label, Operation, Type};
use crate::policy::{Claim, Terms};
use crate::rejection::Rejection;

type Result<T> = core::result::Result<T, Rejection>;

/// The bits of a value, from the lowest, and its type.
type Unknown = (Vec<Literal>, Type);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The assertion at this label is false.
    Assertion(Label),
    /// The instruction at this label leaves the code.
    Trap(Label),
    /// The result does not fit its type or the postcondition.
    Result,
}

/// That one piece of code never fails.
pub struct Condition {
    pub circuit: Circuit,
    /// It must be false for all values.
    pub bad: Literal,
    pub failures: Vec<(Failure, Literal)>,
    pub inputs: Vec<Unknown>,
    /// Those that the assertion lists, at the start.
    pub registers: Vec<Unknown>,
}

/// When the event of a claim comes about, or for an upper bound when it does not.
pub struct Wager {
    pub circuit: Circuit,
    pub requires: Literal,
    pub is_won: Literal,
    pub inputs: Vec<Unknown>,
    pub tosses: Vec<(Literal, Chance)>,
}

fn unknown(word: &Word, ty: Type) -> Unknown {
    ((0..ty.bits.into()).map(|at| word.bit(at)).collect(), ty)
}

impl<'a> Execution<'a> {
    fn new(
        terms: &Terms,
        code: &'a [Instruction],
        assertions: &'a [Assertion],
        limits: Limits,
    ) -> Self {
        let mut circuit = Circuit::new(limits);
        let inputs = terms.inputs.iter().map(|ty| circuit.any(*ty)).collect();
        let (tosses, failures, ahead, halves) =
            (Vec::new(), Vec::new(), BTreeMap::new(), BTreeMap::new());
        Self {
            circuit,
            inputs,
            code,
            assertions,
            tosses,
            failures,
            returns: Literal::FALSE,
            result: Word::constant(0),
            ahead,
            halves,
        }
    }

    fn unknowns(&self, terms: &Terms) -> Vec<Unknown> {
        self.inputs.iter().zip(&terms.inputs).map(|(word, ty)| unknown(word, *ty)).collect()
    }

    /// Whether the result is of its type, and `formula` holds.
    fn gives(&mut self, terms: &Terms, formula: &[Operation]) -> Result<Literal> {
        let (fits, holds) =
            (self.circuit.fits(&self.result, terms.result), self.holds(formula, &Path::new(None))?);
        Ok(self.circuit.and(fits, holds))
    }
}

impl Condition {
    /// For the piece from the assertion `start`, or else from the start of the code.
    ///
    /// # Errors
    /// If the code is not well formed, or a limit is passed.
    pub fn new(
        terms: &Terms,
        code: &[Instruction],
        assertions: &[Assertion],
        start: Option<&Assertion>,
        limits: Limits,
    ) -> Result<Self> {
        let mut run = Execution::new(terms, code, assertions, limits);
        // Nothing changes an input, so the precondition holds at every label.
        let (mut assumed, mut registers) =
            (run.holds(&terms.requires, &Path::new(None))?, Vec::new());
        if let Some(assertion) = start {
            let mut path = Path::new(None);
            for (register, ty) in &assertion.registers {
                let word = run.circuit.any(*ty);
                registers.push(unknown(&word, *ty));
                path.set(*register, word);
            }
            let holds = run.holds(&assertion.formula, &path)?;
            assumed = run.circuit.and(assumed, holds);
            run.ahead.insert(assertion.label, path);
        } else {
            run.go(Path::new(Some(Word::constant(0))), None, 0)?;
        }
        run.run()?;
        let is_right = run.gives(terms, &terms.ensures)?;
        run.failures.push((Failure::Result, run.circuit.and(run.returns, !is_right)));
        let fails = run
            .failures
            .iter()
            .fold(Literal::FALSE, |some, failure| run.circuit.or(some, failure.1));
        let (bad, inputs) = (run.circuit.and(assumed, fails), run.unknowns(terms));
        run.circuit.status().map(|()| Self {
            circuit: run.circuit,
            bad,
            failures: run.failures,
            inputs,
            registers,
        })
    }
}

impl Wager {
    /// # Errors
    /// If the code jumps back, or a limit is passed.
    pub fn new(terms: &Terms, code: &[Instruction], claim: &Claim, limits: Limits) -> Result<Self> {
        let jumps_back = |at: &usize| matches!(code[*at], Instruction::Goto(label) | Instruction::IfNot(_, label) if label <= *at);
        (0..code.len()).find(jumps_back).map_or(Ok(()), |at| Err(Rejection::Loop(at)))?;
        let most = (limits.memory / size_of::<Instruction>()).min(limits.work).min(1 << 16);
        let faulty =
            terms.faults.insert(code, &terms.inputs, most).ok_or(Rejection::OutOfMemory)?;
        let memory = limits.memory - size_of_val(&faulty[..]);
        let mut run = Execution::new(terms, &faulty, &[], Limits { memory, ..limits });
        run.circuit.spend(faulty.len(), 0)?;
        let requires = run.holds(&terms.requires, &Path::new(None))?;
        run.go(Path::new(Some(Word::constant(0))), None, 0)?;
        run.run()?;
        let gives = run.gives(terms, &claim.event)?;
        let (happens, inputs) = (run.circuit.and(run.returns, gives), run.unknowns(terms));
        let is_won = if claim.is_upper { !happens } else { happens };
        run.circuit.status().map(|()| Self {
            circuit: run.circuit,
            requires,
            is_won,
            inputs,
            tosses: run.tosses,
        })
    }
}
