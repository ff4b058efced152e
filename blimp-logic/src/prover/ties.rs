//! Carries a proof about exact probabilities over to the device, which rounds them.
//!
//! The claim is proved again of the [rounded model](crate::rounding), by a prover of its own. Only a
//! proof of that lets it stand: a search that meets no tie does not.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use blimp_lang::ir::{Claim, Model, Site, SiteId};

use super::{Effort, Proof, Prover, Run, Status, Verdict};
use crate::ehl::Goal;
use crate::plan::{Plan, Weighing};
use crate::reference::Event;
use crate::replay::ties_in;
use crate::report::ties::{Breach, Reached, TieReport};
use crate::rounding::{Comparison, Precision, Rounded, Strictness, Subject};
use crate::wp::{self, Cover, Finding};

/// The first search may take one of this many parts of the model's time. It settles a model that
/// has few beliefs far sooner than induction would.
const FIRST_SEARCH_PARTS: u32 = 480;
/// So may a search for ties.
const SEARCH_PARTS: u32 = 48;
/// So may an attempt to prove a claim from the controller's tests alone.
const FROM_TESTS_PARTS: u32 = 12;

/// What a proof leaves to rounding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Caveat {
    /// The comparison here is with a parameter, and is taken to have its exact outcome.
    Parameter(Site),
    /// The claim's own thresholds are met only to within the rounding.
    WithinRounding,
}

/// What rounding may decide in one model.
pub(super) struct Rounding {
    /// The comparisons with a parameter.
    with_parameters: Vec<Site>,
    /// If there are any others.
    ties: Option<Ties>,
}

impl Rounding {
    fn new(exact: &Prover) -> Self {
        let strict = Rounded::new(exact.written(), &exact.constants, Strictness::Strict);
        let mut with_parameters = Vec::new();
        for site in &strict.with_parameters {
            if !with_parameters.contains(&strict.model[*site]) {
                with_parameters.push(strict.model[*site].clone());
            }
        }
        let ties =
            if strict.comparisons.is_empty() { None } else { Some(Ties::new(exact, strict)) };
        Self { with_parameters, ties }
    }

    /// Whether the long attempts have all been made, so that another obligation costs little.
    pub(super) fn is_finished(&self) -> bool {
        self.ties.as_ref().is_none_or(|ties| ties.strict.plan.is_empty())
    }
}

/// The work on the rounded forms of one model.
struct Ties {
    precision: Precision,
    /// Those of the strict model.
    comparisons: Vec<Comparison>,
    strict: Prover,
    /// If any claim is weaker within rounding.
    tolerant: Option<Tolerant>,
    /// Whether the strict model has been searched, ahead of its plan.
    has_searched: bool,
    /// For each comparison, whether it may be a tie and the first that was found. Filled on demand.
    reached: Option<Vec<Reached>>,
}

/// The work on the claims as they hold within rounding.
struct Tolerant {
    prover: Prover,
    weakened: BTreeMap<SiteId, Subject>,
}

impl Tolerant {
    /// What the obligation at `at` compares with the thresholds that have been moved, if it has any.
    fn subjects(&self, at: usize) -> impl Iterator<Item = Subject> {
        let sites = self.prover.obligations[at].sites.iter();
        sites.filter_map(|site| self.weakened.get(site).copied())
    }
}

/// What a prover of a rounded model has found of an obligation.
enum Outcome {
    Proved,
    Broken(Breach),
    Open,
}

impl Ties {
    fn new(exact: &Prover, strict: Rounded) -> Self {
        let tolerant = Rounded::new(exact.written(), &exact.constants, Strictness::WithinRounding);
        let tolerant = if tolerant.weakened.is_empty() {
            None
        } else {
            Some(Tolerant { prover: exact.of_rounded(tolerant.model), weakened: tolerant.weakened })
        };
        let mut prover = exact.of_rounded(strict.model);
        prover.inherit(exact);
        prover.weigh(Weighing::Search, FIRST_SEARCH_PARTS);
        Self {
            precision: strict.precision,
            comparisons: strict.comparisons,
            strict: prover,
            tolerant,
            has_searched: false,
            reached: None,
        }
    }

    /// Proves the obligation at `at` for both outcomes of every tie, or else says why not.
    fn decide(&mut self, exact: &Prover, at: usize) -> Result<Option<Caveat>, String> {
        self.strict.inherit(exact);
        let (outcome, caveat) = match self.cheaply(at) {
            Some(found) => found,
            None => self.at_length(exact, at),
        };
        match outcome {
            Outcome::Proved => Ok(caveat),
            Outcome::Broken(breach) => Err(self.report(exact, at, Some(breach))),
            Outcome::Open => Err(self.report(exact, at, None)),
        }
    }

    /// Decides an obligation that is already settled, or that follows from the controller's tests alone.
    fn cheaply(&mut self, at: usize) -> Option<(Outcome, Option<Caveat>)> {
        let known = self.strict.known(at);
        if !matches!(known, Outcome::Open) {
            return Some((known, None));
        } else if self.strict.follows_from_tests(at) {
            return Some((Outcome::Proved, None));
        }
        let tolerant = self.tolerant.as_mut()?;
        if tolerant.subjects(at).next().is_none() || !tolerant.prover.follows_from_tests(at) {
            return None;
        }
        // Induction is costly, and seldom says more of such a claim. A search finds a tie that is
        // soon reached, and comes to its end if the beliefs are few.
        if !self.has_searched {
            self.has_searched = true;
            self.strict.weigh(Weighing::Search, SEARCH_PARTS);
        }
        Some(match self.strict.known(at) {
            Outcome::Open => (Outcome::Proved, Some(Caveat::WithinRounding)),
            decided => (decided, None),
        })
    }

    /// Decides an obligation that rests on how the belief moves.
    fn at_length(&mut self, exact: &Prover, at: usize) -> (Outcome, Option<Caveat>) {
        let outcome = self.strict.outcome(at, Effort::Brief);
        if !matches!(outcome, Outcome::Open) {
            return (outcome, None);
        }
        // A claim about the device's own numbers is seen to fail at a tie, and the belief may well
        // creep up to one, too late for a search to find. So such a claim gets no allowance here.
        if let Some(tolerant) = &mut self.tolerant
            && tolerant.subjects(at).all(|subject| subject == Subject::Belief)
        {
            tolerant.prover.inherit(exact);
            tolerant.prover.inherit_proofs(&self.strict);
            if let Outcome::Proved = tolerant.prover.outcome(at, Effort::Full) {
                let caveat = tolerant.subjects(at).next().map(|_| Caveat::WithinRounding);
                return (Outcome::Proved, caveat);
            }
        }
        (self.strict.outcome(at, Effort::Full), None)
    }

    fn report(&mut self, exact: &Prover, at: usize, breach: Option<Breach>) -> String {
        let reached = match &breach {
            Some(Breach::Run(run)) => self.reached_in(run),
            _ => self.search(),
        };
        let report = TieReport {
            report: exact.report(at),
            rounded: self.strict.written(),
            comparisons: &self.comparisons,
            precision: &self.precision,
        };
        report.text(&reached, breach)
    }

    /// The ties of `run`: those that it gives the other outcome, if it has such.
    fn reached_in(&self, run: &Run) -> Vec<Reached> {
        let mut ties =
            ties_in(self.strict.written(), &self.strict.constants, &self.comparisons, run);
        if ties.iter().any(|tie| tie.differs) {
            ties.retain(|tie| tie.differs);
        }
        let mut reached = vec![Reached::Never; self.comparisons.len()];
        for tie in ties {
            let calls = run.calls[..=tie.call].to_vec();
            let comparison = tie.comparison;
            reached[comparison] = Reached::At(tie, calls);
        }
        reached
    }

    /// Looks for a run to a tie at each comparison.
    fn search(&mut self) -> Vec<Reached> {
        if let Some(reached) = &self.reached {
            return reached.clone();
        }
        let events: Vec<_> =
            self.comparisons.iter().map(|comparison| [Event::Reaches(comparison.site)]).collect();
        let goals: Vec<&Goal> = events.iter().map(|event| &event[..]).collect();
        let setting = self.strict.setting(self.strict.settings.time / SEARCH_PARTS);
        let mut reached = Vec::new();
        for (position, finding) in wp::search(setting, &goals).into_iter().enumerate() {
            reached.push(match finding {
                Finding::Impossible { .. } => Reached::Never,
                Finding::Open(_) => Reached::Perhaps,
                Finding::Happens(run) => {
                    let model = self.strict.written();
                    let ties = ties_in(model, &self.strict.constants, &self.comparisons, &run);
                    match ties.into_iter().find(|tie| tie.comparison == position) {
                        Some(tie) => Reached::At(tie, run.calls),
                        None => Reached::Perhaps,
                    }
                }
            });
        }
        self.reached.insert(reached).clone()
    }
}

impl Prover {
    /// What the proof of the obligation at `at` leaves to rounding, or else why it does not hold
    /// of the device.
    pub(super) fn under_rounding(&mut self, at: usize) -> Result<Vec<Caveat>, String> {
        if !self.rests_on_weights(at) {
            return Ok(Vec::new());
        }
        let mut rounding = self.rounding.take().unwrap_or_else(|| Rounding::new(self).into());
        let mut caveats: Vec<_> =
            rounding.with_parameters.iter().cloned().map(Caveat::Parameter).collect();
        let decided = match &mut rounding.ties {
            Some(ties) => ties.decide(self, at),
            None => Ok(None),
        };
        self.rounding = Some(rounding);
        caveats.extend(decided?);
        Ok(caveats)
    }

    /// Whether the proof of the obligation at `at` used probabilities. One about the possible
    /// worlds lets each comparison of real numbers have either outcome, so it holds of the device.
    pub(super) fn rests_on_weights(&self, at: usize) -> bool {
        match self.obligations[at].claim {
            Claim::Expected | Claim::Bound => true,
            Claim::NotVacuous => false,
            _ => self.questions.iter().any(|own| own.obligation == at && own.is_weighed),
        }
    }

    /// A prover of the same claims about `rounded`, which tries only what needs probabilities.
    fn of_rounded(&self, rounded: Model) -> Self {
        let obligations = self.obligations.clone();
        let settings = self.settings.clone();
        let mut prover =
            Self::prepared(rounded, obligations, self.constants.clone(), &self.file, settings);
        prover.questions.retain(|own| self.obligations[own.obligation].claim != Claim::NotVacuous);
        prover.plan = Plan::of_weighings();
        prover.consulted = true;
        prover
    }

    /// Takes over from the prover of the exact model what rounding cannot change: the proofs that
    /// used no probability, and that a claim is false.
    fn inherit(&mut self, exact: &Self) {
        for question in &exact.questions {
            match &question.status {
                Status::Impossible(proof, _) if !question.is_weighed => {
                    self.settle(question.obligation, Status::Impossible(*proof, Vec::new()));
                }
                Status::Happens(run) => {
                    self.settle(question.obligation, Status::Happens(run.clone()))
                }
                _ => {}
            }
        }
    }

    /// Takes over the proofs of a prover whose claims are at least as strong.
    fn inherit_proofs(&mut self, stronger: &Self) {
        for question in &stronger.questions {
            if let Status::Impossible(proof, _) = question.status {
                self.settle(question.obligation, Status::Impossible(proof, Vec::new()));
            }
        }
    }

    fn settle(&mut self, obligation: usize, status: Status) {
        let question = self.questions.iter_mut().find(|own| own.obligation == obligation);
        if let Some(question) = question
            && matches!(question.status, Status::Open)
        {
            question.status = status;
        }
    }

    /// Whether the obligation at `at` holds whatever belief each draw and each reading leaves, with
    /// no help from another invariant. If so, it is proved.
    fn follows_from_tests(&mut self, at: usize) -> bool {
        let Some(question) = self.questions.iter().find(|own| own.obligation == at) else {
            return false;
        };
        let obligation = &self.obligations[at];
        let mut assumed = BTreeSet::new();
        if matches!(obligation.claim, Claim::Invariant | Claim::LoopInvariant) {
            assumed.extend(&obligation.sites);
        }
        let start = Instant::now();
        let setting = self.setting(self.left() / FROM_TESTS_PARTS);
        let findings =
            wp::induction(setting, &[&question.goal], &BTreeSet::new(), assumed, Cover::AnyBelief);
        self.spent += start.elapsed();
        let holds = matches!(findings[..], [Finding::Impossible { .. }]);
        if holds {
            self.settle(at, Status::Impossible(Proof::Induction, Vec::new()));
        }
        holds
    }

    fn outcome(&mut self, at: usize, effort: Effort) -> Outcome {
        if matches!(self.obligations[at].claim, Claim::Expected | Claim::Bound) {
            return match self.judge(at, effort) {
                Verdict::Proved(_) => Outcome::Proved,
                Verdict::Refuted { report, .. } => Outcome::Broken(Breach::Expectation(report)),
                Verdict::Unknown(_) => Outcome::Open,
            };
        }
        while matches!(self.known(at), Outcome::Open) {
            if effort == Effort::Brief && !self.plan.is_brief() || !self.work() {
                break;
            }
        }
        self.known(at)
    }

    /// What has been found so far of the obligation at `at`, unless it is about an expectation.
    fn known(&self, at: usize) -> Outcome {
        let question = self.questions.iter().find(|own| own.obligation == at);
        match question.map(|question| &question.status) {
            Some(Status::Impossible(..)) => Outcome::Proved,
            Some(Status::Happens(run)) => Outcome::Broken(Breach::Run(run.clone())),
            Some(Status::Open | Status::Unanswered(_)) | None => Outcome::Open,
        }
    }
}
