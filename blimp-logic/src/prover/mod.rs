//! Decides the obligations of a model, by cheap attempts first and costly ones after.
//!
//! An obligation is one or more questions, each of whether some event can happen. "No" comes only
//! from an attempt that covered every reachable state, and "yes" only from a replay.

mod alone;
mod conclusion;
mod labelled;
mod macros;
mod ties;
mod verdict;
mod weighted;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::{Duration, Instant};

use blimp_lang::ir::{Claim, Model, Obligation, SiteId, Step, Stmt, Var};

use crate::constants::Constants;
use crate::ehl::{Attempt, Detail, Findings, Goal, Method, Obstacle, Problem, Trace};
use crate::missions::Missions;
use crate::plan::{Plan, Task};
use crate::reference::Event;
pub use crate::replay::Run;
use crate::replay::replay;
use crate::report::{self, Doubts, Report};
use crate::settings::Settings;
use crate::smt::{self, Trouble};
use crate::wp::Doubt;
pub use conclusion::Conclusion;
use ties::{Caveat, Rounding};
pub use verdict::{Proof, Verdict};
use weighted::Weighted;

enum Status {
    Open,
    /// With the statements that nothing gets past.
    Impossible(Proof, Vec<SiteId>),
    Happens(Box<Run>),
    /// The solver that was asked for gave no answer to trust.
    Unanswered(Trouble),
}

struct Question {
    /// The index of its obligation.
    obligation: usize,
    goal: Vec<Event>,
    status: Status,
    /// From where induction fails.
    stuck: Option<Trace>,
    /// Whether it seems to turn on a counter that no attempt can follow to its end.
    only_counts: bool,
    /// What kept the engine for probabilities from an answer.
    doubts: Vec<Doubt>,
    /// Whether that engine proved that it cannot happen.
    is_weighed: bool,
}

/// How hard to try.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// Only the cheap attempts are made.
    Brief,
    Full,
}

/// How many traces are replayed for one question in one attempt, and how many from one set.
const REPLAYS: (usize, u64) = (36, 6);

/// The work on one model.
pub struct Prover {
    /// A set model. That of a probabilistic one has the worlds which are possible.
    model: Model,
    weighted: Option<Weighted>,
    /// The verdicts on expectations and bounds, by the index of their obligation.
    judged: BTreeMap<usize, Verdict>,
    constants: Constants,
    file: String,
    settings: Settings,
    obligations: Vec<Obligation>,
    questions: Vec<Question>,
    plan: Plan,
    /// Whether the solver has been asked.
    consulted: bool,
    /// Whether the solver answered everything, so that the engine must not prove more by induction.
    must_agree: bool,
    spent: Duration,
    doubts: Doubts,
    missions: Option<Box<Missions>>,
    /// How to try a run on the compiled code, if there is any.
    confirm: Option<macros::Confirm>,
    /// If the model is that of a mission, the field that has the label of control.
    label: Option<Var>,
    rounding: Option<Box<Rounding>>,
    /// The conclusions so far, by the name of their obligation.
    concluded: BTreeMap<String, Conclusion>,
}

impl Prover {
    /// For `model`, which is written in `file`.
    #[must_use]
    pub fn new(mut model: Model, constants: Constants, file: &str, settings: Settings) -> Self {
        let missions = (!model.missions.is_empty())
            .then(|| Missions::new(&model, &constants, file, &settings).into());
        model.functions.retain(|function| !function.is_vertex);
        let obligations = model.obligations();
        Self { missions, ..Self::of(model, obligations, constants, file, settings) }
    }

    pub(crate) fn of(
        mut model: Model,
        obligations: Vec<Obligation>,
        mut constants: Constants,
        file: &str,
        settings: Settings,
    ) -> Self {
        constants.read_reals(&model);
        crate::anchors::add(&mut model);
        Self::prepared(model, obligations, constants, file, settings)
    }

    /// For a model that has its anchors, and constants whose real numbers have been read.
    fn prepared(
        mut model: Model,
        obligations: Vec<Obligation>,
        constants: Constants,
        file: &str,
        settings: Settings,
    ) -> Self {
        let mut questions = Vec::new();
        for (at, Obligation { claim, sites, .. }) in obligations.iter().enumerate() {
            // A claim is reached if any copy of it is, in any function.
            let copies = |site: &SiteId| {
                (0..model.sites.len())
                    .map(SiteId)
                    .filter(|copy| model[*copy] == model[*site])
                    .map(Event::Reaches)
                    .collect()
            };
            let goals: BTreeSet<Vec<_>> = match claim {
                Claim::NotVacuous => sites.iter().map(copies).collect(),
                Claim::Expected | Claim::Bound | Claim::Chance | Claim::Certificate => {
                    BTreeSet::new()
                }
                _ => [sites.iter().copied().map(Event::Breaks).collect()].into(),
            };
            questions.extend(goals.into_iter().rev().map(|goal| Question {
                obligation: at,
                goal,
                status: Status::Open,
                stuck: None,
                only_counts: false,
                doubts: Vec::new(),
                is_weighed: false,
            }));
        }
        let weighted = model.weight.map(|_| {
            let (support, guessed) = crate::support::of(&model);
            Weighted { model: std::mem::replace(&mut model, support), guessed }
        });
        let weighs = weighted.as_ref().is_some_and(|weighted| !weighted.guessed.is_empty());
        let plan = Plan::new(&model, settings.strengthen, weighs);
        Self {
            model,
            weighted,
            judged: BTreeMap::new(),
            constants,
            file: file.to_owned(),
            settings,
            obligations,
            questions,
            plan,
            consulted: false,
            must_agree: false,
            spent: Duration::ZERO,
            doubts: Doubts::default(),
            missions: None,
            confirm: None,
            label: None,
            rounding: None,
            concluded: BTreeMap::new(),
        }
    }

    /// What there is to prove.
    #[must_use]
    pub fn obligations(&self) -> Vec<Obligation> {
        let of_missions = self.missions.iter().flat_map(|missions| missions.obligations());
        self.obligations.iter().cloned().chain(of_missions).collect()
    }

    /// The model as it was written.
    pub(crate) fn written(&self) -> &Model {
        self.weighted.as_ref().map_or(&self.model, |weighted| &weighted.model)
    }

    fn report(&self, obligation: usize) -> Report<'_> {
        Report {
            model: self.written(),
            file: &self.file,
            obligation: &self.obligations[obligation],
            label: self.label,
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.obligations.iter().position(|obligation| obligation.name == name)
    }

    /// Writes the verification condition with this name, if the settings ask for that.
    ///
    /// # Errors
    /// With the file that could not be written.
    pub fn write_conditions(&mut self, name: &str) -> Result<(), String> {
        let is_asked = self.settings.conditions.is_some();
        if let Some((missions, (at, name))) = self.mission(name).filter(|_| is_asked) {
            return missions.prover(at, true).write_conditions(name);
        }
        let Some((folder, at)) = self.settings.conditions.clone().zip(self.position(name)) else {
            return Ok(());
        };
        let (obligation, mut texts) = (&self.obligations[at], Vec::new());
        if matches!(obligation.claim, Claim::Expected | Claim::Bound) {
            texts.push(("txt", self.wp(name).unwrap_or_else(|why| why)));
        } else if !matches!(obligation.claim, Claim::Chance | Claim::Certificate) {
            texts.push((
                "txt",
                crate::notation::condition(self.written(), &self.constants, obligation),
            ));
            texts.extend(
                smt::condition(&self.model, &self.constants, obligation)
                    .map(|script| ("smt2", script)),
            );
        }
        texts.into_iter().try_for_each(|(kind, text)| {
            let path =
                folder.join(format!("{}.{name}.{kind}", self.model.name.trim_start_matches("r#")));
            let written =
                std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, text));
            written.map_err(|error| {
                format!(
                    "BLIMP_CONDITIONS asks for {}, which cannot be written: {error}",
                    path.display()
                )
            })
        })
    }

    /// Saves the trace of a refutation of the obligation with this name, and says where it is.
    #[must_use]
    pub fn save(&self, name: &str, trace: &str) -> String {
        let folder = self.settings.traces();
        let path = folder
            .join(format!("{}.{name}.csv", self.model.name).replace("r#", "").replace("::", "."));
        match std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, trace)) {
            Ok(()) => format!("The run is saved in {}, which blimp-sim replays.", path.display()),
            Err(error) => format!(
                "The run cannot be saved in {}: {error}. BLIMP_TRACES names another folder.",
                path.display()
            ),
        }
    }

    /// Works until the obligation with this name is decided, or nothing is left to try.
    pub fn verdict(&mut self, name: &str) -> Verdict {
        self.conclude(name).verdict
    }

    /// The same, with what the verdict rests on.
    pub fn conclude(&mut self, name: &str) -> Conclusion {
        if let Some(conclusion) = self.concluded.get(name) {
            return conclusion.clone();
        }
        let conclusion = match self.mission(name) {
            Some((missions, (at, name))) => missions.conclude(at, name),
            None => {
                let (verdict, caveats) = self.device_verdict(name);
                let verdict = self.unless_guessed(verdict, name);
                let constants = self.outside_constants();
                // The runs of a mission call functions that the compiled code does not have.
                let has_witnesses = matches!(verdict, Verdict::Proved(_)) && self.label.is_none();
                let witnesses = if has_witnesses { self.runs_of(name) } else { Vec::new() };
                Conclusion { verdict, caveats, constants, file: self.file.clone(), witnesses }
            }
        };
        self.concluded.insert(name.to_owned(), conclusion.clone());
        conclusion
    }

    /// The consts from outside that the model reads, as a verdict lists them.
    pub(crate) fn outside_constants(&self) -> Vec<String> {
        report::constants::listed(self.written(), &self.constants)
    }

    /// The verdict for the probabilities as the device rounds them.
    fn device_verdict(&mut self, name: &str) -> (Verdict, Vec<Caveat>) {
        let Some(at) = self.position(name) else {
            return (Verdict::Unknown(format!("there is no obligation `{name}`")), Vec::new());
        };
        let verdict = self.exact_verdict(at);
        if !matches!(verdict, Verdict::Proved(_)) {
            return (verdict, Vec::new());
        }
        match self.under_rounding(at) {
            Ok(caveats) => (verdict, caveats),
            Err(report) => (Verdict::Unknown(report), Vec::new()),
        }
    }

    /// The verdict for exact probabilities.
    fn exact_verdict(&mut self, at: usize) -> Verdict {
        if matches!(self.obligations[at].claim, Claim::Expected | Claim::Bound) {
            return self.judge(at, Effort::Full);
        } else if matches!(self.obligations[at].claim, Claim::Chance | Claim::Certificate) {
            return crate::certify::verdict(
                &self.model,
                &self.constants,
                &self.obligations[at],
                &self.file,
                &self.settings,
            );
        }
        loop {
            if let Some(verdict) = self.settled(at) {
                return verdict;
            } else if !self.work() {
                break;
            }
        }
        let open = self
            .questions
            .iter()
            .find(|question| question.obligation == at && matches!(question.status, Status::Open));
        let (goal, stuck, weighted) = open.map_or((&[][..], None, &[][..]), |question| {
            (&question.goal, question.stuck.as_ref(), &question.doubts)
        });
        Verdict::Unknown(self.report(at).unknown(
            goal,
            stuck,
            (&self.doubts, weighted),
            &self.settings,
        ))
    }

    /// The runs that have been found for the obligation with this name.
    fn runs_of(&self, name: &str) -> Vec<Run> {
        let obligation = self.position(name);
        let questions = self.questions.iter();
        questions
            .filter(|question| Some(question.obligation) == obligation)
            .filter_map(|question| match &question.status {
                Status::Happens(run) => Some(Run::clone(run)),
                _ => None,
            })
            .collect()
    }

    /// Tries the next thing, if there is one.
    fn work(&mut self) -> bool {
        let start = Instant::now();
        if std::mem::replace(&mut self.consulted, true) {
            match self.plan.next() {
                None => return false,
                Some(_) if self.left().is_zero() => {
                    self.doubts.obstacles.push(Obstacle::Exhausted(crate::bdd::Exhausted::Time));
                    self.plan.clear();
                }
                Some(Task::Sets(attempt)) => self.attempt(attempt),
                Some(Task::Walk { is_hasty }) => self.walk(is_hasty),
                Some(Task::Weights(weighing, parts)) => self.weigh(weighing, parts),
            }
        } else {
            self.consult();
        }
        self.spent += start.elapsed();
        true
    }

    fn left(&self) -> Duration {
        self.settings.time.saturating_sub(self.spent)
    }

    fn settled(&self, at: usize) -> Option<Verdict> {
        let (report, mut verdict) = (self.report(at), Some(Verdict::Proved(Proof::Runs)));
        for Question { goal, status, .. } in
            self.questions.iter().filter(|question| question.obligation == at)
        {
            match (status, self.obligations[at].claim == Claim::NotVacuous) {
                (Status::Open, _) => verdict = None,
                (Status::Happens(_), true) => {}
                (Status::Happens(run), false) => {
                    if let Some(guess) = run.guess {
                        return Some(Verdict::Unknown(report.unmodelled(run, guess)));
                    }
                    return Some(Verdict::Refuted {
                        report: report.refutation(run),
                        run: Some(run.clone()),
                        trace: Some(self.trace(run)),
                    });
                }
                (Status::Impossible(_, blocked), true) => {
                    return Some(Verdict::Refuted {
                        report: report.vacuity(goal, blocked),
                        run: None,
                        trace: None,
                    });
                }
                (Status::Impossible(proof, _), false) => return Some(Verdict::Proved(*proof)),
                (Status::Unanswered(trouble), _) => {
                    return Some(Verdict::Unknown(report.unanswered(trouble)));
                }
            }
        }
        verdict
    }

    /// Lets the external solver, if there is one, decide what is inductive.
    fn consult(&mut self) {
        let Some(solver) = &self.settings.solver else { return };
        let deadline = Instant::now() + self.settings.time;
        let answers = smt::induction(
            &self.model,
            &self.constants,
            &self.obligations,
            solver,
            (deadline, self.settings.memory),
        );
        // The solver is told less than the engine knows about these two.
        let mut is_coarse = false;
        self.model.walk(&mut |stmt| {
            is_coarse |= match stmt {
                Stmt::Worlds(step) => step.any(|step| matches!(step, Step::While { .. })),
                _ => matches!(stmt, Stmt::Exists { .. }),
            };
        });
        self.must_agree = !is_coarse && answers.iter().all(Result::is_ok);
        for question in &mut self.questions {
            match &answers[question.obligation] {
                Ok(true) => question.status = Status::Impossible(Proof::Solver, Vec::new()),
                Ok(false) => {}
                Err(trouble) => question.status = Status::Unanswered(trouble.clone()),
            }
        }
    }

    fn attempt(&mut self, attempt: Attempt) {
        let (start, left) = (Instant::now(), self.left());
        let share = self.plan.share(attempt, left);
        let problem = Problem {
            model: &self.model,
            constants: &self.constants,
            memory: self.settings.memory,
            deadline: start + share,
        };
        let is_open = |question: &&mut Question| {
            matches!(question.status, Status::Open)
                && self.plan.suits(attempt, &question.goal)
                && !(question.only_counts && Plan::is_costly(attempt))
        };
        let open: Vec<_> = self.questions.iter_mut().filter(is_open).collect();
        if open.is_empty() {
            return;
        }
        let goals: Vec<_> = open.iter().map(|question| question.goal.clone()).collect();
        let goals: Vec<&Goal> = goals.iter().map(Vec::as_slice).collect();
        let findings = attempt.make(problem, &goals);
        self.doubts.obstacles.extend(findings.obstacle());

        let replaying = Problem {
            deadline: Instant::now() + share.min(left.saturating_sub(start.elapsed())),
            ..problem
        };
        for question in open {
            let proof = match attempt.method {
                Method::Induction if !attempt.coarse => Proof::Induction,
                Method::Exact => Proof::Enumeration,
                _ => Proof::Strengthening,
            };
            if let Method::Widened { .. } = attempt.method {
                question.only_counts = findings.only_counts(&question.goal);
            }
            if findings.rules_out(&question.goal) {
                let disagrees = self.must_agree
                    && proof == Proof::Induction
                    && attempt.detail != Detail::Precise
                    && matches!(question.goal[0], Event::Breaks(_));
                question.status = if disagrees {
                    Status::Unanswered(Trouble::Disagrees)
                } else {
                    Status::Impossible(proof, findings.blocked())
                };
            } else if proof == Proof::Induction && findings.obstacle().is_none() {
                question.stuck = findings.traces(&question.goal, 1).next();
            } else if attempt.method.searches() || attempt.method == Method::Exact {
                let run = confirm(
                    replaying,
                    self.weighted.as_ref(),
                    &findings,
                    &question.goal,
                    &mut self.doubts,
                );
                question.status = run.map_or(Status::Open, |run| Status::Happens(run.into()));
            }
        }
        self.doubts.approximated |= findings.has_approximated();
        self.doubts.counters.extend(findings.widened());
        self.plan.learn(attempt, &findings, goals.iter().all(|goal| findings.may_happen(goal)));
    }
}

/// A real run in which `goal` happens, from among the traces of `findings`.
fn confirm(
    problem: Problem,
    weighted: Option<&Weighted>,
    findings: &Findings,
    goal: &Goal,
    doubts: &mut Doubts,
) -> Option<Run> {
    let mut tried = HashSet::new();
    let traces = findings.traces(goal, REPLAYS.1).filter(|trace| tried.insert(trace.clone()));
    let mut in_time = traces.take(REPLAYS.0).take_while(|_| Instant::now() < problem.deadline);
    in_time.find_map(|trace| {
        let run = weighted.map_or_else(
            || replay(problem, &trace, goal),
            |weighted| weighted.replay(problem, &trace, goal),
        );
        run.map_err(|obstacle| doubts.obstacles.push(obstacle)).ok()?
    })
}
