//! Observable tables and ranges that the macro cannot see into, as hidden code uses them.

use std::sync::Arc;

use proc_macro2::TokenStream;
use quote::quote;

use super::constants::Constant;
use super::place::accesses;
use super::{Lowerer, Side, Value};
use crate::ir::{Binary, Cause, Expr, Foreign, ForeignId, IntType, Scalar, Type};
use crate::syntax::operators::{Operator, balanced, equal};
use crate::syntax::text::text;
use crate::template::{self, private};
use crate::tree::{Effect, Kind, Node};

impl Lowerer<'_> {
    /// Whether `node` is an element of a table that the macro cannot see, and of unknown type.
    pub(super) fn is_untyped_element(&self, node: &Node) -> bool {
        accesses(node).iter().any(|access| matches!(access.kind, Kind::Index(..)))
            && self.resolved(node).is_none()
            && !self.reads_worlds(node.base())
    }

    /// Reads an observable table that the macro cannot see into, through Rust closures.
    pub(super) fn foreign(&mut self, node: &Node, cast: Option<IntType>) -> Option<Value> {
        self.foreign_on(Side::Worlds, node, cast)
    }

    /// An element of a const from outside, in a routine, which can have no ordinary Rust.
    pub(super) fn routine_element(&mut self, node: &Node) -> Option<Value> {
        let is_typed = self.modelled(node.ty).is_some();
        let is_element =
            self.input.context.is_routine && is_typed && self.is_constant_element(node);
        is_element.then(|| self.foreign_on(Side::Controller, node, None))?
    }

    /// `node` has no value in the IR. If it may fail, a routine cannot do without it even where its
    /// value is not used. So it gets a value from ordinary Rust, for which a routine is refused.
    pub(super) fn expose_in_routine(&mut self, node: &Node) {
        if !self.input.context.is_routine {
            return;
        }
        let may_fail = match &node.kind {
            Kind::Rust(rust) => !matches!(rust.effect, Effect::Pure | Effect::Borrow { .. }),
            Kind::Call(call) => call.is_opaque(&self.input.function.types),
            Kind::Index(..) => !self.is_transparent(node),
            Kind::Assign(place, Some(_), _) => self.modelled(place.ty).is_none(),
            Kind::Op(..) => true,
            _ => false,
        };
        if may_fail {
            self.any_bool(node);
        }
    }

    fn foreign_on(&mut self, side: Side, node: &Node, cast: Option<IntType>) -> Option<Value> {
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
                    indices.push(match side {
                        Side::Worlds => self.scalar(index),
                        Side::Controller => {
                            self.observable_as(index, &Type::int(IntType::Usize)).1.pop()?
                        }
                    });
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
        let name = text(&node.tokens);
        let exists = self.reader(
            node,
            name.clone(),
            Scalar::Bool,
            &whole,
            &quote!(({ let _ = &#path; 1 })),
            &indices,
        );
        let index = indices.last().cloned().filter(|_| indices.len() == 1);
        self.require(side, exists, index, Cause::Index, &node.tokens);
        let each = |((name, ty), part)| self.reader(node, name, ty, &whole, &part, &indices);
        Some(ty.scalars(&name).into_iter().zip(parts).map(each).collect())
    }

    /// A closure that gives `part` of `place`, from a reference to `whole` and an array of indices.
    fn reader(
        &mut self,
        place: &Node,
        name: String,
        ty: Scalar,
        whole: &TokenStream,
        part: &TokenStream,
        indices: &[Expr],
    ) -> Expr {
        let id = ForeignId(self.model.foreign.len());
        self.model.foreign.push(Foreign { name, range: ty.range(&self.model.enums) });
        self.tables.extend((!self.proving).then_some(id));
        let (local, table, at, count) =
            (template::foreign(id), private("table"), private("at"), indices.len());
        self.rust.extend(quote! {
            #local = ::core::option::Option::Some({
                let #table = &#whole;
                move |#at: [usize; #count]| ::core::option::Option::Some(#part as i128)
            });
        });
        if matches!(place.base().kind, Kind::Outside { constant: true }) {
            let value =
                quote!(|#at| { let #table = &#whole; ::core::option::Option::Some(#part as i128) });
            self.const_tables.push(Constant { id, test: self.is_plain_path(place, false), value });
        }
        Expr::Foreign(id, Arc::from(indices))
    }

    /// Whether `node` is an element of a const from outside, which can be read at any time.
    pub(super) fn is_constant_element(&self, node: &Node) -> bool {
        let by_number = |access: &&Node| matches!(&access.kind, Kind::Index(_, index) if self.resolved(index) == Some(Type::int(IntType::Usize)));
        matches!(node.base().kind, Kind::Outside { constant: true })
            && accesses(node).iter().any(by_number)
    }

    /// Gives the variables of `value` the names that a report shows, in place of generated code.
    fn rename(&mut self, value: &Value, names: impl IntoIterator<Item = String>) {
        for (scalar, name) in value.iter().zip(names) {
            if let Expr::Var(var) = scalar {
                self.model.variables[var.0].name = name;
            }
        }
    }

    /// Whether `node` names a collection without computing anything.
    pub(super) fn is_named(&self, node: &Node) -> bool {
        !self.reads_worlds(node)
            && !node.any(|part| {
                !matches!(part.kind, Kind::Variable(_) | Kind::Outside { .. } | Kind::Member(..))
            })
    }

    /// How many values an array or a range that the macro cannot see has.
    pub(super) fn count(&mut self, options: &Node) -> Expr {
        let (rt, tokens, ty) = (self.rt.clone(), &options.tokens, Type::int(IntType::U64));
        let name = format!("{}.len()", text(tokens));
        let value = self.unseen(options, &ty, &quote!(#rt::Options::count(&#tokens)));
        self.rename(&value, [name.clone()]);
        self.registers(&name, &ty, &quote!(#rt::Options::count(&#tokens)), value)
            .pop()
            .unwrap_or(Expr::FALSE)
    }

    /// The one of them at `index`, which has type `ty`.
    pub(super) fn option(&mut self, options: &Node, ty: &Type, index: Expr) -> Value {
        self.borrowing |= !matches!(options.kind, Kind::Outside { constant: true });
        let (rt, table, at, indices) = (self.rt.clone(), private("table"), private("at"), [index]);
        let parts =
            self.scalars(|scalars| scalars.split(ty, &quote!(#rt::Options::at(#table, #at[0])?)));
        let each =
            |((name, ty), part)| self.reader(options, name, ty, &options.tokens, &part, &indices);
        ty.scalars(&text(&options.tokens)).into_iter().zip(parts).map(each).collect()
    }

    /// `collection.contains(&item)`.
    pub(super) fn has(&mut self, collection: &Node, item: &Node) -> Option<Value> {
        if let Some(Type::Array(ty, _)) = self.resolved(collection) {
            let [all, item] = <[Value; 2]>::try_from(self.hiddens(&[collection, item])).ok()?;
            let each = all.chunks(ty.width().max(1)).map(|element| equal(element, &item));
            let derived = self.is_derived(Operator::Eq.into(), &ty);
            return derived.then(|| vec![balanced(each.collect(), Expr::FALSE, Expr::or)]);
        }
        let ty =
            self.resolved(item).filter(|ty| ty.as_int().is_some() && self.is_named(collection))?;
        let spelled = self.scalars(|scalars| scalars.spell(&ty));
        let (rt, tokens, both) =
            (self.rt.clone(), &collection.tokens, Type::Array(Box::new(ty), 2));
        let ends = self.unseen(collection, &both, &quote!(#rt::Ends::<#spelled>::ends(&#tokens)));
        let names = ["least", "greatest"].map(|end| format!("the {end} of {}", text(tokens)));
        self.rename(&ends, names);
        let [lo, hi] = <[Expr; 2]>::try_from(self.registers(
            &text(tokens),
            &both,
            &quote!(#rt::Ends::<#spelled>::ends(&#tokens)),
            ends,
        ))
        .ok()?;
        let item = self.scalar(item);
        Some(vec![lo.binary(Binary::Le, item.clone()).and(item.binary(Binary::Le, hi))])
    }
}
