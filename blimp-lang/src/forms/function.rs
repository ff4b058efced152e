//! Takes the functions of one model through every stage.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::unproved::{self, Reason};
use super::{Accepted, Body, Constants, Observable, Refused, Sim, Undo, drivers, sim};
use crate::analysis::analyse;
use crate::build::{Context, Form, Source, build};
use crate::diagnostics::{At, Diagnostics};
use crate::graph::{Method, only_calls};
use crate::ir::{self, FunctionKind, Model, Role, Scalar, Var, Variable};
use crate::lower::scalars::Scalars;
use crate::lower::{Input, Lowered, lower};
use crate::shadow::Inferred;
use crate::syntax::attributes::Unmark;
use crate::syntax::types::{Failure, Returns, is_mutable};
use crate::template::Template;
use crate::tree::{Effect, FieldId, Kind, Node, Root};

/// The index of a function that has errors, and so gets a stand-in for its body.
pub(super) const REFUSED: usize = usize::MAX;

pub(super) struct Pipeline<'a> {
    context: &'a Context,
    pub errors: Diagnostics,
    pub model: Model,
    pub inferred: Inferred,
    /// The variables of each field of the context.
    pub fields: Vec<Vec<Var>>,
    /// The constructors that make every controller that they give, by index.
    pub builders: Vec<usize>,
    pub sim: Option<sim::Builder<'a>>,
    pub drivers: drivers::Builder<'a>,
    bodies: Vec<Body>,
    constants: Constants,
    claims: Vec<(ir::SiteId, Span)>,
    mismatch: Option<At>,
}

impl<'a> Pipeline<'a> {
    pub fn new(context: &'a Context, name: String, has_sim: bool, errors: Diagnostics) -> Self {
        let mut model = Model {
            name,
            controller: context.controller.as_ref().map(ToString::to_string),
            weight: context.weight,
            enums: context.scope.enums.borrow().list.clone(),
            ..Model::default()
        };
        let mut fields = Vec::new();
        for field in &context.fields {
            let first = model.variables.len();
            for (name, ty) in
                field.ty.iter().flat_map(|ty| ty.scalars(&format!("self.{}", field.name)))
            {
                let range = field
                    .range
                    .filter(|_| matches!(ty, Scalar::Int(_)))
                    .unwrap_or(ty.range(&model.enums));
                let role = if field.hidden { Role::Hidden } else { Role::Observable };
                model.variables.push(Variable { name, role, ty, range, mutable: true });
            }
            let vars: Vec<_> = (first..model.variables.len()).map(Var).collect();
            if let Some(ty) = field.ty.clone() {
                model.fields.push(ir::Field {
                    name: field.name.to_string(),
                    ty,
                    hidden: field.hidden,
                    vars: vars.clone(),
                });
            }
            fields.push(vars);
        }
        Self {
            context,
            errors,
            sim: has_sim.then(|| sim::Builder::new(context, &model)),
            drivers: drivers::Builder::new(context),
            model,
            inferred: Inferred::default(),
            fields,
            builders: Vec::new(),
            bodies: Vec::new(),
            constants: Constants::default(),
            claims: Vec::new(),
            mismatch: None,
        }
    }

    /// Adds a function to the model. Returns its index if its body must be generated, and `None`
    /// if it can stay as it was written.
    pub fn add(&mut self, source: Source) -> Option<usize> {
        self.add_as(source, None)
    }

    /// The same, for what may be a method of a `vertex`. The methods that it calls are noted there.
    pub fn add_as(
        &mut self,
        source: Source,
        vertex: Option<(&Method, &mut BTreeSet<usize>)>,
    ) -> Option<usize> {
        let (context, mut errors) = (self.context, Diagnostics::default());
        let mut function = build(context, source, &mut errors);
        let facts = analyse(context, &mut function, &mut errors);
        self.model.enums.clone_from(&context.scope.enums.borrow().list);
        self.inferred.note_choices(&function, context.weight);
        self.mismatch = self.mismatch.or(facts.mismatch);
        let vertex = vertex.filter(|_| self.errors.is_empty()).map(|(method, called)| {
            let own = self.model.functions.iter().enumerate();
            let own = own.filter(|(_, own)| own.kind == FunctionKind::Method && !own.is_vertex);
            let own: Vec<_> = own.map(|(at, own)| (at, own.name.clone())).collect();
            *called = only_calls(&function, context, &own, &mut errors);
            method
        });

        let returns = Returns::of(source.sig, source.block, &context.options);
        let fallible = returns.raises();
        let kind = match source.sig.receiver() {
            Some(receiver) if is_mutable(receiver) => FunctionKind::Method,
            Some(_) => FunctionKind::Inspector,
            None if function.body.any(|node| matches!(node.kind, Kind::Construct(_))) => {
                FunctionKind::Constructor
            }
            None => FunctionKind::Program,
        };
        let name = &source.sig.ident;
        let change = function.body.find(&|node| node.changes_belief()).filter(|_| !fallible);
        if change.is_some() {
            let message = format!(
                "`{name}` changes the belief, which can fail: make it return `blimp::Result<..>`, \
                 or a `Result` whose error is `From<blimp::Error>`"
            );
            errors.error(name, message);
        }
        let reentry = function
            .body
            .find(&|node| matches!(&node.kind, Kind::Rust(rust) if rust.effect == Effect::Reentry));
        if let Some(call) = reentry.filter(|_| function.body.any(Node::changes_belief)) {
            let message = "this sees the belief as it was before the call, and this method changes it: ask with `infer!`, or follow the call with `?`";
            errors.error(&call.tokens, message);
        }
        let delegates = function.body.any(Node::may_succeed);
        let is_about_self = |claim: &&crate::tree::Claim| {
            claim.query.any(|node| matches!(node.kind, Kind::Variable(Root::Field(_))))
        };
        let unproved = function.ensures.iter().find(|claim| {
            kind == FunctionKind::Constructor && delegates
                || kind == FunctionKind::Program && is_about_self(claim)
        });
        if let Some(claim) = unproved {
            let message = "this function may return a controller that it does not build itself, so nothing can be proved of that here: put the `#[ensures]` on the constructor that does";
            errors.error(&claim.query.tokens, message);
        }
        let lent = (0..context.fields.len()).find(|at| {
            context.fields[*at].ty.is_some()
                && facts.writes.escaped.contains(&Root::Field(FieldId(*at)))
        });
        if let Some(at) = lent.filter(|_| super::outside::may_borrow(&source.sig.output)) {
            let message = format!(
                "this may hand out a `&mut` to the modelled field `{}`, which only the controller's \
                 methods may change: take the new value as a parameter",
                context.fields[at].name
            );
            errors.error(&source.sig.output, message);
        }
        let undo = match kind {
            FunctionKind::Method => Undo::of(context, source.sig, &facts.writes, returns.failure),
            _ => None,
        };

        // Lowering takes the discipline and the types for granted.
        let sound = errors.is_empty()
            && facts.mismatch.is_none()
            && context.fields.iter().all(|field| !field.hidden || field.ty.is_some());
        if !sound {
            self.errors.extend(errors);
            return Some(REFUSED);
        }
        self.inferred.guesses.note(&function, context, &facts.writes);
        let conditions = source.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
        let input = Input {
            conditions: &quote!(#(#conditions)*),
            context,
            function: &function,
            facts: &facts,
            sig: source.sig,
            kind,
            fallible,
            failure: returns.failure,
            fields: &self.fields,
            twin: None,
        };
        let Lowered { function: mut lowered, mut code, claim_spans } =
            lower(input, &mut self.model, &mut self.constants, &mut errors);
        self.claims.extend(claim_spans);
        if let Some(method) = vertex {
            (lowered.name, lowered.is_vertex) = (method.name.clone(), true);
            self.model.sites[lowered.site.0].text.clone_from(&method.text);
        }
        self.errors.extend(errors);
        let checks = ir::Stmt::any(&lowered.body, |stmt| {
            matches!(stmt, ir::Stmt::Check { .. } | ir::Stmt::Local(ir::Step::Require { .. }))
        });
        let generated = function.uses_belief()
            || source.form != Form::Associated
            || !function.requires.is_empty()
            || fallible && undo.as_ref().is_some_and(|undo| undo.is_certain)
            || checks && returns.failure == Failure::Ours;
        let mut given = None;
        if let Some(sim) = self.sim.as_mut().filter(|_| self.errors.is_empty()) {
            let is_twinned = generated || !function.ensures.is_empty();
            let added =
                sim.add((source, input), (&self.model, &lowered), is_twinned.then(|| undo.clone()));
            given = added.and_then(|()| sim.given_of_last());
        }
        // What only has to be undone stays as it was written.
        let is_wrapped = !generated && undo.is_some();
        if is_wrapped {
            let mut block = source.block.clone();
            syn::visit_mut::VisitMut::visit_block_mut(&mut Unmark, &mut block);
            code = Template { tokens: quote!(#block), holes: Vec::new() };
        }
        if source.form == Form::Invariants {
            self.model.invariants = lowered.ensures;
            return None;
        }
        self.drivers.add(self.model.functions.len(), source, (&function, &lowered), given);
        self.builders
            .extend((kind == FunctionKind::Constructor && !delegates).then_some(self.bodies.len()));
        self.model.functions.push(lowered);
        self.bodies.push(Body { code, sig: source.sig.clone(), undo });
        (generated || is_wrapped).then_some(self.bodies.len() - 1)
    }

    /// Items that warn at each claim in `code` that will have no test. `Reason::NotModelled` is
    /// for a model that has tests.
    pub fn warnings(&self, code: TokenStream, reason: Reason) -> TokenStream {
        if !self.context.options.has_obligations()
            || !self.errors.is_empty()
            || self.mismatch.is_some()
        {
            return TokenStream::new();
        }
        let tested = if matches!(reason, Reason::NotModelled) { &self.claims[..] } else { &[] };
        unproved::warnings(code, tested, reason)
    }

    /// Whether the output gets the shadow. Beside blimp's own errors it would only repeat them.
    pub fn has_shadow(&self) -> bool {
        self.errors.is_empty()
    }

    pub fn finish(self, code: Template, sim: Option<Sim>) -> Result<Accepted, Refused> {
        let options = self.context.options.clone();
        if !self.errors.is_empty() || self.mismatch.is_some() {
            return Err(Refused::new(self.errors, &code, &options, self.mismatch.map(At::line)));
        }
        let (rt, enums) = (options.runtime(), self.context.scope.enums.borrow());
        let any =
            |ty| Scalars { enums: &enums, rt: &rt }.join(ty, &mut std::iter::repeat(quote!(0)));
        let observable = self.context.fields.iter().filter(|field| !field.hidden);
        let fields = observable
            .map(|field| Observable {
                name: field.name.clone(),
                conditions: field.conditions.clone(),
                stand_in: field.ty.as_ref().map(any),
            })
            .collect();
        Ok(Accepted {
            options,
            model: self.model,
            code,
            bodies: self.bodies,
            fields,
            constants: self.constants,
            claims: self.claims,
            drivers: self.drivers.finish(sim.as_ref()),
            sim,
        })
    }
}
