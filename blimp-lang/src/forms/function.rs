//! Takes the functions of one model through every stage.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Accepted, Body, Constants, Observable, Refused, Sim, sim};
use crate::analysis::analyse;
use crate::build::{Context, Form, Source, build};
use crate::diagnostics::{At, Diagnostics};
use crate::graph::{Method, only_calls};
use crate::ir::{self, FunctionKind, Model, Role, Scalar, Var, Variable};
use crate::lower::scalars::Scalars;
use crate::lower::{Input, lower};
use crate::shadow::ChoiceTypes;
use crate::syntax::types::{Returns, is_mutable};
use crate::template::Template;
use crate::tree::{Effect, Field, FieldId, Kind, Node, Root};

/// The index of a function that has errors, and so gets a stand-in for its body.
pub(super) const REFUSED: usize = usize::MAX;

pub(super) struct Pipeline<'a> {
    context: &'a Context,
    pub errors: Diagnostics,
    pub model: Model,
    pub choices: ChoiceTypes,
    /// The variables of each field of the context.
    pub fields: Vec<Vec<Var>>,
    /// The constructors that make every controller that they give, by index.
    pub builders: Vec<usize>,
    pub sim: Option<sim::Builder<'a>>,
    bodies: Vec<Body>,
    constants: Constants,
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
            model,
            choices: ChoiceTypes::default(),
            fields,
            builders: Vec::new(),
            bodies: Vec::new(),
            constants: Constants::default(),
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
        self.choices.note(&function, context.weight);
        self.mismatch = self.mismatch.or(facts.mismatch);
        let vertex = vertex.filter(|_| self.errors.is_empty()).map(|(method, called)| {
            let own = self.model.functions.iter().enumerate();
            let own = own.filter(|(_, own)| own.kind == FunctionKind::Method && !own.is_vertex);
            let own: Vec<_> = own.map(|(at, own)| (at, own.name.clone())).collect();
            *called = only_calls(&function, context, &own, &mut errors);
            method
        });

        let fallible = Returns::of(source.sig, source.block, &context.options).result;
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
        // Ordinary Rust may have ways to change a field that the analysis does not know.
        let unseen = kind == FunctionKind::Method
            && function.body.any(|node| matches!(node.kind, Kind::Rust(_)));
        let written = |at: &usize| {
            unseen && context.fields[*at].ty.is_some()
                || facts.writes.any.contains(&Root::Field(FieldId(*at)))
        };
        let fields = || (0..context.fields.len()).filter(written).map(|at| &context.fields[at]);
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
        let restored: Vec<_> = fields()
            .filter(|field| field.restored)
            .map(|field| self.saved(source.sig, field))
            .collect();

        // Lowering takes the discipline and the types for granted.
        let sound = errors.is_empty()
            && facts.mismatch.is_none()
            && context.fields.iter().all(|field| !field.hidden || field.ty.is_some());
        if !sound {
            self.errors.extend(errors);
            return Some(REFUSED);
        }
        let conditions = source.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
        let input = Input {
            conditions: &quote!(#(#conditions)*),
            context,
            function: &function,
            facts: &facts,
            sig: source.sig,
            kind,
            fallible,
            fields: &self.fields,
            twin: None,
        };
        let (mut lowered, code) = lower(input, &mut self.model, &mut self.constants, &mut errors);
        if let Some(method) = vertex {
            (lowered.name, lowered.is_vertex) = (method.name.clone(), true);
            self.model.sites[lowered.site.0].text.clone_from(&method.text);
        }
        self.errors.extend(errors);
        let checks = ir::Stmt::any(&lowered.body, |stmt| {
            matches!(stmt, ir::Stmt::Check { .. } | ir::Stmt::Local(ir::Step::Require { .. }))
        });
        let ours = Returns::of(source.sig, source.block, &context.options).ours;
        let generated = function.uses_belief()
            || source.form != Form::Associated
            || !function.requires.is_empty()
            || fallible && (!restored.is_empty() && !facts.writes.any.is_empty() || checks && ours);
        if let Some(sim) = self.sim.as_mut().filter(|_| self.errors.is_empty()) {
            let body = (generated || !function.ensures.is_empty()).then(|| restored.clone());
            sim.add((source, input), (&self.model, &lowered), body);
        }
        if source.form == Form::Invariants {
            self.model.invariants = lowered.ensures;
            return None;
        }
        self.builders
            .extend((kind == FunctionKind::Constructor && !delegates).then_some(self.bodies.len()));
        self.model.functions.push(lowered);
        self.bodies.push(Body { code, sig: source.sig.clone(), restored });
        generated.then_some(self.bodies.len() - 1)
    }

    /// A field as a place, and a copy of it. An enum need not be `Copy` for that.
    fn saved(&self, sig: &syn::Signature, field: &Field) -> (TokenStream, TokenStream) {
        let (this, name) = (sig.receiver().map(|receiver| receiver.self_token), &field.name);
        let place = quote!(#this.#name);
        let (rt, enums) = (self.context.options.runtime(), self.context.scope.enums.borrow());
        let scalars = Scalars { enums: &enums, rt: &rt };
        let Some(ty) = field.ty.as_ref().filter(|ty| !scalars.is_copy(ty)) else {
            return (place.clone(), place);
        };
        let copy = scalars.join(ty, &mut scalars.numbers(ty, &place).into_iter());
        (place, copy)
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
            sim,
        })
    }
}
