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

/// Whether `code` may use the method `name` on anything but `self`.
pub(super) fn calls_on_another(code: TokenStream, name: &syn::Ident) -> bool {
    flatten(code).windows(3).any(|tokens| match tokens {
        [owner, TokenTree::Punct(before), TokenTree::Ident(word)] if word == name => {
            before.as_char() == ':' || before.as_char() == '.' && owner.to_string() != "self"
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
    let is_alias = |other: &&String| {
        items.iter().any(|item| matches!(item, Item::Type(alias) if alias.ident == other))
    };
    let aliases: Vec<_> = names[..1].iter().chain(names.iter().filter(is_alias)).cloned().collect();
    let aliases = &aliases[..];
    for item in items.iter().filter(|item| !is_form(item)) {
        match (item, own_impl(item, name)) {
            (Item::Struct(item), _) if item.ident == *name => {}
            (_, Some(block)) => {
                // A method is checked, but only in what it does to `self`.
                for item in &block.items {
                    let syn::ImplItem::Fn(function) = item else {
                        Scan { context, errors, aliases, checked: true, suspect: true, this: true }
                            .visit_impl_item(item);
                        continue;
                    };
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
                    Scan {
                        context,
                        errors,
                        aliases,
                        checked: true,
                        suspect: holds_others,
                        this: false,
                    }
                    .visit_block(&function.block);
                }
            }
            (Item::Fn(helper), _) if macros::are_used_in(helper) => {
                if !matches!(helper.vis, syn::Visibility::Inherited) {
                    let message = "this helper works on hidden values, so it exists only inlined in the controller's methods: remove `pub`";
                    errors.error(&helper.vis, message);
                }
                Scan { context, errors, aliases, checked: false, suspect: false, this: false }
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
                Scan {
                    context,
                    errors,
                    aliases,
                    checked: false,
                    suspect: mentions(item, &names),
                    this: false,
                }
                .visit_item(item);
            }
        }
    }
}

struct Scan<'a> {
    context: &'a Context,
    errors: &'a mut Diagnostics,
    /// The names of the controller's type.
    aliases: &'a [String],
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
        // A struct from outside the module may hold a controller without naming it.
        let is_held = !self.checked && matches!(peel(&access.base), Expr::Field(_));
        self.context
            .fields
            .iter()
            .find(|field| field.name == *name && (self.suspect || is_held) && !own)
    }

    fn written(&mut self, mut place: &Expr) {
        loop {
            place = match peel(place) {
                Expr::Field(access)
                    if self
                        .field(access)
                        .is_some_and(|field| !field.hidden && field.ty.is_some()) =>
                {
                    return self.errors.error(access, MODELLED);
                }
                Expr::Field(access) => &access.base,
                Expr::Index(index) => &index.expr,
                Expr::Tuple(syn::ExprTuple { elems: parts, .. })
                | Expr::Array(syn::ExprArray { elems: parts, .. })
                | Expr::Call(syn::ExprCall { args: parts, .. }) => {
                    return parts.iter().for_each(|part| self.written(part));
                }
                Expr::Struct(literal) => {
                    return literal.fields.iter().for_each(|field| self.written(&field.expr));
                }
                _ => return,
            };
        }
    }

    fn matched(&mut self, pattern: &syn::Pat, value: &Expr) {
        if mentions(pattern, &["ref"]) && mentions(pattern, &["mut"]) {
            self.written(value);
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

    fn visit_item_impl(&mut self, block: &'ast syn::ItemImpl) {
        let this = mentions(&block.self_ty, self.aliases);
        let (context, aliases, suspect) = (self.context, self.aliases, self.suspect || this);
        visit::visit_item_impl(
            &mut Scan { context, errors: self.errors, aliases, checked: false, suspect, this },
            block,
        );
    }

    fn visit_impl_item_macro(&mut self, item: &'ast syn::ImplItemMacro) {
        if self.this && self.context.fields.iter().any(|field| !field.hidden && field.ty.is_some())
        {
            self.errors.error(&item.mac.path, "blimp cannot see the methods that this macro makes, and they could change a modelled field: write them out");
        }
    }

    /// A macro that is not well known may change whatever it is given.
    fn visit_macro(&mut self, mac: &'ast syn::Macro) {
        crate::graph::plain_code_in(mac).iter().for_each(|code| self.visit_item(code));
        let arguments =
            macros::arguments(mac).ok().filter(|_| !self.checked && !macros::are_used_in(mac));
        for argument in arguments.iter().flatten() {
            if !macros::is_tame(mac) && !mac.path.is_ident("matches") {
                self.written(argument);
            }
            if let Expr::Assign(assign) = argument {
                self.written(&assign.left);
            }
        }
    }

    fn visit_expr(&mut self, expr: &'ast Expr) {
        match expr {
            Expr::Assign(assign) => self.written(&assign.left),
            // Without a base, it would lack the belief.
            Expr::Struct(syn::ExprStruct { path, rest: Some(_), fields, .. }) if !self.checked => {
                let name = last_name(path);
                let is_modelled = |own: &&syn::FieldValue| {
                    let is_named = |field: &&crate::tree::Field| matches!(&own.member, syn::Member::Named(name) if *name == field.name);
                    self.context.fields.iter().filter(is_named).any(|field| field.ty.is_some())
                };
                if self.aliases.contains(&name) || self.this && name == "Self" {
                    fields
                        .iter()
                        .filter(is_modelled)
                        .for_each(|own| self.errors.error(&own.member, MODELLED));
                }
            }
            Expr::Let(test) => self.matched(&test.pat, &test.expr),
            Expr::Match(branches) => {
                branches.arms.iter().for_each(|arm| self.matched(&arm.pat, &branches.expr))
            }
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
        local.init.iter().for_each(|init| self.matched(&local.pat, &init.expr));
        visit::visit_local(self, local);
    }

    fn visit_pat_struct(&mut self, pattern: &'ast syn::PatStruct) {
        let name = last_name(&pattern.path);
        if self.suspect
            && (name == "Self" || self.context.controller.iter().any(|ours| *ours == name))
        {
            self.errors.error(&pattern.path, "a controller cannot be taken apart, as that would let its modelled fields be changed: read them with `.`");
        }
        visit::visit_pat_struct(self, pattern);
    }
}
