//! Loops: unrolled, run by Rust, or run to a fixpoint by the worlds.

use proc_macro2::TokenStream;
use quote::quote;

use super::control::Outlet;
use super::exits::{Jump, leaving, lifetime, skip_after};
use super::sync::Path;
use super::{Code, Lowerer, Side, Value};
use crate::ir::{Binary, Cause, Expr, IntType, Interval, Scalar, Step, Stmt, Type};
use crate::template::{literal, private};
use crate::tree::{Effect, Kind, Loop, Node, Pattern, Root, Sequence};

/// A constant `for` with at most this many rounds is unrolled, unless its body is heavy.
const ROUNDS: u128 = 256;
/// The same for a body with queries or calls, each of which is compiled again in each round.
const HEAVY_ROUNDS: u128 = 32;

/// What a `for` runs over, once evaluated.
struct Items {
    /// The Rust iterator, or array.
    rust: TokenStream,
    side: Side,
    /// The type of an item, and where the items come from, if they are modelled.
    known: Option<(Type, Source)>,
}

enum Source {
    /// `count` integers from `first`, `step` apart, all within `bounds`.
    Range {
        first: Expr,
        step: i128,
        count: Expr,
        bounds: Interval,
    },
    Array(Vec<Value>),
}

impl Source {
    fn count(&self) -> Expr {
        match self {
            Self::Range { count, .. } => count.clone(),
            Self::Array(items) => Expr::Const(items.len() as i128),
        }
    }

    fn item(&self, round: &Expr) -> Value {
        match self {
            Self::Range { first, step, .. } => vec![
                first
                    .clone()
                    .binary(Binary::Add, round.clone().binary(Binary::Mul, Expr::Const(*step))),
            ],
            Self::Array(items) => (0..).zip(items).fold(
                items.first().cloned().unwrap_or_default(),
                |earlier, (at, item)| {
                    let here = round.clone().binary(Binary::Eq, Expr::Const(at));
                    item.iter()
                        .zip(earlier)
                        .map(|(own, other)| here.clone().select(own.clone(), other))
                        .collect()
                },
            ),
        }
    }
}

impl Lowerer<'_> {
    fn items(&mut self, sequence: &Sequence, in_worlds: bool) -> Items {
        let nodes = sequence.nodes();
        let side = if in_worlds || nodes.iter().any(|node| node.is_hidden()) {
            Side::Worlds
        } else {
            Side::Controller
        };
        let codes = match side {
            Side::Controller => self.observables(&nodes),
            Side::Worlds => self
                .hiddens(&nodes)
                .into_iter()
                .map(|value| Code { rust: quote!(), value: Some(value) })
                .collect(),
        };
        let (mut rust, mut values) = (Vec::new(), Vec::new());
        for (node, code) in nodes.iter().zip(codes) {
            rust.push(code.rust);
            values.push(
                self.seen(node.ty)
                    .zip(code.value)
                    .map(|(ty, value)| (self.snapshot(side, node, &ty, value), ty)),
            );
        }
        let Sequence::Range { bounds, step, reversed } = sequence else {
            let known = match values.pop().flatten() {
                Some((value, Type::Array(item, _))) if item.width() > 0 => {
                    let items = value.chunks(item.width()).map(<[_]>::to_vec).collect();
                    Some((*item, Source::Array(items)))
                }
                _ => None,
            };
            return Items { rust: quote!(#(#rust)*), side, known };
        };
        let (lo, hi, limits) = (rust.first(), rust.get(1), bounds.limits);
        let (by, backwards) = (step.iter(), reversed.then(|| quote!(.rev())));
        let rust = quote!((#lo #limits #hi) #(.step_by(#by))* #backwards);
        let known = match &values[..] {
            [Some((lo, ty)), Some((hi, _))] if ty.as_int().is_some() => {
                lo.first().zip(hi.first()).map(|(lo, hi)| {
                    let step = step.unwrap_or(1) as i128;
                    let last =
                        hi.clone().binary(Binary::Sub, Expr::Const((!bounds.is_closed()).into()));
                    let span = last.clone().binary(Binary::Sub, lo.clone());
                    let steps = if step == 1 {
                        span
                    } else {
                        span.binary(Binary::DivEuclid, Expr::Const(step))
                    };
                    let top = lo
                        .clone()
                        .binary(Binary::Add, steps.clone().binary(Binary::Mul, Expr::Const(step)));
                    let least = self.model.range_of(lo).lo;
                    let range = Source::Range {
                        bounds: Interval::new(least, self.model.range_of(&last).hi.max(least)),
                        count: steps
                            .binary(Binary::Add, Expr::TRUE)
                            .binary(Binary::Max, Expr::FALSE),
                        first: if *reversed { top } else { lo.clone() },
                        step: if *reversed { -step } else { step },
                    };
                    (ty.clone(), range)
                })
            }
            _ => None,
        };
        Items { rust, side, known }
    }

    /// How many times to unroll, if at all.
    fn rounds(repeat: &Loop, items: &Items) -> Option<i128> {
        let (_, source) = items.known.as_ref()?;
        let count = source.count().as_const()?;
        let heavy =
            || repeat.body.any(|node| node.is_call() || matches!(node.kind, Kind::Query(..)));
        let worth = items.side == Side::Worlds || repeat.body.uses_belief();
        let forced = items.side == Side::Worlds && matches!(source, Source::Array(_));
        let short =
            count.unsigned_abs() <= HEAVY_ROUNDS || count.unsigned_abs() <= ROUNDS && !heavy();
        // A macro may hold a `break` or a `continue`, which needs a real loop.
        let jumps = || {
            repeat.body.any(
                |node| matches!(&node.kind, Kind::Rust(rust) if rust.effect == Effect::Anything),
            )
        };
        let bounded =
            repeat.invariants.iter().any(|claim| matches!(claim.query.kind, Kind::Bound(_)));
        (forced || worth && short && !jumps() && !bounded).then_some(count)
    }

    /// Binds the pattern of a `for` to the item of this round.
    fn bind_item(&mut self, pattern: &Pattern, items: &Items, round: &Expr) {
        let typed = items.known.as_ref().map(|(ty, source)| {
            let mut value = source.item(round);
            if let (Source::Range { bounds, .. }, Type::Scalar(scalar), Some(item)) =
                (source, ty, value.first_mut())
            {
                *item = self.store(
                    items.side,
                    pattern.tokens.to_string(),
                    *scalar,
                    item.clone(),
                    *bounds,
                );
            }
            (ty.clone(), value)
        });
        if let (Side::Worlds, Some((ty, value))) = (items.side, &typed) {
            let (_, bound) = self.hidden_match(pattern, ty, value);
            return self.bind_hidden(bound, &pattern.tokens);
        }
        let (_, bound) = self.observable_match(pattern, typed.as_ref());
        self.bind_observable(pattern, bound);
    }

    /// A variable that counts the rounds of a `for`, and whether there is another.
    fn counter(&mut self, items: &Items) -> Option<(crate::ir::Var, Expr)> {
        let count = items.known.as_ref()?.1.count();
        let range = Interval::new(0, self.model.range_of(&count).hi);
        let round = self.variable(
            "the round".to_owned(),
            Scalar::Int(IntType::U64),
            items.side.role(),
            range,
            true,
        );
        self.emit(items.side, Step::Set(round, Expr::FALSE));
        Some((round, count.binary(Binary::Le, Expr::Var(round)).negated()))
    }

    /// States the invariants that name the pattern of a `for`, or those that do not, or all. The
    /// head is also reached when the loop ends, and there the pattern has no value.
    fn invariants(&mut self, repeat: &Loop, naming_item: Option<bool>) {
        let items: Vec<_> = repeat.over.iter().flat_map(|over| over.0.locals()).collect();
        let names_item = |node: &Node| matches!(node.kind, Kind::Variable(Root::Local(local)) if items.contains(&local));
        for claim in repeat
            .invariants
            .iter()
            .filter(|claim| naming_item.is_none_or(|naming| naming == claim.query.any(names_item)))
        {
            let stmt = match &claim.query.kind {
                _ if self.input.twin.is_some() => {
                    self.test_invariant(claim);
                    continue;
                }
                Kind::Bound(_) if naming_item != Some(false) => {
                    let message = "a `#[bound]` cannot name the item of a `for`, or be on a `for` over a hidden array: write a `while`";
                    self.errors.error(&claim.query.tokens, message);
                    continue;
                }
                Kind::Bound(bound) => Stmt::Bound(self.quantity(claim, bound)),
                _ => Stmt::Invariant(self.specification(claim)),
            };
            self.stmts.push(stmt);
        }
    }

    pub(super) fn rust_loop(
        &mut self,
        node: &Node,
        repeat: &Loop,
        outlet: &mut Outlet,
    ) -> TokenStream {
        let from = self.stmts.len();
        let (before, items) =
            self.collect(|this| repeat.over.as_ref().map(|over| this.items(&over.1, false)));
        if let Some(((pattern, _), items)) = repeat.over.as_ref().zip(items.as_ref()) {
            if let Some(rounds) = Self::rounds(repeat, items) {
                let rust = self.unrolled(node, repeat, (pattern, items), rounds, outlet);
                return quote!(({ #before #rust }));
            }
            if items.side == Side::Worlds {
                self.errors.error(
                    &node.tokens,
                    "`for` can run over a hidden array or a range, and nothing else that is hidden",
                );
            }
        }
        let counter = items.as_ref().and_then(|items| self.counter(items));
        let (label, name) = (self.label(), &self.input.function.labels[repeat.label.0].lifetime);
        let jumps = (
            Jump::Rust(quote!(break #name), Stmt::Break(label)),
            Some(Jump::Rust(quote!(continue #name), Stmt::Continue(label))),
        );
        let mut path = self.targeted(repeat.label, outlet, jumps, node.uses_belief(), |this| {
            this.path(node, |this| {
                let open = this.open.len();
                let (body, ()) = this.collect(|this| {
                    this.invariants(repeat, Some(false));
                    this.round(node, false);
                    if let Some(((pattern, _), items)) = repeat.over.as_ref().zip(items.as_ref()) {
                        let more = counter
                            .as_ref()
                            .map_or_else(|| this.any_bool(node), |counter| counter.1.clone());
                        this.stmts.push(Stmt::If(more, Vec::new(), vec![Stmt::Break(label)]));
                        this.bind_item(
                            pattern,
                            items,
                            &counter.as_ref().map_or(Expr::FALSE, |counter| Expr::Var(counter.0)),
                        );
                        this.invariants(repeat, Some(true));
                        if let Some((round, _)) = counter {
                            this.emit(
                                Side::Controller,
                                Step::Set(round, Expr::Var(round).binary(Binary::Add, Expr::TRUE)),
                            );
                        }
                    }
                    this.loop_body(&repeat.body);
                });
                this.forget(open, &[]);
                quote!({ #body })
            })
        });
        self.close(&mut path);
        let mut rust = items.map(|items| items.rust);
        let mut sync = self.catch_up_before(&path.stmts);
        // An iterator that observes is evaluated before the estimator catches up.
        if let (Some(rust), true) = (&mut rust, super::sync::has_steps(&self.stmts[from..])) {
            let sync = sync.take();
            *rust = self.after(rust, &quote!({ #sync }));
        } else if sync.is_some() && self.fallible {
            self.stmts[from..].rotate_right(1);
        }
        self.stmts.push(Stmt::Loop(label, path.stmts));
        let body = path.rust;
        match repeat.over.as_ref().map(|over| &over.0.tokens) {
            Some(pattern) => quote!(({ #sync #name: for #pattern in #rust { #body } })),
            None => quote!(({ #sync #name: loop { #body } })),
        }
    }

    fn unrolled(
        &mut self,
        node: &Node,
        repeat: &Loop,
        (pattern, items): (&Pattern, &Items),
        rounds: i128,
        outlet: &mut Outlet,
    ) -> TokenStream {
        let names: Vec<_> = (0..rounds).map(|round| private(&format!("item{round}"))).collect();
        let (written, source) = (&pattern.tokens, &items.rust);
        let head = match &items.known {
            _ if items.side == Side::Worlds => quote!(),
            Some((_, Source::Array(_))) => quote!(let [#(#names),*] = #source;),
            Some((Type::Scalar(ty), range)) => {
                let values = (0..rounds).flat_map(|round| range.item(&Expr::Const(round)));
                let values = values.map(|value| literal(*ty, value.as_const().unwrap_or_default()));
                quote!(let _ = #source; #(let #names = #values;)*)
            }
            _ => quote!(),
        };
        let (end, exits) = (self.label(), repeat.body.exits(repeat.label));
        let one = |this: &mut Self, round: i128| {
            let open = this.open.len();
            let (rust, ()) = this.collect(|this| {
                if items.side == Side::Controller {
                    let name = private(&format!("item{round}"));
                    this.rust.extend(quote!(let #written = #name;));
                }
                this.bind_item(pattern, items, &Expr::Const(round));
                this.invariants(repeat, None);
                this.round(node, true);
                this.loop_body(&repeat.body);
            });
            this.forget(open, &[]);
            quote!({ #rust })
        };
        if !exits {
            let rounds: Vec<_> = (0..rounds).map(|round| one(self, round)).collect();
            let (last, ()) = self.collect(|this| this.invariants(repeat, Some(false)));
            return quote!({ #head #(#rounds;)* #last });
        }
        let whole = self.path(node, |this| {
            let each = |round| {
                let next = this.label();
                let jumps = (leaving(end), Some(leaving(next)));
                let mut path = this.targeted(repeat.label, outlet, jumps, true, |this| {
                    this.path(node, |this| one(this, round))
                });
                this.close(&mut path);
                this.stmts.push(Stmt::Block(next, path.stmts));
                let (name, body) = (lifetime(next), path.rust);
                quote!(#name: { #body };)
            };
            let mut rust: TokenStream = (0..rounds).map(each).collect();
            rust.extend(this.collect(|this| this.invariants(repeat, Some(false))).0);
            rust
        });
        let Path { stmts, rust } = whole;
        let (sync, name) = (self.catch_up_before(&stmts), lifetime(end));
        self.stmts.push(Stmt::Block(end, stmts));
        quote!({ #head #sync #name: { #rust } })
    }

    pub(super) fn loop_in_worlds(&mut self, node: &Node, repeat: &Loop) -> Value {
        let mut outlet = self.outlet(Side::Worlds, node);
        let items =
            repeat.over.as_ref().map(|(pattern, sequence)| (pattern, self.items(sequence, true)));
        if let Some(claim) = repeat.invariants.first() {
            let message = "worlds go round this loop at their own pace, so its head has no one \
                           belief for an invariant to be about: state it with `check!` after the loop";
            self.errors.error(&claim.query.tokens, message);
        }
        let continues = repeat.body.any(|node| matches!(&node.kind, Kind::Exit(exit) if exit.label == repeat.label && exit.continues));
        let mut one = |this: &mut Self, running| {
            let mut body = |this: &mut Self, next: Option<Jump>| {
                this.targeted(
                    repeat.label,
                    &mut outlet,
                    (Jump::Flag(running), next),
                    false,
                    |this| this.discard(&repeat.body),
                );
            };
            if continues {
                this.until_cleared(|this, next| body(this, Some(Jump::Flag(next))));
            } else {
                body(this, None);
            }
        };
        if let Some(((pattern, items), rounds)) =
            items.as_ref().and_then(|over| Some((over, Self::rounds(repeat, &over.1)?)))
        {
            self.until_cleared(|this, running| {
                for round in 0..rounds {
                    let open = this.open.len();
                    this.bind_item(pattern, items, &Expr::Const(round));
                    one(this, running);
                    this.forget(open, &[]);
                }
            });
            return Vec::new();
        }

        if self.input.context.weight.is_some() {
            // Weights have no fixpoint, so each round that any world may take is spelled out.
            let counted =
                items.as_ref().and_then(|over| Some((over, over.1.known.as_ref()?.1.count())));
            let most =
                counted.as_ref().map_or(i128::MAX, |counted| self.model.range_of(&counted.1).hi);
            let Some(((pattern, items), count)) = counted.filter(|_| {
                most <= ROUNDS as i128
                    && (self.is_for_worlds(node)
                        || !self.region.as_ref().is_some_and(|region| region.tentative))
            }) else {
                let message = format!(
                    "in a probabilistic model, a loop on hidden values is a `for` of at most {ROUNDS} rounds: write one, with an `if` in it, or loop on the result of an `infer!`"
                );
                self.errors.error(&node.tokens, message);
                return self.padded(node, Vec::new());
            };
            self.until_cleared(|this, running| {
                for round in 0..most {
                    let open = this.open.len();
                    let (steps, ()) = this.in_region(true, |this| {
                        this.bind_item(pattern, items, &Expr::Const(round));
                        one(this, running);
                    });
                    let goes = Expr::Const(round + 1).binary(Binary::Le, count.clone());
                    this.emit(Side::Worlds, Step::If(goes, steps, Vec::new()));
                    this.forget(open, &[]);
                }
            });
            return Vec::new();
        }
        let tentative = self.region.as_ref().is_some_and(|region| region.tentative)
            && !self.is_for_worlds(node);
        if tentative || items.as_ref().is_some_and(|over| over.1.known.is_none()) {
            self.errors.error(
                &node.tokens,
                "hidden code can use `for` on a range or an array, and on no other iterator",
            );
        } else if !self.fallible {
            self.needs_result(node, "a loop on hidden values needs storage");
        }
        let counter = items.as_ref().and_then(|over| self.counter(&over.1));
        let go = self.flag("goes round", Side::Worlds);
        let open = self.open.len();
        let (body, ()) = self.in_region(true, |this| {
            if let Some(((pattern, items), (round, more))) = items.as_ref().zip(counter) {
                this.emit(
                    Side::Worlds,
                    Step::If(more, Vec::new(), vec![Step::Set(go, Expr::FALSE)]),
                );
                this.bind_item(pattern, items, &Expr::Var(round));
                this.emit(
                    Side::Worlds,
                    Step::Set(round, Expr::Var(round).binary(Binary::Add, Expr::TRUE)),
                );
            }
            one(this, go);
        });
        let mut body = skip_after(body, go);
        body.extend(self.in_region(true, |this| this.forget(open, &[])).0);
        let site = self.site(Cause::EndlessLoop, &node.tokens);
        self.emit(Side::Worlds, Step::Set(go, Expr::TRUE));
        self.emit(Side::Worlds, Step::While { go, body, site });
        self.drain(outlet).unwrap_or_default()
    }
}
