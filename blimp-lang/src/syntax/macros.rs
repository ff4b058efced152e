//! The macros that blimp reads.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Expr, Token};

use super::attributes::Claim;
use super::sample::Sample;

/// The names of blimp's statement macros.
pub const NAMES: [&str; 6] = ["choose", "assume", "sample", "observe", "infer", "check"];

/// The names of the macros that only read their arguments.
const TAME: &str = "anyhow assert assert_eq assert_ne cfg concat dbg debug debug_assert \
    debug_assert_eq debug_assert_ne env eprint eprintln error eyre file format format_args \
    format_err hprint hprintln info line log panic print println rprint rprintln stringify todo trace \
    unimplemented unreachable vec warn write writeln";

/// A use of one of blimp's macros, or of `matches!`.
pub enum Invocation {
    /// The options, and the filter.
    Choose(Expr, Option<syn::ExprClosure>),
    /// The distribution.
    Sample(Sample),
    /// The condition.
    Assume(Expr),
    /// The modelled value, and the reading.
    Observe(Expr, Expr),
    /// The query.
    Infer(Expr),
    /// The query.
    Check(Claim),
    /// The value, the pattern and the guard.
    Matches(Expr, syn::Pat, Option<Expr>),
}

impl Invocation {
    /// Reads `mac`, or gives `None` if it is someone else's macro.
    #[must_use]
    pub fn parse(mac: &syn::Macro) -> Option<syn::Result<Self>> {
        let name = mac.path.segments.last()?.ident.to_string();
        let first = mac.path.segments.first()?.ident.to_string();
        if name == "matches" && ["matches", "core", "std"].contains(&first.as_str()) {
            return Some(mac.parse_body_with(matches));
        }
        if !NAMES.contains(&name.as_str()) {
            return None;
        }
        Some(Self::ours(&name, mac))
    }

    fn ours(name: &str, mac: &syn::Macro) -> syn::Result<Self> {
        let refuse = |message| Err(syn::Error::new_spanned(mac, message));
        match name {
            "check" if !mac.tokens.is_empty() => return mac.parse_body().map(Self::Check),
            "sample" => return mac.parse_body().map(Self::Sample),
            _ => {}
        }
        let mut arguments = arguments(mac)?.into_iter();
        match (name, arguments.next(), arguments.next(), arguments.next()) {
            ("choose", Some(options), None, _) => Ok(Self::Choose(options, None)),
            ("choose", Some(options), Some(Expr::Closure(filter)), None)
                if filter.inputs.len() == 1 =>
            {
                Ok(Self::Choose(options, Some(filter)))
            }
            ("choose", ..) => refuse(
                "`choose!` takes a range, an array, `bool` or an enum, and then an optional \
                 filter: `choose!(0..=9, |v| v <= self.limit)`",
            ),
            ("assume", Some(condition), None, _) => Ok(Self::Assume(condition)),
            ("assume", ..) => refuse("`assume!` takes one condition: `assume!(self.x > 0)`"),
            ("observe", Some(value), Some(reading), None) => Ok(Self::Observe(value, reading)),
            ("observe", ..) => refuse(
                "`observe!` takes what the sensor reads in the model, and then the reading: \
                 `observe!(self.alt + choose!(-5..=5), altimeter)`",
            ),
            ("infer", Some(query), None, _) => Ok(Self::Infer(query)),
            _ => refuse("this macro takes one query, such as `known(self.x > 0)`"),
        }
    }
}

fn matches(input: ParseStream) -> syn::Result<Invocation> {
    let value = input.parse()?;
    input.parse::<Token![,]>()?;
    let pattern = syn::Pat::parse_multi_with_leading_vert(input)?;
    let guarded = input.parse::<Option<Token![if]>>()?;
    let guard = guarded.map(|_| input.parse()).transpose()?;
    input.parse::<Option<Token![,]>>()?;
    Ok(Invocation::Matches(value, pattern, guard))
}

/// The arguments of a macro that is called like a function.
///
/// # Errors
/// If they are not expressions with commas between them.
pub fn arguments(mac: &syn::Macro) -> syn::Result<Punctuated<Expr, Token![,]>> {
    mac.parse_body_with(Punctuated::parse_terminated)
}

/// Whether `mac` is, by its name, one of the well-known macros that only read their arguments,
/// and neither return nor break. The shadow has rustc confirm that.
pub(crate) fn is_tame(mac: &syn::Macro) -> bool {
    let name = mac.path.segments.last().map(|last| &last.ident);
    name.is_some_and(|name| TAME.split_whitespace().any(|tame| name == tame))
}

/// Arguments to try `mac` with, if it is named as one of Rust's own that give a literal or a
/// temporary. No code can be put around those without changing what they mean.
pub(crate) fn trial_of_literal(mac: &syn::Macro) -> Option<TokenStream> {
    let is_own = mac
        .path
        .segments
        .iter()
        .nth_back(1)
        .is_none_or(|parent| parent.ident == "core" || parent.ident == "std");
    match super::types::last_name(&mac.path).as_str() {
        _ if !is_own => None,
        "concat" | "stringify" | "format_args" => Some(quote::quote!("")),
        "cfg" | "env" => Some(mac.tokens.clone()),
        "file" | "line" if mac.tokens.is_empty() => Some(TokenStream::new()),
        _ => None,
    }
}

/// The same as [`is_tame`] for those that may also return an error, as in `anyhow` and `eyre`.
pub(crate) fn is_bail(mac: &syn::Macro) -> bool {
    mac.path.segments.last().is_some_and(|last| last.ident == "bail" || last.ident == "ensure")
}

/// Whether `code` invokes a macro that is neither blimp's nor well known.
pub(crate) fn has_unknown(code: &TokenStream) -> bool {
    super::flatten(code.clone()).windows(3).any(|three| {
        let [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_)] = three else {
            return false;
        };
        let is_keyword = syn::parse2::<syn::Ident>(three[0].clone().into()).is_err();
        let mut known = TAME.split_whitespace().chain(NAMES).chain(["matches"]);
        bang.as_char() == '!' && !is_keyword && !known.any(|own| name == own)
    })
}

/// The names that a format string captures: `alt` and `width` in `"{alt:width$}"`.
pub(crate) fn captures(format: &str) -> Vec<String> {
    let unescaped = format.replace("{{", "");
    let holes = unescaped.split('{').skip(1).filter_map(|s| s.split_once('}'));
    let mut names = Vec::new();
    for (hole, _) in holes {
        let (name, spec) = hole.split_once(':').unwrap_or((hole, ""));
        names.push(name.trim().to_owned());
        for count in spec.split_inclusive('$').filter_map(|s| s.strip_suffix('$')) {
            let word = count.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next();
            names.extend(word.map(|w| w.trim_start_matches('0').to_owned()));
        }
    }
    names
}

fn invokes(tokens: &[TokenTree], names: &[&str]) -> bool {
    use TokenTree::{Group, Ident, Punct};
    tokens.windows(3).any(|three| matches!(three, [Ident(name), Punct(bang), Group(_)] if bang.as_char() == '!' && names.iter().any(|ours| name == ours)))
}

/// Whether `syntax` has a `sample!`, other than in a form of its own.
pub(crate) fn samples(syntax: TokenStream) -> bool {
    let tokens: Vec<_> = syntax.into_iter().collect();
    // From the attribute or the name of a form to the end of its body.
    let mut in_form = false;
    tokens.iter().enumerate().any(|(at, token)| {
        let TokenTree::Group(group) = token else { return false };
        let invocation = &tokens[at.saturating_sub(2)..=at];
        let is_attribute =
            matches!(invocation, [.., TokenTree::Punct(hash), _] if hash.as_char() == '#');
        in_form |= is_attribute && super::mentions(&group.stream(), &["program", "controller"]);
        let skipped = in_form || invokes(invocation, &["belief"]);
        in_form &= group.delimiter() != Delimiter::Brace;
        !skipped && (invokes(invocation, &["sample"]) || samples(group.stream()))
    })
}

/// Whether `syntax` uses one of blimp's statement macros, other than in a form of its own.
pub(crate) fn are_used_in(syntax: &impl quote::ToTokens) -> bool {
    use TokenTree::{Group, Punct};
    let tokens = super::flatten(syntax.to_token_stream());
    let is_form = |pair: &[_]| matches!(pair, [Punct(hash), Group(attr)] if hash.as_char() == '#' && super::mentions(&attr.stream(), &["program", "controller"]));
    invokes(&tokens, &NAMES) && !invokes(&tokens, &["belief"]) && !tokens.windows(2).any(is_form)
}
