//! Expressions as SMT-LIB bit vectors. Each is signed, and as wide as its range needs.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use blimp_lang::ir::{Binary, Expr, Interval, Model, Unary, Var};

use crate::bdd::width;
use crate::constants::{Cells, Constants};

/// The width of the index of a table.
const INDEX: usize = 66;

/// A term of SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Term {
    text: String,
    /// 0 for a boolean.
    width: usize,
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Term {
    pub fn truth(text: impl Into<String>) -> Self {
        Self { text: text.into(), width: 0 }
    }

    pub fn number(value: i128) -> Self {
        let width = width(Interval::point(value));
        Self {
            text: format!("(_ bv{} {width})", value as u128 & u128::MAX >> (128 - width)),
            width,
        }
    }

    fn sort(&self) -> String {
        if self.width == 0 { "Bool".to_owned() } else { format!("(_ BitVec {})", self.width) }
    }

    /// The same number in `width` bits, if it fits, and its low bits if not.
    fn sized(&self, width: usize) -> Self {
        let text = match self.width {
            own if own == width => return self.clone(),
            0 => format!("(ite {self} (_ bv1 {width}) (_ bv0 {width}))"),
            own if own < width => format!("((_ sign_extend {}) {self})", width - own),
            _ => format!("((_ extract {} 0) {self})", width - 1),
        };
        Self { text, width }
    }

    /// The same number, given that it is in `range`.
    pub fn within(&self, range: Interval) -> Self {
        match width(range) {
            _ if self.width == 0 => self.clone(),
            bits if range.lo >= 0 && bits > 1 => {
                Self { text: format!("((_ zero_extend 1) {})", self.sized(bits - 1)), width: bits }
            }
            _ if range.lo >= 0 => Self::number(0),
            bits => self.sized(bits),
        }
    }

    /// Whether it is not zero.
    pub fn holds(&self) -> Self {
        if self.width == 0 { self.clone() } else { self.compare("=", &Self::number(0)).not() }
    }

    pub fn not(&self) -> Self {
        Self::truth(format!("(not {self})"))
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::truth(format!("(and {self} {other})"))
    }

    pub fn implies(&self, other: &Self) -> Self {
        Self::truth(format!("(=> {self} {other})"))
    }

    pub fn any(terms: &[Self]) -> Self {
        Self::truth(format!(
            "(or false false{})",
            terms.iter().map(|term| format!(" {term}")).collect::<String>()
        ))
    }

    fn shared_width(&self, other: &Self) -> usize {
        self.width.max(other.width).max(2)
    }

    pub fn compare(&self, op: &str, other: &Self) -> Self {
        Self::truth(self.apply(op, other, self.shared_width(other)).text)
    }

    pub fn is_in(&self, range: Interval) -> Self {
        Self::number(range.lo)
            .compare("bvsle", self)
            .and(&self.compare("bvsle", &Self::number(range.hi)))
    }

    fn apply(&self, op: &str, other: &Self, width: usize) -> Self {
        Self { text: format!("({op} {} {})", self.sized(width), other.sized(width)), width }
    }

    pub fn midpoint(&self, other: &Self) -> Self {
        let width = self.shared_width(other) + 1;
        self.apply("bvadd", other, width).apply("bvashr", &Self::number(1), width)
    }

    pub fn select(&self, yes: &Self, no: &Self) -> Self {
        let width = if yes.width + no.width == 0 { 0 } else { yes.shared_width(no) };
        yes.apply(&format!("ite {}", self.holds()), no, width)
    }
}

/// A script that is being written.
pub(super) struct Script<'a> {
    pub model: &'a Model,
    pub constants: &'a Constants,
    pub text: String,
    /// The variables of a quantifier. While there are any, a definition is a function of them.
    pub bound: Vec<Term>,
    /// Whether it has a quantifier.
    pub quantifies: bool,
    /// A table that it reads, and whose contents are not known.
    pub unknown_table: Option<String>,
    tables: BTreeSet<String>,
    names: usize,
}

impl<'a> Script<'a> {
    pub fn new(model: &'a Model, constants: &'a Constants) -> Self {
        Self {
            model,
            constants,
            text: String::new(),
            bound: Vec::new(),
            quantifies: false,
            unknown_table: None,
            tables: BTreeSet::new(),
            names: 0,
        }
    }

    /// A name that is not yet used, after `hint`.
    pub fn name(&mut self, hint: &str, width: usize) -> Term {
        self.names += 1;
        let word = hint
            .trim_start_matches("self.")
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .next();
        let word = word.filter(|word| word.starts_with(char::is_alphabetic)).unwrap_or("t");
        Term { text: format!("{word}.{}", self.names), width }
    }

    pub fn declare(&mut self, hint: &str, width: usize) -> Term {
        let name = self.name(hint, width);
        _ = writeln!(self.text, "(declare-const {name} {})", name.sort());
        name
    }

    pub fn assert(&mut self, term: &Term) {
        _ = writeln!(self.text, "(assert {term})");
    }

    /// Any value in `range`.
    pub fn any(&mut self, hint: &str, range: Interval) -> Term {
        let term = self.declare(hint, if range == Interval::BOOL { 0 } else { width(range) });
        self.assert(&term.is_in(range));
        term
    }

    fn binders(variables: &[Term]) -> String {
        variables.iter().map(|variable| format!("({variable} {})", variable.sort())).collect()
    }

    pub fn define(&mut self, hint: &str, term: &Term) -> Term {
        if !term.text.starts_with('(') || term.text.starts_with("(_ bv") {
            return term.clone();
        }
        let name = self.name(hint, term.width);
        _ = writeln!(
            self.text,
            "(define-fun {name} ({}) {} {term})",
            Self::binders(&self.bound),
            term.sort()
        );
        let arguments: String = self.bound.iter().map(|variable| format!(" {variable}")).collect();
        if self.bound.is_empty() {
            name
        } else {
            Term { text: format!("({name}{arguments})"), ..name }
        }
    }

    pub fn for_all(&mut self, variables: &[Term], term: &Term) -> Term {
        self.quantifies |= !variables.is_empty();
        if variables.is_empty() {
            term.clone()
        } else {
            Term::truth(format!("(forall ({}) {term})", Self::binders(variables)))
        }
    }

    /// `values` has the variables that have a value, the first of them before the second.
    pub fn term(&mut self, expr: &Expr, values: [&BTreeMap<Var, Term>; 2]) -> Term {
        let operands: Vec<_> =
            expr.operands().iter().map(|operand| self.term(operand, values)).collect();
        let range = self.model.range_of(expr);
        let term = match expr {
            Expr::Const(value) => return Term::number(*value),
            Expr::Var(var) => {
                return values
                    .iter()
                    .find_map(|values| values.get(var))
                    .cloned()
                    .unwrap_or(Term::number(range.lo));
            }
            Expr::Unary(Unary::Not, _) => operands[0].holds().not(),
            Expr::Unary(Unary::Wrap(ty), _) => operands[0].within(ty.range()),
            Expr::Unary(Unary::CountOnes, _) => {
                let word = self.define("word", &operands[0].sized(64));
                let bits = (0..64)
                    .map(|bit| format!(" ((_ zero_extend 7) ((_ extract {bit} {bit}) {word}))"));
                Term { text: format!("(bvadd{})", bits.collect::<String>()), width: 8 }
            }
            Expr::Binary(op, both) => {
                self.binary(*op, &operands[0], &operands[1], [range, self.model.range_of(&both[1])])
            }
            Expr::Select(_) => operands[0].select(&operands[1], &operands[2]),
            Expr::Lookup(table, _) => {
                let table = (format!("table.{}", table.0), &self.model[*table]);
                let cells =
                    || Cells::Row(table.1.cells.iter().map(|cell| Cells::One(*cell)).collect());
                self.lookup(&table.0, cells, table.1.at(0), &operands, table.1.range)
            }
            Expr::Foreign(table, _) => {
                let cells = self.constants.cells(*table, operands.len());
                self.unknown_table = self
                    .unknown_table
                    .take()
                    .or(cells.is_none().then(|| self.model[*table].name.clone()));
                self.lookup(
                    &format!("outside.{}", table.0),
                    || cells.unwrap_or(Cells::Row(Vec::new())),
                    0,
                    &operands,
                    range,
                )
            }
        };
        self.define("t", &term.within(range))
    }

    fn lookup(
        &mut self,
        name: &str,
        cells: impl FnOnce() -> Cells,
        otherwise: i128,
        indices: &[Term],
        range: Interval,
    ) -> Term {
        fn part(cells: &Cells, indices: &[Term], otherwise: &Term) -> Term {
            match cells {
                Cells::One(value) => Term::number(*value).sized(otherwise.width),
                Cells::Row(row) if row.is_empty() => otherwise.clone(),
                Cells::Row(row) => indices[0]
                    .is_in(Interval::new(0, row.len() as i128 - 1))
                    .select(&halves(row, 0, indices, otherwise), otherwise),
            }
        }
        fn halves(row: &[Cells], first: usize, indices: &[Term], otherwise: &Term) -> Term {
            let (low, high) = row.split_at(row.len() / 2);
            if low.is_empty() {
                return part(&high[0], &indices[1..], otherwise);
            }
            let is_low = indices[0].compare("bvslt", &Term::number((first + low.len()) as i128));
            is_low.select(
                &halves(low, first, indices, otherwise),
                &halves(high, first + low.len(), indices, otherwise),
            )
        }
        let otherwise = Term::number(otherwise).sized(width(range).max(2));
        if self.tables.insert(name.to_owned()) {
            let variables: Vec<_> = indices.iter().map(|_| self.name("index", INDEX)).collect();
            let body = part(&cells(), &variables, &otherwise);
            _ = writeln!(
                self.text,
                "(define-fun {name} ({}) {} {body})",
                Self::binders(&variables),
                body.sort()
            );
        }
        let arguments: String =
            indices.iter().map(|index| format!(" {}", index.sized(INDEX))).collect();
        Term { text: format!("({name}{arguments})"), ..otherwise }
    }

    fn clamp(&mut self, a: &Term, range: Interval) -> Term {
        let (a, [lo, hi]) = (self.define("t", a), [range.lo, range.hi].map(Term::number));
        let clamped = a.compare("bvsle", &lo).select(&lo, &hi.compare("bvsle", &a).select(&hi, &a));
        self.define("t", &clamped.within(range))
    }

    /// `ranges` are those of the result and of `b`.
    fn binary(&mut self, op: Binary, a: &Term, b: &Term, [range, of_b]: [Interval; 2]) -> Term {
        use Binary as B;
        let (bits, shared, zero) = (width(range).max(2), a.shared_width(b), Term::number(0));
        let saturates = range.magnitude() == i128::MAX;
        let exact = |this: &mut Self, op, a: &Term, b: &Term| {
            if saturates {
                this.clamp(&a.apply(op, b, 256), Interval::ALL)
            } else {
                this.define("t", &a.apply(op, b, bits))
            }
        };
        match op {
            B::Add => exact(self, "bvadd", a, b),
            B::Sub => exact(self, "bvsub", a, b),
            B::Mul | B::MulLow => exact(self, "bvmul", a, b),
            B::Pow | B::PowLow => {
                let most = Interval::new(0, of_b.hi.clamp(1, u32::MAX.into()));
                let (exponent, mut square, mut power) =
                    (self.clamp(b, most), a.clone(), Term::number(1));
                for bit in 0..most.bits() {
                    square = if bit == 0 { square } else { exact(self, "bvmul", &square, &square) };
                    let odd = Term::truth(format!("(= ((_ extract {bit} {bit}) {exponent}) #b1)"));
                    power = exact(self, "bvmul", &power, &odd.select(&square, &Term::number(1)));
                }
                power
            }
            B::Div | B::Rem | B::DivEuclid | B::RemEuclid => {
                let (wide, one) = (shared + 2, Term::number(1));
                let (quotient, rest) = (a.apply("bvsdiv", b, wide), a.apply("bvsrem", b, wide));
                let (below, negative) = (rest.compare("bvslt", &zero), b.compare("bvslt", &zero));
                let towards = |value: &Term, by: &Term, [up, down]: [&str; 2]| {
                    below.select(
                        &negative.select(&value.apply(up, by, wide), &value.apply(down, by, wide)),
                        value,
                    )
                };
                let result = match op {
                    B::Div => quotient,
                    B::Rem => rest.clone(),
                    B::DivEuclid => towards(&quotient, &one, ["bvadd", "bvsub"]),
                    _ => towards(&rest, b, ["bvsub", "bvadd"]),
                };
                b.holds().select(&result, &zero)
            }
            B::And | B::Or | B::Xor => {
                let name = if op == B::And {
                    "and"
                } else if op == B::Or {
                    "or"
                } else {
                    "xor"
                };
                if a.width + b.width == 0 {
                    a.apply(name, b, 0)
                } else {
                    a.apply(&format!("bv{name}"), b, shared)
                }
            }
            B::Shl => {
                let by = self.clamp(b, Interval::new(0, 63));
                exact(self, "bvmul", a, &Term::number(1).apply("bvshl", &by, 65))
            }
            B::Shr => a.apply("bvashr", &self.clamp(b, Interval::new(0, 63)), a.width.max(8)),
            B::Min => a.compare("bvsle", b).select(a, b),
            B::Max => a.compare("bvsle", b).select(b, a),
            B::Eq => a.compare("=", b),
            B::Le => a.compare("bvsle", b),
        }
    }
}
