//! Tabulates a pass that only weighs each world by how well it explains a reading.

use std::collections::HashMap;

use blimp_lang::ir::{Cause, Choice, Draw, Expr, Interval, Model, Role, SiteId, Step, Var};
use num_traits::ToPrimitive;

use super::grid::{Digit, Grid, cells};
use super::{Pass, Vars};

/// The most cells in a table, and the most paths that are followed to fill it.
const CELLS: u128 = 1 << 15;
const PATHS: u128 = 1 << 18;

pub(crate) struct Likelihood {
    /// The reading.
    pub site: SiteId,
    /// The registers and the digits that it depends on, from the most significant.
    pub by: Vec<Var>,
    /// How many cells there are for each value of `by`.
    pub width: usize,
    /// Only what is impossible is 0.
    pub cells: Vec<f64>,
}

fn is_foreign(expr: &Expr) -> bool {
    matches!(expr, Expr::Foreign(..)) || expr.operands().iter().any(is_foreign)
}

impl Likelihood {
    pub fn of(model: &Model, grid: &Grid, pass: &Pass) -> Option<Self> {
        let (mut read, mut made, mut sites) = (Vars::new(), Vars::new(), Vec::new());
        let (mut plain, mut paths) = (pass.output == pass.input, 1_u128);
        let mut visit = |step: &Step| {
            step.exprs().for_each(|expr| expr.reads(&mut |var| _ = read.insert(var)));
            made.extend(step.target());
            plain &= !step.exprs().any(is_foreign) && !matches!(step, Step::Require { .. });
            match step {
                Step::Choose(choice) => {
                    paths = paths.saturating_mul(model[choice.var].range.count())
                }
                Step::Assume(_, site) if matches!(model[*site].cause, Cause::Reading(_)) => {
                    sites.push(*site)
                }
                _ => {}
            }
        };
        pass.steps.iter().for_each(|step| step.walk(&mut visit));
        read.retain(|var| pass.input.contains(var) || model[*var].role == Role::Register);
        let lane = read.iter().copied().find(|var| grid.digits.get(var) == Some(&Digit::Lane));
        read.retain(|var| Some(*var) != lane);
        let width = lane.map_or(1, |_| grid.lane);
        let size = cells(model, &read).saturating_mul(width);
        let (&[site], true) = (&sites[..], plain && made.is_disjoint(&pass.input)) else {
            return None;
        };
        if size > CELLS || size.saturating_mul(paths) > PATHS {
            return None;
        }
        let odds =
            model.odds.iter().map(|odds| odds.cells.iter().map(approximate).collect()).collect();
        let mut world = World { model, odds, values: HashMap::new() };
        let (by, mut table) = (Vec::from_iter(read), Vec::new());
        for index in 0..size {
            let mut rest = index / width;
            for var in by.iter().rev() {
                let range = model[*var].range;
                world.values.insert(*var, range.lo + (rest % range.count()) as i128);
                rest /= range.count();
            }
            let in_lane = |var: Var| {
                (var, (model[var].range.lo + (index % width) as i128).min(model[var].range.hi))
            };
            world.values.extend(lane.map(in_lane));
            table.push(world.chance(&pass.steps, &[]).min(1.0));
        }
        Some(Self { site, by, width: width as usize, cells: table })
    }
}

/// The nearest `f64` that is 0 only for 0.
pub(crate) fn approximate(chance: &blimp_lang::ir::Rational) -> f64 {
    let least = if num_traits::Zero::is_zero(chance) { 0.0 } else { f64::MIN_POSITIVE };
    chance.to_f64().unwrap_or_default().max(least)
}

struct World<'a> {
    model: &'a Model,
    odds: Vec<Vec<f64>>,
    values: HashMap<Var, i128>,
}

impl World<'_> {
    fn value(&self, expr: &Expr) -> i128 {
        let of = |var| self.values.get(&var).copied().unwrap_or(self.model[var].range.lo);
        expr.over(self.model, &|var| Interval::point(of(var))).lo
    }

    /// How likely it is to get through `steps`, and then each list of `rest` from the last.
    fn chance(&mut self, steps: &[Step], rest: &[&[Step]]) -> f64 {
        for (at, step) in steps.iter().enumerate() {
            let after = &steps[at + 1..];
            match step {
                Step::Set(var, value) => _ = self.values.insert(*var, self.value(value)),
                Step::Assume(holds, _) if self.value(holds) == 0 => return 0.0,
                Step::If(test, yes, no) => {
                    return self.chance(
                        if self.value(test) == 0 { no } else { yes },
                        &[rest, &[after]].concat(),
                    );
                }
                Step::Choose(choice) => return self.drawn(choice, after, rest),
                _ => {}
            }
        }
        rest.split_last().map_or(1.0, |(next, rest)| self.chance(next, rest))
    }

    fn drawn(&mut self, choice: &Choice, steps: &[Step], rest: &[&[Step]]) -> f64 {
        // The table has cells for worlds that cannot occur, where a range may be any.
        let ends = Interval::new(self.value(&choice.lo), self.value(&choice.hi));
        let (ends, before) = (ends.clamped(self.model[choice.var].range), self.values.clone());
        let each = |value: i128| {
            self.values.clone_from(&before);
            let own = match &choice.draw {
                Some(Draw::Table { odds, row }) => {
                    let at = usize::try_from(self.value(row).saturating_add(value)).ok();
                    at.and_then(|at| self.odds[odds.0].get(at)).copied().unwrap_or(0.0)
                }
                _ => 1.0 / ends.count() as f64,
            };
            self.values.insert(choice.var, value);
            let then = self.chance(steps, rest);
            if own > 0.0 && then > 0.0 { (own * then).max(f64::MIN_POSITIVE) } else { 0.0 }
        };
        let sum = (ends.lo..=ends.hi).map(each).sum();
        self.values = before;
        sum
    }
}
