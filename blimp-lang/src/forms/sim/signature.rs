//! Which parameters of a function a simulator keeps, and which it can take apart.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::build::{Context, Form, Source};
use crate::ir::{self, Binary, Column, FunctionKind, RealType, Scalar, Type};
use crate::limits::HIDDEN_WIDTH;
use crate::lower::Input;
use crate::lower::twin::{Feed, Twin};
use crate::syntax::operators::Operator;
use crate::syntax::text::text;
use crate::syntax::types::{self, Failure, Returns};
use crate::syntax::{flatten, mentions};
use crate::tree::{Function, Kind, LocalId, Node, Root};

/// The types of the standard library that borrow without saying so.
const BORROWERS: [&str; 9] =
    ["impl", "dyn", "Chars", "Drain", "Iter", "IterMut", "Ref", "RefMut", "MutexGuard"];

pub(super) struct Parameter {
    pub syntax: syn::PatType,
    locals: Vec<LocalId>,
    /// Its type and its first column, if it is made of scalars or is a reference to such.
    pub cells: Option<(Type, usize)>,
    /// Whether the caller of a `Sim` gives it.
    pub is_given: bool,
}

pub(super) struct Signature {
    /// It lacks the generics of parameters that the twin does not take.
    pub sig: syn::Signature,
    /// Its name in a trace.
    pub name: String,
    pub is_vertex: bool,
    pub conditions: TokenStream,
    pub kind: FunctionKind,
    pub fallible: bool,
    /// Whether its error can be a `blimp::Error`.
    pub raises: bool,
    /// Whether it is a constructor that may return another's result.
    pub delegates: bool,
    pub parameters: Vec<Parameter>,
    pub columns: Vec<Column>,
    pub readings: Vec<ir::Reading>,
    pub feeds: Vec<Feed>,
    /// For each reading, the column that it is, and the hidden variable that it measures.
    pub links: Vec<(Option<usize>, Option<String>)>,
    value: Option<syn::Type>,
    /// The type of the result, if it is made of scalars.
    pub result: Option<Type>,
}

/// `ty` as scalars, which here include floats.
pub(crate) fn cells(context: &Context, ty: &syn::Type) -> Option<Type> {
    let inner = |ty| cells(context, ty);
    let owner = context.controller.as_ref().map(ToString::to_string);
    let real = |ty| Type::Scalar(Scalar::Real(ty));
    let found = match types::peel(ty) {
        syn::Type::Tuple(tuple) => {
            Type::Tuple(tuple.elems.iter().map(inner).collect::<Option<_>>()?)
        }
        syn::Type::Array(array) => {
            let len = context.scope.integer(&array.len, owner.as_deref())?.try_into().ok()?;
            Type::Array(inner(&array.elem)?.into(), len)
        }
        _ => match types::named(ty)? {
            (path, arguments) if path.segments.len() == 1 && types::last_name(path) == "Option" => {
                Type::Option(inner(arguments.first()?)?.into())
            }
            (path, _) if text(path) == "blimp::Fixed" => real(RealType::Fixed),
            _ => context.scope.ty(ty, owner.as_deref()).or(types::real(ty).map(real))?,
        },
    };
    let is_vast = matches!(&found, Type::Array(_, len) if *len > HIDDEN_WIDTH);
    (found.width() <= HIDDEN_WIDTH && !is_vast).then_some(found)
}

/// What `ty` refers to, if it is a reference that lasts only for the call.
pub(super) fn brief(ty: &syn::Type) -> Option<&syn::TypeReference> {
    let syn::Type::Reference(reference) = types::peel(ty) else { return None };
    reference.lifetime.is_none().then_some(reference)
}

fn names(node: &Node, locals: &[LocalId]) -> bool {
    node.any(
        |part| matches!(part.kind, Kind::Variable(Root::Local(local)) if locals.contains(&local)),
    )
}

/// Whether `node` names `locals` other than in a reading that a twin can do without.
fn needs(node: &Node, locals: &[LocalId]) -> bool {
    match &node.kind {
        Kind::Variable(_) => names(node, locals),
        Kind::Observe(value, reading)
            if !reading
                .any(|part| part.changes_belief() || matches!(part.kind, Kind::Assign(..))) =>
        {
            needs(value, locals)
        }
        _ => node.children().into_iter().any(|child| needs(child, locals)),
    }
}

/// The hidden variable that `value` is, but for noise.
fn measured(value: &Node) -> Option<String> {
    let is_stored =
        |node: &Node| node.is_hidden() && matches!(node.kind, Kind::Variable(Root::Field(_)));
    match &value.kind {
        Kind::Op(op, _, operands)
            if matches!(
                op.operator,
                Operator::Plain(Binary::Add | Binary::Sub) | Operator::Cast
            ) =>
        {
            measured(
                operands
                    .first()
                    .filter(|_| !operands[1..].iter().any(|noise| noise.any(is_stored)))?,
            )
        }
        _ => value.root().map(|_| text(&value.tokens).trim_start_matches("self.").to_owned()),
    }
}

/// The two operands of the `observe!` at `site`.
fn observation<'f>(function: &'f Function, site: &ir::Site) -> Vec<[&'f Node; 2]> {
    let mut found = Vec::new();
    function.body.walk(&mut |node| match &node.kind {
        Kind::Observe(value, reading)
            if crate::diagnostics::At::of(&node.tokens).line() == site.line
                && text(&node.tokens) == site.text =>
        {
            found.push([&**value, &**reading])
        }
        _ => {}
    });
    found
}

impl Signature {
    /// `None` if a simulator cannot have the function.
    pub fn of(
        source: Source,
        input: Input,
        (model, lowered): (&ir::Model, &ir::Function),
        is_twinned: bool,
    ) -> Option<Self> {
        let (context, function, mut sig) = (input.context, input.function, source.sig.clone());
        let returns = Returns::of(source.sig, source.block, &context.options);
        let own: Vec<_> =
            context.controller.iter().map(ToString::to_string).chain(["Self".to_owned()]).collect();
        let builds = returns
            .value
            .and_then(types::named)
            .is_some_and(|ty| own.contains(&types::last_name(ty.0)));
        let kind = match (input.kind, source.form) {
            (FunctionKind::Constructor | FunctionKind::Program, Form::Associated) => {
                (builds && returns.raises()).then_some(FunctionKind::Constructor)?
            }
            (kind, _) => kind,
        };
        let lends =
            |token: &proc_macro2::TokenTree| ["&", "'"].contains(&token.to_string().as_str());
        let may_borrow = mentions(&sig.output, &BORROWERS[..2])
            || !matches!(kind, FunctionKind::Inspector | FunctionKind::Constructor)
                && (mentions(&sig.output, &BORROWERS)
                    || mentions(&sig.output, &context.borrowers)
                    || flatten(sig.output.to_token_stream()).iter().any(lends));
        let is_plain = |input: &syn::FnArg| match input {
            syn::FnArg::Receiver(receiver) => receiver.reference.is_some(),
            syn::FnArg::Typed(typed) => typed.attrs.is_empty(),
        };
        let diverges = matches!(returns.value, Some(syn::Type::Never(_)));
        if may_borrow || diverges || sig.unsafety.is_some() || !sig.inputs.iter().all(is_plain) {
            return None;
        }
        (sig.constness, sig.abi) = (None, None);
        let delegates = kind == FunctionKind::Constructor
            && (input.kind != kind || function.body.any(Node::may_succeed));

        let generics: Vec<_> = (sig.generics.type_params().map(|own| &own.ident))
            .chain(sig.generics.const_params().map(|own| &own.ident))
            .map(ToString::to_string)
            .chain(context.generics.iter().cloned())
            .collect();
        let cells = |ty: &syn::Type| cells(context, ty).filter(|_| !mentions(ty, &generics));
        let typed = source.sig.inputs.iter().filter_map(|input| match input {
            syn::FnArg::Typed(typed) => Some(typed),
            syn::FnArg::Receiver(_) => None,
        });
        let (mut parameters, mut columns) = (Vec::new(), Vec::new());
        for ((syntax, pattern), port) in typed.zip(&function.parameters).zip(&lowered.parameters) {
            let shared = brief(&syntax.ty).filter(|own| own.mutability.is_none());
            let (locals, first) = (pattern.locals(), columns.len());
            let ty = cells(shared.map_or(&syntax.ty, |own| &own.elem));
            ty.iter().for_each(|ty| ty.columns(&port.name, &mut columns));
            let mut roots =
                function.requires.iter().map(|claim| &claim.query).chain([&function.body]);
            let only_reads =
                names(&function.body, &locals) && !roots.any(|root| needs(root, &locals));
            let is_withheld = is_twinned
                && !delegates
                && match ty {
                    Some(_) => only_reads || port.reading && pattern.as_local().is_some(),
                    None => only_reads && drop_generics(&mut sig, syntax, source.block),
                };
            let (syntax, cells) = (syntax.clone(), ty.map(|ty| (ty, first)));
            parameters.push(Parameter { syntax, locals, cells, is_given: !is_withheld });
        }

        let readings = if delegates { Vec::new() } else { lowered.readings.clone() };
        let absent: Vec<_> = parameters
            .iter()
            .filter(|own| !own.is_taken())
            .flat_map(|own| own.locals.clone())
            .collect();
        let each = |reading: &ir::Reading| {
            let column = parameters.iter().zip(&lowered.parameters).find_map(|(own, port)| {
                let at = port
                    .vars
                    .iter()
                    .position(|var| reading.source == ir::Source::Parameter(*var))?;
                Some(own.cells.as_ref().filter(|_| !own.is_given)?.1 + at)
            });
            let found = observation(function, &model[reading.site]);
            let is_computable =
                column.is_none() && !found.iter().any(|[_, own]| names(own, &absent));
            let measures = found.first().and_then(|[value, _]| measured(value));
            let ty = if let ir::Cause::Reading(ty) = model[reading.site].cause {
                ty
            } else {
                Scalar::Bool
            };
            (Feed { source: reading.source, ty, is_computable }, (column, measures))
        };
        let (feeds, links) = readings.iter().map(each).unzip();
        Some(Self {
            sig,
            name: lowered.name.trim_start_matches("r#").to_owned(),
            is_vertex: lowered.is_vertex,
            conditions: input.conditions.clone(),
            kind,
            fallible: returns.is_result(),
            raises: input.fallible
                && (returns.failure == Failure::Ours
                    || delegates
                    || function.body.any(Node::changes_belief)),
            delegates,
            parameters,
            columns,
            readings,
            feeds,
            links,
            value: returns.value.cloned(),
            result: returns.value.and_then(cells),
        })
    }

    /// Whether the column at this position is filled by a reading, or says whether there is one.
    pub fn is_read(&self, at: usize) -> bool {
        self.columns[at].ty.is_none() || self.links.iter().any(|link| link.0 == Some(at))
    }

    pub fn twin<'a>(&'a self, shown: Option<&'a [(LocalId, Type)]>) -> Twin<'a> {
        let each = |parameter: &Parameter| {
            let is_whole = |(ty, first): &(Type, usize)| {
                (*first..first + ty.width()).all(|at| self.is_read(at))
                    && brief(&parameter.syntax.ty).is_none()
                    && matches!(*parameter.syntax.pat, syn::Pat::Ident(_))
            };
            let cells = parameter.cells.clone().filter(is_whole);
            Vec::from_iter(parameter.locals.iter().map(|local| (*local, cells.clone())))
        };
        let withheld = self.parameters.iter().filter(|own| !own.is_given).flat_map(each).collect();
        Twin {
            feeds: &self.feeds,
            withheld,
            raises: self.raises,
            result: self.value.as_ref(),
            shown,
        }
    }

    /// Makes the `self` of the invariants the one that they name, whatever macro they came through.
    pub fn align(&mut self, source: Source) {
        let attrs = source.attrs.iter().filter(|_| source.form == Form::Invariants);
        let this =
            flatten(quote!(#(#attrs)*)).into_iter().find(|token| token.to_string() == "self");
        if let Some((syn::FnArg::Receiver(receiver), this)) = self.sig.inputs.first_mut().zip(this)
        {
            receiver.self_token.span = this.span();
        }
    }
}

impl Parameter {
    /// Whether the twin has it.
    pub fn is_taken(&self) -> bool {
        self.is_given || self.cells.is_some()
    }
}

/// Takes from `sig` the type parameters that only `dropped` settles. Returns false if it cannot.
fn drop_generics(sig: &mut syn::Signature, dropped: &syn::PatType, block: &syn::Block) -> bool {
    let names = sig
        .generics
        .type_params()
        .map(|own| &own.ident)
        .chain(sig.generics.const_params().map(|own| &own.ident));
    let others: Vec<_> =
        sig.inputs.iter().map(text_of).filter(|own| *own != text_of(dropped)).collect();
    let others: TokenStream = others.concat().parse().unwrap_or_default();
    let own: Vec<_> = names
        .map(ToString::to_string)
        .filter(|name| mentions(&dropped.ty, &[name]) && !mentions(&others, &[name]))
        .collect();
    let mut generics = sig.generics.clone();
    let is_own = |param: &syn::GenericParam| match param {
        syn::GenericParam::Type(param) => mentions(&param.ident, &own),
        syn::GenericParam::Const(param) => mentions(&param.ident, &own),
        syn::GenericParam::Lifetime(_) => false,
    };
    generics.params = generics.params.into_iter().filter(|param| !is_own(param)).collect();
    if let Some(clause) = &mut generics.where_clause {
        clause.predicates =
            clause.predicates.iter().filter(|bound| !mentions(bound, &own)).cloned().collect();
    }
    let output = &sig.output;
    let can = !mentions(&quote!(#generics #output #block), &own);
    if can {
        sig.generics = generics;
    }
    can
}

fn text_of(syntax: &impl ToTokens) -> String {
    format!("{} ", syntax.to_token_stream())
}
