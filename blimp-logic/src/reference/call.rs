//! What the controller's statements do.

use std::cell::RefCell;
use std::mem;

use blimp_lang::ir::{
    Binary, Expr, Function, Label, Model, Rational, Real, SiteId, Spec, Step, Stmt,
};

use super::belief::last_filter;
use super::{Context, Event, Outside, State, Stop, Truth, Watcher, World, Worlds, reals};

/// A call under way.
pub(super) struct Call<'a, 't, W> {
    pub model: &'a Model,
    pub function: &'a Function,
    pub state: State<W>,
    pub outside: &'a mut dyn Outside,
    pub watcher: &'a mut dyn Watcher<W>,
    pub truth: Option<&'a mut Truth<'t>>,
    /// Whether a specification or an `exists` is being evaluated, where a failure means false.
    pub claiming: bool,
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

impl<W: Worlds> Call<'_, '_, W> {
    fn context<'c>(&'c self, starved: &'c RefCell<Vec<SiteId>>) -> Context<'c> {
        Context {
            model: self.model,
            observable: &self.state.observable,
            outside: self.outside,
            starved,
        }
    }

    fn value(&self, expr: &Expr) -> i128 {
        self.context(&RefCell::default()).value(expr, &World::new())
    }

    fn tell(&mut self, event: Event) -> Result<(), Stop> {
        let goes_on = self.watcher.see(event, &self.state).is_continue();
        goes_on.then_some(()).ok_or(Stop::Unfinished)
    }

    pub fn run(&mut self) -> Result<Vec<i128>, Stop> {
        let (function, mut unsaved) = (self.function, Vec::new());
        let numbers = function.expectations.iter().map(|claim| &claim.post);
        for spec in function.ensures.iter().chain(numbers.clone()) {
            if self.watcher.tests(spec.site) && !self.completes(&spec.before)? {
                unsaved.push(spec.site);
            }
        }
        if let Err(Exit::Stop(stop)) = self.stmts(&function.body) {
            if let Stop::Failed(site) = stop {
                self.tell(Event::Breaks(site))?;
            }
            return Err(stop);
        }
        self.tell(Event::Reaches(function.site))?;
        let changes = function.kind.is_kept();
        for spec in function.ensures.iter().chain(self.model.invariants.iter().filter(|_| changes))
        {
            if unsaved.contains(&spec.site) {
                self.tell(Event::Breaks(spec.site))?
            } else {
                self.test(spec)?
            }
        }
        for Spec { site, body, holds, .. } in numbers {
            if self.watcher.tests(*site) {
                let number = self.value_after(body, holds)?.filter(|_| !unsaved.contains(site));
                self.watcher.measures(*site, number.map(reals::number), &self.state);
            }
        }
        Ok(function.result.vars.iter().map(|var| self.value(&Expr::Var(*var))).collect())
    }

    /// Runs part of a claim, and returns whether it did not fail.
    fn completes(&mut self, body: &[Stmt]) -> Result<bool, Stop> {
        let outer = mem::replace(&mut self.claiming, true);
        let ran = self.stmts(body);
        self.claiming = outer;
        match ran {
            Err(Exit::Stop(Stop::Unfinished)) => Err(Stop::Unfinished),
            ran => Ok(ran.is_ok()),
        }
    }

    /// The value after `body`, unless that fails. Its effect is undone.
    fn value_after(&mut self, body: &[Stmt], value: &Expr) -> Result<Option<i128>, Stop> {
        let outer = (self.state.clone(), self.truth.take());
        let value = self.completes(body).map(|ran| ran.then(|| self.value(value)));
        (self.state, self.truth) = outer;
        value
    }

    fn holds_after(&mut self, body: &[Stmt], holds: &Expr) -> Result<bool, Stop> {
        Ok(self.value_after(body, holds)?.is_some_and(|value| value != 0))
    }

    fn real(&self, real: &Real) -> Option<i128> {
        let number = |operand| reals::number(self.value(operand));
        Some(reals::handle(&match real {
            Real::Const(value) => value.clone(),
            Real::Of(value) => Rational::from_integer(self.value(value).into()),
            Real::Apply(op, [a, b]) => op.apply(&number(a), &number(b))?,
            Real::AtMost([a, b]) => return Some((number(a) <= number(b)).into()),
        }))
    }

    fn test(&mut self, spec: &Spec) -> Result<(), Stop> {
        self.tell(Event::Reaches(spec.site))?;
        if self.watcher.tests(spec.site) && !self.holds_after(&spec.body, &spec.holds)? {
            self.tell(Event::Breaks(spec.site))?;
        }
        Ok(())
    }

    fn stmts(&mut self, stmts: &[Stmt]) -> Result<(), Exit> {
        stmts.iter().try_for_each(|stmt| self.stmt(stmt))
    }

    fn stmt(&mut self, stmt: &Stmt) -> Result<(), Exit> {
        if let Stmt::Check { site, .. } = stmt {
            self.tell(Event::Reaches(*site))?;
        }
        match stmt {
            Stmt::Local(Step::Set(var, value)) => {
                _ = self.state.observable.insert(*var, self.value(value))
            }
            Stmt::Local(Step::Require { holds, site, .. }) | Stmt::Check { holds, site, .. }
                if self.value(holds) == 0 =>
            {
                return Err(Stop::Failed(*site).into());
            }
            Stmt::Local(_)
            | Stmt::Check { .. }
            | Stmt::Sync { .. }
            | Stmt::Cue(..)
            | Stmt::Bound(_) => {}
            Stmt::Real(var, real) => {
                _ = self.state.observable.insert(*var, self.real(real).ok_or(Stop::Unfinished)?)
            }
            Stmt::Worlds(step) => self.worlds(step)?,
            Stmt::Observe { value, reading, site } => {
                let starved = RefCell::default();
                let context =
                    Context::new(self.model, &self.state.observable, self.outside, &starved);
                let read = context.value(reading, &World::new());
                self.watcher.reads(*site, read, (&self.state.belief, context, value));
                self.worlds(&Step::Assume(
                    value.clone().binary(Binary::Eq, reading.clone()),
                    *site,
                ))?
            }
            Stmt::Havoc(var, _) => _ = self.state.observable.insert(*var, self.outside.value(*var)),
            Stmt::Query(query) => {
                let answer =
                    match self.state.belief.answer(self.context(&RefCell::default()), query) {
                        Err(Stop::Failed(site)) if !self.function.fallible && !self.claiming => {
                            self.tell(Event::Breaks(site))?;
                            query
                                .question
                                .ignorance(self.model[query.result].ty.range(&self.model.enums))
                        }
                        answer => answer?,
                    };
                self.state.observable.insert(query.result, answer);
            }
            Stmt::Exists { result, witness, candidates, body, holds } => {
                let mut found = false;
                for candidate in candidates.lo..=candidates.hi {
                    self.tell(Event::Trial)?;
                    self.state.observable.insert(*witness, candidate);
                    found = self.holds_after(body, holds)?;
                    if found {
                        break;
                    }
                }
                self.state.observable.insert(*result, found.into());
            }
            Stmt::If(test, yes, no) => self.stmts(if self.value(test) == 0 { no } else { yes })?,
            Stmt::Block(label, body) => match self.stmts(body) {
                Err(Exit::Break(target)) if target == *label => {}
                other => other?,
            },
            Stmt::Loop(label, body) => loop {
                self.tell(Event::Round)?;
                match self.stmts(body) {
                    Err(Exit::Break(target)) if target == *label => break,
                    Err(Exit::Continue(target)) if target == *label => {}
                    other => other?,
                }
                if stmt.is_endless() {
                    self.tell(Event::Reaches(self.function.site))?;
                }
            },
            Stmt::Invariant(spec) => self.test(spec)?,
            Stmt::Break(label) => return Err(Exit::Break(*label)),
            Stmt::Continue(label) => return Err(Exit::Continue(*label)),
            Stmt::Return => return Err(Exit::Return),
            Stmt::Abort => return Err(Stop::Aborted.into()),
        }
        Ok(())
    }

    fn worlds(&mut self, step: &Step) -> Result<(), Stop> {
        let starved = RefCell::default();
        let context = Context {
            model: self.model,
            observable: &self.state.observable,
            outside: self.outside,
            starved: &starved,
        };
        if let Some(truth) = &mut self.truth {
            truth.step(context, step)?;
        }
        let stepped = self.state.belief.step(context, step);
        for site in starved.into_inner() {
            self.tell(Event::Breaks(site))?;
        }
        stepped?;
        last_filter(step)
            .filter(|_| self.state.belief.is_empty())
            .map_or(Ok(()), |site| Err(Stop::Failed(site)))
    }
}
