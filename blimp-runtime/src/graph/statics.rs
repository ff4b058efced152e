//! The statics: each label is defined once, each target is defined, and each vertex can be reached.

/// What the statics see of a graph. A vertex is named by its position.
pub trait Outline {
    /// The first vertex that has the label of `vertex`.
    fn first(&self, vertex: usize) -> usize;
    /// Whether a run may start there.
    fn is_entry(&self, vertex: usize) -> bool;
    /// The first vertex with the label of each of its targets, if there is one.
    fn targets(&self, vertex: usize) -> impl Iterator<Item = Option<usize>>;
}

/// What is wrong with a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// This earlier vertex has its label.
    Duplicate(usize),
    /// Its target at this position is not defined.
    Undefined(usize),
    /// No path from an entry comes to it.
    Unreachable,
}

const UNSEEN: usize = usize::MAX;
const LAST: usize = usize::MAX - 1;

/// Reports each flaw with its vertex, in linear time and with no recursion. `links` has a cell for
/// each vertex. A mistaken label cuts vertices off, so that is reported only if there is none.
pub fn check(graph: &impl Outline, links: &mut [usize], mut report: impl FnMut(usize, Flaw)) {
    let mut is_defined = true;
    for vertex in 0..links.len() {
        let duplicate = Some(graph.first(vertex)).filter(|first| *first != vertex);
        let undefined = graph.targets(vertex).enumerate().filter(|target| target.1.is_none());
        let undefined = undefined.map(|target| Flaw::Undefined(target.0));
        for flaw in duplicate.map(Flaw::Duplicate).into_iter().chain(undefined) {
            is_defined = false;
            report(vertex, flaw);
        }
    }
    if !is_defined {
        return;
    }
    // The vertices that are still to be followed are a stack, linked through their cells.
    let push = |links: &mut [usize], top: usize, vertex: usize| match links.get_mut(vertex) {
        Some(link @ &mut UNSEEN) => {
            *link = top;
            vertex
        }
        _ => top,
    };
    links.fill(UNSEEN);
    let entries = (0..links.len()).filter(|vertex| graph.is_entry(*vertex));
    let mut top = entries.fold(LAST, |top, entry| push(links, top, entry));
    while let Some(&below) = links.get(top) {
        top = graph.targets(top).flatten().fold(below, |top, target| push(links, top, target));
    }
    let unseen = links.iter().enumerate().filter(|link| *link.1 == UNSEEN);
    unseen.for_each(|(vertex, _)| report(vertex, Flaw::Unreachable));
}
