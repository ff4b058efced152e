//! A graph as text, and as a picture.

use core::fmt::{self, Display, Formatter};

use blimp_runtime::graph::{Graphviz, Shape};

use crate::graph::{Call, Content, Graph, Value, ValueKind, Vertex};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // No string that was read has both marks.
        let mark = match self.kind {
            ValueKind::Text if self.text.contains('"') => "%",
            ValueKind::Text => "\"",
            ValueKind::Number | ValueKind::Word => "",
        };
        write!(f, "{mark}{}{mark}", self.text)
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}(", self.name)?;
        for (at, argument) in self.arguments.iter().enumerate() {
            write!(f, "{}{argument}", if at == 0 { "" } else { ", " })?;
        }
        f.write_str(")")
    }
}

impl Display for Vertex {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "V({}, ", self.label.number)?;
        match &self.content {
            Content::Do(action, next) => write!(f, "do {action} then {})", next.number),
            Content::DoUntil(action, condition, next) => {
                write!(f, "do {action} until {condition} then {})", next.number)
            }
            Content::If(condition, [yes, no]) => {
                write!(f, "if {condition} then {} else {})", yes.number, no.number)
            }
            Content::Goto(next) => write!(f, "goto {})", next.number),
            Content::End => f.write_str("end)"),
        }
    }
}

impl Display for Graph {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("P(")?;
        for (at, vertex) in self.vertices.iter().enumerate() {
            write!(f, "{vertex}{}\n  ", if at == 0 { "," } else { "::" })?;
        }
        f.write_str("nil)\n")
    }
}

struct Picture<'a>(&'a Graph);

impl Display for Picture<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut picture = Graphviz::new(f)?;
        for (at, vertex) in self.0.vertices.iter().enumerate() {
            let mut draw = |shape, text: fmt::Arguments| {
                picture.vertex(at, shape, at == 0, format_args!("{}\n{text}", vertex.label.number))
            };
            let edges: &[&str] = match &vertex.content {
                Content::Do(action, _) => {
                    draw(Shape::Action, format_args!("do {action}")).map(|()| &[""][..])
                }
                Content::DoUntil(action, condition, _) => {
                    draw(Shape::Action, format_args!("do {action}\nuntil {condition}"))
                        .map(|()| &["true", "false"][..])
                }
                Content::If(condition, _) => draw(Shape::Condition, format_args!("if {condition}"))
                    .map(|()| &["true", "false"][..]),
                Content::Goto(_) => draw(Shape::Jump, format_args!("goto")).map(|()| &[""][..]),
                Content::End => draw(Shape::End, format_args!("end")).map(|()| &[][..]),
            }?;
            let targets =
                vertex.targets().iter().filter_map(|label| self.0.position(label)).chain([at]);
            targets.zip(edges).try_for_each(|(to, text)| picture.edge(at, to, text))?;
        }
        picture.finish()
    }
}

impl Graph {
    /// A picture of it, in the DOT language of Graphviz.
    #[must_use]
    pub fn graphviz(&self) -> impl Display {
        Picture(self)
    }
}
