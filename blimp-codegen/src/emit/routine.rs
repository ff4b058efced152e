//! Prints what the prover needs of a certified routine or a policy.

use blimp_lang::template::Hole;
use blimp_lang::{Accepted, Constants};
use proc_macro2::TokenStream;
use quote::quote;

use super::obligations::{identifier, test_attributes, tests_of};

pub(crate) fn routine(
    Accepted { mut options, model, code, constants, claims, .. }: Accepted,
) -> TokenStream {
    let (rt, encoded, owner) = (options.runtime(), model.encode(), identifier(&model.name));
    let Constants { values, tables } = constants;
    let has_tests =
        options.has_obligations() && model.routine.as_ref().is_some_and(|own| !own.is_policy);
    let tests = has_tests.then(|| {
        let tests = tests_of(&model, &claims, |logic| quote!(#logic::Suite::new(super::SOURCE.encoded, super::SOURCE.file, || #logic::Constants::of(&super::SOURCE))));
        let attributes = test_attributes(&claims);
quote!(#attributes mod obligations { #tests })
    });
    options.enter_module();
    let rt_within = options.runtime();
    code.fill(|hole| match hole {
        Hole::Obligations => quote! {
            pub(crate) struct __Outside {}
            /// For `blimp_logic::certify` and `blimp_logic::policy`.
            pub const SOURCE: #rt_within::Source = #rt_within::Source { encoded: #encoded, file: ::core::file!(), constants: __Outside::constants };
            #tests
        },
        // This stands where the user's code does, so paths mean the same in it.
        _ => quote! {
            impl #owner::__Outside {
                pub(crate) fn constants(collect: #rt::Collector<'_>) { collect(&[#(#values),*], &[#(#tables),*]) }
            }
        },
    })
}
