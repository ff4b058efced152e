//! Blocks, `let` and assignment.

use std::mem;

use proc_macro2::{Ident, Span, TokenTree};
use quote::{ToTokens, format_ident};
use syn::{Expr, Stmt};

use super::Builder;
use crate::diagnostics::At;
use crate::fields::declared_range;
use crate::syntax::attributes::Marker;
use crate::syntax::scope::{Entry, Scope, is_conditional};
use crate::syntax::{flatten, macros, peel};
use crate::tree::{Block, Effect, Kind, Let, Node, Statement};

impl Builder<'_> {
    pub(super) fn block(&mut self, block: &syn::Block, tail: bool) -> Node {
        let items = block.stmts.iter().filter_map(|stmt| match stmt {
            Stmt::Item(item) => Some(item),
            _ => None,
        });
        let mut scope = self.frame.scope.clone();
        if items.clone().next().is_some() {
            scope = Scope::new(Some(&scope), items);
        }
        let outer = mem::replace(&mut self.frame.scope, scope.clone());
        let (first, outermost) = (self.first(), self.depth == 0);

        // A write to a local that may not exist could reach the one around this block.
        let conditional = self.conditional.clone();
        self.conditional.retain(|local| !self.locals[local.0].mutable);
        let (statements, last) = self.scoped(|this| {
            let mut statements = Vec::new();
            let mut last = None;
            for (at, stmt) in block.stmts.iter().enumerate() {
                let gives_value = at + 1 == block.stmts.len() && !is_conditional(&attributes(stmt));
                match stmt {
                    Stmt::Expr(expr, None) if gives_value => {
                        this.check_attributes(stmt);
                        last = Some(this.expr_at(expr, tail));
                    }
                    Stmt::Macro(mac) if gives_value && mac.semi_token.is_none() => {
                        let (attrs, mac) = (Vec::new(), mac.mac.clone());
                        last =
                            Some(this.expr_at(&Expr::Macro(syn::ExprMacro { attrs, mac }), tail));
                    }
                    _ => this.statement(stmt, &mut statements),
                }
            }
            if outermost {
                this.top_level = this.frame.names.clone();
            }
            (statements, last)
        });
        self.conditional = conditional;
        // Postconditions see the items of the outermost block.
        self.frame.scope = if outermost { scope } else { outer };
        let mut node = self.sequence(statements, last, block);
        node.first = first;
        node
    }

    pub(super) fn sequence(
        &mut self,
        statements: Vec<Statement>,
        tail: Option<Node>,
        syntax: &impl ToTokens,
    ) -> Node {
        let (unsafety, tail) = (None, tail.map(Box::new));
        self.node(Kind::Block(Block { unsafety, statements, tail }), syntax)
    }

    fn check_attributes(&mut self, stmt: &Stmt) {
        let allowed: &[_] = match stmt {
            Stmt::Local(_) => &[Marker::Hidden],
            Stmt::Expr(Expr::While(_) | Expr::Loop(_) | Expr::ForLoop(_), _) => {
                &[Marker::Invariant, Marker::Bound]
            }
            _ => &[],
        };
        self.refuse_markers(&attributes(stmt), allowed);
    }

    fn statement(&mut self, stmt: &Stmt, out: &mut Vec<Statement>) {
        self.check_attributes(stmt);
        let (conditional, first) = (is_conditional(&attributes(stmt)), self.first().1);
        let node = match stmt {
            Stmt::Local(local) => return out.push(Statement::Let(Box::new(self.binding(local)))),
            Stmt::Item(syn::Item::Fn(helper)) if macros::are_used_in(helper) => return,
            Stmt::Item(item) => {
                // A `macro_rules!` can name the locals around it.
                if let syn::Item::Macro(definition) = item {
                    let named = self.named_in(&definition.mac.tokens);
                    out.push(Statement::Do(self.verbatim(
                        Effect::Anything,
                        named,
                        &quote::quote!(()),
                    )));
                }
                return out.push(Statement::Item(item.to_token_stream()));
            }
            Stmt::Expr(expr, _) => self.expr(expr),
            Stmt::Macro(mac) => {
                let node = self.invocation(&mac.mac, true);
                self.forget_helpers_named_in(&mac.mac);
                node
            }
        };
        out.push(Statement::Do(if conditional {
            let kept = self.verbatim(Effect::Anything, vec![node], &quote::quote!({ #stmt }));
            self.with_its_exits(kept, first, None)
        } else {
            node
        }));
    }

    /// A macro that is given the bare name of a function may declare a variable of that name.
    fn forget_helpers_named_in(&mut self, mac: &syn::Macro) {
        if macros::Invocation::parse(mac).is_some() {
            return;
        }
        let scope = &self.frame.scope;
        let is_helper = |name: &Ident| {
            matches!(scope.find(&[name.to_string()], None), Some((Entry::Function(_), _)))
        };
        let tokens = flatten(mac.tokens.clone());
        let bare =
            tokens.iter().enumerate().filter_map(|(at, token)| match (token, tokens.get(at + 1)) {
                (_, Some(TokenTree::Group(_))) => None,
                (TokenTree::Ident(name), _)
                    if is_helper(name) && self.frame.local(name).is_none() =>
                {
                    Some(name)
                }
                _ => None,
            });
        let bare: Vec<_> = bare.collect();
        if !bare.is_empty() && !macros::is_tame(mac) {
            self.frame.scope = Scope::new(Some(scope), std::iter::empty());
            self.frame.scope.hide(bare.into_iter());
        }
    }

    fn binding(&mut self, local: &syn::Local) -> Let {
        let (pattern, ty) = match &local.pat {
            syn::Pat::Type(typed) => (&*typed.pat, Some(&*typed.ty)),
            pattern => (pattern, None),
        };
        let first = self.first().1;
        let mut init = local.init.as_ref().map(|init| self.expr(&init.expr));
        let diverge = local.init.as_ref().and_then(|init| init.diverge.as_ref());
        let otherwise = diverge.map(|(_, block)| self.expr(block));
        let earlier = self.frame.names.len();
        let pattern = self.typed_pattern(pattern, ty);
        // The type of a receiver says which enum's method is called.
        if let Some(init) = init.as_ref().filter(|init| {
            matches!(init.kind, Kind::Variable(_) | Kind::Const(_) | Kind::Choose(_))
        }) {
            self.types.unify(pattern.ty, init.ty);
        }
        let (old, new) = self.frame.names.split_at(earlier);
        if is_conditional(&local.attrs)
            && new.iter().any(|name| {
                old.iter().any(|other| {
                    other.text == name.text && !self.conditional.contains(&other.local)
                })
            })
        {
            self.errors.error(&pattern.tokens, "blimp cannot tell whether the `#[cfg]` on this holds, and so which variable has this name: rename it");
        }
        self.conditional
            .extend(pattern.locals().into_iter().filter(|_| is_conditional(&local.attrs)));
        if is_conditional(&local.attrs) {
            // The binding may not exist, so nothing is known of the name after it.
            let tokens = local.init.as_ref().map(|init| &init.expr);
            init = init.map(|value| {
                let kept = self.verbatim(Effect::Anything, vec![value], &tokens);
                self.with_its_exits(kept, first, None)
            });
        }
        for attr in Marker::Hidden.among(&local.attrs) {
            let range =
                declared_range(attr, &self.frame.scope, self.frame.owner.as_deref(), self.errors);
            for id in pattern.locals() {
                self.locals[id.0].hidden.set(Some(At::of(attr)));
                self.locals[id.0].range = range;
            }
        }
        if init.is_none() {
            (pattern.locals().iter()).for_each(|id| self.locals[id.0].mutable = true);
        }
        let (mut attrs, mut bare) = (local.attrs.clone(), local.clone());
        Marker::strip(&mut attrs);
        bare.attrs.clear();
        Let {
            attrs,
            pattern,
            ty: ty.and_then(|ty| self.spelled(ty)),
            init,
            otherwise,
            tokens: bare.to_token_stream(),
        }
    }

    /// A type's tokens, unless they make sense only in the function that is being inlined.
    pub(super) fn spelled(&self, ty: &syn::Type) -> Option<proc_macro2::TokenStream> {
        let generic = crate::syntax::mentions(ty, &self.frame.generics) && !self.calls.is_empty();
        (!generic && !crate::syntax::mentions(ty, &["impl"])).then(|| self.outside_its_impl(ty))
    }

    pub(super) fn assignment(&mut self, assign: &syn::ExprAssign) -> Node {
        if !matches!(peel(&assign.left), Expr::Tuple(_) | Expr::Array(_) | Expr::Infer(_)) {
            let kind = Kind::Assign(self.boxed(&assign.left), None, self.boxed(&assign.right));
            return self.node(kind, assign);
        }
        // `(a, b) = e` is `let (x, y) = e; a = x; b = y;`.
        let mut assignments = Vec::new();
        let pattern = destructure(&assign.left, &mut assignments);
        let value = &assign.right;
        let block = quote::quote!({ let #pattern = #value; #(#assignments)* });
        let Some(block) = self.errors.parsed(syn::parse2(block)) else {
            return self.unit();
        };
        let mut node = self.block(&block, false);
        if let Kind::Block(block) = &mut node.kind {
            for statement in &mut block.statements {
                if let Statement::Do(part) = statement {
                    part.tokens = assign.to_token_stream();
                }
            }
        }
        node
    }
}

fn destructure(
    place: &Expr,
    assignments: &mut Vec<proc_macro2::TokenStream>,
) -> proc_macro2::TokenStream {
    let mut parts = |items: &syn::punctuated::Punctuated<Expr, _>| -> Vec<_> {
        items.iter().map(|item| destructure(item, assignments)).collect()
    };
    match peel(place) {
        Expr::Tuple(tuple) => {
            let parts = parts(&tuple.elems);
            quote::quote!((#(#parts,)*))
        }
        Expr::Array(array) => {
            let parts = parts(&array.elems);
            quote::quote!([#(#parts),*])
        }
        Expr::Infer(_) | Expr::Range(_) => place.to_token_stream(),
        _ => {
            let span = Span::mixed_site().located_at(At::of(place).first);
            let name = format_ident!("__part{}", assignments.len(), span = span);
            assignments.push(quote::quote!(#place = #name;));
            name.to_token_stream()
        }
    }
}

/// The attributes of a statement. `syn` keeps them in a different place for each kind
/// of expression, so they are read back from its tokens.
fn attributes(stmt: &Stmt) -> Vec<syn::Attribute> {
    match stmt {
        Stmt::Local(local) => local.attrs.clone(),
        Stmt::Macro(mac) => mac.attrs.clone(),
        Stmt::Item(_) => Vec::new(),
        Stmt::Expr(expr, _) => attributes_of(expr),
    }
}

fn attributes_of(expr: &Expr) -> Vec<syn::Attribute> {
    let is_part = |token: &proc_macro2::TokenTree| match token {
        proc_macro2::TokenTree::Punct(punct) => punct.as_char() == '#',
        proc_macro2::TokenTree::Group(group) => {
            group.delimiter() == proc_macro2::Delimiter::Bracket
        }
        _ => false,
    };
    let front: Vec<_> = expr.to_token_stream().into_iter().take_while(is_part).collect();
    let front = front
        .chunks_exact(2)
        .take_while(|pair| matches!(pair[0], proc_macro2::TokenTree::Punct(_)))
        .flatten()
        .cloned()
        .collect();
    let outer = syn::parse::Parser::parse2(syn::Attribute::parse_outer, front).unwrap_or_default();
    let all: &[_] = match expr {
        Expr::Block(syn::ExprBlock { attrs, .. })
        | Expr::Unsafe(syn::ExprUnsafe { attrs, .. })
        | Expr::Loop(syn::ExprLoop { attrs, .. })
        | Expr::While(syn::ExprWhile { attrs, .. })
        | Expr::ForLoop(syn::ExprForLoop { attrs, .. })
        | Expr::Match(syn::ExprMatch { attrs, .. }) => attrs,
        _ => &[],
    };
    let inner = all.iter().filter(|attr| matches!(attr.style, syn::AttrStyle::Inner(_)));
    outer.into_iter().chain(inner.cloned()).collect()
}

pub(super) fn is_conditional_expr(expr: &Expr) -> bool {
    is_conditional(&attributes_of(expr))
}
