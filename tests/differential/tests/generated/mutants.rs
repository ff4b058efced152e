//! Whatever the input, the macro gives code or errors. It never panics, and never gives tokens
//! that are not Rust.

use differential::generator::{Kind, controller};
use proc_macro2::{Group, TokenStream, TokenTree};

/// What a token may be replaced by.
const WORDS: &str = "self x flags k r o 0 1 300 18446744073709551615 1.5 true None Mode u8 usize bool f32 _ \
    helper TABLE PAIRS break continue return mut - + & * ! () [] {} \"{k}\" known max old choose observe \
    sample prob mean";

fn count(tokens: &TokenStream) -> usize {
    let inner =
        |token| if let TokenTree::Group(group) = token { count(&group.stream()) } else { 0 };
    tokens.clone().into_iter().map(|token| 1 + inner(token)).sum()
}

/// Replaces the token that is `left` on from here.
fn replace(tokens: TokenStream, left: &mut isize, by: &TokenStream) -> TokenStream {
    let each = |token| {
        *left -= 1;
        match token {
            _ if *left == -1 => by.clone(),
            TokenTree::Group(group) => {
                TokenTree::from(Group::new(group.delimiter(), replace(group.stream(), left, by)))
                    .into()
            }
            other => other.into(),
        }
    };
    tokens.into_iter().map(each).collect()
}

#[test]
fn a_damaged_controller_is_accepted_or_refused() {
    let rounds = std::env::var("BLIMP_MUTANTS").map_or(120, |rounds| rounds.parse().unwrap());
    let words: Vec<_> = WORDS.split_whitespace().collect();
    let (mut accepted, mut seed) = (0, 0);
    for _ in 0..rounds {
        // Most changes break the syntax, which tests only the parser.
        let mutant = loop {
            seed += 1;
            let mut rng = fastrand::Rng::with_seed(seed);
            let kind = [Kind::Set, Kind::Weighted][seed as usize % 2];
            let source: TokenStream = controller("m", seed, kind).parse().unwrap();
            let (mut at, word) =
                (rng.isize(0..count(&source) as isize), words[rng.usize(..words.len())]);
            let mutant = replace(source, &mut at, &word.parse().unwrap());
            if syn::parse2::<syn::ItemMod>(mutant.clone()).is_ok() {
                break mutant.to_string();
            }
        };
        let expand = || blimp_codegen::controller(TokenStream::new(), mutant.parse().unwrap());
        let output = std::panic::catch_unwind(expand).unwrap_or_else(|_| panic!("{mutant}"));
        assert!(syn::parse2::<syn::File>(output.clone()).is_ok(), "{mutant}");
        accepted += usize::from(!output.to_string().contains("compile_error"));
    }
    assert!(0 < accepted && accepted < rounds);
}
