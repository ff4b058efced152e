//! A function's claims as a policy.

use blimp_cert::Policy;
use blimp_cert::parts::{self, Chance, Claim, Faults, Flip, Op, Operand, Type};
use blimp_lang::ir::{Expr, Function, Model, Rational, SiteId, Spec, Stmt, Var};
use num_traits::ToPrimitive;

use super::compile::type_of;
use super::terms::{Evaluation, ONE, Result, Sink, Source, Terms, Values};

/// The types of the inputs, and of the result.
pub(super) fn signature(model: &Model) -> (Vec<Type>, Type) {
    let (function, ty) =
        (&model.functions[0], |var: Var| type_of(model[var].ty.range(&model.enums)));
    (function.parameter_vars().map(ty).collect(), ty(function.result.vars[0]))
}

fn chance(rate: &Rational) -> Chance {
    Chance(rate.numer().to_u64().unwrap_or(0), rate.denom().to_u64().unwrap_or(1))
}

/// `has` says whether it has the claim about a chance at some place, and for `None` the postconditions.
pub(super) fn of(source: Source, has: impl Fn(Option<SiteId>) -> bool) -> Result<Policy> {
    let (Function { body, prologue, ensures, result, .. }, mut terms) =
        (&source.model.functions[0], Terms::default());
    let routine = source.model.routine.clone().unwrap_or_default();
    let mut start: Values =
        source.model.functions[0].parameter_vars().zip((0..).map(Operand::Input)).collect();
    let requires = Evaluation::of(source, &mut terms, &mut start, &body[..*prologue], &Expr::TRUE)?;
    let changed = Stmt::assigned(&body[*prologue..]);
    let holds = |terms: &mut Terms, spec: &Spec, then: &Expr| {
        let mut values = start.clone();
        let saved = Evaluation::of(source, terms, &mut values, &spec.before, &Expr::TRUE)?;
        values.retain(|var, _| !changed.contains(var));
        values.insert(result.vars[0], Operand::Result);
        Evaluation::of(source, terms, &mut values, &spec.body, then)
            .and_then(|holds| terms.both(saved, holds))
    };
    let all = |all, spec: &Spec| {
        holds(&mut terms, spec, &spec.holds).and_then(|own| terms.both(all, own))
    };
    let ensures = ensures.iter().filter(|_| has(None)).try_fold(ONE, all)?;
    let claim = |own: &blimp_lang::ir::Chance| {
        let mut event = holds(&mut terms, &own.event, &own.event.holds)?;
        // An event that overflows counts against the claim, whichever way that goes.
        if own.upper {
            let fails =
                holds(&mut terms, &own.event, &Expr::TRUE).and_then(|ends| terms.not(ends))?;
            event = terms.op(Op::Or, event, fails)?;
        }
        let bound = [own.bound.numer(), own.bound.denom()].map(|part| part.magnitude().clone());
        Ok(Claim { event: terms.formula(event), is_upper: own.upper, is_strict: own.strict, bound })
    };
    let claims = routine
        .chances
        .iter()
        .filter(|own| has(Some(own.event.site)))
        .map(claim)
        .collect::<Result<_>>()?;
    let flips = routine.flips.iter().map(|own| Flip {
        input: own.input as u16,
        mask: own.mask as u64,
        chance: chance(&own.chance),
    });
    let (faults, (inputs, result)) = (
        Faults { flips: flips.collect(), skip: routine.skip.as_ref().map(chance) },
        signature(source.model),
    );
    let terms = parts::Terms {
        inputs,
        result,
        requires: terms.formula(requires),
        ensures: terms.formula(ensures),
        faults,
        claims,
    };
    Policy::decode(&terms.encode()).map_err(|_| "a policy has at most 256 inputs, 64 claims about chances, and 4,096 operations in a claim".to_owned())
}
