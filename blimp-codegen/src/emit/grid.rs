//! The type of a probabilistic belief, and the place of each world in it.

use blimp_lang::ir::{Binary, Interval, RealType, Var};
use blimp_lang::template;
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::Emitter;
use super::scalar::{Printer, Word};
use crate::plan::{Digit, Grid, Vars};
use crate::symbolic::{Input, Machine, Term};

/// The bytes of a sparse belief, unless `memory` is given.
const SPARSE_MEMORY: usize = 1 << 16;

impl Grid {
    /// The type of a key.
    pub(super) fn key_type(&self) -> TokenStream {
        match self.keys {
            ..=0xffff_ffff => quote!(u32),
            0x1_0000_0000..=0xffff_ffff_ffff_ffff => quote!(u64),
            _ => quote!(u128),
        }
    }

    /// The digit `var` of `key`, which has [that type](Self::key_type).
    pub(super) fn digit(&self, var: Var, key: &TokenStream) -> Option<TokenStream> {
        let Digit::Key { stride, radix } = self.digits[&var] else { return None };
        let [stride, radix] = [stride, radix].map(Literal::u128_unsuffixed);
        Some(quote!((#key / #stride % #radix)))
    }

    /// `key`, as [that type](Self::key_type).
    pub(super) fn key(&self, printer: &mut Printer, key: Term) -> TokenStream {
        let word = Word::holding(Interval::new(0, self.keys.min(Self::MOST_KEYS) as i128 - 1));
        let (key, ty) = (printer.value(key, word), self.key_type());
        quote!((#key as #ty))
    }
}

impl Emitter<'_> {
    pub(super) fn weight_type(&self) -> RealType {
        self.model.weight.unwrap_or_default()
    }

    pub(super) fn weight(&self) -> TokenStream {
        template::real(self.weight_type(), &self.rt)
    }

    pub(super) fn distribution(&self, grid: &Grid) -> TokenStream {
        let (rt, weight, key) = (&self.rt, self.weight(), grid.key_type());
        let cells = |keys: u128| u64::try_from(keys.saturating_mul(grid.lane)).unwrap_or(u64::MAX);
        let (state, work) = (
            if self.model.controller.is_some() { cells(grid.state_keys) } else { 0 },
            cells(grid.keys),
        );
        let all = work.saturating_mul(2).saturating_add(state);
        let given = self.memory.clone();
        let dense = match &given {
            Some(memory) => quote!(#rt::is_dense::<#weight>(#memory, #all)),
            None if grid.dense => quote!(true),
            None => quote!(false),
        };
        // By default there is room for all that the fields can be, twice over, if that is not vast.
        let least = Some(state).filter(|state| *state <= 1 << 18).unwrap_or(0) as usize * 2;
        let room = match given {
            Some(memory) => quote!(#rt::room::<#weight, #key>(#memory, #work)),
            None => {
                quote!({ let room = #rt::room::<#weight, #key>(#SPARSE_MEMORY, #work); if room < #least { #least } else { room } })
            }
        };
        if let Some(heap) = &self.heap {
            return quote!(#heap::HeapDistribution<#weight, #key, { if #dense { 0 } else { #room } }, #work, #all>);
        }
        let sizes = [cells(1), state, work]
            .map(|cells| quote!({ if #dense { #cells as usize } else { 0 } }));
        quote!(#rt::Distribution<#weight, #key, #(#sizes,)* { if #dense { 0 } else { #room } }>)
    }

    /// Opens a loop over the runs, and returns the lane, and the value of each of `vars` in one.
    pub(super) fn unpack_run(
        &self,
        grid: &Grid,
        machine: &mut Machine,
        vars: &Vars,
    ) -> (Term, Vec<(Var, Term)>) {
        let level = machine.open_rows();
        let count = |var: &Var| self.model[*var].range.count();
        let in_lane = vars.iter().find(|var| grid.digits[var] == Digit::Lane);
        let lanes = Interval::new(0, in_lane.map_or(grid.lane, count) as i128 - 1);
        let [lo, hi] = [false, true].map(|high| machine.input(Input::Lane { level, high }, lanes));
        let lane = machine.interval(lo, hi, lanes);
        let key = machine.input(
            Input::Place(level),
            Interval::new(0, grid.keys.min(Grid::MOST_KEYS) as i128 - 1),
        );
        let each = |&var: &Var| {
            let (range, terms) = (self.model[var].range, &mut machine.terms);
            let Digit::Key { stride, radix } = grid.digits[&var] else {
                return (var, terms.plus(lane, range.lo));
            };
            let digit = [(Binary::Div, stride), (Binary::Rem, radix)].into_iter().fold(
                key,
                |key, (op, by)| {
                    let by = terms.constant(by.min(Grid::MOST_KEYS) as i128);
                    terms.binary(op, key, by)
                },
            );
            let value = terms.plus(digit, range.lo);
            (var, terms.within(value, range, level))
        };
        (lane, vars.iter().map(each).collect())
    }

    /// The key and the lane of the worlds in hand.
    pub(super) fn pack_run(&self, grid: &Grid, machine: &mut Machine, vars: &Vars) -> [Term; 2] {
        let [mut key, mut lane] = [0, 0].map(|zero| machine.terms.constant(zero));
        for var in vars {
            let value = machine.get(*var);
            let distance = machine.terms.plus(value, -self.model[*var].range.lo);
            let Digit::Key { stride, .. } = grid.digits[var] else {
                lane = distance;
                continue;
            };
            let distance = machine.scalar(distance);
            key =
                machine.terms.sum(0, &[(key, 1), (distance, stride.min(Grid::MOST_KEYS) as i128)]);
        }
        [key, lane]
    }
}
