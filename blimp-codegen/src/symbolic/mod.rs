//! Runs the steps of a pass on a whole row at once, and records the code that does the same.
//!
//! The lane and each choice start as *axes* of a [`Region`](region::Region). Sums, comparisons
//! and branches on them only add constraints, and an axis that is no longer read is projected
//! away: that is how an observation is pushed back through its noise. Where an operation needs one
//! value, a loop is opened, over pieces of an axis or over each value. The result is one nest of
//! loops and tests, with no code repeated.

mod draws;
mod nest;
mod region;
mod splitting;
mod steps;
mod term;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use blimp_lang::ir::{Binary, Expr, Interval, Model, Role, SiteId, Var};

pub(crate) use draws::{Factor, Stretch};
pub(crate) use nest::{Input, Item, Loop, Miss};
pub(crate) use term::{Node, Term, Terms};

use region::Region;

type Values = BTreeMap<Var, Term>;

pub(crate) struct Machine<'a> {
    pub terms: Terms<'a>,
    /// The code so far. Each loop is open to the end.
    pub items: Vec<Item>,
    pub inputs: Vec<Input>,
    /// The place of each filter, by its number.
    pub filters: Vec<SiteId>,
    pub checks: u32,
    level: usize,
    /// The worlds in hand. There is always one, except while a filter is being applied.
    region: Region,
    values: Values,
    /// The values on the other side of each open branch.
    suspended: Vec<Values>,
    /// The condition of each open branch.
    conditions: Vec<Term>,
    /// The filter that the region has not been tested against.
    untested: Option<u32>,
    /// What terms have been found to equal.
    equals: BTreeMap<Term, Term>,
    /// The terms that `equals` has nothing more to say about.
    current: BTreeSet<Term>,
    /// For an axis that was chosen in a branch, the condition under which its value matters.
    matters: HashMap<Term, Term>,
    registers: HashMap<Var, Term>,
    /// What is kept if paths are counted.
    weighing: Option<draws::Weighing>,
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            terms: Terms::new(model),
            items: Vec::new(),
            inputs: Vec::new(),
            filters: Vec::new(),
            checks: 0,
            level: 0,
            region: Region::default(),
            values: Values::new(),
            suspended: Vec::new(),
            conditions: Vec::new(),
            untested: None,
            equals: BTreeMap::new(),
            current: BTreeSet::new(),
            matters: HashMap::new(),
            registers: HashMap::new(),
            weighing: None,
        }
    }

    pub fn input(&mut self, input: Input, range: Interval) -> Term {
        let level = if matches!(input, Input::Register(_)) { 0 } else { self.level };
        self.inputs.push(input);
        self.terms.input(self.inputs.len() - 1, range, level)
    }

    /// Opens a loop over the rows, and returns its number.
    pub fn open_rows(&mut self) -> usize {
        self.level += 1;
        self.items.push(Item::Rows(self.level));
        self.level
    }

    /// A new axis with each value of `lo..=hi`, which has one.
    pub fn interval(&mut self, lo: Term, hi: Term, range: Interval) -> Term {
        let axis = self.terms.axis(range);
        self.confine(Terms::TRUE, axis, lo, hi, false);
        axis
    }

    fn confine(&mut self, guard: Term, value: Term, lo: Term, hi: Term, fresh: bool) {
        for gap in [self.terms.minus(value, lo), self.terms.minus(hi, value)] {
            self.region.constrain(&mut self.terms, guard, gap, fresh);
        }
    }

    pub fn set(&mut self, var: Var, value: Term) {
        self.values.insert(var, value);
    }

    /// A variable that has not been assigned is at the start of its range.
    pub fn get(&mut self, var: Var) -> Term {
        let range = self.terms.model[var].range;
        if self.terms.model[var].role == Role::Hidden {
            let value =
                self.values.get(&var).copied().unwrap_or_else(|| self.terms.constant(range.lo));
            return self.refresh(value);
        }
        let known = self.registers.get(&var).copied();
        let term = known.unwrap_or_else(|| self.input(Input::Register(var), range));
        self.registers.insert(var, term);
        term
    }

    pub fn evaluate(&mut self, expr: &Expr) -> Term {
        let operands: Vec<_> =
            expr.operands().iter().map(|operand| self.evaluate(operand)).collect();
        let term = match (expr, &operands[..]) {
            (Expr::Const(value), _) => self.terms.constant(*value),
            (Expr::Var(var), _) => self.get(*var),
            (Expr::Unary(op, _), &[a]) => self.terms.unary(*op, a),
            (Expr::Binary(op, _), &[a, b]) => self.terms.binary(*op, a, b),
            (Expr::Select(_), &[test, yes, no]) => {
                let test = self.truth(test);
                self.terms.select(test, yes, no)
            }
            (Expr::Lookup(table, _), &[index]) => self.terms.lookup(*table, index),
            (Expr::Foreign(table, _), _) => self.terms.foreign(*table, operands),
            _ => Terms::FALSE,
        };
        self.refresh(term)
    }

    /// `term`, which is 0 or 1, in a form whose range shows it.
    fn truth(&mut self, term: Term) -> Term {
        if self.terms.is_boolean(term) {
            term
        } else {
            self.terms.binary(Binary::Le, Terms::TRUE, term)
        }
    }

    /// Records that from here on `term` is `value`.
    fn equate(&mut self, term: Term, value: Term) -> Term {
        self.equals.insert(term, value);
        self.current.clear();
        value
    }

    /// `term` with all that has been found since it was made.
    fn refresh(&mut self, term: Term) -> Term {
        if !self.terms[term].symbolic || self.current.contains(&term) {
            return term;
        }
        let next = self.equals.get(&term).copied().unwrap_or_else(|| {
            let old = self.terms[term].node.operands();
            let new: Vec<_> = old.iter().map(|operand| self.refresh(*operand)).collect();
            if new == old { term } else { self.terms.rebuild(term, &new) }
        });
        if next == term {
            self.current.insert(term);
            return term;
        }
        let mut latest = self.refresh(next);
        if self.terms.is_boolean(term) {
            latest = self.truth(latest);
        }
        // Remembering the step keeps `term` from taking another route past a later equation.
        self.equals.insert(term, latest);
        latest
    }
}
