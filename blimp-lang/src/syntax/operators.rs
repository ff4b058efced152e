//! Rust's operators and integer methods: their spelling, their types, and their meaning in the IR.

use crate::ir::{Arithmetic, Binary, Cause, Enum, Expr, IntType, Interval, Scalar, Type, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    /// One that the IR has too: arithmetic, bits, shifts, `min` and `max`.
    Plain(Binary),
    /// `add_signed` and its like, whose second operand has the other signedness.
    Mixed {
        op: Binary,
        by_signed: bool,
    },
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Neg,
    Not,
    Abs,
    UnsignedAbs,
    AbsDiff,
    Clamp,
    Signum,
    IsPositive,
    IsNegative,
    CountOnes,
    CountZeros,
    /// `as`.
    Cast,
    /// `from` and `into`.
    Convert,
}

/// What happens to a result that does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Checked,
    Saturating,
    Wrapping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Op {
    pub operator: Operator,
    pub mode: Mode,
}

/// The type of an operand or a result, given that of the first operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Related {
    Same,
    Twin,
    Unsigned,
    U32,
    Bool,
    /// Any integer type.
    Free,
}

/// What an operation does, given its operands.
pub(crate) struct Meaning {
    /// What must hold first, the value to blame if it does not, and why.
    pub precondition: Option<(Expr, Option<Expr>, Cause)>,
    /// A value that must fit in the type.
    pub must_fit: Option<(Expr, IntType)>,
    pub value: Expr,
}

const METHODS: [(&str, Operator); 15] = [
    ("abs", Operator::Abs),
    ("abs_diff", Operator::AbsDiff),
    ("unsigned_abs", Operator::UnsignedAbs),
    ("min", Operator::Plain(Binary::Min)),
    ("max", Operator::Plain(Binary::Max)),
    ("clamp", Operator::Clamp),
    ("signum", Operator::Signum),
    ("is_positive", Operator::IsPositive),
    ("is_negative", Operator::IsNegative),
    ("pow", Operator::Plain(Binary::Pow)),
    ("count_ones", Operator::CountOnes),
    ("count_zeros", Operator::CountZeros),
    ("rem_euclid", Operator::Plain(Binary::RemEuclid)),
    ("div_euclid", Operator::Plain(Binary::DivEuclid)),
    ("into", Operator::Convert),
];

/// What may follow `saturating_`, `wrapping_` or `checked_`.
const FAMILY: [(&str, Operator); 16] = [
    ("add", Operator::Plain(Binary::Add)),
    ("sub", Operator::Plain(Binary::Sub)),
    ("mul", Operator::Plain(Binary::Mul)),
    ("div", Operator::Plain(Binary::Div)),
    ("rem", Operator::Plain(Binary::Rem)),
    ("div_euclid", Operator::Plain(Binary::DivEuclid)),
    ("rem_euclid", Operator::Plain(Binary::RemEuclid)),
    ("pow", Operator::Plain(Binary::Pow)),
    ("shl", Operator::Plain(Binary::Shl)),
    ("shr", Operator::Plain(Binary::Shr)),
    ("neg", Operator::Neg),
    ("abs", Operator::Abs),
    ("add_signed", Operator::Mixed { op: Binary::Add, by_signed: true }),
    ("add_unsigned", Operator::Mixed { op: Binary::Add, by_signed: false }),
    ("sub_signed", Operator::Mixed { op: Binary::Sub, by_signed: true }),
    ("sub_unsigned", Operator::Mixed { op: Binary::Sub, by_signed: false }),
];

impl From<Operator> for Op {
    fn from(operator: Operator) -> Self {
        let mode = Mode::Checked;
        Self { operator, mode }
    }
}

impl Op {
    /// The operator, and whether it assigns too. `&&` and `||` are not operators here.
    pub fn infix(op: &syn::BinOp) -> Option<(Self, bool)> {
        use syn::BinOp as B;
        let plain = |binary, assigns| (Operator::Plain(binary), assigns);
        let (operator, assigns) = match op {
            B::Add(_) | B::AddAssign(_) => plain(Binary::Add, matches!(op, B::AddAssign(_))),
            B::Sub(_) | B::SubAssign(_) => plain(Binary::Sub, matches!(op, B::SubAssign(_))),
            B::Mul(_) | B::MulAssign(_) => plain(Binary::Mul, matches!(op, B::MulAssign(_))),
            B::Div(_) | B::DivAssign(_) => plain(Binary::Div, matches!(op, B::DivAssign(_))),
            B::Rem(_) | B::RemAssign(_) => plain(Binary::Rem, matches!(op, B::RemAssign(_))),
            B::Shl(_) | B::ShlAssign(_) => plain(Binary::Shl, matches!(op, B::ShlAssign(_))),
            B::Shr(_) | B::ShrAssign(_) => plain(Binary::Shr, matches!(op, B::ShrAssign(_))),
            B::BitAnd(_) => plain(Binary::And, false),
            B::BitOr(_) => plain(Binary::Or, false),
            B::BitXor(_) => plain(Binary::Xor, false),
            B::BitAndAssign(_) => plain(Binary::And, true),
            B::BitOrAssign(_) => plain(Binary::Or, true),
            B::BitXorAssign(_) => plain(Binary::Xor, true),
            B::Eq(_) => (Operator::Eq, false),
            B::Ne(_) => (Operator::Ne, false),
            B::Lt(_) => (Operator::Lt, false),
            B::Le(_) => (Operator::Le, false),
            B::Gt(_) => (Operator::Gt, false),
            B::Ge(_) => (Operator::Ge, false),
            _ => return None,
        };
        Some((operator.into(), assigns))
    }

    /// The method called `name` that has `operands` operands, counting its receiver.
    pub fn method(name: &str, operands: usize) -> Option<Self> {
        let (mode, table, name) = match name.split_once('_') {
            Some(("saturating", rest)) => (Mode::Saturating, &FAMILY[..], rest),
            Some(("wrapping", rest)) => (Mode::Wrapping, &FAMILY[..], rest),
            _ => (Mode::Checked, &METHODS[..], name),
        };
        let operator = table.iter().find(|entry| entry.0 == name)?.1;
        let op = Self { operator, mode };
        (op.signature().0.len() + 1 == operands).then_some(op)
    }

    pub fn method_names() -> impl Iterator<Item = String> {
        let family = |mode| FAMILY.iter().map(move |entry| format!("{mode}_{}", entry.0));
        let plain = METHODS.iter().map(|entry| entry.0.to_owned());
        plain.chain(family("saturating")).chain(family("wrapping"))
    }

    /// The name of the method that gives `None` where this operation overflows.
    pub fn checked_method(self) -> Option<String> {
        let entry = FAMILY.iter().find(|entry| entry.1 == self.operator)?;
        Some(format!("checked_{}", entry.0))
    }

    /// The same operator on real numbers, if they have it.
    pub fn on_reals(self) -> Option<Arithmetic> {
        let (Operator::Plain(op), Mode::Checked) = (self.operator, self.mode) else { return None };
        Some(match op {
            Binary::Add => Arithmetic::Add,
            Binary::Sub => Arithmetic::Sub,
            Binary::Mul => Arithmetic::Mul,
            Binary::Div => Arithmetic::Div,
            Binary::Min => Arithmetic::Min,
            Binary::Max => Arithmetic::Max,
            _ => return None,
        })
    }

    /// The types of the operands after the first, and of the result.
    pub fn signature(self) -> (&'static [Related], Related) {
        use {Operator as O, Related as R};
        match self.operator {
            O::Plain(Binary::Shl | Binary::Shr) if self.mode == Mode::Checked => {
                (&[R::Free], R::Same)
            }
            O::Plain(Binary::Shl | Binary::Shr | Binary::Pow) => (&[R::U32], R::Same),
            O::Plain(_) => (&[R::Same], R::Same),
            O::Mixed { .. } => (&[R::Twin], R::Same),
            O::Eq | O::Ne | O::Lt | O::Le | O::Gt | O::Ge => (&[R::Same], R::Bool),
            O::Neg | O::Not | O::Abs | O::Signum => (&[], R::Same),
            O::UnsignedAbs => (&[], R::Unsigned),
            O::AbsDiff => (&[R::Same], R::Unsigned),
            O::Clamp => (&[R::Same, R::Same], R::Same),
            O::IsPositive | O::IsNegative => (&[], R::Bool),
            O::CountOnes | O::CountZeros => (&[], R::U32),
            O::Cast | O::Convert => (&[], R::Free),
        }
    }

    /// Whether Rust has it on `ty`. Its own methods come before those of any trait, so one that
    /// it lacks, such as `abs` on a `u8`, is the user's.
    pub fn exists_on(self, ty: IntType) -> bool {
        use {Binary as B, Operator as O};
        match (self.operator, self.mode) {
            (O::Neg, Mode::Wrapping) => true,
            (O::Neg | O::Abs | O::UnsignedAbs | O::Signum | O::IsPositive | O::IsNegative, _) => {
                ty.is_signed()
            }
            (O::Mixed { by_signed, .. }, _) => by_signed != ty.is_signed(),
            (O::Plain(op), Mode::Saturating) => {
                matches!(op, B::Add | B::Sub | B::Mul | B::Div | B::Pow)
            }
            _ => true,
        }
    }

    /// Its meaning on operands of type `ty`, or `None` if Rust has no such operation built in.
    pub fn meaning(
        self,
        ty: &Type,
        result: &Type,
        operands: &[Vec<Expr>],
        enums: &[Enum],
    ) -> Option<Meaning> {
        use Operator as O;
        let total = |value| Some(Meaning { precondition: None, must_fit: None, value });
        let ordered = |at: usize| Some(discriminants(ty, operands.get(at)?, enums));
        let first = || ordered(0)?.pop();
        match (self.operator, ty) {
            (O::Eq, _) => total(equal(operands.first()?, operands.get(1)?)),
            (O::Ne, _) => total(equal(operands.first()?, operands.get(1)?).negated()),
            (O::Le, _) => total(at_most(ordered(0)?, ordered(1)?)),
            (O::Ge, _) => total(at_most(ordered(1)?, ordered(0)?)),
            (O::Gt, _) => total(at_most(ordered(0)?, ordered(1)?).negated()),
            (O::Lt, _) => total(at_most(ordered(1)?, ordered(0)?).negated()),
            (O::Cast, Type::Scalar(_))
            | (O::Convert, Type::Scalar(Scalar::Bool | Scalar::Int(_))) => match result.as_int() {
                Some(to) => total(first()?.unary(Unary::Wrap(to))),
                None if ty == result => total(operands.first()?.first()?.clone()),
                None => None,
            },
            (O::Not, Type::Scalar(Scalar::Bool)) => total(first()?.negated()),
            (O::Plain(op @ (Binary::Min | Binary::Max)), Type::Scalar(Scalar::Enum(_))) => {
                let (a, b) = (operands.first()?.first()?, operands.get(1)?.first()?);
                let (low, high) = if op == Binary::Min { (a, b) } else { (b, a) };
                total(at_most(ordered(0)?, ordered(1)?).select(low.clone(), high.clone()))
            }
            (
                O::Plain(op @ (Binary::And | Binary::Or | Binary::Xor | Binary::Min | Binary::Max)),
                Type::Scalar(Scalar::Bool),
            ) => total(first()?.binary(op, ordered(1)?.pop()?)),
            (_, Type::Scalar(Scalar::Int(int))) if self.exists_on(*int) => {
                let operand = |at: usize| operands.get(at).and_then(|value| value.first());
                let [a, b, c] = [0, 1, 2].map(|at| operand(at).cloned().unwrap_or(Expr::FALSE));
                self.on_integers(*int, a, b, c)
            }
            _ => None,
        }
    }

    fn on_integers(self, ty: IntType, a: Expr, b: Expr, c: Expr) -> Option<Meaning> {
        use {Binary as B, Expr::Const, Operator as O};
        let range = ty.range();
        let minus = |a: Expr| Const(0).binary(B::Sub, a);
        let abs = |a: Expr| minus(a.clone()).binary(B::Max, a);
        let clamp = |a: Expr, lo, hi| a.binary(B::Max, lo).binary(B::Min, hi);
        let ones = |a: Expr| a.unary(Unary::Wrap(ty.unsigned())).unary(Unary::CountOnes);
        let bits = i128::from(ty.bits());
        let wrapping = self.mode == Mode::Wrapping;

        let mut precondition = None;
        let mut must_fit = None;
        let mut fitted = |exact: Expr| match self.mode {
            Mode::Checked => {
                must_fit = Some((exact.clone(), ty));
                exact
            }
            Mode::Saturating => clamp(exact, Const(range.lo), Const(range.hi)),
            Mode::Wrapping => exact.unary(Unary::Wrap(ty)),
        };
        let value = match self.operator {
            O::Plain(B::Mul) if wrapping && ty.bits() == 64 => fitted(a.binary(B::MulLow, b)),
            O::Plain(B::Pow) if wrapping => fitted(a.binary(B::PowLow, b)),
            O::Plain(op @ (B::Add | B::Sub | B::Mul | B::Pow)) | O::Mixed { op, .. } => {
                fitted(a.binary(op, b))
            }
            O::Plain(op @ (B::Div | B::DivEuclid | B::Rem | B::RemEuclid)) => {
                let nonzero = b.clone().binary(B::Eq, Const(0)).negated();
                precondition = Some((nonzero, None, Cause::DivisionByZero));
                let value = a.clone().binary(op, b.clone());
                if !ty.is_signed() || b.as_const().is_some_and(|b| b != -1) {
                    value
                } else if matches!(op, B::Div | B::DivEuclid) {
                    fitted(value)
                } else {
                    // `MIN % -1` overflows in Rust, because `MIN / -1` does.
                    fitted(a.binary(B::Div, b));
                    value
                }
            }
            O::Plain(op @ (B::Shl | B::Shr)) if wrapping => {
                fitted(a.binary(op, b.binary(B::And, Const(bits - 1))))
            }
            O::Plain(op @ (B::Shl | B::Shr)) => {
                let fits = b.clone().within(Interval::new(0, bits - 1));
                precondition = Some((fits, Some(b.clone()), Cause::Shift));
                a.binary(op, b).unary(Unary::Wrap(ty))
            }
            O::Plain(op) => a.binary(op, b),
            O::Neg => fitted(minus(a)),
            O::Abs => fitted(abs(a)),
            O::UnsignedAbs => abs(a),
            O::AbsDiff => abs(a.binary(B::Sub, b)),
            O::Not => Const(range.lo + range.hi).binary(B::Sub, a),
            O::Clamp => {
                let in_order = b.clone().binary(B::Le, c.clone());
                precondition = Some((in_order, Some(b.clone()), Cause::Clamp));
                clamp(a, b, c)
            }
            O::Signum => clamp(a, Const(-1), Const(1)),
            O::IsPositive => Const(1).binary(B::Le, a),
            O::IsNegative => a.binary(B::Le, Const(-1)),
            O::CountOnes => ones(a),
            O::CountZeros => Const(bits).binary(B::Sub, ones(a)),
            _ => return None,
        };
        Some(Meaning { precondition, must_fit, value })
    }
}

/// Folds as a balanced tree, so that wide values do not make deep expressions.
pub(crate) fn balanced(mut items: Vec<Expr>, empty: Expr, join: fn(Expr, Expr) -> Expr) -> Expr {
    while items.len() > 1 {
        let pairs = items.chunks(2).map(|pair| pair.iter().cloned().reduce(join));
        items = pairs.flatten().collect();
    }
    items.pop().unwrap_or(empty)
}

pub(crate) fn equal(a: &[Expr], b: &[Expr]) -> Expr {
    let pairs = a.iter().zip(b);
    let each = pairs.map(|(a, b)| a.clone().binary(Binary::Eq, b.clone()));
    balanced(each.collect(), Expr::TRUE, Expr::and)
}

/// Compares lexicographically.
fn at_most(a: Vec<Expr>, b: Vec<Expr>) -> Expr {
    let mut pairs = a.into_iter().zip(b).rev();
    let last = pairs.next().map(|(a, b)| a.binary(Binary::Le, b));
    pairs.fold(last.unwrap_or(Expr::TRUE), |rest, (a, b)| {
        let tie = a.clone().binary(Binary::Eq, b.clone());
        tie.select(rest, a.binary(Binary::Le, b))
    })
}

/// Replaces the position of each variant by its discriminant, which is what orders and casts.
fn discriminants(ty: &Type, value: &[Expr], enums: &[Enum]) -> Vec<Expr> {
    let convert = |((_, scalar), position): ((String, Scalar), &Expr)| {
        let Scalar::Enum(id) = scalar else {
            return position.clone();
        };
        // The discriminant is the position plus an offset, which changes only where one is given.
        let (mut result, mut offset) = (position.clone(), 0);
        for (at, (_, discriminant)) in (0..).zip(&enums[id.0].variants) {
            let jump = discriminant - at - offset;
            if jump != 0 {
                let reached = Expr::Const(at).binary(Binary::Le, position.clone());
                let jump = reached.select(Expr::Const(jump), Expr::FALSE);
                result = result.binary(Binary::Add, jump);
                offset = discriminant - at;
            }
        }
        result
    };
    ty.scalars("").into_iter().zip(value).map(convert).collect()
}
