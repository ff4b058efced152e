//! Where an estimator must catch up with the steps that it has put off.
//!
//! It collects steps in the order of the text, whatever the control flow. So wherever two paths
//! part or meet they must have put off the same steps, and the simplest way is for that to be none.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::Lowerer;
use crate::ir::{Binary, Expr, IntType, Interval, Point, Role, Scalar, Step, Stmt};
use crate::template::{self, Hole};
use crate::tree::Node;

/// How far to catch up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Catch {
    /// Far enough to know that no error is on its way.
    Errors,
    All,
}

/// One way through a branch, or the body of a loop.
pub(super) struct Path {
    pub stmts: Vec<Stmt>,
    pub rust: TokenStream,
}

pub(super) fn has_steps(stmts: &[Stmt]) -> bool {
    Stmt::any(stmts, |stmt| matches!(stmt, Stmt::Worlds(_) | Stmt::Observe { .. }))
}

/// How far to catch up before `stmts`, if they may or may not be run.
pub(super) fn needed_before(stmts: &[Stmt]) -> Option<Catch> {
    if has_steps(stmts)
        || Stmt::any(stmts, |stmt| matches!(stmt, Stmt::Sync { errors_only: false, .. }))
    {
        return Some(Catch::All);
    }
    Stmt::any(stmts, |stmt| matches!(stmt, Stmt::Sync { .. })).then_some(Catch::Errors)
}

impl Lowerer<'_> {
    pub(super) fn point(&mut self) -> (Point, TokenStream) {
        self.points += 1;
        let point = Point(self.points - 1);
        (point, self.template.hole(Hole::Point(point)).to_token_stream())
    }

    /// Returns an expression of type `()`.
    pub(super) fn sync(&mut self, catch: Catch) -> TokenStream {
        if !self.fallible {
            return quote!(());
        }
        self.borrowing &= catch != Catch::All;
        let (point, hole) = self.point();
        self.stmts.push(Stmt::Sync { point, errors_only: catch == Catch::Errors });
        hole
    }

    /// Evaluates `value`, then `then`, and gives `value`.
    pub(super) fn after(&self, value: &TokenStream, then: &TokenStream) -> TokenStream {
        let rt = &self.rt;
        quote!(#rt::after(#value, #then))
    }

    /// Lowers code that Rust may skip or repeat.
    pub(super) fn path(&mut self, node: &Node, f: impl FnOnce(&mut Self) -> TokenStream) -> Path {
        let (held, first) = (self.held.len(), self.model.variables.len());
        let (stmts, rust) = self.nested(f);
        let outlives = |step: &Step| step.target().is_some_and(|var| var.0 < first);
        if self.held.split_off(held).iter().any(|step| step.any(outlives)) {
            self.needs_result(
                node,
                "a hidden value that depends on this observable control flow must be stored",
            );
        }
        Path { stmts, rust }
    }

    pub(super) fn needs_result(&mut self, node: &Node, reason: &str) {
        let name = &self.input.sig.ident;
        let message = format!("{reason}, which can fail: make `{name}` return `blimp::Result<..>`");
        self.errors.error(&node.tokens, message);
    }

    /// Makes `path` end with nothing put off.
    pub(super) fn close(&mut self, path: &mut Path) {
        if has_steps(&path.stmts) {
            let (stmts, sync) = self.nested(|this| this.sync(Catch::All));
            path.stmts.extend(stmts);
            path.rust = self.after(&path.rust, &sync);
        }
    }

    /// Prepares the arms of a branch, and returns an expression to run before it. `tests` are
    /// the statements that choose among the arms.
    pub(super) fn fork(&mut self, arms: &mut [Path], tests: &[Stmt]) -> Option<TokenStream> {
        let all = || arms.iter().map(|arm| &arm.stmts[..]).chain([tests]);
        let syncs = all().any(|stmts| Stmt::any(stmts, |stmt| matches!(stmt, Stmt::Sync { .. })));
        let catches: Vec<_> = all().filter_map(needed_before).collect();
        let catch = *catches.iter().find(|catch| **catch == Catch::All).or(catches.first())?;
        if syncs {
            arms.iter_mut().for_each(|arm| self.close(arm));
            return Some(self.sync(catch));
        }
        // Nothing in the arms needs the belief, so their steps can wait too, each under the
        // condition that its arm was taken.
        let cue = self.cue_arms(arms);
        let (ty, range) = (Scalar::Int(IntType::U32), Interval::new(0, arms.len() as i128));
        let taken = self.variable("the arm taken".to_owned(), ty, Role::Register, range, true);
        let name = template::register(taken);
        for (number, arm) in (1..).zip(arms).filter(|(_, arm)| has_steps(&arm.stmts)) {
            let (literal, rust) = (template::literal(ty, number), &arm.rust);
            arm.rust = quote!({ #name = #literal; #rust });
            let test = Expr::Var(taken).binary(Binary::Eq, Expr::Const(number));
            let inner = std::mem::take(&mut arm.stmts);
            arm.stmts = vec![
                Stmt::Local(Step::Set(taken, Expr::Const(number))),
                Stmt::If(test, inner, Vec::new()),
            ];
        }
        self.stmts.push(Stmt::Local(Step::Set(taken, Expr::FALSE)));
        Some(quote!({ #cue #name = 0; }))
    }

    /// Prepares a branch on `test`, whose statements start at `from`. Returns the test as it is
    /// to be printed, and what goes before the branch.
    pub(super) fn fork_on(
        &mut self,
        from: usize,
        test: TokenStream,
        arms: &mut [Path],
        guards: &[Stmt],
    ) -> (TokenStream, TokenStream) {
        // Catching up after the test would move it, which a `match` on a place must not.
        let late = has_steps(&self.stmts[from..]);
        let (stmts, before) = self.nested(|this| this.fork(arms, guards));
        let at = if late { self.stmts.len() } else { from };
        self.stmts.splice(at..at, stmts);
        match before {
            Some(before) if late => (self.after(&test, &before), quote!()),
            Some(before) => (test, quote!(#before;)),
            None => (test, quote!()),
        }
    }
}
