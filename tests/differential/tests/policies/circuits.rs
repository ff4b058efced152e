//! The checker's own reading of a policy: the circuits of which it asks a proof, evaluated on points.

use blimp_cert::Limits;
use blimp_cert::parts::{
    Circuit, Claim, Condition, Instruction, Literal, Operand, Terms, Type, Wager,
};

use crate::oracle::Point;

/// The value of a circuit, with one bit for each point.
pub struct Verdicts(u64);

/// The code of a routine that returns its last input.
fn code(terms: &Terms) -> [Instruction; 2] {
    let last = terms.inputs.len() as u16 - 1;
    [Instruction::Load(0, last), Instruction::Return(Operand::Register(0))]
}

impl Verdicts {
    /// Where a run with no fault breaks the policy.
    pub fn failures(terms: &Terms, points: &[Point]) -> Self {
        let Condition { circuit, bad, inputs, .. } =
            Condition::new(terms, &code(terms), &[], None, Limits::default()).unwrap();
        Self::evaluate(&circuit, bad, &inputs, points)
    }

    /// Where a run in which no fault happens counts for `claim`.
    pub fn wins(terms: &Terms, claim: &Claim, points: &[Point]) -> Self {
        let Wager { circuit, is_won, inputs, .. } =
            Wager::new(terms, &code(terms), claim, Limits::default()).unwrap();
        Self::evaluate(&circuit, is_won, &inputs, points)
    }

    pub fn at(&self, point: usize) -> bool {
        self.0 >> point & 1 == 1
    }

    fn evaluate(
        circuit: &Circuit,
        output: Literal,
        inputs: &[(Vec<Literal>, Type)],
        points: &[Point],
    ) -> Self {
        // No policy flips the last input, so each toss is for a skip, and 1 means that there is none.
        let mut nodes = vec![u64::MAX; circuit.size()];
        nodes[Literal::FALSE.node()] = 0;
        for (input, (bits, _)) in inputs.iter().enumerate() {
            for (position, bit) in bits.iter().enumerate() {
                let values =
                    points.iter().map(|point| (point.inputs[input] >> position & 1) as u64);
                nodes[bit.node()] = values.rev().fold(0, |all, value| all << 1 | value);
            }
        }
        let value = |nodes: &[u64], literal: Literal| match literal.0 % 2 {
            0 => nodes[literal.node()],
            _ => !nodes[literal.node()],
        };
        for node in 1..circuit.size() {
            if let Some([left, right]) = circuit.gate(node) {
                nodes[node] = value(&nodes, left) & value(&nodes, right);
            }
        }
        Self(value(&nodes, output))
    }
}
