//! `#[blimp::program]` and `belief!`.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use syn::parse_quote;

use super::function::Pipeline;
use super::unproved::Reason;
use super::{Accepted, Refused};
use crate::build::{Context, Form, Source};
use crate::diagnostics::Diagnostics;
use crate::limits::check_nesting;
use crate::shadow::{Ensures, Shadow, silent};
use crate::syntax::attributes::Marker;
use crate::syntax::macros::samples;
use crate::syntax::mentions;
use crate::syntax::options::Options;
use crate::syntax::scope::Scope;
use crate::syntax::types::ends_in_result;
use crate::template::{Hole, Template, allow_lints};

pub(super) fn context(options: Options, body: &syn::Block) -> Context {
    Context {
        weight: samples(quote!(#body)).then_some(options.weight),
        options,
        scope: Scope::new(None, [].iter()),
        controller: None,
        fields: Vec::new(),
        private: Vec::new(),
        vertices: Vec::new(),
        is_routine: false,
        generics: Vec::new(),
        borrowers: Vec::new(),
        has_parameters: false,
        has_late_macro: false,
    }
}

/// Parses `tokens` unless they nest too deeply.
pub(super) fn parse<T: syn::parse::Parse>(
    tokens: TokenStream,
    errors: &mut Diagnostics,
) -> Option<T> {
    check_nesting(&tokens, errors).then(|| errors.parsed(syn::parse2(tokens))).flatten()
}

/// Checks a function marked `#[blimp::program(options)]`.
///
/// # Errors
/// With all that is wrong with it.
pub fn program(options: TokenStream, item: TokenStream) -> Result<Accepted, Refused> {
    let mut errors = Diagnostics::default();
    let options = Options::parse(options, &mut errors);
    let syn::ItemFn { mut attrs, vis, sig, block } = match parse(item, &mut errors) {
        Some(syn::Item::Fn(item)) if item.sig.receiver().is_none() => item,
        other => {
            if let Some(item) = other {
                let message = "`#[blimp::program]` goes on a function that has no `self`: for a belief that is kept between calls, put `#[blimp::controller]` on a module";
                errors.error_at(crate::diagnostics::At::head_of(&item), message);
            }
            return Err(Refused::bare(errors));
        }
    };
    let context = context(options, &block);
    // An `impl` can hold no module, and a program in one says so by `obligations = false`.
    let tested = !mentions(&quote!(#sig #block), &["Self"]);
    let has_sim = tested && context.options.sim.unwrap_or(context.options.has_obligations());
    let mut pipeline = Pipeline::new(&context, sig.ident.to_string(), has_sim, errors);
    pipeline.add(Source { attrs: &attrs, sig: &sig, block: &block, form: Form::Program });

    let shadow = pipeline.has_shadow().then(|| {
        let mut shadow = Shadow::new(&context, &pipeline.inferred);
        let (silent, types) = (silent(), shadow.types_are_builtin(&quote!(#sig #block)));
        let body = shadow.body(&sig, &attrs, &block, Ensures::Locals);
        quote!(#silent if false { #types return #body; })
    });
    let reason = if tested { Reason::NotModelled } else { Reason::InImpl };
    let warnings = pipeline.warnings(quote!(#(#attrs)* #block), reason);
    Marker::strip(&mut attrs);
    let mut code = Template::default();
    let (allow, body) = (allow_lints(), code.hole(Hole::Body(0)));
    let obligations = tested.then(|| code.hole(Hole::Obligations));
    let (hole, sim) =
        (code.hole(Hole::Sim), pipeline.sim.take().and_then(|sim| sim.program(&sig.ident, &vis)));
    code.tokens =
        quote!(#allow #(#attrs)* #vis #sig { #warnings #shadow #body } #hole #obligations);
    let copy = super::drivers::copy::of_program(&attrs, &sig, &body, &code);
    pipeline.drivers.program(&block, copy);
    pipeline.finish(code, sim)
}

/// Checks the input of `belief!`: options, if any, and then a block.
///
/// # Errors
/// With all that is wrong with it.
pub fn block(input: TokenStream) -> Result<Accepted, Refused> {
    let mut errors = Diagnostics::default();
    let mut tokens: Vec<_> = input.into_iter().collect();
    let is_comma = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == ',');
    tokens.pop_if(|last| is_comma(last));
    let body = match &tokens[..] {
        [TokenTree::Group(_)] => tokens.pop(),
        [.., comma, TokenTree::Group(_)] if is_comma(comma) => tokens.pop(),
        _ => Some(Group::new(Delimiter::Brace, tokens.drain(..).collect()).into()),
    };
    let options = Options::parse(tokens.into_iter().collect(), &mut errors);
    let Some(block) = parse::<syn::Block>(body.into_iter().collect(), &mut errors) else {
        return Err(Refused::bare(errors));
    };
    let context = context(options, &block);
    let rt = context.options.runtime();
    let sig: syn::Signature = parse_quote!(fn belief() -> #rt::Result<_>);
    let mut pipeline = Pipeline::new(&context, "belief".to_owned(), false, errors);
    pipeline.add(Source { attrs: &[], sig: &sig, block: &block, form: Form::Block });

    let shadow = pipeline.has_shadow().then(|| {
        let mut shadow = Shadow::new(&context, &pipeline.inferred);
        let (silent, types) = (silent(), shadow.types_are_builtin(&block));
        let body = shadow.body(&sig, &[], &block, Ensures::Locals);
        let result = if ends_in_result(&block) {
            quote!(#body)
        } else {
            quote!(::core::result::Result::Ok(#body))
        };
        quote!(#silent if false { #types return #result; })
    });
    let mut code = Template::default();
    let (allow, body, result) =
        (allow_lints(), code.hole(Hole::Body(0)), crate::template::private("result"));
    let warnings = pipeline.warnings(quote!(#block), Reason::Block);
    code.tokens = quote!({ #warnings #allow let #result = #rt::run(|| -> #rt::Result<_> { #shadow #body }); #result });
    pipeline.finish(code, None)
}
