//! Expectations and states as text, in the notation of the pBLIMP paper.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use blimp_lang::ir::{Rational, Role, Scalar, as_decimal, shown};
use num_traits::{One, Signed, Zero};

use super::engine::Engine;
use super::expectation::Claim;
use super::induction::Condition;
use super::path::Path;
use super::terms::Term;
use super::values::integer;
use crate::algebra::{Fraction, Guard, Kind, Point, Poly, Symbol};
use crate::report::values::{Values, name};

/// The most worlds that are shown of a state.
const SHOWN: usize = 8;

fn times(factor: &Rational, rest: &[String]) -> String {
    let number = as_decimal(factor, 12).unwrap_or_else(|| factor.to_string());
    let number = (!factor.is_one() || rest.is_empty()).then_some(number);
    number.iter().chain(rest).cloned().collect::<Vec<_>>().join(" · ")
}

fn sum(parts: Vec<String>) -> String {
    if parts.is_empty() { "0".to_owned() } else { parts.join(" + ").replace("+ -", "- ") }
}

impl Engine<'_> {
    /// What is linear in the probabilities is one `Ex`, for each product of the other symbols.
    fn parts(&self, poly: &Poly) -> Vec<String> {
        let mut groups = BTreeMap::<Vec<Symbol>, Vec<(Option<Symbol>, &Rational)>>::new();
        for (monomial, factor) in poly.terms() {
            let mut others = monomial.symbols().to_vec();
            let chance = others
                .iter()
                .rposition(|symbol| self.algebra.is_chance(*symbol))
                .map(|at| others.remove(at));
            groups.entry(others).or_default().push((chance, factor));
        }
        let named = |symbol: &Symbol| match self.algebra.kind(*symbol) {
            Kind::Chance(_) => format!("Pr({})", self.algebra.name(*symbol)),
            _ => self.algebra.name(*symbol).to_owned(),
        };
        let mut parts = Vec::new();
        for (others, group) in groups {
            let others: Vec<_> = others.iter().map(named).collect();
            let with = |last: String| [&others[..], &[last]].concat();
            let (plain, worlds): (Vec<_>, Vec<_>) =
                group.into_iter().partition(|term| term.0.is_none());
            let worlds: Vec<_> =
                worlds.into_iter().filter_map(|(symbol, factor)| Some((symbol?, factor))).collect();
            parts.extend(plain.iter().map(|term| times(term.1, &others)));
            parts.extend(match &worlds[..] {
                [] => None,
                [(first, factor), ..]
                    if self.algebra.kind(*first) == Kind::Chance(worlds.len())
                        && worlds.iter().all(|term| term.1 == *factor) =>
                {
                    Some(times(factor, &others))
                }
                [(only, factor)] => Some(times(factor, &with(named(only)))),
                _ => {
                    let each = worlds.iter().map(|(symbol, factor)| {
                        times(factor, &[format!("[{}]", self.algebra.name(*symbol))])
                    });
                    Some(times(&Rational::one(), &with(format!("Ex({})", sum(each.collect())))))
                }
            });
        }
        parts
    }

    fn factor(&self, poly: &Poly) -> String {
        let parts = self.parts(poly);
        if parts.len() > 1 { format!("({})", sum(parts)) } else { sum(parts) }
    }

    fn fraction(&self, value: &Fraction) -> String {
        let all: Vec<_> =
            [&value.top].into_iter().chain(&value.below).map(|poly| self.factor(poly)).collect();
        all.join(" / ")
    }

    fn guard(&self, guard: &Guard) -> String {
        let [rising, falling] = [true, false].map(|positive| {
            let terms = guard.written.terms().filter(|term| term.1.is_positive() == positive);
            let terms: Vec<_> = terms
                .map(|(monomial, factor)| Poly::term(monomial.clone(), factor.abs()))
                .collect();
            sum(self.parts(&terms.iter().sum()))
        });
        format!("{falling} {} {rising}", if guard.strict { "<" } else { "≤" })
    }

    fn terms(&self, terms: &[Term]) -> String {
        let each = |term: &Term| {
            let guards = term.guards.iter().map(|guard| format!("[{}] · ", self.guard(guard)));
            guards.collect::<String>() + &self.fraction(&term.value)
        };
        if terms.is_empty() {
            "0".to_owned()
        } else {
            terms.iter().map(each).collect::<Vec<_>>().join("\n  + ")
        }
    }

    /// The observables of `path` that have a name, with the text that `value` gives for each.
    fn observables(
        &self,
        path: &Path,
        value: impl Fn(&Fraction) -> Option<Fraction>,
    ) -> Vec<String> {
        let (values, mut seen) = (Values { model: self.model, module: None }, BTreeSet::new());
        let each = |(var, own): (&blimp_lang::ir::Var, &Fraction)| {
            let name = name(self.model, *var)
                .filter(|name| self.model[*var].role == Role::Observable && seen.insert(*name))?;
            let own = value(own)?;
            let text = match (self.model[*var].ty, own.as_constant()) {
                (Scalar::Real(_), Some(number)) => shown(&number),
                (ty, Some(_)) => values.scalar(ty, integer(&own)?),
                _ => self.fraction(&own),
            };
            (text != name).then(|| format!("{name} = {text}"))
        };
        path.state.values.iter().filter_map(each).collect()
    }

    /// The state that `path` started from at `point`, and its observables now.
    pub fn state_at(&self, path: &Path, point: &Point) -> String {
        let point = self.algebra.completed(point);
        let mut lines = Vec::from_iter(
            Some(self.observables(path, |value| Some(value.at(&point)?.into())).join(", "))
                .filter(|text| !text.is_empty()),
        );
        let guarded = path
            .assumptions()
            .into_iter()
            .flat_map(|guard| guard.written.symbols().collect::<Vec<_>>());
        let symbols: BTreeSet<_> = guarded
            .chain(path.symbols())
            .filter(|symbol| self.algebra.is_chance(*symbol))
            .collect();
        let chances = symbols.iter().filter_map(|symbol| {
            Some((symbol, point.get(symbol).filter(|chance| !chance.is_zero())?))
        });
        lines.extend(chances.take(SHOWN).map(|(symbol, chance)| {
            format!("with probability {}: {}", shown(chance), self.algebra.name(*symbol))
        }));
        lines.iter().map(|line| format!("    {line}\n")).collect()
    }
}

impl Claim<'_> {
    /// The weakest preexpectation from the start and from each bound, beside its limit.
    pub fn conditions(self) -> Result<String, super::Doubt> {
        let model = self.setting.problem.model;
        let bounds = self.picks().into_iter().next().unwrap_or_default();
        let (bounded, mut out) = (!bounds.is_empty(), String::new());
        let mut engine = self.engine(bounds, true);
        for start in self.starts(&mut engine, bounded).0 {
            let Condition { site, sum, limit, .. } = engine.condition(&start, 0);
            let guards =
                start.state.guards.iter().filter(|guard| engine.algebra.plainly(guard).is_none());
            let facts: Vec<_> = engine
                .observables(&start, |value| Some(value.clone()))
                .into_iter()
                .chain(guards.map(|guard| engine.guard(guard)))
                .collect();
            let (place, name, sign) = match site {
                Some(site) => {
                    (format!("the head of the loop with I = {}", model[site].text), "Φ(I)", "≤")
                }
                None => {
                    let sign = [["≥", ">"], ["≤", "<"]][usize::from(self.claim.upper)]
                        [usize::from(self.claim.strict)];
                    (format!("the start of `{}`", model.functions[self.function].name), "wp", sign)
                }
            };
            let given = if facts.is_empty() {
                String::new()
            } else {
                format!(", where {}", facts.join(", "))
            };
            _ = writeln!(
                out,
                "\n// At {place}{given}\n{name}\n  = {}\n  {sign} {}",
                engine.terms(&sum),
                engine.terms(&limit)
            );
        }
        engine.lost.map_or(Ok(out), Err)
    }
}
