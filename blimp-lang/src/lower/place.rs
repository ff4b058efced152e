//! Reading a part of a tuple, an array or a const table.

use std::sync::Arc;

use proc_macro2::TokenStream;
use quote::quote;

use super::observable::may_assign;
use super::sync::Catch;
use super::{Code, Lowerer, Side, Value};
use crate::ir::{Binary, Cause, Expr, IntType, Interval, Table, TableId, Type};
use crate::limits::OBSERVABLE_WIDTH;
use crate::template::{self, private};
use crate::tree::{Kind, Node};

const USIZE: Type = Type::int(IntType::Usize);

/// Where a part lies among the scalars of a whole: at `offset`, plus `index * stride` for each index.
#[derive(Default)]
pub(super) struct Position {
    offset: usize,
    indices: Vec<Subscript>,
}

struct Subscript {
    index: Expr,
    stride: usize,
    len: usize,
}

impl Position {
    /// Each offset that it may be, and when.
    pub(super) fn cases(&self) -> Vec<(Expr, usize)> {
        self.indices.iter().fold(
            vec![(Expr::TRUE, self.offset)],
            |cases, Subscript { index, stride, len }| {
                let each = |(when, offset): &(Expr, usize), at: usize| {
                    (
                        when.clone().and(index.clone().binary(Binary::Eq, Expr::Const(at as i128))),
                        offset + at * stride,
                    )
                };
                let all = cases.iter().flat_map(|case| (0..*len).map(move |at| each(case, at)));
                all.filter(|case| case.0 != Expr::FALSE).collect()
            },
        )
    }

    fn flat(&self) -> Expr {
        let scaled = self
            .indices
            .iter()
            .map(|s| s.index.clone().binary(Binary::Mul, Expr::Const(s.stride as i128)));
        scaled.fold(Expr::Const(self.offset as i128), |sum, term| sum.binary(Binary::Add, term))
    }

    /// The scalar of `whole` at `offset` and `indices`, by a binary search.
    fn pick(whole: &[Expr], indices: &[Subscript], offset: usize) -> Expr {
        fn among(
            whole: &[Expr],
            first: &Subscript,
            rest: &[Subscript],
            offset: usize,
            from: usize,
            to: usize,
        ) -> Expr {
            if to <= from + 1 {
                return Position::pick(whole, rest, offset + from * first.stride);
            }
            let middle = from.midpoint(to);
            let half = |from, to| among(whole, first, rest, offset, from, to);
            match Expr::Const(middle as i128).binary(Binary::Le, first.index.clone()) {
                Expr::Const(0) => half(from, middle),
                Expr::Const(_) => half(middle, to),
                upper => upper.select(half(middle, to), half(from, middle)),
            }
        }
        match indices.split_first() {
            Some((first, rest)) => among(whole, first, rest, offset, 0, first.len),
            None => whole.get(offset).cloned().unwrap_or(Expr::FALSE),
        }
    }
}

/// The indexings and members of a place, from its base outwards.
pub(super) fn accesses(node: &Node) -> Vec<&Node> {
    let inner =
        |node: &&'_ Node| -> bool { matches!(node.kind, Kind::Index(..) | Kind::Member(..)) };
    let mut all = Vec::new();
    let mut next = Some(node);
    while let Some(node) = next.filter(inner) {
        all.push(node);
        next = node.children().first().copied();
    }
    all.reverse();
    all
}

impl Lowerer<'_> {
    /// Follows `place` from its base, which has type `ty`, and checks each index. Also returns
    /// the Rust that follows the base, for the controller's side.
    pub(super) fn position(
        &mut self,
        side: Side,
        place: &Node,
        mut ty: Type,
    ) -> Option<(Position, TokenStream)> {
        let (mut position, mut rust) = (Position::default(), TokenStream::new());
        for access in accesses(place) {
            ty = match (&access.kind, ty) {
                (Kind::Member(_, member @ syn::Member::Unnamed(at)), Type::Tuple(mut items))
                    if (at.index as usize) < items.len() =>
                {
                    let item = items.split_off(at.index as usize).swap_remove(0);
                    position.offset += items.iter().map(Type::width).sum::<usize>();
                    rust.extend(quote!(.#member));
                    item
                }
                (Kind::Index(_, index), Type::Array(item, len)) => {
                    let (code, value) = match side {
                        Side::Controller => self.observable_as(index, &USIZE),
                        Side::Worlds => (quote!(), self.hidden(index)),
                    };
                    let value = self.snapshot(side, index, &USIZE, value).pop()?;
                    let bounds = Interval::new(0, len as i128 - 1);
                    let checked = side == Side::Controller
                        && self.fallible
                        && !self.model.range_of(&value).within(bounds);
                    let sync = checked.then(|| self.sync(Catch::Errors));
                    let site =
                        self.require_within(side, &value, bounds, Cause::Index, &access.tokens);
                    rust.extend(match sync.zip(site) {
                        Some((sync, site)) => {
                            let (rt, at) = (&self.rt, private("index"));
                            let site = template::site(self.model, &self.model[site], rt);
                            let fail = self.raise(&quote!(#rt::Error::at(#site, #rt::reported(#at))));
                            quote!([{ let #at: usize = #code; #sync; if #at >= #len { #fail; } #at }])
                        }
                        None => quote!([#code]),
                    });
                    position.indices.push(Subscript { index: value, stride: item.width(), len });
                    *item
                }
                _ => return None,
            };
        }
        Some((position, rust))
    }

    /// Whether each access of `place` is to a tuple or an array whose type is known.
    pub(super) fn is_transparent(&self, place: &Node) -> bool {
        accesses(place).iter().all(|access| match &access.kind {
            Kind::Index(base, index) => {
                matches!(self.seen(base.ty), Some(Type::Array(..)))
                    && self.resolved(index) == Some(USIZE)
            }
            Kind::Member(base, _) => {
                matches!(self.seen(base.ty), Some(Type::Tuple(_))) && self.seen(access.ty).is_some()
            }
            _ => false,
        })
    }

    pub(super) fn lookup(&mut self, cells: &Arc<[i128]>, index: Expr) -> Expr {
        let known = self.model.tables.iter().position(|table| table.cells == *cells);
        let table = known.unwrap_or_else(|| {
            let range = cells.iter().map(|cell| Interval::point(*cell)).reduce(Interval::hull);
            self.model
                .tables
                .push(Table { cells: cells.clone(), range: range.unwrap_or(Interval::BOOL) });
            self.model.tables.len() - 1
        });
        match index.as_const() {
            Some(index) => Expr::Const(self.model.tables[table].at(index)),
            None => Expr::Lookup(TableId(table), Arc::new(index)),
        }
    }

    /// The element at `index`, which is in bounds, of an array of elements of `width` scalars.
    pub(super) fn element(&mut self, array: &[Expr], width: usize, index: &Expr) -> Value {
        let each = |at: usize| {
            let column = array.iter().skip(at).step_by(width);
            let Some(cells) = column
                .map(Expr::as_const)
                .collect::<Option<Vec<_>>>()
                .filter(|cells| !cells.is_empty())
            else {
                return Position::pick(
                    array,
                    &[Subscript { index: index.clone(), stride: width, len: array.len() / width }],
                    at,
                );
            };
            // Evenly spaced options are a line, which an estimator need not enumerate.
            let gap = cells.get(1).map_or(0, |second| second - cells[0]);
            if cells.windows(2).all(|pair| pair[1] - pair[0] == gap) {
                return index
                    .clone()
                    .binary(Binary::Mul, Expr::Const(gap))
                    .binary(Binary::Add, Expr::Const(cells[0]));
            }
            self.lookup(&cells.into(), index.clone())
        };
        (0..width).map(each).collect()
    }

    /// The value of `part`, which lies at `position` in its base.
    pub(super) fn extract(
        &mut self,
        part: &Node,
        whole: Option<&[Expr]>,
        position: &Position,
    ) -> Option<Value> {
        let ty = self.seen(part.ty).filter(|ty| ty.width() <= crate::limits::HIDDEN_WIDTH)?;
        let Kind::Const(constant) = &part.base().kind else {
            let whole = whole?;
            return Some(
                (0..ty.width())
                    .map(|at| Position::pick(whole, &position.indices, position.offset + at))
                    .collect(),
            );
        };
        // A table for each scalar of the part has a tighter range than one for them all.
        let width = ty.width();
        let stride = position.indices.last().map_or(1, |last| last.stride.max(1));
        let aligned = position.indices.iter().all(|s| s.stride % stride == 0);
        let stride = if aligned { stride } else { 1 };
        let each = |at: usize| {
            let start = position.offset + at;
            let cells =
                constant.cells.iter().skip(start % stride).step_by(stride).copied().collect();
            let indices = position.indices.iter().map(|s| Subscript {
                index: s.index.clone(),
                stride: s.stride / stride,
                len: s.len,
            });
            self.lookup(
                &cells,
                Position { offset: start / stride, indices: indices.collect() }.flat(),
            )
        };
        Some((0..width).map(each).collect())
    }

    pub(super) fn observable_part(&mut self, node: &Node) -> Code {
        let base = node.base();
        if let Some(ty) = self.seen(base.ty).filter(|_| self.is_transparent(node)) {
            let Code { rust, value } = self.observable(base);
            let Some((position, tail)) = self.position(Side::Controller, node, ty) else {
                return Code::unit(rust);
            };
            return Code {
                rust: quote!(#rust #tail),
                value: self.extract(node, value.as_deref(), &position),
            };
        }
        Code::unit(match &node.kind {
            Kind::Member(base, member) => {
                let base = self.observable(base).rust;
                quote!(#base.#member)
            }
            _ => {
                let mut parts =
                    self.observables(&node.children()).into_iter().map(|code| code.rust);
                let (base, index) = (parts.next(), parts.next().unwrap_or_default());
                // A reading that is impossible must not get as far as being a bad index.
                let sync = self.sync(Catch::Errors);
                let index = self.after(&index, &sync);
                quote!(#base[#index])
            }
        })
    }

    pub(super) fn hidden_part(&mut self, node: &Node) -> Option<Value> {
        let base = node.base();
        let constant = matches!(base.kind, Kind::Const(_));
        let inside = constant
            || self.reads_worlds(base)
            || matches!(base.kind, Kind::Call(_) | Kind::Array(_));
        let ty = self.resolved(base).filter(|ty| inside || ty.width() <= OBSERVABLE_WIDTH);
        let Some(ty) = ty.filter(|_| self.is_transparent(node)) else {
            if self.reads_worlds(base) {
                self.hidden(base);
                return None;
            }
            let indexed =
                accesses(node).iter().any(|access| matches!(access.kind, Kind::Index(..)));
            return if indexed { self.foreign(node, None) } else { self.capture(node) };
        };
        let mut whole = (!constant).then(|| self.hidden(base));
        if base.root().is_none() && may_assign(node) {
            whole = whole.map(|whole| self.snapshot(Side::Worlds, base, &ty, whole));
        }
        let (position, _) = self.position(Side::Worlds, node, ty)?;
        self.extract(node, whole.as_deref(), &position)
    }
}
