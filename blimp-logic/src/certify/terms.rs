//! The IR's expressions as operations of the machine, and its claims as formulas.

use std::collections::BTreeMap;

use blimp_cert::parts::{Formula, Op, Operand, Operation};
use blimp_lang::ir::{
    Binary, Expr, IntType, Interval, Label, Model, Origin, Step, Stmt, Unary, Var,
};

use crate::constants::{Cells, Constants};

pub(super) const ZERO: Operand = Operand::Const(0);
pub(super) const ONE: Operand = Operand::Const(1);
/// The most rounds of a loop that are unrolled.
pub(super) const ROUNDS: usize = 64;

/// Why something cannot be compiled.
pub(super) type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub model: &'a Model,
    pub constants: &'a Constants,
}

/// Where operations go.
pub(super) trait Sink {
    fn add(&mut self, operation: Operation) -> Result<Operand>;

    fn op(&mut self, op: Op, a: Operand, b: Operand) -> Result<Operand> {
        use Operand::Const;
        Ok(match (op, a, b) {
            (_, Const(a), Const(b)) => Const(op.apply([a, b, 0])),
            (Op::And | Op::Mul, ZERO, _) | (Op::And | Op::Mul, _, ZERO) => ZERO,
            (Op::Add | Op::Or | Op::Xor, ZERO, own)
            | (Op::Add | Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Shr, own, ZERO) => own,
            _ => self.add(Operation(op, [a, b, ZERO]))?,
        })
    }

    fn select(&mut self, test: Operand, yes: Operand, no: Operand) -> Result<Operand> {
        match test {
            ZERO => Ok(no),
            Operand::Const(_) => Ok(yes),
            _ if yes == no => Ok(yes),
            _ => self.add(Operation(Op::Select, [test, yes, no])),
        }
    }

    /// Of two that are 0 or 1.
    fn both(&mut self, a: Operand, b: Operand) -> Result<Operand> {
        match (a, b) {
            (ONE, own) | (own, ONE) => Ok(own),
            _ => self.op(Op::And, a, b),
        }
    }

    fn not(&mut self, a: Operand) -> Result<Operand> {
        self.op(Op::Eq, a, ZERO)
    }

    /// The one of `cells` at `index`, or `other`.
    fn pick(&mut self, index: Operand, cells: &[Operand], other: Operand) -> Result<Operand> {
        cells.iter().enumerate().filter(|cell| *cell.1 != other).try_fold(
            other,
            |rest, (at, cell)| {
                let is_here = self.op(Op::Eq, index, Operand::Const(at as i128))?;
                self.select(is_here, *cell, rest)
            },
        )
    }
}

fn element(sink: &mut impl Sink, cells: &Cells, indices: &[Operand]) -> Result<Operand> {
    match (cells, indices) {
        (Cells::One(value), _) => Ok(Operand::Const(*value)),
        (Cells::Row(row), [index, rest @ ..]) => {
            let row =
                row.iter().map(|part| element(sink, part, rest)).collect::<Result<Vec<_>>>()?;
            sink.pick(*index, &row, ZERO)
        }
        (Cells::Row(_), []) => Ok(ZERO),
    }
}

impl Source<'_> {
    pub fn value(
        self,
        sink: &mut impl Sink,
        expr: &Expr,
        read: &impl Fn(Var) -> Option<Operand>,
    ) -> Result<Operand> {
        let (range, low_bits) = (|expr| self.model.range_of(expr), Operand::Const(u64::MAX.into()));
        if let Some(value) = range(expr).as_point() {
            return Ok(Operand::Const(value));
        }
        let parts = expr
            .operands()
            .iter()
            .map(|part| self.value(sink, part, read))
            .collect::<Result<Vec<_>>>()?;
        let [a, b, c] = [0, 1, 2].map(|at| parts.get(at).copied().unwrap_or(ZERO));
        let saturates = range(expr).hi == i128::MAX || range(expr).lo <= -i128::MAX;
        match expr {
            Expr::Const(value) => Ok(Operand::Const(*value)),
            Expr::Var(var) => self.constants.value(*var).map(Operand::Const).or_else(|| read(*var)).ok_or_else(|| {
                format!("a policy can name only consts, `result`, and parameters as they were at the start, and not `{}`: for a `mut` parameter, use `old(..)`", self.model[*var].name)
            }),
            Expr::Select(_) => sink.select(a, b, c),
            Expr::Lookup(table, _) => {
                let cells: Vec<_> = self.model[*table].cells.iter().copied().map(Operand::Const).collect();
                sink.pick(a, &cells, cells.first().copied().unwrap_or(ZERO))
            }
            Expr::Foreign(table, _) => {
                let cells = self.constants.cells(*table, parts.len());
                element(sink, &cells.ok_or_else(|| format!("`{}` reads a table that is no const", self.model[*table].name))?, &parts)
            }
            Expr::Unary(Unary::Not, _) => sink.not(a),
            Expr::Unary(Unary::Wrap(ty), inner) if range(inner).within(ty.range()) => Ok(a),
            Expr::Unary(Unary::Wrap(ty), _) => {
                let (least, mask) = (Operand::Const(ty.range().lo), Operand::Const((1 << ty.bits()) - 1));
                let raised = sink.op(Op::Sub, a, least)?;
                sink.op(Op::And, raised, mask).and_then(|low| sink.op(Op::Add, low, least))
            }
            Expr::Unary(Unary::CountOnes, _) => (0..range(expr).hi).try_fold(ZERO, |sum, at| {
                let bit = sink.op(Op::Shr, a, Operand::Const(at)).and_then(|own| sink.op(Op::And, own, ONE))?;
                sink.op(Op::Add, sum, bit)
            }),
            Expr::Binary(op, both) => match op {
                Binary::And if both.iter().all(|own| range(own).within(Interval::BOOL)) => sink.both(a, b),
                // The IR saturates where the machine wraps. A product of two `u64`s wraps just to a negative number.
                Binary::Mul if saturates && both.iter().all(|own| range(own).within(IntType::U64.range())) => {
                    let product = sink.op(Op::Mul, a, b)?;
                    sink.op(Op::Le, ZERO, product).and_then(|fits| sink.select(fits, product, Operand::Const(i128::MAX)))
                }
                Binary::Add | Binary::Sub | Binary::Mul | Binary::Shl if saturates => {
                    Err("a value may pass 127 bits: name its parts with `let`".to_owned())
                }
                Binary::Add => sink.op(Op::Add, a, b),
                Binary::Sub => sink.op(Op::Sub, a, b),
                Binary::Mul => sink.op(Op::Mul, a, b),
                Binary::MulLow => sink.op(Op::Mul, a, b).and_then(|product| sink.op(Op::And, product, low_bits)),
                Binary::Div => sink.op(Op::Div, a, b),
                Binary::Rem => sink.op(Op::Rem, a, b),
                Binary::And => sink.op(Op::And, a, b),
                Binary::Or => sink.op(Op::Or, a, b),
                Binary::Xor => sink.op(Op::Xor, a, b),
                Binary::Shl => sink.op(Op::Shl, a, b),
                Binary::Shr => sink.op(Op::Shr, a, b),
                Binary::Eq => sink.op(Op::Eq, a, b),
                Binary::Le => sink.op(Op::Le, a, b),
                Binary::Min => sink.op(Op::Le, a, b).and_then(|is_less| sink.select(is_less, a, b)),
                Binary::Max => sink.op(Op::Le, a, b).and_then(|is_less| sink.select(is_less, b, a)),
                Binary::DivEuclid | Binary::RemEuclid => {
                    let (rest, is_negative) = (sink.op(Op::Rem, a, b)?, sink.op(Op::Le, b, Operand::Const(-1))?);
                    let (plain, by) = if *op == Binary::DivEuclid { (sink.op(Op::Div, a, b)?, Operand::Const(-1)) } else { (rest, b) };
                    let (down, up) = (sink.op(Op::Sub, plain, by)?, sink.op(Op::Add, plain, by)?);
                    let (mended, is_low) = (sink.select(is_negative, down, up)?, sink.op(Op::Le, rest, Operand::Const(-1))?);
                    sink.select(is_low, mended, plain)
                }
                Binary::Pow | Binary::PowLow => {
                    let fits = *op == Binary::PowLow || !saturates;
                    let Some(power @ 0..=64) = both[1].as_const().filter(|_| fits) else {
                        return Err("`pow` needs a constant exponent, and a power that fits 127 bits: use a shift or a loop".to_owned());
                    };
                    let power = (0..power).try_fold(ONE, |power, _| sink.op(Op::Mul, power, a))?;
                    if *op == Binary::Pow { Ok(power) } else { sink.op(Op::And, power, low_bits) }
                }
            },
        }
    }
}

/// Operations that are each made once, from which formulas are cut.
#[derive(Default)]
pub(super) struct Terms {
    all: Vec<Operation>,
    known: BTreeMap<Operation, u16>,
}

impl Sink for Terms {
    fn add(&mut self, operation: Operation) -> Result<Operand> {
        let next = u16::try_from(self.all.len()).map_err(|_| "a claim is too large".to_owned())?;
        let at = *self.known.entry(operation).or_insert(next);
        self.all.extend((at == next).then_some(operation));
        Ok(Operand::Term(at))
    }
}

impl Terms {
    /// The formula that holds where `root` is not 0.
    pub fn formula(&self, root: Operand) -> Formula {
        let Operand::Term(root) = root else {
            return Vec::from_iter(
                (root != ONE).then_some(Operation(Op::Move, [root, ZERO, ZERO])),
            );
        };
        let mut needed = BTreeMap::from([(root, 0)]);
        for at in (0..=root).rev() {
            let operands = self.all[usize::from(at)].1.into_iter().filter({
                let is_needed = needed.contains_key(&at);
                move |_| is_needed
            });
            needed.extend(
                operands.filter_map(
                    |own| if let Operand::Term(at) = own { Some((at, 0)) } else { None },
                ),
            );
        }
        needed.values_mut().zip(0..).for_each(|(new, at)| *new = at);
        let moved = |operand| {
            if let Operand::Term(at) = operand { Operand::Term(needed[&at]) } else { operand }
        };
        needed
            .keys()
            .map(|at| self.all[usize::from(*at)])
            .map(|Operation(op, operands)| Operation(op, operands.map(moved)))
            .collect()
    }
}

pub(super) type Values = BTreeMap<Var, Operand>;

/// The runs that come to some statement of a claim: when they do, and their values.
type Path = Option<(Operand, Values)>;

/// Evaluates the statements of a claim, to one term.
pub(super) struct Evaluation<'a> {
    source: Source<'a>,
    terms: &'a mut Terms,
    /// That nothing has failed, and that each invariant so far holds.
    holds: Operand,
    /// By their label, and whether they are a `continue`.
    exits: BTreeMap<(Label, bool), Path>,
}

impl<'a> Evaluation<'a> {
    /// Whether `stmts` do not fail, and `then` is true after them, if they get to their end. It
    /// leaves their results in `values`.
    pub fn of(
        source: Source<'a>,
        terms: &'a mut Terms,
        values: &mut Values,
        stmts: &[Stmt],
        then: &Expr,
    ) -> Result<Operand> {
        let mut this = Self { source, terms, holds: ONE, exits: BTreeMap::new() };
        if let Some((guard, after)) = this.stmts(stmts, Some((ONE, values.clone())))? {
            this.require(guard, then, &after)?;
            *values = after;
        }
        Ok(this.holds)
    }

    fn value(&mut self, expr: &Expr, values: &Values) -> Result<Operand> {
        self.source.value(self.terms, expr, &|var| values.get(&var).copied())
    }

    fn require(&mut self, guard: Operand, holds: &Expr, values: &Values) -> Result<()> {
        let holds =
            self.value(holds, values).and_then(|holds| self.terms.select(guard, holds, ONE))?;
        self.holds = self.terms.both(self.holds, holds)?;
        Ok(())
    }

    fn join(&mut self, a: Path, b: Path) -> Result<Path> {
        let (Some((own, values)), Some((other, others))) = (&a, &b) else { return Ok(a.or(b)) };
        let mut joined = others.clone();
        for (var, value) in values {
            joined
                .insert(*var, self.terms.select(*own, *value, *others.get(var).unwrap_or(value))?);
        }
        Ok(Some((self.terms.op(Op::Or, *own, *other)?, joined)))
    }

    fn leave(&mut self, exit: (Label, bool), path: Path) -> Result<Path> {
        let earlier = self.exits.remove(&exit).flatten();
        self.join(earlier, path)
    }

    fn stmts(&mut self, stmts: &[Stmt], path: Path) -> Result<Path> {
        stmts.iter().try_fold(path, |path, stmt| {
            path.map_or(Ok(None), |(guard, values)| self.stmt(stmt, guard, values))
        })
    }

    fn stmt(&mut self, stmt: &Stmt, guard: Operand, mut values: Values) -> Result<Path> {
        match stmt {
            Stmt::Local(Step::Set(var, value)) => {
                _ = values.insert(*var, self.value(value, &values)?)
            }
            Stmt::Local(Step::Require { holds, .. }) | Stmt::Check { holds, .. } => {
                self.require(guard, holds, &values)?
            }
            Stmt::Invariant(spec) => {
                if let Some((guard, after)) =
                    self.stmts(&spec.body, Some((guard, values.clone())))?
                {
                    self.require(guard, &spec.holds, &after)?;
                }
            }
            Stmt::If(test, yes, no) => {
                let (test, exits) = (self.value(test, &values)?, self.exits.clone());
                let untrue = self.terms.not(test)?;
                let [yes, no] = [(test, yes), (untrue, no)].map(|(test, arm)| {
                    let guard = self.terms.both(guard, test)?;
                    self.stmts(arm, (guard != ZERO).then(|| (guard, values.clone())))
                });
                let joined = self.join(yes?, no?)?;
                return Ok(joined
                    .map(|(own, values)| (if exits == self.exits { guard } else { own }, values)));
            }
            Stmt::Block(label, body) => {
                return self
                    .stmts(body, Some((guard, values)))
                    .and_then(|end| self.leave((*label, false), end));
            }
            Stmt::Loop(label, body) => {
                let round = |path, _| {
                    self.stmts(body, path).and_then(|end| self.leave((*label, true), end))
                };
                return match (0..=ROUNDS).try_fold(Some((guard, values)), round)? {
                    None => self.leave((*label, false), None),
                    Some(_) => Err(format!(
                        "a loop in a claim must end within {ROUNDS} rounds, by constant bounds"
                    )),
                };
            }
            Stmt::Break(label) | Stmt::Continue(label) => {
                let exit = (*label, matches!(stmt, Stmt::Continue(_)));
                let all = self.leave(exit, Some((guard, values)))?;
                self.exits.insert(exit, all);
                return Ok(None);
            }
            Stmt::Abort => {
                self.require(guard, &Expr::FALSE, &values)?;
                return Ok(None);
            }
            // A const has its value from rustc.
            Stmt::Havoc(_, Origin::Constant) | Stmt::Sync { .. } => {}
            // To pass over anything else would be to drop a part of the claim.
            _ => {
                return Err(
                    "a claim has code that a policy cannot express, which is a bug in blimp"
                        .to_owned(),
                );
            }
        }
        Ok(Some((guard, values)))
    }
}
