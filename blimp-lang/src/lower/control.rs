//! Branches that Rust takes. Their value may be hidden, though the choice of arm is not.

use proc_macro2::TokenStream;
use quote::quote;

use super::sync::Path;
use super::{Code, Lowerer, Side, Value, exprs};
use crate::ir::{Expr, Interval, Step, Stmt, Type, Var};
use crate::syntax::text::text;
use crate::tree::{Arm, Kind, Node};

/// The variables that each way through a construct leaves its value in.
#[derive(Clone)]
pub(super) struct Outlet {
    pub side: Side,
    ty: Option<Type>,
    vars: Vec<Var>,
    /// The hull of what each has been given.
    given: Vec<Option<Interval>>,
}

impl Outlet {
    /// Takes in what a copy of it has been given.
    pub fn absorb(&mut self, copy: &Self) {
        for (given, more) in self.given.iter_mut().zip(&copy.given) {
            *given = given.iter().chain(more).copied().reduce(Interval::hull);
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn outlet(&mut self, side: Side, node: &Node) -> Outlet {
        let ty = match side {
            _ if node.is_unit() => None,
            Side::Controller => self.modelled(node.ty),
            Side::Worlds => Some(self.hidden_type(node)),
        };
        let name = text(&node.tokens);
        let vars: Vec<_> =
            ty.iter().flat_map(|ty| self.variables(&name, ty, side.role(), false)).collect();
        if side == Side::Worlds && !vars.is_empty() {
            // Not every path that liveness sees assigns them.
            self.emit(side, Step::Forget(vars.clone()));
        }
        Outlet { side, ty, given: vec![None; vars.len()], vars }
    }

    pub(super) fn give(&mut self, outlet: &mut Outlet, value: Value) {
        for ((var, given), scalar) in outlet.vars.iter().zip(&mut outlet.given).zip(value) {
            let range = self.model.range_of(&scalar).clamped(self.model[*var].range);
            *given = Some(given.map_or(range, |given| given.hull(range)));
            self.emit(outlet.side, Step::Set(*var, scalar));
        }
    }

    /// The value of the construct, once every way through it has been lowered.
    pub(super) fn drain(&mut self, outlet: Outlet) -> Option<Value> {
        for (var, given) in outlet.vars.iter().zip(outlet.given) {
            let range = &mut self.model.variables[var.0].range;
            *range = given.unwrap_or(Interval::point(range.lo));
        }
        outlet.ty.map(|_| exprs(&outlet.vars))
    }

    /// Lowers one way through a construct that Rust runs, and returns its Rust.
    pub(super) fn through(&mut self, outlet: &mut Outlet, node: &Node) -> TokenStream {
        let from = self.open.len();
        let (before, (rust, value)) = self.collect(|this| match (outlet.side, &outlet.ty) {
            (Side::Controller, Some(ty)) if !node.is_unit() => this.observable_as(node, ty),
            (Side::Worlds, _) if !node.is_unit() => (quote!(), this.hidden(node)),
            _ => (this.observable(node).rust, Vec::new()),
        });
        self.give(outlet, value);
        self.forget(from, &[]);
        quote!({ #before #rust })
    }

    /// Lowers a construct whose value is hidden, and whose control flow is Rust's.
    pub(super) fn hidden_under_rust(&mut self, node: &Node) -> Option<Value> {
        let (rust, value) = self.collect(|this| {
            if let Kind::Call(call) = &node.kind {
                this.bind_arguments(&call.arguments);
                return Some(this.hidden(&call.body));
            }
            let Code { rust, value } = this.control(node, Side::Worlds);
            this.rust.extend(quote!(#rust;));
            value
        });
        self.rust.extend(quote!({ #rust };));
        value
    }

    /// `side` is that of the value.
    pub(super) fn control(&mut self, node: &Node, side: Side) -> Code {
        if let Kind::Labelled(label, body) = &node.kind
            && !body.exits(*label)
        {
            return match side {
                Side::Controller => self.observable(body),
                Side::Worlds => Code { value: Some(self.hidden(body)), rust: quote!(()) },
            };
        }
        let mut outlet = self.outlet(side, node);
        let rust = match &node.kind {
            Kind::If(parts) => self.rust_if(node, parts, &mut outlet),
            Kind::Match(value, arms) => self.rust_match(node, value, arms, &mut outlet),
            Kind::Labelled(label, body) => self.rust_labelled(node, *label, body, &mut outlet),
            Kind::Loop(repeat) => self.rust_loop(node, repeat, &mut outlet),
            _ => quote!(()),
        };
        Code { rust, value: self.drain(outlet) }
    }

    fn rust_if(
        &mut self,
        node: &Node,
        [test, yes, no]: &[Node; 3],
        outlet: &mut Outlet,
    ) -> TokenStream {
        let from = self.stmts.len();
        let (rust, test) = self.condition(test);
        let mut arms = [yes, no].map(|arm| self.path(node, |this| this.through(outlet, arm)));
        let (rust, before) = self.fork_on(from, rust, &mut arms, &[]);
        let [yes, no] = arms;
        self.stmts.push(Stmt::If(test, yes.stmts, no.stmts));
        let (yes, no) = (yes.rust, no.rust);
        quote!(({ #before if #rust { #yes } else { #no } }))
    }

    fn rust_match(
        &mut self,
        node: &Node,
        scrutinee: &Node,
        arms: &[Arm],
        outlet: &mut Outlet,
    ) -> TokenStream {
        let from = self.stmts.len();
        let Code { rust, value } = self.observable(scrutinee);
        let typed = self.modelled(scrutinee.ty).zip(value);
        let (mut heads, mut bodies, mut guards) = (Vec::new(), Vec::new(), Vec::new());
        for (at, arm) in arms.iter().enumerate() {
            let (matching, (test, bound)) = self.nested(|this| {
                let (test, bound) =
                    this.observable_match(&arm.pattern, typed.as_ref().filter(|_| !arm.retries()));
                // rustc makes sure that some arm matches.
                let test = if at + 1 == arms.len() { Some(Expr::TRUE) } else { test };
                (test.unwrap_or_else(|| this.any_bool(scrutinee)), bound)
            });
            let mut holds = Expr::TRUE;
            let mut bind = Some(|this: &mut Self| {
                this.collect(|this| this.bind_observable(&arm.pattern, bound)).0
            });
            let mut guard = arm.guard.as_ref().map(|guard| {
                self.path(node, |this| {
                    let copies = bind.take().map(|bind| bind(this));
                    let rust;
                    (rust, holds) = this.condition(guard);
                    quote!({ #copies #rust })
                })
            });
            if let Some(guard) = &mut guard {
                self.close(guard);
                guards.extend(guard.stmts.iter().cloned());
            }
            bodies.push(self.path(node, |this| {
                let copies = bind.take().map(|bind| bind(this));
                let body = this.through(outlet, &arm.body);
                quote!({ #copies #body })
            }));
            heads.push((matching, test, guard, holds));
        }
        let (rust, before) = self.fork_on(from, rust, &mut bodies, &guards);

        let end = self.label();
        let (mut block, mut printed) = (Vec::new(), Vec::new());
        for ((arm, (matching, test, guard, holds)), Path { mut stmts, rust }) in
            arms.iter().zip(heads).zip(bodies)
        {
            let (pattern, condition) = (&arm.pattern.tokens, guard.iter().map(|guard| &guard.rust));
            printed.push((quote!(#pattern #(if #condition)*), rust));
            stmts.push(Stmt::Break(end));
            if let Some(Path { stmts: mut guarded, .. }) = guard {
                guarded.push(Stmt::If(holds, stmts, Vec::new()));
                stmts = guarded;
            }
            block.extend(matching);
            block.push(Stmt::If(test, stmts, Vec::new()));
        }
        self.stmts.push(Stmt::Block(end, block));
        // An `if let` drops its temporaries before its `else`, as a `match` does not.
        let written = node.tokens.clone().into_iter().next().map(|first| first.to_string());
        if let ([(pattern, yes), (_, no)], Some("if")) = (&printed[..], written.as_deref()) {
            return quote!(({ #before if let #pattern = #rust { #yes } else { #no } }));
        }
        let (heads, bodies): (Vec<_>, Vec<_>) = printed.into_iter().unzip();
        quote!(({ #before match #rust { #(#heads => { #bodies })* } }))
    }
}
