//! Reading the types in signatures.

use syn::{Expr, GenericArgument, PathArguments, ReturnType, Type};

use super::argument_of;
use super::options::Options;
use crate::ir::{IntType, RealType};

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

/// Whether `path` is spelled as Rust's `Option` is.
pub(crate) fn is_option(path: &syn::Path) -> bool {
    let parent = path.segments.iter().nth_back(1);
    last_name(path) == "Option" && parent.is_none_or(|parent| parent.ident == "option")
}

/// The float type that `ty` is, if any.
pub(crate) fn real(ty: &Type) -> Option<RealType> {
    RealType::named(&named(ty)?.0.get_ident()?.to_string()).filter(|ty| *ty != RealType::Fixed)
}

/// How a function can fail, as far as its text shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// It returns no `Result`.
    Never,
    /// Its type is a name from elsewhere. rustc decides whether that is a `Result`.
    /// Unless the call can be undone, each of its exits counts as success.
    Unseen,
    /// With an error that cannot hold a `blimp::Error`, as in `io::Result`.
    Foreign,
    /// With an error that may be `From<blimp::Error>`.
    Convertible,
    /// With `blimp::Error`.
    Ours,
}

impl Failure {
    /// Whether a call of the function with signature `sig` is undone if it gives an `Err`.
    pub(crate) fn may_be_undone(self, sig: &syn::Signature, borrowers: &[String]) -> bool {
        match self {
            Self::Never => false,
            // If it is no `Result`, the code that would undo it must still compile.
            Self::Unseen => sig.constness.is_none() && !may_borrow(&sig.output, borrowers),
            Self::Foreign | Self::Convertible | Self::Ours => true,
        }
    }
}

/// What a signature says about failure.
#[derive(Clone, Copy)]
pub struct Returns<'a> {
    pub failure: Failure,
    /// The type on success, if it is written.
    pub value: Option<&'a Type>,
}

impl<'a> Returns<'a> {
    /// An alias may be anything, so there the body has a say. The shadow has rustc confirm that
    /// what is taken for a `Result` is one.
    pub fn of(sig: &'a syn::Signature, body: &syn::Block, options: &Options) -> Self {
        let ReturnType::Type(_, ty) = &sig.output else {
            return Self { failure: Failure::Never, value: None };
        };
        let Some((path, arguments)) = named(ty) else {
            let is_unseen = matches!(peel(ty), Type::Path(_) | Type::Macro(_));
            let failure = if is_unseen { Failure::Unseen } else { Failure::Never };
            return Self { failure, value: Some(ty) };
        };
        let name = last_name(path);
        let krate = options.krate.as_ref().map(last_name);
        let is_in = |path: &syn::Path, module: &str| {
            path.segments.iter().nth_back(1).is_some_and(|parent| parent.ident == module)
        };
        let is_in_blimp =
            |path: &syn::Path| is_in(path, "blimp") || krate.iter().any(|name| is_in(path, name));
        let is_ours = match arguments[..] {
            [_] => is_in_blimp(path),
            [_, error] => named(error)
                .is_some_and(|(path, _)| is_in_blimp(path) && last_name(path) == "Error"),
            _ => false,
        };
        let failure = if name == "Result" && (is_in(path, "io") || is_in(path, "fmt")) {
            if !Failure::Unseen.may_be_undone(sig, &[]) {
                return Self { failure: Failure::Unseen, value: Some(ty) };
            }
            Failure::Foreign
        } else if !arguments.is_empty() && name.ends_with("Result") || ends_in_result(body) {
            if is_ours { Failure::Ours } else { Failure::Convertible }
        } else {
            let is_known = ["Self", "Option", "bool", "f32", "f64"].contains(&name.as_str())
                || IntType::named(&name).is_some();
            let failure = if is_known { Failure::Never } else { Failure::Unseen };
            return Self { failure, value: Some(ty) };
        };
        Self { failure, value: arguments.first().copied() }
    }

    /// Whether it is taken to return a `Result`.
    pub fn is_result(self) -> bool {
        self.failure == Failure::Foreign || self.raises()
    }

    /// Whether that may hold a `blimp::Error`.
    pub fn raises(self) -> bool {
        matches!(self.failure, Failure::Convertible | Failure::Ours)
    }
}

/// Whether a result with this type may hold a borrow of the controller.
pub(crate) fn may_borrow(output: &ReturnType, borrowers: &[String]) -> bool {
    use proc_macro2::TokenTree::{Ident, Punct};

    /// The types of the standard library that borrow without saying so.
    const BORROWERS: [&str; 9] =
        ["impl", "Chars", "Cow", "Drain", "Iter", "IterMut", "Ref", "RefMut", "MutexGuard"];

    let tokens = super::flatten(quote::quote!(#output));
    let has_lifetime = tokens.windows(2).any(|pair| match pair {
        [Punct(tick), Ident(name)] if tick.as_char() == '\'' => name != "static",
        [Punct(and), Punct(tick)] if and.as_char() == '&' => tick.as_char() != '\'',
        [Punct(and), _] => and.as_char() == '&',
        _ => false,
    });
    has_lifetime || super::mentions(output, &BORROWERS) || super::mentions(output, borrowers)
}

/// Whether `ty` is built from primitives alone, or from names that `is_copy` accepts, and so can
/// be saved by copying.
pub(crate) fn is_plain(ty: &Type, is_copy: &impl Fn(&Type) -> bool) -> bool {
    match peel(ty) {
        Type::Array(array) => is_plain(&array.elem, is_copy),
        Type::Tuple(tuple) => tuple.elems.iter().all(|ty| is_plain(ty, is_copy)),
        _ => {
            let Some((path, arguments)) = named(ty) else { return is_copy(ty) };
            if let [payload] = arguments[..]
                && last_name(path) == "Option"
            {
                return is_plain(payload, is_copy);
            }
            let unmodelled = ["f32", "f64", "char", "i128", "u128"];
            unmodelled.iter().any(|name| path.is_ident(name)) || is_copy(ty)
        }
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
