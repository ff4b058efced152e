//! `#[faults(..)]`, and postconditions about chances.

use std::rc::Rc;

use num_traits::{One, Signed, ToPrimitive, Zero};
use proc_macro2::Ident;
use syn::punctuated::Punctuated;
use syn::visit::Visit;
use syn::{BinOp, Expr, Token};

use crate::diagnostics::Diagnostics;
use crate::ir::{Flip, Port, Rational, Routine};
use crate::syntax::scope::Scope;
use crate::syntax::{argument_of, as_ident, peel};

const FAULTS: &str = "a fault is `flip = RATE`, `flip(PARAMETER) = RATE`, `flip(PARAMETER, MASK) = RATE` or `skip = RATE`";

/// `prob(event)`, compared with a number.
pub(super) struct Comparison<'a> {
    pub whole: &'a Expr,
    pub event: &'a Expr,
    /// Whether each bound that it sets is an upper one, and is strict.
    pub sides: &'static [(bool, bool)],
    pub bound: Rational,
}

struct WholeDivisions<'a> {
    scope: &'a Rc<Scope>,
    found: bool,
}

impl Visit<'_> for WholeDivisions<'_> {
    fn visit_expr_binary(&mut self, binary: &syn::ExprBinary) {
        let is_whole = |operand: &Expr| self.scope.integer(operand, None).is_some();
        self.found |=
            matches!(binary.op, BinOp::Div(_)) && is_whole(&binary.left) && is_whole(&binary.right);
        syn::visit::visit_expr_binary(self, binary);
    }
}

fn chance(expr: &Expr, scope: &Rc<Scope>, errors: &mut Diagnostics) -> Option<Rational> {
    let mut divisions = WholeDivisions { scope, found: false };
    divisions.visit_expr(expr);
    if divisions.found {
        errors.error(
            expr,
            "this divides whole numbers, which rounds down: write floats, as in `1.0 / 100.0`",
        );
        return None;
    }
    let exact = |expr| scope.exact(expr, None)?.single();
    let value = match peel(expr) {
        Expr::MethodCall(call) if call.method == "powi" && call.args.len() == 1 => {
            let power = scope.integer(&call.args[0], None).filter(|power| (0..=64).contains(power));
            exact(&call.receiver).zip(power).map(|(base, power)| base.pow(power as i32))
        }
        _ => exact(expr),
    };
    let is_chance = |value: &Rational| {
        !value.is_negative()
            && *value <= Rational::one()
            && value.denom().bits() <= crate::limits::RATIONAL_BITS
    };
    let message = "a chance is a number from 0 to 1, made of literals, arithmetic and consts that are declared in the function";
    value.filter(is_chance).or_else(|| {
        errors.error(expr, message);
        None
    })
}

/// The comparisons that `claim` joins by `&&`.
pub(super) fn comparisons<'a>(
    claim: &'a Expr,
    scope: &Rc<Scope>,
    errors: &mut Diagnostics,
) -> Vec<Comparison<'a>> {
    let parts = |expr| argument_of("prob", expr);
    if let Expr::Binary(syn::ExprBinary { left, op, right, .. }) = peel(claim) {
        let (event, number, is_turned) =
            parts(left).map_or((parts(right), left, true), |event| (Some(event), right, false));
        let sides: &[_] = match (op, is_turned) {
            (BinOp::And(_), _) => {
                return [left, right]
                    .into_iter()
                    .flat_map(|part| comparisons(part, scope, errors))
                    .collect();
            }
            (BinOp::Ge(_), false) | (BinOp::Le(_), true) => &[(false, false)],
            (BinOp::Gt(_), false) | (BinOp::Lt(_), true) => &[(false, true)],
            (BinOp::Le(_), false) | (BinOp::Ge(_), true) => &[(true, false)],
            (BinOp::Lt(_), false) | (BinOp::Gt(_), true) => &[(true, true)],
            (BinOp::Eq(_), _) => &[(false, false), (true, false)],
            _ => &[],
        };
        if let Some(event) = event.filter(|_| !sides.is_empty()) {
            if let Expr::Assign(assignment) = peel(event) {
                errors
                    .error(&assignment.eq_token, "an event is a condition: write `==` to compare");
            }
            let Some(bound) = chance(number, scope, errors) else { return Vec::new() };
            if sides == [(false, true)] && bound.is_one()
                || sides == [(true, true)] && bound.is_zero()
            {
                errors.error(claim, "no chance is below 0 or above 1");
            }
            return vec![Comparison { whole: claim, event, sides, bound }];
        }
    }
    errors.error(claim, "a claim about a chance compares `prob(..)` with a number, as in `prob(result == 0) >= 0.98`: put any other condition within the `prob`, or in an `#[ensures]` of its own");
    Vec::new()
}

/// Adds the faults that `attr` lists.
pub(super) fn faults(
    attr: &syn::Attribute,
    ports: &[Port],
    scope: &Rc<Scope>,
    routine: &mut Routine,
    errors: &mut Diagnostics,
) {
    let listed = attr.parse_args_with(Punctuated::<Expr, Token![,]>::parse_terminated);
    for fault in errors.parsed(listed).into_iter().flatten() {
        let Expr::Assign(syn::ExprAssign { left, right, .. }) = &fault else {
            return errors.error(&fault, FAULTS);
        };
        let (kind, arguments) = match peel(left) {
            Expr::Call(call) => (as_ident(&call.func), Vec::from_iter(&call.args)),
            other => (as_ident(other), Vec::new()),
        };
        let Some(rate) = chance(right, scope, errors) else { continue };
        if rate.denom().to_u64().is_none() {
            errors.error(right, "a rate has at most 19 decimal places");
        }
        match (kind.map(Ident::to_string).as_deref(), &arguments[..]) {
            (Some("skip"), []) if routine.skip.is_some() => {
                errors.error(left, "`skip` is given twice: remove one")
            }
            (Some("skip"), []) => routine.skip = Some(rate),
            (Some("flip"), [] | [_] | [_, _]) => {
                let mask = arguments
                    .get(1)
                    .map_or(Some(u64::MAX.into()), |mask| scope.integer(mask, None));
                let Some(mask) = mask.filter(|mask| (1..=u64::MAX.into()).contains(mask)) else {
                    return errors.error(left, "a mask is a positive literal, such as `0b1010`");
                };
                let name = arguments.first().map(crate::syntax::text::text);
                let scalars = ports.iter().flat_map(|port| {
                    port.ty
                        .iter()
                        .flat_map(|ty| ty.scalars(&port.name))
                        .map(|own| (&port.name, own))
                });
                let named = scalars.enumerate().filter(|(_, (whole, own))| {
                    name.as_ref().is_none_or(|name| name == *whole || *name == own.0)
                });
                let (before, mut is_too_wide) = (routine.flips.len(), false);
                for (input, (_, (_, ty))) in named {
                    let all = ty.range(&[]).count() as i128 - 1;
                    is_too_wide |= arguments.len() == 2 && mask > all;
                    routine.flips.push(Flip { input, mask: mask & all, chance: rate.clone() });
                }
                if is_too_wide {
                    errors.error(
                        arguments[1],
                        "this mask has a bit that the parameter's type has not",
                    );
                } else if let Some(name) =
                    arguments.first().filter(|_| routine.flips.len() == before)
                {
                    errors.error(name, "this is no parameter of the function");
                }
            }
            _ => errors.error(left, FAULTS),
        }
    }
}
