//! A verification condition as triples of Epistemic Hoare Logic, in the notation of the BLIMP paper.

mod formula;

use std::collections::BTreeSet;
use std::fmt::Write;

use blimp_lang::ir::{
    Binary, Claim, Expr, Function, Model, Obligation, Query, SiteId, Step, Stmt, Var,
};

use crate::constants::Constants;
use crate::report::values::name;
use formula::{Formula, Inlined};

struct Printer<'a> {
    model: &'a Model,
    constants: &'a Constants,
    sites: &'a [SiteId],
    /// The variables that a triple may name. Those that share a name are numbered.
    scope: BTreeSet<Var>,
    out: String,
    depth: usize,
    /// Whether a statement of the obligation has been printed.
    concerned: bool,
}

impl Printer<'_> {
    fn line(&mut self, text: &str) {
        _ = writeln!(self.out, "{:indent$}{text}", "", indent = 2 * self.depth);
    }

    fn block(&mut self, head: &str, body: impl FnOnce(&mut Self)) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line("}");
    }

    /// Prints a condition that the obligation must show, or else one that it may assume.
    fn condition(&mut self, site: SiteId, formula: &str) {
        let shown = self.sites.contains(&site);
        self.concerned |= shown;
        self.line(&format!("{} {formula};", if shown { "assert" } else { "assume" }));
    }

    fn steps(&mut self, steps: &[Step]) {
        let none = &Inlined::new();
        for step in steps {
            match step {
                Step::Set(var, value) => {
                    let value = self.typed(value, Some(self.model[*var].ty), none).0;
                    self.line(&format!("{} = {value};", self.name(*var)));
                }
                Step::Require { holds, site, .. } => {
                    self.condition(*site, &self.truth(holds, none).0)
                }
                Step::If(test, yes, no) => {
                    self.block(&format!("if ({})", self.truth(test, none).0), |this| {
                        this.steps(yes)
                    });
                    if !no.is_empty() {
                        self.block("else", |this| this.steps(no));
                    }
                }
                Step::Choose(choice) if choice.draw.is_some() => {
                    self.line(&format!(
                        "{} = {};",
                        self.name(choice.var),
                        self.model[choice.site].text
                    ));
                }
                Step::Choose(choice) => {
                    let (value, mut inlined) = (
                        Expr::Var(choice.var),
                        Inlined::from([(choice.var, Formula::atom(".".to_owned()))]),
                    );
                    self.inline_steps(&choice.test, &mut inlined);
                    let bounds = choice
                        .lo
                        .clone()
                        .binary(Binary::Le, value.clone())
                        .and(value.binary(Binary::Le, choice.hi.clone()));
                    let test = self.truth(&bounds.and(choice.accepted.clone()), &inlined).0;
                    if self.sites.contains(&choice.site) {
                        self.condition(choice.site, &format!("□(∃. {test})"));
                    }
                    self.concerned |= step.any(|step| matches!(step, Step::Require { site, .. } if self.sites.contains(site)));
                    self.line(&format!("{} = choose({test});", self.name(choice.var)));
                }
                Step::Assume(holds, _) => {
                    self.line(&format!("assume {};", self.truth(holds, none).0))
                }
                Step::While { go, body, .. } => {
                    self.block(&format!("while ({})", self.name(*go)), |this| this.steps(body))
                }
                Step::Forget(_) => {}
            }
        }
    }

    fn stmts(&mut self, stmts: &[Stmt]) {
        let none = &Inlined::new();
        for stmt in stmts {
            match stmt {
                Stmt::Local(step) | Stmt::Worlds(step) => self.steps(std::slice::from_ref(step)),
                Stmt::Havoc(var, _) => {
                    let value = self.constants.value(*var).map_or("any".to_owned(), |value| {
                        self.typed(&Expr::Const(value), Some(self.model[*var].ty), none).0
                    });
                    self.line(&format!(
                        "{} = {value};  // {}",
                        self.name(*var),
                        self.model[*var].name
                    ));
                }
                Stmt::Observe { value, reading, .. } => self.line(&format!(
                    "observe {};",
                    self.truth(&value.clone().binary(Binary::Eq, reading.clone()), none).0
                )),
                Stmt::Query(Query { result, .. }) | Stmt::Exists { result, .. } => {
                    let mut inlined = Inlined::new();
                    self.inline(std::slice::from_ref(stmt), &mut inlined);
                    if let Stmt::Query(query) = stmt && query.prelude.iter().any(|step| step.any(|step| matches!(step, Step::Require { site, .. } if self.sites.contains(site)))) {
                        self.steps(&query.prelude);
                    }
                    self.line(&format!(
                        "{} = infer {};",
                        self.name(*result),
                        self.truth(&Expr::Var(*result), &inlined).0
                    ));
                }
                Stmt::Check { holds, site, .. } => {
                    self.condition(*site, &self.truth(holds, none).0)
                }
                Stmt::If(test, yes, no) => {
                    self.block(&format!("if ({})", self.truth(test, none).0), |this| {
                        this.stmts(yes)
                    });
                    if !no.is_empty() {
                        self.block("else", |this| this.stmts(no));
                    }
                }
                Stmt::Block(label, body) => {
                    self.block(&format!("l{}:", label.0), |this| this.stmts(body))
                }
                Stmt::Loop(label, body) => {
                    self.block(&format!("l{}: while (true)", label.0), |this| this.stmts(body))
                }
                Stmt::Invariant(spec) => {
                    self.concerned |= self.sites.contains(&spec.site);
                    self.line(&format!("invariant {{ {} }}", self.spec(spec).0));
                }
                Stmt::Break(label) => self.line(&format!("break l{};", label.0)),
                Stmt::Continue(label) => self.line(&format!("continue l{};", label.0)),
                Stmt::Return => self.line("return;"),
                Stmt::Abort => self.line("abort;"),
                Stmt::Real(var, real) => {
                    self.line(&format!("{} = {};", self.name(*var), self.real(real, none).0))
                }
                Stmt::Sync { .. } | Stmt::Cue(..) | Stmt::Bound(_) => {}
            }
        }
    }

    /// The triple for `function`, if the obligation has a part in it.
    fn triple(mut self, function: &Function) -> Option<String> {
        let (model, sites) = (self.model, self.sites);
        self.scope = model
            .field_vars()
            .chain(function.parameter_vars())
            .chain(Stmt::assigned(&function.body))
            .collect();
        let before = self.all(model.invariants.iter().filter(|_| function.kind.has_receiver()));
        let after = function
            .ensures
            .iter()
            .chain(model.invariants.iter().filter(|_| function.kind.is_kept()));
        let after: Vec<_> = after.filter(|spec| sites.contains(&spec.site)).collect();
        self.stmts(&function.body);
        let concerned = self.concerned || !after.is_empty() || sites.contains(&function.site);
        concerned.then(|| {
            format!(
                "\n// {}\n{{ {before} }}\n{}{{ {} }}\n",
                function.name,
                self.out,
                self.all(after.into_iter())
            )
        })
    }
}

pub(crate) fn condition(model: &Model, constants: &Constants, obligation: &Obligation) -> String {
    let task = match obligation.claim {
        Claim::NotVacuous => "Some run must reach each `assert` and `invariant`, and the end.",
        _ => {
            "Each triple must be valid, with each `assert` in it. □ is `known`, and ◇ is `possible`."
        }
    };
    let hidden: BTreeSet<_> = model
        .state()
        .filter_map(|var| Some(format!("{} in {}", name(model, var)?, model[var].range)))
        .collect();
    let hidden = if hidden.is_empty() {
        String::new()
    } else {
        format!("// Hidden: {}.\n", Vec::from_iter(hidden).join(", "))
    };
    let printer = || Printer {
        model,
        constants,
        sites: &obligation.sites,
        scope: BTreeSet::new(),
        out: String::new(),
        depth: 1,
        concerned: false,
    };
    let triples: String =
        model.functions.iter().filter_map(|function| printer().triple(function)).collect();
    format!("// {}::{}\n// {task}\n{hidden}{triples}", model.name, obligation.name)
}
