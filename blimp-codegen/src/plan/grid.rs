//! Where each world of a probabilistic belief is stored.
//!
//! A world is a *lane*, along which weights lie side by side, and a *key*, whose digits are the
//! other variables. Locals have the high digits, so a pass that stores none works on few cells.

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::{Interval, Model, Var};

use super::lanes::Lanes;
use super::{FunctionPlan, Vars};

/// The most cells in a buffer that has one for each world, unless `memory` asks for more.
const DENSE: u128 = 1 << 22;
/// Locals may always take this many cells, whatever their ranges were derived from.
const SMALL: u128 = 1 << 15;
/// Beyond that, a controller's may multiply its cells by this.
const GROWTH: u128 = 8;

/// A variable is stored as its distance from the start of its range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Digit {
    Lane,
    /// In the key, as a multiple of `stride` below `stride * radix`.
    Key {
        stride: u128,
        radix: u128,
    },
}

pub(crate) struct Grid {
    pub digits: BTreeMap<Var, Digit>,
    /// How many values the lane has.
    pub lane: u128,
    /// How many keys there are between calls, and at any time.
    pub state_keys: u128,
    pub keys: u128,
    /// Whether it is worth having a cell for each world, if `memory` does not say.
    pub dense: bool,
}

/// How many worlds `vars` could make.
pub(super) fn cells(model: &Model, vars: &Vars) -> u128 {
    vars.iter().map(|var| model[*var].range.count()).fold(1, u128::saturating_mul)
}

impl Grid {
    /// Keys are computed as `i128`.
    pub const MOST_KEYS: u128 = 1 << 96;

    pub(super) fn new(model: &Model, lanes: &Lanes, plans: &[FunctionPlan]) -> Self {
        let state: Vars = model.state().collect();
        let stored: BTreeSet<&Vars> =
            plans.iter().flat_map(|plan| &plan.stored).chain([&state]).collect();
        let locals: Vars = stored.iter().flat_map(|vars| *vars - &state).collect();
        let count = |var: &Var| model[*var].range.count();
        let meet =
            |a: &Var, b: &Var| stored.iter().any(|vars| vars.contains(a) && vars.contains(b));

        // Variables that are never stored together share a digit.
        let mut in_lane = Vec::from_iter(lanes.best(&state));
        let widest = if state.is_empty() { u128::MAX } else { in_lane.first().map_or(0, count) };
        for var in lanes.ranked(&locals) {
            if count(&var) <= widest && in_lane.iter().all(|other| !meet(&var, other)) {
                in_lane.push(var);
            }
        }
        let fields = state.iter().rev().filter(|var| !in_lane.contains(var));
        let mut shared: Vec<Vec<Var>> = fields.map(|var| vec![*var]).collect();
        let own = shared.len();
        let mut others: Vec<_> = locals.iter().filter(|var| !in_lane.contains(var)).collect();
        others.sort_by_key(|var| std::cmp::Reverse(count(var)));
        for var in others {
            match shared[own..].iter_mut().find(|vars| vars.iter().all(|other| !meet(var, other))) {
                Some(vars) => vars.push(*var),
                None => shared.push(vec![*var]),
            }
        }

        let mut digits: BTreeMap<_, _> = in_lane.iter().map(|var| (*var, Digit::Lane)).collect();
        let (mut keys, mut state_keys) = (1_u128, 1);
        for (at, vars) in shared.iter().enumerate() {
            let radix = vars.iter().map(count).max().unwrap_or(1);
            digits.extend(vars.iter().map(|var| (*var, Digit::Key { stride: keys, radix })));
            keys = keys.saturating_mul(radix);
            state_keys = if at < own { keys } else { state_keys };
        }
        let lane = in_lane.iter().map(count).max().unwrap_or(1);
        let all = keys.saturating_mul(lane);
        let is_unbounded = |var: &Var| {
            let (range, Interval { lo, hi }) =
                (model[*var].range, model[*var].ty.range(&model.enums));
            range.count() > SMALL && (range.hi == hi || range.lo == lo && lo < 0)
        };
        let worthwhile = match model.controller {
            Some(_) => keys <= GROWTH.saturating_mul(state_keys),
            None => !locals.iter().any(is_unbounded) && all <= 4 * SMALL,
        };
        Self { digits, lane, state_keys, keys, dense: all <= SMALL || all <= DENSE && worthwhile }
    }

    /// One more than the greatest key that `vars` make.
    pub fn keys_of(&self, model: &Model, vars: &Vars) -> u128 {
        let most = |var: &Var| match self.digits[var] {
            Digit::Key { stride, .. } => stride.saturating_mul(model[*var].range.count() - 1),
            Digit::Lane => 0,
        };
        vars.iter().map(most).fold(1, u128::saturating_add)
    }
}
