//! Branches that each world takes for itself.

use quote::quote;

use super::binding::Bound;
use super::{Lowerer, Side, Value};
use crate::ir::{Expr, Origin, Step, Type};
use crate::limits::ARMS;
use crate::syntax::text::text;

use crate::tree::{Arm, Kind, Node, Pattern, PatternKind};

/// The steps of an arm, and its value after them.
type Lowered = (Vec<Step>, Value);

/// What a `match` tests.
enum Tested<'n> {
    Value(Type, Value),
    /// An observable place whose type is not modelled. Rust tries each pattern on it.
    Foreign(&'n Node),
    /// A tuple with such a part.
    Tuple(Vec<Tested<'n>>),
}

/// The patterns that `pattern` has for element number `at` of a tuple.
fn column(pattern: &Pattern, at: usize) -> Vec<&Pattern> {
    match &pattern.kind {
        PatternKind::List { items, .. } => items.get(at).into_iter().collect(),
        PatternKind::Or(cases) => cases.iter().flat_map(|case| column(case, at)).collect(),
        _ => Vec::new(),
    }
}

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
                let patterns: Vec<_> = arms.iter().map(|arm| &arm.pattern).collect();
                if let Some(arm) = arms.iter().find(|arm| arm.retries()) {
                    let message = "in hidden code, a pattern with `|` that binds a name cannot have a guard: write an arm for each alternative";
                    self.errors.error(&arm.pattern.tokens, message);
                }
                let tested = self.scrutinee(
                    scrutinee,
                    &patterns,
                    arms.iter().any(|arm| arm.guard.is_some()),
                );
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

    fn scrutinee<'n>(
        &mut self,
        node: &'n Node,
        patterns: &[&Pattern],
        guarded: bool,
    ) -> Tested<'n> {
        let opaque =
            |pattern: &&Pattern| pattern.any(&|part| matches!(part.kind, PatternKind::Rust { .. }));
        if self.resolved(node).is_none() || patterns.iter().any(opaque) {
            if let Kind::Tuple(items) = &node.kind {
                let each = |(at, item)| {
                    self.scrutinee(
                        item,
                        &patterns
                            .iter()
                            .flat_map(|pattern| column(pattern, at))
                            .collect::<Vec<_>>(),
                        guarded,
                    )
                };
                return Tested::Tuple(items.iter().enumerate().map(each).collect());
            }
            if !self.reads_worlds(node)
                && patterns.iter().all(|pattern| pattern.locals().is_empty())
            {
                let is_call = |part: &Node| matches!(part.kind, Kind::Query(..) | Kind::Old(_));
                if !self.is_harmless(node) || node.any(is_call) {
                    self.errors.error(
                        &node.tokens,
                        "hidden code matches on this: bind it with `let` first",
                    );
                }
                return Tested::Foreign(node);
            }
        }
        let (value, ty) = (self.hidden(node), self.hidden_type(node));
        let value = if guarded { self.snapshot(Side::Worlds, node, &ty, value) } else { value };
        Tested::Value(ty, value)
    }

    fn matches(&mut self, pattern: &Pattern, tested: &Tested) -> (Expr, Bound) {
        match (tested, &pattern.kind) {
            (Tested::Value(ty, value), _) => self.hidden_match(pattern, ty, value),
            (_, PatternKind::Wild) => (Expr::TRUE, Vec::new()),
            (Tested::Foreign(node), _) => {
                let (tokens, pattern) = (&node.tokens, &pattern.tokens);
                let value = self.havoc(&text(tokens), &Type::BOOL, Origin::Rust);
                let mut value = self.registers(
                    &text(tokens),
                    &Type::BOOL,
                    &quote!(::core::matches!(#tokens, #pattern)),
                    value,
                );
                (value.pop().unwrap_or(Expr::FALSE), Vec::new())
            }
            (Tested::Tuple(parts), PatternKind::List { items, rest: None, .. }) => {
                let each = items.iter().zip(parts).map(|(item, part)| self.matches(item, part));
                each.fold((Expr::TRUE, Vec::new()), |all, one| {
                    (all.0.and(one.0), [all.1, one.1].concat())
                })
            }
            (_, PatternKind::Or(cases)) if pattern.locals().is_empty() => (
                cases.iter().fold(Expr::FALSE, |any, case| any.or(self.matches(case, tested).0)),
                Vec::new(),
            ),
            _ => {
                self.errors.error(&pattern.tokens, "this tuple has a part that cannot be hidden, so match it part by part: `(a, b)`");
                (Expr::TRUE, Vec::new())
            }
        }
    }

    /// Lowers `arms[at..]`.
    fn arms(&mut self, node: &Node, tested: &Tested, arms: &[Arm], at: usize) -> Value {
        let Some(arm) = arms.get(at) else { return self.padded(node, Vec::new()) };
        let (mut test, bound) = self.matches(&arm.pattern, tested);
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
