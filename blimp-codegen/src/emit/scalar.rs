//! Prints scalar terms, each once, in the narrowest type and the outermost loop that will do.
//!
//! Nothing here can panic: sums wrap, which gives the right result because the result fits.

use std::collections::HashSet;

use blimp_lang::ir::{Binary, Interval, Scalar, TableId, Unary};
use blimp_lang::template::{self, private};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::Emitter;
use super::rows::row;
use crate::symbolic::{Input, Node, Term, Terms};

/// A type that terms are computed in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Word {
    Bool,
    I32,
    U32,
    I64,
    U64,
    I128,
}

impl Word {
    const INTEGERS: [(Self, Interval); 4] = [
        (Self::I32, Interval::new(i32::MIN as i128, i32::MAX as i128)),
        (Self::U32, Interval::new(0, u32::MAX as i128)),
        (Self::I64, Interval::new(i64::MIN as i128, i64::MAX as i128)),
        (Self::U64, Interval::new(0, u64::MAX as i128)),
    ];

    /// The narrowest integer type that has all of `range`.
    pub fn holding(range: Interval) -> Self {
        Self::INTEGERS.iter().find(|word| range.within(word.1)).map_or(Self::I128, |word| word.0)
    }

    /// The low bits of `value`, as a literal.
    fn literal(self, value: i128) -> TokenStream {
        let literal = match self {
            Self::Bool => return (value != 0).to_token_stream(),
            Self::I32 => Literal::i32_suffixed(value as i32),
            Self::U32 => Literal::u32_suffixed(value as u32),
            Self::I64 => Literal::i64_suffixed(value as i64),
            Self::U64 => Literal::u64_suffixed(value as u64),
            Self::I128 => Literal::i128_suffixed(value),
        };
        quote!((#literal))
    }
}

impl ToTokens for Word {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Bool => quote!(bool),
            Self::I32 => quote!(i32),
            Self::U32 => quote!(u32),
            Self::I64 => quote!(i64),
            Self::U64 => quote!(u64),
            Self::I128 => quote!(i128),
        });
    }
}

pub(super) fn first(level: usize) -> syn::Ident {
    private(&format!("first{level}"))
}

pub(super) fn last(level: usize) -> syn::Ident {
    private(&format!("last{level}"))
}

pub(super) struct Printer<'a> {
    pub emitter: &'a Emitter<'a>,
    pub terms: Terms<'a>,
    inputs: Vec<Input>,
    /// The statements so far of each open loop, after those that come before any.
    pub levels: Vec<TokenStream>,
    named: HashSet<Term>,
    tables: HashSet<TableId>,
}

impl<'a> Printer<'a> {
    pub fn new(emitter: &'a Emitter<'a>, terms: Terms<'a>, inputs: Vec<Input>) -> Self {
        Self {
            emitter,
            terms,
            inputs,
            levels: vec![TokenStream::new()],
            named: HashSet::new(),
            tables: HashSet::new(),
        }
    }

    pub fn push(&mut self, statements: TokenStream) {
        self.levels.last_mut().into_iter().for_each(|level| level.extend(statements.clone()));
    }

    /// The type that `term` is kept in.
    pub fn word(&self, term: Term) -> Word {
        let range = self.terms[term].range;
        if range.within(Interval::BOOL) { Word::Bool } else { Word::holding(range) }
    }

    /// The narrowest integer type that has every value of `terms`.
    pub fn common(&self, terms: &[Term]) -> Word {
        Word::holding(
            terms.iter().map(|term| self.terms[*term].range).fold(Interval::BOOL, Interval::hull),
        )
    }

    /// The low bits of `term`, as a `word`.
    pub fn value(&mut self, term: Term, word: Word) -> TokenStream {
        if let Some(value) = self.terms.as_constant(term) {
            return word.literal(value);
        }
        self.name_all(term);
        let name = private(&format!("t{}", term.0));
        convert(quote!(#name), self.word(term), word)
    }

    /// Gives `term` and all below it a `let`. It does not recurse, as terms can be very deep.
    fn name_all(&mut self, term: Term) {
        let mut open = vec![(term, false)];
        while let Some((term, ready)) = open.pop() {
            if self.named.contains(&term) || self.terms.as_constant(term).is_some() {
                continue;
            }
            if !ready {
                open.push((term, true));
                open.extend(self.operands(term).into_iter().map(|operand| (operand, false)));
                continue;
            }
            let (code, word) = self.compute(term);
            let (name, own) = (private(&format!("t{}", term.0)), self.word(term));
            let code = convert(code, word, own);
            let level = self.terms[term].level.min(self.levels.len() - 1);
            self.levels[level].extend(quote!(let #name: #own = #code;));
            self.named.insert(term);
        }
    }

    /// `a` and `b` such that `sum` is `a - b`, which is cheaper to compare than to compute.
    fn sides(&mut self, sum: Term) -> [Term; 2] {
        let (constant, factors) = self.terms.parts(sum);
        let (up, down): (Vec<_>, Vec<_>) = factors.into_iter().partition(|factor| factor.1 > 0);
        let left = self.terms.sum(if up.is_empty() { constant } else { 0 }, &up);
        let right = self.terms.sum(
            if up.is_empty() { 0 } else { -constant },
            &down.iter().map(|(term, by)| (*term, -by)).collect::<Vec<_>>(),
        );
        [left, right]
    }

    fn operands(&mut self, term: Term) -> Vec<Term> {
        match self.terms[term].node {
            Node::NonNegative(sum) | Node::Zero(sum) => self.sides(sum).to_vec(),
            ref node => node.operands(),
        }
    }

    /// An expression for `term`, and its type.
    fn compute(&mut self, term: Term) -> (TokenStream, Word) {
        let (rt, range) = (&self.emitter.rt, self.terms[term].range);
        let (own, integer) = (self.word(term), Word::holding(range));
        match self.terms[term].node.clone() {
            Node::Input(input) => self.input(self.inputs[input], own, integer),
            Node::Sum(constant, factors) => {
                let mut code = (constant != 0).then(|| integer.literal(constant));
                for (part, factor) in factors {
                    let (part, size) = (self.value(part, integer), integer.literal(factor.abs()));
                    let product =
                        if factor.abs() == 1 { part } else { quote!(#part.wrapping_mul(#size)) };
                    code = Some(match (code, factor > 0) {
                        (None, true) => product,
                        (None, false) => quote!(#product.wrapping_neg()),
                        (Some(code), true) => quote!(#code.wrapping_add(#product)),
                        (Some(code), false) => quote!(#code.wrapping_sub(#product)),
                    });
                }
                (code.unwrap_or_default(), integer)
            }
            node @ (Node::NonNegative(sum) | Node::Zero(sum)) => {
                let sides = self.sides(sum);
                let word = if sides.iter().all(|side| self.word(*side) == Word::Bool) {
                    Word::Bool
                } else {
                    self.common(&sides)
                };
                let [left, right] = sides.map(|side| self.value(side, word));
                (
                    if matches!(node, Node::Zero(_)) {
                        quote!((#left == #right))
                    } else {
                        quote!((#left >= #right))
                    },
                    Word::Bool,
                )
            }
            Node::Not(inner) => {
                let inner = self.value(inner, Word::Bool);
                (quote!((!#inner)), Word::Bool)
            }
            Node::All(parts) => {
                let parts: Vec<_> =
                    parts.into_iter().map(|part| self.value(part, Word::Bool)).collect();
                (quote!((#(#parts)&*)), Word::Bool)
            }
            Node::Select(test, yes, no) => {
                let (test, yes, no) =
                    (self.value(test, Word::Bool), self.value(yes, own), self.value(no, own));
                (quote!((if #test { #yes } else { #no })), own)
            }
            Node::Within(inner, ..) => (self.value(inner, integer), integer),
            Node::Unary(Unary::Wrap(ty), inner) => {
                // `usize` has 64 bits in a model, whatever the target.
                let ty = format_ident!("{}{}", if ty.is_signed() { 'i' } else { 'u' }, ty.bits());
                let inner = self.value(inner, self.common(&[inner]));
                (quote!((#inner as #ty as #integer)), integer)
            }
            Node::Unary(_, inner) => {
                let narrow = self.terms[inner].range.within(Word::INTEGERS[1].1);
                let inner = self.value(inner, if narrow { Word::U32 } else { Word::U64 });
                (quote!(#inner.count_ones()), Word::U32)
            }
            Node::Binary(op, a, b) => self.binary(term, op, a, b),
            Node::Lookup(table, index) => {
                let (name, index) = (self.table(table), self.value(index, self.common(&[index])));
                let fallback = integer.literal(self.terms.model[table].at(0));
                (
                    quote!(#name.get(#rt::index(#index)).map_or(#fallback, |cell| *cell as #integer)),
                    integer,
                )
            }
            Node::Foreign(table, indices) => {
                let indices: Vec<_> = indices
                    .into_iter()
                    .map(|index| self.value(index, self.common(&[index])))
                    .collect();
                let table = template::foreign(table);
                (
                    quote!((#table.as_ref().and_then(|read| read([#(#rt::index(#indices)),*])).unwrap_or(0) as #integer)),
                    integer,
                )
            }
            // The machine makes a term scalar before it asks for its value.
            Node::Axis(_) => (
                quote!(::core::compile_error!(
                    "blimp left an axis in its output: please report this model"
                )),
                own,
            ),
        }
    }

    fn input(&self, input: Input, own: Word, integer: Word) -> (TokenStream, Word) {
        let code = match input {
            Input::Register(var) if self.terms.model[var].ty == Scalar::Bool => {
                return (template::register(var).to_token_stream(), own);
            }
            Input::Register(var) => template::register(var).to_token_stream(),
            Input::Key { level, start, bits } => {
                let row = row(level);
                self.emitter.bits_of(&quote!(#row.key), &(start..start + bits))
            }
            Input::Place(level) => {
                let row = row(level);
                quote!(#row.key)
            }
            Input::Lane { level, high } => {
                let row = row(level);
                if high { quote!(#row.hi) } else { quote!(#row.lo) }
            }
            Input::First(level) => first(level).to_token_stream(),
            Input::Last(level) => last(level).to_token_stream(),
        };
        (quote!((#code as #integer)), integer)
    }

    fn binary(&mut self, term: Term, op: Binary, a: Term, b: Term) -> (TokenStream, Word) {
        use Binary as B;
        let range = self.terms[term].range;
        let saturates = range.magnitude() == i128::MAX;
        let word = match op {
            B::MulLow | B::PowLow => Word::U64,
            B::Add | B::Sub | B::Mul | B::Pow | B::Shl if saturates => Word::I128,
            B::Add | B::Sub | B::Mul | B::Pow | B::And | B::Or | B::Xor => Word::holding(range),
            B::Shl | B::Shr => {
                let reach = Interval::point(if self.terms[b].range.hi >= 32 { 1 << 32 } else { 0 });
                Word::holding(range.hull(self.terms[a].range).hull(reach))
            }
            _ => self.common(&[term, a, b]),
        };
        let x = self.value(a, word);
        if let B::Shl | B::Shr | B::Pow | B::PowLow = op {
            let most = if matches!(op, B::Shl | B::Shr) { 63 } else { u32::MAX.into() };
            let (zero, most) = (self.terms.constant(0), self.terms.constant(most));
            let raised = self.terms.binary(B::Max, b, zero);
            let count = self.terms.binary(B::Min, raised, most);
            let n = self.value(count, Word::U32);
            let code = match op {
                B::Shr => quote!(#x.wrapping_shr(#n)),
                B::Shl if saturates => quote!(#x.saturating_mul(1_i128.wrapping_shl(#n))),
                B::Shl => quote!(#x.wrapping_shl(#n)),
                B::Pow if saturates => quote!(#x.saturating_pow(#n)),
                _ => quote!(#x.wrapping_pow(#n)),
            };
            return (code, word);
        }
        let y = self.value(b, word);
        let code = match op {
            B::Eq => return (quote!((#x == #y)), Word::Bool),
            B::Le => return (quote!((#x <= #y)), Word::Bool),
            B::Add if saturates => quote!(#x.saturating_add(#y)),
            B::Sub if saturates => quote!(#x.saturating_sub(#y)),
            B::Mul if saturates => quote!(#x.saturating_mul(#y)),
            B::Add => quote!(#x.wrapping_add(#y)),
            B::Sub => quote!(#x.wrapping_sub(#y)),
            B::Div => quote!(#x.checked_div(#y).unwrap_or(0)),
            B::Rem => quote!(#x.checked_rem(#y).unwrap_or(0)),
            B::DivEuclid => quote!(#x.checked_div_euclid(#y).unwrap_or(0)),
            B::RemEuclid => quote!(#x.checked_rem_euclid(#y).unwrap_or(0)),
            B::And => quote!((#x & #y)),
            B::Or => quote!((#x | #y)),
            B::Xor => quote!((#x ^ #y)),
            B::Min => quote!((if #x <= #y { #x } else { #y })),
            B::Max => quote!((if #x >= #y { #x } else { #y })),
            _ => quote!(#x.wrapping_mul(#y)),
        };
        (code, word)
    }

    /// The name of a table, which is declared on first use, in the narrowest type.
    fn table(&mut self, id: TableId) -> syn::Ident {
        let (name, table) = (private(&format!("cells{}", id.0)), &self.terms.model[id]);
        if self.tables.insert(id) {
            let types = ["u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64"]
                .into_iter()
                .filter_map(blimp_lang::ir::IntType::named);
            let ty = types
                .into_iter()
                .find(|ty| table.range.within(ty.range()))
                .map_or(quote!(i128), |ty| template::primitive(Scalar::Int(ty)));
            let (cells, len) =
                (table.cells.iter().map(|cell| Literal::i128_unsuffixed(*cell)), table.cells.len());
            self.levels[0].extend(quote!(let #name: &[#ty; #len] = &[#(#cells),*];));
        }
        name
    }
}

fn convert(code: TokenStream, from: Word, to: Word) -> TokenStream {
    match to {
        _ if from == to => code,
        Word::Bool => quote!((#code != 0)),
        _ => quote!((#code as #to)),
    }
}
