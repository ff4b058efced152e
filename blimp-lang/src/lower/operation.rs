//! Operators and integer methods, with Rust's checks made explicit.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::sync::Catch;
use super::{Code, Lowerer, Side, Value};
use crate::ir::{Binary, Cause, Expr, Scalar, SiteId, Type, Unary};
use crate::syntax::mentions;
use crate::syntax::operators::{Op, Operator, Related};
use crate::syntax::scope::is_derived;
use crate::syntax::text::text;
use crate::syntax::types::Failure;
use crate::template::{self, primitive, private};
use crate::tree::{Node, Spelling};

pub(super) struct Operated {
    pub value: Expr,
    /// The check on the operands, if it can fail.
    precondition: Option<SiteId>,
    /// The check on the result, if it can fail.
    overflow: Option<SiteId>,
}

pub(super) fn print(spelling: &Spelling, operands: &[TokenStream]) -> TokenStream {
    let (first, rest) = (operands.first(), operands.get(1..).unwrap_or_default());
    match spelling {
        Spelling::Prefix(op) => quote!((#op #first)),
        Spelling::Infix(op) => quote!((#first #op #(#rest)*)),
        Spelling::Method(name) => quote!(#first.#name(#(#rest),*)),
        Spelling::Function(path) => quote!(#path(#(#operands),*)),
        Spelling::Cast(ty) => quote!((#first as #ty)),
    }
}

impl Lowerer<'_> {
    /// Whether `op` on these operands is sure to be Rust's own, and not the user's `impl`.
    pub(super) fn is_built_in(&self, op: Op, operands: &[Node]) -> bool {
        let types: Option<Vec<_>> = operands.iter().map(|operand| self.resolved(operand)).collect();
        let Some([first, rest @ ..]) = types.as_deref() else { return false };
        let agree = |(ty, related): (&Type, &Related)| {
            if *related == Related::Same { ty == first } else { ty.as_int().is_some() }
        };
        rest.iter().zip(op.signature().0).all(agree) && self.is_derived(op, first)
    }

    pub(super) fn is_derived(&self, op: Op, ty: &Type) -> bool {
        let needed: &[_] = match op.operator {
            Operator::Cast => &[],
            Operator::Eq | Operator::Ne => &["PartialEq"],
            Operator::Lt | Operator::Le | Operator::Gt | Operator::Ge => &["PartialOrd"],
            Operator::Plain(Binary::Min | Binary::Max) => &["Ord", "PartialOrd"],
            _ => return ty.scalars("").iter().all(|own| !matches!(own.1, Scalar::Enum(_))),
        };
        let enums = self.input.context.scope.enums.borrow();
        ty.scalars("").iter().all(|(_, scalar)| match scalar {
            Scalar::Enum(id) => {
                needed.iter().all(|name| is_derived(name, &enums.declaration(*id).attrs))
            }
            _ => true,
        })
    }

    /// `types` are those of the first operand and of the result.
    pub(super) fn operate(
        &mut self,
        side: Side,
        node: &Node,
        op: Op,
        types: (&Type, &Type),
        operands: Vec<Value>,
    ) -> Option<Operated> {
        let Type::Scalar(result) = *types.1 else { return None };
        if let Some(ty) = types.0.as_int().filter(|ty| side == Side::Worlds && !op.exists_on(*ty)) {
            let message = format!(
                "Rust has no such operation on `{}`, and hidden code cannot call a trait's method: write it out, or make it a helper function",
                ty.name()
            );
            self.errors.error(&node.tokens, message);
        }
        let meaning = op.meaning(types.0, types.1, &operands, &self.model.enums)?;
        if side == Side::Worlds && !self.is_derived(op, types.0) {
            let message = "on a hidden enum, blimp knows only what `#[derive(PartialEq, PartialOrd, Ord)]` gives: derive it, or use `match`";
            self.errors.error(&node.tokens, message);
        }

        let tokens = &node.tokens;
        let precondition = meaning
            .precondition
            .and_then(|(holds, value, cause)| self.require(side, holds, value, cause, tokens));
        let overflow = meaning.must_fit.and_then(|(value, ty)| {
            self.require_within(side, &value, ty.range(), Cause::Arithmetic(ty), tokens)
        });
        let bounds = result.range(&self.model.enums);
        let value = match meaning.value {
            // The cast may be an operand's, to a narrower type: `x + 0` has been folded to `x`.
            Expr::Unary(Unary::Wrap(to), inner)
                if self.model.range_of(&inner).within(to.range()) =>
            {
                (*inner).clone()
            }
            value if overflow.is_none() => value,
            // Where Rust's own operator is kept, a build without overflow checks goes on.
            value if side == Side::Controller && !self.fallible => {
                value.unary(Unary::Wrap(types.1.as_int()?))
            }
            value => self.store(side, text(tokens), result, value, bounds),
        };
        Some(Operated { value, precondition, overflow })
    }

    pub(super) fn observable_operation(
        &mut self,
        node: &Node,
        op: Op,
        spelling: &Spelling,
        operands: &[Node],
    ) -> Code {
        let codes = self.observables(&operands.iter().collect::<Vec<_>>());
        let (rust, values): (Vec<_>, Vec<_>) =
            codes.into_iter().map(|code| (code.rust, code.value)).unzip();
        let types: Option<Vec<_>> = operands.iter().map(|operand| self.resolved(operand)).collect();
        let known =
            (types.zip(self.resolved(node)).zip(values.into_iter().collect::<Option<Vec<_>>>()))
                .filter(|_| self.is_built_in(op, operands));
        let done = known.and_then(|((types, result), values)| {
            let done =
                self.operate(Side::Controller, node, op, (types.first()?, &result), values)?;
            Some((done, types))
        });
        let Some((done, types)) = done else {
            let is_float = |node: &Node| self.input.function.types.is_float(node.ty);
            let quiet = matches!(spelling, Spelling::Cast(_))
                || op.signature().1 == Related::Bool
                || operands.iter().any(is_float);
            let rust = if quiet {
                print(spelling, &rust)
            } else {
                self.guarded(operands, rust, |rust| print(spelling, rust))
            };
            return Code::unit(rust);
        };
        let rust = self.checked_rust(op, &done, &types, &rust, |names| print(spelling, names));
        Code { rust, value: Some(vec![done.value]) }
    }

    /// Prints what may panic or have an effect, so that it runs only if no error is on its way.
    pub(super) fn guarded(
        &mut self,
        operands: &[Node],
        rust: Vec<TokenStream>,
        print: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) -> TokenStream {
        if !self.fallible {
            return print(&rust);
        }
        let sync = self.sync(Catch::Errors);
        if !operands.iter().any(Node::uses_belief) {
            let rust = print(&rust);
            return quote!(({ #sync; #rust }));
        }
        let names: Vec<_> = (0..rust.len())
            .map(|at| private(&format!("operand{at}")))
            .map(|name| quote!(#name))
            .collect();
        let result = print(&names);
        quote!((match (#(#rust,)*) { (#(#names,)*) => { #sync; #result } }))
    }

    /// Whether the function must be able to return a `blimp::Error`.
    fn is_sure_to_raise(&self) -> bool {
        let super::Input { function, sig, failure, .. } = self.input;
        failure == Failure::Ours
            || self.claims.has_own_result
            || function.uses_belief()
            || !function.requires.is_empty()
            || mentions(&sig.output, &["impl"])
    }

    /// A statement that leaves the function with `error`, if its own type of error can hold that.
    /// If not, the operation that follows is Rust's own.
    pub(super) fn raise(&self, error: &TokenStream) -> TokenStream {
        let (rt, failure) = (&self.rt, private("failure"));
        match &self.input.sig.output {
            syn::ReturnType::Type(_, ty) if !self.is_sure_to_raise() => quote!({
                use #rt::probe::Otherwise as _;
                if let ::core::option::Option::Some(#failure) = #rt::probe::Probe::<#ty>::NEW.failure(#error) {
                    return #failure;
                }
            }),
            _ => template::fail(error),
        }
    }

    /// Prints an operation, with an error in place of each panic that it could have.
    pub(super) fn checked_rust(
        &mut self,
        op: Op,
        done: &Operated,
        types: &[Type],
        operands: &[TokenStream],
        print: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) -> TokenStream {
        if !self.fallible || done.precondition.or(done.overflow).is_none() {
            return print(operands);
        }
        // The checks are in the IR already, and earlier errors come before them.
        let checks = self
            .stmts
            .iter()
            .rev()
            .take_while(|stmt| matches!(stmt, crate::ir::Stmt::Local(_)))
            .count();
        let checks = self.stmts.split_off(self.stmts.len() - checks);
        let sync = self.sync(Catch::Errors);
        self.stmts.extend(checks);

        let rt = &self.rt;
        let names: Vec<_> = (0..operands.len())
            .map(|at| private(&format!("operand{at}")))
            .map(|name| quote!(#name))
            .collect();
        let values = operands.iter().zip(types).map(|(operand, ty)| {
            let ty = ty.as_int().map(|ty| primitive(Scalar::Int(ty)));
            quote!(#rt::value::<#ty>(#operand))
        });
        let fail = |site: SiteId| {
            let site = template::site(self.model, &self.model[site], rt);
            self.raise(&quote!(#rt::Error::at(#site, ::core::option::Option::None)))
        };
        let (a, b, c) = (names.first(), names.get(1), names.get(2));
        let precondition = done.precondition.map(|site| {
            let bits = i128::from(types.first().and_then(Type::as_int).map_or(0, |ty| ty.bits()));
            let broken = match self.model[site].cause {
                Cause::Shift => quote!(!(0..#bits).contains(&(#b as i128))),
                Cause::Clamp => quote!(#b > #c),
                _ => quote!(#b == 0),
            };
            let fail = fail(site);
            quote!(if #broken { #fail; })
        });
        let unchecked = print(&names);
        let result = match done.overflow.zip(op.checked_method()) {
            Some((site, method)) => {
                let (method, mut fail, value) =
                    (format_ident!("{method}"), fail(site), private("value"));
                if !self.is_sure_to_raise() {
                    fail = quote!({ #fail; #unchecked });
                }
                quote!(match #a.#method(#b) { ::core::option::Option::Some(#value) => #value, _ => #fail })
            }
            None => unchecked,
        };
        quote!((match (#(#values,)*) { (#(#names,)*) => { #sync; #precondition #result } }))
    }
}
