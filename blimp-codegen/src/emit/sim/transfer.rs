//! Prints the code that goes through a stored belief, to show it or to store it another way.

use blimp_lang::template::{self, private, twin};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::emit::Emitter;
use crate::plan::Digit;

/// The functions that copy a belief from a controller to a twin, and back.
pub(super) fn names() -> [Ident; 2] {
    [format_ident!("__load"), format_ident!("__store")]
}

impl Emitter<'_> {
    /// A loop over the rows at `cursor`. `body` has the `row`, its key, and the `ends` of its lane.
    fn each_row(&self, belief: &TokenStream, cursor: &Ident, body: &TokenStream) -> TokenStream {
        let (row, key, ends) = (private("row"), template::key(), private("ends"));
        quote!(for #row in #belief.rows(&#cursor) { let (#key, #ends) = (#row.key, #row.ends()); #body })
    }

    /// A loop that does `visit` with the `ends` of each of `values` in some worlds, and their `weight`.
    pub(super) fn each_world(
        &self,
        (belief, cursor): (&TokenStream, &Ident),
        values: impl Iterator<Item = Option<TokenStream>>,
        visit: &TokenStream,
    ) -> TokenStream {
        let (rt, row, lane, ends, weight) =
            (&self.rt, private("row"), template::lane(), private("ends"), private("weight"));
        let values = values.map(|value| match value {
            Some(value) => quote!(::core::option::Option::Some(#ends.map(|#lane| #value))),
            None => quote!(::core::option::Option::None),
        });
        let visit =
            quote!(let #ends: &[::core::option::Option<[i128; 2]>] = &[#(#values),*]; #visit;);
        let body = match self.plan.grid {
            None => quote!(let #weight = 1.0; #visit),
            Some(_) => {
                quote!(for (#lane, #weight) in (#row.lo..=#row.hi).zip(#row.part(#row.lo, #row.hi)) {
                    let (#ends, #weight) = ([#lane; 2], #rt::Number::cast::<f64>(*#weight));
                    #visit
                })
            }
        };
        self.each_row(belief, cursor, &body)
    }

    /// An expression that replaces the belief `to`, which `self` prints, by `from`, which `other` does.
    fn copy(&self, to: &Ident, other: &Self, from: &Ident) -> TokenStream {
        let (rt, row, lane, ends, sink) =
            (&self.rt, private("row"), template::lane(), private("ends"), private("sink"));
        let (cursor, source) = (private("at"), private("source"));
        let distances = |var| {
            let (value, start) = (other.stored(var), self.model[var].range.lo);
            (var, [0_usize, 1].map(|end| quote!(({ let #lane = #ends[#end]; #value } - #start))))
        };
        let values: Vec<_> = self.model.state().map(distances).collect();
        let (mut keys, mut settle) = (None, None);
        let put = match &self.plan.grid {
            None => {
                let row = self.row_of(&values);
                quote!(#sink.push(#row)?;)
            }
            Some(grid) => {
                let digits = values.iter().filter_map(|(var, [value, _])| {
                    let Digit::Key { stride, .. } = grid.digits[var] else { return None };
                    Some(quote!(#value as u128 * #stride))
                });
                let count = u64::try_from(grid.state_keys).unwrap_or(0);
                (keys, settle) =
                    (Some(quote!(#count as usize,)), Some(quote!(#to.settle(&mut #cursor);)));
                let (key, weight) = (grid.key_type(), self.weight());
                quote!(#sink.add(((0_u128 #(+ #digits)*) as #key, #row.lo, 1), #row.part(#row.lo, #row.hi), <#weight as #rt::Weight>::CERTAIN)?;)
            }
        };
        let rows = other.each_row(&quote!(#from), &source, &put);
        quote!({
            let (#source, mut #cursor) = (#from.resume(), #to.resume());
            #to.pass(&mut #cursor, #keys |_, #sink| { #rows ::core::result::Result::Ok(()) })
                .map(|()| { #settle #to.commit(&#cursor) })
        })
    }

    /// The functions on the belief of a controller, which `real` prints, that its twins need.
    pub(super) fn transfers(&self, real: &Self) -> TokenStream {
        let (rt, [load, store], each) = (&self.rt, names(), twin::each());
        let (own, theirs) = (self.storage(), real.storage());
        let [twin, controller, cursor, visit, ends, weight] =
            ["twin", "controller", "at", "visit", "ends", "weight"].map(private);
        let (loads, stores) =
            (self.copy(&twin, real, &controller), real.copy(&controller, self, &twin));
        let values = real.model.state().map(|var| Some(real.stored(var)));
        let visits = real.each_world(
            (&quote!(#controller), &cursor),
            values,
            &quote!(#visit(#ends, #weight)),
        );
        quote! {
            #[inline]
            fn #load(#controller: &#theirs) -> #own {
                let mut #twin = <#own>::EMPTY;
                // There is at least as much room.
                let _ = #loads;
                #twin
            }

            #[inline]
            fn #store(#twin: &#own, #controller: &mut #theirs) -> #rt::Result<(), #rt::Full> #stores

            #[inline]
            fn #each(#controller: &#theirs, #visit: &mut dyn FnMut(&[::core::option::Option<[i128; 2]>], f64)) {
                let #cursor = #controller.resume();
                #visits
            }
        }
    }
}
