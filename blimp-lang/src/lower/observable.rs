//! Observable expressions: the Rust that computes each, and its value in the IR.

use proc_macro2::TokenStream;
use quote::quote;

use super::sync::Catch;
use super::{Code, Lowerer, Side, Value, exprs};
use crate::ir::{Binary, Expr, Origin, Real, Scalar, Stmt, Type};
use crate::syntax::text::text;
use crate::tree::{Bounds, Kind, Node, Root};

impl Code {
    pub(super) fn unit(rust: TokenStream) -> Self {
        Self { rust, value: None }
    }
}

/// Whether evaluating `node` may change a variable that an earlier operand has read.
pub(super) fn may_assign(node: &Node) -> bool {
    node.any(|inner| match &inner.kind {
        Kind::Assign(place, ..) => {
            !matches!(place.root(), Some(Root::Local(local)) if local >= node.first.0)
        }
        _ => inner.is_call(),
    })
}

/// Whether `value` is in `lo..hi` or `lo..=hi`. Either end may be missing.
pub(super) fn contains(
    bounds: &Bounds,
    mut ends: impl Iterator<Item = Expr>,
    value: &Expr,
) -> Expr {
    let lo = bounds.lo.as_ref().and_then(|_| ends.next());
    let above = lo.map_or(Expr::TRUE, |lo| lo.binary(Binary::Le, value.clone()));
    above.and(match ends.next() {
        Some(hi) if bounds.is_closed() => value.clone().binary(Binary::Le, hi),
        Some(hi) => hi.binary(Binary::Le, value.clone()).negated(),
        None => Expr::TRUE,
    })
}

impl Lowerer<'_> {
    /// Lowers `node`, whose value is not hidden. The result can be the operand of any operator.
    pub(super) fn observable(&mut self, node: &Node) -> Code {
        if self.is_overgrown() {
            return Code::unit(quote!(()));
        }
        let (before, Code { rust, value }) = self.collect(|this| this.observable_kind(node));
        if value.is_none() {
            self.expose_in_routine(node);
        }
        let value = self.modelled(node.ty).map(|ty| {
            match value.filter(|value| value.len() == ty.width()) {
                Some(value) => self.small(Side::Controller, node, &ty, value),
                None => self.havoc(&text(&node.tokens), &ty, Origin::Rust),
            }
        });
        let rust = if before.is_empty() { rust } else { quote!(({ #before #rust })) };
        Code { rust, value }
    }

    /// The same, with the value only if it has type `ty`.
    pub(super) fn observable_as(&mut self, node: &Node, ty: &Type) -> (TokenStream, Value) {
        let Code { rust, value } = self.observable(node);
        let value = value.filter(|_| {
            self.seen(node.ty).is_some_and(|own| {
                own == *ty || self.is_real(node) && matches!(ty, Type::Scalar(Scalar::Real(_)))
            })
        });
        (rust, value.unwrap_or_else(|| self.havoc(&text(&node.tokens), ty, Origin::Rust)))
    }

    pub(super) fn condition(&mut self, node: &Node) -> (TokenStream, Expr) {
        let (rust, mut value) = self.observable_as(node, &Type::BOOL);
        (rust, value.pop().unwrap_or(Expr::FALSE))
    }

    /// Lowers operands from left to right.
    pub(super) fn observables(&mut self, nodes: &[&Node]) -> Vec<Code> {
        let last_assigning = nodes.iter().rposition(|node| may_assign(node)).unwrap_or(0);
        let each = |(at, node): (usize, &&Node)| {
            let mut code = self.observable(node);
            if let Some(ty) = self.modelled(node.ty).filter(|_| at < last_assigning) {
                code.value =
                    code.value.map(|value| self.snapshot(Side::Controller, node, &ty, value));
            }
            code
        };
        nodes.iter().enumerate().map(each).collect()
    }

    fn observable_kind(&mut self, node: &Node) -> Code {
        let tokens = &node.tokens;
        if self.is_for_worlds(node) {
            self.hidden(node);
            return Code::unit(quote!(()));
        }
        if node.is_unit() && self.try_in_worlds(node).is_some() {
            return Code::unit(quote!(()));
        }
        match &node.kind {
            Kind::Int(value) => Code {
                rust: if tokens.to_string().starts_with('-') {
                    quote!((#tokens))
                } else {
                    tokens.clone()
                },
                value: Some(vec![Expr::Const(*value)]),
            },
            Kind::Const(constant) => Code {
                rust: tokens.clone(),
                value: self.modelled(node.ty).map(|_| constant.exprs()),
            },
            Kind::Real(value) => Code {
                rust: if tokens.to_string().starts_with('-') {
                    quote!((#tokens))
                } else {
                    tokens.clone()
                },
                value: Some(vec![self.real(node, Real::Const(value.clone()))]),
            },
            Kind::Variable(root) => Code {
                rust: self.spelling(*root).unwrap_or_else(|| tokens.clone()),
                value: self.read(*root),
            },
            Kind::Outside { .. } => Code {
                rust: tokens.clone(),
                value: self.modelled(node.ty).map(|ty| self.unseen(node, &ty, tokens)),
            },
            Kind::Op(op, spelling, operands) => self
                .real_operation(node, (*op, spelling), operands)
                .unwrap_or_else(|| self.observable_operation(node, *op, spelling, operands)),
            Kind::Contains(bounds, _) => {
                let mut codes = self.observables(&node.children());
                let known = node
                    .children()
                    .iter()
                    .all(|child| self.resolved(child).is_some_and(|ty| ty.as_int().is_some()));
                let values: Option<Vec<_>> =
                    codes.iter().map(|code| code.value.as_ref()?.first().cloned()).collect();
                let value = values.filter(|_| known).and_then(|mut values| {
                    let value = values.pop()?;
                    Some(vec![contains(bounds, values.into_iter(), &value)])
                });
                let value = value.or_else(|| self.real_contains(node, bounds, &codes));
                let item = codes.pop().map(|code| code.rust);
                let mut ends = codes.into_iter().map(|code| code.rust);
                let (lo, limits) = (bounds.lo.as_ref().and_then(|_| ends.next()), bounds.limits);
                Code { rust: quote!((#lo #limits #(#ends)*).contains(&#item)), value }
            }
            Kind::Has(..) => {
                let (sync, parts) = self.operands_of_call(&node.children());
                let (rt, collection, value) = (&self.rt, parts.first(), parts.last());
                Code::unit(quote!(#rt::before(#sync, #collection.contains(&#value))))
            }
            Kind::Len(array) => {
                let value = match self.resolved(array) {
                    Some(Type::Array(_, len)) => Some(len),
                    _ => None,
                };
                let rust = if array.is_hidden() {
                    self.discard(array);
                    let len = value.unwrap_or_default();
                    quote!(#len)
                } else {
                    let array = self.observable(array).rust;
                    quote!(#array.len())
                };
                let value = value.map(|len| vec![Expr::Const(len as i128)]);
                Code {
                    rust,
                    value: value.or_else(|| {
                        self.modelled(node.ty).map(|ty| self.unseen_length(array, &ty, tokens))
                    }),
                }
            }
            Kind::Tuple(_) | Kind::Array(_) | Kind::Repeat(..) | Kind::Option(_) => {
                self.observable_aggregate(node)
            }
            Kind::Index(..) | Kind::Member(..) => {
                if let Some(value) = self.routine_element(node) {
                    return Code { rust: tokens.clone(), value: Some(value) };
                }
                match self.modelled(node.ty).filter(|_| self.is_constant(node)) {
                    Some(ty) => Code {
                        value: Some(self.unseen(node, &ty, tokens)),
                        rust: self.observable_part(node).rust,
                    },
                    None => self.observable_part(node),
                }
            }
            Kind::Assign(place, op, value) => self
                .real_assignment(place, op.as_ref(), value)
                .unwrap_or_else(|| self.observable_assignment(node, place, op.as_ref(), value)),
            Kind::Block(block) => self.observable_block(block),
            Kind::If(_) | Kind::Match(..) | Kind::Labelled(..) | Kind::Loop(_) => {
                self.control(node, Side::Controller)
            }
            Kind::Call(call) => self.observable_call(node, call),
            Kind::Exit(exit) => self.observable_exit(exit),
            Kind::Return(outcome, value) => self.finish(*outcome, value),
            Kind::Try(value, ty, results) => self.attempt(node, value, ty.as_ref(), results),
            Kind::Construct(fields) => self.construct(node, fields),
            Kind::Observe(value, reading) => self.observe(node, value, reading),
            Kind::Infer(query) => self.observable(query),
            Kind::Check(query, checked) => {
                self.checked(node, query, checked);
                Code::unit(quote!(()))
            }
            Kind::Query(asked, inner) => self.query(node, *asked, inner),
            Kind::Exists(witness, body) => self.exists(node, *witness, body),
            Kind::Twin(inner) => self.observable(inner),
            Kind::Old(inner) => self
                .saved(inner)
                .unwrap_or_else(|| Code { rust: quote!(()), value: self.old(inner) }),
            Kind::Rust(rust) => self.ordinary(node, rust),
            Kind::Choose(_) | Kind::Assume(_) | Kind::Expected(_) | Kind::Bound(_) => {
                Code::unit(quote!(()))
            }
        }
    }

    /// The value of an observable variable, if it is modelled.
    pub(super) fn read(&mut self, mut root: Root) -> Option<Value> {
        if let Root::Local(local) = &mut root {
            match self.as_of_exit(*local, Side::Controller) {
                Ok(meant) => *local = meant,
                Err(none) => return none,
            }
        }
        let value = match root {
            Root::Local(local) => self.bindings[local.0].value.clone()?,
            Root::Field(field) => self.input.context.fields[field.0]
                .ty
                .as_ref()
                .map(|_| exprs(&self.input.fields[field.0]))?,
        };
        let writes = &self.input.facts.writes;
        if writes.escaped.contains(&root) {
            let origin =
                if writes.given_to_macros.contains(&root) { Origin::Macro } else { Origin::Rust };
            for scalar in &value {
                scalar.reads(&mut |var| self.stmts.push(Stmt::Havoc(var, origin)));
            }
        }
        Some(value)
    }

    fn observable_aggregate(&mut self, node: &Node) -> Code {
        let (items, values): (Vec<_>, Vec<_>) = self
            .observables(&node.children())
            .into_iter()
            .map(|code| (code.rust, code.value))
            .unzip();
        let rust = match &node.kind {
            Kind::Tuple(_) => quote!((#(#items,)*)),
            Kind::Repeat(_, len, _) => quote!([#(#items)*; #len]),
            Kind::Option(Some(_)) => quote!(::core::option::Option::Some(#(#items)*)),
            Kind::Option(None) => node.tokens.clone(),
            _ => quote!([#(#items),*]),
        };
        let parts = values.into_iter().collect::<Option<Vec<_>>>();
        let value =
            self.modelled(node.ty).zip(parts).map(|(ty, parts)| aggregate(node, &ty, parts));
        Code { rust, value }
    }

    /// Evaluates `node` for its effects, and adds the Rust for that.
    pub(super) fn discard(&mut self, node: &Node) {
        let from = self.open.len();
        if node.is_hidden() || self.region.is_some() {
            self.hidden(node);
        } else {
            let rust = self.observable(node).rust;
            self.rust.extend(quote!(#rust;));
        }
        self.forget(from, &[]);
        self.release_tables();
    }

    /// Runs the steps that read a borrowed table, before Rust can change it.
    pub(super) fn release_tables(&mut self) {
        if self.borrowing && self.region.is_none() {
            let sync = self.sync(Catch::All);
            self.rust.extend(quote!(#sync;));
        }
    }
}

/// The value of a tuple, an array or an `Option`, from those of its parts.
pub(super) fn aggregate(node: &Node, ty: &Type, parts: Vec<Value>) -> Value {
    let parts = parts.into_iter().flatten();
    match node.kind {
        Kind::Repeat(..) => parts.cycle().take(ty.width()).collect(),
        Kind::Option(Some(_)) => [Expr::TRUE].into_iter().chain(parts).collect(),
        Kind::Option(None) => vec![Expr::FALSE; ty.width()],
        _ => parts.collect(),
    }
}
