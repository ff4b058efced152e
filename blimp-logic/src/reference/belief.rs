//! What a step does to a set of worlds.

use blimp_lang::ir::{SiteId, Step, Var};

use super::{Belief, Context, Stop, World};

impl Context<'_> {
    pub(super) fn steps(self, steps: &[Step], belief: Belief) -> Result<Belief, Stop> {
        steps.iter().try_fold(belief, |belief, step| self.step(step, belief))
    }

    pub(super) fn step(self, step: &Step, belief: Belief) -> Result<Belief, Stop> {
        let with = |world: &World, var: Var, value| {
            // Everything after the front end relies on this.
            assert!(
                self.model[var].range.contains(value),
                "{value} is outside {:?}",
                self.model[var]
            );
            let mut world = world.clone();
            world.insert(var, value);
            world
        };
        Ok(match step {
            Step::Set(var, value) => {
                belief.iter().map(|world| with(world, *var, self.value(value, world))).collect()
            }
            Step::Require { holds, site, .. }
                if !belief.iter().all(|world| self.holds(holds, world)) =>
            {
                return Err(Stop::Failed(*site));
            }
            Step::Require { .. } => belief,
            Step::Assume(holds, _) => {
                belief.into_iter().filter(|world| self.holds(holds, world)).collect()
            }
            Step::If(test, yes, no) => {
                let (taken, other) = belief.into_iter().partition(|world| self.holds(test, world));
                &self.steps(yes, taken)? | &self.steps(no, other)?
            }
            Step::Choose(choice) => {
                let mut all = Belief::new();
                for world in &belief {
                    let values = self.value(&choice.lo, world)..=self.value(&choice.hi, world);
                    all.extend(values.map(|value| with(world, choice.var, value)));
                }
                self.steps(&choice.test, all)?
                    .into_iter()
                    .filter(|world| self.holds(&choice.accepted, world))
                    .collect()
            }
            Step::While { go, body, .. } => {
                let goes = |world: &World| world.get(go) == Some(&1);
                let (mut seen, mut fresh) = (Belief::new(), belief);
                while !fresh.is_empty() {
                    seen.extend(fresh.iter().cloned());
                    fresh = &self.steps(body, fresh.into_iter().filter(goes).collect())? - &seen;
                }
                seen.into_iter().filter(|world| !goes(world)).collect()
            }
            Step::Forget(vars) => {
                let without = |mut world: World| {
                    world.retain(|var, _| !vars.contains(var));
                    world
                };
                belief.into_iter().map(without).collect()
            }
        })
    }
}

/// The place to blame if `step` leaves no world: the last within it that can drop one.
pub(super) fn last_filter(step: &Step) -> Option<SiteId> {
    let mut last = None;
    step.walk(&mut |step| match step {
        Step::Assume(_, site) | Step::While { site, .. } => last = Some(*site),
        Step::Choose(choice) if step.filters() => last = Some(choice.site),
        _ => {}
    });
    last
}
