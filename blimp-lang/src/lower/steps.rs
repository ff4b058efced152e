//! Making variables, sites and steps.

use std::mem;

use proc_macro2::TokenStream;

use super::{Lowerer, Side, Value, exprs};
use crate::diagnostics::At;
use crate::ir::{
    Cause, Expr, Interval, Label, Origin, Role, Scalar, Site, SiteId, Step, Stmt, Type, Var,
    Variable,
};
use crate::limits;
use crate::syntax::text::text;
use crate::tree::Node;

/// An expression with more nodes than this gets a variable, which keeps every expression small.
const SMALL: usize = 24;

impl Side {
    pub(super) fn role(self) -> Role {
        match self {
            Self::Controller => Role::Observable,
            Self::Worlds => Role::Hidden,
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn variable(
        &mut self,
        name: String,
        ty: Scalar,
        role: Role,
        range: Interval,
        mutable: bool,
    ) -> Var {
        self.model.variables.push(Variable { name, role, ty, range, mutable });
        let var = Var(self.model.variables.len() - 1);
        if role == Role::Hidden {
            self.open.push(var);
        }
        var
    }

    /// A variable for each scalar of `ty`, with the whole range of its type.
    pub(super) fn variables(
        &mut self,
        name: &str,
        ty: &Type,
        role: Role,
        mutable: bool,
    ) -> Vec<Var> {
        let each = |(name, ty): (String, Scalar)| {
            self.variable(name, ty, role, ty.range(&self.model.enums), mutable)
        };
        ty.scalars(name).into_iter().map(each).collect()
    }

    /// A boolean or a counter that the source has no name for.
    pub(super) fn flag(&mut self, name: &str, side: Side) -> Var {
        self.variable(name.to_owned(), Scalar::Bool, side.role(), Interval::BOOL, true)
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub(super) fn site(&mut self, cause: Cause, tokens: &TokenStream) -> SiteId {
        self.site_at(cause, text(tokens), At::of(tokens))
    }

    pub(super) fn site_at(&mut self, cause: Cause, text: String, at: At) -> SiteId {
        self.model.sites.push(Site { cause, text, line: at.line(), name: None });
        SiteId(self.model.sites.len() - 1)
    }

    /// Counts some work, and says whether the function has grown past the limit.
    pub(super) fn is_overgrown(&mut self) -> bool {
        self.work += 1;
        if self.work > limits::STEPS {
            let message = format!(
                "with its loops unrolled and its helpers inlined, this function has more than {} \
                 operations: split it, or make its loops and arrays shorter",
                limits::STEPS
            );
            self.errors.error(&self.input.sig.ident, message);
        }
        self.work > limits::STEPS
    }

    pub(super) fn emit(&mut self, side: Side, step: Step) {
        self.work += 1;
        match (side, &mut self.region) {
            (Side::Controller, _) => self.stmts.push(Stmt::Local(step)),
            (Side::Worlds, Some(region)) => region.steps.push(step),
            (Side::Worlds, None) if self.fallible => self.stmts.push(Stmt::Worlds(step)),
            (Side::Worlds, None) => self.held.push(step),
        }
    }

    /// Emits a check unless it cannot fail, and returns its site.
    pub(super) fn require(
        &mut self,
        side: Side,
        holds: Expr,
        value: Option<Expr>,
        cause: Cause,
        tokens: &TokenStream,
    ) -> Option<SiteId> {
        if !self.model.range_of(&holds).contains(0) {
            return None;
        }
        let site = self.site(cause, tokens);
        self.emit(side, Step::Require { holds, value, site });
        Some(site)
    }

    pub(super) fn require_within(
        &mut self,
        side: Side,
        value: &Expr,
        range: Interval,
        cause: Cause,
        tokens: &TokenStream,
    ) -> Option<SiteId> {
        self.require(side, value.clone().within(range), Some(value.clone()), cause, tokens)
    }

    /// Puts `value`, which is known to be within `bounds`, in a new variable.
    pub(super) fn store(
        &mut self,
        side: Side,
        name: String,
        ty: Scalar,
        value: Expr,
        bounds: Interval,
    ) -> Expr {
        if value.as_const().is_some_and(|value| bounds.contains(value)) {
            return value;
        }
        let range = self.model.range_of(&value).clamped(bounds);
        let var = self.variable(name, ty, side.role(), range, false);
        if let Expr::Var(original) = value {
            self.copies.insert(var, self.copies.get(&original).copied().unwrap_or(original));
        }
        self.emit(side, Step::Set(var, value));
        Expr::Var(var)
    }

    /// `value`, with new variables for the scalars that `needs` picks.
    fn stored_if(
        &mut self,
        side: Side,
        node: &Node,
        ty: &Type,
        value: Value,
        needs: impl Fn(&Self, &Expr) -> bool,
    ) -> Value {
        if !value.iter().any(|scalar| needs(self, scalar)) {
            return value;
        }
        let each = |((name, ty), scalar): ((String, Scalar), Expr)| match needs(self, &scalar) {
            true => self.store(side, name, ty, scalar, ty.range(&self.model.enums)),
            false => scalar,
        };
        ty.scalars(&text(&node.tokens)).into_iter().zip(value).map(each).collect()
    }

    pub(super) fn small(&mut self, side: Side, node: &Node, ty: &Type, value: Value) -> Value {
        self.stored_if(side, node, ty, value, |_, scalar| !scalar.is_smaller_than(SMALL))
    }

    /// `value` as it is now, whatever is assigned later.
    pub(super) fn snapshot(&mut self, side: Side, node: &Node, ty: &Type, value: Value) -> Value {
        self.stored_if(side, node, ty, value, |this, scalar| {
            scalar.reads_any(|var| this.model[var].mutable)
        })
    }

    /// Any value of type `ty`.
    pub(super) fn havoc(&mut self, name: &str, ty: &Type, origin: Origin) -> Value {
        let vars = self.variables(name, ty, Role::Observable, false);
        self.stmts.extend(vars.iter().map(|var| Stmt::Havoc(*var, origin)));
        exprs(&vars)
    }

    pub(super) fn any_bool(&mut self, node: &Node) -> Expr {
        self.havoc(&text(&node.tokens), &Type::BOOL, Origin::Rust).pop().unwrap_or(Expr::FALSE)
    }

    /// Forgets the hidden variables from `open[from..]` that `kept` does not read.
    pub(super) fn forget(&mut self, from: usize, kept: &[Expr]) {
        let mut read = Vec::new();
        kept.iter().for_each(|scalar| scalar.reads(&mut |var| read.push(var)));
        let recent = self.open.split_off(from.min(self.open.len()));
        let (stay, dead): (Vec<_>, Vec<_>) = recent.into_iter().partition(|var| read.contains(var));
        self.open.extend(stay);
        if !dead.is_empty() {
            self.emit(Side::Worlds, Step::Forget(dead));
        }
    }

    /// Runs `f`, and returns the statements that it made.
    pub(super) fn nested<T>(&mut self, f: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let outer = mem::take(&mut self.stmts);
        let result = f(self);
        (mem::replace(&mut self.stmts, outer), result)
    }

    /// Runs `f`, and returns the Rust statements that it made.
    pub(super) fn collect<T>(&mut self, f: impl FnOnce(&mut Self) -> T) -> (TokenStream, T) {
        let outer = mem::take(&mut self.rust);
        let result = f(self);
        (mem::replace(&mut self.rust, outer), result)
    }
}
