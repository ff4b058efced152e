//! What the model of a function takes for granted about its Rust.
//!
//! A macro sees only tokens. It cannot tell whether `cmp::min` is Rust's own, what type an outside
//! const has, or what `error!` expands to, so it guesses. This module lists those guesses, and the
//! [shadow](crate::shadow) prints each as code that rustc refuses if the guess is wrong.

use std::collections::{BTreeSet, HashMap, HashSet};

use proc_macro2::{Ident, LineColumn, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::Writes;
use crate::build::Context;
use crate::diagnostics::At;
use crate::ir::{Binary, IntType, Scalar, Type};
use crate::lower::scalars::Scalars;
use crate::syntax::operators::Operator;
use crate::syntax::scope::Entry;
use crate::syntax::text::text;
use crate::tree::{Call, Callee, Effect, Function, Kind, Node, Root, Rust, Spelling};

/// The methods that take an enum by value, and those that take an `Option` so as well.
const BY_VALUE: &str = "clamp into max min try_into";
const OPTION_BY_VALUE: &str = "expect is_some_and map map_or unwrap unwrap_or unwrap_or_default";

/// A guess about one expression.
#[derive(Clone)]
pub(crate) enum Guess {
    /// The operand at this position has this type, or is a shared reference to it.
    Operand(usize, Scalar),
    /// The method that is called does not change its receiver.
    ReadsReceiver,
    /// A name in it means what it does in Rust's own library.
    Builtin(Builtin),
    /// The macro changes none of these variables, and leaves only in this way.
    Reads(Variables, Leaves),
    /// The macro declares no variable that hides one of these.
    KeepsNames(Variables),
}

/// The variables that a macro names.
#[derive(Clone, Default)]
pub(crate) struct Variables {
    /// The fields, and the locals that are `Copy`.
    pub staying: Vec<TokenStream>,
    /// The other locals, which it may move.
    pub movable: Vec<TokenStream>,
}

impl Variables {
    fn add(&mut self, variable: &Node, is_movable: bool) {
        let list = if is_movable { &mut self.movable } else { &mut self.staying };
        list.push(variable.tokens.clone());
    }

    fn is_empty(&self) -> bool {
        self.staying.is_empty() && self.movable.is_empty()
    }
}

#[derive(Clone)]
pub(crate) enum Builtin {
    /// The function that is called is this one.
    Function(TokenStream),
    None,
    /// `len` or `contains`, on this type of array.
    OnArray(TokenStream),
    /// `contains`, on a range.
    OnRange,
    /// `is_some` or `is_none`, on this type of `Option`.
    OnOption(TokenStream),
    /// `min` or `max`, on this enum.
    OnEnum(TokenStream),
    /// A `&self` method of this enum, which a trait's `self` method would come before.
    OfEnum(TokenStream),
}

/// How a macro may leave the function that it is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Leaves {
    Never,
    /// With an error, if the function returns a `Result`.
    WithError,
    /// The model does not depend on it.
    InAnyWay,
}

/// Finds an expression again. One in a `macro_rules!` may have the same place as many others.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    function: Ident,
    extent: (LineColumn, LineColumn),
    text: String,
}

impl Key {
    fn new(function: &Ident, syntax: &impl ToTokens) -> Self {
        Self { function: function.clone(), extent: At::of(syntax).extent(), text: text(syntax) }
    }
}

/// The guesses about all the functions of a model.
#[derive(Default)]
pub(crate) struct Guesses {
    by_expression: HashMap<Key, Vec<Guess>>,
    /// For each function that has a model, the items from outside its body that it reads.
    items: HashMap<Ident, BTreeSet<Ident>>,
    /// The functions whose claims or whose writes depend on which of their exits are failures.
    undone: HashSet<Ident>,
    /// The functions that match on a modelled `Option`.
    matching_options: HashSet<Ident>,
}

impl Guesses {
    /// Adds those about `function`, and about the helpers that are inlined in it.
    pub fn note(&mut self, function: &Function, context: &Context, writes: &Writes) {
        let has_expectation =
            function.ensures.iter().any(|claim| matches!(claim.query.kind, Kind::Expected(_)));
        // A call that fails is no step of a run, but it does lower an expectation.
        let leaves = if has_expectation { Leaves::Never } else { Leaves::WithError };
        let is_modelled =
            |root: &Root| matches!(root, Root::Field(id) if context.fields[id.0].is_modelled());
        if !function.ensures.is_empty() || writes.any.iter().any(is_modelled) {
            self.undone.insert((*function.body.written_in).clone());
        }
        let mut walk = Walk { guesses: self, function, context, writes, leaves };
        function.roots().for_each(|root| walk.visit(root, Place::default()));
    }

    pub fn about(&self, function: &Ident, syntax: &impl ToTokens) -> &[Guess] {
        self.by_expression.get(&Key::new(function, syntax)).map_or(&[], Vec::as_slice)
    }

    /// Whether the model has some code of the function with this name.
    pub fn cover(&self, function: &Ident) -> bool {
        self.items.contains_key(function)
    }

    /// Whether it matters that `function` returns a true `Result`, if it is taken to.
    pub fn rest_on_result_of(&self, function: &Ident) -> bool {
        self.undone.contains(function)
    }

    /// Whether it matters that `Some` is Rust's own in the patterns of `function`.
    pub fn rest_on_patterns_of(&self, function: &Ident) -> bool {
        self.matching_options.contains(function)
    }

    pub fn items_read_by(&self, function: &Ident) -> impl Iterator<Item = &Ident> {
        self.items.get(function).into_iter().flatten()
    }
}

/// Where a node stands.
#[derive(Clone, Copy, Default)]
struct Place {
    /// In a closure, in a macro's arguments or in a real call, where only its writes are modelled.
    is_unmodelled: bool,
    /// In a real call, whose locals are its own affair.
    is_in_call: bool,
    /// In a helper with generic parameters, whose text has other types than its model.
    is_generic: bool,
}

struct Walk<'a> {
    guesses: &'a mut Guesses,
    function: &'a Function,
    context: &'a Context,
    writes: &'a Writes,
    leaves: Leaves,
}

impl Walk<'_> {
    fn add(&mut self, node: &Node, guess: Guess) {
        let key = Key::new(&node.written_in, &node.tokens);
        self.guesses.by_expression.entry(key).or_default().push(guess);
    }

    fn modelled(&self, node: &Node) -> Option<Type> {
        self.function.types.resolve_with(node.ty, self.context.weight)
    }

    fn scalars<T>(&self, f: impl FnOnce(&Scalars) -> T) -> T {
        let rt = self.context.options.runtime();
        f(&Scalars { enums: &self.context.scope.enums.borrow(), rt: &rt })
    }

    fn visit(&mut self, node: &Node, place: Place) {
        if !place.is_unmodelled {
            self.items(node);
            self.meaning(node, place);
        }
        self.effects(node, place);

        let mut inner = place;
        let mut children = node.children();
        match &node.kind {
            Kind::Rust(rust) => inner.is_unmodelled |= rust.template.is_none(),
            Kind::Loop(repeat) => children.extend(repeat.invariants.iter().map(|own| &own.query)),
            Kind::Call(call) => {
                let is_opaque = call.is_opaque(&self.function.types);
                let body = Place {
                    is_unmodelled: place.is_unmodelled || is_opaque,
                    is_in_call: place.is_in_call || is_opaque,
                    is_generic: call.generic,
                };
                children.pop();
                self.visit(&call.body, body);
            }
            _ => {}
        }
        children.into_iter().for_each(|child| self.visit(child, inner));
    }

    /// Notes the const or the helper that `node` names.
    fn items(&mut self, node: &Node) {
        let is_declared =
            |name: &Ident| self.context.scope.find(&[name.to_string()], None).is_some();
        let name = match &node.kind {
            Kind::Const(_) => first_name(&node.tokens).filter(is_declared),
            Kind::Call(call) => match &call.callee {
                Callee::Function(path) => first_name(path).filter(is_declared),
                Callee::Own(_) | Callee::Enum(..) => None,
            },
            Kind::Outside { constant: true } if self.modelled(node).is_some() => {
                first_name(&node.tokens)
            }
            _ => None,
        };
        self.guesses.items.entry((*node.written_in).clone()).or_default().extend(name);
    }

    /// The guesses that the value of `node` rests on.
    fn meaning(&mut self, node: &Node, place: Place) {
        let spelled = |this: &Self, node: &Node| {
            let ty = this.modelled(node).filter(|_| !place.is_generic)?;
            Some((this.scalars(|scalars| scalars.spell(&ty)), ty))
        };
        let builtin = match &node.kind {
            Kind::Op(op, spelling, operands) => {
                let compares = matches!(
                    op.operator,
                    Operator::Plain(Binary::Min | Binary::Max) | Operator::Clamp
                );
                // On a type parameter, any other method is one of the user's traits.
                let is_of_trait = matches!(spelling, Spelling::Method(_))
                    && !compares
                    && op.operator != Operator::Convert;
                if !place.is_generic || is_of_trait {
                    self.operands(node, operands.iter().enumerate());
                }
                match (spelling, operands.first().and_then(|first| spelled(self, first))) {
                    (Spelling::Function(path), _) if crate::syntax::mentions(path, &["cmp"]) => {
                        let name = path.clone().into_iter().last();
                        Some(Builtin::Function(
                            quote!(::core::cmp::#name::<::core::primitive::i32>),
                        ))
                        .filter(|_| operands.iter().all(|operand| self.modelled(operand).is_some()))
                    }
                    (Spelling::Method(_), Some((ty, Type::Scalar(Scalar::Enum(_)))))
                        if compares =>
                    {
                        let is_ord =
                            self.scalars(|scalars| scalars.derive("Ord", &self.modelled(node)));
                        is_ord.then_some(Builtin::OnEnum(ty))
                    }
                    _ => None,
                }
            }
            Kind::Assign(target, Some(_), value)
                if !place.is_generic && self.modelled(target).is_some() =>
            {
                self.operands(node, [(1, &**value)].into_iter());
                None
            }
            Kind::Option(Some(_)) if self.modelled(node).is_some() => {
                Some(Builtin::Function(quote!(::core::option::Option::<()>::Some)))
            }
            Kind::Option(None) if self.modelled(node).is_some() => Some(Builtin::None),
            Kind::Call(call) if !call.is_opaque(&self.function.types) => self.enum_method(call),
            Kind::Match(value, _) => {
                if self.modelled(value).as_ref().is_some_and(has_option) {
                    self.guesses.matching_options.insert((*node.written_in).clone());
                }
                None
            }
            Kind::Contains(..) => Some(Builtin::OnRange),
            Kind::Has(..) if !node.is_hidden() => None,
            Kind::Len(array) | Kind::Has(array, _) => match spelled(self, array) {
                Some((ty, Type::Array(..))) => Some(Builtin::OnArray(ty)),
                _ => None,
            },
            Kind::Rust(Rust { children, .. }) => match (method_name(node), &children[..]) {
                (Some(name), [option]) if name == "is_some" || name == "is_none" => {
                    match spelled(self, option) {
                        Some((ty, Type::Option(_))) => Some(Builtin::OnOption(ty)),
                        _ => None,
                    }
                }
                _ => None,
            },
            _ => None,
        };
        builtin.into_iter().for_each(|builtin| self.add(node, Guess::Builtin(builtin)));
    }

    fn enum_method(&self, call: &Call) -> Option<Builtin> {
        let Callee::Enum(name, ty) = &call.callee else { return None };
        let owner = self.scalars(|scalars| scalars.spell(ty));
        let (Entry::Function(method), _) =
            self.context.scope.find(&[owner.to_string(), name.to_string()], None)?
        else {
            return None;
        };
        method.sig.receiver()?.reference.as_ref().map(|_| Builtin::OfEnum(owner))
    }

    /// States the types of the operands, if they are all modelled, but for those that are plain to see.
    fn operands<'n>(
        &mut self,
        node: &Node,
        operands: impl Iterator<Item = (usize, &'n Node)> + Clone,
    ) {
        if operands.clone().any(|(_, operand)| self.modelled(operand).is_none()) {
            return;
        }
        for (at, operand) in operands {
            let is_evident = match &operand.kind {
                Kind::Int(_)
                | Kind::Const(_)
                | Kind::Real(_)
                | Kind::Query(..)
                | Kind::Infer(_) => true,
                Kind::Variable(Root::Field(field)) => self.context.fields[field.0].ty.is_some(),
                Kind::Op(_, Spelling::Infix(_), inner) => {
                    inner.iter().all(|own| self.modelled(own).is_some())
                }
                _ => false,
            };
            // A hidden value is made by blimp alone, but what a generic helper calls it may not be.
            let is_own =
                operand.is_hidden() && !matches!(node.kind, Kind::Op(_, Spelling::Method(_), _));
            match self.modelled(operand) {
                Some(Type::Scalar(Scalar::Enum(_))) => {}
                Some(Type::Scalar(ty)) if !is_evident && !is_own => {
                    self.add(node, Guess::Operand(at, ty))
                }
                _ => {}
            }
        }
    }

    /// The guesses about what `node` does not do.
    fn effects(&mut self, node: &Node, place: Place) {
        let children = node.children();
        let has_receiver = match &node.kind {
            Kind::Op(_, spelling, _) => matches!(spelling, Spelling::Method(_)),
            Kind::Len(_) | Kind::Has(..) => true,
            Kind::Call(call) => self.is_misread(call),
            Kind::Rust(rust) if rust.effect.is_macro() => {
                return self.invocation(node, rust, place);
            }
            Kind::Rust(rust) => rust.effect == Effect::Call && method_name(node).is_some(),
            _ => false,
        };
        let Some(receiver) = children.first().filter(|_| has_receiver) else { return };
        let is_moved = || {
            let Some(ty) = self.modelled(receiver) else { return false };
            let is_among = |names: &str| {
                method_name(node).is_some_and(|name| names.split(' ').any(|own| name == own))
            };
            !self.scalars(|scalars| scalars.is_copy(&ty))
                && (is_among(BY_VALUE)
                    || matches!(ty, Type::Option(_)) && is_among(OPTION_BY_VALUE))
        };
        if self.is_taken_as_unchanged(receiver.base(), place) && !is_moved() {
            self.add(node, Guess::ReadsReceiver);
        }
    }

    /// Whether `call` has the name of an enum's method, and its receiver is not that enum.
    fn is_misread(&self, call: &Call) -> bool {
        let Callee::Enum(_, ty) = &call.callee else { return false };
        let receiver = call.arguments.first().and_then(|first| first.init.as_ref());
        receiver.and_then(|receiver| self.modelled(receiver)).as_ref() != Some(ty)
    }

    /// Whether `node` is a variable that Rust could change, and whose every change the model has.
    fn is_taken_as_unchanged(&self, node: &Node, place: Place) -> bool {
        let Kind::Variable(root) = node.kind else { return false };
        let can_change = match root {
            Root::Field(field) => self.context.fields[field.0].is_modelled(),
            Root::Local(local) => {
                self.function.locals[local.0].mutable
                    && !place.is_in_call
                    && self.modelled(node).is_some()
            }
        };
        can_change && !node.is_hidden() && !self.writes.escaped.contains(&root)
    }

    fn invocation(&mut self, node: &Node, rust: &Rust, place: Place) {
        let (mut unchanged, mut named) = (Variables::default(), Variables::default());
        // The body of a helper that is called in it has names of its own.
        let mut open = node.children();
        while let Some(part) = open.pop() {
            open.extend(part.children_outside(&|_| true));
            let is_format_string =
                matches!(part.tokens.clone().into_iter().next(), Some(TokenTree::Literal(_)));
            let is_within =
                matches!(part.root(), Some(Root::Local(local)) if local >= node.first.0);
            if !matches!(part.kind, Kind::Variable(_)) || is_format_string || is_within {
                continue;
            }
            let Some(ty) = self.modelled(part) else { continue };
            let is_local = matches!(part.kind, Kind::Variable(Root::Local(_)));
            let is_movable = is_local && !self.scalars(|scalars| scalars.is_copy(&ty));
            if self.is_taken_as_unchanged(part, place) {
                unchanged.add(part, is_movable);
            }
            let is_escaped = part.root().is_some_and(|root| self.writes.escaped.contains(&root));
            if is_local && !is_escaped && !place.is_in_call {
                named.add(part, is_movable);
            }
        }
        if !named.is_empty() {
            self.add(node, Guess::KeepsNames(named));
        }
        let leaves = match rust.effect {
            Effect::Anything => return,
            _ if place.is_unmodelled
                || node.children().iter().any(|own| own.leaves(node.first.1)) =>
            {
                Leaves::InAnyWay
            }
            Effect::Bail => Leaves::WithError,
            _ => self.leaves,
        };
        if leaves != Leaves::InAnyWay || !unchanged.is_empty() {
            self.guesses.items.entry((*node.written_in).clone()).or_default();
            self.add(node, Guess::Reads(unchanged, leaves));
        }
    }
}

fn has_option(ty: &Type) -> bool {
    match ty {
        Type::Option(_) => true,
        Type::Array(item, _) => has_option(item),
        Type::Tuple(items) => items.iter().any(has_option),
        Type::Scalar(_) => false,
    }
}

/// The first name of `path`, unless that is a keyword or a primitive, or comes after `::`.
fn first_name(path: &TokenStream) -> Option<Ident> {
    let name: Ident = syn::parse2(path.clone().into_iter().take(1).collect()).ok()?;
    IntType::named(&name.to_string()).is_none().then_some(name)
}

fn method_name(node: &Node) -> Option<Ident> {
    syn::parse2::<syn::ExprMethodCall>(node.tokens.clone()).ok().map(|call| call.method)
}
