//! Reading the types in signatures.

use syn::{Expr, GenericArgument, PathArguments, ReturnType, Type};

use super::argument_of;
use super::options::Options;
use crate::ir::RealType;

/// Looks through parentheses, and the invisible groups that `macro_rules!` leaves.
pub(crate) fn peel(mut ty: &Type) -> &Type {
    loop {
        ty = match ty {
            Type::Paren(inner) => &inner.elem,
            Type::Group(inner) => &inner.elem,
            _ => return ty,
        }
    }
}

/// The path of a named type, and its type arguments.
pub(crate) fn named(ty: &Type) -> Option<(&syn::Path, Vec<&Type>)> {
    let Type::Path(syn::TypePath { qself: None, path }) = peel(ty) else {
        return None;
    };
    let mut arguments = Vec::new();
    if let PathArguments::AngleBracketed(list) = &path.segments.last()?.arguments {
        for argument in &list.args {
            if let GenericArgument::Type(ty) = argument {
                arguments.push(ty);
            }
        }
    }
    Some((path, arguments))
}

pub(crate) fn last_name(path: &syn::Path) -> String {
    (path.segments.last()).map_or_else(String::new, |last| last.ident.to_string())
}

/// The float type that `ty` is, if any.
pub(crate) fn real(ty: &Type) -> Option<RealType> {
    RealType::named(&named(ty)?.0.get_ident()?.to_string()).filter(|ty| *ty != RealType::Fixed)
}

/// What a signature says about failure.
#[derive(Clone, Copy)]
pub struct Returns<'a> {
    /// Whether it returns a `Result` that may hold a `blimp::Error`.
    pub result: bool,
    /// Whether the error is certain to be `blimp::Error`.
    pub ours: bool,
    /// The type on success, if it is written.
    pub value: Option<&'a Type>,
}

impl<'a> Returns<'a> {
    /// An alias with no arguments may be anything, so there the body decides.
    pub fn of(sig: &'a syn::Signature, body: &syn::Block, options: &Options) -> Self {
        let ty = match &sig.output {
            ReturnType::Default => None,
            ReturnType::Type(_, ty) => Some(&**ty),
        };
        let result = ty.and_then(named);
        let is_result = |(path, arguments): &(&syn::Path, Vec<&Type>)| {
            let foreign = path
                .segments
                .iter()
                .nth_back(1)
                .is_some_and(|parent| parent.ident == "fmt" || parent.ident == "io");
            !foreign
                && (!arguments.is_empty() && last_name(path).ends_with("Result")
                    || ends_in_result(body))
        };
        let Some((path, arguments)) = result.filter(is_result) else {
            return Self { result: false, ours: false, value: ty };
        };
        let krate = options.krate.as_ref().map(last_name);
        let in_blimp = |path: &syn::Path| {
            let parent = path.segments.iter().nth_back(1);
            parent.is_some_and(|p| p.ident == "blimp" || krate.iter().any(|name| p.ident == name))
        };
        let ours = match arguments[..] {
            [_] => in_blimp(path),
            [_, error] => named(error).is_some_and(|e| in_blimp(e.0) && last_name(e.0) == "Error"),
            _ => false,
        };
        Self { result: true, ours, value: arguments.first().copied() }
    }
}

/// Whether `ty` is built from primitives alone, or from names that `is_copy` accepts, and so can
/// be saved by copying.
pub(crate) fn is_plain(ty: &Type, is_copy: &impl Fn(&Type) -> bool) -> bool {
    match peel(ty) {
        Type::Array(array) => is_plain(&array.elem, is_copy),
        Type::Tuple(tuple) => tuple.elems.iter().all(|ty| is_plain(ty, is_copy)),
        _ => named(ty).is_some_and(|(path, arguments)| match arguments[..] {
            [payload] => last_name(path) == "Option" && is_plain(payload, is_copy),
            _ => {
                let unmodelled = ["f32", "f64", "char", "i128", "u128"];
                unmodelled.iter().any(|name| path.is_ident(name)) || is_copy(ty)
            }
        }),
    }
}

/// Whether some way through `block` ends in `Ok(..)` or `Err(..)`.
pub(crate) fn ends_in_result(block: &syn::Block) -> bool {
    fn is_result(expr: &Expr) -> bool {
        match super::peel(expr) {
            Expr::Block(inner) => ends_in_result(&inner.block),
            Expr::If(branch) => {
                ends_in_result(&branch.then_branch)
                    || branch.else_branch.iter().any(|e| is_result(&e.1))
            }
            Expr::Match(branches) => branches.arms.iter().any(|arm| is_result(&arm.body)),
            expr => argument_of("Ok", expr).or(argument_of("Err", expr)).is_some(),
        }
    }
    matches!(block.stmts.last(), Some(syn::Stmt::Expr(expr, None)) if is_result(expr))
}

pub(crate) fn is_mutable(receiver: &syn::Receiver) -> bool {
    receiver.mutability.is_some() || super::mentions(&receiver.ty, &["mut"])
}
