//! Traversal of the tree, and the facts that several stages ask of it.

use super::{
    Call, Callee, Effect, Function, Kind, Let, LocalId, Node, Options, Pattern, PatternKind, Root,
    Rust, Sequence, Statement, Types,
};
use crate::ir::Interval;

impl Function {
    /// Its body and its specifications.
    pub fn roots(&self) -> impl Iterator<Item = &Node> {
        let claims = self.requires.iter().chain(&self.ensures);
        claims.map(|claim| &claim.query).chain([&self.body])
    }

    /// Whether running it has anything to do with the belief.
    pub fn uses_belief(&self) -> bool {
        self.body.uses_belief() || self.requires.iter().any(|claim| claim.query.uses_belief())
    }
}

impl Call {
    /// Whether it stays a call in the generated code, which the IR knows nothing about.
    pub fn is_opaque(&self, types: &Types) -> bool {
        let arguments = || self.arguments.iter().flat_map(Let::nodes);
        if self.body.uses_belief() || arguments().any(Node::is_hidden) {
            return false;
        }
        // A mission's proofs must see what its actions do to the fields.
        let is_unportable = |node: &Node| matches!(&node.kind, Kind::Rust(rust) if rust.effect == Effect::Unportable);
        if self.is_action && self.fallible == self.unwrapped && !self.body.any(is_unportable) {
            return false;
        }
        // A float literal is ordinary Rust too, but means the same anywhere.
        let is_rust = |node: &Node| match &node.kind {
            Kind::Rust(rust) => rust.effect != Effect::Pure || !rust.children.is_empty(),
            other => matches!(other, Kind::Try(..)),
        };
        let lends = || {
            self.arguments.iter().any(|argument| {
                types.resolve(argument.pattern.ty).is_none()
                    && argument.ty.as_ref().is_some_and(|ty| crate::syntax::mentions(ty, &["mut"]))
            })
        };
        let ordinary = || {
            self.generic || self.fallible && !self.unwrapped || self.body.any(is_rust) || lends()
        };
        match &self.callee {
            Callee::Own(_) | Callee::Function(_) => ordinary(),
            Callee::Enum(_, ty) => {
                let receiver = arguments().next().and_then(|node| types.resolve(node.ty));
                receiver.as_ref() != Some(ty) || ordinary()
            }
        }
    }
}

impl Node {
    /// Its operands and bodies, in the order in which they run. Loop invariants are not run.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Int(_)
            | Kind::Const(_)
            | Kind::Real(_)
            | Kind::Variable(_)
            | Kind::Outside { .. } => Vec::new(),
            Kind::Expected(all) => all.iter().flat_map(|one| [&one.post, &one.limit]).collect(),
            Kind::Op(_, _, nodes)
            | Kind::Tuple(nodes)
            | Kind::Array(nodes)
            | Kind::Rust(Rust { children: nodes, .. }) => nodes.iter().collect(),
            Kind::Len(node)
            | Kind::Repeat(node, ..)
            | Kind::Member(node, _)
            | Kind::Labelled(_, node)
            | Kind::Return(_, node)
            | Kind::Try(node, ..)
            | Kind::Assume(node)
            | Kind::Infer(node)
            | Kind::Check(node, _)
            | Kind::Query(_, node)
            | Kind::Twin(node)
            | Kind::Exists(_, node)
            | Kind::Bound(node)
            | Kind::Old(node) => vec![node],
            Kind::Index(first, second)
            | Kind::Has(first, second)
            | Kind::Assign(second, _, first)
            | Kind::Observe(second, first) => vec![first, second],
            Kind::Contains(bounds, value) => bounds.ends().chain([&**value]).collect(),
            Kind::Option(payload) => payload.as_deref().into_iter().collect(),
            Kind::Exit(exit) => exit.value.as_deref().into_iter().collect(),
            Kind::If(parts) => parts.iter().collect(),
            Kind::Construct(fields) => fields.iter().map(|field| &field.1).collect(),
            Kind::Block(block) => (block.statements.iter())
                .flat_map(|statement| match statement {
                    Statement::Let(binding) => binding.nodes().collect(),
                    Statement::Do(node) => vec![node],
                    Statement::Item(_) => Vec::new(),
                })
                .chain(block.tail.as_deref())
                .collect(),
            Kind::Match(value, arms) => {
                let arms = arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body]));
                [&**value].into_iter().chain(arms).collect()
            }
            Kind::Loop(repeat) => {
                let over = repeat.over.iter().flat_map(|over| over.1.nodes());
                over.chain([&repeat.body]).collect()
            }
            Kind::Call(call) => {
                let arguments = call.arguments.iter().flat_map(Let::nodes);
                arguments.chain([&call.body]).collect()
            }
            Kind::Choose(choose) => {
                let options = match &choose.options {
                    Options::Range(bounds) => bounds.ends().collect(),
                    Options::Array(array) => vec![array],
                    Options::All => Vec::new(),
                    Options::Row(indices, _) => indices.iter().map(|index| &index.0).collect(),
                };
                let filter = choose.filter.iter().map(|filter| &filter.1);
                options.into_iter().chain(filter).collect()
            }
        }
    }

    /// The same, without the body if it is a call that is `skipped`.
    pub fn children_outside(&self, skipped: &dyn Fn(&Call) -> bool) -> Vec<&Self> {
        let mut children = self.children();
        children.pop_if(|_| matches!(&self.kind, Kind::Call(call) if skipped(call)));
        children
    }

    /// The patterns that it matches directly.
    pub fn patterns(&self) -> Vec<&Pattern> {
        match &self.kind {
            Kind::Block(block) => (block.statements.iter())
                .filter_map(|statement| match statement {
                    Statement::Let(binding) => Some(&binding.pattern),
                    _ => None,
                })
                .collect(),
            Kind::Match(_, arms) => arms.iter().map(|arm| &arm.pattern).collect(),
            Kind::Loop(repeat) => repeat.over.iter().map(|over| &over.0).collect(),
            Kind::Call(call) => call.arguments.iter().map(|a| &a.pattern).collect(),
            Kind::Choose(choose) => choose.filter.iter().map(|filter| &filter.0).collect(),
            _ => Vec::new(),
        }
    }

    /// The first node that passes `test`, from this one down.
    pub fn find(&self, test: &impl Fn(&Self) -> bool) -> Option<&Self> {
        if test(self) {
            return Some(self);
        }
        self.children().into_iter().find_map(|child| child.find(test))
    }

    pub fn any(&self, test: impl Fn(&Self) -> bool) -> bool {
        self.find(&test).is_some()
    }

    /// Calls `visit` with this node and all within it, loop invariants too.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        if let Kind::Loop(repeat) = &self.kind {
            repeat.invariants.iter().for_each(|claim| claim.query.walk(visit));
        }
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    pub fn is_hidden(&self) -> bool {
        self.hidden.get().is_some()
    }

    /// Whether anything in it has to do with the belief.
    pub fn uses_belief(&self) -> bool {
        self.any(|node| {
            use Kind::{Assume, Check, Construct, Observe, Query};
            node.is_hidden()
                || matches!(
                    node.kind,
                    Assume(_) | Check(..) | Construct(_) | Observe(..) | Query(..)
                )
        })
    }

    /// Whether this node itself adds or drops worlds, or changes the state.
    pub fn changes_belief(&self) -> bool {
        match &self.kind {
            Kind::Assume(_) | Kind::Observe(..) | Kind::Construct(_) => true,
            Kind::Assign(place, ..) => {
                let base = place.base();
                base.is_hidden() && matches!(base.kind, Kind::Variable(Root::Field(_)))
            }
            _ => false,
        }
    }

    /// Whether this node itself may end a call with success, other than by building a controller.
    pub fn may_succeed(&self) -> bool {
        matches!(self.kind, Kind::Return(super::Outcome::Ok | super::Outcome::Either, _))
    }

    /// What is left of a place without its indices and members.
    pub fn base(&self) -> &Self {
        match &self.kind {
            Kind::Index(base, _) | Kind::Member(base, _) => base.base(),
            _ => self,
        }
    }

    /// The variable that it is a part of, if it is a place.
    pub fn root(&self) -> Option<Root> {
        match self.base().kind {
            Kind::Variable(root) => Some(root),
            _ => None,
        }
    }

    /// Whether this node itself is ordinary Rust that may have an effect.
    pub fn is_call(&self) -> bool {
        use Effect::{Call, Mutation, Reentry};
        matches!(&self.kind, Kind::Rust(rust) if rust.effect.is_macro() || matches!(rust.effect, Call | Mutation | Reentry))
    }

    /// The expressions that give its value, looking into blocks and branches.
    pub fn results(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Block(block) => block.tail.iter().flat_map(|tail| tail.results()).collect(),
            Kind::If(parts) => parts[1..].iter().flat_map(Self::results).collect(),
            Kind::Match(_, arms) => arms.iter().flat_map(|arm| arm.body.results()).collect(),
            _ => vec![self],
        }
    }

    /// Whether its syntax shows that it has no value to speak of.
    pub fn is_unit(&self) -> bool {
        self.results().iter().all(|result| match &result.kind {
            Kind::Tuple(items) => items.is_empty(),
            Kind::Assign(..) | Kind::Assume(_) | Kind::Check(..) => true,
            Kind::Exit(_) | Kind::Return(..) | Kind::Construct(_) => true,
            Kind::Loop(repeat) => !repeat.body.is_left_with_value(repeat.label),
            Kind::Labelled(label, body) => body.is_unit() && !body.is_left_with_value(*label),
            Kind::Call(call) => call.body.is_unit(),
            _ => false,
        })
    }

    fn is_left_with_value(&self, label: super::LabelId) -> bool {
        self.any(|node| match &node.kind {
            Kind::Exit(exit) => exit.label == label && exit.value.iter().any(|v| !v.is_unit()),
            _ => false,
        })
    }

    /// Whether a `return`, a `?`, a `break` or a `continue` within it goes outside it.
    pub fn leaves(&self, first: super::LabelId) -> bool {
        match &self.kind {
            Kind::Return(..) | Kind::Try(..) => true,
            Kind::Exit(exit) if exit.label < first => true,
            Kind::Rust(Rust { effect: Effect::Closure, .. }) => false,
            _ => self.children().into_iter().any(|child| child.leaves(first)),
        }
    }

    pub fn exits(&self, label: super::LabelId) -> bool {
        self.any(|node| matches!(&node.kind, Kind::Exit(exit) if exit.label == label))
    }
}

impl super::Arm {
    /// Whether its guard may run more than once: Rust runs it for each alternative that matches.
    pub fn may_repeat_guard(&self) -> bool {
        let overlaps = |pattern: &Pattern| {
            let PatternKind::Or(alternatives) = &pattern.kind else { return false };
            let values: Option<Vec<_>> = alternatives.iter().map(Pattern::values).collect();
            let Some(mut values) = values else { return true };
            values.sort_by_key(|interval| interval.lo);
            values.windows(2).any(|pair| pair[0].hi >= pair[1].lo)
        };
        self.guard.is_some() && self.pattern.any(&overlaps)
    }

    /// Whether its guard may be tried again, with other values for its names.
    pub fn retries(&self) -> bool {
        self.guard.is_some()
            && self
                .pattern
                .any(&|part| matches!(part.kind, PatternKind::Or(_)) && !part.locals().is_empty())
    }
}

impl Let {
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.init.iter().chain(&self.otherwise)
    }

    /// The patterns and the values of `let (a, b) = (x, y)`, which are hidden or not one by one.
    pub fn pairs(&self) -> Option<impl Iterator<Item = (&Pattern, &Node)>> {
        match (&self.pattern.kind, &self.init.as_ref()?.kind) {
            (PatternKind::List { items, rest: None, tuple: true }, Kind::Tuple(values))
                if items.len() == values.len() && self.otherwise.is_none() =>
            {
                Some(items.iter().zip(values))
            }
            _ => None,
        }
    }
}

impl Sequence {
    pub fn nodes(&self) -> Vec<&Node> {
        match self {
            Self::Range { bounds, .. } => bounds.ends().collect(),
            Self::Items(items) => vec![items],
        }
    }
}

impl Pattern {
    pub fn parts(&self) -> &[Self] {
        match &self.kind {
            PatternKind::Bind(_, Some(inner)) | PatternKind::Option(Some(inner)) => {
                std::slice::from_ref(inner)
            }
            PatternKind::Or(parts)
            | PatternKind::List { items: parts, .. }
            | PatternKind::Rust { parts, .. } => parts,
            _ => &[],
        }
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.any(test))
    }

    /// The locals that it binds, each once.
    pub fn locals(&self) -> Vec<LocalId> {
        let mut locals: Vec<_> = self.parts().iter().flat_map(Self::locals).collect();
        if let PatternKind::Bind(local, _) = self.kind {
            locals.push(local);
        }
        locals.sort();
        locals.dedup();
        locals
    }

    /// Holds all that it matches, if it is one constant or a range between two.
    fn values(&self) -> Option<Interval> {
        let number = |node: &Node| match &node.kind {
            Kind::Int(value) => Some(*value),
            Kind::Const(constant) if constant.cells.len() == 1 => Some(constant.cells[0]),
            _ => None,
        };
        match &self.kind {
            PatternKind::Value(value) => number(value).map(Interval::point),
            PatternKind::Range(bounds) => {
                let lo = bounds.lo.as_ref().map_or(Some(i128::MIN), number)?;
                let hi = bounds.hi.as_ref().map_or(Some(i128::MAX), number)?;
                Some(Interval::new(lo, hi - i128::from(!bounds.is_closed())))
            }
            _ => None,
        }
    }

    /// The local that it is, if it is nothing else.
    pub fn as_local(&self) -> Option<LocalId> {
        match self.kind {
            PatternKind::Bind(local, None) => Some(local),
            _ => None,
        }
    }
}
