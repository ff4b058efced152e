//! A graph that has passed the statics.

use alloc::boxed::Box;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::str::FromStr;

use blimp_runtime::graph::{Flaw, Outline, check};
use hashbrown::HashMap;

use crate::error::{Error, Position, ProblemKind};
use crate::{lexer, parser};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label {
    pub number: i64,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueKind {
    Number,
    Text,
    Word,
}

/// An argument, as it was written, so that a number keeps all its digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub(crate) kind: ValueKind,
    pub(crate) text: Box<str>,
    pub(crate) position: Position,
}

/// An action or a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Call {
    pub name: Box<str>,
    pub position: Position,
    pub arguments: Box<[Value]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Do(Call, Label),
    DoUntil(Call, Call, Label),
    If(Call, [Label; 2]),
    Goto(Label),
    End,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Vertex {
    pub label: Label,
    pub content: Content,
}

impl Vertex {
    pub fn targets(&self) -> &[Label] {
        match &self.content {
            Content::Do(_, next) | Content::DoUntil(_, _, next) | Content::Goto(next) => {
                core::slice::from_ref(next)
            }
            Content::If(_, both) => both,
            Content::End => &[],
        }
    }
}

/// An instruction graph in which each label is defined once, and each vertex can be reached from
/// the first. `parse` reads one, and it prints in the same format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    pub(crate) vertices: Vec<Vertex>,
    positions: HashMap<i64, usize>,
}

impl Graph {
    /// The most bytes of text that are read.
    pub const MAX_BYTES: usize = lexer::LONGEST;

    /// Reads the contents of a file, in UTF-8 or UTF-16.
    ///
    /// # Errors
    /// If it is not in the format, or the graph is not well formed.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        lexer::decode(bytes)?.parse()
    }

    /// How many vertices it has.
    #[must_use]
    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    pub(crate) fn position(&self, label: &Label) -> Option<usize> {
        self.positions.get(&label.number).copied()
    }
}

#[doc(hidden)]
impl Outline for Graph {
    fn first(&self, vertex: usize) -> usize {
        self.vertices.get(vertex).and_then(|own| self.position(&own.label)).unwrap_or(vertex)
    }

    fn is_entry(&self, vertex: usize) -> bool {
        vertex == 0
    }

    fn targets(&self, vertex: usize) -> impl Iterator<Item = Option<usize>> {
        self.vertices
            .get(vertex)
            .into_iter()
            .flat_map(Vertex::targets)
            .map(|label| self.position(label))
    }
}

impl FromStr for Graph {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        lexer::within_limit(text.len())?;
        let vertices = parser::parse(text)?;
        let positions =
            vertices.iter().enumerate().rev().map(|(at, own)| (own.label.number, at)).collect();
        let (graph, mut error) = (Self { vertices, positions }, Error::none());
        check(&graph, &mut vec![0; graph.vertices.len()], |at, flaw| {
            let label = |at: usize| graph.vertices[at].label;
            let Label { number, position } = label(at);
            match flaw {
                Flaw::Duplicate(first) => {
                    error.add(ProblemKind::Duplicate, position, Some(number), || {
                        format!(
                            "vertex {number} is defined already, on line {}",
                            label(first).position.line
                        )
                    })
                }
                Flaw::Undefined(edge) => {
                    let target = graph.vertices[at].targets()[edge];
                    error.add(ProblemKind::Undefined, target.position, Some(number), || {
                        format!("vertex {} is not defined", target.number)
                    });
                }
                Flaw::Unreachable => {
                    error.add(ProblemKind::Unreachable, position, Some(number), || {
                        format!(
                            "vertex {number} cannot be reached from the start, which is vertex {}",
                            label(0).number
                        )
                    })
                }
            }
        });
        error.or(graph)
    }
}
