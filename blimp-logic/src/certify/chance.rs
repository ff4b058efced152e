//! Finds the tosses for which a wager is won, as a diagram, or inputs for which they are too unlikely.
//!
//! It first tries those that win for all inputs. Where they are too few, it splits on an input bit.

use std::collections::HashMap;
use std::time::Instant;

use blimp_cert::parts::{Branch, Chance, Claim, Literal, Subject, Wager};
use blimp_lang::ir::Rational;
use num_traits::{One, Zero};

use super::sat::{cone, number};
use crate::bdd::{Bdd, Exhausted, FALSE, Node, TRUE};

pub(super) enum Doubt {
    /// For these inputs, the wager is won with just this chance.
    Short(Vec<i128>, Rational),
    Exhausted(Exhausted),
}

struct Search<'a> {
    bdd: Bdd,
    wager: &'a Wager,
    claim: &'a Claim,
    /// What is at each level.
    subjects: Vec<(Literal, Subject)>,
    inputs: Vec<u32>,
    chances: HashMap<Node, Rational>,
    /// The position in the diagram of what does for each node.
    written: HashMap<Node, u32>,
    diagram: Vec<Branch>,
    /// The input bits that are taken to be 1.
    ones: Vec<Literal>,
}

impl Search<'_> {
    fn chance(&mut self, node: Node) -> Rational {
        let Some((level, [low, high])) = self.bdd.branches(node) else {
            return Rational::from_integer(node.into());
        };
        if let Some(known) = self.chances.get(&node) {
            return known.clone();
        }
        let Subject::Toss(at) = self.subjects[level as usize].1 else { return Rational::zero() };
        let Chance(times, of) = self.wager.tosses[usize::from(at)].1;
        let heads = Rational::new(times.into(), of.into());
        let chance = self.chance(high) * &heads + self.chance(low) * (Rational::one() - heads);
        self.chances.entry(node).or_insert(chance).clone()
    }

    fn add(&mut self, node: Node, level: u32, next: [u32; 2]) -> u32 {
        if next[0] != next[1] {
            self.diagram.push(Branch { subject: self.subjects[level as usize].1, next });
        }
        *self.written.entry(node).or_insert(if next[0] == next[1] {
            next[0]
        } else {
            self.diagram.len() as u32 + 1
        })
    }

    /// For a node that tests only tosses.
    fn write(&mut self, node: Node) -> u32 {
        match (self.written.get(&node), self.bdd.branches(node)) {
            (None, Some((level, next))) => {
                let next = next.map(|own| self.write(own));
                self.add(node, level, next)
            }
            (written, _) => written.copied().unwrap_or(node),
        }
    }

    fn solve(&mut self, won: Node, solved: &mut HashMap<Node, u32>) -> Result<u32, Doubt> {
        if let Some(known) = solved.get(&won) {
            return Ok(*known);
        }
        let (inputs, lost) = (self.bdd.levels(&self.inputs), self.bdd.not(won));
        let sometimes_lost = self.bdd.exists(inputs, lost);
        let always_won = self.bdd.not(sometimes_lost);
        self.bdd.charge(8);
        self.bdd.check_time();
        self.bdd.exhausted.map_or(Ok(()), |budget| Err(Doubt::Exhausted(budget)))?;
        let (chance, support) = (self.chance(always_won), self.bdd.support(won));
        let position = if self.claim.is_met(chance.numer().magnitude(), chance.denom().magnitude())
        {
            self.write(always_won)
        } else if let Some(level) =
            self.inputs.iter().copied().find(|level| support.contains(level))
        {
            let [low, high] = [false, true].map(|value| self.bdd.given(won, level, value));
            let low = self.solve(low, solved)?;
            self.ones.push(self.subjects[level as usize].0);
            let high = self.solve(high, solved)?;
            self.ones.pop();
            self.add(won, level, [low, high])
        } else {
            let inputs =
                self.wager.inputs.iter().map(|input| number(input, |bit| self.ones.contains(&bit)));
            return Err(Doubt::Short(inputs.collect(), chance));
        };
        Ok(*solved.entry(won).or_insert(position))
    }
}

pub(super) fn diagram(
    wager: &Wager,
    claim: &Claim,
    memory: usize,
    deadline: Instant,
) -> Result<Vec<Branch>, Doubt> {
    let Wager { circuit, requires, is_won, inputs, tosses } = wager;
    let bits = inputs.iter().zip(0..).flat_map(|(input, at)| {
        input.0.iter().zip(64 * at..).map(|(bit, at)| (*bit, Subject::Input(at)))
    });
    let coins = tosses.iter().zip(0..).map(|(toss, at)| (toss.0, Subject::Toss(at)));
    let unknowns: HashMap<_, _> = bits.chain(coins).map(|own| (own.0.node(), own)).collect();
    // Bits that meet in the circuit come together in this order.
    let mut needed = cone(circuit, &[*is_won, *requires]);
    let subjects: Vec<_> = needed.iter().filter_map(|node| unknowns.get(node)).copied().collect();
    let (mut bdd, mut nodes) =
        (Bdd::new(subjects.len(), memory, deadline), vec![FALSE; circuit.size()]);
    subjects.iter().zip(0..).for_each(|(own, level)| nodes[own.0.node()] = bdd.variable(level));
    let of = |bdd: &mut Bdd, nodes: &[Node], own: Literal| {
        if own.0 % 2 == 1 { bdd.not(nodes[own.node()]) } else { nodes[own.node()] }
    };
    needed.sort_unstable();
    for (node, gate) in needed.into_iter().filter_map(|node| Some((node, circuit.gate(node)?))) {
        let [a, b] = gate.map(|own| of(&mut bdd, &nodes, own));
        nodes[node] = bdd.and(a, b);
    }
    let [requires, is_won] = [requires, is_won].map(|own| of(&mut bdd, &nodes, *own));
    let won = bdd.select(requires, is_won, TRUE);

    let inputs = subjects
        .iter()
        .zip(0..)
        .filter(|own| matches!(own.0.1, Subject::Input(_)))
        .map(|own| own.1)
        .collect();
    let (chances, written, diagram, ones) = Default::default();
    let mut search =
        Search { bdd, wager, claim, subjects, inputs, chances, written, diagram, ones };
    let root = search.solve(won, &mut HashMap::new())?;
    search.diagram.truncate((root as usize).saturating_sub(1));
    Ok(search.diagram)
}
