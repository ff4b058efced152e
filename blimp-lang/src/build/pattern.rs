//! Patterns.

use syn::Pat;

use super::{Builder, Name, hygiene};
use crate::syntax::types::last_name;
use crate::tree::{Kind, Pattern, PatternKind};

impl Builder<'_> {
    /// Builds a pattern, and declares the names that it binds.
    pub(super) fn typed_pattern(&mut self, pattern: &Pat, ty: Option<&syn::Type>) -> Pattern {
        if let Pat::Type(typed) = pattern {
            return self.typed_pattern(&typed.pat, Some(&typed.ty));
        }
        let built = self.pattern(pattern, self.frame.names.len());
        if let Some(ty) = ty {
            let ty = self.ty(ty);
            self.types.unify(built.ty, ty);
        }
        built
    }

    /// The names from `own` on were bound by this pattern, and its alternatives share them.
    fn pattern(&mut self, pattern: &Pat, own: usize) -> Pattern {
        let mut ty = self.types.fresh();
        let parts = |this: &mut Self, parts: &mut dyn Iterator<Item = &Pat>| -> Vec<_> {
            parts.map(|part| this.pattern(part, own)).collect()
        };
        let foreign = |parts| PatternKind::Rust { parts, borrows: false };
        let kind = match pattern {
            Pat::Paren(inner) => return self.pattern(&inner.pat, own),
            Pat::Wild(_) | Pat::Rest(_) => PatternKind::Wild,
            Pat::Ident(name) if self.is_constant(name) => self.constant_pattern(&syn::ExprPath {
                attrs: Vec::new(),
                qself: None,
                path: name.ident.clone().into(),
            }),
            Pat::Ident(name) => {
                let (text, hygiene) = (name.ident.to_string(), Some(hygiene(&name.ident)));
                let shared = self.frame.names[own..]
                    .iter()
                    .find(|entry| entry.text == text && entry.hygiene == hygiene);
                let local = shared.map(|entry| entry.local).unwrap_or_else(|| {
                    let local = self.local(&name.ident, ty, name.mutability.is_some());
                    self.frame.names.push(Name { text, hygiene, local });
                    local
                });
                ty = self.locals[local.0].ty;
                let inner = name.subpat.as_ref().map(|inner| Box::new(self.pattern(&inner.1, own)));
                let kind = PatternKind::Bind(local, inner);
                if name.by_ref.is_some() {
                    let parts = vec![Pattern { kind, tokens: quote::quote!(#pattern), ty }];
                    ty = self.types.fresh();
                    PatternKind::Rust { parts, borrows: true }
                } else {
                    kind
                }
            }
            Pat::Path(path) => self.constant_pattern(path),
            Pat::Lit(literal) => match self.literal(&literal.lit, false, literal) {
                node if matches!(node.kind, Kind::Rust(_) | Kind::Real(_)) => foreign(Vec::new()),
                node => PatternKind::Value(node),
            },
            Pat::Range(range) => PatternKind::Range(Box::new(self.bounds(range))),
            Pat::Or(or) => PatternKind::Or(parts(self, &mut or.cases.iter())),
            Pat::Tuple(syn::PatTuple { elems, .. }) | Pat::Slice(syn::PatSlice { elems, .. }) => {
                let is_rest = |part: &&Pat| matches!(part, Pat::Rest(_));
                let names_rest = |part: &Pat| matches!(part, Pat::Ident(name) if name.subpat.iter().any(|p| is_rest(&&*p.1)));
                let items = parts(self, &mut elems.iter().filter(|part| !is_rest(part)));
                if elems.iter().any(names_rest) {
                    foreign(items)
                } else {
                    let rest = elems.iter().position(|part| is_rest(&part));
                    PatternKind::List { items, rest, tuple: matches!(pattern, Pat::Tuple(_)) }
                }
            }
            Pat::TupleStruct(variant) => {
                let mut items = parts(self, &mut variant.elems.iter());
                if variant.path.is_ident("Some") && items.len() == 1 {
                    PatternKind::Option(items.pop().map(Box::new))
                } else {
                    foreign(items)
                }
            }
            Pat::Struct(fields) => foreign(parts(self, &mut fields.fields.iter().map(|f| &*f.pat))),
            Pat::Reference(inner) => foreign(vec![self.pattern(&inner.pat, own)]),
            Pat::Macro(mac) => {
                if let Some(named) = self.named_in(&mac.mac.tokens).first() {
                    let message = "blimp cannot see whether this macro binds the name anew: write the pattern out";
                    self.errors.error(&named.tokens, message);
                }
                foreign(Vec::new())
            }
            _ => foreign(Vec::new()),
        };
        Pattern { kind, tokens: self.outside_its_impl(pattern), ty }
    }

    /// rustc looks the name up. A macro cannot, so it goes by the naming convention as well.
    fn is_constant(&self, name: &syn::PatIdent) -> bool {
        let path = name.ident.clone().into();
        let bare = name.by_ref.is_none() && name.mutability.is_none() && name.subpat.is_none();
        bare && (last_name(&path).starts_with(char::is_uppercase)
            || self.frame.scope.constant(&path, None).is_some())
    }

    fn constant_pattern(&mut self, path: &syn::ExprPath) -> PatternKind {
        match self.path(path) {
            node if matches!(node.kind, Kind::Option(_)) => PatternKind::Option(None),
            node => PatternKind::Value(node),
        }
    }
}
