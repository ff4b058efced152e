//! The reference semantics: the IR interpreted on a plain set of worlds, one statement at a time,
//! after Fig. 9 of Atkinson and Carbin, "Programming and Reasoning with Partial Observability".
//!
//! It is written to be plainly right, and shares nothing with the estimator but the IR.

mod belief;
mod call;
pub mod labelled;
pub mod reals;
mod truth;
mod weights;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use blimp_lang::ir::{
    Expr, ForeignId, Function, FunctionKind, Model, Query, Rational, SiteId, Step, Var,
};

pub(crate) use belief::last_filter;
use call::Call;
pub use truth::Truth;
pub use weights::Distribution;
pub(crate) use weights::{Faults, Mass, Weighted, merged, without};

/// A value for each variable that has one.
pub type World = BTreeMap<Var, i128>;
/// The worlds that agree with every reading so far.
pub type Belief = BTreeSet<World>;

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It fails with a `blimp::Error`.
    Failed(SiteId),
    /// It fails with an error of the user's own.
    Aborted,
    /// The true world was dropped, so this is no run of the model.
    Excluded,
    /// The run was not followed further.
    Unfinished,
}

/// What the IR does not model.
pub trait Outside {
    /// The value that ordinary Rust, or a const from outside the model, gives `var`.
    fn value(&mut self, var: Var) -> i128;
    /// What a foreign table has at `indices`.
    fn element(&self, table: ForeignId, indices: &[i128]) -> i128;
}

/// Gives 0 for everything, which suits a model that depends on nothing outside it.
pub struct Nothing;

impl Outside for Nothing {
    fn value(&mut self, _: Var) -> i128 {
        0
    }

    fn element(&self, _: ForeignId, _: &[i128]) -> i128 {
        0
    }
}

/// Something that happens in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    /// A claim is reached. For the place of a function: it succeeds, or its endless loop goes round.
    Reaches(SiteId),
    /// A claim is false, a check fails, or a choice has no value in some world.
    Breaks(SiteId),
    /// An observable loop starts a round.
    Round,
    /// An `exists` tries a value.
    Trial,
}

impl Event {
    /// Its place, if it has one.
    #[must_use]
    pub fn site(self) -> Option<SiteId> {
        match self {
            Self::Reaches(site) | Self::Breaks(site) => Some(site),
            Self::Round | Self::Trial => None,
        }
    }
}

/// What follows a call.
pub trait Watcher<W = Belief> {
    /// Whether to test the specification at `site`.
    fn tests(&self, _site: SiteId) -> bool {
        true
    }

    /// Is told what the number that the claim at `site` averages has come to, if it has a value.
    fn measures(&mut self, _site: SiteId, _number: Option<Rational>, _state: &State<W>) {}

    /// Is told the reading of the `observe!` at `site`, and what that is to be in which belief.
    fn reads(&mut self, _site: SiteId, _reading: i128, _modelled: (&W, Context, &Expr)) {}

    /// Is told of `event`, and says whether to go on.
    fn see(&mut self, event: Event, state: &State<W>) -> ControlFlow<()>;
}

/// Keeps every event.
impl<W> Watcher<W> for Vec<Event> {
    fn see(&mut self, event: Event, _: &State<W>) -> ControlFlow<()> {
        self.push(event);
        ControlFlow::Continue(())
    }
}

/// Tests no specification.
impl<W> Watcher<W> for () {
    fn tests(&self, _: SiteId) -> bool {
        false
    }

    fn see(&mut self, _: Event, _: &State<W>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// What a call is run with, besides its arguments.
pub struct Setting<'a, 't, W = Belief> {
    /// What the IR does not model.
    pub outside: &'a mut dyn Outside,
    /// What is told of its events.
    pub watcher: &'a mut dyn Watcher<W>,
    /// A true world, which follows the same steps.
    pub truth: Option<&'a mut Truth<'t>>,
}

/// An exact set of worlds. The reference is [`Belief`]; a replay uses one that is far smaller.
pub trait Worlds: Clone {
    /// The set of just the world that has no variables.
    #[must_use]
    fn fresh(&self) -> Self;
    /// Whether it has no world.
    fn is_empty(&self) -> bool;
    /// Runs `step` in every world.
    ///
    /// # Errors
    /// If a check fails in one.
    fn step(&mut self, context: Context, step: &Step) -> Result<(), Stop>;
    /// The answer to `query`.
    ///
    /// # Errors
    /// If a check fails in some world.
    fn answer(&self, context: Context, query: &Query) -> Result<i128, Stop>;
    /// Forgets all but `kept`.
    fn keep(&mut self, kept: &BTreeSet<Var>);
}

/// A controller between calls. Before a constructor has run, it has no world.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct State<W = Belief> {
    /// Its belief, over the hidden fields.
    pub belief: W,
    /// Its modelled fields.
    pub observable: World,
}

impl<W: Worlds> State<W> {
    /// Calls `function` with the scalars of its modelled parameters, in order, and returns those of
    /// its result.
    ///
    /// # Errors
    /// If it fails, which leaves the state as it was.
    pub fn call(
        &mut self,
        model: &Model,
        function: &Function,
        arguments: &[i128],
    ) -> Result<Vec<i128>, Stop> {
        self.call_in(
            model,
            function,
            arguments,
            Setting { outside: &mut Nothing, watcher: &mut (), truth: None },
        )
    }

    /// The same, in a `setting`.
    ///
    /// # Errors
    /// If it fails or is stopped, which leaves the state as it was.
    pub fn call_in(
        &mut self,
        model: &Model,
        function: &Function,
        arguments: &[i128],
        setting: Setting<W>,
    ) -> Result<Vec<i128>, Stop> {
        let mut state = match function.kind {
            FunctionKind::Constructor | FunctionKind::Program => {
                Self { belief: self.belief.fresh(), observable: World::new() }
            }
            FunctionKind::Method | FunctionKind::Inspector => self.clone(),
        };
        let parameters = function.parameter_vars();
        state.observable.extend(parameters.zip(arguments.iter().copied()));
        let Setting { outside, watcher, truth } = setting;
        let mut call = Call { model, function, state, outside, watcher, truth, claiming: false };
        let result = call.run();

        if result.is_ok() && function.kind.is_kept() {
            let fields: BTreeSet<_> = model.field_vars().collect();
            call.truth
                .iter_mut()
                .for_each(|truth| truth.world.retain(|var, _| fields.contains(var)));
            *self = call.state;
            self.observable.retain(|var, _| fields.contains(var));
            self.belief.keep(&fields);
        }
        result
    }
}

/// All that an expression can read, besides a world.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    model: &'a Model,
    /// The observable variables.
    pub observable: &'a World,
    outside: &'a dyn Outside,
    /// Where to note a choice that has no value in some world.
    pub starved: &'a RefCell<Vec<SiteId>>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        model: &'a Model,
        observable: &'a World,
        outside: &'a dyn Outside,
        starved: &'a RefCell<Vec<SiteId>>,
    ) -> Self {
        Self { model, observable, outside, starved }
    }

    pub(crate) fn value(self, expr: &Expr, world: &World) -> i128 {
        let value = |operand| self.value(operand, world);
        match expr {
            Expr::Const(value) => *value,
            Expr::Var(var) => world
                .get(var)
                .or_else(|| self.observable.get(var))
                .copied()
                .unwrap_or(self.model[*var].range.lo),
            Expr::Unary(op, a) => op.apply(value(a)),
            Expr::Binary(op, both) => op.apply(value(&both[0]), value(&both[1])),
            Expr::Select(all) => value(&all[if value(&all[0]) == 0 { 2 } else { 1 }]),
            Expr::Lookup(table, index) => self.model[*table].at(value(index)),
            Expr::Foreign(table, indices) => {
                self.outside.element(*table, &indices.iter().map(value).collect::<Vec<_>>())
            }
        }
    }

    fn holds(self, expr: &Expr, world: &World) -> bool {
        self.value(expr, world) != 0
    }
}
