//! Ordinary Rust: it is printed as it was, and the IR assumes nothing about it.

use proc_macro2::TokenStream;
use quote::quote;

use super::exits::Jump;
use super::sync::{Catch, has_steps};
use super::{Code, Lowerer, Value};
use crate::ir::{Stmt, Type};
use crate::template::substitute;
use crate::tree::{Effect, Kind, Node, Rust};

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

    pub(super) fn ordinary(&mut self, node: &Node, rust: &Rust) -> Code {
        let operands: Vec<_> = rust.children.iter().filter(|_| rust.template.is_some()).collect();
        // A macro may leave out its operands, and with them any catching up that they do.
        let skips =
            matches!(rust.effect, Effect::Format | Effect::Anything) && !operands.is_empty();
        let (sync, operands) = if skips || rust.effect == Effect::Anything {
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
            None => node.tokens.clone(),
        };
        if rust.effect == Effect::Anything {
            self.may_jump(node);
        }
        // A block would end the life of a temporary that the result borrows from.
        let (value, rt) = (self.presence(node, rust), &self.rt);
        let rust = match sync.filter(|_| self.fallible) {
            Some(sync) if matches!(rust.effect, Effect::Format | Effect::Anything) => {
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

    /// Models all the places where an unknown macro may go.
    fn may_jump(&mut self, node: &Node) {
        let (returns, ()) = self.nested(|this| this.succeed(None));
        let mut targets: Vec<_> =
            self.targets.iter().filter(|target| target.1.next.is_some()).collect();
        targets.sort_by_key(|target| *target.0);
        let jumps = targets.iter().flat_map(|target| target.1.next.iter().chain([&target.1.leave]));
        let jumps = jumps.filter_map(|jump| match jump {
            Jump::Rust(_, stmt) => Some(vec![stmt.clone()]),
            Jump::Flag(_) => None,
        });
        for stmts in jumps.chain([returns, vec![Stmt::Abort]]).collect::<Vec<_>>() {
            let goes = self.any_bool(node);
            self.stmts.push(Stmt::If(goes, stmts, Vec::new()));
        }
    }
}
