//! A program's postconditions at a `return` that comes before a `let` which they name.
//!
//! There a name means what it does in Rust: the earlier variable that the `let` goes on to hide. If
//! there is none of the same type, a claim that reads the name is false, as one that overflows is.
//! So each such exit notes its number, and a claim is lowered once for each.

use std::collections::BTreeMap;

use super::{Binding, Lowerer, Side, Value};
use crate::ir::{
    Binary, Cause, Expr, IntType, Interval, Origin, Role, Scalar, Spec, Step, Stmt, Var,
};
use crate::tree::{Claim, Kind, Let, LocalId, Node, Outcome, Root};

/// What a claim sees at some exit.
#[derive(Clone, Default)]
struct View {
    /// For each local that is not declared yet, the one that has its name instead, if any.
    meanings: BTreeMap<LocalId, Option<LocalId>>,
    /// The steps so far, if the program cannot fail. Its hidden locals exist only in its queries.
    held: Vec<Step>,
}

#[derive(Default)]
pub(super) struct EarlyExits {
    /// Holds the position in `views` of the exit that was taken, or their count for any other.
    taken: Option<Var>,
    views: Vec<View>,
    /// The locals that a `let` has declared so far.
    declared: Vec<LocalId>,
    /// The hidden ones in the claims that it gave no value.
    unassigned: Vec<LocalId>,
    /// That of the exit which a claim is being lowered for.
    in_force: View,
}

impl EarlyExits {
    /// The steps that a query in the claim in hand must run first.
    pub fn held(&self) -> &[Step] {
        &self.in_force.held
    }
}

impl Lowerer<'_> {
    /// The top-level locals that the postconditions name.
    fn claimed_locals(&self) -> Vec<LocalId> {
        let function = self.input.function;
        let mut locals = function.top_level.clone();
        locals.retain(|local| {
            let names_it = |node: &Node| matches!(node.kind, Kind::Variable(Root::Local(own)) if own == *local);
            function.ensures.iter().any(|claim| claim.query.any(names_it))
        });
        locals
    }

    /// Notes a `let`. One with no value may be read by a claim before it is assigned.
    pub(super) fn note_declaration(&mut self, binding: &Let) {
        for local in binding.pattern.locals() {
            self.early.declared.push(local);
            if binding.init.is_some() || !self.claimed_locals().contains(&local) {
                continue;
            }
            let Binding { value, side } = self.bindings[local.0].clone();
            if side == Side::Worlds {
                self.early.unassigned.push(local);
                continue;
            }
            for scalar in value.iter().flatten() {
                scalar.reads(&mut |var| self.stmts.push(Stmt::Havoc(var, Origin::Rust)));
            }
        }
    }

    /// rustc sees to it that the locals in the claims are assigned by the last statement, but no sooner.
    pub(super) fn refuse_unassigned(&mut self, next: &Node) {
        let succeeds =
            |node: &Node| matches!(node.kind, Kind::Return(outcome, _) if outcome != Outcome::Err);
        if let Some(local) = self.early.unassigned.first().filter(|_| next.any(succeeds)) {
            let message = "an `#[ensures]` names this, and the function may return before it is assigned: give it its value in the `let`";
            self.errors.error(&self.input.function.locals[local.0].name, message);
        }
    }

    /// Notes, at a successful exit, which of the locals in the claims are still to come.
    pub(super) fn note_exit(&mut self) {
        if self.input.twin.is_some() {
            return;
        }
        let function = self.input.function;
        let is_declared = |local: LocalId| self.bindings[local.0].value.is_some();
        let mut view = View::default();
        for id in self.claimed_locals() {
            let local = &function.locals[id.0];
            if is_declared(id) || self.modelled(local.ty).is_none() && local.hidden.get().is_none()
            {
                continue;
            }
            let is_in_scope = |other: &LocalId| {
                self.early.declared.contains(other)
                    || function.parameters.iter().any(|own| own.locals().contains(other))
            };
            let mut earlier = function.top_level.iter().copied().rev().filter(is_in_scope);
            let namesake = earlier.find(|other| function.locals[other.0].name == local.name);
            let is_alike = |other: &LocalId| {
                let other_local = &function.locals[other.0];
                is_declared(*other)
                    && self.seen(other_local.ty) == self.seen(local.ty)
                    && other_local.hidden.get().is_some() == local.hidden.get().is_some()
            };
            view.meanings.insert(id, namesake.filter(is_alike));
        }
        if self.claimed_locals().iter().any(|id| function.locals[id.0].hidden.get().is_some()) {
            view.held.clone_from(&self.held);
        }
        let is_usual = view.meanings.is_empty() && view.held.is_empty();
        if is_usual && self.early.taken.is_none() {
            return;
        }
        let repeats = |last: &View| {
            last.meanings == view.meanings && last.held.is_empty() && view.held.is_empty()
        };
        if !is_usual && !self.early.views.last().is_some_and(repeats) {
            self.early.views.push(view);
        }
        let count = self.early.views.len() as i128;
        let taken = self.early.taken.unwrap_or_else(|| {
            let ty = Scalar::Int(IntType::U32);
            self.variable("the exit taken".to_owned(), ty, Role::Observable, Interval::BOOL, true)
        });
        self.early.taken = Some(taken);
        self.model.variables[taken.0].range = Interval::new(0, count);
        let number = if is_usual { count } else { count - 1 };
        self.emit(Side::Controller, Step::Set(taken, Expr::Const(number)));
    }

    /// The local that `local` stands for at the exit in hand. If there is none, this fails the claim,
    /// and gives a value to go on with.
    pub(super) fn as_of_exit(
        &mut self,
        local: LocalId,
        side: Side,
    ) -> Result<LocalId, Option<Value>> {
        match self.early.in_force.meanings.get(&local) {
            None => Ok(local),
            Some(Some(earlier)) => Ok(*earlier),
            Some(None) => {
                let name = &self.input.function.locals[local.0].name;
                self.require(side, Expr::FALSE, None, Cause::Claim, &quote::quote!(#name));
                Err(self.bindings[local.0]
                    .value
                    .as_ref()
                    .map(|value| vec![Expr::FALSE; value.len()]))
            }
        }
    }

    /// What `lower` gives at the exit that was taken. Its type is `ty`.
    pub(super) fn at_each_exit(&mut self, ty: Scalar, lower: impl Fn(&mut Self) -> Expr) -> Expr {
        let Some(taken) = self.early.taken else { return lower(self) };
        let range = ty.range(&self.model.enums);
        let result = self.variable("the claim".to_owned(), ty, Role::Observable, range, true);
        let arm = |this: &mut Self, view: View| {
            this.early.in_force = view;
            let set = |this: &mut Self| {
                let value = lower(this);
                this.emit(Side::Controller, Step::Set(result, value));
            };
            this.nested(set).0
        };
        let mut stmts = arm(self, View::default());
        for (number, view) in (0..).zip(self.early.views.clone()) {
            let is_taken = Expr::Var(taken).binary(Binary::Eq, Expr::Const(number));
            stmts = vec![Stmt::If(is_taken, arm(self, view), stmts)];
        }
        self.early.in_force = View::default();
        self.stmts.extend(stmts);
        Expr::Var(result)
    }

    pub(super) fn postcondition(&mut self, claim: &Claim) -> Spec {
        self.specified(claim, |this| {
            this.at_each_exit(Scalar::Bool, |this| this.condition(&claim.query).1)
        })
    }
}
