//! Replays on worlds that have exact probabilities.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::time::Instant;

use blimp_lang::ir::{Expr, Interval, Query, Question, Rational, SiteId, Step, Var};

use super::{Inspect, Readings, Run, Script, replay_on};
use crate::bdd::Exhausted;
use crate::ehl::{Answer, Goal, Obstacle, Problem, Scope, Trace};
use crate::reference::{
    Context, Distribution, Event, Setting, State, Stop, Watcher, World, Worlds,
};

#[derive(Default)]
struct Notes {
    answers: BTreeMap<Var, Answer>,
    failed: Option<World>,
    exhausted: Option<Exhausted>,
}

/// A distribution that keeps notes, and stops at the deadline.
#[derive(Clone)]
pub(crate) struct Noted<'a> {
    belief: Distribution,
    problem: Problem<'a>,
    notes: Rc<RefCell<Notes>>,
}

impl<'a> Noted<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self { belief: Distribution::default(), problem, notes: Rc::default() }
    }

    fn after(&self, context: Context, steps: &[Step]) -> Result<Distribution, Stop> {
        let notes = &mut *self.notes.borrow_mut();
        if Instant::now() > self.problem.deadline {
            notes.exhausted = Some(Exhausted::Time);
            return Err(Stop::Unfinished);
        }
        self.belief.after(context, steps).map_err(|(stop, world)| {
            (notes.failed, notes.exhausted) =
                (world, (stop == Stop::Unfinished).then_some(Exhausted::Memory));
            stop
        })
    }

    fn within(&self, world: &World, scope: Scope) -> World {
        let shown = |var: Var| {
            scope == Scope::Both
                || self.problem.model.state().any(|field| field == var) == (scope == Scope::Fields)
        };
        world.iter().map(|(var, value)| (*var, *value)).filter(|entry| shown(entry.0)).collect()
    }
}

impl Worlds for Noted<'_> {
    fn fresh(&self) -> Self {
        Self { belief: self.belief.fresh(), problem: self.problem, notes: self.notes.clone() }
    }

    fn is_empty(&self) -> bool {
        self.belief.is_empty()
    }

    fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop> {
        self.belief = self.after(context, std::slice::from_ref(step))?;
        Ok(())
    }

    fn answer(&self, context: Context, query: &Query) -> Result<i128, Stop> {
        let is_of_pairs = matches!(query.question, Question::EveryPair(_));
        let worlds = self.after(context, if is_of_pairs { &[] } else { &query.prelude })?;
        let value = self.belief.answer(context, query)?;
        let has_witness = matches!(
            (&query.question, value),
            (Question::Min | Question::Max, _) | (Question::Known, 0) | (Question::Possible, 1)
        );
        let witness = worlds
            .0
            .into_keys()
            .filter(|_| has_witness)
            .find(|world| context.value(&query.value, world) == value);
        self.notes
            .borrow_mut()
            .answers
            .insert(query.result, Answer { value, worlds: Vec::from_iter(witness) });
        Ok(value)
    }

    fn keep(&mut self, kept: &BTreeSet<Var>) {
        self.belief.keep(kept);
    }
}

impl Inspect for Noted<'_> {
    fn obstacle(&self) -> Option<Obstacle> {
        self.notes.borrow().exhausted.map(Obstacle::Exhausted)
    }

    fn bounds(&self, scope: Scope) -> Vec<(Var, Interval)> {
        let mut bounds = BTreeMap::<Var, Interval>::new();
        for (var, value) in self.belief.0.keys().flat_map(|world| self.within(world, scope)) {
            let point = Interval::point(value);
            bounds.entry(var).and_modify(|own| *own = own.hull(point)).or_insert(point);
        }
        bounds.into_iter().collect()
    }

    fn any_world(&self, random: &mut fastrand::Rng) -> World {
        random.choice(self.belief.0.keys()).cloned().unwrap_or_default()
    }

    fn clear(&self) {
        self.notes.take();
    }

    fn answer_to(&self, query: Var, scope: Scope) -> Option<Answer> {
        let Answer { value, worlds } = self.notes.borrow().answers.get(&query)?.clone();
        Some(Answer {
            value,
            worlds: worlds.iter().map(|world| self.within(world, scope)).collect(),
        })
    }

    fn failed_world(&self, scope: Scope) -> Option<World> {
        Some(self.within(self.notes.borrow().failed.as_ref()?, scope))
    }
}

/// The start of `trace` up to where `goal` happens, if it does.
pub(crate) fn replay_weighted(
    problem: Problem,
    trace: &Trace,
    goal: &Goal,
) -> Result<Option<Run>, Obstacle> {
    replay_on(Noted::new(problem), problem, trace, goal)
}

struct Gauge {
    site: SiteId,
    /// How many more rounds of loops the call may start.
    rounds: usize,
    measured: Option<[Rational; 2]>,
    readings: Vec<(SiteId, i128)>,
}

impl Watcher<Distribution> for Gauge {
    fn tests(&self, site: SiteId) -> bool {
        site == self.site
    }

    fn reads(&mut self, site: SiteId, reading: i128, _: (&Distribution, Context, &Expr)) {
        self.readings.push((site, reading));
    }

    fn measures(&mut self, _: SiteId, number: Option<Rational>, state: &State<Distribution>) {
        self.measured = number.map(|number| [state.belief.chance(), number]);
    }

    fn see(&mut self, event: Event, _: &State<Distribution>) -> ControlFlow<()> {
        let left = self.rounds.checked_sub(usize::from(event == Event::Round));
        left.map_or(ControlFlow::Break(()), |left| {
            self.rounds = left;
            ControlFlow::Continue(())
        })
    }
}

/// The chance of all the readings of `trace`, and what the claim at `site` averages at its end.
/// Those readings come with them, call by call.
pub(crate) fn measure(
    Problem { model, constants, .. }: Problem,
    trace: &Trace,
    site: SiteId,
) -> Option<([Rational; 2], Readings)> {
    let (mut state, mut measured, mut readings) = (State::default(), None, Vec::new());
    for call in &trace.calls {
        let outside =
            &mut Script { model, constants, left: call.given.clone(), given: &RefCell::default() };
        let mut gauge =
            Gauge { site, rounds: 2 * call.rounds + 2, measured: None, readings: Vec::new() };
        let setting = Setting { outside, watcher: &mut gauge, truth: None };
        state.call_in(model, &model.functions[call.function], &call.arguments, setting).ok()?;
        measured = gauge.measured;
        readings.push(gauge.readings);
    }
    Some((measured?, readings))
}
