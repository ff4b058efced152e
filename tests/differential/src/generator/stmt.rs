//! Random statements that keep to the discipline.

use super::{Generator, I32, Kind, Place, Ty};

#[derive(Clone, Copy)]
pub struct Context {
    /// Whether this is under a hidden condition.
    under: bool,
    /// Whether `break` and `continue` are allowed.
    in_loop: bool,
    helper: bool,
}

impl Context {
    pub const METHOD: Self = Self { under: false, in_loop: false, helper: false };
    pub const HELPER: Self = Self { under: true, in_loop: false, helper: true };

    fn hidden(self) -> Place {
        Place { hidden: true, chooses: !self.helper, asks: false }
    }

    fn observable(self) -> Place {
        Place { hidden: false, chooses: false, asks: !self.under }
    }

    fn beneath(self) -> Self {
        Self { under: true, in_loop: self.in_loop && self.helper, ..self }
    }
}

impl Generator {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    pub fn block(&mut self, context: Context, depth: u8) -> String {
        let (outer, count) = (self.scope.len(), self.rng.usize(1..4));
        let body: String = (0..count).map(|_| self.statement(context, depth)).collect();
        self.scope.truncate(outer);
        format!("{{\n{body}}}")
    }

    fn assignment(&mut self, context: Context) -> String {
        let targets: Vec<_> = self
            .scope
            .iter()
            .filter(|v| v.mutable && (v.hidden || !context.under))
            .cloned()
            .collect();
        if targets.is_empty() {
            return self.binding(context);
        }
        let target = if !context.helper && self.chance(35) {
            targets[0].clone()
        } else {
            self.pick(&targets)
        };
        let (name, place) =
            (&target.name, if target.hidden { context.hidden() } else { context.observable() });
        let (Ty::Int(ty), Some((lo, hi))) = (target.ty, target.range) else {
            let sign = if target.ty != Ty::Mode && self.chance(30) {
                self.pick(&["^=", "|=", if target.ty == Ty::Bool { "&=" } else { "+=" }])
            } else {
                "="
            };
            return format!("{name} {sign} {};\n", self.value(target.ty, place, 2));
        };
        let (value, step) = (self.int(ty, place, 2), self.int(ty, place, 0));
        match self.rng.u8(..10) {
            0 => format!("{name} = {value};\n"),
            1 => format!("{name} {} {step};\n", self.pick(&["+=", "-="])),
            2 | 3 => format!("{name} = {value}.rem_euclid({}) + {lo};\n", hi - lo + 1),
            4..=6 => format!(
                "{name} = {name}.saturating_{}({step}).clamp({lo}, {hi});\n",
                self.pick(&["add", "sub"])
            ),
            _ => format!("{name} = {value}.clamp({lo}, {hi});\n"),
        }
    }

    fn binding(&mut self, context: Context) -> String {
        let (name, mutable, hidden) =
            (self.name(), self.chance(45), context.under || self.chance(75));
        let ty = if self.chance(70) {
            Ty::Int(self.any_int())
        } else {
            self.pick(&[Ty::Bool, Ty::Bool, Ty::Mode])
        };
        let value = self.value(ty, if hidden { context.hidden() } else { context.observable() }, 2);
        let range = (hidden && !context.helper && matches!(ty, Ty::Int(_)) && self.chance(15))
            .then_some((0, 12));
        self.declare(&name, ty, hidden, mutable, range);
        let (marker, bound) =
            if range.is_some() { ("#[hidden(0..=12)] ", ".min(13)") } else { ("", "") };
        format!("{marker}let {}{name} = {value}{bound};\n", if mutable { "mut " } else { "" })
    }

    fn observation(&mut self, context: Context) -> String {
        let place = context.hidden();
        if self.kind == Kind::Experiment {
            return self.measurement(place);
        }
        match self.rng.u8(..8) {
            0 | 1 => format!("observe!({}, b[{}]);\n", self.boolean(place, 2), self.rng.u8(..2)),
            2 => format!(
                "if let Some(seen) = o {{ observe!({} as u8, seen); }}\n",
                self.int(I32, place, 1)
            ),
            3 => {
                let (name, value) = (self.name(), self.int(I32, place, 2));
                self.declare(&name, Ty::Int(I32), false, false, None);
                format!("let {name} = observe!({value}, r);\n")
            }
            4 => {
                format!("observe!([{}, {}], b);\n", self.boolean(place, 1), self.boolean(place, 1))
            }
            _ => format!("observe!({} + {}, r);\n", self.int(I32, place, 1), self.any("-3..=3")),
        }
    }

    /// A loop that worlds leave at different times.
    fn hidden_loop(&mut self, context: Context, depth: u8) -> String {
        let (name, inner) = (self.name(), Context { in_loop: context.helper, ..context.beneath() });
        let start = self.int(I32, context.hidden(), 1);
        // Without a bound on the rounds, a local could count for ever.
        let (choices, outer) = (self.choices, self.scope.clone());
        self.choices = choices.min(1);
        let text = match if self.kind == Kind::Set { self.rng.u8(..4) } else { 0 } {
            0 => format!("for {name} in 0..{start}.rem_euclid(4) {}\n", self.block(inner, depth)),
            1 if !context.helper => {
                self.scope
                    .retain(|variable| !variable.mutable || variable.name.starts_with("self"));
                format!(
                    "while self.flags[0] && {} {{ self.flags[0] = choose!(bool); {} }}\n",
                    self.boolean(context.hidden(), 1),
                    self.assignment(inner)
                )
            }
            _ => format!(
                "let mut {name} = {start}.rem_euclid(4);\nwhile {name} > 0 {{ {name} -= 1; {} }}\n",
                self.block(inner, depth)
            ),
        };
        (self.choices, self.scope) = (choices.saturating_sub(2), outer);
        text
    }

    fn observable_loop(&mut self, context: Context, depth: u8) -> String {
        let (name, outer, choices) = (self.name(), self.scope.len(), self.choices);
        let over = match self.rng.u8(..5) {
            0 => format!("0..{}.rem_euclid(3)", self.int(I32, context.observable(), 0)),
            1 => "[2i32, -1]".to_owned(),
            2 => "(0..5i32).step_by(3).rev()".to_owned(),
            _ => "0..2i32".to_owned(),
        };
        self.declare(&name, Ty::Int(I32), false, false, None);
        self.choices = choices.min(1);
        let body =
            self.block(Context { in_loop: !context.under || context.helper, ..context }, depth);
        self.scope.truncate(outer);
        self.choices = choices.saturating_sub(2);
        format!("for {name} in {over} {body}\n")
    }

    pub fn statement(&mut self, context: Context, depth: u8) -> String {
        let (hidden, observable, beneath) =
            (context.hidden(), context.observable(), context.beneath());
        let exits = if context.helper { hidden } else { observable };
        match (self.rng.u8(..34), depth.checked_sub(1)) {
            (0..=3, _) => self.binding(context),
            (4..=8, _) if !context.under => self.observation(context),
            (9, _) if !context.helper && self.kind == Kind::Set => {
                format!("assume!({} || {});\n", self.boolean(hidden, 1), self.boolean(hidden, 1))
            }
            (10, _) if !context.under && self.chance(50) => format!("check!({});\n", self.claim()),
            (11, _) if !context.helper => {
                format!("self.flags[{}] = {};\n", self.index(2, hidden, 0), self.boolean(hidden, 1))
            }
            (12, _) if !context.helper => {
                "(self.flags[0], self.flags[1]) = (self.flags[1], self.flags[0]);\n".to_owned()
            }
            (13..=16, _) if context.in_loop => format!(
                "if {} {{ {}; }}\n",
                self.boolean(exits, 1),
                self.pick(&["break", "continue"])
            ),
            (13 | 14, _) if context.helper => {
                format!("if {} {{ return {}; }}\n", self.boolean(exits, 1), self.int(I32, exits, 1))
            }
            (13, _) if !context.under => {
                format!("if {} {{ return Ok(7); }}\n", self.boolean(exits, 1))
            }
            (17 | 18, Some(depth)) => {
                format!("if {} {}\n", self.boolean(hidden, 1), self.block(beneath, depth))
            }
            (19, Some(depth)) => format!(
                "if {} {} else {}\n",
                self.boolean(hidden, 1),
                self.block(beneath, depth),
                self.block(beneath, depth)
            ),
            (20, Some(depth)) => {
                let (tested, guard) = (self.mode(hidden, 0), self.boolean(hidden, 0));
                format!(
                    "match {tested} {{ Mode::Idle => {} Mode::Slow if {guard} => {} _ => {{}} }}\n",
                    self.block(beneath, depth),
                    self.block(beneath, depth)
                )
            }
            (21 | 22, Some(depth)) if !context.helper => {
                format!(
                    "if {} {} else {}\n",
                    self.boolean(observable, 1),
                    self.block(context, depth),
                    self.block(context, depth)
                )
            }
            (23, Some(depth)) if !context.helper => {
                let guard = self.boolean(observable, 0);
                format!(
                    "match cmd {{ Mode::Fast if {guard} => {} Mode::Idle => {{}} _ => {} }}\n",
                    self.block(context, depth),
                    self.block(context, depth)
                )
            }
            (24, Some(depth)) => self.hidden_loop(context, depth),
            (25 | 26, Some(depth)) => self.observable_loop(context, depth),
            (27, Some(depth)) if !context.under => {
                let (name, test, block) =
                    (self.name(), self.boolean(observable, 0), self.block(context, depth));
                let (yes, no) = (self.int(I32, hidden, 1), self.int(I32, hidden, 1));
                self.declare(&name, Ty::Int(I32), true, false, None);
                format!("let {name} = if {test} {{ {block} {yes} }} else {{ {no} }};\n")
            }
            _ => self.assignment(context),
        }
    }
}
