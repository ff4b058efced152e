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
use crate::tree::{Checked, Choose, Effect, Exits, Kind, LabelId, Node, Options, Root, Rust};

/// Whether `node` has a macro that may return or break, other than in a function of its own.
fn may_jump(node: &Node) -> bool {
    match &node.kind {
        Kind::Rust(Rust { exits: Some(_), .. }) => true,
        Kind::Rust(Rust { effect: Effect::Closure, .. }) => false,
        _ => node.children_outside(&|_| true).into_iter().any(may_jump),
    }
}

impl Builder<'_> {
    pub(super) fn invocation(&mut self, mac: &syn::Macro, is_statement: bool) -> Node {
        let Some(parsed) = Invocation::parse(mac) else {
            let first = self.first();
            let mut node = self.foreign_macro(mac);
            node.first = first;
            if let Kind::Rust(rust) = &mut node.kind
                && rust.effect != Effect::Format
            {
                let is_guess = !macros::is_tame(mac);
                let may_probe = is_guess && (is_statement || macros::is_bail(mac));
                let probe = if may_probe { self.probe(mac) } else { None };
                rust.exits =
                    Some(Exits { is_guess, only_fails: rust.effect == Effect::Bail, probe });
            }
            return self.with_its_exits(node, first.1, Some(mac));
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

    /// What the name of `mac` promises. The shadow has rustc hold it to that.
    fn effect_by_name(&self, mac: &syn::Macro) -> Effect {
        let can_fail = match &self.frame.target {
            Target::Caller { result } => *result,
            Target::Inlined { unwrapped, .. } => unwrapped.is_some(),
            Target::Closure => false,
        };
        let is_redefined = self.frame.scope.defines_macro(&mac.path);
        if macros::is_tame(mac) {
            Effect::Format
        } else if macros::is_bail(mac) && can_fail && !is_redefined {
            Effect::Bail
        } else {
            Effect::Anything
        }
    }

    fn foreign_macro(&mut self, mac: &syn::Macro) -> Node {
        let name = last_name(&mac.path);
        let effect = self.effect_by_name(mac);
        let tame = effect != Effect::Anything;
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
            // The macros of `log` and `tracing` have a grammar of their own.
            let named = self.named_in(&mac.tokens);
            let effect = if effect == Effect::Format { effect } else { Effect::Anything };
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
        self.node(Kind::Rust(Rust { effect, children, template, exits: None }), mac)
    }

    /// Accounts for the ways out of `node`, which is kept as it was written. Labels from `first` on
    /// are within it.
    pub(super) fn with_its_exits(
        &mut self,
        mut node: Node,
        first: LabelId,
        mac: Option<&syn::Macro>,
    ) -> Node {
        let leaves = node.leaves(first);
        let inlined = matches!(self.frame.target, Target::Inlined { .. });
        // What is kept as it was written has no model of the exits of a macro within it.
        let has_unknown_macro = node.children().into_iter().any(may_jump);
        let Kind::Rust(rust) = &mut node.kind else { return node };
        if (leaves || has_unknown_macro) && rust.template.is_none() {
            rust.effect = if leaves && inlined { Effect::Unportable } else { Effect::Anything };
            let exits = rust.exits.get_or_insert_default();
            exits.is_guess |= has_unknown_macro;
            exits.only_fails = false;
        }
        match mac {
            Some(mac) if self.names_own_generics(mac) => self.unportable(vec![node], mac),
            Some(mac) if matches!(rust.effect, Effect::Bail | Effect::Anything) => {
                self.contained(node, mac)
            }
            _ => node,
        }
    }

    /// A macro is taken to leave any loop around it, but no block.
    fn refuse_block_label(&mut self, name: &syn::Ident) {
        let mut blocks = self.frame.labels.iter().filter(|(_, is_loop)| !is_loop);
        if blocks.any(|(label, _)| self.labels[label.0].lifetime.ident == *name) {
            let message =
                "blimp cannot follow a macro out of a labelled block: write the `break` out";
            self.errors.error(name, message);
        }
    }

    fn is_hidden_field(&self, node: &Node) -> bool {
        matches!(node.root(), Some(Root::Field(field)) if self.context.fields[field.0].hidden)
    }

    /// Every variable that tokens of unknown grammar might name, in format strings too.
    pub(super) fn named_in(&mut self, tokens: &TokenStream) -> Vec<Node> {
        let tokens = flatten(tokens.clone());
        let is_sign = |at: Option<usize>, sign: char| matches!(at.and_then(|at| tokens.get(at)), Some(TokenTree::Punct(p)) if p.as_char() == sign);
        let is_dot = |at| is_sign(at, '.');
        let is_tick = |at| is_sign(at, '\'');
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
                TokenTree::Ident(word) if is_tick(at.checked_sub(1)) => {
                    self.refuse_block_label(word);
                    continue;
                }
                // After two dots it is the end of a range. After one it is a field or a method,
                // unless the macro takes it apart.
                TokenTree::Ident(word)
                    if is_dot(at.checked_sub(1)) && !is_dot(at.checked_sub(2)) =>
                {
                    let is_own = at >= 2 && tokens[at - 2].to_string() == "self";
                    match self.frame.local(word) {
                        Some(local) if self.locals[local.0].mutable && !is_own => {
                            vec![word.to_string()]
                        }
                        _ => continue,
                    }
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
