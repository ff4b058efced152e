//! The values of expressions, as diagrams.
//!
//! A product of wide variables has no small diagram. So its operands are first narrowed to what
//! they are in the set at hand, and if they are still wide it is taken to have any value. That only
//! adds states, and lets the claims that do not depend on it be proved.

use std::collections::BTreeSet;

use blimp_lang::ir::{Binary, Expr, Interval, Model, Var};

use super::order::Side;
use super::space::{Bounds, Obstacle, Space};
use crate::bdd::{Node, TRUE, Word, width};
use crate::constants::Cells;

/// The [`cost`] above which operands are narrowed.
const COSTLY: u32 = 12;
/// The [`cost`] above which a value is not computed, unless it must be.
const TOO_COSTLY: u32 = 20;

fn range_within(model: &Model, expr: &Expr, bounds: &Bounds) -> Interval {
    expr.over(model, &|var| bounds.get(&var).copied().unwrap_or(model[var].range))
}

/// About the logarithm of the size of the largest diagram for `expr`.
fn cost(model: &Model, expr: &Expr, bounds: &Bounds) -> u32 {
    use Binary as B;
    let below =
        expr.operands().iter().map(|operand| cost(model, operand, bounds)).max().unwrap_or(0);
    let Expr::Binary(op, both) = expr else { return below };
    let ranges = || [0, 1].map(|at| range_within(model, &both[at], bounds));
    // A state for each carry or remainder, for each value of the smaller operand.
    let by = |small: Interval, large: Interval| {
        (small.bits() + large.bits()).min(small.bits() + width(small) as u32 + 3)
    };
    below.max(match (op, ranges) {
        (B::Mul | B::MulLow, ranges) => {
            by(ranges()[0], ranges()[1]).min(by(ranges()[1], ranges()[0]))
        }
        (B::Div | B::Rem | B::DivEuclid | B::RemEuclid, ranges) => by(ranges()[1], ranges()[0]),
        (B::Pow | B::PowLow, ranges) => ranges()[0].bits() + ranges()[1].bits(),
        (B::Shl | B::Shr, ranges) => {
            let (mut bits, [value, amount]) = (0_u32, ranges());
            both[0].reads(&mut |var| {
                bits = bits.saturating_add(range_within(model, &Expr::Var(var), bounds).bits())
            });
            bits.min(value.bits()).min(amount.hi.clamp(0, 63) as u32)
                + amount.clamped(Interval::new(0, 63)).bits()
        }
        _ => 0,
    })
}

/// Where a test may be true, and where it may be false.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub yes: Node,
    pub no: Node,
}

impl Space<'_> {
    pub fn is_costly(&self, expr: &Expr) -> bool {
        // A selection among wide variables has a state for each subset of them.
        let mut wide = BTreeSet::new();
        expr.reads(&mut |var| {
            wide.extend(
                (self.model[var].range.bits() > COSTLY && !self.given.contains_key(&var))
                    .then_some(var),
            )
        });
        wide.len() > 3 || cost(self.model, expr, &self.given) > COSTLY
    }

    /// Bounds on what `expr` reads, which hold in `set`. Unless `all`, only those that cost nothing.
    fn narrowed(&mut self, set: Node, expr: &Expr, side: Side, all: bool) -> Bounds {
        let mut bounds = Bounds::new();
        expr.reads(&mut |var| match self
            .summary
            .bounds(self.model, var)
            .or(self.given.get(&var).copied())
        {
            Some(given) => _ = bounds.insert(var, given),
            None if all && set != TRUE && !bounds.contains_key(&var) => {
                _ = bounds.insert(var, self.bounds(set, var, side))
            }
            None => {}
        });
        bounds
    }

    pub fn range(&mut self, set: Node, expr: &Expr, side: Side) -> Interval {
        range_within(self.model, expr, &self.narrowed(set, expr, side, true))
    }

    /// The value of `expr` in `set`, or `None` if it must be taken to have any.
    pub fn word(&mut self, set: Node, expr: &Expr, side: Side) -> Option<Word> {
        if !self.summary.is_empty() && expr.reads_any(|var| self.summary.has(var)) {
            let value = self.range(set, expr, side).as_point();
            self.approximations += usize::from(value.is_none());
            return value.map(Word::constant);
        }
        let key = (expr.clone(), side, self.narrowed(set, expr, side, self.is_costly(expr)));
        let known = self.words.get(&key).cloned();
        let word = known.unwrap_or_else(|| {
            let affordable = self.exact
                || range_within(self.model, expr, &key.2).as_point().is_some()
                || cost(self.model, expr, &key.2) <= TOO_COSTLY;
            self.too_costly |= !affordable;
            let word = match affordable.then(|| self.build(expr, side, &key.2)) {
                Some(Err(obstacle)) if self.exact => self.obstacle.replace(obstacle).and(None),
                built => built.and_then(Result::ok),
            };
            self.words.insert(key, word.clone());
            word
        });
        self.approximations += usize::from(word.is_none());
        word
    }

    pub fn test(&mut self, set: Node, expr: &Expr, side: Side) -> Test {
        let word = self.word(set, expr, side);
        word.map_or(Test { yes: TRUE, no: TRUE }, |word| Test {
            yes: word.bit(0),
            no: self.bdd.not(word.bit(0)),
        })
    }

    fn build(&mut self, expr: &Expr, side: Side, bounds: &Bounds) -> Result<Word, Obstacle> {
        let range = range_within(self.model, expr, bounds);
        if let Some(value) = range.as_point() {
            return Ok(Word::constant(value));
        } else if range.magnitude() == i128::MAX {
            return Err(Obstacle::Width);
        }
        let operands = expr.operands().iter().map(|operand| self.build(operand, side, bounds));
        let operands = operands.collect::<Result<Vec<_>, _>>()?;
        let word = match expr {
            Expr::Const(value) => Word::constant(*value),
            Expr::Var(var) => self.variable(*var, side),
            Expr::Unary(op, _) => self.bdd.unary(*op, &operands[0]),
            Expr::Binary(op, _) => self.bdd.binary(*op, &operands[0], &operands[1], range),
            Expr::Select(_) => self.bdd.choose(operands[0].bit(0), &operands[1], &operands[2]),
            Expr::Lookup(table, _) => {
                let cells: Vec<_> =
                    self.model[*table].cells.iter().map(|cell| Word::constant(*cell)).collect();
                self.bdd.element(&cells, &operands[0], &cells[0])
            }
            Expr::Foreign(table, _) => {
                let cells = self.constants.cells(*table, operands.len());
                self.part(
                    &cells.ok_or_else(|| Obstacle::Table(self.model[*table].name.clone()))?,
                    &operands,
                )
            }
        };
        Ok(word.within(range))
    }

    fn part(&mut self, cells: &Cells, indices: &[Word]) -> Word {
        match cells {
            Cells::One(value) => Word::constant(*value),
            Cells::Row(row) => {
                let row: Vec<_> = row.iter().map(|cells| self.part(cells, &indices[1..])).collect();
                self.bdd.element(&row, &indices[0], &Word::constant(0))
            }
        }
    }

    /// Runs `f`, taking `vars` to be within the bounds that they have in `set`.
    pub fn given<T>(&mut self, set: Node, vars: &[Var], f: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.given.clone();
        for var in vars {
            let bounds = self.bounds(set, *var, Side::A);
            self.given.insert(*var, bounds);
        }
        let result = f(self);
        self.given = outer;
        result
    }
}

#[cfg(test)]
mod tests {
    use super::super::Attempt;
    use super::*;
    use crate::operators::{each, operands, problem};

    #[test]
    fn each_operator_has_its_value() {
        each(|model, expr, apply| {
            let constants = Default::default();
            let mut space = Space::new(problem(model, &constants), Attempt::EXACT);
            let Some(word) = space.word(TRUE, expr, Side::A) else {
                return assert_eq!(space.obstacle, Some(Obstacle::Width));
            };
            for [a, b] in operands(model) {
                let both = [space.is(Var(0), Side::A, a), space.is(Var(1), Side::A, b)];
                let point = space.bdd.and(both[0], both[1]);
                assert_eq!(
                    space.bdd.extreme(point, &word, true),
                    apply(a, b),
                    "{expr:?} at {a}, {b}"
                );
            }
        });
    }
}
