//! A model as one list of instructions, so that a run can be stopped and taken up anywhere.

use std::collections::{BTreeSet, HashMap};

use blimp_lang::ir::{
    Expectation, Expr, Function, Label, Model, Origin, Query, Real, SiteId, Spec, Step, Stmt, Var,
};

use crate::reference::Event;

/// An `exists` with more candidates than this is taken to have any answer.
const CANDIDATES: u128 = 256;

/// The position of an instruction, by its number among those that are jumped to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mark(usize);

#[derive(Clone, Copy)]
pub(super) enum Op<'a> {
    Set(Var, &'a Expr),
    Fix(Var, i128),
    Real(Var, &'a Real),
    /// Any value: one from ordinary Rust, or else one that is too costly to compute.
    Any {
        var: Var,
        given: bool,
    },
    Step(&'a Step),
    Observe {
        value: &'a Expr,
        reading: &'a Expr,
        site: SiteId,
    },
    Query(&'a Query),
    /// Forgets the belief, so that paths which differ only in what they know of it become one.
    DropBelief,
    /// Replaces the belief by any over the hidden variables that are live.
    AnyBelief,
    /// Fails at this place unless the condition holds. With no place, it only stops.
    Require(&'a Expr, Option<SiteId>),
    /// Jumps unless the condition holds.
    Unless(&'a Expr, Mark),
    Jump(Mark),
    /// Goes on, and jumps too.
    Both(Mark),
    /// Starts a call of the function with this index.
    Enter(usize),
    Tell(Event),
    /// The head of a loop, or, if it is not one, the state between calls.
    Head {
        is_loop: bool,
    },
    /// Where an expectation has a limit, which the code at the mark yields: the start of its
    /// function, or else a loop with the bound at this place.
    Cut(Mark, Option<SiteId>),
    /// Stops with a number.
    Yield(&'a Expr),
    /// Stops, as a number that is claimed about has no value.
    Undefined,
    Stop,
}

/// What happens where an instruction fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    /// So does the call.
    Call,
    /// The query gives an answer that says nothing.
    Ignored,
    /// It is part of a claim, which goes on here.
    Claim(Mark),
}

/// What a run is for. Specifications that it has no use for are left out.
#[derive(Clone, Default)]
pub(super) struct Purpose<'a> {
    pub tested: BTreeSet<SiteId>,
    /// The invariants that are taken as true.
    pub assumed: BTreeSet<SiteId>,
    /// A function, and its claim.
    pub expectation: Option<(usize, &'a Expectation)>,
    pub bounds: BTreeSet<SiteId>,
    /// Whether ordinary Rust is taken never to fail. That only raises an expectation that is not negative.
    pub lenient: bool,
    /// Whether each draw and each reading is taken to leave any belief. That only adds runs.
    pub havocs_belief: bool,
}

pub(super) struct Code<'a> {
    pub ops: Vec<(Op<'a>, Failure)>,
    marks: Vec<usize>,
}

impl std::ops::Index<Mark> for Code<'_> {
    type Output = usize;

    fn index(&self, mark: Mark) -> &usize {
        &self.marks[mark.0]
    }
}

struct Assembler<'a, 'p> {
    code: Code<'a>,
    model: &'a Model,
    purpose: &'p Purpose<'a>,
    /// Where `break` and `continue` go.
    labels: HashMap<Label, [Mark; 2]>,
    returned: Mark,
    failure: Failure,
    /// Whether the function cannot fail.
    infallible: bool,
    has_bounds: bool,
}

impl<'a> Code<'a> {
    pub fn new(model: &'a Model, purpose: &Purpose<'a>) -> Self {
        let code = Self { ops: Vec::new(), marks: Vec::new() };
        let mut assembler = Assembler {
            code,
            model,
            purpose,
            labels: HashMap::new(),
            returned: Mark(0),
            failure: Failure::Call,
            infallible: false,
            has_bounds: false,
        };
        let rest = assembler.mark();
        for has_receiver in [false, true] {
            if has_receiver {
                assembler.place(rest);
                assembler.emit(Op::Head { is_loop: false });
                model.invariants.iter().for_each(|spec| assembler.assume(spec));
            }
            for (index, function) in model.functions.iter().enumerate() {
                if function.kind.has_receiver() == has_receiver {
                    assembler.aside(|this| this.function(index, function, rest));
                }
            }
            assembler.emit(Op::Stop);
        }
        assembler.code
    }

    /// The index of the function that a run is in, if it has just run the instruction before `at`.
    pub fn owner(&self, at: usize) -> Option<usize> {
        self.ops[..at].iter().rev().find_map(|op| match op.0 {
            Op::Enter(index) => Some(Some(index)),
            Op::Head { is_loop: false } => Some(None),
            _ => None,
        })?
    }
}

impl<'a> Assembler<'a, '_> {
    fn mark(&mut self) -> Mark {
        self.code.marks.push(0);
        Mark(self.code.marks.len() - 1)
    }

    fn place(&mut self, mark: Mark) {
        self.code.marks[mark.0] = self.code.ops.len();
    }

    fn emit(&mut self, op: Op<'a>) {
        let ignored =
            self.infallible && self.failure == Failure::Call && matches!(op, Op::Query(_));
        self.code.ops.push((op, if ignored { Failure::Ignored } else { self.failure }));
    }

    /// Code that a copy of the run goes through, and then stops.
    fn aside(&mut self, body: impl FnOnce(&mut Self)) {
        let after = self.mark();
        self.emit(Op::Both(after));
        body(self);
        self.emit(Op::Stop);
        self.place(after);
    }

    /// A part of a claim: `body`, then `then`, and `failed` if either fails.
    fn claiming(&mut self, body: &'a [Stmt], then: Option<Op<'a>>, failed: Op<'a>) {
        let (failure, end) = (self.mark(), self.mark());
        let outer = std::mem::replace(&mut self.failure, Failure::Claim(failure));
        self.stmts(body);
        then.into_iter().for_each(|op| self.emit(op));
        self.failure = outer;
        self.emit(Op::Jump(end));
        self.place(failure);
        self.emit(failed);
        self.place(end);
    }

    fn test(&mut self, spec: &'a Spec) {
        self.emit(Op::Tell(Event::Reaches(spec.site)));
        if self.purpose.tested.contains(&spec.site) {
            let holds = Op::Require(&spec.holds, Some(spec.site));
            self.aside(|this| {
                this.claiming(&spec.body, Some(holds), Op::Tell(Event::Breaks(spec.site)))
            });
        }
    }

    fn assume(&mut self, spec: &'a Spec) {
        if self.purpose.assumed.contains(&spec.site) {
            self.claiming(&spec.body, Some(Op::Require(&spec.holds, Some(spec.site))), Op::Stop);
        }
    }

    fn cut(&mut self, limit: &'a Spec, site: Option<SiteId>) {
        let (number, after) = (self.mark(), self.mark());
        self.emit(Op::Cut(number, site));
        self.emit(Op::Jump(after));
        self.place(number);
        self.claiming(&limit.before, None, Op::Undefined);
        self.claiming(&limit.body, Some(Op::Yield(&limit.holds)), Op::Undefined);
        self.place(after);
    }

    fn function(&mut self, index: usize, function: &'a Function, rest: Mark) {
        let claim = self.purpose.expectation.filter(|claim| claim.0 == index).map(|claim| claim.1);
        (self.returned, self.infallible, self.has_bounds) =
            (self.mark(), !function.fallible, claim.is_some());
        let (prologue, body) = function.body.split_at(function.prologue);
        self.emit(Op::Enter(index));
        self.stmts(prologue);
        for spec in function.ensures.iter().filter(|spec| self.purpose.tested.contains(&spec.site))
        {
            self.claiming(&spec.before, None, Op::Tell(Event::Breaks(spec.site)));
        }
        if let Some(claim) = claim {
            self.cut(&claim.limit, None);
            self.claiming(&claim.post.before, None, Op::Undefined);
        }
        self.stmts(body);
        self.emit(Op::Stop);
        self.place(self.returned);
        self.emit(Op::Tell(Event::Reaches(function.site)));
        let invariants = self.model.invariants.iter().filter(|_| function.kind.is_kept());
        function.ensures.iter().chain(invariants).for_each(|spec| self.test(spec));
        if let Some(Expectation { post, .. }) = claim {
            self.aside(|this| {
                this.claiming(&post.body, Some(Op::Yield(&post.holds)), Op::Undefined)
            });
        }
        if function.kind.is_kept() {
            self.emit(Op::Jump(rest));
        }
    }

    fn stmts(&mut self, stmts: &'a [Stmt]) {
        for (at, stmt) in stmts.iter().enumerate() {
            let may_fail = matches!(
                &stmts[at.saturating_sub(1)..=at],
                [Stmt::Havoc(any, Origin::Rust | Origin::Macro), Stmt::If(Expr::Var(test), yes, no)]
                    if any == test && matches!((&yes[..], &no[..]), ([Stmt::Abort], []))
            );
            if !(may_fail && self.purpose.lenient) {
                self.stmt(stmt);
            }
        }
    }

    /// A claim's own steps are followed in any case, as their failure means something else.
    fn havocs_belief(&self) -> bool {
        self.purpose.havocs_belief && self.failure == Failure::Call
    }

    fn havoc_belief(&mut self) {
        self.emit(Op::DropBelief);
        self.emit(Op::AnyBelief);
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        match stmt {
            Stmt::Local(Step::Set(var, value)) => self.emit(Op::Set(*var, value)),
            Stmt::Local(Step::Require { holds, site, .. }) => {
                self.emit(Op::Require(holds, Some(*site)))
            }
            Stmt::Local(_) | Stmt::Sync { .. } | Stmt::Cue(..) | Stmt::Bound(_) => {}
            Stmt::Worlds(step)
                if self.havocs_belief() && step.any(|step| matches!(step, Step::Choose(_))) =>
            {
                step.walk(&mut |step| {
                    if let Step::Require { site, .. } = step {
                        self.emit(Op::Tell(Event::Breaks(*site)));
                    }
                });
                self.havoc_belief();
            }
            Stmt::Observe { .. } if self.havocs_belief() => self.havoc_belief(),
            Stmt::Worlds(step) => self.emit(Op::Step(step)),
            Stmt::Havoc(var, _) => self.emit(Op::Any { var: *var, given: true }),
            Stmt::Real(var, value) => self.emit(Op::Real(*var, value)),
            Stmt::Observe { value, reading, site } => {
                self.emit(Op::Observe { value, reading, site: *site })
            }
            Stmt::Query(query) => self.emit(Op::Query(query)),
            Stmt::Exists { result, candidates, .. } if candidates.count() > CANDIDATES => {
                self.emit(Op::Any { var: *result, given: false });
            }
            Stmt::Exists { result, witness, candidates, body, holds } => {
                let found = self.mark();
                self.emit(Op::Fix(*result, 1));
                for candidate in candidates.lo..=candidates.hi {
                    let next = self.mark();
                    self.emit(Op::Fix(*witness, candidate));
                    self.claiming(body, Some(Op::Unless(holds, next)), Op::Jump(next));
                    self.emit(Op::Jump(found));
                    self.place(next);
                }
                self.emit(Op::Fix(*result, 0));
                self.place(found);
            }
            Stmt::Check { holds, assumed, site } => {
                self.emit(Op::Tell(Event::Reaches(*site)));
                self.emit(Op::Require(holds, (!assumed).then_some(*site)));
            }
            Stmt::If(test, yes, no) => {
                let (other, end) = (self.mark(), self.mark());
                self.emit(Op::Unless(test, other));
                self.stmts(yes);
                self.emit(Op::Jump(end));
                self.place(other);
                self.stmts(no);
                self.place(end);
            }
            Stmt::Block(label, body) | Stmt::Loop(label, body) => {
                let [end, top] = [self.mark(), self.mark()];
                self.labels.insert(*label, [end, top]);
                self.place(top);
                if let Stmt::Loop(..) = stmt {
                    self.round(stmt, body, top)
                } else {
                    self.stmts(body)
                }
                self.place(end);
            }
            Stmt::Invariant(spec) => self.test(spec),
            Stmt::Break(label) => self.emit(Op::Jump(self.labels[label][0])),
            Stmt::Continue(label) => self.emit(Op::Jump(self.labels[label][1])),
            Stmt::Return => self.emit(Op::Jump(self.returned)),
            Stmt::Abort => self.emit(Op::Stop),
        }
    }

    /// Invariants are tested before the head, where a state may be generalised, and assumed after it.
    fn round(&mut self, whole: &'a Stmt, body: &'a [Stmt], top: Mark) {
        // Invariants that are written after a bound are at the head with it.
        let is_claim = |stmt: &&Stmt| matches!(stmt, Stmt::Bound(_) | Stmt::Invariant(_));
        let bounded = body.iter().rposition(|stmt| matches!(stmt, Stmt::Bound(_)));
        let (head, rest) = bounded.map_or(Stmt::split_head(body), |last| {
            body.split_at(last + body[last..].iter().take_while(is_claim).count())
        });
        let again = self.mark();
        if let Stmt::Loop(label, _) = whole {
            self.labels.entry(*label).and_modify(|marks| marks[1] = again);
        }
        self.stmts(head);
        self.emit(Op::Head { is_loop: true });
        for stmt in head {
            if let Stmt::Invariant(spec) = stmt {
                self.assume(spec);
            }
        }
        for stmt in head {
            if let Stmt::Bound(spec) = stmt
                && self.has_bounds
                && self.purpose.bounds.contains(&spec.site)
            {
                self.cut(spec, Some(spec.site));
            }
        }
        self.stmts(rest);
        self.place(again);
        let owner = self.code.owner(self.code.ops.len());
        if let Some(index) = owner.filter(|_| whole.is_endless()) {
            self.emit(Op::Tell(Event::Reaches(self.model.functions[index].site)));
        }
        self.emit(Op::Jump(top));
    }
}
