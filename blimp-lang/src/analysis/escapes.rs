//! Which observable variables a function may change, and which of them behind the IR's back.

use std::collections::HashSet;

use crate::tree::{Call, Effect, Function, Kind, Node, PatternKind, Root};

#[derive(Default)]
pub(crate) struct Writes {
    /// All that may be changed.
    pub any: HashSet<Root>,
    /// What ordinary Rust may hold a `&mut` to. It may have any value, each time that it is read.
    pub escaped: HashSet<Root>,
}

impl Writes {
    pub(super) fn of(function: &Function) -> Self {
        Self::outside(function, &|_| false)
    }

    /// Leaves out the bodies of the calls that are `skipped`.
    pub fn outside(function: &Function, skipped: &dyn Fn(&Call) -> bool) -> Self {
        let mut writes = Self::default();
        writes.visit((function, skipped), &function.body, false);
        writes.escaped.retain(
            |root| !matches!(root, Root::Local(local) if !function.locals[local.0].mutable),
        );
        writes.any.extend(&writes.escaped);
        writes
    }

    /// `unseen` says that `node` is run in a way that the IR does not show.
    fn visit(&mut self, walk: (&Function, &dyn Fn(&Call) -> bool), node: &Node, mut unseen: bool) {
        let (function, children) = (walk.0, node.children_outside(walk.1));
        let mut lent = &children[..0];
        match &node.kind {
            // A struct that is taken apart by an assignment writes each place within it.
            Kind::Assign(place, ..) if place.root().is_none() => {
                place.walk(&mut |part| self.escaped.extend(part.root()))
            }
            Kind::Assign(place, ..) if unseen => self.escaped.extend(place.root()),
            Kind::Assign(place, ..) => self.any.extend(place.root()),
            // A guard runs again for each alternative that matches.
            Kind::Match(_, arms) => {
                let repeats = arms
                    .iter()
                    .filter(|arm| arm.pattern.any(&|part| matches!(part.kind, PatternKind::Or(_))));
                repeats.flat_map(|arm| &arm.guard).for_each(|guard| self.visit(walk, guard, true));
            }
            Kind::Call(call) => unseen |= call.is_opaque(&function.types),
            Kind::Rust(rust) => {
                unseen |= rust.template.is_none()
                    || matches!(rust.effect, Effect::Format | Effect::Anything);
                match rust.effect {
                    Effect::Borrow { mutable: true } | Effect::Mutation => {
                        lent = children.get(..1).unwrap_or_default()
                    }
                    Effect::Anything => lent = &children,
                    _ => {}
                }
            }
            _ => {}
        }
        let borrows = |pattern: &&crate::tree::Pattern| {
            pattern.any(&|part| matches!(part.kind, PatternKind::Rust { borrows: true, .. }))
        };
        if node.patterns().iter().any(borrows) {
            lent = &children;
        }
        self.escaped.extend(lent.iter().filter_map(|child| child.root()));
        children.iter().for_each(|child| self.visit(walk, child, unseen));
    }
}
