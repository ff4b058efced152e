//! What is tried when a product of unknowns matters.
//!
//! The product of two inequalities is an inequality, so adding those keeps every solution. With
//! them, a threshold times a probability is often settled by linear reasoning after all.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::time::Instant;

use blimp_lang::ir::Rational;
use num_traits::Signed;

use super::simplex::{self, Inequality, Outcome};
use super::{Algebra, Guard, Kind, Point, Poly, SPLITS, Solution, Symbol};
use crate::smt::{Solver, Trouble};

/// The most terms in the products that are added.
const TERMS: usize = 20_000;
/// How many values are tried for the parameters.
const GUESSES: usize = 48;

impl Algebra {
    /// `near` solves `system` if products are taken as unknowns.
    pub(super) fn nonlinear(
        &self,
        guards: &[Guard],
        system: Vec<Inequality>,
        near: Point,
    ) -> Solution {
        let monomials = system.iter().flat_map(|own| own.0.terms()).map(|term| term.0.symbols());
        let factors: BTreeSet<_> =
            monomials.filter(|symbols| symbols.len() > 1).flatten().copied().collect();
        let (chances, parameters): (BTreeSet<_>, BTreeSet<_>) =
            factors.iter().partition(|symbol| self.is_chance(**symbol));
        if matches!(simplex::solve(&with_products(&system, &factors), self.deadline), Outcome::None)
        {
            return Solution::None;
        }
        let mut random = fastrand::Rng::with_seed(0);
        for attempt in (0..GUESSES).take_while(|_| Instant::now() < self.deadline) {
            let guess = |symbol: &Symbol| {
                let value = match (attempt, self.kind(*symbol)) {
                    (0, _) => near.get(symbol).cloned().unwrap_or_default(),
                    (_, Kind::Integer(range)) => {
                        Rational::from_integer(random.i128(-4..12).clamp(range.lo, range.hi).into())
                    }
                    (_, Kind::Chance(count)) => {
                        Rational::new(random.usize(..=20).into(), (10 * count).into())
                    }
                    _ => Rational::new(
                        random.i32(0..=20).into(),
                        [20, 200, 2, -20][attempt % 4].into(),
                    ),
                };
                (*symbol, value)
            };
            let guessed =
                if parameters.is_empty() || attempt % 3 == 2 { &factors } else { &parameters };
            let mut point: Point = guessed.iter().map(guess).collect();
            let fixed = |(poly, strict): &Inequality| {
                (poly.with(&|symbol| Some(point.get(&symbol)?.clone().into())), *strict)
            };
            if let Solution::Some(rest) =
                self.whole(&system.iter().map(fixed).collect::<Vec<_>>(), SPLITS)
            {
                point.extend(rest);
                if guards.iter().all(|guard| guard.holds_at(&point)) {
                    return Solution::Some(point);
                }
            }
            if attempt > 8 && chances.len() > 16 {
                break;
            }
        }
        self.ask_a_solver(&system)
    }

    fn ask_a_solver(&self, system: &[Inequality]) -> Solution {
        let script = self.script(system);
        let solvers = self.solver.clone().map_or_else(Solver::defaults, |solver| vec![solver]);
        let mut answers =
            solvers.iter().map(|solver| solver.refutes(script.clone(), self.deadline, self.memory));
        let answer = answers
            .find(|answer| self.solver.is_some() || !matches!(answer, Err(Trouble::Missing(_))));
        match answer.unwrap_or(Err(Trouble::Needed)) {
            Ok(true) => {
                self.consulted.set(true);
                return Solution::None;
            }
            Ok(false) => {}
            Err(trouble) => *self.trouble.borrow_mut() = Some(trouble),
        }
        Solution::Unknown
    }

    fn script(&self, system: &[Inequality]) -> String {
        let symbols: BTreeSet<_> = system.iter().flat_map(|own| own.0.symbols()).collect();
        let is_integer = |symbol: &Symbol| matches!(self.kind(*symbol), Kind::Integer(_));
        let logic = if symbols.iter().any(is_integer) { "QF_NIRA" } else { "QF_NRA" };
        let mut script = format!("(set-logic {logic})\n");
        for symbol in &symbols {
            _ = writeln!(
                script,
                "(declare-const s{} {})",
                symbol.0,
                if is_integer(symbol) { "Int" } else { "Real" }
            );
        }
        for (poly, strict) in system {
            _ = write!(script, "(assert ({} (+ 0.0 0.0", if *strict { ">" } else { ">=" });
            for (monomial, factor) in poly.terms() {
                let sign = if factor.is_negative() { "(- 1.0)" } else { "1.0" };
                _ = write!(
                    script,
                    " (* {sign} (/ {}.0 {}.0)",
                    factor.numer().abs(),
                    factor.denom()
                );
                for symbol in monomial.symbols() {
                    _ = if is_integer(symbol) {
                        write!(script, " (to_real s{})", symbol.0)
                    } else {
                        write!(script, " s{}", symbol.0)
                    };
                }
                script.push(')');
            }
            script += ") 0.0))\n";
        }
        script + "(check-sat)\n"
    }
}

/// `system`, with the products of its linear inequalities about `factors`, and their squares.
fn with_products(system: &[Inequality], factors: &BTreeSet<Symbol>) -> Vec<Inequality> {
    let concerns = |own: &&Inequality| {
        own.0.degree() == 1 && own.0.symbols().any(|symbol| factors.contains(&symbol))
    };
    let linear: Vec<_> = system.iter().filter(concerns).collect();
    // A product helps only if it has a monomial that the system has.
    let known: BTreeSet<_> =
        system.iter().flat_map(|own| own.0.terms()).map(|term| term.0).collect();
    let helps = |product: &Inequality| {
        product.0.terms().any(|term| term.0.symbols().len() > 1 && known.contains(term.0))
    };
    let pairs =
        linear.iter().enumerate().flat_map(|(at, a)| linear[at..].iter().map(move |b| (a, b)));
    let size = |poly: &Poly| poly.terms().count();
    let mut left = TERMS;
    let affordable = pairs.filter(|(a, b)| {
        left.checked_sub(size(&a.0) * size(&b.0)).map(|rest| left = rest).is_some()
    });
    let products = affordable.map(|(a, b)| (&a.0 * &b.0, a.1 && b.1));
    let squares = factors.iter().map(|symbol| (&Poly::from(*symbol) * &Poly::from(*symbol), false));
    system.iter().cloned().chain(products.chain(squares).filter(helps)).collect()
}
