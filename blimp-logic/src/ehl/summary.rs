//! Observable arrays, summed up by bounds.
//!
//! The elements of an array are compared with the same variables, so their bits are interleaved,
//! and then independent facts about them take exponential room. An attempt can leave them out of
//! its diagrams, and keep for each array the hull of all that is ever stored in it. It is repeated
//! until no hull grows, so in its last pass each holds every value that is read.

use std::collections::BTreeMap;

use blimp_lang::ir::{Expr, Interval, Model, Role, Step, Stmt, Type, Var};

/// An array with fewer scalars than this stays in the diagrams.
const LARGE: usize = 5;
/// After so many passes, a hull that still grows becomes the whole type.
const PATIENCE: usize = 3;

#[derive(Clone, Default)]
pub(crate) struct Summary {
    /// The index of the field that each variable is an element of, or a copy of one.
    members: BTreeMap<Var, usize>,
    hulls: BTreeMap<usize, Interval>,
    passes: usize,
    grown: bool,
}

impl Summary {
    pub fn new(model: &Model) -> Self {
        let is_wide = |var: &&Var| model[**var].range.bits() > 2;
        let mut members = BTreeMap::new();
        for (at, field) in model.fields.iter().enumerate() {
            let is_large =
                !field.hidden && matches!(field.ty, Type::Array(..)) && field.vars.len() >= LARGE;
            members.extend(
                field.vars.iter().filter(|_| is_large).filter(is_wide).map(|var| (*var, at)),
            );
        }
        let mut copies = BTreeMap::new();
        model.walk(&mut |stmt| match stmt {
            Stmt::Local(Step::Set(copy, Expr::Var(source)))
                if model[*copy].role == Role::Register || !model[*copy].mutable =>
            {
                _ = copies.insert(*copy, *source)
            }
            _ => {}
        });
        copies.into_iter().for_each(|(copy, source)| {
            members.extend(members.get(&source).map(|field| (copy, *field)))
        });
        Self { members, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub(super) fn has(&self, var: Var) -> bool {
        self.members.contains_key(&var)
    }

    pub(super) fn bounds(&self, model: &Model, var: Var) -> Option<Interval> {
        let hull = self.hulls.get(self.members.get(&var)?).copied();
        Some(hull.unwrap_or(Interval::ALL).clamped(model[var].range))
    }

    /// Notes that `var`, which it has, gets a value within `bounds`.
    pub(super) fn store(&mut self, var: Var, bounds: Interval) {
        let hull = self.hulls.entry(self.members[&var]).or_insert(bounds);
        if !bounds.within(*hull) {
            (*hull, self.grown) =
                (if self.passes < PATIENCE { hull.hull(bounds) } else { Interval::ALL }, true);
        }
    }

    /// What to start another pass with, if one is needed.
    pub(super) fn next_pass(&self) -> Option<Self> {
        self.grown.then(|| Self { passes: self.passes + 1, grown: false, ..self.clone() })
    }
}
