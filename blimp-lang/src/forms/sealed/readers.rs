//! Finds the controllers that the code outside the model reads.

use proc_macro2::Ident;
use quote::{ToTokens, format_ident};
use syn::Item;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};

use super::Seal;
use super::rewrite::{Access, replace_body};
use crate::syntax::flatten;
use crate::syntax::types::{self, last_name};

impl Seal<'_> {
    /// Rewrites the reads in `item` whose base is sure to be a controller. `Deref` would serve for
    /// them too, but it borrows the whole controller, and a `const fn` cannot call it.
    pub fn outside(&self, item: &mut Item) {
        Outside { seal: self, is_in_controller: false }.visit_item_mut(item);
    }
}

/// Whether `ty` is the type called `controller`, or a reference to it.
pub(in crate::forms) fn names_controller(ty: &syn::Type, controller: &Ident) -> bool {
    match types::peel(ty) {
        syn::Type::Reference(reference) => names_controller(&reference.elem, controller),
        ty => types::named(ty)
            .is_some_and(|(path, _)| path.segments.len() == 1 && *controller == last_name(path)),
    }
}

/// The names that are sure to be controllers throughout a function. `is_in_controller` says that
/// the function is in an `impl` for the controller.
pub(in crate::forms) fn known_controllers(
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
