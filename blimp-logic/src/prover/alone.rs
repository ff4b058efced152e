//! What a process needs that tests one obligation only.

use std::time::Duration;

use blimp_lang::ir::Claim;

use super::{Caveat, Conclusion, Prover, Verdict};
use crate::settings::Settings;

impl Prover {
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Works for `time` on the obligation with this name and on the invariants, and on no other.
    /// It gives a conclusion only if more time would not change that.
    pub(crate) fn conclude_alone(&mut self, name: &str, time: Duration) -> Option<Conclusion> {
        let settings = Settings { time, ..self.settings.clone() };
        let conclusion = if let Some((missions, (at, name))) = self.mission(name) {
            missions.with_settings(settings).conclude(at, name)
        } else {
            let at = self.position(name)?;
            if matches!(self.obligations[at].claim, Claim::Chance | Claim::Certificate) {
                // These share no work in any case.
                return None;
            }
            let model = self.written().clone();
            let obligations = self.obligations.clone();
            let constants = self.constants.clone();
            let mut alone = Self::prepared(model, obligations, constants, &self.file, settings);
            alone.questions.retain(|question| {
                let claim = self.obligations[question.obligation].claim;
                question.obligation == at
                    || matches!(claim, Claim::Invariant | Claim::LoopInvariant)
            });
            alone.conclude(name)
        };
        // A longer search might find a tie that breaks a claim which holds only within rounding.
        let is_final = !matches!(conclusion.verdict, Verdict::Unknown(_))
            && !conclusion.caveats.contains(&Caveat::WithinRounding);
        is_final.then_some(conclusion)
    }

    /// Whether the obligation with this name has its verdict, or the attempts on it have all been made.
    pub(crate) fn is_finished(&mut self, name: &str) -> bool {
        if self.concluded.contains_key(name) {
            return true;
        } else if let Some((missions, (at, name))) = self.mission(name) {
            return missions.is_finished(at, name);
        }
        let Some(at) = self.position(name) else { return false };
        if !self.questions.iter().any(|question| question.obligation == at) {
            return false;
        }
        match self.settled(at) {
            Some(_) if self.rests_on_weights(at) => {
                self.rounding.as_ref().is_some_and(|rounding| rounding.is_finished())
            }
            Some(_) => true,
            None => self.plan.is_empty(),
        }
    }

    /// The names of the obligations about expectations.
    pub(crate) fn expectations(&self) -> Vec<String> {
        let all = self.obligations.iter();
        let about = all.filter(|own| matches!(own.claim, Claim::Expected | Claim::Bound));
        about.map(|obligation| obligation.name.clone()).collect()
    }

    /// Takes from the budget what another process has spent of it.
    pub(crate) fn spend(&mut self, time: Duration) {
        self.spent += time;
    }
}
