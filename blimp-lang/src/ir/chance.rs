//! What only probabilistic models have: odds, real numbers and expectations.

pub use num_rational::BigRational as Rational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{Expr, OddsId, SiteId, Spec, Var};

/// How likely each value of a [`Choice`](super::Choice) is.
#[derive(Clone, Debug)]
pub enum Draw {
    /// All alike. A check before it makes sure that there is one.
    Even,
    /// The value `v` has the probability at `row + v` in the table. An `Assume` follows if some
    /// of those are 0, so that the steps mean the same on the set of possible worlds.
    Table {
        /// The probabilities.
        odds: OddsId,
        /// Where the row starts.
        row: Expr,
    },
}

/// Rows of probabilities, one after another. Each sums to 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Odds {
    /// The probabilities.
    pub cells: Vec<Rational>,
}

/// The Rust type of a weight, or of a real number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum RealType {
    #[default]
    F32,
    F64,
    Fixed,
}

impl RealType {
    /// The type that Rust spells so.
    #[must_use]
    pub fn named(name: &str) -> Option<Self> {
        [Self::F32, Self::F64, Self::Fixed].into_iter().find(|ty| ty.name() == name)
    }

    /// How Rust spells it.
    #[must_use]
    pub fn name(self) -> &'static str {
        ["f32", "f64", "Fixed"][self as usize]
    }
}

/// Exact arithmetic on observable real numbers.
///
/// A variable of type [`Scalar::Real`](super::Scalar::Real) is only copied and selected by an
/// [`Expr`], where 0 stands for zero. All else is one of these.
#[derive(Clone, Debug)]
pub enum Real {
    /// A number.
    Const(Rational),
    /// The value of an integer or a boolean.
    Of(Expr),
    /// An operator on two reals.
    Apply(Arithmetic, [Expr; 2]),
    /// Whether the first real is at most the second: a boolean.
    AtMost([Expr; 2]),
}

/// Where a comparison of real numbers or a `most_likely` is written.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The variable that has its result. Its name is the source text.
    pub result: Var,
    /// Its line.
    pub line: usize,
    /// The `check!` or the `#[requires]` that it is a part of.
    pub check: Option<SiteId>,
}

/// An operator on reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    /// A zero divisor has no meaning, and nothing is proved past one.
    Div,
    Min,
    Max,
}

impl Arithmetic {
    /// Its value, if it has one.
    #[must_use]
    pub fn apply(self, a: &Rational, b: &Rational) -> Option<Rational> {
        Some(match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div if b.is_zero() => return None,
            Self::Div => a / b,
            Self::Min => a.min(b).clone(),
            Self::Max => a.max(b).clone(),
        })
    }
}

impl Real {
    /// Its operands.
    #[must_use]
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Const(_) => &[],
            Self::Of(value) => std::slice::from_ref(value),
            Self::Apply(_, both) | Self::AtMost(both) => both,
        }
    }
}

/// `expected(post) <= limit`, and its like. The `holds` of each part is a real number.
#[derive(Clone, Debug)]
pub struct Expectation {
    /// What is averaged, at the end of the call. Its place is that of the claim.
    pub post: Spec,
    /// Whether the limit is from above.
    pub upper: bool,
    /// Whether the limit may not be reached.
    pub strict: bool,
    /// The limit, at the start of the call.
    pub limit: Spec,
}

/// The exact value of a decimal such as `-1.5e-3`, unless it has too many digits.
#[must_use]
pub fn decimal(text: &str) -> Option<Rational> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let exponent =
        exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= 400)?;
    let digits = Some(format!("{whole}{fraction}")).filter(|digits| digits.len() <= 400)?;
    let scale = Rational::from_integer(10.into()).pow(exponent - fraction.len() as i32);
    Some(Rational::from_integer(digits.parse().ok()?) * scale)
}

/// `value` as a decimal, if it has one of at most `places` places.
#[must_use]
pub fn as_decimal(value: &Rational, places: usize) -> Option<String> {
    let ten = Rational::from_integer(10.into());
    let mut shifts = std::iter::successors(Some(value.abs()), |value| Some(value * &ten));
    let (places, digits) =
        shifts.by_ref().take(places + 1).enumerate().find(|s| s.1.is_integer())?;
    let digits = format!("{:0>1$}", digits.to_string(), places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if value.is_negative() { "-" } else { "" };
    Some(format!("{sign}{whole}{}{fraction}", if places == 0 { "" } else { "." }))
}

/// `value` for a person: a decimal if it has a short one, or else a fraction and about what that is.
#[must_use]
pub fn shown(value: &Rational) -> String {
    as_decimal(value, 24).unwrap_or_else(|| {
        let near = value.to_f64().unwrap_or_default();
        let near = format!("{near:.5e}").parse().unwrap_or(near);
        format!("{value} (about {near:?})")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_read_and_printed_exactly() {
        for (text, printed) in
            [("0.06", "0.06"), ("1e-12", "0.000000000001"), ("-2.50E+1", "-25"), ("3.", "3")]
        {
            assert_eq!(shown(&decimal(text).unwrap()), printed);
        }
        assert_eq!(shown(&Rational::new(1.into(), 3.into())), "1/3 (about 0.333333)");
        for text in ["", "e", "1e999", "1.2.3", "NaN", "inf"] {
            assert_eq!(decimal(text), None, "{text}");
        }
    }
}
