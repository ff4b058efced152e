//! The discipline: what the controller does may depend on the belief, never on one world.
//!
//! Hidden values reach observable code in two ways only, `observe!` and `infer!`. Every other way
//! for a value to get out is refused, and so is every effect that would tell which side of a
//! hidden condition a world took.

use quote::ToTokens;

use crate::build::Context;
use crate::diagnostics::{At, Diagnostics, suggestion};
use crate::syntax::operators::Op;
use crate::tree::{
    Arm, Checked, Effect, Field, Function, Kind, Node, PatternKind, Root, Rust, Source,
};

pub(crate) const WAY_OUT: &str = "read a sensor with `observe!`, or ask the belief with `infer!`";

pub(super) fn enforce(function: &Function, context: &Context, errors: &mut Diagnostics) {
    let mut discipline = Discipline {
        function,
        fields: &context.fields,
        weighted: context.weight.is_some(),
        errors,
    };
    for claim in function.requires.iter().chain(&function.ensures) {
        discipline.query(&claim.query);
    }
    function.roots().for_each(|root| discipline.visit(root));
}

/// The first hidden value within `node` that is not inside a query.
fn unasked(node: &Node) -> Option<&Node> {
    match node.kind {
        _ if node.is_hidden() => Some(node),
        Kind::Query(..) => None,
        _ => node.children().into_iter().find_map(unasked),
    }
}

struct Discipline<'a> {
    function: &'a Function,
    fields: &'a [Field],
    weighted: bool,
    errors: &'a mut Diagnostics,
}

impl Discipline<'_> {
    fn name(&self, root: Root) -> String {
        match root {
            Root::Local(local) => format!("`{}`", self.function.locals[local.0].name),
            Root::Field(field) => format!("`self.{}`", self.fields[field.0].name),
        }
    }

    fn chooser(&self) -> &'static str {
        if self.weighted { "a `sample!`" } else { "a `choose!`" }
    }

    fn point_at(&mut self, source: Source, leak: At) {
        let what = source.root.map_or_else(|| "the value".to_owned(), |root| self.name(root));
        if source.at.extent() != leak.extent() {
            self.errors.error_at(source.at, format!("note: {what} became hidden here"));
        }
    }

    /// Refuses `value` if it is hidden, and says whether it was.
    fn leak(&mut self, value: &Node, what: &str) -> bool {
        let Some(source) = value.hidden.get() else { return false };
        let subject = match (source.root, &value.kind) {
            (Some(root), Kind::Variable(_)) => format!("{} is hidden", self.name(root)),
            (Some(root), _) => {
                format!("this value is hidden, as it depends on {}", self.name(root))
            }
            (None, _) => format!("this value is hidden, as it depends on {}", self.chooser()),
        };
        // Point into a block at the value itself.
        let inner = value.results().into_iter().find(|result| result.is_hidden());
        let at = At::of(&inner.unwrap_or(value).tokens);
        self.errors.error_at(at, format!("{subject}, so it cannot be {what}: {WAY_OUT}"));
        self.point_at(source, at);
        true
    }

    /// Refuses `node` if it is under a hidden condition, and says whether it was.
    fn unconditional(&mut self, node: &Node, what: &str) -> bool {
        let Some(condition) = node.under.get() else { return false };
        let on =
            condition.source.root.map_or_else(|| self.chooser().to_owned(), |root| self.name(root));
        let message = format!(
            "{what} is not allowed under a hidden condition, and this depends on {on}, which is \
             hidden: move it out of the condition, or branch on the result of an `observe!` or an \
             `infer!`"
        );
        let at = At::of(&node.tokens);
        self.errors.error_at(at, message);
        self.point_at(condition.source, at);
        true
    }

    /// The argument of `infer!`, `check!` or a specification.
    fn query(&mut self, query: &Node) {
        let queries = if self.weighted {
            "`prob`, `mean` or another query"
        } else {
            "`known`, `possible`, `min` or `max`"
        };
        let what = format!("the threshold or the answer of a query (put it inside {queries})");
        match query.kind {
            Kind::Expected(_) | Kind::Bound(_) => {
                query.children().into_iter().for_each(|part| _ = self.leak(part, &what))
            }
            _ => _ = self.leak(query, &what),
        }
        let acts = |node: &Node| match &node.kind {
            Kind::Choose(_) | Kind::Assume(_) | Kind::Observe(..) | Kind::Return(..) => true,
            Kind::Assign(place, ..) => {
                !matches!(place.root(), Some(Root::Local(local)) if local >= query.first.0)
            }
            Kind::Exit(exit) => exit.label < query.first.1,
            _ => false,
        };
        if let Some(action) = query.find(&acts) {
            self.errors.error(
                &action.tokens,
                "a query only asks about the belief: do this before it, in a statement of its own",
            );
        }
    }

    fn visit(&mut self, node: &Node) {
        match &node.kind {
            Kind::Rust(rust) if self.ordinary(node, rust) => return,
            Kind::Return(_, value) => {
                _ = self.leak(value, "returned") || self.unconditional(node, "`return`")
            }
            Kind::Try(value, ..) => {
                _ = self.leak(value, "tested by `?`") || self.unconditional(node, "`?`")
            }
            Kind::Exit(exit)
                if exit.policed
                    && node.under.get().is_some_and(|under| exit.label < under.first.1) =>
            {
                self.unconditional(node, if exit.continues { "`continue`" } else { "`break`" });
            }
            Kind::Construct(fields) => {
                self.unconditional(node, "`return`");
                for (field, value) in fields.iter().filter(|field| !self.fields[field.0.0].hidden) {
                    self.leak(
                        value,
                        &format!("stored in the observable field `{}`", self.fields[field.0].name),
                    );
                }
            }
            Kind::Assign(place, _, value) => self.assignment(node, place, value),
            Kind::Observe(_, reading) => {
                _ = self.leak(reading, "a reading") || self.unconditional(node, "`observe!`")
            }
            Kind::Infer(query) => {
                self.unconditional(node, "`infer!`");
                self.query(query);
            }
            Kind::Check(query, checked) => {
                self.unconditional(
                    node,
                    if matches!(checked, Checked::Claim(_)) {
                        "`check!`"
                    } else {
                        "a `#[requires]`"
                    },
                );
                self.query(query);
            }
            Kind::Exists(_, query) => self.query(query),
            Kind::Match(_, arms) => arms.iter().for_each(|arm| self.guard(arm)),
            Kind::Loop(repeat) => {
                for claim in &repeat.invariants {
                    self.query(&claim.query);
                    self.visit(&claim.query);
                }
            }
            Kind::Call(call)
                if call.fallible && !call.unwrapped && !call.is_opaque(&self.function.types) =>
            {
                let message = "this works on the belief, and only a whole call of the controller can be \
                               undone, so its error cannot be handled here: follow it with `?`";
                return self.errors.error(&node.tokens, message);
            }
            Kind::Call(call) if call.is_opaque(&self.function.types) => {
                self.unconditional(node, "a call to ordinary Rust");
                return call
                    .arguments
                    .iter()
                    .flat_map(|argument| argument.nodes())
                    .for_each(|argument| self.visit(argument));
            }
            _ => {}
        }
        for pattern in node.patterns() {
            let borrows =
                pattern.any(&|part| matches!(part.kind, PatternKind::Rust { borrows: true, .. }));
            for local in pattern.locals().into_iter().filter(|_| borrows) {
                if self.function.locals[local.0].hidden.get().is_some() {
                    let message = format!(
                        "this value is hidden, so it cannot be borrowed: remove `ref`, or {WAY_OUT}"
                    );
                    self.errors.error(&pattern.tokens, message);
                }
            }
        }
        node.children().into_iter().for_each(|child| self.visit(child));
    }

    /// The worlds run a guard once, however many alternatives of its pattern match.
    fn guard(&mut self, arm: &Arm) {
        let Some(guard) = arm.guard.as_ref().filter(|_| arm.may_repeat_guard()) else { return };
        let acts = |node: &Node| match &node.kind {
            Kind::Assign(place, ..) => {
                let is_own =
                    matches!(place.root(), Some(Root::Local(local)) if local >= guard.first.0);
                place.base().is_hidden() && !is_own
            }
            other => matches!(other, Kind::Choose(_) | Kind::Observe(..)),
        };
        if let Some(action) = guard.find(&acts) {
            let message = "Rust runs a guard once for each alternative that matches, and these may overlap: move this out of the guard, or write an arm for each alternative";
            self.errors.error(&action.tokens, message);
        }
    }

    fn assignment(&mut self, node: &Node, place: &Node, value: &Node) {
        let base = place.base();
        let what = match place.root() {
            Some(Root::Field(_)) if base.is_hidden() => return,
            Some(Root::Local(_))
                if !base.is_hidden() || self.function.types.resolve(base.ty).is_some() =>
            {
                return;
            }
            Some(Root::Field(field)) => {
                format!("stored in the observable field `{}`", self.fields[field.0].name)
            }
            _ => "stored in an observable place".to_owned(),
        };
        let mut part = place;
        while let Kind::Index(inner, _) | Kind::Member(inner, _) = &part.kind {
            if matches!(&part.kind, Kind::Index(_, index) if self.leak(index, "the index of an observable place that is written"))
            {
                return;
            }
            part = inner;
        }
        _ = self.leak(value, &what) || self.unconditional(node, "a write to something observable");
    }

    /// Says whether all that is within `node` has been dealt with.
    fn ordinary(&mut self, node: &Node, rust: &Rust) -> bool {
        let children = || rust.children.iter();
        let mut what = match rust.effect {
            Effect::Borrow { .. } => "borrowed (it can be copied: leave out the `&`)",
            Effect::Closure => "captured by a closure",
            Effect::Format | Effect::Bail => "formatted, or given to a macro",
            Effect::Anything => "given to a macro, or used under `#[cfg]`",
            Effect::Call => "given to ordinary Rust (a helper is a function of this model that is neither recursive nor under `#[cfg]`)",
Effect::Pure | Effect::Mutation | Effect::Reentry | Effect::Unportable => "given to ordinary Rust",
        }
        .to_owned();
        if children().next().is_some_and(Node::is_hidden)
            && let Ok(call) = syn::parse2::<syn::ExprMethodCall>(node.tokens.clone())
        {
            let name = call.method.to_token_stream().to_string();
            let near = suggestion(&name, Op::method_names());
            let near = if name.contains("iter") {
                "; to loop over a hidden array, write `for item in array`".to_owned()
            } else {
                near
            };
            what = format!("given to ordinary Rust (hidden values have no method `{name}`{near})");
        }

        let mut refused = false;
        for child in children() {
            // What is kept as it was written cannot have anything of the belief deep inside either.
            let inner = unasked(child).filter(|_| rust.template.is_none());
            refused |= self.leak(inner.unwrap_or(child), &what);
        }
        let is_macro = rust.effect.is_macro();
        let lost = |node: &Node| {
            node.changes_belief()
                || matches!(node.kind, Kind::Check(..))
                || rust.template.is_none() && matches!(node.kind, Kind::Query(..))
        };
        if (is_macro || rust.template.is_none())
            && !refused
            && let Some(inner) = children().find_map(|child| child.find(&lost))
        {
            let message = "this works on the hidden state, and blimp cannot tell when a closure, a \
                           macro or a `#[cfg]` would run it: move it out and keep its value with `let`, or use a `for` loop";
            self.errors.error(&inner.tokens, message);
        }
        let is_unportable = |node: &Node| matches!(&node.kind, Kind::Rust(rust) if rust.effect == Effect::Unportable);
        let inner = if rust.template.is_none() { node.find(&is_unportable) } else { None };
        if let Some(inner) = inner.filter(|_| !refused) {
            let message = "this helper works on hidden values, so it is inlined, and this would mean something \
                   else in its caller: a name that the caller uses too, a generic parameter, or a way \
                   out other than `return` or a `?` on a `Result`. Rename it, or move it to a function \
                   that has no hidden values";
            self.errors.error(&inner.tokens, message);
        }
        if node.is_call() && !refused {
            self.unconditional(node, "a call to ordinary Rust");
        }
        rust.template.is_none()
    }
}
