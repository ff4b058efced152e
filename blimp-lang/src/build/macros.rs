//! blimp's statement macros, and everyone else's.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Expr;

use super::{Builder, Region, Target, This};
use crate::diagnostics::suggestion;
use crate::ir::{Scalar, Type};
use crate::syntax::macros::{self, Invocation};
use crate::syntax::types::last_name;
use crate::syntax::{flatten, peel};
use crate::template::placeholder;
use crate::tree::{Checked, Choose, Effect, Kind, LabelId, Node, Options, Root, Rust};

impl Builder<'_> {
    pub(super) fn invocation(&mut self, mac: &syn::Macro) -> Node {
        let Some(parsed) = Invocation::parse(mac) else {
            let first = self.first().1;
            let node = self.foreign_macro(mac);
            return self.with_its_exits(node, first, Some(mac));
        };
        let Some(invocation) = self.errors.parsed(parsed) else {
            return self.verbatim(Effect::Pure, Vec::new(), &quote!());
        };
        let kind = match invocation {
            Invocation::Choose(..) if self.context.weight.is_some() => {
                return self.refuse(mac, "a model uses `choose!` or `sample!`, not both: say how likely each value is, as in `sample!(uniform(0..=9))`");
            }
            Invocation::Assume(_) if self.context.weight.is_some() => {
                return self.refuse(mac, "`assume!` is for set models, and this one has a `sample!`: give what cannot happen no probability, or `observe!` it");
            }
            Invocation::Sample(sample) => return self.sample(&sample, mac),
            Invocation::Choose(options, filter) => {
                return self.choose(&options, filter.as_ref(), mac);
            }
            Invocation::Assume(condition) => Kind::Assume(self.boxed(&condition)),
            Invocation::Observe(value, reading) => {
                Kind::Observe(self.boxed(&value), self.boxed(&reading))
            }
            Invocation::Infer(query) => {
                Kind::Infer(Box::new(self.query_region(Region::Query, &query)))
            }
            Invocation::Check(claim) => Kind::Check(
                Box::new(self.query_region(Region::Specification, &claim.query)),
                Checked::Claim(claim.name),
            ),
            Invocation::Matches(value, pattern, guard) => {
                let (yes, no) =
                    (|this: &mut Self| this.boolean(true), |this: &mut Self| this.boolean(false));
                self.either(&value, &pattern, guard.as_ref(), &yes, &no)
            }
        };
        self.node(kind, mac)
    }

    pub(super) fn choose(
        &mut self,
        options: &Expr,
        filter: Option<&syn::ExprClosure>,
        mac: &syn::Macro,
    ) -> Node {
        let mut ty = self.types.fresh();
        let path = match peel(options) {
            Expr::Path(path) => Some(&path.path),
            _ => None,
        };
        let named =
            path.and_then(|path| self.frame.scope.named_type(path, self.frame.owner.as_deref()));
        let options = match (peel(options), named) {
            (_, Some(all @ Type::Scalar(Scalar::Bool | Scalar::Enum(_) | Scalar::Int(_)))) => {
                ty = self.types.known(&all);
                Options::All
            }
            (Expr::Range(range), _) if range.start.is_some() && range.end.is_some() => {
                Options::Range(self.bounds(range))
            }
            (Expr::Range(range), _) => {
                return self.refuse(
                    range,
                    format!(
                        "`{}!` needs both ends of the range, as in `0..=9`",
                        last_name(&mac.path)
                    ),
                );
            }
            _ => match path.and_then(|path| self.named_range(path)) {
                Some(bounds) if bounds.ends().count() == 2 => Options::Range(bounds),
                _ => Options::Array(self.expr(options)),
            },
        };
        let filter = filter.and_then(|filter| {
            self.scoped(|this| {
                let pattern = this.typed_pattern(filter.inputs.first()?, None);
                if crate::syntax::mentions(&filter.body, &["return"]) {
                    this.errors.error(
                        &filter.body,
                        "a filter is one condition: write it without `return`",
                    );
                }
                Some((pattern, this.expr(&filter.body)))
            })
        });
        self.typed(Kind::Choose(Box::new(Choose { options, filter, chances: None })), mac, ty)
    }

    fn foreign_macro(&mut self, mac: &syn::Macro) -> Node {
        let name = last_name(&mac.path);
        let tame = macros::is_tame(mac);
        let effect = if tame { Effect::Format } else { Effect::Anything };
        let arguments = macros::arguments(mac).ok();
        let arguments =
            arguments.filter(|_| name != "belief" && (tame || macros::are_used_in(&mac.tokens)));
        let near = suggestion(&name, macros::NAMES);
        if !tame
            && !near.is_empty()
            && self.named_in(&mac.tokens).iter().any(|node| self.is_hidden_field(node))
        {
            return self.refuse(&mac.path, format!("`{name}!` is not one of blimp's macros, so it cannot be given a hidden value{near}"));
        }
        let Some(mut arguments) = arguments else {
            let named = self.named_in(&mac.tokens);
            let effect = Effect::Anything;
            return self.verbatim(effect, named, mac);
        };

        let mut children = Vec::new();
        let mut captured = Vec::new();
        let mut labelled = Vec::new();
        let mut has_format = false;
        for argument in &mut arguments {
            let is_named = has_format
                && matches!(argument, Expr::Assign(named) if matches!(*named.left, Expr::Path(_)));
            let argument = match (is_named, argument) {
                // `name = value`, as formatting takes it.
                (true, Expr::Assign(named)) => {
                    labelled.push(named.left.to_token_stream().to_string());
                    &mut *named.right
                }
                (_, other) => other,
            };
            has_format |= matches!(peel(argument), Expr::Lit(_) | Expr::Macro(_));
            if let Expr::Lit(literal) = peel(argument) {
                captured.extend(self.named_in(&literal.to_token_stream()));
                continue;
            }
            children.push(self.expr(argument));
            *argument = Expr::Verbatim(placeholder(children.len() - 1).to_token_stream());
        }
        captured.retain(|node| !matches!(node.root(), Some(Root::Local(id)) if labelled.contains(&self.locals[id.0].name.to_string())));
        let asks =
            children.iter().any(|child| child.any(|node| matches!(node.kind, Kind::Query(..))));
        children.extend(captured);
        let mut filled = mac.clone();
        filled.tokens = arguments.to_token_stream();
        let template = asks.then(|| filled.to_token_stream());
        self.node(Kind::Rust(Rust { effect, children, template }), mac)
    }

    /// Accounts for the ways out of `node`, which is kept as it was written. Labels from `first` on
    /// are within it.
    pub(super) fn with_its_exits(
        &mut self,
        mut node: Node,
        first: LabelId,
        mac: Option<&syn::Macro>,
    ) -> Node {
        let (leaves, inlined) =
            (node.leaves(first), matches!(self.frame.target, Target::Inlined { .. }));
        let Kind::Rust(rust) = &mut node.kind else { return node };
        if leaves && rust.template.is_none() {
            rust.effect = if inlined { Effect::Unportable } else { Effect::Anything };
        }
        match mac {
            Some(mac) if self.names_own_generics(mac) => self.unportable(vec![node], mac),
            Some(mac) if rust.effect == Effect::Anything => self.contained(node, mac),
            _ => node,
        }
    }

    fn is_hidden_field(&self, node: &Node) -> bool {
        matches!(node.root(), Some(Root::Field(field)) if self.context.fields[field.0].hidden)
    }

    /// Every variable that tokens of unknown grammar might name, in format strings too.
    pub(super) fn named_in(&mut self, tokens: &TokenStream) -> Vec<Node> {
        let tokens = flatten(tokens.clone());
        let is_dot = |at: Option<usize>| matches!(at.and_then(|at| tokens.get(at)), Some(TokenTree::Punct(p)) if p.as_char() == '.');
        let mut named = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            let names = match token {
                TokenTree::Ident(word)
                    if word == "self" && matches!(self.frame.this, This::Controller) =>
                {
                    let field = match tokens.get(at + 2) {
                        Some(TokenTree::Ident(name)) if is_dot(Some(at + 1)) => {
                            self.field_named(name)
                        }
                        _ => None,
                    };
                    named.push(match field {
                        Some(field) => {
                            let syntax = TokenStream::from_iter(tokens[at..at + 3].iter().cloned());
                            self.variable(Root::Field(field), &syntax)
                        }
                        None => self.escaping_self(word),
                    });
                    continue;
                }
                // After one dot it is a field or a method; after two, the end of a range.
                TokenTree::Ident(_) if is_dot(at.checked_sub(1)) && !is_dot(at.checked_sub(2)) => {
                    continue;
                }
                TokenTree::Ident(word) => vec![word.to_string()],
                TokenTree::Literal(literal) => match syn::Lit::new(literal.clone()) {
                    syn::Lit::Str(format) => macros::captures(&format.value()),
                    _ => continue,
                },
                _ => continue,
            };
            for name in names {
                if name == "self" && matches!(self.frame.this, This::Controller) {
                    named.push(self.escaping_self(token));
                } else if let (This::Local(local), "self") = (self.frame.this, name.as_str()) {
                    let receiver = self.variable(Root::Local(local), token);
                    named.push(self.unportable(vec![receiver], token));
                } else {
                    let own = if let TokenTree::Ident(word) = token {
                        self.frame.local(word)
                    } else {
                        None
                    };
                    let local = own.or_else(|| self.frame.lookup(&name, None));
                    named.extend(local.map(|local| self.variable(Root::Local(local), token)));
                }
            }
        }
        named
    }
}
