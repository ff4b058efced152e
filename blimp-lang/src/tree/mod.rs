//! A function as a tree, with names resolved, sugar removed and calls inlined.
//!
//! It has a node for each piece of Rust that blimp gives a meaning to, and [`Kind::Rust`] for all
//! the rest, so that a hidden value is followed wherever it goes.

mod unify;
mod walk;

pub(crate) use unify::{Float, Term, Ty, Types};

use std::cell::Cell;
use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};

use crate::diagnostics::At;
use crate::ir::{Interval, Rational, Type};
use crate::syntax::constants::Constant;
use crate::syntax::operators::Op;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LocalId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LabelId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FieldId(pub usize);

/// What a place expression starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Root {
    Local(LocalId),
    Field(FieldId),
}

/// Where and how a value became hidden.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub at: At,
    /// The variable that became hidden there, or `None` for a `choose!` or a `sample!`.
    pub root: Option<Root>,
}

/// A field of the controller.
pub(crate) struct Field {
    pub name: Ident,
    pub syntax: syn::Type,
    /// Its `#[cfg]` attributes.
    pub conditions: TokenStream,
    pub at: At,
    /// Its type, if it is hidden or modelled.
    pub ty: Option<Type>,
    pub hidden: bool,
    pub range: Option<Interval>,
    pub restored: Restored,
}

impl Field {
    /// Whether it is observable, and the IR has its value.
    pub fn is_modelled(&self) -> bool {
        !self.hidden && self.ty.is_some()
    }
}

/// Whether a field is put back when a call fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Restored {
    Always,
    /// If it is made of primitives, which rustc decides: its type may be an alias.
    IfPlain,
    Never,
}

pub(crate) struct Local {
    pub name: Ident,
    pub ty: Ty,
    pub mutable: bool,
    pub range: Option<Interval>,
    pub hidden: Cell<Option<At>>,
    /// Whether only patterns show its type. They look through references, so it may be a `&mut`.
    pub may_be_reference: bool,
}

pub(crate) struct Label {
    pub lifetime: syn::Lifetime,
    /// Set when worlds may leave it at different times, which puts all of it under a hidden condition.
    pub hidden: Cell<Option<Source>>,
    /// Set when it may be left with a hidden value.
    pub value: Cell<Option<Source>>,
}

/// A hidden condition that code is under.
#[derive(Clone, Copy)]
pub(crate) struct Condition {
    pub source: Source,
    /// Locals and labels from these on are declared under it.
    pub first: (LocalId, LabelId),
}

pub(crate) struct Function {
    pub locals: Vec<Local>,
    pub labels: Vec<Label>,
    pub types: Types,
    pub parameters: Vec<Pattern>,
    pub requires: Vec<Claim>,
    pub body: Node,
    pub ensures: Vec<Claim>,
    /// What `result` names.
    pub result: LocalId,
    /// The parameters and the top-level locals of a program, in the order of the source.
    pub top_level: Vec<LocalId>,
}

pub(crate) struct Claim {
    pub name: Option<Ident>,
    pub query: Node,
}

pub(crate) struct Node {
    pub kind: Kind,
    /// What the user wrote.
    pub tokens: TokenStream,
    /// The function that it was written in, which may be an inlined helper.
    pub written_in: Rc<Ident>,
    pub ty: Ty,
    /// Set if its value is hidden.
    pub hidden: Cell<Option<Source>>,
    /// The innermost hidden condition that it is under.
    pub under: Cell<Option<Condition>>,
    /// Locals and labels from these on are declared within it.
    pub first: (LocalId, LabelId),
}

pub(crate) enum Kind {
    /// An integer literal, whose type is inferred.
    Int(i128),
    Const(Constant),
    /// A float literal or const, in a probabilistic model.
    Real(Rational),
    Variable(Root),
    /// A path that the macro cannot see behind: an outside const, or a capture of `belief!`.
    Outside {
        constant: bool,
    },
    Op(Op, Spelling, Vec<Node>),
    /// `(lo..hi).contains(&value)`.
    Contains(Box<Bounds>, Box<Node>),
    /// `collection.contains(&value)`, for an array or a range that is not written out.
    Has(Box<Node>, Box<Node>),
    Len(Box<Node>),
    Tuple(Vec<Node>),
    Array(Vec<Node>),
    Repeat(Box<Node>, TokenStream, Option<usize>),
    Option(Option<Box<Node>>),
    Index(Box<Node>, Box<Node>),
    Member(Box<Node>, syn::Member),
    Assign(Box<Node>, Option<(Op, syn::BinOp)>, Box<Node>),
    Block(Block),
    If(Box<[Node; 3]>),
    Match(Box<Node>, Vec<Arm>),
    Labelled(LabelId, Box<Node>),
    Loop(Box<Loop>),
    Exit(Exit),
    Return(Outcome, Box<Node>),
    /// `value?`, the type that `value` must have if it is needed, and the `Result` types of the
    /// inlined helpers that its error passes through.
    Try(Box<Node>, Option<TokenStream>, Vec<TokenStream>),
    /// `Ok(Self { .. })` as the result of a constructor.
    Construct(Vec<(FieldId, Node)>),
    Call(Box<Call>),
    Choose(Box<Choose>),
    Assume(Box<Node>),
    Observe(Box<Node>, Box<Node>),
    Infer(Box<Node>),
    Check(Box<Node>, Checked),
    Query(Asked, Box<Node>),
    /// A variable in the second world of an `every_pair`.
    Twin(Box<Node>),
    Exists(LocalId, Box<Node>),
    Old(Box<Node>),
    /// A whole `#[ensures]` about expectations.
    Expected(Vec<Expected>),
    /// A whole `#[bound]`.
    Bound(Box<Node>),
    Rust(Rust),
}

/// How an operation was written.
pub(crate) enum Spelling {
    Prefix(syn::UnOp),
    Infix(syn::BinOp),
    Method(Ident),
    Function(TokenStream),
    Cast(TokenStream),
}

pub(crate) struct Bounds {
    pub lo: Option<Node>,
    pub hi: Option<Node>,
    pub limits: syn::RangeLimits,
}

impl Bounds {
    pub fn ends(&self) -> impl Iterator<Item = &Node> {
        self.lo.iter().chain(&self.hi)
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.limits, syn::RangeLimits::Closed(_))
    }
}

pub(crate) struct Block {
    pub unsafety: Option<syn::Token![unsafe]>,
    pub statements: Vec<Statement>,
    pub tail: Option<Box<Node>>,
}

pub(crate) enum Statement {
    Let(Box<Let>),
    Do(Node),
    Item(TokenStream),
}

pub(crate) struct Let {
    pub attrs: Vec<syn::Attribute>,
    pub pattern: Pattern,
    /// The declared type.
    pub ty: Option<TokenStream>,
    pub init: Option<Node>,
    pub otherwise: Option<Node>,
    pub tokens: TokenStream,
}

pub(crate) struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Node>,
    pub body: Node,
}

pub(crate) struct Loop {
    pub label: LabelId,
    /// What a `for` runs over. `loop` and `while` have none.
    pub over: Option<(Pattern, Sequence)>,
    /// Its invariants, and then its bounds.
    pub invariants: Vec<Claim>,
    pub body: Node,
}

pub(crate) enum Sequence {
    /// `lo..hi`, perhaps with `.step_by(n)` and then `.rev()`.
    Range { bounds: Box<Bounds>, step: Option<usize>, reversed: bool },
    /// An array, or any other iterator.
    Items(Node),
}

pub(crate) struct Exit {
    pub label: LabelId,
    pub continues: bool,
    pub value: Option<Box<Node>>,
    /// Whether the discipline forbids it under a hidden condition. It does not forbid the exit
    /// of a `while`, or any exit within a helper.
    pub policed: bool,
}

/// What a returned expression is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The result of a function that cannot fail.
    Plain,
    /// The payload of `Ok`.
    Ok,
    /// A whole `Err(..)`.
    Err,
    /// A `Result` from ordinary Rust.
    Either,
}

/// A call of a helper function or of a method of the controller, with its body.
pub(crate) struct Call {
    /// Whether it is of a method of the controller, in a vertex of a mission.
    pub is_action: bool,
    pub callee: Callee,
    /// A `let` for each parameter.
    pub arguments: Vec<Let>,
    pub body: Node,
    /// Whether the callee returns a `Result`.
    pub fallible: bool,
    /// Whether the call is followed by `?`. Its value is then the payload of `Ok`.
    pub unwrapped: bool,
    /// The `Result` types of the inlined helpers around it.
    pub results: Vec<TokenStream>,
    pub generic: bool,
    /// The declared type of the value.
    pub output: Option<TokenStream>,
}

pub(crate) enum Callee {
    Function(TokenStream),
    /// `self.method(..)`.
    Own(TokenStream),
    /// A method of an enum, if the first argument turns out to be that enum.
    Enum(Ident, Type),
}

pub(crate) struct Choose {
    pub options: Options,
    pub filter: Option<(Pattern, Node)>,
    /// How likely each option is, if it is a `sample!`.
    pub chances: Option<Chances>,
}

pub(crate) enum Chances {
    Even,
    /// A probability for each option, in one row or in several.
    Rows(Vec<Rational>),
}

/// See [`Comparison`](crate::syntax::expected::Comparison).
pub(crate) struct Expected {
    pub post: Node,
    pub limit: Node,
    pub upper: &'static [bool],
    pub strict: bool,
}

pub(crate) enum Options {
    Range(Bounds),
    Array(Node),
    /// Every value of its type.
    All,
    /// The positions in a row of this length, which is picked by indices into arrays of these lengths.
    Row(Vec<(Node, usize)>, usize),
}

/// What a `Check` stands for.
pub(crate) enum Checked {
    Claim(Option<Ident>),
    /// The precondition of an inlined method.
    Requires,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asked {
    Known,
    Possible,
    Min,
    Max,
    Probability,
    Mean,
    MostLikely,
    EveryPair,
}

/// Ordinary Rust, which is kept as it is and has no model.
pub(crate) struct Rust {
    pub effect: Effect,
    pub children: Vec<Node>,
    /// Its tokens, with a hole for each child. `None` if it is printed as it was written, and
    /// the children are there only to be checked.
    pub template: Option<TokenStream>,
    /// Set if it may return or break.
    pub exits: Option<Exits>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    /// None: a literal, a dereference, a struct or a variant.
    Pure,
    Borrow {
        mutable: bool,
    },
    Call,
    /// A real call of one of the controller's `&self` methods.
    Reentry,
    /// Code of a helper that would mean something else in its caller.
    Unportable,
    /// A call that may change its first child.
    Mutation,
    Closure,
    /// A macro that only reads its arguments.
    Format,
    /// A macro that only reads its arguments, and may return an error.
    Bail,
    /// A macro or a `#[cfg]` statement: it may change what it names, return or break.
    Anything,
}

impl Effect {
    /// Whether it may run its operands in any way, or not at all.
    pub fn is_macro(self) -> bool {
        matches!(self, Self::Format | Self::Bail | Self::Anything)
    }
}

/// The ways out of some ordinary Rust that the tree has no nodes for.
#[derive(Default)]
pub(crate) struct Exits {
    /// Whether only a macro's own definition says when they are taken.
    pub is_guess: bool,
    /// Whether it can neither return success nor break.
    pub only_fails: bool,
    /// An expression for whether it can return `Ok` and whether it can fall through, if a test
    /// can expand the macro too.
    pub probe: Option<TokenStream>,
}

pub(crate) struct Pattern {
    pub kind: PatternKind,
    pub tokens: TokenStream,
    pub ty: Ty,
}

pub(crate) enum PatternKind {
    Wild,
    Bind(LocalId, Option<Box<Pattern>>),
    Value(Node),
    Range(Box<Bounds>),
    Or(Vec<Pattern>),
    /// The elements of a tuple or an array, and where among them `..` stands.
    List {
        items: Vec<Pattern>,
        rest: Option<usize>,
        tuple: bool,
    },
    Option(Option<Box<Pattern>>),
    /// Any other pattern, and whether it borrows what it matches.
    Rust {
        parts: Vec<Pattern>,
        borrows: bool,
    },
}
