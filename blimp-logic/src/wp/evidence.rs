//! What refutes an expectation: the runs that make it up, each replayed on the reference semantics.

use std::time::Instant;

use blimp_lang::ir::{Rational, SiteId};
use num_traits::{Signed, Zero};

use super::engine::Engine;
use super::expectation::Claim;
use super::path::Path;
use super::terms::Term;
use super::unrolling::Unrolling;
use crate::algebra::Point;
use crate::ehl::Call;
use crate::replay::{Readings, measure};

/// The most runs that are replayed, from those that add most.
const REPLAYED: usize = 256;

/// Runs that end in the same state.
pub(crate) struct Share {
    /// What the likeliest of them observes.
    pub readings: Vec<(SiteId, i128)>,
    pub chance: Rational,
    pub value: Rational,
    /// Whether there are others.
    pub is_merged: bool,
}

pub(crate) struct Evidence {
    pub upper: bool,
    /// The calls up to the one that is summed, with that.
    pub calls: Vec<Call>,
    /// What is observed in that call before the state that is summed from.
    pub earlier: Vec<(SiteId, i128)>,
    /// The expectation, or if some runs have not ended, the nearest to the limit that it can be.
    pub value: Rational,
    pub is_exact: bool,
    pub limit: Rational,
    /// From that which adds most.
    pub shares: Vec<Share>,
    /// How many there are in all.
    pub count: usize,
    /// The run that adds most, from the start.
    pub heaviest: Option<(Vec<Call>, Readings)>,
}

impl Claim<'_> {
    /// `None` if the reference semantics does not bear it out.
    pub(super) fn evidence(
        self,
        engine: &Engine,
        start: &Path,
        runs: &Unrolling,
        (point, rest): (&Point, Rational),
    ) -> Option<Evidence> {
        let holds =
            |guards: &[crate::algebra::Guard]| guards.iter().all(|guard| guard.holds_at(point));
        let sum = |terms: &[Term]| {
            terms
                .iter()
                .filter(|term| holds(&term.guards))
                .map(|term| term.value.at(point))
                .sum::<Option<Rational>>()
        };
        let mut ended = Vec::new();
        for (path, number) in runs.ended.iter().filter(|own| holds(&own.0.assumptions())) {
            let (chance, value) = (path.mass().at(point) * &path.scale, number.at(point)?);
            ended.push(((&chance * &value).abs(), path, chance, value));
        }
        ended.sort_by(|a, b| (&b.0, &b.2).cmp(&(&a.0, &a.2)));
        let (count, (before, earlier)) = (ended.len(), engine.trace(start, point)?);
        let so_far = start.mass().at(point) * &start.own_scale;
        let (problem, mut shares, mut heaviest) = (self.setting.problem, Vec::new(), None);
        for (_, path, chance, value) in ended.into_iter().take(REPLAYED) {
            if shares.len() > 8 && Instant::now() > problem.deadline {
                break;
            }
            let (trace, readings) = engine.trace(path, point)?;
            let own = path.mass().at(point) * &path.own_scale;
            let (measured, observed) = measure(problem, &trace, self.claim.post.site)?;
            if measured != [&so_far * &own, value.clone()] {
                return None;
            }
            heaviest.get_or_insert((trace.calls, observed));
            let readings = readings.get(earlier.len()..)?.to_vec();
            shares.push(Share { readings, is_merged: own != chance, chance, value });
        }
        let is_exact =
            runs.running.iter().all(|path| !holds(&path.assumptions()) || path.scale.is_zero());
        let (value, limit) = (sum(&runs.terms(&rest))?, sum(&runs.limit)?);
        Some(Evidence {
            upper: self.claim.upper,
            calls: before.calls,
            earlier,
            value,
            is_exact,
            limit,
            shares,
            count,
            heaviest,
        })
    }
}
