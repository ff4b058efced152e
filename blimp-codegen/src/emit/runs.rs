//! Prints what the tests need to run the compiled code after the proofs.

use blimp_lang::ir::Model;
use blimp_lang::template::Hole;
use blimp_lang::{Body, Drivers};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Emitter;
use super::manifest::{Prover, is_linked, prover};
use super::obligations::identifier;
use super::sim::Simulator;

/// A belief that can need no more bytes than this has room for them by default.
const SURELY_FITS: u64 = 4096;

/// The path of some test of `model`, from within its module of tests.
fn some_test(model: &Model) -> Option<String> {
    if let Some(obligation) = model.obligations().first() {
        return Some(identifier(&obligation.name).to_string());
    }
    model.missions.iter().find_map(|mission| {
        let obligation = model.obligations_of(mission).into_iter().next()?;
        Some(format!("{}::{}", identifier(&mission.name), identifier(&obligation.name)))
    })
}

impl Emitter<'_> {
    /// The function `__Outside::compiled`. It stands where the user's code does, so that it can
    /// call private functions.
    pub(super) fn runs(
        &self,
        drivers: Option<&Drivers>,
        bodies: &[Body],
        sim: Option<&Simulator>,
    ) -> Option<TokenStream> {
        let Prover { name: prover, condition } = prover()?;
        let logic = Drivers::logic();
        // A test that can reach a macro of `defmt` does not link, as a host has no logger for it.
        let has_defmt = is_linked(&format_ident!("defmt"));
        let drivers = drivers.filter(|drivers| !(has_defmt && drivers.may_log));
        let outside = match self.model.controller {
            Some(_) => quote!(obligations::__Outside),
            None => {
                let owner = identifier(&self.model.name);
                quote!(#owner::obligations::__Outside)
            }
        };
        let compiled = match drivers.zip(some_test(self.model)) {
            Some((drivers, test)) => {
                let compiled = self.compiled(drivers, &test, bodies, sim);
                quote!(::core::option::Option::Some(#compiled))
            }
            None => quote!(::core::option::Option::None),
        };
        Some(quote! {
            #[cfg(all(test, #condition))]
            #[allow(warnings, unused, nonstandard_style, unused_results, unreachable_pub, single_use_lifetimes, trivial_numeric_casts, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            const _: () = {
                use ::#prover::generated::runs as #logic;
                impl #outside {
                    fn compiled() -> ::core::option::Option<#logic::Compiled> { #compiled }
                }
            };
        })
    }

    fn compiled(
        &self,
        Drivers { callables, real, simulated, copy, .. }: &Drivers,
        test: &str,
        bodies: &[Body],
        sim: Option<&Simulator>,
    ) -> TokenStream {
        let logic = Drivers::logic();
        let optional = |value: Option<TokenStream>| match value {
            Some(value) => quote!(::core::option::Option::Some(#value)),
            None => quote!(::core::option::Option::None),
        };
        let simulated = optional(sim.and(simulated.clone()));
        let sim_has_same_room = sim.is_some_and(|sim| sim.has_same_room);
        let resizable = self.may_run_out().then(|| {
            let on_heap = Emitter {
                memory: self.memory.clone(),
                rt: self.rt.clone(),
                heap: Some(quote!(#logic)),
                ..*self
            };
            let copy = copy.fill(|hole| match hole {
                Hole::BodyInPlace(_) => quote!(loop {}),
                _ => on_heap.estimator(hole, bodies),
            });
            let storage = on_heap.storage();
            quote!({
                #copy
                #logic::Resizable::new::<#storage>(#real)
            })
        });
        let resizable = resizable.unwrap_or_else(|| optional(None));
        quote! {
            #logic::Compiled {
                test: #test,
                callables: const { &#callables },
                real: #real,
                simulated: #simulated,
                sim_has_same_room: #sim_has_same_room,
                resizable: #resizable,
            }
        }
    }

    /// Whether the belief may outgrow its storage, for all that a macro can tell.
    fn may_run_out(&self) -> bool {
        if self.single {
            return false;
        } else if self.memory.is_some() {
            return true;
        }
        let layout = &self.plan.layout;
        match &self.plan.grid {
            Some(grid) => !grid.dense,
            None => {
                // A row has the words of its key, and two ends of at most a word each.
                let row = 4 * (u64::from(layout.key_bits.div_ceil(u32::BITS)) + 2);
                layout.rows.saturating_mul(row) > SURELY_FITS
            }
        }
    }
}
