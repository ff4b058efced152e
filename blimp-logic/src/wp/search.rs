//! Follows the very states that can be reached: the nearest first, and then some long runs.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;

use blimp_lang::ir::{Rational, Scalar, SiteId, Var};
use num_traits::ToPrimitive;

use super::Doubt;
use super::engine::{Arrivals, Engine, Mode};
use super::path::{Past, Path};
use crate::algebra::{Fraction, Kind, Point};
use crate::ehl::{Call, Trace};
use crate::reference::reals;

/// So many of the oldest states are followed, and then some runs, each twice as far as the last time.
const BREADTH: usize = 48;
const DIVES: usize = 4;

impl Engine<'_> {
    /// Gives `visit` what comes of each state. Returns whether those were all.
    pub fn search(
        &mut self,
        mut visit: impl FnMut(&mut Self, &Arrivals) -> ControlFlow<()>,
    ) -> bool {
        let (mut seen, mut open, mut worlds) = (HashSet::new(), VecDeque::from([Path::start()]), 0);
        let (mut random, mut depth, mut position) = (fastrand::Rng::with_seed(0), 8, 0);
        let mut ahead = None;
        while let Some(path) = ahead.take().or_else(|| open.pop_front()) {
            self.mode = Mode::Reach;
            let arrivals = self.advance(vec![path]);
            if visit(self, &arrivals).is_break() || self.is_spent() {
                return false;
            }
            let onward: Vec<_> = arrivals.cuts.iter().map(|path| self.at_cut(path).2).collect();
            let mut new: Vec<_> = arrivals
                .heads
                .into_iter()
                .chain(onward)
                .filter(|path| seen.insert(path.state.clone()))
                .collect();
            worlds += new.iter().map(|path| path.state.belief.len()).sum::<usize>();
            if worlds > self.room {
                self.lose(Doubt::Size);
                return false;
            }
            position += 1;
            if position == BREADTH + DIVES * depth {
                (position, depth) = (0, (2 * depth).min(1 << 10));
            }
            if let Some(step) =
                position.checked_sub(BREADTH).filter(|step| step % depth != 0 && !new.is_empty())
            {
                // The same reading each time drives a belief to an extreme, and so do likely ones.
                let pick = match step / depth {
                    0 => 0,
                    1 => new.len() - 1,
                    2 => (0..new.len()).max_by_key(|at| &new[*at].own_scale).unwrap_or(0),
                    _ => random.usize(..new.len()),
                };
                ahead = Some(new.swap_remove(pick));
            }
            open.extend(new);
        }
        self.lost.is_none()
    }

    /// The calls that take `path`, where its symbols have the values in `point`, and what is
    /// observed in the last.
    pub fn trace(&self, path: &Path, point: &Point) -> Option<(Trace, Vec<(SiteId, i128)>)> {
        let mut pasts: Vec<_> = std::iter::successors(path.history, |at| self.history[*at].1)
            .map(|at| &self.history[at].0)
            .collect();
        pasts.reverse();
        let point = self.completed(&pasts, point.clone());
        let scalar = |var: Var, value: &Fraction| match self.model[var].ty {
            Scalar::Real(_) => Some(reals::handle(&value.at(&point)?)),
            _ => value.at(&point)?.to_i128(),
        };
        let (mut calls, mut observed) = (Vec::<Call>::new(), Vec::new());
        for past in pasts {
            match past {
                Past::Call(function, values) => {
                    let vars = self.model.functions[*function].parameter_vars();
                    let arguments = vars
                        .zip(values)
                        .map(|(var, value)| scalar(var, value))
                        .collect::<Option<_>>()?;
                    calls.push(Call { function: *function, arguments, ..Call::default() });
                    observed.clear();
                }
                Past::Given(var, value) => {
                    calls.last_mut()?.given.push((*var, scalar(*var, value)?))
                }
                Past::Round => calls.last_mut()?.rounds += 1,
                Past::Observed(site, value) => observed.push((*site, *value)),
                Past::Read(..) => {}
            }
        }
        Some((Trace { calls, ..Trace::default() }, observed))
    }

    /// `point` with the readings, and a value in its range for each integer that has none.
    fn completed(&self, pasts: &[&Past], mut point: Point) -> Point {
        for past in pasts {
            let values = match past {
                Past::Read(symbol, value) => {
                    point.insert(*symbol, value.clone());
                    continue;
                }
                Past::Call(_, values) => &values[..],
                Past::Given(_, value) => std::slice::from_ref(value),
                Past::Observed(..) | Past::Round => continue,
            };
            for symbol in values.iter().flat_map(Fraction::symbols) {
                if let Kind::Integer(range) = self.algebra.kind(symbol) {
                    point.entry(symbol).or_insert_with(|| {
                        Rational::from_integer(0.clamp(range.lo, range.hi).into())
                    });
                }
            }
        }
        point
    }
}
