//! Ordinary Rust: it is printed as it was, and the IR assumes nothing about it.

use proc_macro2::TokenStream;
use quote::quote;

use super::exits::Jump;
use super::sync::{Catch, has_steps};
use super::{Code, Lowerer, Value};
use crate::ir::{Expr, Origin, Stmt, Type};
use crate::syntax::text::text;
use crate::template::substitute;
use crate::tree::{Effect, Exits, Kind, Node, Root, Rust};

impl Lowerer<'_> {
    /// Lowers the operands of something with an effect, which must not happen after an error.
    /// Returns what goes before it too.
    pub(super) fn operands_of_call(
        &mut self,
        operands: &[&Node],
    ) -> (TokenStream, Vec<TokenStream>) {
        let sync = self.sync(Catch::Errors);
        let each = |operand: &&Node| {
            let from = self.stmts.len();
            let rust = self.observable(operand).rust;
            if !has_steps(&self.stmts[from..]) {
                return rust;
            }
            let sync = self.sync(Catch::Errors);
            self.after(&rust, &sync)
        };
        (sync, operands.iter().map(each).collect())
    }

    /// Lowers the statement `node`, if it is a macro that may expand to several statements. They go
    /// in a block, so it must not be one that could hide a variable of the code that follows.
    pub(super) fn statement_macro(&mut self, node: &Node) -> bool {
        let Kind::Rust(rust) = &node.kind else { return false };
        let is_macro =
            rust.template.is_none() && syn::parse2::<syn::Macro>(node.tokens.clone()).is_ok();
        // The shadow sees to it that these are not hidden.
        let is_kept = |part: &Node| match part.kind {
            Kind::Variable(root @ Root::Local(_)) => {
                self.seen(part.ty).is_some() && !self.input.facts.writes.escaped.contains(&root)
            }
            _ => true,
        };
        if !is_macro || self.region.is_some() || node.any(|part| !is_kept(part)) {
            return false;
        }
        self.expose_in_routine(node);
        let tokens = &node.tokens;
        let rust = self.printed_as(node, rust, &quote!({ #tokens; })).rust;
        self.rust.extend(quote!(#rust;));
        true
    }

    pub(super) fn ordinary(&mut self, node: &Node, rust: &Rust) -> Code {
        self.printed_as(node, rust, &node.tokens)
    }

    /// `written` is printed if `rust` has no template.
    fn printed_as(&mut self, node: &Node, rust: &Rust, written: &TokenStream) -> Code {
        let operands: Vec<_> = rust.children.iter().filter(|_| rust.template.is_some()).collect();
        // A macro may leave out its operands, and with them any catching up that they do.
        let skips = rust.effect.is_macro() && !operands.is_empty();
        let (sync, operands) = if skips || matches!(rust.effect, Effect::Bail | Effect::Anything) {
            let sync = self.sync(Catch::All);
            let (mut stmts, rust) = self.nested(|this| this.operands_of_call(&operands).1);
            let jumps = |stmt: &Stmt| {
                matches!(
                    stmt,
                    Stmt::Abort
                        | Stmt::Return
                        | Stmt::Break(_)
                        | Stmt::Continue(_)
                        | Stmt::Check { .. }
                )
            };
            if Stmt::any(&stmts, jumps) {
                stmts = vec![Stmt::If(self.any_bool(node), stmts, Vec::new())];
            }
            self.stmts.extend(stmts);
            (Some(sync), rust)
        } else if node.is_call() {
            let (sync, operands) = self.operands_of_call(&operands);
            (Some(sync), operands)
        } else {
            (None, self.observables(&operands).into_iter().map(|code| code.rust).collect())
        };
        let printed = match &rust.template {
            Some(template) => substitute(template.clone(), &mut |at| {
                operands.get(at).cloned().unwrap_or_default()
            }),
            None => written.clone(),
        };
        if let Some(exits) = &rust.exits {
            self.may_jump(node, exits);
        }
        // A block would end the life of a temporary that the result borrows from.
        let (value, rt) = (self.presence(node, rust), &self.rt);
        let rust = match sync.filter(|_| self.fallible) {
            Some(sync) if rust.effect.is_macro() => {
                quote!((match #sync { () => #printed }))
            }
            Some(sync) => quote!(#rt::before(#sync, #printed)),
            None => quote!((#printed)),
        };
        Code { rust, value }
    }

    /// The value of `is_some()` or `is_none()` on a variable that is modelled.
    fn presence(&mut self, node: &Node, rust: &Rust) -> Option<Value> {
        let [option] = &rust.children[..] else { return None };
        let (&Kind::Variable(root), Type::Option(_)) = (&option.kind, self.seen(option.ty)?) else {
            return None;
        };
        let method = syn::parse2::<syn::ExprMethodCall>(node.tokens.clone()).ok()?.method;
        let asks_for_some =
            [("is_some", true), ("is_none", false)].into_iter().find(|known| method == known.0)?.1;
        let is_some = self.read(root)?.into_iter().next()?;
        Some(vec![if asks_for_some { is_some } else { is_some.negated() }])
    }

    /// Models all the places where a macro may go.
    fn may_jump(&mut self, node: &Node, exits: &Exits) {
        let name = text(&node.tokens);
        let origin = if exits.is_guess { Origin::Macro } else { Origin::Rust };
        let maybe = |this: &mut Self, stmts: Vec<Stmt>| {
            let goes = this.havoc(&name, &Type::BOOL, origin).pop().unwrap_or(Expr::FALSE);
            this.stmts.push(Stmt::If(goes, stmts, Vec::new()));
        };
        if !exits.only_fails {
            self.loop_jumps().into_iter().for_each(|jump| maybe(self, vec![jump]));
            let (returns, ()) = self.nested(|this| this.succeed(None));
            match &exits.probe {
                Some(probe) => {
                    let can =
                        self.ask_rustc(&format!("`{name}` can return `Ok`"), &quote!(#probe.0));
                    let (stmts, ()) = self.nested(|this| maybe(this, returns));
                    self.stmts.push(Stmt::If(can, stmts, Vec::new()));
                }
                None => maybe(self, returns),
            }
        }
        maybe(self, vec![Stmt::Abort]);
        if let Some(probe) = &exits.probe {
            let can = self.ask_rustc(&format!("`{name}` can go on"), &quote!(#probe.1));
            self.stmts.push(Stmt::If(can, Vec::new(), vec![Stmt::Abort]));
        }
    }

    /// A `continue` and a `break` for each loop that is open.
    fn loop_jumps(&self) -> Vec<Stmt> {
        let mut loops: Vec<_> =
            self.targets.iter().filter(|target| target.1.next.is_some()).collect();
        loops.sort_by_key(|target| *target.0);
        let jumps = loops.iter().flat_map(|target| target.1.next.iter().chain([&target.1.leave]));
        let statement = |jump: &Jump| match jump {
            Jump::Rust(_, stmt) => Some(stmt.clone()),
            Jump::Flag(_) => None,
        };
        jumps.filter_map(statement).collect()
    }
}
