//! Rust code with holes: how the front end hands the observable code to the code generator.

use proc_macro2::{Delimiter, Group, Ident, Literal, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::ir::{Cause, ForeignId, IntType, Model, Point, RealType, Scalar, Site, Var};

/// Something that the code generator must supply.
#[derive(Clone, Copy, Debug)]
pub enum Hole {
    /// The type that stores the belief.
    Storage,
    /// The module of tests.
    Obligations,
    /// The simulator.
    Sim,
    /// Within that: the [items](twin) that know how beliefs are stored.
    Support,
    /// The contents of the block of the function with this index.
    Body(usize),
    /// The same for a constructor that builds its controller in the [`slot`].
    BodyInPlace(usize),
    /// The `i128` that a hidden field's variable has in the world given by [`key`] and [`lane`].
    Stored(Var),
    /// A block for a [`Sync`](crate::ir::Stmt::Sync), or the answer to a
    /// [`Query`](crate::ir::Query).
    Point(Point),
    /// Statements for when a constructor's observable fields are known. The [`Point`] is where it
    /// then catches up.
    Fields(Point),
    /// What a constructor gives on success.
    Finished,
}

/// Rust code with holes.
#[derive(Clone, Debug, Default)]
pub struct Template {
    pub(crate) tokens: TokenStream,
    pub(crate) holes: Vec<Hole>,
}

impl Template {
    /// The code, with each hole replaced by what `fill` gives for it.
    pub fn fill(&self, mut fill: impl FnMut(Hole) -> TokenStream) -> TokenStream {
        substitute(self.tokens.clone(), &mut |at| {
            self.holes.get(at).map_or_else(TokenStream::new, |hole| fill(*hole))
        })
    }

    pub(crate) fn hole(&mut self, hole: Hole) -> Ident {
        self.holes.push(hole);
        placeholder(self.holes.len() - 1)
    }
}

const PREFIX: &str = "__blimp_hole_";

/// Stands for hole number `at`. An identifier parses wherever a hole is needed.
pub(crate) fn placeholder(at: usize) -> Ident {
    format_ident!("{PREFIX}{at}", span = Span::call_site())
}

pub(crate) fn substitute(
    tokens: TokenStream,
    fill: &mut impl FnMut(usize) -> TokenStream,
) -> TokenStream {
    let mut out = Vec::new();
    for token in tokens {
        match &token {
            TokenTree::Group(group) => {
                let mut copy = Group::new(delimiter(group), substitute(group.stream(), fill));
                copy.set_span(group.span());
                out.push(copy.into());
            }
            TokenTree::Ident(name) => {
                match name.to_string().strip_prefix(PREFIX).and_then(|at| at.parse().ok()) {
                    Some(at) => out.extend(fill(at)),
                    None => out.push(token),
                }
            }
            _ => out.push(token),
        }
    }
    out.into_iter().collect()
}

/// rustc forgets the invisible brackets around a `$e:expr` that has been through a procedural
/// macro, so they are made visible where they matter.
pub(crate) fn delimiter(group: &Group) -> Delimiter {
    use syn::Expr::{Assign, Binary, Cast, Closure, Range, Reference, Unary};
    let binds_loosely = || match syn::parse2(group.stream()) {
        Ok(Unary(unary)) => !matches!(*unary.expr, syn::Expr::Lit(_)),
        // `&T` may be a type, and `(&T)` is one too.
        other => matches!(
            other,
            Ok(Assign(_) | Binary(_) | Cast(_) | Closure(_) | Range(_) | Reference(_))
        ),
    };
    if group.delimiter() == Delimiter::None && binds_loosely() {
        Delimiter::Parenthesis
    } else {
        group.delimiter()
    }
}

/// A local name that no name of the user's can meet.
#[must_use]
pub fn private(name: &str) -> Ident {
    format_ident!("__{name}", span = Span::mixed_site())
}

/// Names that a simulator's code shares.
pub mod twin {
    use proc_macro2::Ident;
    use quote::format_ident;

    /// The local that has the state of the call.
    #[must_use]
    pub fn play() -> Ident {
        super::private("play")
    }

    /// The `usize` const that says how many variables a true world has at most.
    #[must_use]
    pub fn size() -> Ident {
        format_ident!("__TRUTH")
    }

    /// The function that takes a controller's belief, and a closure to give its worlds to.
    #[must_use]
    pub fn each() -> Ident {
        format_ident!("__each")
    }
}

/// The field of a controller that stores its belief.
#[must_use]
pub fn belief_field() -> Ident {
    format_ident!("__belief")
}

/// The field of a controller that holds its modelled fields.
#[must_use]
pub fn modelled_field() -> Ident {
    format_ident!("__modelled")
}

/// The type of that field.
#[must_use]
pub fn modelled_struct() -> Ident {
    format_ident!("__Modelled")
}

/// The `&mut MaybeUninit` that a controller is built in.
#[must_use]
pub fn slot() -> Ident {
    private("slot")
}

/// The local that holds the value of an observable field, until the controller is built.
#[must_use]
pub fn initial(field: &Ident) -> Ident {
    private(&format!("initial_{}", syn::ext::IdentExt::unraw(field)))
}

/// The key of a stored world.
#[must_use]
pub fn key() -> Ident {
    private("key")
}

/// The lane of a stored world, a `u32`.
#[must_use]
pub fn lane() -> Ident {
    private("lane")
}

/// The local that holds a register, as a [`primitive`].
#[must_use]
pub fn register(var: Var) -> Ident {
    private(&format!("register{}", var.0))
}

/// The local that reads a foreign table: an `Option` of a function from an array of `usize`
/// indices to an `Option<i128>`.
#[must_use]
pub fn foreign(id: ForeignId) -> Ident {
    private(&format!("table{}", id.0))
}

/// The Rust type that holds a scalar. An enum is the position of its variant.
#[must_use]
pub fn primitive(ty: Scalar) -> TokenStream {
    let name = match ty {
        Scalar::Bool => "bool",
        Scalar::Int(ty) => ty.name(),
        Scalar::Real(ty) => ty.name(),
        Scalar::Enum(_) => IntType::U8.name(),
    };
    let name = format_ident!("{name}");
    quote!(#name)
}

/// The path of a type of real numbers, for the runtime at the path `rt`.
#[must_use]
pub fn real(ty: RealType, rt: &TokenStream) -> TokenStream {
    if ty == RealType::Fixed { quote!(#rt::Fixed) } else { primitive(Scalar::Real(ty)) }
}

/// `value` as a [`primitive`].
#[must_use]
pub fn literal(ty: Scalar, value: i128) -> TokenStream {
    if ty == Scalar::Bool {
        let value = value != 0;
        return quote!(#value);
    }
    let digits = Literal::u128_unsuffixed(value.unsigned_abs());
    let digits = syn::LitInt::new(&format!("{digits}{}", primitive(ty)), Span::call_site());
    if value < 0 { quote!((-#digits)) } else { quote!(#digits) }
}

/// A `&'static` description of `site`, for the runtime at the path `rt`.
#[must_use]
pub fn site(model: &Model, site: &Site, rt: &TokenStream) -> TokenStream {
    let cause = match site.cause {
        Cause::Reading(ty) => {
            let names = match ty {
                Scalar::Bool => vec!["false", "true"],
                Scalar::Int(_) | Scalar::Real(_) => Vec::new(),
                Scalar::Enum(id) => model[id].variants.iter().map(|variant| &*variant.0).collect(),
            };
            quote!(Reading { names: &[#(#names),*] })
        }
        Cause::Range(range) => {
            let range = range.to_string();
            quote!(Range(#range))
        }
        Cause::Arithmetic(ty) => {
            let name = ty.name();
            quote!(Arithmetic(#name))
        }
        Cause::Assumption => quote!(Assumption),
        Cause::NoChoice => quote!(NoChoice),
        Cause::EndlessLoop => quote!(EndlessLoop),
        Cause::DivisionByZero => quote!(DivisionByZero),
        Cause::Shift => quote!(Shift),
        Cause::Clamp => quote!(Clamp),
        Cause::EmptyRange => quote!(EmptyRange),
        Cause::Index => quote!(Index),
        Cause::Memory => quote!(Memory),
        Cause::LoopLimit => quote!(LoopLimit),
        Cause::Requires => quote!(Requires),
        Cause::Claim => quote!(Check),
    };
    site_with(&cause, site, rt)
}

/// The same, with a `cause` that is spelled as the runtime does.
#[must_use]
pub fn site_with(cause: &TokenStream, site: &Site, rt: &TokenStream) -> TokenStream {
    let (text, line) = (&site.text, Literal::usize_unsuffixed(site.line));
    quote!(&#rt::Site { cause: #rt::Cause::#cause, statement: #text, file: ::core::file!(), line: #line })
}

/// Leaves a function with `error`, a `blimp::Error`.
#[must_use]
pub fn fail(error: &TokenStream) -> TokenStream {
    quote!(return ::core::result::Result::Err(::core::convert::From::from(#error)))
}

/// Silences the lints that rewritten code can trip through no fault of the user's.
pub(crate) fn allow_lints() -> syn::Attribute {
    syn::parse_quote!(#[allow(
        dead_code, irrefutable_let_patterns, non_snake_case, path_statements, private_interfaces,
        trivial_numeric_casts, unreachable_code, unreachable_patterns, unused_assignments,
        unused_braces, unused_comparisons, unused_imports, unused_labels, unused_mut,
        unused_parens, unused_qualifications, unused_results, single_use_lifetimes, unused_variables,
        clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
    )])
}
