//! Circuits of AND gates and negations, and their clauses.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Not;

use super::Limits;
use crate::rejection::Rejection;

/// The most memory that a node takes: in a list that doubles, in a tree that is half full, and in a proof.
const NODE: usize = 64;

/// Twice the position of a node, and one more for its negation. Node 0 is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(pub u32);

impl Literal {
    #[allow(missing_docs)]
    pub const FALSE: Self = Self(0);
    #[allow(missing_docs)]
    pub const TRUE: Self = Self(1);

    /// The position of its node.
    #[must_use]
    pub fn node(self) -> usize {
        self.0 as usize / 2
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Once it is past a limit it makes nothing more, and `status` says so.
pub struct Circuit {
    /// The operands of each node. One that is no gate has `FALSE` for both.
    nodes: Vec<[Literal; 2]>,
    gates: BTreeMap<[Literal; 2], Literal>,
    left: Limits,
    status: Result<(), Rejection>,
}

impl Circuit {
    pub(super) fn new(left: Limits) -> Self {
        Self { nodes: vec![[Literal::FALSE; 2]], gates: BTreeMap::new(), left, status: Ok(()) }
    }

    /// Counts work and memory, and says whether they are within the limits.
    pub(super) fn spend(&mut self, work: usize, memory: usize) -> Result<(), Rejection> {
        self.status?;
        match (self.left.work.checked_sub(work), self.left.memory.checked_sub(memory)) {
            (Some(work), Some(memory)) if self.nodes.len() < 1 << 28 => {
                (self.left.work, self.left.memory) = (work, memory)
            }
            (None, _) => self.status = Err(Rejection::OutOfWork),
            _ => self.status = Err(Rejection::OutOfMemory),
        }
        self.status
    }

    pub(super) fn status(&self) -> Result<(), Rejection> {
        self.status
    }

    /// The work that is left.
    pub(super) fn work(&self) -> usize {
        self.left.work
    }

    /// How many nodes it has.
    #[must_use]
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The operands of a node, if it is a gate.
    #[must_use]
    pub fn gate(&self, node: usize) -> Option<[Literal; 2]> {
        self.nodes.get(node).copied().filter(|gate| gate[0] != Literal::FALSE)
    }

    /// Each gate has the three clauses that define it, from three times its position. The third
    /// literal of a shorter one is `FALSE`.
    #[must_use]
    pub fn clause(&self, at: usize) -> Option<[Literal; 3]> {
        let ([a, b], own) = (self.gate(at / 3)?, Literal(2 * (at / 3) as u32));
        Some([[!own, a, Literal::FALSE], [!own, b, Literal::FALSE], [own, !a, !b]][at % 3])
    }

    fn node(&mut self, operands: [Literal; 2]) -> Literal {
        if self.spend(1, NODE).is_err() {
            return Literal::FALSE;
        }
        self.nodes.push(operands);
        Literal(2 * (self.nodes.len() as u32 - 1))
    }

    pub(super) fn unknown(&mut self) -> Literal {
        self.node([Literal::FALSE; 2])
    }

    pub(super) fn and(&mut self, a: Literal, b: Literal) -> Literal {
        let [a, b] = [a.min(b), a.max(b)];
        if self.spend(1, 0).is_err() || a == Literal::FALSE || a == !b {
            Literal::FALSE
        } else if a == Literal::TRUE || a == b {
            b
        } else if let Some(known) = self.gates.get(&[a, b]) {
            *known
        } else {
            let new = self.node([a, b]);
            *self.gates.entry([a, b]).or_insert(new)
        }
    }

    pub(super) fn or(&mut self, a: Literal, b: Literal) -> Literal {
        !self.and(!a, !b)
    }

    pub(super) fn select(&mut self, test: Literal, yes: Literal, no: Literal) -> Literal {
        if yes == no {
            return yes;
        }
        let [yes, no] = [self.and(test, yes), self.and(!test, no)];
        self.or(yes, no)
    }

    pub(super) fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        self.select(a.min(b), !a.max(b), a.max(b))
    }
}
