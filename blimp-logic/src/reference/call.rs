//! What the controller's statements do.

use std::mem;

use blimp_lang::ir::{
    Binary, Expr, Function, FunctionKind, Label, Model, Query, Question, SiteId, Spec, Step, Stmt,
};

use super::belief::last_filter;
use super::{Belief, Context, Outside, State, Stop, Truth, World};

/// A call under way.
pub(super) struct Call<'a, 't> {
    pub model: &'a Model,
    pub fallible: bool,
    pub state: State,
    pub outside: &'a mut dyn Outside,
    pub truth: Option<&'a mut Truth<'t>>,
    pub broken: Vec<SiteId>,
}

/// Why statements were left before their end.
enum Exit {
    Break(Label),
    Continue(Label),
    Return,
    Stop(Stop),
}

impl From<Stop> for Exit {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl Call<'_, '_> {
    fn context(&self) -> Context<'_> {
        Context { model: self.model, observable: &self.state.observable, outside: self.outside }
    }

    fn value(&self, expr: &Expr) -> i128 {
        self.context().value(expr, &World::new())
    }

    pub fn function(&mut self, function: &Function) -> Result<Vec<i128>, Stop> {
        for spec in &function.ensures {
            if self.stmts(&spec.before).is_err() {
                self.broken.push(spec.site);
            }
        }
        if let Err(Exit::Stop(stop)) = self.stmts(&function.body) {
            return Err(stop);
        }
        let invariants =
            self.model.invariants.iter().filter(|_| {
                matches!(function.kind, FunctionKind::Constructor | FunctionKind::Method)
            });
        function.ensures.iter().chain(invariants).for_each(|spec| self.test(spec));
        Ok(function.result.vars.iter().map(|var| self.value(&Expr::Var(*var))).collect())
    }

    /// Whether `holds` after `body`, which may fail, and whose effect is undone.
    fn holds_after(&mut self, body: &[Stmt], holds: &Expr) -> bool {
        let outer = (self.state.clone(), self.truth.take(), mem::replace(&mut self.fallible, true));
        let holds = self.stmts(body).is_ok() && self.value(holds) != 0;
        (self.state, self.truth, self.fallible) = outer;
        holds
    }

    fn test(&mut self, spec: &Spec) {
        if !self.holds_after(&spec.body, &spec.holds) && !self.broken.contains(&spec.site) {
            self.broken.push(spec.site);
        }
    }

    fn stmts(&mut self, stmts: &[Stmt]) -> Result<(), Exit> {
        stmts.iter().try_for_each(|stmt| self.stmt(stmt))
    }

    fn stmt(&mut self, stmt: &Stmt) -> Result<(), Exit> {
        match stmt {
            Stmt::Local(Step::Set(var, value)) => {
                _ = self.state.observable.insert(*var, self.value(value))
            }
            Stmt::Local(Step::Require { holds, site, .. }) | Stmt::Check { holds, site, .. }
                if self.value(holds) == 0 =>
            {
                return Err(Stop::Failed(*site).into());
            }
            Stmt::Local(_) | Stmt::Check { .. } | Stmt::Sync { .. } => {}
            Stmt::Worlds(step) => self.worlds(step)?,
            Stmt::Observe { value, reading, site } => self
                .worlds(&Step::Assume(value.clone().binary(Binary::Eq, reading.clone()), *site))?,
            Stmt::Havoc(var, _) => _ = self.state.observable.insert(*var, self.outside.value(*var)),
            Stmt::Query(query) => {
                let answer = match self.answer(query) {
                    Err(_) if !self.fallible => query
                        .question
                        .ignorance(self.model[query.result].ty.range(&self.model.enums)),
                    answer => answer?,
                };
                self.state.observable.insert(query.result, answer);
            }
            Stmt::Exists { result, witness, candidates, body, holds } => {
                let found = (candidates.lo..=candidates.hi).any(|candidate| {
                    self.state.observable.insert(*witness, candidate);
                    self.holds_after(body, holds)
                });
                self.state.observable.insert(*result, found.into());
            }
            Stmt::If(test, yes, no) => self.stmts(if self.value(test) == 0 { no } else { yes })?,
            Stmt::Block(label, body) => match self.stmts(body) {
                Err(Exit::Break(target)) if target == *label => {}
                other => other?,
            },
            Stmt::Loop(label, body) => loop {
                match self.stmts(body) {
                    Err(Exit::Break(target)) if target == *label => break,
                    Err(Exit::Continue(target)) if target == *label => {}
                    other => other?,
                }
            },
            Stmt::Invariant(spec) => self.test(spec),
            Stmt::Break(label) => return Err(Exit::Break(*label)),
            Stmt::Continue(label) => return Err(Exit::Continue(*label)),
            Stmt::Return => return Err(Exit::Return),
            Stmt::Abort => return Err(Stop::Aborted.into()),
        }
        Ok(())
    }

    fn worlds(&mut self, step: &Step) -> Result<(), Stop> {
        let context = Context {
            model: self.model,
            observable: &self.state.observable,
            outside: self.outside,
        };
        if let Some(truth) = &mut self.truth {
            truth.step(context, step)?;
        }
        self.state.belief = context.step(step, mem::take(&mut self.state.belief))?;
        last_filter(step)
            .filter(|_| self.state.belief.is_empty())
            .map_or(Ok(()), |site| Err(Stop::Failed(site)))
    }

    fn answer(&self, query: &Query) -> Result<i128, Stop> {
        let (context, belief) = (self.context(), &self.state.belief);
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
        };
        Ok(extreme.unwrap_or_default())
    }
}
