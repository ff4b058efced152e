//! Asks for the least value of a variable before each `exists` that reads it.
//!
//! An `exists` is proved by one value that does for the whole belief, and two worlds seldom show
//! which. With the belief's least value beside them they often do. Nothing reads the answer, so the
//! model means the same.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Model, Point, Query, Question, Role, Spec, Step, Stmt, Var, Variable};

/// The most variables that are asked about for one `exists`.
const ANCHORS: usize = 2;

pub(crate) fn add(model: &mut Model) {
    let Model { variables, functions, invariants, .. } = model;
    functions.iter_mut().for_each(|function| list(&mut function.body, variables));
    let specs = functions.iter_mut().flat_map(|function| &mut function.ensures).chain(invariants);
    specs.for_each(|spec| list(&mut spec.body, variables));
}

/// The hidden numbers that `body` reads, and does not make itself.
fn subjects(body: &[Stmt], variables: &[Variable], witness: Var) -> Vec<Var> {
    let mut read = BTreeSet::new();
    Stmt::reads(body, &mut |var| _ = read.insert(var));
    let is_number =
        |var: &Var| variables[var.0].role == Role::Hidden && variables[var.0].range.bits() > 1;
    read.into_iter().filter(|var| *var < witness).filter(is_number).take(ANCHORS).collect()
}

fn list(stmts: &mut Vec<Stmt>, variables: &mut Vec<Variable>) {
    for mut stmt in std::mem::take(stmts) {
        let mut anchors = Vec::new();
        match &mut stmt {
            Stmt::If(_, yes, no) => [yes, no].into_iter().for_each(|body| list(body, variables)),
            Stmt::Block(_, body) | Stmt::Loop(_, body) | Stmt::Invariant(Spec { body, .. }) => {
                list(body, variables)
            }
            Stmt::Exists { body, witness, .. } => {
                for var in subjects(body, variables, *witness) {
                    let (result, name) =
                        (Var(variables.len()), format!("min({})", variables[var.0].name));
                    variables.push(Variable {
                        name,
                        role: Role::Observable,
                        mutable: false,
                        ..variables[var.0]
                    });
                    stmts.push(Stmt::Query(Query {
                        point: Point(0),
                        result,
                        question: Question::Min,
                        prelude: Vec::new(),
                        value: Expr::Var(var),
                    }));
                    anchors.push(result);
                }
            }
            _ => {}
        }
        stmts.push(stmt);
        // A variable is forgotten after its last use.
        stmts.extend(anchors.into_iter().map(|var| Stmt::Local(Step::Set(var, Expr::Var(var)))));
    }
}
