//! Prints passes, and the loops that repeat them.

use blimp_lang::ir::{Cause, Expr, SiteId, Step};
use blimp_lang::template::{self, private};
use proc_macro2::TokenStream;
use quote::quote;

use super::nest::{fault, furthest, rows};
use super::rows::Packed;
use super::scalar::{Printer, Word};
use super::{Emitter, Frame};
use crate::plan::{FunctionPlan, Likelihood, Pass, Stage};
use crate::symbolic::{Item, Machine};

impl Emitter<'_> {
    /// `in_loop` is the loop that they are in. Its rows are only those that go round, which may all
    /// be dropped.
    pub(super) fn stages(
        &self,
        frame: &Frame,
        stages: &[Stage],
        in_loop: Option<SiteId>,
    ) -> TokenStream {
        let Frame { belief, cursor, .. } = frame;
        let each = |stage: &Stage| match stage {
            Stage::Pass(pass) => self.pass(frame, pass, in_loop),
            Stage::Loop { go, site, body } => {
                let (rt, fixpoint, body) =
                    (&self.rt, private("fixpoint"), self.stages(frame, body, Some(*site)));
                let go = self.key_mask(self.key_bits(*go).unwrap_or_default());
                let [full, limit, endless] = [Cause::Memory, Cause::LoopLimit, Cause::EndlessLoop]
                    .map(|cause| self.fail(*site, cause));
                let left = in_loop.is_none().then(|| quote!(if #cursor.is_empty() { #endless; }));
                quote!({
                    let mut #fixpoint = #rt::Fixpoint::new(&#cursor);
                    while match #fixpoint.advance(&mut #belief, &mut #cursor, #go) {
                        ::core::result::Result::Ok(again) => again,
                        ::core::result::Result::Err(#rt::Stuck::Full) => #full,
                        ::core::result::Result::Err(#rt::Stuck::Limit) => #limit,
                    } { #body }
                    #left
                };)
            }
        };
        let mut code: TokenStream = stages.iter().map(each).collect();
        // A filter has settled the weights already. Rounding alone moves them too, but slowly.
        if matches!(stages.last(), Some(Stage::Pass(last)) if self.plan.grid.is_some() && !last.steps.iter().any(|step| step.any(Step::filters)))
        {
            code.extend(quote!(#belief.settle(&mut #cursor);));
        }
        code
    }

    /// Statements to go before and after a nest that has checks.
    pub(super) fn faults(&self, machine: &Machine) -> (TokenStream, TokenStream) {
        if machine.checks == 0 {
            return Default::default();
        }
        let (rt, fault, error) = (&self.rt, fault(), private("error"));
        let fail = template::fail(&quote!(#error));
        (
            quote!(let mut #fault = #rt::Fault(::core::option::Option::None);),
            quote!(if let ::core::option::Option::Some((_, #error)) = #fault.0 { #fail; }),
        )
    }

    /// The error for a filter that has left no world.
    pub(super) fn emptied(&self, site: SiteId) -> TokenStream {
        let rt = &self.rt;
        let value = match self.plan.readings.get(&site) {
            Some(Expr::Var(register)) => {
                let register = template::register(*register);
                quote!(#rt::reported(#register))
            }
            Some(Expr::Const(value)) => quote!(#rt::reported(#value)),
            _ => quote!(::core::option::Option::None),
        };
        let mut functions = self.model.functions.iter().filter(|_| self.is_twin);
        let reading =
            functions.find_map(|own| own.readings.iter().position(|own| own.site == site));
        let (site, play) =
            (template::site(self.model, &self.model[site], rt), template::twin::play());
        let error = quote!(#rt::Error::at(#site, #value));
        reading.map_or(error.clone(), |index| quote!(#play.impossible(#index, #error)))
    }

    /// Runs a pass on a row, and finds the rows that it makes.
    fn execute(&self, pass: &Pass) -> (Machine<'_>, Packed) {
        let mut machine = Machine::new(self.model);
        let read = self.unpack(&mut machine, &pass.input);
        read.iter().for_each(|(var, value)| machine.set(*var, *value));
        machine.run(&pass.steps);
        let packed = self.pack(&mut machine, &pass.output, &read);
        (machine, packed)
    }

    /// Whether any pass may make several rows out of one.
    pub(super) fn fans_out(&self) -> bool {
        let fans_out = |stage: &Stage| match stage {
            Stage::Pass(pass) => {
                self.execute(pass).0.items.iter().any(|item| matches!(item, Item::Loop(_)))
            }
            Stage::Loop { .. } => true,
        };
        self.plan.functions.iter().flat_map(FunctionPlan::stages).any(fans_out)
    }

    fn pass(&self, frame: &Frame, pass: &Pass, in_loop: Option<SiteId>) -> TokenStream {
        let sink = private("sink");
        let Some(grid) = &self.plan.grid else {
            let (machine, packed) = self.execute(pass);
            return self.sweep(frame, pass, in_loop, machine, |printer| {
                let row = self.packed_row(printer, &packed);
                quote!(#sink.push(#row)?;)
            });
        };
        if let Some(table) = Likelihood::of(self.model, grid, pass) {
            return self.likelihood(frame, grid, &table);
        }
        let mut machine = Machine::new(self.model);
        let (lane, values) = self.unpack_run(grid, &mut machine, &pass.input);
        values.into_iter().for_each(|(var, value)| machine.set(var, value));
        machine.weigh(lane);
        machine.run(&pass.steps);
        let [key, lane] = self.pack_run(grid, &mut machine, &pass.output);
        let stretch = machine.stretch(lane);
        self.sweep(frame, pass, in_loop, machine, |printer| {
            let (lane, slope) =
                (printer.value(stretch.first, Word::U32), printer.value(stretch.slope, Word::I32));
            let (key, weights) = (grid.key(printer, key), self.weights(printer, &stretch));
            quote!(#sink.add((#key, #lane, #slope), #weights)?;)
        })
    }

    /// Prints a pass that `machine` has run, around what `innermost` gives to the sink.
    fn sweep(
        &self,
        frame: &Frame,
        pass: &Pass,
        in_loop: Option<SiteId>,
        machine: Machine,
        innermost: impl FnOnce(&mut Printer) -> TokenStream,
    ) -> TokenStream {
        let (declare_fault, report_fault) = self.faults(&machine);
        let (Frame { belief, cursor, .. }, furthest) = (frame, furthest());
        let empty =
            machine.filters.split_last().filter(|_| in_loop.is_none()).map(|(last, earlier)| {
                let (numbers, errors, last) = (
                    0..earlier.len() as u32,
                    earlier.iter().map(|site| self.emptied(*site)),
                    self.emptied(*last),
                );
                let fail = template::fail(
                    &quote!(match #furthest { #(#numbers => #errors,)* _ => #last }),
                );
                quote!(if #cursor.is_empty() { #fail; })
            });
        let mut blamed = in_loop.unwrap_or(frame.function.site);
        for step in &pass.steps {
            step.walk(&mut |step| match step {
                Step::Choose(choice) if blamed == frame.function.site => blamed = choice.site,
                _ => {}
            });
        }
        let full = self.fail(blamed, Cause::Memory);

        let (rows, sink, room) = (rows(), private("sink"), private("room"));
        let nest = Printer::new(self, machine.terms, machine.inputs).nest(
            &machine.items,
            &TokenStream::new(),
            innermost,
        );
        let grid = self.plan.grid.as_ref();
        let keys = grid
            .map(|grid| u64::try_from(grid.keys_of(self.model, &pass.output)).unwrap_or(0))
            .into_iter();
        let settle = grid
            .filter(|_| pass.steps.iter().any(|step| step.any(Step::filters)))
            .map(|_| quote!(#belief.settle(&mut #cursor);));
        quote!({
            #declare_fault
            let mut #furthest = 0_u32;
            let #room = #belief.pass(&mut #cursor, #(#keys as usize,)* |#rows, #sink| { #nest ::core::result::Result::Ok(()) });
            #report_fault
            if #room.is_err() { #full; }
            #settle
            #empty
        };)
    }
}
