//! Which observable variables a function may change, and which of them behind the IR's back.

use std::collections::HashSet;

use crate::tree::{Call, Effect, Function, Kind, LocalId, Node, PatternKind, Root, Spelling};

#[derive(Default)]
pub(crate) struct Writes {
    /// All that may be changed.
    pub any: HashSet<Root>,
    /// What ordinary Rust may hold a `&mut` to. It may have any value, each time that it is read.
    pub escaped: HashSet<Root>,
    /// Those of them that are given to a macro which blimp cannot see into.
    pub given_to_macros: HashSet<Root>,
}

/// A local that may be a `&mut` can change though it is not `mut`, and with it those that borrow from
/// it. So they all count as escaped, unless they are only ever matched or computed with.
pub(super) fn mark_references(function: &mut Function) {
    let is_reference = |node: &Node| matches!(node.root(), Some(Root::Local(local)) if function.locals[local.0].may_be_reference);
    let mut is_handed_on = false;
    function.body.walk(&mut |node| {
        let mut others = node.children();
        match &node.kind {
            Kind::Op(_, Spelling::Infix(_) | Spelling::Prefix(_) | Spelling::Cast(_), _)
            | Kind::Index(..)
            | Kind::Member(..) => return,
            Kind::Rust(rust) if rust.effect == Effect::Format => return,
            Kind::Match(..) => _ = others.remove(0),
            _ => {}
        }
        is_handed_on |= others.into_iter().any(is_reference);
    });
    for local in &mut function.locals {
        local.may_be_reference &= is_handed_on;
        local.mutable |= local.may_be_reference;
    }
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
        let references = function.locals.iter().enumerate().filter(|own| own.1.may_be_reference);
        writes.escaped.extend(references.map(|(at, _)| Root::Local(LocalId(at))));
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
                unseen |= rust.template.is_none() || rust.effect.is_macro();
                match rust.effect {
                    Effect::Borrow { mutable: true } | Effect::Mutation => {
                        lent = children.get(..1).unwrap_or_default()
                    }
                    Effect::Anything => {
                        lent = &children;
                        if rust.exits.as_ref().is_some_and(|exits| exits.is_guess) {
                            self.given_to_macros
                                .extend(lent.iter().filter_map(|child| child.root()));
                        }
                    }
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
