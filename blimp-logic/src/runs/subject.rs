//! A model beside its compiled code, and which of its tests answers for what.

use std::collections::BTreeSet;

use blimp_lang::ir::{Cause, Claim, ForeignId, Function, Model, Obligation, SiteId, Step, Stmt};
use blimp_runtime::{Error, ErrorKind};

use super::driver::{Callable, Compiled};
use crate::constants::Constants;
use crate::settings::Settings;

pub(super) struct Subject {
    /// It lacks the vertices of missions, which may be called only in their graph's order.
    pub model: Model,
    pub constants: Constants,
    pub file: &'static str,
    pub settings: Settings,
    pub compiled: Compiled,
    obligations: Vec<Obligation>,
    /// For each function, the places in it that some obligation is about.
    sites: Vec<BTreeSet<SiteId>>,
    /// The name of the model's first test.
    first_test: String,
}

impl Subject {
    pub fn new(
        mut model: Model,
        constants: Constants,
        file: &'static str,
        settings: Settings,
        compiled: Compiled,
    ) -> Self {
        let obligations = model.obligations();
        let first_of_missions = model.missions.iter().find_map(|mission| {
            let first = model.obligations_of(mission).into_iter().next()?;
            Some(format!("{}::{}", mission.name, first.name))
        });
        let first_test = obligations.first().map(|first| first.name.clone()).or(first_of_missions);
        model.functions.retain(|function| !function.is_vertex);

        let mut alone = Model { invariants: Vec::new(), ..model.clone() };
        let mut sites = Vec::new();
        for function in &model.functions {
            alone.functions = vec![function.clone()];
            sites.push(alone.obligations().into_iter().flat_map(|each| each.sites).collect());
        }
        let first_test = first_test.unwrap_or_default();
        Self { model, constants, file, settings, compiled, obligations, sites, first_test }
    }

    pub fn callable(&self, function: usize) -> Option<&'static Callable> {
        self.compiled.callables.iter().find(|callable| callable.function == function)
    }

    /// Whether a simulation can fail the test with this name.
    pub fn is_simulated(&self, name: &str) -> bool {
        name == self.first_test || self.obligations.iter().any(|each| each.name == name)
    }

    /// Whether calls of `function` bear on a claim or on the belief. Any other is only ordinary
    /// Rust, which there is no reason to run.
    pub fn is_of_interest(&self, function: usize) -> bool {
        let is_field = |var| self.model.field_vars().any(|field| field == var);
        let bears = |stmt: &Stmt| match stmt {
            Stmt::Worlds(_) | Stmt::Observe { .. } | Stmt::Query(_) => true,
            Stmt::Local(Step::Set(var, _)) | Stmt::Havoc(var, _) => is_field(*var),
            _ => false,
        };
        !self.sites[function].is_empty() || Stmt::any(&self.model.functions[function].body, bears)
    }

    /// The test that fails for a fault in `function` that breaks no claim.
    pub fn test_of(&self, function: usize) -> &str {
        let is_its_own = |obligation: &&Obligation| {
            obligation.sites.iter().any(|site| self.sites[function].contains(site))
        };
        let own = || self.obligations.iter().filter(is_its_own);
        let not_vacuous = own().find(|obligation| obligation.claim == Claim::NotVacuous);
        not_vacuous.or(own().next()).map_or(&self.first_test, |obligation| &obligation.name)
    }

    /// The obligation which says that a call of `function` cannot give `error`.
    ///
    /// An error knows its place only by its text and its line. If that leaves a doubt, no
    /// obligation is named.
    pub fn broken_by(&self, function: usize, error: Error) -> Option<&str> {
        let mut broken = self.obligations.iter().filter(|obligation| {
            let is_at_fault = |site: &SiteId| {
                (obligation.claim == Claim::Invariant || self.sites[function].contains(site))
                    && kind_of(self.model[*site].cause) == Some(error.kind())
                    && self.is_at(*site, error)
            };
            obligation.claim != Claim::NotVacuous && obligation.sites.iter().any(is_at_fault)
        });
        match (broken.next(), broken.next()) {
            (Some(only), None) => Some(&only.name),
            _ => None,
        }
    }

    /// The obligation that has the claim at `site`.
    pub fn obligation_at(&self, site: SiteId) -> Option<&str> {
        let obligation = self.obligations.iter().find(|each| each.sites.contains(&site))?;
        Some(&obligation.name)
    }

    /// Whether the model reads a table that is no const, so that only the compiled code can.
    pub fn has_unknown_table(&self) -> bool {
        (0..self.model.foreign.len()).any(|table| !self.constants.has(ForeignId(table)))
    }

    /// Whether `error` comes from this model, and not from another that its ordinary Rust calls.
    pub fn is_own(&self, error: Error) -> bool {
        (0..self.model.sites.len()).any(|site| self.is_at(SiteId(site), error))
    }

    fn is_at(&self, site: SiteId, error: Error) -> bool {
        let site = &self.model[site];
        error.file() == self.file
            && error.line() as usize == site.line
            && error.statement() == site.text
    }

    /// For each scalar of the modelled parameters of `callable`, its position among the arguments
    /// of a call, if it has one.
    pub fn positions(&self, callable: &Callable) -> Vec<Option<usize>> {
        let ports = &self.model.functions[callable.function].parameters;
        let mut positions = Vec::new();
        let mut first = 0;
        for (port, kinds) in ports.iter().zip(callable.parameters) {
            let is_passed = port.vars.len() == kinds.len();
            positions
                .extend((0..port.vars.len()).map(|scalar| is_passed.then_some(first + scalar)));
            first += kinds.len();
        }
        positions
    }
}

pub(super) fn has_loop(function: &Function) -> bool {
    Stmt::any(&function.body, |stmt| matches!(stmt, Stmt::Loop(..)))
}

/// The error that a place with this cause gives, if some obligation rules that out.
fn kind_of(cause: Cause) -> Option<ErrorKind> {
    match cause {
        Cause::Range(_) => Some(ErrorKind::OutOfRange),
        Cause::Arithmetic(_)
        | Cause::DivisionByZero
        | Cause::Shift
        | Cause::Clamp
        | Cause::EmptyRange
        | Cause::Index => Some(ErrorKind::Overflow),
        Cause::NoChoice => Some(ErrorKind::EmptyBelief),
        Cause::Requires => Some(ErrorKind::PreconditionFailed),
        Cause::Claim => Some(ErrorKind::CheckFailed),
        Cause::Reading(_)
        | Cause::Assumption
        | Cause::EndlessLoop
        | Cause::Memory
        | Cause::LoopLimit => None,
    }
}
