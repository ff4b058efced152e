//! Makes rustc refuse every write to a modelled field outside the controller's methods.
//!
//! The user's `struct Pump { running: bool, .. }` is compiled as
//!
//! ```text
//! struct Pump { __modelled: __Modelled, .. }
//! struct __Modelled { running: bool }
//! ```
//!
//! In a method that blimp has a model of, `self.running` becomes `self.__modelled.running`. All
//! other code finds the field through `Deref`. There is no `DerefMut`, so it can read the field and
//! cannot change it, however it came by the controller.
//!
//! A private method that changes the fields is modelled only as a part of its callers. It is
//! renamed in the same way, so that no other code can call it.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Item, parse_quote};

use super::Body;
use super::controller::own_impl;
use crate::build::Context;
use crate::lower::scalars::Scalars;
use crate::syntax::types::{self, is_mutable, last_name};
use crate::syntax::{flatten, macros, mentions, scope};
use crate::template::{allow_lints, belief_field, modelled_field, modelled_struct};

/// Rust's own, which add no method that reads a field.
const DERIVES: [&str; 6] = ["Clone", "Copy", "Debug", "PartialEq", "Eq", "Hash"];

pub(super) struct Seal<'a> {
    controller: &'a syn::ItemStruct,
    /// The names of the modelled fields.
    fields: Vec<Ident>,
    /// Whether they are all `Copy`.
    is_copy: bool,
    /// The private methods that change them, and are no steps of the model.
    helpers: Vec<Ident>,
    /// The methods that take `&self`.
    inspectors: Vec<Ident>,
}

/// What some code may do to the modelled fields.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    /// It is a method of the model, and `is_exclusive` if it takes `&mut self`.
    Method {
        is_exclusive: bool,
    },
    Read,
    /// Its base is a controller that is owned and not `mut`, so a field may be moved out.
    Move,
}

impl<'a> Seal<'a> {
    pub fn new(
        context: &Context,
        controller: &'a syn::ItemStruct,
        items: &[Item],
        helpers: Vec<Ident>,
    ) -> Self {
        let modelled = context.fields.iter().filter(|field| field.is_modelled());
        let blocks = items.iter().filter_map(|item| own_impl(item, &controller.ident));
        let inspector = |item: &syn::ImplItem| {
            let syn::ImplItem::Fn(function) = item else { return None };
            let receiver = function.sig.receiver()?;
            (receiver.reference.is_some() && !is_mutable(receiver))
                .then(|| function.sig.ident.clone())
        };
        let (rt, enums) = (context.options.runtime(), context.scope.enums.borrow());
        let scalars = Scalars { enums: &enums, rt: &rt };
        Self {
            controller,
            is_copy: modelled.clone().flat_map(|field| &field.ty).all(|ty| scalars.is_copy(ty)),
            fields: modelled.map(|field| field.name.clone()).collect(),
            helpers,
            inspectors: blocks.flat_map(|block| &block.items).filter_map(inspector).collect(),
        }
    }

    fn is_modelled(&self, field: &syn::Field) -> bool {
        field.ident.as_ref().is_some_and(|name| self.fields.contains(name))
    }

    /// Replaces the modelled ones among the controller's `fields` by the struct that holds them.
    pub fn nest(&self, fields: &mut syn::FieldsNamed) {
        if self.fields.is_empty() {
            return;
        }
        let (name, ty) = (modelled_field(), modelled_struct());
        fields.named =
            fields.named.iter().filter(|field| !self.is_modelled(field)).cloned().collect();
        fields.named.push(parse_quote!(#name: #ty));
    }

    /// The struct of the modelled fields, and the way to read them if any of `items` may need it.
    pub fn declarations(&self, items: &[Item]) -> TokenStream {
        if self.fields.is_empty() {
            return TokenStream::new();
        }
        let syn::ItemStruct { attrs, ident, generics, fields, .. } = self.controller;
        let derives = attrs
            .iter()
            .filter(|attr| mentions(attr, &["derive"]) && !mentions(attr, &["Default"]));
        // The controller may implement by hand what one of its derives needs.
        let has = |name: &str| derives.clone().any(|attr| mentions(attr, &[name]));
        let needed = [
            ("PartialEq", has("Eq") || has("PartialOrd") || has("Ord")),
            ("Eq", has("Ord")),
            ("PartialOrd", has("Ord")),
            ("Copy", scope::is_derived("Clone", attrs) && self.is_copy),
        ];
        let needed = needed.iter().filter(|(name, is_needed)| *is_needed && !has(name));
        let needed: Vec<_> = needed.map(|(name, _)| format_ident!("{name}")).collect();
        let fields = fields.iter().filter(|field| self.is_modelled(field));
        let fields = fields.map(|field| spell_self(field.to_token_stream(), ident));
        let (name, ty, allow) = (modelled_field(), modelled_struct(), allow_lints());
        let mut declarations = quote! {
            #[doc(hidden)]
            #(#derives)*
            #[derive(#(#needed),*)]
            #allow
            #[allow(missing_copy_implementations, missing_debug_implementations, unreachable_pub)]
            pub struct #ty { #(#fields,)* }
        };
        // A `Deref` shows in the controller's interface, and the user may have one of their own.
        let has_own_derive =
            scope::derives(attrs).iter().any(|path| !DERIVES.contains(&last_name(path).as_str()));
        if (has_own_derive || self.is_read_unseen(items))
            && !items.iter().any(|item| self.is_own_deref(item))
        {
            let (parameters, arguments, bounds) = generics.split_for_impl();
            declarations.extend(quote! {
                #[doc(hidden)]
                #allow
                impl #parameters ::core::ops::Deref for #ident #arguments #bounds {
                    type Target = #ty;

                    fn deref(&self) -> &#ty {
                        &self.#name
                    }
                }
            });
        }
        declarations
    }

    /// Takes `Debug` out of the derives of `compiled`, the controller's struct, and gives an `impl`
    /// that shows the modelled fields among the others.
    pub fn flat_debug(&self, compiled: &mut syn::ItemStruct) -> TokenStream {
        let mut derives = scope::derives(&compiled.attrs);
        let Some(at) = derives
            .iter()
            .position(|path| path.is_ident("Debug"))
            .filter(|_| !self.fields.is_empty())
        else {
            return TokenStream::new();
        };
        derives.remove(at);
        let place =
            compiled.attrs.iter().position(|attr| attr.path().is_ident("derive")).unwrap_or(0);
        compiled.attrs.retain(|attr| !attr.path().is_ident("derive"));
        compiled.attrs.insert(place, parse_quote!(#[derive(#(#derives),*)]));

        let (ident, mut generics) = (&compiled.ident, compiled.generics.clone());
        let parameters: Vec<_> = generics.type_params().map(|own| own.ident.clone()).collect();
        let names: Vec<_> = parameters.iter().map(Ident::to_string).collect();
        let bounds = &mut generics.make_where_clause().predicates;
        bounds.extend(
            parameters
                .iter()
                .map(|name| -> syn::WherePredicate { parse_quote!(#name: ::core::fmt::Debug) }),
        );
        let (nested, belief, shown) =
            (modelled_field(), belief_field(), crate::template::private("shown"));
        let mut lines = TokenStream::new();
        for field in &self.controller.fields {
            let (name, ty) = (&field.ident, &field.ty);
            let conditions = field.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
            let label = name.as_ref().map(|name| name.unraw().to_string());
            if self.is_modelled(field) {
                lines.extend(quote!(#shown.field(#label, &self.#nested.#name);));
            } else if compiled.fields.iter().any(|kept| kept.ident == *name) {
                if mentions(ty, &names)
                    && !mentions(ty, &["Self".to_owned(), ident.to_string()])
                    && !scope::is_conditional(&field.attrs)
                {
                    bounds.push(parse_quote!(#ty: ::core::fmt::Debug));
                }
                lines.extend(quote!(#(#conditions)* #shown.field(#label, &self.#name);));
            }
        }
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let (allow, title, label) = (allow_lints(), ident.to_string(), belief.to_string());
        quote! {
            #[automatically_derived]
            #allow
            #[allow(private_bounds)]
            impl #parameters ::core::fmt::Debug for #ident #arguments #bounds {
                fn fmt(&self, #shown: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    let mut #shown = #shown.debug_struct(#title);
                    #lines
                    #shown.field(#label, &self.#belief).finish()
                }
            }
        }
    }

    fn is_own_deref(&self, item: &Item) -> bool {
        let Item::Impl(syn::ItemImpl { trait_: Some((_, path, _)), self_ty, .. }) = item else {
            return false;
        };
        last_name(path) == "Deref" && names_controller(self_ty, &self.controller.ident)
    }

    /// Whether `items` may name a modelled field other than as `self.field` in a method.
    fn is_read_unseen(&self, items: &[Item]) -> bool {
        items.iter().any(|item| {
            let code = if let Some(block) = own_impl(item, &self.controller.ident) {
                let bodies = block.items.iter().map(|item| match item {
                    syn::ImplItem::Fn(function) => {
                        // A `const fn` stays as it was written. Another may not.
                        let is_kept = function.sig.constness.is_some();
                        self.in_method(
                            &function.sig,
                            function.block.to_token_stream(),
                            is_kept.then_some(&function.block),
                        )
                    }
                    other => other.to_token_stream(),
                });
                bodies.collect()
            } else {
                let mut item = item.clone();
                self.outside(&mut item);
                item.to_token_stream()
            };
            let is_unsealed = |tokens: &[TokenTree]| {
                let is_sealed =
                    matches!(&tokens[0], TokenTree::Ident(base) if *base == modelled_field());
                !is_sealed && member(&tokens[1..]).is_some_and(|name| self.fields.contains(name))
            };
            macros::has_unknown(&code) || flatten(code).windows(3).any(is_unsealed)
        })
    }

    /// The `code` of a function of the controller's own `impl`, as it is compiled. If it is the `body`
    /// as that was written, it may also read the controllers among its parameters directly.
    fn in_method(
        &self,
        sig: &syn::Signature,
        mut code: TokenStream,
        body: Option<&syn::Block>,
    ) -> TokenStream {
        if let Some(body) = body {
            let mut others = known_controllers(sig, body, &self.controller.ident, true);
            others.retain(|name| name != "self");
            code = self.rewrite(code, &others, Access::Read);
        }
        // The model takes `self: Alias` to be shared, whatever the alias allows.
        let access = match sig.receiver() {
            Some(receiver) if receiver.colon_token.is_some() && !is_mutable(receiver) => {
                Access::Read
            }
            receiver => Access::Method {
                is_exclusive: receiver
                    .is_some_and(|own| own.reference.is_some() && is_mutable(own)),
            },
        };
        self.rewrite(code, &[format_ident!("self")], access)
    }

    /// Rewrites the generated code of such a function.
    pub fn generated(&self, body: &mut Body) {
        let undo = body.undo.iter_mut().flat_map(|undo| [&mut undo.save, &mut undo.restore]);
        for code in undo.chain([&mut body.code.tokens]) {
            *code = self.in_method(&body.sig, std::mem::take(code), None);
        }
    }

    /// Rewrites such a function that stays as the user wrote it.
    pub fn kept(&self, function: &mut syn::ImplItemFn) {
        let written = function.block.clone();
        replace_body(&mut function.block, |code| {
            self.in_method(&function.sig, code, Some(&written))
        });
        if self.helpers.contains(&function.sig.ident) {
            function.sig.ident = renamed(&function.sig.ident);
        }
    }

    /// Rewrites the reads in `item` whose base is sure to be a controller. `Deref` would serve for
    /// them too, but it borrows the whole controller, and a `const fn` cannot call it.
    pub fn outside(&self, item: &mut Item) {
        Outside { seal: self, is_in_controller: false }.visit_item_mut(item);
    }

    /// `code`, with each `base.field` going through the struct of the modelled fields.
    fn rewrite(&self, code: TokenStream, bases: &[Ident], access: Access) -> TokenStream {
        let tokens: Vec<_> = code.into_iter().collect();
        let mut out = TokenStream::new();
        // The body of a nested function has a `self` of its own.
        let mut is_before_nested_body = false;
        let mut rest = &tokens[..];
        while let Some((token, after)) = rest.split_first() {
            let before = &tokens[..tokens.len() - rest.len()];
            rest = after;
            if is_base(token, bases, access)
                && (matches!(access, Access::Method { .. }) || !is_qualified(before))
                && let Some(replacement) = self.sealed(token, after, access)
            {
                out.extend(replacement);
                rest = &after[2..];
                continue;
            }
            match token {
                TokenTree::Group(group)
                    if is_before_nested_body && group.delimiter() == Delimiter::Brace =>
                {
                    is_before_nested_body = false;
                    token.to_tokens(&mut out);
                }
                TokenTree::Group(_)
                    if !matches!(access, Access::Method { .. })
                        && ends_in_quoting_macro(before) =>
                {
                    token.to_tokens(&mut out)
                }
                TokenTree::Group(group) => {
                    let inner = self.rewrite(group.stream(), bases, access);
                    let mut copy = Group::new(crate::template::delimiter(group), inner);
                    copy.set_span(group.span());
                    copy.to_tokens(&mut out);
                }
                _ => {
                    let is_fn = matches!(token, TokenTree::Ident(word) if word == "fn");
                    is_before_nested_body |= is_fn && matches!(after, [TokenTree::Ident(_), ..]);
                    token.to_tokens(&mut out);
                }
            }
        }
        out
    }

    /// What replaces `base` and the first two tokens `after` it, if those name something sealed.
    fn sealed(&self, base: &TokenTree, after: &[TokenTree], access: Access) -> Option<TokenStream> {
        let name = member(after)?;
        let span = proc_macro2::Span::call_site().located_at(base.span());
        let is_call = match &after[2..] {
            [TokenTree::Group(arguments), ..] => arguments.delimiter() == Delimiter::Parenthesis,
            [TokenTree::Punct(a), TokenTree::Punct(b), ..] => {
                [a.as_char(), b.as_char()] == [':'; 2]
            }
            _ => false,
        };
        if is_call {
            return match access {
                Access::Method { .. } if self.helpers.contains(name) => {
                    let name = renamed(name);
                    Some(quote!(#base.#name))
                }
                // On a `&mut`, rustc would prefer a trait's `&mut self` method of the same name.
                Access::Method { is_exclusive: true } if self.inspectors.contains(name) => {
                    Some(quote_spanned!(span=> (&*#base).#name))
                }
                Access::Method { .. } | Access::Read | Access::Move => None,
            };
        }
        let nested = modelled_field();
        self.fields.contains(name).then(|| match access {
            Access::Method { .. } | Access::Move => quote!(#base.#nested.#name),
            Access::Read => quote_spanned!(span=> (*&#base.#nested).#name),
        })
    }
}

fn renamed(helper: &Ident) -> Ident {
    format_ident!("__inlined_{}", helper, span = helper.span())
}

/// `code`, with the name of `controller` for each `Self`.
fn spell_self(code: TokenStream, controller: &Ident) -> TokenStream {
    let spell = |token| match token {
        TokenTree::Ident(word) if word == "Self" => controller.clone().into(),
        TokenTree::Group(group) => {
            let mut copy = Group::new(group.delimiter(), spell_self(group.stream(), controller));
            copy.set_span(group.span());
            copy.into()
        }
        other => other,
    };
    code.into_iter().map(spell).collect()
}

/// Whether `tokens` end in a macro that may show its arguments as they are written, as those of `tracing` do.
fn ends_in_quoting_macro(tokens: &[TokenTree]) -> bool {
    const QUOTING: [&str; 9] =
        ["dbg", "debug", "error", "event", "info", "span", "stringify", "trace", "warn"];
    matches!(tokens, [.., TokenTree::Ident(name), TokenTree::Punct(bang)] if bang.as_char() == '!' && QUOTING.iter().any(|own| name == own))
}

fn is_dot(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(dot) if dot.as_char() == '.')
}

/// Whether a name that follows `tokens` is a field, the end of a path, or a macro's parameter.
fn is_qualified(tokens: &[TokenTree]) -> bool {
    let sign =
        |token: &TokenTree| if let TokenTree::Punct(sign) = token { sign.as_char() } else { ' ' };
    let mut signs = tokens.iter().rev().map(sign);
    match (signs.next(), signs.next()) {
        (Some('.'), Some('.')) => false,
        (Some('.' | '$'), _) | (Some(':'), Some(':')) => true,
        _ => false,
    }
}

/// The name in `.name`, if `tokens` start so.
fn member(tokens: &[TokenTree]) -> Option<&Ident> {
    match tokens {
        [dot, TokenTree::Ident(name), ..] if is_dot(dot) => Some(name),
        _ => None,
    }
}

/// Whether `token` is one of `bases`, perhaps in brackets.
fn is_base(token: &TokenTree, bases: &[Ident], access: Access) -> bool {
    let TokenTree::Group(group) = token else {
        return matches!(token, TokenTree::Ident(name) if bases.contains(name));
    };
    // Round brackets may hold the arguments of a call, but a method gives `self` to none.
    let is_transparent = match group.delimiter() {
        Delimiter::None => true,
        Delimiter::Parenthesis => matches!(access, Access::Method { .. }),
        Delimiter::Brace | Delimiter::Bracket => false,
    };
    let inner: Vec<_> = group.stream().into_iter().take(2).collect();
    is_transparent && matches!(&inner[..], [only] if is_base(only, bases, access))
}

fn replace_body(block: &mut syn::Block, replace: impl FnOnce(TokenStream) -> TokenStream) {
    let statements = &block.stmts;
    let code = replace(quote!(#(#statements)*));
    block.stmts = vec![syn::Stmt::Expr(syn::Expr::Verbatim(code), None)];
}

/// Whether `ty` is the type called `controller`, or a reference to it.
pub(super) fn names_controller(ty: &syn::Type, controller: &Ident) -> bool {
    match types::peel(ty) {
        syn::Type::Reference(reference) => names_controller(&reference.elem, controller),
        ty => types::named(ty)
            .is_some_and(|(path, _)| path.segments.len() == 1 && *controller == last_name(path)),
    }
}

/// The names that are sure to be controllers throughout a function. `is_in_controller` says that
/// the function is in an `impl` for the controller.
pub(super) fn known_controllers(
    sig: &syn::Signature,
    body: &syn::Block,
    controller: &Ident,
    is_in_controller: bool,
) -> Vec<Ident> {
    struct Bound(Vec<Ident>);
    impl Visit<'_> for Bound {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            self.0.push(pattern.ident.clone());
            syn::visit::visit_pat_ident(self, pattern);
        }
    }
    let mut rebound = Bound(Vec::new());
    rebound.visit_block(body);

    let mut names = Vec::new();
    for input in &sig.inputs {
        match input {
            syn::FnArg::Receiver(_) if is_in_controller => names.push(format_ident!("self")),
            syn::FnArg::Receiver(_) => {}
            syn::FnArg::Typed(syn::PatType { pat, ty, .. }) => {
                if let syn::Pat::Ident(parameter) = &**pat
                    && (names_controller(ty, controller)
                        || is_in_controller && names_controller(ty, &format_ident!("Self")))
                    && !rebound.0.contains(&parameter.ident)
                {
                    names.push(parameter.ident.clone());
                }
            }
        }
    }
    names
}

/// Whether the parameter called `name` is taken by value, and not as `mut`.
fn is_owned(sig: &syn::Signature, name: &Ident) -> bool {
    sig.inputs.iter().any(|input| match input {
        syn::FnArg::Receiver(receiver) => {
            name == "self" && receiver.to_token_stream().to_string() == "self"
        }
        syn::FnArg::Typed(syn::PatType { pat, ty, .. }) => {
            *name == pat.to_token_stream().to_string() && types::named(ty).is_some()
        }
    })
}

struct Outside<'a> {
    seal: &'a Seal<'a>,
    is_in_controller: bool,
}

impl Outside<'_> {
    fn function(&self, sig: &syn::Signature, body: &mut syn::Block, is_in_controller: bool) {
        let bases = known_controllers(sig, body, &self.seal.controller.ident, is_in_controller);
        if !bases.is_empty() && !self.seal.fields.is_empty() {
            // A macro could bind such a name again, as `mut`.
            let has_macro =
                flatten(body.to_token_stream()).iter().any(|token| token.to_string() == "!");
            let (owned, others): (Vec<_>, Vec<_>) =
                bases.into_iter().partition(|name| !has_macro && is_owned(sig, name));
            replace_body(body, |code| {
                self.seal.rewrite(
                    self.seal.rewrite(code, &owned, Access::Move),
                    &others,
                    Access::Read,
                )
            });
        }
    }
}

impl VisitMut for Outside<'_> {
    /// A module within may mean another type by the controller's name.
    fn visit_item_mod_mut(&mut self, _: &mut syn::ItemMod) {}

    fn visit_item_impl_mut(&mut self, block: &mut syn::ItemImpl) {
        self.is_in_controller = names_controller(&block.self_ty, &self.seal.controller.ident);
        visit_mut::visit_item_impl_mut(self, block);
    }

    fn visit_impl_item_fn_mut(&mut self, function: &mut syn::ImplItemFn) {
        self.function(&function.sig, &mut function.block, self.is_in_controller);
    }

    fn visit_item_fn_mut(&mut self, function: &mut syn::ItemFn) {
        self.function(&function.sig, &mut function.block, false);
    }
}
