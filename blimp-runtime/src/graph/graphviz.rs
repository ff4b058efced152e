//! A graph in the DOT language of Graphviz.

use core::fmt::{self, Display, Write};

/// How a vertex is drawn.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Shape {
    Action,
    Condition,
    Jump,
    End,
    Subgraph,
}

/// Writes one graph.
pub struct Graphviz<W>(W);

/// Writes within a quoted string.
struct Escaping<'a, W>(&'a mut W);

impl<W: Write> Write for Escaping<'_, W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(self.0, "\\{c}"),
            '&' => self.0.write_str("&amp;"),
            '\n' => self.0.write_str("\\n"),
            _ => self.0.write_char(if c.is_control() { ' ' } else { c }),
        })
    }
}

#[allow(clippy::missing_errors_doc)]
impl<W: Write> Graphviz<W> {
    /// Starts it.
    pub fn new(mut out: W) -> Result<Self, fmt::Error> {
        out.write_str("digraph {\n").map(|()| Self(out))
    }

    /// Adds the vertex at this position. An entry has a heavy outline.
    pub fn vertex(
        &mut self,
        at: usize,
        shape: Shape,
        is_entry: bool,
        text: impl Display,
    ) -> fmt::Result {
        let shape = match shape {
            Shape::Action => "box",
            Shape::Condition => "hexagon",
            Shape::Jump => "ellipse",
            Shape::End => "doublecircle",
            Shape::Subgraph => "box3d",
        };
        write!(self.0, "  v{at} [shape={shape}, {}", if is_entry { "penwidth=3, " } else { "" })?;
        self.label(text)
    }

    /// Adds an edge.
    pub fn edge(&mut self, from: usize, to: usize, text: impl Display) -> fmt::Result {
        write!(self.0, "  v{from} -> v{to} [")?;
        self.label(text)
    }

    fn label(&mut self, text: impl Display) -> fmt::Result {
        self.0.write_str("label=\"")?;
        write!(Escaping(&mut self.0), "{text}")?;
        self.0.write_str("\"];\n")
    }

    /// Ends it.
    pub fn finish(mut self) -> fmt::Result {
        self.0.write_str("}\n")
    }
}
