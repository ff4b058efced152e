//! Seeded runs, with the readings that the model's `Sim` draws.

use std::time::Instant;

use blimp_runtime::Seed;

use super::director::{Director, Readings};
use super::findings::Findings;
use super::messages::Call;
use super::plan::{Plan, Repertoire, TRIES};
use super::subject::Subject;
use super::trial::{Progress, Trial};

/// What came of the simulations, besides their findings.
#[derive(Default)]
pub(super) struct Simulations {
    /// The calls that the real code was given in each.
    pub runs: Vec<Vec<Call>>,
    /// Whether the `Sim` ran out of its own memory in any, and so could draw no more readings.
    pub were_cut_short: bool,
}

pub(super) fn simulate(
    subject: &Subject,
    findings: &mut Findings,
    deadline: Instant,
) -> Simulations {
    let mut simulations = Simulations::default();
    if subject.compiled.simulated.is_none() {
        return simulations;
    }
    for mut plan in Repertoire::new(subject).plans() {
        if Instant::now() >= deadline {
            break;
        }
        let Some((mut trial, opened)) = open(subject, &mut plan, findings) else { continue };
        if opened == Progress::Made {
            go_on(&mut trial, &mut plan, findings, deadline);
        }
        simulations.were_cut_short |= trial.has_sim_run_out;
        simulations.runs.push(trial.into_calls());
    }
    simulations.runs.retain(|calls| !calls.is_empty());
    simulations
}

/// Starts a run, with the first arguments that are not refused.
fn open<'a>(
    subject: &'a Subject,
    plan: &mut Plan,
    findings: &mut Findings,
) -> Option<(Trial<'a>, Progress)> {
    let seed = Seed::new(plan.seed);
    let director = Director::new(
        if plan.favours_ends { seed.favouring_ends() } else { seed },
        if plan.withholds_readings { Readings::Withheld } else { Readings::Drawn },
    );
    for _ in 0..TRIES {
        let mut trial = Trial::new(subject, Some(director.clone()));
        let progress = trial.simulate(&plan.opening(), findings);
        if progress != Progress::Refused {
            return Some((trial, progress));
        }
    }
    None
}

fn go_on(trial: &mut Trial, plan: &mut Plan, findings: &mut Findings, deadline: Instant) {
    let mut steps = 0;
    let mut refusals = 0;
    while steps < plan.steps() && refusals < TRIES && Instant::now() < deadline {
        let call = plan.step();
        match trial.simulate(&call, findings) {
            Progress::Made => {
                plan.accept(call);
                steps += 1;
                refusals = 0;
            }
            Progress::Refused => refusals += 1,
            Progress::Over => return,
        }
    }
}
