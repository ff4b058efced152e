//! Lower bounds on a chance.
//!
//! The sender gives a decision diagram of the tosses for which the wager is won, which may look at the
//! inputs too. The chance of that set is summed exactly, taking the worse way at each input, and
//! what is left to prove is a circuit like any other: no run in the set loses.

use alloc::vec;

use num_bigint::BigUint;

use super::circuit::Literal;
use super::conditions::Wager;
use crate::code::Chance;
use crate::policy::Claim;
use crate::rejection::Rejection;

/// What a [`Branch`] tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A bit of an input: 64 times its position, plus that of the bit.
    Input(u16),
    /// A toss, in the order of the code with its faults.
    Toss(u16),
}

/// A node of a diagram. Node 0 is "no", node 1 is "yes", the branches follow, and the last is the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch {
    /// What it tests.
    pub subject: Subject,
    /// The earlier nodes that follow if that is 0, and if it is 1.
    pub next: [u32; 2],
}

struct Node {
    holds: Literal,
    /// Its chance, in parts of the product of the denominators of all tosses.
    weight: BigUint,
    /// Has a bit for each toss that it or a later node tests.
    tosses: BigUint,
}

impl Claim {
    /// Whether it holds if its wager is won with at least `weight` in `whole`.
    #[must_use]
    pub fn is_met(&self, weight: &BigUint, whole: &BigUint) -> bool {
        let [times, of] = &self.bound;
        let needed = if self.is_upper { of - times } else { times.clone() };
        let (has, needs) = (weight * of, needed * whole);
        has > needs || has == needs && !self.is_strict
    }
}

impl Wager {
    /// What must be false for all values, if `diagram` is well formed and has chance enough for `claim`.
    ///
    /// # Errors
    /// If a limit is passed.
    pub fn bad(&mut self, diagram: &[Branch], claim: &Claim) -> Result<Option<Literal>, Rejection> {
        let mut whole = BigUint::from(1_u8);
        if claim.is_met(&BigUint::ZERO, &whole) {
            return Ok(Some(Literal::FALSE));
        }
        for (_, Chance(_, of)) in &self.tosses {
            self.circuit.spend(1 + whole.bits() as usize / 64, 16)?;
            whole *= *of;
        }
        let bytes = 2 * size_of::<Node>() + 32 + (whole.bits() as usize + self.tosses.len()) / 4;
        let leaf = |holds, weight| Node { holds, weight, tosses: BigUint::ZERO };
        let mut nodes =
            vec![leaf(Literal::FALSE, BigUint::ZERO), leaf(Literal::TRUE, whole.clone())];
        for Branch { subject, next } in diagram {
            self.circuit.spend(bytes / 8, bytes)?;
            let [Some(no), Some(yes)] = next.map(|at| nodes.get(at as usize)) else {
                return Ok(None);
            };
            let mut tosses = &no.tosses | &yes.tosses;
            let (test, weight) = match *subject {
                Subject::Input(at) => {
                    let bit = self
                        .inputs
                        .get(usize::from(at / 64))
                        .and_then(|input| input.0.get(usize::from(at % 64)));
                    (bit.copied(), (&no.weight).min(&yes.weight).clone())
                }
                Subject::Toss(at) => {
                    // A toss that is tested twice on one path would be counted as two.
                    let Some(&(coin, Chance(times, of))) =
                        self.tosses.get(usize::from(at)).filter(|_| !tosses.bit(at.into()))
                    else {
                        return Ok(None);
                    };
                    tosses.set_bit(at.into(), true);
                    (Some(coin), (&yes.weight * times + &no.weight * (of - times)) / of)
                }
            };
            let Some(test) = test else { return Ok(None) };
            nodes.push(Node {
                holds: self.circuit.select(test, yes.holds, no.holds),
                weight,
                tosses,
            });
        }
        let Some(root) = nodes.last().filter(|root| claim.is_met(&root.weight, &whole)) else {
            return Ok(None);
        };
        let is_lost = self.circuit.and(self.requires, !self.is_won);
        let bad = self.circuit.and(is_lost, root.holds);
        self.circuit.status().map(|()| Some(bad))
    }
}
