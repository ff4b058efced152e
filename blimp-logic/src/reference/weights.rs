//! What a step does to worlds that have weights, after Fig. 3 of "Probabilistic belief programming".

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::{Draw, Expr, Query, Question, Rational, SiteId, Step, Var};
use num_traits::{One, Zero};

use super::{Belief, Context, Stop, World, Worlds, reals};

/// A weight: a number, or a formula for one.
pub(crate) trait Mass: Clone {
    fn add(&mut self, other: &Self);
    fn scaled(&self, factor: &Rational) -> Self;
}

impl Mass for Rational {
    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn scaled(&self, factor: &Rational) -> Self {
        self * factor
    }
}

pub(crate) type Weighted<M> = BTreeMap<World, M>;

/// Sums the weights of equal worlds, or of equal values.
pub(crate) fn merged<K: Ord, M: Mass>(all: impl IntoIterator<Item = (K, M)>) -> BTreeMap<K, M> {
    let mut sums = BTreeMap::<K, M>::new();
    for (key, mass) in all {
        match sums.get_mut(&key) {
            Some(sum) => sum.add(&mass),
            None => _ = sums.insert(key, mass),
        }
    }
    sums
}

/// The most worlds that a draw may leave.
const ROOM: u128 = 1 << 17;

/// What has gone wrong in some steps.
pub(crate) struct Faults<M> {
    /// The worlds in which a check fails, in the order of the checks.
    pub failed: Vec<(SiteId, Weighted<M>)>,
    /// Whether there were too many worlds, so that the result means nothing.
    pub is_cut: bool,
}

impl<M> Default for Faults<M> {
    fn default() -> Self {
        Self { failed: Vec::new(), is_cut: false }
    }
}

impl Context<'_> {
    pub(crate) fn weigh<M: Mass>(
        self,
        steps: &[Step],
        belief: Weighted<M>,
        faults: &mut Faults<M>,
    ) -> Weighted<M> {
        steps.iter().fold(belief, |belief, step| self.weigh_step(step, belief, faults))
    }

    fn weigh_step<M: Mass>(
        self,
        step: &Step,
        belief: Weighted<M>,
        faults: &mut Faults<M>,
    ) -> Weighted<M> {
        let split = |test, belief: Weighted<M>| -> (Weighted<M>, Weighted<M>) {
            belief.into_iter().partition(|(world, _)| self.holds(test, world))
        };
        match step {
            Step::Set(var, value) => merged(belief.into_iter().map(|(mut world, mass)| {
                world.insert(*var, self.value(value, &world));
                (world, mass)
            })),
            Step::Require { holds, site, .. } => {
                let (kept, broken) = split(holds, belief);
                faults.failed.extend((!broken.is_empty()).then_some((*site, broken)));
                kept
            }
            Step::Assume(holds, _) => split(holds, belief).0,
            Step::If(test, yes, no) => {
                let (taken, other) = split(test, belief);
                merged(
                    self.weigh(yes, taken, faults).into_iter().chain(self.weigh(no, other, faults)),
                )
            }
            Step::Choose(choice)
                if self.model[choice.var].range.count().saturating_mul(belief.len() as u128)
                    > ROOM =>
            {
                faults.is_cut = true;
                Weighted::new()
            }
            Step::Choose(choice) => merged(belief.iter().flat_map(|(world, mass)| {
                let [lo, hi] = [&choice.lo, &choice.hi].map(|end| self.value(end, world));
                (lo..=hi).filter_map(move |value| {
                    let chance = match &choice.draw {
                        Some(Draw::Table { odds, row }) => self.model[*odds]
                            .cells
                            .get((self.value(row, world) + value) as usize)?
                            .clone(),
                        _ => Rational::new(1.into(), (hi - lo + 1).into()),
                    };
                    let mut world = world.clone();
                    world.insert(choice.var, value);
                    (!chance.is_zero()).then(|| (world, mass.scaled(&chance)))
                })
            })),
            Step::Forget(vars) => without(belief, |var| vars.contains(&var)),
            // The front end refuses it in a probabilistic model.
            Step::While { .. } => belief,
        }
    }
}

/// `belief` without the variables that are `dead`.
pub(crate) fn without<M: Mass>(belief: Weighted<M>, dead: impl Fn(Var) -> bool) -> Weighted<M> {
    merged(belief.into_iter().map(|(mut world, mass)| {
        world.retain(|var, _| !dead(*var));
        (world, mass)
    }))
}

/// Each possible world, and the chance of it together with every reading so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Distribution(pub BTreeMap<World, Rational>);

impl Distribution {
    /// The chance of every reading so far.
    #[must_use]
    pub fn chance(&self) -> Rational {
        self.0.values().sum()
    }

    /// It after `steps`, or else why not, with a world in which they fail.
    pub(crate) fn after(
        &self,
        context: Context,
        steps: &[Step],
    ) -> Result<Self, (Stop, Option<World>)> {
        let mut faults = Faults::default();
        let after = context.weigh(steps, self.0.clone(), &mut faults);
        match faults.failed.into_iter().next() {
            _ if faults.is_cut => Err((Stop::Unfinished, None)),
            Some((site, worlds)) => Err((Stop::Failed(site), worlds.into_keys().next())),
            None => Ok(Self(after)),
        }
    }
}

impl Worlds for Distribution {
    fn fresh(&self) -> Self {
        Self([(World::new(), Rational::one())].into())
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop> {
        *self = self.after(context, std::slice::from_ref(step)).map_err(|fault| fault.0)?;
        Ok(())
    }

    fn answer(&self, context: Context, query: &Query) -> Result<i128, Stop> {
        if !query.question.is_weighted() {
            return self.0.keys().cloned().collect::<Belief>().answer(context, query);
        }
        let worlds = self.after(context, &query.prelude).map_err(|fault| fault.0)?;
        let values = merged(
            worlds.0.into_iter().map(|(world, mass)| (context.value(&query.value, &world), mass)),
        );
        if let Some((mode, greatest)) = values.iter().rev().max_by_key(|value| value.1) {
            match &query.question {
                Question::MostLikely => return Ok(*mode),
                Question::NearlyMostLikely { wish, share } => {
                    let wish = context.value(&Expr::Var(*wish), &World::new());
                    let is_granted = values.get(&wish).is_some_and(|own| *own >= greatest * share);
                    return Ok(if is_granted { wish } else { *mode });
                }
                _ => {}
            }
        }
        let moments =
            values.into_iter().map(|(value, mass)| mass * Rational::from_integer(value.into()));
        Ok(reals::handle(&(moments.sum::<Rational>() / self.chance())))
    }

    fn keep(&mut self, kept: &BTreeSet<Var>) {
        self.0 = without(std::mem::take(&mut self.0), |var| !kept.contains(&var));
    }
}
