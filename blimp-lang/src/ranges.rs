//! Range analysis: an interval for each variable at each place, from assignments and branches.
//!
//! It removes the checks that cannot fail, and narrows the hidden locals so that they take few
//! bits. The reference semantics runs on a model that has not been through it.

use std::collections::{BTreeMap, HashMap};

use crate::ir::{Binary, Expr, Interval, Label, Model, Question, Role, Step, Stmt, Unary, Var};

/// What is known beyond each variable's own range. `None` where nothing gets to.
type State = Option<BTreeMap<Var, Interval>>;

/// Loops deeper than this get no search for their bounds, which costs a factor at each level.
const NESTING: usize = 3;

/// Removes from `model` the checks on worlds that cannot fail, and narrows its hidden locals.
pub fn narrow(model: &mut Model) {
    let mut functions = std::mem::take(&mut model.functions);
    let mut analysis = Analysis::new(model);
    analysis.rewriting = true;
    for function in &mut functions {
        analysis.stmts(&mut function.body, Some(BTreeMap::new()));
    }
    let mut assigned = analysis.assigned;
    model.state().for_each(|field| _ = assigned.remove(&field));
    for (var, range) in assigned {
        let variable = &mut model.variables[var.0];
        if variable.role == Role::Hidden {
            variable.range = range;
        }
    }
    model.functions = functions;
}

/// The most parts that are tried for cutting off one end of the values of a witness.
const TRIMS: usize = 600;

/// Values of `witness` among which there is one that makes `holds` true after `body`, if any does.
pub(crate) fn witnesses(model: &Model, witness: Var, body: &[Stmt], holds: &Expr) -> Interval {
    let mut body = body.to_vec();
    // The truth for all of `values`, if it is the same. A failure counts as false.
    let mut truth = |values: Interval| {
        let mut analysis = Analysis::new(model);
        let Some(state) = analysis.stmts(&mut body, Some(BTreeMap::from([(witness, values)])))
        else {
            return Some(false);
        };
        let value = analysis.value(holds, &state).as_point()? != 0;
        (!value || !analysis.may_fail).then_some(value)
    };
    let all = model[witness].range;
    if let Some(end) =
        [all.lo, all.hi].into_iter().find(|end| truth(Interval::point(*end)) == Some(true))
    {
        return Interval::point(end);
    }
    let mut left = all;
    for from_below in [true, false] {
        let mut size = left.count().next_power_of_two();
        for _ in 0..TRIMS {
            let reach = size as i128 - 1;
            let part = if from_below {
                Interval::new(left.lo, left.lo + reach)
            } else {
                Interval::new(left.hi - reach, left.hi)
            };
            if size >= left.count() || truth(part) != Some(false) {
                size /= 2;
                if size == 0 {
                    break;
                }
                continue;
            } else if from_below {
                left.lo = part.hi + 1;
            } else {
                left.hi = part.lo - 1;
            }
            size *= 2;
        }
    }
    left
}

struct Analysis<'a> {
    model: &'a Model,
    /// Whether the states are final, so that checks can be removed and ranges noted.
    rewriting: bool,
    assigned: HashMap<Var, Interval>,
    may_fail: bool,
    breaks: HashMap<Label, State>,
    continues: HashMap<Label, State>,
    depth: usize,
}

fn join(a: State, b: State) -> State {
    let (Some(a), Some(b)) = (&a, &b) else { return a.or(b) };
    Some(a.iter().filter_map(|(var, range)| Some((*var, range.hull(*b.get(var)?)))).collect())
}

impl<'a> Analysis<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            rewriting: false,
            assigned: HashMap::new(),
            may_fail: false,
            breaks: HashMap::new(),
            continues: HashMap::new(),
            depth: 0,
        }
    }

    fn value(&self, expr: &Expr, state: &BTreeMap<Var, Interval>) -> Interval {
        expr.over(self.model, &|var| state.get(&var).copied().unwrap_or(self.model[var].range))
    }

    fn set(&mut self, var: Var, range: Interval, state: &mut BTreeMap<Var, Interval>) {
        let range = range.clamped(self.model[var].range);
        if self.rewriting {
            self.assigned.entry(var).and_modify(|hull| *hull = hull.hull(range)).or_insert(range);
        }
        // Leaving out what says nothing keeps states small, and so cheap to copy.
        if range == self.model[var].range {
            state.remove(&var);
        } else {
            state.insert(var, range);
        }
    }

    /// `state`, given that `test` has this `truth`.
    fn given(&self, test: &Expr, truth: bool, state: State) -> State {
        let mut state = state?;
        if self.value(test, &state).as_point().is_some_and(|known| (known != 0) != truth) {
            return None;
        }
        let mut confine = |expr: &Expr, bounds: &dyn Fn(&BTreeMap<Var, Interval>) -> Interval| {
            if let Expr::Var(var) = expr {
                state.insert(*var, self.value(expr, &state).clamped(bounds(&state)));
            }
        };
        match test {
            Expr::Var(_) => confine(test, &|_| Interval::point(truth.into())),
            Expr::Unary(Unary::Not, inner) => return self.given(inner, !truth, Some(state)),
            Expr::Binary(op, both) => match (op, truth, &**both) {
                (Binary::And, true, [a, b]) | (Binary::Or, false, [a, b]) => {
                    return self.given(b, truth, self.given(a, truth, Some(state)));
                }
                (Binary::Le, true, [low, high]) | (Binary::Le, false, [high, low]) => {
                    let gap = i128::from(!truth);
                    confine(low, &|state| {
                        Interval::new(i128::MIN, self.value(high, state).hi.saturating_sub(gap))
                    });
                    confine(high, &|state| {
                        Interval::new(self.value(low, state).lo.saturating_add(gap), i128::MAX)
                    });
                }
                (Binary::Eq, true, [a, b]) => {
                    confine(a, &|state| self.value(b, state));
                    confine(b, &|state| self.value(a, state));
                }
                _ => {}
            },
            _ => {}
        }
        Some(state)
    }

    /// A state that holds each time a loop's head is reached. `round` runs the body.
    fn head(
        &mut self,
        mut state: State,
        targets: &[Var],
        mut round: impl FnMut(&mut Self, State) -> State,
    ) -> State {
        let rewriting = std::mem::take(&mut self.rewriting);
        self.depth += 1;
        for attempt in 0.. {
            if self.depth > NESTING || attempt == 4 {
                state
                    .iter_mut()
                    .for_each(|state| targets.iter().for_each(|var| _ = state.remove(var)));
                break;
            }
            let next = join(state.clone(), round(self, state.clone()));
            let (Some(old), Some(mut next)) = (state.as_ref().filter(|_| next != state), next)
            else {
                break;
            };
            for (var, range) in &mut next {
                let (old, all) = (old.get(var).copied().unwrap_or(*range), self.model[*var].range);
                *range = Interval::new(
                    if range.lo < old.lo { all.lo } else { old.lo },
                    if range.hi > old.hi { all.hi } else { old.hi },
                );
            }
            state = Some(next);
        }
        self.depth -= 1;
        self.rewriting = rewriting;
        state
    }

    fn steps(&mut self, steps: &mut [Step], state: State) -> State {
        steps.iter_mut().fold(state, |state, step| self.step(step, state))
    }

    fn step(&mut self, step: &mut Step, state: State) -> State {
        let mut state = state?;
        match step {
            Step::Set(var, value) => self.set(*var, self.value(value, &state), &mut state),
            Step::Require { holds, .. } => {
                if self.value(holds, &state).contains(0) {
                    self.may_fail = true;
                    return self.given(holds, true, Some(state));
                }
                if self.rewriting {
                    *step = Step::Forget(Vec::new());
                }
            }
            Step::If(test, yes, no) => {
                let yes = self.steps(yes, self.given(test, true, Some(state.clone())));
                return join(yes, self.steps(no, self.given(test, false, Some(state))));
            }
            Step::Choose(choice) => {
                let lo = self.value(&choice.lo, &state).lo;
                self.set(
                    choice.var,
                    Interval::new(lo, self.value(&choice.hi, &state).hi.max(lo)),
                    &mut state,
                );
                let tested = self.steps(&mut choice.test, Some(state));
                return self.given(&choice.accepted, true, tested);
            }
            Step::Assume(holds, _) => return self.given(holds, true, Some(state)),
            Step::While { go, body, .. } => {
                // An estimator needs its bit, even if no world ever leaves.
                self.assigned.insert(*go, Interval::BOOL);
                let (mut targets, go) = (Vec::new(), Expr::Var(*go));
                body.iter().for_each(|step| step.walk(&mut |step| targets.extend(step.target())));
                let mut round =
                    |this: &mut Self, state| this.steps(body, this.given(&go, true, state));
                let head = self.head(Some(state.clone()), &targets, &mut round);
                // The last round gives back some of what widening gave up.
                let after = round(self, head);
                return self.given(&go, false, join(Some(state), after));
            }
            Step::Forget(vars) => vars.iter().for_each(|var| _ = state.remove(var)),
        }
        Some(state)
    }

    fn stmts(&mut self, stmts: &mut [Stmt], state: State) -> State {
        stmts.iter_mut().fold(state, |state, stmt| self.stmt(stmt, state))
    }

    fn stmt(&mut self, stmt: &mut Stmt, state: State) -> State {
        let mut state = state?;
        match stmt {
            Stmt::Local(step) | Stmt::Worlds(step) => return self.step(step, Some(state)),
            Stmt::Havoc(var, _) | Stmt::Real(var, _) => _ = state.remove(var),
            Stmt::Query(query) => {
                let inner = self.steps(&mut query.prelude, Some(state.clone()));
                let checked = query
                    .prelude
                    .iter()
                    .any(|step| step.any(|step| matches!(step, Step::Require { .. })));
                let mut range = inner.map_or(self.model[query.result].range, |inner| {
                    self.value(&query.value, &inner)
                });
                if checked && matches!(query.question, Question::Min | Question::Max)
                    || query.question.is_weighted()
                {
                    range = self.model[query.result].range;
                }
                self.set(query.result, range, &mut state);
            }
            Stmt::Exists { result, body, .. } => {
                self.stmts(body, Some(state.clone()));
                state.remove(result);
            }
            Stmt::If(test, yes, no) => {
                let yes = self.stmts(yes, self.given(test, true, Some(state.clone())));
                return join(yes, self.stmts(no, self.given(test, false, Some(state))));
            }
            Stmt::Block(label, body) => {
                let end = self.stmts(body, Some(state));
                return join(end, self.breaks.remove(label).flatten());
            }
            Stmt::Loop(label, body) => {
                let mut targets = Vec::new();
                body.iter().for_each(|stmt| stmt.targets(&mut |var| targets.push(var)));
                let mut round = |this: &mut Self, state| {
                    let end = this.stmts(body, state);
                    join(end, this.continues.remove(label).flatten())
                };
                let head = self.head(Some(state), &targets, &mut round);
                round(self, head);
                return self.breaks.remove(label).flatten();
            }
            Stmt::Break(label) | Stmt::Continue(label) => {
                let label = *label;
                let jumps = if matches!(stmt, Stmt::Break(_)) {
                    &mut self.breaks
                } else {
                    &mut self.continues
                };
                let slot = jumps.entry(label).or_default();
                *slot = join(slot.take(), Some(state));
                return None;
            }
            Stmt::Return | Stmt::Abort => return None,
            Stmt::Observe { .. }
            | Stmt::Check { .. }
            | Stmt::Invariant(_)
            | Stmt::Bound(_)
            | Stmt::Sync { .. }
            | Stmt::Cue(..) => {}
        }
        Some(state)
    }
}
