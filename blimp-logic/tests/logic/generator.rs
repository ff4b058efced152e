//! Seeded random models with random claims, small enough to search exhaustively.

use std::ops::RangeInclusive;

use fastrand::Rng;

/// Holds every integer that a sensor of these models can read.
pub const READINGS: RangeInclusive<i128> = -1..=5;

struct Generator {
    rng: Rng,
    /// What goes before the name of a variable.
    owner: &'static str,
    /// The reading parameters that are not yet used.
    readings: Vec<&'static str>,
    /// How many more loops, and values from ordinary Rust, the function may have.
    loops: usize,
    calls: usize,
    /// Whether the parameters are in scope.
    parameters: bool,
}

impl Generator {
    fn pick(&mut self, items: &[&str]) -> String {
        let (owner, [k, j]) =
            (self.owner, [self.rng.u8(..5), self.rng.u8(..3)].map(|n| n.to_string()));
        items[self.rng.usize(..items.len())].replace('@', owner).replace('K', &k).replace('J', &j)
    }

    fn value(&mut self) -> String {
        self.pick(&[
            "@x",
            "@x",
            "@x",
            "@y",
            "(@x + @y)",
            "(@x - @y)",
            "(@x * @y)",
            "(@x / 2)",
            "(@x % 2)",
            "(@x - @n)",
            "(@f as i32)",
            "(@x ^ @y)",
            "[2, 0, 3][@y as usize]",
        ])
    }

    fn test(&mut self, depth: u8) -> String {
        match self.rng.u8(if depth == 0 { 0..6 } else { 0..9 }) {
            0 => self.pick(&["@f", "!@f", "@f == @on"]),
            1..6 => format!(
                "{} {}",
                self.value(),
                self.pick(&["<= K", "<= 3", ">= J", ">= 1", "== J", "!= K", "!= @n", "< 4"])
            ),
            _ => format!(
                "({} {} {})",
                self.test(depth - 1),
                self.pick(&["||", "||", "&&"]),
                self.test(depth - 1)
            ),
        }
    }

    fn query(&mut self) -> String {
        match self.rng.u8(..10) {
            0..4 => format!("known({})", self.test(1)),
            4..7 => format!("possible({})", self.test(1)),
            7 => format!("min({}) {}", self.value(), self.pick(&["<= J", ">= J", "== @n"])),
            8 => format!("max({}) {}", self.value(), self.pick(&["<= K", ">= J", "!= K"])),
            _ => self.pick(&[
                "max(@x) - min(@x) <= J",
                "max(@x) - min(@x) >= 1",
                "min(@x) <= max(@y) + J",
            ]),
        }
    }

    fn claim(&mut self, depth: u8) -> String {
        match self.rng.u8(if depth == 0 { 0..8 } else { 0..12 }) {
            0..6 => self.query(),
            6 => self.pick(&[
                "every_pair(|a, b| a.x - b.x <= J)",
                "every_pair(|a, b| a.y == b.y)",
                "every_pair(|a, b| a.x != b.x || a.f == b.f)",
                "every_pair(|a, b| a.x + b.y >= J || a.f)",
            ]),
            7 => self.pick(&[
                "exists(|v: i32| known(@x == v))",
                "exists(|v: i32| known(v <= @x && @x <= v + J))",
                "exists(|v: bool| known(@f == v || @y == J))",
                "exists(|v: i32| possible(@x == v) && possible(@x == v + 1))",
                "exists(|v: i32| (0..3).contains(&v) && known(6 / (@x - v) != J))",
            ]),
            8 => format!("!({})", self.claim(depth - 1)),
            9 => format!(
                "({} || {})",
                self.pick(&["@on", "!@on", "@n != J", "@n < 2"]),
                self.claim(depth - 1)
            ),
            _ => format!(
                "({} {} {})",
                self.claim(depth - 1),
                self.pick(&["||", "||", "&&"]),
                self.claim(depth - 1)
            ),
        }
    }

    fn hidden(&mut self, depth: u8) -> String {
        match self.rng.u8(if depth == 0 { 0..8 } else { 0..11 }) {
            0..4 => self.pick(&[
                "@x = (@x + choose!(-1..=1)).clamp(0, 4);",
                "@x = (@x + choose!(0..=1)).min(4);",
                "@x = (@x - 1).max(0);",
                "@x = (@x + @y) % 5;",
                "@x -= choose!(0..=J, |d| d <= @x);",
                "@x = choose!(J..=2);",
                "@x = (@x + @n).min(3);",
            ]),
            4 | 5 => self.pick(&[
                "@y = choose!(0..=J);",
                "@y = (@y + 1) % 3;",
                "@y = @x.min(2);",
                "@f = choose!(bool);",
                "@f = !@f;",
                "@f |= @x == K;",
                "@f = @f && choose!(bool);",
            ]),
            6 => self.pick(&[
                "@x += 1;",
                "@x -= @y;",
                "@x = choose!(@y..=@x);",
                "@x = 4 / (@y + @n);",
                "@y = choose!(0..=2, |v| v < @x);",
                "@y = [0, 1, 2, 1][@x as usize];",
            ]),
            7 => format!("assume!({});", self.test(1)),
            8 => self.pick(&[
                "while @x > K { @x -= choose!(1..=2).min(@x); }",
                "while @y < 2 && choose!(bool) { @y += 1; }",
            ]),
            _ => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.test(0),
                self.hidden(depth - 1),
                if self.rng.bool() { self.hidden(depth - 1) } else { String::new() }
            ),
        }
    }

    fn observe(&mut self) -> String {
        let reading = match self.readings.pop() {
            Some(reading) => reading,
            None if self.calls == 0 => return self.hidden(1),
            None => {
                self.calls -= 1;
                "sensor()"
            }
        };
        let value = self.pick(&[
            "@x",
            "@x + choose!(-1..=1)",
            "@x + choose!(0..=1)",
            "@x / 2",
            "@y",
            "(@x > @y) as i32",
            "if @f { choose!(0..=2) } else { @x }",
            "@f as i32",
        ]);
        self.pick(&["observe!(V, R);", "observe!(V, R);", "@on = observe!(V, R) > J;"])
            .replace('V', &value)
            .replace('R', reading)
    }

    fn condition(&mut self) -> String {
        match self.rng.u8(..6) {
            0 => self.pick(&["@on", "@n == J"]),
            1 if self.parameters => self.pick(&["go", "!go"]),
            _ => format!("infer!({})", self.query()),
        }
    }

    fn statement(&mut self, depth: u8) -> String {
        match self.rng.u8(if depth == 0 { 0..14 } else { 0..20 }) {
            0..6 => self.hidden(1),
            6..10 => self.observe(),
            10..13 => self.pick(&[
                "@n = (@n + 1) % 3;",
                "@on = !@on;",
                "@n = infer!(min(@y));",
                "@n = infer!(max(@x)) / 2;",
                "@on = infer!(known(@x <= K));",
                "@on = infer!(possible(@f));",
            ]),
            13 => format!("check!({});", self.claim(1)),
            14 | 15 if self.loops > 0 => {
                self.loops -= 1;
                let (invariant, exit) = (
                    self.claim(1),
                    self.pick(&[
                        "",
                        "",
                        "if @on { break; }",
                        "if infer!(known(@x == K)) { continue; }",
                    ]),
                );
                let body = self.block(0);
                match self.rng.bool() {
                    true => format!(
                        "let mut i = 0; #[invariant({invariant})] while i < 2 {{ i += 1; {exit} {body} }}"
                    ),
                    false => format!(
                        "#[invariant(i < 1 || {invariant})] for i in 0..{} {{ {body} {exit} }}",
                        self.pick(&["@n", "2"])
                    ),
                }
            }
            16 => format!("if {} {{ return Ok({}); }}", self.condition(), self.pick(&["@n", "J"])),
            _ => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.condition(),
                self.block(depth - 1),
                self.block(0)
            ),
        }
    }

    fn block(&mut self, depth: u8) -> String {
        (0..self.rng.usize(1..3)).map(|_| self.statement(depth) + "\n").collect()
    }

    /// Its attributes, and its statements.
    fn function(&mut self, calls: usize) -> (String, String) {
        (self.readings, self.loops, self.calls, self.parameters) = (vec!["r"], 1, calls, true);
        let body = self.block(2) + &self.block(1) + &self.pick(&["Ok(@n)", "Ok(infer!(max(@x)))"]);
        let ensures = match self.rng.u8(..6) {
            0 if !self.owner.is_empty() => self.pick(&[
                "known(@x >= old(@x))",
                "possible(@x == old(@x))",
                "old(max(@x)) + 1 >= max(@x)",
                "!old(possible(@f)) || possible(@f)",
                "old(@n) <= result + 1",
            ]),
            1 => self.pick(&["known(@x <= result)", "result <= K", "possible(@y <= result)"]),
            _ => self.claim(1),
        };
        self.parameters = false;
        (format!("#[ensures({ensures})]"), body)
    }
}

/// A controller or a program.
pub fn source(seed: u64) -> String {
    let owner = if seed.is_multiple_of(3) { "" } else { "self." };
    let mut g = Generator {
        rng: Rng::with_seed(seed),
        owner,
        readings: Vec::new(),
        loops: 0,
        calls: 0,
        parameters: false,
    };
    let [x, y, f] = [
        &["J", "choose!(0..=K)", "choose!([1, 3])"][..],
        &["J", "choose!(0..=J)"],
        &["false", "choose!(bool)"],
    ]
    .map(|options| g.pick(options));
    if owner.is_empty() {
        let (ensures, body) = g.function(1);
        return format!(
            "{ensures}\nfn p(r: i32, go: bool) -> blimp::Result<i32> {{\n#[hidden(0..=4)] let mut x: i32 = {x};\n#[hidden(0..=2)] let mut y: i32 = {y};\n#[hidden] let mut f: bool = {f};\nlet (mut n, mut on): (i32, bool) = (0, false);\n{body}\n}}"
        );
    }
    let invariants: String = (0..3).map(|_| format!("#[invariant({})]\n", g.claim(1))).collect();
    let methods = (0..g.rng.usize(1..3)).map(|number| {
        let requires = if g.rng.u8(..4) == 0 { format!("#[requires({})]", g.claim(0)) } else { String::new() };
        let (ensures, body) = g.function(0);
        format!("{requires} {ensures}\npub fn step{number}(&mut self, r: i32, go: bool) -> blimp::Result<i32> {{\n{body}\n}}\n")
    });
    let methods: String = methods.collect();
    format!(
        "mod m {{\n{invariants}pub struct M {{ #[hidden(0..=4)] x: i32, #[hidden(0..=2)] y: i32, #[hidden] f: bool, n: i32, on: bool }}\nimpl M {{\npub fn new() -> blimp::Result<Self> {{ Ok(Self {{ x: {x}, y: {y}, f: {f}, n: 0, on: false }}) }}\n{methods}}}\n}}"
    )
}
