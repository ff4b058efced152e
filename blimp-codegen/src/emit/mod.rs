//! Prints the plan as Rust, into the holes that the front end left.

mod nest;
mod pass;
mod query;
mod rows;
mod scalar;

use blimp_lang::ir::{Cause, Function, FunctionKind, Model, Site, SiteId};
use blimp_lang::template::{self, Hole, private};
use blimp_lang::{Accepted, Body, Options};
use proc_macro2::TokenStream;
use quote::quote;

use crate::plan::{Action, FunctionPlan, Plan, Slot};

/// What all the code of one model shares.
struct Emitter<'a> {
    model: &'a Model,
    plan: &'a Plan,
    options: &'a Options,
    /// The path of the runtime.
    rt: TokenStream,
    /// Whether the belief is always one row.
    single: bool,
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
    let Accepted { options, mut model, code, bodies } = accepted;
    let plan = Plan::new(&mut model);
    let mut emitter = Emitter {
        model: &model,
        plan: &plan,
        options: &options,
        rt: options.runtime(),
        single: false,
    };
    emitter.single = !emitter.fans_out();
    code.fill(|hole| match hole {
        Hole::Storage => emitter.storage(),
        Hole::Stored(var) => emitter.stored(var),
        Hole::Body(index) => {
            emitter.function(&model.functions[index], &plan.functions[index], &bodies[index])
        }
        Hole::Point(_) | Hole::Finished => TokenStream::new(),
    })
}

impl Emitter<'_> {
    /// An expression that leaves the function with an error at the place of `site`.
    fn fail(&self, site: SiteId, cause: Cause) -> TokenStream {
        let (rt, site) = (
            &self.rt,
            template::site(self.model, &Site { cause, ..self.model[site].clone() }, &self.rt),
        );
        template::fail(&quote!(#rt::Error::at(#site, ::core::option::Option::None)))
    }

    /// Statements that make the call's rows the committed belief.
    fn commit(&self, frame: &Frame, plan: &FunctionPlan) -> TokenStream {
        let Frame { belief, cursor, .. } = frame;
        let state = self.model.state().collect();
        let project = plan.stored.iter().any(|vars| !vars.is_subset(&state)).then(|| {
            let layout = &self.plan.layout;
            let mask = self.key_mask(layout.local_bits..layout.key_bits);
            let lane = self.model.state().any(|var| layout.slots[&var] == Slot::Lane);
            quote!(#belief.project(&mut #cursor, #mask, #lane);)
        });
        quote!(#project #belief.commit(&#cursor);)
    }

    fn function(&self, function: &Function, plan: &FunctionPlan, body: &Body) -> TokenStream {
        let (rt, cursor, local) = (&self.rt, private("at"), private("belief"));
        let (this, field) =
            (body.sig.receiver().map(|receiver| receiver.self_token), template::belief_field());
        let (belief, start) = match function.kind {
            FunctionKind::Constructor | FunctionKind::Program => {
                let storage = self.storage();
                (
                    quote!(#local),
                    quote!(let mut #local = <#storage>::EMPTY; let mut #cursor = #local.start();),
                )
            }
            FunctionKind::Inspector if plan.has_passes() => (
                quote!(#local),
                quote!(let mut #local = #this.#field; let mut #cursor = #local.resume();),
            ),
            FunctionKind::Inspector | FunctionKind::Method => {
                (quote!(#this.#field), quote!(let mut #cursor = #this.#field.resume();))
            }
        };
        let frame = Frame { function, belief, cursor };
        let commit = self.commit(&frame, plan);
        let code = body.code.fill(|hole| match hole {
            Hole::Point(point) => match plan.actions.get(&point) {
                Some(Action::Run(stages)) => {
                    let stages = self.stages(&frame, stages, false);
                    quote!({ #stages })
                }
                Some(Action::Ask(query, input)) => self.query(&frame, query, input),
                None => quote!({}),
            },
            Hole::Finished => quote!({ #commit #local }),
            Hole::Storage | Hole::Stored(_) | Hole::Body(_) => TokenStream::new(),
        });
        if function.kind != FunctionKind::Method || !function.fallible {
            return quote!(#start #code);
        }

        let (result, saved) = (private("result"), private("saved"));
        let (places, copies): (Vec<_>, Vec<_>) = body.restored.iter().cloned().unzip();
        let output = &body.sig.output;
        let hides_type = output_mentions_impl(quote!(#output));
        let run = match (body.sig.asyncness, hides_type) {
            (None, false) => quote!(#rt::run(|| #output { #code })),
            (None, true) => quote!(#rt::run(|| { #code })),
            (Some(_), _) => quote!(async { #code }.await),
        };
        let declared = match output {
            syn::ReturnType::Type(_, ty) if !hides_type => quote!(: #ty),
            _ => quote!(),
        };
        let commit = plan.has_passes().then_some(commit);
        quote! {
            #start
            let #saved = (#(#copies,)*);
            let #result #declared = #run;
            if ::core::result::Result::is_ok(&#result) { #commit } else { (#(#places,)*) = #saved; }
            #result
        }
    }
}

/// Whether a type has an `impl Trait` in it, which only a signature can spell.
fn output_mentions_impl(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        proc_macro2::TokenTree::Group(group) => output_mentions_impl(group.stream()),
        other => other.to_string() == "impl",
    })
}
