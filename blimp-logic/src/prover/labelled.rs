//! The part of the work that only missions need.

use std::time::Instant;

use blimp_lang::ir::{Function, FunctionKind, Interval, Stmt, Var};

use super::{Prover, Run, Status};
use crate::ehl::{Call, Diagram, Goal, Problem};
use crate::missions::{Missions, walk};
use crate::replay::{Noted, replay, replay_weighted};
use crate::report::trace::csv;

impl Prover {
    /// Makes it that of a mission, whose field `label` says where control is.
    pub(crate) fn labelled(mut self, label: Var, seeks_runs: bool) -> Self {
        if seeks_runs {
            self.plan.walk();
        }
        Self { label: Some(label), ..self }
    }

    /// The mission and the obligation that `path` names, if it is a mission's.
    pub(super) fn mission<'n>(
        &mut self,
        path: &'n str,
    ) -> Option<(&mut Missions, (usize, &'n str))> {
        let missions = self.missions.as_deref_mut()?;
        missions.find(path).map(|found| (missions, found))
    }

    pub(super) fn walk(&mut self, is_hasty: bool) {
        let is_open = |at: &usize| matches!(self.questions[*at].status, Status::Open);
        let open: Vec<_> = (0..self.questions.len()).filter(is_open).collect();
        let goals: Vec<&Goal> = open.iter().map(|at| &self.questions[*at].goal[..]).collect();
        let problem = || Problem {
            model: self.written(),
            constants: &self.constants,
            memory: self.settings.memory,
            deadline: Instant::now() + self.left() / if is_hasty { 8 } else { 4 },
        };
        let traces = match self.weighted {
            _ if goals.is_empty() => return,
            None => walk(Diagram::new(problem()), problem(), &goals, is_hasty),
            Some(_) => walk(Noted::new(problem()), problem(), &goals, is_hasty),
        };
        let confirm = if self.weighted.is_some() { replay_weighted } else { replay };
        let runs = traces
            .iter()
            .zip(&goals)
            .map(|(trace, goal)| confirm(problem(), trace.as_ref()?, goal).ok()?);
        for (at, run) in open.into_iter().zip(runs.collect::<Vec<_>>()) {
            self.questions[at].status = run.map_or(Status::Open, |run| Status::Happens(run.into()));
        }
    }

    /// `run` as CSV. That of a mission ends with a test of the assertions at its last label.
    pub(super) fn trace(&self, run: &Run) -> String {
        let (model, mut calls, mut readings) =
            (self.written(), run.calls.clone(), run.readings.clone());
        let last = run.rows.last().filter(|row| row.result.is_some()).zip(self.label);
        let last = last.and_then(|(row, label)| row.observable.get(&label).copied());
        let is_claim = |function: &Function| match (function.kind, function.body.first()) {
            (FunctionKind::Inspector, Some(Stmt::If(here, ..))) => {
                last.is_some_and(|last| here.over(model, &|_| Interval::point(last)).lo == 1)
            }
            _ => false,
        };
        let broken = model.functions.iter().position(is_claim);
        calls.extend(broken.map(|function| Call { function, ..Call::default() }));
        readings.push(Vec::new());
        csv(model, &calls, &readings)
    }
}
