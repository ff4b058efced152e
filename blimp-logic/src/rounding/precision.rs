//! How far the device's numbers may be from the exact ones. The manual has the same figures, under
//! "Weights and rounding".

use blimp_lang::ir::{FunctionKind, Model, Rational, RealType, Scalar, Step, Stmt};
use num_traits::{Signed, Zero};

/// The most roundings on the way to a weight that one draw adds, with its reading.
const OPERATIONS_PER_DRAW: u128 = 4;
/// Those that a query adds, besides one for each world.
const OPERATIONS_PER_QUERY: u128 = 4;
/// No engine follows a draw of more values than this.
const MAX_DRAW: u128 = 1 << 17;

/// The rounding of one model.
#[derive(Clone, Debug)]
pub(crate) struct Precision {
    /// The relative error of a weight, or of a sum of weights.
    pub weights: Rational,
    /// The relative error of one operation, in the coarsest type of real number that the model has.
    pub unit: Rational,
    /// The absolute error of one operation, which only `Fixed` numbers have.
    pub quantum: Rational,
}

pub(super) fn ratio(numerator: i128, denominator: i128) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

/// The relative error of one operation.
fn unit(ty: RealType) -> Rational {
    match ty {
        RealType::F32 => ratio(6, 10_i128.pow(8)),
        RealType::F64 => ratio(12, 10_i128.pow(17)),
        RealType::Fixed => ratio(1, 10_i128.pow(9)),
    }
}

/// The relative error that a filter is taken to stay within, however long it runs.
fn long_run(ty: RealType) -> Rational {
    match ty {
        RealType::F32 => ratio(1, 10_i128.pow(4)),
        RealType::F64 => ratio(1, 10_i128.pow(9)),
        RealType::Fixed => ratio(1, 10_i128.pow(6)),
    }
}

/// Whether each type of real number holds `value` exactly.
pub(super) fn is_representable(value: &Rational) -> bool {
    let scaled = value * ratio(1 << 20, 1);
    scaled.is_integer() && Rational::from_integer(value.numer().abs()) <= ratio(1 << 24, 1)
}

/// How many values each draw of `model` has.
fn draws(model: &Model) -> Vec<u128> {
    let mut counts = Vec::new();
    model.walk(&mut |stmt| {
        if let Stmt::Worlds(step) = stmt {
            step.walk(&mut |step| {
                if let Step::Choose(choice) = step {
                    counts.push(model[choice.var].range.count().min(MAX_DRAW));
                }
            });
        }
    });
    counts
}

/// Whether a run can change its weights any number of times.
fn reweighs_for_ever(model: &Model) -> bool {
    let reweighs = |stmt: &Stmt| match stmt {
        Stmt::Worlds(step) => step.any(|step| matches!(step, Step::Choose(_))),
        _ => false,
    };
    let loops = |stmt: &Stmt| matches!(stmt, Stmt::Loop(_, body) if Stmt::any(body, reweighs));
    model.functions.iter().any(|function| {
        let is_repeated = function.kind == FunctionKind::Method;
        is_repeated && Stmt::any(&function.body, reweighs) || Stmt::any(&function.body, loops)
    })
}

impl Precision {
    pub(super) fn of(model: &Model) -> Self {
        let weight = model.weight.unwrap_or_default();
        let after = |operations: u128| ratio(2 * operations as i128, 1) * unit(weight);

        let draws = draws(model);
        let widest = draws.iter().copied().max().unwrap_or(1);
        let mut weights = long_run(weight).max(after(widest));
        if !reweighs_for_ever(model) {
            // Each addition joins two ways through the draws, so there are fewer additions than ways.
            let ways = draws.iter().fold(1, |ways: u128, count| (ways * count).min(1 << 64));
            let others = OPERATIONS_PER_DRAW * draws.len() as u128 + OPERATIONS_PER_QUERY;
            weights = weights.min(after(ways + others));
        }

        let mut precision = Self { weights, unit: Rational::zero(), quantum: Rational::zero() };
        precision.include(weight);
        for variable in &model.variables {
            if let Scalar::Real(ty) = variable.ty {
                precision.include(ty);
            }
        }
        precision
    }

    /// Makes room for the rounding of numbers of type `ty`.
    fn include(&mut self, ty: RealType) {
        self.unit = self.unit.clone().max(unit(ty));
        if ty == RealType::Fixed {
            self.quantum = ratio(1, 10_i128.pow(9));
        }
    }

    /// The relative error that a query adds to that of the weights: by a sum, a division and casts.
    pub(super) fn answer(&self) -> Rational {
        &self.unit * ratio(4, 1)
    }

    /// The relative error of a probability.
    pub fn probability(&self) -> Rational {
        &self.weights + self.answer()
    }
}
