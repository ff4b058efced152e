//! Type variables and their unification.

use crate::ir::{IntType, RealType, Scalar, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ty(usize);

/// What is known of a type of real numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Float {
    /// The answer of a query, which takes the type that its use calls for.
    Any,
    /// `f32` or `f64`.
    Literal,
    Is(RealType),
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Unknown,
    /// The type of an integer literal.
    Integer,
    Scalar(Scalar),
    Tuple(Vec<Ty>),
    /// An array, and its length if the macro can work it out.
    Array(Ty, Option<usize>),
    /// Something else that can be indexed: a slice, or a reference to an array.
    Slice(Ty),
    Option(Ty),
    Float(Float),
    /// Known not to be modelled.
    Foreign,
    Same(Ty),
}

#[derive(Default)]
pub(crate) struct Types {
    terms: Vec<Term>,
    /// Types that rustc knows and the macro does not, such as an alias from another module.
    pub unseen: Vec<Ty>,
    /// Counts the times that two types became one.
    pub merges: usize,
}

/// Types nest no deeper than this. It also cuts off the cycles of ill-typed code.
const DEPTH: usize = 8;

impl Types {
    pub fn add(&mut self, term: Term) -> Ty {
        self.terms.push(term);
        Ty(self.terms.len() - 1)
    }

    pub fn fresh(&mut self) -> Ty {
        self.add(Term::Unknown)
    }

    pub fn unseen(&mut self) -> Ty {
        let ty = self.fresh();
        self.unseen.push(ty);
        ty
    }

    pub fn known(&mut self, ty: &Type) -> Ty {
        let term = match ty {
            Type::Scalar(Scalar::Real(ty)) => Term::Float(Float::Is(*ty)),
            Type::Scalar(scalar) => Term::Scalar(*scalar),
            Type::Tuple(items) => Term::Tuple(items.iter().map(|ty| self.known(ty)).collect()),
            Type::Array(item, len) => Term::Array(self.known(item), Some(*len)),
            Type::Option(payload) => Term::Option(self.known(payload)),
        };
        self.add(term)
    }

    fn find(&self, mut ty: Ty) -> Ty {
        while let Term::Same(next) = self.terms[ty.0] {
            ty = next;
        }
        ty
    }

    pub fn term(&self, ty: Ty) -> &Term {
        &self.terms[self.find(ty).0]
    }

    pub fn is_integer(&self, ty: Ty) -> bool {
        matches!(self.term(ty), Term::Integer | Term::Scalar(Scalar::Int(_)))
    }

    pub fn is_float(&self, ty: Ty) -> bool {
        matches!(self.term(ty), Term::Float(_))
    }

    /// Makes `a` and `b` one type, and says whether they can be.
    pub fn unify(&mut self, a: Ty, b: Ty) -> bool {
        self.unify_within(a, b, DEPTH)
    }

    fn unify_within(&mut self, a: Ty, b: Ty, depth: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        let Some(depth) = depth.checked_sub(1).filter(|_| a != b) else {
            return a == b;
        };
        let (from, to) = match (self.terms[a.0].clone(), self.terms[b.0].clone()) {
            (Term::Unknown, Term::Unknown) | (Term::Integer, Term::Integer) => {
                (Ty(a.0.max(b.0)), Ty(a.0.min(b.0)))
            }
            (Term::Unknown, _) | (Term::Integer, Term::Scalar(Scalar::Int(_))) => (a, b),
            (_, Term::Unknown) | (Term::Scalar(Scalar::Int(_)), Term::Integer) => (b, a),
            (Term::Scalar(x), Term::Scalar(y)) => return x == y,
            (Term::Foreign, Term::Foreign)
            | (Term::Float(Float::Is(_)), Term::Float(Float::Is(_))) => return true,
            (Term::Float(Float::Any), Term::Float(_))
            | (Term::Float(Float::Literal), Term::Float(Float::Literal | Float::Is(_))) => (a, b),
            (Term::Float(_), Term::Float(_)) => (b, a),
            (Term::Option(x), Term::Option(y)) | (Term::Slice(x), Term::Slice(y)) => {
                return self.unify_within(x, y, depth);
            }
            (Term::Tuple(xs), Term::Tuple(ys)) => {
                let mut pairs = xs.iter().zip(&ys);
                return xs.len() == ys.len()
                    && pairs.all(|(x, y)| self.unify_within(*x, *y, depth));
            }
            (Term::Array(x, m), Term::Array(y, n)) => {
                if m.zip(n).is_some_and(|(m, n)| m != n) || !self.unify_within(x, y, depth) {
                    return false;
                }
                match (m, n) {
                    (None, Some(_)) => (a, b),
                    (Some(_), None) => (b, a),
                    _ => return true,
                }
            }
            _ => return false,
        };
        if self.find(from) != self.find(to) {
            self.terms[from.0] = Term::Same(to);
            self.merges += 1;
        }
        true
    }

    /// Replaces each literal's type within `ty` that is still open.
    pub fn close(&mut self, ty: Ty, with: &Term) {
        let mut open = vec![(ty, DEPTH)];
        while let Some((ty, depth)) = open.pop() {
            let ty = self.find(ty);
            match &self.terms[ty.0] {
                _ if depth == 0 => {}
                Term::Integer => self.terms[ty.0] = with.clone(),
                Term::Tuple(items) => open.extend(items.iter().map(|item| (*item, depth - 1))),
                Term::Array(item, _) | Term::Slice(item) | Term::Option(item) => {
                    open.push((*item, depth - 1));
                }
                _ => {}
            }
        }
    }

    /// The modelled type that `ty` is, if any. A literal's type that is still open is `i32`.
    pub fn resolve(&self, ty: Ty) -> Option<Type> {
        self.resolve_with(ty, None)
    }

    /// The same, with real numbers too in a model whose weights have a type.
    pub fn resolve_with(&self, ty: Ty, weight: Option<RealType>) -> Option<Type> {
        self.resolve_within(ty, weight, DEPTH, &mut 4096)
    }

    fn resolve_within(
        &self,
        ty: Ty,
        weight: Option<RealType>,
        depth: usize,
        budget: &mut usize,
    ) -> Option<Type> {
        *budget = budget.checked_sub(1)?;
        let depth = depth.checked_sub(1)?;
        let mut inner = |ty: &Ty| self.resolve_within(*ty, weight, depth, budget);
        Some(match self.term(ty) {
            Term::Integer => Type::int(IntType::I32),
            Term::Scalar(scalar) => Type::Scalar(*scalar),
            Term::Tuple(items) => Type::Tuple(items.iter().map(inner).collect::<Option<_>>()?),
            Term::Array(item, len) => Type::Array(Box::new(inner(item)?), (*len)?),
            Term::Option(payload) => Type::Option(Box::new(inner(payload)?)),
            Term::Float(float) => Type::Scalar(Scalar::Real(match (float, weight?) {
                (Float::Is(ty), _) => *ty,
                (Float::Literal, RealType::Fixed) => RealType::F32,
                (_, weight) => weight,
            })),
            Term::Unknown | Term::Slice(_) | Term::Foreign | Term::Same(_) => {
                return None;
            }
        })
    }
}
