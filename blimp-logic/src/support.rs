//! A probabilistic model as a set model: that of the worlds which are possible.
//!
//! A draw is a choice, and what depends on a probability may have any value. That only adds runs,
//! so whatever is proved of this model holds of the other.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Interval, Model, Origin, Question, Real, Scalar, Spec, Stmt, Var};

/// The set model, and the variables that it guesses.
pub(crate) fn of(model: &Model) -> (Model, BTreeSet<Var>) {
    let (mut model, mut guessed) = (model.clone(), BTreeSet::new());
    let is_real: Vec<_> =
        model.variables.iter().map(|variable| matches!(variable.ty, Scalar::Real(_))).collect();
    let mut project = |stmts: &mut Vec<Stmt>| list(stmts, &is_real, &mut guessed);
    for function in &mut model.functions {
        function.expectations.clear();
        let mut rest = function.body.split_off(function.prologue);
        [&mut function.body, &mut rest].into_iter().for_each(&mut project);
        function.prologue = function.body.len();
        function.body.extend(rest);
    }
    let specs = model
        .functions
        .iter_mut()
        .flat_map(|function| &mut function.ensures)
        .chain(&mut model.invariants);
    specs.flat_map(|Spec { before, body, .. }| [before, body]).for_each(project);
    for (variable, _) in model.variables.iter_mut().zip(is_real).filter(|own| own.1) {
        variable.range = Interval::point(0);
    }
    (model, guessed)
}

fn list(stmts: &mut Vec<Stmt>, is_real: &[bool], guessed: &mut BTreeSet<Var>) {
    for mut stmt in std::mem::take(stmts) {
        let mut guess = None;
        match &mut stmt {
            Stmt::Real(var, Real::AtMost(_)) => {
                stmt = Stmt::Havoc(*guess.insert(*var), Origin::Rust)
            }
            Stmt::Real(..) | Stmt::Bound(_) => continue,
            Stmt::Havoc(var, _) if is_real[var.0] => continue,
            // The query stays for its checks.
            Stmt::Query(query) if query.question.is_weighted() => {
                (query.question, query.value) = (Question::Max, Expr::FALSE);
                if !is_real[query.result.0] {
                    let result = *guess.insert(query.result);
                    stmts.push(std::mem::replace(&mut stmt, Stmt::Havoc(result, Origin::Rust)));
                }
            }
            Stmt::If(_, yes, no) => {
                [yes, no].into_iter().for_each(|arm| list(arm, is_real, guessed))
            }
            Stmt::Block(_, body)
            | Stmt::Loop(_, body)
            | Stmt::Exists { body, .. }
            | Stmt::Invariant(Spec { body, .. }) => {
                list(body, is_real, guessed);
            }
            _ => {}
        }
        guessed.extend(guess);
        stmts.push(stmt);
    }
}
