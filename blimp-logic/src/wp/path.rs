//! One way through a program, for all the states and parameters that take it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use blimp_lang::ir::{Rational, SiteId, Var};
use num_traits::{One, Signed};

use crate::algebra::{Algebra, Fraction, Guard, Poly, Symbol, connected};
use crate::reference::{Weighted, World};

/// All that decides what can follow.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// The next instruction.
    pub at: usize,
    pub values: BTreeMap<Var, Fraction>,
    /// The weights are linear in the probabilities that the path started from.
    pub belief: Rc<Weighted<Poly>>,
    pub guards: Vec<Guard>,
    /// That the readings so far have a chance. Where they have none, the path adds nothing to an
    /// expectation, so it need not be split on them.
    pub chances: Vec<Guard>,
    /// The symbols from outside that nothing has depended on yet, so that a reading may be any.
    pub unread: BTreeSet<Symbol>,
    /// How many readings it has taken, if they are counted.
    pub readings: usize,
}

#[derive(Clone)]
pub(super) struct Path {
    pub state: State,
    /// What the weights are to be multiplied by.
    pub scale: Rational,
    /// Paths that come to one state are merged. This is the part of the scale that is from the one
    /// whose history is kept.
    pub own_scale: Rational,
    pub history: Option<usize>,
    /// Guards that can no longer matter to what follows.
    pub settled: Vec<Guard>,
}

/// What has happened on a path.
pub(super) enum Past {
    Call(usize, Vec<Fraction>),
    Given(Var, Fraction),
    /// A symbol turned out to be this, as it was a reading.
    Read(Symbol, Rational),
    Observed(SiteId, i128),
    Round,
}

impl Path {
    /// At the first instruction, with the one world that has no variables.
    pub fn start() -> Self {
        let state = State {
            at: 0,
            values: BTreeMap::new(),
            belief: Rc::new([(World::new(), 1.into())].into()),
            guards: Vec::new(),
            chances: Vec::new(),
            unread: BTreeSet::new(),
            readings: 0,
        };
        Self {
            state,
            scale: Rational::one(),
            own_scale: Rational::one(),
            history: None,
            settled: Vec::new(),
        }
    }

    pub fn moved_to(&self, at: usize) -> Self {
        let mut path = self.clone();
        path.state.at = at;
        path
    }

    /// The total weight of its belief.
    pub fn mass(&self) -> Poly {
        self.state.belief.values().sum()
    }

    pub fn substitute(&mut self, symbol: Symbol, value: &Rational) {
        for own in
            self.state.values.values_mut().filter(|own| own.symbols().any(|own| own == symbol))
        {
            *own = own.with(&|own| (own == symbol).then(|| value.clone().into()));
        }
    }

    pub fn assume(&mut self, algebra: &Algebra, guard: Guard) {
        let (symbols, written): (BTreeSet<_>, _) =
            (guard.symbols().collect(), guard.written.clone());
        self.state.unread.retain(|symbol| !symbols.contains(symbol));
        let is_chance = |symbols: &[Symbol]| matches!(symbols, [only] if algebra.is_chance(*only));
        if !guard.strict
            && written.terms().all(|term| is_chance(term.0.symbols()) && term.1.is_negative())
        {
            // These worlds were impossible at the start, and so is all that came from them alone.
            let impossible: BTreeSet<_> = written.symbols().collect();
            let is_possible = |mass: &Poly| {
                mass.degree() == 0 || mass.symbols().any(|own| !impossible.contains(&own))
            };
            Rc::make_mut(&mut self.state.belief).retain(|_, mass| is_possible(mass));
        }
        self.state.guards.push(guard);
        if let (Some(&symbol), 1) = (symbols.first(), symbols.len())
            && let Some(value) =
                algebra.bounds(&self.state.guards, symbol).and_then(|bounds| bounds.as_point())
        {
            self.substitute(symbol, &Rational::from_integer(value.into()));
        }
    }

    /// The symbols that its values and its belief have.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let values = self.state.values.values().flat_map(Fraction::symbols);
        values.chain(self.state.belief.values().flat_map(Poly::symbols)).collect()
    }

    /// Sets aside the guards on symbols that are gone, if they are seen to hold somewhere. Otherwise
    /// a path that nothing takes could stand in for a real one with the same state.
    pub fn settle(&mut self, algebra: &Algebra) {
        let (live, dead) = connected(&self.state.guards, self.symbols());
        if !dead.is_empty() && algebra.is_satisfied(&dead) {
            self.state.guards = live;
            self.settled.extend(dead);
        }
    }

    /// All that is assumed on it.
    pub fn assumptions(&self) -> Vec<Guard> {
        [&self.settled[..], &self.state.guards, &self.state.chances].concat()
    }
}
