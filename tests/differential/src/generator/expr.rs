//! Random expressions, each of which can be the operand of anything.

use super::{Generator, I32, INTS, Int, Kind, Place, Ty};

impl Generator {
    fn variable(&mut self, place: Place, accepts: impl Fn(Ty) -> bool) -> Option<(String, Ty)> {
        let found: Vec<_> = self
            .scope
            .iter()
            .filter(|v| accepts(v.ty) && (place.hidden || !v.hidden))
            .cloned()
            .collect();
        (!found.is_empty()).then(|| self.pick(&found)).map(|variable| (variable.name, variable.ty))
    }

    fn may_choose(&mut self, place: Place) -> bool {
        let may = place.chooses && self.choices > 0;
        self.choices -= usize::from(may);
        may
    }

    fn literal(&mut self, ty: Int) -> String {
        let value = if self.chance(4) {
            self.pick(&[ty.min, ty.max, ty.max - 3])
        } else {
            self.rng.i128(-3..9).max(ty.min)
        };
        format!("({value}{})", ty.name)
    }

    fn divisor(&mut self, ty: Int, place: Place) -> String {
        match self.rng.u8(..8) {
            0 => self.int(ty, place, 0),
            1 if ty.min < 0 => self.pick(&["-1", "-2", "-3"]).to_owned(),
            _ => self.rng.u8(1..8).to_string(),
        }
    }

    pub fn any_int(&mut self) -> Int {
        if self.linear || self.chance(60) { I32 } else { self.pick(&INTS) }
    }

    fn choice(&mut self, ty: Int, place: Place) -> String {
        let inner = Place { chooses: false, ..place };
        let lo = self.rng.i128(-3..2).max(ty.min);
        let (hi, name) = (lo + self.rng.i128(1..6), ty.name);
        match self.rng.u8(..10) {
            0 => format!(
                "choose!([{}, {}, {}])",
                self.literal(ty),
                self.int(ty, inner, 0),
                self.literal(ty)
            ),
            1 => format!("choose!([0{name}, 3, 6])"),
            2 => format!("choose!({lo}{name}..{}.min({hi}))", self.int(ty, inner, 1)),
            3 => format!("choose!({lo}{name}..={hi}, |v| v <= {})", self.int(ty, inner, 1)),
            4 => {
                format!("choose!({lo}{name}..={hi}, |v| v % 2 == 0 || {})", self.boolean(inner, 1))
            }
            _ => format!("choose!({lo}{name}..={hi})"),
        }
    }

    pub fn int(&mut self, ty: Int, place: Place, depth: u8) -> String {
        let name = ty.name;
        if depth == 0 || self.chance(15) {
            if self.chance(if self.linear { 40 } else { 25 }) && self.may_choose(place) {
                return if self.kind == Kind::Set {
                    self.choice(ty, place)
                } else {
                    self.draw(ty, place)
                };
            }
            if place.asks && self.chance(40) {
                let value = self.int(ty, Place { hidden: true, chooses: false, asks: false }, 1);
                return format!("infer!({}({value}))", self.pick(&["min", "max"]));
            }
            if self.linear && place.hidden && !self.in_helper && self.chance(35) {
                return format!("(self.x as {name})");
            }
            return match self
                .variable(place, |ty| matches!(ty, Ty::Int(_)))
                .filter(|_| self.chance(80))
            {
                Some((variable, own)) if own == Ty::Int(ty) => variable,
                Some((variable, _)) => format!("({variable} as {name})"),
                None => self.literal(ty),
            };
        }
        let depth = depth - 1;
        let a = self.int(ty, place, depth);
        let b = |this: &mut Self| this.int(ty, place, depth);
        let linear = self.pick(&[0, 0, 0, 5, 5, 9, 10, 12, 15, 17, 17, 19, 22, 23, 28, 35, 35]);
        match if self.linear { linear } else { self.rng.u8(..36) } {
            0..=4 => format!("({a} + {})", b(self)),
            5..=7 => format!("({a} - {})", b(self)),
            8 => format!("({a} * {})", b(self)),
            9 => format!("({a} * {})", self.rng.u8(..4)),
            10 | 11 => format!("({a} {} {})", self.pick(&["/", "%"]), self.divisor(ty, place)),
            12 | 13 => {
                let methods = [
                    "rem_euclid",
                    "div_euclid",
                    "wrapping_div",
                    "wrapping_rem",
                    "saturating_div",
                    "wrapping_rem_euclid",
                ];
                format!("{a}.{}({})", self.pick(&methods), self.divisor(ty, place))
            }
            14 => format!("({a} {} {})", self.pick(&["&", "|", "^"]), b(self)),
            15 => format!("({a} & {})", self.pick(&[1, 3, 4, 5, 6, 7, 24])),
            16 => {
                let by = if self.chance(70) {
                    self.rng.u8(..4).to_string()
                } else {
                    self.int(I32, place, 0)
                };
                format!("({a} {} {by})", self.pick(&["<<", ">>"]))
            }
            17 | 18 => format!("{a}.{}({})", self.pick(&["min", "max"]), b(self)),
            19 => format!(
                "{a}.clamp({}, {})",
                self.rng.u8(..3),
                if self.chance(70) { "6".to_owned() } else { b(self) }
            ),
            20 | 21 => format!(
                "{a}.{}_{}({})",
                self.pick(&["saturating", "wrapping"]),
                self.pick(&["add", "sub", "mul"]),
                b(self)
            ),
            22 if ty.min < 0 => format!(
                "{a}.{}()",
                self.pick(&["abs", "signum", "wrapping_abs", "saturating_abs", "saturating_neg"])
            ),
            23 if ty.min < 0 => format!("(-{a})"),
            22 | 23 => self.pick(&[
                format!("(!{a})"),
                format!("{a}.wrapping_neg()"),
                format!("({a}.count_ones() as {name})"),
            ]),
            24 => format!("({a}.abs_diff({}) as {name})", b(self)),
            25 => {
                let method = self.pick(&[
                    "pow",
                    "saturating_pow",
                    "wrapping_pow",
                    "wrapping_shl",
                    "wrapping_shr",
                ]);
                let by = if self.chance(60) {
                    self.rng.u8(..4).to_string()
                } else {
                    format!("({} as u8 as u32)", self.int(I32, place, 0))
                };
                format!("{a}.{method}({by})")
            }
            26 | 27 => format!("({a} as {} as {name})", self.pick(&INTS).name),
            28 => format!("({} as {name})", self.boolean(place, depth)),
            29 => format!("({} as {name})", self.mode(place, depth)),
            30 => format!("(TABLE[{}] as {name})", self.index(6, place, depth)),
            31 => format!("(PAIRS[{}].0 as {name})", self.index(3, place, depth)),
            32 => format!(
                "(match {a} {{ 0 | 2 => {}, n @ 3..=5 if {} => n, ..=1 => 1, n => n }})",
                b(self),
                self.boolean(place, 0)
            ),
            33 if !self.in_helper => format!("(helper({a} as i32, {} as u8) as {name})", b(self)),
            _ => format!("(if {} {{ {a} }} else {{ {} }})", self.boolean(place, depth), b(self)),
        }
    }

    pub fn index(&mut self, len: u8, place: Place, depth: u8) -> String {
        let value = self.int(I32, place, depth);
        if self.chance(85) {
            format!("{value}.rem_euclid({len}) as usize")
        } else {
            format!("{value} as usize")
        }
    }

    pub fn mode(&mut self, place: Place, depth: u8) -> String {
        if self.chance(15) && self.may_choose(place) {
            return self.any("Mode");
        }
        if depth > 0 && self.chance(30) {
            return format!(
                "(if {} {{ {} }} else {{ {} }})",
                self.boolean(place, depth - 1),
                self.mode(place, 0),
                self.mode(place, 0)
            );
        }
        match self.variable(place, |ty| ty == Ty::Mode).filter(|_| self.chance(70)) {
            Some((variable, _)) => variable,
            None => format!("Mode::{}", self.pick(&["Idle", "Slow", "Fast"])),
        }
    }

    pub fn boolean(&mut self, place: Place, depth: u8) -> String {
        if place.asks && self.kind != Kind::Set && self.chance(40) {
            return format!("infer!({})", self.threshold());
        }
        if place.asks && self.chance(50) {
            let test =
                self.boolean(Place { hidden: true, chooses: false, asks: false }, depth.max(1));
            return format!("infer!({}({test}))", self.pick(&["known", "possible"]));
        }
        if depth == 0 {
            if self.chance(30) && self.may_choose(place) {
                return if self.kind == Kind::Set { self.any("bool") } else { self.toss(place) };
            }
            if let Some((variable, _)) =
                self.variable(place, |ty| ty == Ty::Bool).filter(|_| self.chance(70))
            {
                return variable;
            }
        }
        let (ty, depth) = (self.any_int(), depth.saturating_sub(1));
        let comparison = self.pick(&["==", "!=", "<", "<=", ">", ">="]);
        match self.rng.u8(..16) {
            0..=3 => format!(
                "({} {} {})",
                self.boolean(place, depth),
                self.pick(&["&&", "||", "&&", "||", "^", "==", "|", "&"]),
                self.boolean(place, 0)
            ),
            4 => format!("(!{})", self.boolean(place, depth)),
            5 => format!("({} {comparison} {})", self.mode(place, depth), self.mode(place, 0)),
            6 => format!("matches!({}, 1 | 3..=4)", self.int(ty, place, depth)),
            7 => format!(
                "({}..=5).contains(&{})",
                self.int(ty, place, 0),
                self.int(ty, place, depth)
            ),
            8 if place.hidden && !self.in_helper => {
                format!("self.flags[{}]", self.index(2, place, depth))
            }
            9 => format!(
                "(({}, {}) {comparison} (2, true))",
                self.int(ty, place, depth),
                self.boolean(place, 0)
            ),
            _ => format!(
                "({} {comparison} {})",
                self.int(ty, place, depth),
                self.int(ty, place, depth)
            ),
        }
    }

    pub fn value(&mut self, ty: Ty, place: Place, depth: u8) -> String {
        match ty {
            Ty::Bool => self.boolean(place, depth),
            Ty::Mode => self.mode(place, depth),
            Ty::Int(ty) => self.int(ty, place, depth),
        }
    }

    /// The argument of a `check!` or a `#[requires]`.
    pub fn claim(&mut self) -> String {
        let place = Place { hidden: true, chooses: false, asks: false };
        match self.rng.u8(..6) {
            0 | 1 if self.kind != Kind::Set => self.threshold(),
            0 => format!(
                "every_pair(|a, c| a.x.abs_diff(c.x) <= {} || a.mode != c.mode)",
                self.rng.u8(..20)
            ),
            1 => format!(
                "exists(|w: i8| known({}.abs_diff(w as i32) <= 4))",
                self.int(I32, place, 1)
            ),
            2 => format!("known({})", self.boolean(place, 2)),
            _ => format!("possible({})", self.boolean(place, 2)),
        }
    }
}
