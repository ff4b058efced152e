//! What a step does to a set of worlds.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Query, Question, SiteId, Step, Var};

use super::{Belief, Context, Stop, World, Worlds};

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
                let options = |world: &World| -> Belief {
                    let values = self.value(&choice.lo, world)..=self.value(&choice.hi, world);
                    values.map(|value| with(world, choice.var, value)).collect()
                };
                let accepted = |options| {
                    Ok(self
                        .steps(&choice.test, options)?
                        .into_iter()
                        .filter(|world| self.holds(&choice.accepted, world))
                        .collect::<Belief>())
                };
                let all = accepted(belief.iter().flat_map(options).collect())?;
                if step.filters()
                    && belief
                        .iter()
                        .any(|world| accepted(options(world)).is_ok_and(|own| own.is_empty()))
                {
                    self.starved.borrow_mut().push(choice.site);
                }
                all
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
pub(crate) fn last_filter(step: &Step) -> Option<SiteId> {
    let mut last = None;
    step.walk(&mut |step| match step {
        Step::Assume(_, site) | Step::While { site, .. } => last = Some(*site),
        Step::Choose(choice) if step.filters() => last = Some(choice.site),
        _ => {}
    });
    last
}

impl Worlds for Belief {
    fn fresh(&self) -> Self {
        Self::from([World::new()])
    }

    fn is_empty(&self) -> bool {
        self.first().is_none()
    }

    fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop> {
        *self = context.step(step, std::mem::take(self))?;
        Ok(())
    }

    fn keep(&mut self, kept: &BTreeSet<Var>) {
        let of = |world: &World| {
            world
                .iter()
                .filter(|entry| kept.contains(entry.0))
                .map(|(var, value)| (*var, *value))
                .collect()
        };
        *self = self.iter().map(of).collect();
    }

    fn answer(&self, context: Context, query: &Query) -> Result<i128, Stop> {
        let belief = self;
        let worlds: Belief = match &query.question {
            Question::EveryPair(twins) => {
                let pair = |first: &World, second: &World| {
                    let mut both = first.clone();
                    both.extend(
                        twins
                            .iter()
                            .map(|(own, twin)| (*twin, context.value(&Expr::Var(*own), second))),
                    );
                    both
                };
                belief
                    .iter()
                    .flat_map(|first| belief.iter().map(move |second| pair(first, second)))
                    .collect()
            }
            _ => belief.clone(),
        };
        let worlds = context.steps(&query.prelude, worlds)?;
        let values = worlds.iter().map(|world| context.value(&query.value, world));
        let extreme = match query.question {
            Question::Known | Question::EveryPair(_) | Question::Min => values.min(),
            Question::Possible | Question::Max => values.max(),
            Question::Probability
            | Question::Mean
            | Question::MostLikely
            | Question::NearlyMostLikely { .. } => {
                return Err(Stop::Unfinished);
            }
        };
        Ok(extreme.unwrap_or_default())
    }
}
