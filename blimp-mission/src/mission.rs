//! A graph that is bound to a robot's actions, and the place of control in it.

use alloc::vec::Vec;
use core::fmt;

use blimp_runtime::graph::{Status, Stepper};

use crate::error::Error;
use crate::graph::{Call, Content, Graph, Value, Vertex};
use crate::vocabulary::{Perform, Sort, Vocabulary};

type Bound<'a, R, E> = Option<(&'a Perform<R, E>, &'a [Value])>;

/// A vertex. It acts if it can, then asks if it can, and goes on if it has a target.
struct Instruction<'a, R, E> {
    label: i64,
    action: Bound<'a, R, E>,
    condition: Bound<'a, R, E>,
    /// Where it goes on `true`, and on `false`.
    targets: Option<[usize; 2]>,
}

/// A run of a [`Graph`] on a robot `R`.
#[must_use = "a mission does nothing until it is stepped"]
pub struct Mission<'a, R, E = core::convert::Infallible> {
    instructions: Vec<Instruction<'a, R, E>>,
    stepper: Stepper<usize>,
}

impl Graph {
    /// A mission at the first vertex.
    ///
    /// # Errors
    /// If `vocabulary` lacks a name, or a vertex gives it the wrong arguments, even one that is never run.
    pub fn bind<'a, R, E>(
        &'a self,
        vocabulary: &'a Vocabulary<R, E>,
    ) -> Result<Mission<'a, R, E>, Error> {
        let mut error = Error::none();
        let each = |(at, vertex): (usize, &'a Vertex)| {
            let label = vertex.label.number;
            let mut bind = |sort, call: &'a Call| {
                Some((vocabulary.find(sort, call, label, &mut error)?, &*call.arguments))
            };
            let (action, condition) = match &vertex.content {
                Content::Do(action, _) => (bind(Sort::Action, action), None),
                Content::DoUntil(action, condition, _) => {
                    (bind(Sort::Action, action), bind(Sort::Condition, condition))
                }
                Content::If(condition, _) => (None, bind(Sort::Condition, condition)),
                Content::Goto(_) | Content::End => (None, None),
            };
            let mut targets = vertex.targets().iter().filter_map(|label| self.position(label));
            Instruction {
                label,
                action,
                condition,
                targets: targets.next().map(|yes| [yes, targets.next().unwrap_or(at)]),
            }
        };
        let instructions = self.vertices.iter().enumerate().map(each).collect();
        error.or(Mission { instructions, stepper: Stepper::new(0) })
    }
}

impl<R, E> Mission<'_, R, E> {
    /// The label of the vertex that the next step runs.
    #[must_use]
    pub fn at(&self) -> i64 {
        self.instructions.get(self.stepper.at).map_or(0, |own| own.label)
    }

    /// Runs one vertex.
    ///
    /// # Errors
    /// If its action or its condition fails. The next step runs that again.
    pub fn step(&mut self, robot: &mut R) -> Result<Status, E> {
        let stepper = &mut self.stepper;
        let Some(&Instruction { action, condition, targets: Some([yes, no]), .. }) =
            self.instructions.get(stepper.at)
        else {
            return Ok(Status::Terminated);
        };
        if let Some((act, arguments)) = action.filter(|_| !stepper.has_acted) {
            act(robot, arguments)?;
            stepper.has_acted = true;
        }
        Ok(match condition {
            Some((ask, arguments)) => stepper.branch(ask(robot, arguments)?, yes, no),
            None => stepper.go(yes),
        })
    }
}

impl<R, E> fmt::Debug for Mission<'_, R, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mission").field("at", &self.at()).finish_non_exhaustive()
    }
}
