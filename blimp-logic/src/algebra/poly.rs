//! Polynomials with exact coefficients, and fractions of them.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::ops::{Add, Mul, Neg, Sub};

use blimp_lang::ir::Rational;
use num_traits::{One, Signed, Zero};

use crate::reference::Mass;

/// An unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Symbol(pub usize);

/// A product of symbols: how many, and which, in order. Products keep this order, as division needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Monomial(usize, Vec<Symbol>);

impl Monomial {
    pub fn new(mut symbols: Vec<Symbol>) -> Self {
        symbols.sort_unstable();
        Self(symbols.len(), symbols)
    }

    pub fn symbols(&self) -> &[Symbol] {
        &self.1
    }

    fn over(&self, divisor: &Self) -> Option<Self> {
        let mut rest = self.1.clone();
        for symbol in &divisor.1 {
            rest.remove(rest.iter().position(|own| own == symbol)?);
        }
        Some(Self::new(rest))
    }
}

/// No coefficient is 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Poly(BTreeMap<Monomial, Rational>);

// Fractions are in lowest terms, and comparing their parts is far quicker than comparing them.
impl PartialEq for Poly {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.parts().eq(other.parts())
    }
}

impl Eq for Poly {}

impl Hash for Poly {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.parts().for_each(|part| part.hash(state));
    }
}

impl From<Rational> for Poly {
    fn from(value: Rational) -> Self {
        Self::term(Monomial::default(), value)
    }
}

impl From<i128> for Poly {
    fn from(value: i128) -> Self {
        Rational::from_integer(value.into()).into()
    }
}

impl From<Symbol> for Poly {
    fn from(symbol: Symbol) -> Self {
        Self::term(Monomial::new(vec![symbol]), Rational::one())
    }
}

impl Poly {
    pub fn term(monomial: Monomial, factor: Rational) -> Self {
        Self((!factor.is_zero()).then_some((monomial, factor)).into_iter().collect())
    }

    fn parts(&self) -> impl Iterator<Item = impl Hash + Eq> {
        self.0.iter().map(|(monomial, factor)| (monomial, factor.numer(), factor.denom()))
    }

    /// From the constant term up.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + Clone {
        self.0.iter()
    }

    /// Each symbol, each time that it occurs.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.0.keys().flat_map(|monomial| monomial.1.iter().copied())
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree(&self) -> usize {
        self.0.keys().next_back().map_or(0, |monomial| monomial.0)
    }

    /// The coefficient of `monomial`, unless it is 0.
    pub fn factor(&self, monomial: &Monomial) -> Option<&Rational> {
        self.0.get(monomial)
    }

    pub fn constant_term(&self) -> Rational {
        self.0.get(&Monomial::default()).cloned().unwrap_or_default()
    }

    pub fn as_constant(&self) -> Option<Rational> {
        (self.degree() == 0).then(|| self.constant_term())
    }

    /// `symbol`, `a` and `b`, if it is `a * symbol + b`.
    pub fn as_line(&self) -> Option<(Symbol, &Rational, Rational)> {
        let mut varying = self.0.iter().filter(|term| term.0.0 > 0);
        let (monomial, factor) =
            varying.next().filter(|_| varying.next().is_none() && self.degree() == 1)?;
        Some((monomial.1[0], factor, self.constant_term()))
    }

    /// The size of its leading coefficient, and what is left when it is divided by that.
    pub fn normalised(&self) -> (Rational, Self) {
        let size = self.0.values().next_back().map_or_else(Rational::one, Signed::abs);
        let rest = self.scaled(&size.recip());
        (size, rest)
    }

    fn add_term(&mut self, monomial: &Monomial, factor: Rational) {
        let Some(own) = self.0.get_mut(monomial) else {
            self.0.insert(monomial.clone(), factor);
            return;
        };
        *own += factor;
        if own.is_zero() {
            self.0.remove(monomial);
        }
    }

    /// It with each symbol replaced by what `value` gives, if anything.
    pub fn with(&self, value: &dyn Fn(Symbol) -> Option<Self>) -> Self {
        let mut sum = Self::default();
        for (monomial, factor) in &self.0 {
            let (mut kept, mut values) = (Vec::new(), Vec::new());
            for symbol in &monomial.1 {
                match value(*symbol) {
                    Some(value) => values.push(value),
                    None => kept.push(*symbol),
                }
            }
            let own = Self::term(Monomial::new(kept), factor.clone());
            Mass::add(&mut sum, &values.iter().fold(own, |product, value| &product * value));
        }
        sum
    }

    /// Its value where each symbol has the one in `point`, or else 0.
    pub fn at(&self, point: &BTreeMap<Symbol, Rational>) -> Rational {
        self.with(&|symbol| Some(point.get(&symbol).cloned().unwrap_or_default().into()))
            .constant_term()
    }

    /// The quotient, if nothing remains.
    fn over(&self, divisor: &Self) -> Option<Self> {
        let (lead, size) = divisor.0.iter().next_back()?;
        let (mut rest, mut quotient) = (self.clone(), Self::default());
        while let Some((monomial, factor)) = rest.0.iter().next_back() {
            let part = Self::term(monomial.over(lead)?, factor / size);
            Mass::add(&mut rest, &(&-&part * divisor));
            Mass::add(&mut quotient, &part);
        }
        Some(quotient)
    }
}

impl Mass for Poly {
    fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(monomial, factor)| self.add_term(monomial, factor.clone()));
    }

    fn scaled(&self, by: &Rational) -> Self {
        if by.is_one() {
            return self.clone();
        }
        let terms = self.0.iter().filter(|_| !by.is_zero());
        Self(terms.map(|(monomial, factor)| (monomial.clone(), factor * by)).collect())
    }
}

impl<'a> std::iter::Sum<&'a Self> for Poly {
    fn sum<I: Iterator<Item = &'a Self>>(all: I) -> Self {
        let mut sum = Self::default();
        all.for_each(|poly| Mass::add(&mut sum, poly));
        sum
    }
}

impl Add for &Poly {
    type Output = Poly;

    fn add(self, other: Self) -> Poly {
        let mut sum = self.clone();
        Mass::add(&mut sum, other);
        sum
    }
}

impl Neg for &Poly {
    type Output = Poly;

    fn neg(self) -> Poly {
        Poly(self.0.iter().map(|(monomial, factor)| (monomial.clone(), -factor)).collect())
    }
}

impl Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: Self) -> Poly {
        self + &-other
    }
}

impl Mul for &Poly {
    type Output = Poly;

    fn mul(self, other: Self) -> Poly {
        let mut product = Poly::default();
        for ((left, a), (right, b)) in
            self.0.iter().flat_map(|own| other.0.iter().map(move |term| (own, term)))
        {
            product.add_term(&Monomial::new([&left.1[..], &right.1].concat()), a * b);
        }
        product
    }
}

/// A polynomial over a product of others, each of which is above 0. So it has the sign of the first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fraction {
    pub top: Poly,
    pub below: Vec<Poly>,
}

impl<T: Into<Poly>> From<T> for Fraction {
    fn from(top: T) -> Self {
        Self { top: top.into(), below: Vec::new() }
    }
}

impl Fraction {
    pub fn new(top: Poly, factors: &[Poly]) -> Self {
        let mut fraction = Self::from(top);
        for factor in factors {
            match fraction.top.over(factor) {
                Some(quotient) => fraction.top = quotient,
                None => {
                    let (size, factor) = factor.normalised();
                    fraction.top = fraction.top.scaled(&size.recip());
                    fraction.below.push(factor);
                }
            }
        }
        fraction
    }

    pub fn as_constant(&self) -> Option<Rational> {
        self.top.as_constant().filter(|_| self.below.is_empty())
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.below.iter().chain([&self.top]).flat_map(Poly::symbols)
    }

    pub fn with(&self, value: &dyn Fn(Symbol) -> Option<Poly>) -> Self {
        Self::new(
            self.top.with(value),
            &self.below.iter().map(|factor| factor.with(value)).collect::<Vec<_>>(),
        )
    }

    /// Its value at `point`, unless that divides by 0.
    pub fn at(&self, point: &BTreeMap<Symbol, Rational>) -> Option<Rational> {
        let below: Rational = self.below.iter().map(|factor| factor.at(point)).product();
        (!below.is_zero()).then(|| self.top.at(point) / below)
    }

    /// One over it, given whether it is above 0. It must not be 0.
    pub fn inverse(&self, positive: bool) -> Self {
        let sign = Poly::from(if positive { 1 } else { -1 });
        Self::new(
            self.below.iter().fold(sign.clone(), |top, factor| &top * factor),
            &[&self.top * &sign],
        )
    }
}

impl Add for &Fraction {
    type Output = Fraction;

    fn add(self, other: Self) -> Fraction {
        let (mut only_own, mut below) = (self.below.clone(), self.below.clone());
        let mut own = self.top.clone();
        for factor in &other.below {
            match only_own.iter().position(|own| own == factor) {
                Some(at) => _ = only_own.remove(at),
                None => {
                    own = &own * factor;
                    below.push(factor.clone());
                }
            }
        }
        let other = only_own.iter().fold(other.top.clone(), |top, factor| &top * factor);
        Fraction::new(&own + &other, &below)
    }
}

impl Neg for &Fraction {
    type Output = Fraction;

    fn neg(self) -> Fraction {
        Fraction { top: -&self.top, below: self.below.clone() }
    }
}

impl Sub for &Fraction {
    type Output = Fraction;

    fn sub(self, other: Self) -> Fraction {
        self + &-other
    }
}

impl Mul for &Fraction {
    type Output = Fraction;

    fn mul(self, other: Self) -> Fraction {
        let left = Fraction::new(self.top.clone(), &other.below);
        let right = Fraction::new(other.top.clone(), &self.below);
        Fraction { top: &left.top * &right.top, below: [left.below, right.below].concat() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_on_fractions_is_that_on_their_values() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut poly = |least| {
                let terms = (0..3).map(|at| {
                    Poly::from(Symbol(at)).scaled(&Rational::from_integer(rng.i32(least..3).into()))
                });
                terms.fold(Poly::from(1), |sum, term| &sum + &term)
            };
            let (shared, own) = (poly(0), poly(0));
            let a = Fraction::new(&poly(-2) * &own, &[shared.clone(), own]);
            let b = Fraction::new(poly(-2), &[poly(0), shared]);
            let point = (0..3)
                .map(|at| (Symbol(at), Rational::new(rng.i32(1..9).into(), 4.into())))
                .collect();
            let [x, y] = [&a, &b].map(|fraction| fraction.at(&point).unwrap());
            assert!(a.below.len() <= 1, "a common factor is left");
            assert_eq!((&a - &b).at(&point), Some(&x - &y));
            assert_eq!((&a * &b).at(&point), Some(&x * &y));
            assert!(x.is_zero() || a.inverse(x.is_positive()).at(&point) == Some(x.recip()));
        }
    }
}
