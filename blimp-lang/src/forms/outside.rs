//! The rest of a controller's module. It can see the private fields, but it is not checked, so it
//! must neither read a hidden one nor change a modelled one.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Item};

use super::controller::own_impl;
use crate::analysis::WAY_OUT;
use crate::build::Context;
use crate::diagnostics::Diagnostics;
use crate::syntax::attributes::Marker;
use crate::syntax::operators::Op;
use crate::syntax::types::last_name;
use crate::syntax::{as_ident, flatten, macros, mentions, peel};

/// Whether `item` is a model of its own.
pub(super) fn is_form(item: &Item) -> bool {
    let (Item::Fn(syn::ItemFn { attrs, .. }) | Item::Mod(syn::ItemMod { attrs, .. })) = item else {
        return false;
    };
    attrs.iter().any(|attr| ["program", "controller"].contains(&last_name(attr.path()).as_str()))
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

/// Whether a function with this return type can give out a mutable borrow.
pub(super) fn may_borrow(output: &syn::ReturnType) -> bool {
    mentions(output, &["mut", "impl", "dyn", "IterMut"])
}

pub(super) fn check(items: &[Item], context: &Context, errors: &mut Diagnostics) {
    let Some(name) = &context.controller else { return };
    let mut names = vec![name.to_string()];
    // A type that holds a controller gives a way to it too.
    for item in std::iter::repeat_n(items, items.len().min(8)).flatten() {
        if let Item::Type(syn::ItemType { ident, .. })
        | Item::Struct(syn::ItemStruct { ident, .. })
        | Item::Enum(syn::ItemEnum { ident, .. }) = item
            && !names.contains(&ident.to_string())
            && mentions(item, &names)
        {
            names.push(ident.to_string());
        }
    }
    for item in items.iter().filter(|item| !is_form(item)) {
        match (item, own_impl(item, name)) {
            (Item::Struct(item), _) if item.ident == *name => {}
            (_, Some(block)) => {
                // A method is checked, but only in what it does to `self`.
                for item in &block.items {
                    let syn::ImplItem::Fn(function) = item else { continue };
                    let own = [&names[..], &["Self".to_owned()]].concat();
                    let inputs: TokenStream = function
                        .sig
                        .inputs
                        .iter()
                        .filter(|input| matches!(input, syn::FnArg::Typed(_)))
                        .map(ToTokens::to_token_stream)
                        .collect();
                    let holds_others = mentions(&inputs, &own)
                        || mentions(&function.sig.output, &own)
                        || mentions(&function.block, &["clone"]);
                    Scan { context, errors, checked: true, suspect: holds_others, this: false }
                        .visit_block(&function.block);
                }
            }
            (Item::Fn(helper), _) if macros::are_used_in(helper) => {
                if !matches!(helper.vis, syn::Visibility::Inherited) {
                    let message = "this helper works on hidden values, so it exists only inlined in the controller's methods: remove `pub`";
                    errors.error(&helper.vis, message);
                }
                Scan { context, errors, checked: false, suspect: false, this: false }
                    .visit_attributes(&helper.attrs);
            }
            _ => {
                if let Item::Impl(block) = item
                    && let Some(item) = block.items.iter().find(macros::are_used_in)
                {
                    let message = format!(
                        "blimp's macros work in `impl {name}` and in this module's free functions: move this code there, and call it"
                    );
                    errors.error_at(crate::diagnostics::At::head_of(item), message);
                    continue;
                }
                let this =
                    matches!(item, Item::Impl(block) if mentions(&block.self_ty, &names[..1]));
                Scan { context, errors, checked: false, suspect: mentions(item, &names), this }
                    .visit_item(item);
            }
        }
    }
}

struct Scan<'a> {
    context: &'a Context,
    errors: &'a mut Diagnostics,
    /// Whether this is a method of the controller.
    checked: bool,
    /// Whether the code names the controller's type, and so may hold a controller.
    suspect: bool,
    /// Whether `self` is a controller that nothing else checks.
    this: bool,
}

impl Scan<'_> {
    fn field(&self, access: &syn::ExprField) -> Option<&crate::tree::Field> {
        let own = !self.this && as_ident(&access.base).is_some_and(|base| base == "self");
        let syn::Member::Named(name) = &access.member else { return None };
        self.context.fields.iter().find(|field| field.name == *name && self.suspect && !own)
    }

    fn written(&mut self, mut place: &Expr) {
        loop {
            place = match peel(place) {
                Expr::Field(access)
                    if self
                        .field(access)
                        .is_some_and(|field| !field.hidden && field.ty.is_some()) =>
                {
                    let message = "this is a modelled field, so only a method of the controller may change it, through `self`: add such a method, and call it";
                    return self.errors.error(access, message);
                }
                Expr::Field(access) => &access.base,
                Expr::Index(index) => &index.expr,
                Expr::Tuple(tuple) => {
                    return tuple.elems.iter().for_each(|part| self.written(part));
                }
                _ => return,
            };
        }
    }

    fn visit_attributes(&mut self, attrs: &[syn::Attribute]) {
        attrs.iter().for_each(|attr| self.visit_attribute(attr));
    }
}

impl<'ast> Visit<'ast> for Scan<'_> {
    fn visit_attribute(&mut self, attr: &'ast syn::Attribute) {
        if let Some(marker) = Marker::of(attr).filter(|_| !self.checked) {
            self.errors.error(attr, marker.misplaced());
        }
    }

    fn visit_item(&mut self, item: &'ast Item) {
        if !is_form(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_expr(&mut self, expr: &'ast Expr) {
        match expr {
            Expr::Assign(assign) => self.written(&assign.left),
            Expr::Binary(binary) if Op::infix(&binary.op).is_some_and(|op| op.1) => {
                self.written(&binary.left)
            }
            Expr::Reference(borrow) if borrow.mutability.is_some() => self.written(&borrow.expr),
            Expr::MethodCall(call)
                if !crate::build::only_reads(&call.method.to_string(), call.args.len()) =>
            {
                self.written(&call.receiver)
            }
            // A `World` has fields of the same names, so only `self` is sure to be a controller.
            Expr::Field(access) if as_ident(&access.base).is_some_and(|base| base == "self") => {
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

    fn visit_local(&mut self, local: &'ast syn::Local) {
        if let Some(init) = local
            .init
            .as_ref()
            .filter(|_| mentions(&local.pat, &["ref"]) && mentions(&local.pat, &["mut"]))
        {
            self.written(&init.expr);
        }
        visit::visit_local(self, local);
    }

    fn visit_pat_struct(&mut self, pattern: &'ast syn::PatStruct) {
        let name = last_name(&pattern.path);
        if self.suspect
            && !self.checked
            && (name == "Self" || self.context.controller.iter().any(|ours| *ours == name))
        {
            self.errors.error(&pattern.path, "a controller cannot be taken apart, as that would let its modelled fields be changed: read them with `.`");
        }
        visit::visit_pat_struct(self, pattern);
    }
}
