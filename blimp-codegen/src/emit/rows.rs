//! The types of a row, and the packing of variables into it.

use std::ops::Range;

use blimp_lang::ir::{Interval, Var};
use blimp_lang::template::{self, private};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::Emitter;
use super::scalar::{Printer, Word};
use crate::plan::{Slot, Vars};
use crate::symbolic::{Input, Machine, Term};

/// The bits of a word of the key.
const WORD: u32 = u32::BITS;

fn unsigned(bits: u32) -> TokenStream {
    match bits {
        0 => quote!(()),
        1..=8 => quote!(u8),
        9..=16 => quote!(u16),
        _ => quote!(u32),
    }
}

/// The part of `bits` that lies in each word that it touches: the word, and the bits.
fn by_word(bits: Range<u32>) -> impl Iterator<Item = (u32, Range<u32>)> {
    let words = bits.start / WORD..bits.end.div_ceil(WORD);
    let parts =
        words.map(move |word| (word, bits.start.max(word * WORD)..bits.end.min((word + 1) * WORD)));
    parts.filter(|part| !part.1.is_empty())
}

/// The mask of `bits` within their word.
fn mask(bits: &Range<u32>) -> u32 {
    (u32::MAX >> (WORD - bits.len() as u32)) << (bits.start % WORD)
}

pub(super) fn row(level: usize) -> syn::Ident {
    private(&format!("row{level}"))
}

/// The values that a pass leaves in a row.
pub(super) struct Packed {
    /// The bits of the key, and their value, or `None` if they are those of the row that was read.
    key: Vec<(Range<u32>, Option<Term>)>,
    lane: Option<[Term; 2]>,
}

impl Emitter<'_> {
    fn words(&self) -> u32 {
        self.plan.layout.key_bits.div_ceil(WORD)
    }

    pub(super) fn storage(&self) -> TokenStream {
        if let Some(grid) = &self.plan.grid {
            return self.distribution(grid);
        }
        let (rt, layout, words) = (&self.rt, &self.plan.layout, self.words() as usize);
        let key = if words > 1 { quote!([u32; #words]) } else { unsigned(layout.key_bits) };
        let (lane, rows) = (unsigned(layout.lane_bits), layout.rows);
        let memory = self.memory.clone().unwrap_or_else(|| quote!(#rt::DEFAULT_MEMORY));
        let capacity = quote!({ #rt::capacity::<#key, #lane>(#memory, #rows) });
        match &self.heap {
            Some(heap) => quote!(#heap::HeapBelief<#key, #lane, #capacity, #rows>),
            None if self.single => quote!(#rt::Single<#key, #lane, #capacity>),
            None => quote!(#rt::Belief<#key, #lane, #capacity>),
        }
    }

    /// A key, from a `u32` for each word, least significant first. Keys sort by their first element.
    fn key(&self, words: Vec<TokenStream>) -> TokenStream {
        let ty = unsigned(self.plan.layout.key_bits);
        match &words[..] {
            [] => quote!(()),
            [word] => quote!((#word) as #ty),
            _ => {
                let words = words.iter().rev();
                quote!([#(#words),*])
            }
        }
    }

    pub(super) fn key_mask(&self, bits: Range<u32>) -> TokenStream {
        let word = |word| {
            by_word(bits.clone()).find(|part| part.0 == word).map_or(0, |part| mask(&part.1))
        };
        self.key((0..self.words()).map(word).map(|mask| quote!(#mask)).collect())
    }

    fn word(&self, key: &TokenStream, word: u32) -> TokenStream {
        let index = (self.words() - 1 - word) as usize;
        if self.words() > 1 { quote!(#key[#index]) } else { quote!((#key as u32)) }
    }

    /// `bits` of `key`, which are within one word, as a `u32`.
    pub(super) fn bits_of(&self, key: &TokenStream, bits: &Range<u32>) -> TokenStream {
        let (word, shift) = (self.word(key, bits.start / WORD), bits.start % WORD);
        let mask = mask(bits) >> shift;
        quote!(((#word >> #shift) & #mask))
    }

    /// The row whose variables have these distances from the starts of their ranges, as `i128`s.
    pub(super) fn row_of(&self, values: &[(Var, [TokenStream; 2])]) -> TokenStream {
        let mut words = vec![quote!(0_u32); self.words() as usize];
        let (rt, ty) = (&self.rt, unsigned(self.plan.layout.lane_bits));
        let mut ends = [(); 2].map(|()| quote!(<#ty as ::core::default::Default>::default()));
        for (var, [lo, hi]) in values {
            let Some(bits) = self.key_bits(*var) else {
                ends = [quote!(#lo as #ty), quote!(#hi as #ty)];
                continue;
            };
            for (word, part) in by_word(bits.clone()) {
                let (down, up) = (part.start - bits.start, part.start % WORD);
                words[word as usize].extend(quote!(| ((#lo >> #down) as u32) << #up));
            }
        }
        let (key, [lo, hi]) = (self.key(words), ends);
        quote!(#rt::Row { key: #key, lo: #lo, hi: #hi })
    }

    pub(super) fn key_bits(&self, var: Var) -> Option<Range<u32>> {
        let Slot::Key(start) = self.plan.layout.slots[&var] else { return None };
        Some(start..start + self.model[var].range.bits())
    }

    /// The value of a hidden field in a stored world, as an `i128`.
    pub(super) fn stored(&self, var: Var) -> TokenStream {
        let (key, lane, lo) =
            (template::key(), template::lane(), Literal::i128_suffixed(self.model[var].range.lo));
        if let Some(grid) = &self.plan.grid {
            let digit = grid.digit(var, &quote!(#key)).unwrap_or(quote!(#lane));
            return quote!((#digit as i128).wrapping_add(#lo));
        }
        let Some(bits) = self.key_bits(var) else {
            return quote!((#lane as i128).wrapping_add(#lo));
        };
        let parts = by_word(bits.clone()).map(|(_, part)| {
            let (value, shift) = (self.bits_of(&quote!(#key), &part), part.start - bits.start);
            quote!(((#value as i128) << #shift))
        });
        quote!((0_i128 #(| #parts)*).wrapping_add(#lo))
    }

    /// Opens a loop over the rows, and returns the value of each of `vars` in one.
    pub(super) fn unpack(&self, machine: &mut Machine, vars: &Vars) -> Vec<(Var, Term)> {
        if let Some(grid) = &self.plan.grid {
            return self.unpack_run(grid, machine, vars).1;
        }
        let level = machine.open_rows();
        let each = |&var: &Var| {
            let range = self.model[var].range;
            let distances = Interval::new(0, range.hi - range.lo);
            let Some(bits) = self.key_bits(var) else {
                let [lo, hi] = [false, true].map(|high| {
                    let end = machine.input(Input::Lane { level, high }, distances);
                    machine.terms.plus(end, range.lo)
                });
                return (var, machine.interval(lo, hi, range));
            };
            let part = |(_, part): (u32, Range<u32>)| {
                let (shift, width) = (part.start - bits.start, part.len() as u32);
                let values = Interval::new(0, (distances.hi >> shift).min((1 << width) - 1));
                (
                    machine.input(Input::Key { level, start: part.start, bits: width }, values),
                    1 << shift,
                )
            };
            let parts: Vec<_> = by_word(bits.clone()).map(part).collect();
            let value = machine.terms.sum(range.lo, &parts);
            (var, machine.terms.within(value, range, level))
        };
        vars.iter().map(each).collect()
    }

    /// Finds the row for the worlds in hand. `read` is what [`Self::unpack`] gave.
    pub(super) fn pack(&self, machine: &mut Machine, vars: &Vars, read: &[(Var, Term)]) -> Packed {
        let mut packed = Packed { key: Vec::new(), lane: None };
        // The most significant first, so that rows come out in order.
        let mut keyed: Vec<_> =
            vars.iter().filter_map(|var| Some((self.key_bits(*var)?, *var))).collect();
        keyed.sort_by_key(|entry| std::cmp::Reverse(entry.0.start));
        for (bits, var) in keyed {
            let value = machine.get(var);
            let value = machine.scalar(value);
            let distance = machine.terms.plus(value, -self.model[var].range.lo);
            packed.key.push((bits, Some(distance).filter(|_| !read.contains(&(var, value)))));
            machine.set(var, value);
            machine.settle();
        }
        for &var in vars.iter().filter(|var| self.key_bits(**var).is_none()) {
            let value = machine.get(var);
            packed.lane = Some(
                machine
                    .extremes(value, true)
                    .map(|end| machine.terms.plus(end, -self.model[var].range.lo)),
            );
        }
        packed
    }

    pub(super) fn packed_row(&self, printer: &mut Printer, packed: &Packed) -> TokenStream {
        let (rt, old) = (&self.rt, row(1));
        let word = |word| {
            let (mut kept, mut parts) = (0, Vec::new());
            for (bits, value) in &packed.key {
                let Some((_, part)) = by_word(bits.clone()).find(|part| part.0 == word) else {
                    continue;
                };
                let (down, up) = (part.start - bits.start, part.start % WORD);
                match value {
                    None => kept |= mask(&part),
                    Some(value) if down == 0 => {
                        let value = printer.value(*value, Word::U32);
                        parts.push(quote!((#value << #up)));
                    }
                    Some(value) => {
                        let value = printer
                            .value(*value, if bits.len() > 64 { Word::I128 } else { Word::U64 });
                        parts.push(quote!(((#value >> #down) as u32)));
                    }
                }
            }
            let old = self.word(&quote!(#old.key), word);
            quote!((#old & #kept) #(| #parts)*)
        };
        let key = self.key((0..self.words()).map(word).collect());
        let ty = unsigned(self.plan.layout.lane_bits);
        let [lo, hi] = match packed.lane {
            _ if self.plan.layout.lane_bits == 0 => [quote!(()), quote!(())],
            None => [quote!(0), quote!(0)],
            Some(ends) => {
                ends.map(|end| printer.value(end, Word::U32)).map(|end| quote!(#end as #ty))
            }
        };
        quote!(#rt::Row { key: #key, lo: #lo, hi: #hi })
    }
}
