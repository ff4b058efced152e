//! Sums the runs that end within some rounds. That is exact once all have ended. Until then the
//! rest can add no more, and no less, than their chance times the ends of what is averaged.

use std::collections::HashMap;

use blimp_lang::ir::{
    Arithmetic, Expr, Interval, Model, Question, Rational, Real, Spec, Step, Stmt, Var,
};
use num_traits::{One, Signed, Zero};

use super::engine::{Engine, Mode};
use super::path::Path;
use super::terms::Term;
use crate::algebra::{Fraction, Guard};

/// The runs from one state.
pub(super) struct Unrolling {
    /// What is known at the start.
    pub given: Vec<Guard>,
    /// How many of the guards of each path are from there.
    pub known: usize,
    pub limit: Vec<Term>,
    /// Each path that has ended, and the number that it ends with.
    pub ended: Vec<(Path, Fraction)>,
    pub running: Vec<Path>,
}

impl Unrolling {
    /// From `start`, which is at a cut.
    pub fn new(engine: &mut Engine, start: &Path) -> Self {
        engine.mode = Mode::Expectation;
        let start = Path { scale: Rational::one(), own_scale: Rational::one(), ..start.clone() };
        let ((limit, _, onward), known) = (engine.at_cut(&start), start.state.guards.len());
        let limit = engine.numbers(limit, known);
        Self { given: start.assumptions(), known, limit, ended: Vec::new(), running: vec![onward] }
    }

    /// Takes each path one round further, and returns those that have come to a bound.
    pub fn step(&mut self, engine: &mut Engine) -> Vec<Path> {
        let mut arrivals = engine.advance(std::mem::take(&mut self.running));
        arrivals.heads.retain(|path| !engine.is_at_rest(path));
        self.running = arrivals.heads;
        self.ended.extend(arrivals.numbers);
        arrivals.cuts
    }

    /// The expectation, if each run that has not ended were to end with `rest`.
    pub fn terms(&self, rest: &Rational) -> Vec<Term> {
        let rest = Fraction::from(rest.clone());
        let running = self.running.iter().filter(|_| !rest.top.is_zero()).map(|path| (path, &rest));
        let all = self.ended.iter().map(|(path, number)| (path, number)).chain(running);
        all.map(|(path, number)| Term::of(path, number, self.known)).collect()
    }
}

impl Engine<'_> {
    /// What `path` yields, with its weight.
    pub fn numbers(&mut self, path: Path, known: usize) -> Vec<Term> {
        self.advance(vec![path])
            .numbers
            .iter()
            .map(|(path, number)| Term::of(path, number, known))
            .collect()
    }
}

/// The least and the greatest value of a number, if its form shows them.
pub(super) fn ends(model: &Model, number: &Spec) -> Option<[Rational; 2]> {
    type Ends = Option<[Rational; 2]>;
    let whole =
        |range: Interval| Some([range.lo, range.hi].map(|end| Rational::from_integer(end.into())));
    let hull =
        |values: Vec<Rational>| Some([values.iter().min()?.clone(), values.iter().max()?.clone()]);
    let (mut known, mut loops) = (HashMap::<Var, Ends>::new(), false);
    let of = |known: &HashMap<Var, Ends>, value: &Expr| match value {
        Expr::Var(var) => known.get(var).cloned().flatten(),
        _ => None,
    };
    for stmt in number.before.iter().chain(&number.body) {
        stmt.walk(&mut |stmt| {
            let (var, ends) = match stmt {
                Stmt::Query(query)
                    if matches!(query.question, Question::Probability | Question::Mean) =>
                {
                    (query.result, whole(model.range_of(&query.value)))
                }
                Stmt::Real(var, Real::Const(value)) => (*var, hull(vec![value.clone()])),
                Stmt::Real(var, Real::Of(value)) => (*var, whole(model.range_of(value))),
                Stmt::Real(var, Real::Apply(op, [a, b])) => {
                    let corners = of(&known, a).zip(of(&known, b)).and_then(|(a, b)| {
                        let divides =
                            *op != Arithmetic::Div || b[0].is_positive() || b[1].is_negative();
                        a.iter()
                            .flat_map(|a| b.iter().map(|b| op.apply(a, b).filter(|_| divides)))
                            .collect()
                    });
                    (*var, corners.and_then(hull))
                }
                Stmt::Local(Step::Set(var, value)) => (*var, of(&known, value)),
                Stmt::Havoc(var, _) => (*var, None),
                _ => return loops |= matches!(stmt, Stmt::Loop(..)),
            };
            let joined =
                known.remove(&var).map_or(ends.clone(), |earlier| hull([earlier?, ends?].concat()));
            known.insert(var, joined);
        });
    }
    // A run that never ends counts as 0.
    hull([&of(&known, &number.holds).filter(|_| !loops)?[..], &[Rational::zero()]].concat())
}
