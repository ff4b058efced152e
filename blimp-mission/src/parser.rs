//! The grammar, which has no nesting: `P(vertex, vertex :: vertex :: nil)`.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::error::{Error, quoted};
use crate::graph::{Call, Content, Label, Value, ValueKind, Vertex};
use crate::lexer::{Kind, Lexer, Token};

/// The most arguments of an action or a condition.
const ARGUMENTS: usize = 256;

struct Parser<'a> {
    lexer: Lexer<'a>,
    ahead: Token<'a>,
    vertex: Option<i64>,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Token<'a> {
        core::mem::replace(&mut self.ahead, self.lexer.next())
    }

    fn error(&self, message: String) -> Error {
        Error::syntax(self.ahead.position, self.vertex, message)
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let Token { kind, text, .. } = self.ahead;
        self.error(match kind {
            Kind::End => format!("expected {wanted}, and the text ends"),
            Kind::Unclosed => format!("the string {} is not closed on its line", quoted(text)),
            _ if matches!(text, "'" | "\u{2018}" | "\u{201c}" | "\u{201d}" | "\u{201e}") => {
                format!(
                    "a string is written between two plain `\"` or two `%`, and not with {}",
                    quoted(text)
                )
            }
            Kind::Mark if text.starts_with(char::is_control) => format!("expected {wanted}, and found the control character {}: save the file as plain text", text.escape_unicode()),
            _ => format!("expected {wanted}, and found {}", quoted(text)),
        })
    }

    fn skip(&mut self, text: &str) -> bool {
        let is_there = self.ahead.text.eq_ignore_ascii_case(text);
        is_there.then(|| self.advance()).is_some()
    }

    fn expect(&mut self, text: &str) -> Result<(), Error> {
        if self.skip(text) { Ok(()) } else { Err(self.unexpected(&quoted(text))) }
    }

    fn label(&mut self) -> Result<Label, Error> {
        let Token { kind, text, position } = self.ahead;
        let number = crate::argument::whole(text)
            .and_then(|number| number.try_into().ok())
            .filter(|_| kind == Kind::Number);
        let number = number.ok_or_else(|| {
            self.unexpected("a label, which is a whole number of up to 18 digits")
        })?;
        self.advance();
        Ok(Label { number, position })
    }

    fn target(&mut self, word: &str) -> Result<Label, Error> {
        self.expect(word)?;
        self.label()
    }

    fn value(&mut self) -> Result<Value, Error> {
        let Token { kind, text, position } = self.ahead;
        let (kind, text) = match kind {
            Kind::Number => (ValueKind::Number, text),
            Kind::Word => (ValueKind::Word, text),
            Kind::Text => (ValueKind::Text, text.get(1..text.len() - 1).unwrap_or_default()),
            _ => return Err(self.unexpected("a number or a string")),
        };
        self.advance();
        Ok(Value { kind, text: text.into(), position })
    }

    fn call(&mut self, what: &str) -> Result<Call, Error> {
        if self.ahead.kind != Kind::Word {
            return Err(self.unexpected(what));
        }
        let (Token { text, position, .. }, mut arguments) = (self.advance(), Vec::new());
        if self.skip("(") {
            while !self.skip(")") {
                if arguments.len() == ARGUMENTS {
                    return Err(
                        self.error(format!("{} has more than {ARGUMENTS} arguments", quoted(text)))
                    );
                }
                arguments.push(self.value()?);
                if !self.skip(",") && self.ahead.text != ")" {
                    return Err(self.unexpected("`,` or `)`"));
                }
            }
        }
        Ok(Call { name: text.into(), position, arguments: arguments.into() })
    }

    fn content(&mut self) -> Result<Content, Error> {
        Ok(if self.skip("do") {
            let action = self.call("the name of an action")?;
            if self.skip("until") {
                Content::DoUntil(
                    action,
                    self.call("the name of a condition")?,
                    self.target("then")?,
                )
            } else if self.skip("then") {
                Content::Do(action, self.label()?)
            } else {
                return Err(self.unexpected("`then` or `until`"));
            }
        } else if self.skip("if") {
            Content::If(
                self.call("the name of a condition")?,
                [self.target("then")?, self.target("else")?],
            )
        } else if self.skip("goto") {
            Content::Goto(self.label()?)
        } else if self.skip("end") {
            Content::End
        } else {
            return Err(self.unexpected("`do`, `if`, `goto` or `end`"));
        })
    }

    /// What follows a `V`.
    fn vertex(&mut self) -> Result<Vertex, Error> {
        self.expect("(")?;
        let label = self.label()?;
        self.vertex = Some(label.number);
        self.expect(",")?;
        let content = self.content()?;
        self.expect(")")?;
        self.vertex = None;
        Ok(Vertex { label, content })
    }
}

pub(crate) fn parse(text: &str) -> Result<Vec<Vertex>, Error> {
    let mut lexer = Lexer::new(text);
    let mut parser = Parser { ahead: lexer.next(), lexer, vertex: None };
    ["P", "(", "V"].into_iter().try_for_each(|text| parser.expect(text))?;
    let (mut vertices, mut separator) = (alloc::vec![parser.vertex()?], ",");
    loop {
        let last = vertices.last().map_or(0, |last| last.label.number);
        if !parser.skip(core::mem::replace(&mut separator, "::")) {
            let wanted = if vertices.len() == 1 { "`,`" } else { "`::`" };
            return Err(parser
                .unexpected(&format!("{wanted} after vertex {last}, and then a vertex or `nil`")));
        } else if parser.skip("nil") {
            break;
        } else if !parser.skip("V") {
            return Err(parser.unexpected(&format!("`V(` or `nil` after vertex {last}")));
        }
        vertices.push(parser.vertex()?);
    }
    parser.expect(")")?;
    if parser.ahead.kind == Kind::End {
        Ok(vertices)
    } else {
        Err(parser.unexpected("nothing after the graph"))
    }
}
