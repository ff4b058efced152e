//! Patterns, `let` and blocks.

use proc_macro2::TokenStream;
use quote::quote;

use super::observable::{contains, may_assign};
use super::sync::Path;
use super::{Binding, Code, Lowerer, Side, Value};
use crate::fields::range_misfit;
use crate::ir::{Expr, Origin, Scalar, Step, Stmt, Type};
use crate::syntax::operators::equal;
use crate::template::private;
use crate::tree::{Block, Kind, Let, LocalId, Node, Pattern, PatternKind, Statement};

/// The value of each local that a pattern binds.
pub(super) type Bound = Vec<(LocalId, Value)>;

impl Lowerer<'_> {
    /// When `value` matches `pattern`, or `None` if the pattern is not modelled.
    pub(super) fn test(
        &mut self,
        side: Side,
        pattern: &Pattern,
        ty: &Type,
        value: &[Expr],
        bound: &mut Bound,
    ) -> Option<Expr> {
        let operand = |this: &mut Self, node: &Node| match side {
            Side::Controller => this.observable_as(node, ty).1,
            Side::Worlds => this.hidden(node),
        };
        if value.len() != ty.width() {
            return None;
        }
        match (&pattern.kind, ty) {
            (PatternKind::Wild, _) => Some(Expr::TRUE),
            (PatternKind::Bind(local, inner), _) => {
                if self.seen(self.input.function.locals[local.0].ty).as_ref() == Some(ty) {
                    bound.push((*local, value.to_vec()));
                }
                inner
                    .as_ref()
                    .map_or(Some(Expr::TRUE), |inner| self.test(side, inner, ty, value, bound))
            }
            (PatternKind::Value(node), _) if !ty.has_real() => {
                Some(equal(value, &operand(self, node)))
            }
            (PatternKind::Range(bounds), Type::Scalar(Scalar::Int(_))) => {
                let ends: Vec<_> = bounds.ends().flat_map(|end| operand(self, end)).collect();
                Some(contains(bounds, ends.into_iter(), value.first()?))
            }
            (PatternKind::Or(cases), _) => {
                let (mut tests, mut chosen) = (Vec::new(), Bound::new());
                for case in cases.iter().rev() {
                    let mut own = Bound::new();
                    let test = self.test(side, case, ty, value, &mut own)?;
                    for (local, value) in &mut own {
                        let later = chosen.iter().find(|other| other.0 == *local);
                        for (scalar, later) in
                            value.iter_mut().zip(later.iter().flat_map(|other| &other.1))
                        {
                            *scalar = test.clone().select(scalar.clone(), later.clone());
                        }
                    }
                    chosen = own;
                    tests.push(test);
                }
                bound.extend(chosen);
                Some(crate::syntax::operators::balanced(tests, Expr::FALSE, Expr::or))
            }
            (PatternKind::List { items, rest, .. }, Type::Tuple(_) | Type::Array(..)) => {
                let types = match ty {
                    Type::Array(item, len) => vec![&**item; *len],
                    Type::Tuple(types) => types.iter().collect(),
                    _ => return None,
                };
                let skipped = types.len().checked_sub(items.len())?;
                let mut tests = Vec::new();
                for (at, item) in items.iter().enumerate() {
                    let at = if rest.is_some_and(|rest| at >= rest) { at + skipped } else { at };
                    let offset = types[..at].iter().map(|ty| ty.width()).sum::<usize>();
                    tests.push(self.test(
                        side,
                        item,
                        types[at],
                        &value[offset..][..types[at].width()],
                        bound,
                    )?);
                }
                Some(crate::syntax::operators::balanced(tests, Expr::TRUE, Expr::and))
            }
            (PatternKind::Option(None), Type::Option(_)) => Some(value[0].clone().negated()),
            (PatternKind::Option(Some(payload)), Type::Option(ty)) => {
                Some(value[0].clone().and(self.test(side, payload, ty, &value[1..], bound)?))
            }
            _ => None,
        }
    }

    /// Models a pattern that Rust matches: when it does, if that is known, and what it binds.
    pub(super) fn observable_match(
        &mut self,
        pattern: &Pattern,
        value: Option<&(Type, Value)>,
    ) -> (Option<Expr>, Bound) {
        let mut bound = Bound::new();
        let test = value
            .and_then(|(ty, value)| self.test(Side::Controller, pattern, ty, value, &mut bound));
        let always = matches!(pattern.kind, PatternKind::Wild | PatternKind::Bind(_, None))
            .then_some(Expr::TRUE);
        bound.retain(|_| test.is_some());
        (test.or(always), bound)
    }

    /// Gives a local its variables, and `value` if there is one.
    fn declare(
        &mut self,
        side: Side,
        id: LocalId,
        ty: &Type,
        value: Option<Value>,
        tokens: &TokenStream,
    ) {
        let local = &self.input.function.locals[id.0];
        let declared = local.range.filter(|_| side == Side::Worlds);
        if let Some((message, at)) =
            declared.and_then(|range| range_misfit(ty, range)).zip(local.hidden.get())
        {
            self.errors.error_at(at, message);
        }
        if let Some(value) = &value {
            self.require_declared(declared, ty, value, tokens);
        }
        let mut given = value.into_iter().flatten();
        let mut scalars = Vec::new();
        for (name, ty) in ty.scalars(&local.name.to_string()) {
            let bounds = declared
                .filter(|_| matches!(ty, Scalar::Int(_)))
                .unwrap_or(ty.range(&self.model.enums));
            scalars.push(match given.next() {
                Some(Expr::Var(var))
                    if !local.mutable && !self.model[var].mutable && declared.is_none() =>
                {
                    Expr::Var(var)
                }
                Some(scalar) if !local.mutable => self.store(side, name, ty, scalar, bounds),
                scalar => {
                    let var = self.variable(name, ty, side.role(), bounds, true);
                    match scalar {
                        Some(scalar) => self.emit(side, Step::Set(var, scalar)),
                        None if side == Side::Worlds => self.emit(side, Step::Forget(vec![var])),
                        None => {}
                    }
                    Expr::Var(var)
                }
            });
        }
        self.bindings[id.0] = Binding { value: Some(scalars), side };
    }

    fn local_type(&mut self, id: LocalId) -> Option<Type> {
        let local = &self.input.function.locals[id.0];
        let ty = self
            .input
            .function
            .types
            .resolve(local.ty)
            .filter(|ty| ty.width() <= crate::limits::HIDDEN_WIDTH);
        if ty.is_none() {
            let message = format!(
                "`{}` is hidden, or declared under a hidden condition, so blimp must know its \
                 type: write it out as `bool`, an integer, an enum of this model, or a tuple or an \
                 array of them",
                local.name
            );
            self.errors.error(&local.name, message);
            self.bindings[id.0] = Binding { value: None, side: Side::Worlds };
        }
        ty
    }

    /// Binds the locals of a pattern that only the worlds match.
    pub(super) fn bind_hidden(&mut self, bound: Bound, tokens: &TokenStream) {
        for (local, value) in bound {
            if let Some(ty) = self.local_type(local) {
                self.declare(Side::Worlds, local, &ty, Some(value), tokens);
            }
        }
    }

    /// Binds the locals of a pattern that Rust has matched. Those that become hidden later are
    /// copied to the worlds.
    pub(super) fn bind_observable(&mut self, pattern: &Pattern, bound: Bound) {
        for id in pattern.locals() {
            let local = &self.input.function.locals[id.0];
            let (name, hidden) = (&local.name, local.hidden.get().is_some());
            self.name_for_claims(id);
            let ty = if hidden { self.local_type(id) } else { self.modelled(local.ty) };
            let Some(ty) = ty else {
                self.bindings[id.0] = Binding { value: None, side: Side::Controller };
                continue;
            };
            let value = bound.iter().find(|entry| entry.0 == id).map(|entry| entry.1.clone());
            let value = value.unwrap_or_else(|| self.havoc(&name.to_string(), &ty, Origin::Rust));
            if hidden {
                let value = self.registers(&name.to_string(), &ty, &quote!(#name), value);
                self.declare(Side::Worlds, id, &ty, Some(value), &quote!(let #name));
            } else {
                self.declare(Side::Controller, id, &ty, Some(value), &pattern.tokens);
            }
        }
    }

    /// Matches a value that the worlds hold.
    pub(super) fn hidden_match(
        &mut self,
        pattern: &Pattern,
        ty: &Type,
        value: &[Expr],
    ) -> (Expr, Bound) {
        let mut bound = Bound::new();
        let test = self.test(Side::Worlds, pattern, ty, value, &mut bound);
        if (test.is_none() || bound.len() != pattern.locals().len()) && self.errors.is_empty() {
            let message = "a hidden value cannot be matched against this: use literals, ranges, \
                           consts, variants, tuples, arrays, `|`, `_` and names";
            self.errors.error(&pattern.tokens, message);
        }
        for local in pattern.locals() {
            self.bindings[local.0] = Binding { value: None, side: Side::Worlds };
        }
        (test.unwrap_or(Expr::TRUE), bound)
    }

    /// Evaluates all the values, and only then binds all the patterns, as a call does.
    fn bind_together(
        &mut self,
        items: &[(&Pattern, Option<&TokenStream>, &Node)],
        tokens: Option<&TokenStream>,
    ) {
        let last_assigning = items.iter().rposition(|item| may_assign(item.2)).unwrap_or(0);
        let mut values = Vec::new();
        for (at, (_, declared, node)) in items.iter().enumerate() {
            let (side, typed) = if self.region.is_some() || node.is_hidden() {
                let value = self.hidden(node);
                (Side::Worlds, Some((self.hidden_type(node), value)))
            } else {
                let Code { rust, value } = self.observable(node);
                let (name, declared) = (private(&format!("argument{at}")), declared.iter());
                self.rust.extend(quote!(let #name #(: #declared)* = #rust;));
                (Side::Controller, self.modelled(node.ty).zip(value))
            };
            let keep = |(ty, value): (Type, Value)| {
                let value =
                    if at < last_assigning { self.snapshot(side, node, &ty, value) } else { value };
                (ty, value)
            };
            values.push((side, typed.map(keep)));
        }
        for (at, ((pattern, _, node), (side, typed))) in items.iter().zip(values).enumerate() {
            if let (Side::Worlds, Some((ty, value))) = (side, &typed) {
                let (_, bound) = self.hidden_match(pattern, ty, value);
                self.bind_hidden(bound, tokens.unwrap_or(&node.tokens));
                continue;
            }
            let (name, written) = (private(&format!("argument{at}")), &pattern.tokens);
            self.rust.extend(quote!(let #written = #name;));
            let (_, bound) = self.observable_match(pattern, typed.as_ref());
            self.bind_observable(pattern, bound);
        }
    }

    pub(super) fn bind_arguments(&mut self, arguments: &[Let]) {
        let items = arguments.iter().filter_map(|argument| {
            Some((&argument.pattern, argument.ty.as_ref(), argument.init.as_ref()?))
        });
        self.bind_together(&items.collect::<Vec<_>>(), None);
    }

    fn binding(&mut self, binding: &Let) {
        let Let { attrs, pattern, ty, init, otherwise, tokens } = binding;
        let inside = self.region.is_some();
        let (written, declared) = (&pattern.tokens, ty.iter());
        let Some(init) = init else {
            if !inside
                && pattern
                    .locals()
                    .iter()
                    .any(|id| self.input.function.locals[id.0].hidden.get().is_none())
            {
                self.rust.extend(quote!(#(#attrs)* let #written #(: #declared)*;));
            }
            for id in pattern.locals() {
                let local = &self.input.function.locals[id.0];
                let side = if inside || local.hidden.get().is_some() {
                    Side::Worlds
                } else {
                    Side::Controller
                };
                let ty = if side == Side::Worlds {
                    self.local_type(id)
                } else {
                    self.modelled(local.ty)
                };
                ty.into_iter().for_each(|ty| self.declare(side, id, &ty, None, tokens));
            }
            return;
        };
        if inside || init.is_hidden() {
            if let Some(otherwise) = otherwise {
                self.errors.error(
                    &otherwise.tokens,
                    "`let .. else` cannot test a hidden value: use `match` or `if let`",
                );
            }
            let declared = ty.clone().and_then(|ty| syn::parse2::<syn::TypeTuple>(ty).ok());
            let types: Vec<_> =
                declared.iter().flat_map(|tuple| &tuple.elems).map(|ty| quote!(#ty)).collect();
            let items = match binding.pairs() {
                Some(pairs) => pairs
                    .enumerate()
                    .map(|(at, (pattern, value))| (pattern, types.get(at), value))
                    .collect(),
                None => vec![(pattern, None, init)],
            };
            return self.bind_together(&items, Some(tokens));
        }

        let from = self.stmts.len();
        let Code { rust, value } = self.observable(init);
        let (test, bound) =
            self.observable_match(pattern, self.modelled(init.ty).zip(value).as_ref());
        let (mut rust, mut diverge) = (rust, quote!());
        if let Some(otherwise) = otherwise {
            let test = test.unwrap_or_else(|| self.any_bool(init));
            let mut arms = [self.path(otherwise, |this| this.observable(otherwise).rust)];
            let before;
            (rust, before) = self.fork_on(from, rust, &mut arms, &[]);
            let [Path { mut stmts, rust: block }] = arms;
            stmts.push(Stmt::Abort);
            self.stmts.push(Stmt::If(test, Vec::new(), stmts));
            self.rust.extend(before);
            diverge = quote!(else { #block; loop {} });
        }
        self.rust.extend(quote!(#(#attrs)* let #written #(: #declared)* = #rust #diverge;));
        // The type of a literal may follow from hidden code, which rustc does not see here.
        let literal = init.results().iter().all(|result| matches!(result.kind, Kind::Int(_)));
        if let Some((local, ty)) =
            pattern.as_local().zip(self.modelled(pattern.ty)).filter(|_| literal)
        {
            let (name, ty) = (
                &self.input.function.locals[local.0].name,
                self.scalars(|scalars| scalars.spell(&ty)),
            );
            self.rust.extend(quote!(let _: #ty = #name;));
        }
        self.bind_observable(pattern, bound);
    }

    fn statements(&mut self, block: &Block) {
        for statement in &block.statements {
            match statement {
                Statement::Let(binding) => {
                    let from = self.open.len();
                    binding.nodes().for_each(|node| self.refuse_unassigned(node));
                    self.binding(binding);
                    self.note_declaration(binding);
                    let locals = binding.pattern.locals().into_iter();
                    let kept: Value = locals
                        .flat_map(|id| self.bindings[id.0].value.clone().unwrap_or_default())
                        .collect();
                    self.forget(from, &kept);
                    self.release_tables();
                }
                Statement::Do(node) => {
                    self.refuse_unassigned(node);
                    if !self.statement_macro(node) {
                        self.discard(node);
                    }
                }
                Statement::Item(item) => self.rust.extend(item.clone()),
            }
        }
    }

    pub(super) fn block_in_worlds(&mut self, block: &Block) -> Value {
        let from = self.open.len();
        self.statements(block);
        let value = block.tail.iter().flat_map(|tail| self.hidden(tail)).collect::<Value>();
        self.forget(from, &value);
        self.release_tables();
        value
    }

    pub(super) fn observable_block(&mut self, block: &Block) -> Code {
        let from = self.open.len();
        let (statements, ()) = self.collect(|this| this.statements(block));
        let Code { rust: mut tail, value } =
            block.tail.as_ref().map_or(Code::unit(quote!()), |tail| self.observable(tail));
        self.forget(from, &[]);
        let (release, ()) = self.collect(Self::release_tables);
        if !release.is_empty() {
            tail = self.after(&tail, &quote!({ #release }));
        }
        let unsafety = block.unsafety;
        Code { rust: quote!((#unsafety { #statements #tail })), value }
    }
}
