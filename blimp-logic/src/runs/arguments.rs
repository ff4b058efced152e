//! Picks the arguments of simulated calls, so that a `#[requires]` is often met and its edges are tried.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Scalar, Step, Stmt};
use blimp_runtime::generated::Number;
use blimp_runtime::sim::Kind;
use fastrand::Rng;

use super::driver::Callable;
use super::subject::Subject;

/// A value of this type that is near zero.
pub(super) fn small_value(kind: Kind, random: &mut Rng) -> i128 {
    match kind {
        Kind::Bool | Kind::Presence => random.i128(0..=1),
        Kind::Int([least, greatest]) => {
            random.i128((-4).clamp(least, greatest)..=12.clamp(least, greatest))
        }
        Kind::Enum(variants) => random.usize(..variants.len()) as i128,
        Kind::Real => random.f32().bits(),
    }
}

/// Picks arguments for one function.
pub(super) struct Picker {
    kinds: Vec<Kind>,
    /// The numbers that the function is written with.
    constants: Vec<i128>,
}

impl Picker {
    pub fn new(subject: &Subject, callable: &Callable) -> Self {
        let mut constants = BTreeSet::from([0]);
        let mut note = |stmt: &Stmt| match stmt {
            Stmt::Local(step) | Stmt::Worlds(step) => step.walk(&mut |step: &Step| {
                step.exprs().for_each(|expr| collect(expr, &mut constants));
            }),
            Stmt::Check { holds: test, .. } | Stmt::If(test, ..) => collect(test, &mut constants),
            Stmt::Havoc(var, _) if matches!(subject.model[*var].ty, Scalar::Int(_)) => {
                constants.extend(subject.constants.value(*var));
            }
            _ => {}
        };
        for stmt in &subject.model.functions[callable.function].body {
            stmt.walk(&mut note);
        }
        Self { kinds: callable.parameters.concat(), constants: constants.into_iter().collect() }
    }

    pub fn arguments(&self, random: &mut Rng) -> Vec<i128> {
        // Conditions on several parameters are most often met if all are small.
        if random.u8(..4) == 0 {
            return self.kinds.iter().map(|kind| small_value(*kind, random)).collect();
        }
        self.kinds.iter().map(|kind| self.value(*kind, random)).collect()
    }

    fn value(&self, kind: Kind, random: &mut Rng) -> i128 {
        match kind {
            Kind::Int([least, greatest]) => self.integer(least, greatest, random),
            // A round number could tie with a probability, where the device's rounding decides.
            Kind::Real => {
                let scale = [1.0, 1.0, 0.1, 10.0, 1000.0, -10.0][random.usize(..6)];
                (random.f32() * scale).bits()
            }
            _ => small_value(kind, random),
        }
    }

    fn integer(&self, least: i128, greatest: i128, random: &mut Rng) -> i128 {
        let first = self.constants[random.usize(..self.constants.len())];
        let second = self.constants[random.usize(..self.constants.len())];
        let value = match random.u8(..10) {
            _ if greatest - least < 16 => random.i128(least..=greatest),
            0 => random.i128(least..=greatest),
            1 => [least, greatest][random.usize(..2)],
            2 | 3 => small_value(Kind::Int([least, greatest]), random),
            4 | 5 => first,
            6 => first.saturating_add(random.i128(-1..=1)),
            _ => random.i128(first.min(second)..=first.max(second)),
        };
        value.clamp(least, greatest)
    }
}

fn collect(expr: &Expr, constants: &mut BTreeSet<i128>) {
    constants.extend(expr.as_const());
    for operand in expr.operands() {
        collect(operand, constants);
    }
}
