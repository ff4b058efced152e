//! Evaluates the constants that the macro must know: ranges, lengths and tables.
//!
//! What it cannot evaluate is left to rustc, and read when the program runs.

use std::rc::Rc;
use std::sync::Arc;

use super::operators::{Op, Operator, Related};
use super::scope::{Entry, Scope};
use super::types::last_name;
use crate::ir::{Expr, IntType, Interval, Scalar, Type};
use crate::limits::TABLE_WIDTH;

/// A value that is known at compile time.
#[derive(Clone, Debug)]
pub(crate) struct Constant {
    pub ty: Type,
    pub cells: Arc<[i128]>,
}

impl Constant {
    pub fn scalar(ty: Scalar, value: i128) -> Self {
        Self { ty: Type::Scalar(ty), cells: Arc::new([value]) }
    }

    pub fn exprs(&self) -> Vec<Expr> {
        self.cells.iter().map(|cell| Expr::Const(*cell)).collect()
    }

    fn number(&self) -> Option<i128> {
        self.ty.as_int().and(self.cells.first().copied())
    }

    fn part(&self, ty: &Type, offset: usize) -> Option<Self> {
        let cells = self.cells.get(offset..)?.get(..ty.width())?.into();
        let ty = ty.clone();
        Some(Self { ty, cells })
    }
}

impl Scope {
    /// The value of an integer expression whose type is not given.
    pub(crate) fn integer(self: &Rc<Self>, expr: &syn::Expr, owner: Option<&str>) -> Option<i128> {
        let evaluator = Evaluator { scope: self, owner };
        let ty = evaluator.own_type(expr).unwrap_or(Type::int(IntType::I64));
        evaluator.value(expr, Some(&ty))?.number()
    }

    pub(crate) fn integer_of(
        self: &Rc<Self>,
        expr: &syn::Expr,
        ty: IntType,
        owner: Option<&str>,
    ) -> Option<i128> {
        Evaluator { scope: self, owner }.value(expr, Some(&Type::int(ty)))?.number()
    }

    /// The values of `a..b` or `a..=b`, which may be none.
    pub(crate) fn range(
        self: &Rc<Self>,
        range: &syn::ExprRange,
        owner: Option<&str>,
    ) -> Option<Interval> {
        let lo = self.integer(range.start.as_ref()?, owner)?;
        let hi = self.integer(range.end.as_ref()?, owner)?;
        let open = matches!(range.limits, syn::RangeLimits::HalfOpen(_));
        Some(Interval::new(lo, hi - i128::from(open)))
    }

    /// The expression that defines a const.
    pub(crate) fn definition(
        self: &Rc<Self>,
        path: &syn::Path,
        owner: Option<&str>,
    ) -> Option<syn::Expr> {
        match self.resolve(path, owner)? {
            (Entry::Const(item), _) => Some(item.expr.clone()),
            _ => None,
        }
    }

    /// The value of a const, a variant, or a limit such as `i32::MAX`.
    pub(crate) fn constant(
        self: &Rc<Self>,
        path: &syn::Path,
        owner: Option<&str>,
    ) -> Option<Constant> {
        match self.resolve(path, owner) {
            Some((Entry::Variant(id, at), _)) => {
                Some(Constant::scalar(Scalar::Enum(id), at as i128))
            }
            Some((Entry::Const(item), scope)) => {
                if let Some(known) = item.value.get() {
                    return known.clone();
                }
                let parent = path.segments.iter().nth_back(1).map(|s| s.ident.to_string());
                let owner = parent.as_deref().filter(|name| *name != "Self").or(owner);
                let value = self.deeper(|| {
                    let ty = scope.ty(&item.ty, owner).filter(|ty| ty.width() <= TABLE_WIDTH)?;
                    let scope = &scope;
                    let value = Evaluator { scope, owner }.value(&item.expr, Some(&ty))?;
                    (value.ty == ty).then_some(value)
                });
                item.value.get_or_init(|| value).clone()
            }
            Some(_) => None,
            None => {
                let first = path.segments.first().filter(|_| path.segments.len() == 2)?;
                let ty = self.named_type(&first.ident.clone().into(), owner)?.as_int()?;
                // The limits of `usize` depend on the target.
                let ty = Some(ty).filter(|ty| ty.unsigned() != IntType::Usize)?;
                Some(match last_name(path).as_str() {
                    "MIN" => Constant::scalar(Scalar::Int(ty), ty.range().lo),
                    "MAX" => Constant::scalar(Scalar::Int(ty), ty.range().hi),
                    "BITS" => Constant::scalar(Scalar::Int(IntType::U32), ty.bits().into()),
                    _ => return None,
                })
            }
        }
    }
}

/// An integer literal, and its type if it has a suffix. `None` for any other literal.
pub(crate) fn integer_literal(literal: &syn::Lit) -> Option<(i128, Option<IntType>)> {
    match literal {
        syn::Lit::Byte(byte) => Some((byte.value().into(), Some(IntType::U8))),
        syn::Lit::Int(int) => {
            let value = int.base10_parse::<i128>().ok();
            let value = value.filter(|value| value.unsigned_abs() <= u64::MAX.into())?;
            match int.suffix() {
                "" => Some((value, None)),
                suffix => Some((value, Some(IntType::named(suffix)?))),
            }
        }
        _ => None,
    }
}

struct Evaluator<'a> {
    scope: &'a Rc<Scope>,
    owner: Option<&'a str>,
}

impl Evaluator<'_> {
    /// The type that `expr` has whatever is expected of it.
    fn own_type(&self, expr: &syn::Expr) -> Option<Type> {
        match super::peel(expr) {
            syn::Expr::Lit(literal) => match integer_literal(&literal.lit) {
                Some((_, suffix)) => suffix.map(Type::int),
                None => Some(Type::BOOL),
            },
            syn::Expr::Unary(unary) => self.own_type(&unary.expr),
            syn::Expr::Cast(cast) => self.scope.ty(&cast.ty, self.owner),
            syn::Expr::Binary(binary) => match Op::infix(&binary.op).map(|op| op.0.signature()) {
                None | Some((_, Related::Bool)) => Some(Type::BOOL),
                Some(([Related::Free], _)) => self.own_type(&binary.left),
                _ => (self.own_type(&binary.right)).or_else(|| self.own_type(&binary.left)),
            },
            // Evaluating the receiver here as well would double the time for each call in a chain.
            syn::Expr::MethodCall(call)
                if Op::method(&call.method.to_string(), call.args.len() + 1)
                    .is_some_and(|op| op.signature().1 == Related::Same) =>
            {
                self.own_type(&call.receiver)
            }
            expr => self.value(expr, None).map(|value| value.ty),
        }
    }

    fn value(&self, expr: &syn::Expr, expected: Option<&Type>) -> Option<Constant> {
        self.scope.deeper(|| self.evaluate(super::peel(expr), expected))
    }

    fn evaluate(&self, expr: &syn::Expr, expected: Option<&Type>) -> Option<Constant> {
        use syn::Expr as E;
        let usize = Type::int(IntType::Usize);
        match expr {
            E::Lit(syn::ExprLit { lit: syn::Lit::Bool(value), .. }) => {
                Some(Constant::scalar(Scalar::Bool, value.value.into()))
            }
            E::Lit(literal) => {
                let (value, suffix) = integer_literal(&literal.lit)?;
                let ty = suffix.or(expected.and_then(Type::as_int));
                Some(Constant::scalar(Scalar::Int(ty.unwrap_or(IntType::I32)), value))
            }
            E::Path(path) if path.qself.is_none() => self.scope.constant(&path.path, self.owner),
            E::Block(block) => self.block(&block.block, expected),
            E::If(branch) => match self.value(&branch.cond, None)?.cells.first()? {
                0 => self.value(&branch.else_branch.as_ref()?.1, expected),
                _ => self.block(&branch.then_branch, expected),
            },
            E::Tuple(tuple) => {
                let Some(Type::Tuple(types)) = expected else { return None };
                self.list(tuple.elems.iter().zip(types), expected?)
            }
            E::Array(array) => {
                let Some(Type::Array(item, _)) = expected else { return None };
                self.list(array.elems.iter().map(|e| (e, &**item)), expected?)
            }
            E::Repeat(repeat) => {
                let Some(ty @ Type::Array(item, len)) = expected else { return None };
                let cells = self.value(&repeat.expr, Some(item))?.cells.repeat(*len).into();
                let ty = ty.clone();
                Some(Constant { ty, cells })
            }
            E::Index(index) => {
                let table = self.value(&index.expr, None)?;
                let Type::Array(item, _) = &table.ty else { return None };
                let at = usize::try_from(self.value(&index.index, Some(&usize))?.number()?).ok()?;
                table.part(item, at.checked_mul(item.width())?)
            }
            E::Field(field) => {
                let tuple = self.value(&field.base, None)?;
                let (Type::Tuple(types), syn::Member::Unnamed(at)) = (&tuple.ty, &field.member)
                else {
                    return None;
                };
                let (before, rest) = types.split_at_checked(at.index as usize)?;
                tuple.part(rest.first()?, before.iter().map(Type::width).sum())
            }
            E::Cast(cast) => {
                let to = self.scope.ty(&cast.ty, self.owner)?;
                let literal = matches!(super::peel(&cast.expr), E::Lit(_));
                let value = self.value(&cast.expr, Some(&to).filter(|_| literal))?;
                self.apply(Operator::Cast.into(), &[value], to)
            }
            E::Unary(unary) => match unary.op {
                syn::UnOp::Neg(_) => self.operation(Operator::Neg.into(), &[&unary.expr], expected),
                syn::UnOp::Not(_) => self.operation(Operator::Not.into(), &[&unary.expr], expected),
                _ => None,
            },
            E::Binary(binary) => {
                let op = match binary.op {
                    syn::BinOp::And(_) => Operator::Plain(crate::ir::Binary::And).into(),
                    syn::BinOp::Or(_) => Operator::Plain(crate::ir::Binary::Or).into(),
                    op => Op::infix(&op)?.0,
                };
                self.operation(op, &[&binary.left, &binary.right], expected)
            }
            E::MethodCall(call) if call.method == "len" => {
                let Type::Array(_, len) = self.value(&call.receiver, None)?.ty else { return None };
                Some(Constant::scalar(Scalar::Int(IntType::Usize), len as i128))
            }
            E::MethodCall(call) => {
                let operands: Vec<_> = [&*call.receiver].into_iter().chain(&call.args).collect();
                let op = Op::method(&call.method.to_string(), operands.len())?;
                self.operation(op, &operands, None)
            }
            _ => None,
        }
    }

    fn block(&self, block: &syn::Block, expected: Option<&Type>) -> Option<Constant> {
        let [syn::Stmt::Expr(expr, None)] = &block.stmts[..] else { return None };
        self.value(expr, expected)
    }

    fn list<'a>(
        &self,
        items: impl Iterator<Item = (&'a syn::Expr, &'a Type)>,
        ty: &Type,
    ) -> Option<Constant> {
        let mut cells = Vec::new();
        for (item, ty) in items {
            cells.extend_from_slice(&self.value(item, Some(ty))?.cells);
        }
        let (ty, cells) = (ty.clone(), Arc::<[i128]>::from(cells));
        (cells.len() == ty.width()).then_some(Constant { ty, cells })
    }

    fn operation(
        &self,
        op: Op,
        operands: &[&syn::Expr],
        expected: Option<&Type>,
    ) -> Option<Constant> {
        let (others, result) = op.signature();
        let compared = || operands.iter().find_map(|operand| self.own_type(operand));
        let hint = if result == Related::Same { expected.cloned() } else { None };
        let hint = hint.or_else(|| (others == [Related::Same]).then(compared).flatten());
        let mut values = vec![self.value(operands.first()?, hint.as_ref())?];
        let ty = values[0].ty.clone();
        let related = |related| match related {
            Related::Same => Some(ty.clone()),
            Related::Twin => Some(Type::int(ty.as_int()?.twin())),
            Related::Unsigned => Some(Type::int(ty.as_int()?.unsigned())),
            Related::U32 => Some(Type::int(IntType::U32)),
            Related::Bool => Some(Type::BOOL),
            Related::Free => None,
        };
        for (operand, other) in operands[1..].iter().zip(others) {
            values.push(self.value(operand, related(*other).as_ref())?);
        }
        self.apply(op, &values, related(result)?)
    }

    fn apply(&self, op: Op, values: &[Constant], ty: Type) -> Option<Constant> {
        let operands: Vec<_> = values.iter().map(Constant::exprs).collect();
        let enums = self.scope.enums.borrow();
        let meaning = op.meaning(&values.first()?.ty, &ty, &operands, &enums.list)?;
        let fails = meaning.precondition.is_some_and(|(holds, ..)| holds != Expr::TRUE)
            || (meaning.must_fit).is_some_and(|(value, ty)| value.within(ty.range()) != Expr::TRUE);
        let cells = Arc::new([meaning.value.as_const().filter(|_| !fails)?]);
        Some(Constant { ty, cells })
    }
}
