//! Finds the proof that a circuit never gives true, or values for which it does.

use std::collections::HashMap;
use std::time::Instant;

use blimp_cert::parts::{Circuit, Lemma, Literal, Type};
use ordeal::cnf::CnfFormula;
use ordeal::sat::{LearnedStep, SatResult, SatSolver};

pub(super) enum Outcome {
    Never(Vec<u8>),
    When(Values),
    OutOfTime,
}

/// Whether each node is true.
pub(super) struct Values(Vec<bool>);

impl Values {
    pub fn holds(&self, literal: Literal) -> bool {
        self.0[literal.node()] ^ (literal.0 % 2 == 1)
    }
}

/// The value of the bits of some type.
pub(super) fn number((bits, ty): &(Vec<Literal>, Type), holds: impl Fn(Literal) -> bool) -> i128 {
    let value: i128 = bits.iter().enumerate().map(|(at, bit)| i128::from(holds(*bit)) << at).sum();
    if ty.has(value) { value } else { value - (1 << ty.bits) }
}

/// The nodes that `roots` depend on, as a search in depth first comes to them.
pub(super) fn cone(circuit: &Circuit, roots: &[Literal]) -> Vec<usize> {
    let (mut seen, mut order) = (vec![false; circuit.size()], Vec::new());
    let mut open: Vec<_> = roots.iter().rev().map(|root| root.node()).collect();
    while let Some(node) = open.pop() {
        if node > 0 && !std::mem::replace(&mut seen[node], true) {
            order.push(node);
            open.extend(circuit.gate(node).into_iter().flatten().rev().map(Literal::node));
        }
    }
    order
}

fn dimacs(literal: Literal) -> i32 {
    (literal.node() as i32) * if literal.0 % 2 == 1 { -1 } else { 1 }
}

fn literal(dimacs: i32) -> Literal {
    Literal(2 * dimacs.unsigned_abs() + u32::from(dimacs < 0))
}

/// The steps that the last one rests on, as lemmas. `given` has each clause that the solver had,
/// with its position for the checker. What follows from units alone is derived once.
fn lemmas(
    circuit: &Circuit,
    bad: Literal,
    given: &[(usize, Vec<i32>)],
    steps: &[LearnedStep],
) -> Vec<Lemma> {
    let mut is_needed = vec![false; steps.len()];
    is_needed.last_mut().into_iter().for_each(|last| *last = true);
    for (at, step) in steps.iter().enumerate().rev() {
        let learned = step.antecedents.iter().filter_map(|own| own.checked_sub(given.len()));
        if is_needed[at] {
            learned.for_each(|own| is_needed[own] = true);
        }
    }
    let (mut lemmas, mut positions, mut is_true) =
        (Vec::new(), HashMap::new(), vec![false; 2 * circuit.size()]);
    is_true[bad.0 as usize] = true;
    for (at, step) in steps.iter().enumerate().filter(|own| is_needed[own.0]) {
        let mut hints = Vec::new();
        for antecedent in &step.antecedents {
            let (position, clause) = match antecedent.checked_sub(given.len()) {
                Some(learned) => (positions[&learned], &steps[learned].clause),
                None => (given[*antecedent].0, &given[*antecedent].1),
            };
            let open: Vec<_> = clause
                .iter()
                .map(|own| literal(*own))
                .filter(|own| !is_true[(!*own).0 as usize])
                .collect();
            match open[..] {
                [] => {
                    lemmas.push(Lemma { literals: open, hints: vec![position] });
                    return lemmas;
                }
                _ if open.iter().any(|own| is_true[own.0 as usize]) => {}
                [unit] => {
                    is_true[unit.0 as usize] = true;
                    lemmas.push(Lemma { literals: open, hints: vec![position] });
                }
                _ => hints.push(position),
            }
        }
        let literals: Vec<_> = step.clause.iter().copied().map(literal).collect();
        if let [unit] = literals[..] {
            is_true[unit.0 as usize] = true;
        }
        positions.insert(at, 3 * circuit.size() + lemmas.len());
        lemmas.push(Lemma { literals, hints });
    }
    lemmas
}

pub(super) fn solve(circuit: &Circuit, bad: Literal, deadline: Instant) -> Outcome {
    if bad == Literal::FALSE {
        return Outcome::Never(Vec::new());
    }
    let mut nodes = cone(circuit, &[bad]);
    nodes.sort_unstable();
    let clause = |at| {
        Some((
            at,
            circuit
                .clause(at)?
                .into_iter()
                .filter(|own| *own != Literal::FALSE)
                .map(dimacs)
                .collect(),
        ))
    };
    let mut given: Vec<(usize, Vec<i32>)> =
        nodes.iter().flat_map(|node| 3 * node..3 * node + 3).filter_map(clause).collect();
    given.extend((bad != Literal::TRUE).then(|| (0, vec![dimacs(bad)])));
    let formula = CnfFormula {
        num_vars: circuit.size() as u32 - 1,
        clauses: given.iter().map(|own| own.1.clone()).collect(),
    };
    let mut solver = SatSolver::new();
    match solver.solve_with_deadline(&formula, deadline) {
        Some(SatResult::Unsat) => {
            Outcome::Never(Lemma::encode(&lemmas(circuit, bad, &given, solver.proof_trace())))
        }
        Some(SatResult::Sat(found)) => {
            let mut values = Values([false].into_iter().chain(found).collect());
            for node in 0..circuit.size() {
                values.0[node] = circuit
                    .gate(node)
                    .map_or(values.0[node], |gate| gate.iter().all(|own| values.holds(*own)));
            }
            Outcome::When(values)
        }
        None => Outcome::OutOfTime,
    }
}
