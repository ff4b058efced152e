//! Seeded random policies.
//!
//! The seed decides the type of the integers, and which operations the claims start from. So a run
//! of seeds has every operation at every width, with random expressions for some of the operands.

use std::ops::Range;

use fastrand::Rng;

/// The integer types. Each is five places from its twin of the other signedness.
const TYPES: [&str; 10] = ["i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64", "usize"];

/// How many claims about chances a policy has.
const CHANCES: usize = 18;

/// Expressions of the policy's integer type. [`Writer::hole`] lists what stands in the holes.
const OPERATIONS: &[&str] = &[
    "$int + $int",
    "$int - $int",
    "$int * $int",
    "$int / $int",
    "$int % $int",
    "$int & $int",
    "$int | $int",
    "$int ^ $int",
    "!$int",
    "$int << $shift",
    "$int >> $shift",
    "$int << $twin",
    "$int >> $twin",
    "$int.min($int)",
    "$type::max($int, $int)",
    "$int.clamp($int, $int)",
    "$int.abs_diff($int) as $type",
    "$int.div_euclid($int)",
    "$int.rem_euclid($int)",
    "$int.pow($exponent)",
    "$int.count_ones() as $type",
    "$int.count_zeros() as $type",
    "$int.saturating_add($int)",
    "$int.saturating_sub($int)",
    "$int.saturating_mul($int)",
    "$int.saturating_div($int)",
    "$int.saturating_pow($exponent)",
    "$int.saturating_add_$sign($twin)",
    "$int.wrapping_add($int)",
    "$int.wrapping_sub($int)",
    "$int.wrapping_mul($int)",
    "$int.wrapping_div($int)",
    "$int.wrapping_rem($int)",
    "$int.wrapping_div_euclid($int)",
    "$int.wrapping_rem_euclid($int)",
    "$int.wrapping_pow(5)",
    "$int.wrapping_shl($shift)",
    "$int.wrapping_shr($shift)",
    "$int.wrapping_neg()",
    "$int.wrapping_add_$sign($twin)",
    "$int as i8 as $type",
    "$int as u16 as $type",
    "$int as i32 as $type",
    "($int as u64 >> 40) as $type",
    "$int as u8 as $type * 1 + 0",
    "$twin as $type",
    "$type::from($int < $int)",
    "($int <= $int) as $type",
    "($int > $int) as $type",
    "($int >= $int) as $type",
    "($int == $int) as $type",
    "($int != $int) as $type",
    "(($int, $int) < ($int, $literal)) as $type",
    "([$int, $int] == [$int; 2]) as $type",
    "(Some($int) > half($int)) as $type",
    "($int..$int).contains(&$int) as $type",
    "($int..=$int).contains(&$int) as $type",
    "$bool as $type",
    "if $bool { $int + $int } else { $int - 1 }",
    "match $int { 0 | 2 => $int, small @ 3..=9 if $bool => small * 14, ..=1 => 1, other => other }",
    "match pair { (0, _) | (_, true) => $int, (first, false) => first as $type }",
    "match half($int) { Some(half) => half, None => $int }",
    "{ let [first, .., last] = row; (first - last) as $type }",
    "{ let mut sum = $int; sum += $int; sum >>= 1; sum }",
    "{ let mut all = [$int; 3]; all[$index] = $int; all[1] }",
    "loop { if $bool { break $int; } break $int / 3; }",
    "row[$index] as $type",
    "INSIDE[$index] as $type",
    "GRID[$index][$index].0 as $type",
    "{ let element: i16 = OUTSIDE[$index]; element as $type }",
    "$int.min(OUTER)",
    "$int / LIMIT + $type::MAX / 2",
    "mode($int) as $type",
    "(mode($int) < mode($int)) as $type",
    "mode($int).max(Mode::Idle) as $type",
    "first_above([$int, $int, 100], $int)",
    "stepped($int)",
    "checked($int, $int)",
];

const SIGNED_OPERATIONS: &[&str] = &[
    "-$int",
    "$int / -1",
    "$int % -1",
    "$int.abs()",
    "$int.signum()",
    "$int.unsigned_abs() as $type",
    "$int.is_positive() as $type",
    "$int.is_negative() as $type",
    "$int.saturating_neg()",
    "$int.saturating_abs()",
    "$int.wrapping_abs()",
    "$int.saturating_sub_unsigned($twin)",
    "$int.wrapping_sub_unsigned($twin)",
];

const CONDITIONS: &[&str] = &[
    "$int < $int",
    "$int >= $int",
    "$int != $int",
    "$int == 0 || $int / b > 1",
    "b != 0 && $int % b == 0",
    "pair.1 & ($int > $int)",
    "pair.1 | ($int <= $int)",
    "pair.1 ^ $bool",
    "pair.1 <= $bool",
    "!$bool",
    "matches!($int, 1 | 5..=100)",
];

/// The consts that a policy names from outside, whose values only rustc knows.
const OUTER_ITEMS: &str = "
const OUTSIDE: [i16; 4] = [-300, 0, 7, i16::MAX];
const OUTER: $type = $type::MAX / 3;";

/// What the body of a policy declares.
const ITEMS: &str = "
const LIMIT: $type = (1 << 5) + 3 * 4;
const INSIDE: [i8; 5] = [3, -1, 0, 3, -128];
const GRID: [[(u8, bool); 2]; 3] = [[(1, true), (200, false)], [(0, true); 2], [(9, false), (4, true)]];
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode { Idle = 3, Slow = -1, Fast }
fn mode(x: $type) -> Mode { match x & 3 { 0 => Mode::Idle, 1 => Mode::Slow, _ => Mode::Fast } }
fn half(x: $type) -> Option<$type> { if x & 1 == 0 { Some(x >> 1) } else { None } }
fn checked(x: $type, most: $type) -> $type { assert!(x <= most); x }
fn first_above(all: [$type; 3], least: $type) -> $type {
    for item in all { if item > least { return item - least; } }
    0
}
fn stepped(mut x: $type) -> $type {
    for step in (1..8_u8).step_by(3).rev() {
        let step = step as $type;
        if x & step == 0 { continue; }
        if x < step { break; }
        x += step;
    }
    x
}";

/// How each bound is written, and its numerator and denominator.
const BOUNDS: [(&str, [u64; 2]); 6] = [
    ("0.5", [1, 2]),
    ("0.999_9", [9_999, 10_000]),
    ("1e-3", [1, 1_000]),
    ("1.0 / 3.0", [1, 3]),
    ("1.0 - 2.5e-1", [3, 4]),
    ("0.9_f64.powi(2)", [81, 100]),
];

/// A fault model, in which every rate is one in a hundred.
#[derive(Clone, Copy, Debug)]
pub struct Faults {
    text: &'static str,
    /// The input and the mask of each flip.
    pub flips: &'static [(u16, u64)],
    /// Whether instructions may be skipped.
    pub skips: bool,
}

const FAULTS: [Faults; 4] = [
    Faults { text: "skip = 0.01", flips: &[], skips: true },
    Faults { text: "flip(pair) = 1e-2", flips: &[(5, 0xff), (6, 1)], skips: false },
    Faults {
        text: "flip(row, 0x8001) = 0.01, skip = 1.0 / 100.0",
        flips: &[(7, 0x8001), (8, 0x8001), (9, 0x8001)],
        skips: true,
    },
    Faults {
        text: "flip(n) = 0.01, flip(b, 0b110) = 0.01",
        flips: &[(4, 0xffff_ffff), (1, 6)],
        skips: false,
    },
];

/// A condition on the parameters and `result`.
#[derive(Clone, Debug)]
pub struct Condition {
    /// How it is written.
    pub text: String,
    /// An expression for the result near which its answer changes.
    pub pivot: String,
}

/// One side of a claim about a chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bound {
    /// The position of its event among the policy's.
    pub event: usize,
    /// Whether the chance is at most this, and not at least.
    pub is_upper: bool,
    /// Whether the chance must differ from it.
    pub is_strict: bool,
    /// A numerator and a denominator.
    pub chance: [u64; 2],
}

/// A policy, and what its source says.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The type of `result`, and of the first three parameters.
    ty: &'static str,
    /// The type of the fourth, which has the other signedness.
    twin: &'static str,
    /// The parameters. No claim names the last, so a routine that returns it can give any result.
    parameters: String,
    /// What its body declares.
    items: String,
    /// What must be declared around it.
    outer_items: String,
    /// All its attributes.
    attributes: String,
    /// What its `#[requires]`s say together.
    requires: Condition,
    /// What its `#[ensures]`s without `prob` say together.
    ensures: Condition,
    /// The events of its claims about chances.
    pub events: Vec<Condition>,
    /// What those claims say, in order.
    pub bounds: Vec<Bound>,
    /// What its `#[faults]` says.
    pub faults: Faults,
}

struct Writer {
    rng: Rng,
    /// The position of the policy's type in [`TYPES`].
    ty: usize,
    operations: Vec<&'static str>,
    /// How many integer operands have been written.
    operands: usize,
}

impl Writer {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    /// `template` with its holes filled, by expressions that nest at most `depth` deep.
    fn fill(&mut self, template: &str, depth: u8) -> String {
        let mut parts = template.split('$');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let end = part.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(part.len());
            text += &self.hole(&part[..end], depth);
            text += &part[end..];
        }
        text
    }

    /// One of `templates`, in brackets.
    fn any_of(&mut self, templates: &[&str], depth: u8) -> String {
        let template = self.pick(templates);
        format!("({})", self.fill(template, depth))
    }

    fn hole(&mut self, name: &str, depth: u8) -> String {
        let ty = TYPES[self.ty];
        match name {
            "type" => ty.to_owned(),
            "sign" if ty.starts_with('i') => "unsigned".to_owned(),
            "sign" => "signed".to_owned(),
            "twin" => "t".to_owned(),
            "shift" => "n".to_owned(),
            // A power must fit 127 bits.
            "exponent" if self.ty % 5 >= 3 => "1".to_owned(),
            "exponent" => self.rng.u8(2..4).to_string(),
            "literal" => {
                let count = 1_i128 << [8, 16, 32, 64, 64][self.ty % 5];
                let least = if ty.starts_with('i') { -count / 2 } else { 0 };
                match self.pick(&[0, 1, 7, least, least + count - 1]) {
                    // rustc takes the 128 of `-(-128i8)` to be out of range.
                    value @ ..0 => format!("({}{ty} - 1)", value + 1),
                    value => format!("{value}{ty}"),
                }
            }
            "index" => self.any_of(&["n as usize", "pair.0 as usize % 3", "pair.1 as usize"], 0),
            "bool" if depth == 0 => self.any_of(&["pair.1", "a < c"], 0),
            "bool" => self.any_of(CONDITIONS, depth - 1),
            "int" if depth > 0 && self.rng.bool() => {
                self.any_of(&self.operations.clone(), depth - 1)
            }
            "int" if depth > 0 && self.rng.u8(..4) == 0 => self.hole("literal", 0),
            "int" => {
                self.operands += 1;
                ["a", "b", "c"][self.operands % 3].to_owned()
            }
            _ => unreachable!("no hole is called `{name}`"),
        }
    }

    /// A claim about the chance of `event`, and what it says.
    fn chance(&mut self, event: &str, position: usize) -> (String, Vec<Bound>) {
        let (number, chance) = self.pick(&BOUNDS);
        let bound = |is_upper, is_strict| Bound { event: position, is_upper, is_strict, chance };
        let (sign, turned, bounds) = match self.rng.u8(..5) {
            0 => (">=", "<=", vec![bound(false, false)]),
            1 => (">", "<", vec![bound(false, true)]),
            2 => ("<=", ">=", vec![bound(true, false)]),
            3 => ("<", ">", vec![bound(true, true)]),
            _ => ("==", "==", vec![bound(false, false), bound(true, false)]),
        };
        if self.rng.bool() {
            (format!("prob({event}) {sign} {number}"), bounds)
        } else {
            (format!("{number} {turned} prob({event})"), bounds)
        }
    }
}

/// The policy with this seed.
#[must_use]
pub fn policy(seed: u64) -> Policy {
    let (round, position) = (seed as usize / TYPES.len(), seed as usize % TYPES.len());
    let (ty, twin) = (TYPES[position], TYPES[(position + 5) % TYPES.len()]);
    let mut operations = OPERATIONS.to_vec();
    if ty.starts_with('i') {
        operations.extend(SIGNED_OPERATIONS);
    }
    let mut writer = Writer { rng: Rng::with_seed(seed), ty: position, operations, operands: 0 };

    let faults = writer.pick(&FAULTS);
    let mut attributes = format!("#[faults({})]\n", faults.text);

    let [first, second] = [(); 2].map(|()| writer.fill("$bool || n != 3", 2));
    attributes += &format!("#[requires({first})]\n#[requires({second})]\n");
    let requires = Condition { text: format!("({first}) && ({second})"), pivot: "0".to_owned() };

    let pivot = writer.fill("$int", 2);
    let first = format!("old({pivot}) {} result", writer.pick(&["<", "<=", "!=", ">="]));
    let second = writer.fill("result != $literal || $bool", 2);
    attributes += &format!("#[ensures({first})]\n");
    let ensures = Condition { text: format!("({first}) && ({second})"), pivot };

    let (mut events, mut bounds, mut claims) = (Vec::new(), Vec::new(), Vec::new());
    for at in 0..CHANCES {
        let template = writer.operations[(round * CHANCES + at) % writer.operations.len()];
        // The first time that an operation comes, its operands are parameters, which take all edges.
        let is_first = round * CHANCES + at < writer.operations.len();
        let pivot = writer.fill(template, if is_first { 0 } else { 2 });
        let text = format!("result == ({pivot})");
        let (claim, sides) = writer.chance(&text, at);
        claims.push(claim);
        bounds.extend(sides);
        events.push(Condition { text, pivot });
    }
    for joined in claims.chunks(2) {
        attributes += &format!("#[ensures({})]\n", joined.join(" && "));
    }
    attributes += &format!("#[ensures(named = {second})]\n");

    Policy {
        ty,
        twin,
        parameters: format!(
            "a: {ty}, b: {ty}, c: {ty}, t: {twin}, n: u32, pair: (u8, bool), row: [i16; 3], answer: {ty}"
        ),
        items: writer.fill(ITEMS, 0),
        outer_items: writer.fill(OUTER_ITEMS, 0),
        attributes,
        requires,
        ensures,
        events,
        bounds,
        faults,
    }
}

impl Policy {
    /// The function `stated`, to be marked `#[blimp::policy]`.
    #[must_use]
    pub fn source(&self) -> String {
        let Self { attributes, parameters, ty, items, .. } = self;
        format!("{attributes}pub fn stated({parameters}) -> {ty} {{{items}\n}}\n")
    }

    /// A module with the policy, a routine for it, and the `Case` that `tests/policies` defines.
    fn module(&self, seed: u64) -> String {
        let Self { ty, twin, parameters, items, outer_items, .. } = self;
        let inputs: [&str; 11] = [ty, ty, ty, twin, "u32", "u8", "bool", "i16", "i16", "i16", ty];
        let ranges = inputs.map(|ty| match ty {
            "bool" => "[0, 1]".to_owned(),
            _ => format!("[{ty}::MIN as i128, {ty}::MAX as i128]"),
        });
        let ranges = ranges.join(", ");
        let oracle = |Condition { text, pivot }: &Condition| {
            format!(
                "Oracle {{
holds: |inputs| {{ let (a, b, c, t, n, pair, row, result) = typed(inputs); {text} }},
pivot: |inputs| {{ let (a, b, c, t, n, pair, row, result) = typed(inputs); ({pivot}) as i128 }},
}}"
            )
        };
        let (requires, ensures) = (oracle(&self.requires), oracle(&self.ensures));
        let events = Vec::from_iter(self.events.iter().map(oracle)).join(",\n");
        format!(
            "mod p{seed} {{
use crate::oracle::{{Case, Oracle}};
{outer_items}
#[blimp::policy]
{source}
#[blimp::certified(obligations = false)]
fn routine({parameters}) -> {ty} {{ answer }}

pub const CASE: Case = {{
{items}
fn old<T>(value: T) -> T {{ value }}
fn typed(i: &[i128]) -> ({ty}, {ty}, {ty}, {twin}, u32, (u8, bool), [i16; 3], {ty}) {{
(i[0] as _, i[1] as _, i[2] as _, i[3] as _, i[4] as _, (i[5] as _, i[6] != 0), [i[7] as _, i[8] as _, i[9] as _], i[10] as _)
}}
Case {{
seed: {seed}, stated: stated::SOURCE, routine: routine::SOURCE, ranges: &[{ranges}],
requires: {requires},
ensures: {ensures},
events: &[{events}],
}}
}};
}}
",
            source = self.source()
        )
    }
}

/// A module for each seed, and the list `CASES` of what they define.
#[must_use]
pub fn modules(seeds: Range<u64>) -> String {
    let modules: String = seeds.clone().map(|seed| policy(seed).module(seed)).collect();
    let cases = Vec::from_iter(seeds.map(|seed| format!("p{seed}::CASE"))).join(", ");
    format!("{modules}pub const CASES: &[crate::oracle::Case] = &[{cases}];\n")
}
