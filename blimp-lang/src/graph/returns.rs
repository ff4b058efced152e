//! A `return` in a vertex. It may fail the step, or have it wait, and can give no other `Status`.
//!
//! [`Emitter::step`](super::emit::Emitter::step) has rustc refuse any other, from a macro too. This
//! says why where the `return` can be seen, and lets the one that waits through.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Expr;
use syn::visit_mut::{self, VisitMut};

use super::methods::uses_controller;
use super::syntax::{Content, Graph};
use crate::diagnostics::Diagnostics;
use crate::syntax::types::last_name;
use crate::syntax::{payload_of, peel};

/// Goes through the code of `graphs` that runs in a step itself, and not in a method of its own.
pub(super) fn confine(graphs: &mut [Graph], rt: &TokenStream, errors: &mut Diagnostics) {
    for graph in graphs {
        let mut returns =
            Returns { rt, errors, can_fail: graph.output.is_some() || graph.receiver.is_some() };
        for vertex in &mut graph.vertices {
            let (code, may_be_method) = match &mut vertex.content {
                Content::Do(code) | Content::If(code) => (vec![code], true),
                Content::DoUntil(action, condition) => (vec![action, condition], true),
                Content::Run(run) => (run.arguments.iter_mut().collect(), false),
                Content::Goto | Content::End => continue,
            };
            for code in code {
                if !(may_be_method && graph.receiver.is_some() && uses_controller(code)) {
                    returns.visit_expr_mut(code);
                }
            }
        }
    }
}

struct Returns<'a> {
    rt: &'a TokenStream,
    errors: &'a mut Diagnostics,
    can_fail: bool,
}

impl VisitMut for Returns<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_expr_closure_mut(&mut self, _: &mut syn::ExprClosure) {}

    fn visit_expr_async_mut(&mut self, _: &mut syn::ExprAsync) {}

    fn visit_expr_return_mut(&mut self, exit: &mut syn::ExprReturn) {
        visit_mut::visit_expr_return_mut(self, exit);
        let status = match exit.expr.as_deref() {
            Some(value) if self.can_fail && payload_of("Err", value).is_some() => return,
            Some(value) if self.can_fail => payload_of("Ok", value),
            value => value,
        };
        let status = status.cloned().unwrap_or(syn::parse_quote!(()));
        if !matches!(peel(&status), Expr::Path(status) if last_name(&status.path) == "Waiting") {
            let message = "a `return` in a vertex can only give an `Err` or `Status::Waiting`, as the graph says where a mission goes and ends: branch with `if .. then .. else`";
            self.errors.error(exit, message);
        }
        let rt = self.rt;
        let mut waiting = quote!(#rt::Fell({ let _ = #status; #rt::graph::Status::Waiting }));
        if self.can_fail {
            waiting = quote!(::core::result::Result::Ok(#waiting));
        }
        exit.expr = Some(Box::new(Expr::Verbatim(waiting)));
    }
}
