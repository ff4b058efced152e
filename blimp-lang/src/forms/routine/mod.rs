//! `#[blimp::certified]` and `#[blimp::policy]`.
//!
//! The function stays as it was written. A copy that returns a `Result` goes through the front end
//! as a program with no hidden state.

mod attributes;
mod claims;
mod names;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{Parse, ParseStream};
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, parse_quote};

use super::function::Pipeline;
use super::{Accepted, Refused, program};
use crate::build::{Context, Form, Source};
use crate::diagnostics::Diagnostics;
use crate::ir::{Chance, Model, Origin, Port, Routine, Scalar, Stmt, Type};
use crate::shadow::{Ensures, Shadow, silent};
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::options::Options;
use crate::syntax::scope::Scope;
use crate::syntax::text::text;
use crate::syntax::types::last_name;
use crate::syntax::{has_call, macros};
use crate::template::{Hole, Template};

/// A function, whose body may be a `;`.
struct Declaration(syn::ItemFn);

impl Parse for Declaration {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let (attrs, vis) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let sig = input.parse().map_err(|error| {
            syn::Error::new(error.span(), format!("this attribute goes on a function: {error}"))
        })?;
        let block = if input.parse::<Option<syn::Token![;]>>()?.is_some() {
            parse_quote!({})
        } else {
            input.parse()?
        };
        Ok(Self(syn::ItemFn { attrs, vis, sig, block }))
    }
}

/// Makes each `return` one of `Ok`, and each `assert!` a `check!`.
struct AsProgram<'a> {
    errors: &'a mut Diagnostics,
    is_nested: bool,
}

impl VisitMut for AsProgram<'_> {
    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        visit_mut::visit_item_mut(&mut AsProgram { errors: self.errors, is_nested: true }, item);
    }

    fn visit_expr_return_mut(&mut self, exit: &mut syn::ExprReturn) {
        visit_mut::visit_expr_return_mut(self, exit);
        if let Some(value) = exit.expr.as_mut().filter(|_| !self.is_nested) {
            **value = parse_quote!(Ok(#value));
        }
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        let (name, first) = (
            last_name(&mac.path),
            macros::arguments(mac).ok().and_then(|all| all.into_iter().next()),
        );
        match (name.as_str(), first) {
            ("matches", _) => {}
            ("assert" | "debug_assert", Some(test)) => {
                mac.path = syn::Ident::new("check", mac.bang_token.span).into();
                mac.tokens = test.into_token_stream();
            }
            _ => self
                .errors
                .error(&mac.path, "a certified routine has no macros but `matches!` and `assert!`"),
        }
    }
}

struct Unmark;

impl VisitMut for Unmark {
    fn visit_attributes_mut(&mut self, attrs: &mut Vec<Attribute>) {
        attrs.retain(|attr| Marker::of(attr).is_none() && !attr.path().is_ident("faults"));
    }
}

/// Refuses what could make the claims mean less than they seem to. rustc never sees a policy's attributes.
fn check_declaration(function: &syn::ItemFn, is_policy: bool, errors: &mut Diagnostics) {
    let syn::ItemFn { attrs, sig, .. } = function;
    let is_known = |attr: &&Attribute| {
        ["doc", "allow", "requires", "ensures", "faults"]
            .iter()
            .any(|name| attr.path().is_ident(name))
    };
    for attr in
        attrs.iter().filter(|attr| is_policy && !is_known(attr) && !attr.path().is_ident("cfg"))
    {
        errors.error(attr, "a policy takes `#[requires]`, `#[ensures]`, `#[faults]` and doc comments, and this is none of them");
    }
    attributes::check(function, errors);
    names::check_shadowed_parameters(function, errors);
    names::check_self_paths(function, errors);
    for input in &sig.inputs {
        if let syn::FnArg::Typed(typed) = input
            && (!typed.attrs.is_empty()
                || names::bound_by(&typed.pat).iter().any(|name| name == "result"))
        {
            errors.error(
                input,
                "a parameter of a routine has no attributes, and is not named `result`",
            );
        }
    }
}

/// Refuses what the machine has no instruction for.
fn check(model: &Model, sig: &syn::Signature, errors: &mut Diagnostics) {
    let Some(function) = model.functions.first() else { return };
    let is_plain = |port: &Port| {
        let is_number = |ty: &Type| {
            !ty.has_option()
                && ty.scalars("").iter().all(|own| matches!(own.1, Scalar::Bool | Scalar::Int(_)))
        };
        port.ty.as_ref().is_some_and(is_number)
    };
    for (input, _) in sig.inputs.iter().zip(&function.parameters).filter(|own| !is_plain(own.1)) {
        errors.error(input, "a routine takes integers of up to 64 bits, `bool`s, and arrays and tuples of up to 64 of them");
    }
    if !is_plain(&function.result) || !matches!(function.result.ty, Some(Type::Scalar(_))) {
        errors.error(
            &sig.ident,
            "a routine returns one integer of up to 64 bits, or a `bool`: pack several into one",
        );
    }
    let is_sound = errors.is_empty();
    // What follows a `return` or an endless loop has a value of no origin.
    let is_dead = |stmt: &Stmt| {
        let is_it = |other: &Stmt| std::ptr::eq(other, stmt);
        Stmt::any(&function.body, is_it) && !Stmt::may_reach(&function.body, &is_it)
    };
    model.walk(&mut |stmt| match stmt {
        Stmt::Havoc(var, Origin::Rust) if is_sound && !is_dead(stmt) => errors.error(&sig.ident, format!(
            "`{}` is ordinary Rust, which cannot be compiled for the receiver: use integers, `bool`s, and functions that are declared inside this one, and give an element of a const from outside its type with `let`",
            model[*var].name
        )),
        Stmt::Exists { .. } | Stmt::Query(_) => errors.error(&sig.ident, "a routine has no belief, so its claims have no `known`, `possible` or `exists`"),
        Stmt::Worlds(_) | Stmt::Observe { .. } => errors.error(&sig.ident, "a routine has no belief, so it has no `choose!`, `assume!`, `observe!` or `#[hidden]`"),
        _ => {}
    });
}

/// Takes the expression that gives `block` its value.
fn take_value(block: &mut syn::Block) -> Option<syn::Stmt> {
    block.stmts.pop_if(|last| match last {
        syn::Stmt::Expr(_, semicolon) => semicolon.is_none(),
        // As in `matches! { .. }`.
        syn::Stmt::Macro(call) => call.semi_token.is_none(),
        _ => false,
    })
}

/// `support`, which has the items of the body, with a check that those do not change what `sig`
/// means. The front end reads a signature among them, and rustc does not.
fn with_signature_check(sig: &syn::Signature, support: &TokenStream) -> TokenStream {
    let types = sig.inputs.iter().filter_map(|input| match input {
        syn::FnArg::Typed(typed) => Some(&typed.ty),
        syn::FnArg::Receiver(_) => None,
    });
    let output = &sig.output;
    let pointer = quote!(fn(#(#types),*) #output);
    quote_spanned! {sig.ident.span()=>
        type __Signature = #pointer;
        const _: () = {
            #support
            const _: fn(__Signature) -> #pointer = |signature| signature;
        };
    }
}

/// Checks a function marked `#[blimp::certified(options)]`, or if `is_policy` `#[blimp::policy(options)]`.
///
/// # Errors
/// With all that is wrong with it.
pub fn routine(
    options: TokenStream,
    item: TokenStream,
    is_policy: bool,
) -> Result<Accepted, Refused> {
    let mut errors = Diagnostics::default();
    let options = Options::parse(options, &mut errors);
    let Some(Declaration(mut written)) = program::parse(item, &mut errors) else {
        return Err(Refused::bare(errors));
    };
    let syn::ItemFn { attrs, vis, mut sig, mut block } = written.clone();
    let marked = written.clone();
    check_declaration(&marked, is_policy, &mut errors);
    Unmark.visit_item_fn_mut(&mut written);
    let kept = (!is_policy).then_some(&written);
    if sig.receiver().is_some() || sig.asyncness.is_some() || !sig.generics.params.is_empty() {
        errors.error(
            &sig.ident,
            "a routine is a plain function: it has no `self`, no `async` and no generic parameters",
        );
    }
    if let Some(stmt) =
        block.stmts.iter().find(|stmt| is_policy && !matches!(stmt, syn::Stmt::Item(_)))
    {
        errors.error(stmt, "a policy has no code: its body is `;`, or only the consts and functions that its claims use");
    }
    AsProgram { errors: &mut errors, is_nested: false }.visit_block_mut(&mut block);
    let value = match take_value(&mut block) {
        Some(value) => quote!(Ok(#value)),
        None => quote!(loop {}),
    };
    block.stmts.push(syn::Stmt::Expr(Expr::Verbatim(value), None));
    let mut block: syn::Block =
        errors.parsed(syn::parse2(block.to_token_stream())).unwrap_or(parse_quote!({}));
    let krate = options.krate.clone().unwrap_or_else(|| parse_quote!(::blimp));
    let value =
        if let syn::ReturnType::Type(_, ty) = &sig.output { quote!(#ty) } else { quote!(()) };
    (sig.output, sig.constness, sig.abi) = (parse_quote!(-> #krate::Result<#value>), None, None);

    // The claims may use what is declared in the body.
    let item = |stmt| if let syn::Stmt::Item(item) = stmt { Some(item) } else { None };
    let items: Vec<_> = block
        .stmts
        .extract_if(.., |stmt| matches!(stmt, syn::Stmt::Item(_)))
        .filter_map(item)
        .collect();
    let scope = Scope::new(None, items.iter());
    let parsed = |attr: &Attribute| {
        attr.parse_args::<Claim>().ok().filter(|claim| {
            Marker::of(attr) == Some(Marker::Ensures) && has_call(&claim.query, "prob")
        })
    };
    let about_chances: Vec<_> = attrs.iter().filter_map(parsed).collect();
    let mut plain: Vec<_> = attrs
        .iter()
        .filter(|attr| parsed(attr).is_none() && !attr.path().is_ident("faults"))
        .cloned()
        .collect();
    let mut comparisons = Vec::new();
    for Claim { name, query } in &about_chances {
        for comparison in claims::comparisons(query, &scope, &mut errors) {
            let (name, event) = (name.iter(), comparison.event);
            plain.push(parse_quote!(#[ensures(#(#name =)* #event)]));
            comparisons.push(comparison);
        }
    }
    let stand_ins: TokenStream =
        kept.iter().map(|kept| quote!(#[allow(dead_code)] #kept)).collect();
    let refused = |errors| Refused { errors, stand_ins };
    if !errors.is_empty() {
        return Err(refused(errors));
    }

    let context =
        Context { scope: scope.clone(), is_routine: true, ..program::context(options, &block) };
    let mut pipeline = Pipeline::new(&context, sig.ident.to_string(), false, errors);
    pipeline.add(Source { attrs: &plain, sig: &sig, block: &block, form: Form::Program });
    let Pipeline { model, errors, .. } = &mut pipeline;
    let mut routine = Routine { is_policy, ..Routine::default() };
    let is_lowered = errors.is_empty();
    if is_lowered {
        check(model, &written.sig, errors);
        names::check_claim_names(&marked, model, errors);
    }
    if let Some(function) = model.functions.first_mut().filter(|_| errors.is_empty()) {
        let faults = || attrs.iter().filter(|attr| attr.path().is_ident("faults"));
        faults().for_each(|attr| {
            claims::faults(attr, &function.parameters, &scope, &mut routine, errors)
        });
        if let Some(attr) = faults().next().filter(|_| comparisons.is_empty()) {
            errors.error(attr, "only a claim about a chance is proved under faults: add one, as in `#[ensures(prob(result == 0) >= 0.98)]`");
        }
        let events =
            function.ensures.split_off(function.ensures.len().saturating_sub(comparisons.len()));
        for (event, claims::Comparison { whole, sides, bound, .. }) in
            events.into_iter().zip(comparisons)
        {
            model.sites[event.site.0].text = text(whole);
            routine.chances.extend(sides.iter().map(|&(upper, strict)| Chance {
                event: event.clone(),
                upper,
                strict,
                bound: bound.clone(),
            }));
        }
    }
    model.routine = Some(routine);
    let mut printer = Shadow::new(&context, &pipeline.inferred);
    let (types, helpers) = (printer.types_are_builtin(&written), printer.helpers(items.iter()));
    let (shadow, silent) = (printer.body(&sig, &plain, &block, Ensures::Locals), silent());
    let declared = written.block.stmts.iter().filter(|stmt| matches!(stmt, syn::Stmt::Item(_)));
    let shadow = quote!(const _: () = { #types #helpers #sig #shadow };);
    let declared = quote!(#(#declared)*);
    if !pipeline.errors.is_empty() {
        // A claim that is ill typed looks like ordinary Rust, and rustc says what is wrong with it.
        let mut refused = refused(pipeline.errors);
        refused
            .stand_ins
            .extend(is_lowered.then(|| quote!(#silent const _: () = { #declared #shadow };)));
        return Err(refused);
    }
    let mut code = Template::default();
    let source = code.hole(Hole::Obligations);
    let (name, docs) =
        (&sig.ident, attrs.iter().filter(|attr| attr.path().is_ident("doc") && is_policy));
    let (conditions, doc) = (
        Vec::from_iter(attrs.iter().filter(|attr| attr.path().is_ident("cfg"))),
        format!("\n\nWhat the prover needs of `{name}`."),
    );
    let (module, constants) = (
        quote!(#(#docs)* #[doc = #doc] #silent #vis mod #name { #source }),
        code.hole(Hole::Support),
    );
    let mut support = quote!(#declared #constants #shadow);
    if !is_policy {
        support = with_signature_check(&written.sig, &support);
    }
    // Where it is allowed, rustc wraps a literal that does not fit its type, and the front end does not.
    let literals_fit = quote!(#[forbid(overflowing_literals)]);
    code.tokens = quote!(#kept #(#conditions)* #module #(#conditions)* #silent #literals_fit const _: () = { #support };);
    pipeline.finish(code, None)
}
