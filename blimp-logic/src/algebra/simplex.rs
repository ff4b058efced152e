//! Linear inequalities over the rationals, by the simplex method of Dutertre and de Moura.
//!
//! It is not trusted. A solution is substituted back, and "none" is believed only with Farkas
//! multipliers: a sum of the inequalities in which every unknown cancels, and which is false.
//! A product of symbols counts as an unknown of its own, which can only add solutions.

use std::collections::BTreeMap;
use std::time::Instant;

use blimp_lang::ir::Rational;
use num_traits::{One, Signed, Zero};

use super::poly::{Monomial, Poly};
use crate::reference::Mass;

/// Pivots are picked for speed this many times, and then by Bland's rule, which cannot cycle.
const GREEDY: usize = 64;

/// A polynomial that is at least 0, and whether it is above 0.
pub(super) type Inequality = (Poly, bool);

pub(super) enum Outcome {
    None,
    /// A value for each monomial.
    Some(BTreeMap<Monomial, Rational>),
    GaveUp,
}

/// A number plus a multiple of something positive and as small as need be.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Near(Rational, Rational);

impl Near {
    fn plus(&self, other: &Self, times: &Rational) -> Self {
        // Most unknowns stay at 0, and arithmetic on fractions is costly even then.
        let part = |own: &Rational, other: &Rational| {
            if other.is_zero() { own.clone() } else { own + other * times }
        };
        Self(part(&self.0, &other.0), part(&self.1, &other.1))
    }
}

#[derive(Clone)]
struct Limit {
    value: Near,
    /// The inequality that sets it, and the size of the unknown's factor there.
    reason: (usize, Rational),
}

#[derive(Default)]
struct Tableau {
    values: Vec<Near>,
    /// The lower and the upper limit of each unknown.
    limits: Vec<[Option<Limit>; 2]>,
    /// Each basic unknown as a sum of the others.
    rows: BTreeMap<usize, BTreeMap<usize, Rational>>,
}

/// A multiplier for some of the inequalities.
type Certificate = Vec<(usize, Rational)>;

fn is_contradiction(system: &[Inequality], certificate: &Certificate) -> bool {
    let (mut sum, mut strict) = (Poly::default(), false);
    for (at, multiplier) in certificate {
        sum.add(&system[*at].0.scaled(multiplier));
        strict |= system[*at].1;
    }
    certificate.iter().all(|part| part.1.is_positive())
        && sum.as_constant().is_some_and(|sum| sum.is_negative() || strict && sum.is_zero())
}

pub(super) fn solve(system: &[Inequality], deadline: Instant) -> Outcome {
    let mut columns = BTreeMap::new();
    for (monomial, _) in
        system.iter().flat_map(|own| own.0.terms()).filter(|term| !term.0.symbols().is_empty())
    {
        let next = columns.len();
        columns.entry(monomial).or_insert(next);
    }
    let mut tableau = Tableau::default();
    tableau.limits.resize(columns.len(), [None, None]);
    let searched = tableau.load(system, &columns).and_then(|()| tableau.search(deadline));
    match searched {
        Err(Some(certificate)) if is_contradiction(system, &certificate) => return Outcome::None,
        Err(_) => return Outcome::GaveUp,
        Ok(()) => {}
    }
    let tenth = Rational::new(1.into(), 10.into());
    let smalls = std::iter::successors(Some(Rational::one()), |small| Some(small * &tenth));
    let mut points = smalls.take_while(|_| Instant::now() < deadline).map(|small| {
        let value = |at: &usize| match &tableau.values[*at] {
            Near(number, times) if times.is_zero() => number.clone(),
            Near(number, times) => number + times * &small,
        };
        columns
            .iter()
            .map(|(monomial, at)| ((*monomial).clone(), value(at)))
            .collect::<BTreeMap<_, _>>()
    });
    let solves = |point: &BTreeMap<Monomial, Rational>| {
        system.iter().all(|(poly, strict)| {
            let terms = poly.terms().filter_map(|(monomial, factor)| match point.get(monomial) {
                Some(value) => (!value.is_zero()).then(|| value * factor),
                None => Some(factor.clone()),
            });
            let sum: Rational = terms.sum();
            sum.is_positive() || !strict && sum.is_zero()
        })
    };
    points.find(solves).map_or(Outcome::GaveUp, Outcome::Some)
}

impl Tableau {
    fn load(
        &mut self,
        system: &[Inequality],
        columns: &BTreeMap<&Monomial, usize>,
    ) -> Result<(), Option<Certificate>> {
        for (at, (poly, strict)) in system.iter().enumerate() {
            let terms = poly
                .terms()
                .filter_map(|(monomial, factor)| Some((*columns.get(monomial)?, factor.clone())));
            let mut row: BTreeMap<_, _> = terms.collect();
            let least =
                Near(-poly.constant_term(), Rational::from_integer(u8::from(*strict).into()));
            let (unknown, factor) = match row.len() {
                0 if least > Near::default() => return Err(Some(vec![(at, Rational::one())])),
                0 => continue,
                1 => row.pop_first().unwrap_or_default(),
                _ => {
                    self.rows.insert(self.limits.len(), row);
                    self.limits.push([None, None]);
                    (self.limits.len() - 1, Rational::one())
                }
            };
            let (upper, value) =
                (factor.is_negative(), Near::default().plus(&least, &factor.recip()));
            let slot = &mut self.limits[unknown][usize::from(upper)];
            if slot.as_ref().is_none_or(|old| (value < old.value) == upper) {
                *slot = Some(Limit { value, reason: (at, factor.abs()) });
            }
        }
        for limits in &self.limits {
            if let [Some(lower), Some(upper)] = limits
                && lower.value > upper.value
            {
                return Err(Some(
                    [lower, upper].map(|limit| (limit.reason.0, limit.reason.1.recip())).into(),
                ));
            }
            let [lower, upper] =
                limits.each_ref().map(|limit| limit.as_ref().map(|limit| limit.value.clone()));
            let raised = lower.into_iter().fold(Near::default(), Near::max);
            self.values.push(upper.into_iter().fold(raised, Near::min));
        }
        for (basic, row) in &self.rows {
            self.values[*basic] = row
                .iter()
                .fold(Near::default(), |sum, (own, factor)| sum.plus(&self.values[*own], factor));
        }
        Ok(())
    }

    /// The limit that keeps `unknown` from rising, or from falling, if it is at it or past it.
    fn blocked(&self, unknown: usize, rising: bool) -> Option<&Limit> {
        let (limit, value) =
            (self.limits[unknown][usize::from(rising)].as_ref(), &self.values[unknown]);
        limit.filter(|limit| if rising { *value >= limit.value } else { *value <= limit.value })
    }

    fn search(&mut self, deadline: Instant) -> Result<(), Option<Certificate>> {
        for round in (0..).take_while(|_| Instant::now() < deadline) {
            let sides = self.rows.keys().flat_map(|basic| [(*basic, false), (*basic, true)]);
            let mut passed = sides
                .filter_map(|(basic, above)| Some((basic, above, self.blocked(basic, above)?)));
            let Some((basic, above, limit)) =
                passed.find(|(basic, _, limit)| limit.value != self.values[*basic])
            else {
                return Ok(());
            };
            let row = &self.rows[&basic];
            let blocker = |(own, factor): (&usize, &Rational)| {
                self.blocked(*own, factor.is_positive() != above)
            };
            let mut free = row.iter().filter(|term| blocker(*term).is_none());
            let entering =
                if round < GREEDY { free.max_by_key(|term| term.1.abs()) } else { free.next() };
            let Some((&entering, _)) = entering else {
                let limits = row.iter().filter_map(|term| Some((blocker(term)?, term.1.abs())));
                let all = limits.chain([(limit, Rational::one())]);
                return Err(Some(
                    all.map(|(limit, size)| (limit.reason.0, size / &limit.reason.1)).collect(),
                ));
            };
            self.pivot(basic, entering, &limit.value.clone());
        }
        Err(None)
    }

    /// Moves `entering` until `basic` has `value`, and swaps their parts.
    fn pivot(&mut self, basic: usize, entering: usize, value: &Near) {
        let mut row = self.rows.remove(&basic).unwrap_or_default();
        let inverse = row.remove(&entering).map_or_else(Rational::one, |factor| factor.recip());
        let shift =
            Near::default().plus(&value.plus(&self.values[basic], &-Rational::one()), &inverse);
        self.values[basic] = value.clone();
        self.values[entering] = self.values[entering].plus(&shift, &Rational::one());
        row.values_mut().for_each(|factor| *factor *= -&inverse);
        row.insert(basic, inverse);
        for (other, own) in &mut self.rows {
            let Some(factor) = own.remove(&entering) else { continue };
            self.values[*other] = self.values[*other].plus(&shift, &factor);
            row.iter().for_each(|(unknown, by)| *own.entry(*unknown).or_default() += by * &factor);
            own.retain(|_, factor| !factor.is_zero());
        }
        self.rows.insert(entering, row);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::super::poly::Symbol;
    use super::*;

    /// Both answers are checked by `solve` itself, so it is enough that there is always one.
    #[test]
    fn each_system_has_a_solution_or_a_certificate() {
        let (mut rng, mut counts) = (fastrand::Rng::with_seed(1), [0, 0]);
        for _ in 0..400 {
            let mut inequality = |_| {
                let constant = Poly::from(rng.i128(-3..4));
                let terms = (0..3).map(|at| {
                    &Poly::from(Symbol(at)) * &Poly::from(rng.i128(-2..3) * rng.i128(0..2))
                });
                (terms.fold(constant, |sum, term| &sum + &term), rng.bool())
            };
            let system: Vec<_> = (0..6).map(&mut inequality).collect();
            match solve(&system, Instant::now() + Duration::from_secs(600)) {
                Outcome::None => counts[0] += 1,
                Outcome::Some(_) => counts[1] += 1,
                Outcome::GaveUp => panic!("{system:?}"),
            }
        }
        assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
    }

    #[test]
    fn a_wrong_certificate_is_not_believed() {
        let (x, one) = (Poly::from(Symbol(0)), Rational::one);
        let system = [(x.clone(), false), (-&x, false), (-&x, true), (Poly::from(1), true)];
        assert!(is_contradiction(&system, &vec![(0, one()), (2, one())]));
        for wrong in [vec![(0, one()), (1, one())], vec![(2, one())], vec![(3, -one())], vec![]] {
            assert!(!is_contradiction(&system, &wrong));
        }
    }
}
