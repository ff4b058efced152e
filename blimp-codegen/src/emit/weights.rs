//! Prints what passes and queries do with weights.

use blimp_lang::ir::{Interval, Query, Question, RealType, Role, Scalar};
use blimp_lang::template::{self, private};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::nest::{fault, furthest, rows};
use super::rows::row;
use super::scalar::{Printer, Word};
use super::{Emitter, Frame};
use crate::plan::{Grid, Likelihood, Vars, approximate};
use crate::symbolic::{Factor, Machine, Stretch};

/// The most values whose weights `most_likely` holds on the stack at once.
const WINDOW: u128 = 256;

impl Emitter<'_> {
    /// `chance` as a factor, which is 0 only if it is.
    fn factor(&self, chance: f64) -> TokenStream {
        let literal = match self.weight_type() {
            RealType::F64 => Literal::f64_suffixed(chance),
            RealType::F32 if chance == 0.0 => Literal::f32_suffixed(0.0),
            RealType::F32 => Literal::f32_suffixed((chance as f32).max(f32::MIN_POSITIVE)),
            RealType::Fixed => {
                let shift = (-chance.log2()).ceil().clamp(0.0, 255.0) as u8;
                let digits = (chance * 2_f64.powi(31 + i32::from(shift))).round() as u32;
                let (rt, digits) = (&self.rt, digits.max((chance > 0.0).into()));
                return quote!(#rt::Scale(#digits, #shift));
            }
        };
        quote!(#literal)
    }

    /// A `&'static` array of factors.
    fn factors(&self, chances: impl Iterator<Item = f64>) -> TokenStream {
        let factors = chances.map(|chance| self.factor(chance));
        quote!((const { &[#(#factors),*] }))
    }

    /// The arguments for the weights of `stretch`: a slice, and a factor.
    pub(super) fn weights(&self, printer: &mut Printer, stretch: &Stretch) -> TokenStream {
        let (rt, weight) = (&self.rt, self.weight());
        let (weight, mut known, mut factors) = (quote!(<#weight as #rt::Weight>), 1.0, Vec::new());
        for factor in &stretch.factors {
            match *factor {
                Factor::Share(count) => match printer.terms.as_constant(count) {
                    Some(count) => known /= count.max(1) as f64,
                    None => {
                        let count = printer.value(count, Word::U64);
                        factors.push(quote!(#weight::share(#count)));
                    }
                },
                Factor::Cell(odds, index) => {
                    let table = self.factors(self.model[odds].cells.iter().map(approximate));
                    let index = printer.value(index, Word::U32);
                    factors.push(
                        quote!(#table.get(#index as usize).map_or(#weight::CERTAIN, |cell| *cell)),
                    );
                }
            }
        }
        factors.extend((known < 1.0 || factors.is_empty()).then(|| self.factor(known)));
        let factor = factors.into_iter().reduce(|all, one| quote!(#weight::both(#all, #one)));
        let (row, [lo, hi]) = (row(1), stretch.from.map(|end| printer.value(end, Word::U32)));
        quote!(#row.part(#lo, #hi), #factor)
    }

    /// Statements that weigh the belief by a table.
    pub(super) fn likelihood(&self, frame: &Frame, grid: &Grid, table: &Likelihood) -> TokenStream {
        let (Frame { belief, cursor, .. }, key, start) = (frame, private("key"), private("start"));
        let index = table.by.iter().fold(quote!(0_usize), |index, var| {
            let range = self.model[*var].range;
            let (count, lo, register) =
                (range.count() as usize, range.lo, template::register(*var));
            let digit = match self.model[*var].role {
                Role::Register => quote!((#register as i128).wrapping_sub(#lo)),
                _ => grid.digit(*var, &quote!(#key)).unwrap_or_default(),
            };
            quote!(#index.wrapping_mul(#count).wrapping_add(#digit as usize))
        });
        let (width, zeros) = (table.width, table.cells.contains(&0.0));
        let cells = self.factors(table.cells.iter().copied());
        let fail = template::fail(&self.emptied(table.site));
        quote! {
            #belief.weigh(&mut #cursor, #zeros, |#key| {
                let #start = #index.wrapping_mul(#width);
                #cells.get(#start..#start.wrapping_add(#width)).unwrap_or_default()
            });
            #belief.settle(&mut #cursor);
            if #cursor.is_empty() { #fail; }
        }
    }

    /// `prob`, `mean` or `most_likely`.
    pub(super) fn weighted_query(
        &self,
        frame: &Frame,
        grid: &Grid,
        query: &Query,
        input: &Vars,
    ) -> TokenStream {
        let mut machine = Machine::new(self.model);
        let (lane, values) = self.unpack_run(grid, &mut machine, input);
        values.into_iter().for_each(|(var, value)| machine.set(var, value));
        machine.weigh(lane);
        machine.run(&query.prelude);
        let mut value = machine.evaluate(&query.value);
        if query.question == Question::Probability {
            value = machine.scalar(value);
        }
        let stretch = machine.stretch(value);

        let (rt, weight, tally) = (&self.rt, self.weight(), private("tally"));
        let window = self.model[query.result].range.count().min(WINDOW) as usize;
        let (kind, again, ty) = match (&query.question, self.model[query.result].ty) {
            (Question::Probability, Scalar::Real(ty)) => {
                (quote!(Chance::<#weight>), None, Some(ty))
            }
            (_, Scalar::Real(ty)) => (quote!(Mean::<#weight>), None, Some(ty)),
            _ => (
                quote!(Mode::<#weight, #window>),
                Some(quote!(if #tally.again() { continue; })),
                None,
            ),
        };
        let ty = ty.map(|ty| template::real(ty, rt)).into_iter();
        let (declare_fault, mut report_fault) = self.faults(&machine);
        if !frame.function.fallible && machine.checks > 0 {
            let fault = fault();
            report_fault = quote!(if #fault.0.is_some() { #tally = #rt::#kind::NONE; });
        }
        let innermost = |printer: &mut Printer| {
            let slope = printer.value(stretch.slope, Word::I64);
            let word = match query.question {
                Question::Probability => Word::Bool,
                Question::MostLikely => Word::U64,
                _ => Word::holding(printer.terms[stretch.first].range.hull(Interval::BOOL)),
            };
            let (first, weights) =
                (printer.value(stretch.first, word), self.weights(printer, &stretch));
            let values = if word == Word::Bool { first } else { quote!((#first, #slope)) };
            quote!(#tally.add(#values, #weights);)
        };
        let nest = Printer::new(self, machine.terms, machine.inputs).nest(
            &machine.items,
            &TokenStream::new(),
            innermost,
        );
        let (Frame { belief, cursor, .. }, rows, furthest) = (frame, rows(), furthest());
        quote!({
            #declare_fault
            let (#rows, mut #tally, mut #furthest) = (#belief.rows(&#cursor), #rt::#kind::NONE, 0_u32);
            loop { #nest #again break; }
            #report_fault
            #tally.answer #(::<#ty>)* ()
        })
    }
}
