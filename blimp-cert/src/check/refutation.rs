//! Checks that a circuit never gives true, from a proof by unit propagation, as in the LRAT format.
//!
//! Each lemma is a clause, with the earlier clauses that become units in turn when it is taken to be
//! false, until one is false too. A lemma of one literal stays assigned. The last has none.

use alloc::vec;
use alloc::vec::Vec;

use super::circuit::{Circuit, Literal};
use crate::format::Reader;
use crate::rejection::Rejection;

struct Checker<'a> {
    circuit: &'a mut Circuit,
    /// By the number of a literal.
    is_true: Vec<bool>,
    /// What is assigned only for the lemma under way.
    trail: Vec<Literal>,
    /// The literals of all the lemmas, and where each lemma starts among them.
    literals: Vec<Literal>,
    starts: Vec<usize>,
}

impl Checker<'_> {
    fn holds(&self, literal: Literal) -> bool {
        self.is_true.get(literal.0 as usize) == Some(&true)
    }

    fn set(&mut self, literal: Literal, value: bool) {
        self.is_true.get_mut(literal.0 as usize).into_iter().for_each(|own| *own = value);
    }

    /// Returns whether that is a contradiction.
    fn assume(&mut self, literal: Literal) -> bool {
        if !self.holds(literal) {
            self.set(literal, true);
            self.trail.push(literal);
        }
        self.holds(!literal)
    }

    /// Whether the clause at `at` is false, or `None` if it is neither that nor a unit.
    fn propagate(&mut self, at: usize) -> Option<bool> {
        let gate = self.circuit.clause(at);
        let clause = match at.checked_sub(3 * self.circuit.size()) {
            Some(lemma) => {
                self.literals.get(*self.starts.get(lemma)?..*self.starts.get(lemma + 1)?)?
            }
            None => gate.as_ref()?,
        };
        self.circuit.spend(1 + clause.len(), 0).ok()?;
        let mut open = clause.iter().copied().filter(|own| !self.holds(!*own));
        match [open.next(), open.next()] {
            [Some(unit), None] => Some(self.assume(unit)),
            [first, _] => first.is_none().then_some(true),
        }
    }

    /// Checks the next lemma, and says whether it is empty.
    fn lemma(&mut self, proof: &mut Reader) -> Option<bool> {
        let (count, start, mut is_refuted) =
            (proof.below::<usize>(self.is_true.len()).ok()?, self.literals.len(), false);
        self.circuit
            .spend(1 + count, 3 * (size_of::<usize>() + count * size_of::<Literal>()))
            .ok()?;
        for _ in 0..count {
            let literal = Literal(proof.below(self.is_true.len()).ok()?);
            self.literals.push(literal);
            is_refuted |= self.assume(!literal);
        }
        for _ in 0..proof.below::<usize>(usize::MAX).ok()? {
            is_refuted |= self.propagate(proof.below(usize::MAX).ok()?)?;
        }
        is_refuted.then_some(())?;
        while let Some(literal) = self.trail.pop() {
            self.set(literal, false);
        }
        if let Some(&[unit]) = self.literals.get(start..) {
            self.set(unit, true);
        }
        self.starts.push(self.literals.len());
        Some(count == 0)
    }
}

/// Whether `proof` shows that `bad` is false for all values.
pub(super) fn refutes(
    circuit: &mut Circuit,
    bad: Literal,
    proof: &[u8],
) -> Result<bool, Rejection> {
    if bad == Literal::FALSE {
        return circuit.status().map(|()| true);
    }
    let is_true = vec![false; 2 * circuit.size()];
    let mut checker =
        Checker { circuit, is_true, trail: Vec::new(), literals: Vec::new(), starts: vec![0] };
    [Literal::TRUE, bad].into_iter().for_each(|given| checker.set(given, true));
    let mut proof = Reader::new(proof, 0);
    let is_refuted = core::iter::from_fn(|| checker.lemma(&mut proof)).any(|is_empty| is_empty);
    checker.circuit.status().map(|()| is_refuted && proof.is_at_end())
}
