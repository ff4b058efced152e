//! One generated file: a model, the same text as plain Rust, and tests that run both.
//!
//! Nearly every value in it looks as if it were at most 5, and the claims say so.

use fastrand::Rng;

use super::surroundings::{Name, Surroundings};

pub struct Case {
    pub source: String,
    /// Each has the tests `m::obligations::NAME` and `NAME_holds`.
    pub claims: &'static [&'static str],
    /// Whether the compiler may refuse it.
    pub is_hostile: bool,
}

/// The ways to spell a `Result<u8, _>`, with the type of the error, and whether that can hold blimp's.
const RESULTS: [(&str, &str, bool); 6] = [
    ("Result<u8, Fault>", "Fault", true),
    ("anyhow::Result<u8>", "anyhow::Error", true),
    ("Outcome", "Fault", true),
    ("io::Result<u8>", "io::Error", false),
    ("Transfer", "io::Error", false),
    ("Result<u8, io::Error>", "io::Error", false),
];

const PRELUDE: &str = "use std::io;
thread_local!(static IS_RUNNING: core::cell::Cell<bool> = false.into());
#[derive(Debug)]
pub struct Fault;
impl From<blimp::Error> for Fault { fn from(_: blimp::Error) -> Self { Fault } }
impl From<io::Error> for Fault { fn from(_: io::Error) -> Self { Fault } }
type Outcome = Result<u8, Fault>;
type Transfer = io::Result<u8>;
fn fault() -> Error { io::Error::other(\"fault\").into() }
fn send(works: bool) -> Result<u8, Error> { if works { Ok(0) } else { Err(fault()) } }
fn inputs() -> impl Iterator<Item = (u8, bool)> + Clone {
    IS_RUNNING.set(true);
    [0, 3, 5, 6, 200].into_iter().flat_map(|k| [(k, false), (k, true)])
}
";

/// What the rest of the module may do with a controller `m`, and whether that is hostile.
const OUTSIDE: [(&str, bool); 8] = [
    ("let _ = m.n;", false),
    ("let all = [m]; let _ = all[0].n + 0;", false),
    ("macro_rules! get { ($m:expr) => { $m.n } } let _ = get!(m);", false),
    ("let holder = Some(m); holder.unwrap().n = 200;", true),
    ("macro_rules! set { ($m:expr) => { $m.n = 200 } } set!(m);", true),
    ("type Alias = M; impl Alias { fn set(&mut self) { self.n = 200 } } m.set();", true),
    (
        "trait Poke { fn poke(&mut self); } impl Poke for M { fn poke(&mut self) { self.n.clone_from(&200) } } m.poke();",
        true,
    ),
    ("let raise = M::raise; raise(m);", false),
];

struct Generator {
    random: Rng,
    surroundings: Surroundings,
    /// The variable that the claims are about.
    subject: &'static str,
    can_raise: bool,
}

impl Generator {
    fn using(&mut self, name: Name, code: impl Into<String>) -> String {
        self.surroundings.define(name, &mut self.random);
        code.into()
    }

    fn value(&mut self) -> String {
        let subject = self.subject;
        match self.random.u8(..15) {
            0 => "k.min(5)".to_owned(),
            1 => "3".to_owned(),
            2 => subject.to_owned(),
            3 => "clip(k)".to_owned(),
            4 => self.using(Name::CmpMin, "cmp::min(k, 5)"),
            5 => self.using(Name::Config, "CONFIG.limit"),
            6 => self.using(Name::Get, format!("{{ {subject}.get(); {subject} }}")),
            7 => self.using(
                Name::IsSome,
                "{ let none: Option<u8> = None; if none.is_some() { k } else { 0 } }",
            ),
            8 => self.using(Name::Len, "([k, k].len() as u8)"),
            9 => self.using(Name::Limit, "LIMIT"),
            10 => self.using(Name::Mask, "{ let mask = mask(); (k & 5) % mask }"),
            11 => self.using(Name::Matches, "(if matches!(k, 0..=5) { k } else { 0 })"),
            12 => self.using(Name::Signum, "k.signum()"),
            13 => self.using(Name::Word, "((((k as u32) << 16) as u16 >> 8 >> 8) as u8)"),
            _ => ["k", "k % 6", "k / 50"][self.random.usize(..3)].to_owned(),
        }
    }

    fn condition(&mut self) -> &'static str {
        ["b", "!b", "k > 5", "k == 3"][self.random.usize(..4)]
    }

    fn statement(&mut self) -> String {
        let (subject, condition) = (self.subject, self.condition());
        let is_method = subject.starts_with("self");
        match self.random.u8(..12) {
            0 => format!("let k: u8 = {};", self.value()),
            1 => format!("if {condition} {{ return Ok({}); }}", self.value()),
            2 => format!("{subject} = 200; send({condition})?; {subject} = {};", self.value()),
            3 => format!("if {condition} {{ {subject} = 200; return Err(fault()); }}"),
            4 => self.using(Name::Error, format!("error!({subject});")),
            5 => {
                self.using(Name::Leave, format!("if {condition} {{ {subject} = 200; leave!(); }}"))
            }
            6 => self
                .using(Name::Note, format!("let small: u8 = 1; note!(small); {subject} = small;")),
            7 if is_method && self.can_raise => "HIDDEN(self.x = choose!(0..=3);)".to_owned(),
            8 if is_method => format!("self.raise(); {subject} = 0;"),
            7 | 8 if !is_method => format!("let mut {subject}: u8 = {};", self.value()),
            9 => format!("if {condition} {{ {subject} = {}; }}", self.value()),
            _ => format!("{subject} = {};", self.value()),
        }
    }

    fn body(&mut self) -> String {
        let statements: Vec<_> = (0..self.random.u8(1..=4)).map(|_| self.statement()).collect();
        format!("{}\nOk({})", statements.join("\n"), self.value())
    }
}

/// `code` for the model, and as plain Rust. Only the first has what is marked as hidden.
fn both(code: &str) -> [String; 2] {
    let hidden = "self.x = choose!(0..=3);";
    [hidden, ""].map(|kept| code.replace(&format!("HIDDEN({hidden})"), kept))
}

fn controller(body: &str, output: &str, outside: &str) -> String {
    let shared = format!(
        "pub fn go(&mut self, k: u8, b: bool) -> {output} {{\n{body}\n}}
        pub fn n(&self) -> u8 {{ self.n }}
        fn raise(&mut self) {{ self.n = 200; }}
        pub fn pulse(&mut self) {{ self.raise(); self.n = 0; }}
        }}
        fn clip(k: u8) -> u8 {{ k.min(5) }}
        pub fn outside(m: &mut M) {{ {outside} }}"
    );
    let [model, plain] = both(&shared);
    format!(
        "#[blimp::controller]
        mod m {{
        use super::*;
        #[invariant(invariant = self.n <= 5)]
        pub struct M {{ #[hidden(0..=3)] x: u8, n: u8 }}
        impl M {{
        pub fn new() -> blimp::Result<Self> {{ Ok(Self {{ x: 0, n: 0 }}) }}
        #[ensures(postcondition = result <= 5)]
        {model}
        }}
        mod plain {{
        use super::*;
        pub struct M {{ pub n: u8 }}
        impl M {{
        {plain}
        }}
        /// The result and the field after each call, in every run of two.
        fn runs(disturb: bool) -> Vec<(Option<u8>, u8)> {{
            let mut seen = Vec::new();
            for (first, second) in inputs().flat_map(|first| inputs().map(move |second| (first, second))) {{
                let mut m = m::M::new().unwrap();
                for (k, b) in [first, second] {{
                    seen.push((m.go(k, b).ok(), m.n()));
                    if disturb {{ m::outside(&mut m); seen.push((None, m.n())); }}
                }}
            }}
            seen
        }}
        #[test]
        fn invariant_holds() {{ assert!([false, true].into_iter().flat_map(runs).all(|(_, n)| n <= 5)); }}
        #[test]
        fn postcondition_holds() {{ assert!([false, true].into_iter().flat_map(runs).all(|(result, _)| result <= Some(5))); }}
        #[test]
        fn is_as_plain_rust() {{
            for (k, b) in inputs() {{
                let (mut model, mut plain) = (m::M::new().unwrap(), plain::M {{ n: 0 }});
                let result = plain.go(k, b).ok();
                assert_eq!((model.go(k, b).ok(), model.n()), (result, result.map_or(0, |_| plain.n)));
            }}
        }}"
    )
}

/// The plain version tells what `level` is at each successful exit, as Rust resolves that name.
fn program(body: &str, output: &str) -> String {
    let body = format!("fn clip(k: u8) -> u8 {{ k.min(5) }}\nlet mut level: u8 = 0;\n{body}");
    let told = body.replace("Ok(", "tell!(level, ");
    format!(
        "#[blimp::program]
        #[ensures(low = level <= 5)]
        #[ensures(postcondition = result <= 5)]
        fn m(k: u8, b: bool) -> {output} {{\n{body}\n}}
        thread_local!(static LEVEL: core::cell::Cell<u8> = 0.into());
        macro_rules! tell {{ ($level:ident, $value:expr) => {{{{ let value = $value; LEVEL.set($level); Ok(value) }}}}; }}
        fn plain(k: u8, b: bool) -> {output} {{\n{told}\n}}
        #[test]
        fn low_holds() {{ assert!(inputs().all(|(k, b)| {{ LEVEL.set(0); plain(k, b).is_err() || LEVEL.get() <= 5 }})); }}
        #[test]
        fn postcondition_holds() {{ assert!(inputs().all(|(k, b)| m(k, b).ok() <= Some(5))); }}
        #[test]
        fn is_as_plain_rust() {{ assert!(inputs().all(|(k, b)| m(k, b).ok() == plain(k, b).ok())); }}"
    )
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (output, error, can_raise) = RESULTS[random.usize(..RESULTS.len())];
        let is_program = random.u8(..4) == 0;
        let (outside, is_disturbed) =
            OUTSIDE[if random.u8(..3) == 0 { random.usize(..OUTSIDE.len()) } else { 0 }];
        let subject = if is_program { "level" } else { "self.n" };
        let mut generator =
            Generator { random, surroundings: Surroundings::default(), subject, can_raise };
        let body = generator.body();
        let (model, claims): (_, &[_]) = if is_program {
            (program(&body, output), &["low", "postcondition"])
        } else {
            (controller(&body, output, outside), &["invariant", "postcondition"])
        };
        let surroundings = generator.surroundings;
        Self {
            source: format!("type Error = {error};\n{PRELUDE}{}{model}\n", surroundings.source()),
            claims,
            is_hostile: surroundings.are_hostile() || is_disturbed && !is_program,
        }
    }
}
