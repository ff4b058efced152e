//! Follows a state back to the start, for the calls that may lead to it.

use blimp_lang::ir::{SiteId, Var};

use super::order::Side;
use super::space::{Event, Set, Space};

/// One call of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    /// The index of its function.
    pub function: usize,
    pub arguments: Vec<i128>,
    /// The values that ordinary Rust gives, in order.
    pub given: Vec<(Var, i128)>,
    /// How many rounds of loops it starts.
    pub rounds: usize,
}

/// Calls that may lead to some state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Trace {
    /// If it starts from a state that was only assumed, the variables of that, in two worlds.
    pub start: Vec<(Var, [i128; 2])>,
    pub calls: Vec<Call>,
    /// Where it ends.
    pub site: Option<SiteId>,
    /// The values that ordinary Rust gives before the first call, if it starts within one.
    pub given: Vec<(Var, i128)>,
}

impl Space<'_> {
    /// A way to some point of `set`. Where there is a choice, seed 0 takes the least.
    pub fn trace(&self, mut set: Set, seed: u64) -> Option<Trace> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut point: Vec<_> =
            (0..self.order.levels).map(|_| seed != 0 && random.bool()).collect();
        let (mut calls, mut call) = (Vec::new(), Call::default());
        let mut found = self.bdd.steer(set.node, &mut point, &|_| true);
        while found {
            let (before, event) = &self.history[set.past?];
            set = *before;
            match event {
                Event::Start(vars) => {
                    let value = |var: &Var| {
                        (
                            *var,
                            [Side::A, if self.single { Side::A } else { Side::B }]
                                .map(|side| self.value(&point, *var, side)),
                        )
                    };
                    calls.reverse();
                    return Some(Trace {
                        start: vars.iter().map(value).collect(),
                        calls,
                        site: None,
                        given: call.given,
                    });
                }
                Event::Forgot(levels) => {
                    levels
                        .iter()
                        .for_each(|level| point[*level as usize] = seed != 0 && random.bool());
                    found = self
                        .bdd
                        .steer(set.node, &mut point, &|level| levels.binary_search(&level).is_ok());
                }
                Event::Moved(var, side) => {
                    let levels = self.order.of(*var, *side).zip(self.order.of(*var, Side::NEXT));
                    levels.for_each(|(now, next)| point[next as usize] = point[now as usize]);
                }
                Event::Joined(other) if !self.bdd.contains(set.node, &point) => set = *other,
                Event::Joined(_) => {}
                Event::Picked(values) => {
                    values.iter().for_each(|(level, value)| point[*level as usize] = *value)
                }
                Event::Round => call.rounds += 1,
                Event::Given(var) => {
                    call.given.insert(0, (*var, self.value(&point, *var, Side::A)))
                }
                Event::Called(function) => {
                    let parameters = self.model.functions[*function].parameter_vars();
                    let arguments =
                        parameters.map(|var| self.value(&point, var, Side::A)).collect();
                    calls.push(Call {
                        function: *function,
                        arguments,
                        ..std::mem::take(&mut call)
                    });
                }
            }
        }
        None
    }
}
