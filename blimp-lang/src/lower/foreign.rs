//! Hidden indices into observable tables that the macro cannot see into.

use std::sync::Arc;

use proc_macro2::TokenStream;
use quote::quote;

use super::place::accesses;
use super::{Lowerer, Side, Value};
use crate::ir::{Cause, Expr, Foreign, ForeignId, IntType, Scalar, Type};
use crate::syntax::text::text;
use crate::template::{self, private};
use crate::tree::{Kind, Node};

impl Lowerer<'_> {
    /// Whether `node` is an element of a table that the macro cannot see, and of unknown type.
    pub(super) fn is_untyped_element(&self, node: &Node) -> bool {
        accesses(node).iter().any(|access| matches!(access.kind, Kind::Index(..)))
            && self.resolved(node).is_none()
            && !self.reads_worlds(node.base())
    }

    /// Reads an observable table that the macro cannot see into, through Rust closures.
    pub(super) fn foreign(&mut self, node: &Node, cast: Option<IntType>) -> Option<Value> {
        let ty = cast.map_or_else(|| self.hidden_type(node), Type::int);
        let base = node.base();
        if !matches!(base.kind, Kind::Const(_) | Kind::Variable(_) | Kind::Outside { .. }) {
            self.errors.error(&base.tokens, "hidden code indexes this: bind it with `let` first");
            return None;
        }
        self.borrowing |= !matches!(base.kind, Kind::Const(_) | Kind::Outside { constant: true });
        let (table, at) = (private("table"), private("at"));
        let (mut path, mut indices) = (quote!((*#table)), Vec::new());
        // Closures borrow all that they name, so members before the first index are taken first.
        let mut whole = base.tokens.clone();
        for access in accesses(node) {
            match &access.kind {
                Kind::Index(_, index) => {
                    let number = indices.len();
                    path = quote!((*#path.get(#at[#number])?));
                    indices.push(self.scalar(index));
                }
                Kind::Member(_, member) if indices.is_empty() => whole.extend(quote!(.#member)),
                Kind::Member(_, member) => path.extend(quote!(.#member)),
                _ => {}
            }
        }
        let parts = match cast {
            Some(_) => {
                let ty = self.scalars(|scalars| scalars.spell(&ty));
                vec![quote!((#path as #ty))]
            }
            None => self.scalars(|scalars| scalars.split(&ty, &path)),
        };
        let (count, indices): (_, Arc<[Expr]>) = (indices.len(), indices.into());
        let name = text(&node.tokens);
        let read = |this: &mut Self, name: String, ty: Scalar, part: TokenStream| {
            let id = ForeignId(this.model.foreign.len());
            this.model.foreign.push(Foreign { name, range: ty.range(&this.model.enums) });
            this.tables.extend((!this.proving).then_some(id));
            let local = template::foreign(id);
            this.rust.extend(quote! {
                #local = ::core::option::Option::Some({
                    let #table = &#whole;
                    move |#at: [usize; #count]| ::core::option::Option::Some(#part as i128)
                });
            });
            Expr::Foreign(id, indices.clone())
        };
        let exists =
            read(self, format!("{name} exists"), Scalar::Bool, quote!(({ let _ = &#path; 1 })));
        self.require(
            Side::Worlds,
            exists,
            indices.last().cloned().filter(|_| count == 1),
            Cause::Index,
            &node.tokens,
        );
        Some(
            ty.scalars(&name)
                .into_iter()
                .zip(parts)
                .map(|((name, ty), part)| read(self, name, ty, part))
                .collect(),
        )
    }
}
