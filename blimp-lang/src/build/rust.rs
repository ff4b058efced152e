//! Ordinary Rust, which blimp looks through but gives no meaning.

use std::mem;

use quote::ToTokens;
use syn::Expr;
use syn::visit_mut::{self, VisitMut};

use super::{Builder, Target};
use crate::syntax::operators::Op;
use crate::syntax::peel;
use crate::syntax::scope::is_conditional;
use crate::syntax::types::last_name;
use crate::template::placeholder;
use crate::tree::{Effect, Kind, Node, Rust};

/// Methods of primitives, arrays and `Option` that are taken not to change their receiver.
/// The shadow has rustc confirm that.
const READ_ONLY: &str = "as_ref as_slice chunks clone cmp contains eq expect first fmt get hash is_empty \
    is_none is_some is_some_and iter last len map map_or partial_cmp to_be_bytes to_le_bytes to_string to_vec try_into \
    unwrap unwrap_or unwrap_or_default windows exp is_finite is_nan ln powf powi recip round sqrt to_f32 to_f64";

/// Whether a method of a modelled type, with this many arguments, is sure not to change it.
fn only_reads(method: &str, arguments: usize) -> bool {
    method
        .strip_prefix("checked_")
        .is_some_and(|rest| Op::method(&format!("wrapping_{rest}"), arguments + 1).is_some())
        || READ_ONLY.split_whitespace().any(|known| known == method)
        || Op::method(method, arguments + 1).is_some()
}

/// Whether calling `path` only builds a value. A capital alone does not show it: C functions have them.
fn is_variant(path: &syn::Path) -> bool {
    let is_type = |name: &syn::PathSegment| {
        let name = name.ident.to_string();
        name.starts_with(char::is_uppercase) && !name.contains('_')
    };
    let last_two = path.segments.iter().rev().take(2).filter(|segment| is_type(segment)).count();
    last_two == 2 || ["Ok", "Err", "Some"].contains(&last_name(path).as_str())
}

/// Takes the operands out of an expression, and leaves holes.
struct Operands(Vec<Expr>);

impl VisitMut for Operands {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let hole = Expr::Verbatim(placeholder(self.0.len()).to_token_stream());
        self.0.push(mem::replace(expr, hole));
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        self.visit_expr_mut(&mut field.expr);
    }

    fn visit_generic_argument_mut(&mut self, _: &mut syn::GenericArgument) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
}

impl Builder<'_> {
    pub(super) fn rust(&mut self, expr: &Expr) -> Node {
        let effect = match expr {
            Expr::Closure(closure) => {
                return self.closure(expr, |this| {
                    closure.inputs.iter().for_each(|input| drop(this.typed_pattern(input, None)));
                    this.expr(&closure.body)
                });
            }
            Expr::Async(future) => {
                return self.closure(expr, |this| this.block(&future.block, false));
            }
            Expr::Const(_) | Expr::Infer(_) => {
                return self.verbatim(Effect::Pure, Vec::new(), expr);
            }
            Expr::Struct(literal) if self.is_controller_type(&literal.path) => {
                return self.refuse(
                    &literal.path,
                    "a controller is built only as the result of a constructor: end a function \
                     that has no `self` and returns `blimp::Result<Self>` with `Ok(Self { .. })`",
                );
            }
            Expr::Struct(_) | Expr::Range(_) | Expr::Unary(_) => Effect::Pure,
            Expr::Reference(borrow) => Effect::Borrow { mutable: borrow.mutability.is_some() },
            Expr::RawAddr(_) => Effect::Borrow { mutable: true },
            Expr::Call(call) => match peel(&call.func) {
                Expr::Path(path) if is_variant(&path.path) => Effect::Pure,
                _ => Effect::Call,
            },
            Expr::MethodCall(call) => {
                let name = call.method.to_string();
                if only_reads(&name, call.args.len())
                    && !self.may_be_an_enums(&call.receiver, &name)
                {
                    Effect::Call
                } else {
                    Effect::Mutation
                }
            }
            Expr::Await(_) => Effect::Call,
            _ => {
                return self.refuse(
                    expr,
                    "blimp does not support this syntax: move it to a function outside the model",
                );
            }
        };
        let (mut template, mut operands) = (expr.clone(), Operands(Vec::new()));
        visit_mut::visit_expr_mut(&mut operands, &mut template);
        if let Expr::Call(call) = &mut template
            && !matches!(operands.0.first().map(peel), Some(Expr::Path(_)))
        {
            // Without its brackets, a call of a field would be a call of a method.
            let callee = &call.func;
            call.func = syn::parse_quote!((#callee));
        }
        let first = self.first().1;
        let mut children = self.exprs(&operands.0);
        if let Expr::Struct(literal) = expr {
            let is_read = |node: &Node| {
                matches!(node.kind, Kind::Variable(_) | Kind::Int(_) | Kind::Const(_))
            };
            for (at, field) in literal.fields.iter().enumerate() {
                // It may not be evaluated.
                if is_conditional(&field.attrs)
                    && children.get(at).is_some_and(|child| !is_read(child))
                {
                    let kept =
                        self.verbatim(Effect::Anything, vec![children.remove(at)], &field.expr);
                    children.insert(at, self.with_its_exits(kept, first, None));
                }
            }
        }
        if self.names_own_generics(&template) {
            return self.unportable(children, expr);
        }
        let template = Some(self.outside_its_impl(&template));
        let node = self.node(Kind::Rust(Rust { effect, children, template, exits: None }), expr);
        if matches!(expr, Expr::MethodCall(call) if call.args.is_empty() && (call.method == "is_some" || call.method == "is_none"))
        {
            let truth = self.types.known(&crate::ir::Type::BOOL);
            self.types.unify(node.ty, truth);
        }
        node
    }

    fn closure(&mut self, expr: &Expr, body: impl FnOnce(&mut Self) -> Node) -> Node {
        let target = mem::replace(&mut self.frame.target, Target::Closure);
        let labels = mem::take(&mut self.frame.labels);
        let body = self.scoped(body);
        (self.frame.target, self.frame.labels) = (target, labels);
        if self.names_own_generics(expr) {
            return self.unportable(vec![body], expr);
        }
        self.verbatim(Effect::Closure, vec![body], expr)
    }
}
