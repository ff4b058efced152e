//! Decides a claim about an expectation, or a bound.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::time::Instant;

use blimp_lang::ir::{Expectation, Function, Rational, SiteId, Stmt};
use num_traits::{Signed, Zero};

use super::code::Purpose;
use super::engine::Engine;
use super::evidence::Evidence;
use super::path::Path;
use super::terms::{Sign, Term};
use super::unrolling::{Unrolling, ends};
use super::{Doubt, Setting};
use crate::algebra::Fraction;

/// The most rounds that k-induction takes at once.
const DEPTH: usize = 6;
/// The most ways to pick one bound for each loop that are tried.
const PICKS: usize = 16;
/// From a state that is one of many, a refutation is sought among so many paths at first.
const PATHS: usize = 256;

/// How a claim was proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// Every run was summed.
    Exact,
    /// The runs that end within some rounds were enough.
    Unrolling,
    /// From the bounds, taking this many rounds at once.
    Bounds(usize),
}

pub(crate) enum Judgement {
    /// With whether the solver has had a part.
    Proved(Method, bool),
    Refuted(Box<Evidence>),
    Unknown(Vec<Doubt>),
}

/// A claim of the function with this index, given the invariants that are proved.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub setting: Setting<'a>,
    pub function: usize,
    pub claim: &'a Expectation,
    pub proved: &'a BTreeSet<SiteId>,
}

/// The places of the bounds of each loop that has some. Copies of a bound are picked together.
fn picks(model: &blimp_lang::ir::Model, function: &Function) -> Vec<BTreeSet<SiteId>> {
    let mut loops = Vec::<Vec<SiteId>>::new();
    function.body.iter().for_each(|stmt| {
        stmt.walk(&mut |stmt| {
            if let Stmt::Loop(_, body) = stmt {
                let sites = body.iter().filter_map(|stmt| {
                    if let Stmt::Bound(spec) = stmt { Some(spec.site) } else { None }
                });
                loops.extend(Some(sites.collect::<Vec<_>>()).filter(|sites| !sites.is_empty()));
            }
        })
    });
    let start = Vec::from_iter((!loops.is_empty()).then(BTreeSet::new));
    loops.iter().fold(start, |picks: Vec<BTreeSet<SiteId>>, sites| {
        let each = |pick: &BTreeSet<SiteId>| {
            let copy =
                sites.iter().find(|site| pick.iter().any(|other| model[*other] == model[**site]));
            let allowed = sites.iter().filter(|site| copy.is_none_or(|copy| copy == *site));
            allowed.map(|site| pick.iter().chain([site]).copied().collect()).collect::<Vec<_>>()
        };
        picks.iter().flat_map(each).take(PICKS).collect()
    })
}

impl<'a> Claim<'a> {
    /// It, with one of `parts` of the time that is left.
    fn share(mut self, parts: u32) -> Self {
        let now = Instant::now();
        self.setting.problem.deadline =
            now + self.setting.problem.deadline.saturating_duration_since(now) / parts;
        self
    }

    pub(super) fn picks(self) -> Vec<BTreeSet<SiteId>> {
        let model = self.setting.problem.model;
        picks(model, &model.functions[self.function])
            .into_iter()
            .filter(|_| self.claim.upper)
            .collect()
    }

    pub(super) fn engine(self, bounds: BTreeSet<SiteId>, lenient: bool) -> Engine<'a> {
        let expectation = Some((self.function, self.claim));
        Engine::new(
            self.setting,
            &Purpose {
                assumed: self.proved.clone(),
                expectation,
                bounds,
                lenient,
                ..Purpose::default()
            },
        )
    }

    fn has_receiver(self) -> bool {
        self.setting.problem.model.functions[self.function].kind.has_receiver()
    }

    /// States that cover all in which the function starts, and all at its bounds.
    pub(super) fn starts(
        self,
        engine: &mut Engine,
        bounded: bool,
    ) -> (Vec<Path>, Vec<(Path, Fraction)>) {
        if !bounded && !self.has_receiver() {
            // A precondition may have a loop, and then the start is not reached in one go.
            let (mut cuts, mut paths) = (Vec::new(), vec![Path::start()]);
            while !paths.is_empty() && engine.lost.is_none() {
                let arrivals = engine.advance(paths);
                cuts.extend(arrivals.cuts);
                paths = arrivals.heads;
                paths.retain(|path| engine.code.owner(path.state.at) == Some(self.function));
            }
            return (cuts, Vec::new());
        }
        let (cuts, numbers): (Vec<_>, Vec<_>) =
            engine.cover().into_iter().map(|own| (own.cuts, own.numbers)).unzip();
        (cuts.concat(), numbers.concat())
    }

    /// Why what is averaged is not shown never to be negative.
    fn negative(self, engine: &mut Engine, numbers: &[(Path, Fraction)]) -> Option<Doubt> {
        let term = |number: &Fraction| [Term { guards: Vec::new(), value: number.clone() }];
        engine.lost.clone().or_else(|| {
            numbers.iter().find_map(|(path, number)| engine.negative(path, &term(number), None))
        })
    }

    /// The least and the most that a run which has not ended can add, for its chance.
    fn ends(self) -> [Option<Rational>; 2] {
        ends(self.setting.problem.model, &self.claim.post).map_or_else(
            || {
                let mut engine = self.share(8).engine(BTreeSet::new(), true);
                let numbers = self.starts(&mut engine, true).1;
                [self.negative(&mut engine, &numbers).is_none().then(Rational::zero), None]
            },
            |ends| ends.map(Some),
        )
    }

    /// Proves `bounds`, and then the claim from them if `whole`.
    fn by_bounds(
        self,
        bounds: BTreeSet<SiteId>,
        whole: bool,
        depth: usize,
    ) -> Result<Judgement, Doubt> {
        let mut engine = self.engine(bounds, true);
        let (starts, numbers) = self.starts(&mut engine, true);
        let (mut loops, mut entries) = (Vec::new(), Vec::new());
        starts.iter().for_each(|start| {
            if engine.at_cut(start).1.is_some() { &mut loops } else { &mut entries }.push(start)
        });
        let doubt = self
            .negative(&mut engine, &numbers)
            .or_else(|| loops.iter().find_map(|start| engine.negative_bound(start)));
        doubt.map_or(Ok(()), Err)?;
        // What holds at one depth holds at each greater one, so all hold at the greatest.
        let mut needed = 0;
        for start in loops.into_iter().chain(entries.into_iter().filter(|_| whole)) {
            let mut first = None;
            let holds = |depth: &usize| {
                let condition = engine.condition(start, *depth);
                let doubt = engine.fails(&condition, self.claim.strict && condition.site.is_none());
                let holds = doubt.is_none();
                first = first.take().or(doubt);
                holds
            };
            needed = needed
                .max((0..depth).find(holds).ok_or_else(|| first.unwrap_or(Doubt::Undecided))?);
        }
        Ok(Judgement::Proved(Method::Bounds(needed + 1), engine.algebra.consulted.get()))
    }

    /// What the runs so far show of a claim that their sum is within their limit.
    fn compare(
        self,
        engine: &mut Engine,
        runs: &Unrolling,
        rest: &Option<Rational>,
        strict: bool,
    ) -> Sign {
        let Some(rest) = rest.clone().or(runs.running.is_empty().then(Rational::zero)) else {
            return Sign::Unknown;
        };
        let gap = runs.terms(&rest).into_iter().chain(runs.limit.iter().map(Term::negated));
        let excess = gap.map(|term| if self.claim.upper { term } else { term.negated() });
        engine.exceeds(&runs.given, excess.collect::<Vec<_>>(), strict)
    }

    /// Unrolls from `start` until the claim is decided there, or there are more than `most` paths.
    fn unroll(
        self,
        engine: &mut Engine,
        start: &Path,
        ends: &[Option<Rational>; 2],
        (is_real, most): (bool, usize),
    ) -> Judgement {
        let (mut runs, mut work, mut due) = (Unrolling::new(engine, start), 0, 1);
        let strict = self.claim.strict && engine.at_cut(start).1.is_none();
        let (worst, best) =
            (&ends[usize::from(self.claim.upper)], &ends[usize::from(!self.claim.upper)]);
        while engine.lost.is_none() {
            let bounded = runs.step(engine);
            runs.running.extend(bounded.iter().map(|path| engine.at_cut(path).2));
            work += runs.running.len();
            let (is_whole, is_last) = (runs.running.is_empty(), work > most);
            if engine.lost.is_some() || !is_whole && !is_last && work < due {
                continue;
            }
            due = 2 * work;
            let sign = self.compare(engine, &runs, worst, strict);
            if matches!(sign, Sign::Never) && engine.lost.is_none() {
                return Judgement::Proved(
                    if is_whole { Method::Exact } else { Method::Unrolling },
                    engine.algebra.consulted.get(),
                );
            }
            match if is_whole {
                sign
            } else if is_real {
                self.compare(engine, &runs, best, strict)
            } else {
                Sign::Unknown
            } {
                Sign::At(guards, point) if is_real && !engine.is_approximate => {
                    let point = engine.algebra.rounded(&guards, point);
                    let evidence = self.evidence(
                        engine,
                        start,
                        &runs,
                        (&point, best.clone().unwrap_or_default()),
                    );
                    return evidence.map_or(Judgement::Unknown(vec![Doubt::Undecided]), |found| {
                        Judgement::Refuted(found.into())
                    });
                }
                Sign::At(_, point) if !is_real => {
                    return Judgement::Unknown(vec![Doubt::NotInductive(
                        engine.state_at(start, &point),
                    )]);
                }
                _ if is_whole => {
                    return Judgement::Unknown(Vec::from([engine
                        .doubts()
                        .pop()
                        .unwrap_or(Doubt::Undecided)]));
                }
                _ if is_last => break,
                _ => {}
            }
        }
        Judgement::Unknown(
            runs.running
                .first()
                .map(|_| Doubt::Unbounded)
                .into_iter()
                .chain(engine.doubts())
                .collect(),
        )
    }

    fn is_lenient(self, ends: &[Option<Rational>; 2]) -> bool {
        self.claim.upper && ends[0].as_ref().is_some_and(|least| !least.is_negative())
    }

    /// Unrolls from states that cover all in which the function starts.
    fn by_unrolling(self, ends: &[Option<Rational>; 2], most: usize) -> Judgement {
        let mut engine = self.engine(BTreeSet::new(), self.is_lenient(ends));
        let (starts, mut method, mut doubts) =
            (self.starts(&mut engine, false).0, Method::Exact, engine.doubts());
        for start in &starts {
            match self.unroll(&mut engine, start, ends, (!self.has_receiver(), most)) {
                Judgement::Proved(own, _) => method = method.max(own),
                Judgement::Unknown(own) if !self.has_receiver() => {
                    doubts.extend(own.into_iter().chain([Doubt::Undecided]))
                }
                other => return other,
            }
        }
        if doubts.is_empty() {
            Judgement::Proved(method, engine.algebra.consulted.get())
        } else {
            Judgement::Unknown(doubts)
        }
    }

    /// Unrolls from the very states that can be reached at the start, or at `bound`.
    fn by_search(
        self,
        ends: &[Option<Rational>; 2],
        bound: Option<SiteId>,
        most: usize,
    ) -> Judgement {
        let mut engine = self.engine(bound.into_iter().collect(), self.is_lenient(ends));
        let (mut found, mut method, mut doubts) = (None, Method::Exact, Vec::new());
        let is_complete = engine.search(|engine, arrivals| {
            for start in &arrivals.cuts {
                if engine.at_cut(start).1 != bound {
                    continue;
                }
                match self.unroll(engine, start, ends, (true, most)) {
                    Judgement::Proved(own, _) => method = method.max(own),
                    Judgement::Unknown(own) => {
                        doubts = own.into_iter().chain([Doubt::Undecided]).collect()
                    }
                    refuted => found = Some(refuted),
                }
                if found.is_some() || engine.lost.is_some() {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        });
        found.unwrap_or_else(|| match is_complete && doubts.is_empty() {
            true => Judgement::Proved(method, engine.algebra.consulted.get()),
            false => Judgement::Unknown(doubts.into_iter().chain(engine.doubts()).collect()),
        })
    }

    /// Decides the claim, or if there is `bound`, whether that is one for it.
    /// With `is_brief`, only the cheap attempts are made.
    pub fn decide(self, bound: Option<SiteId>, is_brief: bool) -> Judgement {
        let mut picks = self.picks();
        picks.retain(|pick| bound.is_none_or(|bound| pick.contains(&bound)));
        let (ends, mut doubts) = (std::cell::LazyCell::new(|| self.ends()), Vec::new());
        let stages = [(2, PATHS, 8), (DEPTH, usize::MAX, 2)];
        for (depth, most, parts) in stages.into_iter().take(if is_brief { 1 } else { 2 }) {
            for pick in &picks {
                match self.share(parts * picks.len() as u32).by_bounds(
                    pick.clone(),
                    bound.is_none(),
                    depth,
                ) {
                    Ok(proved) => return proved,
                    Err(doubt) => doubts.push(doubt),
                }
            }
            let unrolled = bound.is_none().then(|| self.share(parts).by_unrolling(&ends, most));
            let searched = || {
                (bound.is_some() || self.has_receiver())
                    .then(|| self.share(parts).by_search(&ends, bound, most.min(16 * PATHS)))
            };
            for judgement in unrolled.into_iter().chain(std::iter::once_with(searched).flatten()) {
                match judgement {
                    Judgement::Unknown(own) => doubts.extend(own),
                    decided => return decided,
                }
            }
        }
        Judgement::Unknown(doubts)
    }
}
