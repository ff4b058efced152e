//! `choose!`, `sample!`, `assume!` and `check!`.

use std::sync::Arc;

use num_traits::Zero;
use quote::quote;

use super::observable::may_assign;
use super::sync::Catch;
use super::{Lowerer, Side, Value};
use crate::diagnostics::At;
use crate::ir::{
    Binary, Cause, Choice, Draw, Expr, IntType, Interval, Odds, OddsId, Role, Scalar, SiteId, Step,
    Stmt, Type, Var,
};
use crate::syntax::text::text;
use crate::template;
use crate::tree::{Chances, Checked, Choose, Node, Options};

/// Whether `node` is a path whose last name is written as a type's is.
fn names_a_type(node: &Node) -> bool {
    let name =
        node.tokens.clone().into_iter().last().map(|last| last.to_string()).unwrap_or_default();
    name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
}

impl Lowerer<'_> {
    pub(super) fn choose(&mut self, node: &Node, choose: &Choose) -> Option<Value> {
        let (mut elements, mut unseen) = (None, None);
        let (lo, hi) = match &choose.options {
            Options::Range(bounds) => {
                let mut ends =
                    self.hiddens(&bounds.ends().collect::<Vec<_>>()).into_iter().flatten();
                let (lo, hi) = ends
                    .next()
                    .zip(ends.next())
                    .filter(|_| self.resolved(node).is_some_and(|ty| ty.as_int().is_some()))?;
                (lo, hi.binary(Binary::Sub, Expr::Const((!bounds.is_closed()).into())))
            }
            Options::Array(options)
                if self.resolved(options).is_none()
                    && self.is_named(options)
                    && !names_a_type(options) =>
            {
                unseen = Some(options);
                (Expr::FALSE, self.count(options).binary(Binary::Sub, Expr::TRUE))
            }
            Options::Array(array) => {
                let Some(Type::Array(_, len @ 1..)) = self.resolved(array) else {
                    let name = if choose.chances.is_some() { "uniform" } else { "choose!" };
                    let message = format!(
                        "`{name}` takes a range, an array with at least one element and \
                        a type that blimp can see, `bool`, or an enum of this model"
                    );
                    self.errors.error(&array.tokens, message);
                    return None;
                };
                let (value, ty) = (self.hidden(array), self.hidden_type(array));
                let assigns = choose.filter.as_ref().is_some_and(|filter| may_assign(&filter.1));
                elements = Some(if assigns {
                    self.snapshot(Side::Worlds, array, &ty, value)
                } else {
                    value
                });
                (Expr::FALSE, Expr::Const(len as i128 - 1))
            }
            Options::Row(_, len) => (Expr::FALSE, Expr::Const(*len as i128 - 1)),
            Options::All => {
                let Type::Scalar(scalar) = self.resolved(node)? else { return None };
                let all = scalar.range(&self.model.enums);
                (Expr::Const(all.lo), Expr::Const(all.hi))
            }
        };
        let ty = self.hidden_type(node);
        let scalar = match (&ty, &elements) {
            (Type::Scalar(scalar), None) if unseen.is_none() => *scalar,
            _ => Scalar::Int(IntType::Usize),
        };
        let draw = choose
            .chances
            .as_ref()
            .map(|chances| self.draw(node, &choose.options, chances, [&lo, &hi]));
        let least = self.model.range_of(&lo).lo;
        let range = Interval::new(least, self.model.range_of(&hi).hi.max(least));
        let var = self.variable(text(&node.tokens), scalar, Role::Hidden, range, false);
        let value = match &elements {
            Some(elements) => self.element(elements, ty.width(), &Expr::Var(var)),
            None => unseen
                .map_or(vec![Expr::Var(var)], |options| self.option(options, &ty, Expr::Var(var))),
        };
        let (test, accepted) = self.in_region(true, |this| {
            let Some((pattern, test)) = &choose.filter else { return Expr::TRUE };
            let (_, bound) = this.hidden_match(pattern, &ty, &value);
            this.bind_hidden(bound, &pattern.tokens);
            this.scalar(test)
        });
        let site = self.site(Cause::NoChoice, &node.tokens);
        let possible = draw.as_ref().and_then(|draw| self.possible(draw, var));
        let step = Step::Choose(Choice { var, lo, hi, test, accepted, site, draw });
        if step.filters() && !self.fallible {
            self.needs_result(node, "this `choose!` may have no value");
        }
        self.emit(Side::Worlds, step);
        possible.into_iter().for_each(|holds| self.emit(Side::Worlds, Step::Assume(holds, site)));
        Some(value)
    }

    /// Checks that there is something to draw, and says by what odds.
    fn draw(
        &mut self,
        node: &Node,
        options: &Options,
        chances: &Chances,
        [lo, hi]: [&Expr; 2],
    ) -> Draw {
        let Chances::Rows(cells) = chances else {
            let has_values = lo.clone().binary(Binary::Le, hi.clone());
            if has_values == Expr::FALSE {
                self.errors.error(&node.tokens, "this range is empty: give the least value first");
            }
            self.require(Side::Worlds, has_values, None, Cause::EmptyRange, &node.tokens);
            return Draw::Even;
        };
        let mut row = Expr::FALSE;
        if let Options::Row(indices, len) = options {
            let values = self.hiddens(&indices.iter().map(|index| &index.0).collect::<Vec<_>>());
            for (index, (_, count)) in values.into_iter().flatten().zip(indices) {
                let count = *count as i128;
                self.require_within(
                    Side::Worlds,
                    &index,
                    Interval::new(0, count - 1),
                    Cause::Index,
                    &node.tokens,
                );
                row = row.binary(Binary::Mul, Expr::Const(count)).binary(Binary::Add, index);
            }
            row = row.binary(Binary::Mul, Expr::Const(*len as i128));
        }
        let all = &mut self.model.odds;
        let known = all.iter().position(|odds| odds.cells == *cells).unwrap_or(all.len());
        all.extend((known == all.len()).then(|| Odds { cells: cells.clone() }));
        Draw::Table { odds: OddsId(known), row }
    }

    /// Whether the value of `var` has a probability above 0, unless all have.
    fn possible(&mut self, draw: &Draw, var: Var) -> Option<Expr> {
        let Draw::Table { odds, row } = draw else { return None };
        let cells = self.model[*odds].cells.iter().map(|chance| i128::from(!chance.is_zero()));
        let cells: Arc<[i128]> = cells.collect();
        cells
            .contains(&0)
            .then(|| self.lookup(&cells, row.clone().binary(Binary::Add, Expr::Var(var))))
    }

    pub(super) fn assume(&mut self, node: &Node, test: &Node) -> Option<Value> {
        let (holds, site) = (self.scalar(test), self.site(Cause::Assumption, &node.tokens));
        self.emit(Side::Worlds, Step::Assume(holds, site));
        None
    }

    pub(super) fn checked(&mut self, node: &Node, query: &Node, checked: &Checked) {
        let Checked::Claim(name) = checked else {
            return self.check(node, query, Cause::Requires, false);
        };
        self.check(node, query, Cause::Claim, false);
        if let Some(site) = self.model.sites.last_mut() {
            site.name = name.as_ref().map(ToString::to_string);
            let site = SiteId(self.model.sites.len() - 1);
            self.claim_spans.push((site, At::of(&query.tokens).first));
        }
    }

    /// Adds the Rust that fails the call unless `query` holds.
    pub(super) fn check(&mut self, node: &Node, query: &Node, cause: Cause, assumed: bool) {
        if !self.fallible {
            self.needs_result(node, "this is checked at run time");
        }
        let earlier = self.model.comparisons.len();
        let (rust, holds) = self.condition(query);
        let (sync, site) = (self.sync(Catch::Errors), self.site(cause, &node.tokens));
        for comparison in self.model.comparisons.iter_mut().skip(earlier).filter(|_| !assumed) {
            comparison.check = Some(site);
        }
        self.stmts.push(Stmt::Check { holds, assumed, site });
        let (rt, test) = (&self.rt, self.after(&rust, &sync));
        let site = template::site(self.model, &self.model[site], rt);
        let fail = template::fail(&quote!(#rt::Error::at(#site, ::core::option::Option::None)));
        self.rust.extend(quote!(if !#test { #fail; }));
    }
}
