//! Puts the observable fields back when a call fails.

use proc_macro2::TokenStream;
use quote::quote;

use crate::analysis::Writes;
use crate::build::Context;
use crate::lower::scalars::Scalars;
use crate::syntax::types::{Failure, may_borrow};
use crate::template::private;
use crate::tree::{FieldId, Restored, Root};

/// The statements around a call that may have to be undone.
#[derive(Clone, Default)]
pub struct Undo {
    /// Copies the fields that it may change.
    pub save: TokenStream,
    /// Puts them back.
    pub restore: TokenStream,
    /// Whether one of them is sure to be of a type that is put back.
    pub(super) is_certain: bool,
}

impl Undo {
    /// That of a `&mut self` method, unless it cannot fail or has nothing to put back.
    pub(super) fn of(
        context: &Context,
        sig: &syn::Signature,
        writes: &Writes,
        failure: Failure,
    ) -> Option<Self> {
        let receiver = sig.receiver()?;
        let is_borrowed =
            receiver.reference.is_some() || crate::syntax::mentions(&receiver.ty, &["mut"]);
        // A field cannot be put back while the result borrows from it.
        let lends = may_borrow(&sig.output, &context.borrowers);
        if !is_borrowed || !failure.may_be_undone(sig, &context.borrowers) {
            return None;
        }

        let (rt, enums) = (context.options.runtime(), context.scope.enums.borrow());
        let scalars = Scalars { enums: &enums, rt: &rt };
        let mut undo = Self::default();
        for (at, field) in context.fields.iter().enumerate() {
            if !writes.any.contains(&Root::Field(FieldId(at))) {
                continue;
            }
            let (this, name, conditions) = (receiver.self_token, &field.name, &field.conditions);
            let (place, saved) = (quote!(#this.#name), private(&format!("saved{at}")));
            match field.restored {
                Restored::Always => {
                    // An enum need not be `Copy` for this.
                    let copy = match field.ty.as_ref().filter(|ty| !scalars.is_copy(ty)) {
                        Some(ty) => scalars.join(ty, &mut scalars.numbers(ty, &place).into_iter()),
                        None => place.clone(),
                    };
                    undo.save.extend(quote!(#conditions let #saved = #copy;));
                    undo.restore.extend(quote!(#conditions { #place = #saved; }));
                    undo.is_certain = true;
                }
                Restored::IfPlain if !lends && sig.constness.is_none() => {
                    undo.save.extend(quote!(#conditions let #saved = {
                        use #rt::probe::Otherwise as _;
                        #rt::probe::Probe::of(&#place).save(&#place)
                    };));
                    undo.restore.extend(quote!(#conditions #saved.restore(&mut #place);));
                }
                Restored::IfPlain | Restored::Never => {}
            }
        }
        (!undo.save.is_empty()).then_some(undo)
    }
}
