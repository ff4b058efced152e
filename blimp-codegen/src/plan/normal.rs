//! Rewrites that leave fewer kinds of step, and fewer places for them to be.

use std::collections::HashMap;
use std::mem;

use blimp_lang::ir::{Binary, Expr, Interval, Model, Role, Scalar, SiteId, Step, Stmt, Variable};

use super::{Vars, cuts, liveness};

/// A branch with more paths through it than this is opened up, so that passes can end within it.
const PATHS: u128 = 64;

/// Turns observations and the filters of choices into `Assume` steps.
pub(super) fn simplify(stmts: &mut [Stmt], readings: &mut HashMap<SiteId, Expr>) {
    for stmt in stmts {
        match stmt {
            Stmt::Observe { value, reading, site } => {
                readings.insert(*site, reading.clone());
                *stmt = Stmt::Worlds(Step::Assume(
                    value.clone().binary(Binary::Eq, reading.clone()),
                    *site,
                ));
            }
            Stmt::Worlds(step) => {
                let mut steps = unfiltered(vec![step.clone()])
                    .into_iter()
                    .map(Stmt::Worlds)
                    .collect::<Vec<_>>();
                *stmt = if steps.len() == 1 {
                    steps.swap_remove(0)
                } else {
                    Stmt::If(Expr::TRUE, steps, Vec::new())
                };
            }
            Stmt::If(_, yes, no) => [yes, no].into_iter().for_each(|arm| simplify(arm, readings)),
            Stmt::Block(_, body) | Stmt::Loop(_, body) => simplify(body, readings),
            _ => {}
        }
    }
}

fn unfiltered(steps: Vec<Step>) -> Vec<Step> {
    let mut out = Vec::new();
    for step in steps {
        match step {
            Step::Choose(mut choice) => {
                let (test, accepted, site) = (
                    mem::take(&mut choice.test),
                    mem::replace(&mut choice.accepted, Expr::TRUE),
                    choice.site,
                );
                out.push(Step::Choose(choice));
                out.extend(unfiltered(test));
                out.extend((accepted != Expr::TRUE).then_some(Step::Assume(accepted, site)));
            }
            Step::If(test, yes, no) => out.push(Step::If(test, unfiltered(yes), unfiltered(no))),
            Step::While { go, body, site } => {
                out.push(Step::While { go, body: unfiltered(body), site })
            }
            other => out.push(other),
        }
    }
    out
}

fn needs_opening(model: &Model, step: &Step) -> bool {
    matches!(step, Step::If(..))
        && (step.any(|step| matches!(step, Step::While { .. }))
            || cuts::paths(model, step, &|_| false) > PATHS)
}

/// Brings loops, and long runs of choices, out of the branches that they are in: each step of
/// such a branch gets a branch of its own, on a stored copy of the condition.
pub(super) fn flatten(model: &mut Model, steps: Vec<Step>, output: &Vars) -> Vec<Step> {
    if !steps.iter().any(|step| needs_opening(model, step)) {
        return steps;
    }
    let lives = liveness::at_each(model, &steps, output);
    let mut out = Vec::new();
    for (step, live) in steps.into_iter().zip(lives) {
        if needs_opening(model, &step) {
            // What is now assigned only under a condition would otherwise seem live before it.
            let mut fresh = Vec::new();
            step.walk(&mut |step| fresh.extend(step.target().filter(|var| !live.contains(var))));
            out.push(Step::Forget(fresh));
        }
        open(model, &Expr::TRUE, step, &mut out);
    }
    out
}

fn open(model: &mut Model, guard: &Expr, step: Step, out: &mut Vec<Step>) {
    let opened = needs_opening(model, &step);
    match step {
        Step::If(test, yes, no) if opened => {
            let guards = [test.clone(), test.negated()].map(|test| {
                let name = "the branch taken".to_owned();
                model.variables.push(Variable {
                    name,
                    role: Role::Hidden,
                    ty: Scalar::Bool,
                    range: Interval::BOOL,
                    mutable: false,
                });
                let var = blimp_lang::ir::Var(model.variables.len() - 1);
                out.push(Step::Set(var, guard.clone().and(test)));
                Expr::Var(var)
            });
            for (guard, arm) in guards.iter().zip([yes, no]) {
                arm.into_iter().for_each(|step| open(model, guard, step, out));
            }
        }
        step if *guard == Expr::TRUE => out.push(step),
        Step::While { go, .. } => {
            out.extend([Step::Set(go, guard.clone().and(Expr::Var(go))), step])
        }
        step => out.push(Step::If(guard.clone(), vec![step], Vec::new())),
    }
}
