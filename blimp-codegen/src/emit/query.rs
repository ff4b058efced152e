//! Prints queries: passes that write no rows.

use blimp_lang::ir::{Query, Question, Scalar};
use blimp_lang::template::{self, private};
use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::nest::{fault, furthest, rows};
use super::scalar::{Printer, Word};
use super::{Emitter, Frame};
use crate::plan::Vars;
use crate::symbolic::{Machine, Miss};

impl Emitter<'_> {
    pub(super) fn query(&self, frame: &Frame, query: &Query, input: &Vars) -> TokenStream {
        if let Some(grid) = self.plan.grid.as_ref().filter(|_| query.question.is_weighted()) {
            return self.weighted_query(frame, grid, query, input);
        }
        let mut machine = Machine::new(self.model);
        for (var, value) in self.unpack(&mut machine, input) {
            machine.set(var, value);
        }
        if let Question::EveryPair(twins) = &query.question {
            for (var, value) in self.unpack(&mut machine, input) {
                twins
                    .iter()
                    .filter(|pair| pair.0 == var)
                    .for_each(|pair| machine.set(pair.1, value));
            }
        }
        machine.run(&query.prelude);
        let value = machine.evaluate(&query.value);
        let mut extreme = None;
        match query.question {
            Question::Known | Question::EveryPair(_) => {
                machine.for_all(value, None, |_| Miss::Refuted)
            }
            Question::Possible => {
                machine.assume(value, None);
                machine.settle();
            }
            Question::Min => extreme = Some((machine.extremes(value, false)[0], quote!(<))),
            _ => extreme = Some((machine.extremes(value, false)[1], quote!(>))),
        }

        let (answer, done) = (private("answer"), syn::Lifetime::new("'__done", Span::mixed_site()));
        let ty = self.model[query.result].ty;
        let all = ty.range(&self.model.enums);
        let ignorant = query.question.ignorance(all);
        // Before any world is seen, the answer is the opposite of knowing nothing.
        let [start, ignorant] =
            [all.lo + all.hi - ignorant, ignorant].map(|value| template::literal(ty, value));
        // A world that is still to come may fail a check.
        let stop = (machine.checks == 0).then(|| quote!(break #done;));
        let settled = quote!(#answer = #ignorant; #stop);
        let (declare_fault, mut report_fault) = self.faults(&machine);
        if !frame.function.fallible && machine.checks > 0 {
            let fault = fault();
            report_fault = quote!(if #fault.0.is_some() { #answer = #ignorant; });
        }
        let nest = Printer::new(self, machine.terms, machine.inputs).nest(&machine.items, &settled, |printer| match extreme {
            Some((end, beyond)) => {
                let (found, primitive) = (private("found"), template::primitive(ty));
                let end = printer.value(end, if ty == Scalar::Bool { Word::Bool } else { printer.common(&[end]) });
                quote!(let #found = #end as #primitive; if #found #beyond #answer { #answer = #found; })
            }
            None if query.question == Question::Possible => settled.clone(),
            None => TokenStream::new(),
        });
        let (Frame { belief, cursor, .. }, rows, furthest) = (frame, rows(), furthest());
        quote!({
            #declare_fault
            let (#rows, mut #answer, mut #furthest) = (#belief.rows(&#cursor), #start, 0_u32);
            #done: { #nest };
            #report_fault
            #answer
        })
    }
}
