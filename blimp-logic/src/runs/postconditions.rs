//! Tests a postcondition on the result that the real code gave.
//!
//! A `Sim` tests postconditions too, but there may be none, and it misses a `return` that a macro
//! makes. Only a claim about the result and the arguments can be tested from outside.

use std::collections::BTreeSet;

use blimp_lang::ir::{
    Expr, ForeignId, Function, FunctionKind, Scalar, SiteId, Spec, Step, Stmt, Var,
};

use super::messages::Call;
use super::subject::Subject;
use crate::constants::Constants;
use crate::reference::{Belief, Event, Outside, Setting, State, World};

/// The places of the postconditions that `call` breaks by returning `result`.
pub(super) fn broken(subject: &Subject, call: &Call, result: &[i128]) -> Vec<SiteId> {
    let function = &subject.model.functions[call.function];
    let Some(callable) = subject.callable(call.function) else { return Vec::new() };
    if function.ensures.is_empty() || result.len() != function.result.vars.len() {
        return Vec::new();
    }
    let mut known: World =
        function.result.vars.iter().copied().zip(result.iter().copied()).collect();
    let assigned = Stmt::assigned(&function.body);
    for (var, position) in function.parameter_vars().zip(subject.positions(callable)) {
        if let Some(position) = position.filter(|_| !assigned.contains(&var)) {
            known.insert(var, call.arguments[position]);
        }
    }
    // A claim names a parameter by the local that it is bound to.
    for stmt in &function.body[..function.prologue] {
        if let Stmt::Local(Step::Set(local, Expr::Var(source))) = stmt
            && assigned.iter().filter(|var| *var == local).count() == 1
            && let Some(value) = known.get(source).copied()
        {
            known.insert(*local, value);
        }
    }
    known.retain(|var, _| !matches!(subject.model[*var].ty, Scalar::Real(_)));
    let testable =
        function.ensures.iter().filter(|spec| is_testable(subject, function, spec, &known));
    let ensures: Vec<_> = testable.cloned().collect();
    if ensures.is_empty() {
        return Vec::new();
    }

    // The reference semantics tests them, on a function that only sets what is known.
    let sets = known.iter().map(|(var, value)| Stmt::Local(Step::Set(*var, Expr::Const(*value))));
    let stand_in = Function {
        kind: FunctionKind::Program,
        body: sets.collect(),
        ensures,
        expectations: Vec::new(),
        ..function.clone()
    };
    let mut events = Vec::new();
    let outside = &mut OnlyConstants(&subject.constants);
    let setting = Setting { outside, watcher: &mut events, truth: None };
    _ = State::<Belief>::default().call_in(&subject.model, &stand_in, &[], setting);
    let sites = stand_in.ensures.iter().map(|spec| spec.site);
    sites.filter(|site| events.contains(&Event::Breaks(*site))).collect()
}

/// Whether `spec` is about the result, and needs nothing but what is `known` and constants.
fn is_testable(subject: &Subject, function: &Function, spec: &Spec, known: &World) -> bool {
    let needs_more = Stmt::any(&spec.body, |stmt| match stmt {
        Stmt::Local(_) | Stmt::If(..) | Stmt::Block(..) | Stmt::Break(_) => false,
        Stmt::Havoc(var, _) => subject.constants.value(*var).is_none(),
        _ => true,
    });
    let mut read = BTreeSet::new();
    Stmt::reads(&spec.body, &mut |var| _ = read.insert(var));
    spec.holds.reads(&mut |var| _ = read.insert(var));
    let own = Stmt::assigned(&spec.body);
    !needs_more
        && spec.before.is_empty()
        && !subject.has_unknown_table()
        && function.result.vars.iter().any(|var| read.contains(var))
        && read.iter().all(|var| known.contains_key(var) || own.contains(var))
}

struct OnlyConstants<'a>(&'a Constants);

impl Outside for OnlyConstants<'_> {
    fn value(&mut self, var: Var) -> i128 {
        self.0.value(var).unwrap_or(0)
    }

    fn element(&self, table: ForeignId, indices: &[i128]) -> i128 {
        self.0.element(table, indices).unwrap_or(0)
    }
}
