//! What is written in a `graph!`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, Result, Token, Visibility};

use crate::diagnostics::Diagnostics;
use crate::syntax::attributes::Marker;
use crate::syntax::{flatten, macros};

mod word {
    syn::custom_keyword!(end);
    syn::custom_keyword!(goto);
    syn::custom_keyword!(graph);
    syn::custom_keyword!(run);
    syn::custom_keyword!(then);
    syn::custom_keyword!(until);
}

pub(super) struct Graph {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub name: Ident,
    pub generics: syn::Generics,
    pub receiver: Option<Token![self]>,
    pub parameters: Vec<(Ident, syn::PatType)>,
    /// The `Result` that a step returns, if it can fail.
    pub output: Option<syn::TypePath>,
    /// There is at least one.
    pub vertices: Vec<Vertex>,
}

pub(super) struct Vertex {
    pub attrs: Vec<Attribute>,
    pub is_entry: bool,
    pub label: Ident,
    pub content: Content,
    /// The labels that follow it. For an `if` the first is where it goes on `true`.
    pub targets: Vec<Ident>,
}

pub(super) enum Content {
    Do(Expr),
    DoUntil(Expr, Expr),
    If(Expr),
    Goto,
    End,
    Run(Run),
}

pub(super) struct Run {
    pub graph: syn::Path,
    pub entry: Option<Ident>,
    pub arguments: Vec<Expr>,
    pub tried: Option<Token![?]>,
    /// The exit that leads to each target, or none if one target follows them all.
    pub exits: Vec<Ident>,
}

pub(super) fn parse(tokens: TokenStream, errors: &mut Diagnostics) -> Vec<Graph> {
    let all = |input: ParseStream| {
        std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
    };
    let is_shallow = crate::limits::check_nesting(&tokens, errors);
    is_shallow.then(|| errors.parsed(all.parse2(tokens))).flatten().unwrap_or_default()
}

/// The first `self` in `code` that is no start of a path.
pub(super) fn receiver_in(code: &impl ToTokens) -> Option<Ident> {
    let tokens = flatten(code.to_token_stream());
    tokens.iter().enumerate().find_map(|(at, token)| match (token, tokens.get(at + 1)) {
        (_, Some(TokenTree::Punct(next))) if next.as_char() == ':' => None,
        (TokenTree::Ident(word), _) if word == "self" => Some(word.clone()),
        _ => None,
    })
}

/// Whether `code` may use the local `name`.
pub(super) fn uses(code: &impl ToTokens, name: &Ident) -> bool {
    let tokens = flatten(code.to_token_stream());
    let is_dot = |at: Option<usize>| matches!(at.map(|at| &tokens[at]), Some(TokenTree::Punct(dot)) if dot.as_char() == '.');
    tokens.iter().enumerate().any(|(at, token)| match token {
        TokenTree::Ident(word) => {
            word == name && (!is_dot(at.checked_sub(1)) || is_dot(at.checked_sub(2)))
        }
        TokenTree::Literal(text) => {
            macros::captures(&text.to_string()).iter().any(|own| name == own)
        }
        _ => false,
    })
}

impl Graph {
    /// The first vertex with this label.
    pub fn find(&self, label: &Ident) -> Option<usize> {
        self.vertices.iter().position(|vertex| vertex.label.unraw() == label.unraw())
    }

    pub fn ends(&self) -> impl Iterator<Item = &Ident> {
        let ends = self.vertices.iter().filter(|vertex| matches!(vertex.content, Content::End));
        ends.map(|vertex| &vertex.label)
    }

    /// Its name in snake case.
    pub fn stem(&self) -> String {
        let (name, mut stem) =
            (Vec::from_iter(self.name.unraw().to_string().chars()), String::new());
        for (at, letter) in name.iter().enumerate() {
            let ends_capitals = name.get(at + 1).is_some_and(|next| next.is_lowercase());
            let starts_word = |last: &char| *last != '_' && (!last.is_uppercase() || ends_capitals);
            stem.extend(
                (letter.is_uppercase() && name[..at].last().is_some_and(starts_word))
                    .then_some('_'),
            );
            stem.extend(letter.to_lowercase());
        }
        stem
    }

    /// The method of the controller that starts it at `vertex`.
    pub fn starter(&self, vertex: usize) -> Ident {
        let Vertex { label, .. } = &self.vertices[vertex];
        match (vertex, self.stem()) {
            (0, stem) if syn::parse_str::<Ident>(&stem).is_ok() => {
                Ident::new(&stem, self.name.span())
            }
            (0, stem) => format_ident!("{stem}_", span = self.name.span()),
            (_, stem) => format_ident!("{stem}_{}", label, span = label.span()),
        }
    }

    /// What is returned for a `value`, if that is a `Result`.
    pub fn result(&self, value: TokenStream) -> Option<syn::TypePath> {
        let mut output = self.output.clone()?;
        *success(&mut output)? = syn::parse2(value).ok()?;
        Some(output)
    }
}

impl Run {
    /// Its graph among `graphs`, if it is there.
    pub fn callee(&self, graphs: &[Graph]) -> Option<usize> {
        let mut names =
            self.graph.segments.iter().map(|own| &own.ident).skip_while(|own| *own == "self");
        let name = names
            .next()
            .filter(|_| names.next().is_none() && self.graph.leading_colon.is_none())?;
        graphs.iter().position(|graph| graph.name == *name)
    }

    /// The vertex of `callee` that it starts at.
    pub fn start(&self, callee: &Graph) -> usize {
        self.entry.as_ref().and_then(|entry| callee.find(entry)).unwrap_or(0)
    }
}

/// The first type argument of `result`.
fn success(result: &mut syn::TypePath) -> Option<&mut syn::GenericArgument> {
    let syn::PathArguments::AngleBracketed(list) = &mut result.path.segments.last_mut()?.arguments
    else {
        return None;
    };
    list.args.iter_mut().find(|own| matches!(own, syn::GenericArgument::Type(_)))
}

fn output(input: ParseStream) -> Result<Option<syn::TypePath>> {
    let syn::ReturnType::Type(_, ty) = input.parse()? else { return Ok(None) };
    if let syn::Type::Path(mut result) = crate::syntax::types::peel(&ty).clone()
        && crate::syntax::types::last_name(&result.path).ends_with("Result")
        && success(&mut result)
            .is_some_and(|value| ["_", "()"].contains(&&*value.to_token_stream().to_string()))
    {
        return Ok(Some(result));
    }
    Err(Error::new_spanned(
        ty,
        "a graph that can fail returns a `Result` with `_` for its value, as in `-> Result<_, Fault>`",
    ))
}

fn attributes(input: ParseStream, has_claims: bool) -> Result<Vec<Attribute>> {
    let attrs = input.call(Attribute::parse_outer)?;
    let is_allowed = |attr: &&Attribute| match Marker::of(attr) {
        Some(marker) => has_claims && !matches!(marker, Marker::Hidden | Marker::Bound),
        None => attr.path().is_ident("doc"),
    };
    let message = "a graph takes only doc comments, and a vertex also `#[invariant]`, `#[requires]` and `#[ensures]`";
    attrs
        .iter()
        .find(|attr| !is_allowed(attr))
        .map_or(Ok(()), |attr| Err(Error::new_spanned(attr, message)))?;
    Ok(attrs)
}

impl Parse for Graph {
    fn parse(input: ParseStream) -> Result<Self> {
        let (attrs, vis) = (attributes(input, false)?, input.parse()?);
        if input.parse::<word::graph>().is_err() {
            return Err(input.error("expected `graph Name(parameters) { label: vertex; .. }`"));
        }
        let (name, mut generics): (Ident, syn::Generics) = (input.parse()?, input.parse()?);
        let (inputs, body);
        syn::parenthesized!(inputs in input);
        let (mut receiver, mut parameters) = (None, Vec::new());
        for input in Punctuated::<syn::FnArg, Token![,]>::parse_terminated(&inputs)? {
            match input {
                syn::FnArg::Receiver(this)
                    if this.reference.is_some() && this.mutability.is_some() =>
                {
                    receiver = Some(this.self_token)
                }
                syn::FnArg::Receiver(this) => {
                    return Err(Error::new_spanned(
                        this,
                        "a graph takes its controller as `&mut self`",
                    ));
                }
                syn::FnArg::Typed(typed) => match &*typed.pat {
                    syn::Pat::Ident(syn::PatIdent { mutability: Some(word), .. })
                        if receiver.is_some() =>
                    {
                        let message = "an action and a condition each get the parameters anew, so a change would be lost: take `&mut` of the value";
                        return Err(Error::new_spanned(word, message));
                    }
                    syn::Pat::Ident(pattern) => parameters.push((pattern.ident.clone(), typed)),
                    other => {
                        return Err(Error::new_spanned(other, "give this parameter a plain name"));
                    }
                },
            }
        }
        let output = output(input)?;
        generics.where_clause = input.parse()?;
        syn::braced!(body in input);
        let mut vertices = Vec::<Vertex>::new();
        while !body.is_empty() {
            let vertex: Vertex = body.parse()?;
            if let Some(last) = vertices.last_mut().filter(|last| last.falls_through()) {
                last.targets.push(vertex.label.clone());
            }
            vertices.push(vertex);
        }
        match vertices.last() {
            None => {
                return Err(Error::new_spanned(
                    name,
                    "a graph has at least one vertex, such as `done: end;`",
                ));
            }
            Some(last) if last.falls_through() => {
                let message =
                    "no vertex follows this one: add `then LABEL`, or a last vertex `done: end;`";
                return Err(Error::new_spanned(&last.label, message));
            }
            Some(_) => vertices[0].is_entry = true,
        }
        Ok(Self { attrs, vis, name, generics, receiver, parameters, output, vertices })
    }
}

impl Vertex {
    /// Whether it has no `then`, and so goes on to the next in the text.
    fn falls_through(&self) -> bool {
        self.targets.is_empty() && !matches!(self.content, Content::End)
    }

    pub fn code(&self) -> Vec<&Expr> {
        match &self.content {
            Content::Do(one) | Content::If(one) => vec![one],
            Content::DoUntil(action, condition) => vec![action, condition],
            Content::Run(run) => run.arguments.iter().collect(),
            Content::Goto | Content::End => Vec::new(),
        }
    }
}

fn label(input: ParseStream) -> Result<Ident> {
    input.parse().map_err(|error| {
        Error::new(error.span(), "expected a label: a name that is no keyword of Rust")
    })
}

fn then(input: ParseStream) -> Result<Vec<Ident>> {
    input.parse::<Option<word::then>>()?.map(|_| label(input)).into_iter().collect()
}

fn run(input: ParseStream) -> Result<(Content, Vec<Ident>)> {
    let graph = input.call(syn::Path::parse_mod_style)?;
    let entry = input.parse::<Option<Token![.]>>()?.map(|_| label(input)).transpose()?;
    let (list, arms);
    syn::parenthesized!(list in input);
    let arguments = Punctuated::<Expr, Token![,]>::parse_terminated(&list)?.into_iter().collect();
    let (tried, mut exits) = (input.parse()?, Vec::new());
    let targets = if input.peek(word::then) && input.peek2(syn::token::Brace) {
        input.parse::<word::then>()?;
        syn::braced!(arms in input);
        let arm = |input: ParseStream| {
            Ok((label(input)?, input.parse::<Token![=>]>().and_then(|_| label(input))?))
        };
        let targets: Vec<_>;
        (exits, targets) =
            Punctuated::<_, Token![,]>::parse_terminated_with(&arms, arm)?.into_iter().unzip();
        Some(targets)
            .filter(|own| !own.is_empty())
            .ok_or_else(|| arms.error("expected `EXIT => LABEL`"))?
    } else {
        then(input)?
    };
    Ok((Content::Run(Run { graph, entry, arguments, tried, exits }), targets))
}

impl Parse for Vertex {
    fn parse(input: ParseStream) -> Result<Self> {
        let (attrs, is_entry) =
            (attributes(input, true)?, input.parse::<Option<Token![pub]>>()?.is_some());
        let own = label(input)?;
        if input.parse::<Token![:]>().is_err() {
            return Err(Error::new_spanned(
                own,
                "a vertex starts with its label and a colon, as in `done: end;`",
            ));
        }
        let (content, targets) = if input.parse::<Option<Token![do]>>()?.is_some() {
            let action = input.parse()?;
            match input.parse::<Option<word::until>>()? {
                Some(_) => (Content::DoUntil(action, input.parse()?), then(input)?),
                None => (Content::Do(action), then(input)?),
            }
        } else if input.parse::<Option<Token![if]>>()?.is_some() {
            let condition = input.call(Expr::parse_without_eager_brace)?;
            let yes = input.parse::<word::then>().and_then(|_| label(input))?;
            let no = input.parse::<Token![else]>().and_then(|_| label(input))?;
            (Content::If(condition), vec![yes, no])
        } else if input.parse::<Option<word::goto>>()?.is_some() {
            (Content::Goto, vec![label(input)?])
        } else if input.parse::<Option<word::end>>()?.is_some() {
            (Content::End, Vec::new())
        } else if input.parse::<Option<word::run>>()?.is_some() {
            run(input)?
        } else {
            return Err(input.error("expected `do`, `if`, `goto`, `run` or `end`"));
        };
        if !input.is_empty() {
            input.parse::<Token![;]>()?;
        }
        Ok(Self { attrs, is_entry, label: own, content, targets })
    }
}
