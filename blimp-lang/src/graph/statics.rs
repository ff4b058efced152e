//! What is refused in a graph. A graph with such an error is mended, so that its uses add no more.

use std::collections::HashMap;

use blimp_runtime::graph::{self, Flaw, Outline};
use proc_macro2::Ident;
use syn::ext::IdentExt;

use super::syntax::{Content, Graph, Run, Vertex, receiver_in, uses};
use crate::diagnostics::{Diagnostics, suggestion};
use crate::limits::{SUBGRAPHS, VERTICES};
use crate::syntax::attributes::{Claim, Marker};
use crate::syntax::{has_call, macros};

/// The functions of a plain graph, which an entry's would clash with.
const TAKEN: [&str; 5] = ["new", "step", "at", "default", "GRAPHVIZ"];

struct Labels<'a>(&'a [Vertex], HashMap<Ident, usize>);

impl Outline for Labels<'_> {
    fn first(&self, vertex: usize) -> usize {
        self.1[&self.0[vertex].label.unraw()]
    }

    fn is_entry(&self, vertex: usize) -> bool {
        self.0[vertex].is_entry
    }

    fn targets(&self, vertex: usize) -> impl Iterator<Item = Option<usize>> {
        self.0[vertex].targets.iter().map(|label| self.1.get(&label.unraw()).copied())
    }
}

fn near<'a>(name: &Ident, names: impl Iterator<Item = &'a Ident>) -> String {
    suggestion(&name.to_string(), names.map(Ident::to_string))
}

fn labels(graph: &mut Graph, errors: &mut Diagnostics) {
    let (all, mut flaws) = (&graph.vertices, Vec::new());
    let first = all.iter().enumerate().rev().map(|(at, vertex)| (vertex.label.unraw(), at));
    graph::check(&Labels(all, first.collect()), &mut vec![0; all.len()], |at, flaw| {
        flaws.push((at, flaw))
    });
    for (at, flaw) in &flaws {
        let Vertex { label, targets, .. } = &all[*at];
        match *flaw {
            Flaw::Duplicate(first) => {
                let line = all[first].label.span().start().line;
                errors.error(label, format!("the vertex `{label}` is defined already, on line {line}: rename one"));
            }
            Flaw::Undefined(edge) => {
                let (target, labels) = (&targets[edge], all.iter().map(|vertex| &vertex.label));
                errors.error(target, format!("the vertex `{target}` is not defined{}", near(target, labels)));
            }
            Flaw::Unreachable => errors.error(label, format!(
                "the vertex `{label}` cannot be reached: remove it, lead to it, or make it an entry with `pub`"
            )),
        }
    }
    for (at, flaw) in flaws.into_iter().rev() {
        match flaw {
            Flaw::Duplicate(_) => drop(graph.vertices.remove(at)),
            Flaw::Undefined(edge) => {
                graph.vertices[at].targets[edge] = graph.vertices[0].label.clone()
            }
            Flaw::Unreachable => {}
        }
    }
}

/// What is wrong with a claim at `vertex`, if anything.
fn misplaced(graph: &Graph, vertex: &Vertex, attr: &syn::Attribute) -> Option<String> {
    let (marker, claim) = (Marker::of(attr)?, attr.parse_args::<Claim>().ok());
    let word = |word| Ident::new(word, proc_macro2::Span::call_site());
    let named = graph.parameters.iter().map(|own| own.0.clone()).chain([word("result")]);
    let stray = claim.and_then(|claim| named.into_iter().find(|name| uses(&claim.query, name)));
    let stray =
        stray.or(["old", "expected"].into_iter().find(|name| has_call(attr, name)).map(word));
    Some(match marker {
        _ if graph.receiver.is_none() => "an assertion is about a controller: write this graph in that controller's module, and have it take `&mut self`".to_owned(),
        Marker::Requires if !vertex.is_entry => "`#[requires]` goes on an entry: the first vertex, or one marked `pub`. Elsewhere write `#[invariant]`".to_owned(),
        Marker::Ensures if !matches!(vertex.content, Content::End) => "`#[ensures]` goes on an `end`. Elsewhere write `#[invariant]`, which holds before the vertex runs".to_owned(),
        _ => format!("an assertion at a label is about the controller as it is there, so it cannot use `{}`: keep the value in a field", stray?),
    })
}

/// Whether `run` fits its graph, so far as that is among `graphs`.
fn fits(graph: &Graph, run: &Run, graphs: &[Graph], errors: &mut Diagnostics) -> bool {
    let Some(callee) = run.callee(graphs).map(|at| &graphs[at]) else { return true };
    let (name, mut own) = (&callee.name, Diagnostics::default());
    let entries = || callee.vertices.iter().filter(|own| own.is_entry).map(|own| &own.label);
    if let Some(entry) = run.entry.as_ref().filter(|entry| entries().all(|own| own != *entry)) {
        own.error(
            entry,
            format!(
                "`{name}` has no entry `{entry}`: an entry is a vertex marked `pub`{}",
                near(entry, entries())
            ),
        );
    }
    for (at, exit) in run.exits.iter().enumerate() {
        if callee.ends().all(|end| end != exit) {
            own.error(
                exit,
                format!(
                    "`{name}` has no `end` with the label `{exit}`{}",
                    near(exit, callee.ends())
                ),
            );
        } else if run.exits[..at].contains(exit) {
            own.error(exit, format!("`{exit}` is given twice: remove one"));
        }
    }
    let is_missing = |end: &&Ident| !run.exits.is_empty() && !run.exits.contains(end);
    if let Some(end) = callee.ends().find(is_missing).filter(|_| own.is_empty()) {
        own.error(&run.graph, format!("`{name}` may end at `{end}`: add `{end} => LABEL`"));
    }
    if callee.parameters.len() != run.arguments.len() {
        let names: Vec<_> = callee.parameters.iter().map(|own| own.0.to_string()).collect();
        own.error(
            &run.graph,
            format!("give one argument for each parameter of `{name}({})`", names.join(", ")),
        );
    }
    if callee.receiver.is_some() && graph.receiver.is_none() {
        own.error(
            &run.graph,
            format!(
                "`{name}` drives the controller, so `{}` must take `&mut self` too",
                graph.name
            ),
        );
    } else if (callee.output.is_some() || callee.receiver.is_some()) != run.tried.is_some() {
        let advice = if run.tried.is_some() {
            "cannot fail: remove the `?`"
        } else {
            "can fail: follow its arguments with `?`"
        };
        own.error(&run.graph, format!("a step of `{name}` {advice}"));
    }
    let fits = own.is_empty();
    errors.extend(own);
    fits
}

fn is_sound(graph: &Graph, vertex: &Vertex, graphs: &[Graph], errors: &mut Diagnostics) -> bool {
    let (mut own, is_run) = (Diagnostics::default(), matches!(vertex.content, Content::Run(_)));
    for code in vertex.code().into_iter().filter(|_| graph.receiver.is_none() || is_run) {
        if receiver_in(code).is_some() || macros::are_used_in(code) {
            own.error(code, match graph.receiver {
                Some(_) => "an argument of a subgraph cannot use the controller: have the subgraph take `&mut self`, and use it there",
                None => "this uses a controller as `self`: write the graph in that controller's module, and have it take `&mut self`",
            });
        }
    }
    let fits = if let Content::Run(run) = &vertex.content {
        fits(graph, run, graphs, errors)
    } else {
        true
    };
    let is_sound = own.is_empty() && fits;
    errors.extend(own);
    is_sound
}

/// How many vertices `graphs[at]` has with each `run` written out. One that runs itself is cut.
fn size(
    graphs: &mut [Graph],
    open: &mut Vec<usize>,
    sizes: &mut HashMap<usize, usize>,
    errors: &mut Diagnostics,
) -> usize {
    let at = open[open.len() - 1];
    if let Some(size) = sizes.get(&at) {
        return *size;
    }
    let mut total = graphs[at].vertices.len();
    for vertex in 0..graphs[at].vertices.len() {
        let Content::Run(run) = &graphs[at].vertices[vertex].content else { continue };
        let (Some(callee), path) = (run.callee(graphs), run.graph.clone()) else { continue };
        let message = if open.contains(&callee) {
            "this graph would run itself, and a mission has no stack: loop with `goto`".to_owned()
        } else if open.len() >= SUBGRAPHS {
            format!("subgraphs nest more than {SUBGRAPHS} deep here: write some of them out")
        } else {
            open.push(callee);
            let more = size(graphs, open, sizes, errors);
            open.pop();
            if total + more <= VERTICES || graphs[callee].receiver.is_none() {
                total += if graphs[callee].receiver.is_some() { more } else { 0 };
                continue;
            }
            format!(
                "with its subgraphs written out, this mission has more than {VERTICES} vertices: split it"
            )
        };
        errors.error(&path, message);
        graphs[at].vertices[vertex].content = Content::Goto;
    }
    sizes.insert(at, total);
    total
}

pub(super) fn check(graphs: &mut Vec<Graph>, errors: &mut Diagnostics) {
    let mut stems = Vec::new();
    graphs.retain(|graph| {
        let name = &graph.name;
        let message = if stems.contains(&graph.stem()) {
            format!("there is a graph with a name like `{name}` already: rename one")
        } else if graph.vertices.len() > VERTICES {
            format!("a graph has at most {VERTICES} vertices: split this one into subgraphs, or load it at run time")
        } else if graph.receiver.is_some() && !graph.generics.params.is_empty() {
            "a graph that drives a controller has no generic parameters: write `impl Trait` in the parameter's type".to_owned()
        } else {
            stems.push(graph.stem());
            return true;
        };
        errors.error(name, message);
        false
    });
    graphs.iter_mut().for_each(|graph| labels(graph, errors));
    for at in 0..graphs.len() {
        for index in 0..graphs[at].vertices.len() {
            let (graph, vertex) = (&graphs[at], &graphs[at].vertices[index]);
            let is_placed = |attr: &&syn::Attribute| {
                misplaced(graph, vertex, attr).map(|message| errors.error(attr, message)).is_none()
            };
            let attrs = vertex.attrs.iter().filter(is_placed).cloned().collect();
            let clashes = index > 0
                && vertex.is_entry
                && graph.receiver.is_none()
                && TAKEN.iter().any(|own| vertex.label == own);
            if clashes {
                errors.error(&vertex.label, "an entry gives its name to a constructor, and every graph has an item of this name: rename it");
            }
            let is_sound = is_sound(graph, vertex, graphs, errors);
            let vertex = &mut graphs[at].vertices[index];
            (vertex.attrs, vertex.is_entry) = (attrs, vertex.is_entry && !clashes);
            if !is_sound {
                vertex.content = Content::Goto;
            }
        }
    }
    let mut sizes = HashMap::new();
    (0..graphs.len()).for_each(|at| _ = size(graphs, &mut vec![at], &mut sizes, errors));
}
