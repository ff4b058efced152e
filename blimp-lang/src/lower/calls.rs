//! Calls of helpers, and the ways out of a function.

use proc_macro2::TokenStream;
use quote::quote;

use super::sync::Catch;
use super::{Code, Lowerer, Side, claims};
use crate::ir::{Expr, FunctionKind, Origin, Point, Step, Stmt};
use crate::syntax::payload_of;
use crate::template::{Hole, initial, private};
use crate::tree::{Call, Callee, FieldId, Kind, Let, Node, Outcome, Root};

/// Whether `node` is written `Err(..)`.
fn is_error(node: &Node) -> bool {
    matches!(node.kind, Kind::Rust(_))
        && syn::parse2(node.tokens.clone()).is_ok_and(|expr| payload_of("Err", &expr).is_some())
}

impl Lowerer<'_> {
    pub(super) fn observable_call(&mut self, node: &Node, call: &Call) -> Code {
        if !call.is_opaque(&self.input.function.types) {
            let (arguments, ()) = self.collect(|this| this.bind_arguments(&call.arguments));
            let Code { rust, value } = self.observable(&call.body);
            let (output, ty) = (private("output"), call.output.iter());
            return Code {
                rust: quote!(({ #arguments let #output #(: #ty)* = #rust; #output })),
                value,
            };
        }
        let arguments: Vec<_> = call.arguments.iter().flat_map(Let::nodes).collect();
        let nodes = arguments;
        let (sync, mut arguments) = self.operands_of_call(&nodes);
        // An argument that needs the belief cannot have it while `self` is lent to the call.
        let (mut names, mut values) = (Vec::new(), Vec::new());
        if matches!(call.callee, Callee::Own(_)) && nodes.iter().any(|node| node.uses_belief()) {
            let is_place = |node: &Node| node.root().is_some() && !node.uses_belief();
            for (argument, _) in arguments.iter_mut().zip(&nodes).filter(|pair| !is_place(pair.1)) {
                let name = private(&format!("argument{}", names.len()));
                values.push(std::mem::replace(argument, quote!(#name)));
                names.push(name);
            }
        }
        let (receiver, rest) = (arguments.first(), arguments.get(1..).unwrap_or_default());
        let mut rust = match &call.callee {
            Callee::Function(path) | Callee::Own(path) => quote!(#path(#(#arguments),*)),
            Callee::Enum(name, _) => quote!(#receiver.#name(#(#rest),*)),
        };
        if !names.is_empty() {
            rust = quote!((match (#(#values,)*) { (#(#names,)*) => #rust }));
        }
        if call.unwrapped {
            self.may_leave(node);
            rust = self.converted(rust, &call.results);
            rust.extend(quote!(?));
        }
        let rt = &self.rt;
        Code::unit(quote!(#rt::before(#sync, #rust)))
    }

    /// `result`, with its error converted by each of the inlined helpers that it leaves.
    fn converted(&self, result: TokenStream, results: &[TokenStream]) -> TokenStream {
        let rt = &self.rt;
        results.iter().fold(
            result,
            |result, ty| quote!(#rt::through(#result, ::core::option::Option::None::<#ty>)),
        )
    }

    /// Models a successful return, with any result if none is given.
    pub(super) fn succeed(&mut self, value: Option<Vec<Expr>>) {
        if self.input.kind == FunctionKind::Constructor {
            // The controller comes from another constructor, which has its own model.
            return self.stmts.push(Stmt::Abort);
        }
        let mut scalars = value.into_iter().flatten();
        for var in self.result.vars.clone() {
            self.stmts.push(scalars.next().map_or(Stmt::Havoc(var, Origin::Rust), |scalar| {
                Stmt::Local(Step::Set(var, scalar))
            }));
        }
        self.leave();
    }

    fn leave(&mut self) {
        let escaped =
            |field: &usize| self.input.facts.writes.escaped.contains(&Root::Field(FieldId(*field)));
        for field in (0..self.input.fields.len()).filter(escaped).collect::<Vec<_>>() {
            self.read(Root::Field(FieldId(field)));
        }
        self.note_exit();
        self.stmts.push(Stmt::Return);
    }

    /// Models a `?` that may or may not leave.
    pub(super) fn may_leave(&mut self, node: &Node) {
        let leaves = self.any_bool(node);
        let (stmts, ()) = self.nested(|this| this.leave_with_error(None));
        self.stmts.push(Stmt::If(leaves, stmts, Vec::new()));
    }

    /// Models a `?` that leaves, or a `return Err(..)`. That is a failure only in a `Result`.
    fn leave_with_error(&mut self, value: Option<Vec<Expr>>) {
        match if self.fallible { Expr::TRUE } else { self.returns_result() } {
            Expr::Const(0) => self.succeed(value),
            Expr::Const(_) => self.stmts.push(Stmt::Abort),
            is_result => {
                self.stmts.push(Stmt::If(is_result, vec![Stmt::Abort], Vec::new()));
                self.succeed(value);
            }
        }
    }

    pub(super) fn finish(&mut self, outcome: Outcome, node: &Node) -> Code {
        let gives = matches!(outcome, Outcome::Plain | Outcome::Ok);
        let (mut rust, value) = match self.result.ty.clone().filter(|_| gives) {
            Some(ty) => {
                let (rust, value) = self.observable_as(node, &ty);
                (rust, Some(value))
            }
            None => (self.observable(node).rust, None),
        };
        let tests = if gives { self.test_postconditions(value.clone()) } else { None };
        let show = if outcome == Outcome::Err { None } else { self.show() };
        if tests.is_some() || show.is_some() {
            let (name, ty) = (claims::outcome(), self.input.twin.and_then(|twin| twin.result));
            let ty = ty.filter(|_| gives).into_iter();
            rust = quote!({ let #name #(: #ty)* = #rust; #tests #show #name });
        }
        if outcome == Outcome::Ok {
            rust = quote!(::core::result::Result::Ok(#rust));
        }
        let sync = self.sync(Catch::All);
        match outcome {
            Outcome::Plain if is_error(node) => self.leave_with_error(value),
            Outcome::Plain | Outcome::Ok => self.succeed(value),
            Outcome::Err => self.stmts.push(Stmt::Abort),
            Outcome::Either => {
                self.may_leave(node);
                self.succeed(None);
            }
        }
        let rust = if self.fallible { self.after(&rust, &sync) } else { rust };
        Code::unit(quote!((return #rust)))
    }

    pub(super) fn attempt(
        &mut self,
        node: &Node,
        operand: &Node,
        ty: Option<&TokenStream>,
        results: &[TokenStream],
    ) -> Code {
        let mut rust = self.observable(operand).rust;
        if let Some(ty) = ty {
            let result = private("result");
            rust = quote!({ let #result: #ty = #rust; #result });
        }
        let rust = self.converted(rust, results);
        let sync = self.sync(Catch::Errors);
        if is_error(operand) {
            self.leave_with_error(None);
        } else {
            self.may_leave(node);
        }
        let rust = self.after(&rust, &sync);
        Code::unit(quote!(#rust?))
    }

    pub(super) fn construct(&mut self, node: &Node, given: &[(FieldId, Node)]) -> Code {
        for (id, value) in given {
            let field = &self.input.context.fields[id.0];
            let (name, local) = (&field.name, initial(&field.name));
            let (side, scalars) = match (&field.ty, field.hidden) {
                (None, true) => continue,
                (Some(ty), true) => {
                    let scalars = self.hidden(value);
                    let tokens = &value.tokens;
                    self.require_declared(field.range, ty, &scalars, &quote!(#name: #tokens));
                    (Side::Worlds, scalars)
                }
                (ty, false) => {
                    let (rust, scalars) = match ty {
                        Some(ty) => self.observable_as(value, ty),
                        // Rust may leave out a field under `#[cfg]`, and with it any catching up.
                        None if !field.conditions.is_empty() => {
                            let sync = self.sync(Catch::All);
                            self.rust.extend(quote!(#sync;));
                            (self.observable(value).rust, Vec::new())
                        }
                        None => (self.observable(value).rust, Vec::new()),
                    };
                    let (ty, conditions) = (&field.syntax, &field.conditions);
                    self.rust.extend(quote!(#conditions let #local: #ty = #rust;));

                    (Side::Controller, scalars)
                }
            };
            for (var, scalar) in self.input.fields[id.0].iter().zip(scalars) {
                self.emit(side, Step::Set(*var, scalar));
            }
        }
        if !self.fallible {
            self.needs_result(node, "a constructor builds a belief");
        }
        let tests = self.test_postconditions(None);
        let (known, sync) =
            (self.template.hole(Hole::Fields(Point(self.points))), self.sync(Catch::All));
        self.leave();
        let controller = self.template.hole(Hole::Finished);
        Code::unit(quote!({ #tests #known #sync; return ::core::result::Result::Ok(#controller) }))
    }
}
