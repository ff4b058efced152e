//! Finds what is hidden: a value that a hidden one flows into, directly or through a condition.
//!
//! A local is hidden for all its life or not at all, so the tree is walked until nothing changes.

use crate::diagnostics::At;
use crate::tree::{
    Condition, Field, Function, Kind, LabelId, Let, LocalId, Node, Options, Pattern, Root,
    Sequence, Source, Statement,
};

pub(crate) fn propagate(function: &Function, fields: &[Field]) {
    let mut flow = Flow { function, fields, changed: true };
    while std::mem::take(&mut flow.changed) {
        function.roots().for_each(|root| _ = flow.visit(root, None));
    }
}

struct Flow<'a> {
    function: &'a Function,
    fields: &'a [Field],
    changed: bool,
}

impl Flow<'_> {
    fn hide(&mut self, local: LocalId, at: impl FnOnce() -> At) {
        let hidden = &self.function.locals[local.0].hidden;
        if hidden.get().is_none() {
            hidden.set(Some(at()));
            self.changed = true;
        }
    }

    fn bind(&mut self, pattern: &Pattern, value: Option<Source>) {
        for local in pattern.locals().into_iter().filter(|_| value.is_some()) {
            self.hide(local, || At::of(&pattern.tokens));
        }
    }

    fn raise(&mut self, flag: &std::cell::Cell<Option<Source>>, source: Option<Source>) {
        if flag.get().is_none() && source.is_some() {
            flag.set(source);
            self.changed = true;
        }
    }

    fn all<'n>(
        &mut self,
        nodes: impl IntoIterator<Item = &'n Node>,
        under: Option<Condition>,
    ) -> Option<Source> {
        nodes.into_iter().fold(None, |found, node| found.or(self.visit(node, under)))
    }

    fn binding(&mut self, binding: &Let, under: Option<Condition>) {
        let value = self.all(&binding.init, under);
        match binding.pairs() {
            Some(pairs) => {
                pairs.for_each(|(pattern, value)| self.bind(pattern, value.hidden.get()))
            }
            None => self.bind(&binding.pattern, value),
        }
        if let Some(otherwise) = &binding.otherwise {
            self.visit(otherwise, within(otherwise, value, under));
        }
    }

    fn labelled(
        &mut self,
        node: &Node,
        label: LabelId,
        body: &Node,
        under: Option<Condition>,
    ) -> Option<Source> {
        let label = &self.function.labels[label.0];
        let value = self.visit(body, within(node, label.hidden.get(), under));
        value.or(label.value.get()).or(label.hidden.get().filter(|_| !node.is_unit()))
    }

    fn visit(&mut self, node: &Node, under: Option<Condition>) -> Option<Source> {
        node.under.set(under);
        let hidden = self.value(node, under);
        node.hidden.set(hidden);
        hidden
    }

    fn value(&mut self, node: &Node, under: Option<Condition>) -> Option<Source> {
        match &node.kind {
            Kind::Variable(root) => {
                let at = match root {
                    Root::Local(local) => self.function.locals[local.0].hidden.get(),
                    Root::Field(field) => {
                        Some(&self.fields[field.0]).filter(|f| f.hidden).map(|f| f.at)
                    }
                };
                at.map(|at| Source { at, root: Some(*root) })
            }
            Kind::Op(..)
            | Kind::Contains(..)
            | Kind::Has(..)
            | Kind::Tuple(_)
            | Kind::Array(_)
            | Kind::Repeat(..)
            | Kind::Option(_)
            | Kind::Index(..)
            | Kind::Member(..)
            | Kind::Twin(_)
            | Kind::Expected(_)
            | Kind::Bound(_)
            | Kind::Old(_) => self.all(node.children(), under),
            Kind::Choose(choose) => {
                let source = node
                    .hidden
                    .get()
                    .or_else(|| Some(Source { at: At::of(&node.tokens), root: None }));
                match &choose.options {
                    Options::Range(bounds) => self.all(bounds.ends(), under),
                    Options::Array(array) => self.visit(array, under),
                    Options::All => None,
                    Options::Row(indices, _) => {
                        self.all(indices.iter().map(|index| &index.0), under)
                    }
                };
                if let Some((pattern, test)) = &choose.filter {
                    self.bind(pattern, source);
                    self.visit(test, within(node, source, under));
                }
                source
            }
            Kind::Assign(place, _, value) => {
                let flows = self.all([&**value, place], under).is_some();
                if let Some(Root::Local(local)) = place.root()
                    && (flows || under.is_some_and(|condition| local < condition.first.0))
                {
                    self.hide(local, || At::of(&node.tokens));
                }
                None
            }
            Kind::Block(block) => {
                for statement in &block.statements {
                    match statement {
                        Statement::Let(binding) => self.binding(binding, under),
                        Statement::Do(node) => _ = self.visit(node, under),
                        Statement::Item(_) => {}
                    }
                }
                self.all(block.tail.as_deref(), under)
            }
            Kind::If(parts) => {
                let test = self.visit(&parts[0], under);
                let value = self.all(&parts[1..], within(node, test, under));
                test.filter(|_| !node.is_unit()).or(value)
            }
            Kind::Match(scrutinee, arms) => {
                let matched = self.visit(scrutinee, under);
                let (mut test, mut value) = (matched, None);
                for arm in arms {
                    self.bind(&arm.pattern, matched);
                    test = test.or(self.all(&arm.guard, within(node, test, under)));
                    value = value.or(self.visit(&arm.body, within(node, test, under)));
                }
                test.filter(|_| !node.is_unit()).or(value)
            }
            Kind::Labelled(label, body) => self.labelled(node, *label, body, under),
            Kind::Loop(repeat) => {
                if let Some((pattern, sequence)) = &repeat.over {
                    let items = self.all(sequence.nodes(), under);
                    self.bind(pattern, items);
                    if matches!(sequence, Sequence::Range { .. }) {
                        self.raise(&self.function.labels[repeat.label.0].hidden, items);
                    }
                }
                self.all(repeat.invariants.iter().map(|claim| &claim.query), None);
                self.labelled(node, repeat.label, &repeat.body, under).filter(|_| !node.is_unit())
            }
            Kind::Exit(exit) => {
                let label = &self.function.labels[exit.label.0];
                let value = self.all(exit.value.as_deref(), under);
                self.raise(&label.value, value);
                // One that the discipline forbids is reported as it is, and hides nothing more.
                let condition =
                    under.filter(|condition| exit.label < condition.first.1 && !exit.policed);
                self.raise(&label.hidden, condition.map(|condition| condition.source));
                None
            }
            Kind::Call(call) => {
                call.arguments.iter().for_each(|argument| self.binding(argument, under));
                self.visit(&call.body, under)
            }
            // A query is about the whole belief, wherever it stands.
            Kind::Query(_, inner) | Kind::Infer(inner) | Kind::Check(inner, _) => {
                self.visit(inner, None).and(None)
            }
            _ => self.all(node.children(), under).and(None),
        }
    }
}

/// The condition inside `node`, which branches on `test`.
fn within(node: &Node, test: Option<Source>, outer: Option<Condition>) -> Option<Condition> {
    test.map(|source| Condition { source, first: node.first }).or(outer)
}
