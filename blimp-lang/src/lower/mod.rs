//! From the [tree](crate::tree) to the [IR](crate::ir), and to the Rust that runs beside it.
//!
//! Observable code stays Rust, and the IR gets a model of it ([`Lowerer::observable`]). Hidden
//! code becomes steps, and all that is left of it in Rust is the copying of observable operands
//! to registers ([`Lowerer::hidden`]).

mod assignment;
mod belief;
mod binding;
mod branches;
mod calls;
mod claims;
mod constants;
mod control;
mod early;
mod exits;
mod foreign;
mod hidden;
mod loops;
mod observable;
mod operation;
mod ordinary;
mod place;
mod query;
mod reading;
mod real;
pub(crate) mod scalars;
mod steps;
mod sync;
pub(crate) mod twin;

use std::collections::HashMap;
use std::mem;

use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::analysis::Facts;
use crate::build::Context;
use crate::diagnostics::{At, Diagnostics};
use crate::ir::{
    self, Expr, ForeignId, FunctionKind, Model, Port, Role, SiteId, Step, Stmt, Type, Var,
};
use crate::limits::OBSERVABLE_WIDTH;
use crate::syntax::text::text;
use crate::syntax::types::Failure;
use crate::template::{self, Template};
use crate::tree::{self, LabelId, Node};

/// The scalars of a value.
type Value = Vec<Expr>;

/// An observable expression.
struct Code {
    rust: TokenStream,
    /// Its value, if its type is modelled.
    value: Option<Value>,
}

/// Which side computes something.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Controller,
    Worlds,
}

/// What a local stands for.
#[derive(Clone)]
struct Binding {
    value: Option<Value>,
    side: Side,
}

/// Code that every world runs as one step, so that Rust has no control flow for it.
#[derive(Default)]
struct Region {
    steps: Vec<Step>,
    /// Whether some worlds may skip what is being lowered.
    conditional: bool,
    /// Whether this is a trial, with Rust's own control flow to fall back on.
    tentative: bool,
}

/// What is to be lowered.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub context: &'a Context,
    pub function: &'a tree::Function,
    pub facts: &'a Facts,
    pub sig: &'a syn::Signature,
    pub kind: FunctionKind,
    /// Whether it can return a `blimp::Error`.
    pub fallible: bool,
    pub failure: Failure,
    /// Its `#[cfg]` attributes.
    pub conditions: &'a TokenStream,
    /// The variables of each field of the context.
    pub fields: &'a [Vec<Var>],
    /// Set if it is lowered a second time, for a simulator.
    pub twin: Option<&'a twin::Twin<'a>>,
}

struct Lowerer<'a> {
    input: Input<'a>,
    model: &'a mut Model,
    /// Rust for the value of each variable that holds a const.
    const_values: Vec<constants::Constant<Var>>,
    /// Rust for reading each foreign table that is a const.
    const_tables: Vec<constants::Constant<ForeignId>>,
    errors: &'a mut Diagnostics,
    /// The path of the runtime.
    rt: TokenStream,
    /// Whether failing is an error. Specifications can fail even where their function cannot.
    fallible: bool,
    /// Whether this is a specification that only proofs read.
    proving: bool,
    bindings: Vec<Binding>,
    targets: HashMap<LabelId, exits::Target>,
    parameters: Vec<Port>,
    result: Port,
    stmts: Vec<Stmt>,
    /// The Rust statements that go before the expression being lowered.
    rust: TokenStream,
    template: Template,
    region: Option<Region>,
    /// A function that cannot fail never changes the stored belief. These are its steps so far,
    /// which each query runs again.
    held: Vec<Step>,
    /// The hidden variables that have not been forgotten.
    open: Vec<Var>,
    /// The foreign tables that the Rust reads.
    tables: Vec<ForeignId>,
    /// Whether a step reads a table that Rust may change or drop after this statement.
    borrowing: bool,
    /// The statements that save the values of `old(..)`.
    before: Vec<Stmt>,
    /// For `every_pair`: each variable, and its twin in the second world.
    twins: Vec<(Var, Var)>,
    readings: Vec<Option<ir::Reading>>,
    /// The variables that only ever hold the value of another.
    copies: HashMap<Var, Var>,
    /// How many loops that use the belief are open.
    loops: usize,
    claims: claims::Claims,
    early: early::EarlyExits,
    /// Where each claim is written.
    claim_spans: Vec<(SiteId, Span)>,
    labels: usize,
    points: usize,
    work: usize,
}

pub(crate) struct Lowered {
    pub function: ir::Function,
    /// Its observable Rust.
    pub code: Template,
    /// Where each of its claims is written.
    pub claim_spans: Vec<(SiteId, Span)>,
}

pub(crate) fn lower(
    input: Input,
    model: &mut Model,
    constants: &mut crate::Constants,
    errors: &mut Diagnostics,
) -> Lowered {
    let function = input.function;
    let first_var = model.variables.len();
    let unbound = Binding { value: None, side: Side::Controller };
    let mut lowerer = Lowerer {
        input,
        model,
        const_values: Vec::new(),
        const_tables: Vec::new(),
        errors,
        rt: input.context.options.runtime(),
        fallible: input.fallible,
        proving: false,
        bindings: vec![unbound; function.locals.len()],
        targets: HashMap::new(),
        parameters: Vec::new(),
        result: Port::default(),
        stmts: Vec::new(),
        rust: TokenStream::new(),
        template: Template::default(),
        region: None,
        held: Vec::new(),
        open: Vec::new(),
        tables: Vec::new(),
        borrowing: false,
        before: Vec::new(),
        twins: Vec::new(),
        readings: Vec::new(),
        copies: HashMap::new(),
        loops: 0,
        claims: claims::Claims::default(),
        early: early::EarlyExits::default(),
        claim_spans: Vec::new(),
        labels: 0,
        points: 0,
        work: 0,
    };
    lowerer.result =
        lowerer.port("result".to_owned(), function.locals[function.result.0].ty, false);
    lowerer.parameters =
        function.parameters.iter().map(|pattern| lowerer.parameter(pattern)).collect();
    for claim in &function.requires {
        lowerer.check(&claim.query, &claim.query, ir::Cause::Requires, true);
    }
    lowerer.save_olds();
    let (prologue, checked) = (mem::take(&mut lowerer.rust), lowerer.stmts.len());
    let body = lowerer.observable(&function.body).rust;

    let registers = (first_var..lowerer.model.variables.len()).map(Var).filter_map(|var| {
        let ir::Variable { role: Role::Register, ty, range, .. } = lowerer.model[var] else {
            return None;
        };
        let (name, value) = (template::register(var), template::literal(ty, range.lo));
        Some(quote!(let mut #name = #value;))
    });
    let tables = lowerer.tables.iter().map(|id| template::foreign(*id));
    let tokens =
        quote!(#(#registers)* #(let mut #tables = ::core::option::Option::None;)* #prologue #body);
    let template = Template { tokens, holes: mem::take(&mut lowerer.template.holes) };

    lowerer.bindings[function.result.0].value =
        lowerer.result.ty.as_ref().map(|_| exprs(&lowerer.result.vars));
    let (mut ensures, mut expectations) = (Vec::new(), Vec::new());
    for claim in function.ensures.iter().filter(|_| input.twin.is_none()) {
        match &claim.query.kind {
            tree::Kind::Expected(all) => expectations.extend(lowerer.expectations(claim, all)),
            _ => ensures.push(lowerer.postcondition(claim)),
        }
    }
    lowerer.export_constants(constants);
    let name = &input.sig.ident;
    let lowered = ir::Function {
        name: name.to_string(),
        kind: input.kind,
        fallible: input.fallible,
        site: lowerer.site_at(ir::Cause::Memory, format!("fn {name}"), At::of(name)),
        parameters: lowerer.parameters,
        result: lowerer.result,
        body: lowerer.stmts,
        prologue: checked,
        ensures,
        expectations,
        readings: lowerer.readings.into_iter().flatten().collect(),
        is_vertex: false,
    };
    Lowered { function: lowered, code: template, claim_spans: lowerer.claim_spans }
}

fn exprs(vars: &[Var]) -> Value {
    vars.iter().copied().map(Expr::Var).collect()
}

impl Lowerer<'_> {
    /// The type of an observable value, if it is modelled.
    fn modelled(&self, ty: tree::Ty) -> Option<Type> {
        self.seen(ty).filter(|ty| ty.width() <= OBSERVABLE_WIDTH)
    }

    /// The same, however wide it is.
    fn seen(&self, ty: tree::Ty) -> Option<Type> {
        self.input.function.types.resolve_with(ty, self.input.context.weight)
    }

    fn resolved(&self, node: &Node) -> Option<Type> {
        self.input.function.types.resolve(node.ty)
    }

    fn port(&mut self, name: String, ty: tree::Ty, reading: bool) -> Port {
        let ty = self.modelled(ty);
        let vars =
            ty.iter().flat_map(|ty| self.variables(&name, ty, Role::Observable, true)).collect();
        Port { name, ty, vars, reading }
    }

    fn parameter(&mut self, pattern: &tree::Pattern) -> Port {
        let reading =
            pattern.locals().iter().any(|local| self.input.facts.readings.contains(local));
        let name = match pattern.as_local() {
            Some(local) => self.input.function.locals[local.0].name.to_string(),
            None => text(&pattern.tokens),
        };
        let port = self.port(name, pattern.ty, reading);
        self.bind_parameter(pattern, &port);
        port
    }

    fn bind_parameter(&mut self, pattern: &tree::Pattern, port: &Port) {
        let value = port.ty.clone().zip(Some(exprs(&port.vars)));
        let (_, bound) = self.observable_match(pattern, value.as_ref());
        self.bind_observable(pattern, bound);
    }
}
