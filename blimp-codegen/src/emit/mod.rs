//! Prints the plan as Rust, into the holes that the front end left.

mod function;
mod grid;
mod manifest;
mod nest;
mod obligations;
mod pass;
mod query;
mod routine;
mod rows;
mod runs;
mod scalar;
mod sim;
mod weights;

use blimp_lang::ir::{Cause, Function, Model, Site, SiteId};
use blimp_lang::template::{self, Hole};
use blimp_lang::{Accepted, Body, Observable, Refused};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::plan::{Grid, Plan};
pub(crate) use routine::routine;

/// What all the code of one model shares.
struct Emitter<'a> {
    model: &'a Model,
    plan: &'a Plan,
    /// The cap on the belief's storage, if there is one.
    memory: Option<TokenStream>,
    fields: &'a [Observable],
    /// The path of the runtime.
    rt: TokenStream,
    /// Whether the belief is always one row.
    single: bool,
    /// Whether the model is that of a simulator's twins.
    is_twin: bool,
    /// For the copy whose storage is sized at run time, the path of what provides that storage.
    heap: Option<TokenStream>,
}

/// What the code of one function shares.
struct Frame<'a> {
    function: &'a Function,
    /// The place that stores the belief.
    belief: TokenStream,
    /// The local that says where in it the call's rows are.
    cursor: syn::Ident,
}

pub(crate) fn model(accepted: Accepted) -> TokenStream {
    let Accepted { options, mut model, code, bodies, fields, constants, claims, sim, drivers } =
        accepted;
    // Proofs are about the model as it was written, not as the plan rewrites it.
    let tests = options.has_obligations().then(|| obligations::module(&model, &constants, &claims));
    let plan = Plan::new(&mut model, None);
    let mut emitter = Emitter {
        model: &model,
        plan: &plan,
        memory: options.memory(),
        fields: &fields,
        rt: options.runtime(),
        single: false,
        is_twin: false,
        heap: None,
    };
    emitter.single = plan.grid.is_none() && !emitter.fans_out();
    if plan.grid.as_ref().is_some_and(|grid| grid.keys > Grid::MOST_KEYS) {
        return Refused::too_wide(&code, &options).to_token_stream();
    }
    let sim = sim.and_then(|sim| emitter.sim(sim));
    code.fill(|hole| match hole {
        Hole::Sim => sim.as_ref().map(|sim| sim.code.clone()).unwrap_or_default(),
        Hole::Obligations if tests.is_some() => {
            let runs = emitter.runs(drivers.as_ref(), &bodies, sim.as_ref());
            quote!(#tests #runs)
        }
        _ => emitter.estimator(hole, &bodies),
    })
}

impl Emitter<'_> {
    /// What goes in `hole`, if that is a part of the estimator.
    fn estimator(&self, hole: Hole, bodies: &[Body]) -> TokenStream {
        match hole {
            Hole::Storage => self.storage(),
            Hole::Stored(var) => self.stored(var),
            Hole::Body(index) | Hole::BodyInPlace(index) => {
                let in_place = matches!(hole, Hole::BodyInPlace(_));
                self.function(
                    &self.model.functions[index],
                    &self.plan.functions[index],
                    &bodies[index],
                    in_place,
                )
            }
            _ => TokenStream::new(),
        }
    }

    /// An expression that leaves the function with an error at the place of `site`.
    fn fail(&self, site: SiteId, cause: Cause) -> TokenStream {
        let (rt, storage) = (&self.rt, self.storage());
        let site = template::site(self.model, &Site { cause, ..self.model[site].clone() }, rt);
        let value = match cause {
            Cause::Memory => quote!(#rt::reported(::core::mem::size_of::<#storage>())),
            _ => quote!(::core::option::Option::None),
        };
        let error = quote!(#rt::Error::at(#site, #value));
        match &self.heap {
            Some(heap) if matches!(cause, Cause::Memory | Cause::LoopLimit) => {
                template::fail(&quote!(#heap::note_exhaustion(#error)))
            }
            _ => template::fail(&error),
        }
    }
}
