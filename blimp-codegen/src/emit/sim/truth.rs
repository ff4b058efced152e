//! Prints what steps do to the one true world: plain code on an array of `i128`.

use std::collections::HashMap;
use std::mem;

use blimp_lang::ir::{
    Binary, Choice, Cue, Draw, Expr, Model, OddsId, Point, Rational, Role, SiteId, Step, Stmt,
    Unary, Var,
};
use blimp_lang::template::{self, private, twin};
use num_traits::{ToPrimitive, Zero};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// The true world of one twin.
pub(super) struct Truth<'a> {
    model: &'a Model,
    rt: &'a TokenStream,
    /// How many places are kept for what is shown, and the place of each variable.
    shown: usize,
    places: HashMap<Var, usize>,
    /// The steps that are due at each point.
    due: HashMap<Point, Vec<Step>>,
    cues: HashMap<Point, &'a Cue>,
}

impl<'a> Truth<'a> {
    /// Unless the twin `raises`, nothing that it does outlasts it, and its truth is left alone.
    pub fn new(
        model: &'a Model,
        rt: &'a TokenStream,
        shown: usize,
        body: &'a [Stmt],
        raises: bool,
    ) -> Self {
        let places = model.state().zip(0..).collect();
        let shown = if model.controller.is_some() { 0 } else { shown };
        let mut truth =
            Self { model, rt, shown, places, due: HashMap::new(), cues: HashMap::new() };
        if raises {
            truth.schedule(body, &mut Vec::new());
        }
        truth
    }

    /// As an estimator does, it puts steps off in the order of the text.
    fn schedule(&mut self, stmts: &'a [Stmt], pending: &mut Vec<Step>) {
        for stmt in stmts {
            let has_cue =
                || Stmt::any(std::slice::from_ref(stmt), |stmt| matches!(stmt, Stmt::Cue(..)));
            match stmt {
                Stmt::Worlds(Step::Forget(_)) => {}
                Stmt::Worlds(step) => pending.push(step.clone()),
                Stmt::If(test, yes, no)
                    if test.reads_any(|var| self.model[var].role == Role::Register)
                        && !has_cue() =>
                {
                    let [yes, no] = [yes, no].map(|arm| {
                        let mut own = Vec::new();
                        self.schedule(arm, &mut own);
                        own
                    });
                    pending.push(Step::If(test.clone(), yes, no));
                }
                Stmt::Sync { point, .. } | Stmt::Cue(point, _) => {
                    self.due.insert(*point, mem::take(pending));
                    if let Stmt::Cue(_, cue) = stmt {
                        self.cues.insert(*point, cue);
                    }
                }
                _ => stmt.bodies().for_each(|body| self.schedule(body, pending)),
            }
        }
    }

    /// How many variables it has.
    pub fn size(&self) -> usize {
        self.shown + self.places.len()
    }

    pub fn cue(&self, point: Point) -> Option<&'a Cue> {
        self.cues.get(&point).copied()
    }

    /// A statement that runs the steps that are due at `point`, if any are.
    pub fn moves(&mut self, point: Point) -> Option<TokenStream> {
        let steps = self.due.get(&point).filter(|steps| !steps.is_empty())?.clone();
        let (play, world, dice, steps) =
            (twin::play(), private("world"), private("dice"), self.steps(&steps));
        Some(quote!(#play.steps(|#world, #dice| { #steps ::core::result::Result::Ok(()) });))
    }

    /// An array of `values`.
    pub fn values<'e>(&mut self, values: impl Iterator<Item = &'e Expr>) -> TokenStream {
        let (play, world, values) =
            (twin::play(), private("world"), values.map(|value| self.value(value)));
        quote!({ let #world = &#play.truth; [#(#values),*] })
    }

    fn place(&mut self, var: Var) -> TokenStream {
        let (world, next) = (private("world"), self.size());
        let at = *self.places.entry(var).or_insert(next);
        quote!(#world[#at])
    }

    fn value(&mut self, expr: &Expr) -> TokenStream {
        let operands: Vec<_> = expr.operands().iter().map(|operand| self.value(operand)).collect();
        let rt = self.rt;
        match (expr, &operands[..]) {
            (Expr::Const(value), _) => quote!((#value)),
            (Expr::Var(var), _) if self.model[*var].role == Role::Hidden => self.place(*var),
            (Expr::Var(var), _) => {
                let register = template::register(*var);
                quote!((#register as i128))
            }
            (Expr::Unary(Unary::Not, _), [a]) => quote!(((#a == 0) as i128)),
            (Expr::Unary(Unary::CountOnes, _), [a]) => quote!(((#a as u64).count_ones() as i128)),
            (Expr::Unary(Unary::Wrap(ty), _), [a]) => {
                let ty = format_ident!("{}{}", if ty.is_signed() { 'i' } else { 'u' }, ty.bits());
                quote!((#a as #ty as i128))
            }
            (Expr::Binary(op, _), [a, b]) => binary(rt, *op, a, b),
            (Expr::Select(_), [test, yes, no]) => quote!((if #test != 0 { #yes } else { #no })),
            (Expr::Lookup(table, _), [index]) => {
                let (cells, first) = (self.model[*table].cells.iter(), self.model[*table].at(0));
                quote!((const { &[#(#cells),*] }).get(#rt::index(#index)).copied().unwrap_or(#first))
            }
            (Expr::Foreign(table, _), indices) => {
                let (table, read) = (template::foreign(*table), private("read"));
                quote!(#table.as_ref().and_then(|#read| #read([#(#rt::index(#indices)),*])).unwrap_or(0))
            }
            _ => quote!(0_i128),
        }
    }

    fn steps(&mut self, steps: &[Step]) -> TokenStream {
        steps.iter().map(|step| self.step(step)).collect()
    }

    fn dropping(&self, site: SiteId) -> TokenStream {
        template::site_with(&quote!(Excluded), &self.model[site], self.rt)
    }

    fn step(&mut self, step: &Step) -> TokenStream {
        let (rt, dice) = (self.rt, private("dice"));
        let unless = |holds: TokenStream, stuck: TokenStream| quote!(if #holds == 0 { return ::core::result::Result::Err(#rt::sim::Stuck::#stuck); });
        match step {
            Step::Set(var, value) => {
                let (value, place) = (self.value(value), self.place(*var));
                quote!(#place = #value;)
            }
            Step::Require { holds, .. } => unless(self.value(holds), quote!(Failed)),
            Step::Assume(holds, site) => {
                let site = self.dropping(*site);
                unless(self.value(holds), quote!(Dropped(#site)))
            }
            Step::If(test, yes, no) => {
                let (test, yes, no) = (self.value(test), self.steps(yes), self.steps(no));
                quote!(if #test != 0 { #yes } else { #no })
            }
            Step::While { go, body, site } => {
                let (go, body, site) = (self.place(*go), self.steps(body), self.dropping(*site));
                quote!(while #go != 0 { #dice.round(#site)?; #body })
            }
            Step::Choose(choice) => self.choice(choice),
            Step::Forget(_) => quote!(),
        }
    }

    fn choice(
        &mut self,
        Choice { var, lo, hi, test, accepted, site, draw }: &Choice,
    ) -> TokenStream {
        let (dice, world, value, before) =
            (private("dice"), private("world"), private("value"), private("before"));
        let (lo, hi, place) = (self.value(lo), self.value(hi), self.place(*var));
        match draw {
            Some(Draw::Even) => return quote!(#place = #dice.even(#lo, #hi);),
            Some(Draw::Table { odds, row }) => {
                let (sums, row) = (self.sums(*odds), self.value(row));
                return quote!(#place = #dice.by(const { &[#(#sums),*] }, #row););
            }
            None => {}
        }
        let assigns = test
            .iter()
            .any(|step| step.any(|step| step.target().is_some_and(|var| self.model[var].mutable)));
        let (save, restore) =
            assigns.then(|| (quote!(let #before = *#world;), quote!(*#world = #before;))).unzip();
        let (test, accepted, site) = (self.steps(test), self.value(accepted), self.dropping(*site));
        quote! {
            #save
            #dice.choose([#lo, #hi], #site, |#dice, #value| {
                #restore
                #place = #value;
                #test
                ::core::result::Result::Ok(#accepted != 0)
            })?;
        }
    }

    /// The running sums of the probabilities in each row, in units of 2^-63.
    fn sums(&self, odds: OddsId) -> Vec<u64> {
        let (unit, mut sum) = (Rational::from_integer((1_u64 << 63).into()), Rational::zero());
        let each = |chance: &Rational| {
            sum = sum.fract() + chance;
            (&sum * &unit).to_integer().to_u64().unwrap_or(u64::MAX)
        };
        self.model[odds].cells.iter().map(each).collect()
    }
}

/// What [`Binary::apply`] gives.
fn binary(rt: &TokenStream, op: Binary, a: &TokenStream, b: &TokenStream) -> TokenStream {
    let within = |most: i128| quote!((#b.max(0).min(#most) as u32));
    let (exponent, shift) = (within(u32::MAX.into()), within(63));
    match op {
        Binary::Add => quote!(#rt::sim::sum(#a, #b)),
        Binary::Sub => quote!(#rt::sim::difference(#a, #b)),
        Binary::Mul => quote!(#a.saturating_mul(#b)),
        Binary::MulLow => quote!(((#a as u64).wrapping_mul(#b as u64) as i128)),
        Binary::Pow => quote!(#a.saturating_pow(#exponent)),
        Binary::PowLow => quote!(((#a as u64).wrapping_pow(#exponent) as i128)),
        Binary::Div => quote!(#a.checked_div(#b).unwrap_or(0)),
        Binary::Rem => quote!(#a.checked_rem(#b).unwrap_or(0)),
        Binary::DivEuclid => quote!(#a.checked_div_euclid(#b).unwrap_or(0)),
        Binary::RemEuclid => quote!(#a.checked_rem_euclid(#b).unwrap_or(0)),
        Binary::And => quote!((#a & #b)),
        Binary::Or => quote!((#a | #b)),
        Binary::Xor => quote!((#a ^ #b)),
        Binary::Shl => quote!(#a.saturating_mul(1_i128.wrapping_shl(#shift))),
        Binary::Shr => quote!(#a.wrapping_shr(#shift)),
        Binary::Min => quote!(#a.min(#b)),
        Binary::Max => quote!(#a.max(#b)),
        Binary::Eq => quote!(((#a == #b) as i128)),
        Binary::Le => quote!(((#a <= #b) as i128)),
    }
}
