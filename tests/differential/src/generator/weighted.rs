//! The parts that only probabilistic models have.

use super::stmt::Context;
use super::{Generator, I32, Int, Kind, Place, Ty};

pub const TABLES: &str = "const ROWS: [[u32; 3]; 3] = [[1, 4, 1], [0, 2, 5], [9, 0, 1]];
const RATES: [f32; 3] = [0.0, 0.125, 0.7];";

const ASKED: Place = Place { hidden: true, chooses: false, asks: false };

/// The type of the weights of the controller with this seed, and how near its answers must be.
#[must_use]
pub fn weight(seed: u64) -> (&'static str, f64) {
    [("f32", 1e-4), ("f64", 1e-12), ("blimp::Fixed", 1e-7)][(seed % 3) as usize]
}

impl Generator {
    pub fn draw(&mut self, ty: Int, place: Place) -> String {
        let (inner, name) = (Place { chooses: false, ..place }, ty.name);
        let lo = self.rng.i128(-3..2).max(ty.min);
        let hi = lo + self.rng.i128(1..4);
        let [a, b] = [(); 2].map(|()| self.int(ty, inner, 0));
        match self.rng.u8(..8) {
            0 => format!("sample!(0.06 => {a}, 0.94 => {b})"),
            1 => format!("sample!(0.1 => {lo}{name}, 0.8 => {a}, 0.0 => 7, 0.1 => {b})"),
            2 => format!("sample!(1.0 / 3.0 => {lo}{name}, 2.0 / 3.0 => {hi})"),
            3 => format!("sample!(uniform({lo}{name}..{a}.clamp({lo} + 1, {hi} + 1)))"),
            4 => format!("sample!(uniform([{a}, {b}, {a}]))"),
            5 => format!("(sample!(weighted(ROWS[{}])) as {name})", self.index(3, inner, 0)),
            _ => format!("sample!(uniform({lo}{name}..={hi}))"),
        }
    }

    pub fn toss(&mut self, place: Place) -> String {
        let inner = Place { chooses: false, ..place };
        match self.rng.u8(..4) {
            0 => format!("sample!(bernoulli(RATES[{}]))", self.index(3, inner, 0)),
            1 => format!("sample!(0.9 => {0}, 0.1 => !{0})", self.boolean(inner, 0)),
            _ => format!("sample!(bernoulli({}))", self.pick(&["0.5", "0.03", "0.75"])),
        }
    }

    /// A test of a probability or a mean. No answer is likely to be within rounding of the limits.
    pub fn threshold(&mut self) -> String {
        let (sign, limit) = (self.pick(&["<", ">="]), self.pick(&["0.1379", "0.4713", "0.8191"]));
        if self.chance(75) {
            format!("prob({}) {sign} {limit}", self.boolean(ASKED, 1))
        } else {
            format!("mean({}.clamp(-9, 9)) {sign} {limit}", self.int(I32, ASKED, 1))
        }
    }

    /// The methods `weigh` and `share`. The second says how good the mode from the first is.
    pub fn answers(&mut self) -> String {
        let (test, value) = (self.boolean(ASKED, 1), self.int(I32, ASKED, 1));
        format!(
            "pub fn weigh(&self, k: i8) -> blimp::Result<(f64, f64, i32)> {{
Ok((infer!(prob({test})), infer!(mean({value}.clamp(-99, 99))), infer!(most_likely({value}.clamp(-999, 999)))))
}}
pub fn share(&self, k: i8, of: i32) -> blimp::Result<f64> {{
Ok(infer!(prob({value}.clamp(-999, 999) == of)))
}}"
        )
    }

    /// An observation of a closure, which gives 0 to 2.
    pub fn measurement(&mut self, place: Place) -> String {
        if self.chance(60) {
            format!("observe!(sample!(0.8 => {0}, 0.2 => !{0}), flag());\n", self.boolean(ASKED, 1))
        } else {
            format!("observe!({}.rem_euclid(3), level());\n", self.int(I32, place, 1))
        }
    }
}

/// A controller with one function, whose claim `it` is `expected(..)` and then the word `CLAIM`.
#[must_use]
pub fn experiment(seed: u64) -> String {
    let mut g = Generator::new(seed, Kind::Experiment);
    let helper = g.helper();
    g.declare("self.x", Ty::Int(I32), true, true, Some((-2, 5)));
    g.declare("self.flags[0]", Ty::Bool, true, true, None);
    g.declare("self.flags[1]", Ty::Bool, true, true, None);
    g.declare("self.count", Ty::Int(I32), false, true, None);
    let number = match g.rng.u8(..4) {
        0 => format!("mean({}.clamp(-9, 9))", g.int(I32, ASKED, 1)),
        1 => format!("if {} {{ 1.0 }} else {{ 0.25 }}", g.threshold()),
        _ => format!("prob({})", g.boolean(ASKED, 1)),
    };
    g.choices = 4;
    let mut body = g.measurement(ASKED);
    body.extend((0..2).map(|_| g.block(Context::METHOD, 2) + "\n"));
    let done = "Ok(Self { x, flags, count })";
    let body = body.replace("self.", "").replace("Ok(7)", done);
    format!(
        "pub mod m {{
{TABLES}
const TABLE: [i8; 6] = [3, -1, 0, 8, 2, 2];
const PAIRS: [(u8, bool); 3] = [(2, true), (0, false), (5, true)];
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {{ Idle, Slow, Fast }}
pub fn helper(p: i32, q: u8) -> i32 {{\n{helper}\n}}
pub struct M {{ #[hidden(-2..=5)] x: i32, #[hidden] flags: [bool; 2], count: i32 }}
impl M {{
#[ensures(it = expected(0.125 * mean(self.x) + {number}) CLAIM)]
pub fn new(mut flag: impl FnMut() -> bool, mut level: impl FnMut() -> i32) -> blimp::Result<Self> {{
#[hidden(-2..=5)] let mut x: i32 = sample!(0.5 => 0, 0.3 => 1, 0.2 => 4);
#[hidden] let mut flags = [sample!(bernoulli(0.25)), true];
let (mut count, cmd) = (0i32, Mode::Fast);
{body}{done}
}}
}}
}}\n"
    )
}
