//! Refuses the attributes within a routine that would be dropped, or that hide a `#[cfg]`.
//!
//! blimp's attributes are removed before rustc sees the function, so nothing else would notice one
//! that is in the wrong place.

use syn::visit::{self, Visit};
use syn::{Attribute, Expr};

use crate::diagnostics::Diagnostics;
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::mentions;

/// Checks the attributes in the body of `function`, and those within its claims.
pub(super) fn check(function: &syn::ItemFn, errors: &mut Diagnostics) {
    let mut checker = Checker { errors };
    for attr in &function.attrs {
        checker.within_claim(attr);
    }
    checker.visit_block(&function.block);
}

struct Checker<'a> {
    errors: &'a mut Diagnostics,
}

impl Checker<'_> {
    fn within_claim(&mut self, attr: &Attribute) {
        if Marker::of(attr).is_some()
            && let Ok(claim) = attr.parse_args::<Claim>()
        {
            self.visit_expr(&claim.query);
        }
    }

    /// Checks the attributes of something on which `allowed` has a meaning.
    fn allowing(&mut self, allowed: Marker, attrs: &[Attribute]) {
        for attr in attrs {
            if Marker::of(attr) == Some(allowed) {
                self.within_claim(attr);
            } else {
                self.visit_attribute(attr);
            }
        }
    }

    fn helper(&mut self, attrs: &[Attribute], sig: &syn::Signature, block: &syn::Block) {
        self.allowing(Marker::Requires, attrs);
        self.visit_signature(sig);
        self.visit_block(block);
    }
}

impl Visit<'_> for Checker<'_> {
    fn visit_attribute(&mut self, attr: &Attribute) {
        let message = match Marker::of(attr) {
            Some(Marker::Requires) => "`#[requires]` goes on a function",
            Some(Marker::Ensures) => {
                "`#[ensures]` goes on the routine itself, and here it would not be proved: move it there, or use `assert!`"
            }
            Some(Marker::Invariant) => "in a routine, `#[invariant]` goes on a loop",
            Some(Marker::Hidden | Marker::Bound) => "a routine has no belief: remove this",
            None if attr.path().is_ident("faults") => "`#[faults]` goes on the routine itself",
            None if attr.path().is_ident("cfg_attr") && mentions(attr, &["cfg"]) => {
                "blimp cannot see a `cfg` within a `cfg_attr`: write one `#[cfg(..)]`"
            }
            None => return,
        };
        self.errors.error(attr, message);
    }

    fn visit_item_fn(&mut self, helper: &syn::ItemFn) {
        self.helper(&helper.attrs, &helper.sig, &helper.block);
    }

    fn visit_impl_item_fn(&mut self, helper: &syn::ImplItemFn) {
        self.helper(&helper.attrs, &helper.sig, &helper.block);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let (attrs, head, body) = match expr {
            Expr::Loop(repeat) => (&repeat.attrs, None, &repeat.body),
            Expr::While(repeat) => (&repeat.attrs, Some(&repeat.cond), &repeat.body),
            Expr::ForLoop(repeat) => (&repeat.attrs, Some(&repeat.expr), &repeat.body),
            _ => return visit::visit_expr(self, expr),
        };
        self.allowing(Marker::Invariant, attrs);
        if let Some(head) = head {
            self.visit_expr(head);
        }
        self.visit_block(body);
    }
}
