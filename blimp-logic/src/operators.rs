//! Samples of each operator, for testing that both provers give it the value that the IR defines.

use std::time::{Duration, Instant};

use blimp_lang::ir::{Binary, Expr, IntType, Interval, Model, Role, Scalar, Unary, Var, Variable};

use crate::constants::Constants;

const RANGES: [Interval; 5] = [
    Interval::new(-9, 6),
    Interval::new(0, 5),
    Interval::BOOL,
    Interval::new(-4, -1),
    Interval::new(61, 65),
];

/// Each operator, on two variables of each two ranges.
pub(crate) fn each(mut test: impl FnMut(&Model, &Expr, &dyn Fn(i128, i128) -> i128)) {
    use Binary::*;
    let ops = [
        Add, Sub, Mul, MulLow, Pow, PowLow, Div, Rem, DivEuclid, RemEuclid, And, Or, Xor, Shl, Shr,
        Min, Max, Eq, Le,
    ];
    for ranges in RANGES.into_iter().flat_map(|a| RANGES.map(|b| [a, b])) {
        let variable = |range| Variable {
            name: "v".to_owned(),
            role: Role::Hidden,
            ty: Scalar::Int(IntType::I32),
            range,
            mutable: false,
        };
        let (model, [a, b]) = (
            Model { variables: ranges.map(variable).into(), ..Model::default() },
            [0, 1].map(|at| Expr::Var(Var(at))),
        );
        ops.into_iter()
            .for_each(|op| test(&model, &a.clone().binary(op, b.clone()), &|a, b| op.apply(a, b)));
        for op in [
            Unary::Not,
            Unary::CountOnes,
            Unary::Wrap(IntType::U8),
            Unary::Wrap(IntType::I8),
            Unary::Wrap(IntType::U64),
        ] {
            test(&model, &a.clone().binary(Mul, b.clone()).unary(op), &|a, b| op.apply(a * b));
        }
    }
}

pub(crate) fn operands(model: &Model) -> impl Iterator<Item = [i128; 2]> {
    let [a, b] = [0, 1].map(|at| model[Var(at)].range);
    (a.lo..=a.hi).flat_map(move |a| (b.lo..=b.hi).map(move |b| [a, b]))
}

pub(crate) fn problem<'a>(model: &'a Model, constants: &'a Constants) -> crate::ehl::Problem<'a> {
    crate::ehl::Problem {
        model,
        constants,
        memory: 1 << 30,
        deadline: Instant::now() + Duration::from_secs(600),
    }
}
