//! `sample!`, with its probabilities checked.

use num_traits::{One, Signed, Zero};
use quote::{ToTokens, quote};
use syn::Expr;

use super::Builder;
use crate::ir::{IntType, Rational, Type, shown};
use crate::limits::{ARMS, ODDS};
use crate::syntax::exact::Numbers;
use crate::syntax::peel;
use crate::syntax::sample::Sample;
use crate::tree::{Arm, Chances, Choose, Effect, Kind, Node, Options, Pattern, PatternKind};

/// A const table, and the index and the length of each dimension that is picked from at run time.
type Picked = (Numbers, Vec<(Node, usize)>);

impl Builder<'_> {
    pub(super) fn sample(&mut self, sample: &Sample, mac: &syn::Macro) -> Node {
        let built = match sample {
            Sample::Cases(cases) => self.cases(cases, mac),
            Sample::Bernoulli(chance) => self.bernoulli(chance, mac),
            Sample::Weighted(row) => self.weighted(row, mac),
            Sample::Uniform(options) => {
                let mut node = self.choose(options, None, mac);
                if let Kind::Choose(choose) = &mut node.kind {
                    choose.chances = Some(Chances::Even);
                }
                Some(node)
            }
        };
        built.unwrap_or_else(|| self.verbatim(Effect::Pure, Vec::new(), &quote!()))
    }

    fn wrong<T>(&mut self, syntax: &impl ToTokens, message: impl Into<String>) -> Option<T> {
        self.errors.error(syntax, message);
        None
    }

    pub(super) fn numbers(&self, expr: &Expr) -> Option<Numbers> {
        let numbers = self.frame.scope.exact(expr, self.frame.owner.as_deref());
        numbers.filter(|_| !self.is_generic(expr))
    }

    fn inexact<T>(&mut self, expr: &Expr) -> Option<T> {
        let message = format!(
            "the macro must know this probability exactly, and it can read only what is inside the \
             model: use literals, `+ - * /`, and consts declared in the model, with at most {ODDS} \
             numbers in a table. To let it vary, put an `if` or a `match` around the `sample!`"
        );
        self.wrong(expr, message)
    }

    fn picked(&mut self, expr: &Expr) -> Option<Picked> {
        let (mut table, mut indices) = (peel(expr), Vec::new());
        let numbers = loop {
            match (self.numbers(table), table) {
                (Some(numbers), _) => break numbers,
                (None, Expr::Index(index)) => {
                    indices.insert(0, &*index.index);
                    table = peel(&index.expr);
                }
                _ => return self.inexact(table),
            }
        };
        if indices.len() > numbers.lengths.len() {
            return self.wrong(expr, "this has more indices than the table has dimensions");
        }
        let indices = self.exprs(indices).into_iter().zip(numbers.lengths.clone()).collect();
        Some((numbers, indices))
    }

    /// A value of `ty` by one of `rows`, each of which has `len` probabilities.
    fn drawn(&mut self, ty: &Type, (rows, indices): Picked, len: usize, mac: &syn::Macro) -> Node {
        let (ty, chances) = (self.types.known(ty), Some(Chances::Rows(rows.cells)));
        let choose = Choose { options: Options::Row(indices, len), filter: None, chances };
        self.typed(Kind::Choose(Box::new(choose)), mac, ty)
    }

    fn bernoulli(&mut self, chance: &Expr, mac: &syn::Macro) -> Option<Node> {
        let (mut table, indices) = self.picked(chance)?;
        if indices.len() < table.lengths.len() {
            return self
                .wrong(chance, "`bernoulli` takes one probability: for a row, use `weighted`");
        }
        if let Some(wrong) = table.cells.iter().find(|p| p.is_negative() || **p > Rational::one()) {
            return self.wrong(
                chance,
                format!("a probability is from 0 to 1, and this is {}", shown(wrong)),
            );
        }
        table.cells = table.cells.into_iter().flat_map(|p| [Rational::one() - &p, p]).collect();
        Some(self.drawn(&Type::BOOL, (table, indices), 2, mac))
    }

    fn weighted(&mut self, row: &Expr, mac: &syn::Macro) -> Option<Node> {
        let (mut table, indices) = self.picked(row)?;
        let [len] = table.lengths[indices.len()..] else {
            return self
                .wrong(row, "`weighted` takes one row of numbers, such as `ROW` or `TABLE[i]`");
        };
        for (at, weights) in table.cells.chunks_mut(len).enumerate() {
            let sum: Rational = weights.iter().sum();
            let which =
                if indices.is_empty() { "this row".to_owned() } else { format!("row {at}") };
            if let Some(negative) = weights.iter().find(|weight| weight.is_negative()) {
                let message = format!(
                    "a weight cannot be negative, and {which} has {}; its sum is {}",
                    shown(negative),
                    shown(&sum)
                );
                return self.wrong(row, message);
            } else if sum.is_zero() {
                return self
                    .wrong(row, format!("the sum of {which} is 0: give it a weight above 0"));
            }
            weights.iter_mut().for_each(|weight| *weight /= &sum);
        }
        Some(self.drawn(&Type::int(IntType::Usize), (table, indices), len, mac))
    }

    fn cases(&mut self, cases: &[(Expr, Expr)], mac: &syn::Macro) -> Option<Node> {
        if cases.len() > ARMS {
            return self.wrong(mac, format!("`sample!` has at most {ARMS} cases: use `weighted`"));
        }
        let each = |(chance, _): &(Expr, Expr)| {
            self.numbers(chance).and_then(Numbers::single).or_else(|| self.inexact(chance))
        };
        let chances: Vec<_> = cases.iter().map(each).collect();
        let chances = chances.into_iter().collect::<Option<Vec<_>>>()?;
        let sum: Rational = chances.iter().sum();
        if let Some(at) = chances.iter().position(Signed::is_negative) {
            let message = format!(
                "a probability cannot be negative, and this is {}; the sum is {}",
                shown(&chances[at]),
                shown(&sum)
            );
            return self.wrong(&cases[at].0, message);
        } else if !sum.is_one() {
            let message = format!(
                "these probabilities sum to {}, and must sum to exactly 1: adjust one, or write \
                 fractions such as `1.0 / 3.0`",
                shown(&sum)
            );
            return self.wrong(mac, message);
        }
        let possible = chances.into_iter().zip(cases).filter(|case| !case.0.is_zero());
        let (cells, values): (Vec<_>, Vec<_>) = possible.map(|(p, case)| (p, &case.1)).unzip();
        let values = self.exprs(values);
        if values.iter().all(|value| matches!(value.kind, Kind::Int(_) | Kind::Const(_))) {
            let options = Options::Array(self.node(Kind::Array(values), mac));
            let choose = Choose { options, filter: None, chances: Some(Chances::Rows(cells)) };
            return Some(self.node(Kind::Choose(Box::new(choose)), mac));
        }
        // Only the case that is drawn is evaluated.
        let (index, len) = (Type::int(IntType::Usize), cells.len());
        let row = (Numbers { lengths: vec![len], cells }, Vec::new());
        let drawn = Box::new(self.drawn(&index, row, len, mac));
        let arm = |(at, body): (i128, Node)| {
            let (ty, tokens) = (self.types.known(&index), body.tokens.clone());
            let kind = PatternKind::Value(self.typed(Kind::Int(at), &tokens, ty));
            Arm { pattern: Pattern { kind, tokens, ty }, guard: None, body }
        };
        let arms = (0..).zip(values).map(arm).collect();
        Some(self.node(Kind::Match(drawn, arms), mac))
    }
}
