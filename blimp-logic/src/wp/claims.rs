//! Claims about every belief: invariants, postconditions, checks, ranges and vacuity.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use blimp_lang::ir::SiteId;

use super::code::Purpose;
use super::engine::Engine;
use super::{Doubt, Setting};
use crate::algebra::Solution;
use crate::ehl::Goal;
use crate::reference::Event;
use crate::replay::{Run, replay_weighted};

/// How many paths are replayed for one goal without success.
const REPLAYS: usize = 24;

/// What is found about a goal.
pub(crate) enum Finding {
    /// It cannot happen. The solver has had a part in that, or not.
    Impossible {
        by_solver: bool,
    },
    Happens(Box<Run>),
    Open(Vec<Doubt>),
}

/// How closely induction follows the beliefs that can be reached. Each costs more than the last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cover {
    /// Each draw and each reading may leave any belief. That is enough for a claim that follows
    /// from what the controller asks afterwards, however many worlds the model has.
    AnyBelief,
    /// Worlds that cannot be reached may be taken in, to save rounds.
    Hasty,
    Careful,
}

fn broken(goals: &[&Goal]) -> BTreeSet<SiteId> {
    let events = goals.iter().copied().flatten();
    events
        .filter_map(|event| if let Event::Breaks(site) = event { Some(*site) } else { None })
        .collect()
}

impl Engine<'_> {
    pub fn doubts(&self) -> Vec<Doubt> {
        self.lost
            .clone()
            .into_iter()
            .chain(self.algebra.trouble.take().map(Doubt::Solver))
            .collect()
    }

    fn impossible(&self) -> Finding {
        Finding::Impossible { by_solver: self.algebra.consulted.get() }
    }
}

/// Proves what follows by induction. `proved` are invariants that are known to hold, and each of
/// `claimed` is assumed too, for as long as it is not seen to fail.
pub(crate) fn induction(
    setting: Setting,
    goals: &[&Goal],
    proved: &BTreeSet<SiteId>,
    mut claimed: BTreeSet<SiteId>,
    cover: Cover,
) -> Vec<Finding> {
    loop {
        let purpose = Purpose {
            tested: &broken(goals) | &claimed,
            assumed: proved | &claimed,
            havocs_belief: cover == Cover::AnyBelief,
            ..Purpose::default()
        };
        let (mut engine, mut found) = (Engine::new(setting, &purpose), BTreeMap::new());
        engine.is_hasty = cover != Cover::Careful;
        for (event, path) in engine.cover().into_iter().flat_map(|arrivals| arrivals.events) {
            let matters = goals.iter().any(|goal| goal.contains(&event))
                || matches!(event, Event::Breaks(site) if claimed.contains(&site));
            if matters && !found.contains_key(&event) && engine.lost.is_none() {
                match engine.algebra.solve(&path.assumptions()) {
                    Solution::None => {}
                    Solution::Some(point) => {
                        _ = found.insert(event, Some(engine.state_at(&path, &point)))
                    }
                    Solution::Unknown => _ = found.insert(event, None),
                }
            }
        }
        let before = claimed.len();
        claimed.retain(|site| !found.contains_key(&Event::Breaks(*site)));
        if claimed.len() == before || engine.lost.is_some() {
            let doubts = engine.doubts();
            let each = |goal: &&Goal| match goal.iter().find_map(|event| found.get(event)) {
                None if engine.lost.is_none() => engine.impossible(),
                state => Finding::Open(
                    state
                        .cloned()
                        .flatten()
                        .map(Doubt::NotInductive)
                        .into_iter()
                        .chain(doubts.clone())
                        .collect(),
                ),
            };
            return goals.iter().map(each).collect();
        }
    }
}

/// Looks for runs. If it comes to the end of the states, what it has not met cannot happen.
pub(crate) fn search(setting: Setting, goals: &[&Goal]) -> Vec<Finding> {
    let mut engine = Engine::new(setting, &Purpose { tested: broken(goals), ..Purpose::default() });
    // For each goal, a run, or else how many paths may have been one.
    let mut runs: Vec<Result<Run, usize>> = vec![Err(0); goals.len()];
    let is_complete = engine.search(|engine, arrivals| {
        for (event, path) in &arrivals.events {
            for (goal, run) in goals.iter().zip(&mut runs).filter(|own| own.0.contains(event)) {
                let (Err(tried @ ..REPLAYS), guards) = (&mut *run, path.assumptions()) else {
                    continue;
                };
                let trace = match engine.algebra.solve(&guards) {
                    Solution::None => continue,
                    Solution::Some(point) => {
                        engine.trace(path, &engine.algebra.rounded(&guards, point))
                    }
                    Solution::Unknown => None,
                };
                *run = trace
                    .and_then(|(trace, _)| replay_weighted(setting.problem, &trace, goal).ok()?)
                    .ok_or(*tried + 1);
            }
        }
        if runs.iter().all(|run| matches!(run, Ok(_) | Err(REPLAYS))) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let doubts = engine.doubts();
    let each = |run| match run {
        Ok(run) => Finding::Happens(Box::new(run)),
        Err(0) if is_complete => engine.impossible(),
        Err(_) => Finding::Open(doubts.clone()),
    };
    runs.into_iter().map(each).collect()
}
