//! The semantics of labelled code, besides the machine's own small steps.
//!
//! The natural semantics and the translation to structured code follow sections 3 and 5 of the SGOTO
//! paper. The semantics of whole distributions is the "many worlds" one of Sharkey's thesis.

use std::collections::BTreeMap;

use blimp_cert::parts::{Chance, Instruction, Label, Machine, Step};
use blimp_lang::ir::Rational;
use num_traits::{One, Zero};

/// The label that a `Return` goes to.
const RETURNED: Label = Label::MAX;

/// Code as a union of pieces, which may be entered and left at any labels.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Piece {
    Empty,
    One(Label, Instruction),
    Union(Box<[Piece; 2]>),
}

/// Code with no jumps, which has the label as a variable.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Structured {
    Skip,
    /// An assignment, to a register and to the label.
    Assign(Instruction),
    /// Tests whether the label is among these.
    If(Vec<Label>, Box<[Structured; 2]>),
    While(Vec<Label>, Box<Structured>),
}

/// A run without tosses.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Run<'a> {
    pub machine: Machine,
    pub inputs: &'a [i128],
    pub result: Option<i128>,
    /// How many more instructions it may run.
    pub fuel: u32,
}

impl Run<'_> {
    fn execute(&mut self, instruction: &Instruction) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        if let Step::Returned(result) = self.machine.step(instruction, self.inputs, &mut |_| false)
        {
            (self.machine.at, self.result) = (RETURNED, Some(result));
        }
        Some(())
    }
}

impl Piece {
    /// The labels that it has instructions for.
    #[must_use]
    pub fn domain(&self) -> Vec<Label> {
        match self {
            Self::Empty => Vec::new(),
            Self::One(label, _) => vec![*label],
            Self::Union(both) => both.iter().flat_map(Self::domain).collect(),
        }
    }

    /// Runs it until control leaves it. `None` if the fuel ends first.
    pub fn evaluate(&self, run: &mut Run) -> Option<()> {
        while self.domain().contains(&run.machine.at) {
            match self {
                Self::Empty => {}
                Self::One(_, instruction) => run.execute(instruction)?,
                Self::Union(both) => {
                    both[usize::from(!both[0].domain().contains(&run.machine.at))].evaluate(run)?
                }
            }
        }
        Some(())
    }

    /// The same code, with no jumps.
    #[must_use]
    pub fn structured(&self) -> Structured {
        let body = match self {
            Self::Empty => return Structured::Skip,
            Self::One(_, instruction) => Structured::Assign(*instruction),
            Self::Union(both) => {
                Structured::If(both[0].domain(), both.each_ref().map(Self::structured).into())
            }
        };
        Structured::While(self.domain(), body.into())
    }
}

impl Structured {
    /// `None` if the fuel ends first.
    pub fn evaluate(&self, run: &mut Run) -> Option<()> {
        match self {
            Self::Skip => Some(()),
            Self::Assign(instruction) => run.execute(instruction),
            Self::If(labels, arms) => {
                arms[usize::from(!labels.contains(&run.machine.at))].evaluate(run)
            }
            Self::While(labels, body) => {
                while labels.contains(&run.machine.at) {
                    body.evaluate(run)?;
                }
                Some(())
            }
        }
    }
}

/// The chance of each result of `code`, which only jumps forward. `None` stands for leaving it.
#[must_use]
pub fn distribution(code: &[Instruction], inputs: &[i128]) -> BTreeMap<Option<i128>, Rational> {
    // Machines are in the order of their labels, so all that come to one are there when it is run.
    let (mut worlds, mut ends) =
        (BTreeMap::from([(Machine::START, Rational::one())]), BTreeMap::new());
    while let Some((machine, weight)) = worlds.pop_first() {
        let Some(instruction) = code.get(machine.at) else {
            *ends.entry(None).or_insert_with(Rational::zero) += weight;
            continue;
        };
        let Chance(times, of) =
            if let Instruction::Toss(_, chance) = instruction { *chance } else { Chance(0, 1) };
        for (heads, times) in
            [(true, times), (false, of - times)].into_iter().filter(|side| side.1 > 0)
        {
            let mut after = machine.clone();
            *match after.step(instruction, inputs, &mut |_| heads) {
                Step::Returned(result) => ends.entry(Some(result)).or_insert_with(Rational::zero),
                Step::Went => worlds.entry(after).or_insert_with(Rational::zero),
            } += &weight * Rational::new(times.into(), of.into());
        }
    }
    ends
}
