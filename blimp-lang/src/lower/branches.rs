//! Branches that each world takes for itself.

use quote::quote;

use super::{Lowerer, Side, Value};
use crate::ir::{Expr, Origin, Step, Type};
use crate::limits::ARMS;
use crate::syntax::text::text;
use crate::template::private;
use crate::tree::{Arm, Kind, Node, PatternKind};

/// The steps of an arm, and its value after them.
type Lowered = (Vec<Step>, Value);

impl Lowerer<'_> {
    pub(super) fn branch_in_worlds(&mut self, node: &Node) -> Value {
        match &node.kind {
            Kind::If(parts) => {
                let test = self.scalar(&parts[0]);
                if let Some(known) = self.model.range_of(&test).as_point() {
                    let (steps, value) = self.in_region(false, |this| {
                        this.hidden(&parts[if known == 0 { 2 } else { 1 }])
                    });
                    steps.into_iter().for_each(|step| self.emit(Side::Worlds, step));
                    return self.padded(node, value);
                }
                let [yes, no] =
                    [1, 2].map(|at| self.in_region(true, |this| this.hidden(&parts[at])));
                self.either(node, test, yes, no)
            }
            Kind::Match(scrutinee, arms) if arms.len() > ARMS => {
                let message =
                    format!("a hidden `match` has at most {ARMS} arms: use a const table");
                self.errors.error(&scrutinee.tokens, message);
                self.padded(node, Vec::new())
            }
            Kind::Match(scrutinee, arms) => {
                let tested = self.scrutinee(scrutinee, arms);
                self.arms(node, &tested, arms, 0)
            }
            Kind::Labelled(label, body) => self.labelled_in_worlds(node, *label, body),
            Kind::Loop(repeat) => self.loop_in_worlds(node, repeat),
            _ => Vec::new(),
        }
    }

    /// What leaves by an exit has no value, but what follows it is lowered all the same.
    pub(super) fn padded(&mut self, node: &Node, mut value: Value) -> Value {
        if !node.is_unit() {
            value.resize(self.hidden_type(node).width(), Expr::FALSE);
        }
        value
    }

    fn either(&mut self, node: &Node, test: Expr, yes: Lowered, no: Lowered) -> Value {
        if yes.0.is_empty() && no.0.is_empty() && yes.1.len() == no.1.len() {
            let is_bool = self.resolved(node) == Some(Type::BOOL);
            let each = |(a, b): (Expr, Expr)| match (a, b) {
                (a, Expr::Const(0)) if is_bool => test.clone().and(a),
                (Expr::Const(1), b) if is_bool => test.clone().or(b),
                (a, b) => test.clone().select(a, b),
            };
            return yes.1.into_iter().zip(no.1).map(each).collect();
        }
        let mut outlet = self.outlet(Side::Worlds, node);
        let [yes, no] = [yes, no].map(|(mut steps, value)| {
            steps.extend(self.in_region(true, |this| this.give(&mut outlet, value)).0);
            steps
        });
        self.emit(Side::Worlds, Step::If(test, yes, no));
        self.drain(outlet).unwrap_or_default()
    }

    /// The type and the value to match, or, for a type that is not modelled, no type and the
    /// truth of each pattern, as Rust found it.
    fn scrutinee(&mut self, node: &Node, arms: &[Arm]) -> (Option<Type>, Value) {
        let opaque =
            |arm: &Arm| arm.pattern.any(&|part| matches!(part.kind, PatternKind::Rust { .. }));
        let plain = arms.iter().all(|arm| arm.pattern.locals().is_empty());
        if self.reads_worlds(node)
            || !plain
            || self.resolved(node).is_some() && !arms.iter().any(opaque)
        {
            let value = self.hidden(node);
            let ty = self.hidden_type(node);
            let value = if arms.iter().any(|arm| arm.guard.is_some()) {
                self.snapshot(Side::Worlds, node, &ty, value)
            } else {
                value
            };
            return (Some(ty), value);
        }
        if !matches!(node.base().kind, Kind::Variable(_) | Kind::Outside { .. })
            || node.any(|part| matches!(part.kind, Kind::Index(..)))
        {
            self.errors
                .error(&node.tokens, "hidden code matches on this: bind it with `let` first");
        }
        let (tokens, patterns) = (&node.tokens, arms.iter().map(|arm| &arm.pattern.tokens));
        let ty = Type::Array(Box::new(Type::BOOL), arms.len());
        let (name, value) = (private("matches"), self.havoc(&text(tokens), &ty, Origin::Rust));
        let (copies, value) =
            self.collect(|this| this.registers(&text(tokens), &ty, &quote!(#name), value));
        self.rust
            .extend(quote!({ let #name = [#(::core::matches!(#tokens, #patterns)),*]; #copies };));
        (None, value)
    }

    /// Lowers `arms[at..]`.
    fn arms(
        &mut self,
        node: &Node,
        tested: &(Option<Type>, Value),
        arms: &[Arm],
        at: usize,
    ) -> Value {
        let Some(arm) = arms.get(at) else { return self.padded(node, Vec::new()) };
        let (mut test, bound) = match tested {
            (Some(ty), value) => self.hidden_match(&arm.pattern, ty, value),
            (None, matches) => (matches[at].clone(), Vec::new()),
        };
        if at + 1 == arms.len() {
            test = Expr::TRUE;
        }
        let bind = |this: &mut Self| this.bind_hidden(bound.clone(), &arm.pattern.tokens);
        if let Some(guard) = &arm.guard {
            let holds = self.in_region(true, |this| {
                bind(this);
                this.hidden(guard)
            });
            test = self
                .either(guard, test, holds, (Vec::new(), vec![Expr::FALSE]))
                .pop()
                .unwrap_or(Expr::FALSE);
        }
        if test == Expr::FALSE {
            return self.arms(node, tested, arms, at + 1);
        }
        let yes = self.in_region(true, |this| {
            bind(this);
            let value = this.hidden(&arm.body);
            this.padded(node, value)
        });
        if test == Expr::TRUE {
            yes.0.into_iter().for_each(|step| self.emit(Side::Worlds, step));
            return yes.1;
        }
        let no = self.in_region(true, |this| this.arms(node, tested, arms, at + 1));
        self.either(node, test, yes, no)
    }
}
