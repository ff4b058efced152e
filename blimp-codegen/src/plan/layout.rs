//! Where in a row each stored variable is.

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::{Model, Var};

use super::lanes::Lanes;
use super::{FunctionPlan, Vars};

/// A variable is stored as its distance from the start of its range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    Lane,
    /// In the key, from this bit up.
    Key(u32),
}

pub(crate) struct Layout {
    pub slots: BTreeMap<Var, Slot>,
    pub key_bits: u32,
    pub lane_bits: u32,
    /// The key's bits below this hold locals.
    pub local_bits: u32,
    /// The most rows that any call could use.
    pub rows: u64,
}

impl Layout {
    pub(super) fn new(model: &Model, lanes: &Lanes, plans: &[FunctionPlan]) -> Self {
        let state: Vars = model.state().collect();
        let stored: BTreeSet<&Vars> =
            plans.iter().flat_map(|plan| &plan.stored).chain([&state]).collect();
        let locals: Vars = stored.iter().flat_map(|vars| *vars - &state).collect();
        // Variables that are never stored together can share a place.
        let beside = |var: Var| {
            stored.iter().filter(move |vars| vars.contains(&var)).flat_map(|vars| vars.iter())
        };
        let bits = |var: &Var| model[*var].range.bits();

        let mut slots = BTreeMap::new();
        for var in lanes.best(&state).into_iter().chain(lanes.ranked(&locals)) {
            if beside(var).all(|other| !slots.contains_key(other)) {
                slots.insert(var, Slot::Lane);
            }
        }
        let lane_bits = slots.keys().map(bits).max().unwrap_or(0);

        let mut local_bits = 0;
        for var in &(&locals - &slots.keys().copied().collect()) {
            let taken = |other: &Var| match slots.get(other) {
                Some(Slot::Key(start)) => Some((*start, start + bits(other))),
                _ => None,
            };
            let taken: BTreeSet<_> = beside(*var).filter_map(taken).collect();
            let start = taken.iter().fold(0, |start, (from, to)| {
                if start + bits(var) <= *from { start } else { start.max(*to) }
            });
            local_bits = local_bits.max(start + bits(var));
            slots.insert(*var, Slot::Key(start));
        }

        // Rows are sorted by key. With what no method changes in the high bits, and what it
        // changes first above what it changes last, a pass writes them nearly in order.
        let mut fields: Vec<_> =
            state.iter().rev().filter(|var| !slots.contains_key(var)).copied().collect();
        fields.sort_by_key(|var| !lanes.changing.contains(var));
        let mut key_bits = local_bits;
        for var in fields {
            slots.insert(var, Slot::Key(key_bits));
            key_bits += bits(&var);
        }

        let rows_of = |vars: &Vars| {
            let each = |var: &Var| {
                model[*var].range.count().div_ceil(if slots[var] == Slot::Lane { 2 } else { 1 })
            };
            u64::try_from(vars.iter().map(each).fold(1, u128::saturating_mul)).unwrap_or(u64::MAX)
        };
        // A call holds the committed rows, and the input and the output of a pass. A loop also
        // holds the rows that it has seen, and gives those up when two thirds of its room is used.
        let of_plan = |plan: &FunctionPlan| {
            plan.stored
                .iter()
                .map(rows_of)
                .max()
                .unwrap_or(1)
                .saturating_mul(2 + 5 * u64::from(plan.nesting))
        };
        let rows = plans.iter().map(of_plan).max().unwrap_or(2).saturating_add(rows_of(&state));
        Self { slots, key_bits, lane_bits, local_bits, rows }
    }
}
