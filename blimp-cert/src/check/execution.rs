//! Runs a piece of code on circuits, for all inputs and tosses at once.
//!
//! A piece starts at one label and goes only forward. It is left by a return, by a label with an
//! assertion, or by a label with no instruction. Paths that meet are joined.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::circuit::{Circuit, Literal};
use super::conditions::Failure;
use super::words::Word;
use crate::code::{Assertion, Chance, Instruction, Label, Operand, Operation};
use crate::rejection::Rejection;

type Result<T> = core::result::Result<T, Rejection>;

/// The runs that come to some label.
#[derive(Clone)]
pub(super) struct Path {
    /// It is true in just those.
    pub guard: Literal,
    /// `None` for one that may have any value, and must not be read. Those past the end are `rest`.
    registers: Vec<Option<Word>>,
    rest: Option<Word>,
}

impl Path {
    /// `rest` is what every register holds.
    pub fn new(rest: Option<Word>) -> Self {
        Self { guard: Literal::TRUE, registers: Vec::new(), rest }
    }

    fn get(&self, register: usize) -> Option<&Word> {
        self.registers.get(register).unwrap_or(&self.rest).as_ref()
    }

    pub fn set(&mut self, register: u16, word: Word) {
        let length = self.registers.len().max(usize::from(register) + 1);
        self.registers.resize(length, self.rest.clone());
        self.registers[usize::from(register)] = Some(word);
    }
}

pub(super) struct Execution<'a> {
    pub circuit: Circuit,
    pub inputs: Vec<Word>,
    pub code: &'a [Instruction],
    pub assertions: &'a [Assertion],
    pub tosses: Vec<(Literal, Chance)>,
    pub failures: Vec<(Failure, Literal)>,
    /// When it returns, and what.
    pub returns: Literal,
    pub result: Word,
    pub ahead: BTreeMap<Label, Path>,
    /// The guard that each two were split from, which they have again if they are joined.
    pub halves: BTreeMap<[Literal; 2], Literal>,
}

impl Execution<'_> {
    fn operand(&self, operand: Operand, path: &Path, terms: &[Word]) -> Result<Word> {
        let word = match operand {
            Operand::Const(value) => return Ok(Word::constant(value)),
            Operand::Register(at) => {
                return path.get(at.into()).cloned().ok_or(Rejection::Unlisted(at));
            }
            Operand::Input(at) => self.inputs.get(usize::from(at)),
            Operand::Term(at) => terms.get(usize::from(at)),
            Operand::Result => Some(&self.result),
        };
        word.cloned().ok_or(Rejection::Malformed(0))
    }

    fn operation(
        &mut self,
        Operation(op, [a, b, c]): Operation,
        path: &Path,
        terms: &[Word],
    ) -> Result<Word> {
        let operands = [
            self.operand(a, path, terms)?,
            self.operand(b, path, terms)?,
            self.operand(c, path, terms)?,
        ];
        let word = self.circuit.apply(op, operands.each_ref());
        self.circuit.status().map(|()| word)
    }

    pub fn holds(&mut self, formula: &[Operation], path: &Path) -> Result<Literal> {
        let mut terms = Vec::new();
        for operation in formula {
            terms.push(self.operation(*operation, path, &terms)?);
        }
        Ok(terms.last().map_or(Literal::TRUE, |last| self.circuit.is_nonzero(last)))
    }

    /// Takes `path` to `label`, from the instruction at `from` if there is one.
    pub fn go(&mut self, path: Path, from: Option<Label>, label: Label) -> Result<()> {
        self.circuit.spend(1 + path.registers.len(), 128 + 2 * size_of_val(&path.registers[..]))?;
        let assertions = self.assertions;
        if let Some(assertion) = assertions
            .binary_search_by_key(&label, |own| own.label)
            .ok()
            .and_then(|at| assertions.get(at))
        {
            let mut holds = self.holds(&assertion.formula, &path)?;
            for (register, ty) in &assertion.registers {
                let word = self.operand(Operand::Register(*register), &path, &[])?;
                let fits = self.circuit.fits(&word, *ty);
                holds = self.circuit.and(holds, fits);
            }
            self.failures.push((Failure::Assertion(label), self.circuit.and(path.guard, !holds)));
        } else if label >= self.code.len() {
            self.failures.push((Failure::Trap(from.unwrap_or(0)), path.guard));
        } else if let Some(from) = from.filter(|from| label <= *from) {
            return Err(Rejection::Loop(from));
        } else {
            let joined = self
                .ahead
                .remove(&label)
                .into_iter()
                .fold(path, |own, other| self.join(&own, &other));
            self.ahead.insert(label, joined);
        }
        Ok(())
    }

    /// No run is on both.
    fn join(&mut self, own: &Path, other: &Path) -> Path {
        let each = |at| {
            let (mine, theirs) = own.get(at).zip(other.get(at))?;
            let word = self.circuit.either(own.guard, mine, theirs);
            Some(if word == *mine { mine.clone() } else { self.circuit.kept(word) })
        };
        let registers = (0..own.registers.len().max(other.registers.len())).map(each).collect();
        let whole =
            self.halves.get(&[own.guard.min(other.guard), own.guard.max(other.guard)]).copied();
        Path {
            guard: whole.unwrap_or_else(|| self.circuit.or(own.guard, other.guard)),
            registers,
            rest: own.rest.clone(),
        }
    }

    /// Follows the paths that are ahead to their ends.
    pub fn run(&mut self) -> Result<()> {
        while let Some((at, mut path)) = self.ahead.pop_first() {
            match *self.code.get(at).ok_or(Rejection::Malformed(0))? {
                Instruction::Assign(register, operation) => {
                    path.set(register, self.operation(operation, &path, &[])?)
                }
                Instruction::Load(register, input) => {
                    path.set(register, self.operand(Operand::Input(input), &path, &[])?)
                }
                Instruction::Toss(register, chance) => {
                    let coin = self.circuit.unknown();
                    self.tosses.push((coin, chance));
                    path.set(register, Word::flag(coin));
                }
                Instruction::Goto(label) => {
                    self.go(path, Some(at), label)?;
                    continue;
                }
                Instruction::IfNot(test, label) => {
                    let test = self.operand(test, &path, &[])?;
                    let test = self.circuit.is_nonzero(&test);
                    let (jumps, stays) =
                        (self.circuit.and(path.guard, !test), self.circuit.and(path.guard, test));
                    let guard = path.guard;
                    self.go(Path { guard: jumps, ..path.clone() }, Some(at), label)?;
                    path.guard = stays;
                    self.halves.insert([jumps.min(stays), jumps.max(stays)], guard);
                }
                Instruction::Return(result) => {
                    let result = self.operand(result, &path, &[])?;
                    let is_first = self.returns == Literal::FALSE;
                    self.result = if is_first {
                        result
                    } else {
                        self.circuit.either(path.guard, &result, &self.result)
                    };
                    self.returns = self.circuit.or(self.returns, path.guard);
                    continue;
                }
            }
            self.go(path, Some(at), at + 1)?;
        }
        self.circuit.status()
    }
}
