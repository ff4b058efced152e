//! From structured code to labelled code, and from its invariants to assertions at labels, after
//! section 4 of the SGOTO paper. None of this is trusted.
//!
//! An assertion must say all that is needed after it. So to a loop's invariant it adds what the loop
//! leaves alone: each variable that is a function of the inputs, and the tests on them so far.

use std::collections::{BTreeMap, BTreeSet};

use blimp_cert::parts::{Assertion, INSTRUCTIONS, Instruction, Op, Operand, Operation, Type};
use blimp_lang::ir::{Expr, Interval, Label, SiteId, Step, Stmt, Unary, Var};

use super::registers;
use super::terms::{Evaluation, ONE, ROUNDS, Result, Sink, Source, Terms, Values, ZERO};

/// The mark of the label that has no instruction.
const TRAP: usize = 0;
/// The most statements that are compiled, with those of loops that then are not unrolled.
const FUEL: usize = 1 << 18;

pub(super) struct Compiled {
    pub code: Vec<Instruction>,
    pub assertions: Vec<Assertion>,
    /// For each of those, its loop's invariant and the variable in each of its registers.
    pub loops: Vec<(Option<SiteId>, Vec<Var>)>,
    /// For each instruction, the check that it makes.
    pub sites: Vec<Option<SiteId>>,
}

/// What is known where control is. A variable is kept in the register of its own number.
#[derive(Clone, Default, PartialEq)]
struct Knowledge {
    /// The constant, or the other variable, that each is a copy of.
    copies: Values,
    /// As terms of the inputs.
    values: Values,
    facts: BTreeSet<Operand>,
}

/// `None` where control does not come.
type Flow = Option<Knowledge>;

fn register(var: Var) -> Operand {
    Operand::Register(var.0 as u16)
}

impl Knowledge {
    fn read(&self, var: Var) -> Operand {
        self.copies.get(&var).copied().unwrap_or(register(var))
    }

    fn forget(&mut self, var: Var) {
        self.copies.retain(|own, source| *own != var && *source != register(var));
        self.values.remove(&var);
    }
}

fn join(a: Flow, b: Flow) -> Flow {
    let (Some(mut own), Some(other)) = (a.clone(), &b) else { return a.or(b) };
    own.copies.retain(|var, value| other.copies.get(var) == Some(value));
    own.values.retain(|var, value| other.values.get(var) == Some(value));
    own.facts.retain(|fact| other.facts.contains(fact));
    Some(own)
}

/// The head of a loop that is not unrolled.
#[derive(Clone)]
struct Head {
    mark: usize,
    site: Option<SiteId>,
    invariant: Operand,
    known: Knowledge,
}

/// The code so far. Its jumps are to marks.
#[derive(Clone, Default)]
struct Draft {
    code: Vec<(Instruction, Option<SiteId>)>,
    /// The label of each mark, and what is known in the jumps to it.
    marks: Vec<(usize, Flow)>,
    heads: Vec<Head>,
    registers: usize,
    /// What has been computed since the last label.
    computed: BTreeMap<Operation, Operand>,
}

impl Sink for Draft {
    fn add(&mut self, operation: Operation) -> Result<Operand> {
        if let Some(known) = self.computed.get(&operation) {
            return Ok(*known);
        }
        let register = u16::try_from(self.registers)
            .ok()
            .filter(|_| self.code.len() < 8 * INSTRUCTIONS)
            .ok_or_else(too_long)?;
        self.registers += 1;
        self.code.push((Instruction::Assign(register, operation), None));
        Ok(*self.computed.entry(operation).or_insert(Operand::Register(register)))
    }
}

fn too_long() -> String {
    format!(
        "a routine has at most {INSTRUCTIONS} instructions, with its constant loops unrolled and its tables written out"
    )
}

impl Draft {
    fn mark(&mut self) -> usize {
        self.marks.push((usize::MAX, None));
        self.marks.len() - 1
    }

    /// Jumps if `test` is 0, and gives the flow that stays.
    fn jump(&mut self, test: Operand, mark: usize, flow: Flow, site: Option<SiteId>) -> Flow {
        if flow.is_some() && (test == ZERO || !matches!(test, Operand::Const(_))) {
            self.code.push((
                if test == ZERO { Instruction::Goto(mark) } else { Instruction::IfNot(test, mark) },
                site,
            ));
            self.marks[mark].1 = join(self.marks[mark].1.take(), flow.clone());
        }
        flow.filter(|_| test != ZERO)
    }

    fn place(&mut self, mark: usize, flow: Flow) -> Flow {
        let jumps = std::mem::replace(&mut self.marks[mark], (self.code.len(), None)).1;
        if jumps.is_some() {
            self.computed.clear();
        }
        join(flow, jumps)
    }
}

struct Compiler<'a> {
    source: Source<'a>,
    draft: Draft,
    terms: Terms,
    /// The marks that a `break` and a `continue` go to.
    targets: BTreeMap<Label, [usize; 2]>,
    must_unroll: bool,
    fuel: usize,
}

impl Compiler<'_> {
    fn value(&mut self, expr: &Expr, known: &Knowledge) -> Result<Operand> {
        self.source.value(&mut self.draft, expr, &|var| Some(known.read(var)))
    }

    /// `expr` as a term of the inputs, if it is one.
    fn term(&mut self, expr: &Expr, known: &Knowledge) -> Option<Operand> {
        self.source.value(&mut self.terms, expr, &|var| known.values.get(&var).copied()).ok()
    }

    fn learn(&mut self, fact: &Expr, flow: Flow) -> Flow {
        let mut known = flow?;
        known.facts.extend(self.term(fact, &known));
        Some(known)
    }

    fn stmts(&mut self, stmts: &[Stmt], flow: Flow) -> Result<Flow> {
        stmts
            .iter()
            .try_fold(flow, |flow, stmt| flow.map_or(Ok(None), |known| self.stmt(stmt, known)))
    }

    fn stmt(&mut self, stmt: &Stmt, mut known: Knowledge) -> Result<Flow> {
        self.fuel = self.fuel.checked_sub(1).ok_or_else(too_long)?;
        Ok(match stmt {
            Stmt::Local(Step::Set(var, expr)) => {
                let (value, term, own) =
                    (self.value(expr, &known)?, self.term(expr, &known), register(*var));
                known.forget(*var);
                known.values.extend(term.map(|term| (*var, term)));
                known.copies.extend((value != own).then_some((*var, value)));
                self.draft.computed.retain(|operation, _| !operation.1.contains(&own));
                self.draft.code.push((
                    Instruction::Assign(var.0 as u16, Operation(Op::Move, [value, ZERO, ZERO])),
                    None,
                ));
                Some(known)
            }
            Stmt::Local(Step::Require { holds, site, .. }) | Stmt::Check { holds, site, .. } => {
                let holds = self.value(holds, &known)?;
                self.draft.jump(holds, TRAP, Some(known), Some(*site))
            }
            Stmt::If(Expr::Unary(Unary::Not, test), yes, no) => {
                self.branch(test, [no, yes], known)?
            }
            Stmt::If(test, yes, no) => self.branch(test, [yes, no], known)?,
            Stmt::Block(label, body) => {
                let end = self.draft.mark();
                self.targets.insert(*label, [end; 2]);
                self.stmts(body, Some(known)).map(|flow| self.draft.place(end, flow))?
            }
            Stmt::Loop(label, body) => self.repeat(*label, body, known)?,
            Stmt::Break(label) => self.draft.jump(ZERO, self.targets[label][0], Some(known), None),
            Stmt::Continue(label) => {
                self.draft.jump(ZERO, self.targets[label][1], Some(known), None)
            }
            Stmt::Return => {
                let result = self.source.model.functions[0]
                    .result
                    .vars
                    .first()
                    .map_or(ZERO, |var| known.read(*var));
                self.draft.code.push((Instruction::Return(result), None));
                None
            }
            Stmt::Abort => self.draft.jump(ZERO, TRAP, Some(known), None),
            _ => Some(known),
        })
    }

    fn branch(&mut self, test: &Expr, [yes, no]: [&[Stmt]; 2], known: Knowledge) -> Result<Flow> {
        let (value, other, end) = (self.value(test, &known)?, self.draft.mark(), self.draft.mark());
        let stays = self.draft.jump(value, other, Some(known), None);
        let flow = self.learn(test, stays);
        let flow = self.stmts(yes, flow)?;
        // Where the test is constant, there is nothing to jump over.
        let flow = if self.draft.marks[other].1.is_some() {
            self.draft.jump(ZERO, end, flow, None)
        } else {
            return Ok(flow);
        };
        let flow = self.draft.place(other, flow);
        let flow = self.learn(&test.clone().negated(), flow);
        self.stmts(no, flow).map(|flow| self.draft.place(end, flow))
    }

    /// `None` if it does not end within so many rounds, for all that its constants show.
    fn unroll(&mut self, label: Label, body: &[Stmt], known: &Knowledge) -> Result<Option<Flow>> {
        let constants = |known: &Knowledge| {
            Vec::from_iter(
                known.copies.clone().into_iter().filter(|own| matches!(own.1, Operand::Const(_))),
            )
        };
        let (mut known, end) = (known.clone(), self.draft.mark());
        for _ in 0..=ROUNDS {
            let (next, before) = (self.draft.mark(), constants(&known));
            self.targets.insert(label, [end, next]);
            let flow = self.stmts(body, Some(known))?;
            match self.draft.place(next, flow) {
                None => return Ok(Some(self.draft.place(end, None))),
                Some(after) if constants(&after) == before => break,
                Some(after) => known = after,
            }
        }
        Ok(None)
    }

    fn repeat(&mut self, label: Label, body: &[Stmt], mut known: Knowledge) -> Result<Flow> {
        let site = body
            .iter()
            .find_map(|stmt| if let Stmt::Invariant(spec) = stmt { Some(spec.site) } else { None });
        if site.is_none() || self.must_unroll {
            let before = self.draft.clone();
            match self.unroll(label, body, &known) {
                Ok(Some(flow)) => return Ok(flow),
                Ok(None) if self.must_unroll => {
                    return Err(format!(
                        "under a claim about a chance, code only goes forward, so each loop must have constant bounds and at most {ROUNDS} rounds"
                    ));
                }
                Err(why) if self.must_unroll => return Err(why),
                _ => self.draft = before,
            }
        }
        Stmt::assigned(body).into_iter().for_each(|var| known.forget(var));
        // An intermediate result is not kept through a loop.
        let variables = self.source.model.variables.len();
        known.copies.retain(
            |_, own| !matches!(own, Operand::Register(at) if usize::from(*at) >= variables),
        );
        // A loop that starts this one's body must not share its label.
        let [mark, first, end] = [(); 3].map(|()| self.draft.mark());
        self.draft.place(mark, None);
        self.draft.computed.clear();
        self.draft.code.push((Instruction::Goto(first), None));
        self.draft.place(first, None);
        let mut values = (0..variables).map(|var| (Var(var), known.read(Var(var)))).collect();
        let invariant = Evaluation::of(
            self.source,
            &mut self.terms,
            &mut values,
            Stmt::split_head(body).0,
            &Expr::TRUE,
        )?;
        self.draft.heads.push(Head { mark, site, invariant, known: known.clone() });
        self.targets.insert(label, [end, mark]);
        let flow = self.stmts(body, Some(known))?;
        self.draft.jump(ZERO, mark, flow, None);
        Ok(self.draft.place(end, None))
    }

    /// The assertion at `head`, about the registers that are `live` there.
    fn assertion(&mut self, head: &Head, label: usize, live: &BTreeSet<u16>) -> Result<Assertion> {
        let (mut holds, mut registers, terms) = (head.invariant, Vec::new(), &mut self.terms);
        for var in live.iter().map(|own| Var(usize::from(*own))) {
            let range = self
                .source
                .model
                .variables
                .get(var.0)
                .ok_or("an intermediate result outlasts a loop, which is a bug in blimp")?
                .range;
            let ty = type_of(range);
            registers.push((var.0 as u16, ty));
            let ([least, greatest], own) = (ty.range(), register(var));
            let facts = [
                (range.lo > least).then_some((Op::Le, Operand::Const(range.lo), own)),
                (range.hi < greatest).then_some((Op::Le, own, Operand::Const(range.hi))),
                head.known.values.get(&var).map(|value| (Op::Eq, own, *value)),
            ];
            for (op, a, b) in facts.into_iter().flatten() {
                holds = terms.op(op, a, b).and_then(|fact| terms.both(holds, fact))?;
            }
        }
        let holds = head
            .known
            .facts
            .iter()
            .try_fold(ONE, |all, fact| terms.both(all, *fact))
            .and_then(|facts| terms.both(holds, facts))?;
        Ok(Assertion { label, registers, formula: terms.formula(holds) })
    }
}

/// The narrowest type that has all of `range`.
pub(super) fn type_of(range: Interval) -> Type {
    let mut types = (1..=64).map(|bits| Type { bits, is_signed: range.lo < 0 });
    types
        .find(|ty| ty.has(range.lo) && ty.has(range.hi))
        .unwrap_or(Type { bits: 64, is_signed: range.lo < 0 })
}

pub(super) fn compile(source: Source, must_unroll: bool) -> Result<Compiled> {
    let (function, registers) = (&source.model.functions[0], source.model.variables.len());
    u16::try_from(registers).map_err(|_| too_long())?;
    let draft = Draft { marks: vec![(usize::MAX, None)], registers, ..Draft::default() };
    let mut compiler = Compiler {
        source,
        draft,
        terms: Terms::default(),
        targets: BTreeMap::new(),
        must_unroll,
        fuel: FUEL,
    };
    let mut known = Knowledge::default();
    for (var, input) in function.parameter_vars().zip(0..) {
        compiler.draft.code.push((Instruction::Load(var.0 as u16, input), None));
        known.values.insert(var, Operand::Input(input));
    }
    // The precondition is the policy's to check.
    let (prologue, body) = function.body.split_at(function.prologue);
    let bindings: Vec<_> = prologue
        .iter()
        .filter(|stmt| matches!(stmt, Stmt::Local(Step::Set(..))))
        .cloned()
        .collect();
    let flow = compiler.stmts(&bindings, Some(known))?;
    compiler.stmts(body, flow)?;

    let Draft { mut code, marks, heads, .. } = std::mem::take(&mut compiler.draft);
    let end = code.len();
    code.iter_mut().for_each(|own| registers::retarget(&mut own.0, |mark| marks[mark].0.min(end)));
    let named = |head: &Head| {
        (marks[head.mark].0, registers::in_formula(&compiler.terms.formula(head.invariant)))
    };
    let mut pinned: Vec<_> = heads.iter().map(named).collect();
    let live = registers::tidy(&mut code, &mut pinned);
    let (mut assertions, mut loops) = (Vec::<Assertion>::new(), Vec::new());
    for (head, (label, _)) in heads.iter().zip(pinned) {
        assertions.push(compiler.assertion(head, label, &live[label])?);
        loops.push((head.site, live[label].iter().map(|own| Var(usize::from(*own))).collect()));
    }
    let (mut code, sites): (Vec<_>, _) = code.into_iter().unzip();
    registers::allocate(&mut code, &mut assertions, &live)?;
    (code.len() <= INSTRUCTIONS)
        .then_some(Compiled { code, assertions, loops, sites })
        .ok_or_else(too_long)
}
