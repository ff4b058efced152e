//! Limits on the size of a model. Each is refused with an error, well before the compiler's
//! stack or the user's patience would run out. The language reference lists them.

use proc_macro2::{TokenStream, TokenTree};

use crate::diagnostics::Diagnostics;

/// Brackets within brackets.
pub(crate) const BRACKETS: usize = 48;
/// Operators and `else`s in one expression, with those of the brackets around it.
pub(crate) const OPERATORS: usize = 320;
/// Expressions within expressions, after inlining.
pub(crate) const DEPTH: usize = 200;
/// Expressions in one function, after inlining.
pub(crate) const NODES: usize = 50_000;
/// Operations in one function, after unrolling.
pub(crate) const STEPS: usize = 50_000;
/// Arms of a `match` on a hidden value.
pub(crate) const ARMS: usize = 256;
/// Scalars in one hidden value.
pub(crate) const HIDDEN_WIDTH: usize = 256;
/// Scalars in an observable value that is modelled. Wider ones are plain Rust.
pub(crate) const OBSERVABLE_WIDTH: usize = 64;
/// Scalars in a const table that the macro reads. Wider ones are read at run time.
pub(crate) const TABLE_WIDTH: usize = 1 << 18;

/// Vertices in a `graph!`, with those of the subgraphs that drive the same controller.
pub(crate) const VERTICES: usize = 1024;
/// Subgraphs within subgraphs.
pub(crate) const SUBGRAPHS: usize = 16;

/// Numbers in a table of probabilities.
pub(crate) const ODDS: usize = 1 << 16;
/// Bits in the numerator or the denominator of a probability.
pub(crate) const RATIONAL_BITS: u64 = 4096;

/// Refuses input that would make the parser recurse too deeply. It does not recurse itself.
pub(crate) fn check_nesting(tokens: &TokenStream, errors: &mut Diagnostics) -> bool {
    // For each open bracket: its tokens, and the operators seen outside it and so far.
    let mut open = vec![(tokens.clone().into_iter().peekable(), 0, 0)];
    while let Some((tokens, outside, operators)) = open.last_mut() {
        let Some(token) = tokens.next() else {
            open.pop();
            continue;
        };
        match &token {
            TokenTree::Punct(p) if matches!(p.as_char(), ';' | ',') => *operators = *outside,
            TokenTree::Punct(p) if p.as_char() == '#' => {}
            TokenTree::Punct(p)
                if p.spacing() == proc_macro2::Spacing::Joint
                    && matches!(p.as_char(), ':' | '=' | '.') => {}
            // A field of `self` is a leaf.
            TokenTree::Ident(word) if word == "self" => {
                tokens.next_if(|next| matches!(next, TokenTree::Punct(p) if p.as_char() == '.'));
            }
            TokenTree::Punct(_) => *operators += 1,
            TokenTree::Ident(word) => {
                let nests = ["as", "if", "match", "while", "for", "return", "break"];
                *operators += usize::from(nests.iter().any(|nest| word == nest));
            }
            TokenTree::Literal(_) => {}
            TokenTree::Group(group) => {
                let inside = *operators;
                if group.delimiter() == proc_macro2::Delimiter::Brace {
                    let starts_afresh = match tokens.peek() {
                        Some(TokenTree::Ident(word)) => word != "else" && word != "as",
                        Some(TokenTree::Punct(p)) => p.as_char() == '#',
                        _ => true,
                    };
                    if starts_afresh {
                        *operators = *outside;
                    }
                } else if matches!(tokens.peek(), Some(TokenTree::Group(_))) {
                    *operators += 1;
                }
                open.push((group.stream().into_iter().peekable(), inside, inside));
            }
        }
        let message = if open.len() > BRACKETS {
            format!("brackets nest more than {BRACKETS} deep here")
        } else if open.last().is_some_and(|level| level.2 > OPERATORS) {
            format!("this expression has more than {OPERATORS} operators")
        } else {
            continue;
        };
        errors.error(&token, format!("{message}: name its parts with `let`"));
        return false;
    }
    true
}
