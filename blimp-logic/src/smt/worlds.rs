//! The steps of one world, as definitions.

use std::collections::BTreeMap;

use blimp_lang::ir::{Choice, SiteId, Step, Var};

use super::terms::{Script, Term};
use crate::bdd::width;

pub(super) type Values = BTreeMap<Var, Term>;

/// A world that is followed through a call.
#[derive(Clone)]
pub(super) struct World {
    pub values: Values,
    /// Whether it is still in the belief.
    pub alive: Term,
}

/// What steps run with.
pub(super) struct Stepper<'s, 'a> {
    pub script: &'s mut Script<'a>,
    pub observable: &'s Values,
    /// Whether choices are variables of a quantifier, and not constants.
    pub quantified: bool,
    /// Which places to report.
    pub wanted: &'s dyn Fn(SiteId) -> bool,
    /// When each of those fails in this world.
    pub failures: Vec<Term>,
}

impl Script<'_> {
    /// The values of `yes` where `test` holds, and those of `no` elsewhere.
    pub fn merge(&mut self, test: &Term, yes: Values, mut no: Values) -> Values {
        for (var, value) in yes {
            let merged = no
                .get(&var)
                .filter(|other| **other != value)
                .map(|other| test.select(&value, other));
            no.insert(
                var,
                merged.map_or(value, |merged| self.define(&self.model[var].name, &merged)),
            );
        }
        no
    }

    pub fn merge_worlds(&mut self, test: &Term, yes: World, no: World) -> World {
        let alive = if yes.alive == no.alive {
            no.alive
        } else {
            self.define("alive", &test.select(&yes.alive, &no.alive))
        };
        World { values: self.merge(test, yes.values, no.values), alive }
    }

    pub fn havoc(&mut self, values: &mut Values, vars: impl IntoIterator<Item = Var>) {
        values.extend(
            vars.into_iter()
                .map(|var| (var, self.any(&self.model[var].name, self.model[var].range))),
        );
    }
}

impl Stepper<'_, '_> {
    pub fn term(&mut self, expr: &blimp_lang::ir::Expr, world: &World) -> Term {
        self.script.term(expr, [&world.values, self.observable])
    }

    fn filter(&mut self, mut world: World, test: &Term) -> World {
        world.alive = self.script.define("alive", &world.alive.and(test));
        world
    }

    pub fn steps(&mut self, steps: &[Step], world: World) -> World {
        steps.iter().fold(world, |world, step| self.step(step, world))
    }

    pub fn step(&mut self, step: &Step, mut world: World) -> World {
        match step {
            Step::Set(var, value) => {
                let (value, variable) = (self.term(value, &world), &self.script.model[*var]);
                world.values.insert(
                    *var,
                    self.script.define(&variable.name, &value.within(variable.range)),
                );
                world
            }
            Step::Require { holds, site, .. } => {
                let holds = self.term(holds, &world).holds();
                self.failures.extend((self.wanted)(*site).then(|| world.alive.and(&holds.not())));
                self.filter(world, &holds)
            }
            Step::Assume(holds, _) => {
                let holds = self.term(holds, &world).holds();
                self.filter(world, &holds)
            }
            Step::If(test, yes, no) => {
                let test = self.term(test, &world).holds();
                let (taken, other) =
                    (self.filter(world.clone(), &test), self.filter(world, &test.not()));
                let (taken, other) = (self.steps(yes, taken), self.steps(no, other));
                self.script.merge_worlds(&test, taken, other)
            }
            Step::Choose(choice) => {
                if (self.wanted)(choice.site) && step.filters() {
                    let mut every = Stepper {
                        script: self.script,
                        observable: self.observable,
                        quantified: true,
                        wanted: &|_| false,
                        failures: Vec::new(),
                    };
                    let served = every.choose(choice, world.clone()).alive;
                    let values = std::mem::take(&mut self.script.bound);
                    self.failures
                        .push(world.alive.and(&self.script.for_all(&values, &served.not())));
                }
                self.choose(choice, world)
            }
            // It has no invariant, so what it assigns may have any value at its head.
            Step::While { go, body, .. } => {
                let mut changed = Vec::new();
                step.walk(&mut |step| changed.extend(step.target()));
                self.script.havoc(&mut world.values, changed);
                let goes = self.term(&blimp_lang::ir::Expr::Var(*go), &world).holds();
                let (going, ends) =
                    (self.filter(world.clone(), &goes), self.script.declare("ends", 0));
                self.steps(body, going);
                self.filter(world, &goes.not().and(&ends))
            }
            Step::Forget(vars) => {
                world.values.retain(|var, _| !vars.contains(var));
                world
            }
        }
    }

    fn choose(&mut self, choice: &Choice, mut world: World) -> World {
        let (lo, hi, bits) = (
            self.term(&choice.lo, &world),
            self.term(&choice.hi, &world),
            width(self.script.model[choice.var].range),
        );
        let value = if self.quantified {
            self.script.name("choice", bits)
        } else {
            self.script.declare("choice", bits)
        };
        self.script.bound.extend(self.quantified.then(|| value.clone()));
        world.values.insert(choice.var, value.clone());
        let option =
            self.filter(world, &lo.compare("bvsle", &value).and(&value.compare("bvsle", &hi)));
        let tested = self.steps(&choice.test, option);
        let accepted = self.term(&choice.accepted, &tested).holds();
        self.filter(tested, &accepted)
    }
}
