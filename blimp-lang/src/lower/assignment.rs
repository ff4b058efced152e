//! Assignment, on either side.

use proc_macro2::TokenStream;
use quote::quote;

use super::observable::may_assign;
use super::place::Position;
use super::sync::Catch;
use super::{Code, Lowerer, Side, Value, exprs};
use crate::ir::{Cause, Expr, Interval, Origin, Scalar, Step, Stmt, Type, Var};
use crate::syntax::operators::Op;
use crate::syntax::text::text;
use crate::template::private;
use crate::tree::{Kind, Node, Restored, Root};

impl Lowerer<'_> {
    /// The variables of what `place` is a part of, if it is modelled and on this side.
    pub(super) fn assignable(&self, side: Side, place: &Node) -> Option<Vec<Var>> {
        let value = match place.root()? {
            Root::Local(local) => Some(&self.bindings[local.0])
                .filter(|binding| binding.side == side)?
                .value
                .clone()?,
            Root::Field(field)
                if self.input.context.fields[field.0].hidden == (side == Side::Worlds) =>
            {
                self.input.context.fields[field.0]
                    .ty
                    .as_ref()
                    .map(|_| exprs(&self.input.fields[field.0]))?
            }
            Root::Field(_) => return None,
        };
        let var = |scalar| match scalar {
            Expr::Var(var) if self.model[var].mutable => Some(var),
            _ => None,
        };
        value.into_iter().map(var).collect::<Option<_>>().filter(|_| self.is_transparent(place))
    }

    /// The range that the user declared for the integers of a variable.
    fn declared(&self, root: Option<Root>) -> Option<Interval> {
        match root? {
            Root::Local(local) => self.input.function.locals[local.0].range,
            Root::Field(field) => self.input.context.fields[field.0].range,
        }
    }

    pub(super) fn require_declared(
        &mut self,
        range: Option<Interval>,
        ty: &Type,
        value: &[Expr],
        tokens: &TokenStream,
    ) {
        let Some(range) = range else { return };
        for ((_, scalar), value) in ty.scalars("").into_iter().zip(value) {
            if matches!(scalar, Scalar::Int(_)) {
                self.require_within(Side::Worlds, value, range, Cause::Range(range), tokens);
            }
        }
    }

    pub(super) fn assign(&mut self, side: Side, vars: &[Var], position: &Position, value: &[Expr]) {
        for (when, offset) in position.cases() {
            for (var, scalar) in vars.iter().skip(offset).zip(value) {
                self.emit(
                    side,
                    Step::Set(*var, when.clone().select(scalar.clone(), Expr::Var(*var))),
                );
            }
        }
    }

    pub(super) fn hidden_assignment(
        &mut self,
        node: &Node,
        place: &Node,
        op: Option<Op>,
        operand: &Node,
    ) -> Option<Value> {
        let mut value = self.hidden(operand);
        let (Some(vars), Some(ty)) = (self.assignable(Side::Worlds, place), self.resolved(place))
        else {
            self.errors.error(&place.tokens, "hidden code cannot assign to this: declare it with `let mut`, and a type that can be hidden");
            return None;
        };
        if may_assign(place) {
            value = self.snapshot(Side::Worlds, operand, &ty, value);
        }
        let (position, _) = self.position(Side::Worlds, place, self.resolved(place.base())?)?;
        if let Some(op) = op {
            let old = self.extract(place, Some(&exprs(&vars)), &position)?;
            let Some(done) = self.operate(Side::Worlds, node, op, (&ty, &ty), vec![old, value])
            else {
                self.errors.error(&node.tokens, "blimp cannot compute this on hidden values: it knows the operators of integers and `bool`");
                return None;
            };
            value = vec![done.value];
        }
        if value.len() > 1 || position.cases().len() > 1 {
            value = self.snapshot(Side::Worlds, operand, &ty, value);
        }
        self.require_declared(self.declared(place.root()), &ty, &value, &node.tokens);
        self.assign(Side::Worlds, &vars, &position, &value);
        None
    }

    pub(super) fn observable_assignment(
        &mut self,
        node: &Node,
        place: &Node,
        op: Option<&(Op, syn::BinOp)>,
        operand: &Node,
    ) -> Code {
        let sign = op.map_or_else(|| quote!(=), |(_, sign)| quote!(#sign));
        let types = self.resolved(place).zip(self.seen(place.base().ty));
        let Some((vars, (ty, whole))) = self.assignable(Side::Controller, place).zip(types) else {
            return self.unmodelled_assignment(place, &sign, operand);
        };
        let operand_type = if op.is_some() { self.resolved(operand) } else { Some(ty.clone()) };
        let (rust, value) = match &operand_type {
            Some(ty) => self.observable_as(operand, ty),
            None => (self.observable(operand).rust, Vec::new()),
        };
        let mut value =
            self.snapshot(Side::Controller, operand, operand_type.as_ref().unwrap_or(&ty), value);
        let base = self.observable(place.base()).rust;
        let Some((position, tail)) = self.position(Side::Controller, place, whole) else {
            return Code::unit(quote!(()));
        };
        let mut code = quote!((#base #tail #sign #rust));
        if let Some((op, _)) = op {
            let old = self.extract(place, Some(&exprs(&vars)), &position).unwrap_or_default();
            let known =
                operand_type.filter(|other| other.as_int().is_some() == ty.as_int().is_some());
            let done = known.and_then(|other| {
                Some((
                    self.operate(
                        Side::Controller,
                        node,
                        *op,
                        (&ty, &ty),
                        vec![old, value.clone()],
                    )?,
                    other,
                ))
            });
            value = match done {
                Some((done, other)) => {
                    let (target, given) = (private("target"), private("given"));
                    let new = self.checked_rust(
                        *op,
                        &done,
                        &[ty, other],
                        &[quote!((*#target)), quote!(#given)],
                        |names| {
                            let (old, given) = (&names[0], &names[1]);
                            quote!({ let mut #target = #old; #target #sign #given; #target })
                        },
                    );
                    code = quote!(({ let #given = #rust; let #target = &mut #base #tail; *#target = #new; }));
                    vec![done.value]
                }
                None => self.havoc(&text(&node.tokens), &ty, Origin::Rust),
            };
            let ty = self.resolved(place).unwrap_or(Type::UNIT);
            value = self.snapshot(Side::Controller, node, &ty, value);
        }
        self.assign(Side::Controller, &vars, &position, &value);
        Code::unit(code)
    }

    fn unmodelled_assignment(&mut self, place: &Node, sign: &TokenStream, operand: &Node) -> Code {
        let mut value = self.observable(operand).rust;
        let undone = match (&place.kind, place.root()) {
            (Kind::Variable(_), Some(Root::Local(_))) => true,
            (_, Some(Root::Field(field))) => {
                self.input.context.fields[field.0].restored == Restored::Always
            }
            _ => false,
        };
        if !undone {
            let sync = self.sync(Catch::Errors);
            value = self.after(&value, &sync);
        }
        let rust = self.observable(place).rust;
        // A part that the IR cannot find may be any part.
        if let Some(whole) = place.root().and_then(|root| self.read(root)) {
            for scalar in whole {
                scalar.reads(&mut |var| {
                    if self.model.variables[var.0].mutable {
                        self.stmts.push(Stmt::Havoc(var, Origin::Rust));
                    }
                });
            }
        }
        Code::unit(quote!((#rust #sign #value)))
    }
}
