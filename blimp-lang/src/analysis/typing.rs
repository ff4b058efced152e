//! Infers types, as far as they can be seen from inside the model.
//!
//! Hidden code must be typed in full. Observable code is any Rust, with references and overloaded
//! operators, so there a rule applies only where it cannot be wrong. The shadow states each
//! type that is relied on, so rustc refuses a wrong guess.

use std::mem;

use crate::build::Context;
use crate::diagnostics::At;
use crate::ir::{Binary, IntType, Scalar, Type};
use crate::syntax::operators::{Op, Operator, Related};
use crate::tree::{
    Asked, Bounds, Callee, Effect, Field, Float, Function, Kind, Let, Local, Node, Options,
    Outcome, Pattern, PatternKind, Sequence, Spelling, Statement, Term, Ty, Types,
};

/// Returns the first place where hidden code is ill typed.
pub(super) fn infer(function: &mut Function, context: &Context) -> Option<At> {
    let mut types = mem::take(&mut function.types);
    let mut typing = Typing {
        labels: function.labels.iter().map(|_| types.fresh()).collect(),
        bool: types.known(&Type::BOOL),
        types,
        function,
        fields: &context.fields,
        weighted: context.weight.is_some(),
        mismatch: None,
        is_routine: context.is_routine,
        for_worlds: false,
        in_query: false,
        trusts_patterns: false,
    };
    typing.solve();
    let is_untyped =
        |local: &Local| typing.types.resolve(local.ty).is_none() && local.hidden.get().is_none();
    let untyped: Vec<_> = function.locals.iter().map(is_untyped).collect();
    typing.trusts_patterns = true;
    typing.solve();
    let by_patterns = |(local, was_untyped): (&Local, bool)| {
        was_untyped && typing.types.resolve(local.ty).is_some()
    };
    let may_be_references: Vec<_> = function.locals.iter().zip(untyped).map(by_patterns).collect();
    // A literal is an `i32` unless something says otherwise, which code that the macro cannot
    // see into may do. Hidden values are given to no such code.
    typing.each(|types, node| {
        if node.is_hidden() {
            types.close(node.ty, &Term::Scalar(Scalar::Int(IntType::I32)));
        }
    });
    typing.solve();
    typing.each(note_unseen);
    for ty in mem::take(&mut typing.types.unseen) {
        typing.types.close(ty, &Term::Foreign);
    }
    typing.each(|types, node| types.close(node.ty, &Term::Scalar(Scalar::Int(IntType::I32))));
    typing.solve();
    let Typing { types, mismatch, .. } = typing;
    function.types = types;
    for (local, may_be_reference) in function.locals.iter_mut().zip(may_be_references) {
        local.may_be_reference = may_be_reference;
    }
    mismatch
}

/// Notes the types that `node` shares with code that has no typing rule.
fn note_unseen(types: &mut Types, node: &Node) {
    let children = node.children();
    let is_open = |types: &Types, node: &Node| types.resolve(node.ty).is_none();
    let unseen = match &node.kind {
        Kind::Rust(rust) => rust.effect != Effect::Format,
        Kind::Has(..) => !node.is_hidden(),
        Kind::Outside { .. } | Kind::Try(..) | Kind::Return(Outcome::Either, _) => true,
        Kind::Call(call) => {
            call.generic || matches!(call.callee, Callee::Enum(..)) && call.is_opaque(types)
        }
        Kind::Op(..) | Kind::Index(..) | Kind::Member(..) | Kind::Assign(..) => {
            children.iter().any(|child| is_open(types, child))
        }
        _ => false,
    };
    if unseen {
        types.unseen.extend(children.iter().map(|child| child.ty).chain([node.ty]));
    }
    for pattern in node.patterns() {
        let iterated = matches!(&node.kind, Kind::Loop(repeat) if matches!(&repeat.over, Some((_, Sequence::Items(items))) if is_open(types, items)));
        if iterated || types.resolve(pattern.ty).is_none() {
            let mut open = vec![pattern];
            while let Some(part) = open.pop() {
                types.unseen.push(part.ty);
                open.extend(part.parts());
            }
        }
    }
}

struct Typing<'a> {
    function: &'a Function,
    fields: &'a [Field],
    weighted: bool,
    /// Whether it can have no overloaded operator.
    is_routine: bool,
    types: Types,
    /// The type of the value that each label is left with.
    labels: Vec<Ty>,
    bool: Ty,
    mismatch: Option<At>,
    /// Whether the worlds will compute the node in hand, though it may be observable.
    for_worlds: bool,
    in_query: bool,
    /// Whether a pattern may give its type to a value that has none, and so may be a reference.
    trusts_patterns: bool,
}

impl Typing<'_> {
    fn each(&mut self, mut f: impl FnMut(&mut Types, &Node)) {
        for root in self.function.roots() {
            root.walk(&mut |node| f(&mut self.types, node));
        }
    }

    /// Some rules wait for a type to be known, so they are applied until none says more.
    fn solve(&mut self) {
        let function = self.function;
        // Ill-typed code can go on making deeper types.
        for _ in 0..32 {
            let known = self.types.merges;
            function.parameters.iter().for_each(|pattern| self.pattern(pattern, &function.body));
            function.roots().for_each(|root| self.visit(root));
            for claim in function.requires.iter().chain(&function.ensures) {
                self.same(claim.query.ty, self.bool, &claim.query);
            }
            if self.types.merges == known {
                break;
            }
        }
    }

    fn same(&mut self, a: Ty, b: Ty, node: &Node) {
        if !self.types.unify(a, b)
            && self.mismatch.is_none()
            && (node.is_hidden() || node.children().iter().any(|child| child.is_hidden()))
        {
            self.mismatch = Some(At::of(&node.tokens));
        }
    }

    fn shape(&mut self, ty: Ty, term: Term, node: &Node) {
        let shaped = self.types.add(term);
        self.same(shaped, ty, node);
    }

    /// Takes `node` to be some real number, unless it is known to be something.
    fn real(&mut self, node: &Node) {
        if matches!(self.types.term(node.ty), Term::Unknown) {
            self.shape(node.ty, Term::Float(Float::Any), node);
        }
    }

    fn int(&mut self, ty: Ty, int: IntType, node: &Node) {
        self.shape(ty, Term::Scalar(Scalar::Int(int)), node);
    }

    fn visit(&mut self, node: &Node) {
        let outer = self.in_query;
        self.in_query |= matches!(node.kind, Kind::Query(..));
        node.patterns().into_iter().for_each(|pattern| self.pattern(pattern, node));
        self.rule(node);
        if let Kind::Loop(repeat) = &node.kind {
            repeat.invariants.iter().for_each(|claim| self.visit(&claim.query));
        }
        let own = self.for_worlds;
        for (at, child) in node.children().into_iter().enumerate() {
            self.for_worlds = match &node.kind {
                Kind::Op(..) | Kind::Index(..) | Kind::Tuple(_) | Kind::Array(_) => {
                    own || node.is_hidden()
                }
                Kind::Assign(place, ..) => place.base().is_hidden(),
                Kind::Observe(..) => at == 1,
                _ => matches!(node.kind, Kind::Choose(_) | Kind::Contains(..)) && node.is_hidden(),
            };
            self.visit(child);
        }
        self.for_worlds = own;
        self.rule(node);
        self.in_query = outer;
    }

    fn is_for_worlds(&self, node: &Node) -> bool {
        self.for_worlds || self.in_query || node.under.get().is_some()
    }

    fn bounds(&mut self, bounds: &Bounds, ty: Ty, node: &Node) {
        bounds.ends().for_each(|end| self.same(end.ty, ty, node));
    }

    fn binding(&mut self, binding: &Let) {
        if let Some(init) = &binding.init {
            self.matched(&binding.pattern, init);
        }
    }

    fn matched(&mut self, pattern: &Pattern, value: &Node) {
        let is_unknown = matches!(self.types.term(value.ty), Term::Unknown) && !value.is_hidden();
        if self.trusts_patterns || !is_unknown || pattern.as_local().is_some() {
            self.same(pattern.ty, value.ty, value);
        }
    }

    fn element(&self, ty: Ty) -> Option<Ty> {
        match self.types.term(ty) {
            Term::Array(item, _) | Term::Slice(item) => Some(*item),
            _ => None,
        }
    }

    fn rule(&mut self, node: &Node) {
        let ty = node.ty;
        match &node.kind {
            Kind::Op(op, spelling, operands) => {
                let operands: Vec<_> = operands.iter().collect();
                self.operation(node, *op, matches!(spelling, Spelling::Infix(_)), &operands, ty);
            }
            Kind::Assign(place, None, value) => self.same(place.ty, value.ty, node),
            Kind::Assign(place, Some((op, _)), value) => {
                self.operation(node, *op, true, &[place, value], place.ty)
            }
            Kind::Contains(bounds, value) => {
                self.bounds(bounds, value.ty, node);
                self.same(ty, self.bool, node);
            }
            Kind::Has(collection, value) => {
                if node.is_hidden() {
                    self.element(collection.ty)
                        .into_iter()
                        .for_each(|item| self.same(item, value.ty, node));
                }
                self.same(ty, self.bool, node);
            }
            Kind::Len(array) if self.element(array.ty).is_some() || self.is_for_worlds(node) => {
                self.int(ty, IntType::Usize, node)
            }
            Kind::Tuple(items) => {
                self.shape(ty, Term::Tuple(items.iter().map(|item| item.ty).collect()), node)
            }
            Kind::Array(items) => {
                if let Some(first) = items.first() {
                    items.iter().for_each(|item| self.same(first.ty, item.ty, node));
                    self.shape(ty, Term::Array(first.ty, Some(items.len())), node);
                }
            }
            Kind::Repeat(item, _, len) => self.shape(ty, Term::Array(item.ty, *len), node),
            Kind::Option(Some(payload)) => self.shape(ty, Term::Option(payload.ty), node),
            Kind::Index(base, index) => {
                let item = self.element(base.ty);
                let ranged = matches!(index.kind, Kind::Rust(_))
                    && syn::parse2::<syn::ExprRange>(index.tokens.clone()).is_ok();
                if !ranged
                    && (node.is_hidden()
                        || (item.is_some() || self.is_for_worlds(node))
                            && self.types.is_integer(index.ty))
                {
                    self.int(index.ty, IntType::Usize, node);
                    item.into_iter().for_each(|item| self.same(ty, item, node));
                }
            }
            Kind::Member(base, syn::Member::Unnamed(at)) => {
                if let Term::Tuple(items) = self.types.term(base.ty)
                    && let Some(&item) = items.get(at.index as usize)
                {
                    self.same(ty, item, node);
                }
            }
            Kind::Block(block) => {
                for statement in &block.statements {
                    if let Statement::Let(binding) = statement {
                        self.binding(binding);
                    }
                }
                block.tail.iter().for_each(|tail| self.same(ty, tail.ty, node));
            }
            Kind::If(parts) => {
                self.same(parts[0].ty, self.bool, &parts[0]);
                parts[1..].iter().for_each(|arm| self.same(ty, arm.ty, node));
            }
            Kind::Match(value, arms) => {
                for arm in arms {
                    self.matched(&arm.pattern, value);
                    arm.guard.iter().for_each(|guard| self.same(guard.ty, self.bool, guard));
                    self.same(ty, arm.body.ty, node);
                }
            }
            Kind::Labelled(label, body) => {
                self.same(ty, self.labels[label.0], node);
                self.same(ty, body.ty, node);
            }
            Kind::Loop(repeat) => {
                self.same(ty, self.labels[repeat.label.0], node);
                match &repeat.over {
                    Some((pattern, Sequence::Range { bounds, .. })) => {
                        self.bounds(bounds, pattern.ty, node)
                    }
                    Some((pattern, Sequence::Items(items))) => {
                        if let Term::Array(item, _) = *self.types.term(items.ty) {
                            self.same(pattern.ty, item, items);
                        }
                    }
                    None => {}
                }
            }
            Kind::Exit(exit) => exit
                .value
                .iter()
                .for_each(|value| self.same(value.ty, self.labels[exit.label.0], node)),
            Kind::Return(Outcome::Plain | Outcome::Ok, value) => {
                self.types.unify(value.ty, self.function.locals[self.function.result.0].ty);
            }
            Kind::Construct(given) => {
                for (field, value) in given {
                    let field = &self.fields[field.0];
                    match &field.ty {
                        Some(declared) => {
                            let declared = self.types.known(declared);
                            self.same(declared, value.ty, node);
                        }
                        None => self.types.unseen.push(value.ty),
                    }
                }
            }
            Kind::Call(call)
                if !matches!(call.callee, Callee::Enum(..)) || !call.is_opaque(&self.types) =>
            {
                call.arguments.iter().for_each(|argument| self.binding(argument));
                self.same(ty, call.body.ty, node);
            }
            Kind::Choose(choose) => {
                match &choose.options {
                    Options::Range(bounds) => self.bounds(bounds, ty, node),
                    Options::Array(array) => self
                        .element(array.ty)
                        .into_iter()
                        .for_each(|item| self.same(ty, item, node)),
                    Options::All => {}
                    Options::Row(indices, _) => {
                        indices.iter().for_each(|index| self.int(index.0.ty, IntType::Usize, node))
                    }
                }
                if let Some((pattern, test)) = &choose.filter {
                    self.same(pattern.ty, ty, node);
                    self.same(test.ty, self.bool, test);
                }
            }
            Kind::Observe(value, reading) => {
                self.same(value.ty, reading.ty, node);
                self.same(ty, value.ty, node);
            }
            Kind::Assume(test) | Kind::Check(test, _) => self.same(test.ty, self.bool, node),
            Kind::Infer(inner)
            | Kind::Twin(inner)
            | Kind::Old(inner)
            | Kind::Query(Asked::Min | Asked::Max | Asked::MostLikely, inner) => {
                self.same(ty, inner.ty, node);
            }
            Kind::Query(asked @ (Asked::Probability | Asked::Mean), inner) => {
                if *asked == Asked::Probability {
                    self.same(inner.ty, self.bool, node);
                }
                self.real(node);
            }
            Kind::Expected(_) | Kind::Bound(_) => {
                let is_name = |part: &&Node| matches!(part.kind, Kind::Outside { .. });
                node.children().into_iter().filter(is_name).for_each(|part| self.real(part));
                // These are numbers, so nothing in them scales a vector.
                node.walk(&mut |part| {
                    if let Kind::Op(op, _, operands) = &part.kind
                        && matches!(op.operator, Operator::Plain(Binary::Mul | Binary::Div))
                        && operands.iter().any(|operand| self.types.is_float(operand.ty))
                    {
                        self.real(part);
                    }
                });
            }
            Kind::Query(_, test) | Kind::Exists(_, test) => {
                self.same(test.ty, self.bool, node);
                self.same(ty, self.bool, node);
            }
            _ => {}
        }
    }

    fn operation(&mut self, node: &Node, op: Op, infix: bool, operands: &[&Node], result: Ty) {
        let (others, gives) = op.signature();
        let Some((first, rest)) = operands.split_first() else { return };
        if gives == Related::Bool && infix {
            self.same(result, self.bool, node);
        }
        // No other integer converts to one of 8 bits, so in `u8::from(1 << n)` the 1 is a `u8`.
        if op.operator == Operator::Convert
            && matches!(self.types.term(first.ty), Term::Integer)
            && matches!(self.types.term(result), Term::Scalar(Scalar::Int(to)) if to.bits() == 8)
        {
            self.same(first.ty, result, node);
        }
        let hidden = operands.iter().any(|operand| operand.is_hidden());
        let known = |node: &&Node| {
            !matches!(
                self.types.term(node.ty),
                Term::Unknown | Term::Foreign | Term::Float(_) | Term::Slice(_)
            )
        };
        // `n * x` is the one operator that libraries overload with a primitive on the left.
        let scales = matches!(op.operator, Operator::Plain(Binary::Mul | Binary::Div)) && infix;
        let primitive =
            matches!(self.types.term(first.ty), Term::Scalar(Scalar::Int(_) | Scalar::Bool));
        let is_int =
            |node: &&Node| matches!(self.types.term(node.ty), Term::Scalar(Scalar::Int(_)));
        let for_worlds = self.is_for_worlds(node)
            && gives == Related::Same
            && (self.types.is_integer(result) || !scales && operands.iter().any(is_int));
        let with_none = matches!(self.types.term(first.ty), Term::Option(_))
            && matches!(rest, [Node { kind: Kind::Option(None), .. }]);
        if !(hidden
            || self.is_routine
            || for_worlds
            || with_none
            || operands.iter().all(known)
            || primitive && !scales)
        {
            // Beside a probability, what has no known type is taken to be a number too.
            let is_float = |ty| self.types.is_float(ty);
            let numeric = others.first() == Some(&Related::Same)
                && operands.iter().any(|o| is_float(o.ty))
                && (!scales || is_float(result));
            operands.iter().filter(|_| numeric).for_each(|operand| {
                if self.weighted {
                    self.real(operand)
                }
            });
            if gives != Related::Free && operands.iter().all(|o| self.types.is_float(o.ty)) {
                rest.iter().for_each(|other| self.same(other.ty, first.ty, node));
                if gives == Related::Same {
                    self.same(result, first.ty, node);
                }
            }
            return;
        }
        let int = match self.types.term(first.ty) {
            Term::Scalar(Scalar::Int(int)) => Some(*int),
            _ => None,
        };
        for (ty, related) in rest.iter().map(|o| o.ty).zip(others).chain([(result, &gives)]) {
            match (related, int) {
                (Related::Same, _) => self.same(ty, first.ty, node),
                (Related::Bool, _) => self.same(ty, self.bool, node),
                (Related::U32, _) => self.int(ty, IntType::U32, node),
                (Related::Twin, Some(int)) => self.int(ty, int.twin(), node),
                (Related::Unsigned, Some(int)) => self.int(ty, int.unsigned(), node),
                _ => {}
            }
        }
    }

    fn pattern(&mut self, pattern: &Pattern, node: &Node) {
        let ty = pattern.ty;
        match &pattern.kind {
            PatternKind::Value(value) => self.same(ty, value.ty, node),
            PatternKind::Range(bounds) => self.bounds(bounds, ty, node),
            PatternKind::Bind(..) | PatternKind::Or(_) => {
                pattern.parts().iter().for_each(|part| self.same(ty, part.ty, node))
            }
            PatternKind::Option(Some(payload)) => self.shape(ty, Term::Option(payload.ty), node),
            PatternKind::List { items, rest: None, tuple: true } => {
                self.shape(ty, Term::Tuple(items.iter().map(|item| item.ty).collect()), node);
            }
            PatternKind::List { items, rest, .. } => match self.types.term(ty).clone() {
                Term::Array(element, _) => {
                    items.iter().for_each(|item| self.same(item.ty, element, node))
                }
                Term::Tuple(types) => {
                    let (front, back) = items.split_at(rest.unwrap_or(items.len()));
                    let pairs =
                        front.iter().zip(&types).chain(back.iter().rev().zip(types.iter().rev()));
                    pairs.for_each(|(item, ty)| self.same(item.ty, *ty, node));
                }
                _ => {}
            },
            _ => {}
        }
        pattern.parts().iter().for_each(|part| self.pattern(part, node));
    }
}
