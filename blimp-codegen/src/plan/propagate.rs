//! Replaces a local by its definition, for as long as that stays true.
//!
//! `let margin = self.alt - 5;` then takes no room in the rows, where it would tie a key to each
//! value of the lane.

use std::collections::HashMap;

use blimp_lang::ir::{Choice, Draw, Expr, Model, Role, Step, Stmt, Var};

use super::Vars;

/// The most nodes in a definition that is repeated.
const SIZE: usize = 32;

#[derive(Clone)]
struct Definitions<'a> {
    model: &'a Model,
    state: &'a Vars,
    known: HashMap<Var, Expr>,
}

pub(super) fn definitions(model: &Model, body: &mut [Stmt]) {
    Definitions { model, state: &model.state().collect(), known: HashMap::new() }.stmts(body);
}

fn borrows(expr: &Expr) -> bool {
    matches!(expr, Expr::Foreign(..)) || expr.operands().iter().any(borrows)
}

impl Definitions<'_> {
    fn substituted(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Var(var) => self.known.get(var).unwrap_or(expr).clone(),
            _ => expr.map(|operand| self.substituted(operand)),
        }
    }

    fn substitute(&self, step: &mut Step) {
        let replace = |expr: &mut Expr| *expr = self.substituted(expr);
        let all = |steps: &mut [Step]| steps.iter_mut().for_each(|step| self.substitute(step));
        match step {
            Step::Set(_, expr) | Step::Assume(expr, _) => replace(expr),
            Step::Require { holds, value, .. } => value.iter_mut().chain([holds]).for_each(replace),
            Step::If(test, yes, no) => {
                replace(test);
                all(yes);
                all(no);
            }
            Step::Choose(Choice { draw: Some(Draw::Table { row, .. }), .. }) => replace(row),
            Step::Choose(choice) => [&mut choice.lo, &mut choice.hi].into_iter().for_each(replace),
            Step::While { body, .. } => all(body),
            Step::Forget(_) => {}
        }
    }

    /// Drops the definitions that `stmt` may make untrue.
    fn outdate(&mut self, stmt: &Stmt) {
        let mut changed = Vars::new();
        stmt.targets(&mut |var| _ = changed.insert(var));
        let mut forgets = |step: &Step| {
            if let Step::Forget(vars) = step {
                changed.extend(vars);
            }
        };
        stmt.walk(&mut |stmt| match stmt {
            Stmt::Worlds(step) => step.walk(&mut forgets),
            Stmt::Query(query) => query.prelude.iter().for_each(|step| {
                step.walk(&mut |step| forgets(&Step::Forget(step.target().into_iter().collect())))
            }),
            _ => {}
        });
        self.known.retain(|var, value| {
            !changed.contains(var) && !value.reads_any(|read| changed.contains(&read))
        });
    }

    /// Whether repeating `value` keeps no more alive than storing it would.
    fn is_cheap(&self, value: &Expr) -> bool {
        let mut hidden = Vars::new();
        value
            .reads(&mut |var| hidden.extend((self.model[var].role == Role::Hidden).then_some(var)));
        value.is_smaller_than(SIZE)
            && !borrows(value)
            && (hidden.len() <= 1 || hidden.is_subset(self.state))
    }

    fn stmts(&mut self, stmts: &mut [Stmt]) {
        for stmt in stmts {
            if let Stmt::Worlds(step @ Step::Set(..)) = stmt {
                self.substitute(step);
            }
            self.outdate(stmt);
            match stmt {
                Stmt::Worlds(Step::Set(var, value)) => {
                    let repeats = !self.model[*var].mutable
                        && self.is_cheap(value)
                        && !value.reads_any(|read| read == *var);
                    self.known.extend(repeats.then(|| (*var, value.clone())));
                }
                Stmt::Worlds(step) => self.substitute(step),
                Stmt::Query(query) => {
                    query.prelude.iter_mut().for_each(|step| self.substitute(step));
                    query.value = self.substituted(&query.value);
                }
                Stmt::If(_, yes, no) => {
                    [yes, no].into_iter().for_each(|arm| self.clone().stmts(arm))
                }
                Stmt::Block(_, body) | Stmt::Loop(_, body) | Stmt::Exists { body, .. } => {
                    self.clone().stmts(body)
                }
                _ => {}
            }
        }
    }
}
