//! Where to end a pass early.
//!
//! One pass follows every path of choices from every row, and equal results merge only at its
//! end. Twenty coin tosses are a million paths, but five passes of sixteen. Against that, a cut
//! stores worlds that a later filter would never have let be made.

use blimp_lang::ir::{Cause, Model, Step, Var};

use super::grid::cells;
use super::lanes::Lanes;
use super::{Vars, liveness};

/// Fewer paths than this are cheaper to follow than to store.
const FAN: u128 = 16;
/// A choice with at most this many values is likely to be enumerated, wherever it flows.
const NARROW: u128 = 8;
/// The most bits of locals that a cut may add to the rows.
const EXTRA_BITS: u32 = 12;

pub(super) fn local_bits(model: &Model, vars: &Vars) -> u32 {
    let state: Vars = model.state().collect();
    vars.difference(&state).map(|var| model[*var].range.bits()).sum()
}

/// How many paths the choices of `step` make. `in_key` says which wide ones are enumerated.
pub(super) fn paths(model: &Model, step: &Step, in_key: &impl Fn(Var) -> bool) -> u128 {
    let all = |steps: &[Step]| {
        steps.iter().map(|step| paths(model, step, in_key)).fold(1, u128::saturating_mul)
    };
    match step {
        Step::Choose(choice) => Some(model[choice.var].range.count())
            .filter(|count| *count <= NARROW || in_key(choice.var))
            .unwrap_or(1),
        Step::If(_, yes, no) => all(yes).max(all(no)),
        _ => 1,
    }
}

/// What a step, with all within it, reads and assigns.
struct Footprint {
    reads: Vars,
    targets: Vars,
    filters: bool,
}

impl Footprint {
    fn of(model: &Model, step: &Step) -> Self {
        let mut footprint =
            Self { reads: Vars::new(), targets: Vars::new(), filters: step.any(Step::filters) };
        step.walk(&mut |step| {
            step.exprs().for_each(|expr| liveness::read(model, expr, &mut footprint.reads));
            footprint.targets.extend(step.target());
        });
        footprint
    }
}

/// For each position, the variables that flow to `goal` at the end, or to a filter if `filters`.
fn feeding(footprints: &[Footprint], lives: &[Vars], goal: Vars, filters: bool) -> Vec<Vars> {
    let mut all = vec![goal.clone()];
    let mut needed = goal;
    for (at, step) in footprints.iter().enumerate().rev() {
        if filters && step.filters || !step.targets.is_disjoint(&needed) {
            needed.extend(&step.reads);
        }
        needed.retain(|var| lives[at].contains(var));
        all.push(needed.clone());
    }
    all.reverse();
    all
}

/// The position at which each pass over `steps` ends. `lives` has what is live at each.
pub(super) fn ends(model: &Model, lanes: &Lanes, steps: &[Step], lives: &[Vars]) -> Vec<usize> {
    let (Some(input), Some(output), false) = (lives.first(), lives.last(), steps.is_empty()) else {
        return Vec::new();
    };
    let footprints: Vec<_> = steps.iter().map(|step| Footprint::of(model, step)).collect();
    let lane: Vars = lanes.best(output).into_iter().collect();
    let to_key = feeding(&footprints, lives, output - &lane, false);
    let to_lane = feeding(&footprints, lives, lane, false);
    let to_filter = feeding(&footprints, lives, Vars::new(), true);
    let each = |(at, step): (usize, &Step)| {
        paths(model, step, &|var| to_key[at + 1].contains(&var) && !to_lane[at + 1].contains(&var))
    };
    let fans: Vec<_> = steps.iter().enumerate().map(each).collect();
    let last_choice = fans.iter().rposition(|fan| *fan > 1).unwrap_or(0);

    let (mut ends, mut fan, mut varied) = (Vec::new(), 1_u128, Vars::new());
    for (at, step) in footprints.iter().enumerate().take(last_choice + 1) {
        if fan >= FAN && !matches!(steps[at], Step::Forget(_)) {
            let mut keyed = lives[at].clone();
            lanes.best(&keyed).iter().for_each(|lane| _ = keyed.remove(lane));
            let outcomes = (&varied & &keyed)
                .iter()
                .map(|var| model[*var].range.count())
                .fold(1, u128::saturating_mul);
            let affordable = local_bits(model, &(&(&keyed - input) - output)) <= EXTRA_BITS;
            // Either paths are sure to have met, or nothing later prunes them.
            if affordable && (outcomes < fan || varied.is_disjoint(&to_filter[at])) {
                ends.push(at);
                (fan, varied) = (1, Vars::new());
            }
        }
        fan = fan.saturating_mul(fans[at]);
        if fans[at] > 1 || !step.reads.is_disjoint(&varied) {
            varied.extend(&step.targets);
        }
    }
    ends.push(steps.len());
    ends
}

/// The same for a probabilistic model. A pass over dense weights costs as much as one more path
/// from each world, so it ends after each draw and each reading, wherever that stores no more.
pub(super) fn weighted_ends(model: &Model, steps: &[Step], lives: &[Vars]) -> Vec<usize> {
    let (Some(output), false) = (lives.last(), steps.is_empty()) else { return Vec::new() };
    let is_reading = |step: &Step| matches!(step, Step::Assume(_, site) if matches!(model[*site].cause, Cause::Reading(_)));
    let is_work =
        |step: &Step| step.any(|step| matches!(step, Step::Choose(_)) || is_reading(step));
    let last = steps.iter().rposition(is_work).unwrap_or(0);
    let (mut ends, mut fan, mut worked) = (Vec::new(), 1_u128, false);
    let mut usual = cells(model, &lives[0]);
    for (at, step) in steps.iter().enumerate().take(last + 1) {
        let here = cells(model, &lives[at]);
        // A draw is not parted from the filter of the values that it cannot give.
        let parts = matches!(step, Step::Forget(_))
            || matches!(step, Step::Assume(..)) && !is_reading(step);
        let paths_meet = fan >= FAN && here <= usual.saturating_mul(fan / 2);
        if worked && !parts && (here <= usual.max(cells(model, output)) || paths_meet) {
            ends.push(at);
            (fan, worked, usual) = (1, false, here);
        }
        fan = fan.saturating_mul(paths(model, step, &|_| true));
        worked |= is_work(step);
    }
    ends.push(steps.len());
    ends
}
