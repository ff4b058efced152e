//! Evaluates probabilities, and tables of them, as exact fractions.

use std::rc::Rc;

use syn::Expr;

use super::operators::Op;
use super::scope::{Entry, Scope};
use crate::ir::{Rational, Type, decimal};
use crate::limits::{ODDS, RATIONAL_BITS};

/// A number, or arrays of them.
#[derive(Clone)]
pub(crate) struct Numbers {
    /// The length of each array, from the outermost.
    pub lengths: Vec<usize>,
    pub cells: Vec<Rational>,
}

impl Numbers {
    fn one(value: Rational) -> Option<Self> {
        let fits = value.numer().bits().max(value.denom().bits()) <= RATIONAL_BITS;
        fits.then(|| Self { lengths: Vec::new(), cells: vec![value] })
    }

    pub fn single(mut self) -> Option<Rational> {
        self.cells.pop().filter(|_| self.lengths.is_empty())
    }

    fn list(rows: Vec<Self>) -> Option<Self> {
        let inner = &rows.first()?.lengths;
        let lengths = [&[rows.len()], &inner[..]].concat();
        let even = rows.iter().all(|row| row.lengths == *inner);
        even.then(|| Self { lengths, cells: rows.into_iter().flat_map(|row| row.cells).collect() })
    }
}

/// The exact value of a float literal.
pub(crate) fn float_literal(literal: &syn::Lit) -> Option<Rational> {
    match literal {
        syn::Lit::Float(float) => decimal(float.base10_digits()),
        syn::Lit::Int(int) if int.suffix().starts_with('f') => decimal(int.base10_digits()),
        _ => None,
    }
}

impl Scope {
    /// The value of `expr`, if it is made of literals, the model's consts and `+ - * /`.
    pub(crate) fn exact(self: &Rc<Self>, expr: &Expr, owner: Option<&str>) -> Option<Numbers> {
        Evaluator { owner, left: &mut (8 * ODDS) }.value(self, expr)
    }
}

struct Evaluator<'a> {
    owner: Option<&'a str>,
    /// How many more numbers it may compute. Consts can double the work at each level.
    left: &'a mut usize,
}

impl Evaluator<'_> {
    fn value(&mut self, scope: &Rc<Scope>, expr: &Expr) -> Option<Numbers> {
        let value = scope.deeper(|| self.evaluate(scope, super::peel(expr)))?;
        *self.left = self.left.checked_sub(value.cells.len())?;
        Some(value).filter(|value| value.cells.len() <= ODDS)
    }

    fn number(&mut self, scope: &Rc<Scope>, expr: &Expr) -> Option<Rational> {
        self.value(scope, expr)?.single()
    }

    fn evaluate(&mut self, scope: &Rc<Scope>, expr: &Expr) -> Option<Numbers> {
        // Integers keep their own arithmetic, in which `1 / 3` is 0.
        if let Some(integer) = scope.integer(expr, self.owner) {
            return Numbers::one(Rational::from_integer(integer.into()));
        }
        match expr {
            Expr::Lit(literal) => Numbers::one(float_literal(&literal.lit)?),
            Expr::Path(path) if path.qself.is_none() => self.named(scope, &path.path),
            Expr::Reference(borrow) => self.value(scope, &borrow.expr),
            Expr::Block(block) => match &block.block.stmts[..] {
                [syn::Stmt::Expr(only, None)] => self.value(scope, only),
                _ => None,
            },
            Expr::Cast(cast) if super::types::real(&cast.ty).is_some() => {
                self.value(scope, &cast.expr)
            }
            Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Neg(_)) => {
                Numbers::one(-self.number(scope, &unary.expr)?)
            }
            Expr::Binary(binary) if !self.is_integer(scope, &binary.left) => {
                let op = Op::infix(&binary.op).filter(|op| !op.1)?.0.on_reals()?;
                let (a, b) =
                    (self.number(scope, &binary.left)?, self.number(scope, &binary.right)?);
                Numbers::one(op.apply(&a, &b)?)
            }
            Expr::Array(array) => {
                let rows = array.elems.iter().map(|item| self.value(scope, item));
                Numbers::list(rows.collect::<Option<_>>()?)
            }
            Expr::Repeat(repeat) => {
                let row = self.value(scope, &repeat.expr)?;
                let len = usize::try_from(scope.integer(&repeat.len, self.owner)?).ok()?;
                (len.saturating_mul(row.cells.len()) <= ODDS)
                    .then(|| Numbers::list(vec![row; len]))?
            }
            Expr::Index(index) => {
                let table = self.value(scope, &index.expr)?;
                let at = usize::try_from(scope.integer(&index.index, self.owner)?).ok()?;
                let lengths = table.lengths.get(1..)?.to_vec();
                let cells = table.cells.chunks(lengths.iter().product()).nth(at)?.to_vec();
                Some(Numbers { lengths, cells })
            }
            _ => None,
        }
    }

    fn is_integer(&self, scope: &Rc<Scope>, expr: &Expr) -> bool {
        scope.integer(expr, self.owner).is_some()
    }

    fn named(&mut self, scope: &Rc<Scope>, path: &syn::Path) -> Option<Numbers> {
        if let Some(constant) = scope.constant(path, self.owner) {
            let (mut ty, mut lengths) = (&constant.ty, Vec::new());
            while let Type::Array(item, len @ 1..) = ty {
                lengths.push(*len);
                ty = item;
            }
            let cells = constant.cells.iter().map(|cell| Rational::from_integer((*cell).into()));
            return ty.as_int().map(|_| Numbers { lengths, cells: cells.collect() });
        }
        let (Entry::Const(item), home) = scope.resolve(path, self.owner)? else { return None };
        let parent = path.segments.iter().nth_back(1).map(|parent| parent.ident.to_string());
        let owner = parent.as_deref().filter(|name| *name != "Self").or(self.owner);
        Evaluator { owner, left: self.left }.value(&home, &item.expr)
    }
}
