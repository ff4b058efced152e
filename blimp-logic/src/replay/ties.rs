//! Finds the ties that a run of a rounded model meets.

use std::cell::RefCell;
use std::ops::ControlFlow;

use blimp_lang::ir::{Model, SiteId};

use super::{Run, Script};
use crate::constants::Constants;
use crate::reference::{
    Context, Distribution, Event, Nothing, Setting, State, Watcher, World, reals,
};
use crate::rounding::{Comparison, Tie};

struct TieWatcher<'a> {
    model: &'a Model,
    comparisons: &'a [Comparison],
    /// What ends the run.
    end: Event,
    /// The position of the call, and whether it is the last.
    call: usize,
    is_last: bool,
    /// How many more rounds of loops the call may start.
    rounds: usize,
    ties: &'a mut Vec<Tie>,
}

impl Watcher<Distribution> for TieWatcher<'_> {
    fn tests(&self, site: SiteId) -> bool {
        self.is_last && (self.end == Event::Breaks(site) || matches!(self.end, Event::Reaches(_)))
    }

    fn see(&mut self, event: Event, state: &State<Distribution>) -> ControlFlow<()> {
        let reached = self.comparisons.iter().position(|own| event == Event::Reaches(own.site));
        if let Some(position) = reached {
            let Comparison { values, differs, .. } = &self.comparisons[position];
            let starved = RefCell::default();
            let context = Context::new(self.model, &state.observable, &Nothing, &starved);
            let value = |expr| context.value(expr, &World::new());
            self.ties.push(Tie {
                comparison: position,
                call: self.call,
                values: [reals::number(value(&values[0])), reals::number(value(&values[1]))],
                differs: value(differs) != 0,
            });
        }
        if self.is_last && event == self.end || event == Event::Round && self.rounds == 0 {
            return ControlFlow::Break(());
        }
        self.rounds -= usize::from(event == Event::Round);
        ControlFlow::Continue(())
    }
}

/// The ties among `comparisons` in `run`, in order.
pub(crate) fn ties_in(
    model: &Model,
    constants: &Constants,
    comparisons: &[Comparison],
    run: &Run,
) -> Vec<Tie> {
    let mut state = State::<Distribution>::default();
    let mut ties = Vec::new();
    for (position, call) in run.calls.iter().enumerate() {
        let given = RefCell::default();
        let mut script = Script { model, constants, left: call.given.clone(), given: &given };
        let mut watcher = TieWatcher {
            model,
            comparisons,
            end: run.event,
            call: position,
            is_last: position + 1 == run.calls.len(),
            rounds: 2 * call.rounds + 2,
            ties: &mut ties,
        };
        let setting = Setting { outside: &mut script, watcher: &mut watcher, truth: None };
        // Only the last call can fail, and that is how the run ends.
        _ = state.call_in(model, &model.functions[call.function], &call.arguments, setting);
    }
    ties
}
