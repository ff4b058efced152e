//! Prints a graph as types and a `step`.

use blimp_runtime::graph::{Graphviz, Shape};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::methods::Part;
use super::syntax::{Content, Graph, Run, Vertex};
use crate::shadow::silent;
use crate::syntax::text::text;
use crate::template::private;

pub(super) struct Emitter<'a> {
    pub graph: &'a Graph,
    /// Those that were written with it.
    pub graphs: &'a [Graph],
    pub rt: &'a TokenStream,
}

/// How a step reaches a controller.
pub(super) trait Controls {
    /// A call of the method for this part of a vertex, with `?`, if it has one.
    fn call(&self, vertex: usize, part: Part) -> Option<TokenStream>;
    /// A step of the graph at `callee`, whose state is `inner`.
    fn run(&self, callee: usize, inner: &Ident, run: &Run) -> TokenStream;
}

impl Controls for () {
    fn call(&self, _: usize, _: Part) -> Option<TokenStream> {
        None
    }

    fn run(&self, _: usize, _: &Ident, _: &Run) -> TokenStream {
        TokenStream::new()
    }
}

/// A `self` that the user's code cannot name.
pub(super) fn this() -> syn::Token![self] {
    syn::Token![self](Span::mixed_site())
}

impl Graph {
    pub fn labels(&self) -> Ident {
        format_ident!("{}Label", self.name, span = self.name.span())
    }

    /// The enum of the places that control may be at.
    pub fn places(&self) -> Ident {
        format_ident!("__{}At", self.name)
    }
}

impl Vertex {
    /// The place within its subgraph.
    fn within(&self) -> Ident {
        format_ident!("__in_{}", self.label)
    }

    fn text(&self) -> (Shape, String, Vec<String>) {
        let edges = |names: &[&str]| names.iter().map(|name| (*name).to_owned()).collect();
        match &self.content {
            Content::Do(action) => (Shape::Action, format!("do {}", text(action)), edges(&[""])),
            Content::DoUntil(action, condition) => (
                Shape::Action,
                format!("do {}\nuntil {}", text(action), text(condition)),
                edges(&["true", "false"]),
            ),
            Content::If(condition) => {
                (Shape::Condition, format!("if {}", text(condition)), edges(&["true", "false"]))
            }
            Content::Goto => (Shape::Jump, "goto".to_owned(), edges(&[""])),
            Content::End => (Shape::End, "end".to_owned(), Vec::new()),
            Content::Run(Run { graph, entry, exits, .. }) => {
                let (entry, exits) = (entry.iter(), exits.iter().map(Ident::to_string));
                let name = text(&quote!(#graph #(.#entry)*));
                (
                    Shape::Subgraph,
                    format!("run {name}"),
                    exits.chain([String::new()]).take(self.targets.len()).collect(),
                )
            }
        }
    }
}

impl Emitter<'_> {
    /// The graph of `run`, if it drives the controller too.
    fn driving(&self, run: &Run) -> Option<usize> {
        run.callee(self.graphs).filter(|at| self.graphs[*at].receiver.is_some())
    }

    pub fn graphviz(&self) -> TokenStream {
        let mut out = String::new();
        _ = Graphviz::new(&mut out).and_then(|mut picture| {
            for (at, vertex) in self.graph.vertices.iter().enumerate() {
                let (shape, text, edges) = vertex.text();
                picture.vertex(at, shape, vertex.is_entry, format!("{}\n{text}", vertex.label))?;
                let targets =
                    vertex.targets.iter().filter_map(|label| self.graph.find(label)).chain([at]);
                targets.zip(edges).try_for_each(|(to, text)| picture.edge(at, to, text))?;
            }
            picture.finish()
        });
        quote!(#[doc = "A picture of the graph, in the DOT language of Graphviz."] pub const GRAPHVIZ: &'static str = #out;)
    }

    /// The enums of its labels and its places.
    pub fn types(&self) -> TokenStream {
        let (Graph { vis, name, vertices, .. }, rt, silent) = (self.graph, self.rt, silent());
        let (labels, places) = (self.graph.labels(), self.graph.places());
        let variants = vertices.iter().map(|vertex| {
            let docs = vertex.attrs.iter().filter(|attr| attr.path().is_ident("doc"));
            let (label, text) = (&vertex.label, format!("\n\n```text\n{}\n```", vertex.text().1));
            quote!(#(#docs)* #[doc = #text] #label)
        });
        let inner = vertices.iter().filter_map(|vertex| {
            let Content::Run(run) = &vertex.content else { return None };
            let (path, own) = (&run.graph, self.driving(run).map(|at| self.graphs[at].places()));
            Some((
                vertex.within(),
                own.map_or(quote!(#path), |own| quote!(#rt::graph::Stepper<#own>)),
                &vertex.label,
            ))
        });
        let (within, (states, outer)): (Vec<_>, (Vec<_>, Vec<_>)) =
            inner.map(|own| (own.0, (own.1, own.2))).unzip();
        let (own, doc) = (
            Vec::from_iter(vertices.iter().map(|vertex| &vertex.label)),
            format!("A vertex of `{name}`."),
        );
        quote! {
            #[doc = #doc]
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            #silent
            #[allow(non_camel_case_types)]
            #vis enum #labels { #(#variants),* }

            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            #silent
            #[allow(non_camel_case_types, variant_size_differences)]
            enum #places { #(#own,)* #(#within(#states),)* }

            #silent
            impl #places {
                const fn __label(&self) -> #labels {
                    match self { #(Self::#own => #labels::#own,)* #(Self::#within(_) => #labels::#outer,)* }
                }
            }
        }
    }

    /// The arms for a `run`: one that enters its graph, and one that steps it or leaves it.
    fn run(&self, index: usize, run: &Run, controls: &dyn Controls) -> TokenStream {
        let (rt, places, vertex) = (self.rt, self.graph.places(), &self.graph.vertices[index]);
        let (stepper, inner, label, within) =
            (private("stepper"), private("inner"), &vertex.label, vertex.within());
        let Run { graph: path, entry, arguments, tried, exits } = run;
        let go = |target: &Ident| quote!(#stepper.go(#places::#target));
        let (targets, first) = (vertex.targets.iter().map(go), go(&vertex.targets[0]));
        let (start, step) = if let Some(at) = self.driving(run) {
            let callee = &self.graphs[at];
            let (own, entry, step) = (
                callee.places(),
                &callee.vertices[run.start(callee)].label,
                controls.run(at, &inner, run),
            );
            let ends = callee.ends();
            let arms = if exits.is_empty() {
                quote!(#(#own::#ends => #first,)*)
            } else {
                quote!(#(#own::#exits => #targets,)*)
            };
            (
                quote!(#rt::graph::Stepper::new(#own::#entry)),
                quote!(match #inner.at { #arms _ => #step }),
            )
        } else {
            let is_first = |entry: &&Ident| {
                run.callee(self.graphs).is_some_and(|at| self.graphs[at].find(entry) == Some(0))
            };
            let entry = entry
                .as_ref()
                .filter(|entry| !is_first(entry))
                .cloned()
                .unwrap_or_else(|| Ident::new("new", path.span()));
            let (exit, step) = (private("exit"), Ident::new("step", path.span()));
            let leave = if exits.is_empty() {
                first
            } else {
                let exit = Ident::new("__exit", exit.span().located_at(path.span()));
                quote!({ type __Exit = <#path as #rt::graph::Subgraph>::Exit; match #exit { #(__Exit::#exits => #targets,)* } })
            };
            let step = quote!(match <#path as #rt::graph::Subgraph>::exit(#inner) {
                ::core::option::Option::Some(#exit) => #leave,
                ::core::option::Option::None => #inner.#step(#(#arguments),*) #tried,
            });
            (quote!(#path::#entry()), step)
        };
        let check = controls.call(index, Part::Code);
        let check = check.iter();
        quote! {
            #places::#label => { #(#check;)* #stepper.go(#places::#within(#start)) }
            #places::#within(ref mut #inner) => #step,
        }
    }

    /// An expression that runs one vertex, and gives the `Status`. `result` is the function's own
    /// type, if that is a `Result`.
    ///
    /// It runs in a closure that gives a `Fell`, which no `return` of the user's does. So an action
    /// can fail, but it cannot make up a status.
    pub fn step(&self, controls: &dyn Controls, result: Option<&TokenStream>) -> TokenStream {
        let (rt, places, stepper, answer) =
            (self.rt, self.graph.places(), private("stepper"), private("answer"));
        let arms = self.graph.vertices.iter().enumerate().map(|(index, vertex)| {
            let (label, next) = (&vertex.label, vertex.targets.first());
            let act = |action: &syn::Expr| controls.call(index, Part::Code).unwrap_or(quote!(#action));
            let branch = |part, condition: &syn::Expr, no: &Ident| {
                let code = controls.call(index, part).unwrap_or(quote!(#condition));
                let ask = quote_spanned!(condition.span()=> Answer::answer(#code));
                quote!(let #answer = #rt::graph::#ask; #stepper.branch(#answer, #places::#next, #places::#no))
            };
            let body = match &vertex.content {
                Content::Do(action) => {
                    let action = act(action);
                    quote!(#action; #stepper.go(#places::#next))
                }
                Content::DoUntil(action, condition) => {
                    let (action, branch) = (act(action), branch(Part::Until, condition, label));
                    quote!(if !#stepper.has_acted { #action; #stepper.has_acted = true; } #branch)
                }
                Content::If(condition) => branch(Part::Code, condition, &vertex.targets[1]),
                Content::Goto => quote!(#stepper.go(#places::#next)),
                Content::End => quote!(#rt::graph::Status::Terminated),
                Content::Run(run) => return self.run(index, run, controls),
            };
            quote!(#places::#label => { #body })
        });
        let status = quote!(#rt::Fell(match #stepper.at { #(#arms)* }));
        match result {
            Some(result) => {
                quote!(#rt::contained::<#rt::graph::Status, _, _>(::core::option::Option::None::<#result>, || ::core::result::Result::Ok(#status))?.0)
            }
            None => quote!(#rt::run(|| -> #rt::Fell<#rt::graph::Status> { #status }).0),
        }
    }

    /// The lints that the code around the user's would raise.
    pub fn lenient() -> TokenStream {
        quote!(#[allow(
            dead_code, unused_mut, unused_parens, unused_qualifications, unused_results, unreachable_code,
            unreachable_patterns, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )])
    }

    /// All of a graph that drives no controller.
    pub fn plain(&self) -> TokenStream {
        let (Graph { attrs, vis, name, generics, parameters, vertices, .. }, rt) =
            (self.graph, self.rt);
        let (labels, places, exit) =
            (self.graph.labels(), self.graph.places(), format_ident!("__{}Exit", name));
        let starts = vertices.iter().enumerate().filter(|own| own.1.is_entry).map(|(at, Vertex { label, .. })| {
            let (name, doc) = (if at == 0 { &format_ident!("new") } else { label }, format!("Starts at `{label}`."));
            quote!(#[doc = #doc] #[must_use] #[allow(non_snake_case)] pub const fn #name() -> Self { Self(#rt::graph::Stepper::new(#places::#label)) })
        });
        let status = quote!(#rt::graph::Status);
        let result = self.graph.result(status.clone()).map(|result| quote!(#result));
        let step = self.step(&(), result.as_ref());
        let (output, step) = match result {
            Some(result) => (result, quote!(::core::result::Result::Ok(#step))),
            None => (status, step),
        };
        let (inputs, bounds, ends) = (
            parameters.iter().map(|own| &own.1),
            &generics.where_clause,
            Vec::from_iter(self.graph.ends()),
        );
        let (this, stepper, silent, lenient) =
            (this(), private("stepper"), silent(), Self::lenient());
        let (types, graphviz, doc) = (
            self.types(),
            self.graphviz(),
            attrs.is_empty().then(|| quote!(#[doc = "A mission."])),
        );
        quote! {
            #types
            #(#attrs)* #doc
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            #lenient
            #vis struct #name(#rt::graph::Stepper<#places>);

            #lenient
            impl #name {
                #graphviz
                #(#starts)*

                /// The vertex that the next step runs.
                #[must_use]
                pub const fn at(&self) -> #labels { self.0.at.__label() }

                /// Runs one vertex. After an error, the next step runs again what failed.
                pub fn step #generics(&mut #this #(, #inputs)*) -> #output #bounds {
                    let #stepper = &mut #this.0;
                    #step
                }
            }

            #silent
            const _: () = {
                impl ::core::default::Default for #name {
                    fn default() -> Self { Self::new() }
                }
                #[derive(Clone, Copy, Debug)]
                #[allow(non_camel_case_types, missing_docs, unnameable_types)]
                pub enum #exit { #(#ends),* }
                impl #rt::graph::Subgraph for #name {
                    type Exit = #exit;
                    fn exit(&self) -> ::core::option::Option<#exit> {
                        match self.0.at {
                            #(#places::#ends => ::core::option::Option::Some(#exit::#ends),)*
                            _ => ::core::option::Option::None,
                        }
                    }
                }
            };
        }
    }
}
