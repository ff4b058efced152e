//! Prints the twins that a simulator runs.
//!
//! A twin has a plan and a belief of its own, as its claims may need more than the controller
//! stores. It starts from a copy of the controller's belief, and copies its result back.

mod transfer;
mod truth;

use blimp_lang::ir::{Cue, Expr, FunctionKind, Interval, Point};
use blimp_lang::template::{self, Hole, private, twin};
use blimp_lang::{Body, Sim};
use proc_macro2::TokenStream;
use quote::quote;

use super::{Emitter, Frame};
use crate::plan::{Action, FunctionPlan, Grid, Plan, Vars};
use truth::Truth;

/// The least `memory` of a twin that stores more than its controller, and how many times as much.
const ROOM: (usize, usize) = (1 << 16, 4);

/// The code of a `Sim`.
pub(super) struct Simulator {
    pub code: TokenStream,
    /// Whether its twins store what the controller does, in as much memory.
    pub has_same_room: bool,
}

impl Emitter<'_> {
    /// Whether the beliefs of `other` are no larger.
    fn has_room_for(&self, other: &Plan) -> bool {
        let shape = |plan: &Plan| {
            let layout = &plan.layout;
            plan.grid.as_ref().map_or(
                [layout.key_bits.into(), layout.lane_bits.into(), layout.rows.into()],
                |grid| [grid.keys, grid.lane, 0],
            )
        };
        shape(other) == shape(self.plan)
    }

    /// Whether each of `twins` only ever stores together what its function does too.
    fn stores_like(&self, twins: &Self) -> bool {
        let stored = |emitter: &Self, index: usize| -> Vec<Vec<Interval>> {
            let ranges = |vars: &Vars| vars.iter().map(|var| emitter.model[*var].range).collect();
            emitter.plan.functions[index].stored.iter().map(ranges).collect()
        };
        twins.model.functions.iter().enumerate().all(|(index, twin)| {
            let real = self.model.functions.iter().position(|real| real.name == twin.name);
            real.is_none_or(|real| {
                let allowed = stored(self, real);
                stored(twins, index).iter().all(|ranges| allowed.contains(ranges))
            })
        })
    }

    /// `None` if the twins have too many worlds to number.
    pub(super) fn sim(
        &self,
        Sim { model: written, code, bodies, shown, .. }: Sim,
    ) -> Option<Simulator> {
        let mut model = written.clone();
        let plan = Plan::new(&mut model, Some(self.plan));
        if plan.grid.as_ref().is_some_and(|grid| grid.keys > Grid::MOST_KEYS) {
            return None;
        }
        let (least, times) = ROOM;
        let memory = match &self.memory {
            _ if self.has_room_for(&plan) => self.memory.clone(),
            Some(given) => Some(
                quote!({ let most = usize::saturating_mul(#given, #times); if most < #least { #least } else { most } }),
            ),
            None => plan.grid.is_none().then(|| quote!(#least)),
        };
        let (fields, rt) = (self.fields, self.rt.clone());
        let twins = Emitter {
            model: &model,
            plan: &plan,
            memory,
            fields,
            rt,
            single: false,
            is_twin: true,
            heap: None,
        };
        let mut size = shown;
        let bodies: Vec<_> = (bodies.iter().enumerate())
            .map(|(index, (body, raises))| {
                let mut truth =
                    Truth::new(&written, &self.rt, shown, &written.functions[index].body, *raises);
                let body = twins.twin(self, index, (body, *raises), &mut truth);
                size = size.max(truth.size());
                body
            })
            .collect();
        let (name, transfers) =
            (twin::size(), model.controller.as_ref().map(|_| twins.transfers(self)));
        let code = code.fill(|hole| match hole {
            Hole::Body(index) => bodies[index].clone(),
            _ => quote!(const #name: usize = #size; #transfers),
        });
        Some(Simulator {
            code,
            has_same_room: self.has_room_for(&plan) && self.stores_like(&twins),
        })
    }

    /// The body of the twin with this index. `real` prints the controller.
    fn twin(
        &self,
        real: &Self,
        index: usize,
        (body, raises): (&Body, bool),
        truth: &mut Truth,
    ) -> TokenStream {
        let (function, plan) = (&self.model.functions[index], &self.plan.functions[index]);
        let (belief, cursor, play, field) =
            (private("belief"), private("at"), twin::play(), template::belief_field());
        let (rt, storage, [load, store]) = (&self.rt, self.storage(), transfer::names());
        let receiver = body.sig.receiver().map(|receiver| receiver.self_token);
        let start = match receiver {
            Some(this) => {
                quote!(let mut #belief = #load(&#this.#field); let mut #cursor = #belief.resume();)
            }
            None => quote!(let mut #belief = <#storage>::EMPTY; let mut #cursor = #belief.start();),
        };
        let frame = Frame { function, belief: quote!(#belief), cursor };
        let commit = self.commit(&frame, plan);
        let keep = |controller: TokenStream| quote!(#play.finish(|| { #commit #store(&#belief, &mut #controller.#field) }));
        let code = body.code.fill(|hole| match hole {
            Hole::Point(point) => {
                let (moves, action) = (truth.moves(point), plan.actions.get(&point));
                let then = match truth.cue(point) {
                    Some(Cue::Read(values)) => truth.values(values.iter()),
                    Some(Cue::Show(values)) => self.show(&frame, plan, point, values, truth),
                    _ => self.point(&frame, action),
                };
                moves.map_or(then.clone(), |moves| quote!({ #moves #then }))
            }
            Hole::Finished => {
                let (this, error, storage) = (private("this"), private("error"), real.storage());
                let fields = self.initial_fields();
                let (keep, fail) = (keep(quote!(#this)), template::fail(&quote!(#error)));
                quote!({
                    let mut #this = Self { #fields #field: <#storage>::EMPTY };
                    if let ::core::result::Result::Err(#error) = #keep { #fail; }
                    #this
                })
            }
            _ => TokenStream::new(),
        });
        let veto = match function.kind {
            FunctionKind::Constructor => return quote!(#start #code),
            _ if !function.fallible && body.undo.is_none() => return quote!(#start #code),
            FunctionKind::Method if plan.has_passes() => keep(quote!(#receiver)),
            _ => quote!(#play.finish(|| #rt::Result::<()>::Ok(()))),
        };
        let transaction = self.transaction(body, &code, raises.then_some(veto), None);
        quote!(#start #transaction)
    }

    /// A block that gives the host a program's belief, and its true world.
    fn show(
        &self,
        frame: &Frame,
        plan: &FunctionPlan,
        point: Point,
        values: &[Option<Expr>],
        truth: &mut Truth,
    ) -> TokenStream {
        let nothing = Vars::new();
        let stored = if let Some(Action::Show(stored)) = plan.actions.get(&point) {
            stored
        } else {
            &nothing
        };
        let (play, all, shown, ends, weight) =
            (twin::play(), private("all"), private("shown"), private("ends"), private("weight"));
        let known = truth.values(values.iter().map(|value| value.as_ref().unwrap_or(&Expr::FALSE)));
        let (present, positions, count) =
            (values.iter().map(Option::is_some), 0..values.len(), values.len());
        let value = |value: &Option<Expr>| match value {
            Some(Expr::Var(var)) if stored.contains(var) => Some(self.stored(*var)),
            Some(Expr::Const(value)) => Some(quote!(#value)),
            _ => None,
        };
        let each = self.each_world(
            (&frame.belief, &frame.cursor),
            values.iter().map(value),
            &quote!(#play.worlds(&#shown, #ends, #weight)),
        );
        let slots = (0..count).map(|at| quote!(#play.truth[#at] = #all[#at];));
        quote!({
            let #all: [i128; #count] = #known;
            let #shown: [::core::option::Option<i128>; #count] = [#(#present.then_some(#all[#positions])),*];
            #(#slots)*
            #each
            #play.shown(&#shown);
        })
    }
}
