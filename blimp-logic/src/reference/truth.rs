//! What a step does to the one true world. It is ordinary execution, with no sets.

use blimp_lang::ir::Step;

use super::{Belief, Context, Stop, World};

/// The true world, and what makes its choices.
pub struct Truth<'a> {
    /// Its hidden variables.
    pub world: World,
    /// Given how many options there are, the position of the one taken.
    pub choose: &'a mut dyn FnMut(u128) -> u128,
}

impl Truth<'_> {
    fn steps(&mut self, context: Context, steps: &[Step]) -> Result<(), Stop> {
        steps.iter().try_for_each(|step| self.step(context, step))
    }

    pub(super) fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop> {
        let unless = |holds: bool, stop| if holds { Ok(()) } else { Err(stop) };
        match step {
            Step::Set(var, value) => _ = self.world.insert(*var, context.value(value, &self.world)),
            Step::Require { holds, site, .. } => {
                unless(context.holds(holds, &self.world), Stop::Failed(*site))?
            }
            Step::Assume(holds, _) => unless(context.holds(holds, &self.world), Stop::Excluded)?,
            Step::If(test, yes, no) => {
                self.steps(context, if context.holds(test, &self.world) { yes } else { no })?
            }
            Step::Choose(choice) => {
                let [lo, hi] = [&choice.lo, &choice.hi].map(|end| context.value(end, &self.world));
                unless(lo <= hi, Stop::Excluded)?;
                self.world.insert(
                    choice.var,
                    lo.saturating_add_unsigned((self.choose)(hi.abs_diff(lo) + 1)),
                );
                self.steps(context, &choice.test)?;
                unless(context.holds(&choice.accepted, &self.world), Stop::Excluded)?;
            }
            Step::While { go, body, .. } => {
                // A run that comes back to where it was reaches nothing that a shorter one does not.
                let mut seen = Belief::new();
                while self.world.get(go) == Some(&1) {
                    unless(seen.insert(self.world.clone()), Stop::Excluded)?;
                    self.steps(context, body)?;
                }
            }
            Step::Forget(vars) => self.world.retain(|var, _| !vars.contains(var)),
        }
        Ok(())
    }
}
