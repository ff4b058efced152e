//! Which variables matter at each instruction. What is computed only for the others is skipped.

use std::collections::BTreeSet;

use blimp_lang::ir::{Expr, Model, Question, Role, Step, Var};

use super::code::{Code, Failure, Op};

pub(super) type Vars = BTreeSet<Var>;

fn read(expr: &Expr, live: &mut Vars) {
    expr.reads(&mut |var| _ = live.insert(var));
}

/// Takes `live` from after `steps` to before them, and says whether they do anything that matters.
pub(super) fn through(steps: &[Step], live: &mut Vars) -> bool {
    steps.iter().rev().fold(false, |any, step| {
        let matters = match step {
            Step::If(_, yes, no) => {
                let mut other = live.clone();
                let matters = through(yes, live) | through(no, &mut other);
                live.extend(other);
                matters
            }
            Step::Forget(vars) => {
                live.retain(|var| !vars.contains(var));
                false
            }
            _ => step.target().is_none_or(|var| live.remove(&var)),
        };
        step.exprs().filter(|_| matters).for_each(|expr| read(expr, live));
        any | matters
    })
}

/// Takes `live` from after `op` to before it, and says whether it does anything that matters.
fn before(model: &Model, op: Op, live: &mut Vars) -> bool {
    let (target, exprs): (_, Vec<&Expr>) = match op {
        Op::Set(var, value) => (Some(var), vec![value]),
        Op::Real(var, value) => (Some(var), value.operands().iter().collect()),
        Op::Fix(var, _) | Op::Any { var, given: false } => (Some(var), Vec::new()),
        // It is kept, as a run must say what ordinary Rust gave each time.
        Op::Any { var, .. } => {
            live.remove(&var);
            return true;
        }
        Op::Enter(index) => {
            model.functions[index].parameter_vars().for_each(|var| _ = live.remove(&var));
            return true;
        }
        Op::Step(step) => return through(std::slice::from_ref(step), live),
        Op::AnyBelief => {
            live.retain(|var| model[*var].role != Role::Hidden);
            return true;
        }
        Op::Query(query) => {
            let (mut own, asked) = (Vars::new(), live.remove(&query.result));
            asked.then(|| read(&query.value, &mut own));
            let matters = through(&query.prelude, &mut own) || asked;
            if let Question::EveryPair(twins) = &query.question {
                for (first, second) in twins {
                    own.remove(second).then(|| own.insert(*first));
                }
            }
            if let Question::NearlyMostLikely { wish, .. } = query.question
                && asked
            {
                own.insert(wish);
            }
            live.extend(own);
            return matters;
        }
        Op::Observe { value, reading, .. } => (None, vec![value, reading]),
        Op::Require(test, _) | Op::Unless(test, _) | Op::Yield(test) => (None, vec![test]),
        _ => return true,
    };
    let matters = target.is_none_or(|var| live.remove(&var));
    exprs.into_iter().filter(|_| matters).for_each(|expr| read(expr, live));
    matters
}

/// For each instruction, what is live before it, and whether it matters.
pub(super) fn analyse(model: &Model, code: &Code) -> Vec<(Vars, bool)> {
    let (mut all, mut changed) = (vec![(Vars::new(), false); code.ops.len() + 1], true);
    while std::mem::take(&mut changed) {
        for (at, (op, failure)) in code.ops.iter().enumerate().rev() {
            let next = match *op {
                Op::Jump(mark) => vec![code[mark]],
                Op::Unless(_, mark) | Op::Both(mark) | Op::Cut(mark, _) => vec![at + 1, code[mark]],
                Op::Yield(_) | Op::Undefined | Op::Stop => Vec::new(),
                _ => vec![at + 1],
            };
            let mut live: Vars = next.into_iter().flat_map(|next| &all[next].0).copied().collect();
            let matters = before(model, *op, &mut live);
            if let Failure::Claim(mark) = failure {
                live.extend(&all[code[*mark]].0);
            }
            changed |= all[at].0.len() != live.len();
            all[at] = (live, matters);
        }
    }
    all
}
