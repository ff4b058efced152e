//! Prints the loops and tests of a pass.

use blimp_lang::ir::Binary;
use blimp_lang::template::{self, private};
use proc_macro2::TokenStream;
use quote::quote;

use super::rows::row;
use super::scalar::{Printer, Word, first, last};
use crate::symbolic::{Item, Loop, Miss};

/// The slice of rows that a pass reads.
pub(super) fn rows() -> syn::Ident {
    private("rows")
}

/// The `Fault` of a pass.
pub(super) fn fault() -> syn::Ident {
    private("fault")
}

/// The number of the last filter that a world was dropped by. If no world is left, that filter
/// dropped the last of them.
pub(super) fn furthest() -> syn::Ident {
    private("furthest")
}

impl Printer<'_> {
    /// The code of `items`, around the statements that `innermost` gives. `refute` is run where a
    /// query is found false.
    pub(super) fn nest(
        mut self,
        items: &[Item],
        refute: &TokenStream,
        innermost: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let mut heads = Vec::new();
        let furthest = furthest();
        let reached = |filter: &u32| {
            (*filter > 0).then(|| quote!(if #furthest < #filter { #furthest = #filter; }))
        };
        for item in items {
            match item {
                Item::Rows(level) => {
                    let (row, rows) = (row(*level), rows());
                    heads.push(quote!(for #row in #rows));
                    self.levels.push(TokenStream::new());
                }
                Item::Loop(repeat) => heads.push(self.open(repeat)),
                Item::Reached(filter) => {
                    self.push(quote::ToTokens::to_token_stream(&reached(filter)))
                }
                Item::Test(holds, miss) => {
                    let holds = self.value(*holds, Word::Bool);
                    let miss = match miss {
                        Miss::Nothing => None,
                        Miss::Dropped(filter) => reached(filter),
                        Miss::Refuted => Some(refute.clone()),
                        Miss::Fault(check, site, value) => {
                            let (rt, model, fault) = (&self.emitter.rt, self.terms.model, fault());
                            let value = value.map(|value| self.value(value, self.common(&[value])));
                            let value = value.map_or(
                                quote!(::core::option::Option::None),
                                |value| quote!(#rt::reported(#value)),
                            );
                            let site = template::site(model, &model[*site], rt);
                            Some(quote!(#fault.note(#check, #site, #value);))
                        }
                    };
                    self.push(quote!(if !#holds { #miss continue; }));
                }
            }
        }
        let innermost = innermost(&mut self);
        self.push(innermost);
        let mut code = self.levels.pop().unwrap_or_default();
        for (head, before) in heads.into_iter().zip(self.levels).rev() {
            code = quote!(#before #head { #code });
        }
        code
    }

    /// Opens a loop, and returns its head. It moves on first, so that its body can `continue`.
    fn open(&mut self, repeat: &Loop) -> TokenStream {
        let Loop { level, lo, hi, pieces } = repeat;
        let word = self.common(&[*lo, *hi]);
        let (next, more) = (private(&format!("next{level}")), private(&format!("more{level}")));
        let (first, last) = (first(*level), last(*level));
        let (from, to) = (self.value(*lo, word), self.value(*hi, word));
        // There is always a piece, but there may be no value to enumerate.
        let any = if pieces.is_some() { quote!(true) } else { quote!(#from <= #to) };
        self.push(quote!(let mut #next = #from; let mut #more = #any;));
        self.levels.push(quote!(let #first = #next;));
        let end = match pieces {
            None => quote!(#first),
            Some((_, start, cuts)) => {
                let end = cuts.iter().fold(*hi, |end, cut| {
                    let before = self.terms.plus(*cut, -1);
                    let (ahead, nearer) = (
                        self.terms.binary(Binary::Le, *start, before),
                        self.terms.binary(Binary::Min, end, before),
                    );
                    self.terms.select(ahead, nearer, end)
                });
                self.value(end, word)
            }
        };
        self.push(quote!(let #last = #end; #more = #last < #to; #next = #last.wrapping_add(1);));
        quote!(while #more)
    }
}
