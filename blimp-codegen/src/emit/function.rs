//! Prints a function: where its belief is, and how a call is committed or undone.

use blimp_lang::ir::{Function, FunctionKind};
use blimp_lang::template::{self, Hole, private};
use blimp_lang::{Body, Observable, Undo};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::{Emitter, Frame};
use crate::plan::{Action, FunctionPlan, Slot};

/// Where a constructor works. A controller cannot be in its slot until every field has a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Building {
    /// On the stack, and the controller is returned.
    ByValue,
    /// In the slot from the start, with stand-ins for the observable fields.
    Early,
    /// In the slot once the observable fields are known, which is before the belief is first used.
    Late,
    /// On the stack, and the controller is moved to the slot.
    Moved,
}

impl Emitter<'_> {
    /// Statements that make the call's rows the committed belief.
    pub(super) fn commit(&self, frame: &Frame, plan: &FunctionPlan) -> TokenStream {
        let Frame { belief, cursor, .. } = frame;
        let state = self.model.state().collect();
        let project = plan.stored.iter().any(|vars| !vars.is_subset(&state)).then(|| {
            if let Some(grid) = &self.plan.grid {
                let radix = proc_macro2::Literal::u128_unsuffixed(grid.state_keys);
                return quote!(#belief.project(&mut #cursor, #radix););
            }
            let layout = &self.plan.layout;
            let mask = self.key_mask(layout.local_bits..layout.key_bits);
            let lane = self.model.state().any(|var| layout.slots[&var] == Slot::Lane);
            quote!(#belief.project(&mut #cursor, #mask, #lane);)
        });
        quote!(#project #belief.commit(&#cursor);)
    }

    fn building(&self, plan: &FunctionPlan, body: &Body) -> Building {
        let mut last = Vec::new();
        body.code.fill(|hole| {
            if let Hole::Fields(point) = hole {
                last.push(point);
            }
            TokenStream::new()
        });
        let waits = |(point, action): (_, &Action)| {
            last.contains(point) || matches!(action, Action::Run(stages) if stages.is_empty())
        };
        if plan.actions.iter().all(waits) {
            Building::Late
        } else if self.fields.iter().all(|field| field.stand_in.is_some()) {
            Building::Early
        } else {
            Building::Moved
        }
    }

    /// The observable fields of a struct literal of the controller, each with its `value`.
    fn fields_with(&self, value: impl Fn(&Observable) -> TokenStream) -> TokenStream {
        let (mut plain, mut modelled) = (TokenStream::new(), TokenStream::new());
        for field in self.fields {
            let (conditions, name, value) = (&field.conditions, &field.name, value(field));
            let list = if field.stand_in.is_some() { &mut modelled } else { &mut plain };
            list.extend(quote!(#conditions #name: #value,));
        }
        if modelled.is_empty() {
            return plain;
        }
        let (name, ty) = (template::modelled_field(), template::modelled_struct());
        quote!(#plain #name: #ty { #modelled },)
    }

    /// The same, with the values that a constructor has given them.
    pub(super) fn initial_fields(&self) -> TokenStream {
        self.fields_with(|field| template::initial(&field.name).to_token_stream())
    }

    /// The statements that start a constructor, those for when its fields are known, and the
    /// expression that it gives.
    fn construction(
        &self,
        frame: &Frame,
        building: Building,
        commit: &TokenStream,
    ) -> [TokenStream; 3] {
        let (Frame { belief, cursor, .. }, storage) = (frame, self.storage());
        let (field, slot, this) = (template::belief_field(), template::slot(), private("this"));
        let names: Vec<_> = self.fields.iter().map(|field| &field.name).collect();

        let values: Vec<_> = names.iter().map(|name| template::initial(name)).collect();
        let start = quote!(let mut #cursor = #belief.start(););
        let place = |fields: TokenStream| quote!(let #this = #slot.write(Self { #fields #field: <#storage>::EMPTY }); #start);
        let initial = self.initial_fields();
        let on_stack = quote!(let mut #belief = <#storage>::EMPTY; #start);
        let built = quote!(Self { #initial #field: #belief });
        match building {
            Building::ByValue => [on_stack, quote!(), quote!({ #commit #built })],
            Building::Moved => [on_stack, quote!(), quote!({ #commit #slot.write(#built) })],
            Building::Late => [quote!(), place(initial), quote!({ #commit #this })],
            Building::Early => {
                let modelled = template::modelled_field();
                [
                    place(self.fields_with(|field| field.stand_in.to_token_stream())),
                    quote!(#(#this.#modelled.#names = #values;)*),
                    quote!({ #commit #this }),
                ]
            }
        }
    }

    pub(super) fn function(
        &self,
        function: &Function,
        plan: &FunctionPlan,
        body: &Body,
        in_place: bool,
    ) -> TokenStream {
        let (cursor, local, field) = (private("at"), private("belief"), template::belief_field());
        let (receiver, this) =
            (body.sig.receiver().map(|receiver| receiver.self_token), private("this"));
        let building = if in_place { self.building(plan, body) } else { Building::ByValue };
        // A `&self` method cannot work behind the committed rows, so it works on a copy.
        let copies = function.kind == FunctionKind::Inspector && plan.has_passes();
        let belief = match building {
            Building::Early | Building::Late => quote!(#this.#field),
            _ if receiver.is_some() && !copies => quote!(#receiver.#field),
            _ => quote!(#local),
        };
        let frame = Frame { function, belief, cursor };
        let (Frame { belief, cursor, .. }, commit) = (&frame, self.commit(&frame, plan));
        let [mut start, known, finished] = self.construction(&frame, building, &commit);
        if receiver.is_some() {
            let copy = copies.then(|| match self.heap {
                Some(_) => quote!(let mut #local = ::core::clone::Clone::clone(&#receiver.#field);),
                None => quote!(let mut #local = #receiver.#field;),
            });
            start = quote!(#copy let mut #cursor = #belief.resume(););
        }
        let code = body.code.fill(|hole| match hole {
            Hole::Point(point) => self.point(&frame, plan.actions.get(&point)),
            Hole::Fields(_) => known.clone(),
            Hole::Finished => finished.clone(),
            _ => TokenStream::new(),
        });
        if function.kind != FunctionKind::Method || !function.fallible && body.undo.is_none() {
            return quote!(#start #code);
        }
        let transaction = self.transaction(body, &code, None, plan.has_passes().then_some(commit));
        quote!(#start #transaction)
    }

    /// What the estimator does at some point: a block, or the answer to a query.
    pub(super) fn point(&self, frame: &Frame, action: Option<&Action>) -> TokenStream {
        match action {
            Some(Action::Run(stages)) => {
                let stages = self.stages(frame, stages, None);
                quote!({ #stages })
            }
            Some(Action::Ask(query, input)) => self.query(frame, query, input),
            Some(Action::Show(_)) | None => quote!({}),
        }
    }

    /// Runs `code`, and then either `commit` or puts the observable fields back. Success
    /// becomes failure if `veto`, a `blimp::Result`, is an error.
    pub(super) fn transaction(
        &self,
        body: &Body,
        code: &TokenStream,
        veto: Option<TokenStream>,
        commit: Option<TokenStream>,
    ) -> TokenStream {
        let rt = &self.rt;
        let (result, saved) = (private("result"), private("saved"));
        let Undo { save, restore, .. } = body.undo.clone().unwrap_or_default();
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
        let veto = veto.map(|veto| quote! {
            let #result #declared = match #result {
                ::core::result::Result::Ok(#saved) => (#veto).map(|()| #saved).map_err(::core::convert::From::from),
                #saved => #saved,
            };
        });
        let has_failed = if commit.is_some() {
            quote!(::core::result::Result::is_err(&#result))
        } else {
            quote!({ use #rt::probe::Otherwise as _; #rt::probe::Probe::of(&#result).is_failure(&#result) })
        };
        quote! {
            #save
            let #result #declared = #run;
            #veto
            if #has_failed { #restore } else { #commit }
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
