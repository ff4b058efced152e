//! Expressions that compute a value.

use quote::{ToTokens, quote};
use syn::Expr;

use super::{Builder, Form, This};
use crate::diagnostics::suggestion;
use crate::ir::{RealType, Scalar, Type};
use crate::limits;
use crate::syntax::constants::{Constant, integer_literal};
use crate::syntax::exact::{Numbers, float_literal};
use crate::syntax::operators::{Op, Operator};
use crate::syntax::scope::Entry;
use crate::syntax::types::last_name;
use crate::syntax::{as_ident, peel};
use crate::tree::{Bounds, Effect, FieldId, Float, Kind, Node, Root, Spelling, Term};

impl Builder<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Node {
        self.expr_at(expr, false)
    }

    pub(super) fn boxed(&mut self, expr: &Expr) -> Box<Node> {
        Box::new(self.expr(expr))
    }

    pub(super) fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Node> {
        let each = |expr: &Expr| match super::statement::is_conditional_expr(expr) {
            true => self.refuse(
                expr,
                "blimp cannot tell whether this `#[cfg]` holds: put it on a whole statement",
            ),
            false => self.expr(expr),
        };
        exprs.into_iter().map(each).collect()
    }

    /// `tail` says that the value is the `Result` of the function that is being built.
    pub(super) fn expr_at(&mut self, expr: &Expr, tail: bool) -> Node {
        if !self.overgrown && (self.depth >= limits::DEPTH || self.nodes >= limits::NODES) {
            self.overgrown = true;
            let message = format!(
                "with its helpers inlined, this function is more than {} expressions deep or {} \
                 long: split it, or name its parts with `let`",
                limits::DEPTH,
                limits::NODES
            );
            self.errors.error(&self.source.sig.ident, message);
        }
        if self.overgrown {
            return self.verbatim(Effect::Pure, Vec::new(), &quote!());
        }
        let (expr, first) = (peel(expr), self.first());
        self.depth += 1;
        let mut node = match expr {
            Expr::Block(block) if block.label.is_none() => self.block(&block.block, tail),
            Expr::If(branch) => self.branch(branch, tail),
            Expr::Match(branches) => self.matching(branches, tail),
            Expr::Return(exit) => self.return_from(exit),
            _ if tail => self.returned(expr),
            _ => self.value(expr),
        };
        self.depth -= 1;
        node.first = first;
        node
    }

    fn value(&mut self, expr: &Expr) -> Node {
        let kind = match expr {
            Expr::Lit(literal) => return self.literal(&literal.lit, false, expr),
            Expr::Path(path) => return self.path(path),
            Expr::Field(field) => return self.field(field),
            Expr::Unary(unary) => return self.unary(unary),
            Expr::Binary(binary) => return self.binary(binary),
            Expr::Cast(cast) => return self.cast(cast),
            Expr::Assign(assign) => return self.assignment(assign),
            Expr::Call(call) => return self.call(call, false),
            Expr::MethodCall(call) => return self.method_call(call, false),
            Expr::Macro(mac) => return self.invocation(&mac.mac, false),
            Expr::Try(attempt) => return self.attempt(&attempt.expr, attempt, None),
            Expr::Block(_) | Expr::Unsafe(_) => return self.special_block(expr),
            Expr::While(_) | Expr::Loop(_) | Expr::ForLoop(_) => return self.repetition(expr),
            Expr::Break(exit) => return self.exit(exit.label.as_ref(), exit.expr.as_deref(), expr),
            Expr::Continue(exit) => return self.exit(exit.label.as_ref(), None, expr),
            Expr::Tuple(tuple) => Kind::Tuple(self.exprs(&tuple.elems)),
            Expr::Array(array) => Kind::Array(self.exprs(&array.elems)),
            Expr::Repeat(repeat) => {
                let len = repeat.len.to_token_stream();
                Kind::Repeat(self.boxed(&repeat.expr), len, self.length(&repeat.len))
            }
            Expr::Index(index) => Kind::Index(self.boxed(&index.expr), self.boxed(&index.index)),
            _ => return self.rust(expr),
        };
        self.node(kind, expr)
    }

    pub(super) fn boolean(&mut self, value: bool) -> Node {
        self.constant(Constant::scalar(Scalar::Bool, value.into()), &quote!(#value))
    }

    fn constant(&mut self, value: Constant, syntax: &impl ToTokens) -> Node {
        let ty = self.types.known(&value.ty);
        self.typed(Kind::Const(value), syntax, ty)
    }

    pub(super) fn literal(
        &mut self,
        literal: &syn::Lit,
        negated: bool,
        syntax: &impl ToTokens,
    ) -> Node {
        if let syn::Lit::Bool(value) = literal {
            return self.constant(Constant::scalar(Scalar::Bool, value.value.into()), syntax);
        }
        let Some((value, suffix)) = integer_literal(literal) else {
            let mut node = match float_literal(literal).filter(|_| self.context.weight.is_some()) {
                Some(value) => self.node(Kind::Real(if negated { -value } else { value }), syntax),
                None => self.verbatim(Effect::Pure, Vec::new(), syntax),
            };
            let float = matches!(literal, syn::Lit::Float(_))
                || matches!(literal, syn::Lit::Int(int) if int.suffix().starts_with('f'));
            let known = RealType::named(literal.suffix()).map_or(Float::Literal, Float::Is);
            node.ty = self.types.add(if float { Term::Float(known) } else { Term::Foreign });
            return node;
        };
        let ty = (self.types).add(suffix.map_or(Term::Integer, |ty| Term::Scalar(Scalar::Int(ty))));
        self.typed(Kind::Int(if negated { -value } else { value }), syntax, ty)
    }

    pub(super) fn variable(&mut self, root: Root, syntax: &impl ToTokens) -> Node {
        let ty = match root {
            Root::Local(local) => self.locals[local.0].ty,
            Root::Field(field) => match &self.context.fields[field.0] {
                crate::tree::Field { ty: Some(ty), .. } => self.types.known(ty),
                // A field that is not modelled stays so, whatever it is used as.
                field => self.ty(&field.syntax),
            },
        };
        self.typed(Kind::Variable(root), syntax, ty)
    }

    pub(super) fn path(&mut self, expr: &syn::ExprPath) -> Node {
        let path = &expr.path;
        if let Some(name) = path.get_ident().filter(|_| expr.qself.is_none()) {
            if let Some(local) = self.frame.local(name) {
                return self.variable(Root::Local(local), expr);
            }
            match self.frame.this {
                This::Controller if name == "self" => return self.escaping_self(name),
                This::Local(local) if name == "self" => {
                    let mut name = self.locals[local.0].name.clone();
                    name.set_span(name.span().located_at(path.segments[0].ident.span()));
                    return self.variable(Root::Local(local), &name);
                }
                _ if name == "None" && self.frame.scope.resolve(path, None).is_none() => {
                    return self.node(Kind::Option(None), expr);
                }
                _ => {}
            }
        }
        let (scope, owner) = (self.frame.scope.clone(), self.frame.owner.clone());
        if self.is_captured(path) || self.names_own_generics(expr) {
            return self.unportable(Vec::new(), expr);
        }
        let visible = expr.qself.is_none() && !self.is_generic(path);
        let syntax = self.outside_its_impl(expr);
        if let Some(value) = scope.constant(path, owner.as_deref()).filter(|_| visible) {
            return self.constant(value, &syntax);
        }
        let ty = match scope.resolve(path, owner.as_deref()).filter(|_| visible) {
            Some((Entry::Const(item), _)) => self.ty(&item.ty),
            _ => self.types.fresh(),
        };
        if self.context.weight.is_some()
            && self.types.is_float(ty)
            && let Some(value) = self.numbers(&expr.clone().into()).and_then(Numbers::single)
        {
            return self.typed(Kind::Real(value), &syntax, ty);
        }
        let name = last_name(path);
        // A generated test must be able to name it too.
        let first =
            path.segments.iter().take(1).map(|first| first.ident.to_string()).collect::<Vec<_>>();
        let local = scope
            .find(&first, None)
            .is_some_and(|found| !std::rc::Rc::ptr_eq(&found.1, &self.context.scope))
            || scope.is_open();
        let may_be_static = |path| !matches!(scope.resolve(path, None), Some((Entry::Const(_), _)));
        let constant = name.starts_with(char::is_uppercase)
            && self.source.form != Form::Block
            && visible
            && !local
            && first != ["Self"]
            && !(self.frame.is_unsafe && may_be_static(path));
        self.typed(Kind::Outside { constant }, &syntax, ty)
    }

    /// `syntax` with `Self` spelled out, if it is in an enum's method that is being inlined.
    pub(super) fn outside_its_impl(&self, syntax: &impl ToTokens) -> proc_macro2::TokenStream {
        let controller = self.context.controller.as_ref();
        let owner = self.frame.owner.as_ref();
        let Some(owner) = owner.filter(|owner| controller.is_none_or(|name| name != owner)) else {
            return syntax.to_token_stream();
        };
        let tokens = syntax.to_token_stream().into_iter();
        let spell = |token| match token {
            proc_macro2::TokenTree::Ident(name) if name == "Self" => {
                quote::format_ident!("{owner}", span = name.span()).into()
            }
            proc_macro2::TokenTree::Group(group) => {
                proc_macro2::Group::new(group.delimiter(), self.outside_its_impl(&group.stream()))
                    .into()
            }
            other => other,
        };
        tokens.map(spell).collect::<proc_macro2::TokenStream>()
    }

    pub(super) fn escaping_self(&mut self, syntax: &impl ToTokens) -> Node {
        self.refuse(
            syntax,
            "`self` holds hidden state, so it cannot be given to ordinary Rust, borrowed or \
             captured: pass the observable fields that are needed, or the result of an \
             `observe!` or an `infer!`",
        )
    }

    pub(super) fn is_controller(&self, expr: &Expr) -> bool {
        matches!(self.frame.this, This::Controller)
            && as_ident(expr).is_some_and(|name| name == "self")
    }

    pub(super) fn field_named(&self, name: &syn::Ident) -> Option<FieldId> {
        let position = self.context.fields.iter().position(|field| field.name == *name);
        position.map(FieldId)
    }

    pub(super) fn no_such_field(&mut self, member: &impl ToTokens) -> Node {
        let name = member.to_token_stream().to_string();
        let near = suggestion(&name, self.context.fields.iter().map(|f| f.name.to_string()));
        self.refuse(member, format!("the controller has no field `{name}`{near}"))
    }

    fn field(&mut self, expr: &syn::ExprField) -> Node {
        if let Some(node) = self.field_of_pair(expr) {
            return node;
        }
        if !self.is_controller(&expr.base) {
            let kind = Kind::Member(self.boxed(&expr.base), expr.member.clone());
            return self.node(kind, expr);
        }
        match &expr.member {
            syn::Member::Named(name) => match self.field_named(name) {
                Some(field) => self.variable(Root::Field(field), expr),
                None => self.no_such_field(name),
            },
            member => self.no_such_field(member),
        }
    }

    fn unary(&mut self, expr: &syn::ExprUnary) -> Node {
        let operator = match (expr.op, peel(&expr.expr)) {
            (syn::UnOp::Neg(_), Expr::Lit(literal)) => {
                return self.literal(&literal.lit, true, expr);
            }
            (syn::UnOp::Neg(_), _) => Operator::Neg,
            (syn::UnOp::Not(_), _) => Operator::Not,
            // An enum's method is inlined with its receiver by value.
            (_, operand)
                if matches!(self.frame.this, This::Local(_))
                    && as_ident(operand).is_some_and(|name| name == "self") =>
            {
                return self.expr(operand);
            }
            _ => return self.rust(&Expr::Unary(expr.clone())),
        };
        let operands = vec![self.expr(&expr.expr)];
        self.node(Kind::Op(operator.into(), Spelling::Prefix(expr.op), operands), expr)
    }

    fn binary(&mut self, expr: &syn::ExprBinary) -> Node {
        let left = self.expr(&expr.left);
        let right = self.expr(&expr.right);
        let kind = match (Op::infix(&expr.op), expr.op) {
            (Some((op, false)), spelling) => {
                Kind::Op(op, Spelling::Infix(spelling), vec![left, right])
            }
            (Some((op, true)), spelling) => {
                Kind::Assign(Box::new(left), Some((op, spelling)), Box::new(right))
            }
            (None, syn::BinOp::And(_)) => Kind::If(Box::new([left, right, self.boolean(false)])),
            (None, _) => Kind::If(Box::new([left, self.boolean(true), right])),
        };
        self.node(kind, expr)
    }

    fn cast(&mut self, expr: &syn::ExprCast) -> Node {
        let (operand, ty) = (self.expr(&expr.expr), self.ty(&expr.ty));
        // In `3_000_000_000 as u32` the literal is a `u32`.
        let fits = |value, ty: Type| ty.as_int().is_some_and(|ty| ty.range().contains(value));
        if matches!(operand.kind, Kind::Int(value) if self.modelled(&expr.ty).is_some_and(|ty| fits(value, ty)))
        {
            self.types.unify(operand.ty, ty);
        }
        let spelling = Spelling::Cast(expr.ty.to_token_stream());
        self.typed(Kind::Op(Operator::Cast.into(), spelling, vec![operand]), expr, ty)
    }

    pub(super) fn bounds(&mut self, range: &syn::ExprRange) -> Bounds {
        Bounds {
            lo: range.start.as_ref().map(|end| self.expr(end)),
            hi: range.end.as_ref().map(|end| self.expr(end)),
            limits: range.limits,
        }
    }
}
