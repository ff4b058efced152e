//! Labelled blocks, `break` and `continue`, on either side.

use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::control::Outlet;
use super::sync::{Catch, needed_before};
use super::{Code, Lowerer, Side, Value};
use crate::ir::{Expr, Label, Step, Stmt, Var};
use crate::limits::ARMS;
use crate::tree::{Exit, LabelId, Node};

/// Where a `break` or a `continue` goes.
#[derive(Clone)]
pub(super) enum Jump {
    /// Rust jumps: the tokens to print, and the statement that models them.
    Rust(TokenStream, Stmt),
    /// A world clears this flag, and skips steps until the end of the construct.
    Flag(Var),
}

pub(super) struct Target {
    pub outlet: Outlet,
    pub leave: Jump,
    pub next: Option<Jump>,
    /// Whether the construct uses the belief, so that the estimator must catch up at each jump.
    pub syncs: bool,
    pub exits: usize,
}

pub(super) fn lifetime(label: Label) -> syn::Lifetime {
    syn::Lifetime::new(&format!("'__block{}", label.0), Span::mixed_site())
}

pub(super) fn leaving(label: Label) -> Jump {
    let name = lifetime(label);
    Jump::Rust(quote!(break #name), Stmt::Break(label))
}

/// Rewrites `steps` so that none is run once `running` has been cleared.
pub(super) fn skip_after(mut steps: Vec<Step>, running: Var) -> Vec<Step> {
    let Some(at) = steps.iter().position(|step| step.any(|step| step.target() == Some(running)))
    else {
        return steps;
    };
    let rest = steps.split_off(at + 1);
    let skipped = |steps: &mut Vec<Step>| *steps = skip_after(std::mem::take(steps), running);
    match &mut steps[at] {
        Step::If(_, yes, no) => [yes, no].into_iter().for_each(skipped),
        Step::While { go, body, .. } => {
            skipped(body);
            body.push(Step::Set(*go, Expr::Var(*go).and(Expr::Var(running))));
        }
        Step::Choose(choice) => skipped(&mut choice.test),
        _ => return steps,
    }
    if !rest.is_empty() {
        steps.push(Step::If(Expr::Var(running), skip_after(rest, running), Vec::new()));
    }
    steps
}

impl Lowerer<'_> {
    /// Runs `f` with a target for `label`, whose value goes to `outlet`.
    pub(super) fn targeted<T>(
        &mut self,
        label: LabelId,
        outlet: &mut Outlet,
        jumps: (Jump, Option<Jump>),
        syncs: bool,
        f: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (leave, next) = jumps;
        self.targets.insert(label, Target { outlet: outlet.clone(), leave, next, syncs, exits: 0 });
        let result = f(self);
        if let Some(target) = self.targets.remove(&label) {
            outlet.absorb(&target.outlet);
        }
        result
    }

    pub(super) fn rust_labelled(
        &mut self,
        node: &Node,
        id: LabelId,
        body: &Node,
        outlet: &mut Outlet,
    ) -> TokenStream {
        let label = self.label();
        let mut own = outlet.clone();
        let mut path =
            self.targeted(id, outlet, (leaving(label), None), node.uses_belief(), |this| {
                this.path(node, |this| this.through(&mut own, body))
            });
        outlet.absorb(&own);
        self.close(&mut path);
        let before = self.catch_up_before(&path.stmts);
        self.stmts.push(Stmt::Block(label, path.stmts));
        let (name, body) = (lifetime(label), path.rust);
        quote!(({ #before #name: { #body } }))
    }

    pub(super) fn catch_up_before(&mut self, stmts: &[Stmt]) -> Option<TokenStream> {
        let sync = self.sync(needed_before(stmts)?);
        Some(quote!(#sync;))
    }

    pub(super) fn observable_exit(&mut self, exit: &Exit) -> Code {
        let Some(mut outlet) = self.targets.get(&exit.label).map(|target| target.outlet.clone())
        else {
            return Code::unit(quote!(()));
        };
        let mut value = exit.value.as_ref().map(|value| self.through(&mut outlet, value));
        let Some(target) = self.targets.get_mut(&exit.label) else { return Code::unit(quote!(())) };
        target.outlet.absorb(&outlet);
        let syncs = target.syncs;
        let jump = target.next.clone().filter(|_| exit.continues).unwrap_or(target.leave.clone());
        let sync = syncs.then(|| self.sync(Catch::All));
        let Jump::Rust(jump, stmt) = jump else { return Code::unit(quote!(())) };
        self.stmts.push(stmt);
        if let (Some(value), Some(sync)) = (&mut value, &sync) {
            *value = self.after(value, sync);
            return Code::unit(quote!((#jump #value)));
        }
        let (sync, value) = (sync.iter(), value.iter());
        Code::unit(quote!(({ #(#sync;)* #jump #((#value))* })))
    }

    /// Runs `f` with a flag that it may clear, and skips its steps from there on.
    pub(super) fn until_cleared(&mut self, f: impl FnOnce(&mut Self, Var)) {
        let running = self.flag("not left yet", Side::Worlds);
        let (steps, ()) = self.in_region(true, |this| f(this, running));
        self.emit(Side::Worlds, Step::Set(running, Expr::TRUE));
        skip_after(steps, running).into_iter().for_each(|step| self.emit(Side::Worlds, step));
    }

    pub(super) fn labelled_in_worlds(&mut self, node: &Node, label: LabelId, body: &Node) -> Value {
        if !body.exits(label) {
            return self.hidden(body);
        }
        let mut outlet = self.outlet(Side::Worlds, node);
        self.until_cleared(|this, running| {
            let value =
                this.targeted(label, &mut outlet, (Jump::Flag(running), None), false, |this| {
                    this.hidden(body)
                });
            this.give(&mut outlet, value);
        });
        self.drain(outlet).unwrap_or_default()
    }

    pub(super) fn exit_in_worlds(&mut self, node: &Node, exit: &Exit) -> Option<Value> {
        let value = exit.value.iter().flat_map(|value| self.hidden(value)).collect();
        let mut target = self.targets.remove(&exit.label)?;
        target.exits += 1;
        match target.next.as_ref().filter(|_| exit.continues).unwrap_or(&target.leave) {
            Jump::Flag(running) if target.exits <= ARMS => {
                self.give(&mut target.outlet, value);
                self.emit(Side::Worlds, Step::Set(*running, Expr::FALSE));
            }
            Jump::Flag(_) => {
                let message = format!(
                    "with loops unrolled, hidden code has at most {ARMS} exits from one block: use a flag"
                );
                self.errors.error(&node.tokens, message);
            }
            Jump::Rust(..) => self.errors.error(
                &node.tokens,
                "hidden code cannot leave a loop or a block of the observable code: set a flag",
            ),
        }
        self.targets.insert(exit.label, target);
        None
    }
}
