//! The graphs in a controller's module.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Item;
use syn::ext::IdentExt;

use super::emit::{Controls, Emitter, this};
use super::methods::{self, Method, Part, uses_controller};
use super::syntax::{self, Content, Graph, Run, uses};
use super::{returns, statics};
use crate::diagnostics::Diagnostics;
use crate::ir::{Mission, Model, Next, Place};
use crate::shadow::silent;
use crate::syntax::options::Options;
use crate::syntax::types::last_name;
use crate::template::private;

pub(crate) struct Driven {
    graphs: Vec<Graph>,
    pub methods: Vec<Method>,
    rt: TokenStream,
    krate: TokenStream,
}

/// The controller, or its simulator.
struct Target<'a> {
    driven: &'a Driven,
    graph: usize,
    /// For a simulator, whether each method takes each of its parameters.
    given: Option<&'a [Vec<bool>]>,
}

impl Target<'_> {
    fn takes(&self, method: usize, parameter: usize) -> bool {
        let at = self.driven.methods[method].parameters.iter().position(|own| *own == parameter);
        at.is_some_and(|at| self.given.is_none_or(|given| given[method][at]))
    }

    /// Whether a step has the parameter at this position. A simulator leaves out one that only gives readings.
    fn has(&self, parameter: usize) -> bool {
        let Driven { graphs, methods, .. } = self.driven;
        let (graph, own) = (&graphs[self.graph], |at: &usize| methods[*at].place.0 == self.graph);
        let name = &graph.parameters[parameter].0;
        let (mut is_used, mut is_needed) =
            (false, (0..methods.len()).filter(own).any(|at| self.takes(at, parameter)));
        for vertex in &graph.vertices {
            for (at, code) in vertex.code().into_iter().enumerate().filter(|own| uses(own.1, name))
            {
                is_used = true;
                is_needed |= match &vertex.content {
                    Content::Run(run) => {
                        run.callee(graphs).is_none_or(|graph| Target { graph, ..*self }.has(at))
                    }
                    _ => !uses_controller(code),
                };
            }
        }
        self.given.is_none() || is_needed || !is_used
    }

    fn parameters(&self) -> impl Iterator<Item = &(Ident, syn::PatType)> {
        let all = self.driven.graphs[self.graph].parameters.iter().enumerate();
        all.filter(|own| self.has(own.0)).map(|own| own.1)
    }
}

impl Controls for Target<'_> {
    fn call(&self, vertex: usize, part: Part) -> Option<TokenStream> {
        let Driven { graphs, methods, .. } = self.driven;
        let at = methods.iter().position(|method| method.place == (self.graph, vertex, part))?;
        let taken = methods[at].parameters.iter().filter(|own| self.takes(at, **own));
        let arguments = taken.map(|own| &graphs[self.graph].parameters[*own].0);
        let (this, name) = (this(), &methods[at].item.sig.ident);
        Some(quote!(#this.#name(#(#arguments),*)?))
    }

    fn run(&self, callee: usize, inner: &Ident, run: &Run) -> TokenStream {
        let target = Target { graph: callee, ..*self };
        let arguments =
            run.arguments.iter().enumerate().filter(|own| target.has(own.0)).map(|own| own.1);
        let (this, step, tried) = (this(), format_ident!("__graph{callee}"), run.tried);
        quote!(#this.#step(#inner #(, #arguments)*) #tried)
    }
}

/// The code of `graphs` that becomes no method, as functions. It is looked through like the rest
/// of the module.
fn plain_code(graphs: &[Graph]) -> Vec<Item> {
    let function = |graph: &Graph| {
        let inputs = graph.parameters.iter().map(|own| &own.1);
        let is_plain = |code: &&syn::Expr| !uses_controller(code);
        let code = graph.vertices.iter().flat_map(|vertex| {
            let is_all = graph.receiver.is_none() || matches!(vertex.content, Content::Run(_));
            vertex.code().into_iter().filter(move |code| is_all || is_plain(code))
        });
        let (generics, bounds) = (&graph.generics, &graph.generics.where_clause);
        syn::parse2(quote!(fn step #generics(#(#inputs),*) #bounds { #(#code;)* })).ok()
    };
    graphs.iter().filter_map(function).collect()
}

/// The same for `mac`, if it is a `graph!`.
pub(crate) fn plain_code_in(mac: &syn::Macro) -> Vec<Item> {
    input(mac).map_or(Vec::new(), |tokens| {
        plain_code(&syntax::parse(tokens.clone(), &mut Diagnostics::default()))
    })
}

/// The input of `mac`, if it is a `graph!` of blimp's.
fn input(mac: &syn::Macro) -> Option<&TokenStream> {
    let has_graph = mac.tokens.clone().into_iter().any(|token| token.to_string() == "graph");
    (last_name(&mac.path) == "graph" && has_graph).then_some(&mac.tokens)
}

impl Driven {
    /// Takes the graphs out of `items`.
    pub fn take(items: &mut Vec<Item>, options: &Options, errors: &mut Diagnostics) -> Self {
        let mut graphs = Vec::new();
        items.retain(|item| {
            let Item::Macro(syn::ItemMacro { attrs, mac, ident: None, .. }) = item else { return true };
            let Some(tokens) = input(mac) else { return true };
            let message = "a `graph!` in a controller takes no attributes: put doc comments on the graphs in it";
            attrs.iter().for_each(|attr| errors.error(attr, message));
            graphs.extend(syntax::parse(tokens.clone(), errors));
            false
        });
        statics::check(&mut graphs, errors);
        returns::confine(&mut graphs, &options.runtime(), errors);
        let krate = options.krate.as_ref().map_or(quote!(::blimp), |path| quote!(#path));
        Self { methods: methods::all(&graphs, &krate), graphs, rt: options.runtime(), krate }
    }

    pub fn plain_code(&self) -> Vec<Item> {
        plain_code(&self.graphs)
    }

    fn driving(&self) -> impl Iterator<Item = (usize, &Graph)> {
        self.graphs.iter().enumerate().filter(|own| own.1.receiver.is_some())
    }

    /// The methods that start its missions.
    pub fn starters(&self) -> impl Iterator<Item = Ident> {
        let starts = self.methods.iter().filter(|method| method.place.2 == Part::Start);
        starts.map(|method| self.graphs[method.place.0].starter(method.place.1))
    }

    /// The missions, given the methods of the controller that each of `self.methods` calls.
    pub fn missions(&self, model: &Model, called: &[BTreeSet<usize>]) -> Vec<Mission> {
        let mission = |(at, graph): (usize, &Graph)| {
            let function = |vertex, part| {
                let method =
                    self.methods.iter().find(|method| method.place == (at, vertex, part))?;
                model.functions.iter().position(|function| function.name == method.name)
            };
            let (mut places, mut conditions) = (Vec::new(), Vec::new());
            for (index, vertex) in graph.vertices.iter().enumerate() {
                let label = vertex.label.unraw().to_string();
                let targets: Vec<_> =
                    vertex.targets.iter().filter_map(|label| graph.find(label)).collect();
                let callee = |run: &Run| {
                    self.driving().enumerate().find(|own| Some(own.1.0) == run.callee(&self.graphs))
                };
                let next = match &vertex.content {
                    Content::If(_) => Next::Among(targets.into_iter().rev().collect()),
                    Content::DoUntil(..) => {
                        let (label, code) =
                            (format!("{label}.until"), function(index, Part::Until));
                        conditions.push(Place {
                            label,
                            start: None,
                            claims: None,
                            code,
                            next: Next::Among(vec![index, targets[0]]),
                        });
                        Next::Among(vec![graph.vertices.len() + conditions.len() - 1])
                    }
                    Content::Run(run) => callee(run).map_or(
                        Next::Among(targets.clone()),
                        |(mission, (_, callee))| {
                            let exit = |end| {
                                Some((
                                    callee.find(end)?,
                                    targets
                                        [run.exits.iter().position(|own| own == end).unwrap_or(0)],
                                ))
                            };
                            Next::Through {
                                mission,
                                entry: run.start(callee),
                                exits: callee.ends().filter_map(exit).collect(),
                            }
                        },
                    ),
                    _ => Next::Among(targets),
                };
                let [start, claims, code] =
                    [Part::Start, Part::Claims, Part::Code].map(|part| function(index, part));
                places.push(Place { label, start, claims, code, next });
            }
            places.extend(conditions);
            let own = self.methods.iter().zip(called).filter(|own| own.0.place.0 == at);
            let methods: BTreeSet<_> = own.flat_map(|own| own.1).copied().collect();
            Mission { name: graph.stem(), places, methods: methods.into_iter().collect() }
        };
        self.driving().map(mission).collect()
    }

    fn emitter<'a>(&'a self, graph: &'a Graph) -> Emitter<'a> {
        Emitter { graph, graphs: &self.graphs, rt: &self.rt }
    }

    /// The types of the graphs, and their code for the controller whose `impl` is `home`.
    pub fn items(&self, home: &syn::ItemImpl) -> TokenStream {
        let (rt, lenient, own) = (&self.rt, Emitter::lenient(), &home.self_ty);
        let default = home.generics.params.is_empty().then(|| quote!(= #own));
        let types = self.graphs.iter().map(|graph| {
            let (Graph { attrs, vis, name, .. }, emitter) = (graph, self.emitter(graph));
            if graph.receiver.is_none() {
                return emitter.plain();
            }
            let (types, graphviz, labels, places) = (emitter.types(), emitter.graphviz(), graph.labels(), graph.places());
            let doc = format!("\n\nThe controller's `{}` starts it, and it has the controller until it is dropped.", graph.starter(0));
            let (parameters, bounds) = (&home.generics, &home.generics.where_clause);
            quote! {
                #types
                #(#attrs)* #[doc = #doc]
                #[derive(Debug)]
                #[must_use = "a mission does nothing until it is stepped"]
                #lenient
                #vis struct #name<'a, __C #default> { __controller: &'a mut __C, __stepper: #rt::graph::Stepper<#places> }

                #lenient
                impl #parameters #name<'_, #own> #bounds { #graphviz }

                #lenient
                impl<__C> #name<'_, __C> {
                    /// The vertex that the next step runs.
                    #[must_use]
                    pub const fn at(&self) -> #labels { self.__stepper.at.__label() }

                    /// The controller, or the `Sim`, that it drives.
                    #[must_use]
                    pub const fn controller(&self) -> &__C { self.__controller }
                }
            }
        });
        let code = self.code(&home.generics, &quote!(#own), None);
        quote!(#(#types)* #code)
    }

    /// The same code for the simulator. `given` says which parameters its version of a method has.
    pub fn simulated(
        &self,
        home: &syn::ItemImpl,
        given: impl Fn(&Ident) -> Option<Vec<bool>>,
    ) -> Option<TokenStream> {
        let each = |method: &Method| {
            if method.place.2 == Part::Requires {
                Some(Vec::new())
            } else {
                given(&method.item.sig.ident)
            }
        };
        let given: Vec<_> = self.methods.iter().map(each).collect::<Option<_>>()?;
        let (rt, own, mut generics) = (&self.rt, &home.self_ty, home.generics.clone());
        let controller = (!generics.params.is_empty()).then(|| quote!(#own,));
        generics.params.push(syn::parse_quote!(__H: #rt::sim::Host));
        Some(self.code(&generics, &quote!(Sim<#controller __H>), Some(&given)))
    }

    fn code(
        &self,
        generics: &syn::Generics,
        ty: &TokenStream,
        given: Option<&[Vec<bool>]>,
    ) -> TokenStream {
        let (rt, krate, bounds) = (&self.rt, &self.krate, &generics.where_clause);
        let (this, stepper, status, lenient) =
            (this(), private("stepper"), private("status"), Emitter::lenient());
        let each = |(at, graph): (usize, &Graph)| {
            let (Graph { vis, name, vertices, .. }, places) = (graph, graph.places());
            let (target, step) =
                (Target { driven: self, graph: at, given }, format_ident!("__graph{at}"));
            let output = graph.result(quote!(#rt::graph::Status));
            let output =
                output.map_or(quote!(#krate::Result<#rt::graph::Status>), |output| quote!(#output));
            // A simulator tests the assertions at each label that it comes to.
            let claims =
                |vertex| target.call(vertex, Part::Claims).filter(|_| given.is_some()).into_iter();
            let starts = (0..vertices.len()).filter_map(|vertex| {
                let (check, starter, label) = (target.call(vertex, Part::Start)?, graph.starter(vertex), &vertices[vertex].label);
                let (claims, doc) = (claims(vertex), format!("Starts the mission `{name}` at `{label}`."));
                Some(quote! {
                    #[doc = #doc]
                    #[allow(non_snake_case)]
                    #vis fn #starter(&mut #this) -> #krate::Result<#name<'_, Self>> {
                        #check; #(#claims;)*
                        ::core::result::Result::Ok(#name { __controller: #this, __stepper: #rt::graph::Stepper::new(#places::#label) })
                    }
                })
            });
            let arrivals = vertices.iter().enumerate().flat_map(|(vertex, own)| {
                let label = &own.label;
                claims(vertex).map({
                    let places = &places;
                    move |claims| quote!(#places::#label => #claims,)
                })
            });
            let entered = vertices.iter().filter_map(|vertex| {
                let Content::Run(run) = &vertex.content else { return None };
                let (graph, label) =
                    (run.callee(&self.graphs).filter(|_| given.is_some())?, &vertex.label);
                let claims = Target { graph, ..target }
                    .call(run.start(&self.graphs[graph]), Part::Claims)?;
                Some(quote!(#places::#label => #claims,))
            });
            let (names, inputs): (Vec<_>, Vec<_>) =
                target.parameters().map(|(name, input)| (name, input)).unzip();
            let (body, before, silent) = (
                self.emitter(graph).step(&target, Some(&output)),
                private("before"),
                given.map(|_| silent()),
            );
            let tests = given.map(|_| {
                quote! {
                    if #status == #rt::graph::Status::Stepped {
                        match #before { #(#entered)* _ => {} }
                        match #stepper.at { #(#arrivals)* _ => {} }
                    }
                }
            });
            let saved = given.map(|_| quote!(let #before = #stepper.at;));
            quote! {
                #lenient #silent
                impl #generics #ty #bounds {
                    #(#starts)*

                    fn #step(&mut #this, #stepper: &mut #rt::graph::Stepper<#places> #(, #inputs)*) -> #output {
                        #saved
                        let #status = #body;
                        #tests
                        ::core::result::Result::Ok(#status)
                    }
                }

                #lenient
                impl #generics #name<'_, #ty> #bounds {
                    /// Runs one vertex. What fails is undone, and the next step runs it again.
                    pub fn step(&mut #this #(, #inputs)*) -> #output {
                        #this.__controller.#step(&mut #this.__stepper #(, #names)*)
                    }
                }
            }
        };
        self.driving().map(each).collect()
    }
}
