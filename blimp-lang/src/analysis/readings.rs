//! A parameter that is a reading is used nowhere else.
//!
//! Proofs assume that a reading is made by the model at the `observe!`. A controller that looked
//! at the parameter earlier would be acting on a value from its own future.
//!
//! An expectation rests on that for every reading, as it draws each one afresh. So in a function
//! that claims one, no variable that holds a reading may be used until it has been observed.

use std::collections::{HashMap, HashSet};

use crate::diagnostics::Diagnostics;
use crate::syntax::operators::Operator;
use crate::syntax::text::text;
use crate::tree::{
    Effect, Function, Kind, Let, LocalId, Node, Pattern, PatternKind, Root, Sequence, Statement,
};

/// A variable, and the members and constant indices that lead to a part of it.
type Part = (Root, Vec<Option<String>>);

/// Returns the parameters that are readings.
pub(super) fn check(function: &Function, errors: &mut Diagnostics) -> HashSet<LocalId> {
    let mut aliases = HashMap::new();
    let mut observed = Vec::new();
    function.body.walk(&mut |node| {
        for (pattern, value) in bindings(node) {
            aliases.extend(pattern.locals().into_iter().map(|local| (Root::Local(local), value)));
        }
        if let Kind::Observe(_, reading) = &node.kind {
            observed.push(&**reading);
        }
    });

    let parameters: HashSet<_> = function.parameters.iter().flat_map(Pattern::locals).collect();
    let mut uses =
        Uses { function, errors, parts: Vec::new(), unread: Vec::new(), allowed: HashSet::new() };
    let expects =
        function.ensures.iter().any(|claim| matches!(claim.query.kind, Kind::Expected(_)));
    let mut readings = HashSet::new();
    for reading in observed {
        // Follow `let`, `if let`, `for` and arguments back to a parameter.
        let back = |node: &&Node| aliases.get(&part(node)?.0).copied();
        let chain: Vec<_> = std::iter::successors(Some(reading), back).collect();
        let origin = chain.last().and_then(|node| part(node));
        if let Some((Root::Local(parameter), _)) = origin
            && parameters.contains(&parameter)
        {
            readings.insert(parameter);
            uses.parts.extend(chain.iter().filter_map(|node| part(node)));
            uses.allowed.extend(chain.into_iter().map(std::ptr::from_ref));
        } else if expects {
            let back = |node: &&Node| back(node).map(unshifted);
            for node in std::iter::successors(Some(unshifted(reading)), back) {
                uses.unread.extend(part(node).map(|part| (part, std::ptr::from_ref(reading))));
                uses.allowed.insert(node);
            }
        }
    }
    function.requires.iter().for_each(|claim| uses.visit(&claim.query));
    for claim in &function.ensures {
        if let Kind::Expected(all) = &claim.query.kind {
            all.iter().for_each(|one| uses.visit(&one.limit));
        }
    }
    uses.visit(&function.body);
    readings
}

fn bindings(node: &Node) -> Vec<(&Pattern, &Node)> {
    fn of_let(binding: &Let) -> Vec<(&Pattern, &Node)> {
        match binding.pairs() {
            Some(pairs) => pairs.collect(),
            None => binding.init.iter().map(|init| (&binding.pattern, init)).collect(),
        }
    }
    match &node.kind {
        Kind::Block(block) => (block.statements.iter())
            .flat_map(|statement| match statement {
                Statement::Let(binding) => of_let(binding),
                _ => Vec::new(),
            })
            .collect(),
        Kind::Call(call) => call.arguments.iter().flat_map(of_let).collect(),
        Kind::Match(value, arms) => arms.iter().map(|arm| (&arm.pattern, &**value)).collect(),
        Kind::Loop(repeat) => match &repeat.over {
            Some((pattern, Sequence::Items(items))) => vec![(pattern, items)],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// `node`, without the operators that have no other operand but constants.
fn unshifted(node: &Node) -> &Node {
    let Kind::Op(_, _, operands) = &node.kind else { return node };
    let mut varying =
        operands.iter().filter(|operand| !matches!(operand.kind, Kind::Int(_) | Kind::Const(_)));
    varying.next().filter(|_| varying.next().is_none()).map_or(node, unshifted)
}

/// The part of a variable that `node` gives, converted or not.
fn part(node: &Node) -> Option<Part> {
    let further = |base: &Node, step| {
        let (local, mut path) = part(base)?;
        path.push(step);
        Some((local, path))
    };
    match &node.kind {
        Kind::Variable(root) => Some((*root, Vec::new())),
        Kind::Member(base, member) => further(base, Some(quote::quote!(#member).to_string())),
        Kind::Index(base, index) => {
            further(base, matches!(index.kind, Kind::Int(_)).then(|| index.tokens.to_string()))
        }
        Kind::Op(op, _, operands) if matches!(op.operator, Operator::Cast | Operator::Convert) => {
            part(operands.first()?)
        }
        Kind::Rust(rust)
            if rust.effect == Effect::Pure && node.tokens.to_string().starts_with('*') =>
        {
            part(rust.children.first()?)
        }
        Kind::Rust(rust) if rust.effect == (Effect::Borrow { mutable: false }) => {
            part(rust.children.first()?)
        }
        Kind::Rust(rust)
            if calls(
                node,
                &["iter", "into_iter", "copied", "cloned", "enumerate", "rev", "flatten"],
            ) =>
        {
            part(rust.children.first()?)
        }
        _ => None,
    }
}

/// Whether `node` is a call of one of these methods.
fn calls(node: &Node, methods: &[&str]) -> bool {
    syn::parse2::<syn::ExprMethodCall>(node.tokens.clone())
        .is_ok_and(|call| methods.iter().any(|name| call.method == name))
}

struct Uses<'a> {
    function: &'a Function,
    errors: &'a mut Diagnostics,
    parts: Vec<Part>,
    /// The parts that may be used again once this reading has been taken.
    unread: Vec<(Part, *const Node)>,
    allowed: HashSet<*const Node>,
}

impl Uses<'_> {
    fn visit(&mut self, node: &Node) {
        self.unread.retain(|unread| !std::ptr::eq(unread.1, node));
        if let Kind::Assign(place, None, _) = &node.kind
            && part(place).is_some_and(|own| self.parts.iter().all(|part| part.0 != own.0))
        {
            self.allowed.insert(&**place);
        }
        if let Some((local, path)) = part(node) {
            let apart =
                |(a, b): (&Option<String>, &Option<String>)| a.is_some() && b.is_some() && a != b;
            let overlaps = |part: &Part| part.0 == local && !part.1.iter().zip(&path).any(apart);
            let mut guarded = self.parts.iter().chain(self.unread.iter().map(|unread| &unread.0));
            if !self.allowed.contains(&std::ptr::from_ref(node)) && guarded.any(overlaps) {
                self.refuse(&node.tokens, local);
            }
            let mut inner = node;
            while let [base, indices @ ..] = &inner.children()[..] {
                indices.iter().for_each(|index| self.visit(index));
                inner = base;
            }
            return;
        }
        // How many readings there are, and whether one is there, says nothing about the world.
        let counts = match &node.kind {
            Kind::Len(_) => true,
            Kind::Rust(_) => calls(node, &["is_some", "is_none", "is_empty"]),
            _ => false,
        };
        if counts {
            self.allowed.extend(node.children().into_iter().map(std::ptr::from_ref));
        }
        for (pattern, value) in bindings(node) {
            let tests = pattern
                .any(&|part| matches!(part.kind, PatternKind::Value(_) | PatternKind::Range(_)));
            if tests && self.allowed.contains(&std::ptr::from_ref(value)) {
                part(value).into_iter().for_each(|(local, _)| self.refuse(&pattern.tokens, local));
            }
        }
        node.children().into_iter().for_each(|child| self.visit(child));
    }

    fn refuse(&mut self, tokens: &proc_macro2::TokenStream, root: Root) {
        let name = match root {
            Root::Local(local) => self.function.locals[local.0].name.to_string(),
            Root::Field(_) => text(tokens),
        };
        let message = format!(
            "`{name}` is a reading, which is hidden until it is observed, so it can be used only \
             in `observe!`: use the value that gives, as in `let seen = observe!(.., {name});`"
        );
        self.errors.error(tokens, message);
    }
}
