//! Prints each [`Guess`] into the shadow, as code that rustc refuses if the guess is wrong.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

use super::Shadow;
use crate::analysis::{Builtin, Guess, Leaves, Variables};
use crate::ir::Scalar;
use crate::syntax::macros::{self, Invocation};
use crate::syntax::{flatten, mentions};
use crate::template::{primitive, private};

/// The names that a model, or the code that is generated for it, takes for Rust's own types.
const PRIMITIVES: [&str; 13] = [
    "bool", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize",
];

fn is_path_separator(first: &TokenTree, second: &TokenTree) -> bool {
    [first, second]
        .iter()
        .all(|token| matches!(token, TokenTree::Punct(sign) if sign.as_char() == ':'))
}

/// The operand of `expr` at this position, where a receiver is the first.
fn operand(expr: &mut Expr, at: usize) -> Option<&mut Expr> {
    match (expr, at) {
        (Expr::Binary(binary), 0) => Some(&mut binary.left),
        (Expr::Binary(binary), _) => Some(&mut binary.right),
        (Expr::Unary(unary), _) => Some(&mut unary.expr),
        (Expr::Cast(cast), _) => Some(&mut cast.expr),
        (Expr::MethodCall(call), 0) => Some(&mut call.receiver),
        (Expr::MethodCall(call), _) => call.args.get_mut(at - 1),
        (Expr::Call(call), _) => call.args.get_mut(at),
        _ => None,
    }
}

/// A span that errors point at `syntax` with, and that names are looked up from as the macro's own.
fn at(syntax: &impl ToTokens) -> Span {
    Span::call_site().located_at(syntax.span())
}

impl Shadow<'_> {
    /// The path of the runtime's stand-ins, for an expression whose errors are to point at `span`.
    fn rt_at(&self, span: Span) -> TokenStream {
        let moved = |mut token: TokenTree| {
            token.set_span(token.span().located_at(span));
            token
        };
        self.rt.clone().into_iter().map(moved).collect()
    }

    /// The guesses about `syntax`, in the function that is being printed.
    pub(super) fn guesses_about(&self, syntax: &impl ToTokens) -> Vec<Guess> {
        self.inferred.guesses.about(&self.function.name, syntax).to_vec()
    }

    /// Adds a statement to the start of the innermost block.
    fn hoist(&mut self, statement: TokenStream) {
        if self.hoisted.iter().all(|other| other.to_string() != statement.to_string()) {
            self.hoisted.push(statement);
        }
    }

    /// Statements that hold only if the names of types in this scope mean what they usually do.
    /// An error points at the first use in `code`.
    pub fn types_are_builtin(&self, code: &impl ToTokens) -> TokenStream {
        let (rt, tokens) = (&self.rt, flatten(code.to_token_stream()));
        let floats: &[&str] = if self.weight.is_some() { &["f32", "f64"] } else { &[] };
        let is_followed_by = |name: &str, sign: char| {
            tokens.windows(4).find_map(|four| match four {
                [first, second, TokenTree::Ident(word), TokenTree::Punct(after)]
                    if word == name
                        && after.as_char() == sign
                        && !is_path_separator(first, second) =>
                {
                    Some(word.clone())
                }
                _ => None,
            })
        };
        let mut checks = TokenStream::new();
        for name in PRIMITIVES.iter().chain(floats) {
            let own = format_ident!("{name}");
            let used =
                tokens.iter().find(|token| matches!(token, TokenTree::Ident(word) if word == name));
            let written = Ident::new(name, used.map_or_else(Span::call_site, at));
            checks.extend(quote!(#rt::means::<#written, ::core::primitive::#own>();));
            // A module may have the name of a type, and consts of its own.
            if is_followed_by(name, ':').is_some() && !["bool", "f32", "f64"].contains(name) {
                let message =
                    format!("blimp takes `{name}` for Rust's own type: rename this module");
                checks.extend(quote_spanned!(written.span()=>
                    const _: () = ::core::assert!(
                        #written::MIN == ::core::primitive::#own::MIN && #written::MAX == ::core::primitive::#own::MAX,
                        #message
                    );
                ));
            }
        }
        if let Some(option) = is_followed_by("Option", '<') {
            checks.extend(quote!(#rt::means::<#option<()>, ::core::option::Option<()>>();));
        }
        checks
    }

    /// What a block needs first, if it declares items, or has macros that may.
    pub(super) fn scope_checks(&self, block: &syn::Block) -> TokenStream {
        let is_foreign =
            |stmt: &Stmt| matches!(stmt, Stmt::Macro(own) if Invocation::parse(&own.mac).is_none());
        let has_macros = block.stmts.iter().any(is_foreign);
        let mut checks = TokenStream::new();
        if has_macros || block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Item(_))) {
            checks.extend(self.types_are_builtin(block));
        }
        // rustc calls an import ambiguous if a macro has declared a name that was there already.
        if has_macros {
            // A function or a module may share its name with a macro or a crate, which is ambiguous too.
            let has_unknown = block
                .stmts
                .iter()
                .any(|stmt| is_foreign(stmt) && macros::has_unknown(&stmt.to_token_stream()));
            let items = self.inferred.guesses.items_read_by(&self.function.name);
            let items = items
                .filter(|name| has_unknown || name.to_string().starts_with(char::is_uppercase));
            checks.extend(items.map(|name| quote!(use #name as _;)));
        }
        checks
    }

    /// Statements that hold only if the function returns a `Result`, and `Ok` and `Err` build one.
    pub(super) fn result_is_builtin(&self, body: &syn::Block) -> TokenStream {
        let (rt, tokens) = (&self.rt, flatten(body.to_token_stream()));
        let mut called = tokens.windows(3).filter_map(|three| match three {
            [before, TokenTree::Ident(name), after]
                if before.to_string() != ":"
                    && (matches!(after, TokenTree::Group(_)) || after.to_string() == ":") =>
            {
                Some(name)
            }
            _ => None,
        });
        let ok = called.clone().find(|name| *name == "Ok").into_iter();
        let err = called.find(|name| *name == "Err").into_iter();
        quote! {
            #(#rt::same_function(&::core::result::Result::<(), ()>::Err, &#err);)*
            // A function that takes any type, as `anyhow::Ok` does, can only hand it on.
            #(if false { return #rt::of_any_success(#ok(#rt::Opaque)); })*
            if false { return #rt::any::<::core::result::Result<_, _>>(); }
        }
    }

    /// Applies the `guesses` about `expr`, whose operands have been printed.
    pub(super) fn check(&mut self, expr: &mut Expr, guesses: &[Guess]) {
        let rt = self.rt_at(expr.span());
        if guesses.iter().any(|guess| matches!(guess, Guess::ReadsReceiver))
            && let Some(receiver) = operand(expr, 0)
        {
            let place = quote_spanned!(at(receiver)=> (*#rt::only_read(&#receiver)));
            *receiver = Expr::Verbatim(place);
        }
        let mut stated = Vec::new();
        for guess in guesses {
            match guess {
                Guess::Operand(position, ty) if !stated.contains(&(*position, *ty)) => {
                    stated.push((*position, *ty));
                    let Some(value) = operand(expr, *position) else { continue };
                    let ty = match ty {
                        Scalar::Real(_) => quote!(#rt::Real),
                        other => primitive(*other),
                    };
                    // The brackets keep errors in the expression around it from naming this macro.
                    let checked = quote_spanned!(at(value)=> #rt::operand::<#ty, _>(#value));
                    *value = Expr::Verbatim(quote_spanned!(value.span()=> (#checked)));
                }
                Guess::Builtin(builtin) => {
                    let check = self.builtin(expr, builtin);
                    // A closure, so that it may stand in a `const fn`.
                    self.hoist(quote!(let _ = || { #check };));
                }
                _ => {}
            }
        }
    }

    /// A method that the user's traits could intercept gets a rival, which rustc tries after any of
    /// theirs and before Rust's own. So the call gives `Builtin` only if they have none.
    fn builtin(&self, expr: &Expr, builtin: &Builtin) -> TokenStream {
        let rt = &self.rt_at(expr.span());
        let rival = |receiver: TokenStream, method: &Ident| {
            let receiver = quote_spanned!(at(method)=> (#receiver));
            let arguments = (method == "contains").then(|| quote!(&#rt::any()));
            quote_spanned!(at(method)=> use #rt::BlimpTakesThisForRustsOwn as _; #rt::is_builtin(#receiver.#method(#arguments));)
        };
        match (builtin, expr) {
            (Builtin::Function(own), Expr::Call(syn::ExprCall { func, .. })) => {
                quote_spanned!(at(func)=> #rt::same_function(&#own, &#func);)
            }
            (Builtin::None, _) => quote!(let _: ::core::option::Option<()> = #expr;),
            (Builtin::OnArray(ty) | Builtin::OnOption(ty), Expr::MethodCall(call)) => {
                rival(quote!(#rt::any::<#ty>()), &call.method)
            }
            (Builtin::OnRange, Expr::MethodCall(call)) => {
                let (open, closed) = (quote!((0_i32..1)), quote!((0_i32..=1)));
                let [open, closed] = [open, closed].map(|range| rival(range, &call.method));
                quote!({ #open } { #closed })
            }
            (Builtin::OnEnum(ty), Expr::MethodCall(syn::ExprMethodCall { method, .. })) => {
                quote_spanned!(at(method)=> #rt::same_function(&<#ty as ::core::cmp::Ord>::#method, &<#ty>::#method);)
            }
            (Builtin::OfEnum(ty), Expr::MethodCall(syn::ExprMethodCall { method, .. })) => {
                quote_spanned! {at(method)=>
                    trait BlimpTakesThisForTheEnumsOwn: ::core::marker::Sized { fn #method(self) {} }
                    impl BlimpTakesThisForTheEnumsOwn for #ty {}
                    #rt::any::<#ty>().#method();
                }
            }
            _ => TokenStream::new(),
        }
    }

    /// rustc calls a macro's name ambiguous if a glob import gives it a second meaning.
    pub(super) fn macro_is_builtin(&mut self, mac: &syn::Macro, arguments: &TokenStream) {
        let (rt, path) = (&self.rt, &mac.path);
        self.hoist(quote!({ use #rt::macros::*; let _ = #path!(#arguments); }));
    }

    pub(super) fn some_is_builtin(&mut self, pattern: &syn::PatTupleStruct) {
        let (rt, path) = (self.rt_at(pattern.span()), &pattern.path);
        if path.is_ident("Some") && self.inferred.guesses.rest_on_patterns_of(&self.function.name) {
            self.hoist(quote_spanned!(at(path)=> #rt::same_function(&::core::option::Option::<()>::Some, &#path);));
        }
    }

    /// A block that expands `mac` once more, where it can do only what the `guesses` allow. It is
    /// never run. Unless `mac` is a statement, the block gives the type of its value.
    pub(super) fn macro_checks(
        &mut self,
        mac: &syn::Macro,
        guesses: &[Guess],
        is_statement: bool,
    ) -> Option<TokenStream> {
        if let Some(arguments) = macros::trial_of_literal(mac) {
            self.macro_is_builtin(mac, &arguments);
            return None;
        }
        let span = at(&mac.path);
        let rt = &self.rt_at(span);
        let (borrowed, ty) = (private("borrowed"), (!is_statement).then(|| private("ty")));
        let mut checks: Vec<TokenStream> = Vec::new();
        for guess in guesses {
            let check = match guess {
                Guess::Reads(variables, leaves) => {
                    self.only_reads(mac, variables, *leaves, ty.as_ref())
                }
                // A variable that the macro declared would not live long enough.
                Guess::KeepsNames(Variables { staying, movable }) if is_statement => {
                    quote_spanned! {span=>
                        #(let mut #movable = #movable;)*
                        let #borrowed;
                        { #mac; #(#movable = #rt::any();)* #borrowed = (#(&#staying,)* #(&#movable,)*); }
                        #rt::keep(&#borrowed);
                        loop {}
                    }
                }
                _ => continue,
            };
            if checks.iter().all(|other| other.to_string() != check.to_string()) {
                checks.push(check);
            }
        }
        let declared = ty.iter().map(|ty| quote!(let #ty = ::core::marker::PhantomData;));
        (!checks.is_empty()).then(|| quote!({ #(#declared)* #(if false { #checks })* #ty }))
    }

    /// Statements that expand `mac` where the `variables` are borrowed or not `mut`, in a closure
    /// whose type allows only the exits that it may take. Its value has the type `ty`.
    fn only_reads(
        &self,
        mac: &syn::Macro,
        variables: &Variables,
        leaves: Leaves,
        ty: Option<&Ident>,
    ) -> TokenStream {
        let span = at(&mac.path);
        let rt = &self.rt_at(span);
        let (borrowed, outcome) = (private("borrowed"), private("outcome"));
        let (mut mac, mut held, movable) =
            (mac.clone(), variables.staying.clone(), &variables.movable);
        // A method of `self` cannot be called while a field is borrowed.
        if let Ok(mut arguments) = macros::arguments(&mac)
            && calls_own_method(&mac.tokens)
        {
            held.retain(|variable| !mentions(variable, &["self"]));
            let is_place =
                |argument: &&mut Expr| matches!(argument, Expr::Field(_) | Expr::Index(_));
            for place in arguments.iter_mut().filter(is_place) {
                *place = Expr::Verbatim(quote_spanned!(span=> (*&#place)));
            }
            mac.tokens = arguments.to_token_stream();
        }
        let expansion = match ty {
            Some(ty) => quote_spanned!(span=> { #rt::after_checks(#ty, #mac); #rt::any() }),
            None => quote_spanned!(span=> { #mac; #rt::any() }),
        };
        let code = match self.function.is_async {
            true => quote_spanned!(span=> #rt::awaited(async #expansion)),
            false => quote_spanned!(span=> || #expansion),
        };
        let goes_on = quote!(let (): () = #outcome; loop {});
        let (run, end) = match leaves {
            Leaves::InAnyWay => (expansion, goes_on),
            Leaves::WithError if self.function.returns_result => {
                (quote_spanned!(span=> #rt::only_fails(#code)), quote!(return #outcome;))
            }
            Leaves::WithError | Leaves::Never => {
                (quote_spanned!(span=> #rt::never_returns(#code)), goes_on)
            }
        };
        quote_spanned! {span=>
            #(let #movable = #movable;)*
            let #borrowed = (#(&#held,)*);
            let #outcome = #run;
            #rt::keep(&#borrowed);
            #end
        }
    }
}

/// Whether `code` has `self.method(..)`.
fn calls_own_method(code: &TokenStream) -> bool {
    flatten(code.clone()).windows(4).any(|four| {
        matches!(four, [TokenTree::Ident(this), _, TokenTree::Ident(_), TokenTree::Group(arguments)] if this == "self" && arguments.delimiter() == Delimiter::Parenthesis)
    })
}
