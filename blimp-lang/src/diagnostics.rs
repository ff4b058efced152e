//! Compile errors, collected so that all of them are shown at once.

use proc_macro2::{LineColumn, Span, TokenStream};
use quote::{ToTokens, quote_spanned};

/// A stretch of the user's tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct At {
    pub first: Span,
    pub last: Span,
}

impl At {
    pub fn of(syntax: &impl ToTokens) -> Self {
        let mut spans = syntax.to_token_stream().into_iter().map(|t| t.span());
        let first = spans.next().unwrap_or_else(Span::call_site);
        let last = spans.last().unwrap_or(first);
        Self { first, last }
    }

    /// The first token of an item, after its attributes.
    pub fn head_of(item: &impl ToTokens) -> Self {
        let mut tokens = item.to_token_stream().into_iter();
        Self::of(&tokens.find(|token| matches!(token, proc_macro2::TokenTree::Ident(_))))
    }

    pub fn line(self) -> usize {
        self.first.start().line
    }

    pub fn extent(self) -> (LineColumn, LineColumn) {
        (self.first.start(), self.last.end())
    }
}

/// All that is wrong with a macro's input.
#[derive(Debug, Default)]
pub struct Diagnostics {
    errors: Vec<(At, String)>,
}

impl Diagnostics {
    pub(crate) fn error(&mut self, syntax: &impl ToTokens, message: impl Into<String>) {
        self.error_at(At::of(syntax), message);
    }

    /// Inlining and unrolling visit the same tokens many times, so repeats are dropped.
    pub(crate) fn error_at(&mut self, at: At, message: impl Into<String>) {
        let message = message.into();
        let repeats =
            |(other, text): &(At, String)| *text == message && other.extent() == at.extent();
        if !self.errors.iter().any(repeats) {
            self.errors.push((at, message));
        }
    }

    /// Unwraps the result of a parser, keeping its errors.
    pub(crate) fn parsed<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        let keep = |errors: syn::Error| {
            for error in errors {
                self.error(&error.to_compile_error(), error.to_string());
            }
        };
        result.map_err(keep).ok()
    }

    pub(crate) fn extend(&mut self, other: Self) {
        for (at, message) in other.errors {
            self.error_at(at, message);
        }
    }

    /// Whether an error has been reported within `syntax`.
    pub(crate) fn any_within(&self, syntax: &impl ToTokens) -> bool {
        let (start, end) = At::of(syntax).extent();
        self.errors.iter().any(|(at, _)| start <= at.extent().0 && at.extent().1 <= end)
    }

    /// Whether nothing is wrong.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.errors.is_empty()
    }

    /// The line and the text of each message.
    pub fn messages(&self) -> impl Iterator<Item = (usize, &str)> {
        self.errors.iter().map(|(at, text)| (at.line(), &**text))
    }
}

impl ToTokens for Diagnostics {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        for (at, message) in &self.errors {
            tokens.extend(quote_spanned!(at.first=> ::core::compile_error!));
            tokens.extend(quote_spanned!(at.last=> { #message }));
        }
    }
}

/// "; did you mean `x`?" if one of `names` is a likely correction of `name`, or else nothing.
pub(crate) fn suggestion(name: &str, names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let near = names
        .into_iter()
        .map(|other| (distance(name, other.as_ref()), other))
        .filter(|(distance, _)| *distance <= name.len().div_ceil(3))
        .min_by_key(|(distance, _)| *distance);
    near.map_or_else(String::new, |(_, other)| format!("; did you mean `{}`?", other.as_ref()))
}

fn distance(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.bytes().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j].min(row[j + 1]) + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}
