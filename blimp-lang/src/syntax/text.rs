//! Prints tokens much as rustfmt would, for messages.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::ToTokens;

/// Statements are stored in the firmware image, so their length is capped.
const LONGEST: usize = 72;

/// The text of `syntax` on one line, with blocks left out.
pub(crate) fn text(syntax: &impl ToTokens) -> String {
    let mut out = String::new();
    print(syntax.to_token_stream(), &mut out);
    match out.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &out[..end]),
        None => out,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum After {
    /// Something that binds to what follows.
    Prefix,
    /// The end of an operand.
    Operand,
    /// An infix operator or a keyword.
    Operator,
}

fn print(tokens: TokenStream, out: &mut String) {
    let mut after = After::Prefix;
    let mut in_parameters = false;
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next().filter(|_| out.len() <= 4 * LONGEST) {
        let mut word = String::new();
        let (tight, next) = match token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => ("{ .. }", ""),
                    Delimiter::None => ("", ""),
                };
                word += open;
                if group.delimiter() != Delimiter::Brace {
                    print(group.stream(), &mut word);
                }
                word += close;
                (after == After::Operand && !close.is_empty(), After::Operand)
            }
            TokenTree::Punct(mut punct) => {
                word.push(punct.as_char());
                while punct.spacing() == Spacing::Joint {
                    let continues = |next: &TokenTree| matches!(next, TokenTree::Punct(p) if is_operator(&format!("{word}{p}")));
                    let Some(TokenTree::Punct(next)) = tokens.next_if(continues) else {
                        break;
                    };
                    word.push(next.as_char());
                    punct = next;
                }
                let operand = after == After::Operand;
                match word.as_str() {
                    "." | "::" | ".." | "..=" | "!" => (operand, After::Prefix),
                    "," | ";" | ":" => (true, After::Operator),
                    "?" => (true, After::Operand),
                    "|" if in_parameters || !operand => {
                        in_parameters = !in_parameters;
                        let next = if operand { After::Operator } else { After::Prefix };
                        (operand, next)
                    }
                    _ if operand => (false, After::Operator),
                    _ => (false, After::Prefix),
                }
            }
            other => {
                word = other.to_string();
                let keywords = ["as", "if", "in", "let", "match", "mut", "return", "while"];
                let keyword = keywords.contains(&word.as_str());
                (false, if keyword { After::Operator } else { After::Operand })
            }
        };
        if !tight && after != After::Prefix {
            out.push(' ');
        }
        *out += &word;
        after = next;
    }
}

fn is_operator(word: &str) -> bool {
    let doubled = ["::", "..", "&&", "||", "<<", ">>", "=>", "->"];
    doubled.contains(&word) || word.ends_with('=')
}

#[cfg(test)]
mod tests {
    #[test]
    fn prints_source_as_it_was_formatted() {
        for source in [
            "self.alt -= choose!(0..=39, |fall| fall <= self.alt)",
            "observe!(self.alt + choose!(-38..=-1), touch[leg])",
            "!a && (b as i32) - -c.abs() != i32::MAX | 1",
            "while n > 0 { .. }",
        ] {
            let tokens: proc_macro2::TokenStream = source.parse().unwrap();
            assert_eq!(super::text(&tokens), source);
        }
    }
}
