//! Terms: expressions that are shared, simplified, and know their range.
//!
//! A term is *scalar* if generated code can compute it. It is *symbolic* if it has a
//! [`Node::Axis`] in it, which stands for many values at once.

use std::collections::{BTreeMap, HashMap};

use blimp_lang::ir::{Binary, ForeignId, Interval, Model, TableId, Unary};

/// Sums are kept far from the ends of `i128`, where the IR's arithmetic saturates.
const HUGE: i128 = 1 << 100;
/// A conjunction with more parts than this is not spliced into another.
const SPLICED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(pub usize);

/// Terms with their factors, in order, none of them zero.
pub(crate) type Factors = Vec<(Term, i128)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// A constant plus multiples of terms that are not sums.
    Sum(i128, Factors),
    /// A value that generated code has by other means.
    Input(usize),
    /// One dimension of the set of worlds in hand.
    Axis(usize),
    NonNegative(Term),
    Zero(Term),
    Not(Term),
    All(Vec<Term>),
    Select(Term, Term, Term),
    Unary(Unary, Term),
    Binary(Binary, Term, Term),
    Lookup(TableId, Term),
    Foreign(ForeignId, Vec<Term>),
    /// A scalar that the checks so far, at this level, have confined to a range.
    Within(Term, Interval, usize),
}

impl Node {
    pub fn operands(&self) -> Vec<Term> {
        match self {
            Self::Sum(_, factors) => factors.iter().map(|factor| factor.0).collect(),
            Self::Input(_) | Self::Axis(_) => Vec::new(),
            Self::NonNegative(a)
            | Self::Zero(a)
            | Self::Not(a)
            | Self::Unary(_, a)
            | Self::Lookup(_, a)
            | Self::Within(a, ..) => vec![*a],
            Self::All(terms) | Self::Foreign(_, terms) => terms.clone(),
            Self::Select(test, yes, no) => vec![*test, *yes, *no],
            Self::Binary(_, a, b) => vec![*a, *b],
        }
    }
}

pub(crate) struct Facts {
    pub node: Node,
    pub range: Interval,
    pub symbolic: bool,
    /// How many loops must be open for it to be computed.
    pub level: usize,
}

pub(crate) struct Terms<'a> {
    pub model: &'a Model,
    facts: Vec<Facts>,
    index: HashMap<Node, Term>,
}

impl std::ops::Index<Term> for Terms<'_> {
    type Output = Facts;
    fn index(&self, term: Term) -> &Facts {
        &self.facts[term.0]
    }
}

pub(crate) fn gcd(factors: &[(Term, i128)]) -> i128 {
    let of_two = |mut a: i128, mut b: i128| {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    };
    factors.iter().map(|factor| factor.1.abs()).fold(0, of_two)
}

pub(crate) fn scaled(factors: &[(Term, i128)], by: impl Fn(i128) -> i128) -> Factors {
    factors.iter().map(|(term, factor)| (*term, by(*factor))).collect()
}

impl<'a> Terms<'a> {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);

    pub fn new(model: &'a Model) -> Self {
        let mut terms = Self { model, facts: Vec::new(), index: HashMap::new() };
        terms.constant(0);
        terms.constant(1);
        terms
    }

    fn intern(&mut self, node: Node, range: Interval, level: usize) -> Term {
        if let Some(value) = range.as_point().filter(|value| node != Node::Sum(*value, Vec::new()))
        {
            return self.constant(value);
        }
        if let Some(known) = self.index.get(&node) {
            return *known;
        }
        let operands = node.operands();
        let symbolic =
            matches!(node, Node::Axis(_)) || operands.iter().any(|term| self[*term].symbolic);
        let level = operands.iter().map(|term| self[*term].level).fold(level, usize::max);
        self.index.insert(node.clone(), Term(self.facts.len()));
        self.facts.push(Facts { node, range, symbolic, level });
        Term(self.facts.len() - 1)
    }

    pub fn constant(&mut self, value: i128) -> Term {
        self.intern(Node::Sum(value, Vec::new()), Interval::point(value), 0)
    }

    pub fn as_constant(&self, term: Term) -> Option<i128> {
        self[term].range.as_point()
    }

    pub fn input(&mut self, number: usize, range: Interval, level: usize) -> Term {
        self.intern(Node::Input(number), range, level)
    }

    pub fn axis(&mut self, range: Interval) -> Term {
        self.intern(Node::Axis(self.facts.len()), range, 0)
    }

    pub fn within(&mut self, term: Term, bounds: Interval, level: usize) -> Term {
        let range = self[term].range;
        if range.within(bounds) || self[term].symbolic {
            return term;
        }
        self.intern(Node::Within(term, bounds, level), range.clamped(bounds), level)
    }

    pub fn is_boolean(&self, term: Term) -> bool {
        self[term].range.within(Interval::BOOL)
    }

    /// `term` as a constant and multiples of other terms.
    pub fn parts(&self, term: Term) -> (i128, Factors) {
        match &self[term].node {
            Node::Sum(constant, factors) => (*constant, factors.clone()),
            _ => (0, vec![(term, 1)]),
        }
    }

    pub fn range_of(&self, constant: i128, factors: &[(Term, i128)]) -> Interval {
        factors.iter().fold(Interval::point(constant), |sum, (term, factor)| {
            sum.plus(self[*term].range.times(*factor))
        })
    }

    pub fn sum(&mut self, mut constant: i128, factors: &[(Term, i128)]) -> Term {
        let size = |(term, factor): &(Term, i128)| {
            self[*term].range.magnitude().saturating_mul(factor.saturating_abs())
        };
        if factors.iter().map(size).fold(constant.saturating_abs(), i128::saturating_add) > HUGE {
            return factors.iter().fold(self.constant(constant), |sum, (term, factor)| {
                let factor = self.constant(*factor);
                let product = self.opaque(Binary::Mul, *term, factor);
                self.opaque(Binary::Add, sum, product)
            });
        }
        let mut merged = BTreeMap::new();
        for (term, factor) in factors {
            let (inner, parts) = self.parts(*term);
            constant += inner * factor;
            for (part, by) in parts {
                *merged.entry(part).or_insert(0) += by * factor;
            }
        }
        let factors: Factors = merged.into_iter().filter(|factor| factor.1 != 0).collect();
        if let (0, [(only, 1)]) = (constant, &factors[..]) {
            return *only;
        }
        let range = self.range_of(constant, &factors);
        self.intern(Node::Sum(constant, factors), range, 0)
    }

    pub fn plus(&mut self, term: Term, constant: i128) -> Term {
        self.sum(constant, &[(term, 1)])
    }

    pub fn minus(&mut self, a: Term, b: Term) -> Term {
        self.sum(0, &[(a, 1), (b, -1)])
    }

    /// The symbolic multiples in `term`, and the scalar that is left.
    pub fn split(&mut self, term: Term) -> (Factors, Term) {
        let (constant, factors) = self.parts(term);
        let (symbolic, scalar): (Factors, Factors) =
            factors.into_iter().partition(|factor| self[factor.0].symbolic);
        (symbolic, self.sum(constant, &scalar))
    }

    /// Whether `term` is a sum of axes and a scalar.
    pub fn is_linear(&self, term: Term) -> bool {
        let plain = |factor: &(Term, i128)| {
            !self[factor.0].symbolic || matches!(self[factor.0].node, Node::Axis(_))
        };
        self.parts(term).1.iter().all(plain)
    }

    /// `test` of `term`, where `term` has two values and depends on one boolean.
    fn on_boolean(&mut self, term: Term, test: impl Fn(i128) -> bool) -> Option<Term> {
        let (constant, factors) = self.parts(term);
        let [(flag, factor)] = factors[..] else { return None };
        self.is_boolean(flag).then(|| match (test(constant), test(constant + factor)) {
            (false, true) => flag,
            (true, false) => self.not(flag),
            (same, _) => self.constant(same.into()),
        })
    }

    /// If `term` is `±(x / m) + k`, with `x` symbolic: `x`, `m`, the sign and `k`.
    fn as_quotient(&mut self, term: Term) -> Option<(Term, i128, i128, Term)> {
        let (factors, rest) = self.split(term);
        let [(quotient, sign @ (1 | -1))] = factors[..] else { return None };
        let Node::Binary(Binary::DivEuclid, dividend, divisor) = self[quotient].node else {
            return None;
        };
        Some((dividend, self.as_constant(divisor).filter(|divisor| *divisor > 0)?, sign, rest))
    }

    pub fn non_negative(&mut self, term: Term) -> Term {
        let range = self[term].range;
        if let Some((dividend, divisor, sign, rest)) = self.as_quotient(term) {
            let scaled = self
                .sum(if sign < 0 { divisor - 1 } else { 0 }, &[(dividend, sign), (rest, divisor)]);
            return self.non_negative(scaled);
        }
        let truth = Interval::new((range.lo >= 0).into(), (range.hi >= 0).into());
        self.on_boolean(term, |value| value >= 0)
            .unwrap_or_else(|| self.intern(Node::NonNegative(term), truth, 0))
    }

    pub fn zero(&mut self, term: Term) -> Term {
        let negated = self.sum(0, &[(term, -1)]);
        let range = self[term].range;
        if range.lo >= 0 || range.hi <= 0 || self.as_quotient(term).is_some() {
            let both = [term, negated].map(|side| self.non_negative(side));
            return self.all(&both);
        }
        let leads = self.parts(term).1.first().is_some_and(|first| first.1 > 0);
        let term = if leads { term } else { negated };
        self.on_boolean(term, |value| value == 0)
            .unwrap_or_else(|| self.intern(Node::Zero(term), Interval::BOOL, 0))
    }

    pub fn not(&mut self, term: Term) -> Term {
        match self[term].node {
            Node::Not(inner) => inner,
            Node::NonNegative(inner) => {
                let flipped = self.sum(-1, &[(inner, -1)]);
                self.non_negative(flipped)
            }
            Node::Axis(_) | Node::Sum(..) => self.sum(1, &[(term, -1)]),
            _ => self.intern(Node::Not(term), Interval::BOOL, 0),
        }
    }

    pub fn all(&mut self, terms: &[Term]) -> Term {
        let mut parts = Vec::new();
        for term in terms.iter().filter(|term| **term != Self::TRUE) {
            match &self[*term].node {
                Node::All(inner) if inner.len() <= SPLICED => parts.extend(inner),
                _ => parts.push(*term),
            }
        }
        parts.sort_unstable();
        parts.dedup();
        let given: Vec<_> = parts.iter().chain(terms).copied().collect();
        if given.iter().any(|part| *part == Self::FALSE || given.contains(&self.not(*part))) {
            return Self::FALSE;
        }
        match parts[..] {
            [] => Self::TRUE,
            [only] => only,
            _ => self.intern(Node::All(parts), Interval::BOOL, 0),
        }
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let broken = [premise, self.not(conclusion)];
        let broken = self.all(&broken);
        self.not(broken)
    }

    pub fn select(&mut self, test: Term, yes: Term, no: Term) -> Term {
        match (self.as_constant(test), self[test].node.clone()) {
            (Some(0), _) => return no,
            (Some(_), _) => return yes,
            _ if yes == no => return yes,
            (_, Node::Not(inner)) => return self.select(inner, no, yes),
            _ => {}
        }
        if self.is_boolean(yes) && self.is_boolean(no) {
            let opposite = self.not(test);
            match (yes, no) {
                (_, Self::FALSE) => return self.all(&[test, yes]),
                (Self::FALSE, _) => return self.all(&[opposite, no]),
                (_, Self::TRUE) => return self.implies(test, yes),
                (Self::TRUE, _) => return self.implies(opposite, no),
                _ => {}
            }
        } else if self[test].symbolic {
            // Counting the flags that are set stays linear.
            let gap = self.minus(yes, no);
            if let Some(gap) = self.as_constant(gap) {
                return self.sum(0, &[(no, 1), (test, gap)]);
            }
        }
        self.intern(Node::Select(test, yes, no), self[yes].range.hull(self[no].range), 0)
    }

    /// `op` with no rewriting.
    fn opaque(&mut self, op: Binary, a: Term, b: Term) -> Term {
        self.intern(Node::Binary(op, a, b), op.over(self[a].range, self[b].range), 0)
    }

    pub fn unary(&mut self, op: Unary, a: Term) -> Term {
        let range = self[a].range;
        match op {
            Unary::Not => self.zero(a),
            Unary::Wrap(ty) if range.within(ty.range()) => a,
            Unary::Wrap(ty) if self[a].symbolic && range.magnitude() < HUGE / 4 => {
                let (offset, modulus) =
                    (self.plus(a, -ty.range().lo), self.constant(1 << ty.bits()));
                let laps = self.binary(Binary::DivEuclid, offset, modulus);
                self.sum(0, &[(a, 1), (laps, -(1 << ty.bits()))])
            }
            _ => self.intern(Node::Unary(op, a), op.over(range), 0),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Term, b: Term) -> Term {
        use Binary as B;
        let (left, right) = (self[a].range, self[b].range);
        if left.magnitude().max(right.magnitude()) > HUGE / 4
            || op.over(left, right).magnitude() > HUGE / 4
        {
            return self.opaque(op, a, b);
        }
        let booleans = self.is_boolean(a) && self.is_boolean(b);
        match (op, left.as_point(), right.as_point()) {
            (B::Add, ..) => self.sum(0, &[(a, 1), (b, 1)]),
            (B::Sub, ..) => self.minus(a, b),
            (B::Mul, _, Some(factor)) => self.sum(0, &[(a, factor)]),
            (B::Mul | B::And, Some(_), None) => self.binary(op, b, a),
            (B::Shl, _, Some(shift @ 0..=63)) => self.sum(0, &[(a, 1 << shift)]),
            (B::Le, ..) => {
                let gap = self.minus(b, a);
                self.non_negative(gap)
            }
            (B::Eq, ..) => {
                let gap = self.minus(a, b);
                self.zero(gap)
            }
            (B::And | B::Min | B::Mul, ..) if booleans => self.all(&[a, b]),
            (B::Or | B::Max, ..) if booleans => self.select(a, Self::TRUE, b),
            (B::Xor, ..) if booleans => {
                let same = self.binary(B::Eq, a, b);
                self.not(same)
            }
            (B::Min | B::Max, ..) => {
                let gap = self.minus(b, a);
                let (low, high) = if op == B::Min { (a, b) } else { (b, a) };
                match self[gap].range {
                    gap if gap.lo >= 0 => low,
                    gap if gap.hi <= 0 => high,
                    _ => self.opaque(op, a.min(b), a.max(b)),
                }
            }
            (B::Div | B::DivEuclid, _, Some(1)) | (B::Shr, _, Some(0)) => a,
            (_, _, Some(constant)) if self[a].symbolic => {
                self.by_constant(op, a, constant).unwrap_or_else(|| self.opaque(op, a, b))
            }
            _ => self.opaque(op, a, b),
        }
    }

    /// Says in terms of one quotient what is linear between that quotient's steps.
    fn by_constant(&mut self, op: Binary, a: Term, constant: i128) -> Option<Term> {
        use Binary as B;
        let size = constant.abs();
        let mut floor = |a: Term, divisor: i128| {
            let divisor = self.constant(divisor);
            self.opaque(B::DivEuclid, a, divisor)
        };
        match op {
            B::Shr if (1..=63).contains(&constant) => Some(floor(a, 1 << constant)),
            B::And if constant > 0 && (constant + 1).count_ones() == 1 => {
                self.by_constant(B::RemEuclid, a, constant + 1)
            }
            // A run of bits is what the bits below its top have more than those below its foot.
            B::And
                if constant > 0
                    && (constant + (1 << constant.trailing_zeros())).count_ones() == 1 =>
            {
                let foot = 1 << constant.trailing_zeros();
                let [high, low] = [constant + foot, foot]
                    .map(|modulus| self.by_constant(B::RemEuclid, a, modulus));
                Some(self.minus(high?, low?))
            }
            B::DivEuclid if size > 1 => {
                let quotient = floor(a, size);
                Some(self.sum(0, &[(quotient, constant.signum())]))
            }
            B::Div if size > 1 => {
                // Rounding towards zero is rounding down, after a shift of the negative values.
                let (positive, raised) = (self.non_negative(a), self.plus(a, size - 1));
                let [down, up] = [a, raised].map(|a| self.by_constant(B::DivEuclid, a, constant));
                Some(self.select(positive, down?, up?))
            }
            B::Rem | B::RemEuclid if size > 1 => {
                let quotient =
                    self.by_constant(if op == B::Rem { B::Div } else { B::DivEuclid }, a, size)?;
                Some(self.sum(0, &[(a, 1), (quotient, -size)]))
            }
            _ => None,
        }
    }

    pub fn lookup(&mut self, table: TableId, index: Term) -> Term {
        self.intern(Node::Lookup(table, index), self.model[table].over(self[index].range), 0)
    }

    pub fn foreign(&mut self, table: ForeignId, indices: Vec<Term>) -> Term {
        self.intern(Node::Foreign(table, indices), self.model[table].range, 0)
    }

    /// The operator of `term` on other operands.
    pub fn rebuild(&mut self, term: Term, operands: &[Term]) -> Term {
        match (self[term].node.clone(), operands) {
            (Node::Sum(constant, factors), _) => {
                let factors: Factors =
                    operands.iter().zip(factors).map(|(term, factor)| (*term, factor.1)).collect();
                self.sum(constant, &factors)
            }
            (Node::NonNegative(_), &[a]) => self.non_negative(a),
            (Node::Zero(_), &[a]) => self.zero(a),
            (Node::Not(_), &[a]) => self.not(a),
            (Node::All(_), _) => self.all(operands),
            (Node::Select(..), &[test, yes, no]) => self.select(test, yes, no),
            (Node::Unary(op, _), &[a]) => self.unary(op, a),
            (Node::Binary(op, ..), &[a, b]) => self.binary(op, a, b),
            (Node::Lookup(table, _), &[index]) => self.lookup(table, index),
            (Node::Foreign(table, _), _) => self.foreign(table, operands.to_vec()),
            _ => term,
        }
    }

    /// `term` as a condition and two simpler terms, if it is a choice between them.
    pub fn branches(&mut self, term: Term) -> Option<(Term, Term, Term)> {
        match self[term].node.clone() {
            Node::Select(test, yes, no) => Some((test, yes, no)),
            Node::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
                let ordered = self.binary(Binary::Le, a, b);
                Some(if op == Binary::Min { (ordered, a, b) } else { (ordered, b, a) })
            }
            Node::Not(inner) => {
                self.branches(inner).map(|(test, yes, no)| (test, self.not(yes), self.not(no)))
            }
            Node::All(mut parts) => {
                let last = parts.iter().rposition(|part| {
                    self[*part].symbolic
                        && (self.is_linear(*part) || self.branches(*part).is_some())
                })?;
                let last = parts.remove(last);
                Some((self.all(&parts), last, Self::FALSE))
            }
            _ => None,
        }
    }
}
