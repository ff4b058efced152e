//! The values of consts that the macro could not evaluate, as rustc computed them.

use std::cell::Cell;
use std::collections::BTreeMap;

use blimp_lang::ir::{ForeignId, Model, Rational, Scalar, Var, decimal};
use blimp_runtime::generated::{Indices, Reader};

use crate::reference::reals;

/// The most elements of a table that a proof reads.
const CELLS: usize = 1 << 18;

/// What a model reads from outside.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    values: BTreeMap<usize, i128>,
    tables: BTreeMap<usize, Reader>,
}

impl Constants {
    /// The value of each variable that holds a const, and a reader for each const table.
    #[must_use]
    pub fn new(values: &[(usize, i128)], tables: &[(usize, Reader)]) -> Self {
        Self { values: values.iter().copied().collect(), tables: tables.iter().copied().collect() }
    }

    /// The same, without those that are `None`. A proof takes them to be anything, each time.
    #[must_use]
    pub fn of_known(values: &[Option<(usize, i128)>], tables: &[Option<(usize, Reader)>]) -> Self {
        let values: Vec<_> = values.iter().flatten().copied().collect();
        let tables: Vec<_> = tables.iter().flatten().copied().collect();
        Self::new(&values, &tables)
    }

    /// Those of a routine.
    #[must_use]
    pub fn of(source: &blimp_runtime::Source) -> Self {
        let mut constants = Self::default();
        (source.constants)(&mut |values, tables| constants = Self::of_known(values, tables));
        constants
    }

    pub(crate) fn value(&self, var: Var) -> Option<i128> {
        self.values.get(&var.0).copied()
    }

    /// Turns the bits of each real number into what stands for it. A float is the shortest decimal
    /// that gives it, which is how it was written. One that is not finite is left unknown.
    pub(crate) fn read_reals(&mut self, model: &Model) {
        self.values.retain(|var, value| {
            let is_real = matches!(model[Var(*var)].ty, Scalar::Real(_));
            !is_real || real(*value).map(|number| *value = reals::handle(&number)).is_some()
        });
    }

    pub(crate) fn has(&self, table: ForeignId) -> bool {
        self.tables.contains_key(&table.0)
    }

    pub(crate) fn element(&self, table: ForeignId, indices: &[i128]) -> Option<i128> {
        let at: Vec<_> =
            indices.iter().map(|index| usize::try_from(*index).ok()).collect::<Option<_>>()?;
        self.tables.get(&table.0)?(&Indices { at: &at, used: Cell::new(0) })
    }

    /// The contents of a table, unless it is no const or is too large.
    pub(crate) fn cells(&self, table: ForeignId, dimensions: usize) -> Option<Cells> {
        let (reader, mut left) = (*self.tables.get(&table.0)?, CELLS);
        Cells::read(reader, dimensions, &[], &mut left).filter(|_| left > 0)
    }
}

/// The number with these bits, which are below the position of its type among `f32`, `f64` and `Fixed`.
fn real(bits: i128) -> Option<Rational> {
    match bits >> 64 {
        0 => decimal(&format!("{:e}", f32::from_bits(bits as u32))),
        1 => decimal(&format!("{:e}", f64::from_bits(bits as u64))),
        _ => Some(Rational::new((bits as i64).into(), (1_i64 << 32).into())),
    }
}

/// The contents of a table. Its rows may differ in length.
pub(crate) enum Cells {
    One(i128),
    Row(Vec<Cells>),
}

impl Cells {
    /// The part at `at`, if there is one.
    fn read(reader: Reader, dimensions: usize, at: &[usize], left: &mut usize) -> Option<Self> {
        *left = left.checked_sub(1)?;
        let indices = Indices { at, used: Cell::new(0) };
        let first = reader(&indices);
        if at.len() == dimensions {
            return first.map(Self::One);
        } else if first.is_none() && indices.used.get() <= at.len() {
            return None;
        }
        let part = |index| Self::read(reader, dimensions, &[at, &[index]].concat(), left);
        Some(Self::Row((0..).map_while(part).collect()))
    }
}
