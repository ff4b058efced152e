//! The private methods that a graph adds to its controller.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;

use super::syntax::{Content, Graph, receiver_in, uses};
use crate::analysis::Writes;
use crate::build::Context;
use crate::diagnostics::Diagnostics;
use crate::syntax::attributes::Marker;
use crate::syntax::text::text;
use crate::syntax::{flatten, macros};
use crate::tree::{Call, Callee, Function, Kind, Node, Root};

/// What a method does for its vertex.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    /// Checks the preconditions of an entry, when a mission starts there.
    Start,
    /// The same, inlined in each `run` of it.
    Requires,
    /// Has the assertions as its postconditions.
    Claims,
    /// Runs the action, tests the condition of an `if`, or checks the preconditions of a subgraph.
    Code,
    /// Tests the condition of a `do .. until`.
    Until,
}

pub(crate) struct Method {
    /// The positions of its graph and its vertex.
    pub(super) place: (usize, usize, Part),
    /// The positions of the graph's parameters that it takes.
    pub(super) parameters: Vec<usize>,
    pub item: syn::ImplItemFn,
    /// Its name in reports and traces.
    pub name: String,
    /// What stands for its text.
    pub text: String,
}

pub(super) fn ident(graphs: &[Graph], (graph, vertex, part): (usize, usize, Part)) -> Ident {
    let label = &graphs[graph].vertices[vertex].label;
    format_ident!("__graph{graph}_{}_{}", label, part as usize, span = label.span())
}

pub(super) fn uses_controller(code: &syn::Expr) -> bool {
    receiver_in(code).is_some()
        || macros::are_used_in(code)
        || crate::syntax::mentions(code, &["Self"])
}

/// `krate` is the path of the facade.
pub(super) fn all(graphs: &[Graph], krate: &TokenStream) -> Vec<Method> {
    let mut methods = Vec::new();
    for (at, graph) in graphs.iter().enumerate() {
        let Some(this) = graph.receiver else { continue };
        for (index, vertex) in graph.vertices.iter().enumerate() {
            let label = vertex.label.unraw();
            let mut add = |part,
                           attrs: TokenStream,
                           code: Option<&syn::Expr>,
                           body: TokenStream,
                           value: TokenStream| {
                let taken =
                    |own: &usize| code.is_some_and(|code| uses(code, &graph.parameters[*own].0));
                let parameters: Vec<_> = (0..graph.parameters.len()).filter(taken).collect();
                let inputs = parameters.iter().map(|own| &graph.parameters[*own].1);
                let output = graph.result(value.clone()).filter(|_| code.is_some());
                let output =
                    output.map_or(quote!(#krate::Result<#value>), |output| quote!(#output));
                let (name, mutable) =
                    (ident(graphs, (at, index, part)), (part != Part::Claims).then(|| quote!(mut)));
                let suffix = match part {
                    Part::Start | Part::Requires => ".start",
                    Part::Claims => ".claims",
                    Part::Code => "",
                    Part::Until => ".until",
                };
                let item = syn::parse2(
                    quote!(#attrs fn #name(&#mutable #this #(, #inputs)*) -> #output { #body }),
                );
                methods.extend(item.ok().map(|item| Method {
                    place: (at, index, part),
                    parameters,
                    item,
                    name: format!("{}.{label}{suffix}", graph.stem()),
                    text: format!("{label}{suffix}: {}", code.map_or("..".to_owned(), text)),
                }));
            };
            let requires = Marker::Requires.among(&vertex.attrs);
            let (requires, done) = (quote!(#(#requires)*), quote!(Ok(())));
            if vertex.is_entry {
                add(Part::Start, requires.clone(), None, done.clone(), quote!(()));
            }
            let is_run = graphs.iter().flat_map(|other| &other.vertices).any(|other| {
                matches!(&other.content, Content::Run(run) if run.callee(graphs) == Some(at) && run.start(graph) == index)
            });
            if is_run && !requires.is_empty() {
                add(Part::Requires, requires, None, done.clone(), quote!(()));
            }
            let claims = [Marker::Invariant, Marker::Ensures]
                .into_iter()
                .flat_map(|marker| marker.among(&vertex.attrs));
            let as_postcondition = |attr: &syn::Attribute| {
                let mut attr = attr.clone();
                if let syn::Meta::List(list) = &mut attr.meta {
                    list.path = Ident::new("ensures", list.path.segments[0].ident.span()).into();
                }
                attr
            };
            let claims: Vec<_> = claims.map(as_postcondition).collect();
            if !claims.is_empty() {
                add(Part::Claims, quote!(#(#claims)*), None, done.clone(), quote!(()));
            }
            let (action, condition) = match &vertex.content {
                Content::Do(action) => (Some(action), None),
                Content::DoUntil(action, condition) => {
                    (Some(action), Some((Part::Until, condition)))
                }
                Content::If(condition) => (None, Some((Part::Code, condition))),
                Content::Run(run) => {
                    let entry = run
                        .callee(graphs)
                        .map(|callee| (callee, run.start(&graphs[callee]), Part::Requires));
                    let has_requires = |own: &(usize, usize, Part)| {
                        Marker::Requires
                            .among(&graphs[own.0].vertices[own.1].attrs)
                            .next()
                            .is_some()
                    };
                    if let Some(check) =
                        entry.filter(has_requires).map(|entry| ident(graphs, entry))
                    {
                        add(Part::Code, quote!(), None, quote!(#this.#check()?; #done), quote!(()));
                    }
                    (None, None)
                }
                Content::Goto | Content::End => (None, None),
            };
            if let Some(action) = action.filter(|code| uses_controller(code)) {
                add(Part::Code, quote!(), Some(action), quote!(#action; #done), quote!(()));
            }
            if let Some((part, condition)) = condition.filter(|code| uses_controller(code.1)) {
                add(part, quote!(), Some(condition), quote!(Ok(#condition)), quote!(bool));
            }
        }
    }
    methods
}

/// Refuses a vertex that changes the controller other than by whole calls of `methods`, and returns
/// the positions of those that it calls. So a mission leaves the controller in a state that the
/// controller's own proofs cover, and that those of a subgraph may start from.
pub(crate) fn only_calls(
    function: &Function,
    context: &Context,
    methods: &[(usize, String)],
    errors: &mut Diagnostics,
) -> BTreeSet<usize> {
    let called = RefCell::new(BTreeSet::new());
    let is_whole = |call: &Call| {
        let Callee::Own(path) = &call.callee else { return false };
        let name = flatten(path.clone())
            .into_iter()
            .map(|token| token.to_string())
            .skip_while(|token| token != ".")
            .nth(1);
        let method = methods.iter().find(|method| Some(&method.1) == name.as_ref());
        // Without `?`, what it did before it failed would be kept.
        let method =
            method.filter(|_| call.unwrapped || !call.fallible || call.is_opaque(&function.types));
        method.inspect(|method| _ = called.borrow_mut().insert(method.0)).is_some()
    };
    let writes = Writes::outside(function, &is_whole);
    let is_modelled =
        |root: &Root| matches!(root, Root::Field(id) if context.fields[id.0].ty.is_some());
    let is_written = |node: &Node| {
        node.root().is_some_and(|root| is_modelled(&root) && writes.any.contains(&root))
    };
    let calls_one =
        |node: &Node| node.any(|part| matches!(&part.kind, Kind::Call(call) if is_whole(call)));
    // With each node goes whether a hidden value there could steer a call, and whether it is in a loop.
    let mut open = vec![(&function.body, calls_one(&function.body), false)];
    while let Some((node, steers, repeats)) = open.pop() {
        let changes =
            node.changes_belief() || matches!(node.kind, Kind::Choose(_)) || is_written(node);
        let message = match &node.kind {
            _ if changes => {
                "a vertex changes the controller only by calling its `&mut self` methods, with `?` if they can fail, so that the controller's own proofs still hold: move this into one"
            }
            _ if node.is_hidden() && (steers || repeats) => {
                "this is hidden, so a vertex can use it only in a query, as in `infer!(known(..))`"
            }
            kind => {
                let is_free = matches!(kind, Kind::Query(..) | Kind::Infer(_) | Kind::Check(..));
                let is_apart = is_free || matches!(kind, Kind::Call(_)) && !calls_one(node);
                let repeats =
                    repeats && !is_free || matches!(kind, Kind::Loop(own) if own.over.is_none());
                let steers = steers && (!is_apart || calls_one(node));
                open.extend(
                    node.children_outside(&is_whole)
                        .into_iter()
                        .map(|child| (child, steers, repeats)),
                );
                continue;
            }
        };
        errors.error(&node.tokens, message);
        break;
    }
    called.into_inner()
}
