//! Which variable to store as an interval: the one that the belief is likely to spread over most.
//!
//! The choice rests on the model's shape alone, and changes only speed and size.

use std::cmp::Reverse;
use std::collections::HashMap;

use blimp_lang::ir::{Binary, Expr, Function, FunctionKind, Model, Role, Step, Stmt, Var};

use super::Vars;

/// Choices are followed through this many calls.
const CALLS: usize = 8;
/// An interval of fewer values than this saves nothing.
const NARROWEST: u128 = 4;
/// How much less an interval is worth if each call takes it apart.
const PENALTY: u128 = 8;

pub(super) struct Lanes {
    /// A guess at how many values each hidden variable has in one belief.
    spread: HashMap<Var, u128>,
    scores: HashMap<Var, u128>,
    /// The variables that a method assigns.
    pub changing: Vars,
}

fn steps(function: &Function) -> Vec<&Step> {
    let mut steps = Vec::new();
    for stmt in &function.body {
        stmt.walk(&mut |stmt| match stmt {
            Stmt::Worlds(step) => steps.push(step),
            Stmt::Query(query) => steps.extend(&query.prelude),
            _ => {}
        });
    }
    steps
}

/// Adds the variables that `expr` needs one value at a time.
fn enumerated(model: &Model, expr: &Expr, out: &mut Vars) {
    use Binary::{Add, And, Div, DivEuclid, Eq, Le, Max, Min, Mul, Or, Rem, RemEuclid, Shr, Sub};
    let has_rule = match expr {
        Expr::Binary(Add | Sub | Min | Max | Eq | Le, _) => true,
        Expr::Binary(Div | Rem | DivEuclid | RemEuclid | Shr, both) => both[1].as_const().is_some(),
        Expr::Binary(And | Or, _) => model.range_of(expr).count() <= 2,
        Expr::Binary(Mul, both) => {
            both.iter().any(|factor| matches!(factor.as_const(), Some(-1..=1)))
        }
        Expr::Binary(..) | Expr::Lookup(..) | Expr::Foreign(..) => false,
        _ => true,
    };
    if has_rule {
        expr.operands().iter().for_each(|operand| enumerated(model, operand, out));
    } else {
        expr.reads(&mut |var| _ = out.insert(var));
    }
}

impl Lanes {
    pub fn new(model: &Model, functions: &[Function]) -> Self {
        let mut lanes =
            Self { spread: HashMap::new(), scores: HashMap::new(), changing: Vars::new() };
        for step in (0..CALLS).flat_map(|_| functions).flat_map(steps) {
            lanes.widen(model, step, false);
        }
        let mut apart = Vars::new();
        for function in
            functions.iter().filter(|function| function.kind != FunctionKind::Constructor)
        {
            let mut all = Vec::new();
            steps(function).into_iter().for_each(|step| step.walk(&mut |step| all.push(step)));
            for step in all.into_iter().rev() {
                lanes.changing.extend(step.target());
                step.exprs().for_each(|expr| enumerated(model, expr, &mut apart));
                if let Step::Set(var, value) = step
                    && apart.contains(var)
                    && model[*var].range.count() > 2
                {
                    value.reads(&mut |var| _ = apart.insert(var));
                }
            }
        }
        for (var, spread) in &lanes.spread {
            let range = model[*var].range;
            if *spread > 1 && range.count() >= NARROWEST && range.bits() <= u32::BITS {
                lanes
                    .scores
                    .insert(*var, if apart.contains(var) { *spread } else { spread * PENALTY });
            }
        }
        lanes
    }

    fn spread_of(&self, model: &Model, expr: &Expr) -> u128 {
        let of = |operand| self.spread_of(model, operand);
        let spread = match expr {
            Expr::Var(var) if model[*var].role == Role::Hidden => {
                self.spread.get(var).copied().unwrap_or(1)
            }
            Expr::Binary(Binary::Add | Binary::Sub | Binary::Min | Binary::Max, both) => {
                of(&both[0]).saturating_add(of(&both[1]) - 1)
            }
            Expr::Select(all) => {
                of(&all[1]).max(of(&all[2])).saturating_add(u128::from(of(&all[0]) > 1))
            }
            _ => expr.operands().iter().map(of).fold(1, u128::saturating_mul),
        };
        spread.min(model.range_of(expr).count())
    }

    /// `split` says that worlds may differ on whether they run `step`.
    fn widen(&mut self, model: &Model, step: &Step, split: bool) {
        let (var, spread) = match step {
            Step::Set(var, value) => {
                (*var, self.spread_of(model, value).saturating_add(split.into()))
            }
            Step::Choose(choice) => (choice.var, u128::MAX),
            Step::If(test, yes, no) => {
                let split = split || self.spread_of(model, test) > 1;
                return yes.iter().chain(no).for_each(|step| self.widen(model, step, split));
            }
            Step::While { body, .. } => {
                return body.iter().for_each(|step| self.widen(model, step, true));
            }
            _ => return,
        };
        let known = self.spread.entry(var).or_insert(1);
        *known = spread.min(model[var].range.count()).max(*known);
    }

    /// Makes `lane` the best of the fields, or none of them if there is none.
    pub fn pin(&mut self, state: &Vars, lane: Option<Var>) {
        self.scores.retain(|var, _| !state.contains(var) || Some(*var) == lane);
        lane.into_iter().for_each(|var| _ = self.scores.entry(var).or_insert(NARROWEST));
    }

    /// Those of `vars` that are worth a lane, best first.
    pub fn ranked(&self, vars: &Vars) -> Vec<Var> {
        let mut ranked: Vec<_> =
            vars.iter().copied().filter(|var| self.scores.contains_key(var)).collect();
        ranked.sort_by_key(|var| Reverse(self.scores[var]));
        ranked
    }

    pub fn best(&self, vars: &Vars) -> Option<Var> {
        self.ranked(vars).first().copied()
    }
}
