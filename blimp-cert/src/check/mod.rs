//! The checker. It makes each condition from the policy and the code, as a circuit, and checks the
//! bundle's proof that the circuit never gives true.
//!
//! Proofs name gates by their positions, so the order in which gates are made is part of the format.

pub(crate) mod circuit;
pub(crate) mod conditions;
pub(crate) mod diagram;
mod execution;
mod refutation;
mod words;

use alloc::vec;
use alloc::vec::Vec;

use crate::code::{Formula, Instruction, Type};
use crate::format::{Bundle, Reader};
use crate::machine::{Machine, Stop, holds};
use crate::policy::{Policy, Terms};
use crate::rejection::Rejection;
use conditions::{Condition, Wager};
use refutation::refutes;

/// What checking one bundle may take. Past any of these it is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The size of the bundle. The default is 16 MiB.
    pub bytes: usize,
    /// The bytes of heap, but for the allocator's own and a few KiB. The default is 256 MiB.
    pub memory: usize,
    /// The gates made and the literals read. The default is 2^26.
    pub work: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { bytes: 16 << 20, memory: 256 << 20, work: 1 << 26 }
    }
}

/// Code that has been shown to meet a policy. Only [`Policy::load`] makes one.
#[derive(Clone, Debug)]
pub struct Routine {
    code: Vec<Instruction>,
    inputs: Vec<Type>,
    result: Type,
    requires: Formula,
    terms: Vec<i128>,
}

fn check(terms: &Terms, bundle: &Bundle, mut limits: Limits) -> Result<(), Rejection> {
    // A sender might foresee the receiver's random numbers, so only faults toss.
    let toss = bundle.code.iter().position(|own| matches!(own, Instruction::Toss(..)));
    toss.map_or(Ok(()), |label| Err(Rejection::Toss(label)))?;
    for (start, proof) in
        [None].into_iter().chain(bundle.assertions.iter().map(Some)).zip(&bundle.proofs)
    {
        let Condition { mut circuit, bad, .. } =
            Condition::new(terms, &bundle.code, &bundle.assertions, start, limits)?;
        refutes(&mut circuit, bad, proof)?
            .then_some(())
            .ok_or(Rejection::BadProof(start.map(|own| own.label)))?;
        limits.work = circuit.work();
    }
    for (at, claim) in terms.claims.iter().enumerate() {
        let (diagram, proof) = bundle.chances.get(at).ok_or(Rejection::BadChance(at))?;
        let mut wager = Wager::new(terms, &bundle.code, claim, limits)?;
        let bad = wager.bad(diagram, claim)?.ok_or(Rejection::BadChance(at))?;
        refutes(&mut wager.circuit, bad, proof)?.then_some(()).ok_or(Rejection::BadChance(at))?;
        limits.work = wager.circuit.work();
    }
    Ok(())
}

impl Policy {
    /// The routine in `bundle`, if its proofs show that it meets this policy.
    ///
    /// # Errors
    /// With the reason, if they do not.
    pub fn load(&self, bundle: &[u8]) -> Result<Routine, Rejection> {
        self.load_within(bundle, Limits::default())
    }

    /// The same, within `limits`. On a device, give it less `memory` than the heap has.
    ///
    /// # Errors
    /// With the reason, if they do not or if it takes too much to tell.
    pub fn load_within(&self, bundle: &[u8], limits: Limits) -> Result<Routine, Rejection> {
        (bundle.len() <= limits.bytes).then_some(()).ok_or(Rejection::TooLarge)?;
        let (terms, mut reader) = (&self.0, Reader::new(bundle, limits.memory));
        let is_foreign =
            || bundle.get(5..9).is_some_and(|own| own != terms.fingerprint().to_le_bytes());
        let blame = |rejection| match rejection {
            Rejection::BadProof(_)
            | Rejection::BadChance(_)
            | Rejection::Loop(_)
            | Rejection::Malformed(_)
                if is_foreign() =>
            {
                Rejection::OtherPolicy
            }
            other => other,
        };
        let bundle = reader.bundle(Some(terms.inputs.len())).map_err(blame)?;
        check(terms, &bundle, Limits { memory: reader.memory, ..limits }).map_err(blame)?;
        let (inputs, requires) = (terms.inputs.clone(), terms.requires.clone());
        Ok(Routine {
            code: bundle.code,
            inputs,
            result: terms.result,
            terms: vec![0; requires.len()],
            requires,
        })
    }
}

impl Routine {
    /// Runs it for at most so many instructions. `false` and `true` are 0 and 1, and an array or a
    /// tuple is its parts in order.
    ///
    /// # Errors
    /// If the inputs are not those of the policy, or it has not returned by then.
    pub fn run(&mut self, inputs: &[i128], steps: u32) -> Result<i128, Stop> {
        if inputs.len() != self.inputs.len()
            || self.inputs.iter().zip(inputs).any(|(ty, input)| !ty.has(*input))
        {
            return Err(Stop::WrongInputs);
        } else if !holds(&self.requires, inputs, 0, &mut self.terms) {
            return Err(Stop::PreconditionFailed);
        }
        let mut machine = Machine::START;
        machine
            .run(&self.code, inputs, steps, &mut |_| false)
            .and_then(|result| self.result.has(result).then_some(result).ok_or(Stop::Trapped))
    }
}
