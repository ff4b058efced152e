//! Seeded random controllers, for testing blimp.
//!
//! They all have the same fields and signatures, so that one driver serves them. Their ranges are
//! small enough for the reference semantics, and often lie at the end of a type.

mod expr;
pub mod policy;
mod stmt;
mod weighted;

use fastrand::Rng;
pub use weighted::{experiment, weight};

/// The parameters of the methods `first` and `second`. The first three are readings.
pub const PARAMETERS: &str = "r: i32, b: [bool; 2], o: Option<u8>, k: i8, go: bool, cmd: Mode";

/// The scalars of random arguments for [`PARAMETERS`].
pub fn arguments(rng: &mut Rng) -> Vec<i128> {
    let r = if rng.u8(..12) == 0 {
        [i32::MIN, i32::MIN + 1, i32::MAX, 1 << 28][rng.usize(..4)]
    } else {
        rng.i32(-2..9)
    };
    let k = if rng.u8(..12) == 0 { [i8::MIN, i8::MAX, -1][rng.usize(..3)] } else { rng.i8(-1..4) };
    let o = rng.bool().then(|| if rng.u8(..12) == 0 { u8::MAX } else { rng.u8(..5) });
    let [left, right, go] = [(); 3].map(|()| rng.bool().into());
    vec![
        r.into(),
        left,
        right,
        o.is_some().into(),
        o.unwrap_or(0).into(),
        k.into(),
        go,
        rng.i128(0..3),
    ]
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Int {
    name: &'static str,
    min: i128,
    max: i128,
}

macro_rules! int {
    ($ty:ty) => {
        Int { name: stringify!($ty), min: <$ty>::MIN as i128, max: <$ty>::MAX as i128 }
    };
}

const I32: Int = int!(i32);
const INTS: [Int; 8] =
    [I32, int!(u8), int!(i8), int!(i16), int!(u16), int!(u32), int!(i64), int!(u64)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ty {
    Bool,
    Mode,
    Int(Int),
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Ty,
    hidden: bool,
    mutable: bool,
    /// The range that it is declared with.
    range: Option<(i128, i128)>,
}

/// What may be written at some place.
#[derive(Clone, Copy)]
struct Place {
    /// Whether expressions may read hidden variables.
    hidden: bool,
    /// Whether they may choose.
    chooses: bool,
    /// Whether they may ask the belief.
    asks: bool,
}

struct Generator {
    rng: Rng,
    scope: Vec<Variable>,
    names: usize,
    /// How many more choices the function may have, which bounds its worlds.
    choices: usize,
    /// Whether the helper function, and the fields, are out of reach.
    in_helper: bool,
    /// Whether to keep to the operators that have a rule for whole intervals, to test those rules.
    linear: bool,
    kind: Kind,
}

/// What a generated model is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A controller whose belief is a set.
    Set,
    /// A probabilistic controller.
    Weighted,
    /// One probabilistic function, whose readings come from closures and have few values.
    Experiment,
}

impl Generator {
    fn new(seed: u64, kind: Kind) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            scope: Vec::new(),
            names: 0,
            choices: 0,
            in_helper: false,
            linear: seed % 2 == 1,
            kind,
        }
    }

    /// Any value of `among`, which is a range, a list or a type.
    fn any(&self, among: &str) -> String {
        match self.kind {
            Kind::Set => format!("choose!({among})"),
            _ => format!("sample!(uniform({among}))"),
        }
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn declare(
        &mut self,
        name: &str,
        ty: Ty,
        hidden: bool,
        mutable: bool,
        range: Option<(i128, i128)>,
    ) {
        self.scope.push(Variable { name: name.to_owned(), ty, hidden, mutable, range });
    }

    fn field(&mut self, name: &str, most: i128) -> (Int, i128, i128) {
        let ty = if self.linear || self.chance(50) { I32 } else { self.pick(&INTS[..6]) };
        let span = self.rng.i128(2..=most);
        let lo = match self.rng.u8(if self.linear { 2 } else { 0 }..10) {
            0 => ty.min,
            1 => ty.max - span,
            _ => self.rng.i128(-6..3).max(ty.min),
        };
        self.declare(&format!("self.{name}"), Ty::Int(ty), true, true, Some((lo, lo + span)));
        (ty, lo, lo + span)
    }

    fn method(&mut self) -> String {
        let outer = self.scope.len();
        self.choices = 4;
        self.declare("k", Ty::Int(int!(i8)), false, false, None);
        self.declare("go", Ty::Bool, false, false, None);
        self.declare("cmd", Ty::Mode, false, false, None);
        let count = self.rng.usize(2..7);
        let body: String = (0..count).map(|_| self.statement(stmt::Context::METHOD, 2)).collect();
        let result = self.int(I32, Place { hidden: false, chooses: false, asks: true }, 2);
        self.scope.truncate(outer);
        format!("{body}Ok({result})")
    }

    fn helper(&mut self) -> String {
        let fields = std::mem::take(&mut self.scope);
        self.in_helper = true;
        self.declare("p", Ty::Int(I32), true, false, None);
        self.declare("q", Ty::Int(int!(u8)), true, false, None);
        let count = self.rng.usize(0..4);
        let body: String = (0..count).map(|_| self.statement(stmt::Context::HELPER, 2)).collect();
        let result = self.int(I32, Place { hidden: true, chooses: false, asks: false }, 3);
        (self.scope, self.in_helper) = (fields, false);
        format!("{body}{result}")
    }
}

/// The module `name`, to be marked `#[blimp::controller]`.
#[must_use]
pub fn controller(name: &str, seed: u64, kind: Kind) -> String {
    let mut g = Generator::new(seed, kind);
    let helper = g.helper();
    let ((x, x_lo, x_hi), (y, y_lo, y_hi)) = (g.field("x", 24), g.field("y", 4));
    g.declare("self.flags[0]", Ty::Bool, true, true, None);
    g.declare("self.flags[1]", Ty::Bool, true, true, None);
    g.declare("self.mode", Ty::Mode, true, true, None);
    g.declare("self.count", Ty::Int(int!(u8)), false, true, None);
    let table = [(); 6].map(|()| g.rng.i8(-4..9));
    let gaps =
        g.pick(&["Idle, Slow, Fast", "Idle = 2, Slow = 7, Fast", "Idle = 3, Slow = -1, Fast = 1"]);
    let start = g.rng.i128(x_lo..=x_hi);
    let end = g.rng.i128(start..=x_hi);
    let first_x = g.any(&format!("{start}..={end}"));
    let first_y = if g.chance(50) { g.any(&format!("{y_lo}..={y_hi}")) } else { y_lo.to_string() };
    let first_mode =
        g.pick(&[g.any("Mode"), "Mode::Slow".to_owned(), g.any("[Mode::Fast, Mode::Idle]")]);
    let first_flag = g.pick(&[g.any("bool"), "false".to_owned()]);
    let (first, second) = (g.method(), g.method());
    let requires = if g.chance(15) { format!("#[requires({})]", g.claim()) } else { String::new() };
    g.declare("k", Ty::Int(int!(i8)), false, false, None);
    // A function that cannot fail has no storage for a loop.
    g.in_helper = helper.contains("while") || helper.contains("for");
    let asked = Place { hidden: true, chooses: false, asks: false };
    let (held, test, value) = (g.boolean(asked, 2), g.boolean(asked, 2), g.int(I32, asked, 2));
    let (tables, answers) =
        if kind == Kind::Set { ("", String::new()) } else { (weighted::TABLES, g.answers()) };
    // A range this wide makes a probabilistic belief sparse.
    let is_wide = kind == Kind::Weighted && y == I32 && y_hi < 100 && seed % 4 < 2;
    let y_hi = if is_wide { 1 << 20 } else { y_hi };
    format!(
        "pub mod {name} {{
{tables}
const TABLE: [i8; 6] = {table:?};
const PAIRS: [(u8, bool); 3] = [(2, true), (0, false), (5, true)];
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {{ {gaps} }}
pub fn helper(p: i32, q: u8) -> i32 {{\n{helper}\n}}
#[derive(Clone, PartialEq)]
pub struct Controller {{
#[hidden({x_lo}..={x_hi})] x: {},
#[hidden({y_lo}..={y_hi})] y: {},
#[hidden] flags: [bool; 2],
#[hidden] mode: Mode,
count: u8,
}}
impl Controller {{
pub fn new() -> blimp::Result<Self> {{
Ok(Self {{ x: {first_x}, y: {first_y}, flags: [{first_flag}, true], mode: {first_mode}, count: 0 }})
}}
pub fn first(&mut self, {PARAMETERS}) -> blimp::Result<i32> {{\n{first}\n}}
{requires}
pub fn second(&mut self, {PARAMETERS}) -> blimp::Result<i32> {{\n{second}\n}}
pub fn ask(&self, k: i8) -> (bool, bool, i32, u8) {{
let held = {held};
(infer!(known(held)), infer!(possible({test})), infer!(max({value})), self.count)
}}
{answers}
pub fn helper_in_worlds(&self, p: i32, q: u8) -> blimp::Result<i32> {{
#[hidden] let (p, q) = (p, q);
Ok(infer!(min(helper(p, q))))
}}
pub fn helper_observably(&self, p: i32, q: u8) -> blimp::Result<i32> {{
check!(known(true));
Ok(helper(p, q))
}}
}}
}}\n",
        x.name, y.name
    )
}
