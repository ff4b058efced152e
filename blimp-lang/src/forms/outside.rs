//! The rest of a controller's module, which is plain Rust.
//!
//! Nothing rests on these checks: a hidden field does not exist in the compiled struct, and a
//! modelled one is [sealed](super::sealed). They say what to do, where rustc would only say no.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Expr, Item};

use super::controller::own_impl;
use super::sealed::{known_controllers, names_controller};
use crate::analysis::WAY_OUT;
use crate::build::Context;
use crate::diagnostics::{At, Diagnostics};
use crate::syntax::attributes::Marker;
use crate::syntax::operators::Op;
use crate::syntax::types::last_name;
use crate::syntax::{as_ident, flatten, macros, mentions, peel};
use crate::template::{belief_field, modelled_field};
use crate::tree::Field;

const MODELLED: &str = "this is a modelled field, so only a method of the controller may change it, through `self`: add such a method, and call it";

/// Whether `item` is a model of its own.
pub(super) fn is_form(item: &Item) -> bool {
    let (Item::Fn(syn::ItemFn { attrs, .. }) | Item::Mod(syn::ItemMod { attrs, .. })) = item else {
        return false;
    };
    attrs.iter().any(|attr| {
        ["program", "controller", "certified", "policy"].contains(&last_name(attr.path()).as_str())
    })
}

/// Whether `code` has `.name` or `::name` before its arguments.
pub(super) fn calls(code: TokenStream, name: &syn::Ident) -> bool {
    flatten(code).windows(3).any(|tokens| match tokens {
        [TokenTree::Punct(before), TokenTree::Ident(word), after] => {
            word == name
                && matches!(before.as_char(), '.' | ':')
                && (matches!(after, TokenTree::Group(_)) || after.to_string() == ":")
        }
        _ => false,
    })
}

/// Whether `code` has `::name`, which may be a method as a value.
pub(super) fn has_path_to(code: TokenStream, name: &syn::Ident) -> bool {
    flatten(code).windows(3).any(|tokens| match tokens {
        [TokenTree::Punct(first), TokenTree::Punct(second), TokenTree::Ident(word)] => {
            word == name && [first.as_char(), second.as_char()] == [':'; 2]
        }
        _ => false,
    })
}

/// Whether `code` may use the method `name` on a controller other than `self`.
pub(super) fn calls_on_another(code: TokenStream, name: &syn::Ident, context: &Context) -> bool {
    let controller =
        ["Self".to_owned()].into_iter().chain(context.controller.iter().map(Ident::to_string));
    let controller: Vec<_> = controller.collect();
    let is_other_type = |word: &Ident| {
        context
            .fields
            .iter()
            .any(|field| field.name == *word && !mentions(&field.syntax, &controller))
    };
    flatten(code).windows(3).any(|tokens| match tokens {
        [owner, TokenTree::Punct(before), TokenTree::Ident(word)] if word == name => {
            let is_known =
                matches!(owner, TokenTree::Ident(owner) if owner == "self" || is_other_type(owner));
            before.as_char() == ':' || before.as_char() == '.' && !is_known
        }
        _ => false,
    })
}

/// Whether a function with this return type can give out a mutable borrow.
pub(super) fn may_borrow(output: &syn::ReturnType) -> bool {
    mentions(output, &["mut", "impl", "dyn", "IterMut"])
}

pub(super) fn check(items: &[Item], context: &Context, errors: &mut Diagnostics) {
    let Some(name) = &context.controller else { return };
    for token in flatten(quote::quote!(#(#items)*)) {
        if matches!(&token, TokenTree::Ident(word) if [belief_field(), modelled_field()].contains(word))
        {
            errors.error(&token, "this field is blimp's own: use the controller's methods");
        }
    }
    for item in items.iter().filter(|item| !is_form(item)) {
        let mut scan = Scan { context, errors, name, is_in_controller: false, bases: Vec::new() };
        match item {
            Item::Struct(item) if item.ident == *name => {}
            _ if own_impl(item, name).is_some() => {}
            Item::Fn(helper) if macros::are_used_in(helper) => {
                helper.attrs.iter().for_each(|attr| scan.visit_attribute(attr));
                if !matches!(helper.vis, syn::Visibility::Inherited) {
                    let message = "this helper works on hidden values, so it exists only inlined in the controller's methods: remove `pub`";
                    errors.error(&helper.vis, message);
                }
            }
            Item::Impl(block) if block.items.iter().any(macros::are_used_in) => {
                let message = format!(
                    "blimp's macros work in `impl {name}` and in this module's free functions: move this code there, and call it"
                );
                let first = block.items.iter().find(macros::are_used_in);
                errors.error_at(At::head_of(&first), message);
            }
            _ => scan.visit_item(item),
        }
    }
}

struct Scan<'a> {
    context: &'a Context,
    errors: &'a mut Diagnostics,
    /// The controller's type.
    name: &'a Ident,
    /// Whether this is an `impl` for that type.
    is_in_controller: bool,
    /// The names that are controllers in this function.
    bases: Vec<Ident>,
}

impl<'a> Scan<'a> {
    fn field_named(&self, member: &syn::Member) -> Option<&'a Field> {
        let syn::Member::Named(name) = member else { return None };
        self.context.fields.iter().find(|field| field.name == *name)
    }

    /// The field of a controller that `access` is, if it is sure to be one.
    fn field(&self, access: &syn::ExprField) -> Option<&'a Field> {
        let base = as_ident(&access.base)?;
        if self.bases.contains(base) { self.field_named(&access.member) } else { None }
    }

    fn refuse_write(&mut self, place: &Expr) {
        match peel(place) {
            Expr::Field(access) if self.field(access).is_some_and(Field::is_modelled) => {
                self.errors.error(access, MODELLED);
            }
            Expr::Field(access) => self.refuse_write(&access.base),
            Expr::Index(index) => self.refuse_write(&index.expr),
            _ => {}
        }
    }

    fn is_controller(&self, path: &syn::Path) -> bool {
        path.is_ident(self.name) || self.is_in_controller && path.is_ident("Self")
    }

    fn function(&mut self, sig: &syn::Signature, body: &syn::Block, is_in_controller: bool) {
        let bases = known_controllers(sig, body, self.name, is_in_controller);
        let outer = std::mem::replace(&mut self.bases, bases);
        self.visit_block(body);
        self.bases = outer;
    }
}

impl<'ast> Visit<'ast> for Scan<'_> {
    fn visit_attribute(&mut self, attr: &'ast syn::Attribute) {
        if let Some(marker) = Marker::of(attr) {
            self.errors.error(attr, marker.misplaced());
        }
    }

    fn visit_item(&mut self, item: &'ast Item) {
        if !is_form(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_item_impl(&mut self, block: &'ast syn::ItemImpl) {
        let is_in_controller = names_controller(&block.self_ty, self.name);
        let outer = std::mem::replace(&mut self.is_in_controller, is_in_controller);
        visit::visit_item_impl(self, block);
        self.is_in_controller = outer;
    }

    fn visit_impl_item_fn(&mut self, function: &'ast syn::ImplItemFn) {
        function.attrs.iter().for_each(|attr| self.visit_attribute(attr));
        self.function(&function.sig, &function.block, self.is_in_controller);
    }

    fn visit_item_fn(&mut self, function: &'ast syn::ItemFn) {
        function.attrs.iter().for_each(|attr| self.visit_attribute(attr));
        self.function(&function.sig, &function.block, false);
    }

    fn visit_macro(&mut self, mac: &'ast syn::Macro) {
        crate::graph::plain_code_in(mac).iter().for_each(|code| self.visit_item(code));
    }

    fn visit_expr(&mut self, expr: &'ast Expr) {
        match expr {
            Expr::Assign(assign) => self.refuse_write(&assign.left),
            Expr::Binary(binary) if Op::infix(&binary.op).is_some_and(|op| op.1) => {
                self.refuse_write(&binary.left);
            }
            Expr::Reference(borrow) if borrow.mutability.is_some() => {
                self.refuse_write(&borrow.expr)
            }
            Expr::Struct(literal) if self.is_controller(&literal.path) => {
                for given in &literal.fields {
                    if self.field_named(&given.member).is_some_and(Field::is_modelled) {
                        self.errors.error(&given.member, MODELLED);
                    }
                }
            }
            Expr::Field(access) => {
                if let Some(field) = self.field(access).filter(|field| field.hidden) {
                    let message = format!(
                        "`{}` is hidden, so only the controller's own methods can use it: add one, and there {WAY_OUT}",
                        field.name
                    );
                    self.errors.error(access, message);
                }
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_pat_struct(&mut self, pattern: &'ast syn::PatStruct) {
        let is_controller = self.is_controller(&pattern.path);
        for part in &pattern.fields {
            if is_controller && self.field_named(&part.member).is_some_and(Field::is_modelled) {
                let message = "a pattern cannot name a modelled field, as that would let it be changed: read it with `.`";
                self.errors.error(&part.member, message);
            }
        }
        visit::visit_pat_struct(self, pattern);
    }
}
