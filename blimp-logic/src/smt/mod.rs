//! The induction obligations in SMT-LIB, for a solver to decide.
//!
//! It shares nothing with the embedded engine but the IR, so it is a second opinion.

mod call;
mod queries;
mod solver;
mod terms;
mod worlds;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use blimp_lang::ir::{Claim, Model, Obligation, Question, SiteId, Stmt};

pub use solver::Solver;
pub(crate) use solver::Trouble;

use crate::constants::Constants;
use call::Encoder;
use terms::{Script, Term};

/// How long a solver may try to do with quantifiers what it could not do without.
const SECOND_TRY: Duration = Duration::from_secs(10);

fn is_invariant(obligation: &Obligation) -> bool {
    matches!(obligation.claim, Claim::Invariant | Claim::LoopInvariant)
}

fn invariants(obligations: &[Obligation]) -> BTreeSet<SiteId> {
    obligations
        .iter()
        .filter(|obligation| is_invariant(obligation))
        .flat_map(|obligation| obligation.sites.clone())
        .collect()
}

/// A script that has no solution if `obligation` follows from the invariants `assumed`.
fn script(
    model: &Model,
    constants: &Constants,
    obligation: &Obligation,
    assumed: &BTreeSet<SiteId>,
    siblings: bool,
) -> Result<String, Trouble> {
    let (mut script, mut failures, sites) =
        (Script::new(model, constants), Vec::new(), &obligation.sites);
    for function in &model.functions {
        let (ways, worlds) =
            Encoder { script: &mut Script::new(model, constants), sites, assumed, function }
                .encode(1, false);
        if !ways.is_empty() {
            script.text +=
                &format!("; A call of `{}`, following {worlds} of its worlds.\n", function.name);
            failures.extend(
                Encoder { script: &mut script, sites, assumed, function }
                    .encode(worlds, siblings)
                    .0,
            );
        }
    }
    script.assert(&Term::any(&failures));
    let logic = if script.quantifies { "BV" } else { "QF_BV" };
    let header = format!(
        "; `unsat` shows that `{}` follows by induction from the invariants of `{}`.",
        obligation.name, model.name
    );
    script.unknown_table.map_or_else(
        || Ok(format!("{header}\n(set-logic {logic})\n{}(check-sat)\n", script.text)),
        |name| Err(Trouble::Table(name)),
    )
}

/// Whether `obligation` may claim that some world exists. Only that needs quantifiers, which slow a solver.
fn needs_siblings(model: &Model, obligation: &Obligation) -> bool {
    let needs_worlds = |stmts: &[Stmt]| {
        Stmt::any(
            stmts,
            |stmt| matches!(stmt, Stmt::Query(query) if matches!(query.question, Question::Possible | Question::Min | Question::Max)),
        )
    };
    let mut specs: Vec<_> = model
        .functions
        .iter()
        .flat_map(|function| &function.ensures)
        .chain(&model.invariants)
        .collect();
    model.walk(&mut |stmt| {
        if let Stmt::Invariant(spec) = stmt {
            specs.push(spec)
        }
    });
    specs.iter().any(|spec| obligation.sites.contains(&spec.site) && needs_worlds(&spec.body))
        || matches!(obligation.claim, Claim::Check | Claim::Requires)
}

/// The verification condition of `obligation`, unless it is no matter of induction.
pub(crate) fn condition(
    model: &Model,
    constants: &Constants,
    obligation: &Obligation,
) -> Option<String> {
    let siblings = needs_siblings(model, obligation);
    (obligation.claim != Claim::NotVacuous)
        .then(|| {
            script(model, constants, obligation, &invariants(&model.obligations()), siblings).ok()
        })
        .flatten()
}

/// For each obligation, whether it follows from the largest set of invariants that is inductive.
pub(crate) fn induction(
    model: &Model,
    constants: &Constants,
    obligations: &[Obligation],
    solver: &Solver,
    (deadline, memory): (Instant, usize),
) -> Vec<Result<bool, Trouble>> {
    let decide = |obligation: &Obligation, assumed: &BTreeSet<SiteId>| {
        let (now, first) = (Instant::now(), script(model, constants, obligation, assumed, false)?);
        let share = deadline.saturating_duration_since(now) / 2;
        let holds = solver.refutes(first, now + share, memory)?;
        if holds || !needs_siblings(model, obligation) {
            return Ok(holds);
        }
        match solver.refutes(
            script(model, constants, obligation, assumed, true)?,
            Instant::now() + SECOND_TRY.min(share / 4),
            memory,
        ) {
            Err(Trouble::TimedOut(_) | Trouble::OutOfMemory(_) | Trouble::GaveUp(_)) => Ok(false),
            answer => answer,
        }
    };
    let (mut assumed, mut answers) = (invariants(obligations), vec![Ok(true); obligations.len()]);
    loop {
        let before = assumed.len();
        for (obligation, answer) in obligations
            .iter()
            .zip(&mut answers)
            .filter(|(obligation, answer)| is_invariant(obligation) && **answer == Ok(true))
        {
            *answer = decide(obligation, &assumed);
            assumed.retain(|site| *answer == Ok(true) || !obligation.sites.contains(site));
        }
        if assumed.len() == before {
            break;
        }
    }
    for (obligation, answer) in
        obligations.iter().zip(&mut answers).filter(|(obligation, _)| !is_invariant(obligation))
    {
        *answer = if matches!(obligation.claim, Claim::NotVacuous | Claim::Expected | Claim::Bound)
        {
            Ok(false)
        } else {
            decide(obligation, &assumed)
        };
    }
    answers
}

#[cfg(test)]
mod tests {
    use blimp_lang::ir::Var;

    use super::*;
    use crate::operators::{each, operands, problem};

    #[test]
    #[ignore = "needs z3"]
    fn each_operator_has_its_value() {
        each(|model, expr, apply| {
            let constants = Constants::default();
            let (mut script, problem) =
                (Script::new(model, &constants), problem(model, &constants));
            let is_wrong = |[a, b]: [i128; 2]| {
                let values = [(Var(0), a), (Var(1), b)]
                    .map(|(var, value)| (var, Term::number(value).within(model[var].range)))
                    .into();
                script.term(expr, [&values; 2]).compare("=", &Term::number(apply(a, b))).not()
            };
            let wrong: Vec<_> = operands(model).step_by(3).map(is_wrong).collect();
            script.assert(&Term::any(&wrong));
            let answer = Solver::named("z3").unwrap().refutes(
                script.text + "(check-sat)",
                problem.deadline,
                problem.memory,
            );
            assert_eq!(answer, Ok(true), "{expr:?} on {:?}", model.variables);
        });
    }
}
