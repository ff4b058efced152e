//! From syntax to the [tree](crate::tree): resolves names, removes sugar and inlines calls.

mod calls;
mod control;
mod expr;
mod inline;
mod macros;
mod pattern;
mod probe;
mod query;
mod rust;
mod sample;
mod statement;

use std::cell::Cell;
use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;

use crate::diagnostics::Diagnostics;
use crate::ir::{RealType, Type};
use crate::syntax::attributes::Marker;
use crate::syntax::options::Options;
use crate::syntax::scope::{Callee, Scope};
use crate::syntax::types::{self, Returns};
use crate::tree::{
    Claim, Effect, Field, Float, Function, Kind, Label, LabelId, Local, LocalId, Node, Outcome,
    Rust, Term, Ty, Types,
};

/// What surrounds the functions of one model.
pub(crate) struct Context {
    pub options: Options,
    pub scope: Rc<Scope>,
    /// The type of the weights, if the model is probabilistic.
    pub weight: Option<RealType>,
    /// The controller's struct.
    pub controller: Option<Ident>,
    pub fields: Vec<Field>,
    /// Its methods that only the module can call.
    pub private: Vec<Ident>,
    /// The methods that are parts of missions.
    pub vertices: Vec<syn::Ident>,
    /// Whether it is a certified routine or a policy.
    pub is_routine: bool,
    /// The names of its type and const parameters.
    pub generics: Vec<String>,
    /// The names of the module's types that have a lifetime.
    pub borrowers: Vec<String>,
    /// Whether its struct has parameters, be they only lifetimes.
    pub has_parameters: bool,
    /// Whether its module defines a macro after its first `impl`, which may hide an earlier one.
    pub has_late_macro: bool,
}

impl Context {
    /// Whether `ty`, from the signature `sig`, means the same outside its function and its `impl`.
    pub fn can_name_in_tests(&self, ty: &syn::Type, sig: &syn::Signature) -> bool {
        let own = Frame::new(self.scope.clone(), None, sig, Target::Closure).generics;
        let has_lifetime = crate::syntax::flatten(ty.to_token_stream())
            .iter()
            .any(|token| token.to_string() == "'");
        !has_lifetime
            && !crate::syntax::mentions(ty, &["Self", "impl"])
            && !crate::syntax::mentions(ty, &own)
            && !crate::syntax::mentions(ty, &self.generics)
    }
}

/// A function to build.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub attrs: &'a [syn::Attribute],
    pub sig: &'a syn::Signature,
    pub block: &'a syn::Block,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// A function in an `impl` of the controller.
    Associated,
    Program,
    /// A `belief!` block.
    Block,
    /// The controller's invariants, as the attributes of an empty method.
    Invariants,
}

/// What `self` is.
#[derive(Clone, Copy)]
enum This {
    Nothing,
    Controller,
    /// The receiver of an enum's method.
    Local(LocalId),
}

/// Where `return` goes.
#[derive(Clone)]
enum Target {
    Caller {
        result: bool,
    },
    Inlined {
        label: LabelId,
        /// The callee's return type, if the call is followed by `?`.
        unwrapped: Option<Option<TokenStream>>,
    },
    Closure,
}

/// A name that is bound to a local.
#[derive(Clone)]
struct Name {
    text: String,
    /// See [`hygiene`]. With none, it answers to its text from anywhere.
    hygiene: Option<String>,
    local: LocalId,
}

/// What tells apart equal names that were written in different `macro_rules!`. Stable Rust shows
/// that only in how a span prints; should that change, all names count as written in one place.
fn hygiene(name: &Ident) -> String {
    let printed = format!("{:?}", name.span());
    printed.split(' ').next().filter(|first| first.starts_with('#')).unwrap_or_default().to_owned()
}

/// What is in force within one function body.
struct Frame {
    name: Rc<Ident>,
    /// Whether this code is `unsafe`, and so may read a `static mut`.
    is_unsafe: bool,
    scope: Rc<Scope>,
    owner: Option<String>,
    this: This,
    target: Target,
    names: Vec<Name>,
    /// The loops and labelled blocks that are open, and whether each is a loop.
    labels: Vec<(LabelId, bool)>,
    /// The names of its type and const parameters.
    generics: Vec<String>,
    region: Region,
    /// The two worlds of an `every_pair`.
    pair: Option<[Ident; 2]>,
}

/// Which queries are allowed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Region {
    Code,
    Query,
    Specification,
    Postcondition,
}

struct Builder<'a> {
    context: &'a Context,
    errors: &'a mut Diagnostics,
    source: Source<'a>,
    frame: Frame,
    locals: Vec<Local>,
    labels: Vec<Label>,
    types: Types,
    /// The callees that are being inlined.
    calls: Vec<Rc<Callee>>,
    /// The frame that each of them was called from.
    callers: Vec<Frame>,
    /// The locals that are declared under a `#[cfg]`, and that another such local may hide.
    conditional: Vec<LocalId>,
    depth: usize,
    nodes: usize,
    /// Whether a limit was passed, after which nothing more is built.
    overgrown: bool,
    /// The locals that the outermost block declares, which a program's `ensures` can name.
    top_level: Vec<Name>,
    /// How many of the names in scope are parameters.
    parameters: usize,
}

pub(crate) fn build(context: &Context, source: Source, errors: &mut Diagnostics) -> Function {
    let returns = Returns::of(source.sig, source.block, &context.options);
    let own = matches!(source.form, Form::Associated | Form::Invariants);
    let owner = context.controller.as_ref().filter(|_| own).map(Ident::to_string);
    let target = Target::Caller { result: returns.is_result() };
    let mut frame = Frame::new(context.scope.clone(), owner, source.sig, target);
    if own && source.sig.receiver().is_some() {
        frame.this = This::Controller;
    }
    let mut builder = Builder {
        context,
        errors,
        source,
        frame,
        locals: Vec::new(),
        labels: Vec::new(),
        types: Types::default(),
        calls: Vec::new(),
        callers: Vec::new(),
        conditional: Vec::new(),
        depth: 0,
        nodes: 0,
        overgrown: false,
        top_level: Vec::new(),
        parameters: 0,
    };
    let mut parameters = Vec::new();
    for input in &source.sig.inputs {
        if let syn::FnArg::Typed(input) = input {
            builder.refuse_markers(&input.attrs, &[]);
            parameters.push(builder.typed_pattern(&input.pat, Some(&input.ty)));
        }
    }
    builder.parameters = builder.frame.names.len();
    let value = match (returns.value, &source.sig.output) {
        (Some(ty), _) => builder.ty(ty),
        (None, syn::ReturnType::Default) => builder.types.known(&Type::UNIT),
        (None, _) => builder.types.unseen(),
    };
    let requires = builder.claims(Marker::Requires, source.attrs);
    let body = if returns.is_result()
        && (source.form != Form::Block || types::ends_in_result(source.block))
    {
        builder.block(source.block, true)
    } else {
        let value = builder.block(source.block, false);
        let outcome = if returns.is_result() { Outcome::Ok } else { Outcome::Plain };
        builder.returning(value, outcome)
    };

    let result = builder.local(&Ident::new("result", Span::call_site()), value, false);
    let mut top_level = Vec::new();
    if source.form == Form::Program {
        top_level.extend(builder.top_level.iter().map(|name| name.local));
        builder.frame.names.append(&mut builder.top_level);
    }
    let ensures = if source.form == Form::Invariants {
        builder.claims(Marker::Invariant, source.attrs)
    } else {
        builder.refuse_markers(source.attrs, &[Marker::Requires, Marker::Ensures]);
        builder.frame.names.push(Name { text: "result".to_owned(), hygiene: None, local: result });
        if own {
            // After a constructor too there is a controller to speak of.
            builder.frame.this = This::Controller;
        }
        builder.claims(Marker::Ensures, source.attrs)
    };
    Function {
        locals: builder.locals,
        labels: builder.labels,
        types: builder.types,
        parameters,
        requires,
        body,
        ensures,
        result,
        top_level,
    }
}

impl Frame {
    fn new(scope: Rc<Scope>, owner: Option<String>, sig: &syn::Signature, target: Target) -> Self {
        let name = |param: &syn::GenericParam| match param {
            syn::GenericParam::Type(param) => param.ident.to_string(),
            syn::GenericParam::Const(param) => param.ident.to_string(),
            syn::GenericParam::Lifetime(param) => param.lifetime.ident.to_string(),
        };
        Self {
            name: Rc::new(sig.ident.clone()),
            is_unsafe: sig.unsafety.is_some(),
            scope,
            owner,
            this: This::Nothing,
            target,
            names: Vec::new(),
            labels: Vec::new(),
            generics: sig.generics.params.iter().map(name).collect(),
            region: Region::Code,
            pair: None,
        }
    }

    fn lookup(&self, text: &str, hygiene: Option<&str>) -> Option<LocalId> {
        let same_place = |name: &Name| {
            name.hygiene.as_deref().zip(hygiene).is_none_or(|(own, other)| own == other)
        };
        let text = text.trim_start_matches("r#");
        self.names
            .iter()
            .rev()
            .find(|name| name.text.trim_start_matches("r#") == text && same_place(name))
            .map(|name| name.local)
    }

    fn local(&self, name: &Ident) -> Option<LocalId> {
        self.lookup(&name.to_string(), Some(&hygiene(name)))
    }
}

impl Builder<'_> {
    fn first(&self) -> (LocalId, LabelId) {
        (LocalId(self.locals.len()), LabelId(self.labels.len()))
    }

    fn node(&mut self, kind: Kind, syntax: &impl ToTokens) -> Node {
        let ty = self.types.fresh();
        self.typed(kind, syntax, ty)
    }

    fn typed(&mut self, kind: Kind, syntax: &impl ToTokens, ty: Ty) -> Node {
        self.nodes += 1;
        Node {
            kind,
            tokens: syntax.to_token_stream(),
            written_in: self.frame.name.clone(),
            ty,
            hidden: Cell::new(None),
            under: Cell::new(None),
            first: self.first(),
        }
    }

    fn unit(&mut self) -> Node {
        self.node(Kind::Tuple(Vec::new()), &quote::quote!(()))
    }

    /// A function's `body`, which returns its value. A program with postconditions does so while its
    /// locals are still in scope.
    fn returning(&mut self, mut body: Node, outcome: Outcome) -> Node {
        let has_claims = self.source.form == Form::Program
            && Marker::Ensures.among(self.source.attrs).next().is_some();
        let (Kind::Block(block), true) = (&mut body.kind, has_claims) else {
            return self.node(Kind::Return(outcome, Box::new(body)), self.source.block);
        };
        let value = match block.tail.take() {
            Some(tail) => tail,
            None => Box::new(self.unit()),
        };
        block.tail = Some(Box::new(self.node(Kind::Return(outcome, value), self.source.block)));
        body
    }

    /// Rust that is printed as it was written.
    fn verbatim(&mut self, effect: Effect, children: Vec<Node>, syntax: &impl ToTokens) -> Node {
        self.node(Kind::Rust(Rust { effect, children, template: None, exits: None }), syntax)
    }

    /// Reports an error, and gives a node that causes no more.
    fn refuse(&mut self, syntax: &impl ToTokens, message: impl Into<String>) -> Node {
        self.errors.error(syntax, message);
        self.verbatim(Effect::Pure, Vec::new(), &TokenStream::new())
    }

    fn refuse_markers(&mut self, attrs: &[syn::Attribute], allowed: &[Marker]) {
        for attr in attrs {
            if let Some(marker) = Marker::of(attr).filter(|marker| !allowed.contains(marker)) {
                self.errors.error(attr, marker.misplaced());
            }
        }
    }

    fn local(&mut self, name: &Ident, ty: Ty, mutable: bool) -> LocalId {
        self.locals.push(Local {
            name: name.clone(),
            ty,
            mutable,
            range: None,
            hidden: Cell::new(None),
            may_be_reference: false,
        });
        LocalId(self.locals.len() - 1)
    }

    fn label(&mut self, written: Option<&syn::Label>) -> LabelId {
        let id = self.labels.len();
        let made_up = || syn::Lifetime::new(&format!("'__label{id}"), Span::mixed_site());
        self.labels.push(Label {
            lifetime: written.map_or_else(made_up, |label| label.name.clone()),
            hidden: Cell::new(None),
            value: Cell::new(None),
        });
        LabelId(id)
    }

    /// Runs `f`, and then forgets the names that it declared.
    fn scoped<T>(&mut self, f: impl FnOnce(&mut Self) -> T) -> T {
        let names = self.frame.names.len();
        let result = f(self);
        self.frame.names.truncate(names);
        result
    }

    fn is_generic(&self, syntax: &impl ToTokens) -> bool {
        crate::syntax::mentions(syntax, &self.frame.generics)
            || crate::syntax::mentions(syntax, &self.context.generics)
    }

    fn modelled(&self, ty: &syn::Type) -> Option<Type> {
        let generic = self.is_generic(ty);
        (self.frame.scope.ty(ty, self.frame.owner.as_deref())).filter(|_| !generic)
    }

    /// As much as is known of a written type.
    fn ty(&mut self, ty: &syn::Type) -> Ty {
        if let Some(known) = self.modelled(ty) {
            return self.types.known(&known);
        }
        if let Some(real) = types::real(ty) {
            return self.types.add(Term::Float(Float::Is(real)));
        }
        let term = match types::peel(ty) {
            syn::Type::Tuple(tuple) => {
                Term::Tuple(tuple.elems.iter().map(|t| self.ty(t)).collect())
            }
            syn::Type::Array(array) => Term::Array(self.ty(&array.elem), self.length(&array.len)),
            syn::Type::Reference(reference) => match types::peel(&reference.elem) {
                syn::Type::Array(syn::TypeArray { elem, .. })
                | syn::Type::Slice(syn::TypeSlice { elem, .. }) => Term::Slice(self.ty(elem)),
                _ => return self.types.unseen(),
            },
            ty => match types::named(ty) {
                Some((path, arguments)) if arguments.len() == 1 && types::is_option(path) => {
                    Term::Option(self.ty(arguments[0]))
                }
                Some((path, _)) if self.is_fixed(path) => Term::Float(Float::Is(RealType::Fixed)),
                _ if types::is_plain(ty, &|_| false) => Term::Foreign,
                _ if matches!(ty, syn::Type::Infer(_)) => Term::Unknown,
                _ => return self.types.unseen(),
            },
        };
        self.types.add(term)
    }

    /// Whether `path` is `blimp::Fixed`, in a model where that matters.
    fn is_fixed(&self, path: &syn::Path) -> bool {
        let krate =
            self.context.options.krate.as_ref().map_or("blimp".to_owned(), types::last_name);
        let is_ours = match path.segments.iter().nth_back(1) {
            Some(parent) => parent.ident == krate && self.context.weight.is_some(),
            None => self.context.weight == Some(RealType::Fixed),
        };
        is_ours && types::last_name(path) == "Fixed"
    }

    fn length(&self, len: &syn::Expr) -> Option<usize> {
        let value = self.frame.scope.integer(len, self.frame.owner.as_deref())?;
        let generic = self.is_generic(len);
        value.try_into().ok().filter(|_| !generic)
    }

    fn claims(&mut self, marker: Marker, attrs: &[syn::Attribute]) -> Vec<Claim> {
        let mut claims = Vec::new();
        for attr in marker.among(attrs) {
            let parsed = attr.parse_args::<crate::syntax::attributes::Claim>();
            if let Some(claim) = self.errors.parsed(parsed) {
                let query = match marker {
                    Marker::Bound => self.bound(attr, &claim.query),
                    Marker::Ensures => self.postcondition(&claim.query),
                    _ => self.query_region(Region::Specification, &claim.query),
                };
                claims.push(Claim { name: claim.name, query });
            }
        }
        claims
    }
}
