//! Which hidden variables will be read again. Only those are computed, and stored.

use std::collections::HashMap;

use blimp_lang::ir::{Cue, Expr, Label, Model, Point, Query, Question, Role, Step, Stmt};

use super::Vars;
use super::grid::cells;

/// Locals are kept only to be shown for as long as they make no more worlds than this.
const SHOWN: u128 = 1 << 12;

pub(super) fn read(model: &Model, expr: &Expr, live: &mut Vars) {
    expr.reads(&mut |var| live.extend((model[var].role == Role::Hidden).then_some(var)));
}

/// Takes `live` from after `step` to before it, and returns the step unless it does nothing.
fn prune_step(model: &Model, step: &Step, live: &mut Vars) -> Option<Step> {
    let kept = match step {
        Step::Set(var, value) if *value == Expr::Var(*var) => return None,
        Step::Set(var, _) => live.remove(var).then(|| step.clone())?,
        Step::Choose(choice) => {
            (live.remove(&choice.var) || step.filters()).then(|| step.clone())?
        }
        Step::Require { .. } | Step::Assume(..) => step.clone(),
        Step::Forget(vars) => Step::Forget(
            Some(vars.iter().copied().filter(|var| live.remove(var)).collect::<Vec<_>>())
                .filter(|vars| !vars.is_empty())?,
        ),
        Step::If(test, yes, no) => {
            let mut other = live.clone();
            let (yes, no) = (prune(model, yes, live), prune(model, no, &mut other));
            live.extend(other);
            (!yes.is_empty() || !no.is_empty()).then(|| Step::If(test.clone(), yes, no))?
        }
        Step::While { go, body, site } => {
            live.insert(*go);
            loop {
                let mut before = live.clone();
                let body = prune(model, body, &mut before);
                if before.is_subset(live) {
                    break Step::While { go: *go, body, site: *site };
                }
                live.extend(before);
            }
        }
    };
    kept.exprs().for_each(|expr| read(model, expr, live));
    Some(kept)
}

/// Takes `live` from after `steps` to before them. Returns the steps that do something, each
/// followed by a `Forget` of what it is the last to use.
pub(super) fn prune(model: &Model, steps: &[Step], live: &mut Vars) -> Vec<Step> {
    let mut reversed = Vec::new();
    for step in steps.iter().rev() {
        let mut used = Vars::new();
        step.walk(&mut |step| {
            step.exprs().for_each(|expr| read(model, expr, &mut used));
            used.extend(step.target());
        });
        let dead: Vec<_> = used.difference(live).copied().collect();
        if let Some(step) = prune_step(model, step, live) {
            reversed.extend((!dead.is_empty()).then_some(Step::Forget(dead)));
            reversed.push(step);
        }
    }
    reversed.reverse();
    reversed
}

/// What is live before each step, and after the last.
pub(super) fn at_each(model: &Model, steps: &[Step], output: &Vars) -> Vec<Vars> {
    let mut lives = vec![output.clone()];
    let mut live = output.clone();
    for step in steps.iter().rev() {
        prune_step(model, step, &mut live);
        lives.push(live.clone());
    }
    lives.reverse();
    lives
}

/// `query` with its prelude pruned, and what it reads from the rows.
pub(super) fn query(model: &Model, query: &Query) -> (Query, Vars) {
    let mut live = Vars::new();
    read(model, &query.value, &mut live);
    let prelude = prune(model, &query.prelude, &mut live);
    if let Question::EveryPair(twins) = &query.question {
        for (original, twin) in twins {
            if live.remove(twin) {
                live.insert(*original);
            }
        }
    }
    (Query { prelude, ..query.clone() }, live)
}

/// Removes the dead steps of a function that must end with `kept`. Returns what is live at each
/// `Sync`, and at the start.
pub(super) fn function(
    model: &Model,
    body: &mut [Stmt],
    kept: &Vars,
) -> (HashMap<Point, Vars>, Vars) {
    let mut liveness = Liveness {
        model,
        kept,
        heads: HashMap::new(),
        ends: HashMap::new(),
        syncs: HashMap::new(),
        settled: false,
        rewriting: false,
    };
    loop {
        liveness.settled = true;
        let mut entry = Vars::new();
        liveness.stmts(body, &mut entry);
        if liveness.rewriting {
            return (liveness.syncs, entry);
        }
        liveness.rewriting = liveness.settled;
    }
}

struct Liveness<'a> {
    model: &'a Model,
    kept: &'a Vars,
    /// What is live at the head of each loop, so far as is known.
    heads: HashMap<Label, Vars>,
    ends: HashMap<Label, Vars>,
    syncs: HashMap<Point, Vars>,
    settled: bool,
    rewriting: bool,
}

impl Liveness<'_> {
    fn stmts(&mut self, stmts: &mut [Stmt], live: &mut Vars) {
        stmts.iter_mut().rev().for_each(|stmt| self.stmt(stmt, live));
    }

    fn stmt(&mut self, stmt: &mut Stmt, live: &mut Vars) {
        match stmt {
            Stmt::Worlds(step) => {
                let pruned = prune_step(self.model, step, live);
                if self.rewriting {
                    *step = pruned.unwrap_or(Step::Forget(Vec::new()));
                }
            }
            Stmt::Query(asked) => live.extend(query(self.model, asked).1),
            Stmt::Sync { point, .. } => _ = self.syncs.insert(*point, live.clone()),
            Stmt::Cue(point, Cue::Show(values)) => {
                let mut shown = Vars::new();
                for value in values.iter().flatten() {
                    let mut more = shown.clone();
                    read(self.model, value, &mut more);
                    shown = if cells(self.model, &more) <= SHOWN { more } else { shown };
                }
                live.extend(shown);
                self.syncs.insert(*point, live.clone());
            }
            Stmt::If(Expr::Const(1), only, none) if none.is_empty() => self.stmts(only, live),
            Stmt::If(_, yes, no) => {
                let mut other = live.clone();
                self.stmts(yes, live);
                self.stmts(no, &mut other);
                live.extend(other);
            }
            Stmt::Exists { body, .. } => self.stmts(body, live),
            Stmt::Block(label, body) => {
                self.ends.insert(*label, live.clone());
                self.stmts(body, live);
            }
            Stmt::Loop(label, body) => {
                let head = self.heads.entry(*label).or_default().clone();
                self.ends.insert(*label, std::mem::replace(live, head.clone()));
                self.stmts(body, live);
                self.settled &= live.is_subset(&head);
                live.extend(head);
                self.heads.insert(*label, live.clone());
            }
            Stmt::Break(label) => *live = self.ends.get(label).cloned().unwrap_or_default(),
            Stmt::Continue(label) => *live = self.heads.get(label).cloned().unwrap_or_default(),
            Stmt::Return => live.clone_from(self.kept),
            Stmt::Abort => live.clear(),
            _ => {}
        }
    }
}
