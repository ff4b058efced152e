//! Sets of states as diagrams, and the few operations that all reasoning is made of.
//!
//! Each operation can note how its result came about, so that a point of a set can be followed
//! back to the start.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::time::Instant;

use blimp_lang::ir::{Expr, Interval, Model, Role, Var};

use super::order::{Order, Side};
use super::{Attempt, Detail, Method, Summary};
use crate::bdd::{Bdd, Exhausted, FALSE, Levels, Node, Renaming, TRUE, Word};
use crate::constants::Constants;

/// Narrower ranges than some variables have by declaration.
pub(super) type Bounds = BTreeMap<Var, Interval>;

/// Levels to quantify, and their sorted list.
type Listed = (Levels, Rc<[u32]>);
/// Sides, each with the side that it moves to.
type Moves = Vec<(Side, Side)>;

/// A set of states, and the last thing that happened to it.
#[derive(Clone, Copy)]
pub(super) struct Set {
    pub node: Node,
    pub past: Option<usize>,
}

impl Set {
    pub const EMPTY: Self = Self::of(FALSE);

    /// A set that is not followed back.
    pub const fn of(node: Node) -> Self {
        Self { node, past: None }
    }

    pub fn is_empty(self) -> bool {
        self.node == FALSE
    }
}

/// How a set came from the one before it. Dropping points needs no note.
pub(super) enum Event {
    /// Nothing before this counts. If the set was only assumed, these are its variables.
    Start(Vec<Var>),
    /// A loop started a round.
    Round,
    /// These levels lost their values.
    Forgot(Rc<[u32]>),
    /// The variable took the value of its [`Side::NEXT`].
    Moved(Var, Side),
    /// It was joined with another set.
    Joined(Set),
    /// It is the part in which these levels have these values.
    Picked(Vec<(u32, bool)>),
    /// The function with this index was called.
    Called(usize),
    /// Ordinary Rust gave the variable a value.
    Given(Var),
}

/// Why the results of a [`Space`] mean nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    Exhausted(Exhausted),
    /// A table with this text is read that is no const, or is too large.
    Table(String),
    /// A product or a power may pass 127 bits.
    Width,
}

/// What all spaces of one proof share.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub model: &'a Model,
    pub constants: &'a Constants,
    pub memory: usize,
    pub deadline: Instant,
}

pub(super) struct Space<'a> {
    pub model: &'a Model,
    pub constants: &'a Constants,
    pub bdd: Bdd,
    pub order: Order,
    pub history: Vec<(Set, Event)>,
    /// Whether every expression must have its true value. If not, one that is too costly has any.
    pub exact: bool,
    /// Whether sets have one world, on [`Side::A`], and not a pair.
    pub single: bool,
    /// How many times one was given any value.
    pub approximations: usize,
    /// Whether that was ever for its cost.
    pub too_costly: bool,
    pub obstacle: Option<Obstacle>,
    /// Bounds that are known to hold wherever an expression is now evaluated.
    pub given: Bounds,
    pub summary: Summary,
    pub words: HashMap<(Expr, Side, Bounds), Option<Word>>,
    pub hidden: Rc<[Var]>,
    relations: HashMap<(Var, Side, Word), Node>,
    sets: HashMap<(Vec<Var>, Side), Listed>,
    worlds: HashMap<Side, Levels>,
    /// All the levels but those of one variable.
    others: HashMap<(Var, Side), Levels>,
    renamings: HashMap<(Option<Var>, Moves), Renaming>,
}

impl<'a> Space<'a> {
    pub fn new(
        Problem { model, constants, memory, deadline }: Problem<'a>,
        Attempt { method, detail, .. }: Attempt,
    ) -> Self {
        let order = Order::new(model);
        Self {
            model,
            constants,
            bdd: Bdd::new(order.levels, memory, deadline),
            order,
            history: Vec::new(),
            exact: detail == Detail::Precise || method == Method::Exact,
            single: detail == Detail::Worlds,
            approximations: 0,
            too_costly: false,
            obstacle: None,
            given: Bounds::new(),
            summary: Summary::default(),
            words: HashMap::new(),
            hidden: (0..model.variables.len())
                .map(Var)
                .filter(|var| model[*var].role == Role::Hidden)
                .collect(),
            relations: HashMap::new(),
            sets: HashMap::new(),
            worlds: HashMap::new(),
            others: HashMap::new(),
            renamings: HashMap::new(),
        }
    }

    /// Why its results mean nothing, if so.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.obstacle.clone().or(self.bdd.exhausted.map(Obstacle::Exhausted))
    }

    pub fn is_sound(&self) -> bool {
        self.bdd.exhausted.is_none() && self.obstacle.is_none()
    }

    pub fn is_hidden(&self, var: Var) -> bool {
        self.model[var].role == Role::Hidden
    }

    pub fn variable(&mut self, var: Var, side: Side) -> Word {
        let bits = self.order.of(var, side).map(|level| self.bdd.variable(level));
        Word(bits.chain((self.model[var].range.lo >= 0).then_some(FALSE)).collect())
    }

    pub fn within(&mut self, var: Var, side: Side, Interval { lo, hi }: Interval) -> Node {
        let word = self.variable(var, side);
        let above = self.bdd.at_most(&Word::constant(lo), &word);
        let below = self.bdd.at_most(&word, &Word::constant(hi));
        self.bdd.and(above, below)
    }

    pub fn is(&mut self, var: Var, side: Side, value: i128) -> Node {
        self.relation(var, side, Word::constant(value))
    }

    fn relation(&mut self, var: Var, side: Side, value: Word) -> Node {
        let key = (var, side, value);
        let known = self.relations.get(&key).copied();
        known.unwrap_or_else(|| {
            let target = self.variable(var, side);
            let relation = self.bdd.equal(&target, &key.2);
            *self.relations.entry(key).or_insert(relation)
        })
    }

    /// The least and the greatest value of `var` in `node`.
    pub fn bounds(&mut self, node: Node, var: Var, side: Side) -> Interval {
        let made = || {
            let own: Vec<_> = self.order.of(var, side).collect();
            self.bdd.levels(&Vec::from_iter(
                (0..self.order.levels as u32).filter(|level| !own.contains(level)),
            ))
        };
        let others = *self.others.entry((var, side)).or_insert_with(made);
        let (node, word) = (self.bdd.exists(others, node), self.variable(var, side));
        let [lo, hi] = [false, true].map(|greatest| self.bdd.extreme(node, &word, greatest));
        Interval::new(lo, hi.max(lo)).clamped(self.model[var].range)
    }

    fn levels(&mut self, vars: &[Var], side: Side) -> Listed {
        let made = || {
            let mut levels: Vec<_> =
                vars.iter().flat_map(|var| self.order.of(*var, side)).collect();
            levels.sort_unstable();
            (self.bdd.levels(&levels), levels.into())
        };
        self.sets.entry((vars.to_vec(), side)).or_insert_with(made).clone()
    }

    /// Whether some world on `side` makes both true.
    pub fn some(&mut self, side: Side, a: Node, b: Node) -> Node {
        let known = self.worlds.get(&side).copied();
        let levels = known.unwrap_or_else(|| self.levels(&self.hidden.clone(), side).0);
        self.worlds.insert(side, levels);
        self.bdd.exists_and(levels, a, b)
    }

    /// Moves `only`, or else every hidden variable, from the first side of each pair to the second.
    fn moved(&mut self, node: Node, only: Option<Var>, pairs: &[(Side, Side)]) -> Node {
        let made = || {
            let (vars, order) =
                (if only.is_some() { only.as_slice() } else { &self.hidden }, &self.order);
            let levels = |var: &Var| {
                let var = *var;
                pairs
                    .iter()
                    .flat_map(move |(from, to)| order.of(var, *from).zip(order.of(var, *to)))
            };
            self.bdd.renaming(vars.iter().flat_map(levels))
        };
        let renaming = *self.renamings.entry((only, pairs.to_vec())).or_insert_with(made);
        self.bdd.rename(renaming, node)
    }

    pub fn rename(&mut self, node: Node, pairs: &[(Side, Side)]) -> Node {
        self.moved(node, None, pairs)
    }

    /// `node`, which came from `before` by `event`.
    pub fn after(&mut self, before: Set, event: Event, node: Node) -> Set {
        if before.past.is_none() && !matches!(event, Event::Start(_)) || node == FALSE {
            return Set::of(node);
        }
        // A step of the history costs about as much as two nodes.
        self.bdd.charge(2 + if let Event::Picked(values) = &event { values.len() / 4 } else { 0 });
        self.history.push((before, event));
        Set { node, past: Some(self.history.len() - 1) }
    }

    pub fn note(&mut self, set: Set, event: Event) -> Set {
        self.after(set, event, set.node)
    }

    pub fn and(&mut self, set: Set, test: Node) -> Set {
        Set { node: self.bdd.and(set.node, test), ..set }
    }

    pub fn and_not(&mut self, set: Set, test: Node) -> Set {
        Set { node: self.bdd.and_not(set.node, test), ..set }
    }

    /// A point of both is followed back through `first`.
    pub fn join(&mut self, first: Set, second: Set) -> Set {
        if first.is_empty() || second.is_empty() {
            return if first.is_empty() { second } else { first };
        }
        let node = self.bdd.or(first.node, second.node);
        self.after(first, Event::Joined(second), node)
    }

    pub fn forget(&mut self, set: Set, vars: &[Var], side: Side) -> Set {
        if vars.is_empty() || set.is_empty() {
            return set;
        }
        let (levels, list) = self.levels(vars, side);
        let node = self.bdd.exists(levels, set.node);
        self.after(set, Event::Forgot(list), node)
    }

    /// Gives each of `vars` any value in its range.
    pub fn havoc(&mut self, set: Set, vars: &[Var], side: Side) -> Set {
        let mut ranges = TRUE;
        for var in vars.iter().rev() {
            let range = self.model[*var].range;
            // All the patterns of its bits are values.
            if range.count() != 1 << self.order.of(*var, side).count() {
                let within = self.within(*var, side, range);
                ranges = self.bdd.and(ranges, within);
            }
        }
        let set = self.forget(set, vars, side);
        self.and(set, ranges)
    }

    pub fn assign(&mut self, set: Set, var: Var, value: &Expr, side: Side) -> Set {
        if self.summary.has(var) {
            let range = self.range(set.node, value, side).clamped(self.model[var].range);
            self.summary.store(var, range);
            return set;
        }
        let Some(word) = self.word(set.node, value, side) else {
            let range = self.range(set.node, value, side).clamped(self.model[var].range);
            let (set, within) = (self.forget(set, &[var], side), self.within(var, side, range));
            return self.and(set, within);
        };
        if !value.reads_any(|read| read == var) {
            let (set, relation) = (self.forget(set, &[var], side), self.relation(var, side, word));
            return self.and(set, relation);
        }
        let relation = self.relation(var, Side::NEXT, word);
        let both = self.and(set, relation);
        let new = self.forget(both, &[var], side);
        let node = self.moved(new.node, Some(var), &[(Side::NEXT, side)]);
        self.after(new, Event::Moved(var, side), node)
    }

    /// The value of `var` at `point`.
    pub fn value(&self, point: &[bool], var: Var, side: Side) -> i128 {
        let bits: Vec<_> = self.order.of(var, side).map(|level| point[level as usize]).collect();
        let negative = self.model[var].range.lo < 0 && bits.last() == Some(&true);
        bits.iter().rev().fold(-i128::from(negative), |value, bit| value << 1 | i128::from(*bit))
    }
}
