//! Expressions, and the one definition of each operator: on values, and on intervals.

use std::sync::Arc;

use super::{ForeignId, IntType, Interval, Model, TableId, Var};

/// A total function of variables. Booleans are 0 and 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A number.
    Const(i128),
    /// A variable.
    Var(Var),
    /// An operator with one operand.
    Unary(Unary, Arc<Expr>),
    /// An operator with two.
    Binary(Binary, Arc<[Expr; 2]>),
    /// The second if the first is true, or else the third.
    Select(Arc<[Expr; 3]>),
    /// See [`Table::at`](super::Table::at).
    Lookup(TableId, Arc<Expr>),
    /// A read of a [`Foreign`](super::Foreign) table, with one index for each dimension.
    Foreign(ForeignId, Arc<[Expr]>),
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Unary {
    /// Negates a boolean.
    Not,
    /// Keeps the low bits, as `as` does.
    Wrap(IntType),
    /// Counts the ones among the low 64 bits.
    CountOnes,
}

impl Unary {
    /// Its value.
    #[must_use]
    pub fn apply(self, a: i128) -> i128 {
        match self {
            Self::Not => (a == 0).into(),
            Self::Wrap(ty) => ty.wrap(a),
            Self::CountOnes => (a as u64).count_ones().into(),
        }
    }

    /// Holds its value for every operand in `a`.
    #[must_use]
    pub fn over(self, a: Interval) -> Interval {
        match (self, a.as_point()) {
            (_, Some(a)) => Interval::point(self.apply(a)),
            (Self::Not, _) => Interval::BOOL,
            (Self::Wrap(ty), _) if a.within(ty.range()) => a,
            (Self::Wrap(ty), _) => ty.range(),
            (Self::CountOnes, _) if a.lo < 0 => Interval::new(0, 64),
            (Self::CountOnes, _) => Interval::new(0, Interval::new(0, a.hi).bits().into()),
        }
    }
}

/// An operator with two operands, on mathematical integers.
///
/// Results saturate at the ends of `i128`, far outside every type, so a range check on them is
/// still right. A zero divisor gives 0, and shifts are clamped to `0..=63`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// The low 64 bits of the product.
    MulLow,
    /// The exponent is clamped to `u32`.
    Pow,
    /// The low 64 bits of the power.
    PowLow,
    Div,
    Rem,
    DivEuclid,
    RemEuclid,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Min,
    Max,
    Eq,
    Le,
}

impl Binary {
    /// Its value.
    #[must_use]
    pub fn apply(self, a: i128, b: i128) -> i128 {
        let exponent = || b.clamp(0, u32::MAX.into()) as u32;
        match self {
            Self::Add => a.saturating_add(b),
            Self::Sub => a.saturating_sub(b),
            Self::Mul => a.saturating_mul(b),
            Self::MulLow => (a as u64).wrapping_mul(b as u64).into(),
            Self::Pow => a.saturating_pow(exponent()),
            Self::PowLow => (a as u64).wrapping_pow(exponent()).into(),
            Self::Div => a.checked_div(b).unwrap_or(0),
            Self::Rem => a.checked_rem(b).unwrap_or(0),
            Self::DivEuclid => a.checked_div_euclid(b).unwrap_or(0),
            Self::RemEuclid => a.checked_rem_euclid(b).unwrap_or(0),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a.saturating_mul(1 << b.clamp(0, 63)),
            Self::Shr => a >> b.clamp(0, 63),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Eq => (a == b).into(),
            Self::Le => (a <= b).into(),
        }
    }

    /// Holds its value for all operands in `a` and `b`.
    #[must_use]
    pub fn over(self, a: Interval, b: Interval) -> Interval {
        if let (Some(a), Some(b)) = (a.as_point(), b.as_point()) {
            return Interval::point(self.apply(a, b));
        }
        let corners = || a.corners(b, |a, b| self.apply(a, b));
        let around = |size: i128| Interval::new(-size, size);
        let largest_remainder = (b.magnitude() - 1).max(0);
        match self {
            Self::Add
            | Self::Sub
            | Self::Mul
            | Self::Shl
            | Self::Shr
            | Self::Min
            | Self::Max
            | Self::Le => corners(),
            Self::MulLow | Self::PowLow => IntType::U64.range(),
            Self::Pow => {
                let size = self.apply(a.magnitude().max(1), b.hi);
                let even = b.as_point().is_some_and(|b| b % 2 == 0);
                let lo = if a.lo >= 0 || even { 0 } else { -size - 1 };
                Interval::new(lo, size)
            }
            Self::Div | Self::DivEuclid if !b.contains(0) => corners(),
            Self::Div | Self::DivEuclid if a.lo >= 0 && b.lo >= 0 => Interval::new(0, a.hi),
            Self::Div | Self::DivEuclid => around(a.magnitude()),
            Self::Rem => a.hull(Interval::point(0)).clamped(around(largest_remainder)),
            Self::RemEuclid if a.lo >= 0 => Interval::new(0, largest_remainder.min(a.hi)),
            Self::RemEuclid => Interval::new(0, largest_remainder),
            Self::And if a.lo >= 0 && b.lo >= 0 => Interval::new(0, a.hi.min(b.hi)),
            Self::And if a.lo >= 0 => Interval::new(0, a.hi),
            Self::And if b.lo >= 0 => Interval::new(0, b.hi),
            Self::And | Self::Or | Self::Xor => {
                let both = a.hull(b);
                let top = both.hi.max(!both.lo).max(0);
                let ones = i128::MAX.checked_shr(top.leading_zeros() - 1).unwrap_or(0);
                Interval::new(if both.lo < 0 { !ones } else { 0 }, ones)
            }
            Self::Eq if a.hi < b.lo || b.hi < a.lo => Interval::point(0),
            Self::Eq => Interval::BOOL,
        }
    }
}

impl Expr {
    /// `false`, and zero.
    pub const FALSE: Self = Self::Const(0);
    /// `true`, and one.
    pub const TRUE: Self = Self::Const(1);

    /// Its value, if it is a constant.
    #[must_use]
    pub fn as_const(&self) -> Option<i128> {
        match self {
            Self::Const(value) => Some(*value),
            _ => None,
        }
    }

    /// Applies `op`, folding a constant.
    #[must_use]
    pub fn unary(self, op: Unary) -> Self {
        match self {
            Self::Const(a) => Self::Const(op.apply(a)),
            a => Self::Unary(op, Arc::new(a)),
        }
    }

    /// Applies `op`, folding constants.
    #[must_use]
    pub fn binary(self, op: Binary, other: Self) -> Self {
        match (op, self, other) {
            (_, Self::Const(a), Self::Const(b)) => Self::Const(op.apply(a, b)),
            (Binary::Add, Self::Const(0), a)
            | (Binary::Add, a, Self::Const(0))
            | (Binary::Mul, a, Self::Const(1)) => a,
            (Binary::Sub, a, Self::Const(0)) => a,
            (_, a, b) => Self::Binary(op, Arc::new([a, b])),
        }
    }

    /// `yes` if `self` is true, or else `no`.
    #[must_use]
    pub fn select(self, yes: Self, no: Self) -> Self {
        match self {
            Self::Const(0) => no,
            Self::Const(_) => yes,
            test => Self::Select(Arc::new([test, yes, no])),
        }
    }

    /// The negation of a boolean.
    #[must_use]
    pub fn negated(self) -> Self {
        self.unary(Unary::Not)
    }

    /// The conjunction of booleans.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Const(a), b) | (b, Self::Const(a)) => Self::Const(a).select(b, Self::FALSE),
            (a, b) => a.binary(Binary::And, b),
        }
    }

    /// The disjunction of booleans.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Const(a), b) | (b, Self::Const(a)) => Self::Const(a).select(Self::TRUE, b),
            (a, b) => a.binary(Binary::Or, b),
        }
    }

    /// Whether it is in `range`.
    #[must_use]
    pub fn within(self, range: Interval) -> Self {
        let above = Self::Const(range.lo).binary(Binary::Le, self.clone());
        above.and(self.binary(Binary::Le, Self::Const(range.hi)))
    }

    /// Its operands.
    #[must_use]
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Const(_) | Self::Var(_) => &[],
            Self::Unary(_, a) | Self::Lookup(_, a) => std::slice::from_ref(a),
            Self::Binary(_, operands) => operands.as_slice(),
            Self::Select(operands) => operands.as_slice(),
            Self::Foreign(_, indices) => indices,
        }
    }

    /// The same operator on other operands.
    #[must_use]
    pub fn map(&self, mut f: impl FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Const(_) | Self::Var(_) => self.clone(),
            Self::Unary(op, a) => f(a).unary(*op),
            Self::Binary(op, both) => f(&both[0]).binary(*op, f(&both[1])),
            Self::Select(all) => f(&all[0]).select(f(&all[1]), f(&all[2])),
            Self::Lookup(table, index) => Self::Lookup(*table, Arc::new(f(index))),
            Self::Foreign(table, indices) => Self::Foreign(*table, indices.iter().map(f).collect()),
        }
    }

    /// Whether it has at most `limit` nodes. The cost is bounded by `limit`.
    #[must_use]
    pub fn is_smaller_than(&self, mut limit: usize) -> bool {
        let mut open = vec![self];
        while let Some(next) = open.pop() {
            let Some(left) = limit.checked_sub(1) else { return false };
            limit = left;
            open.extend(next.operands());
        }
        true
    }

    /// Holds its value, given an interval for each variable.
    pub fn over(&self, model: &Model, vars: &impl Fn(Var) -> Interval) -> Interval {
        let over = |operand: &Self| operand.over(model, vars);
        match self {
            Self::Const(value) => Interval::point(*value),
            Self::Var(var) => vars(*var),
            Self::Unary(op, a) => op.over(over(a)),
            Self::Binary(op, both) => op.over(over(&both[0]), over(&both[1])),
            Self::Select(all) => match over(&all[0]).as_point() {
                Some(0) => over(&all[2]),
                Some(_) => over(&all[1]),
                None => over(&all[1]).hull(over(&all[2])),
            },
            Self::Lookup(table, index) => model[*table].over(over(index)),
            Self::Foreign(table, _) => model[*table].range,
        }
    }

    /// Whether it reads a variable that passes `test`.
    pub fn reads_any(&self, test: impl Fn(Var) -> bool) -> bool {
        let mut found = false;
        self.reads(&mut |var| found |= test(var));
        found
    }

    /// Calls `visit` with each variable that it reads.
    pub fn reads(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Self::Var(var) => visit(*var),
            _ => self.operands().iter().for_each(|e| e.reads(visit)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Binary::*;
    use super::*;

    #[test]
    fn interval_rules_hold_every_value() {
        let ends = [-9, -4, -1, 0, 1, 2, 3, 8];
        let intervals = || {
            let from = move |lo| ends.into_iter().map(move |hi| Interval::new(lo, hi));
            ends.into_iter().flat_map(from).filter(|i| i.lo <= i.hi)
        };
        let ops = [
            Add, Sub, Mul, MulLow, Pow, PowLow, Div, Rem, DivEuclid, RemEuclid, And, Or, Xor, Shl,
            Shr, Min, Max, Eq, Le,
        ];
        for a in intervals() {
            for x in a.lo..=a.hi {
                for op in [Unary::Not, Unary::Wrap(IntType::U8), Unary::CountOnes] {
                    assert!(op.over(a).contains(op.apply(x)), "{op:?} {x} in {a}");
                }
                for (op, b) in ops.iter().flat_map(|op| intervals().map(move |b| (op, b))) {
                    let held = (b.lo..=b.hi).all(|y| op.over(a, b).contains(op.apply(x, y)));
                    assert!(held, "{op:?} {x} in {a}, {b}");
                }
            }
        }
    }
}
