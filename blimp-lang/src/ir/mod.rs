//! The one intermediate representation, from which everything else is derived.
//!
//! Calls are inlined, constant loops unrolled, and tuples and arrays split, so each [`Variable`]
//! is one integer. [`Expr`]s are total functions on mathematical integers; whatever can fail in
//! Rust is an explicit [`Step::Require`]. A function is a list of [`Stmt`]s, which the controller
//! runs once, around [`Step`]s, which run in each world.

mod chance;
mod expr;
mod interval;
mod mission;
mod obligation;
mod routine;
mod stmt;
mod types;
mod wire;

pub use chance::{
    Arithmetic, Comparison, Draw, Expectation, Odds, Rational, Real, RealType, as_decimal, decimal,
    shown,
};
pub use expr::{Binary, Expr, Unary};
pub use interval::Interval;
pub use mission::{Mission, Next, Place};
pub use obligation::{Claim, Obligation};
pub use routine::{Chance, Flip, Routine};
pub use stmt::{Choice, Cue, Origin, Query, Question, Spec, Step, Stmt};
pub use types::{Column, Enum, IntType, Scalar, Type};
pub use wire::Wire;

use std::ops::Index;
use std::sync::Arc;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident $(=> $list:ident: $item:ty)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub usize);

        $(impl Index<$name> for Model {
            type Output = $item;
            fn index(&self, id: $name) -> &$item {
                &self.$list[id.0]
            }
        })?
    )*};
}

ids! {
    /// A [`Variable`] of a [`Model`].
    Var => variables: Variable;
    /// An [`Enum`] of a [`Model`].
    EnumId => enums: Enum;
    /// A [`Table`] of a [`Model`].
    TableId => tables: Table;
    /// A [`Site`] of a [`Model`].
    SiteId => sites: Site;
    /// A [`Foreign`] table of a [`Model`].
    ForeignId => foreign: Foreign;
    /// The [`Odds`] of a `sample!`.
    OddsId => odds: Odds;
    /// The target of a `break` or a `continue`.
    Label;
    /// A point in the observable code where the estimator is called.
    Point;
}

/// A controller, a program or a `belief!` block.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The name of the module or the function.
    pub name: String,
    /// The name of the struct, if it is a controller.
    pub controller: Option<String>,
    /// The type of its weights, if it is probabilistic.
    pub weight: Option<RealType>,
    /// The tables of probabilities that it draws by.
    pub odds: Vec<Odds>,
    /// The enums that it declares.
    pub enums: Vec<Enum>,
    /// The variables of all its functions.
    pub variables: Vec<Variable>,
    /// The constant tables that it reads with a computed index.
    pub tables: Vec<Table>,
    /// The tables that only the running program can read.
    pub foreign: Vec<Foreign>,
    /// The places that can fail.
    pub sites: Vec<Site>,
    /// The places that rounding may decide.
    pub comparisons: Vec<Comparison>,
    /// The hidden and the modelled fields of a controller.
    pub fields: Vec<Field>,
    /// What can be called from outside.
    pub functions: Vec<Function>,
    /// The invariants of a controller.
    pub invariants: Vec<Spec>,
    /// The graphs that drive a controller.
    pub missions: Vec<Mission>,
    /// What it has as a certified routine or a policy, if it is one.
    pub routine: Option<Routine>,
}

impl Model {
    /// Holds every value of `expr`.
    #[must_use]
    pub fn range_of(&self, expr: &Expr) -> Interval {
        expr.over(self, &|var| self[var].range)
    }

    /// Calls `visit` with every statement, those of specifications too.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        let expectations = self.functions.iter().flat_map(|function| &function.expectations);
        let specs = self
            .functions
            .iter()
            .flat_map(|function| &function.ensures)
            .chain(&self.invariants)
            .chain(expectations.flat_map(|claim| [&claim.post, &claim.limit]));
        let of_spec = |spec: &'a Spec| spec.before.iter().chain(&spec.body);
        let bodies = self.functions.iter().flat_map(|function| &function.body);
        let mut open: Vec<_> = bodies.chain(specs.flat_map(of_spec)).collect();
        while let Some(stmt) = open.pop() {
            visit(stmt);
            open.extend(stmt.bodies().flatten());
            if let Stmt::Invariant(spec) | Stmt::Bound(spec) = stmt {
                open.extend(of_spec(spec));
            }
        }
    }

    /// The variables of all the fields.
    pub fn field_vars(&self) -> impl Iterator<Item = Var> {
        self.fields.iter().flat_map(|field| field.vars.iter().copied())
    }

    /// The variables that make up a world between calls.
    pub fn state(&self) -> impl Iterator<Item = Var> {
        let hidden = self.fields.iter().filter(|field| field.hidden);
        hidden.flat_map(|field| field.vars.iter().copied())
    }
}

/// One integer of the program.
#[derive(Clone, Debug)]
pub struct Variable {
    /// The source text that it stands for.
    pub name: String,
    /// Who can read it.
    pub role: Role,
    /// Its type in the source.
    pub ty: Scalar,
    /// Holds every value that it can take.
    pub range: Interval,
    /// Whether it is assigned more than once in its life.
    pub mutable: bool,
}

/// Who can read a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has a value in each world.
    Hidden,
    /// It models a value of the observable code, and no world reads it.
    Observable,
    /// A copy of an observable value, taken for the worlds to read. It is not changed while a
    /// step that reads it is waiting to be run, which is what lets steps be fused.
    Register,
}

/// A constant array, flattened.
#[derive(Clone, Debug)]
pub struct Table {
    /// The elements. There is at least one.
    pub cells: Arc<[i128]>,
    /// The hull of the elements.
    pub range: Interval,
}

impl Table {
    /// The element at `index`, or the first if there is none.
    #[must_use]
    pub fn at(&self, index: i128) -> i128 {
        let cell = usize::try_from(index).ok().and_then(|i| self.cells.get(i));
        cell.or(self.cells.first()).copied().unwrap_or_default()
    }

    /// Holds the elements at all of `indices`.
    #[must_use]
    pub fn over(&self, indices: Interval) -> Interval {
        if indices.count() > 64 {
            return self.range;
        }
        let cells = (indices.lo..=indices.hi).map(|index| Interval::point(self.at(index)));
        cells.reduce(Interval::hull).unwrap_or(self.range)
    }
}

/// One scalar of each element of an observable table that the macro cannot see into, or whether
/// the element exists. It is 0 where there is no element.
#[derive(Clone, Debug)]
pub struct Foreign {
    /// The source text of the read.
    pub name: String,
    /// Holds every value that it can give.
    pub range: Interval,
}

/// A place in the source that can fail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// How it fails.
    pub cause: Cause,
    /// Its text, shortened.
    pub text: String,
    /// Its line.
    pub line: usize,
    /// The name that the user gave it, if it is a claim.
    pub name: Option<String>,
}

/// How a [`Site`] fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// No world gives the reading, which has this type.
    Reading(Scalar),
    /// An `assume!` holds in no world.
    Assumption,
    /// A `choose!` has no value.
    NoChoice,
    /// No world leaves a loop.
    EndlessLoop,
    /// A value is outside this declared range.
    Range(Interval),
    /// A result does not fit this type.
    Arithmetic(IntType),
    /// A divisor is zero.
    DivisionByZero,
    /// A shift is negative, or as wide as the type.
    Shift,
    /// The bounds of a `clamp` are the wrong way round.
    Clamp,
    /// A `sample!` is from a range that has no value.
    EmptyRange,
    /// An index is out of bounds.
    Index,
    /// The belief outgrows its storage.
    Memory,
    /// A loop does too much work to reach its fixpoint.
    LoopLimit,
    /// A precondition is false.
    Requires,
    /// A `check!`, an invariant or a postcondition is false.
    Claim,
}

/// A field of the controller.
#[derive(Clone, Debug)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: Type,
    /// Whether it is part of a world.
    pub hidden: bool,
    /// Its scalars.
    pub vars: Vec<Var>,
}

/// A parameter or a result.
#[derive(Clone, Debug, Default)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// Its type, if it is modelled.
    pub ty: Option<Type>,
    /// Its scalars; none if it is not modelled.
    pub vars: Vec<Var>,
    /// Whether it is a parameter that is used as a reading.
    pub reading: bool,
}

/// How a function relates to the belief.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// It starts from one empty world and gives a controller.
    Constructor,
    /// It takes `&mut self`.
    Method,
    /// It takes `&self`: whatever it does to the belief is dropped.
    Inspector,
    /// It starts from one empty world and drops its belief at the end.
    Program,
}

impl FunctionKind {
    /// Whether it is called on a controller.
    #[must_use]
    pub fn has_receiver(self) -> bool {
        matches!(self, Self::Method | Self::Inspector)
    }

    /// Whether the state that it ends in is kept.
    #[must_use]
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Constructor | Self::Method)
    }
}

/// A function that can be called from outside the model.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its name.
    pub name: String,
    /// How it relates to the belief.
    pub kind: FunctionKind,
    /// Whether it can return a `blimp::Error`. If not, its only steps are in its queries.
    pub fallible: bool,
    /// Its signature, which is blamed when storage runs out and no `choose!` is at fault.
    pub site: SiteId,
    /// Its parameters, without `self`.
    pub parameters: Vec<Port>,
    /// Its result on success. It is assigned before each [`Stmt::Return`].
    pub result: Port,
    /// Its statements, of which the first check its preconditions.
    pub body: Vec<Stmt>,
    /// How many of those bind its parameters and check its preconditions.
    pub prologue: usize,
    /// Its postconditions.
    pub ensures: Vec<Spec>,
    /// Its claims about expectations.
    pub expectations: Vec<Expectation>,
    /// Each scalar of each `observe!`, in the order of the text.
    pub readings: Vec<Reading>,
    /// Whether it is part of a [`Mission`], and so is called only in that one's order.
    pub is_vertex: bool,
}

/// What an [`Observe`](Stmt::Observe) is given.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The place.
    pub site: SiteId,
    /// Its column in a trace.
    pub name: String,
    /// Where it comes from.
    pub source: Source,
    /// Holds all that the model can give.
    pub range: Interval,
}

/// Where a [`Reading`] comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// It is a constant.
    Fixed,
    /// It is always this scalar of a parameter.
    Parameter(Var),
    /// Anywhere else.
    Computed,
}

impl Function {
    /// The scalars of its modelled parameters, in order.
    pub fn parameter_vars(&self) -> impl Iterator<Item = Var> {
        self.parameters.iter().flat_map(|port| port.vars.iter().copied())
    }
}
