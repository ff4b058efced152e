//! Steps, readings and queries on a belief whose weights are formulas.
//!
//! These are the paper's resolution rules (Lemma 1). A sample mixes the weights, and a reading
//! keeps a part of them without dividing by their sum. So each `Ex(e)` stays linear in the
//! probabilities at the start, and so does each guard with a constant threshold.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use blimp_lang::ir::{Expr, ForeignId, Query, Question, Rational, SiteId, Step, Var};
use num_traits::{One, Signed, ToPrimitive};

use super::Doubt;
use super::engine::{Engine, Mode};
use super::path::{Past, Path};
use super::values::{Interrupt, Outcome};
use crate::algebra::{Fraction, Kind, Poly};
use crate::constants::Constants;
use crate::reference::{Context, Faults, Mass, Outside, Weighted, World, merged};

/// A belief is not scaled after a reading if it has more unknown probabilities than this.
const FEW_WORLDS: usize = 8;

/// Reads const tables, and notes one that is not const.
struct Tables<'a>(&'a Constants, Cell<Option<ForeignId>>);

impl Outside for Tables<'_> {
    fn value(&mut self, _: Var) -> i128 {
        0
    }

    fn element(&self, table: ForeignId, indices: &[i128]) -> i128 {
        if !self.0.has(table) {
            self.1.set(Some(table));
        }
        self.0.element(table, indices).unwrap_or(0)
    }
}

/// The result of what the worlds do, or the place where a possible one fails.
pub(super) type Checked<T> = Outcome<Result<T, SiteId>>;

impl Engine<'_> {
    pub fn in_worlds<T>(&self, registers: &World, run: impl FnOnce(Context) -> T) -> Outcome<T> {
        let tables = Tables(self.constants, Cell::new(None));
        let result = run(Context::new(self.model, registers, &tables, &RefCell::default()));
        tables.1.get().map_or(Ok(result), |table| Err(Interrupt::Lost(Doubt::Table(table))))
    }

    fn is_possible(&self, path: &Path, mass: &Poly) -> Outcome<bool> {
        self.sign(path, mass.clone(), true)
    }

    pub fn steps(
        &self,
        path: &Path,
        steps: &[Step],
        belief: Weighted<Poly>,
        registers: &World,
    ) -> Checked<Weighted<Poly>> {
        let mut faults = Faults::default();
        let after =
            self.in_worlds(registers, |context| context.weigh(steps, belief, &mut faults))?;
        if faults.is_cut {
            return Err(Interrupt::Lost(Doubt::Size));
        }
        for (site, worlds) in faults.failed {
            if self.is_possible(path, &worlds.values().sum())? {
                return Ok(Err(site));
            }
        }
        Ok(Ok(after))
    }

    /// A path for each value that `value` may be seen to have.
    pub fn observe(
        &mut self,
        path: &Path,
        value: &Expr,
        reading: &Expr,
        site: SiteId,
    ) -> Outcome<Vec<Path>> {
        let (registers, reading) =
            (self.registers(path, &[], Some(value))?, self.value(path, reading)?.top);
        let mut parts = BTreeMap::<_, Weighted<Poly>>::new();
        self.in_worlds(&registers, |context| {
            for (world, mass) in path.state.belief.iter() {
                parts
                    .entry(context.value(value, world))
                    .or_default()
                    .insert(world.clone(), mass.clone());
            }
        })?;
        let free = reading
            .as_line()
            .filter(|line| line.1.abs().is_one() && path.state.unread.contains(&line.0));
        let mut paths = Vec::new();
        for (seen, part) in parts {
            let (mut next, mass) = (path.clone(), part.values().sum::<Poly>());
            // Scaling lets paths merge. With unknown weights they seldom do, and it is costly.
            let size = match self.mode {
                Mode::Reach if mass.terms().nth(FEW_WORLDS).is_some() => Rational::one(),
                _ => mass.terms().map(|term| term.1).sum(),
            };
            let chance = self.algebra.guard(mass, true);
            match self.algebra.truth(&[&path.state.guards, &path.state.chances], &chance) {
                Some(false) => continue,
                Some(true) => {}
                None if self.mode == Mode::Expectation => next.state.chances.push(chance),
                None => next.assume(&self.algebra, chance),
            }
            if let Some((symbol, factor, rest)) = &free {
                let given = (Rational::from_integer(seen.into()) - rest) / *factor;
                let fits = matches!(self.algebra.kind(*symbol), Kind::Integer(range) if given.to_i128().is_some_and(|given| range.contains(given)));
                match (fits, self.mode) {
                    (false, Mode::Expectation) => {
                        return Err(Interrupt::Lost(Doubt::Unreadable(site, seen)));
                    }
                    (false, _) => continue,
                    (true, _) => next.substitute(*symbol, &given),
                }
                self.note(&mut next, Past::Read(*symbol, given));
            } else if self.mode == Mode::Expectation {
                return Err(Interrupt::Lost(Doubt::Settled(site)));
            } else if !self.equate(&mut next, &reading - &seen.into()) {
                continue;
            }
            next.state.belief = Rc::new(
                part.into_iter().map(|(world, mass)| (world, mass.scaled(&size.recip()))).collect(),
            );
            next.scale *= &size;
            next.own_scale *= size;
            next.state.readings += usize::from(self.most_readings.is_some());
            self.note(&mut next, Past::Observed(site, seen));
            paths.extend(
                self.most_readings.is_none_or(|most| next.state.readings <= most).then_some(next),
            );
        }
        Ok(paths)
    }

    /// Assumes that `gap` is 0, and says whether it may be.
    fn equate(&self, path: &mut Path, gap: Poly) -> bool {
        [-&gap, gap].into_iter().all(|side| {
            let guard = self.algebra.guard(side, false);
            let truth = self.algebra.truth(&[&path.state.guards], &guard);
            truth.is_none().then(|| path.assume(&self.algebra, guard));
            truth != Some(false)
        })
    }

    /// The weight of each value that `query` asks about, from the worlds of `belief`.
    fn values(
        &self,
        path: &Path,
        query: &Query,
        belief: Weighted<Poly>,
        registers: &World,
    ) -> Checked<BTreeMap<i128, Poly>> {
        let worlds = match self.steps(path, &query.prelude, belief, registers)? {
            Ok(worlds) => worlds.into_iter(),
            Err(site) => return Ok(Err(site)),
        };
        self.in_worlds(registers, |context| {
            Ok(merged(worlds.map(|(world, mass)| (context.value(&query.value, &world), mass))))
        })
    }

    pub fn answer(&self, path: &Path, query: &Query) -> Checked<Fraction> {
        let registers = self.registers(path, &query.prelude, Some(&query.value))?;
        if let Question::EveryPair(twins) = &query.question {
            return self.every_pair(path, query, twins, &registers);
        }
        let values = match self.values(path, query, (*path.state.belief).clone(), &registers)? {
            Ok(values) => Vec::from_iter(values),
            Err(site) => return Ok(Err(site)),
        };
        let first_possible = |values: Vec<&(i128, Poly)>| {
            for (value, mass) in &values[..values.len().saturating_sub(1)] {
                if self.is_possible(path, mass)? {
                    return Ok(*value);
                }
            }
            Ok(values.last().map_or(0, |last| last.0))
        };
        Ok(Ok(match query.question {
            Question::Probability | Question::Mean => {
                let moments: Vec<_> =
                    values.iter().map(|(value, mass)| mass * &Poly::from(*value)).collect();
                Fraction::new(moments.iter().sum(), &[path.mass()])
            }
            Question::MostLikely => self.mode(path, &values)?.map_or(0, |mode| mode.0).into(),
            Question::NearlyMostLikely { wish, ref share } => {
                self.near_mode(path, &values, wish, share)?.into()
            }
            Question::Possible | Question::Max => {
                first_possible(values.iter().rev().collect())?.into()
            }
            _ => first_possible(values.iter().collect())?.into(),
        }))
    }

    /// The first of `values` that has the greatest weight.
    fn mode<'v>(
        &self,
        path: &Path,
        values: &'v [(i128, Poly)],
    ) -> Outcome<Option<&'v (i128, Poly)>> {
        let Some((mut best, others)) = values.split_first() else { return Ok(None) };
        for other in others {
            if self.sign(path, &other.1 - &best.1, true)? {
                best = other;
            }
        }
        Ok(Some(best))
    }

    /// The value of `wish` if its weight is at least `share` of the greatest, and else the mode.
    fn near_mode(
        &self,
        path: &Path,
        values: &[(i128, Poly)],
        wish: Var,
        share: &Rational,
    ) -> Outcome<i128> {
        let Some((mode, greatest)) = self.mode(path, values)? else { return Ok(0) };
        let enough = greatest.scaled(share);
        let wish = self.variable(path, wish);
        for (value, weight) in values.iter().filter(|other| other.0 != *mode) {
            let is_enough = self.sign(path, weight - &enough, false);
            // The path is split on the wish only where that may matter, and on one weight at most.
            if !matches!(is_enough, Ok(false)) && self.equal(path, &wish, &(*value).into())? {
                return Ok(if is_enough? { *value } else { *mode });
            }
        }
        Ok(*mode)
    }

    fn every_pair(
        &self,
        path: &Path,
        query: &Query,
        twins: &[(Var, Var)],
        registers: &World,
    ) -> Checked<Fraction> {
        let mut holds = true;
        for (second, own) in path.state.belief.iter() {
            let twinned = twins.iter().map(|(own, twin)| {
                (*twin, second.get(own).copied().unwrap_or(self.model[*own].range.lo))
            });
            let pairs = path.state.belief.iter().map(|(first, mass)| {
                (first.clone().into_iter().chain(twinned.clone()).collect(), mass.clone())
            });
            match self.values(path, query, pairs.collect(), registers)? {
                Err(site) if self.is_possible(path, own)? => return Ok(Err(site)),
                Ok(values) if values.contains_key(&0) => {
                    let against = &values[&0];
                    holds = holds
                        && !(self.is_possible(path, against)? && self.is_possible(path, own)?);
                }
                _ => {}
            }
        }
        Ok(Ok(i128::from(holds).into()))
    }
}
