//! The part of the work that needs probabilities.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use blimp_lang::ir::{Claim, Model, Rational, Scalar, SiteId, Stmt, Var};

use super::{Effort, Proof, Prover, Run, Status, Verdict};
use crate::ehl::{Goal, Obstacle, Problem, Trace};
use crate::plan::Weighing;
use crate::reference::reals;
use crate::replay::{replay, replay_weighted};
use crate::report::trace::csv;
use crate::wp::{self, Doubt, Finding, Judgement, Method, Setting};

/// A probabilistic model.
pub(super) struct Weighted {
    pub model: Model,
    /// What its set model takes to be anything.
    pub guessed: BTreeSet<Var>,
}

impl Weighted {
    /// Replays a trace of the set model in `problem`. Without the probabilities, which are
    /// costly, it is a run only if nothing in it has depended on one.
    pub fn replay(
        &self,
        problem: Problem,
        trace: &Trace,
        goal: &Goal,
    ) -> Result<Option<Run>, Obstacle> {
        let Some(mut run) = replay(problem, trace, goal)? else { return Ok(None) };
        let given = run.rows.iter().flat_map(|row| &row.given);
        if given.into_iter().any(|given| self.guessed.contains(&given.0)) {
            return replay_weighted(Problem { model: &self.model, ..problem }, trace, goal);
        }
        let is_real = |var: &Var| matches!(self.model[*var].ty, Scalar::Real(_));
        for row in &mut run.rows {
            row.observable.retain(|var, _| !is_real(var));
            let vars = &self.model.functions[run.calls[row.call].function].result.vars;
            let results = row.result.iter_mut().flatten().zip(vars);
            results
                .filter(|result| is_real(result.1))
                .for_each(|result| *result.0 = reals::UNKNOWN);
        }
        Ok(Some(run))
    }
}

impl Prover {
    pub(super) fn setting(&self, time: Duration) -> Setting<'_> {
        let (model, deadline) = (self.written(), Instant::now() + time);
        let problem =
            Problem { model, constants: &self.constants, memory: self.settings.memory, deadline };
        Setting { problem, solver: self.settings.solver.as_ref() }
    }

    /// The places of the invariants whose status passes `test`.
    fn invariants(&self, test: fn(&Status) -> bool) -> BTreeSet<SiteId> {
        let obligations = self
            .questions
            .iter()
            .filter(|question| test(&question.status))
            .map(|question| &self.obligations[question.obligation]);
        let invariants =
            obligations.filter(|own| matches!(own.claim, Claim::Invariant | Claim::LoopInvariant));
        invariants.flat_map(|own| own.sites.iter().copied()).collect()
    }

    fn proved_invariants(&self) -> BTreeSet<SiteId> {
        self.invariants(|status| matches!(status, Status::Impossible(..)))
    }

    fn open_invariants(&self) -> BTreeSet<SiteId> {
        self.invariants(|status| matches!(status, Status::Open))
    }

    pub(super) fn weigh(&mut self, weighing: Weighing, parts: u32) {
        let is_open = |at: &usize| {
            matches!(self.questions[*at].status, Status::Open) && !self.questions[*at].only_counts
        };
        let open: Vec<_> = (0..self.questions.len()).filter(is_open).collect();
        let goals: Vec<&Goal> = open.iter().map(|at| &self.questions[*at].goal[..]).collect();
        let setting = self.setting(self.left() / parts);
        let (findings, proof) = match weighing {
            _ if goals.is_empty() => return,
            Weighing::Induction(cover) => {
                let (proved, claimed) = (self.proved_invariants(), self.open_invariants());
                (wp::induction(setting, &goals, &proved, claimed, cover), Proof::Induction)
            }
            Weighing::Search => (wp::search(setting, &goals), Proof::Enumeration),
        };
        for (at, finding) in open.into_iter().zip(findings) {
            let question = &mut self.questions[at];
            match finding {
                Finding::Impossible { by_solver } => {
                    question.is_weighed = true;
                    question.status = Status::Impossible(
                        if by_solver { Proof::Solver } else { proof },
                        Vec::new(),
                    )
                }
                Finding::Happens(run) => question.status = Status::Happens(run),
                Finding::Open(doubts) => question.doubts.extend(doubts),
            }
        }
    }

    /// Decides the invariants that are quick to decide, as an expectation may rest on them.
    fn prepare(&mut self) -> BTreeSet<SiteId> {
        while !self.open_invariants().is_empty() && self.plan.is_brief() && self.work() {}
        self.proved_invariants()
    }

    /// The claims that the place `site` is about: it is theirs, or that of a bound for them.
    fn claims<'a>(
        &'a self,
        site: SiteId,
        proved: &'a BTreeSet<SiteId>,
        time: Duration,
    ) -> Vec<wp::Claim<'a>> {
        let mut claims = Vec::new();
        for (function, own) in self.written().functions.iter().enumerate() {
            let has_bound =
                Stmt::any(&own.body, |stmt| matches!(stmt, Stmt::Bound(spec) if spec.site == site));
            let about = own
                .expectations
                .iter()
                .filter(|claim| claim.post.site == site || has_bound && claim.upper);
            claims.extend(about.map(|claim| wp::Claim {
                setting: self.setting(time),
                function,
                claim,
                proved,
            }));
        }
        claims
    }

    /// The verdict on an expectation, or on a bound.
    pub(super) fn judge(&mut self, at: usize, effort: Effort) -> Verdict {
        if let Some(verdict) = self.judged.get(&at) {
            return verdict.clone();
        }
        let proved = self.prepare();
        let mut verdict = self.judge_given(at, &proved, effort);
        if matches!(verdict, Verdict::Unknown(_)) {
            if effort == Effort::Brief {
                return verdict;
            }
            while !self.open_invariants().is_empty() && self.work() {}
            if let Some(more) = Some(self.proved_invariants()).filter(|more| *more != proved) {
                verdict = self.judge_given(at, &more, effort);
            }
        }
        self.judged.insert(at, verdict.clone());
        verdict
    }

    fn judge_given(&mut self, at: usize, proved: &BTreeSet<SiteId>, effort: Effort) -> Verdict {
        let (start, obligation) = (Instant::now(), &self.obligations[at]);
        let (time, mut verdict) = (
            self.left() / 2 / obligation.sites.len() as u32,
            Verdict::Proved(Proof::Expectation(Method::Exact, false)),
        );
        for site in obligation.sites.iter().copied() {
            let (bound, count) = (
                (obligation.claim == Claim::Bound).then_some(site),
                self.claims(site, proved, time).len(),
            );
            let decide = |index: usize, is_brief| match self.claims(
                site,
                proved,
                time / count as u32,
            )[index]
                .decide(bound, is_brief)
            {
                Judgement::Proved(method, by_solver) => {
                    Verdict::Proved(Proof::Expectation(method, by_solver))
                }
                Judgement::Refuted(evidence) => Verdict::Refuted {
                    report: self.report(at).exceeded(site, &evidence),
                    run: None,
                    trace: (evidence.heaviest.as_ref())
                        .map(|(calls, readings)| csv(self.written(), calls, readings)),
                },
                Judgement::Unknown(doubts) => {
                    Verdict::Unknown(self.report(at).undecided(site, &doubts, &self.settings))
                }
            };
            // Both halves of an equation must hold, and a bound need be one for only some claim.
            let settles = |verdict: &Verdict| {
                matches!(
                    (verdict, bound),
                    (Verdict::Proved(_), Some(_)) | (Verdict::Refuted { .. }, None)
                )
            };
            // One that is hard must not hold up another that settles it at once.
            let mut own = vec![Verdict::Unknown(String::new()); count];
            let efforts: &[Effort] = match effort {
                Effort::Full if count > 1 => &[Effort::Brief, Effort::Full],
                _ => &[effort],
            };
            for effort in efforts {
                for index in 0..count {
                    if matches!(own[index], Verdict::Unknown(_)) && !own.iter().any(settles) {
                        own[index] = decide(index, *effort == Effort::Brief);
                    }
                }
            }
            let own = if bound.is_some() {
                own.into_iter().min_by_key(badness)
            } else {
                own.into_iter().max_by_key(badness)
            };
            let unused = || {
                Verdict::Unknown(self.report(at).undecided(
                    site,
                    &[Doubt::Unclaimed],
                    &self.settings,
                ))
            };
            verdict = std::cmp::max_by_key(verdict, own.unwrap_or_else(unused), badness);
        }
        self.spent += start.elapsed();
        verdict
    }

    /// What `ask` says of the first claim of the obligation with this name.
    fn ask<T>(
        &mut self,
        name: &str,
        ask: impl FnOnce(wp::Claim) -> Result<T, Doubt>,
    ) -> Result<T, String> {
        let at = self.position(name).ok_or(format!("there is no obligation `{name}`"))?;
        let proved = self.prepare();
        let claims = self.claims(self.obligations[at].sites[0], &proved, self.settings.time);
        let answer = claims.first().ok_or(Doubt::Unclaimed).and_then(|claim| ask(*claim));
        answer.map_err(|doubt| {
            self.report(at).doubts([&doubt].into_iter(), &self.settings).trim_end().to_owned()
        })
    }

    /// The weakest preexpectations for the expectation with this name, in the notation of pBLIMP.
    ///
    /// # Errors
    /// With why they could not be found.
    pub fn wp(&mut self, name: &str) -> Result<String, String> {
        let title = format!("// {}::{name}\n", self.model.name);
        Ok(title + &self.ask(name, |claim| claim.conditions())?)
    }

    /// The value of the expectation with this name, over the runs of at most so many readings.
    ///
    /// # Errors
    /// With why it has no one value.
    pub fn value(
        &mut self,
        name: &str,
        arguments: &HashMap<Var, Rational>,
        readings: Option<usize>,
    ) -> Result<Rational, String> {
        self.ask(name, |claim| claim.value(arguments, readings))
    }
}

fn badness(verdict: &Verdict) -> (u8, Option<Proof>) {
    match verdict {
        Verdict::Proved(proof) => (0, Some(*proof)),
        Verdict::Unknown(_) => (1, None),
        Verdict::Refuted { .. } => (2, None),
    }
}
