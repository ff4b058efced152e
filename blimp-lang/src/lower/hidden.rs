//! Expressions that the worlds compute, and how observable operands get to them.

use std::mem;

use proc_macro2::TokenStream;
use quote::quote;

use super::observable::{aggregate, contains, may_assign};
use super::{Lowerer, Region, Side, Value, exprs};
use crate::analysis::WAY_OUT;
use crate::ir::{Expr, Role, Step, Stmt, Type};
use crate::limits::HIDDEN_WIDTH;
use crate::syntax::operators::Related;
use crate::syntax::text::text;
use crate::template::{private, register};
use crate::tree::{Effect, Kind, Node, Root, Spelling, Term};

impl Lowerer<'_> {
    /// Whether only the worlds can run `node`, though its value may not be hidden.
    pub(super) fn is_for_worlds(&self, node: &Node) -> bool {
        let labels = &self.input.function.labels;
        match &node.kind {
            Kind::Assume(_) | Kind::Choose(_) => true,
            Kind::Assign(place, ..) => place.base().is_hidden(),
            Kind::If(parts) => parts[0].is_hidden(),
            Kind::Match(value, arms) => {
                value.is_hidden() || arms.iter().flat_map(|arm| &arm.guard).any(Node::is_hidden)
            }
            Kind::Labelled(label, _) => labels[label.0].hidden.get().is_some(),
            Kind::Loop(repeat) => labels[repeat.label.0].hidden.get().is_some(),
            _ => false,
        }
    }

    /// Runs `f` in a region, and returns its steps.
    pub(super) fn in_region<T>(
        &mut self,
        conditional: bool,
        f: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Step>, T) {
        let region = Region {
            steps: Vec::new(),
            conditional: conditional || self.region.as_ref().is_some_and(|outer| outer.conditional),
            tentative: self.region.as_ref().is_some_and(|outer| outer.tentative),
        };
        let outer = self.region.replace(region);
        let result = f(self);
        (mem::replace(&mut self.region, outer).unwrap_or_default().steps, result)
    }

    /// Runs `f` outside any region.
    pub(super) fn outside<T>(&mut self, f: impl FnOnce(&mut Self) -> T) -> T {
        let region = self.region.take();
        let result = f(self);
        self.region = region;
        result
    }

    /// Gives a branch or a call to the worlds whole, if nothing in it needs Rust. Its steps can
    /// then be fused with their neighbours.
    pub(super) fn try_in_worlds(&mut self, node: &Node) -> Option<Value> {
        let needs_rust = |node: &Node| {
            use Kind::{Check, Construct, Infer, Observe, Return, Try};
            node.is_call()
                || matches!(
                    node.kind,
                    Check(..) | Construct(_) | Infer(_) | Observe(..) | Return(..) | Try(..)
                )
        };
        let branches =
            matches!(node.kind, Kind::If(_) | Kind::Match(..) | Kind::Call(_) | Kind::Labelled(..));
        if !branches || !node.uses_belief() || node.any(needs_rust) {
            return None;
        }
        let errors = mem::take(self.errors);
        let marks =
            (self.model.variables.len(), self.tables.len(), self.open.len(), self.borrowing);
        let outer = self.region.replace(Region { tentative: true, ..Region::default() });
        let (stmts, (rust, value)) = self.nested(|this| this.collect(|this| this.hidden(node)));
        let steps = mem::replace(&mut self.region, outer).unwrap_or_default().steps;
        let refusals = mem::replace(self.errors, errors);
        if !refusals.is_empty() {
            self.model.variables.truncate(marks.0);
            self.const_values.retain(|value| value.id.0 < marks.0);
            self.tables.truncate(marks.1);
            self.open.truncate(marks.2);
            self.borrowing = marks.3;
            return None;
        }
        self.stmts.extend(stmts);
        self.rust.extend(rust);
        steps.into_iter().for_each(|step| self.emit(Side::Worlds, step));
        Some(value)
    }

    /// The type of a value that the worlds hold.
    pub(super) fn hidden_type(&mut self, node: &Node) -> Type {
        let types = &self.input.function.types;
        let message = match (self.resolved(node), types.term(node.ty)) {
            (Some(ty), _) if ty.width() <= HIDDEN_WIDTH => return ty,
            _ if node.is_unit() => return Type::UNIT,
            (Some(_), _) => format!(
                "this has more than {HIDDEN_WIDTH} values, the most that can be hidden: index it where it is used"
            ),
            (None, Term::Unknown) => {
                "hidden code uses this, and blimp cannot see its type, or it is not one that can \
                 be hidden: bind it first with `let name: Type = ..;`, where `Type` is `bool`, an \
                 integer, an enum of this model, or a tuple or an array of them"
                    .to_owned()
            }
            _ => format!(
                "this would be hidden, and only `bool`, integers, the model's fieldless enums, and \
                 tuples, arrays and `Option`s of them can be: use one of those, or {WAY_OUT}"
            ),
        };
        // What is wrong inside it has been said already, and is the better message.
        if !self.errors.any_within(&node.tokens) {
            self.errors.error(&node.tokens, message);
        }
        Type::UNIT
    }

    /// Lowers `node` for the worlds. The value always has the width of its type.
    pub(super) fn hidden(&mut self, node: &Node) -> Value {
        if self.is_overgrown() {
            return Vec::new();
        }
        let value = self.hidden_kind(node);
        if node.is_unit() {
            return Vec::new();
        }
        let ty = self.hidden_type(node);
        match value.filter(|value| value.len() == ty.width()) {
            Some(value) => self.small(Side::Worlds, node, &ty, value),
            None => {
                if !self.errors.any_within(&node.tokens) {
                    let message = format!(
                        "blimp cannot compute this on hidden values: write it another way, or {WAY_OUT}"
                    );
                    self.errors.error(&node.tokens, message);
                }
                vec![Expr::FALSE; ty.width()]
            }
        }
    }

    pub(super) fn scalar(&mut self, node: &Node) -> Expr {
        self.hidden(node).pop().unwrap_or(Expr::FALSE)
    }

    /// Lowers operands from left to right.
    pub(super) fn hiddens(&mut self, nodes: &[&Node]) -> Vec<Value> {
        let last_assigning = nodes.iter().rposition(|node| may_assign(node)).unwrap_or(0);
        let each = |(at, node): (usize, &&Node)| {
            let value = self.hidden(node);
            match self.resolved(node).filter(|_| at < last_assigning) {
                Some(ty) => self.snapshot(Side::Worlds, node, &ty, value),
                None => value,
            }
        };
        nodes.iter().enumerate().map(each).collect()
    }

    /// Whether `node` reads something that only the worlds have.
    pub(super) fn reads_worlds(&self, node: &Node) -> bool {
        match &node.kind {
            Kind::Variable(Root::Local(local)) => {
                node.is_hidden() || self.bindings[local.0].side == Side::Worlds
            }
            Kind::Query(..) | Kind::Infer(_) | Kind::Observe(..) => false,
            _ => {
                node.is_hidden()
                    || node.children().into_iter().any(|child| self.reads_worlds(child))
            }
        }
    }

    fn hidden_kind(&mut self, node: &Node) -> Option<Value> {
        let typed = || node.children().iter().all(|child| self.resolved(child).is_some());
        let inside = self.region.is_some();
        match &node.kind {
            Kind::Int(value) => Some(vec![Expr::Const(*value)]),
            Kind::Const(constant) => {
                (constant.cells.len() <= HIDDEN_WIDTH).then(|| constant.exprs())
            }
            Kind::Variable(Root::Field(field)) if node.is_hidden() => {
                Some(exprs(&self.input.fields[field.0]))
            }
            Kind::Variable(Root::Local(local)) if self.reads_worlds(node) => {
                match self.as_of_exit(*local, Side::Worlds) {
                    Ok(local) => self.bindings[local.0].value.clone(),
                    Err(none) => none,
                }
            }
            Kind::Op(_, Spelling::Cast(_), operands)
                if (inside
                    || self.reads_worlds(node)
                    || self.is_constant_element(operands.first()?))
                    && self.is_untyped_element(operands.first()?) =>
            {
                self.foreign(operands.first()?, Some(self.resolved(node)?.as_int()?))
            }
            // Checked arithmetic on the controller's side would make the estimator catch up.
            Kind::Op(op, _, operands)
                if self.reads_worlds(node) || typed() && self.is_built_in(*op, operands) =>
            {
                let values = self.hiddens(&node.children());
                let (ty, result) = (self.resolved(operands.first()?)?, self.resolved(node)?);
                self.operate(Side::Worlds, node, *op, (&ty, &result), values)
                    .map(|done| vec![done.value])
            }
            Kind::Contains(bounds, item) if self.reads_worlds(node) || inside && typed() => {
                let mut values: Vec<_> =
                    self.hiddens(&node.children()).into_iter().flatten().collect();
                let value = values
                    .pop()
                    .filter(|_| self.resolved(item).is_some_and(|ty| ty.as_int().is_some()))?;
                Some(vec![contains(bounds, values.into_iter(), &value)])
            }
            Kind::Has(collection, value) if self.reads_worlds(node) => self.has(collection, value),
            Kind::Len(array) if self.reads_worlds(array) => {
                let Type::Array(_, len) = self.resolved(array)? else { return None };
                self.discard(array);
                Some(vec![Expr::Const(len as i128)])
            }
            Kind::Tuple(_) | Kind::Array(_) | Kind::Repeat(..) | Kind::Option(_)
                if inside || node.is_hidden() =>
            {
                let parts = self.hiddens(&node.children());
                let ty = self.resolved(node).filter(|ty| ty.width() <= HIDDEN_WIDTH)?;
                Some(aggregate(node, &ty, parts))
            }
            Kind::Index(..) | Kind::Member(..)
                if inside || node.is_hidden() || self.is_constant_element(node) =>
            {
                self.hidden_part(node)
            }
            Kind::Assign(place, op, value) if inside || self.is_for_worlds(node) => {
                self.hidden_assignment(node, place, op.map(|op| op.0), value)
            }

            Kind::Block(block) if inside || node.is_hidden() => {
                let (rust, value) = self.collect(|this| this.block_in_worlds(block));
                let unsafety = block.unsafety;
                self.rust.extend((!rust.is_empty()).then(|| quote!(#unsafety { #rust };)));
                Some(value)
            }
            Kind::If(_) | Kind::Match(..) | Kind::Labelled(..) | Kind::Loop(_)
                if inside || self.is_for_worlds(node) =>
            {
                Some(self.branch_in_worlds(node))
            }
            Kind::Call(call) if inside && !call.is_opaque(&self.input.function.types) => {
                self.bind_arguments(&call.arguments);
                Some(self.hidden(&call.body))
            }
            Kind::If(_) | Kind::Match(..) | Kind::Labelled(..) | Kind::Loop(_) | Kind::Call(_)
                if node.is_hidden() =>
            {
                self.try_in_worlds(node).or_else(|| self.hidden_under_rust(node))
            }
            Kind::Exit(exit) if inside => self.exit_in_worlds(node, exit),
            Kind::Choose(choose) => self.choose(node, choose),
            Kind::Assume(test) => self.assume(node, test),
            Kind::Twin(inner) => Some(self.twin(inner)),
            Kind::Old(inner) if node.is_hidden() => self.old(inner),
            _ => self.capture(node),
        }
    }

    /// Has Rust evaluate an observable `node`, and copies its value to registers.
    pub(super) fn capture(&mut self, node: &Node) -> Option<Value> {
        if self.region.as_ref().is_some_and(|region| {
            self.reads_worlds(node) || region.conditional && !self.is_harmless(node)
        }) {
            let message = "only some worlds get here, or this depends on a value that differs \
                           between them, so Rust cannot compute it: bind it with `let` before the \
                           hidden code, or use only integers, `bool` and the model's enums";
            self.errors.error(&node.tokens, message);
            return None;
        }
        if node.is_unit() || node.is_hidden() {
            let rust = self.outside(|this| this.observable(node).rust);
            self.rust.extend(quote!(#rust;));
            return None;
        }
        let ty = self.hidden_type(node);
        let (rust, value) = self.outside(|this| this.observable_as(node, &ty));
        if matches!(
            node.kind,
            Kind::Variable(_) | Kind::Outside { .. } | Kind::Index(..) | Kind::Member(..)
        ) {
            return Some(self.registers(&text(&node.tokens), &ty, &rust, value));
        }
        let (name, spelled) = (private("operand"), self.scalars(|scalars| scalars.spell(&ty)));
        let (copies, value) =
            self.collect(|this| this.registers(&text(&node.tokens), &ty, &quote!(#name), value));
        self.rust.extend(quote!({ let #name: #spelled = #rust; #copies };));
        Some(value)
    }

    /// Copies the Rust `place`, whose model is `value`, to new registers.
    pub(super) fn registers(
        &mut self,
        name: &str,
        ty: &Type,
        place: &TokenStream,
        value: Value,
    ) -> Value {
        let whole = private("whole");
        let parts = self.scalars(|scalars| scalars.split(ty, &quote!((*#whole))));
        let mut copies = TokenStream::new();
        let each = |(((name, ty), part), scalar): (((String, _), TokenStream), Expr)| {
            if scalar.as_const().is_some() {
                // rustc must still agree about its type.
                copies.extend(quote!(let _ = #part;));
                return scalar;
            }
            let range = self
                .model
                .range_of(&scalar)
                .clamped(crate::ir::Scalar::range(ty, &self.model.enums));
            let var = self.variable(name, ty, Role::Register, range, false);
            self.stmts.push(Stmt::Local(Step::Set(var, scalar)));
            let register = register(var);
            copies.extend(quote!(#register = #part;));
            Expr::Var(var)
        };
        let value = ty.scalars(name).into_iter().zip(parts).zip(value).map(each).collect();
        self.rust.extend(quote!({ let #whole = &#place; #copies };));
        value
    }

    /// Whether evaluating `node` when it is not needed can do no harm.
    pub(super) fn is_harmless(&self, node: &Node) -> bool {
        let is_float = |node: &Node| self.input.function.types.is_float(node.ty);
        let own = match &node.kind {
            Kind::Query(..) | Kind::Old(_) => return true,
            Kind::Int(_)
            | Kind::Real(_)
            | Kind::Const(_)
            | Kind::Variable(_)
            | Kind::Outside { .. }
            | Kind::Member(..) => true,
            Kind::Len(_)
            | Kind::Contains(..)
            | Kind::Has(..)
            | Kind::Tuple(_)
            | Kind::Array(_)
            | Kind::Option(_) => true,
            // With Rust's own branch to fall back on, not even a dereference is risked.
            Kind::Rust(rust) if self.region.as_ref().is_some_and(|region| region.tentative) => {
                rust.children.is_empty() && rust.effect == Effect::Pure
            }
            Kind::Rust(rust) => {
                matches!(rust.effect, Effect::Pure | Effect::Borrow { mutable: false })
            }
            Kind::Op(_, Spelling::Cast(_), _) => true,
            Kind::Op(op, _, operands) => {
                op.signature().1 == Related::Bool || operands.iter().any(is_float)
            }
            _ => false,
        };
        own && node.children().into_iter().all(|child| self.is_harmless(child))
    }
}
