//! Decides whether inequalities between polynomials can hold together. No float takes part.

mod nonlinear;
mod poly;
mod simplex;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::time::Instant;

use blimp_lang::ir::{Interval, Rational};
use num_traits::{One, Signed, ToPrimitive, Zero};

pub(crate) use poly::{Fraction, Monomial, Poly, Symbol};

use crate::reference::Mass;
use crate::smt::{Solver, Trouble};
use simplex::{Inequality, Outcome};

/// How many times a solution is split on an integer that is not whole.
const SPLITS: usize = 12;

/// What a symbol stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The probability of one of this many worlds.
    Chance(usize),
    Integer(Interval),
    Real,
}

/// That a polynomial is at least 0, or above it.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// As it was given.
    pub written: Rc<Poly>,
    /// In a normal form, which uses that probabilities sum to 1.
    poly: Rc<Poly>,
    pub strict: bool,
}

impl PartialEq for Guard {
    fn eq(&self, other: &Self) -> bool {
        self.strict == other.strict && self.poly == other.poly
    }
}

impl Eq for Guard {}

impl Hash for Guard {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.poly.hash(state);
    }
}

impl Guard {
    pub fn negated(&self) -> Self {
        Self {
            written: Rc::new(-&*self.written),
            poly: Rc::new(-&*self.poly),
            strict: !self.strict,
        }
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.poly.symbols()
    }

    fn accepts(&self, value: &Rational) -> bool {
        value.is_positive() || !self.strict && value.is_zero()
    }

    pub fn holds_at(&self, point: &Point) -> bool {
        self.accepts(&self.poly.at(point))
    }
}

/// A value for each symbol. One that is missing is 0.
pub(crate) type Point = BTreeMap<Symbol, Rational>;

pub(crate) enum Solution {
    /// It is proved that there is none.
    None,
    Some(Point),
    Unknown,
}

pub(crate) struct Algebra {
    symbols: Vec<(Kind, String)>,
    /// The last probability of each belief, as what the others leave.
    rests: HashMap<Symbol, Poly>,
    pub deadline: Instant,
    memory: usize,
    /// The solver that was asked for.
    solver: Option<Solver>,
    /// Why the last question that is not linear went unanswered.
    pub trouble: RefCell<Option<Trouble>>,
    /// Whether a solver has answered one.
    pub consulted: std::cell::Cell<bool>,
}

impl Algebra {
    pub fn new(deadline: Instant, memory: usize, solver: Option<Solver>) -> Self {
        let (trouble, consulted) = Default::default();
        Self {
            symbols: Vec::new(),
            rests: HashMap::new(),
            deadline,
            memory,
            solver,
            trouble,
            consulted,
        }
    }

    pub fn symbol(&mut self, kind: Kind, name: String) -> Symbol {
        self.symbols.push((kind, name));
        Symbol(self.symbols.len() - 1)
    }

    pub fn kind(&self, symbol: Symbol) -> Kind {
        self.symbols[symbol.0].0
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.0].1
    }

    /// The probabilities of any belief over worlds with these names, and what must be assumed of them.
    pub fn belief(&mut self, worlds: Vec<String>) -> (Vec<Poly>, Option<Guard>) {
        let count = worlds.len();
        if count == 1 {
            return (vec![1.into()], None);
        }
        let symbols: Vec<_> =
            worlds.into_iter().map(|name| self.symbol(Kind::Chance(count), name)).collect();
        let chances: Vec<_> = symbols.iter().copied().map(Poly::from).collect();
        let Some((last, others)) = chances.split_last() else { return (chances, None) };
        self.rests.insert(symbols[count - 1], &Poly::from(1) - &others.iter().sum());
        let fits = self.guard(last.clone(), false);
        (chances, Some(fits))
    }

    pub fn guard(&self, written: Poly, strict: bool) -> Guard {
        let poly = written.with(&|symbol| self.rests.get(&symbol).cloned()).normalised().1;
        Guard { written: written.into(), poly: poly.into(), strict }
    }

    /// `point`, with the last probability of each belief, and each integer within its range.
    pub fn completed(&self, point: &Point) -> Point {
        let rests = self.rests.iter().map(|(symbol, rest)| (*symbol, rest.at(point)));
        let integers = self.symbols.iter().enumerate().filter_map(|(at, own)| match own.0 {
            Kind::Integer(range) if !range.contains(0) => {
                Some((Symbol(at), Rational::from_integer(0.clamp(range.lo, range.hi).into())))
            }
            _ => None,
        });
        integers.chain(point.clone()).chain(rests).collect()
    }

    pub fn is_chance(&self, symbol: Symbol) -> bool {
        matches!(self.kind(symbol), Kind::Chance(_))
    }

    /// Whether `guard` holds, if its form shows that.
    pub fn plainly(&self, guard: &Guard) -> Option<bool> {
        if let Some(value) = guard.poly.as_constant() {
            return Some(guard.accepts(&value));
        }
        let mut terms = guard.written.terms();
        let is_chances = guard.written.symbols().all(|symbol| self.is_chance(symbol));
        (is_chances && terms.all(|term| term.1.is_negative() == guard.strict))
            .then_some(!guard.strict)
    }

    /// Whether `guard` holds wherever `given` do, or nowhere that they do, if either is so.
    pub fn truth(&self, given: &[&[Guard]], guard: &Guard) -> Option<bool> {
        self.plainly(guard).or_else(|| {
            let (opposite, given) = (guard.negated(), given.concat());
            let sides = [(guard, false), (&opposite, true)];
            let is_stated = sides.iter().find(|side| given.contains(side.0)).map(|side| !side.1);
            is_stated.or_else(|| {
                sides.iter().find(|side| !self.may_hold(&given, side.0)).map(|side| side.1)
            })
        })
    }

    /// Whether `guard` may hold with `given`, which are taken to hold together.
    pub fn may_hold(&self, given: &[Guard], guard: &Guard) -> bool {
        let with = |given: &[Guard]| [given, std::slice::from_ref(guard)].concat();
        if self.hold_in_one_world(&with(given)) {
            return true;
        }
        let near = with(&connected(given, guard.symbols().collect()).0);
        near.len() <= given.len() && self.hold_in_one_world(&near)
            || !matches!(simplex::solve(&self.system(&near), self.deadline), Outcome::None)
    }

    /// Whether `guards` all hold of a belief that is sure of some world. Most that can hold do, and
    /// that takes only the signs of their coefficients to see.
    fn hold_in_one_world(&self, guards: &[Guard]) -> bool {
        let mut monomials = guards.iter().flat_map(|guard| guard.written.terms()).map(|own| own.0);
        let holds_in = |world| {
            guards.iter().rev().all(|guard| {
                guard.written.factor(world).map_or(!guard.strict, |factor| guard.accepts(factor))
            })
        };
        monomials.clone().all(|own| matches!(own.symbols(), [only] if self.is_chance(*only)))
            && monomials.any(holds_in)
    }

    /// Whether a point at which `guards` hold is found without reasoning about products.
    pub fn is_satisfied(&self, guards: &[Guard]) -> bool {
        matches!(
            self.whole(&self.system(guards), SPLITS),
            Solution::Some(point) if guards.iter().all(|guard| guard.holds_at(&point))
        )
    }

    /// The values that `guards` leave to an integer, by those that are about it alone.
    pub fn bounds(&self, guards: &[Guard], symbol: Symbol) -> Option<Interval> {
        let Kind::Integer(mut range) = self.kind(symbol) else { return None };
        for guard in
            guards.iter().filter(|guard| guard.poly.as_line().is_some_and(|line| line.0 == symbol))
        {
            let (poly, _) = self.tightened(guard);
            let Some((_, factor, rest)) = poly.as_line() else { continue };
            let Some(end) = (-rest / factor).to_i128() else { continue };
            range = if factor.is_positive() {
                Interval::new(range.lo.max(end), range.hi)
            } else {
                Interval::new(range.lo, range.hi.min(end))
            };
        }
        Some(range)
    }

    /// `guard`, rounded as far as it can be if it is about integers.
    fn tightened(&self, guard: &Guard) -> Inequality {
        if guard.poly.degree() == 0
            || !guard.symbols().all(|symbol| matches!(self.kind(symbol), Kind::Integer(_)))
        {
            return ((*guard.poly).clone(), guard.strict);
        }
        let mut varying = &*guard.poly - &guard.poly.constant_term().into();
        let mut rest = guard.poly.constant_term();
        while let Some(part) =
            varying.clone().terms().map(|term| term.1).find(|factor| !factor.is_integer())
        {
            let by = Rational::from_integer(part.denom().clone());
            (varying, rest) = (varying.scaled(&by), rest * by);
        }
        (
            &varying
                + &if guard.strict { rest.ceil() - Rational::one() } else { rest.floor() }.into(),
            false,
        )
    }

    /// What its kind says of a symbol.
    fn limits(&self, symbol: Symbol) -> Vec<Inequality> {
        let own = Poly::from(symbol);
        match self.kind(symbol) {
            Kind::Chance(_) => vec![(own, false)],
            Kind::Integer(range) => {
                vec![(&own - &range.lo.into(), false), (&Poly::from(range.hi) - &own, false)]
            }
            Kind::Real => Vec::new(),
        }
    }

    fn system(&self, guards: &[Guard]) -> Vec<Inequality> {
        let symbols: BTreeSet<_> = guards.iter().flat_map(Guard::symbols).collect();
        let limits = symbols.into_iter().flat_map(|symbol| self.limits(symbol));
        guards.iter().map(|guard| self.tightened(guard)).chain(limits).collect()
    }

    /// Whether `guards` can hold together, with all that can be done to tell.
    pub fn solve(&self, guards: &[Guard]) -> Solution {
        let system = self.system(guards);
        match self.whole(&system, SPLITS) {
            Solution::Some(point) if !guards.iter().all(|guard| guard.holds_at(&point)) => {
                self.nonlinear(guards, system, point)
            }
            solution => solution,
        }
    }

    /// A solution in which integers are whole, taking products as unknowns.
    fn whole(&self, system: &[Inequality], splits: usize) -> Solution {
        let values = match simplex::solve(system, self.deadline) {
            Outcome::None => return Solution::None,
            Outcome::GaveUp => return Solution::Unknown,
            Outcome::Some(values) => values,
        };
        let single = |(monomial, value): (Monomial, _)| {
            Some((*monomial.symbols().first().filter(|_| monomial.symbols().len() == 1)?, value))
        };
        let point: Point = values.into_iter().filter_map(single).collect();
        let is_broken = |(symbol, value): &(&Symbol, &Rational)| {
            matches!(self.kind(**symbol), Kind::Integer(_)) && !value.is_integer()
        };
        let Some((symbol, value)) = point.iter().find(is_broken) else {
            return Solution::Some(point);
        };
        let (own, mut found) = (Poly::from(*symbol), Solution::None);
        for side in [&Poly::from(value.floor()) - &own, &own - &value.ceil().into()] {
            match splits
                .checked_sub(1)
                .map(|left| self.whole(&[system, &[(side, false)]].concat(), left))
            {
                Some(Solution::None) => {}
                Some(solution @ Solution::Some(_)) => return solution,
                _ => found = Solution::Unknown,
            }
        }
        found
    }

    /// A solution like `point` that is easier to read: off the boundaries, and in short decimals.
    pub fn rounded(&self, guards: &[Guard], point: Point) -> Point {
        let is_real = |symbol: Symbol| self.kind(symbol) == Kind::Real;
        let solves = |point: &Point| guards.iter().all(|guard| guard.holds_at(point));
        let inside: Vec<_> = guards
            .iter()
            .map(|guard| Guard {
                strict: guard.strict || guard.symbols().any(is_real),
                ..guard.clone()
            })
            .collect();
        let point = match self.whole(&self.system(&inside), SPLITS) {
            Solution::Some(inner) if solves(&inner) => inner,
            _ => point,
        };
        let to_places = |places| {
            let scale = Rational::from_integer(10.into()).pow(places);
            let each = |(symbol, value): (&Symbol, &Rational)| {
                (*symbol, (value * &scale).round() / &scale)
            };
            point.iter().map(each).collect()
        };
        let is_inside = |point: &Point| inside.iter().all(|guard| guard.holds_at(point));
        (0..16).map(to_places).find(is_inside).unwrap_or(point)
    }
}

/// Those of `guards` that are tied to `symbols`, directly or through others, and the rest.
pub(crate) fn connected(
    guards: &[Guard],
    mut symbols: BTreeSet<Symbol>,
) -> (Vec<Guard>, Vec<Guard>) {
    let mut tied = vec![false; guards.len()];
    while let Some(at) = (0..guards.len())
        .find(|at| !tied[*at] && guards[*at].symbols().any(|own| symbols.contains(&own)))
    {
        tied[at] = true;
        symbols.extend(guards[at].symbols());
    }
    let mut tied = tied.into_iter();
    guards.iter().cloned().partition(|_| tied.next() == Some(true))
}
