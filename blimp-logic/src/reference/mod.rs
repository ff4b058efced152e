//! The reference semantics: the IR interpreted on a plain set of worlds, one statement at a time,
//! after Fig. 9 of Atkinson and Carbin, "Programming and Reasoning with Partial Observability".
//!
//! It is written to be plainly right, and shares nothing with the estimator but the IR.

mod belief;
mod call;
mod truth;

use std::collections::{BTreeMap, BTreeSet};

use blimp_lang::ir::{Expr, ForeignId, Function, FunctionKind, Model, SiteId, Var};

use call::Call;
pub use truth::Truth;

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

/// What a successful call gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Success {
    /// The scalars of its result.
    pub result: Vec<i128>,
    /// The invariants and postconditions that were false.
    pub broken: Vec<SiteId>,
}

/// A controller between calls. Before a constructor has run, it has no world.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    /// Its belief, over the hidden fields.
    pub belief: Belief,
    /// Its modelled fields.
    pub observable: World,
}

impl State {
    /// Calls `function` with the scalars of its modelled parameters, in order. If a `truth` is
    /// given, it follows the same steps.
    ///
    /// # Errors
    /// If the call fails, which leaves the state as it was.
    pub fn call(
        &mut self,
        model: &Model,
        function: &Function,
        arguments: &[i128],
        outside: &mut dyn Outside,
        truth: Option<&mut Truth>,
    ) -> Result<Success, Stop> {
        let mut state = match function.kind {
            FunctionKind::Constructor | FunctionKind::Program => {
                Self { belief: Belief::from([World::new()]), observable: World::new() }
            }
            FunctionKind::Method | FunctionKind::Inspector => self.clone(),
        };
        let parameters = function.parameters.iter().flat_map(|port| &port.vars);
        state.observable.extend(parameters.copied().zip(arguments.iter().copied()));
        let mut call =
            Call { model, fallible: function.fallible, state, outside, truth, broken: Vec::new() };
        let result = call.function(function)?;

        if matches!(function.kind, FunctionKind::Constructor | FunctionKind::Method) {
            let fields: BTreeSet<_> = model.fields.iter().flat_map(|field| &field.vars).collect();
            let of_fields = |mut world: World| {
                world.retain(|var, _| fields.contains(var));
                world
            };
            if let Some(truth) = call.truth {
                truth.world = of_fields(std::mem::take(&mut truth.world));
            }
            *self = Self {
                belief: call.state.belief.into_iter().map(of_fields).collect(),
                observable: of_fields(call.state.observable),
            };
        }
        Ok(Success { result, broken: call.broken })
    }
}

/// All that an expression can read, besides a world.
#[derive(Clone, Copy)]
struct Context<'a> {
    model: &'a Model,
    observable: &'a World,
    outside: &'a dyn Outside,
}

impl Context<'_> {
    fn value(self, expr: &Expr, world: &World) -> i128 {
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
