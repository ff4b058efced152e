//! Statements of the controller, and steps of a world.

use super::{Draw, Expr, Interval, Label, Point, Rational, Real, SiteId, Var};

/// What happens in one world.
#[derive(Clone, Debug)]
pub enum Step {
    /// Assigns a value, which an earlier `Require` has confined to the variable's range.
    Set(Var, Expr),
    /// Fails the call unless `holds`, in any world that gets here.
    Require {
        /// The condition.
        holds: Expr,
        /// The value to report.
        value: Option<Expr>,
        /// The place.
        site: SiteId,
    },
    /// Branches.
    If(Expr, Vec<Step>, Vec<Step>),
    /// Makes a world for each value.
    Choose(Choice),
    /// Drops the world unless the condition holds.
    Assume(Expr, SiteId),
    /// Repeats while `go` is true. A world that never leaves is dropped.
    While {
        /// Is assigned before the loop and in its body.
        go: Var,
        /// One round.
        body: Vec<Step>,
        /// The place.
        site: SiteId,
    },
    /// These variables are not read again before they are assigned.
    Forget(Vec<Var>),
}

/// Gives `var` each value of `lo..=hi`, runs `test`, and keeps the worlds where `accepted`.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Choice {
    pub var: Var,
    pub lo: Expr,
    pub hi: Expr,
    pub test: Vec<Step>,
    pub accepted: Expr,
    pub site: SiteId,
    /// For a `sample!`, which has no filter, how likely each value is.
    pub draw: Option<Draw>,
}

impl Step {
    /// Calls `visit` with this step and all those within it, in order.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        let (first, second): (&[Self], &[Self]) = match self {
            Self::If(_, yes, no) => (yes, no),
            Self::Choose(Choice { test: body, .. }) | Self::While { body, .. } => (body, &[]),
            _ => return,
        };
        first.iter().chain(second).for_each(|step| step.walk(visit));
    }

    /// Whether this step or one within it passes `test`.
    pub fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |step| found |= test(step));
        found
    }

    /// Whether this step itself may drop a world.
    #[must_use]
    pub fn filters(&self) -> bool {
        match self {
            Self::Assume(..) | Self::While { .. } => true,
            Self::Choose(choice) if choice.draw.is_none() => {
                let bounds = choice.lo.as_const().zip(choice.hi.as_const());
                choice.accepted != Expr::TRUE || bounds.is_none_or(|(lo, hi)| lo > hi)
            }
            _ => false,
        }
    }

    /// The expressions of this step itself.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let exprs = match self {
            Self::Set(_, e) | Self::If(e, ..) | Self::Assume(e, _) => [Some(e), None, None],
            Self::Require { holds, value, .. } => [Some(holds), value.as_ref(), None],
            Self::Choose(Choice { draw: Some(Draw::Table { row, .. }), .. }) => {
                [Some(row), None, None]
            }
            Self::Choose(choice) => [&choice.lo, &choice.hi, &choice.accepted].map(Some),
            Self::While { .. } | Self::Forget(_) => [None; 3],
        };
        exprs.into_iter().flatten()
    }

    /// The variable that this step itself assigns.
    #[must_use]
    pub fn target(&self) -> Option<Var> {
        match self {
            Self::Set(var, _) | Self::Choose(Choice { var, .. }) => Some(*var),
            _ => None,
        }
    }
}

/// What the controller does.
#[derive(Clone, Debug)]
pub enum Stmt {
    /// A `Set` or a `Require` on observable variables, done once.
    Local(Step),
    /// A step done in every world. If it leaves none, the call fails.
    Worlds(Step),
    /// Gives an observable variable a value that the IR does not model.
    Havoc(Var, Origin),
    /// Gives an observable variable the result of exact arithmetic.
    Real(Var, Real),
    /// Keeps the worlds where `value` equals `reading`.
    Observe {
        /// What the sensor reads in a world.
        value: Expr,
        /// What it did read: a register, or a constant.
        reading: Expr,
        /// The place.
        site: SiteId,
    },
    /// Asks the belief.
    Query(Query),
    /// Sets `result` to whether some value of `witness` makes `holds` true after `body`.
    /// A value for which `body` fails is no witness.
    #[allow(missing_docs)]
    Exists {
        result: Var,
        witness: Var,
        /// If there is a witness at all, there is one among these.
        candidates: Interval,
        body: Vec<Stmt>,
        holds: Expr,
    },
    /// Fails the call unless `holds`.
    Check {
        /// An observable condition.
        holds: Expr,
        /// Whether proofs may assume it, as for a function's own `#[requires]`, or must show it.
        assumed: bool,
        /// The place.
        site: SiteId,
    },
    /// Branches on an observable condition. If that reads a register, there is no `Sync` within,
    /// and an estimator may put the steps off, under the same condition.
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// A block that `Break` can leave.
    Block(Label, Vec<Stmt>),
    /// Repeats until a `Break`.
    Loop(Label, Vec<Stmt>),
    /// An invariant of the loop whose head this is. It is not run.
    Invariant(Spec),
    /// An upper bound on an expectation, from the head of the loop that it is in. It is not run.
    Bound(Spec),
    /// Leaves a block or a loop.
    Break(Label),
    /// Goes to the head of a loop.
    Continue(Label),
    /// Ends the call with success.
    Return,
    /// Ends the call with an error of the user's own.
    Abort,
    /// Has no meaning, but an estimator, which puts steps off in order to fuse them, must catch
    /// up here: what follows would show that it had not.
    Sync {
        /// Where in the observable code.
        point: Point,
        /// Whether only steps that can fail must be run.
        errors_only: bool,
    },
    /// Only in the twin that a simulator runs: its true world must catch up here.
    Cue(Point, Cue),
}

/// What a simulator does once its true world has caught up.
#[derive(Clone, Debug)]
pub enum Cue {
    /// Nothing.
    Move,
    /// Takes the values of these in that world.
    Read(Vec<Expr>),
    /// Shows the hidden locals of a program, so far as they have been declared.
    Show(Vec<Option<Expr>>),
}

/// Where an unmodelled value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Ordinary Rust: any value, each time.
    Rust,
    /// The same, where it stands for what a macro does that blimp cannot see into.
    Macro,
    /// A constant from outside the model, whose path is the variable's name.
    Constant,
}

/// A question to the belief.
#[derive(Clone, Debug)]
pub struct Query {
    /// Where in the observable code.
    pub point: Point,
    /// The observable variable that gets the answer.
    pub result: Var,
    /// What is asked about `value`.
    pub question: Question,
    /// Steps that compute `value`. They neither drop worlds nor loop, and their effect is undone.
    /// If one fails in a function that cannot, the answer is that of [`Question::ignorance`].
    pub prelude: Vec<Step>,
    /// A value in each world.
    pub value: Expr,
}

/// What a [`Query`] asks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    /// Is it true in every world?
    Known,
    /// Is it true in some world?
    Possible,
    /// Its least value.
    Min,
    /// Its greatest value.
    Max,
    /// How likely it is to be true: a real number.
    Probability,
    /// Its mean: a real number.
    Mean,
    /// Its most likely value, or the least of them.
    MostLikely,
    /// What rounding may make of [`Self::MostLikely`]. Only the prover asks this.
    NearlyMostLikely {
        /// An observable. Its value is the answer if it is likely enough.
        wish: Var,
        /// The part of the greatest probability that is enough.
        share: Rational,
    },
    /// Is it true for every ordered pair of worlds? In each pair of variables here, the second
    /// holds the value that the first has in the second world.
    EveryPair(Vec<(Var, Var)>),
}

impl Question {
    /// Whether the answer depends on how likely the worlds are.
    #[must_use]
    pub fn is_weighted(&self) -> bool {
        matches!(
            self,
            Self::Probability | Self::Mean | Self::MostLikely | Self::NearlyMostLikely { .. }
        )
    }

    /// The answer that claims no knowledge of a value of `range`.
    #[must_use]
    pub fn ignorance(&self, range: Interval) -> i128 {
        match self {
            Self::Possible | Self::Max => range.hi,
            _ => range.lo,
        }
    }
}

/// An invariant or a postcondition.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The place.
    pub site: SiteId,
    /// Statements to run when the call starts, which save the values of `old(..)`.
    pub before: Vec<Stmt>,
    /// Statements that compute `holds`.
    pub body: Vec<Stmt>,
    /// The claim.
    pub holds: Expr,
}

impl Stmt {
    /// The lists of statements directly within this one that are run.
    pub fn bodies(&self) -> impl Iterator<Item = &[Self]> {
        let (first, second) = match self {
            Self::If(_, yes, no) => (Some(yes), Some(no)),
            Self::Block(_, body) | Self::Loop(_, body) | Self::Exists { body, .. } => {
                (Some(body), None)
            }
            _ => (None, None),
        };
        first.into_iter().chain(second).map(Vec::as_slice)
    }

    /// Calls `visit` with this statement and all those within it that are run, in order.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.bodies().flatten().for_each(|stmt| stmt.walk(visit));
    }

    /// Whether any of `stmts`, or a statement within one, passes `test`.
    pub fn any(stmts: &[Self], test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        stmts.iter().for_each(|stmt| stmt.walk(&mut |stmt| found |= test(stmt)));
        found
    }

    /// Calls `visit` with each variable that `stmts` read, outside the invariants of loops.
    pub fn reads(stmts: &[Self], visit: &mut impl FnMut(Var)) {
        stmts.iter().for_each(|stmt| {
            stmt.walk(&mut |stmt| {
                let (steps, exprs) = match stmt {
                    Self::Local(step) | Self::Worlds(step) => {
                        (std::slice::from_ref(step), [None; 2])
                    }
                    Self::Observe { value, reading, .. } => (&[][..], [Some(value), Some(reading)]),
                    Self::Query(query) => (&query.prelude[..], [Some(&query.value), None]),
                    Self::Exists { holds: test, .. }
                    | Self::Check { holds: test, .. }
                    | Self::If(test, ..) => (&[][..], [Some(test), None]),
                    Self::Real(_, real) => {
                        (&[][..], [real.operands().first(), real.operands().get(1)])
                    }
                    _ => return,
                };
                if let Self::Query(Query { question: Question::EveryPair(twins), .. }) = stmt {
                    twins.iter().for_each(|pair| visit(pair.0));
                }
                steps.iter().for_each(|step| {
                    step.walk(&mut |step| step.exprs().for_each(|expr| expr.reads(visit)))
                });
                exprs.into_iter().flatten().for_each(|expr| expr.reads(visit));
            })
        });
    }

    /// The variables that `stmts` assign.
    #[must_use]
    pub fn assigned(stmts: &[Self]) -> Vec<Var> {
        let mut vars = Vec::new();
        stmts.iter().for_each(|stmt| stmt.targets(&mut |var| vars.push(var)));
        vars
    }

    /// A loop's body as its head, which ends with its last invariant, and the rest. Invariants that
    /// name the item of a `for` come after the test that ends it.
    #[must_use]
    pub fn split_head(body: &[Self]) -> (&[Self], &[Self]) {
        body.split_at(
            body.iter()
                .rposition(|stmt| matches!(stmt, Self::Invariant(_)))
                .map_or(0, |last| last + 1),
        )
    }

    /// Whether `stmts` may run to their end, for all that their form shows.
    pub fn may_end(stmts: &[Self]) -> bool {
        stmts.iter().all(|stmt| match stmt {
            Self::If(Expr::Const(test), yes, no) => {
                Self::may_end(if *test == 0 { no } else { yes })
            }
            Self::If(_, yes, no) => Self::may_end(yes) || Self::may_end(no),
            Self::Block(label, body) => {
                Self::may_end(body) || Self::may_reach(body, &|stmt| stmt.leaves(*label))
            }
            Self::Loop(label, body) => Self::may_reach(body, &|stmt| stmt.leaves(*label)),
            Self::Break(_) | Self::Continue(_) | Self::Return | Self::Abort => false,
            _ => true,
        })
    }

    fn leaves(&self, label: Label) -> bool {
        matches!(self, Self::Break(target) if *target == label)
    }

    /// Whether `stmts` may come to a statement that passes `test`, for all that their form shows.
    pub fn may_reach(stmts: &[Self], test: &dyn Fn(&Self) -> bool) -> bool {
        for stmt in stmts {
            let within = match stmt {
                Self::If(Expr::Const(go), yes, no) => {
                    Self::may_reach(if *go == 0 { no } else { yes }, test)
                }
                _ => stmt.bodies().any(|body| Self::may_reach(body, test)),
            };
            if within || test(stmt) {
                return true;
            } else if !Self::may_end(std::slice::from_ref(stmt)) {
                break;
            }
        }
        false
    }

    /// Whether it is a loop that no `break` or `return` leaves.
    #[must_use]
    pub fn is_endless(&self) -> bool {
        matches!(self, Self::Loop(_, body) if !Self::may_end(std::slice::from_ref(self)) && !Self::may_reach(body, &|stmt| matches!(stmt, Self::Return)))
    }

    /// Calls `visit` with each variable that this statement or one within it assigns.
    pub fn targets(&self, visit: &mut impl FnMut(Var)) {
        self.walk(&mut |stmt| match stmt {
            Self::Local(step) | Self::Worlds(step) => {
                step.walk(&mut |step| step.target().into_iter().for_each(&mut *visit));
            }
            Self::Havoc(var, _)
            | Self::Real(var, _)
            | Self::Query(Query { result: var, .. })
            | Self::Exists { result: var, .. } => visit(*var),
            _ => {}
        });
    }
}
