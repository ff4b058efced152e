//! The order of the bits, which decides how large the diagrams are.
//!
//! Variables that meet in arithmetic have their bits interleaved, most significant first, and the
//! copies of a bit are next to each other. A variable that is scaled by a constant is shifted to
//! match. Flags go on top, then indices, then narrow groups, then wide ones.

use std::collections::BTreeMap;

use blimp_lang::ir::{Binary, Expr, Interval, Model, Question, Role, Spec, Step, Stmt, Var};

/// Which world a hidden variable belongs to. An observable one has only `A` and `NEXT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side(u32);

impl Side {
    pub const A: Self = Self(0);
    /// The new value of a variable, during an assignment.
    pub const NEXT: Self = Self(1);
    pub const B: Self = Self(2);
    /// A witness, while it is sought.
    pub const C: Self = Self(3);
    /// Witnesses that are kept.
    pub const KEPT: [Self; 2] = [Self(4), Self(5)];
}

/// The first levels belong to no variable. They number beliefs that must be kept apart.
pub(super) const TAG_LEVELS: u32 = 24;

pub(super) struct Order {
    /// The level of each bit of each variable, least significant first, for [`Side::A`].
    bits: Vec<Vec<u32>>,
    hidden: Vec<bool>,
    /// The group of each variable, and its shift within that.
    places: Vec<(usize, i32)>,
    pub levels: usize,
}

fn width(range: Interval) -> usize {
    (i128::BITS + u32::from(range.lo < 0) - range.hi.max(!range.lo).max(0).leading_zeros()) as usize
}

/// A variable, and how many places above its own bits those of some value belong.
type Place = Option<(Var, i32)>;

struct Groups<'a> {
    model: &'a Model,
    /// For each variable another of its group, and how many places above that one's its bits are.
    parent: Vec<(usize, i32)>,
    /// Variables that pick among others.
    selectors: Vec<Var>,
}

impl Groups<'_> {
    fn find(&mut self, mut at: usize) -> (usize, i32) {
        let mut shift = 0;
        while self.parent[at].0 != at {
            let (above, further) = (self.parent[at], self.parent[self.parent[at].0]);
            self.parent[at] = (further.0, above.1 + further.1);
            (at, shift) = (further.0, shift + self.parent[at].1);
        }
        (at, shift)
    }

    fn unite(&mut self, a: Place, b: Place) -> Place {
        if let (Some(a), Some(b)) = (a, b) {
            let mut both = [a, b].map(|(var, shift)| {
                let (root, own) = self.find(var.0);
                (root, own + shift)
            });
            both.sort_unstable();
            if both[0].0 != both[1].0 {
                self.parent[both[1].0] = (both[0].0, both[0].1 - both[1].1);
            }
        }
        a.or(b)
    }

    /// Unites the variables that meet within `expr`, and returns where the bits of its value belong.
    fn meet(&mut self, expr: &Expr) -> Place {
        use Binary as B;
        let parts: Vec<_> = expr.operands().iter().map(|operand| self.meet(operand)).collect();
        let is_flag = self.model.range_of(expr).within(Interval::BOOL);
        let constant = |at: usize| expr.operands().get(at).and_then(Expr::as_const);
        let shifted = |at: usize, by: i32| parts[at].map(|(var, shift)| (var, shift + by));
        let log = |factor: i128| factor.unsigned_abs().checked_ilog2().unwrap_or(0) as i32;
        let selector = match expr {
            Expr::Select(all)
                if matches!(all[1], Expr::Select(_)) || matches!(all[2], Expr::Select(_)) =>
            {
                &all[..1]
            }
            Expr::Binary(B::Shl | B::Shr, both) => &both[1..],
            _ => &[],
        };
        selector.iter().for_each(|selector| selector.reads(&mut |var| self.selectors.push(var)));
        match (expr, constant(0), constant(1)) {
            (Expr::Var(var), ..) => Some((*var, 0)),
            (Expr::Binary(B::Eq | B::Le, _), ..) => self.unite(parts[0], parts[1]).and(None),
            (Expr::Select(_), ..) => self.unite(parts[1], parts[2]),
            (Expr::Lookup(..) | Expr::Foreign(..), ..) => None,
            (Expr::Binary(B::Div | B::DivEuclid, _), _, Some(divisor)) => shifted(0, log(divisor)),
            (Expr::Binary(B::Mul, _), _, Some(factor)) => shifted(0, -log(factor)),
            (Expr::Binary(B::Mul, _), Some(factor), _) => shifted(1, -log(factor)),
            (Expr::Binary(B::Shr, _), _, amount) => {
                shifted(0, amount.unwrap_or(0).clamp(0, 63) as i32)
            }
            (Expr::Binary(B::Shl, _), _, amount) => {
                shifted(0, -(amount.unwrap_or(0).clamp(0, 63) as i32))
            }
            (Expr::Binary(..), ..) if is_flag => None,
            _ => parts.into_iter().fold(None, |all, part| self.unite(all, part)),
        }
    }

    fn step(&mut self, step: &Step) {
        step.walk(&mut |step| {
            for expr in step.exprs() {
                let value = self.meet(expr);
                self.unite(step.target().map(|var| (var, 0)), value);
            }
        });
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Local(step) | Stmt::Worlds(step) => self.step(step),
            Stmt::Observe { value, reading, .. } => {
                _ = self.meet(&value.clone().binary(Binary::Eq, reading.clone()))
            }
            Stmt::Query(query) => {
                query.prelude.iter().for_each(|step| self.step(step));
                let value = self.meet(&query.value);
                self.unite(Some((query.result, 0)), value);
                if let Question::EveryPair(twins) = &query.question {
                    twins
                        .iter()
                        .for_each(|(own, twin)| _ = self.unite(Some((*own, 0)), Some((*twin, 0))));
                }
            }
            Stmt::If(test, ..)
            | Stmt::Check { holds: test, .. }
            | Stmt::Exists { holds: test, .. }
            | Stmt::Invariant(Spec { holds: test, .. }) => _ = self.meet(test),
            _ => {}
        }
    }
}

impl Order {
    pub fn new(model: &Model) -> Self {
        let count = model.variables.len();
        let mut groups = Groups {
            model,
            parent: (0..count).map(|var| (var, 0)).collect(),
            selectors: Vec::new(),
        };
        model.walk(&mut |stmt| groups.stmt(stmt));
        let specs = model
            .invariants
            .iter()
            .chain(model.functions.iter().flat_map(|function| &function.ensures));
        specs.for_each(|spec| _ = groups.meet(&spec.holds));
        let mut members = BTreeMap::<_, Vec<_>>::new();
        let (roots, shifts): (Vec<_>, Vec<_>) = (0..count).map(|var| groups.find(var)).unzip();
        (0..count).for_each(|var| members.entry(roots[var]).or_default().push(var));

        let widths: Vec<_> = model.variables.iter().map(|variable| width(variable.range)).collect();
        let widest = |group: &[usize]| group.iter().map(|var| widths[*var]).max().unwrap_or(0);
        let mut members: Vec<_> = members.into_values().collect();
        let selects =
            |group: &[usize]| groups.selectors.iter().any(|var| roots[var.0] == roots[group[0]]);
        members.sort_by_cached_key(|group| (widest(group) > 2, !selects(group), widest(group) > 6));
        let hidden: Vec<_> =
            model.variables.iter().map(|variable| variable.role == Role::Hidden).collect();
        let mut order = Self {
            bits: widths.iter().map(|width| vec![0; *width]).collect(),
            hidden,
            places: roots.iter().copied().zip(shifts.iter().copied()).collect(),
            levels: TAG_LEVELS as usize,
        };
        for group in members {
            let mut bits: Vec<_> =
                group.iter().flat_map(|&var| (0..widths[var]).map(move |bit| (var, bit))).collect();
            bits.sort_by_key(|(var, bit)| -(*bit as i32 + shifts[*var]));
            for (var, bit) in bits {
                order.bits[var][bit] = order.levels as u32;
                order.levels += if order.hidden[var] { 6 } else { 2 };
            }
        }
        order
    }

    /// Whether comparing the two is cheap.
    pub fn are_aligned(&self, a: Var, b: Var) -> bool {
        self.places[a.0] == self.places[b.0]
    }

    /// The levels of `var`, least significant first.
    pub fn of(&self, var: Var, side: Side) -> impl Iterator<Item = u32> {
        let offset = if self.hidden[var.0] || side == Side::NEXT { side.0 } else { 0 };
        self.bits[var.0].iter().map(move |level| level + offset)
    }
}
