//! The shadow: the user's code with hidden values as plain ones.
//!
//! It is compiled and never run. Through it rustc and editors check every expression where the
//! user wrote it, and see every const, helper and import that hidden code uses. It also carries the
//! [`checks`] of all that blimp has guessed about the code.

mod checks;

use std::collections::HashMap;

use proc_macro2::{LineColumn, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt, parse_quote};

use crate::analysis::Guesses;
use crate::diagnostics::At;
use crate::ir::{IntType, RealType, Scalar, Type};
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::expected::comparisons;
use crate::syntax::macros::{self, Invocation};
use crate::syntax::sample::Sample;
use crate::syntax::scope::is_conditional;
use crate::syntax::types::Returns;
use crate::syntax::{as_ident, peel};
use crate::template::{primitive, private, real};
use crate::tree::{Asked, Function, Kind, Node, Options};

/// What blimp has worked out about a model, for rustc to confirm.
#[derive(Default)]
pub(crate) struct Inferred {
    /// The type of each `choose!` and `sample!` of integers, and of each `prob` and `mean`. Stating
    /// it also lets a method be called on the value.
    choices: HashMap<(LineColumn, LineColumn), Option<Scalar>>,
    pub guesses: Guesses,
}

impl Inferred {
    pub fn note_choices(&mut self, function: &Function, weight: Option<RealType>) {
        let mut visit = |node: &Node| {
            // The `match` that a `sample!` becomes has the tokens of what it tests.
            let is_draw = |node: &Node| matches!(&node.kind, Kind::Choose(choose) if matches!(choose.options, Options::Row(..)));
            let typed = match &node.kind {
                Kind::Match(value, _) => {
                    is_draw(value)
                        && At::of(&value.tokens).extent() == At::of(&node.tokens).extent()
                }
                Kind::Choose(_) => !is_draw(node),
                other => matches!(other, Kind::Query(Asked::Probability | Asked::Mean, _)),
            };
            if typed {
                let ty = match function.types.resolve_with(node.ty, weight) {
                    Some(Type::Scalar(ty @ (Scalar::Int(_) | Scalar::Real(_)))) => Some(ty),
                    _ => None,
                };
                let noted = self.choices.entry(At::of(&node.tokens).extent()).or_insert(ty);
                noted.take_if(|noted| Some(*noted) != ty);
            }
        };
        function.roots().for_each(|root| root.walk(&mut visit));
    }
}

pub(crate) struct Shadow<'a> {
    rt: TokenStream,
    inferred: &'a Inferred,
    options: &'a crate::Options,
    function: Printing,
    /// The statements that go at the start of the innermost block.
    hoisted: Vec<TokenStream>,
    /// The names of the controller's fields, and of the types that `choose!` can take.
    fields: Vec<syn::Ident>,
    types: Vec<String>,
    consts: Vec<String>,
    /// The path of the runtime, and the type of the weights, if the model is probabilistic.
    weight: Option<(TokenStream, RealType)>,
    in_query: bool,
    /// Whether `self` stands for the controller that a constructor gives.
    constructed: bool,
    pair: Vec<syn::Ident>,
}

/// The function that is being printed.
struct Printing {
    name: syn::Ident,
    is_async: bool,
    returns_result: bool,
}

/// Nothing in the shadow is worth a warning: the real code has the same text.
pub(crate) fn silent() -> TokenStream {
    quote!(#[allow(warnings, dead_code, unused, unused_results, unreachable_pub, single_use_lifetimes, arithmetic_overflow, unconditional_panic, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)])
}

impl<'a> Shadow<'a> {
    pub fn new(context: &'a crate::build::Context, inferred: &'a Inferred) -> Self {
        let rt = context.options.runtime();
        Self {
            rt: quote!(#rt::shadow),
            inferred,
            options: &context.options,
            function: Printing { name: private("nothing"), is_async: false, returns_result: false },
            hoisted: Vec::new(),
            fields: context.fields.iter().map(|field| field.name.clone()).collect(),
            types: context.scope.type_names(),
            consts: context.scope.const_names(),
            weight: context.weight.map(|weight| (rt, weight)),
            in_query: false,
            constructed: false,
            pair: Vec::new(),
        }
    }

    fn query(&mut self, mut query: Expr) -> Expr {
        let outer = std::mem::replace(&mut self.in_query, true);
        self.visit_expr_mut(&mut query);
        self.in_query = outer;
        query
    }

    /// Starts on a function, and gives back the one before.
    fn enter(&mut self, sig: &syn::Signature, block: &syn::Block) -> Printing {
        let function = Printing {
            name: sig.ident.clone(),
            is_async: sig.asyncness.is_some(),
            returns_result: Returns::of(sig, block, self.options).is_result(),
        };
        std::mem::replace(&mut self.function, function)
    }

    /// Statements for the invariants of `controller`.
    pub fn invariants(&mut self, controller: &syn::ItemStruct) -> TokenStream {
        self.function.name = controller.ident.clone();
        let claims = self.claims(Marker::Invariant, &controller.attrs);
        let hoisted = std::mem::take(&mut self.hoisted);
        quote!(#(#hoisted)* #claims)
    }

    /// Copies of the functions among `items` that are inlined in the model and are plain Rust too.
    pub fn helpers<'i>(&mut self, items: impl Iterator<Item = &'i syn::Item>) -> TokenStream {
        let mut copy = |attrs: &[syn::Attribute], sig: &syn::Signature, block: &syn::Block| {
            if !self.inferred.guesses.cover(&sig.ident)
                || macros::are_used_in(block)
                || is_conditional(attrs)
            {
                return None;
            }
            let body = self.body(sig, &[], block, Ensures::Receiver);
            let ident = quote::format_ident!("__checked_{}", sig.ident);
            let sig = syn::Signature { ident, ..sig.clone() };
            Some(quote!(#sig #body))
        };
        let mut copies = TokenStream::new();
        for item in items {
            match item {
                syn::Item::Fn(helper) => {
                    copies.extend(copy(&helper.attrs, &helper.sig, &helper.block))
                }
                syn::Item::Impl(block)
                    if block.trait_.is_none() && !is_conditional(&block.attrs) =>
                {
                    let methods = block.items.iter().filter_map(|item| match item {
                        syn::ImplItem::Fn(own) => {
                            copy(&own.attrs, &own.sig, &own.block).map(syn::ImplItem::Verbatim)
                        }
                        _ => None,
                    });
                    let items: Vec<_> = methods.collect();
                    if !items.is_empty() {
                        syn::ItemImpl { attrs: Vec::new(), items, ..block.clone() }
                            .to_tokens(&mut copies);
                    }
                }
                _ => {}
            }
        }
        copies
    }

    /// A statement for each specification of this kind.
    fn claims(&mut self, marker: Marker, attrs: &[syn::Attribute]) -> TokenStream {
        let claims = marker.among(attrs).filter_map(|attr| attr.parse_args::<Claim>().ok());
        let each = |claim: Claim| match self.expectations(&claim.query) {
            Some(parts) => parts.into_iter().map(|[post, _]| self.number(post)).collect(),
            None if marker == Marker::Bound => self.number(claim.query),
            None => {
                let query = self.query(claim.query);
                quote!(let _: bool = #query;)
            }
        };
        claims.map(each).collect()
    }

    /// What is averaged in each part of `claim`, and its limit, if it is about expectations.
    fn expectations(&self, claim: &Expr) -> Option<Vec<[Expr; 2]>> {
        let all = comparisons(claim).filter(|_| self.weight.is_some())?;
        Some(all.iter().map(|one| [one.post.clone(), one.limit.clone()]).collect())
    }

    fn number(&mut self, number: Expr) -> TokenStream {
        let number = self.query(number);
        quote!(let _ = #number;)
    }

    /// The type that was inferred for `syntax`, if one was.
    fn type_of(&self, syntax: &impl ToTokens) -> Option<TokenStream> {
        Some(match (self.inferred.choices.get(&At::of(syntax).extent()).copied()??, &self.weight) {
            (Scalar::Real(ty), Some((rt, _))) => real(ty, rt),
            (ty, _) => primitive(ty),
        })
    }

    /// A statement for each `#[hidden(RANGE)]`.
    pub fn ranges(attrs: &[syn::Attribute]) -> TokenStream {
        let ranges = Marker::Hidden.among(attrs).filter_map(|attr| attr.parse_args::<Expr>().ok());
        let ends = ranges.flat_map(|range| match range {
            Expr::Range(range) => {
                range.start.into_iter().chain(range.end).map(|end| *end).collect()
            }
            other => vec![other],
        });
        // A literal's type is not known here, and it names nothing.
        let named = ends.filter(|end| {
            !end.to_token_stream().into_iter().all(|t| {
                !matches!(t, proc_macro2::TokenTree::Ident(_) | proc_macro2::TokenTree::Group(_))
            })
        });
        quote!(#(let _ = #named;)*)
    }

    /// The body of a function, with its specifications.
    pub fn body(
        &mut self,
        sig: &syn::Signature,
        attrs: &[syn::Attribute],
        block: &syn::Block,
        scope: Ensures,
    ) -> syn::Block {
        let rt = self.rt.clone();
        let result = match (Returns::of(sig, block, self.options).value, &sig.output) {
            (Some(ty), _) => Some(quote!(#ty)),
            // An alias of a `Result` may have no arguments.
            (None, syn::ReturnType::Type(_, ty)) => Some(quote!(<#ty as #rt::Success>::Value)),
            (None, syn::ReturnType::Default) => None,
        };
        self.enter(sig, block);
        let mut requires = self.claims(Marker::Requires, attrs);
        for claim in Marker::Ensures.among(attrs).filter_map(|attr| attr.parse_args::<Claim>().ok())
        {
            for [_, limit] in self.expectations(&claim.query).unwrap_or_default() {
                requires.extend(self.number(limit));
            }
        }
        self.constructed = scope == Ensures::Constructed;
        let ensures = self.claims(Marker::Ensures, attrs);
        let this = std::mem::take(&mut self.constructed).then(|| private("this")).into_iter();
        let result = result.filter(|ty| !crate::syntax::mentions(ty, &["impl"])).into_iter();
        // It must be the `result` that the user's tokens name, whatever macro they came through.
        let written = Marker::Ensures
            .among(attrs)
            .flat_map(|attr| crate::syntax::flatten(attr.to_token_stream()));
        let name = written
            .into_iter()
            .find(|token| token.to_string() == "result")
            .map_or_else(|| quote!(_), |name| quote!(#name));
        requires.extend(std::mem::take(&mut self.hoisted));
        if self.function.returns_result && self.inferred.guesses.rest_on_result_of(&sig.ident) {
            requires.extend(self.result_is_builtin(block));
        }
        let mut block = block.clone();
        self.visit_block_mut(&mut block);
        let verbatim = |tokens| Stmt::Expr(Expr::Verbatim(tokens), None);
        if !ensures.is_empty() {
            let check = quote!(if false { #(let #this: &Self = #rt::any();)* #(let #name: #result = #rt::any();)* #ensures loop {} });
            let ends = matches!(block.stmts.last(), Some(Stmt::Expr(_, None) | Stmt::Macro(_)));
            let at =
                if scope == Ensures::Locals { block.stmts.len() - usize::from(ends) } else { 0 };
            block.stmts.insert(at, verbatim(check));
        }
        block.stmts.insert(0, verbatim(requires));
        block
    }

    fn invocation(&mut self, mac: &mut syn::Macro) -> Option<Expr> {
        let (rt, span) = (self.rt.clone(), mac.span());
        let Some(Ok(invocation)) = Invocation::parse(mac) else {
            let mut arguments = macros::arguments(mac).ok()?;
            let is_known = macros::is_tame(mac) || macros::is_bail(mac);
            if is_known || self.in_query || macros::are_used_in(&mac.tokens) {
                let written = arguments.to_token_stream().to_string();
                arguments.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                // A macro can tell an expression that came through another macro from its text.
                if arguments.to_token_stream().to_string() != written {
                    mac.tokens = arguments.to_token_stream();
                }
            }
            return None;
        };
        if matches!(invocation, Invocation::Matches(..)) {
            self.macro_is_builtin(mac, &quote!((), ()));
        }
        let ty = self.type_of(mac).unwrap_or_else(|| quote!(_));
        let invocation = match invocation {
            Invocation::Sample(Sample::Uniform(options)) => Invocation::Choose(options, None),
            other => other,
        };
        let mut plain = |mut expr: Expr| {
            self.visit_expr_mut(&mut expr);
            expr
        };
        let tokens = match invocation {
            Invocation::Choose(options, filter) => {
                let (options, filter) = (plain(options), filter.map(|filter| plain(filter.into())));
                let last = match peel(&options) {
                    Expr::Path(path) => crate::syntax::types::last_name(&path.path),
                    _ => String::new(),
                };
                let value = if last == "bool"
                    || last == "Self"
                    || IntType::named(&last).is_some()
                    || self.types.contains(&last)
                {
                    quote_spanned!(span=> #rt::any::<#options>())
                } else {
                    quote_spanned!(span=> #rt::choose::<#ty, _>(#options))
                };
                filter.map_or(
                    value.clone(),
                    |filter| quote_spanned!(span=> #rt::filter(#value, #filter)),
                )
            }
            Invocation::Sample(Sample::Cases(cases)) => {
                let (chances, values): (Vec<_>, Vec<_>) =
                    cases.into_iter().map(|(chance, value)| (chance, plain(value))).unzip();
                quote_spanned!(span=> #rt::cases::<#ty, _>({ #(let _ = #chances;)* [#(#values),*] }))
            }
            Invocation::Sample(Sample::Bernoulli(chance)) => {
                let chance = plain(chance);
                quote_spanned!(span=> #rt::by::<bool, _>(&(#chance)))
            }
            Invocation::Sample(Sample::Weighted(row) | Sample::Uniform(row)) => {
                let row = plain(row);
                quote_spanned!(span=> #rt::by::<usize, _>(&(#row)))
            }
            Invocation::Assume(test) => {
                let test = plain(test);
                quote_spanned!(span=> #rt::assume(#test))
            }
            Invocation::Observe(value, reading) => {
                let (value, reading) = (plain(value), plain(reading));
                quote_spanned!(span=> #rt::observe(#value, #reading))
            }
            Invocation::Matches(value, mut pattern, guard) => {
                let (value, guard) = (plain(value), guard.map(plain).into_iter());
                self.bindings(&mut pattern);
                self.visit_pat_mut(&mut pattern);
                quote_spanned!(span=> (match #value { #pattern #(if #guard)* => true, _ => false }))
            }
            Invocation::Infer(query) => {
                let query = self.query(query);
                quote_spanned!(span=> #rt::same(#query))
            }
            Invocation::Check(claim) => {
                let query = self.query(claim.query);
                quote_spanned!(span=> #rt::assume(#query))
            }
        };
        Some(Expr::Verbatim(tokens))
    }

    fn bindings(&self, pattern: &mut syn::Pat) {
        struct Bindings<'a>(&'a [String]);
        impl VisitMut for Bindings<'_> {
            fn visit_pat_ident_mut(&mut self, name: &mut syn::PatIdent) {
                let text = name.ident.to_string();
                if name.subpat.is_none()
                    && !text.starts_with(char::is_uppercase)
                    && !self.0.contains(&text)
                {
                    name.subpat = Some((Default::default(), parse_quote!(_)));
                }
            }

            fn visit_field_pat_mut(&mut self, _: &mut syn::FieldPat) {}
        }
        Bindings(&self.consts).visit_pat_mut(pattern);
    }

    fn query_call(&mut self, call: &syn::ExprCall) -> Option<Expr> {
        let mut argument = call.args.first().filter(|_| call.args.len() == 1)?.clone();
        let name = as_ident(&call.func)?;
        let stand_in = match (name.to_string().as_str(), peel(&argument)) {
            ("known" | "possible", _) => quote!(holds),
            ("min" | "max" | "old", _) => quote!(same),
            ("most_likely", _) if self.weight.is_some() => quote!(same),
            (asked @ ("prob" | "mean"), _) => {
                let (rt, weight) = self.weight.as_ref()?;
                let ty = self.type_of(call).unwrap_or_else(|| real(*weight, rt));
                if asked == "prob" { quote!(prob::<#ty>) } else { quote!(by::<#ty, _>) }
            }
            ("exists", _) => quote!(exists),
            ("every_pair", Expr::Closure(closure)) => {
                let names = closure
                    .inputs
                    .iter()
                    .filter_map(|input| syn::parse2(input.to_token_stream()).ok());
                self.pair = names.collect();
                argument = (*closure.body).clone();
                quote!(holds)
            }
            _ => return None,
        };
        self.visit_expr_mut(&mut argument);
        let rt = &self.rt;
        Some(Expr::Verbatim(quote_spanned!(name.span()=> #rt::#stand_in(#argument))))
    }

    /// `a.x` in an `every_pair`, and `self.x` after a constructor.
    fn field(&self, field: &syn::ExprField) -> Option<Expr> {
        let (base, member) = (as_ident(&field.base)?, &field.member);
        let is_field = matches!(member, syn::Member::Named(name) if self.fields.contains(name));
        let this =
            if self.constructed { private("this") } else { syn::Ident::new("self", base.span()) };
        match (self.pair.contains(base), is_field) {
            (true, true) => Some(parse_quote!(#this.#member)),
            (true, false) => Some(Expr::Verbatim(quote!(#member))),
            _ => None,
        }
    }
}

/// What a postcondition can name, besides the parameters and `result`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ensures {
    Receiver,
    /// The controller that the function builds, as `self`.
    Constructed,
    /// The function's top-level locals.
    Locals,
}

impl VisitMut for Shadow<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let guesses = match expr {
            Expr::Macro(mac) => self.guesses_about(&mac.mac),
            Expr::Binary(_)
            | Expr::Unary(_)
            | Expr::Cast(_)
            | Expr::MethodCall(_)
            | Expr::Call(_)
            | Expr::Path(_) => self.guesses_about(expr),
            _ => Vec::new(),
        };
        let replacement = match expr {
            Expr::Macro(mac) => self.invocation(&mut mac.mac).or_else(|| {
                let (checks, rt) = (self.macro_checks(&mac.mac, &guesses, false)?, &self.rt);
                let syn::ExprMacro { attrs, mac } = mac;
                Some(Expr::Verbatim(quote!(#(#attrs)* #rt::after_checks(#checks, #mac))))
            }),
            Expr::Call(call) if self.in_query => self.query_call(call),
            Expr::Field(field) => self.field(field),
            Expr::Path(path) if self.constructed && path.path.is_ident("self") => {
                Some(Expr::Verbatim(private("this").to_token_stream()))
            }
            Expr::While(syn::ExprWhile { attrs, body, .. })
            | Expr::Loop(syn::ExprLoop { attrs, body, .. })
            | Expr::ForLoop(syn::ExprForLoop { attrs, body, .. }) => {
                let mut invariants = self.claims(Marker::Invariant, attrs);
                invariants.extend(self.claims(Marker::Bound, attrs));
                body.stmts.insert(0, Stmt::Expr(Expr::Verbatim(invariants), None));
                None
            }
            _ => None,
        };
        match replacement {
            Some(replacement) => *expr = replacement,
            None => visit_mut::visit_expr_mut(self, expr),
        }
        self.check(expr, &guesses);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let outer = std::mem::take(&mut self.hoisted);
        let mut checks = self.scope_checks(block);
        visit_mut::visit_block_mut(self, block);
        checks.extend(std::mem::replace(&mut self.hoisted, outer));
        if !checks.is_empty() {
            block.stmts.insert(0, Stmt::Expr(Expr::Verbatim(checks), None));
        }
    }

    fn visit_item_fn_mut(&mut self, function: &mut syn::ItemFn) {
        let outer = self.enter(&function.sig, &function.block);
        visit_mut::visit_item_fn_mut(self, function);
        self.function = outer;
    }

    fn visit_impl_item_fn_mut(&mut self, function: &mut syn::ImplItemFn) {
        let outer = self.enter(&function.sig, &function.block);
        visit_mut::visit_impl_item_fn_mut(self, function);
        self.function = outer;
    }

    fn visit_stmt_mut(&mut self, stmt: &mut Stmt) {
        match stmt {
            Stmt::Macro(mac) => {
                let guesses = self.guesses_about(&mac.mac);
                if let Some(expr) = self.invocation(&mut mac.mac) {
                    *stmt = Stmt::Expr(expr, mac.semi_token);
                } else if let Some(checks) = self.macro_checks(&mac.mac, &guesses, true) {
                    let attrs = &mac.attrs;
                    *stmt = Stmt::Expr(Expr::Verbatim(quote!(#(#attrs)* #checks #mac)), None);
                }
            }
            Stmt::Local(local) => {
                let ranges = Self::ranges(&local.attrs);
                self.visit_local_mut(local);
                if local.init.as_ref().is_some_and(|init| init.diverge.is_some()) {
                    self.bindings(&mut local.pat);
                }
                *stmt = Stmt::Expr(Expr::Verbatim(quote!(#ranges #local)), None);
            }
            _ => visit_mut::visit_stmt_mut(self, stmt),
        }
    }

    /// A name that blimp took for a new variable may be a const from outside. rustc refuses
    /// `name @ _` if it is.
    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.bindings(&mut arm.pat);
        visit_mut::visit_arm_mut(self, arm);
    }

    fn visit_pat_tuple_struct_mut(&mut self, pattern: &mut syn::PatTupleStruct) {
        self.some_is_builtin(pattern);
        visit_mut::visit_pat_tuple_struct_mut(self, pattern);
    }

    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        self.bindings(&mut test.pat);
        visit_mut::visit_expr_let_mut(self, test);
    }

    fn visit_attributes_mut(&mut self, attrs: &mut Vec<syn::Attribute>) {
        Marker::strip(attrs);
    }
}
