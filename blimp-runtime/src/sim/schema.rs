//! What a host is told about a model. Values are lists of `i128`, with one for each column.

/// A controller or a program.
#[derive(Debug)]
pub struct Schema {
    /// The name of its module or function.
    pub name: &'static str,
    /// Whether its worlds have probabilities.
    pub is_weighted: bool,
    /// The hidden fields, or the hidden locals at the top level of a program.
    pub hidden: &'static [Column],
    /// The modelled fields.
    pub fields: &'static [Column],
    /// What can be called.
    pub functions: &'static [Function],
}

/// A function that a `Sim` has.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Function {
    /// Whether it is part of a mission, which a row calls only by name.
    pub is_vertex: bool,
    pub name: &'static str,
    pub role: Role,
    /// Its parameters, but for those whose types blimp cannot take apart.
    pub arguments: &'static [(Column, Use)],
    /// One for each scalar of each `observe!`.
    pub readings: &'static [Reading],
    pub result: &'static [Column],
}

/// How a function relates to the belief.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Role {
    Constructor,
    Method,
    Inspector,
    Program,
}

/// Where the value of an argument comes from in a simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// The caller.
    Given,
    /// The true world, or a toss if it says whether there is a reading.
    Reading,
    /// Nowhere: it only goes into readings that have columns of their own.
    Indirect,
}

/// What an `observe!` is given.
#[derive(Debug)]
pub struct Reading {
    /// Its name and its type.
    pub column: Column,
    /// Holds all that the model can give.
    pub range: [i128; 2],
    /// The argument that it is, if it is always the same one.
    pub argument: Option<usize>,
    /// Whether it is a constant, so that the `observe!` is a condition on the world.
    pub is_fixed: bool,
    /// Whether the twin can compute it as the controller does.
    pub is_computable: bool,
    /// The hidden variable that it is, but for noise.
    pub measures: Option<usize>,
}

/// One scalar of a value.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Column {
    pub name: &'static str,
    pub kind: Kind,
    /// The position of the [`Kind::Presence`] of the innermost `Option` that it is in.
    pub within: Option<usize>,
}

/// The type of a [`Column`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// 0 or 1.
    Bool,
    /// An integer between these.
    Int([i128; 2]),
    /// The position of one of these names.
    Enum(&'static [&'static str]),
    /// The bits of a [`Number`](crate::weighted::Number).
    Real,
    /// Whether an `Option` is `Some`.
    Presence,
}
