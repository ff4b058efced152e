//! Reduced ordered binary decision diagrams.
//!
//! Users run their tests unoptimised, dependencies too, and there a library's iterators and hash
//! maps cost a call each. So this one is written in slices and loops, which cost little in any build.

mod walk;
mod word;

use std::time::Instant;

pub(crate) use word::{Word, width};

/// A boolean function.
pub(crate) type Node = u32;
pub(crate) const FALSE: Node = 0;
pub(crate) const TRUE: Node = 1;

/// The level of the two leaves, below every variable.
const LEAF: u32 = u32::MAX;
/// What a node costs, with its share of the tables.
const NODE_BYTES: usize = 32;

const AND: u32 = 1;
const OR: u32 = 2;
const XOR: u32 = 3;
const AND_NOT: u32 = 4;
const GIVEN: u32 = 5;
/// Operations with a [`Levels`] or a [`Renaming`] are numbered from here.
const FIRST_TABLE: u32 = 8;

/// Why the work was given up. From then on every result is meaningless.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Time,
    Memory,
}

/// A set of variables to quantify.
#[derive(Clone, Copy)]
pub(crate) struct Levels(u32);

/// A map from variables to variables.
#[derive(Clone, Copy)]
pub(crate) struct Renaming(u32);

#[derive(Clone, Copy)]
struct Entry {
    level: u32,
    low: Node,
    high: Node,
    /// The next node with the same hash.
    next: Node,
}

#[derive(Clone, Copy)]
struct Memo {
    op: u32,
    a: Node,
    b: Node,
    result: Node,
}

/// For each level, what it is mapped to or whether it is in a set; and the last level that matters.
struct Table {
    cells: Box<[u32]>,
    last: u32,
}

pub(crate) struct Bdd {
    nodes: Box<[Entry]>,
    used: usize,
    buckets: Box<[Node]>,
    memos: Box<[Memo]>,
    /// One less than the length of each of those, which is a power of two.
    mask: usize,
    tables: Vec<Table>,
    levels: usize,
    most_nodes: usize,
    deadline: Instant,
    steps: u32,
    live: bool,
    pub exhausted: Option<Exhausted>,
}

macro_rules! hash {
    ($mask:expr, $a:expr, $b:expr, $c:expr) => {{
        let sum = $a as u64 * 12_582_917 + $b as u64 * 4_256_249 + $c as u64 * 741_457;
        (sum ^ (sum >> 21)) as usize & $mask
    }};
}

/// The two branches of `$node` on the variable at `$level`.
macro_rules! branches {
    ($entry:expr, $node:expr, $level:expr) => {
        if $entry.level == $level { ($entry.low, $entry.high) } else { ($node, $node) }
    };
}

/// Returns the remembered result of an operation, or else gives the place to remember it.
macro_rules! recall {
    ($this:ident, $op:expr, $a:expr, $b:expr) => {{
        let at = hash!($this.mask, $a, $b, $op);
        let memo = &$this.memos[at];
        if memo.a == $a && memo.b == $b && memo.op == $op {
            return memo.result;
        }
        $this.steps += 1;
        if $this.steps > 1 << 16 {
            $this.check_time();
        }
        if !$this.live {
            return FALSE;
        }
        at
    }};
}

impl Bdd {
    pub fn new(levels: usize, memory: usize, deadline: Instant) -> Self {
        let leaf = |value| Entry { level: LEAF, low: value, high: value, next: 0 };
        let mut bdd = Self {
            nodes: Box::new([leaf(FALSE), leaf(TRUE)]),
            used: 2,
            buckets: Box::new([]),
            memos: Box::new([]),
            mask: 0,
            tables: Vec::new(),
            levels,
            most_nodes: (memory / NODE_BYTES).min(1 << 30),
            deadline,
            steps: 0,
            live: true,
            exhausted: None,
        };
        bdd.resize(1 << 12);
        bdd
    }

    fn give_up(&mut self, why: Exhausted) {
        (self.live, self.exhausted) = (false, self.exhausted.or(Some(why)));
    }

    /// Counts memory that is used elsewhere, as so many nodes.
    pub fn charge(&mut self, nodes: usize) {
        self.most_nodes = self.most_nodes.saturating_sub(nodes);
        if self.most_nodes < self.used {
            self.give_up(Exhausted::Memory);
        }
    }

    pub fn check_time(&mut self) {
        self.steps = 0;
        if Instant::now() > self.deadline {
            self.give_up(Exhausted::Time);
        }
    }

    fn resize(&mut self, size: usize) {
        // `repeat` copies in blocks, where `resize` would go element by element.
        let mut nodes = [self.nodes[0]].repeat(size).into_boxed_slice();
        nodes[..self.used].copy_from_slice(&self.nodes[..self.used]);
        (self.nodes, self.buckets, self.mask) = (nodes, vec![0; size].into(), size - 1);
        self.memos = [Memo { op: 0, a: 0, b: 0, result: 0 }].repeat(size).into();
        let mut at = 2;
        while at < self.used {
            let entry = &mut self.nodes[at];
            let bucket = hash!(self.mask, entry.low, entry.high, entry.level);
            entry.next = self.buckets[bucket];
            self.buckets[bucket] = at as Node;
            at += 1;
        }
    }

    fn node(&mut self, level: u32, low: Node, high: Node) -> Node {
        if low == high {
            return low;
        }
        let bucket = hash!(self.mask, low, high, level);
        let mut at = self.buckets[bucket];
        while at != 0 {
            let entry = &self.nodes[at as usize];
            if entry.low == low && entry.high == high && entry.level == level {
                return at;
            }
            at = entry.next;
        }
        if self.used > self.mask {
            if self.used * 2 > self.most_nodes {
                self.give_up(Exhausted::Memory);
                return FALSE;
            }
            self.resize(self.used * 2);
            return self.node(level, low, high);
        }
        self.nodes[self.used] = Entry { level, low, high, next: self.buckets[bucket] };
        self.buckets[bucket] = self.used as Node;
        self.used += 1;
        self.used as Node - 1
    }

    pub fn variable(&mut self, level: u32) -> Node {
        self.node(level, FALSE, TRUE)
    }

    fn apply(&mut self, op: u32, mut a: Node, mut b: Node) -> Node {
        if op == AND_NOT {
            if a == FALSE || b == TRUE || a == b {
                return FALSE;
            } else if b == FALSE {
                return a;
            }
        } else {
            if a > b {
                (a, b) = (b, a);
            }
            if a == b {
                return if op == XOR { FALSE } else { a };
            } else if a == FALSE {
                return if op == AND { FALSE } else { b };
            } else if a == TRUE && op != XOR {
                return if op == AND { b } else { TRUE };
            }
        }
        let at = recall!(self, op, a, b);
        let (left, right) = (&self.nodes[a as usize], &self.nodes[b as usize]);
        let level = if left.level < right.level { left.level } else { right.level };
        let ((a0, a1), (b0, b1)) = (branches!(left, a, level), branches!(right, b, level));
        let (low, high) = (self.apply(op, a0, b0), self.apply(op, a1, b1));
        let result = self.node(level, low, high);
        self.memos[at] = Memo { op, a, b, result };
        result
    }

    pub fn and(&mut self, a: Node, b: Node) -> Node {
        self.apply(AND, a, b)
    }

    pub fn or(&mut self, a: Node, b: Node) -> Node {
        self.apply(OR, a, b)
    }

    pub fn xor(&mut self, a: Node, b: Node) -> Node {
        self.apply(XOR, a, b)
    }

    pub fn and_not(&mut self, a: Node, b: Node) -> Node {
        self.apply(AND_NOT, a, b)
    }

    pub fn not(&mut self, a: Node) -> Node {
        self.apply(XOR, TRUE, a)
    }

    pub fn select(&mut self, test: Node, yes: Node, no: Node) -> Node {
        let (yes, no) = (self.and(test, yes), self.and_not(no, test));
        self.or(yes, no)
    }

    fn table(
        &mut self,
        mut cells: Box<[u32]>,
        entries: impl IntoIterator<Item = (u32, u32)>,
    ) -> u32 {
        let mut last = 0;
        for (level, value) in entries {
            (cells[level as usize], last) = (value, last.max(level));
        }
        self.tables.push(Table { cells, last });
        self.tables.len() as u32 - 1
    }

    pub fn levels(&mut self, levels: &[u32]) -> Levels {
        Levels(self.table(vec![0; self.levels].into(), levels.iter().map(|level| (*level, 1))))
    }

    pub fn renaming(&mut self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Renaming {
        Renaming(self.table((0..self.levels as u32).collect(), pairs))
    }

    /// Runs `f` on a table, which is taken out so that `f` can read it as a plain slice.
    fn with_table(&mut self, id: u32, f: impl FnOnce(&mut Self, &Table, u32) -> Node) -> Node {
        let table = std::mem::replace(
            &mut self.tables[id as usize],
            Table { cells: Box::new([]), last: 0 },
        );
        let result = f(self, &table, FIRST_TABLE + id);
        self.tables[id as usize] = table;
        result
    }

    /// Whether some value of the variables at `levels` makes both `a` and `b` true.
    pub fn exists_and(&mut self, levels: Levels, a: Node, b: Node) -> Node {
        self.with_table(levels.0, |this, table, op| this.product(table, op, a, b))
    }

    pub fn exists(&mut self, levels: Levels, a: Node) -> Node {
        self.exists_and(levels, a, TRUE)
    }

    fn product(&mut self, table: &Table, op: u32, mut a: Node, mut b: Node) -> Node {
        if a > b {
            (a, b) = (b, a);
        }
        if a == FALSE || b == TRUE {
            return a;
        }
        let (left, right) = (&self.nodes[a as usize], &self.nodes[b as usize]);
        let level = if left.level < right.level { left.level } else { right.level };
        if level > table.last {
            return self.apply(AND, a, b);
        }
        let ((a0, a1), (b0, b1)) = (branches!(left, a, level), branches!(right, b, level));
        let at = recall!(self, op, a, b);
        let (quantified, low) = (table.cells[level as usize] != 0, self.product(table, op, a0, b0));
        let result = if quantified && low == TRUE {
            TRUE
        } else {
            let high = self.product(table, op, a1, b1);
            if quantified { self.apply(OR, low, high) } else { self.node(level, low, high) }
        };
        self.memos[at] = Memo { op, a, b, result };
        result
    }

    /// `a`, where the variable at `level` has this value.
    pub fn given(&mut self, a: Node, level: u32, value: bool) -> Node {
        let entry = self.nodes[a as usize];
        if entry.level >= level {
            return if entry.level > level {
                a
            } else if value {
                entry.high
            } else {
                entry.low
            };
        }
        let literal = level * 2 + u32::from(value);
        let at = recall!(self, GIVEN, a, literal);
        let (low, high) =
            (self.given(entry.low, level, value), self.given(entry.high, level, value));
        let result = self.node(entry.level, low, high);
        self.memos[at] = Memo { op: GIVEN, a, b: literal, result };
        result
    }

    pub fn rename(&mut self, renaming: Renaming, a: Node) -> Node {
        self.with_table(renaming.0, |this, table, op| this.renamed(table, op, a))
    }

    fn renamed(&mut self, table: &Table, op: u32, a: Node) -> Node {
        let entry = self.nodes[a as usize];
        if entry.level > table.last {
            return a;
        }
        let at = recall!(self, op, a, TRUE);
        let level = table.cells[entry.level as usize];
        let (low, high) = (self.renamed(table, op, entry.low), self.renamed(table, op, entry.high));
        let result =
            if level < self.nodes[low as usize].level && level < self.nodes[high as usize].level {
                self.node(level, low, high)
            } else {
                let test = self.variable(level);
                self.select(test, high, low)
            };
        self.memos[at] = Memo { op, a, b: TRUE, result };
        result
    }
}
