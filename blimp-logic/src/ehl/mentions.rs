//! Which variables are dead after each statement. Forgetting them keeps the diagrams small.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use blimp_lang::ir::{Expr, Function, Model, SiteId, Spec, Step, Stmt, Var};

pub(super) type Vars = BTreeSet<Var>;

fn of_expr(expr: &Expr, out: &mut Vars) {
    expr.reads(&mut |var| _ = out.insert(var));
}

fn of_spec(spec: &Spec, out: &mut Vars) {
    spec.before.iter().chain(&spec.body).for_each(|stmt| of_stmt(stmt, out));
    of_expr(&spec.holds, out);
}

/// Adds all that `stmt` reads or assigns.
fn of_stmt(stmt: &Stmt, out: &mut Vars) {
    Stmt::reads(std::slice::from_ref(stmt), &mut |var| _ = out.insert(var));
    stmt.targets(&mut |var| _ = out.insert(var));
    stmt.walk(&mut |stmt| match stmt {
        Stmt::Exists { witness, .. } => _ = out.insert(*witness),
        Stmt::Invariant(spec) => of_spec(spec, out),
        _ => {}
    });
}

/// The observables that no claim, branch or world depends on. The checks at `unwanted` do not count.
pub(super) fn idle(model: &Model, unwanted: impl Fn(SiteId) -> bool) -> Vars {
    let (mut needed, mut sets) = (Vars::new(), Vec::new());
    model
        .functions
        .iter()
        .flat_map(|function| &function.ensures)
        .chain(&model.invariants)
        .for_each(|spec| of_spec(spec, &mut needed));
    model.walk(&mut |stmt| match stmt {
        Stmt::Local(Step::Set(var, value)) => sets.push((*var, value)),
        Stmt::Local(Step::Require { site, .. }) if unwanted(*site) => {}
        Stmt::If(test, ..) => of_expr(test, &mut needed),
        Stmt::Block(..) | Stmt::Loop(..) => {}
        _ => of_stmt(stmt, &mut needed),
    });
    while let Some(at) = sets.iter().position(|set| needed.contains(&set.0)) {
        of_expr(sets.swap_remove(at).1, &mut needed);
    }
    sets.into_iter().map(|set| set.0).collect()
}

/// What dies after each statement, by its address in the model.
#[derive(Default)]
pub(super) struct Deaths {
    after: HashMap<*const Stmt, Rc<[Var]>>,
    /// What may be read after the head of each loop.
    carried: HashMap<*const Stmt, Vars>,
}

impl Deaths {
    pub fn new(model: &Model) -> Self {
        let fields: Vars = model.field_vars().collect();
        let mut deaths = Self::default();
        model.invariants.iter().for_each(|spec| deaths.spec(model, spec, &fields));
        for Function { body, ensures, .. } in &model.functions {
            let mut kept = fields.clone();
            ensures.iter().for_each(|spec| of_spec(spec, &mut kept));
            deaths.list(model, body, kept);
            ensures.iter().for_each(|spec| deaths.spec(model, spec, &fields));
        }
        deaths
    }

    /// A specification may forget only what it makes itself.
    fn spec(&mut self, model: &Model, spec: &Spec, outer: &Vars) {
        let (mut kept, mut own) = (outer.clone(), Vars::new());
        of_spec(spec, &mut kept);
        spec.body.iter().for_each(|stmt| stmt.targets(&mut |var| _ = own.insert(var)));
        kept.retain(|var| !own.contains(var));
        of_expr(&spec.holds, &mut kept);
        self.list(model, &spec.body, kept);
    }

    fn list(&mut self, model: &Model, stmts: &[Stmt], mut later: Vars) {
        for stmt in stmts.iter().rev() {
            let mut own = Vars::new();
            of_stmt(stmt, &mut own);
            self.after.insert(stmt, own.difference(&later).copied().collect());
            match stmt {
                Stmt::Loop(_, body) => {
                    // What the body does not make afresh, the next round may read.
                    let mut carried = own.clone();
                    stmt.targets(&mut |var| _ = !model[var].mutable && carried.remove(&var));
                    self.list(model, body, &later | &carried);
                    self.carried.insert(stmt, &later | &carried);
                }
                Stmt::Exists { witness, holds, body, .. } => {
                    let mut kept = &later | &Vars::from([*witness]);
                    of_expr(holds, &mut kept);
                    let mut made = Vars::new();
                    body.iter().for_each(|stmt| stmt.targets(&mut |var| _ = made.insert(var)));
                    self.list(model, body, &kept | &(&own - &made));
                }
                Stmt::Invariant(spec) => self.spec(model, spec, &later),
                _ => stmt.bodies().for_each(|body| self.list(model, body, later.clone())),
            }
            later.extend(own);
        }
    }

    pub fn after(&self, stmt: &Stmt) -> Rc<[Var]> {
        self.after.get(&std::ptr::from_ref(stmt)).cloned().unwrap_or_default()
    }

    pub fn carried(&self, stmt: &Stmt) -> Vars {
        self.carried.get(&std::ptr::from_ref(stmt)).cloned().unwrap_or_default()
    }
}
